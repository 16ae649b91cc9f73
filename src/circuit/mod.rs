//! The one graph of shared gates, in which specs, rules, facts and searches state their goals.
//!
//! A gate is one of the primitives of [`crate::semantics::BitVec`], and every other operation is
//! built from its meaning. Equal gates are shared and constants are folded, so two sides that compute
//! alike often end in the same wire. [`crate::prove`] decides goals.
//!
//! A shift by the width or more and a division by zero give some value, on which no goal may depend.

mod cone;
mod failure;
mod logic;
mod shortcuts;
mod simulate;
mod term;
#[cfg(test)]
mod tests;

use std::cell::RefCell;

pub use cone::Cone;
pub use failure::Failure;
use rustc_hash::FxHashMap;
pub use simulate::{Point, Simulator};
pub use term::Term;

use crate::ir::{Bits, Opcode, Width};
use crate::semantics::{self, Widths, Word};

/// The output of a gate. A truth is one bit wide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire {
    index: u32,
    pub width: Width,
}

impl Wire {
    pub fn width(self) -> u32 {
        self.width.bits()
    }

    /// Its position in the circuit, which is after those of its inputs.
    pub fn index(self) -> usize {
        self.index as usize
    }
}

/// Bits, and whether they are poison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    pub bits: Wire,
    pub poison: Wire,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    Variable,
    /// The constant at this place in the circuit's list.
    Constant(u32),
    /// A primitive. Operands beyond its arity repeat the last, and a constant comes second.
    Op(Opcode, [Wire; 3]),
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
        match self {
            Self::Variable | Self::Constant(_) => self,
            Self::Op(code, operands) => Self::Op(code, operands.map(f)),
            Self::Opaque { tag, operands, value } => {
                Self::Opaque { tag, value: f(value), operands: operands.map(f) }
            }
        }
    }

    pub fn inputs(self) -> impl Iterator<Item = Wire> {
        let inputs = match self {
            Self::Variable | Self::Constant(_) => None,
            Self::Op(_, operands) => Some(operands),
            Self::Opaque { operands: [a, b], value, .. } => Some([a, b, value]),
        };
        inputs.into_iter().flatten()
    }
}

/// A primitive on numbers.
fn compute(code: Opcode, widths: Widths, operands: [Bits; 3]) -> Bits {
    if widths.operand.is_narrow() && widths.result.is_narrow() {
        let words = operands.map(Word::low_word);
        return Bits::from(semantics::compute(code.into(), widths, words.each_ref()).0);
    }
    semantics::compute(code.into(), widths, operands.each_ref()).0
}

/// Fills the places beyond an operation's arity.
fn padded<T: Copy>(operands: &[T]) -> [T; 3] {
    [0, 1, 2].map(|index: usize| operands[index.min(operands.len() - 1)])
}

/// A growing graph of gates, each after its inputs. Methods take `&self` so that calls can nest.
#[derive(Default)]
pub struct Circuit {
    graph: RefCell<Graph>,
    is_verbatim: bool,
}

#[derive(Default)]
struct Graph {
    gates: Vec<(Wire, Gate)>,
    constants: Vec<Bits>,
    shared: FxHashMap<(Gate, Width), Wire>,
    words: FxHashMap<(u64, Width), Wire>,
    wide_constants: FxHashMap<(Bits, Width), Wire>,
}

fn push(gates: &mut Vec<(Wire, Gate)>, gate: Gate, width: Width) -> Wire {
    let wire = Wire { index: gates.len() as u32, width };
    gates.push((wire, gate));
    wire
}

impl Circuit {
    /// A circuit that takes no shortcuts in arithmetic, for a formula that another solver checks.
    pub fn verbatim() -> Circuit {
        Circuit { is_verbatim: true, ..Circuit::default() }
    }

    /// The number of gates so far.
    pub fn size(&self) -> usize {
        self.graph.borrow().gates.len()
    }

    pub fn gate(&self, wire: Wire) -> Gate {
        self.graph.borrow().gates[wire.index()].1
    }

