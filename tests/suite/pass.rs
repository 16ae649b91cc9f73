//! The pass inside `opt`: the case files, the third-party suites, and its settings.
//!
//! A file under `tests/cases/pass` is run with the arguments of its `; OPT:` line, by default
//! `-passes=simmer`. Remarks and output must satisfy its FileCheck lines, and each function whose
//! name starts with `keep_` must come out unchanged.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{command, files_below, in_project, in_shared, require_llvm, run};

const PLUGIN: &str = env!("CARGO_BIN_EXE_simmer-plugin");
/// The interpreter that checks refinement knows no vectors.
const SCALAR_O2: [&str; 3] =
    ["-passes=default<O2>", "-vectorize-loops=false", "-vectorize-slp=false"];

/// Three functions with one rewrite each: a constant, an existing value, and a new instruction.
const THREE_GAINS: &str = "
define i8 @constant(i8 noundef %x) {
  %not = xor i8 %x, -1
  %r = and i8 %not, %x
  ret i8 %r
}
define i8 @existing(i8 noundef %x, i8 noundef %y) {
  %both = and i8 %x, %y
  %r = or i8 %both, %x
  ret i8 %r
}
define i8 @created(i8 noundef %x, i8 noundef %y) {
  %both = and i8 %x, %y
  %either = or i8 %x, %y
  %r = add i8 %both, %either
  ret i8 %r
}
";

fn plain_opt() -> Command {
    let mut opt = command("opt");
    opt.arg("-S");
    opt
}

pub fn opt(arguments: &[&str]) -> Command {
    let mut opt = plain_opt();
    opt.args(["-load-pass-plugin", PLUGIN]).args(arguments);
    opt
}

/// The body of each function, by name.
fn functions(module: &str) -> BTreeMap<&str, &str> {
    let definitions = module.split("\ndefine ").skip(1);
    let name_and_body = |text| {
        let (head, body) = str::split_once(text, "{\n")?;
        Some((
            head.split(['@', '(']).nth(head[..head.find('@')?].matches('(').count() + 1)?,
            body.split("\n}").next()?,
        ))
    };
    definitions.map(|text| name_and_body(text).expect("a definition")).collect()
}

/// The names of the functions that `opt` changes.
fn changed_by(opt: &mut Command, module: &str) -> Vec<String> {
    let (before, after) = (run(&mut plain_opt(), module).success(), run(opt, module).success());
    let after = functions(&after);
    let changed = functions(&before).into_iter().filter(|(name, body)| after[name] != *body);
    changed.map(|(name, _)| name.to_owned()).collect()
}

/// Runs the pass alone, and returns its output and its line of statistics.
fn with_stats(settings: &[(&str, &str)], module: &str) -> (String, serde_json::Value) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut opt = opt(&["-passes=simmer"]);
    let output = run(opt.envs(settings.iter().copied()).env("SIMMER_STATS", file.path()), module);
    assert_eq!(output.stderr, "");
    (output.success(), serde_json::from_str(&fs::read_to_string(file.path()).unwrap()).unwrap())
}

fn check_case(path: &Path) -> Result<(), String> {
    let text = fs::read_to_string(path).unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix("; OPT: "));
    let arguments: Vec<&str> = line.unwrap_or("-passes=simmer").split(' ').collect();
    let output = run(&mut opt(&arguments), &text);
    if output.status != Some(0) || output.stderr.contains("warning") {
        return Err(output.stderr);
    }
    let (before, after) = (run(&mut plain_opt(), &text).success(), functions(&output.stdout));
    for (name, body) in functions(&before) {
        if name.starts_with("keep_") && after[name] != body {
            return Err(format!("@{name} became\n{}", after[name]));
        }
    }
    let mut file_check = command("FileCheck");
    let checked =
        run(file_check.arg(path).arg("--dump-input=never"), &(output.stderr + &output.stdout));
    if checked.status == Some(0) { Ok(()) } else { Err(checked.stderr) }
}

#[cases("pass", "ll")]
fn case_files(path: &Path) {
    check_case(path).unwrap_or_else(|failure| panic!("{failure}"));
}

