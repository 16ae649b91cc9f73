//! The infix sign of each operation.

use crate::ir::Opcode;

const SIGNS: [(&str, Opcode); 19] = [
    ("+", Opcode::Add),
    ("-", Opcode::Sub),
    ("*", Opcode::Mul),
    ("/u", Opcode::UDiv),
    ("/s", Opcode::SDiv),
    ("%u", Opcode::URem),
    ("%s", Opcode::SRem),
    ("&", Opcode::And),
    ("|", Opcode::Or),
    ("^", Opcode::Xor),
    ("<<", Opcode::Shl),
    (">>u", Opcode::LShr),
    (">>s", Opcode::AShr),
    ("==", Opcode::Eq),
    ("!=", Opcode::Ne),
    ("<u", Opcode::Ult),
    ("<=u", Opcode::Ule),
    ("<s", Opcode::Slt),
    ("<=s", Opcode::Sle),
];

pub fn sign_of(code: Opcode) -> Option<&'static str> {
    SIGNS.iter().find(|entry| entry.1 == code).map(|entry| entry.0)
}

/// The operation that a sign stands for, and whether its operands change places, as for `>u`.
pub fn operation_of(sign: &str) -> Option<(Opcode, bool)> {
    let find = |sign: &str| SIGNS.iter().find(|entry| entry.0 == sign).map(|entry| entry.1);
    let mirrored = || find(&format!("<{}", sign.strip_prefix('>')?));
    (find(sign).map(|code| (code, false))).or_else(|| mirrored().map(|code| (code, true)))
}
