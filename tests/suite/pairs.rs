//! `verify`, `synth` and `eval` on LLVM IR.
//!
//! In `tests/cases/pairs`, each pair follows `; expect: STATUS`. After `invalid` comes the check that
//! fails, and after `unknown` a part of the reason. `tests/cases/functions` is like the cases of specs.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::specs::{check_case, rows};
use crate::support::{command, files_below, in_project, in_shared, run, simmer};

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn verify(input: &str) -> Vec<Value> {
    run(simmer().args(["verify", "--json", "-"]), input).records()
}

#[cases("pairs", "ll")]
fn verdicts(file: &Path) {
    let input = fs::read_to_string(file).unwrap();
    let expected = Vec::from_iter(input.lines().filter_map(|line| line.strip_prefix("; expect: ")));
    let records = verify(&input);
    assert_eq!(records.len(), expected.len(), "{records:?}");
    let is_wrong = |(record, expected): &(&Value, &str)| {
        let (status, detail) = expected.split_once(' ').unwrap_or((expected, ""));
        let field = if status == "invalid" { "check" } else { "reason" };
        record["status"] != status || !text(&record[field]).contains(detail)
    };
    let wrong = records.iter().zip(expected).filter(is_wrong);
    let wrong = Vec::from_iter(wrong.map(|(record, expected)| format!("not {expected}: {record}")));
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[cases("functions", "ll")]
fn commands(file: &Path) {
    check_case(file);
}

#[test]
fn what_synth_prints_verifies() {
    let files = [in_project("tests/cases/functions/synth.ll"), in_project("examples/clamp.ll")];
    let whole = run(simmer().args(["synth", "--max-insts=1"]).args(&files), "").success();
    let records =
        run(simmer().args(["synth", "--max-insts=1", "--json"]).args(&files), "").records();
    let each = Vec::from_iter(records.iter().filter_map(|record| record["replacement"].as_str()));
    assert_eq!((each.len(), verify(&whole).len()), (7, 7));
    for pairs in each.into_iter().chain([&*whole]) {
        assert!(verify(pairs).iter().all(|record| record["status"] == "valid"), "{pairs}");
    }
}

#[test]
fn eval_confirms_a_counterexample() {
    let input = fs::read_to_string(in_project("tests/cases/pairs/floats.ll")).unwrap();
    for pair in input.split("\n\n").filter(|pair| pair.starts_with("; expect: invalid")) {
        let record = &verify(pair)[0];
        let values = record["counterexample"].as_object().unwrap().iter();
        let values = values.map(|(name, value)| format!("{name}={}", text(value)));
        let result = run(simmer().args(["eval", "-"]).args(values), pair);
        assert_eq!(result.status, Some(1), "{record}\n{}{}", result.stdout, result.stderr);
    }
}

#[test]
fn bitcode_and_other_encodings_read_the_same() {
    let (folder, example) = (tempfile::tempdir().unwrap(), in_project("examples/clamp.ll"));
    let files =
        ["pair.bc", "bitcode", "wide.ll", "marked.txt"].map(|name| folder.path().join(name));
    run(command("opt").arg(&example).arg("-o").arg(&files[0]), "").success();
    fs::copy(&files[0], &files[1]).unwrap();
    let saved = format!("\u{feff}{}", fs::read_to_string(example).unwrap().replace('\n', "\r\n"));
    fs::write(&files[2], Vec::from_iter(saved.encode_utf16().flat_map(u16::to_le_bytes))).unwrap();
    fs::write(&files[3], saved).unwrap();
    assert_eq!(run(simmer().arg("verify").args(files), "").success().matches(": valid").count(), 4);
}

#[test]
fn a_bad_module_says_why_and_stops_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let source = "define i8 @src(i8 %x) {\n  ret i8 %x\n}\n";
    let cases: [(&[u8], &str); 7] = [
        (b"define i8 @src() {\n  ret i8 %y\n}", ":2:10: error: use of undefined value '%y'"),
        (b"define i8 @src() {\n  %y = add i8 %y, 1\n  ret i8 %y\n}", "this is not valid LLVM IR"),
        (source.as_bytes(), ":1:1: error: @src has no @tgt"),
        (
            &format!("{source}define i8 @tgt() {{\n  ret i8 0\n}}").into_bytes(),
            "but @tgt has `i8 ()`",
        ),
        (&source.replace("src", "f").into_bytes(), "there is no pair"),
        (b"", "there is no function"),
        (b"BC\xc0\xde\x35\x14\x00\x00\x05\x00\x00\x00", "LLVM"),
    ];
    let files = Vec::from_iter((0..cases.len()).map(|at| folder.path().join(format!("{at}.ll"))));
    files.iter().zip(cases).for_each(|(file, (bytes, _))| fs::write(file, bytes).unwrap());
    let result = run(
        simmer().args(["verify", "--json"]).args(files).arg(in_project("examples/clamp.ll")),
        "",
    );
    let records = result.records();
    assert_eq!((result.status, text(&records[cases.len()]["status"])), (Some(2), "valid"));
    for (record, (_, cause)) in records.iter().zip(cases) {
        assert!(record["status"] == "error" && text(&record["error"]).contains(cause), "{record}");
    }
}

