//! The rule language: verdicts, the generated C++, and `SIMMER_RULES`.
//!
//! In a file under `tests/cases/rules`, a `; expect:` line gives text that its rule's report holds.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Run, command, files_below, in_project, in_shared, require_llvm, run, simmer};

fn case(name: &str) -> PathBuf {
    in_project("tests/cases/rules").join(name)
}

fn rule(arguments: &[&str], input: &str) -> Run {
    run(simmer().arg("rule").args(arguments), input)
}

pub fn file_check(test: &Path, prefixes: &str, output: &str) {
    run(command("FileCheck").arg(test).args(["--check-prefixes", prefixes]), output).success();
}

pub fn opt(plugin: impl AsRef<OsStr>, passes: &str) -> Command {
    let mut opt = command("opt");
    opt.arg("-load-pass-plugin").arg(plugin).args(["-S", &format!("-passes={passes}")]);
    opt
}

/// The pass with these rules and no search.
fn pass_with(rules: impl AsRef<OsStr>) -> Command {
    let mut opt = opt(env!("CARGO_BIN_EXE_simmer-plugin"), "simmer");
    opt.env("SIMMER_RULES", rules).env("SIMMER_MODE", "cached");
    opt
}

pub fn compile_plugin(code: &str, plugin: &Path) {
    let flags =
        run(command("llvm-config").arg("--cxxflags"), "").success().replace("-I", "-isystem");
    let mut compiler = command("clang++");
    compiler
        .args(flags.split_whitespace())
        .args(["-Wall", "-Werror", "-shared", "-fPIC", "-xc++", "-", "-o"]);
    run(compiler.arg(plugin), code).success();
}

fn check_reports(name: &str, status: &str, exit: i32) {
    let text = fs::read_to_string(case(name)).unwrap();
    let verified = rule(&["verify", "-"], &text);
    assert_eq!(verified.status, Some(exit), "{}{}", verified.stdout, verified.stderr);
    let output = format!("\n{}", verified.stdout);
    let (rules, reports): (Vec<_>, Vec<_>) =
        (text.split("\nName: ").collect(), output.split("\n-:").collect());
    assert_eq!(rules.len(), reports.len());
    for (rule, report) in rules.into_iter().zip(reports).skip(1) {
        let report = report.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(
            report.contains(&format!("{}: {status}", rule.lines().next().unwrap())),
            "{report}"
        );
        for expected in rule.lines().filter_map(|line| line.strip_prefix("; expect: ")) {
            assert!(report.contains(expected), "{report}\nlacks: {expected}");
        }
        assert_eq!(report.contains("warning"), rule.contains("applied with"), "{report}");
    }
}

#[test]
fn valid_integer_rules_are_proved() {
    check_reports("integer.opt", "valid", 0);
}

#[test]
fn valid_float_rules_are_proved() {
    check_reports("float.opt", "valid", 0);
}

#[test]
fn valid_memory_rules_are_proved() {
    check_reports("memory.opt", "valid", 0);
}

#[test]
fn wrong_rules_are_refuted() {
    check_reports("invalid.opt", "invalid", 1);
}

/// Two frozen values explain any two uses of undef, but not three.
#[test]
fn two_uses_do_not_prove_a_rule() {
    let text = "%a = freeze i4 undef\n%b = freeze undef\n%r = select undef, %a, %b\n=>\n%r = undef";
    assert_eq!(rule(&["verify", "-"], text).status, Some(3));
}

#[test]
fn errors_point_at_the_place() {
    let text = fs::read_to_string(case("errors.opt")).unwrap();
    let verified = rule(&["verify", "--json", "-"], &text);
    let expected = (2..)
        .zip(text.lines())
        .filter_map(|(next, line)| Some(format!("-:{next}:{}", line.strip_prefix("; expect: ")?)));
    let expected: Vec<String> = expected.collect();
    assert_eq!((verified.status, verified.records().len()), (Some(2), expected.len()));
    for (record, expected) in verified.records().iter().zip(expected) {
        assert!(
            record["error"].as_str().unwrap().starts_with(&expected),
            "{record}\nlacks: {expected}"
        );
    }
}

