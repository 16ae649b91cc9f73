//! The primitives in linear integer arithmetic, where chains of sums and comparisons are easy.
//!
//! This one is an over-approximation. What is not linear becomes an uninterpreted function, held
//! within bounds that the real result obeys. Every real run is thus a model, so a formula without
//! a model is a proof; a model itself shows nothing.

use std::str::FromStr;

use z3::ast::{Ast, Bool, Int};
use z3::{FuncDecl, Sort};

use super::bitvec::{BitVec, Logic};
use crate::ir::{Bits, Width};

/// A mask of more runs of ones than this is not worth its two divisions for each.
const MAX_MASK_RUNS: usize = 2;

/// A bit-vector as its unsigned value. Widths must be below [`Width::MAX`].
#[derive(Clone)]
pub struct Integer {
    term: Int,
    width: Width,
    constant: Option<Bits>,
    /// The top bit, which stays exact through bitwise operations.
    sign: Bool,
}

/// Z3 4.8.12 stores 2147483647 wrongly if it comes as an unsigned word, and can then crash on it.
fn numeral(value: Bits) -> Int {
    i64::try_from(value).map_or_else(
        |_| Int::from_str(&value.to_string()).expect("a decimal numeral"),
        Int::from_i64,
    )
}

fn power_of_two(exponent: u32) -> Int {
    numeral(Bits::ONE << exponent)
}

fn least(a: &Int, b: &Int) -> Int {
    a.lt(b).ite(a, b)
}

impl Integer {
    /// An unknown, and the condition that it fits its width.
    pub fn unknown(name: String, width: Width) -> (Integer, Bool) {
        let term = Int::new_const(name);
        let fits = term.ge(0).both(&term.le(numeral(width.mask())));
        (Integer::of(term, width), fits)
    }

    /// The value of an unknown in `model`, if it fits a word.
    pub fn in_model(model: &z3::Model, unknown: &Integer) -> Option<Bits> {
        model.eval(&unknown.term, true)?.as_u64().map(Bits::from)
    }

    fn of(term: Int, width: Width) -> Integer {
        Integer { sign: term.ge(numeral(width.sign_bit())), term, width, constant: None }
    }

    fn wrapped(term: Int, width: Width) -> Integer {
        Integer::of(term.modulo(power_of_two(width.bits())), width)
    }

    fn signed(&self) -> Int {
        let negative = || &self.term - power_of_two(self.width.bits());
        match self.sign.as_bool() {
            Some(true) => negative(),
            Some(false) => self.term.clone(),
            None => self.sign.ite(&negative(), &self.term),
        }
    }

    fn largest(&self) -> Int {
        numeral(self.width.mask())
    }

    /// Some function of `self` and `other`, of which only its bounds are known.
    fn opaque(&self, name: &str, other: &Integer, low: Int, high: Int) -> Integer {
        let sort = Sort::int();
        let function = FuncDecl::new(format!("{name}.{}", self.width), &[&sort, &sort], &sort);
        let value =
            function.apply(&[&self.term as &dyn Ast, &other.term]).as_int().expect("an integer");
        Integer::of(value.ge(&low).both(&value.le(&high)).ite(&value, &low), self.width)
    }

    fn anything(&self, name: &str, other: &Integer) -> Integer {
        self.opaque(name, other, Int::from_u64(0), self.largest())
    }

    fn bit_count(&self, name: &str) -> Integer {
        self.opaque(name, self, Int::from_u64(0), Int::from_u64(self.width.bits().into()))
    }

    /// The count of a shift, if it is a constant below the width.
    fn as_count(&self) -> Option<u32> {
        u32::try_from(self.constant?).ok().filter(|&count| count < self.width.bits())
    }

    fn low_bits(&self, count: u32) -> Int {
        match count {
            0 => Int::from_u64(0),
            _ if count == self.width.bits() => self.term.clone(),
            _ => self.term.modulo(power_of_two(count)),
        }
    }

