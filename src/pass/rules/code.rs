//! Shows LLVM's instructions and analyses to the rule matcher.

use smallvec::SmallVec;

use crate::ir::{Bits, Op};
use crate::pass::llvm::{Analyses, Value};
use crate::pass::operation::decode;
use crate::rules::matcher::{Code, Known};

pub struct LiveCode<'a> {
    pub analyses: &'a Analyses,
    /// Where facts must hold; if nowhere in particular, everywhere.
    pub place: Option<Value>,
}

impl Code for LiveCode<'_> {
    type Value = Value;

    fn operation(&self, value: Value) -> Option<(Op, SmallVec<[Value; 3]>)> {
        decode(value).map(|operation| (operation.op, operation.operands))
    }

    fn width(&self, value: Value) -> Option<u32> {
        value.int_width()
    }

    fn constant(&self, value: Value) -> Option<Bits> {
        value.constant_bits()
    }

    fn is_undefined(&self, value: Value, only_poison: bool) -> bool {
        if only_poison { value.is_poison() } else { value.is_undefined() }
    }

    fn has_one_use(&self, value: Value) -> bool {
        (value.is_instruction() || value.is_argument()) && value.users().take(2).count() == 1
    }

    fn known(&self, value: Value) -> Known {
        let Some(place) = self.place else {
            let (zero, one) = self.analyses.known_bits(value);
            return Known { zero, one, sign_bits: self.analyses.sign_bits(value) };
        };
        let known = self.analyses.known_at(value, place);
        Known { zero: known.zero, one: known.one, sign_bits: known.sign_bits }
    }
}
