//! Component synthesis: wires a given multiset of operations and constants into a right side.
//!
//! Three searches take turns, in rounds of growing budget. `lines` and `trees` enumerate on test
//! inputs with a pool of likely constants, and are quick. `locations` asks the solver, which finds
//! any constant and can show that there is no program. All see the left side only as values.

mod frame;
mod lines;
mod locations;
mod table;

mod trees;
mod trial;
mod wiring;

use std::ops::ControlFlow;

use super::verifier::{Ruling, Verifier};
use crate::ir::{Op, Opcode};
use crate::prove::{Answer, Budget, TICKS_PER_WORK};
use crate::semantics::Word;
use frame::{Example, Frame};
use lines::Scope;
use locations::{Connections, Query};
use table::{Meter, Pool, Stop, Table};
use trial::Trial;
use wiring::Wiring;

/// The components where none are listed, each of which may be used once.
const DEFAULT_OPERATIONS: [Opcode; 15] = {
    use Opcode::*;
    [Add, Sub, And, Or, Xor, Shl, LShr, AShr, Mul, Eq, Ne, Ult, Slt, Ule, Select]
};
const DEFAULT_CONSTANTS: usize = 2;

/// The steps of one enumeration in the first round: some 30 ms.
const FIRST_STEPS: u64 = 8_000_000;
/// The solver's work for one size in the first round, which takes about as long.
const FIRST_WORK: u64 = 150_000;
/// By how much each round's budget exceeds the last. Work that is cut off is done again.
const GROWTH: u64 = 8;
/// The searches that are less likely to succeed get one part in this many of a round's budget.
const MINOR_SHARE: u64 = 6;
/// `trees` has filled its memory by then: half a second.
const MAX_TREE_STEPS: u64 = 150_000_000;
/// How many steps of an enumeration make one of the verifier's ticks.
const STEPS_PER_TICK: u64 = 3;
/// `lines` starts again on better examples after this many wrong programs.
const LINES_REFUTATIONS: usize = 16;

/// The state of the search in one frame.
struct Progress {
    frame: Frame,
    ops: Vec<Op>,
    /// For each pool, the least size that has not been enumerated.
    enumerated: [usize; 2],
    /// The same for anchored programs.
    anchored: usize,
    /// The least size that the solver has not ruled out.
    open: usize,
    /// The examples that the solver has needed, and the programs that were of no use.
    examples: Vec<Example>,
    excluded: Vec<Connections>,
}

struct Search<'a, 'j, W: Word> {
    trial: Trial<'a, 'j, W>,
    constants: usize,
}

/// Searches until the verifier has its right sides, every size is ruled out, or the budget is gone.
pub fn search<W: Word>(verifier: &mut Verifier<W>) {
    let listed = &verifier.options.components;
    let mut ops: Vec<Op> = listed.iter().flatten().map(|&code| code.into()).collect();
    let mut constants = listed.len() - ops.len();
    if listed.is_empty() {
        (ops, constants) = (DEFAULT_OPERATIONS.map(Op::from).into(), DEFAULT_CONSTANTS);
    }
    ops.sort_unstable();
    let trial = Trial::new(verifier);
    let start = |frame: Frame| Progress {
        ops: ops.iter().copied().filter(|&op| frame.admits(op)).collect(),
        frame,
        enumerated: [0; 2],
        anchored: 0,
        open: 0,
        examples: Vec::new(),
        excluded: Vec::new(),
    };
    let mut frames: Vec<Progress> = trial.frames().into_iter().map(start).collect();
    let mut search = Search { trial, constants };
    let mut scale = 1;
    loop {
        let flow = search.round(&mut frames, scale);
        frames.retain(|progress| progress.open < search.sizes(progress));
        if flow.is_break() || frames.is_empty() || search.trial.has_enough() {
            break;
        }
        scale = scale.saturating_mul(GROWTH);
    }
    for progress in frames {
        search.trial.verifier.leave_undecided(progress.open as u32);
    }
}

impl<W: Word> Search<'_, '_, W> {
    /// One more than the largest size that is still wanted. Each component costs at least 1.
    fn sizes(&self, progress: &Progress) -> usize {
        let verifier = &self.trial.verifier;
        let most = if verifier.options.only_constants { 0 } else { verifier.options.max_insts };
        (progress.ops.len().min(most) + 1).min(verifier.bound as usize)
    }

