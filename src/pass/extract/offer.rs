//! What a spec offers a right side beyond the program's own values: code that the search cannot
//! write, as a node that it can choose.

use smallvec::SmallVec;

use crate::ir::NodeId;
use crate::pass::llvm::Value;
use crate::semantics::FloatCode;

#[derive(Clone)]
pub enum Offer<'f> {
    /// An operation on floats, which reads these nodes.
    Float(FloatCode, SmallVec<[NodeId; 3]>),
    /// A load of the node's width, from where this narrower one loads.
    Load(Value<'f>),
}

impl Offer<'_> {
    pub fn operands(&self) -> &[NodeId] {
        match self {
            Offer::Float(_, operands) => operands,
            Offer::Load(_) => &[],
        }
    }
}
