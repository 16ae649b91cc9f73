//! Pinned results: writing them, building from them, and editing them.

use std::fs;

use super::{Workshop, cubes};
use crate::support::Run;

const LATE: &str = "int late(unsigned a, unsigned b) { return (a * (a + 1) & 1) + b; }\n";

/// C functions that spend their file's budget, and then [`LATE`], which has a rewrite.
fn overspent() -> String {
    let hard = |n| {
        format!(
            "int h{n}(unsigned x, unsigned y) {{ return (x * y + {n}) % (y | {n}) <= (y | {n}) + (x & 1); }}\n"
        )
    };
    (3..200).map(hard).collect::<String>() + LATE
}

/// A workshop whose `f.c` is pinned in `f.pins`, and the IR that the pinning build made.
fn pinned(source: &str) -> (Workshop, String) {
    let shop = Workshop::new();
    shop.write("f.c", source);
    let made = shop.run("pin f.pins cc -O2 -S -emit-llvm -o - f.c").success();
    (shop, made)
}

fn pins(shop: &Workshop) -> String {
    fs::read_to_string(shop.path("f.pins")).unwrap()
}

fn from_pins(shop: &Workshop) -> (Run, serde_json::Value) {
    shop.compile(shop.compiler("f.c").env("SIMMER_PINNED", "f.pins").env("SIMMER_CACHE", "unused"))
}

#[test]
fn a_pinned_build_has_the_same_code_with_no_cache_and_no_search() {
    let (shop, made) = pinned(&cubes(1..4));
    let (again, stats) = from_pins(&shop);
    assert!(made.contains("ret i32 0") && !made.contains("urem"), "{made}");
    assert_eq!((again.stdout, &*again.stderr), (made, ""));
    assert!(stats["specs"] == stats["hits"] && !shop.path("unused").exists());
    shop.run("verify f.pins").success();

    // A warm cache gives the same file.
    let text = pins(&shop);
    assert!(shop.run("pin f.pins cc -O2 -c f.c").stderr.contains("0 new, 0 stale"));
    assert_eq!(pins(&shop), text);
    assert!(text.lines().filter(|line| line.starts_with("; pin ")).is_sorted());
}

#[test]
fn a_result_stays_out_where_the_budget_passed_it_over() {
    let shop = Workshop::new();
    shop.write("g.c", LATE);
    shop.write("f.c", overspent());
    shop.run("pin f.pins cc -O2 -S -emit-llvm g.c f.c").success();
    assert!(pins(&shop).contains(r#"; except [["f.c","#), "{}", pins(&shop));
    assert_eq!(from_pins(&shop).0.stdout, fs::read_to_string(shop.path("f.ll")).unwrap());
}

#[test]
fn a_result_reuses_the_same_one_of_two_values_that_look_alike() {
    let (shop, made) = pinned(
        "unsigned f(unsigned a, unsigned b, unsigned *p) { p[0] = a * 10; p[1] = b * 10; return (a + b) * 10; }",
    );
    assert_eq!(made.matches(" mul ").count(), 2);
    assert_eq!(from_pins(&shop).0.stdout, made);
}

#[test]
fn a_wrong_entry_is_refused_by_name() {
    let (shop, _) = pinned(&cubes(1..2));
    let text = pins(&shop);
    let line = text.lines().position(|line| line.starts_with("; pin ")).unwrap();
    let name = &text.lines().nth(line).unwrap()["; pin ".len()..];
    for (old, new, cause) in [
        ("0:i1\n", "1:i1\n", "another value"),
        ("urem", "udiv", "left side"),
        ("urem", "rum", "rum"),
    ] {
        assert!(text.contains(old), "{text}");
        shop.write("f.pins", text.replace(old, new));
        let (built, stats) = from_pins(&shop);
        assert!(built.stdout.contains("urem") && stats["rewrites"] == 0);
        for part in ["f.pins:", name, "is refused", cause] {
            assert!(built.stderr.contains(part), "{}", built.stderr);
        }
    }
}

#[test]
fn a_stale_entry_is_ignored_and_counted() {
    let (shop, _) = pinned(&cubes(1..3));
    shop.write("f.c", cubes(2..4));
    let (built, _) = from_pins(&shop);
    assert_eq!((built.stdout.matches("urem").count(), &*built.stderr), (1, ""));
    let summary = shop.run("summary stats.jsonl").success();
    assert!(summary.contains("1 used, 0 refused, 1 stale"), "{summary}");
    assert!(shop.run("pin f.pins cc -O2 -c f.c").stderr.contains("1 new, 1 stale"));
}

#[test]
fn a_file_that_is_not_of_pinned_results_is_neither_used_nor_overwritten() {
    let (shop, made) = pinned(&cubes(1..2));
    let text = pins(&shop);
    shop.write("f.pins", format!("\u{feff}{}", text.replace('\n', "\r\n")));
    assert_eq!(from_pins(&shop).0.stdout, made);
    for (bad, cause) in [
        ("all:\n".to_owned(), "f.pins:1:1: pinned results start with"),
        (text.replace("pins 1", "pins 2"), "format 2"),
        (text.replace("; pin ", "; pin x"), "f.pins:4:1: a name is"),
    ] {
        shop.write("f.pins", &bad);
        let (built, _) = from_pins(&shop);
        assert!(built.stdout.contains("urem") && built.stderr.contains(cause), "{}", built.stderr);
        assert_eq!((shop.run("pin f.pins cc -O2 -c f.c").status, pins(&shop)), (Some(2), bad));
    }
}
