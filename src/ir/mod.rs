//! Specs and replacements: the two types that every other module speaks.
//!
//! This module knows what the operations are called and how they are typed, never what they
//! compute. Every [`Dag`] is well typed and in topological order.

mod canonical;
mod cost;
mod dag;
mod facts;
mod op;
mod souper;
mod spec;
mod text;
mod width;

pub use cost::{CostModel, Costs};
pub use dag::{Dag, Kind, Node, NodeId, Operands};
pub use facts::Facts;
pub use op::{Flags, Op, Opcode, OpcodeVisitor, Shape};
pub use spec::{BlockCondition, PathCondition, Replacement, Rhs, Spec};
pub use text::{Item, Items, Names, bit_pattern, parse, parse_constant};
pub use width::{Bits, Width};
