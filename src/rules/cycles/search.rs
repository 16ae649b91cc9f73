//! The search for sequences of rules that can fire for ever, from one first rule.
//!
//! Any cycle can be entered at its topmost rewrite, and then each further rule has its root at an
//! instruction that an earlier one made, while its pattern may reach down into the original
//! program. So that is all the composition that is tried, from every rule.

use std::collections::BTreeMap;
use std::time::Instant;

use super::run::{Form, Freedom, Id, Run};
use super::variant::Variant;
use super::witness::Conditions;
use super::{Cycle, Options};
use crate::rules::syntax::TermId;

/// How often a sequence is run. The second round may refine the program, but not enlarge it, and
/// the others repeat the second, so that constants have two rounds to come back in.
const ROUNDS: usize = 4;

/// Where and how a step matched, in terms that carry over to the next round: how many steps ago
/// its root was made and by which term, and the order of the operands.
type Choice = (usize, TermId, u64);

pub struct Search<'a> {
    pub variants: &'a [Variant],
    pub options: &'a Options,
    pub length: usize,
    /// The shorter cycles. A longer one of the same rules says nothing new.
    pub known: &'a [Cycle],
    /// The input of each cycle found, by its rules from the earliest on.
    pub found: BTreeMap<Vec<usize>, String>,
    pub is_late: bool,
}

/// The instructions that the steps of `run` have made and that are still in use.
fn made(run: &Run) -> Vec<Id> {
    let uses = run.uses(Run::TOP, run.steps.len());
    let is_made =
        |&id: &Id| matches!(run.nodes[id].form, Form::Inst(_)) && run.nodes[id].origin.is_some();
    (0..uses.len()).filter(|&id| uses[id] > 0).filter(is_made).collect()
}

/// Whether a sequence makes as many instructions of each family as its roots use up.
fn is_sustainable<'a>(sequence: impl Iterator<Item = &'a Variant> + Clone) -> bool {
    let roots = sequence.clone().map(|variant| variant.family(variant.root));
    let made = sequence.flat_map(|variant| variant.made.iter().map(|&id| variant.family(id)));
    roots.clone().all(|family| {
        roots.clone().filter(|&other| other == family).count()
            <= made.clone().filter(|&other| other == family).count()
    })
}

/// The rotation of a sequence that comes first in order.
fn rotated(run: &Run, length: usize) -> Vec<usize> {
    let rules: Vec<usize> = run.steps[..length].iter().map(|step| step.variant.index).collect();
    (0..length).map(|start| [&rules[start..], &rules[..start]].concat()).min().unwrap_or_default()
}

impl<'a> Search<'a> {
    pub fn start(&mut self, first: &'a Variant) {
        for run in after(&Run::new(), first, Run::TOP, Freedom::Any) {
            self.extend(&run);
        }
    }

    /// Goes on with the first round, in every way.
    fn extend(&mut self, run: &Run<'a>) {
        let sequence = run.steps.iter().map(|step| step.variant);
        if run.steps.len() == self.length {
            let rules = rotated(run, self.length);
            let has_same_rules = |cycle: &Cycle| {
                cycle.rules.iter().all(|rule| rules.contains(rule))
                    && rules.iter().all(|rule| cycle.rules.contains(rule))
            };
            if !self.found.contains_key(&rules) && !self.known.iter().any(has_same_rules) {
                let input = self.second_round(run);
                self.found.extend(input.map(|input| (rules, input)));
            }
            return;
        }
        let is_last = run.steps.len() + 1 == self.length;
        for root in made(run) {
            let Form::Inst(inst) = run.nodes[root].form else { continue };
            self.is_late |=
                self.options.deadline.is_some_and(|deadline| Instant::now() >= deadline);
            let family = inst.name();
            for variant in
                self.variants.iter().filter(|variant| variant.family(variant.root) == family)
            {
                if !self.is_late && (!is_last || is_sustainable(sequence.clone().chain([variant])))
                {
                    after(run, variant, root, Freedom::Any).for_each(|next| self.extend(&next));
                }
            }
        }
    }

    /// Composes the sequence with itself, in every way that needs no larger program.
    fn second_round(&self, run: &Run<'a>) -> Option<String> {
        let Some(earlier) = run
            .steps
            .get(run.steps.len() - self.length)
            .filter(|_| run.steps.len() < 2 * self.length)
        else {
            return self.input(&self.later_rounds(run)?);
        };
        let mut runs = made(run)
            .into_iter()
            .flat_map(|root| after(run, earlier.variant, root, Freedom::SameSize));
        runs.find_map(|next| self.second_round(&next))
    }

    fn later_rounds(&self, run: &Run<'a>) -> Option<Run<'a>> {
        let mut run = run.clone();
        for time in 2 * self.length..ROUNDS * self.length {
            let (variant, wanted) =
                (run.steps[time - self.length].variant, choice(&run, time - self.length));
            let mut runs = made(&run)
                .into_iter()
                .flat_map(|root| after(&run, variant, root, Freedom::SameSize));
            let next = runs.find(|next| choice(next, time) == wanted)?;
            drop(runs);
            run = next;
        }
        Some(run)
    }

    fn input(&self, run: &Run<'a>) -> Option<String> {
        let conditions = Conditions::new(run, Some(self.length))?;
        let mut possible = conditions.possible().peekable();
        possible.peek()?;
        let rivals = conditions.rivals(if self.options.shadowing { self.variants } else { &[] });
        possible.find_map(|types| conditions.program(types, &rivals, "loops"))
    }
}

fn choice(run: &Run, time: usize) -> Option<Choice> {
    let step = &run.steps[time];
    run.nodes[step.root()].origin.map(|(made, term)| (time - made, term, step.exchanges))
}

/// Each run that follows from applying `variant` at `root`.
pub fn after<'a>(
    run: &Run<'a>,
    variant: &'a Variant,
    root: Id,
    freedom: Freedom,
) -> impl Iterator<Item = Run<'a>> + use<'a> {
    run.matches(variant, root, run.steps.len(), freedom).into_iter().map(|(mut run, found)| {
        run.apply(found);
        run
    })
}
