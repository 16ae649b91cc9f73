//! What a finding needs to hold, beyond the instructions of its two sides.

use crate::ir::{Facts, Kind, Node, Replacement};

/// The kinds of premise that a shrunk finding has left.
pub fn needs(Replacement { spec, rhs }: &Replacement) -> Vec<&'static str> {
    let has = |test: &dyn Fn(&Node) -> bool| spec.dag.nodes().iter().any(test);
    let has_fact = |test: fn(&Facts) -> bool| has(&|node| node.facts().is_some_and(test));
    let (is_matched, is_read) =
        (spec.dag.reachable([spec.root]), rhs.joined(spec).reachable([rhs.result]));
    let reuses_another = spec.dag.iter().any(|(id, node)| {
        is_read[id.index()] && !is_matched[id.index()] && node.as_constant().is_none()
    });
    let needs = [
        (!spec.conditions.is_empty(), "a branch condition"),
        (has(&|node| matches!(node.kind, Kind::Phi(_))), "a phi"),
        (!spec.block_conditions.is_empty(), "a condition on an edge"),
        (has_fact(Facts::constrains_bits), "known bits or a range"),
        (spec.demanded != spec.width().mask(), "demanded bits"),
        (has(&|node| node.op().is_some_and(|op| !op.flags.is_empty())), "a flag"),
        (has_fact(|facts| !facts.maybe_poison), "an input that is not poison"),
        (has_fact(|facts| !facts.maybe_undef), "an input that is not undef"),
        (reuses_another, "a value from nearby"),
    ];
    needs.into_iter().filter(|need| need.0).map(|need| need.1).collect()
}
