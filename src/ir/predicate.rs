//! The predicates of `icmp` and `fcmp`.

use super::Opcode;

/// The outcomes for which a comparison is true. For `fcmp` the code is LLVM's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Predicate(pub u8);

const INTEGER_NAMES: [(&str, &str, u8); 10] = [
    ("eq", "==", 1),
    ("ne", "!=", 6),
    ("ugt", "u>", 2),
    ("uge", "u>=", 3),
    ("ult", "u<", 4),
    ("ule", "u<=", 5),
    ("sgt", ">", 10),
    ("sge", ">=", 11),
    ("slt", "<", 12),
    ("sle", "<=", 13),
];

const FLOAT_NAMES: [&str; 16] = [
    "false", "oeq", "ogt", "oge", "olt", "ole", "one", "ord", "uno", "ueq", "ugt", "uge", "ult",
    "ule", "une", "true",
];

/// The core's comparisons. It has no `>` or `>=`: those exchange their operands.
const COMPARISONS: [(Opcode, Predicate); 6] = [
    (Opcode::Eq, Predicate::EQ),
    (Opcode::Ne, Predicate::NE),
    (Opcode::Ult, Predicate(4)),
    (Opcode::Ule, Predicate(5)),
    (Opcode::Slt, Predicate(12)),
    (Opcode::Sle, Predicate(13)),
];

impl Predicate {
    pub const EQUAL: u8 = 1;
    pub const GREATER: u8 = 2;
    pub const LESS: u8 = 4;
    /// For `icmp`, the order is signed. For `fcmp`, a NaN makes the comparison true.
    pub const SIGNED_OR_UNORDERED: u8 = 8;

    pub const EQ: Self = Self(Self::EQUAL);
    pub const NE: Self = Self(Self::LESS | Self::GREATER);

    /// Every predicate of `fcmp`, or of `icmp`, in the order of LLVM's enumeration.
    pub fn all(float: bool) -> Vec<Self> {
        if float {
            (0..16).map(Self).collect()
        } else {
            INTEGER_NAMES.iter().map(|entry| Self(entry.2)).collect()
        }
    }

    pub fn from_name(name: &str, float: bool) -> Option<Self> {
        Self::all(float).into_iter().find(|predicate| predicate.name(float) == name)
    }

    /// The spelling in an instruction, such as `ult`.
    pub fn name(self, float: bool) -> &'static str {
        if float { FLOAT_NAMES[usize::from(self.0)] } else { self.integer_entry().0 }
    }

    /// The spelling in a precondition, such as `u<`.
    pub fn symbol(self) -> &'static str {
        self.integer_entry().1
    }

    fn integer_entry(self) -> (&'static str, &'static str, u8) {
        *INTEGER_NAMES.iter().find(|entry| entry.2 == self.0).expect("a predicate of icmp")
    }

    pub fn has(self, outcome: u8) -> bool {
        self.0 & outcome != 0
    }

    /// Whether this predicate of `icmp` is one of the four unsigned orders.
    pub fn is_unsigned(self) -> bool {
        !self.has(Self::SIGNED_OR_UNORDERED) && self != Self::EQ && self != Self::NE
    }

    /// The predicate that gives the same answer with the operands exchanged.
    pub fn swapped(self) -> Self {
        let orders = Self::LESS | Self::GREATER;
        if self.has(Self::LESS) == self.has(Self::GREATER) { self } else { Self(self.0 ^ orders) }
    }

    /// The predicate that gives the opposite answer.
    pub fn inverse(self, float: bool) -> Self {
        Self(self.0 ^ if float { 15 } else { 7 })
    }

    /// The predicate of an operation that is a comparison.
    pub fn of(code: Opcode) -> Option<Self> {
        COMPARISONS.iter().find(|pair| pair.0 == code).map(|pair| pair.1)
    }

    /// The core's operation for this predicate of `icmp`, and whether it exchanges the operands.
    pub fn opcode(self) -> (Opcode, bool) {
        let find = |wanted| COMPARISONS.iter().find(|pair| pair.1 == wanted).map(|pair| pair.0);
        let exchanged = || (find(self.swapped()).expect("a predicate of icmp"), true);
        find(self).map_or_else(exchanged, |code| (code, false))
    }
}
