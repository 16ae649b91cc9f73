//! The vocabulary in which circuits are written, and the identities that keep them small.

use super::{Circuit, Gate, Value, Wire};
use crate::ir::{Bits, Opcode, Shape};

impl Circuit {
    /// A wire that equals the operation whatever its operands are, if there is an obvious one.
    pub(super) fn shortcut(&self, code: Opcode, [a, b, c]: [Wire; 3]) -> Option<Wire> {
        let is = |wire: Wire, bits: Bits| self.constant_of(wire) == Some(bits);
        let with = |bits: Bits| [(a, b), (b, a)].into_iter().find(|pair| is(pair.0, bits));
        let (zero, ones) = (Bits::ZERO, a.width.mask());
        match code {
            Opcode::And | Opcode::Or if a == b => Some(a),
            Opcode::Sub | Opcode::Xor | Opcode::Ult if a == b => {
                Some(self.number(if code == Opcode::Ult { 1 } else { a.width() }, 0))
            }
            Opcode::Eq if a == b => Some(self.truth(true)),
            Opcode::And => with(zero).map(|pair| pair.0).or(with(ones).map(|pair| pair.1)),
            Opcode::Or => with(ones).map(|pair| pair.0).or(with(zero).map(|pair| pair.1)),
            Opcode::Add | Opcode::Xor => with(zero).map(|pair| pair.1),
            Opcode::Sub | Opcode::Shl | Opcode::LShr | Opcode::AShr => is(b, zero).then_some(a),
            Opcode::Mul | Opcode::UMulOverflow | Opcode::SMulOverflow => {
                self.by_power_of_two(code, a, b).or_else(|| self.by_power_of_two(code, b, a))
            }
            Opcode::UDiv | Opcode::URem | Opcode::SDiv | Opcode::SRem => {
                self.by_power_of_two(code, a, b)
            }
            Opcode::Select if b == c => Some(b),
            Opcode::Select => self.constant_of(a).map(|bits| if bits.is_zero() { c } else { b }),
            _ => None,
        }
    }

    /// A product, quotient or remainder as shifts and masks, if `by` is a power of two.
    fn by_power_of_two(&self, code: Opcode, x: Wire, by: Wire) -> Option<Wire> {
        let power = self.constant_of(by).filter(|bits| bits.is_power_of_two())?;
        let count = self.number(x.width(), power.trailing_zeros() as u64);
        let low_bits = self.constant(x.width(), power - Bits::ONE);
        let toward_zero = || self.select(self.sign(x), self.add(x, low_bits), x);
        let product = || self.op(Opcode::Shl, [x, count]);
        Some(match code {
            Opcode::Mul => product(),
            Opcode::UMulOverflow => self.ne(self.op(Opcode::LShr, [product(), count]), x),
            Opcode::UDiv => self.op(Opcode::LShr, [x, count]),
            Opcode::URem => self.and(x, low_bits),
            _ if power == x.width.sign_bit() => return None,
            Opcode::SMulOverflow => self.ne(self.op(Opcode::AShr, [product(), count]), x),
            Opcode::SDiv => self.op(Opcode::AShr, [toward_zero(), count]),
            _ => self.sub(x, self.and(toward_zero(), self.not(low_bits))),
        })
    }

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
        self.bits_of(code, &operands, if is_truth { 1 } else { operands[N - 1].width() })
    }

    pub fn not(&self, x: Wire) -> Wire {
        let ones = self.constant(x.width(), Bits::MAX);
        match self.gate(x) {
            Gate::Bits(Opcode::Xor, [a, b, _]) if a == ones => b,
            Gate::Bits(Opcode::Xor, [a, b, _]) if b == ones => a,
            _ => self.op(Opcode::Xor, [x, ones]),
        }
    }

    pub fn and(&self, a: Wire, b: Wire) -> Wire {
        self.op(Opcode::And, [a, b])
    }

    pub fn or(&self, a: Wire, b: Wire) -> Wire {
        self.op(Opcode::Or, [a, b])
    }

    pub fn all(&self, truths: impl IntoIterator<Item = Wire>) -> Wire {
        truths.into_iter().fold(self.truth(true), |all, truth| self.and(all, truth))
    }

    pub fn any(&self, truths: impl IntoIterator<Item = Wire>) -> Wire {
        truths.into_iter().fold(self.truth(false), |any, truth| self.or(any, truth))
    }

    pub fn select(&self, condition: Wire, then: Wire, otherwise: Wire) -> Wire {
        self.op(Opcode::Select, [condition, then, otherwise])
    }

    pub fn add(&self, a: Wire, b: Wire) -> Wire {
        self.op(Opcode::Add, [a, b])
    }

    pub fn sub(&self, a: Wire, b: Wire) -> Wire {
        self.op(Opcode::Sub, [a, b])
    }

    pub fn eq(&self, a: Wire, b: Wire) -> Wire {
        self.op(Opcode::Eq, [a, b])
    }

    pub fn ne(&self, a: Wire, b: Wire) -> Wire {
        self.not(self.eq(a, b))
    }

    pub fn ult(&self, a: Wire, b: Wire) -> Wire {
        self.op(Opcode::Ult, [a, b])
    }

    /// Whether `x` is this number.
    pub fn is(&self, x: Wire, value: u64) -> Wire {
        self.eq(x, self.number(x.width(), value))
    }

    /// The top bit.
    pub fn sign(&self, x: Wire) -> Wire {
        self.field(x, x.width() - 1, 1)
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
        self.bits_of(if width < x.width() { Opcode::Trunc } else { extension }, &[x], width)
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