/// A double that a format with so many bits of exponent and fraction holds, as LLVM spells it.
fn sample(random: &mut fastrand::Rng, [exponent_bits, fraction_bits]: [u32; 2]) -> String {
    let bias = (1 << (exponent_bits - 1)) - 1;
    let fraction = random.u64(..1 << fraction_bits) >> random.u32(..fraction_bits)
        << random.u32(..fraction_bits);
    let fraction = (fraction % (1 << fraction_bits)) as f64 / (1_u64 << fraction_bits) as f64;
    let size = match random.u8(..10) {
        0 => [0.0, 0.5, 1.0, 1.5, 2.5, f64::INFINITY, f64::NAN][random.usize(..7)],
        1 => fraction * 2_f64.powi(1 - bias),
        2 | 3 => (1.0 + fraction) * 2_f64.powi(random.i32(1 - bias..=bias)),
        _ => (1.0 + fraction) * 2_f64.powi(random.i32(-3..12)),
    };
    format!("0x{:016X}", size.copysign(if random.bool() { 1.0 } else { -1.0 }).to_bits())
}

/// Each of these has one result, but for a NaN's payload. So it is valid only where Simmer agrees.
#[test]
fn the_intrinsics_of_floats_agree_with_llvms_folder() {
    const UNARY: [&str; 7] = ["floor", "ceil", "trunc", "round", "roundeven", "rint", "sqrt"];
    let (mut random, mut sources) = (fastrand::Rng::with_seed(1), String::new());
    let formats =
        [("half", "f16", [5, 10]), ("float", "f32", [8, 23]), ("double", "f64", [11, 52])];
    for (number, (ty, suffix, format)) in formats.into_iter().cycle().take(900).enumerate() {
        let [a, b, c] = [(); 3].map(|()| format!("{ty} {}", sample(&mut random, format)));
        let (result, call) = match random.u8(..9) {
            0..=2 => (ty.into(), format!("{}.{suffix}({a})", UNARY[random.usize(..UNARY.len())])),
            3 | 4 => (ty.into(), format!("fma.{suffix}({a}, {b}, {c})")),
            5 => (ty.into(), format!("{}.{suffix}({a}, {b})", ["minimum", "maximum"][number % 2])),
            6 => (
                ty.into(),
                format!(
                    "ldexp.{suffix}.i32({a}, i32 {})",
                    random.i32(-1200..1200) >> random.u8(..8)
                ),
            ),
            7 => (format!("{{ {ty}, i32 }}"), format!("frexp.{suffix}.i32({a})")),
            _ => ("i9".into(), format!("fpto{}i.sat.i9.{suffix}({a})", ["s", "u"][number % 2])),
        };
        sources += &format!(
            "define {result} @src{number}() {{\n  %r = call {result} @llvm.{call}\n  ret {result} %r\n}}\n"
        );
    }
    let folded =
        run(command("opt").args(["-S", "-passes=instsimplify"]), &sources.replace("@src", "@tgt"))
            .success();
    assert!(folded.matches(" = call ").count() < 100, "LLVM folds most of them");
    let records = verify(&(folded + &sources));
    assert_eq!(records.len(), 900);
    for (record, call) in records.iter().zip(sources.lines().skip(1).step_by(4)) {
        assert_eq!(record["status"], "valid", "{call}\n{record}");
    }
}

#[test]
fn shared_verdicts_are_alive2s() {
    crate::support::require_llvm(20);
    let folder = in_shared("data/alive2");
    let rows = rows(&folder.join("expected.jsonl"));
    let files = rows.iter().map(|row| folder.join(text(&row["file"])));
    let records = run(simmer().args(["verify", "--json"]).args(files), "").records();
    assert_eq!(records.len(), rows.len());
    let decided = Vec::from_iter(
        records.iter().zip(&rows).filter(|(record, _)| record["status"] != "unknown"),
    );
    decided
        .iter()
        .for_each(|(record, row)| assert_eq!(record["status"], row["verdict"], "{record}"));
    assert!(
        100 * decided.len() >= 95 * rows.len(),
        "{} of {} are decided",
        decided.len(),
        rows.len()
    );
}

#[test]
fn shared_missed_optimizations_are_valid() {
    let files = files_below(&in_shared("cases/missed"), "ll");
    let verdicts = run(simmer().arg("verify").args(&files), "").success();
    assert_eq!(verdicts.matches(": valid").count(), files.len());
}
