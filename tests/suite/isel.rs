//! `simmer isel`, and the generated selector in `opt` and `clang`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;

use crate::support::{Run, command, in_project, in_shared, run, simmer};

const PLUGIN: &str = env!("CARGO_BIN_EXE_simmer-plugin");

fn isel(arguments: &str, input: &str) -> Run {
    run(simmer().current_dir(in_project("")).arg("isel").args(arguments.split(' ')), input)
}

/// The patterns of each instruction that `simmer isel synth` prints.
fn patterns(arguments: &str, input: &str) -> BTreeMap<String, Vec<String>> {
    let synth = isel(&format!("synth --json {arguments}"), input);
    assert_eq!(synth.status, Some(0), "{}", synth.stderr);
    let entry = |record: serde_json::Value| {
        assert_eq!(record["complete"], true, "{record}");
        serde_json::from_value(serde_json::json!([record["instruction"], record["patterns"]]))
            .unwrap()
    };
    synth.records().into_iter().map(entry).collect()
}

fn selector() -> Command {
    let mut opt = command("opt");
    opt.args(["-load-pass-plugin", PLUGIN, "-passes=simmer-isel", "-S"]);
    opt
}

fn selected(module: &str) -> Vec<&str> {
    let calls = module.lines().filter_map(|line| line.split_once(" asm "));
    calls.map(|(_, call)| call.split('"').nth(1).unwrap()).collect()
}

fn assemble(module: &str) {
    run(command("llc").args(["-filetype=obj", "-verify-machineinstrs", "-o", "/dev/null"]), module)
        .success();
}

#[test]
fn the_bundled_description_agrees_with_the_processor() {
    let test = isel("test --json machines/x86-64.machine examples/extra.machine", "");
    let records = test.records();
    let count = |status: &str| records.iter().filter(|record| record["status"] == status).count();
    assert_eq!(count("differs"), 0, "{}", test.stdout);
    assert!(count("agrees") > 1000, "{}", test.stderr);
}

#[test]
fn the_processor_shows_each_kind_of_mistake() {
    let cases = [
        ("reg(32)", "incl {x}", "x = x + 2 undefined CF, ZF", "the result is"),
        ("reg(32)", "negl {x}", "x = -x ZF = x == 0", "CF is"),
        ("reg(32, rax)", "mull {x}", "x = x * x undefined CF, ZF", "rdx changed"),
        ("mem(8)", "notw {x}", "x = ~x", "other memory changed"),
        ("reg(32)", "ud2", "x = ~x", "ended the process"),
    ];
    for (kind, asm, body, expected) in cases {
        let header = "simmer-machine 1 flags CF, ZF address a(base: pointer) \"({base})\" = base";
        let test = isel(
            "test -",
            &format!("{header} instruction i {{ form inout x: {kind} asm \"{asm}\" {body} }}"),
        );
        assert!(
            test.status == Some(1) && test.stdout.contains(expected),
            "{}{}",
            test.stdout,
            test.stderr
        );
    }
}

#[test]
fn the_search_finds_what_the_case_file_says() {
    let text = fs::read_to_string(in_project("tests/cases/isel/edges.machine")).unwrap();
    let expected = text.lines().filter_map(|line| line.strip_prefix("# finds: ")?.split_once(" ="));
    let found = patterns("--max-size 4 -", &text);
    assert_eq!(found.len(), expected.clone().count());
    for (name, list) in expected {
        assert_eq!(found[name].join("; "), list.trim(), "{name}");
    }
}

#[test]
fn an_input_that_breaks_the_precondition_is_learned_from_one_proof() {
    let synth = isel("synth --max-size 4 --only trapping tests/cases/isel/edges.machine", "");
    assert!(synth.stderr.contains("1 goals, 1 proofs"), "{}", synth.stderr);
}

#[test]
fn a_pattern_that_is_poison_on_one_ordinary_input_is_refused() {
    let shifts = |ordinary: &str| {
        let body =
            format!("form inout x: reg(32), y: reg(32) asm \"i\" ordinary {ordinary} x = x << y");
        patterns("--max-size 1 -", &format!("simmer-machine 1 instruction i {{ {body} }}"))["i r32, r32"].clone()
    };
    assert_eq!(shifts("y <u 32"), ["x << y"]);
    // No sample hits this count, so only the proof can find it.
    assert!(shifts("(y <u 32) | (y * 12345 == 77777)").is_empty());
}

#[test]
fn longer_patterns_come_on_request() {
    let blsi = |option: &str| patterns(&format!("--only blsi --width 32{option}"), "");
    assert_eq!(blsi("")["blsi r32, r32"], ["x & -x"]);
    assert!(blsi(" --longer")["blsi r32, r32"].contains(&"x & (x * -1)".to_owned()));
}

#[test]
fn the_bundled_library_is_what_synthesis_gives() {
    let library = fs::read_to_string(in_project("machines/x86-64.patterns")).unwrap();
    let fresh =
        isel("synth --only mov,add,dec,sar,rol,btr,blsr,lea,tzcnt,jle,cmovb --width 32", "")
            .success();
    assert!(fresh.matches("pattern ").count() > 100);
    for entry in fresh.split("\n\n") {
        assert!(
            library.contains(entry),
            "run `simmer isel synth -o machines/x86-64.patterns` for\n{entry}"
        );
    }
}

