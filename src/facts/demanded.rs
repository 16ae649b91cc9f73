//! The bits of the inputs on which the root's demanded bits depend.
//!
//! A set of bits is enough if any two inputs that agree on it, and on which the root has a value,
//! give the same demanded bits. Flipping single bits would not do: no flip of a power of two is a
//! power of two.

use super::oracle::{Oracle, Run, root_value};
use super::single_bits;
use crate::circuit::Wire;
use crate::ir::{Bits, NodeId};
use crate::prove::Answer;

/// On how many samples each bit is flipped, to show without the solver that it is demanded.
const FLIPPED_SAMPLES: usize = 16;
/// The most nodes that are evaluated for that: about a tenth of a second.
const MAX_EVALUATIONS: usize = 2_000_000;

/// One bit of an input, as a mask.
type InputBit = (NodeId, Bits);

pub fn infer(oracle: &mut Oracle) -> Vec<(NodeId, Bits)> {
    let (program, dag) = (oracle.program, oracle.program.dag());
    let inputs: Vec<NodeId> = dag.ids().filter(|&id| dag[id].facts().is_some()).collect();
    let bits_of = |&id: &NodeId| single_bits(dag[id].width).rev().map(move |bit| (id, bit));
    let mut doubtful: Vec<InputBit> = inputs.iter().flat_map(bits_of).collect();
    let samples = (MAX_EVALUATIONS / (dag.len() * doubtful.len()).max(1)).min(FLIPPED_SAMPLES);
    doubtful.retain(|&bit| !flip_matters(oracle, bit, samples));
    // Where conditions tie inputs together, those that the root does not read go first.
    let is_read = dag.reachable([program.spec.root]);
    doubtful.sort_by_key(|(id, _)| is_read[id.index()]);

    let masks = dag.nodes().iter().map(|node| node.width.mask()).collect();
    let mut search = Search { other: Run::new(oracle.circuit, program), oracle, masks };
    search.leave_out(&doubtful);
    inputs.into_iter().map(|id| (id, search.masks[id.index()])).collect()
}

fn flip_matters(oracle: &Oracle, (id, bit): InputBit, samples: usize) -> bool {
    oracle.samples.iter().take(samples).any(|(point, value)| {
        let mut flipped = point.clone();
        flipped.0[id.index()].bits ^= bit;
        let differs = |other: Bits| !((other ^ *value) & oracle.program.spec.demanded).is_zero();
        root_value(oracle.program, &flipped).is_some_and(differs)
    })
}

struct Search<'a, 'p> {
    oracle: &'a mut Oracle<'p>,
    /// A second run of the program, beside the oracle's.
    other: Run,
    /// For each node, the bits that are demanded so far. Together they are always enough.
    masks: Vec<Bits>,
}

impl Search<'_, '_> {
    /// Leaves out as many of `bits` as can be.
    fn leave_out(&mut self, bits: &[InputBit]) {
        if bits.is_empty() {
            return;
        }
        self.toggle(bits);
        if matches!(self.oracle.solve(self.runs_differ()), Answer::Unsat) {
            return;
        }
        self.toggle(bits);
        if bits.len() > 1 {
            let (first, second) = bits.split_at(bits.len() / 2);
            self.leave_out(first);
            self.leave_out(second);
        }
    }

    fn toggle(&mut self, bits: &[InputBit]) {
        bits.iter().for_each(|&(id, bit)| self.masks[id.index()] ^= bit);
    }

    /// The two runs agree on the demanded bits of the inputs, but not on those of the root.
    fn runs_differ(&self) -> Wire {
        let (spec, one, other) = (&self.oracle.program.spec, &self.oracle.run, &self.other);
        let c = self.oracle.circuit;
        let agree = |a: Wire, b: Wire, mask: Bits| {
            let mask = c.constant(a.width(), mask);
            c.eq(c.and(a, mask), c.and(b, mask))
        };
        let inputs = one.inputs.iter().zip(&other.inputs).map(|((id, a), (_, b))| {
            c.and(agree(a.bits, b.bits, self.masks[id.index()]), c.eq(a.poison, b.poison))
        });
        let differ = c.not(agree(one.root, other.root, spec.demanded));
        c.all(inputs.chain([one.has_value, other.has_value, differ]))
    }
}
