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

#[test]
fn commands_of_every_shape_give_their_specs_and_write_nothing() {
    let shop = Workshop::new();
    let guarded = |test: &str| format!("#if {test}\n{}#endif\n", cubes(1..2));
    shop.write("o'b/a.c", guarded("N == 3"));
    shop.write("a.c", guarded("N == 3"));
    shop.write("arm.c", guarded("__aarch64__"));
    shop.write("path.c", format!("#include <n.h>\n{}", guarded("N == 3")));
    shop.write("inc/n.h", "#define N 3\n");
    shop.write("inc/n.h.pch", "stale");
    shop.write("flags", "-DN=3 -MD -MF a.d");
    shop.write("a.d", "precious");
    let commands = [
        ("a.c", "clang -DN=3 -c -- a.c"),
        ("a.c", "gcc @flags -c a.c"),
        (
            "a.c",
            "gcc -DN=3 -fconserve-stack -mindirect-branch=thunk -mtune=intel -std=gnu2y0 -c a.c",
        ),
        ("a.c", "gcc -DN=3 -flto=8 -fplugin=./no.so -Wa,-adhln=a.d -Wp,-DX,-MD,a.d -c a.c"),
        ("arm.c", "/opt/x/aarch64-linux-gnu-gcc-12 -c arm.c"),
        ("a.c", "clang -DN=3 -Xclang -MT -Xclang a.o -Xclang -dependency-file -Xclang a.d -c a.c"),
        ("path.c", "LANG=C CPATH=inc ccache gcc -c path.c"),
        ("o'b/a.c", "gcc -DN=3 -c o'b/a.c"),
        ("o'b/a.c", "gcc -DN=3 -Io'b -c o'b/a.c"),
        ("a.c", "gcc -I #dir -DN=3 -c a.c"),
        ("a.c", "gcc -Winvalid-pch -include inc/n.h -c a.c"),
        ("a.c", "clang -include-pch inc/n.h.pch -c a.c"),
        ("a.c", "clang -Xclang -include-pch -Xclang n.pch -Xclang -include -Xclang inc/n.h -c a.c"),
    ];
    let header = json!({"directory": ".", "file": "pch.c", "command": "cc -x c-header -c pch.c"});
    for (file, command) in commands {
        let database = json!([header, {"directory": ".", "file": file, "command": command}]);
        shop.write("compile_commands.json", database.to_string());
        let done = shop.run("extract compile_commands.json");
        assert!(
            done.status == Some(0) && done.stdout.contains("urem"),
            "{command}: {}",
            done.stderr
        );
        assert_eq!(std::fs::read(shop.path("a.d")).unwrap(), b"precious", "{command}");
        assert_eq!(std::fs::read_dir(shop.path("")).unwrap().count(), 8, "{command}");
    }
}

#[test]
fn ir_is_read_in_the_encodings_of_a_spec_file() {
    let shop = Workshop::new();
    let read = |bytes: Vec<u8>| {
        shop.write("a.ll", bytes);
        ["extract a.ll", "facts --ir a.ll"].map(|command| shop.run(command).success())
    };
    let (marked, clean) = (format!("\u{feff}{}", IR.replace('\n', "\r\n")), read(IR.into()));
    assert_eq!(read(marked.encode_utf16().flat_map(u16::to_le_bytes).collect()), clean);
    assert_eq!(read(marked.into()), clean);
    shop.write("a.ll", "\u{feff}\ndefine oops");
    for command in ["extract a.ll", "facts --ir a.ll"] {
        assert!(shop.run(command).stderr.contains("a.ll:2:8"), "{command}");
    }
}
