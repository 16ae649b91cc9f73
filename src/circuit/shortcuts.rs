//! The identities that keep circuits small. Proofs trust them, so a test proves each.

use super::{Circuit, Gate, Wire};
use crate::ir::Opcode::{self, *};
use crate::ir::{Bits, Width};
use crate::semantics::Word;

impl Circuit {
    /// A simpler wire that equals the primitive whatever its operands are, if there is an obvious one.
    pub(super) fn shortcut(&self, code: Opcode, [a, b, c]: [Wire; 3], to: Width) -> Option<Wire> {
        match code {
            Select => return self.of_select(a, b, c),
            ZExt | SExt | Trunc => return self.of_cast(code, a, to),
            _ => {}
        }
        if let Some(short) = self.constant_of(b).and_then(|by| self.with_constant(code, a, by)) {
            return Some(short);
        }
        let are_opposite = || self.negation_of(a) == Some(b) || self.negation_of(b) == Some(a);
        match code {
            And | Or if a == b => Some(a),
            Sub | Xor | Ult | Slt if a == b => Some(self.number(to.bits(), 0)),
            Eq if a == b => Some(self.truth(true)),
            And | Eq if are_opposite() => Some(self.number(to.bits(), 0)),
            Or | Xor if are_opposite() => Some(self.constant(to.bits(), Bits::MAX)),
            Or if to == Width::BOOL => self.factored(a, b),
            Ult if self.constant_of(a) == Some(a.width.mask()) => Some(self.truth(false)),
            Ult if self.constant_of(a) == Some(Bits::ZERO) => Some(self.not(self.is(b, 0))),
            UDiv | URem | SDiv | SRem | Shl | LShr | AShr
                if self.constant_of(a) == Some(Bits::ZERO) =>
            {
                Some(a)
            }
            UDiv | URem => {
                let (a, b) = (self.operands(a, ZExt)?[0], self.operands(b, ZExt)?[0]);
                (a.width == b.width).then(|| self.resize(self.op(code, [a, b]), to.bits()))
            }
            _ => None,
        }
    }

    /// The wire of which `x` is the complement.
    pub fn negation_of(&self, x: Wire) -> Option<Wire> {
        let [inner, mask, _] = self.operands(x, Xor)?;
        (self.constant_of(mask)? == x.width.mask()).then_some(inner)
    }

    /// What both cases share is asserted outright, where the prover can make use of it.
    fn factored(&self, a: Wire, b: Wire) -> Option<Wire> {
        let ([p, q, _], [r, s, _]) = (self.operands(a, And)?, self.operands(b, And)?);
        let pairings = [[p, q, r, s], [p, q, s, r], [q, p, r, s], [q, p, s, r]];
        let [shared, first, _, second] = pairings.into_iter().find(|[p, _, r, _]| p == r)?;
        Some(self.and(shared, self.or(first, second)))
    }

    fn of_select(&self, condition: Wire, then: Wire, otherwise: Wire) -> Option<Wire> {
        if let Some(truth) = self.constant_of(condition) {
            return Some(if truth.is_zero() { otherwise } else { then });
        }
        if let Some(opposite) = self.negation_of(condition) {
            return Some(self.select(opposite, otherwise, then));
        }
        let truth = |x: Wire| self.constant_of(x).filter(|_| x.width() == 1).map(|x| x.bit(0));
        match (truth(then), truth(otherwise)) {
            _ if then == otherwise => Some(then),
            (Some(true), _) => Some(self.or(condition, otherwise)),
            (Some(false), _) => Some(self.and(self.not(condition), otherwise)),
            (_, Some(true)) => Some(self.or(self.not(condition), then)),
            (_, Some(false)) => Some(self.and(condition, then)),
            _ => None,
        }
    }

    fn of_cast(&self, code: Opcode, x: Wire, to: Width) -> Option<Wire> {
        match (code, self.gate(x)) {
            _ if x.width == to => Some(x),
            (_, Gate::Op(ZExt, [inner, ..])) | (Trunc, Gate::Op(Trunc, [inner, ..])) => {
                Some(self.resize(inner, to.bits()))
            }
            (SExt | Trunc, Gate::Op(SExt, [inner, ..])) => {
                Some(self.resize_signed(inner, to.bits()))
            }
            _ => None,
        }
    }

    fn with_constant(&self, code: Opcode, x: Wire, by: Bits) -> Option<Wire> {
        let (w, constant) = (x.width, |bits| self.constant(x.width(), bits));
        let (is_zero, is_ones) = (by.is_zero(), by == w.mask());
        Some(match code {
            Add | Sub | Or | Xor | Shl | LShr | AShr if is_zero => x,
            And | Mul if is_zero => constant(by),
            Ult | UMulOverflow | SMulOverflow if is_zero => self.truth(false),
            And if is_ones => x,
            Or if is_ones => constant(by),
            Eq | Slt if w == Width::BOOL && (code == Eq) == is_ones => x,
            Eq if w == Width::BOOL => self.not(x),
            Sub => self.add(x, constant(by.wrapping_neg())),
            Add | And | Or | Xor | Mul
                if let Some([inner, first, _]) = self.operands(x, code)
                    && self.is_constant(first) =>
            {
                self.op(code, [inner, self.op(code, [first, constant(by)])])
            }
            Mul | SDiv if is_ones => self.sub(constant(Bits::ZERO), x),
            SRem if is_ones => constant(Bits::ZERO),
            // With a constant factor, overflow is a matter of range and needs no multiplier.
            UMulOverflow => self.ult(constant(w.mask() / by), x),
            SMulOverflow => {
                let limits = [w.sign_bit() - Bits::ONE, w.sign_bit()];
                let [like, unlike] = limits.map(|limit| limit / by.magnitude(w));
                let (below, above) =
                    if by < w.sign_bit() { (unlike, like) } else { (like, unlike) };
                let (low, high) = (constant(below.wrapping_neg()), constant(above.min(limits[0])));
                self.or(self.op(Slt, [x, low]), self.op(Slt, [high, x]))
            }
            Mul | UDiv | URem | SDiv | SRem if by.is_power_of_two() => {
                return self.by_power_of_two(code, x, by);
            }
            _ => return None,
        })
    }

    /// A product, quotient or remainder as shifts and masks.
    fn by_power_of_two(&self, code: Opcode, x: Wire, power: Bits) -> Option<Wire> {
        let count = self.number(x.width(), Word::trailing_zeros(power).into());
        let low_bits = self.constant(x.width(), power - Bits::ONE);
        let toward_zero = || self.select(self.sign(x), self.add(x, low_bits), x);
        Some(match code {
            Mul => self.op(Shl, [x, count]),
            UDiv => self.op(LShr, [x, count]),
            URem => self.and(x, low_bits),
            _ if power == x.width.sign_bit() => return None,
            SDiv => self.op(AShr, [toward_zero(), count]),
            _ => self.sub(x, self.and(toward_zero(), self.not(low_bits))),
        })
    }
}
