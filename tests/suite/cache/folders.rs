//! A cache on a disk that is full, and in a folder that several users share.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::process::Command;

use rusqlite::Connection;

use super::faults::{DATABASE, filled, survives, under};
use super::{Workshop, specs};
use crate::support::{ignore_without, run};

const GROUP: u32 = 4000;

/// `command` with a copy of the cache on a small file system, which is then filled.
fn on_full_disk(shop: &Workshop, command: &Command) -> Command {
    let mount = "mkdir -p disk && mount -t tmpfs -o size=256k tmpfs disk";
    if run(shop.command("unshare").args(["-Urm", "sh", "-c", mount]), "").status != Some(0) {
        ignore_without("the right to mount a file system");
    }
    let script = format!("{mount} && cp cache/* disk && ! cat /dev/zero >disk/rest 2>&- && \"$@\"");
    let mut command = under(shop, "unshare", &["-Urm", "sh", "-c", &script, "sh"], command);
    command.env("SIMMER_CACHE", shop.path("disk"));
    command
}

#[test]
fn a_cache_on_a_full_disk_is_read_and_can_be_cleared() {
    let shop = filled();
    let mut compiler = on_full_disk(&shop, &shop.compiler("new.c"));
    assert!(survives(&shop, &mut compiler, "new results are not saved") > 0);

    let mut commands = shop.command("sh");
    let script = "$0 cache stats --json && $0 cache clear && $0 cache stats --json";
    commands.args(["-c", script, env!("CARGO_BIN_EXE_simmer")]);
    let done = run(&mut on_full_disk(&shop, &commands), "");
    let counts: Vec<_> = done.records().iter().map(|stats| stats["specs"].clone()).collect();
    assert_eq!(counts, [shop.stats()["specs"].clone(), 0.into()], "{}", done.stderr);
}

/// A workshop whose cache folder belongs to `GROUP`, with a `simmer` that any user can run.
fn shared(mode: u32) -> Workshop {
    let shop = Workshop::new();
    fs::create_dir(shop.path("cache")).unwrap();
    if chown(shop.path("cache"), Some(4001), Some(GROUP)).is_err() {
        ignore_without("the right to act as other users");
    }
    for (name, mode) in [("", 0o755), ("cache", mode)] {
        fs::set_permissions(shop.path(name), fs::Permissions::from_mode(mode)).unwrap();
    }
    fs::copy(env!("CARGO_BIN_EXE_simmer"), shop.path("simmer")).unwrap();
    shop
}

fn as_user(shop: &Workshop, user: u32, arguments: &str) -> Command {
    let line = format!("--reuid={user} --regid={user} --groups={GROUP} ./simmer cache {arguments}");
    let mut command = shop.command("setpriv");
    command.args(line.split(' '));
    command
}

#[test]
fn users_of_a_group_writable_folder_all_go_on_writing() {
    for mode in [0o775, 0o2775, 0o777] {
        let shop = shared(mode);
        for (turn, user) in (0..).zip([4001, 4002, 4001, 4002]) {
            run(&mut as_user(&shop, user, "import -"), &specs(turn..turn + 1)).success();
        }
        assert_eq!(shop.stats()["specs"], 4);
    }
}

#[test]
fn a_user_who_may_only_read_an_old_database_does_not_lock_its_owner_out() {
    let shop = shared(0o775);
    run(&mut as_user(&shop, 4001, "import -"), &specs(0..1)).success();
    fs::set_permissions(shop.path(DATABASE), fs::Permissions::from_mode(0o644)).unwrap();
    assert_eq!(run(&mut as_user(&shop, 4002, "stats --json"), "").records()[0]["specs"], 1);
    for (turn, user) in (1..).zip([4001, 4002]) {
        run(&mut as_user(&shop, user, "import -"), &specs(turn..turn + 1)).success();
    }
}

#[test]
fn a_folder_like_tmp_is_not_opened_to_others() {
    let shop = shared(0o1777);
    run(&mut as_user(&shop, 4001, "import -"), &specs(0..1)).success();
    assert_eq!(fs::metadata(shop.path(DATABASE)).unwrap().mode() & 0o002, 0);
}

#[test]
fn a_reader_without_the_right_to_write_sees_what_another_user_writes_meanwhile() {
    let shop = shared(0o755);
    shop.import(&specs(0..3)).success();
    let count = || run(&mut as_user(&shop, 4002, "stats --json"), "").records()[0]["specs"].clone();
    let writer = Connection::open(shop.path(DATABASE)).unwrap();
    writer.execute("DELETE FROM entries WHERE spec = 1", []).unwrap();
    assert_eq!(count(), 2);
    drop(writer);

    // With no log to go by, it reads only while nobody else can open the database.
    let opener = fs::File::open(shop.path("cache")).unwrap();
    opener.lock_shared().unwrap();
    std::thread::scope(|scope| {
        let reader = scope.spawn(count);
        std::thread::sleep(std::time::Duration::from_millis(300));
        let writer = Connection::open(shop.path(DATABASE)).unwrap();
        writer.execute("DELETE FROM entries WHERE spec = 2", []).unwrap();
        drop((writer, opener));
        assert_eq!(reader.join().unwrap(), 1);
    });
}
