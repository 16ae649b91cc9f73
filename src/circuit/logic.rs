//! The vocabulary in which circuits are written.

use super::{Circuit, Value, Wire, padded};
use crate::ir::{Bits, Opcode, Shape, Width};
use crate::semantics::{self, Widths};

impl Circuit {
    pub fn number(&self, width: u32, value: u64) -> Wire {
        self.constant(width, Bits::from(value))
    }

    pub fn truth(&self, value: bool) -> Wire {
        self.number(1, value.into())
    }

    /// The constant with only its top bit set.
    pub fn sign_bit(&self, width: u32) -> Wire {
        self.constant(width, Bits::ONE << (width - 1))
    }

    /// A value that is not poison.
    pub fn defined(&self, bits: Wire) -> Value {
        Value { bits, poison: self.truth(false) }
    }

    /// The bits of an operation that gives a truth or keeps its operands' width. They are arbitrary
    /// for a zero divisor, and for a shift by the width or more.
    pub fn op<const N: usize>(&self, code: Opcode, operands: [Wire; N]) -> Wire {
        let is_truth = matches!(code.shape(), Shape::Compare | Shape::Overflow);
        let operand = operands[N - 1].width;
        let widths = Widths { operand, result: if is_truth { Width::BOOL } else { operand } };
        let terms = padded(&operands).map(|x| self.term(x));
        self.wire(&semantics::compute(code.into(), widths, terms.each_ref()).0)
    }

    pub fn not(&self, x: Wire) -> Wire {
        self.primitive(Opcode::Xor, &[x, self.constant(x.width(), Bits::MAX)], x.width)
    }

    pub fn and(&self, a: Wire, b: Wire) -> Wire {
        self.primitive(Opcode::And, &[a, b], a.width)
    }

    pub fn or(&self, a: Wire, b: Wire) -> Wire {
        self.primitive(Opcode::Or, &[a, b], a.width)
    }

    pub fn all(&self, truths: impl IntoIterator<Item = Wire>) -> Wire {
        truths.into_iter().fold(self.truth(true), |all, truth| self.and(all, truth))
    }

    pub fn any(&self, truths: impl IntoIterator<Item = Wire>) -> Wire {
        truths.into_iter().fold(self.truth(false), |any, truth| self.or(any, truth))
    }

    pub fn implies(&self, premise: Wire, conclusion: Wire) -> Wire {
        self.or(self.not(premise), conclusion)
    }

    pub fn select(&self, condition: Wire, then: Wire, otherwise: Wire) -> Wire {
        self.primitive(Opcode::Select, &[condition, then, otherwise], then.width)
    }

    pub fn add(&self, a: Wire, b: Wire) -> Wire {
        self.op(Opcode::Add, [a, b])
    }

    pub fn sub(&self, a: Wire, b: Wire) -> Wire {
        self.op(Opcode::Sub, [a, b])
    }

    pub fn eq(&self, a: Wire, b: Wire) -> Wire {
        self.primitive(Opcode::Eq, &[a, b], Width::BOOL)
    }

    pub fn ne(&self, a: Wire, b: Wire) -> Wire {
        self.not(self.eq(a, b))
    }

    pub fn ult(&self, a: Wire, b: Wire) -> Wire {
        self.primitive(Opcode::Ult, &[a, b], Width::BOOL)
    }

    /// Whether `x` is this number.
    pub fn is(&self, x: Wire, value: u64) -> Wire {
        self.eq(x, self.number(x.width(), value))
    }

    /// The top bit.
    pub fn sign(&self, x: Wire) -> Wire {
        self.primitive(Opcode::Slt, &[x, self.number(x.width(), 0)], Width::BOOL)
    }

    /// A shift by an amount of any width and size: too large a one shifts every bit out.
    pub fn shift(&self, code: Opcode, x: Wire, amount: Wire) -> Wire {
        let (width, wider) = (x.width(), x.width().max(amount.width()));
        let fits = self.ult(self.resize(amount, wider), self.number(wider, width.into()));
        let empty = if code == Opcode::AShr {
            self.resize_signed(self.sign(x), width)
        } else {
            self.number(width, 0)
        };
        self.select(fits, self.op(code, [x, self.resize(amount, width)]), empty)
    }

    /// Truncates, or extends with zeros.
    pub fn resize(&self, x: Wire, width: u32) -> Wire {
        self.cast(Opcode::ZExt, x, width)
    }

    /// Truncates, or extends with the sign.
    pub fn resize_signed(&self, x: Wire, width: u32) -> Wire {
        self.cast(Opcode::SExt, x, width)
    }

    fn cast(&self, extension: Opcode, x: Wire, width: u32) -> Wire {
        if width == x.width() {
            return x;
        }
        let code = if width < x.width() { Opcode::Trunc } else { extension };
        self.primitive(code, &[x], Width::of(width))
    }

    /// `width` bits of `x`, from bit `low` up.
    pub fn field(&self, x: Wire, low: u32, width: u32) -> Wire {
        self.resize(self.op(Opcode::LShr, [x, self.number(x.width(), low.into())]), width)
    }

    /// The bits of `high` above those of `low`.
    pub fn join(&self, high: Wire, low: Wire) -> Wire {
        let width = high.width() + low.width();
        let raised = self
            .op(Opcode::Shl, [self.resize(high, width), self.number(width, low.width().into())]);
        self.or(raised, self.resize(low, width))
    }
}
