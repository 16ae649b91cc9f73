//! A cache and its dump as the first release (981a0fa) wrote them, in `tests/data/first-release`:
//! `cubes.c` compiled at `-O2`, with one spec of each status.

use std::fs;

use super::Workshop;
use super::infer::searched;
use crate::support::in_project;

pub(super) fn file(name: &str) -> Vec<u8> {
    fs::read(in_project("tests/data/first-release").join(name)).unwrap()
}

pub(super) fn with_old_cache() -> Workshop {
    let shop = Workshop::new();
    shop.write("cache/cache.sqlite", file("cache.sqlite"));
    shop
}

/// The version of each stored replacement.
fn versions(shop: &Workshop) -> String {
    let database = rusqlite::Connection::open(shop.path("cache/cache.sqlite")).unwrap();
    let sql = "SELECT group_concat(hex(substr(record, 1, 1))) FROM entries WHERE substr(record, 2, 1) = x'02'";
    database.query_row(sql, [], |row| row.get(0)).unwrap()
}

pub(super) fn assert_whole(shop: &Workshop) {
    let stats = shop.stats();
    let counts = ["solved", "none", "unknown", "pending", "damaged", "static_count"];
    assert_eq!(counts.map(|name| stats[name].as_u64().unwrap()), [1, 1, 1, 2, 0, 3]);
}

pub(super) fn assert_applied(shop: &Workshop) {
    shop.write("cubes.c", file("cubes.c"));
    let (done, _) = shop.compile(shop.compiler("cubes.c").env("SIMMER_MODE", "cached"));
    assert!(
        done.stderr.is_empty() && !done.stdout.contains("urem"),
        "{}{}",
        done.stderr,
        done.stdout
    );
}

#[test]
fn a_compiler_or_a_command_proves_its_replacement_again_and_writes_it_back() {
    let verify = |shop: &Workshop| drop(shop.run("cache verify").success());
    for read in [assert_applied, assert_whole, verify] {
        let shop = with_old_cache();
        assert_eq!(versions(&shop), "01");
        read(&shop);
        assert_eq!(versions(&shop), "02");
    }
}

#[test]
fn its_failed_searches_keep_their_status_through_dumps_and_are_made_again() {
    let (old, imported, copy) = (with_old_cache(), Workshop::new(), Workshop::new());
    imported.import(&String::from_utf8(file("dump.opt")).unwrap()).success();
    copy.import(&old.dump()).success();
    assert!(imported.dump() == old.dump() && copy.dump() == old.dump());
    for shop in [old, imported, copy] {
        assert_whole(&shop);
        assert_eq!(searched(&shop, "--max-insts 1 --budget 100"), 4);
    }
}
