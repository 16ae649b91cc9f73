//! Tests a description against the processor that Simmer runs on.

mod harness;
mod trial;

use harness::Harness;
use trial::Trial;

use super::describe::{Instruction, Machine};
use super::external::Failure;
use super::sample::Sampler;

/// How many states each instruction is run on.
const STATES: usize = 256;

/// Over how many choices of its immediates those are spread; each is assembled apart.
const IMMEDIATE_CHOICES: usize = 16;

/// The bit of each arithmetic flag in RFLAGS.
const FLAG_BITS: [(&str, u32); 6] =
    [("CF", 0), ("PF", 2), ("AF", 4), ("ZF", 6), ("SF", 7), ("OF", 11)];

pub enum Verdict {
    /// On so many states.
    Agrees(usize),
    Differs(String),
    Untested(String),
}

/// One verdict for each instruction of the machine.
pub fn test(machine: &Machine) -> Result<Vec<Verdict>, Failure> {
    if !cfg!(all(target_arch = "x86_64", target_os = "linux")) {
        return Err(Failure::Tool("instructions can only be run on x86-64 Linux".to_owned()));
    }
    let flags = machine.flags.iter().map(|name| {
        let known = FLAG_BITS.iter().find(|flag| flag.0 == name).copied();
        known.ok_or_else(|| Failure::Tool(format!("the processor has no arithmetic flag `{name}`")))
    });
    let flags = flags.collect::<Result<Vec<_>, _>>()?;
    let features = harness::host_features()?;
    let mut stubs = Vec::new();
    let plans = machine.instructions.iter().map(|instruction| {
        if let Some(lacking) = instruction.interface.features.iter().find(|f| !features.contains(f))
        {
            return Err(format!("this processor lacks `{lacking}`"));
        }
        Ok(trials(instruction, &flags, &mut stubs))
    });
    let plans: Vec<_> = plans.collect();
    let mut harness = Harness::build(&stubs)?;
    let verdict = |plan: Result<Vec<Trial>, String>| match plan {
        Ok(trials) => run(&trials, &mut harness),
        Err(why) => Ok(Verdict::Untested(why)),
    };
    plans.into_iter().map(verdict).collect()
}

fn sampler(instruction: &Instruction) -> Sampler {
    Sampler::new(instruction.datapath.mentioned_in(&instruction.datapath.dag))
}

/// Chooses the immediates, and adds a stub for each choice.
fn trials<'a>(
    instruction: &'a Instruction,
    flags: &'a [(&'a str, u32)],
    stubs: &mut Vec<String>,
) -> Vec<Trial<'a>> {
    let has_immediate = instruction.interface.operands.iter().any(|o| o.encoding().is_some());
    let mut sampler = sampler(instruction);
    let choices = 0..if has_immediate { IMMEDIATE_CHOICES } else { 1 };
    let trials = choices.map(|_| {
        let trial = Trial::new(instruction, flags, stubs.len(), &mut sampler);
        stubs.push(trial.assembly());
        trial
    });
    trials.collect()
}

fn run(trials: &[Trial], harness: &mut Harness) -> Result<Verdict, Failure> {
    let mut sampler = sampler(trials[0].instruction);
    let attempts = trials.iter().cycle().take(STATES);
    let cases: Vec<_> =
        attempts.filter_map(|trial| Some((trial, trial.case(&mut sampler)?))).collect();
    if cases.is_empty() {
        let why = "no state was found that meets its precondition and gives it valid addresses";
        return Ok(Verdict::Untested(why.to_owned()));
    }
    let before: Vec<_> = cases.iter().map(|(_, case)| case.before.clone()).collect();
    let after = match harness.run(&before)? {
        Ok(after) => after,
        Err(death) => {
            return Ok(Verdict::Differs(format!("running it ended the process ({death})")));
        }
    };
    let difference =
        cases.iter().zip(&after).find_map(|((trial, case), after)| trial.compare(case, after));
    Ok(difference.map_or(Verdict::Agrees(cases.len()), Verdict::Differs))
}