#[test]
fn a_counterexample_lists_every_value() {
    let wrong = "Name: n\n%a = sdiv %x, C\n%r = sub 0, %a\n=>\n%r = sdiv %x, -C";
    let verified = rule(&["verify", "--json", "no-such-file", "-"], wrong);
    let [missing, record] = &verified.records()[..] else { panic!("{}", verified.stdout) };
    assert_eq!(
        (verified.status, &missing["status"], &record["name"]),
        (Some(2), &"error".into(), &"n".into())
    );
    let values = serde_json::json!({"%x": "2", "C": "1", "%a": "2", "%r": "2", "-C": "3", "%r (target)": "UB"});
    assert_eq!((&record["counterexample"], &record["types"]["%x"]), (&values, &"i2".into()));
}

#[test]
fn an_undecided_rule_names_its_types() {
    let hard = "%a = and %x, %y\n%o = or %x, %y\n%p = xor %x, %a\n%q = xor %y, %a
        %m = mul %a, %o\n%n = mul %p, %q\n%r = add %m, %n\n=>\n%r = mul %x, %y";
    let verified = rule(&["verify", "--timeout", "0.3", "-"], hard);
    assert_eq!(verified.status, Some(3));
    assert!(
        verified.stdout.contains("undecided at %x: i") && verified.stdout.contains(" to i64"),
        "{}",
        verified.stdout
    );
}

#[test]
fn a_precondition_that_never_holds_is_reported() {
    let vacuous = "Pre: isPowerOf2(%x) && !isPowerOf2(%x)\n%r = add %x, 1\n=>\n%r = 0";
    assert!(rule(&["verify", "-"], vacuous).success().contains("can never hold"));
}

#[test]
fn changed_verdicts_have_a_witness_in_llvm() {
    let witnesses = case("witnesses.ll");
    let folded = run(command("opt").args(["-S", "-passes=instsimplify"]).arg(&witnesses), "");
    file_check(&witnesses, "CHECK", &folded.success());
}

#[test]
fn codegen_refuses_what_is_not_valid_and_keeps_names_out_of_the_code() {
    let rules =
        "Name: wrong\n%r = add %x, 1\n=>\n%r = %x\nName: */ \"x\" \\\n%r = add %x, 0\n=>\n%r = %x";
    let generated = rule(&["codegen", "-"], rules);
    assert_eq!(generated.status, Some(1));
    assert!(generated.stderr.contains("no C++ for `wrong`") && !generated.stdout.contains("wrong"));
    assert!(
        generated.stdout.contains("// Name: */ \"x\" /\n")
            && generated.stdout.contains("Value *fold_x(")
    );
}

#[test]
fn the_generated_plugin_builds_and_fires_on_its_tests() {
    require_llvm(22);
    let folder = tempfile::tempdir().unwrap();
    let (tests, plugin) = (folder.path().join("tests"), folder.path().join("rules.so"));
    let files = ["applied.opt", "integer.opt", "float.opt"].map(case);
    let generated =
        run(simmer().args(["rule", "codegen", "--plugin", "--tests"]).arg(&tests).args(&files), "");
    assert_eq!(
        generated.stderr.lines().count(),
        1,
        "only `wrong at one width` is refused: {}",
        generated.stderr
    );
    compile_plugin(&generated.stdout, &plugin);

    let tests = files_below(&tests, "ll");
    assert_eq!(tests.len(), generated.stdout.matches("\nstatic Value *fold_").count());
    for test in tests {
        let passes = format!("simmer-rules<once={}>", test.file_stem().unwrap().display());
        file_check(&test, "CHECK", &run(opt(&plugin, &passes).arg(&test), "").success());
    }
    let applied = run(opt(&plugin, "simmer-rules").arg(case("applied.ll")), "");
    file_check(&case("applied.ll"), "CHECK", &applied.success());
}

#[test]
fn both_appliers_find_the_context_of_a_rule() {
    let (rules, code) = (case("context.opt"), case("context.ll"));
    file_check(&code, "CHECK", &run(pass_with(&rules).arg(&code), "").success());
    require_llvm(22);
    let folder = tempfile::tempdir().unwrap();
    let plugin = folder.path().join("rules.so");
    compile_plugin(
        &run(simmer().args(["rule", "codegen", "--plugin"]).arg(rules), "").success(),
        &plugin,
    );
    file_check(&code, "CHECK,PLUGIN", &run(opt(&plugin, "simmer-rules").arg(&code), "").success());
}

