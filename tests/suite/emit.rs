//! `simmer emit`, checked by the tools that read each notation.

use std::collections::BTreeSet;

use crate::support::{Run, command, in_shared, require_llvm, run, simmer};

fn emit(arguments: &[&str], input: &str) -> Run {
    run(simmer().arg("emit").args(arguments).arg("-"), input)
}

fn assert_llvm_accepts(module: &str) {
    run(command("opt").args(["-passes=verify", "-disable-output"]), module).success();
}

fn pick<'a>(random: &mut fastrand::Rng, words: &'a str) -> &'a str {
    random.choice(words.split(' ').collect::<Vec<_>>()).unwrap()
}

/// A replacement over three bits, with every feature that the translation treats specially.
fn random_replacement(random: &mut fastrand::Rng) -> String {
    const FACTS: &str = "   (nonZero) (powerOfTwo) (signBits=2) (range=[-2,3)) (knownBits=x1x) \
                         (knownBits=0xx) (range=[1,6))(knownBits=xx1) (nonZero)(signBits=2)";
    const BINARY: &str = "addnsw subnuw mulnw and ordisjoint xor shl lshrexact udiv sdiv urem srem \
                          sdivexact umin smax usub.sat sshl.sat scmp";
    let mut text = format!("%b = block {}\n", random.u8(2..=3));
    let edges = if text.contains('2') { 2 } else { 3 };
    let mut values = "%x %y 0:i3 1:i3 -1:i3 %x %y".to_string();
    for name in ["x", "y"] {
        text += &format!(
            "%{name}:i3 = var {} {}\n",
            pick(random, FACTS),
            pick(random, " (maybePoison)")
        );
    }
    for index in 0..3 {
        let [a, b, c, d] = [(); 4].map(|()| pick(random, &values).to_string());
        text += &format!("%c{index} = {} {c}, {d}\n", pick(random, "ne ult sle ultsamesign"));
        let definition = match random.u8(..8) {
            0 | 1 => format!("phi %b, {}", [&a, &b, &c].map(String::as_str)[..edges].join(", ")),
            2 => format!("select %c{index}, {a}, {b}"),
            3 => format!("{} {a}", pick(random, "abspoison cttzpoison ctlz ctpop")),
            _ => format!("{} {a}, {b}", pick(random, BINARY)),
        };
        text += &format!("%t{index}:i3 = {definition} {}\n", pick(random, "   (hasExternalUses)"));
        values += &format!(" %t{index} %t{index} %t{index}");
        text += &match random.u8(..6) {
            0 => format!("pc %c{index} 1\n"),
            1 | 2 => format!("blockpc %b {} %c{index} {}\n", random.usize(..edges), random.u8(..2)),
            _ => String::new(),
        };
    }
    text += &format!("infer %t2 {}\n", pick(random, "  (demandedBits=100) (demandedBits=011)"));
    let [a, b] = [(); 2].map(|()| pick(random, &values).replace("%t2", "%t1"));
    match random.bool() {
        true => text + &format!("result {a}\n"),
        false => text + &format!("%r:i3 = {} {a}, {b}\nresult %r\n", pick(random, BINARY)),
    }
}

fn random_replacements(count: usize) -> String {
    let mut random = fastrand::Rng::with_seed(22);
    (0..count).map(|_| random_replacement(&mut random)).collect()
}

/// The positions of the replacements that `simmer verify` refutes.
fn refuted(replacements: &str) -> BTreeSet<usize> {
    let verdicts = run(simmer().args(["verify", "--json", "-"]), replacements).records();
    assert!(verdicts.iter().all(|verdict| verdict["status"] != "error"));
    (0..verdicts.len()).filter(|&index| verdicts[index]["status"] == "invalid").collect()
}

