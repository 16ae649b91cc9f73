//! `simmer rule infer` and `simmer rule generalize`, on the files under `tests/cases`.

use std::fs;

use crate::support::{Run, in_project, run, simmer};

fn rule(arguments: &[&str], input: &str) -> Run {
    run(simmer().arg("rule").args(arguments).arg("-"), input)
}

fn read(path: &str) -> String {
    fs::read_to_string(in_project(path)).unwrap()
}

fn assert_verified(rules: &str) {
    rule(&["verify", "--no-suggestions", "--max-width", "12"], rules).success();
}

#[test]
fn the_weakest_precondition_is_found_and_compared() {
    let text = read("tests/cases/infer/integer.opt");
    let records = rule(&["infer", "--json"], &text).records();
    let cases: Vec<&str> = text.split("\nName: ").skip(1).collect();
    assert_eq!(records.len(), cases.len());
    for (case, record) in cases.iter().zip(&records) {
        let expected =
            case.lines().find_map(|line| line.strip_prefix("; expect: ")).unwrap_or("equal");
        assert_eq!([&record["status"], &record["comparison"]], ["full", expected], "{record}");
        assert_eq!(record["gained"].is_string(), expected == "weaker", "{record}");
        assert_eq!(record["lost"].is_string(), expected == "stronger", "{record}");
    }
    assert_verified(
        &records.iter().map(|record| record["rule"].as_str().unwrap()).collect::<String>(),
    );
}

#[test]
fn the_report_is_a_rule_file() {
    let report = rule(&["infer"], &read("examples/rules/unguarded.opt")).success();
    assert!(report.contains("; weaker than the rule's own; it also accepts %x: i"), "{report}");
    assert!(report.contains("Pre: isPowerOf2"), "{report}");
    assert_verified(&report);
}

#[test]
fn a_feature_is_offered_to_inference_and_to_nothing_else() {
    // The condition has too many operations for the search to find it.
    let needed = "(C1 * C2) + (C3 * C3) + (C1 ^ C3) == C2";
    let text = format!(
        "Feature: C1 /u C2 == 3\nFeature: C1 == 200\nFeature: {needed}\n%a = mul C1, C2\n\
         %b = mul C3, C3\n%c = xor C1, C3\n%d = add %a, %b\n%r = add %d, %c\n=>\n%r = C2\n"
    );
    assert_eq!(rule(&["verify"], &text).status, Some(1));
    let inferred = &rule(&["infer", "--json"], &text).records()[0];
    assert_eq!(inferred["status"], "full");
    assert_eq!(inferred["precondition"], "C1 * C2 + C3 * C3 + (C1 ^ C3) == C2");
    let ill_typed = rule(&["verify"], &text.replace("C1 == 200", "C1 == 1.5"));
    assert!(ill_typed.stderr.starts_with("-:2:"), "{}", ill_typed.stderr);
}

#[test]
fn a_rule_that_is_never_right_has_none() {
    let inferred = rule(&["infer", "--json"], "%a = or %x, C\n%r = xor %a, -1\n=>\n%r = %a\n");
    assert_eq!((inferred.status, &inferred.records()[0]["status"]), (Some(0), &"none".into()));
}

#[test]
fn a_malformed_rule_is_an_error() {
    let inferred = rule(&["infer", "--json"], "%r = or %x, C\n=>\n%r = xor %y, -1\n");
    assert_eq!((inferred.status, &inferred.records()[0]["status"]), (Some(2), &"error".into()));
}

#[test]
fn a_float_constant_gets_a_precondition() {
    let inferred =
        rule(&["infer", "--json"], "%r = copysign half %x, C\n=>\n%r = fabs %x\n").records();
    assert_verified(inferred[0]["rule"].as_str().unwrap());
    assert_ne!(inferred[0]["precondition"], "true");
}

#[test]
fn findings_are_generalized_or_say_what_they_need() {
    let text = read("tests/cases/generalize/findings.opt");
    let output = rule(&["generalize"], &text).success();
    let (cases, reports): (Vec<_>, Vec<_>) =
        (text.split("\n; name: ").collect(), output.split("\n; -:").collect());
    assert_eq!(cases.len(), reports.len());
    for (case, report) in cases.iter().zip(reports).skip(1) {
        for line in case.lines() {
            assert!(
                line.strip_prefix("; expect: ").is_none_or(|part| report.contains(part)),
                "{line}\n{report}"
            );
            assert!(
                line.strip_prefix("; lacks: ").is_none_or(|part| !report.contains(part)),
                "{line}\n{report}"
            );
        }
    }
    assert_verified(&output);
}

#[test]
fn llvm_functions_are_read() {
    let general = rule(&["generalize"], &read("examples/rules/finding.ll")).success();
    assert!(
        general.contains("lshr %x, C1") && general.contains("icmp ult %x, 1 << C1"),
        "{general}"
    );

    let spec = "%x:i8 = var\n%y:i8 = var\n%m = umin %x, %y\n%r = ule %m, %x\ncand %r 1\n";
    let emitted = run(simmer().args(["emit", "--to", "llvm", "-"]), spec).success();
    assert!(rule(&["generalize"], &emitted).success().contains("%r = true"));
}

/// Each pair follows the lines that say what becomes of it.
#[test]
fn pairs_are_read_as_llvm_means_them() {
    let text = read("tests/cases/generalize/pairs.ll");
    let records = rule(&["generalize", "--json"], &text).records();
    let cases: Vec<&str> = text.split("\n\n; expect: ").skip(1).collect();
    assert_eq!(records.len(), cases.len());
    for (case, record) in cases.iter().zip(&records) {
        let expected = case.lines().next().unwrap();
        assert!(record.to_string().contains(expected), "{case}\n{record}");
        assert_eq!(record["counterexample"].is_object(), expected.contains("is wrong"), "{record}");
    }
    assert_verified(&String::from_iter(
        records.iter().filter_map(|record| record["rule"].as_str()),
    ));
}

#[test]
fn bad_findings_are_refused() {
    let function = |name: &str, body: &str| {
        format!("define i8 @{name}(i8 %x) {{\n  {body}\n  ret i8 %r\n}}\n")
    };
    let pair = |body: &str| function("src", "%r = add i8 %x, 1") + &function("tgt", body);
    let trace = "-:1: none: the example is wrong: the result is more poisonous\n;   %x:i8 = 127";
    for (input, status, message) in [
        (pair("%r = add nsw i8 %x, 1"), 1, trace),
        (pair("%r = add i8 %y, 1"), 2, "-:6:15: error: use of undefined value '%y'"),
        (pair("%r = add i8 %r, 1"), 2, "-: error: Only PHI nodes may reference their own value"),
        (function("src", "%r = add i8 %x, 1"), 2, "-:1:1: error: `@src` has no `@tgt`"),
        (function("f", "%r = add i8 %x, 1"), 2, "there is no function `@src`"),
        ("%x:i8 = var (nonZero)\ncand %x 0\n".to_owned(), 1, "the example is wrong"),
        ("%x:i8 = var\ninfer %x\n".to_owned(), 2, "no finished right side"),
    ] {
        let refused = rule(&["generalize"], &input);
        let said = refused.stdout + &refused.stderr;
        assert!(refused.status == Some(status) && said.contains(message), "{input}\n{said}");
    }
}