#[test]
fn the_pass_applies_rules_and_caches_their_proofs() {
    let cache = tempfile::tempdir().unwrap();
    let [(cold, cold_calls), (warm, warm_calls)] = ["cold", "warm"].map(|name| {
        let (mut opt, stats) = (pass_with(case("applied.opt")), cache.path().join(name));
        let output = run(
            opt.arg(case("applied.ll"))
                .env("SIMMER_CACHE", cache.path())
                .env("SIMMER_STATS", &stats),
            "",
        );
        assert!(
            output.stderr.contains("wrong at one width is invalid at %x: i1"),
            "{}",
            output.stderr
        );
        let stats: serde_json::Value = serde_json::from_slice(&fs::read(stats).unwrap()).unwrap();
        (output.success(), stats["solver_calls"].as_u64().unwrap())
    });
    file_check(&case("applied.ll"), "CHECK,PASS", &cold);
    assert_eq!(cold, warm);
    assert!(cold_calls > 0 && warm_calls == 0, "{cold_calls} and {warm_calls} solver calls");
}

#[test]
fn a_bad_rule_file_gives_one_warning_and_the_others_still_apply() {
    let files = std::env::join_paths([case("errors.opt"), case("applied.opt")]).unwrap();
    let output = run(pass_with(files).arg(case("applied.ll")), "");
    assert!(
        output.stderr.lines().count() == 1 && output.stderr.contains("errors.opt:6:8"),
        "{}",
        output.stderr
    );
    file_check(&case("applied.ll"), "CHECK,PASS", &output.success());
}

#[test]
fn collecting_applies_no_rule() {
    let output = run(
        pass_with(case("applied.opt")).env("SIMMER_MODE", "collect").arg(case("applied.ll")),
        "",
    );
    assert!(output.success().contains("%r = add i100 %x, %x"));
}

#[test]
fn rules_in_the_pass_refine_random_functions() {
    require_llvm(20);
    let (rules, tools) = (in_shared("data/alive/instcombine"), in_shared("tools"));
    let folder = tempfile::tempdir().unwrap();
    let [before, after] = ["before.ll", "after.ll"].map(|name| folder.path().join(name));
    let functions = run(command(tools.join("random_ir.py")).args(["1", "60"]), "").success();
    run(command("opt").args(["-S", "-o"]).arg(&before), &functions).success();
    let changed =
        run(&mut pass_with(std::env::join_paths(files_below(&rules, "opt")).unwrap()), &functions)
            .success();
    assert_ne!(changed, fs::read_to_string(&before).unwrap());
    fs::write(&after, changed).unwrap();
    run(command(tools.join("refines.py")).args([before, after]), "").success();
}

/// The suite's files whose verdict LLVM 22 changes; `witnesses.ll` shows why.
const CHANGED: [(&str, &str); 3] =
    [("PR27151.opt", "valid"), ("longfp.opt", "invalid"), ("undef.opt", "invalid")];

#[test]
fn third_party_cases_give_the_status_that_they_state() {
    let alive = in_shared("data/alive");
    for path in ["bugs", "unit"].iter().flat_map(|folder| files_below(&alive.join(folder), "opt")) {
        let text = fs::read_to_string(&path).unwrap();
        let stated = match text.split_once("; ERROR: ").map(|(_, rest)| rest) {
            Some(rest) if rest.starts_with("Mismatch") || rest.starts_with("Target") => "invalid",
            Some(_) => "error",
            None => "valid",
        };
        let expected =
            CHANGED.iter().find(|entry| path.ends_with(entry.0)).map_or(stated, |entry| entry.1);
        let exit =
            rule(&["verify", "--max-width=16", "--no-suggestions", "-"], &text).status.unwrap();
        assert_eq!(
            ["valid", "invalid", "error", "unknown"][exit as usize],
            expected,
            "{}",
            path.display()
        );
    }
}

#[test]
fn third_party_rules_are_decided_at_narrow_widths() {
    let alive = in_shared("data/alive");
    let files = files_below(&alive.join("instcombine"), "opt");
    let verified = run(
        simmer()
            .args(["rule", "verify", "--json", "--max-width=3", "--no-suggestions"])
            .args(files),
        "",
    );
    let records = verified.records();
    let refuted: Vec<_> = records.iter().filter(|record| record["status"] != "valid").collect();
    assert_eq!((records.len(), refuted.len()), (288, 8));
    assert!(refuted.iter().all(|record| record["confirmed"] == true
        && record["name"].as_str().unwrap().starts_with("Select:8")));
}
