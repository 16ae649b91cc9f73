//! What the pass tells `simmer checks` of each run-time check that remains.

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