#[test]
fn tgt_refines_src_exactly_where_the_replacement_is_valid() {
    require_llvm(20);
    const COUNT: usize = 600;
    let replacements = random_replacements(COUNT);
    let module = emit(&[], &replacements).success();
    assert_llvm_accepts(&module);
    let interpreter = in_shared("tools/refines.py");

    let folder = tempfile::tempdir().unwrap();
    for (side, other) in [("src", "tgt"), ("tgt", "src")] {
        let functions =
            module.split("\n\n").filter(|function| !function.contains(&format!("@{other}")));
        let text = functions.collect::<Vec<_>>().join("\n\n").replace(&format!("@{side}"), "@f");
        std::fs::write(folder.path().join(side), text).unwrap();
    }
    let mut check = command("python3");
    let output = run(check.arg(interpreter).args(["src", "tgt"]).current_dir(&folder), "").stdout;
    assert!(output.ends_with(" 0 skipped\n"), "{output}");
    let number = |line: &str| line.strip_prefix("WRONG @f")?.split(':').next()?.parse().ok();
    let (wrong, refuted) = (output.lines().filter_map(number).collect(), refuted(&replacements));
    assert_eq!(refuted.symmetric_difference(&wrong).collect::<Vec<_>>(), [&0; 0]);
    assert!((COUNT / 4..COUNT * 7 / 8).contains(&refuted.len()), "{} are refuted", refuted.len());
}

#[test]
fn a_solver_refutes_the_same_replacements() {
    let replacements = random_replacements(40);
    let script = emit(&["--to", "smtlib"], &replacements).success();
    let answers = run(command("cvc5").args(["--lang=smt2", "--incremental"]), &script).success();
    let satisfiable = answers.lines().enumerate().filter(|(_, answer)| *answer == "sat");
    assert_eq!(answers.lines().count(), 40);
    assert_eq!(
        satisfiable.map(|(index, _)| index).collect::<BTreeSet<_>>(),
        refuted(&replacements)
    );
}

#[test]
fn a_lone_spec_defines_its_root_for_a_solver() {
    let script =
        emit(&["--to", "smtlib"], "%x:i8 = var\npc %x 20\n%r = mul %x, 3\ninfer %r").success();
    let script = script + "(get-value (root))";
    let answer = run(command("cvc5").args(["--lang=smt2", "--produce-models"]), &script).success();
    assert_eq!(answer, "sat\n((root #b00111100))\n");
}

#[test]
fn a_plain_replacement_is_plain_ir() {
    let module = emit(
        &["--to", "llvm"],
        "%0:i8 = var (range=[0,100))\n%größe:i8 = var (maybePoison) (maybeUndef)
         %c = ult 9, %0\npc %c 1\n%s = addnuw 1, %0 (hasExternalUses)\n%m = umin %s, %größe
         cand %m %größe",
    );
    let expected = "\
define i8 @src(i8 noundef range(i8 0, 100) %v0, i8 %gr__e) {
  %c = icmp ugt i8 %v0, 9
  call void @llvm.assume(i1 %c)
  %s = add nuw i8 %v0, 1
  %m = call i8 @llvm.umin.i8(i8 %s, i8 %gr__e)
  call void @use.i8(i8 %s)
  ret i8 %m
}

define i8 @tgt(i8 noundef range(i8 0, 100) %v0, i8 %gr__e) {
  %s = add nuw i8 %v0, 1
  call void @use.i8(i8 %s)
  ret i8 %gr__e
}

declare i8 @llvm.umin.i8(i8, i8)
declare void @llvm.assume(i1)
declare void @use.i8(i8)
";
    assert_eq!(module.success(), expected);
}

#[test]
fn each_json_record_stands_alone() {
    let records = emit(&["--json"], "infer 1:i8\ninfer 2:i8").records();
    assert_eq!(records[1]["text"], "define i8 @src() {\n  ret i8 2\n}\n");
}

#[test]
fn llvm_accepts_every_spec_of_souper_and_of_real_code() {
    let data = in_shared("data");
    let mut files = crate::support::files_below(&data.join("souper"), "opt");
    files.extend(crate::support::files_below(&data.join("specs"), "opt"));
    let module = run(simmer().arg("emit").args(&files), "").stdout;
    assert!(module.matches("@src").count() > 700);
    assert_llvm_accepts(&module);
}

#[test]
fn dot_shows_both_sides_and_sketches_have_no_ir() {
    let sketch =
        "%x:i8 = var\n%r = mul %x, 4\ninfer %r\n%k:i8 = reservedconst\n%s = shl %x, %k\nresult %s";
    let dot = emit(&["--to", "dot"], sketch).success();
    for part in ["digraph", "r = mul x, 4", "s = shl x, k", "after: s", "n0 -> n1;"] {
        assert!(dot.contains(part), "{dot}");
    }
    let refused = emit(&["--to", "llvm"], sketch);
    assert_eq!(refused.status, Some(2));
    assert!(refused.stderr.starts_with("-:3:1: error: this is a sketch"), "{}", refused.stderr);
}
