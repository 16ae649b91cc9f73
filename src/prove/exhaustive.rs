//! Proof by trying every input, where that is quicker than starting a solver.

use super::Goal;
use super::counterexample::Point;
use super::solver::{Answer, Effort};
use crate::ir::{Bits, Kind, Node, NodeId};
use crate::semantics::{Batch, LANES, Program, Value, Word, lanes_of};

/// The most inputs times nodes: some two milliseconds, the price of an easy solver call.
const MAX_EVALUATIONS: u64 = 4 << 20;

/// One unit of solver work takes as long as this many evaluations of a node.
const EVALUATIONS_PER_WORK: u64 = 400;

/// A list of values that includes all that an input can have, and perhaps more.
struct Domain {
    id: NodeId,
    mask: u64,
    /// The values are `first`, and those that follow it in the bits of `free`.
    first: u64,
    free: u64,
    count: u64,
    has_poison: bool,
}

impl Domain {
    fn new(id: NodeId, node: &Node) -> Domain {
        let mask = u64::mask(node.width);
        let size = |free: u64| 1_u64.checked_shl(free.count_ones()).unwrap_or(u64::MAX);
        let all = Domain { id, mask, first: 0, free: mask, count: size(mask), has_poison: false };
        let facts = match &node.kind {
            Kind::Block(edges) => return Domain { count: (*edges).into(), ..all },
            Kind::Var(facts) => facts,
            _ => return all,
        };
        let word = |bits: Bits| u64::of_bits(&bits) & mask;
        let free = word(!(facts.known_zero | facts.known_one));
        let half = 1 << (node.width.bits() - facts.sign_bits.max(1));
        let in_range =
            facts.range.map(|(low, high)| (word(low), mask, word(high.wrapping_sub(low))));
        let by_sign = (half.negative(node.width), mask, half.saturating_mul(2));
        let lists =
            [(word(facts.known_one), free, size(free)), by_sign].into_iter().chain(in_range);
        let (first, free, count) = lists.min_by_key(|&(.., count)| count).expect("there are lists");
        Domain { first, free, count, has_poison: facts.maybe_poison, ..all }
    }

    fn size(&self) -> u64 {
        self.count.saturating_add(self.has_poison.into())
    }

    fn successor(&self, bits: u64) -> u64 {
        ((bits | !self.free).wrapping_add(1) & self.free | bits & !self.free) & self.mask
    }
}

/// Looks for an input that meets `goal` among all of them. Gives `None` if there are too many.
pub fn search(program: &Program, goal: Goal, effort: &mut Effort) -> Option<Answer<Point>> {
    let dag = program.dag();
    if !dag.is_narrow() {
        return None;
    }
    // A value that is only on offer for reuse cannot matter, unless its facts cannot be met.
    let used = dag.reachable(
        program
            .spec
            .condition_nodes()
            .chain([program.spec.root, program.result])
            .chain(dag.ids().skip(program.left_len)),
    );
    let matters = |id: &NodeId| {
        used[id.index()] || dag[*id].facts().is_some_and(|facts| facts.constrains_bits())
    };
    let domains: Vec<Domain> =
        program.inputs().filter(matters).map(|id| Domain::new(id, &dag[id])).collect();
    let inputs =
        domains.iter().try_fold(1_u64, |product, domain| product.checked_mul(domain.size()))?;
    let per_batch = (dag.len() * LANES) as u64;
    inputs.checked_mul(dag.len() as u64).filter(|&evaluations| evaluations <= MAX_EVALUATIONS)?;

    let mut batch = Batch::<u64>::new(program);
    let mut odometer: Vec<(u64, u64)> = domains.iter().map(|domain| (0, domain.first)).collect();
    for _ in 0..inputs.div_ceil(LANES as u64) {
        for lane in 0..LANES {
            let mut carries = true;
            for (domain, (position, bits)) in domains.iter().zip(&mut odometer) {
                batch.rows[domain.id.index()]
                    .set(lane, Value { bits: *bits, poison: *position == domain.count });
                if carries {
                    carries = *position + 1 == domain.size();
                    (*position, *bits) = if carries {
                        (0, domain.first)
                    } else {
                        (*position + 1, domain.successor(*bits))
                    };
                }
            }
        }
        batch.evaluate();
        effort.work += per_batch.div_ceil(EVALUATIONS_PER_WORK);
        if let Some(lane) = lanes_of(goal.is_met(program, &batch)).next() {
            return Some(Answer::Sat(Point::of_lane(&batch, lane)));
        }
    }
    Some(Answer::Unsat)
}
