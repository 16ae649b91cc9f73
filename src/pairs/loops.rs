//! Pairs with loops, by induction.
//!
//! Either both functions have loops that run in step, with some phis equal, or only the source has
//! and each is shown to end. Invariants of the source's phis are guessed from the comparisons that it
//! makes; those that cannot be proved are dropped until the rest prove each other.

use super::annotations::must_progress;
use super::encode::{Claim, Cuts, Encoder, Options};
use super::flow::Flow;
use super::listing::{Function, Instruction, Modelled, Module, Operand, Unmodelled};
use crate::circuit::Circuit;
use crate::ir::{Predicate, Type};
use crate::prove::{Answer, Budget, Effort};
use crate::semantics::Side;

/// The most values that a phi is compared with in guesses, and the work for each proof of one.
const MAX_BOUNDS: usize = 8;
const WORK_PER_CLAIM: u32 = 300_000;

/// The reason why a pair with a loop is not decided.
pub fn undecided(pair: [(&Function, &Flow); 2], why: &str) -> Option<Unmodelled> {
    pair.into_iter().find_map(|(f, flow)| {
        let latch = flow.latches(f, *flow.headers.first()?).next()?;
        Some(f.locate(latch, Unmodelled(why.into())))
    })
}

/// How to cut the loops of a pair.
pub fn cuts(
    module: &Module,
    pair: [(&Function, &Flow); 2],
    options: Options,
    budget: Budget,
) -> Modelled<Cuts> {
    let [(source, flow), (target, target_flow)] = pair;
    let is_summary = target_flow.headers.is_empty();
    let refusal = |why| Err(undecided(pair, why).expect("a loop"));
    if flow.headers.is_empty() && is_summary {
        return Ok(Cuts::default());
    } else if !is_summary && flow.headers.len() != target_flow.headers.len() {
        return refusal("a loop that the other function has no match for is not modelled");
    }
    let mut twins = Vec::new();
    for (&old, &new) in flow.headers.iter().zip(&target_flow.headers) {
        if must_progress(target, target_flow, new) && !must_progress(source, flow, old) {
            return refusal("adding `mustprogress` to a loop is not modelled");
        }
        twins.extend(matches(source.phis(old).collect(), target.phis(new).collect()));
    }
    let prover = Prover { module, f: source, flow, options, budget };
    let mut invariants = guesses(source, flow);
    loop {
        let (holds, count) = (prover.proves(&invariants, &invariants)?, invariants.len());
        let defined = invariants
            .iter()
            .zip(&holds)
            .filter(|(claim, holds)| **holds && claim.relation.is_none());
        let defined: Vec<usize> = defined.map(|(claim, _)| claim.phi).collect();
        let mut holds = holds.into_iter();
        invariants.retain(|claim| holds.next() == Some(true) && defined.contains(&claim.phi));
        if invariants.len() == count {
            break;
        }
    }
    for &header in flow.headers.iter().filter(|_| is_summary) {
        if !must_progress(source, flow, header) && !prover.ends(header, &invariants)? {
            return refusal("it is not proved that this loop ends");
        }
    }
    Ok(Cuts { is_summary, twins, invariants, questions: Vec::new() })
}

/// Pairs the phis of two headers: those with one name, and then those of one type in their order.
fn matches(
    mut old: Vec<(usize, &Instruction)>,
    mut new: Vec<(usize, &Instruction)>,
) -> Vec<[usize; 2]> {
    let mut twins = Vec::new();
    for by_name in [true, false] {
        old.retain(|(value, phi)| {
            let is_named = phi.name[1..].parse::<u32>().is_err();
            let is_twin = |other: &(usize, &Instruction)| {
                other.1.ty == phi.ty && (!by_name || is_named && other.1.name == phi.name)
            };
            let twin = new.iter().position(is_twin).map(|at| [*value, new.remove(at).0]);
            twins.extend(twin);
            twin.is_none()
        });
    }
    twins
}

