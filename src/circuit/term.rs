//! Wires as [`BitVec`], so that all that [`crate::semantics`] defines can be built as gates.

use super::{Circuit, Value, Wire, compute, padded};
use crate::ir::{Bits, Op, Opcode, Width};
use crate::semantics::{self, BitVec, Logic, Widths};

/// A wire with its circuit, or a constant that is in no circuit yet.
#[derive(Clone, Copy)]
pub enum Term<'c> {
    Wire(&'c Circuit, Wire),
    Constant(Width, Bits),
}

impl Circuit {
    pub fn term(&self, wire: Wire) -> Term<'_> {
        Term::Wire(self, wire)
    }

    pub fn wire(&self, term: &Term) -> Wire {
        match *term {
            Term::Wire(_, wire) => wire,
            Term::Constant(width, bits) => self.constant(width.bits(), bits),
        }
    }

    pub fn terms(&self, value: Value) -> semantics::Value<Term<'_>> {
        semantics::Value { bits: self.term(value.bits), poison: self.term(value.poison) }
    }

    pub fn wires(&self, value: &semantics::Value<Term>) -> Value {
        Value { bits: self.wire(&value.bits), poison: self.wire(&value.poison) }
    }

    /// An instruction's value, and whether running it is undefined behaviour.
    pub fn apply(&self, op: Op, operands: &[Value], width: u32) -> (Value, Wire) {
        let operands = padded(operands);
        let widths = Widths { operand: operands[1].bits.width, result: Width::of(width) };
        let operands = operands.map(|x| self.terms(x));
        let (value, ub) = semantics::meaning(op, widths, &operands.each_ref());
        (self.wires(&value), self.wire(&ub))
    }
}

impl<'c> Term<'c> {
    fn width(&self) -> Width {
        match self {
            Term::Wire(_, wire) => wire.width,
            Term::Constant(width, _) => *width,
        }
    }

    fn gate(code: Opcode, operands: &[&Self], result: Width) -> Self {
        let (operands, mut numbers) = (padded(operands), [Bits::ZERO; 3]);
        for (operand, number) in operands.into_iter().zip(&mut numbers) {
            match *operand {
                Term::Wire(c, _) => {
                    return c.term(c.primitive(code, &operands.map(|x| c.wire(x)), result));
                }
                Term::Constant(_, bits) => *number = bits,
            }
        }
        let widths = Widths { operand: operands[1].width(), result };
        Term::Constant(result, compute(code, widths, numbers))
    }
}

/// Most values are never poison, so constant truths are folded before they reach the circuit.
impl Logic for Term<'_> {
    fn truth(value: bool) -> Self {
        Term::Constant(Width::BOOL, Bits::from(value))
    }

    fn both(&self, other: &Self) -> Self {
        match (self, other) {
            (known @ Term::Constant(_, bits), x) | (x, known @ Term::Constant(_, bits)) => {
                *if bits.bit(0) { x } else { known }
            }
            _ => self.and(other),
        }
    }

    fn either(&self, other: &Self) -> Self {
        match (self, other) {
            (known @ Term::Constant(_, bits), x) | (x, known @ Term::Constant(_, bits)) => {
                *if bits.bit(0) { known } else { x }
            }
            _ => self.or(other),
        }
    }

    fn negated(&self) -> Self {
        self.xor(&Term::truth(true))
    }

    fn choose(&self, then: &Self, otherwise: &Self) -> Self {
        Term::ite(self, then, otherwise)
    }
}

/// Declares primitives by their other operand, the widths that they are told, and their own width.
macro_rules! primitives {
    ($($name:ident($($other:ident)?; $($told:ident),*) = $code:ident, $width:expr;)*) => {$(
        fn $name(&self $(, $other: &Self)? $(, $told: Width)*) -> Self {
            let width: Option<Width> = $width;
            Term::gate(Opcode::$code, &[self $(, $other)?], width.unwrap_or(self.width()))
        }
    )*};
}

impl<'c> BitVec for Term<'c> {
    type Bool = Term<'c>;

    fn from_bits(w: Width, value: &Bits) -> Self {
        Term::Constant(w, *value)
    }

    fn number(w: Width, value: u64) -> Self {
        Term::Constant(w, Bits::from(value & u64::MAX >> u64::BITS.saturating_sub(w.bits())))
    }

    fn all_ones(w: Width) -> Self {
        Term::Constant(w, w.mask())
    }

    fn signed_min(w: Width) -> Self {
        Term::Constant(w, w.sign_bit())
    }

    fn ite(condition: &Self, then: &Self, otherwise: &Self) -> Self {
        Term::gate(Opcode::Select, &[condition, then, otherwise], then.width())
    }

    primitives! {
        equals(b;) = Eq, Some(Width::BOOL);
        ult(b;) = Ult, Some(Width::BOOL);
        slt(b; _w) = Slt, Some(Width::BOOL);
        umul_overflows(b; _w) = UMulOverflow, Some(Width::BOOL);
        smul_overflows(b; _w) = SMulOverflow, Some(Width::BOOL);
        and(b;) = And, None;
        or(b;) = Or, None;
        xor(b;) = Xor, None;
        plus(b; _w) = Add, None;
        minus(b; _w) = Sub, None;
        times(b; _w) = Mul, None;
        udiv(b;) = UDiv, None;
        urem(b;) = URem, None;
        sdiv(b; _w) = SDiv, None;
        srem(b; _w) = SRem, None;
        shift_left(b; _w) = Shl, None;
        lshr(b; _w) = LShr, None;
        ashr(b; _w) = AShr, None;
        zext(; _from, to) = ZExt, Some(to);
        sext(; _from, to) = SExt, Some(to);
        trunc(; to) = Trunc, Some(to);
        ctpop(; _w) = CtPop, None;
        ctlz(; _w) = Ctlz, None;
        cttz(; _w) = Cttz, None;
        bswap(; _w) = BSwap, None;
        bitreverse(; _w) = BitReverse, None;
    }
}
