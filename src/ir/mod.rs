//! Specs and replacements: the two types that every other module speaks.
//!
//! This module knows what the operations are called and how they are typed, never what they
//! compute. Every [`Dag`] is well typed and in topological order.

mod canonical;
mod cost;
mod dag;
mod facts;
mod flags;
mod induction;
mod op;
mod predicate;
mod souper;
mod spec;
mod text;
mod types;
mod width;

pub use canonical::Canonical;
pub use cost::{CostModel, Costs};
pub use dag::{Dag, Kind, Node, NodeId, Operands};
pub use facts::Facts;
pub use flags::Flags;
pub use induction::{Edge, Loop, Obligation};
pub use op::{FloatOp, Op, Opcode, OpcodeVisitor, Shape};
pub use predicate::Predicate;
pub use spec::{BlockCondition, PathCondition, Replacement, Rhs, Spec};
pub use text::{Item, Items, Names, bit_pattern, parse, parse_constant};
pub use types::{FloatType, Lane, Type};
pub use width::{Bits, Width};
