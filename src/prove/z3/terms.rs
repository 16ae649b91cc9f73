//! The primitives as Z3 terms. Only standard SMT-LIB is used, so any solver can check a proof.

use z3::ast::{BV, Bool};

use crate::ir::{Bits, Width};
use crate::semantics::{BitVec, Logic};

/// Most values are never poison, so constants are folded here and formulas stay small.
impl Logic for Bool {
    fn truth(value: bool) -> Bool {
        Bool::from_bool(value)
    }

    fn both(&self, other: &Bool) -> Bool {
        match (self.as_bool(), other.as_bool()) {
            (Some(false), _) | (_, Some(true)) => self.clone(),
            (Some(true), _) | (_, Some(false)) => other.clone(),
            _ => Bool::and(&[self, other]),
        }
    }

    fn either(&self, other: &Bool) -> Bool {
        match (self.as_bool(), other.as_bool()) {
            (Some(true), _) | (_, Some(false)) => self.clone(),
            (Some(false), _) | (_, Some(true)) => other.clone(),
            _ => Bool::or(&[self, other]),
        }
    }

    fn negated(&self) -> Bool {
        self.as_bool().map_or_else(|| self.not(), |value| Bool::from_bool(!value))
    }
}

/// The value of `term` in `model`, which is completed where it leaves the term open.
pub fn model_bits(model: &z3::Model, term: &BV) -> Option<Bits> {
    let size = term.get_size();
    (0..size).step_by(u64::BITS as usize).try_fold(Bits::ZERO, |value, low| {
        let limb = term.extract((low + u64::BITS).min(size) - 1, low);
        Some(value | Bits::from(model.eval(&limb, true)?.as_u64()?) << low)
    })
}

/// Z3 4.8.12 stores 2147483647 wrongly if it comes as an unsigned word.
fn numeral(value: u64, w: Width) -> BV {
    match i64::try_from(value) {
        Ok(signed) => BV::from_i64(signed, w.bits()),
        Err(_) => BV::from_u64(value, w.bits()),
    }
}

/// The pieces of `size` bits that make up `value`, lowest first.
fn pieces(value: &BV, w: Width, size: u32) -> impl DoubleEndedIterator<Item = BV> {
    (0..w.bits() / size).map(move |index| value.extract((index + 1) * size - 1, index * size))
}

fn reversed(value: &BV, w: Width, size: u32) -> BV {
    pieces(value, w, size).reduce(|high, low| high.concat(low)).expect("a width is not zero")
}

/// The position in `bits` of the last one that is set, counted from the end.
fn count_zeros(bits: impl Iterator<Item = BV>, w: Width) -> BV {
    let counts = (0..w.bits()).rev().map(|count| BV::number(w, count.into()));
    let all = BV::number(w, w.bits().into());
    bits.zip(counts)
        .fold(all, |rest, (bit, count)| bit.is_number(Width::BOOL, 1).ite(&count, &rest))
}

/// Adds numbers pairwise, each sum one bit wider, which keeps the circuit small.
fn sum(terms: &[BV]) -> BV {
    if let [term] = terms {
        return term.clone();
    }
    let (low, high) = terms.split_at(terms.len() / 2);
    let size = terms.len().ilog2() + 1;
    let widened = |part: BV| part.zero_ext(size - part.get_size());
    widened(sum(low)).bvadd(widened(sum(high)))
}

impl BitVec for BV {
    type Bool = Bool;

    fn from_bits(w: Width, value: &Bits) -> BV {
        match u64::try_from(value) {
            Ok(word) => numeral(word, w),
            Err(_) => BV::from_str(w.bits(), &value.to_string()).expect("a decimal numeral"),
        }
    }

    fn number(w: Width, value: u64) -> BV {
        numeral(value & u64::MAX >> u64::BITS.saturating_sub(w.bits()), w)
    }

    fn all_ones(w: Width) -> BV {
        <BV as BitVec>::from_bits(w, &w.mask())
    }