#[test]
fn known_gains_are_found_at_o2() {
    let cases = in_shared("cases");
    let optimized = |mut opt: Command, file| {
        run(opt.arg("-passes=default<O2>").arg(cases.join(file)), "").success()
    };
    let (ours, best) = (optimized(opt(&[]), "wins.ll"), optimized(plain_opt(), "wins.best.ll"));
    let length = |body: &str| body.lines().filter(|line| line.starts_with("  ")).count();
    let ours = functions(&ours);
    for (name, body) in functions(&best) {
        assert!(
            length(ours[name]) <= length(body),
            "@{name} is\n{}\nand could be\n{body}",
            ours[name]
        );
    }
}

#[test]
fn an_interpreter_finds_nothing_wrong() {
    require_llvm(20);
    let shared = in_shared("");
    let random = run(command(shared.join("tools/random_ir.py")).args(["7", "150"]), "").success();
    let folder = tempfile::tempdir().unwrap();
    let (before, after) = (folder.path().join("before.ll"), folder.path().join("after.ll"));
    for module in [fs::read_to_string(shared.join("cases/traps.ll")).unwrap(), random] {
        fs::write(&before, run(&mut plain_opt(), &module).success()).unwrap();
        for arguments in [&["-passes=simmer"][..], &SCALAR_O2] {
            fs::write(&after, run(&mut opt(arguments), &module).success()).unwrap();
            run(command(shared.join("tools/refines.py")).arg(&before).arg(&after), "").success();
        }
    }
}

#[test]
fn a_warm_cache_gives_the_same_code_without_the_solver() {
    let folder = tempfile::tempdir().unwrap();
    let cache = [("SIMMER_CACHE", folder.path().to_str().unwrap())];
    let wide = THREE_GAINS.replace("i8", "i32");
    let (uncached, _) = with_stats(&[], &wide);
    let (cold, cold_stats) = with_stats(&cache, &wide);
    let (warm, warm_stats) = with_stats(&cache, &wide);
    assert!(uncached == cold && cold == warm);
    assert_ne!(cold_stats["solver_calls"], 0);
    assert_eq!(warm_stats["solver_calls"], 0);
    assert_eq!(warm_stats["hits"], warm_stats["specs"]);
    assert_eq!(warm_stats["rewrites"], 3);
}

#[test]
fn the_code_does_not_depend_on_which_file_filled_the_cache() {
    let files = files_below(&in_project("tests/cases/pass/gain"), "ll");
    let compile = |path: &Path, cache: &Path| {
        run(opt(&["-passes=default<O2>"]).env("SIMMER_CACHE", cache).arg(path), "").success()
    };
    let (first, second) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let forward: Vec<String> = files.iter().map(|path| compile(path, first.path())).collect();
    let backward = files.iter().rev().map(|path| compile(path, second.path()));
    assert!(forward.into_iter().rev().eq(backward));
}

#[test]
fn only_the_default_mode_searches_and_collecting_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let changes = |mode| {
        let mut opt = opt(&["-passes=simmer"]);
        changed_by(opt.env("SIMMER_CACHE", folder.path()).env("SIMMER_MODE", mode), THREE_GAINS)
            .len()
    };
    let modes = ["collect", "cached", "optimize", "cached", "collect"];
    assert_eq!(modes.map(changes), [0, 0, 3, 3, 0]);
}

#[test]
fn max_insts_also_bounds_what_the_cache_knows() {
    let folder = tempfile::tempdir().unwrap();
    let changes = |limit| {
        let mut opt = opt(&["-passes=simmer"]);
        changed_by(
            opt.env("SIMMER_CACHE", folder.path()).env("SIMMER_MAX_INSTS", limit),
            THREE_GAINS,
        )
    };
    assert_eq!(changes("0"), ["constant", "existing"]);
    assert_eq!(changes("1"), ["constant", "created", "existing"]);
    assert_eq!(changes("0"), ["constant", "existing"]);
}

#[test]
fn a_range_of_rewrites_can_be_chosen() {
    let changes =
        |range| changed_by(opt(&["-passes=simmer"]).env("SIMMER_REWRITES", range), THREE_GAINS);
    assert_eq!(changes("2-3"), ["created", "existing"]);
    assert_eq!(changes("1-1"), ["constant"]);
    assert_eq!(changes("1-0"), [""; 0]);
}

#[test]
fn a_second_solver_confirms_each_proof() {
    let folder = tempfile::tempdir().unwrap();
    with_stats(&[("SIMMER_PROOFS", folder.path().join("new").to_str().unwrap())], THREE_GAINS);
    let answer = |proof: &Path| run(command("cvc5").arg(proof), "").success();
    let answers: Vec<String> =
        files_below(folder.path(), "smt2").iter().map(|proof| answer(proof)).collect();
    assert_eq!(answers, ["unsat\n"; 3]);
}

