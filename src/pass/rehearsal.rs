//! Where size is the aim, lets the back end choose among a function's rewrites.
//!
//! No price foresees what the register allocator makes of a change. So the rewrites are made on
//! copies of the function, which are compiled, and the choice with the least machine code wins.

use std::ffi::CStr;

use super::choice::{Candidate, Choice};
use super::extract::Flow;
use super::llvm::{Analyses, Trial, host_hash};
use super::oracle::{KnownKeys, cache};
use super::settings::Settings;
use super::sweep::{Action, Outcome, Scope, sweep};

/// The most rewrites that are tried singly, each at the cost of one more run of the back end.
const MAX_SINGLE_TRIALS: usize = 8;
/// The most instructions that those runs compile in all, so a large function gets fewer.
const MAX_TRIAL_INSTRUCTIONS: usize = 4_000;

/// One function's sweep, with the trials before it.
pub struct Rehearsal<'a> {
    pub analyses: &'a Analyses,
    pub settings: &'a Settings,
    pub scope: Scope<'a>,
    pub clean_up: &'static CStr,
    pub keys: &'a mut KnownKeys,
}

impl Rehearsal<'_> {
    pub fn run(mut self, flow: Flow) -> Outcome {
        let analyses = self.analyses;
        let trials = MAX_SINGLE_TRIALS.min(MAX_TRIAL_INSTRUCTIONS / flow.instructions().len());
        let survey = self.sweep(analyses, flow, Action::Survey);
        let choice = if survey.candidates.iter().any(|candidate| candidate.pays || trials > 0) {
            self.choose(&survey.candidates, trials)
        } else if analyses.remarks_wanted() {
            None
        } else {
            return survey;
        };
        self.sweep(analyses, Flow::of(analyses), Action::Perform(&choice.unwrap_or_default()))
    }

    /// Starts from all that pay or from none, and then changes its mind on one rewrite at a time.
    /// `None` if the back end fails.
    fn choose(&mut self, candidates: &[Candidate], trials: usize) -> Option<Choice> {
        let paying = candidates.iter().filter(|candidate| candidate.pays).count();
        let (mut best, old) = (Choice::default(), self.size(None)?);
        let new = if paying > 0 { self.size(Some(&best))? } else { old };
        if new > old {
            best = Choice::refusing(old, new);
        }
        let mut least = old.min(new);
        // Rewrites that gain together seldom gain more apart.
        let is_open = |candidate: &&Candidate| !candidate.pays || paying > 1 && new >= old;
        for candidate in candidates.iter().filter(is_open).take(trials) {
            let size = self.size(Some(&best.reversing(candidate.target, 0, 0)))?;
            if size < least {
                (best, least) = (best.reversing(candidate.target, size, least), size);
            }
        }
        Some(best)
    }

    fn sweep(&mut self, analyses: &Analyses, flow: Flow, action: Action) -> Outcome {
        sweep(analyses, flow, self.settings, Scope { action, ..self.scope }, self.keys)
    }

    /// The bytes of the function's machine code, as it is or with a choice of rewrites.
    fn size(&mut self, choice: Option<&Choice>) -> Option<u64> {
        let mut trial = Trial::of(self.analyses);
        if let Some(choice) = choice
            && self
                .sweep(&trial.analyses, Flow::of(&trial.analyses), Action::Rehearse(choice))
                .folded
        {
            trial.analyses.run_passes(self.clean_up);
        }
        let bitcode = trial.bitcode();
        let name = host_hash(&bitcode);
        name.and_then(|name| cache().code_size(name)).or_else(|| {
            let size = trial.code_size(&bitcode)?;
            name.inspect(|&name| cache().store_code_size(name, size));
            Some(size)
        })
    }
}
