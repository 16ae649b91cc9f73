//! An operation that has only a row and a meaning, `clmul`, is known to every tool.

use crate::support::{LLVM_MAJOR, command, require_llvm, run, simmer};

const PLUGIN: &str = env!("CARGO_BIN_EXE_simmer-plugin");

fn function(other: &str) -> String {
    require_llvm(22);
    format!(
        "target triple = \"x86_64-unknown-linux-gnu\"
        define i8 @f(i8 noundef %x, i8 noundef %y) {{
          %r = call i8 @llvm.clmul.i8(i8 %x, i8 {other})
          ret i8 %r
        }}"
    )
}

/// LLVM does not fold it, so its code generator gives the values.
#[test]
fn it_computes_what_llvm_does() {
    let spec = "%x:i8 = var\n%y:i8 = var\n%r = clmul %x, %y\ninfer %r";
    for (x, y) in [(3, 7), (0x5b, 0xc6), (0xff, 0xff)] {
        let main = format!(
            "define i32 @main() {{ %r = call i8 @f(i8 {x}, i8 {y})
              %status = zext i8 %r to i32
              ret i32 %status }}"
        );
        let body = function("%y").split_once('\n').unwrap().1.to_owned();
        let status = run(command("lli").arg("-"), &(body + &main)).status.unwrap();
        let inputs = format!("x={x},y={y}");
        let ours = run(simmer().args(["eval", "--json", "-", &inputs]), spec).records();
        assert_eq!(ours[0]["value"], status.to_string());
    }
}

#[test]
fn the_pass_replaces_it() {
    let mut opt = command("opt");
    opt.args(["-load-pass-plugin", PLUGIN, "-passes=simmer", "-S"]);
    assert!(run(&mut opt, &function("4")).success().contains("shl i8 %x, 2"));
}

#[test]
fn a_rule_makes_it_only_where_llvm_has_it() {
    let rule = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&rule, "%s = shl i8 %x, 1\n%r = xor %s, %x\n=>\n%r = clmul %x, 3").unwrap();
    let mut opt = command("opt");
    opt.args(["-load-pass-plugin", PLUGIN, "-passes=simmer", "-S"]).env("SIMMER_MODE", "cached");
    let module = "define i8 @f(i8 noundef %x) { %s = shl i8 %x, 1  %r = xor i8 %s, %x  ret i8 %r }";
    let done = run(opt.env("SIMMER_RULES", rule.path()), module);
    assert_eq!((done.stdout.contains("clmul"), &*done.stderr), (LLVM_MAJOR >= 22, ""));
}

#[test]
fn synth_finds_it() {
    let spec =
        "%x:i4 = var\n%a = shl %x, 1\n%b = shl %x, 3\n%c = xor %a, %b\n%r = xor %c, %x\ninfer %r";
    let arguments = ["synth", "--ignore-cost", "--from-inputs", "--max-insts", "1", "-"];
    assert!(run(simmer().args(arguments), spec).success().contains("clmul %x, 11"));
}

#[test]
fn rules_prove_it() {
    let verify = |constant| {
        let rule = format!("%r = clmul %x, {constant}\n=>\n%s = shl %x, 1\n%r = xor %s, %x");
        run(simmer().args(["rule", "verify", "--max-width", "8", "-"]), &rule).status
    };
    assert_eq!([verify(3), verify(5)], [Some(0), Some(1)]);
}

#[test]
fn the_selector_selects_it() {
    let machine = "simmer-machine 1 instruction carryless {
        form inout x: reg(8), y: reg(8) asm \"carryless {y}, {x}\" x = clmul(x, y) }";
    let library = tempfile::NamedTempFile::new().unwrap();
    run(simmer().args(["isel", "synth", "-", "-o"]).arg(library.path()), machine).success();
    let mut opt = command("opt");
    opt.args(["-load-pass-plugin", PLUGIN, "-passes=simmer-isel", "-S"]);
    let selected = run(opt.env("SIMMER_ISEL_LIBRARY", library.path()), &function("%y")).success();
    assert!(selected.contains("asm \"carryless"), "{selected}");
}
