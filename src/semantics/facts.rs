//! What the facts about an input allow.

use smallvec::SmallVec;

use super::bitvec::{BitVec, Logic};
use crate::ir::{Bits, Dag, Facts, Kind, Node, NodeId, Width};

/// One test that an input passes.
#[derive(Clone, Copy, Debug)]
pub enum Fact<V> {
    /// It has these bits under the mask.
    Known {
        mask: V,
        bits: V,
    },
    /// It is at most `span` above `low`, counting round.
    Within {
        low: V,
        span: V,
    },
    AtMostOneBit,
}

impl<V: BitVec> Fact<V> {
    #[inline(always)]
    pub fn holds(&self, x: &V, w: Width) -> V::Bool {
        match self {
            Fact::Known { mask, bits } => x.and(mask).equals(bits),
            Fact::Within { low, span } => span.ult(&x.minus(low, w)).negated(),
            Fact::AtMostOneBit => x.and(&x.minus(&V::number(w, 1), w)).is_number(w, 0),
        }
    }
}

/// An input's facts, with their constants converted once.
#[derive(Clone, Debug)]
pub struct InputFacts<V> {
    pub(super) width: Width,
    pub(super) list: SmallVec<[Fact<V>; 2]>,
}

impl<V: BitVec> InputFacts<V> {
    pub fn new(facts: &Facts, width: Width) -> Self {
        let convert = |bits: Bits| V::from_bits(width, &(bits & width.mask()));
        let known = facts.known_zero | facts.known_one;
        let bits = || Fact::Known { mask: convert(known), bits: convert(facts.known_one) };
        let half = Bits::ONE << (width.bits() - facts.sign_bits.max(1));
        let ranges = [
            facts.range,
            (facts.sign_bits > 1).then(|| (half.wrapping_neg(), half)),
            (facts.non_zero || facts.power_of_two).then_some((Bits::ONE, Bits::ZERO)),
        ];
        let within = |(low, end): (Bits, Bits)| Fact::Within {
            low: convert(low),
            span: convert(end.wrapping_sub(low).wrapping_sub(Bits::ONE)),
        };
        let mut list = SmallVec::from_iter((!known.is_zero()).then(bits));
        list.extend(ranges.into_iter().flatten().map(within));
        list.extend(facts.power_of_two.then_some(Fact::AtMostOneBit));
        InputFacts { width, list }
    }

    /// Those of each input that has any. A block's is that it names an edge.
    pub(super) fn of_all(dag: &Dag) -> Vec<(NodeId, Self)> {
        let of = |node: &Node| match node.kind {
            Kind::Var(ref facts) if facts.constrains_bits() => Some(Self::new(facts, node.width)),
            Kind::Block(edges) if u64::from(edges) < 1 << node.width.bits() => {
                let range = Some((Bits::ZERO, Bits::from(edges)));
                Some(Self::new(&Facts { range, ..Facts::default() }, node.width))
            }
            _ => None,
        };
        dag.iter().filter_map(|(id, node)| Some((id, of(node)?))).collect()
    }

    /// Whether an input that is not poison may have these bits.
    #[inline]
    pub fn admit(&self, bits: &V) -> V::Bool {
        let all = V::Bool::truth(true);
        self.list.iter().fold(all, |all, fact| all.both(&fact.holds(bits, self.width)))
    }
}
