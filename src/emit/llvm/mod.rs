//! Writing a spec as the LLVM function `@src`, and its right side as `@tgt`.
//!
//! `@tgt` refines `@src` where the replacement is valid. Inputs and blocks become parameters,
//! conditions and facts become `llvm.assume`, a phi gets real control flow, a value with external
//! uses is passed to `@use.iN`, and the result is masked by its demanded bits.

mod body;
mod function;
mod inputs;
mod need;
pub mod syntax;

use std::collections::BTreeSet;
use std::fmt;

pub use inputs::needs_instructions;

use super::labels::Labels;
use crate::ir::{Names, Rhs, Spec};
use crate::semantics::Program;
use function::Side;

/// How `@src` states its path conditions and blockpcs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Conditions {
    #[default]
    Assumes,
    /// Branches that leave where a condition fails, with a call on each edge of a phi to keep the
    /// edges apart. That is closer to real code, but `@tgt` does not refine it.
    Branches,
}

/// The text of an LLVM module.
#[derive(Default)]
pub struct Module {
    conditions: Conditions,
    /// The definitions, in the order in which they were added.
    functions: Vec<String>,
    declarations: BTreeSet<String>,
}

impl Module {
    pub fn new(conditions: Conditions) -> Module {
        Module { conditions, ..Module::default() }
    }

    /// Adds `@src`, and `@tgt` if there is a right side, with `suffix` after both names.
    /// Neither side may be a sketch.
    pub fn add(&mut self, spec: &Spec, rhs: Option<&Rhs>, names: &Names, suffix: &str) {
        let program = rhs.map_or_else(|| Program::of_spec(spec), |rhs| Program::new(spec, rhs));
        let labels = Labels::new(program.dag(), names);
        let sides = [(Side::Source(self.conditions), "src"), (Side::Target, "tgt")];
        for (side, name) in sides.into_iter().take(1 + usize::from(rhs.is_some())) {
            let body = function::write(&program, &labels, side, &format!("{name}{suffix}"));
            self.functions.push(body.text);
            self.declarations.extend(body.declarations);
        }
    }

    /// Goes on with the functions of `other`, whose names must differ from those before. Gives the
    /// text of the earlier functions, which are not kept.
    pub fn stream(&mut self, other: Module) -> String {
        self.declarations.extend(other.declarations);
        let earlier = std::mem::replace(&mut self.functions, other.functions);
        earlier.into_iter().map(|function| function + "\n").collect()
    }
}

impl fmt::Display for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.functions.join("\n"))?;
        if !self.declarations.is_empty() {
            writeln!(f)?;
        }
        self.declarations.iter().try_for_each(|declaration| writeln!(f, "{declaration}"))
    }
}
