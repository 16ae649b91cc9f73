//! The language's meaning on concrete inputs, and its complaints.

use super::{Machine, bundled};
use crate::isel::values;
use crate::source::Source;

fn read(declarations: &str) -> Result<Machine, String> {
    let source = Source::new("f", &format!("simmer-machine 1\n{declarations}"));
    Machine::read(&source).map_err(|error| error.summary())
}

/// An instruction on line 2, whose body is on line 3.
fn with_body(body: &str) -> Result<Machine, String> {
    read(&format!("instruction i {{ form out r: reg(8), x: reg(8), y: reg(8) asm \"i\"\n{body} }}"))
}

fn result(body: &str, x: u64, y: u64) -> u64 {
    let instruction = &with_body(body).unwrap().instructions[0];
    let wires = values::Runnable::new(&instruction.datapath.dag).words(&[0, x, y]).unwrap();
    wires[instruction.effect.unwrap().1.index()]
}

#[test]
fn statements_mean_what_they_say() {
    let cases = [
        ("for i in 0..8 { r[7 - i] = x[i] }", 0b1101, 0, 0b1011_0000),
        ("r = x + y * 2 & 0xf", 9, 5, 3),
        ("r = concat(x[0..4], y[4..8])", 0x12, 0x34, 0x23),
        ("r = x << y", 1, 8, 0),
        ("r = x >>s y", 0x80, 200, 0xff),
        ("r = x r[y] = 1", 0, 3, 8),
        ("r = x r[y] = 1", 0, 11, 0),
        ("r = zext(x[y], 8)", 0xff, 9, 0),
        ("if x >u y { r = 1 } else if x == y { r = 2 } else { r = 3 }", 4, 4, 2),
        ("r = x if y[0] { r[2..4] = 0 }", 0xff, 1, 0xf3),
        ("r = select(~(1 < 2) | (3 == 4), x, y)", 1, 2, 2),
        ("r = (sext(x, 100) * sext(y, 100))[92..100]", 0xff, 1, 0xff),
    ];
    for (body, x, y, expected) in cases {
        assert_eq!(result(body, x, y), expected, "{body}");
    }
}

#[test]
fn a_fault_in_a_body_has_its_place_and_cause() {
    let deep = format!("r = {}x", "(".repeat(1000));
    let long = format!("r = x{}", " + x".repeat(1000));
    let cases = [
        ("r = z", "3:5: error: `z` is not declared"),
        ("r = x[0..4]", "3:5: error: expected 8 bits, found 4"),
        ("r = 256", "3:5: error: 256 does not fit in 8 bits"),
        ("r = x >> 1", "3:7: error: write `>>u` for unsigned or `>>s` for signed"),
        ("x = y", "3:1: error: `x` is only an input"),
        ("r = r + 1", "3:5: error: this is undefined here"),
        ("r[8] = 0", "3:3: error: 8..9 is not a part of the bits 0..8"),
        ("if x[0] { r = y }", "`r` is not assigned in full on every path"),
        ("let n = 0 n = 1", "3:11: error: `n` is fixed"),
        ("r = x jump y[0]", "`{label}` and a `jump` statement go together"),
        ("r = 1 / 0", "3:7: error: 1 / 0 is undefined"),
        ("for i in 0..1 << 60 { }", "steps to unroll"),
        (&deep, "nested more than"),
        (&long, "nested more than"),
    ];
    for (body, expected) in cases {
        let error = with_body(body).err().unwrap();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_fault_in_a_declaration_has_its_cause() {
    let one = "instruction i { form inout x: reg(8) asm \"i\" x = f(x) }";
    let cases = [
        (String::new(), "there is no instruction"),
        (format!("function f(v) {{ return f(v) }} {one}"), "never end"),
        (format!("function f(v) {{ return v }} {one} {one}"), "`i r8` is described twice"),
        (one.replace("reg(8)", "reg(7)"), "1, 8, 16, 32 or 64 bits, not 7"),
        (one.replace("reg(8)", "mem(8)"), "needs an `address` declaration"),
        (one.replace("\"i\"", "\"i {y}\""), "`y` is not an operand"),
        (one.replace("\"i\"", "\"i; j\""), "`asm` holds one instruction"),
        (one.replace("f(x)", "~x clobbers rsp"), "other than rsp and rbp"),
        (one.replace("f(x)", "~x feature \"a,+b\""), "feature names"),
        (format!("flags C {}", one.replace("f(x)", "zext(C, 8)")), "must be part of a `compound`"),
        (one.replace("f(x)", "~x").replace("reg(8)", "reg(8), inout y: reg(8)"), "one result"),
    ];
    for (text, expected) in cases {
        let error = read(&text).err().unwrap();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn a_newer_version_is_refused() {
    let error = Machine::read(&Source::new("f", "simmer-machine 2")).err().unwrap();
    assert_eq!(error.message, "this file has version 2; Simmer reads up to 1");
}

#[test]
fn a_text_cut_anywhere_is_read_or_refused_without_a_panic() {
    let text = bundled().text;
    let moves = text.find("# ---- Arithmetic").unwrap();
    let refused = (0..moves)
        .step_by(7)
        .filter(|&end| Machine::read(&Source::new("f", &text[..end])).is_err());
    assert!(refused.count() > 100);
}
