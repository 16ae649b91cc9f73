//! Reduces a finding to what a rule can say, or tells what it needs beyond that.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Failure, Refutation};
use crate::ir::{
    Bits, BlockCondition, CostModel, Costs, Facts, Kind, Node, NodeId, Opcode, PathCondition,
    Replacement, Rhs, Spec, Width,
};
use crate::prove::{Budget, Effort, Verdict, refines, refines_any_choice};
use crate::rules::matcher::parts;
use crate::rules::syntax::{Function, MAX_EDGES};
use crate::shrink::{shrink, trim, without_other_uses};

/// The work for one proof about a finding that has been proved before: under a second.
pub const BUDGET: Budget = Budget::of(4_000_000);

/// The finding without the instructions, flags, facts and conditions that it can do without. Its
/// inputs may be poison, and of their facts only those are left that an analysis can be asked.
pub fn essence(finding: &Replacement) -> Result<Replacement, Failure> {
    let shrunk = |finding: &Replacement| shrink(&trim(finding), CostModel::Speed);
    let alone = without_other_uses(&plain_conditions(&trim(finding)));
    let mut finding = shrunk(&alone).ok_or_else(|| why_unproved(finding))?;
    // A rewrite that only drops flags says nothing once they are gone from its source too.
    if changes_nothing(&finding) {
        finding = alone;
    }
    let (spec, dag) = (&finding.spec, finding.rhs.joined(&finding.spec));
    let has = |test: fn(&Node) -> bool| dag.nodes().iter().any(test);
    let is_tested = spec.dag.reachable(spec.condition_nodes());
    let needs = [
        (is_tested[spec.root.index()], "a condition on the value itself"),
        (spec.demanded != spec.width().mask(), "demanded bits"),
        (spec.dag[spec.root].operands().is_empty(), "a root that is no instruction"),
        (
            has(|node| node.as_constant().is_some() && !node.width.is_narrow()),
            "a constant of over 64 bits",
        ),
    ];
    let needs = needs.iter().filter(|need| need.0).map(|need| need.1);
    let needs: Vec<&str> = phi_obstacle(&finding).into_iter().chain(needs).collect();
    if !needs.is_empty() {
        return Err(Failure::Inexpressible(needs.join(" and ")));
    }
    if has(|node| node.facts().is_some_and(|facts| facts.range.is_some() || facts.non_zero)) {
        let mut with_bits = finding.clone();
        edit_inputs(&mut with_bits, range_as_bits);
        finding = shrunk(&with_bits).or_else(|| with_bounds(finding)).ok_or_else(|| {
            Failure::Inexpressible("a range that wraps round, signed and unsigned".into())
        })?;
    }
    allow_poison(finding)
        .ok_or_else(|| Failure::Inexpressible("an input that is never poison".into()))
}

/// The finding with each path condition split into its parts, and said of a truth.
pub fn plain_conditions(Replacement { spec: old, rhs }: &Replacement) -> Replacement {
    let (conditions, block_conditions) = Default::default();
    let mut spec = Spec { conditions, block_conditions, ..old.clone() };
    let truths = [0, 1].map(|truth| spec.dag.constant(Width::BOOL, Bits::from(truth)));
    let at_root = old.conditions.iter().map(|&condition| (None, condition));
    let on_edges = old.block_conditions.iter().map(|it| (Some((it.block, it.edge)), it.condition));
    let mut seen = FxHashSet::default();
    for (place, PathCondition { value, equals }) in at_root.chain(on_edges) {
        let mut pending = vec![match old.dag[equals].as_constant() {
            Some(truth) if old.dag[equals].width == Width::BOOL => (value, !truth.is_zero()),
            _ => (spec.dag.inst(Opcode::Eq, Width::BOOL, &[value, equals]), true),
        }];
        while let Some((value, outcome)) = pending.pop() {
            let condition = PathCondition { value, equals: truths[usize::from(outcome)] };
            match (&parts(&spec, value, outcome)[..], place) {
                _ if !seen.insert((place, condition)) => {}
                ([], None) => spec.conditions.push(condition),
                ([], Some((block, edge))) => {
                    spec.block_conditions.push(BlockCondition { block, edge, condition })
                }
                (parts, _) => pending.extend(parts.iter().rev()),
            }
        }
    }
    Replacement { rhs: rhs.transplant(old, &spec, |id| id), spec }
}