    fn round(&mut self, frames: &mut [Progress], scale: u64) -> ControlFlow<()> {
        let (steps, work) = (FIRST_STEPS.saturating_mul(scale), FIRST_WORK.saturating_mul(scale));
        for size in 0..frames.iter().map(|progress| self.sizes(progress)).max().unwrap_or(0) {
            for progress in frames.iter_mut() {
                for (pool, steps) in [(Pool::Small, steps), (Pool::Large, steps / MINOR_SHARE)] {
                    if progress.enumerated[pool as usize] == size && size < self.sizes(progress) {
                        let run = |table: &Table, meter: &mut Meter, show: Show| {
                            lines::enumerate(table, (size, Scope::All), meter, show)
                        };
                        let is_done =
                            self.enumerate(progress, pool, steps, LINES_REFUTATIONS, run)?;
                        progress.enumerated[pool as usize] += usize::from(is_done);
                    }
                }
                if progress.open == size && size < self.sizes(progress) {
                    self.solve(progress, size, work / MINOR_SHARE + FIRST_WORK)?;
                }
            }
        }
        for progress in frames {
            self.anchor(progress, steps)?;
            if progress.enumerated[Pool::Small as usize] < self.sizes(progress) {
                let most = self.sizes(progress) - 1;
                let run = |table: &Table, meter: &mut Meter, show: Show| {
                    trees::enumerate(table, meter, &mut |wiring| {
                        wiring.steps.len() <= most && show(wiring)
                    })
                };
                self.enumerate(progress, Pool::Small, steps.min(MAX_TREE_STEPS), 1, run)?;
            }
            // A small size can be harder to rule out than a large one is to fill.
            if progress.open < self.sizes(progress).saturating_sub(1) {
                self.solve(progress, self.sizes(progress) - 1, work / MINOR_SHARE + FIRST_WORK)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// Tries the anchored programs of the sizes that are too large to try in full.
    fn anchor(&mut self, progress: &mut Progress, steps: u64) -> ControlFlow<()> {
        let has_root = progress.ops.iter().any(|op| matches!(op.code, Opcode::And | Opcode::Or));
        let first = progress.anchored.max(progress.enumerated[Pool::Small as usize]);
        for size in (first..self.sizes(progress)).filter(|_| has_root) {
            let run = |table: &Table, meter: &mut Meter, show: Show| {
                lines::enumerate(table, (size, Scope::Anchored), meter, show)
            };
            if !self.enumerate(progress, Pool::Small, steps, LINES_REFUTATIONS, run)? {
                break;
            }
            progress.anchored = size + 1;
        }
        ControlFlow::Continue(())
    }

    /// Runs an enumeration, on new examples each time that it has shown `refutations` wrong
    /// programs, and says whether it came to its end.
    fn enumerate(
        &mut self,
        progress: &mut Progress,
        pool: Pool,
        steps: u64,
        refutations: usize,
        run: impl Fn(&Table, &mut Meter, Show) -> ControlFlow<Stop>,
    ) -> ControlFlow<(), bool> {
        self.trial.go_on()?;
        let (Progress { frame, ops, open, .. }, verifier) = (progress, &mut *self.trial.verifier);
        let left = verifier.work_left().saturating_mul(TICKS_PER_WORK * STEPS_PER_TICK);
        let mut meter = Meter::new(steps.min(left), verifier.options.deadline);
        let flow = loop {
            let Some(examples) = self.trial.examples(frame) else {
                *open = usize::MAX;
                break ControlFlow::Break(Stop::OutOfBudget);
            };
            let Some(table) = Table::new(frame, &examples, (ops, self.constants), pool) else {
                break ControlFlow::Break(Stop::OutOfBudget);
            };
            let mut wrong = 0;
            let flow = run(&table, &mut meter, &mut |wiring| {
                wrong += usize::from(self.trial.submit(frame, wiring) == Ruling::Refuted);
                wrong >= refutations || self.trial.go_on().is_break()
            });
            meter.spent += Meter::TABLE;
            if flow != ControlFlow::Break(Stop::Told)
                || self.trial.go_on().is_break()
                || meter.is_spent()
            {
                break flow;
            }
        };
        self.trial.verifier.spend(meter.spent / STEPS_PER_TICK);
        self.trial.go_on().map_continue(|()| flow.is_continue())
    }

    /// The loop of counterexample-guided synthesis, for programs of at most `size` components.
    fn solve(&mut self, progress: &mut Progress, size: usize, work: u64) -> ControlFlow<()> {
        let Progress { frame, ops, examples, excluded, open, .. } = progress;
        let end = self.trial.verifier.effort.work.saturating_add(work);
        while self.trial.verifier.effort.work < end {
            self.trial.go_on()?;
            let verifier = &mut *self.trial.verifier;
            let work = u32::try_from((end - verifier.effort.work).min(verifier.work_left()))
                .unwrap_or(u32::MAX);
            let budget = Budget { work, deadline: verifier.options.deadline };
            let query = Query { frame, ops, constants: self.constants, size, examples, excluded };
            let (wiring, connections) = match query.solve(budget, &mut verifier.effort) {
                Answer::Sat(found) => found,
                Answer::Unknown => break,
                Answer::Unsat => {
                    *open = size + 1;
                    break;
                }
            };
            let ruling = self.trial.submit(frame, &wiring);
            let Some(known) = self.trial.examples(frame) else {
                *open = usize::MAX;
                break;
            };
            match known.into_iter().rev().find(|example| !wiring.fits(frame, example)) {
                Some(example) => examples.push(example),
                None => {
                    // No example shows this fault, so other constants might still do.
                    if ruling == Ruling::Refuted {
                        self.trial.verifier.leave_undecided(wiring.steps.len() as u32);
                    }
                    excluded.push(connections);
                }
            }
        }
        self.trial.go_on()
    }
}

/// Is shown each program that fits the examples, and says whether to stop.
type Show<'a> = &'a mut dyn FnMut(&Wiring) -> bool;
