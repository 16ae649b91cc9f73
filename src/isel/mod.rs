//! An instruction selector, synthesized from what the instructions do.
//!
//! ```text
//! description ─describe─▶ datapaths ─synthesize─▶ library ─select─▶ matches
//!                            └─processor             └─missing
//! ```
//!
//! Nothing here sees LLVM's data structures; `pass::isel` applies the matches.

mod datapath;
pub mod describe;
mod external;
pub mod inline_asm;
mod interface;
pub mod library;
pub mod missing;
mod notation;
mod pattern;
pub mod processor;
mod registers;
mod sample;
mod search;
pub mod select;
mod syntax;
pub mod synthesize;
mod template;
mod values;

pub use interface::{Interface, POINTER_WIDTH, signed};
pub use pattern::Head;
