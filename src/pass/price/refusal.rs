//! The reasons for which a proven rewrite is not applied.

use std::fmt;

/// Whether a candidate is to be applied.
pub type Verdict = Result<(), Refusal>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Refusal {
    NotCheaper { old: u32, new: u32 },
    LongerPath { old: u32, new: u32 },
    LongerLiveRange,
    LargerCode { old: u64, new: u64 },
    InductionVariable,
    ConstantArm,
    NotConstant,
    CaseStays,
    TooManyInsts { limit: u8 },
    OutOfReach,
    OutsideRange,
    Provenance,
    Timing,
    NoFaster,
    NoTrial,
    TrialFailed,
}

impl Refusal {
    /// Whether it only predicts what the back end will do, which may say otherwise.
    pub fn is_a_guess(self) -> bool {
        match self {
            Refusal::NotCheaper { old, new } => new == old,
            Refusal::LongerLiveRange | Refusal::InductionVariable | Refusal::ConstantArm => true,
            _ => false,
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::NotCheaper { old, new } => {
                write!(f, "on this target the new code costs {new}, and the code that dies {old}")
            }
            Refusal::LongerPath { old, new } => {
                write!(f, "it lengthens the critical path from {old} to {new}")
            }
            Refusal::LongerLiveRange => f.write_str("it keeps a value in a register for longer"),
            Refusal::LargerCode { old, new } => {
                write!(f, "rewriting would take this function from {old} to {new} bytes")
            }
            Refusal::InductionVariable => {
                f.write_str("it steps or ends a loop, in a form that the back end relies on")
            }
            Refusal::ConstantArm => {
                f.write_str("the phi is free, and may start a loop at a constant")
            }
            Refusal::NotConstant => f.write_str("only a constant pays at a single use"),
            Refusal::CaseStays => f.write_str("the switch would still need the case"),
            Refusal::TooManyInsts { limit } => {
                write!(f, "it needs more new instructions than SIMMER_MAX_INSTS={limit}")
            }
            Refusal::OutOfReach => f.write_str("the new code cannot be placed here"),
            Refusal::OutsideRange => f.write_str("it is outside SIMMER_REWRITES"),
            Refusal::Provenance => {
                f.write_str("the value may become a pointer, and would lose its provenance")
            }
            Refusal::Timing => {
                f.write_str("on this target it could add a branch, a division or a table look-up")
            }
            Refusal::NoFaster => f.write_str("the machine code would run no fewer instructions"),
            Refusal::NoTrial => {
                f.write_str("it saves too little to pay for compiling the function on trial")
            }
            Refusal::TrialFailed => {
                f.write_str("the back end cannot compile a trial copy of the function")
            }
        }
    }
}
