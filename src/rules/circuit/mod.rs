//! Formulas over bit-vectors, as graphs that can be run on numbers, run on batches or given to Z3.
//!
//! Every gate is an operation of the core, and means what [`crate::semantics`] says. Equal gates are
//! shared and constants are folded, so two sides that compute alike often end in the same wire.

mod cases;
mod logic;
mod search;
mod simulate;
mod solver;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
pub use simulate::{Point, Simulator};

use crate::ir::{Bits, Flags, Op, Opcode, Width};
use crate::semantics::{self, Widths};

/// The output of a gate. A truth is one bit wide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire {
    index: u32,
    width: Width,
}

impl Wire {
    pub fn width(self) -> u32 {
        self.width.bits()
    }
}

/// Bits, and whether they are poison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    pub bits: Wire,
    pub poison: Wire,
}

/// An operation on values. Operands beyond its arity repeat the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Call {
    op: Op,
    result: Width,
    operands: [Value; 3],
}

impl Call {
    fn widths(&self) -> Widths {
        Widths { operand: self.operands[1].bits.width, result: self.result }
    }

    /// The core's meaning of the call, given the bits and the truths of wires.
    fn meaning<V: semantics::BitVec>(
        &self,
        bits: impl Fn(Wire) -> V,
        truth: impl Fn(Wire) -> V::Bool,
    ) -> (semantics::Value<V>, V::Bool) {
        let operands =
            self.operands.map(|x| semantics::Value { bits: bits(x.bits), poison: truth(x.poison) });
        semantics::meaning(self.op, self.widths(), &operands.each_ref())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Gate {
    Variable(u32),
    Constant(Bits),
    /// The bits of an operation with no flags, on operands that are not poison.
    Bits(Opcode, [Wire; 3]),
    Poison(Call),
    Ub(Call),
    /// The wire `value`, which is some function, named by `tag`, of the two operands.
    Opaque {
        tag: u8,
        operands: [Wire; 2],
        value: Wire,
    },
}

impl Gate {
    /// The same gate on other wires.
    fn map(self, mut f: impl FnMut(Wire) -> Wire) -> Self {
        let mut remap = |call: Call| Call {
            operands: call.operands.map(|x| Value { bits: f(x.bits), poison: f(x.poison) }),
            ..call
        };
        match self {
            Self::Variable(_) | Self::Constant(_) => self,
            Self::Poison(call) => Self::Poison(remap(call)),
            Self::Ub(call) => Self::Ub(remap(call)),
            Self::Bits(code, operands) => Self::Bits(code, operands.map(f)),
            Self::Opaque { tag, operands, value } => {
                Self::Opaque { tag, value: f(value), operands: operands.map(f) }
            }
        }
    }

    fn for_each_input(self, mut visit: impl FnMut(Wire)) {
        self.map(|wire| {
            visit(wire);
            wire
        });
    }

    /// The output, given those of earlier gates. `input` gives a variable's own.
    fn evaluate(self, wire: Wire, input: impl Fn(Wire) -> Bits) -> Bits {
        let truth = |wire| !input(wire).is_zero();
        match self {
            Self::Variable(_) => input(wire),
            Self::Constant(bits) => bits,
            Self::Bits(code, operands) => {
                let widths = Widths { operand: operands[1].width, result: wire.width };
                semantics::compute(code.into(), widths, operands.map(&input).each_ref()).0
            }
            Self::Poison(call) => Bits::from(call.meaning(&input, truth).0.poison),
            Self::Ub(call) => Bits::from(call.meaning(&input, truth).1),
            Self::Opaque { value, .. } => input(value),
        }
    }
}

/// A growing graph of gates, each after its inputs. Methods take `&self` so that calls can nest.
#[derive(Default)]
pub struct Circuit {
    gates: RefCell<Vec<(Wire, Gate)>>,
    shared: RefCell<FxHashMap<(Gate, Width), Wire>>,
}

/// Fills the places beyond an operation's arity.
fn padded<T: Copy>(operands: &[T]) -> [T; 3] {
    [0, 1, 2].map(|index: usize| operands[index.min(operands.len() - 1)])
}

impl Circuit {
    fn gate(&self, wire: Wire) -> Gate {
        self.gates.borrow()[wire.index as usize].1
    }

    fn intern(&self, gate: Gate, width: Width) -> Wire {
        *self.shared.borrow_mut().entry((gate, width)).or_insert_with(|| {
            let mut gates = self.gates.borrow_mut();
            let wire = Wire { index: gates.len() as u32, width };
            gates.push((wire, gate));
            wire
        })
    }

    /// Adds a gate that has inputs, unless a wire that is there already does its work.
    fn add_gate(&self, gate: Gate, width: Width) -> Wire {
        let mut is_constant = true;
        gate.for_each_input(|input| is_constant &= self.constant_of(input).is_some());
        if is_constant {
            let unnamed = Wire { index: u32::MAX, width };
            return self.constant(
                width.bits(),
                gate.evaluate(unnamed, |x| self.constant_of(x).unwrap_or_default()),
            );
        }
        match gate {
            Gate::Bits(code, [a, b, _]) if code.is_commutative() && b < a => {
                self.add_gate(Gate::Bits(code, [b, a, a]), width)
            }
            Gate::Bits(code, operands) => {
                self.shortcut(code, operands).unwrap_or_else(|| self.intern(gate, width))
            }
            _ => self.intern(gate, width),
        }
    }

    pub fn variable(&self, width: u32) -> Wire {
        let serial = self.gates.borrow().len() as u32;
        self.intern(Gate::Variable(serial), Width::of(width))
    }

    /// `bits`, cut to the width.
    pub fn constant(&self, width: u32, bits: Bits) -> Wire {
        let width = Width::of(width);
        self.intern(Gate::Constant(bits & width.mask()), width)
    }

    pub fn constant_of(&self, wire: Wire) -> Option<Bits> {
        match self.gates.borrow()[wire.index as usize].1 {
            Gate::Constant(bits) => Some(bits),
            _ => None,
        }
    }

    /// The bits of an operation whose result has the given width.
    fn bits_of(&self, code: Opcode, operands: &[Wire], width: u32) -> Wire {
        self.add_gate(Gate::Bits(code, padded(operands)), Width::of(width))
    }

    /// An instruction's value, and whether running it is undefined behaviour.
    pub fn apply(&self, op: Op, operands: &[Value], width: u32) -> (Value, Wire) {
        if op.code == Opcode::Mul && !op.flags.is_empty() {
            return (self.product_with_flags(op.flags, operands, width), self.truth(false));
        }
        let call = Call { op, result: Width::of(width), operands: padded(operands) };
        let bits =
            self.bits_of(op.code, &operands.iter().map(|x| x.bits).collect::<Vec<_>>(), width);
        let ub = if op.code.is_division() {
            self.add_gate(Gate::Ub(call), Width::BOOL)
        } else {
            self.truth(false)
        };
        (Value { bits, poison: self.add_gate(Gate::Poison(call), Width::BOOL) }, ub)
    }

    /// An overflow test takes a product of twice the width. As a gate of its own it can be
    /// simplified, or hidden from the solver, while the operands' poison stays in sight.
    fn product_with_flags(&self, flags: Flags, operands: &[Value], width: u32) -> Value {
        let (plain, _) = self.apply(Opcode::Mul.into(), operands, width);
        let tests = [(Flags::NSW, Opcode::SMulOverflow), (Flags::NUW, Opcode::UMulOverflow)];
        let promised = tests.into_iter().filter(|&(flag, _)| flags.contains(flag));
        let wraps = promised.map(|(_, test)| self.op(test, [operands[0].bits, operands[1].bits]));
        Value { poison: self.or(plain.poison, self.any(wraps)), ..plain }
    }

    /// Marks `value` as a function of `operands` that the solver should first try to do without.
    pub fn opaque(&self, tag: u8, operands: [Wire; 2], value: Wire) -> Wire {
        self.add_gate(Gate::Opaque { tag, operands, value }, value.width)
    }

    /// The gates that `outputs` depend on, in order; without the insides of opaque ones if `outside`.
    fn cone(&self, outputs: &[Wire], outside: bool) -> Vec<(Wire, Gate)> {
        let (mut waiting, mut cone) =
            (BinaryHeap::from(outputs.to_vec()), Vec::<(Wire, Gate)>::new());
        while let Some(wire) = waiting.pop() {
            if cone.last().is_some_and(|last| last.0 == wire) {
                continue;
            }
            let gate = self.gate(wire);
            match gate {
                Gate::Opaque { operands, .. } if outside => waiting.extend(operands),
                _ => gate.for_each_input(|input| waiting.push(input)),
            }
            cone.push((wire, gate));
        }
        cone.reverse();
        cone
    }

    /// The variables that a wire depends on.
    pub fn variables(&self, output: Wire) -> Vec<Wire> {
        self.variables_of(&[output])
    }

    fn variables_of(&self, outputs: &[Wire]) -> Vec<Wire> {
        let gates = self.cone(outputs, false).into_iter();
        gates.filter(|(_, gate)| matches!(gate, Gate::Variable(_))).map(|(wire, _)| wire).collect()
    }

    /// `output` with the first wire of each pair replaced by the second.
    pub fn substitute(&self, output: Wire, pairs: &[(Wire, Wire)]) -> Wire {
        let mut image: FxHashMap<Wire, Wire> = pairs.iter().copied().collect();
        for (wire, gate) in self.cone(&[output], false) {
            let mapped = gate.map(|input| image.get(&input).copied().unwrap_or(input));
            if mapped != gate && !image.contains_key(&wire) {
                image.insert(wire, self.add_gate(mapped, wire.width));
            }
        }
        image.get(&output).copied().unwrap_or(output)
    }
}
