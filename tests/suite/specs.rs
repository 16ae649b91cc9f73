//! `simmer verify` and `simmer synth`, on case files and on the third-party suites.
//!
//! A case file gives its command after `; run:`. Each `; check:` is a text that the output has
//! next, and `; status:` is the exit status where that is not 0.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use serde_json::Value;

use crate::support::{in_project, in_shared, run, simmer};

pub fn check_case(file: &Path) {
    let text = std::fs::read_to_string(file).unwrap();
    let directives =
        |name: &'static str| text.lines().filter_map(move |line| line.strip_prefix(name));
    let arguments = directives("; run: ").next().unwrap().split(' ');
    let result = run(simmer().args(arguments).arg(file), "");
    let output = format!("{}{}", result.stdout, result.stderr);
    let mut rest = result.stdout.as_str();
    for wanted in directives("; check: ") {
        rest = rest.split_once(wanted).unwrap_or_else(|| panic!("no `{wanted}`\n{output}")).1;
    }
    let status = directives("; status: ").next().map_or(0, |status| status.parse().unwrap());
    assert_eq!(result.status, Some(status), "{output}");
}

#[cases("verify", "opt")]
fn verify_cases(file: &Path) {
    check_case(file);
}

#[cases("synth", "opt")]
fn synth_cases(file: &Path) {
    check_case(file);
}

#[test]
fn what_synth_prints_verifies() {
    let found = run(simmer().arg("synth").arg(in_project("examples/zigzag.opt")), "").success();
    assert!(found.contains("result %number"));
    let verdicts =
        run(simmer().args(["verify", "-"]).arg(in_project("examples/average.opt")), &found)
            .success();
    assert_eq!(verdicts.matches(": valid").count(), 2);
}

#[test]
fn a_missing_file_does_not_stop_the_others() {
    let result =
        run(simmer().args(["verify", "--json", "missing.opt", "-"]), "%x:i8 = var\ncand %x 0");
    let statuses: Vec<Value> =
        result.records().iter().map(|record| record["status"].clone()).collect();
    assert_eq!((result.status, statuses), (Some(2), vec!["error".into(), "invalid".into()]));
    assert!(result.stderr.starts_with("missing.opt: error:"));
}

#[test]
fn the_deepest_spec_does_not_overflow_the_stack() {
    let chain: String = (1..19_990).map(|n| format!("%{n} = xor %{}, %0\n", n - 1)).collect();
    let text = format!("%0:i32 = var (maybePoison)\n{chain}cand %19989 0");
    assert!(run(simmer().args(["verify", "-"]), &text).success().contains(": valid"));
    assert!(run(simmer().args(["synth", "-"]), &text).success().contains("result 0:i32"));
}

pub fn rows(file: &Path) -> Vec<Value> {
    std::fs::read_to_string(file)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn shared_verdicts_are_soupers() {
    let folder = in_shared("data/souper");
    let rows: Vec<Value> = rows(&folder.join("expected.jsonl"))
        .into_iter()
        .filter(|row| row["job"] == "verify")
        .collect();
    let files = rows.iter().map(|row| folder.join(row["file"].as_str().unwrap()));
    let records = run(simmer().args(["verify", "--json"]).args(files), "").records();
    let expected: Vec<&Value> =
        rows.iter().flat_map(|row| row["souper"].as_array().unwrap()).collect();
    assert_eq!(records.len(), expected.len());
    for (record, expected) in records.iter().zip(expected) {
        assert_eq!(&record["status"], expected, "{record}");
    }
}

/// The most memory that a running process has held, in KiB.
fn peak_memory(process: u32) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim().trim_end_matches(" kB").parse().unwrap()
}

#[test]
fn memory_does_not_grow_with_the_file() {
    let part = format!("%x:i2 = var ; {}\ncand %x %x\n", "é".repeat(100_000)).repeat(50);
    let utf16: Vec<u8> = part.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin: Vec<u8> = part.chars().map(|c| c as u8).collect();
    let commands = ["verify", "synth", "eval x=1", "emit", "facts", "cache import"];
    let encodings = [part.as_bytes(), &utf16, &latin];
    for (command, part) in commands.into_iter().zip(encodings.into_iter().cycle()) {
        let (cache, mut simmer) = (tempfile::tempdir().unwrap(), simmer());
        simmer.args(command.split(' ')).arg("-").env("SIMMER_CACHE", cache.path());
        let mut child = simmer.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        let peaks =
            [(); 4].map(|()| input.write_all(part).map(|()| peak_memory(child.id())).unwrap());
        drop(input);
        assert!(child.wait().unwrap().success(), "{command}");
        assert!(peaks[3] < peaks[0] + (8 << 10), "{command}: {peaks:?} KiB");
    }
}

#[test]
fn recorded_goals_get_the_same_answers_from_the_ladder_and_from_z3() {
    let folder = tempfile::tempdir().unwrap();
    let goals = folder.path().join("goals.opt");
    let claims =
        [7, 6].map(|end| format!("%x:i16 = var\n%m = urem %x, 7\n%c = ult %m, {end}\ncand %c 1\n"));
    run(
        simmer().args(["verify", "--jobs=1", "-"]).env("SIMMER_OBLIGATIONS", &goals),
        &claims.concat(),
    );
    for flags in [&[][..], &["--z3"]] {
        let records = run(simmer().arg("bench-prover").args(flags).arg(&goals), "").records();
        assert_eq!(Vec::from_iter(records.iter().map(|goal| &goal["answer"])), ["unsat", "sat"]);
        assert_eq!(records[0]["rung"] == "Z3", !flags.is_empty());
    }
}
