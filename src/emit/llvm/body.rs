//! The lines of one function, with fresh names and the declarations that they need.

use std::collections::BTreeSet;
use std::fmt::Display;

use super::syntax::{Instruction, Operand, declaration, list};
use crate::emit::labels::Namer;
use crate::ir::{Op, Opcode, Shape, Width};

/// A function that is being written.
pub struct Body {
    pub text: String,
    pub declarations: BTreeSet<String>,
    pub namer: Namer,
    /// The label of the block that is being written. The entry block has none.
    pub block: String,
}

impl Body {
    pub fn new(namer: Namer) -> Body {
        Body { text: String::new(), declarations: BTreeSet::new(), namer, block: String::new() }
    }

    pub fn line(&mut self, line: impl Display) {
        self.text += &format!("  {line}\n");
    }

    pub fn label(&mut self, label: &str) {
        self.text += &format!("{label}:\n");
        self.block = label.into();
    }

    /// Calls a function that returns nothing.
    pub fn call(&mut self, name: &str, arguments: &[Operand]) {
        self.declarations.insert(declaration(&format!("void @{name}"), arguments));
        self.line(format_args!("call void @{name}({})", list(arguments)));
    }

    pub fn assume(&mut self, condition: &Operand) {
        self.call("llvm.assume", std::slice::from_ref(condition));
    }

    /// Goes on where `condition` holds, and elsewhere makes a call that never returns.
    pub fn guard(&mut self, condition: &Operand) {
        let [stay, leave] = ["stay", "leave"].map(|stem| self.namer.fresh(stem));
        self.line(format_args!("br {condition}, label %{stay}, label %{leave}"));
        self.label(&leave);
        self.call("leave", &[]);
        self.line("unreachable");
        self.label(&stay);
    }

    /// Writes an operation that has the width of its last operand, or is a comparison.
    pub fn temporary(&mut self, stem: &str, code: Opcode, operands: &[&Operand]) -> Operand {
        let is_test = code.shape() == Shape::Compare;
        let width = if is_test { Width::BOOL } else { operands[operands.len() - 1].ty };
        let result = Operand::named(width, &self.namer.fresh(stem));
        self.define(&result, code.into(), operands);
        result
    }

    /// Writes the instruction that gives `result`.
    pub fn define(&mut self, result: &Operand, op: Op, operands: &[&Operand]) {
        let (instruction, mut pair) =
            (Instruction::canonical(op, result.ty, operands), String::new());
        self.declarations.extend(instruction.declaration());
        let (call, text) = instruction.text(|| {
            pair = format!("%{}", self.namer.fresh("pair"));
            pair.clone()
        });
        if let Some(call) = call {
            self.line(format_args!("{pair} = {call}"));
        }
        self.line(format_args!("{} = {text}", result.text));
    }
}
