//! Which of a function's proven rewrites are to be applied, when prices do not have the last word.

use super::profit::Refusal;

/// A proven rewrite that may make a function smaller.
#[derive(Clone, Copy)]
pub struct Candidate {
    /// Its position among the function's targets, which is the same in a copy.
    pub target: usize,
    /// Whether the target's prices are for it.
    pub pays: bool,
}

/// By default, the rewrites that pay.
#[derive(Clone, Default, Hash)]
pub struct Choice {
    /// Why even those are not taken.
    refusal: Option<Refusal>,
    /// The targets that go the other way, each with the reason if that leaves it as it is.
    exceptions: Vec<(usize, Refusal)>,
}

impl Choice {
    /// No rewrite, since those that pay would make `old` bytes into `new`.
    pub fn refusing(old: u64, new: u64) -> Choice {
        Choice { refusal: Some(Refusal::LargerCode { old, new }), exceptions: Vec::new() }
    }

    /// The same but for one target, which gives `old` bytes where this choice gives `new`.
    pub fn reversing(&self, target: usize, old: u64, new: u64) -> Choice {
        let mut choice = self.clone();
        choice.exceptions.push((target, Refusal::LargerCode { old, new }));
        choice
    }

    /// The last word on a candidate, given that of the prices.
    pub fn decide(&self, target: usize, priced: Result<(), Refusal>) -> Result<(), Refusal> {
        let usual = priced.and(self.refusal.map_or(Ok(()), Err));
        match (self.exceptions.iter().find(|exception| exception.0 == target), usual) {
            (None, _) => usual,
            (Some(&(_, refusal)), Ok(())) => Err(refusal),
            (Some(_), Err(_)) => Ok(()),
        }
    }
}
