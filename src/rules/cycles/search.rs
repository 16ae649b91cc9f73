//! The search for sequences of rules that can fire for ever, from one first rule.
//!
//! Any cycle can be entered at its topmost rewrite, and then each further rule has its root at an
//! instruction that an earlier one made, while its pattern may reach down into the original
//! program. So that is all the composition that is tried, from every rule.

use std::collections::BTreeMap;
use std::time::Instant;

use super::run::{Form, Freedom, Id, Run};
use super::variant::Variant;
use super::witness::{Conditions, REPETITIONS};
use super::{Cycle, Options};
use crate::rules::syntax::TermId;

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
    let roots = sequence.clone().map(|variant| variant.root_family);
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
                self.is_late |= input.is_none() && self.is_past_deadline();
                self.found.extend(input.map(|input| (rules, input)));
            }
            return;
        }
        self.is_late |= self.is_past_deadline();
        let (time, is_last) = (run.steps.len(), run.steps.len() + 1 == self.length);
        let was_aside = time > 1 && run.nodes[run.steps[time - 1].root()].origin.is_none();
        for (root, variant) in self.moves(run, !is_last && !was_aside) {
            if self.is_late || is_last && !is_sustainable(sequence.clone().chain([variant])) {
                continue;
            }
            for next in after(run, variant, root, Freedom::Any) {
                let is_new =
                    |id: Id| next.nodes[id].origin.is_some_and(|(step, _)| step + 1 == time);
                if !was_aside || next.steps[time].bound().any(|(_, id)| is_new(id)) {
                    self.extend(&next);
                }
            }
        }
    }

    fn is_past_deadline(&self) -> bool {
        self.options.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    fn loops_alone(&self, variant: &Variant) -> bool {
        self.known
            .iter()
            .take_while(|cycle| cycle.rules.len() == 1)
            .any(|cycle| cycle.rules[0] == variant.index)
    }

    /// The rules that may come next, each with its root. A rule that loops alone can fire at any
    /// time, so it `may_step_aside` into the original program, if the next rule reads its result.
    fn moves(&self, run: &Run<'a>, may_step_aside: bool) -> Vec<(Id, &'a Variant)> {
        let (uses, mut moves) = (run.uses(Run::TOP, run.steps.len()), Vec::new());
        for (root, node) in run.nodes.iter().enumerate().filter(|&(id, _)| uses[id] > 0) {
            let family = match node.form {
                _ if node.origin.is_none() && !may_step_aside => continue,
                Form::Inst(inst) => Some(inst.name()),
                Form::Input => None,
                _ => continue,
            };
            let fits = |variant: &&Variant| {
                family.is_none_or(|family| variant.root_family == family)
                    && (node.origin.is_some() || self.loops_alone(variant))
            };
            moves.extend(self.variants.iter().filter(fits).map(|variant| (root, variant)));
        }
        moves
    }

    /// Composes the sequence with itself, in every way that needs no larger program.
    fn second_round(&self, run: &Run<'a>) -> Option<String> {
        if self.is_past_deadline() {
            return None;
        }
        if run.steps.len() == 2 * self.length {
            let whole = repeated(run, self.length).and_then(|run| self.input(&run, self.length));
            return whole.or_else(|| self.ends_in_a_loop(run));
        }
        again(run, run.steps[run.steps.len() - self.length].variant)
            .find_map(|next| self.second_round(&next))
    }

    /// A sequence may wear its constants out after two rounds, and yet leave a program on which
    /// one of its rules loops alone.
    fn ends_in_a_loop(&self, run: &Run<'a>) -> Option<String> {
        let variants = run.steps[..self.length].iter().map(|step| step.variant);
        let mut runs = variants
            .filter(|variant| self.loops_alone(variant))
            .flat_map(|variant| again(run, variant));
        runs.find_map(|run| self.input(&repeated(&run, 1)?, 1))
    }

    fn input(&self, run: &Run<'a>, period: usize) -> Option<String> {
        if run.makes_foldable_code() {
            return None;
        }
        let conditions = Conditions::new(run, Some(period)).filter(|all| !all.is_hopeless())?;
        let rivals = conditions.rivals(if self.options.shadowing { self.variants } else { &[] });
        conditions.program(&rivals, "loops")
    }
}

/// Each run that follows from applying `variant` to something new, in a program of the same size.
fn again<'a>(run: &Run<'a>, variant: &'a Variant) -> impl Iterator<Item = Run<'a>> {
    made(run).into_iter().flat_map(move |root| after(run, variant, root, Freedom::SameSize))
}

/// The run in which the last `period` steps are repeated in the same way.
fn repeated<'a>(run: &Run<'a>, period: usize) -> Option<Run<'a>> {
    (0..REPETITIONS * period).try_fold(run.clone(), |run, _| {
        let time = run.steps.len();
        let (variant, wanted) = (run.steps[time - period].variant, choice(&run, time - period));
        again(&run, variant).find(|next| choice(next, time) == wanted)
    })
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