    /// `self & mask`, as a sum of bit fields.
    fn masked(&self, mask: Bits) -> Option<Int> {
        let edges = mask ^ mask << 1_usize;
        if edges.count_ones() > 2 * MAX_MASK_RUNS {
            return None;
        }
        let edges: Vec<u32> =
            (0..=self.width.bits()).filter(|&bit| edges.bit(bit as usize)).collect();
        let field = |run: &[u32]| self.low_bits(run[1]) - self.low_bits(run[0]);
        Some(edges.chunks(2).map(field).fold(Int::from_u64(0), |sum, field| sum + field))
    }

    /// The value of `self & other`, from which the other bitwise operations follow.
    fn common_bits(&self, other: &Integer) -> Int {
        if self.width == Width::BOOL {
            return least(&self.term, &other.term);
        }
        let by_mask = |value: &Integer, mask: &Integer| value.masked(mask.constant?);
        by_mask(self, other).or_else(|| by_mask(other, self)).unwrap_or_else(|| {
            let excess = &self.term + &other.term - self.largest();
            let low = excess.gt(0).ite(&excess, &Int::from_u64(0));
            self.opaque("and", other, low, least(&self.term, &other.term)).term
        })
    }

    fn bitwise(&self, term: Int, sign: Bool) -> Integer {
        match self.width {
            Width::BOOL => Integer::from_truth(Width::BOOL, &sign),
            width => Integer { term, width, constant: None, sign },
        }
    }

    fn is_linear_with(&self, other: &Integer) -> bool {
        self.constant.is_some() || other.constant.is_some()
    }

    fn is_nonzero_constant(&self) -> bool {
        self.constant.is_some_and(|value| !value.is_zero())
    }
}

impl BitVec for Integer {
    type Bool = Bool;

    fn from_bits(width: Width, value: &Bits) -> Integer {
        let sign = Bool::truth(*value >= width.sign_bit());
        Integer { term: numeral(*value), width, constant: Some(*value), sign }
    }

    fn number(w: Width, value: u64) -> Integer {
        Integer::from_bits(w, &(Bits::from(value) & w.mask()))
    }

    fn all_ones(w: Width) -> Integer {
        Integer::from_bits(w, &w.mask())
    }

    fn signed_min(w: Width) -> Integer {
        Integer::from_bits(w, &w.sign_bit())
    }

    fn ite(condition: &Bool, then: &Integer, otherwise: &Integer) -> Integer {
        let (term, sign) = (
            condition.ite(&then.term, &otherwise.term),
            condition.choose(&then.sign, &otherwise.sign),
        );
        Integer { term, width: then.width, constant: None, sign }
    }

    fn equals(&self, other: &Integer) -> Bool {
        match self.width {
            Width::BOOL => self.sign.choose(&other.sign, &other.sign.negated()),
            _ => self.term.eq(&other.term),
        }
    }

    fn ult(&self, other: &Integer) -> Bool {
        self.term.lt(&other.term)
    }

    fn slt(&self, other: &Integer, _: Width) -> Bool {
        self.signed().lt(other.signed())
    }

    fn has_sign(&self, _: Width) -> Bool {
        self.sign.clone()
    }

    fn and(&self, other: &Integer) -> Integer {
        self.bitwise(self.common_bits(other), self.sign.both(&other.sign))
    }

    fn or(&self, other: &Integer) -> Integer {
        let term = &self.term + &other.term - self.common_bits(other);
        self.bitwise(term, self.sign.either(&other.sign))
    }

    fn xor(&self, other: &Integer) -> Integer {
        let term = &self.term + &other.term - self.common_bits(other) * 2;
        self.bitwise(term, self.sign.choose(&other.sign.negated(), &other.sign))
    }

    fn plus(&self, other: &Integer, w: Width) -> Integer {
        let (sum, modulus) = (&self.term + &other.term, power_of_two(w.bits()));
        Integer::of(sum.ge(&modulus).ite(&(&sum - &modulus), &sum), w)
    }