/// What is beyond a rule in a finding's phis, if anything.
fn phi_obstacle(Replacement { spec, rhs }: &Replacement) -> Option<&'static str> {
    let dag = rhs.joined(spec);
    let (is_matched, is_read) = (dag.reachable([spec.root]), dag.reachable([rhs.result]));
    let mut phis = dag.iter().filter(|(_, node)| matches!(node.kind, Kind::Phi(_)));
    let Some((phi, node)) = phis.next() else {
        return (!spec.block_conditions.is_empty()).then_some("a condition on an edge with no phi");
    };
    let is_idle_division = |(id, node): (NodeId, &Node)| {
        node.op().is_some_and(|op| op.code.is_division()) && !is_read[id.index()]
    };
    let obstacles = [
        (phis.next().is_some(), "two phis"),
        (!(2..=MAX_EDGES).contains(&(node.operands().len() - 1)), "a phi of many edges"),
        (is_read[phi.index()] || !is_matched[phi.index()], "a phi that stays"),
        (spec.block_conditions.iter().any(|it| it.block != node.operands()[0]), "two blocks"),
        (dag.iter().any(is_idle_division), "a division beside a phi"),
    ];
    obstacles.iter().find(|obstacle| obstacle.0).map(|obstacle| obstacle.1)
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

/// Whether the right side reuses a value that is part of neither the root nor a condition, and would gain nothing if
/// it had to compute that value itself.
pub fn needs_another_value(Replacement { spec, rhs }: &Replacement) -> bool {
    let (is_matched, is_read) = (
        spec.dag.reachable(spec.condition_nodes().chain([spec.root])),
        rhs.joined(spec).reachable([rhs.result]),
    );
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

/// The ends of a range that say something, each with the analysis that gives it. A range that is
/// no interval in either order has none.
pub fn bounds((low, end): (Bits, Bits), width: Width) -> Vec<(Function, Bits)> {
    let high = end.wrapping_sub(Bits::ONE) & width.mask();
    let orders = [
        (Bits::ZERO, Function::UnsignedMin, Function::UnsignedMax),
        (width.sign_bit(), Function::SignedMin, Function::SignedMax),
    ];
    let ends = |(least, min, max): (Bits, Function, Function)| {
        let ends = [(low != least).then_some((min, low)), (end != least).then_some((max, high))];
        (low ^ least <= high ^ least).then(|| ends.into_iter().flatten().collect::<Vec<_>>())
    };
    orders.into_iter().filter_map(ends).min_by_key(Vec::len).unwrap_or_default()
}

/// The finding with each range opened at one end, if it can be, and an interval in any case.
fn with_bounds(mut finding: Replacement) -> Option<Replacement> {
    for id in finding.spec.dag.ids() {
        let width = finding.spec.dag[id].width;
        let Some((low, end)) = finding.spec.dag[id].facts().and_then(|facts| facts.range) else {
            continue;
        };
        let offset = |bits: Bits| bits.wrapping_sub(low) & width.mask();
        let cuts = [Bits::ZERO, width.sign_bit()].into_iter();
        let cuts = cuts.filter(|&cut| cut == low || offset(cut) >= offset(end));
        let wider =
            cuts.flat_map(|cut| [(cut, end), (low, cut)]).filter(|range| range.0 != range.1);
        let with_range = |range: (Bits, Bits)| {
            let mut widened = finding.clone();
            if let Kind::Var(facts) = &mut widened.spec.dag[id].kind {
                facts.range = Some(range);
            }
            (!bounds(range, width).is_empty() && holds(&widened.spec, &widened.rhs))
                .then_some(widened)
        };
        finding = wider.chain([(low, end)]).find_map(with_range)?;
    }
    Some(finding)
}

fn holds(spec: &Spec, rhs: &Rhs) -> bool {
    matches!(refines_any_choice(spec, rhs, BUDGET, &mut Effort::default()), Verdict::Valid)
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
        finding.rhs = [rhs.clone(), frozen].into_iter().find(|rhs| holds(spec, rhs))?;
    }
    Some(finding)
}