    fn signed_min(w: Width) -> BV {
        <BV as BitVec>::from_bits(w, &w.sign_bit())
    }

    fn ite(condition: &Bool, then: &BV, otherwise: &BV) -> BV {
        condition.ite(then, otherwise)
    }

    fn equals(&self, other: &BV) -> Bool {
        self.eq(other)
    }

    fn ult(&self, other: &BV) -> Bool {
        self.bvult(other)
    }

    fn slt(&self, other: &BV, _: Width) -> Bool {
        self.bvslt(other)
    }

    fn has_sign(&self, w: Width) -> Bool {
        self.extract(w.bits() - 1, w.bits() - 1).is_number(Width::BOOL, 1)
    }

    fn and(&self, other: &BV) -> BV {
        self.bvand(other)
    }

    fn or(&self, other: &BV) -> BV {
        self.bvor(other)
    }

    fn xor(&self, other: &BV) -> BV {
        self.bvxor(other)
    }

    fn plus(&self, other: &BV, _: Width) -> BV {
        self.bvadd(other)
    }

    fn minus(&self, other: &BV, _: Width) -> BV {
        self.bvsub(other)
    }

    fn times(&self, other: &BV, _: Width) -> BV {
        self.bvmul(other)
    }

    fn udiv(&self, other: &BV) -> BV {
        self.bvudiv(other)
    }

    fn urem(&self, other: &BV) -> BV {
        self.bvurem(other)
    }

    fn sdiv(&self, other: &BV, _: Width) -> BV {
        self.bvsdiv(other)
    }

    fn srem(&self, other: &BV, _: Width) -> BV {
        self.bvsrem(other)
    }

    fn umul_overflows(&self, other: &BV, w: Width) -> Bool {
        let bits = w.bits();
        let product = self.zero_ext(bits).bvmul(other.zero_ext(bits));
        let mut overflows = product.extract(2 * bits - 1, bits).is_number(w, 0).not();
        // Two bits that are high enough decide it alone. SAT cannot see that in the product.
        let (bit, mut is_high) =
            (|x: &BV, at| x.extract(at, at).is_number(Width::BOOL, 1), Bool::truth(false));
        for position in 1..bits {
            is_high = is_high.either(&bit(other, bits - position));
            overflows = overflows.either(&bit(self, position).both(&is_high));
        }
        overflows
    }

    fn smul_overflows(&self, other: &BV, w: Width) -> Bool {
        let product = self.sign_ext(w.bits()).bvmul(other.sign_ext(w.bits()));
        product.trunc(w).sign_ext(w.bits()).equals(&product).not()
    }

    fn shift_left(&self, count: &BV, _: Width) -> BV {
        self.bvshl(count)
    }

    fn lshr(&self, count: &BV, _: Width) -> BV {
        self.bvlshr(count)
    }

    fn ashr(&self, count: &BV, _: Width) -> BV {
        self.bvashr(count)
    }

    fn zext(&self, from: Width, to: Width) -> BV {
        self.zero_ext(to.bits() - from.bits())
    }

    fn sext(&self, from: Width, to: Width) -> BV {
        self.sign_ext(to.bits() - from.bits())
    }

    fn trunc(&self, to: Width) -> BV {
        self.extract(to.bits() - 1, 0)
    }

    fn ctpop(&self, w: Width) -> BV {
        let count = sum(&pieces(self, w, 1).collect::<Vec<_>>());
        count.zero_ext(w.bits() - count.get_size())
    }

    fn ctlz(&self, w: Width) -> BV {
        count_zeros(pieces(self, w, 1), w)
    }

    fn cttz(&self, w: Width) -> BV {
        count_zeros(pieces(self, w, 1).rev(), w)
    }

    fn bswap(&self, w: Width) -> BV {
        reversed(self, w, u8::BITS)
    }

    fn bitreverse(&self, w: Width) -> BV {
        reversed(self, w, 1)
    }
}