    fn minus(&self, other: &Integer, w: Width) -> Integer {
        let difference = &self.term - &other.term;
        Integer::of(difference.lt(0).ite(&(&difference + power_of_two(w.bits())), &difference), w)
    }

    fn times(&self, other: &Integer, w: Width) -> Integer {
        match self.is_linear_with(other) {
            true => Integer::wrapped(&self.term * &other.term, w),
            false => self.anything("mul", other),
        }
    }

    fn udiv(&self, other: &Integer) -> Integer {
        match other.is_nonzero_constant() {
            true => Integer::of(self.term.div(&other.term), self.width),
            false => self.opaque("udiv", other, Int::from_u64(0), self.term.clone()),
        }
    }

    fn urem(&self, other: &Integer) -> Integer {
        match other.is_nonzero_constant() {
            true => Integer::of(self.term.modulo(&other.term), self.width),
            false => {
                self.opaque("urem", other, Int::from_u64(0), least(&self.term, &(&other.term - 1)))
            }
        }
    }

    fn sdiv(&self, other: &Integer, _: Width) -> Integer {
        self.anything("sdiv", other)
    }

    fn srem(&self, other: &Integer, _: Width) -> Integer {
        self.anything("srem", other)
    }

    fn umul_overflows(&self, other: &Integer, _: Width) -> Bool {
        match self.is_linear_with(other) {
            true => (&self.term * &other.term).gt(self.largest()),
            false => self.anything("umul.overflows", other).sign,
        }
    }

    fn smul_overflows(&self, other: &Integer, w: Width) -> Bool {
        if !self.is_linear_with(other) {
            return self.anything("smul.overflows", other).sign;
        }
        let shifted = self.signed() * other.signed() + numeral(w.sign_bit());
        shifted.lt(0).either(&shifted.gt(self.largest()))
    }

    fn shift_left(&self, count: &Integer, w: Width) -> Integer {
        match count.as_count() {
            Some(count) => Integer::of(self.low_bits(w.bits() - count) * power_of_two(count), w),
            None => self.anything("shl", count),
        }
    }

    fn lshr(&self, count: &Integer, w: Width) -> Integer {
        match count.as_count() {
            Some(count) => Integer::of(self.term.div(power_of_two(count)), w),
            None => self.opaque("lshr", count, Int::from_u64(0), self.term.clone()),
        }
    }

    fn ashr(&self, count: &Integer, w: Width) -> Integer {
        let Some(bits) = count.as_count() else { return self.anything("ashr", count) };
        let (shifted, fill) = (self.term.div(power_of_two(bits)), w.mask() ^ w.mask() >> bits);
        self.bitwise(self.sign.ite(&(&shifted + numeral(fill)), &shifted), self.sign.clone())
    }

    fn zext(&self, _: Width, to: Width) -> Integer {
        Integer { width: to, sign: Bool::truth(false), ..self.clone() }
    }

    fn sext(&self, from: Width, to: Width) -> Integer {
        let term = self.sign.ite(&(&self.term + numeral(to.mask() ^ from.mask())), &self.term);
        Integer { term, width: to, constant: None, sign: self.sign.clone() }
    }

    fn trunc(&self, to: Width) -> Integer {
        Integer::wrapped(self.term.clone(), to)
    }

    fn ctpop(&self, _: Width) -> Integer {
        self.bit_count("ctpop")
    }

    fn ctlz(&self, _: Width) -> Integer {
        self.bit_count("ctlz")
    }

    fn cttz(&self, _: Width) -> Integer {
        self.bit_count("cttz")
    }

    fn bswap(&self, _: Width) -> Integer {
        self.anything("bswap", self)
    }

    fn bitreverse(&self, _: Width) -> Integer {
        self.anything("bitreverse", self)
    }
}
