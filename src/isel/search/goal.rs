//! One value that an instruction computes, to be expressed in IR: its result, or an address.
//!
//! A goal does not know whether a leaf is a register or was loaded, so the register and memory
//! forms of an instruction have equal goals, and share one search and its proofs.

use std::collections::BTreeSet;

use crate::ir::{Dag, Node, NodeId, Opcode};
use crate::isel::datapath::{Input, Wire};
use crate::isel::describe::Instruction;
use crate::isel::interface::{Encoding, Kind, low_bits};
use crate::isel::pattern::INTRINSICS;
use crate::isel::values::Runnable;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Leaf {
    pub width: u32,
    /// For an immediate that cannot take every value.
    pub encoding: Option<Encoding>,
    /// Set in an address only.
    pub is_pointer: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Goal {
    pub leaves: Vec<Leaf>,
    /// The leaves, then what `requires` and `ordinary` need, then the rest.
    pub dag: Dag,
    pub result: NodeId,
    pub requires: NodeId,
    pub ordinary: NodeId,
    /// The numbers that its description spells out: all, and those that the result needs.
    pub hints: BTreeSet<u64>,
    result_hints: BTreeSet<u64>,
}

/// What goals must share to be searched together.
#[derive(PartialEq, Eq, Hash)]
pub struct Signature<'a> {
    leaves: &'a [Leaf],
    width: u32,
    domain: (&'a [Node], NodeId, NodeId),
    rare: Vec<Opcode>,
}

impl Goal {
    /// The goal for a wire, and what its leaves stand for. An address starts from a pointer.
    pub fn new(instruction: &Instruction, wire: Wire, is_address: bool) -> (Goal, Vec<Input>) {
        let datapath = &instruction.datapath;
        let domain = [instruction.ordinary, instruction.requires];
        let is_result = instruction.effect.is_some_and(|(_, result)| result == wire);
        let [ordinary, requires] = if is_result { domain } else { [datapath.always(); 2] };
        let cone = datapath.cone(&[wire, ordinary, requires]);
        let leaves = cone.inputs.iter().zip(cone.dag.nodes()).map(|(input, node)| {
            let width = node.width.bits();
            let operand = match input {
                Input::Operand(index) => Some(&instruction.interface.operands[*index]),
                _ => None,
            };
            let encoding = operand.and_then(|operand| operand.encoding());
            Leaf {
                width,
                encoding: encoding.filter(|&e| *e != Encoding::Signed(width)).cloned(),
                is_pointer: is_address && operand.is_some_and(|o| o.kind == Kind::Pointer),
            }
        });
        let goal = Goal {
            leaves: leaves.collect(),
            hints: datapath.mentioned_in(&cone.dag),
            result_hints: datapath.mentioned_in(&datapath.cone(&[wire]).dag),
            result: cone.roots[0],
            ordinary: cone.roots[1],
            requires: cone.roots[2],
            dag: cone.dag,
        };
        (goal, cone.inputs)
    }

    pub fn width(&self) -> u32 {
        self.dag[self.result].width.bits()
    }

    pub fn is_address(&self) -> bool {
        self.leaves.iter().any(|leaf| leaf.is_pointer)
    }

    /// The operations that are tried only because the description has them, or one like them.
    pub fn rare_operations(&self) -> Vec<Opcode> {
        let has = |code: Opcode| {
            let is_like = |own: Opcode| own == code || own.is_division() && code.is_division();
            self.dag.nodes().iter().any(|node| node.op().is_some_and(|op| is_like(op.code)))
        };
        let is_rare =
            |code: &Opcode| code.is_division() || code.is_intrinsic() && !INTRINSICS.contains(code);
        Opcode::ALL.iter().copied().filter(is_rare).filter(|&code| has(code)).collect()
    }

    pub fn signature(&self) -> Signature<'_> {
        let nodes = &self.dag.nodes()[..=self.requires.max(self.ordinary).index()];
        let domain = (nodes, self.requires, self.ordinary);
        Signature {
            leaves: &self.leaves,
            width: self.width(),
            domain,
            rare: self.rare_operations(),
        }
    }

    /// The widths that the values in its patterns may have.
    pub fn widths(&self) -> BTreeSet<u32> {
        self.leaves.iter().map(|leaf| leaf.width).chain([1, self.width()]).collect()
    }

    /// The constants that its patterns may have, each with its width.
    pub fn constants(&self) -> BTreeSet<(u32, u64)> {
        let (count, runnable) = (self.leaves.len(), Runnable::new(&self.dag));
        let unit = |index: usize| (0..count).map(|leaf| u64::from(leaf == index)).collect();
        let simple_inputs = (0..=count).map(unit).chain([vec![u64::MAX; count]]);
        let results = simple_inputs.filter_map(|inputs: Vec<u64>| {
            Some((self.width(), runnable.words(&inputs)?[self.result.index()]))
        });
        let mut all: BTreeSet<_> = results.collect();
        for width in self.widths().into_iter().filter(|&width| width > 1 || self.width() == 1) {
            let (bits, sign) = (u64::from(width), 1 << (width - 1));
            let usual =
                [0, 1, 2, !0, !1, bits - 1, bits, sign, sign - 1].map(|n| low_bits(n, width));
            let own = self.result_hints.iter().filter(|hint| !usual.contains(hint));
            let numbers = own.flat_map(|&hint| relatives(hint)).chain(usual);
            all.extend(numbers.map(|number| (width, low_bits(number, width))));
        }
        all
    }
}

/// What a number may turn into when a computation is written another way.
fn relatives(number: u64) -> [u64; 6] {
    let logarithm = if number.is_power_of_two() { number.ilog2().into() } else { number };
    [
        number,
        number.wrapping_neg(),
        !number,
        number.wrapping_add(1),
        number.wrapping_sub(1),
        logarithm,
    ]
}