#[test]
fn trouble_costs_one_warning_and_never_the_build() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let impossible = file.path().join("below a file");
    for names in [
        &["SIMMER_CACHE"][..],
        &["SIMMER_STATS"],
        &["SIMMER_PROOFS", "SIMMER_CACHE", "SIMMER_STATS"],
    ] {
        let mut opt = opt(&["-passes=simmer"]);
        let output = run(opt.envs(names.iter().map(|name| (name, &impossible))), THREE_GAINS);
        assert_eq!(output.stderr.lines().count(), 1, "{}", output.stderr);
        assert!(output.stderr.starts_with("simmer: warning: "), "{}", output.stderr);
        assert!(output.success().contains("ret i8 0"));
    }
}

#[test]
fn a_misspelled_setting_turns_the_pass_off_and_says_so() {
    let output = run(opt(&["-passes=simmer"]).env("SIMMER_MODE", "colect"), THREE_GAINS);
    assert!(output.stderr.contains("SIMMER_MODE is \"colect\""), "{}", output.stderr);
    assert_eq!(output.success(), run(&mut plain_opt(), THREE_GAINS).success());
}

#[test]
fn a_very_long_chain_is_rewritten_to_its_end() {
    const LINKS: usize = 5_000;
    let mut module = "define i32 @chain(i32 noundef %v0) {\n".to_owned();
    for link in 0..LINKS {
        writeln!(module, "%n{link} = xor i32 %v{link}, -1\n%v{} = xor i32 %n{link}, -1", link + 1)
            .unwrap();
    }
    let (output, stats) = with_stats(&[], &format!("{module}ret i32 %v{LINKS}\n}}"));
    assert_eq!(functions(&output)["chain"], "  ret i32 %v0");
    assert_eq!(stats["specs"], 2 * LINKS);
}

#[test]
fn several_instructions_for_a_phi_come_out_in_order() {
    let module = "
define i4 @f(i4 noundef %x, i4 noundef %y, i4 noundef %z, i1 %c) {
entry:
  br i1 %c, label %left, label %right
left:
  %sum = add i4 %x, %y
  %a = xor i4 %sum, %z
  br label %join
right:
  %same = add i4 %y, %x
  %b = xor i4 %z, %same
  br label %join
join:
  %r = phi i4 [ %a, %left ], [ %b, %right ]
  ret i4 %r
}";
    let (output, _) = with_stats(&[("SIMMER_MAX_INSTS", "2")], module);
    assert!(!output.contains("phi"), "{output}");
}

#[test]
fn the_library_is_a_plugin_too() {
    // Cargo builds it beside this test, and copies it next to the programs only in `cargo build`.
    let library = std::env::current_exe().unwrap().with_file_name("libsimmer.so");
    let mut opt = plain_opt();
    opt.arg("-load-pass-plugin").arg(library).arg("-passes=simmer");
    assert_eq!(changed_by(&mut opt, THREE_GAINS).len(), 3);
}

#[test]
fn a_file_of_hard_functions_has_one_budget_and_leaves_the_rest_pending() {
    let function = |n: u64| {
        // The two sides are equal, which no rung can show for 64 bits.
        format!(
            "define i1 @f{n}(i64 noundef %x, i64 noundef %b) {{
              %a = xor i64 %x, {n}\n%both = and i64 %a, %b\n%either = or i64 %a, %b
              %only_a = xor i64 %a, %both\n%only_b = xor i64 %b, %both
              %p = mul i64 %both, %either\n%q = mul i64 %only_a, %only_b\n%sum = add i64 %p, %q
              %product = mul i64 %a, %b\n%r = icmp eq i64 %sum, %product\nret i1 %r\n}}\n"
        )
    };
    let (module, folder) =
        (String::from_iter((0..300).map(function)), tempfile::tempdir().unwrap());
    let compile =
        || run(opt(&["-passes=default<O2>"]).env("SIMMER_CACHE", folder.path()), &module).success();
    assert_eq!(compile(), compile());
    let stats = run(
        crate::support::simmer()
            .args(["cache", "stats", "--json"])
            .env("SIMMER_CACHE", folder.path()),
        "",
    );
    assert!(stats.records()[0]["pending"].as_u64().unwrap() > 300, "{}", stats.stdout);
}