    /// The operands of `wire`, if it is the primitive `code`.
    pub fn operands(&self, wire: Wire, code: Opcode) -> Option<[Wire; 3]> {
        match self.gate(wire) {
            Gate::Op(own, operands) if own == code => Some(operands),
            _ => None,
        }
    }

    fn intern(&self, gate: Gate, width: Width) -> Wire {
        let Graph { gates, shared, .. } = &mut *self.graph.borrow_mut();
        *shared.entry((gate, width)).or_insert_with(|| push(gates, gate, width))
    }

    /// Adds a primitive, unless wires that are there already do its work.
    fn primitive(&self, code: Opcode, operands: &[Wire], width: Width) -> Wire {
        let mut operands = padded(operands);
        if operands.iter().all(|&operand| self.is_constant(operand)) {
            let widths = Widths { operand: operands[1].width, result: width };
            let numbers = operands.map(|x| self.constant_of(x).unwrap_or_default());
            return self.constant(width.bits(), compute(code, widths, numbers));
        }
        let ([a, b, _], rank) = (operands, |x| (self.is_constant(x), x));
        if code.is_commutative() && rank(b) < rank(a) {
            operands = [b, a, a];
        }
        let is_kept = self.is_verbatim && operands[0].width != Width::BOOL;
        let shortcut = if is_kept { None } else { self.shortcut(code, operands, width) };
        shortcut.unwrap_or_else(|| self.intern(Gate::Op(code, operands), width))
    }

    pub fn variable(&self, width: u32) -> Wire {
        push(&mut self.graph.borrow_mut().gates, Gate::Variable, Width::of(width))
    }

    /// `bits`, cut to the width.
    pub fn constant(&self, width: u32, bits: Bits) -> Wire {
        let width = Width::of(width);
        let Graph { gates, constants, words, wide_constants, .. } = &mut *self.graph.borrow_mut();
        let add = || {
            constants.push(bits & width.mask());
            push(gates, Gate::Constant(constants.len() as u32 - 1), width)
        };
        match width.is_narrow() {
            true => *words.entry((bits.low_word() & u64::mask(width), width)).or_insert_with(add),
            false => *wide_constants.entry((bits & width.mask(), width)).or_insert_with(add),
        }
    }

    pub fn is_constant(&self, wire: Wire) -> bool {
        matches!(self.gate(wire), Gate::Constant(_))
    }

    pub fn constant_of(&self, wire: Wire) -> Option<Bits> {
        let Gate::Constant(place) = self.gate(wire) else { return None };
        Some(self.graph.borrow().constants[place as usize])
    }

    /// Marks `value` as a function of `operands` that the prover should first try to do without.
    pub fn opaque(&self, tag: u8, operands: [Wire; 2], value: Wire) -> Wire {
        match self.is_constant(value) {
            true => value,
            false => self.intern(Gate::Opaque { tag, operands, value }, value.width),
        }
    }

    /// `output` with the first wire of each pair replaced by the second.
    pub fn substitute(&self, output: Wire, pairs: &[(Wire, Wire)]) -> Wire {
        let pairs: FxHashMap<Wire, Wire> = pairs.iter().copied().collect();
        self.rewrite(&[output], |old, new| pairs.get(&old).copied().unwrap_or(new))[0]
    }

    /// Builds `outputs` again, inputs first. `replace` is given each wire and its gate on the new
    /// inputs, and says what stands for it.
    pub fn rewrite(
        &self,
        outputs: &[Wire],
        mut replace: impl FnMut(Wire, Wire) -> Wire,
    ) -> Vec<Wire> {
        let mut changed = FxHashMap::default();
        for (wire, gate) in self.cone(outputs) {
            let rebuilt = match gate.map(|input| changed.get(&input).copied().unwrap_or(input)) {
                mapped if mapped == gate => wire,
                Gate::Op(code, operands) => self.primitive(code, &operands, wire.width),
                Gate::Opaque { tag, operands, value } => self.opaque(tag, operands, value),
                Gate::Variable | Gate::Constant(_) => wire,
            };
            let image = replace(wire, rebuilt);
            if image != wire {
                changed.insert(wire, image);
            }
        }
        outputs.iter().map(|output| *changed.get(output).unwrap_or(output)).collect()
    }
}
