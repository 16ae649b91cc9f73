//! Right sides that are the left side with an operation left out, and perhaps one repair.
//!
//! Enumeration takes long to reach three instructions, but most such right sides keep much of the
//! old code. Where leaving one out is right on some inputs, a clamp or a mask on an operand may
//! make it right on all.

use smallvec::SmallVec;

use super::inputs::Sample;
use super::verifier::Verifier;
use crate::ir::Opcode::{self, *};
use crate::ir::{Bits, Node, NodeId, Rhs, Spec};
use crate::semantics::{Mask, Value, Widths, Word, lanes_of, meaning};

/// The instructions that must die for a right side to be out of the enumeration's reach, and the
/// most that it may have.
const MIN_DYING: usize = 3;
const MAX_INSTS: usize = 4;
/// The inputs on which an edit is first run, and how many it must get right to be worth a repair.
const LANES_TRIED: usize = 12;
const MIN_RIGHT: u32 = 2;
/// The operations that leave many values as they are.
const REPAIRS: [Opcode; 6] = [And, Or, UMin, UMax, SMin, SMax];
/// The most constants and values that a repair is tried with.
const MAX_BOUNDS: usize = 8;

/// An operand of the left side, as its instruction and position, and what is to be applied to it.
type Repair<'a> = ((NodeId, usize), Opcode, &'a Bound);

enum Bound {
    Value(NodeId),
    Constant(Bits),
}

struct Editor<'e, 'a, W: Word> {
    verifier: &'e mut Verifier<'a, W>,
    sample: &'e Sample<'a, W>,
    spec: &'a Spec,
    /// The instructions that die with the root, in order.
    dying: SmallVec<[NodeId; 12]>,
}

pub fn search<'a, W: Word>(verifier: &mut Verifier<'a, W>, sample: &Sample<'a, W>) {
    let spec = verifier.spec;
    let reached = spec.dag.reachable([spec.root]);
    let dies = |&id: &NodeId| {
        let is_plain = spec.dag[id].op().is_some_and(|op| op.code != Freeze);
        is_plain && reached[id.index()] && !verifier.costs.stays(id)
    };
    let dying: SmallVec<[NodeId; 12]> = spec.dag.ids().filter(dies).collect();
    if dying.len() < MIN_DYING || dying.last() != Some(&spec.root) {
        return;
    }
    let mut editor = Editor { verifier, sample, spec, dying: dying.clone() };
    for &gone in dying.iter().rev() {
        for &heir in spec.dag[gone].operands() {
            let fits = spec.dag[heir].width == spec.dag[gone].width
                && spec.dag[heir].as_constant().is_none();
            if fits && !editor.verifier.is_spent() {
                editor.leave_out([gone, heir]);
            }
        }
    }
}

impl<W: Word> Editor<'_, '_, W> {
    /// Tries the left side with `edit[1]` in the place of `edit[0]`.
    fn leave_out(&mut self, edit: [NodeId; 2]) {
        let Some(plain) = self.edited(edit, None) else { return };
        let valued = self.sample.valued;
        let tried = lanes_of(valued).step_by(1 + valued.count_ones() as usize / (LANES_TRIED + 1));
        let (mut all, mut wrong): (Mask, Mask) = (0, 0);
        for lane in tried {
            (all, wrong) =
                (all | 1 << lane, wrong | Mask::from(!self.is_right(&plain, lane)) << lane);
        }
        if wrong == 0 {
            self.verifier.submit(&plain);
        }
        let room = self.verifier.bound.saturating_sub(self.verifier.costs.right(&plain));
        if (all & !wrong).count_ones() < MIN_RIGHT || room < 2 {
            return;
        }
        let (spec, model) = (self.spec, self.verifier.options.cost_model);
        let alive = spec.dag.reachable(
            plain
                .nodes
                .iter()
                .flat_map(Node::operands)
                .copied()
                .chain([plain.result])
                .filter(|id| id.index() < spec.dag.len()),
        );
        let is_kept = |id: NodeId| {
            id != edit[0] && (alive[id.index()] || spec.dag.reachable([id])[edit[0].index()])
        };
        for user in self.dying.clone().into_iter().filter(|&id| is_kept(id)) {
            for (position, &operand) in spec.dag[user].operands().iter().enumerate() {
                for bound in &self.bounds(operand) {
                    for code in REPAIRS.into_iter().filter(|&code| model.price(code) < room) {
                        if self.verifier.is_spent() {
                            return;
                        }
                        let Some(rhs) = self.edited(edit, Some(((user, position), code, bound)))
                        else {
                            continue;
                        };
                        if lanes_of(wrong)
                            .chain(lanes_of(valued & !wrong))
                            .all(|lane| self.is_right(&rhs, lane))
                        {
                            self.verifier.submit(&rhs);
                        }
                    }
                }
            }
        }
    }

