//! The predicates of `icmp` and `fcmp`, and the variables that range over them.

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
}

/// The relation of a comparison instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Fixed(Predicate),
    /// An entry of `Rule::relations`, under `reverse(..)` and `inverse(..)` as marked.
    Variable {
        index: usize,
        swapped: bool,
        inverted: bool,
    },
}

impl Relation {
    /// The relation with its operands exchanged.
    pub fn swapped(self) -> Self {
        match self {
            Self::Fixed(predicate) => Self::Fixed(predicate.swapped()),
            Self::Variable { index, swapped, inverted } => {
                Self::Variable { index, swapped: !swapped, inverted }
            }
        }
    }

    /// The opposite relation.
    pub fn inverse(self, float: bool) -> Self {
        match self {
            Self::Fixed(predicate) => Self::Fixed(predicate.inverse(float)),
            Self::Variable { index, swapped, inverted } => {
                Self::Variable { index, swapped, inverted: !inverted }
            }
        }
    }

    /// The predicate that this stands for, given those of the variables.
    pub fn predicate(self, float: bool, variable: impl FnOnce(usize) -> Predicate) -> Predicate {
        match self {
            Self::Fixed(predicate) => predicate,
            Self::Variable { index, swapped, inverted } => {
                let plain = variable(index);
                let turned = if swapped { plain.swapped() } else { plain };
                if inverted { turned.inverse(float) } else { turned }
            }
        }
    }
}
