//! What the pass tells `simmer checks` of each run-time check that remains.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CheckKind {
    Bounds,
    Slice,
    Overflow,
    Division,
    Assertion,
    /// Of libc++ or libstdc++, or a plain trap.
    Hardening,
    Sanitizer,
}

impl CheckKind {
    pub fn describe(self) -> &'static str {
        match self {
            CheckKind::Bounds => "bounds check",
            CheckKind::Slice => "check of a slice's range",
            CheckKind::Overflow => "overflow check",
            CheckKind::Division => "division check",
            CheckKind::Assertion => "assertion",
            CheckKind::Hardening => "hardening check",
            CheckKind::Sanitizer => "sanitizer check",
        }
    }
}

/// Names the file to which each compiler appends its checks, one JSON line each.
pub const CHECKS_FILE: &str = "SIMMER_CHECKS";

/// Where they go before a link, which replaces them if it runs the pass.
pub fn before_link(file: &Path) -> PathBuf {
    file.with_extension("before-link")
}

/// Has the pass put [`CheckCounts`] into `SIMMER_STATS`, in any mode. `simmer measure` sets it.
pub const COUNT_CHECKS: &str = "SIMMER_COUNT_CHECKS";

/// How many checks there were at each point of the pipelines, of those that were reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CheckCounts {
    pub start: Option<u64>,
    pub before_link: Option<u64>,
    pub end: Option<u64>,
}

impl CheckCounts {
    pub fn add(&mut self, more: CheckCounts) {
        let sum = |a: Option<u64>, b| a.into_iter().chain(b).reduce(u64::saturating_add);
        self.start = sum(self.start, more.start);
        self.before_link = sum(self.before_link, more.before_link);
        self.end = sum(self.end, more.end);
    }

    /// The count at the last point that the pass could see.
    pub fn remaining(self) -> Option<u64> {
        self.end.or(self.before_link)
    }
}

/// Why a check stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cause {
    /// Some arguments make it fail, as far as its function can tell.
    CanFail,
    /// It depends on memory, a call or a loop, of which too little is known.
    MissingFact,
    Limit,
}

/// A place in the source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Frame {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

/// An assertion at the top of a function, and how many checks it is proved to remove.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Suggestion {
    pub condition: String,
    pub removes: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Remaining {
    pub symbol: String,
    pub kind: CheckKind,
    /// Where it is, and then each call that it was inlined through.
    pub frames: Vec<Frame>,
    /// How often it runs in one call of its function.
    pub frequency: f64,
    pub cause: Cause,
    pub reason: String,
    pub suggestion: Option<Suggestion>,
}
