//! Sums of integer unknowns with coefficients of any size.

use std::cmp::Ordering;

use dashu_int::ops::{DivEuclid, Gcd};
use dashu_int::{IBig, UBig};

use crate::ir::Bits;

/// The position of an unknown in the tableau.
pub type Unknown = usize;

/// Unknowns in rising order, each with a coefficient that is not zero.
pub type Terms = Vec<(Unknown, IBig)>;

pub fn integer(bits: Bits) -> IBig {
    match u128::try_from(bits) {
        Ok(small) => small.into(),
        Err(_) => UBig::from_le_bytes(&bits.to_le_bytes::<{ Bits::BYTES }>()).into(),
    }
}

/// The bits of a value that is not negative, if they fit.
pub fn bits(value: IBig) -> Option<Bits> {
    Bits::try_from_le_slice(&UBig::try_from(value).ok()?.to_le_bytes())
}

pub fn power(exponent: u32) -> IBig {
    IBig::ONE << exponent as usize
}

pub fn is_negative(x: &IBig) -> bool {
    x.sign() == dashu_int::Sign::Negative
}

/// The quotient by a positive divisor, rounded down.
pub fn floor(dividend: &IBig, divisor: &IBig) -> IBig {
    dividend.div_euclid(divisor)
}

/// The quotient by a positive divisor, rounded to the nearest.
pub fn nearest(dividend: &IBig, divisor: &IBig) -> IBig {
    floor(&(dividend + (divisor >> 1)), divisor)
}

/// The greatest divisor that `first`, which is not zero, shares with all the coefficients.
pub fn common_divisor(first: &IBig, terms: &Terms) -> IBig {
    let mut divisor = first.clone();
    for (_, coefficient) in terms {
        if divisor.is_one() {
            break;
        }
        divisor = (&divisor).gcd(coefficient).into();
    }
    divisor
}

/// `a + factor * b`, for a factor that is not zero.
pub fn merge(a: impl ExactSizeIterator<Item = (Unknown, IBig)>, factor: &IBig, b: &Terms) -> Terms {
    let mut terms = Terms::with_capacity(a.len() + b.len());
    let mut rest = b.iter().peekable();
    for (unknown, mut coefficient) in a {
        while let Some((other, theirs)) = rest.next_if(|term| term.0 <= unknown) {
            match other.cmp(&unknown) {
                Ordering::Equal => coefficient += theirs * factor,
                _ => terms.push((*other, theirs * factor)),
            }
        }
        if !coefficient.is_zero() {
            terms.push((unknown, coefficient));
        }
    }
    terms.extend(rest.map(|(unknown, coefficient)| (*unknown, coefficient * factor)));
    terms
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sum {
    pub terms: Terms,
    pub constant: IBig,
}

impl Sum {
    pub fn of(unknown: Unknown) -> Sum {
        Sum { terms: vec![(unknown, IBig::ONE)], constant: IBig::ZERO }
    }

    /// `self + factor * other`
    pub fn plus(&self, factor: &IBig, other: &Sum) -> Sum {
        if factor.is_zero() {
            return self.clone();
        }
        let terms = merge(self.terms.iter().cloned(), factor, &other.terms);
        Sum { terms, constant: &self.constant + factor * &other.constant }
    }
}

/// A sum, and bounds that it obeys in every real run. They can be tighter than its terms show.
#[derive(Clone, Debug, Default)]
pub struct Number {
    pub sum: Sum,
    pub low: IBig,
    pub high: IBig,
}

impl Number {
    pub fn constant(value: impl Into<IBig>) -> Number {
        Number::default().offset(&value.into())
    }

    pub fn as_constant(&self) -> Option<&IBig> {
        self.sum.terms.is_empty().then_some(&self.sum.constant)
    }

    pub fn offset(mut self, by: &IBig) -> Number {
        self.sum.constant += by;
        self.low += by;
        self.high += by;
        self
    }

    /// `self + factor * other`
    pub fn plus(&self, factor: &IBig, other: &Number) -> Number {
        let (least, most) = other.ends(factor);
        let sum = self.sum.plus(factor, &other.sum);
        if sum.terms.is_empty() {
            return Number::constant(sum.constant);
        }
        Number { sum, low: &self.low + factor * least, high: &self.high + factor * most }
    }

    pub fn minus(&self, other: &Number) -> Number {
        self.plus(&IBig::NEG_ONE, other)
    }

    pub fn scaled(&self, factor: &IBig) -> Number {
        Number::default().plus(factor, self)
    }

    /// The bounds that give the least and the greatest product with `factor`.
    fn ends(&self, factor: &IBig) -> (&IBig, &IBig) {
        if is_negative(factor) { (&self.high, &self.low) } else { (&self.low, &self.high) }
    }

    /// The same, where it is known to lie within these bounds too.
    pub fn within(self, low: IBig, high: IBig) -> Number {
        Number { sum: self.sum, low: self.low.max(low), high: self.high.min(high) }
    }

    /// Whether it is at least `low` and below `end`.
    pub fn fits(&self, low: &IBig, end: &IBig) -> bool {
        *low <= self.low && self.high < *end
    }

    /// The bounds of its product with `other`.
    pub fn product_bounds(&self, other: &Number) -> (IBig, IBig) {
        let mut corners = [(0, 0), (0, 1), (1, 0), (1, 1)]
            .map(|(i, j)| [&self.low, &self.high][i] * [&other.low, &other.high][j]);
        corners.sort_unstable();
        let [low, _, _, high] = corners;
        (low, high)
    }

    /// How many of its low bits are always zero.
    pub fn low_zeros(&self) -> usize {
        let parts = self.sum.terms.iter().map(|term| &term.1).chain([&self.sum.constant]);
        parts.filter_map(IBig::trailing_zeros).min().unwrap_or(usize::MAX)
    }
}
