//! `simmer rule cycles`. In a file under `tests/cases/cycles`, each `; cycle:` line names the rules
//! of one. Each cycle that is reported must loop when the pass applies its rules.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::{command, files_below, in_shared, run, simmer};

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
fn marked(rule: &str) -> String {
    let mut lines: Vec<&str> =
        rule.lines().map(|line| line.split(';').next().unwrap().trim()).collect();
    lines.retain(|line| !line.is_empty());
    let (root, definition) = lines.pop().unwrap().split_once('=').unwrap();
    format!("{}\n%marked ={definition}\n{root} = freeze %marked\n", lines.join("\n"))
}

/// Rounds of a cycle after which a program that was running down would have stopped.
const ROUNDS: usize = 12;

/// What the pass makes of `input` with these rules alone, and how many rewrites that took.
fn apply(rules: &str, passes: &str, rewrites: &str, input: &str) -> (String, usize) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, rules).unwrap();
    let mut opt = command("opt");
    opt.args(["-load-pass-plugin", env!("CARGO_BIN_EXE_simmer-plugin"), "-passes", passes]);
    opt.env("SIMMER_RULES", file.path()).env("SIMMER_MODE", "cached");
    let output =
        run(opt.args(["-S", "-pass-remarks=simmer"]).env("SIMMER_REWRITES", rewrites), input);
    let count = output.stderr.matches("applied the rule").count();
    (output.success(), count)
}

/// Runs the pass until the input should long have settled, and sees whether a rule still fires.
/// The pass skips a rewrite that changes nothing, so that last run has marked rules.
fn loops_in_the_pass(rules: &[String], input: &str) -> bool {
    let (later, _) = apply(&rules.concat(), "simmer,simmer,simmer,simmer", "", input);
    apply(&String::from_iter(rules.iter().map(|rule| marked(rule))), "simmer", "1", &later).1 > 0
}

/// What `rule` makes of `input` at each place where it changes it. Loops ask this again and again.
fn at_each_place(rule: &str, input: &str) -> Vec<String> {
    thread_local! {
        static KNOWN: RefCell<BTreeMap<[String; 2], Vec<String>>> = RefCell::default();
    }
    let find = || {
        let results = (1..).map(|place| apply(rule, "simmer", &place.to_string(), input));
        results.take_while(|(_, count)| *count > 0).map(|(output, _)| output).collect()
    };
    let key = [rule, input].map(str::to_owned);
    KNOWN.with_borrow_mut(|known| known.entry(key).or_insert_with(find).clone())
}

/// Whether these rules can fire one after the other, each at a place of our choosing.
fn can_fire_in_turn(rules: &[&str], input: &str) -> bool {
    let [rule, later @ ..] = rules else { return true };
    let results = at_each_place(rule, input);
    let changes_nothing = || at_each_place(&marked(rule), input).len() > results.len();
    results.iter().any(|next| can_fire_in_turn(later, next))
        || changes_nothing() && can_fire_in_turn(later, input)
}

/// The two ways in which a cycle goes on, from each of its rules: whole, or for two rounds and
/// then with one rule alone.
fn endless_orders(rules: &[String]) -> Vec<Vec<&str>> {
    let mut rules: Vec<&str> = rules.iter().map(String::as_str).collect();
    let (mut whole, mut worn) = (Vec::new(), Vec::new());
    for _ in 0..rules.len() {
        whole.push(rules.repeat(ROUNDS));
        worn.extend(rules.iter().map(|&last| [rules.repeat(2), vec![last; ROUNDS]].concat()));
        rules.rotate_left(1);
    }
    [whole, worn].concat()
}

/// The pass takes the first place that fits, which can lead out of a cycle.
fn loops(rules: &[String], input: &str) -> bool {
    loops_in_the_pass(rules, input)
        || endless_orders(rules).iter().any(|order| can_fire_in_turn(order, input))
}

fn assert_all_loop(cycles: &[Value]) {
    let ends = |cycle: &&Value| {
        let rules: Vec<String> = cycle["places"].as_array().unwrap().iter().map(rule_at).collect();
        !loops(&rules, cycle["input"].as_str().unwrap())
    };
    let ending: Vec<String> = cycles.iter().filter(ends).map(Value::to_string).collect();
    assert!(ending.is_empty(), "{}", ending.join("\n"));
}

#[test]
fn rules_that_run_down_are_not_taken_to_loop() {
    let rules = ["%r = shl %x, C\n=>\n%t = add %x, %x\n%r = shl %t, C - 1"];
    let rules = rules.map(|rule| format!("Name: down\nPre: C u> 1\n{rule}\n"));
    let input = "define i8 @f(i8 noundef %x) {\n  %r = shl i8 %x, 7\n  ret i8 %r\n}\n";
    assert!(can_fire_in_turn(&[rules[0].as_str(); 6], input));
    assert!(!loops(&rules, input));
}

fn names(cycles: &[Value]) -> BTreeSet<String> {
    let names = |cycle: &Value| {
        Vec::from_iter(cycle["rules"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()))
            .join(" ")
    };
    cycles.iter().map(names).collect()
}

#[cases("cycles", "opt")]
fn the_cycles_of_each_case_are_found_and_loop(path: &std::path::Path) {
    let text = fs::read_to_string(path).unwrap();
    let lines =
        |label| text.lines().filter_map(move |line| line.strip_prefix(label)).map(str::to_owned);
    let options: String = lines("; options: ").collect();
    let mut options: Vec<&str> = options.split_whitespace().collect();
    let (files, mut expected) = ([path.to_owned()], BTreeSet::from_iter(lines("; cycle: ")));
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
    assert_all_loop(&found);
}

#[test]
fn the_cycles_of_instcombine_loop() {
    let folder = in_shared("data/alive/instcombine");

    let found = cycles(&files_below(&folder, "opt"), &[]);
    assert!(found.iter().any(|cycle| cycle["rules"].as_array().unwrap().len() == 3));
    assert_all_loop(&found);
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
