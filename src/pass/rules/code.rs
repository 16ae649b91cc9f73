//! Shows LLVM's instructions and analyses to the rule matcher.

use smallvec::SmallVec;

use crate::ir::{Bits, Op};
use crate::pass::extract::decode;
use crate::pass::llvm::{Function, Value};
use crate::rules::matcher::{Code, Known};

pub struct LiveCode<'a> {
    pub function: &'a Function<'a>,
    /// Where facts must hold; if nowhere in particular, everywhere.
    pub place: Option<Value<'a>>,
}

impl<'a> Code for LiveCode<'a> {
    type Value = Value<'a>;

    fn operation(&self, value: Value<'a>) -> Option<(Op, SmallVec<[Value<'a>; 3]>)> {
        decode(value).map(|operation| (operation.op, operation.operands))
    }

    fn width(&self, value: Value<'a>) -> Option<u32> {
        value.int_width()
    }

    fn constant(&self, value: Value<'a>) -> Option<Bits> {
        value.constant_bits()
    }

    fn is_undefined(&self, value: Value<'a>, only_poison: bool) -> bool {
        if only_poison { value.is_poison() } else { value.is_undefined() }
    }

    fn has_one_use(&self, value: Value<'a>) -> bool {
        (value.is_instruction() || value.is_argument()) && value.users().take(2).count() == 1
    }

    fn known(&self, value: Value<'a>) -> Known {
        let known = self.function.known(value, self.place);
        Known { zero: known.zero, one: known.one, sign_bits: known.sign_bits }
    }
}