fn guesses(f: &Function, flow: &Flow) -> Vec<Claim> {
    let mut claims = Vec::new();
    for &header in &flow.headers {
        let is_fixed = |bound: &&Operand| match bound.value {
            Some(value) => f
                .instruction_of(value)
                .is_none_or(|own| own.block != header && flow.dominates(own.block, header)),
            None => bound.splat().is_some(),
        };
        let compared = flow.instructions(f).filter(|(_, inst)| inst.opcode == "icmp");
        let compared: Vec<&Operand> = compared.flat_map(|(_, inst)| &inst.operands).collect();
        for (phi, inst) in
            f.phis(header).filter(|(_, phi)| matches!(phi.ty.single(), Ok(Type::Int(_))))
        {
            claims.push(Claim { phi, relation: None });
            let mut bounds: Vec<&Operand> = Vec::new();
            for bound in inst.operands.iter().chain(compared.iter().copied()).filter(is_fixed) {
                bounds.extend((bound.ty == inst.ty && !bounds.contains(&bound)).then_some(bound));
            }
            for bound in bounds.into_iter().take(MAX_BOUNDS) {
                let orders = Predicate::all(false).into_iter().filter(|&p| p != Predicate::NE);
                claims.extend(
                    orders
                        .map(|predicate| Claim { phi, relation: Some((predicate, bound.clone())) }),
                );
            }
        }
    }
    claims
}

/// Proves claims about one function, whatever it chooses.
struct Prover<'a> {
    module: &'a Module,
    f: &'a Function,
    flow: &'a Flow,
    options: Options<'a>,
    budget: Budget,
}

impl Prover<'_> {
    /// Whether some phi moves one way in every iteration, which it cannot do for ever.
    fn ends(&self, header: usize, invariants: &[Claim]) -> Modelled<bool> {
        let mut questions = Vec::new();
        for (phi, inst) in
            self.f.phis(header).filter(|phi| invariants.iter().any(|claim| claim.phi == phi.0))
        {
            let strict = Predicate::all(false)
                .into_iter()
                .filter(|&p| !p.has(Predicate::EQUAL) && p != Predicate::NE);
            questions.extend(
                strict.map(|predicate| Claim {
                    phi,
                    relation: Some((predicate, inst.as_operand(phi))),
                }),
            );
        }
        Ok(self.proves(invariants, &questions)?.contains(&true))
    }

    /// Which of the questions hold on every edge into their header, where the invariants have held.
    fn proves(&self, invariants: &[Claim], questions: &[Claim]) -> Modelled<Vec<bool>> {
        let (c, cuts) = (
            Circuit::default(),
            Cuts { invariants: invariants.into(), questions: questions.into(), ..Cuts::default() },
        );
        let mut encoder = Encoder::new(&c, self.module, self.f, self.options)?;
        let body = encoder.lower(self.f, self.flow, &cuts, [Side::Source, Side::Target])?;
        let graph = &mut encoder.graph;
        let mut failures = vec![c.truth(false); questions.len()];
        for probe in &body.probes {
            let [is_taken, first, again] = [probe.is_taken, probe.node, probe.node]
                .map(|id| graph.read_by_target(id).lanes[0]);
            let fails = match questions[probe.question].relation {
                None => c.any([first.poison, again.poison, c.ne(first.bits, again.bits)]),
                Some(_) => c.not(c.or(first.poison, first.bits)),
            };
            failures[probe.question] = c.or(failures[probe.question], c.and(is_taken.bits, fails));
        }
        let runs = c.not(graph.effects(Side::Target));
        let budget = Budget { work: WORK_PER_CLAIM, ..self.budget };
        let mut holds = vec![!graph.is_cut(); questions.len()];
        for at in 0..questions.len() {
            match holds[at]
                .then(|| c.satisfy(c.and(runs, failures[at]), budget, &mut Effort::default()))
            {
                None | Some(Answer::Unsat) => {}
                Some(Answer::Unknown) => holds[at] = false,
                // One point tends to refute many guesses.
                Some(Answer::Sat(mut point)) => {
                    c.evaluate(&mut point, &failures);
                    holds
                        .iter_mut()
                        .zip(&failures)
                        .for_each(|(holds, &fails)| *holds &= !point.is_true(fails));
                    holds[at] = false;
                }
            }
        }
        Ok(holds)
    }
}
