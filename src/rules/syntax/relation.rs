//! The variables that range over the predicates of `icmp` and `fcmp`.

use crate::ir::Predicate;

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
