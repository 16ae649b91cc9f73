//! LLVM functions: whether `@tgt` refines `@src`, what one computes, and a cheaper one.
//!
//! LLVM's parser reads the file, in a program of its own, and lists all that it finds. This module
//! lowers what it knows into the typed core and refuses the rest by name. `docs/pairs.md` has the
//! rules.

mod annotations;
mod encode;
mod flow;
mod listing;
mod loops;
mod print;
mod reader;
mod search;
mod trace;
mod values;
mod verify;

pub use reader::{Contents, Subject, Wanted, open, subjects};
pub use search::{Search, search};
pub use trace::{End, Run, Shown};
pub use verify::{Evaluation, Verdict, evaluate, verify};
