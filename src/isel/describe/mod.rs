//! The machine description language: from its text to what each instruction computes.

mod bitwise;
mod build;
mod evaluate;
mod execute;
mod expand;
mod parse;
#[cfg(test)]
mod tests;

use super::datapath::{Datapath, Input, Wire};
use super::interface::Interface;
use crate::source::{Diagnostic, Source};

/// The instructions of a description.
pub struct Machine {
    pub flags: Vec<String>,
    pub instructions: Vec<Instruction>,
}

/// One form of an instruction at one width, or a compound of two.
pub struct Instruction {
    pub interface: Interface,
    pub datapath: Datapath,
    /// The only memory that it touches.
    pub memory: Vec<MemoryOperand>,
    /// `None` where it only sets flags.
    pub effect: Option<(Effect, Wire)>,
    /// Each flag afterwards; `None` is undefined.
    pub flags: Vec<Option<Wire>>,
    /// Where this is false the instruction may do anything.
    pub requires: Wire,
    /// Where this is true a pattern must be defined.
    pub ordinary: Wire,
}

pub struct MemoryOperand {
    pub address: Wire,
    pub width: u32,
    pub is_read: bool,
}

/// What becomes of an instruction's result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It goes to the operand with this index.
    Register(usize),
    /// It goes to the memory operand with this index.
    Store(usize),
    /// It says whether the jump is taken.
    Jump,
}

impl Machine {
    pub fn read(source: &Source) -> Result<Machine, Diagnostic> {
        let machine = parse::parse(&source.text).and_then(|parsed| expand::expand(&parsed));
        machine.map_err(|fault| source.locate(fault))
    }
}

/// The bundled description of x86-64.
pub fn bundled() -> Source {
    Source::new("x86-64.machine", include_str!("../../../machines/x86-64.machine"))
}

impl Instruction {
    /// Whether IR can express it: IR has no flags, so it must have a result that reads none.
    pub fn stands_alone(&self) -> bool {
        self.effect.is_some_and(|(_, result)| {
            let inputs = self.datapath.cone(&[result, self.requires, self.ordinary]).inputs;
            !inputs.iter().any(|input| matches!(input, Input::Flag(_)))
        })
    }
}