    /// What an operand might be clamped to or masked by: the values and constants that the dying
    /// code compares or chooses, and zero.
    fn bounds(&self, operand: NodeId) -> Vec<Bound> {
        let (dag, width) = (&self.spec.dag, self.spec.dag[operand].width);
        if dag[operand].as_constant().is_some() {
            return Vec::new();
        }
        let (mut constants, mut values) = (vec![Bits::ZERO], Vec::new());
        for &id in self.dying.iter().flat_map(|&id| dag[id].operands()) {
            match dag[id].as_constant() {
                Some(bits) if !constants.contains(&(bits & width.mask())) => {
                    constants.push(bits & width.mask())
                }
                None if dag[id].width == width
                    && id != operand
                    && !self.dying.contains(&id)
                    && !values.contains(&id) =>
                {
                    values.push(id)
                }
                _ => {}
            }
        }
        let all =
            constants.into_iter().map(Bound::Constant).chain(values.into_iter().map(Bound::Value));
        all.take(MAX_BOUNDS).collect()
    }

    /// The edited left side. What the edits do not reach is reused.
    fn edited(&mut self, [gone, heir]: [NodeId; 2], repair: Option<Repair>) -> Option<Rhs> {
        let (spec, mut rhs) = (self.spec, Rhs::existing(self.spec.root));
        self.verifier.spend(self.dying.len() as u64);
        let mut moved: SmallVec<[(NodeId, NodeId); 8]> = SmallVec::new();
        let now = |moved: &[(NodeId, NodeId)], id| {
            moved.iter().find(|own| own.0 == id).map_or(id, |own| own.1)
        };
        for &id in &self.dying {
            let node = &spec.dag[id];
            if id == gone {
                moved.push((id, now(&moved, heir)));
                continue;
            }
            let mut operands: SmallVec<[NodeId; 3]> =
                node.operands().iter().map(|&id| now(&moved, id)).collect();
            if let Some(((_, position), code, bound)) = repair.filter(|repair| repair.0.0 == id) {
                let width = spec.dag[node.operands()[position]].width;
                let bound = match *bound {
                    Bound::Value(id) => id,
                    Bound::Constant(bits) => rhs.push(spec, Node::constant(width, bits)),
                };
                operands[position] =
                    rhs.push(spec, Node::inst(code, width, &[operands[position], bound]));
            }
            if operands[..] != *node.operands() {
                moved
                    .push((id, rhs.push(spec, Node::inst(node.op()?.code, node.width, &operands))));
            }
        }
        rhs.result = now(&moved, spec.root);
        (rhs.reads_only_available(spec) && rhs.insts() <= MAX_INSTS).then_some(rhs)
    }

    fn is_right(&mut self, rhs: &Rhs, lane: usize) -> bool {
        let (spec, batch) = (self.spec, &self.sample.batch);
        self.verifier.spend(1 + rhs.nodes.len() as u64 / 2);
        let mut values: SmallVec<[Value<W>; 8]> = SmallVec::new();
        let value = |values: &[Value<W>], id: NodeId| match id.index().checked_sub(spec.dag.len()) {
            Some(new) => values[new],
            None => batch.row(id).get(lane),
        };
        for node in &rhs.nodes {
            values.push(match (node.op(), node.operands()) {
                (Some(op), operands @ [.., last]) => {
                    let read =
                        [0, 1, 2].map(|at| value(&values, *operands.get(at).unwrap_or(last)));
                    let widths =
                        Widths { operand: rhs.node(spec, *last).width, result: node.width };
                    meaning(op, widths, &read.each_ref()).0
                }
                _ => Value::defined(W::of_bits(&node.as_constant().unwrap_or_default())),
            });
        }
        let (own, root) = (value(&values, rhs.result), batch.row(spec.root).bits[lane]);
        !own.poison && (own.bits ^ root) & W::of_bits(&spec.demanded) == W::ZERO
    }
}
