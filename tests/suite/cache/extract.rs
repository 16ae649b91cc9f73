//! Harvesting: `simmer extract` and `SIMMER_MODE=collect`.

use serde_json::json;

use super::{Workshop, cubes};
use crate::support::run;

const IR: &str = "define i32 @\"two\\0Alines\"(i32 %x, i32 %y) {
  %a = call i32 @llvm.umax.i32(i32 %x, i32 %y)
  %b = sub i32 %a, %x
  %c = add i32 %b, %x
  ret i32 %c
}";

#[test]
fn printed_specs_can_be_searched() {
    let shop = Workshop::new();
    let specs = run(&mut shop.simmer("extract -"), IR).success();
    assert!(specs.contains("umax") && specs.contains(r"; in two\nlines"), "{specs}");
    let results = run(&mut shop.simmer("synth --max-insts 0 --json -"), &specs).records();
    assert!(results.iter().any(|result| result["status"] == "found"));
    assert!(results.iter().all(|result| result["status"] != "error"));
    assert!(!shop.path("cache").exists());

    let for_souper = run(&mut shop.simmer("extract --souper -"), IR).success();
    assert!(
        for_souper.contains("infer")
            && !for_souper.contains("umax")
            && !for_souper.contains("maybe")
    );
}

#[test]
fn ir_files_count_apart_though_their_sources_had_one_name() {
    let shop = Workshop::new();
    let count_with = |file: &str| {
        shop.write(file, format!("source_filename = \"main.c\"\n{IR}"));
        shop.run(&format!("extract --to-cache {file}")).success();
        shop.stats()["static_count"].as_u64().unwrap()
    };
    let one = count_with("a.ll");
    assert!(one > 0 && count_with("b.ll") == 2 * one && count_with("./a.ll") == 2 * one);
}

#[test]
fn a_bad_file_does_not_stop_a_folder() {
    let shop = Workshop::new();
    shop.write("ir/a.ll", "define oops");
    shop.write("ir/deep/b.ll", IR);
    shop.write("empty/notes.txt", "");
    let done = shop.run("extract ir missing.ll empty --json");
    assert_eq!(done.status, Some(2));
    for message in ["a.ll:1:8: error", "missing.ll: error", "empty: error: this folder has no"] {
        assert!(done.stderr.contains(message), "{message} is not in {}", done.stderr);
    }
    assert_eq!(done.records()[0]["file"], "ir/deep/b.ll");
}

#[test]
fn collecting_changes_nothing_and_a_rebuild_replaces_the_counts() {
    let shop = Workshop::new();
    let collect = |functions| {
        shop.write("a.c", cubes(functions));
        let (done, stats) = shop.compile(shop.compiler("a.c").env("SIMMER_MODE", "collect"));
        assert!(done.stdout.contains("urem") && stats["solver_calls"] == 0);
        shop.stats()
    };
    let stats = collect(1..3);
    assert_eq!(stats["pending"], stats["specs"]);
    assert_eq!(collect(1..3), stats);
    assert_eq!(collect(1..2)["static_count"].as_u64().unwrap() * 2, stats["static_count"]);

    let sites = shop
        .run("cache dump --json")
        .records()
        .into_iter()
        .map(|record| record["sites"][0].clone());
    let file = shop.path("a.c").canonicalize().unwrap();
    assert!(
        sites.into_iter().any(|site| site["function"] == "f1"
            && site["line"] == 3
            && site["file"] == json!(file))
    );
}

#[test]
fn a_compilation_database_is_harvested_without_touching_the_build() {
    let shop = Workshop::new();
    shop.write("src/a b.c", format!("#if N == 3\n{}#endif\n", cubes(1..2)));
    shop.write("src/c.cpp", cubes(2..3));
    shop.write("build/a.o", "precious");
    let command = "ccache gcc -DN=3 -fconserve-stack -Werror -MD -MF a.d -o a.o -c '../src/a b.c'";
    let database = json!([
        {"directory": shop.path("build"), "file": "../src/a b.c", "command": command},
        {"directory": ".", "file": "../src/c.cpp", "arguments": ["g++", "-O0", "-c", "../src/c.cpp"]},
        {"directory": ".", "file": "start.S", "arguments": ["gcc", "-c", "start.S"]},
    ]);
    shop.write("build/compile_commands.json", database.to_string());
    shop.run("extract --to-cache build/compile_commands.json").success();
    let dump = shop.dump();
    assert!(
        dump.contains("\"function\":\"f1\"") && dump.contains("\"function\":\"_Z2f2h\""),
        "{dump}"
    );
    shop.run("extract --to-cache build").success();
    assert_eq!(shop.dump(), dump);
    assert_eq!(std::fs::read_dir(shop.path("build")).unwrap().count(), 2);
    assert_eq!(std::fs::read(shop.path("build/a.o")).unwrap(), b"precious");

    shop.write("broken.json", "[\n{\"file\": 1}]");
    assert!(shop.run("extract broken.json").stderr.starts_with("broken.json:2:10: error"));
}