/// A pattern's text with its commutative operands in order, and no parentheses to spare.
fn up_to_commuting(text: &str) -> String {
    let text = text.trim();
    let mut depth = 0;
    let outer_spaces = text.char_indices().filter(|&(_, c)| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ' ' && depth == 0
    });
    if let [start, end] = outer_spaces.map(|(at, _)| at).collect::<Vec<_>>()[..] {
        let (sign, mut sides) =
            (text[start..end].trim(), [&text[..start], &text[end..]].map(up_to_commuting));
        if "+&|^".contains(sign) {
            sides.sort();
        }
        return format!("{sign}{sides:?}");
    }
    match text.split_at(1) {
        ("(", rest) => up_to_commuting(&rest[..rest.len() - 1]),
        (prefix @ ("-" | "~"), rest) => format!("{prefix}{}", up_to_commuting(rest)),
        _ => text.to_owned(),
    }
}

#[test]
fn every_pattern_of_the_thesis_is_found() {
    let path = in_shared("cases/bmi-patterns.txt");
    let found = patterns("--only blsi,blsr,andn,btc,bts,btr --width 32", "");
    let text = fs::read_to_string(path).unwrap();
    let lines =
        text.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once("  "));
    assert!(lines.clone().count() > 20);
    for (call, pattern) in lines {
        let name = format!("{} r32, r32", call.split(' ').next().unwrap());
        let own = found.iter().filter(|(own, _)| own.starts_with(&name)).flat_map(|(_, all)| all);
        let own: BTreeSet<_> = own.map(|text| up_to_commuting(text)).collect();
        assert!(own.contains(&up_to_commuting(pattern)), "{call}: {pattern}");
    }
}

#[cases("isel", "ll")]
fn the_selector_does_what_the_case_files_say(path: &std::path::Path) {
    let text = fs::read_to_string(path).unwrap();
    let module = run(&mut selector(), &text).success();
    assert_eq!(text.matches("\n}\n").count(), module.matches("\n}\n").count());
    for (before, after) in text.split("\n}\n").zip(module.split("\n}\n")) {
        let expected: Vec<_> =
            before.lines().filter_map(|line| line.strip_prefix("; selects: ")).collect();
        assert_eq!(selected(after), expected, "{}: {after}", path.display());
    }
    assemble(&module);
}

#[test]
fn a_missed_pattern_comes_with_ir_that_the_selector_does_in_one() {
    let misses = isel("missing --json --only blsr,blsi,add --width 32", "").records();
    assert!(!misses.iter().any(|miss| miss["pattern"] == "x & -x" || miss["pattern"] == "x + y"));
    let miss = misses.iter().find(|miss| miss["pattern"] == "x + (x | -x)").unwrap();
    assert!(miss["emitted"].as_array().unwrap().len() > 1);
    let module = run(&mut selector(), miss["ir"].as_str().unwrap()).success();
    assert_eq!(selected(&module), ["blsrl ${1:k}, ${0:k}"]);
}

#[test]
fn the_jumps_around_a_branch_are_not_counted_against_llvm() {
    assert_eq!(isel("missing --only jb,jle --width 32", "").success(), "");
}

#[test]
fn an_instruction_is_added_with_no_change_to_the_rust() {
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("extra.patterns");
    isel(&format!("synth examples/extra.machine -o {}", library.display()), "").success();
    let compile = |wanted: &str| {
        let mut clang = simmer();
        clang.env("SIMMER_ISEL", wanted).env("SIMMER_ISEL_LIBRARY", &library);
        clang.args("cc --target=x86_64-linux-gnu -O2 -S -emit-llvm -o - -x c -".split(' '));
        run(&mut clang, "unsigned f(unsigned x) { return __builtin_bswap32(x); }").success()
    };
    assert_eq!(selected(&compile("1")), ["bswapl ${0:k}"]);
    assert!(selected(&compile("0")).is_empty());
}

#[test]
fn a_bad_library_gives_one_warning_and_changes_nothing() {
    let module = fs::read_to_string(in_project("tests/cases/isel/memory.ll")).unwrap();
    let opt =
        run(selector().env("SIMMER_ISEL_LIBRARY", in_project("examples/extra.machine")), &module);
    assert_eq!(opt.stderr.matches("extra.machine:1:1: error: expected the header").count(), 1);
    assert!(selected(&opt.success()).is_empty());
}

#[test]
fn a_bad_file_stops_neither_the_others_nor_spoils_the_output() {
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("kept");
    fs::write(&library, "old").unwrap();
    let synth = isel(
        &format!("synth --json - examples/extra.machine -o {}", library.display()),
        "simmer-machine 1\n ?",
    );
    assert!(synth.status == Some(2) && synth.stderr.contains("-:2:2: error:"), "{}", synth.stderr);
    assert_eq!(synth.records().len(), 4);
    assert_eq!(fs::read_to_string(library).unwrap(), "old");
    assert!(isel("synth --only fadd", "").stderr.contains("there is no instruction `fadd`"));
}
