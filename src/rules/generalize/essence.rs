//! Reduces a finding to what a rule can say, or tells what it needs beyond that.

use rustc_hash::FxHashMap;

use super::{Failure, Refutation};
use crate::ir::{
    Bits, CostModel, Costs, Facts, Kind, Node, NodeId, Opcode, Replacement, Rhs, Width,
};
use crate::prove::{Budget, Effort, Verdict, refines, refines_any_choice};
use crate::shrink::{shrink, trim, without_other_uses};

/// The work for one proof about a finding that has been proved before: under a second.
pub const BUDGET: Budget = Budget::of(4_000_000);

/// The finding without the instructions, flags, facts and conditions that it can do without. Its
/// inputs may be poison, and of their facts only those are left that an analysis can be asked.
pub fn essence(finding: &Replacement) -> Result<Replacement, Failure> {
    let shrunk = |finding: &Replacement| shrink(&trim(finding), CostModel::Speed);
    let alone = without_other_uses(&trim(finding));
    let mut finding = shrunk(&alone).ok_or_else(|| why_unproved(finding))?;
    // A rewrite that only drops flags says nothing once they are gone from its source too.
    if changes_nothing(&finding) {
        finding = alone;
    }
    let (spec, dag) = (&finding.spec, finding.rhs.joined(&finding.spec));
    let has = |test: fn(&Node) -> bool| dag.nodes().iter().any(test);
    let needs = [
        (has(|node| matches!(node.kind, Kind::Phi(_) | Kind::Block(_))), "a phi"),
        (!spec.conditions.is_empty(), "a path condition"),
        (spec.demanded != spec.width().mask(), "demanded bits"),
        (needs_another_value(&finding), "a value that the pattern does not hold"),
        (spec.dag[spec.root].op().is_none(), "a root that is no instruction"),
        (
            has(|node| node.as_constant().is_some() && !node.width.is_narrow()),
            "a constant of over 64 bits",
        ),
    ];
    let needs: Vec<&str> = needs.iter().filter(|need| need.0).map(|need| need.1).collect();
    if !needs.is_empty() {
        return Err(Failure::Inexpressible(needs.join(" and ")));
    }
    if has(|node| node.facts().is_some_and(|facts| facts.range.is_some() || facts.non_zero)) {
        edit_inputs(&mut finding, range_as_bits);
        finding = shrunk(&finding)
            .ok_or_else(|| Failure::Inexpressible("the range of an input".into()))?;
    }
    allow_poison(finding)
        .ok_or_else(|| Failure::Inexpressible("an input that is never poison".into()))
}

/// Whether both sides are one expression, up to the order of commutative operands.
fn changes_nothing(Replacement { spec, rhs }: &Replacement) -> bool {
    let (dag, mut seen, mut first) = (rhs.joined(spec), FxHashMap::default(), Vec::<NodeId>::new());
    for (id, node) in dag.iter() {
        let mut node = node.map_operands(|operand| first[operand.index()]);
        match &mut node.kind {
            Kind::Inst(op, operands) if op.code.is_commutative() => operands.sort(),
            _ => {}
        }
        first.push(if node.facts().is_some() { id } else { *seen.entry(node).or_insert(id) });
    }
    first[spec.root.index()] == first[rhs.result.index()]
}

/// Whether the right side reuses a value that the root is not made of, and would gain nothing if
/// it had to compute that value itself.
fn needs_another_value(Replacement { spec, rhs }: &Replacement) -> bool {
    let (is_matched, is_read) =
        (spec.dag.reachable([spec.root]), rhs.joined(spec).reachable([rhs.result]));
    let is_other = |(id, node): &(NodeId, &Node)| {
        is_read[id.index()] && !is_matched[id.index()] && node.as_constant().is_none()
    };
    let others: Vec<_> = spec.dag.iter().filter(is_other).collect();
    let mut alone = spec.clone();
    spec.dag.ids().for_each(|id| alone.dag[id].external = false);
    let costs = Costs::new(&alone, CostModel::Speed);
    others.iter().any(|(_, node)| node.facts().is_some())
        || !others.is_empty() && costs.right(rhs) >= costs.left()
}

fn why_unproved(Replacement { spec, rhs }: &Replacement) -> Failure {
    match refines(spec, rhs, BUDGET) {
        Verdict::Invalid(found) => {
            Failure::Wrong(Refutation { reason: found.reason(), ..Refutation::default() })
        }
        Verdict::Unknown => Failure::Undecided,
        Verdict::Valid => {
            Failure::Inexpressible("contradictory conditions or a choice of `freeze`".into())
        }
    }
}

fn edit_inputs(finding: &mut Replacement, edit: impl Fn(&mut Facts, Width)) {
    for id in finding.spec.dag.ids() {
        let Node { kind, width, .. } = &mut finding.spec.dag[id];
        if let Kind::Var(facts) = kind {
            edit(facts, *width);
        }
    }
}

/// Replaces a range by the known bits and sign bits that follow from it.
fn range_as_bits(facts: &mut Facts, width: Width) {
    facts.non_zero = false;
    let Some((low, end)) = facts.range.take() else { return };
    let high = end.wrapping_sub(Bits::ONE) & width.mask();
    if low <= high {
        let common = width.mask() & Bits::MAX << (low ^ high).bit_len();
        facts.known_zero |= common & !low;
        facts.known_one |= common & low;
    }
    if low ^ width.sign_bit() <= high ^ width.sign_bit() {
        let positive =
            |bits: Bits| if bits >= width.sign_bit() { !bits & width.mask() } else { bits };
        let length = positive(low).max(positive(high)).bit_len() as u32;
        facts.sign_bits = facts.sign_bits.max(width.bits() - length);
    }
}

/// A rule's inputs may be poison. Where that matters, the right side gets to freeze them.
fn allow_poison(mut finding: Replacement) -> Option<Replacement> {
    let spec = &finding.spec;
    let defined =
        spec.dag.iter().filter(|(_, node)| node.facts().is_some_and(|facts| !facts.maybe_poison));
    let defined: Vec<_> = defined.map(|(id, _)| id).collect();
    // Undef is for whoever applies the rule, who freezes what the verifier says.
    edit_inputs(&mut finding, |facts, _| facts.maybe_undef = false);
    for id in defined {
        if let Kind::Var(facts) = &mut finding.spec.dag[id].kind {
            facts.maybe_poison = true;
        }
        let Replacement { spec, rhs } = &finding;
        let mut frozen = Rhs::existing(id);
        let copy = frozen.push(spec, Node::inst(Opcode::Freeze, spec.dag[id].width, &[id]));
        let moved = |old: NodeId| match old.index() >= spec.dag.len() {
            true => NodeId::new(old.index() + 1),
            false if old == id => copy,
            false => old,
        };
        frozen.nodes.extend(rhs.nodes.iter().map(|node| node.map_operands(moved)));
        frozen.result = moved(rhs.result);
        let holds = |rhs: &Rhs| {
            matches!(refines_any_choice(spec, rhs, BUDGET, &mut Effort::default()), Verdict::Valid)
        };
        finding.rhs = [rhs.clone(), frozen].into_iter().find(holds)?;
    }
    Some(finding)
}
