//! `simmer rule cycles`. In a file under `tests/cases/cycles`, each `; cycle:` line names the rules
//! of one. Each of them is also given to the pass, which must never be done with it.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::{command, files_below, in_project, in_shared, run, simmer};

fn cycles(files: &[PathBuf], options: &[&str]) -> Vec<Value> {
    let found = run(simmer().args(["rule", "cycles", "--json"]).args(options).args(files), "");
    let records = found.records();
    assert_eq!(found.status, Some(i32::from(!records.is_empty())), "{}", found.stderr);
    records
}

/// The text of the rule at a place.
fn rule_at(place: &Value) -> String {
    let text = fs::read_to_string(place["file"].as_str().unwrap()).unwrap();
    let mut lines = text.lines().skip(place["line"].as_u64().unwrap() as usize - 1);
    let name = lines.next().into_iter();
    name.chain(lines.take_while(|line| !line.starts_with("Name:")))
        .map(|line| format!("{line}\n"))
        .collect()
}

/// The same rule with a `freeze` of its result, so that applying it always changes the program.
fn marked(rule: String) -> String {
    let mut lines: Vec<&str> =
        rule.lines().map(|line| line.split(';').next().unwrap().trim()).collect();
    lines.retain(|line| !line.is_empty());
    let (root, definition) = lines.pop().unwrap().split_once('=').unwrap();
    format!("{}\n%marked ={definition}\n{root} = freeze %marked\n", lines.join("\n"))
}

/// Runs the pass with the cycle's rules alone until its input should long have settled, and sees
/// that a rule still fires. The pass skips a rewrite that changes nothing, so that last run has
/// marked rules.
fn assert_loops(cycle: &Value) {
    let folder = tempfile::tempdir().unwrap();
    let (file, stats) = (folder.path().join("cycle.opt"), folder.path().join("stats"));
    let rules = || cycle["places"].as_array().unwrap().iter().map(rule_at);
    let pass = |rules: String, passes: &str| {
        fs::write(&file, rules).unwrap();
        let mut opt = command("opt-22");
        opt.args([
            "-S",
            "-load-pass-plugin",
            env!("CARGO_BIN_EXE_simmer-plugin"),
            "-passes",
            passes,
        ]);
        opt.env("SIMMER_RULES", &file).env("SIMMER_MODE", "cached");
        opt
    };
    let input = cycle["input"].as_str().unwrap();
    let later = run(&mut pass(rules().collect(), "simmer,simmer,simmer,simmer"), input).success();
    run(pass(rules().map(marked).collect(), "simmer").env("SIMMER_STATS", &stats), &later)
        .success();
    let stats: Value = serde_json::from_str(&fs::read_to_string(stats).unwrap()).unwrap();
    assert_ne!(stats["rewrites"], 0, "{cycle}\nends as\n{later}");
}

fn names(cycles: &[Value]) -> BTreeSet<String> {
    let names = |cycle: &Value| {
        Vec::from_iter(cycle["rules"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()))
            .join(" ")
    };
    cycles.iter().map(names).collect()
}

#[test]
fn the_cycles_of_each_case_are_found_and_loop() {
    for path in files_below(&in_project("tests/cases/cycles"), "opt") {
        let text = fs::read_to_string(&path).unwrap();
        let lines = |label| {
            text.lines().filter_map(move |line| line.strip_prefix(label)).map(str::to_owned)
        };
        let options: String = lines("; options: ").collect();
        let mut options: Vec<&str> = options.split_whitespace().collect();
        let (files, mut expected) = ([path.clone()], BTreeSet::from_iter(lines("; cycle: ")));
        let mut found = cycles(&files, &options);
        if text.contains("; cycle without shadowing: ") {
            assert_eq!(names(&found), expected, "{path:?}");
            options.push("--ignore-shadowing");
            expected.extend(lines("; cycle without shadowing: "));
            found = cycles(&files, &options);
        }
        match text.contains("; among others") {
            true => assert!(names(&found).is_superset(&expected), "{path:?}: {:?}", names(&found)),
            false => assert_eq!(names(&found), expected, "{path:?}"),
        }
        // Where shadowing is ignored, the pass may leave the other cycles by an earlier rule.
        found.retain(|cycle| names(std::slice::from_ref(cycle)).is_subset(&expected));
        found.iter().for_each(assert_loops);
    }
}

#[test]
fn the_cycles_of_instcombine_loop() {
    let Some(folder) = in_shared("data/alive/instcombine") else { return };

    let found = cycles(&files_below(&folder, "opt"), &["--max-length", "2"]);
    assert!(found.len() >= 10);
    found.iter().for_each(assert_loops);
}

#[test]
fn a_rule_is_shadowed_only_if_earlier_ones_leave_it_nothing() {
    let rule = |name: &str, pre: &str| {
        format!("Name: {name}\nPre: {pre}\n%r = udiv %x, C\n=>\n%r = lshr %x, log2(C)\n")
    };
    let shadows =
        |rules: &[String]| run(simmer().args(["rule", "cycles", "-"]), &rules.concat()).success();
    let (odd, even) = (rule("odd", "C == 1"), rule("even", "isPowerOf2(C) && C != 1"));
    let (any, single) =
        (rule("any", "isPowerOf2(C)"), rule("single", "isPowerOf2(C) && hasOneUse(%x)"));
    assert_eq!(shadows(&[odd.clone(), single, any.clone()]), "");
    assert_eq!(
        shadows(&[odd, even, any]),
        "-:11 (any): never fires: it is shadowed by -:1 (odd) and -:6 (even)\n"
    );
}

#[test]
fn a_bad_rule_does_not_hide_a_cycle() {
    let text =
        "Name: bad\n%r = frob %x\n=>\n%r = %x\nName: swap\n%r = add %x, %y\n=>\n%r = add %y, %x\n";
    let found = run(simmer().args(["rule", "cycles", "--json", "-"]), text);
    assert_eq!(found.status, Some(2));
    assert!(found.stderr.contains("-:2:"), "{}", found.stderr);
    assert_eq!(found.records()[0]["places"][0]["index"], 1);
}
