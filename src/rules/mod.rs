//! The rule language: peepholes that are written once, proved for all types, and then applied or
//! turned into C++. It knows nothing of LLVM's data structures.

mod allowance;
pub mod codegen;
pub mod cycles;
pub mod encode;
pub mod example;
pub mod file;
pub mod generalize;
pub mod infer;
pub mod matcher;
pub mod parse;
pub mod patch;
pub mod plan;
pub mod syntax;
pub mod typing;
pub mod verify;

pub use allowance::Allowance;
pub use parse::{parse, parse_one};
pub use syntax::{Rule, RuleError};
pub use typing::{Types, Typing};
