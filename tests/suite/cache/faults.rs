//! A compiler finishes, with the same output and at most one warning, whatever state the cache is in.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rusqlite::Connection;

use super::{Workshop, cubes};
use crate::support::run;

pub(super) const DATABASE: &str = "cache/cache.sqlite";

/// A workshop whose cache knows `old.c` but not `new.c`.
pub(super) fn filled() -> Workshop {
    let shop = Workshop::new();
    shop.write("old.c", cubes(1..4));
    shop.write("new.c", cubes(1..6));
    shop.compile(&mut shop.compiler("old.c"));
    assert!(!shop.path("cache/cache.sqlite-wal").exists(), "the compiler left its log behind");
    shop
}

/// Compiles `new.c`, and checks that nothing shows but one warning. Gives the stored hits.
#[track_caller]
pub(super) fn survives(shop: &Workshop, compiler: &mut Command, warning: &str) -> u64 {
    let (done, stats) = shop.compile(compiler);
    assert!(done.stderr.contains(warning) && done.stderr.lines().count() == 1, "{}", done.stderr);
    let (uncached, baseline) = shop.compile(shop.compiler("new.c").env("SIMMER_CACHE", "off"));
    assert!(done.stdout == uncached.stdout && stats["rewrites"] != 0);
    stats["hits"].as_u64().unwrap() - baseline["hits"].as_u64().unwrap()
}

fn kept_files(shop: &Workshop) -> Vec<Vec<u8>> {
    let paths = fs::read_dir(shop.path("cache")).unwrap().map(|entry| entry.unwrap().path());
    let is_kept = |name: &str| name.starts_with("damaged-") && name.ends_with(".sqlite");
    paths
        .filter(|path| is_kept(path.file_name().unwrap().to_str().unwrap()))
        .map(|path| fs::read(path).unwrap())
        .collect()
}

#[test]
fn a_damaged_database_is_set_aside_and_a_new_one_is_filled() {
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes.fill(b'?'),
        |bytes| bytes[4096..].fill(0xff),
        |bytes| bytes.truncate(5000),
        |bytes| bytes[47] = 0xff,
    ];
    for damage in damages {
        let shop = filled();
        let mut bytes = fs::read(shop.path(DATABASE)).unwrap();
        damage(&mut bytes);
        shop.write(DATABASE, &bytes);
        survives(&shop, &mut shop.compiler("new.c"), "was damaged");
        assert!(kept_files(&shop) == [bytes]);
        let (done, stats) = shop.compile(&mut shop.compiler("new.c"));
        assert_eq!((done.stderr.as_str(), &stats["hits"]), ("", &stats["specs"]));
    }
}

#[test]
fn verify_finds_damaged_entries_and_damaged_files() {
    let shop = filled();
    let database = Connection::open(shop.path(DATABASE)).unwrap();
    database.execute("UPDATE specs SET spec = x'0100' WHERE id = 1", []).unwrap();
    database.execute("UPDATE entries SET record = zeroblob(20) WHERE spec = 2", []).unwrap();
    drop(database);
    let done = shop.run("cache verify --json");
    assert_eq!((done.status, &done.records()[0]["damaged"]), (Some(1), &2.into()));
    shop.run("cache verify").success();

    shop.write(DATABASE, "not a database at all");
    assert_eq!(shop.run("cache verify").status, Some(1));
    assert_eq!(kept_files(&shop).len(), 1);
}

#[test]
fn a_newer_database_is_left_alone() {
    let shop = filled();
    Connection::open(shop.path(DATABASE)).unwrap().pragma_update(None, "user_version", 99).unwrap();
    let bytes = fs::read(shop.path(DATABASE)).unwrap();
    survives(&shop, &mut shop.compiler("new.c"), "has format 99");
    assert_eq!(shop.run("cache clear").status, Some(2));
    assert!(fs::read(shop.path(DATABASE)).unwrap() == bytes);
}

#[test]
fn a_locked_database_is_still_read_and_a_build_hears_of_it_once() {
    let shop = filled();
    let holder = Connection::open(shop.path(DATABASE)).unwrap();
    holder.execute_batch("BEGIN EXCLUSIVE").unwrap();
    assert!(survives(&shop, &mut shop.compiler("new.c"), "is locked") > 0);
    assert_eq!(shop.compile(&mut shop.compiler("new.c")).0.stderr, "");
}

#[test]
fn a_read_only_database_is_still_read() {
    let shop = filled();
    for (name, mode) in [(DATABASE, 0o444), ("cache", 0o555)] {
        fs::set_permissions(shop.path(name), fs::Permissions::from_mode(mode)).unwrap();
    }
    let mut compiler = shop.compiler("new.c");
    // Permissions bind root only once it has given up its capabilities.
    if fs::metadata(shop.path("cache")).unwrap().uid() == 0 {
        compiler = under(&shop, "setpriv", &["--bounding-set=-all", "--inh-caps=-all"], &compiler);
    }
    assert!(survives(&shop, &mut compiler, "new results are not saved") > 0);
    fs::set_permissions(shop.path("cache"), fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn a_full_disk_loses_only_the_new_results() {
    let shop = filled();
    let before = shop.dump();
    shop.write("new.c", cubes(1..60));
    survives(
        &shop,
        &mut under(&shop, "prlimit", &["--fsize=32768"], &shop.compiler("new.c")),
        "cannot be used",
    );
    shop.run("cache verify").success();
    let after = shop.dump();
    assert!(before.lines().all(|line| after.contains(line)));
}

#[test]
fn a_bad_setting_is_one_warning_to_a_compiler_and_an_error_to_a_command() {
    let shop = filled();
    for (name, value, message) in [
        ("SIMMER_CACHE", "old.c", "cannot be used"),
        ("SIMMER_CACHE_SIZE", "lots", "`lots` is not a size"),
    ] {
        survives(&shop, shop.compiler("new.c").env(name, value), message);
        let done = run(shop.simmer("cache stats").env(name, value), "");
        assert!(done.status == Some(2) && done.stderr.contains(message), "{}", done.stderr);
    }
}

#[test]
fn sixteen_compilers_share_a_new_cache_while_some_are_killed() {
    let (shop, mut rng) = (Workshop::new(), fastrand::Rng::with_seed(16));
    let start = |number: u32| {
        let file = format!("{number}.c");
        shop.write(&file, cubes(1..4) + &cubes(10 * number..10 * number + 5));
        (shop.compiler(&file).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap(), file)
    };
    let mut compilers: Vec<(Child, String)> = (1..=16).map(start).collect();
    // The killing starts when the cache appears, so that it falls among the writes.
    while !shop.path(DATABASE).exists() && compilers[0].0.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    for (victim, _) in compilers.iter_mut().step_by(2) {
        std::thread::sleep(Duration::from_millis(rng.u64(..80)));
        victim.kill().unwrap();
    }
    let ended =
        compilers.into_iter().map(|(child, file)| (child.wait_with_output().unwrap(), file));
    let finished: Vec<_> = ended.filter(|(output, _)| output.status.success()).collect();
    assert!(finished.len() >= 8);
    shop.run("cache verify").success();
    for (output, file) in finished {
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        let (_, stats) = shop.compile(&mut shop.compiler(&file));
        assert!(stats["hits"] == stats["specs"] && stats["specs"] != 0, "{file}: {stats}");
    }
}

/// `command`, run by a program that first restricts it.
pub(super) fn under(
    shop: &Workshop,
    program: &str,
    options: &[&str],
    command: &Command,
) -> Command {
    let mut restricted = shop.command(program);
    restricted.args(options).arg(command.get_program()).args(command.get_args());
    restricted
}
