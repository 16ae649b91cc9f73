//! `simmer eval`.

use crate::support::{Run, files_below, in_shared, run, simmer};

const SPEC: &str = "%b = block 2
    %x:i8 = var (nonZero) (maybePoison)
    %y:i8 = var
    %unread:i8 = var (negative)
    %small = ult %y, 100
    pc %small 1
    blockpc %b 1 %x 7
    %quotient = udiv %x, %y
    %sum = addnsw %x, %y
    %r = phi %b, %sum, %quotient
    infer %r";

fn eval(spec: &str, arguments: &str) -> Run {
    run(simmer().args(["eval", "-"]).args(arguments.split(' ')), spec)
}

#[test]
fn each_outcome_is_named() {
    let cases = [
        ("b=0 x=-3 y=0", "253 (0xfd, -3)"),
        ("%b=1,%x=0b111,%y=2:i8", "3"),
        ("--inputs b=0,x=127 y=1", "poison"),
        ("b=0 x=poison y=1", "poison"),
        ("b=1 x=7 y=0", "undefined behaviour in the division %quotient"),
        ("b=0 x=0 y=0", "these inputs break the facts of %x"),
        ("b=0 x=1 y=100", "these inputs break the condition on %small"),
        ("b=1 x=1 y=1", "these inputs break the condition on %x"),
        ("b=1 x=7 y=any", "some value (knownBits=00000xxx) (signBits=5) (range=[0,8))"),
    ];
    for (arguments, expected) in cases {
        assert_eq!(eval(SPEC, arguments).success(), format!("-:11: {expected}\n"));
    }
}

#[test]
fn bad_inputs_are_explained() {
    let cases = [
        ("b=0", "no value for %x, %y"),
        ("b=2 x=1 y=1", "%b=2: this block's edges are numbered from 0 to 1"),
        ("b=0 x=256 y=1", "%x=256: this does not fit i8"),
        ("b=0 x=one y=1", "%x=one: this is not a number"),
        ("b=0 x=1 y=1 %x=2", "%x is given two values"),
        ("b=0 x=1 y=1 sum=2", "no spec has an input called %sum"),
    ];
    for (arguments, expected) in cases {
        let Run { status, stdout, stderr } = eval(SPEC, arguments);
        assert!(status == Some(2) && stdout.is_empty() && stderr.contains(expected), "{stderr}");
    }
}

#[test]
fn a_right_side_is_run_and_compared() {
    let replacement = "%x:i8 = var\n%l = sdiv %x, 2\ninfer %l\n%r = ashr %x, 1\nresult %r";
    let traced = eval(replacement, "--trace x=6").success();
    assert_eq!(traced, "-:3: 3; right side: 3\n  %x:i8 = 6\n  %l:i8 = 3\n  %r:i8 = 3\n");
    let wrong = eval(replacement, "--json x=-1");
    let record = &wrong.records()[0];
    assert_eq!(
        (wrong.status, &record["value"], &record["result"]),
        (Some(1), &"0".into(), &"255".into())
    );
    assert_eq!(record["refuted"], "the result has another value");
}

#[test]
fn souper_s_interpreter_tests_give_its_values() {
    let folder = in_shared("data/souper/Infer/Interpreter");
    let mut checked = 0;
    for file in files_below(&folder, "opt") {
        for case in std::fs::read_to_string(&file).unwrap().split("-input-values=").skip(1) {
            let inputs = case.split(' ').next().unwrap();
            let expected = case.lines().find_map(|line| line.split_once(": Value: "));
            let Some((_, expected)) = expected.filter(|(check, _)| !check.ends_with("NOT")) else {
                continue;
            };
            let output = run(simmer().arg("eval").arg(&file).arg(inputs), "").success();
            let expected = expected.trim().to_lowercase();
            let mut words = output.split_once(": ").unwrap().1.split([' ', '(', ')', '\n']);
            // Souper prints an i1 that is set as -1.
            let is_expected =
                |word| word == expected || expected == "-1" && output.ends_with(": 1\n");
            assert!(words.any(is_expected), "{inputs} should give {expected}: {output}");
            checked += 1;
        }
    }
    assert!(checked > 40, "{checked}");
}

#[test]
fn a_mistyped_name_is_an_error_in_a_long_file_too() {
    let specs = "%x:i8 = var\ninfer %x\n".repeat(5000);
    let eval = |specs: &str| run(simmer().args(["eval", "-", "x=1", "y=2"]), specs);
    let refused = eval(&specs);
    assert!(refused.status == Some(2) && refused.stderr.contains("%y"), "{}", refused.stderr);
    eval(&(specs + "%y:i8 = var\ninfer %y\n")).success();
}
