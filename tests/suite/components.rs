//! Component synthesis: `simmer synth --engine cegis`.

use std::fs;

use serde_json::Value;

use crate::support::{files_below, in_shared, run, simmer};

const ANY_COST: [&str; 2] = ["--from-inputs", "--ignore-cost"];

/// The one record of a search, after checking its answer, if it has one, with `simmer verify`.
fn synthesize(spec: &str, components: &str, options: &[&str]) -> Value {
    let mut synth = simmer();
    synth.args(["synth", "-", "--json", "--engine", "cegis", "--components", components]);
    let record = run(synth.args(options), spec).records().remove(0);
    if let Some(replacement) = record["replacement"].as_str() {
        run(simmer().args(["verify", "-"]), replacement).success();
    }
    record
}

/// The operations of the right side, sorted, or else the status.
fn operations(spec: &str, components: &str) -> String {
    let record = synthesize(spec, components, &ANY_COST);
    let Some(text) = record["replacement"].as_str() else {
        return record["status"].as_str().unwrap().to_owned();
    };
    let lines = text.lines().skip_while(|line| !line.starts_with("infer"));
    let mut names: Vec<_> =
        lines.filter_map(|line| line.split_once(" = ")?.1.split(' ').next()).collect();
    names.sort_unstable();
    names.join(",")
}

#[test]
fn hackers_delight_is_solved() {
    /// These are out of reach.
    const LONG: [&str; 4] = ["p22", "p23", "p24", "p25"];
    let folder = in_shared("cases/hackers-delight");
    let is_quick =
        |path: &&std::path::PathBuf| !LONG.iter().any(|name| path.file_stem().unwrap() == *name);
    for path in files_below(&folder, "opt").iter().filter(is_quick) {
        let text = fs::read_to_string(path).unwrap();
        let components = text.lines().find_map(|line| line.strip_prefix("; components: ")).unwrap();
        let record = synthesize(&text, components, &ANY_COST);
        assert_eq!(record["status"], "found", "{path:?}");
    }
}

#[test]
fn soupers_component_tests_get_its_answers() {
    let folder = in_shared("data/souper");
    let rows = fs::read_to_string(folder.join("expected.jsonl")).unwrap();
    let rows: Vec<&str> = rows.lines().filter(|row| row.contains("-souper-use-cegis")).collect();
    assert!(!rows.is_empty());
    for text in rows {
        let row: Value = serde_json::from_str(text).unwrap();
        let mut flags = row["flags"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap());
        let components =
            flags.find_map(|flag| flag.strip_prefix("-souper-synthesis-comps=")).unwrap();
        let cost = if text.contains("ignore-cost") { "--ignore-cost" } else { "--cost=souper" };
        let spec = fs::read_to_string(folder.join(row["file"].as_str().unwrap())).unwrap();
        let record = synthesize(&spec, components, &[cost]);
        assert_eq!(record["status"], row["souper"][0], "{text}");
    }
}

#[test]
fn a_value_is_shared_and_the_smallest_size_wins() {
    let spec = "%x:i16 = var\n%r = abs %x\ninfer %r";
    assert_eq!(operations(spec, "ashr,const,sub,xor,and,or"), "ashr,sub,xor");
}

#[test]
fn the_solver_finds_constants_outside_the_pool() {
    let spec = "%x:i32 = var\n%a = add %x, 1234\n%b = add %a, 4321\n%r = xor %b, 99\ninfer %r";
    assert_eq!(operations(spec, "add,xor,const,const"), "add,xor");
}

#[test]
fn each_component_is_used_at_most_as_often_as_it_is_listed() {
    let spec = "%x:i8 = var\n%r = mul %x, 3\ninfer %r";
    assert_eq!([operations(spec, "add"), operations(spec, "add,add")], ["none", "add,add"]);
    let spec = "%x:i8 = var\n%a = and %x, 6\n%r = xor %a, 1\ninfer %r";
    assert_eq!(operations(spec, "and,xor,const"), "none");
}

#[test]
fn widths_are_adapted_at_the_edges() {
    let mixed =
        "%a:i8 = var\n%b:i32 = var\n%w:i32 = sext %a\n%s = sub %b, %w\n%r:i16 = trunc %s\ninfer %r";
    assert_eq!(operations(mixed, "sub"), "sext,sub,trunc");
    let narrow = "%a:i8 = var\n%b:i8 = var\n%s = add %a, %b\n%r:i64 = sext %s\ninfer %r";
    assert_eq!(operations(narrow, "add"), "add,sext");
    let truths = "%x:i8 = var\n%p = ctpop %x\n%r = eq %p, 1\ninfer %r";
    assert_eq!(operations(truths, "and,and,eq,ne,sub,const,const"), "and,and,eq,ne,sub");
}

#[test]
fn wide_values_are_left_to_the_solver() {
    let spec =
        "%x:i128 = var\n%y:i128 = var\n%a = or %x, %y\n%b = and %x, %y\n%r = sub %a, %b\ninfer %r";
    assert_eq!(operations(spec, "and,xor"), "xor");
}

#[test]
fn a_long_program_is_met_in_the_middle() {
    let spec = "%a:i8 = var\n%b:i8 = var\n%c:i8 = var\n%d:i8 = var\n%e:i8 = var
        %p = or %a, %b\n%q = and %p, %c\n%s = xor %q, %d
        %t = or %d, %e\n%u = and %t, %a\n%v = xor %u, %b
        %w = add %s, %v\n%r = sub %w, %e\ninfer %r";
    let components = "add,and,and,or,or,sub,xor,xor";
    assert_eq!(operations(spec, components), components);
}

#[test]
fn a_division_that_could_trap_is_not_added() {
    let spec = "%x:i8 = var\n%z = and %x, 0\n%r = add %z, 1\ninfer %r";
    assert_eq!(operations(spec, "udiv"), "none");
}

#[test]
fn the_limits_on_size_and_time_hold() {
    let spec = "%x:i8 = var\n%r = mul %x, 3\ninfer %r";
    assert_eq!(
        synthesize(spec, "add,add", &["--ignore-cost", "--max-insts", "1"])["status"],
        "none"
    );
    let spec = "%x:i32 = var\n%r = bitreverse %x\ninfer %r";
    let components = "and,and,or,or,shl,lshr,mul,const,const,const";
    assert_eq!(
        synthesize(spec, components, &["--ignore-cost", "--timeout", "0.2"])["status"],
        "unknown"
    );
}
