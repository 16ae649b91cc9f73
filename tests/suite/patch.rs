//! `simmer patch`: the rule, the proof, the C++ and the lit test of a finding.

use std::path::Path;

use crate::rules::{compile_plugin, file_check, opt};
use crate::support::{in_project, require_llvm, run, simmer};

/// The first finding's source, with another user of its `select`.
const SHARED_SELECT: &str = "declare void @use(i8)
    define i8 @f(i8 %x) {
      %low = and i8 %x, 7
      %none = icmp eq i8 %low, 0
      %size = select i1 %none, i8 8, i8 %low
      call void @use(i8 %size)
      %r = add i8 %size, -1
      ret i8 %r
    }";

#[test]
fn each_patch_is_proved_and_its_code_passes_its_test() {
    require_llvm(22);
    let (folder, findings) =
        (tempfile::tempdir().unwrap(), in_project("tests/cases/patch/findings.opt"));
    let mut patch = simmer();
    patch.args(["patch", "--json", "--budget=10000000", "-o"]).arg(folder.path()).arg(&findings);
    let (records, plugin) = (run(&mut patch, "").records(), folder.path().join("plugin.so"));
    compile_plugin(&std::fs::read_to_string(folder.path().join("plugin.cpp")).unwrap(), &plugin);

    let text = std::fs::read_to_string(findings).unwrap();
    let cases: Vec<&str> = text.split("\n; name: ").skip(1).collect();
    assert_eq!(records.len(), cases.len());
    for (case, record) in cases.iter().zip(&records) {
        let parts = ["rule", "proof", "cpp", "test"].map(|part| record[part].as_str().expect(case));
        let words = parts.concat().split_whitespace().collect::<String>();
        for line in case.lines() {
            let has = |part: &str| words.contains(&part.replace(' ', ""));
            let is_met = line.strip_prefix("; expect: ").is_none_or(has)
                && !line.strip_prefix("; lacks: ").is_some_and(has);
            assert!(is_met, "{line}\n{}", parts.concat());
        }
        let own = Path::new(record["folder"].as_str().unwrap());
        run(simmer().args(["rule", "verify", "--max-width=9"]).arg(own.join("rule.opt")), "")
            .success();
        run(simmer().arg("verify").arg(own.join("proof.ll")), "").success();
        let passes = format!("simmer-rules<once={}>", record["function"].as_str().unwrap());
        let output = run(opt(&plugin, &passes).arg(own.join("test.ll")), "").success();
        file_check(&own.join("test.ll"), "CHECK", &output);
    }

    let folded = |code: &str| run(&mut opt(&plugin, "simmer-rules"), code).success();
    assert!(folded(SHARED_SELECT).contains("%r = add i8 %size, -1"));
    assert!(!folded(&SHARED_SELECT.replace("@use(i8 %size)", "@use(i8 %x)")).contains("select"));
}

#[test]
fn what_has_no_patch_says_why() {
    for (finding, status, message) in [
        ("%x:i8 = var\n%r = add %x, 1\ncand %r %x", 1, "the example is wrong"),
        ("%x:i8 = var\n%r = add %x, 16\ncand %r %x (demandedBits=00001111)", 3, "demanded bits"),
        ("%x:i8 = var\n%r = add %y, 1\ncand %r %x", 2, "-:2:"),
    ] {
        let refused = run(simmer().args(["patch", "-"]), finding);
        assert!(
            refused.status == Some(status) && refused.stderr.contains(message),
            "{}",
            refused.stderr
        );
    }
    let folder = tempfile::tempdir().unwrap();
    let absent =
        run(simmer().args(["patch", "--finding=2"]).env("SIMMER_CACHE", folder.path()), "");
    assert!(
        absent.status == Some(2) && absent.stderr.contains("no finding 2"),
        "{}",
        absent.stderr
    );
}
