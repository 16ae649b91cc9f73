//! Remainders, products and quotients of integers, stated in linear arithmetic.
//!
//! Products are multiplied out, and each product of unknowns is an unknown, so equal polynomials are
//! the same sum. Beyond that they obey only the lemmas here, which hold of all integers.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use rustc_hash::FxHashMap;

use super::linear::Linear;
use super::sum::{Number, Sum, Unknown, floor, is_negative, nearest, power};
use crate::prove::sat::Lit;

/// A factor that would multiply out to more terms, or to wider ones, gets an unknown of its own.
const MAX_TERMS: usize = 64;
const MAX_FACTOR_BITS: usize = 1100;
/// A product or a quotient is compared with this many earlier ones.
const MAX_RELATED: usize = 6;

/// Two operands, and their product or their quotient.
type Application = [Number; 3];

#[derive(Default)]
pub struct Arithmetic {
    pub linear: Linear,
    /// The quotient, rounded down, of each sum and constant.
    floors: FxHashMap<(Sum, IBig), Number>,
    monomials: FxHashMap<Vec<Unknown>, Sum>,
    factors: FxHashMap<Unknown, Vec<Unknown>>,
    products: Vec<Application>,
    divisions: Vec<(Application, Number)>,
    /// How often the products have been refined.
    refinements: usize,
}

impl Arithmetic {
    fn require(&mut self, clause: &[Lit]) {
        self.linear.solver.require(clause);
    }

    /// Asserts that `x` is not negative where all of `conditions` hold.
    pub fn require_not_negative(&mut self, conditions: &[Lit], x: &Number) {
        if !conditions.contains(&Lit::FALSE) {
            let holds = self.linear.sum_at_least(&x.sum, &IBig::ZERO);
            self.require(&Vec::from_iter(conditions.iter().map(|&lit| !lit).chain([holds])));
        }
    }

    pub fn require_equal(&mut self, conditions: &[Lit], a: &Number, b: &Number) {
        self.require_not_negative(conditions, &a.minus(b));
        self.require_not_negative(conditions, &b.minus(a));
    }

    /// The quotient, rounded down, and the remainder of a division by a positive constant.
    pub fn divide_by(&mut self, x: &Number, divisor: &IBig) -> (Number, Number) {
        let (low, high) = (floor(&x.low, divisor), floor(&x.high, divisor));
        if low == high {
            return (Number::constant(low.clone()), x.clone().offset(&-(low * divisor)));
        }
        // Whole multiples of the divisor go straight to the quotient.
        let (mut whole, mut rest) = (Sum::default(), Sum::default());
        whole.constant = floor(&x.sum.constant, divisor);
        rest.constant = &x.sum.constant - &whole.constant * divisor;
        for (unknown, factor) in &x.sum.terms {
            match (factor % divisor).is_zero() {
                true => whole.terms.push((*unknown, factor / divisor)),
                false => rest.terms.push((*unknown, factor.clone())),
            }
        }
        let (mut rest, last) = (self.linear.bounded(rest), divisor - IBig::ONE);
        if whole.terms.is_empty() {
            let moved = &whole.constant * divisor;
            rest = rest.within(&x.low - &moved, &x.high - moved);
        }
        let linear = &mut self.linear;
        let part = self.floors.entry((rest.sum.clone(), divisor.clone())).or_insert_with(|| {
            let part = linear.unknown(floor(&rest.low, divisor), floor(&rest.high, divisor));
            if part.as_constant().is_none() {
                linear.confined(rest.sum.plus(&-divisor, &part.sum), IBig::ZERO, last.clone());
            }
            part
        });
        let quotient = Number { sum: whole.plus(&IBig::ONE, &part.sum), low, high };
        (quotient, rest.plus(&-divisor, part).within(IBig::ZERO, last))
    }

    /// A number with the same low `width` bits as `x`, and the smallest coefficients.
    pub fn reduced(&self, x: Number, width: u32) -> Number {
        let is_small = |factor: &IBig| factor.bit_len() < width as usize;
        if x.sum.terms.iter().all(|term| is_small(&term.1)) {
            return x;
        }
        let (modulus, mut sum) = (power(width), x.sum);
        sum.terms
            .iter_mut()
            .for_each(|(_, factor)| *factor -= nearest(factor, &modulus) * &modulus);
        sum.terms.retain(|term| !term.1.is_zero());
        self.linear.bounded(sum)
    }

    /// The low `width` bits of `x`, read as unsigned.
    pub fn unsigned(&mut self, x: &Number, width: u32) -> Number {
        let modulus = power(width);
        if x.fits(&IBig::ZERO, &modulus) {
            return x.clone();
        }
        self.divide_by(&self.reduced(x.clone(), width), &modulus).1
    }

    pub fn signed(&mut self, x: &Number, width: u32) -> Number {
        let half = power(width - 1);
        self.unsigned(&x.clone().offset(&half), width).offset(&-half)
    }

    /// One of two numbers.
    pub fn select(&mut self, condition: Lit, then: &Number, otherwise: &Number) -> Number {
        let difference = then.minus(otherwise);
        let (low, high) = ((&then.low).min(&otherwise.low), (&then.high).max(&otherwise.high));
        if condition.is_constant() {
            return if condition == Lit::TRUE { then.clone() } else { otherwise.clone() };
        }
        if let Some(step) = difference.as_constant() {
            let bit = self.linear.unknown(IBig::ZERO, IBig::ONE);
            let is_set = self.linear.positive(&bit);
            self.require(&[!condition, is_set]);
            self.require(&[condition, !is_set]);
            return otherwise.plus(step, &bit).within(low.clone(), high.clone());
        }
        let chosen = self.linear.unknown(low.clone(), high.clone());
        self.require_equal(&[condition], &chosen, then);
        self.require_equal(&[!condition], &chosen, otherwise);
        chosen
    }

    fn monomial(&mut self, a: Unknown, b: Unknown) -> Sum {
        let factors = |x: Unknown| self.factors.get(&x).cloned().unwrap_or(vec![x]);
        let mut all = [factors(a), factors(b)].concat();
        all.sort_unstable();
        let make = |all: &Vec<Unknown>| {
            let [a, b] = [a, b].map(|x| self.linear.bounded(Sum::of(x)));
            let (low, high) = a.product_bounds(&b);
            let sum = self.linear.unknown(low, high).sum;
            self.factors.extend(sum.terms.first().map(|term| (term.0, all.clone())));
            sum
        };
        self.monomials.entry(all).or_insert_with_key(make).clone()
    }

    /// Whether a number is too large to be multiplied out with `other`.
    pub fn is_unwieldy(x: &Number, other: &Number) -> bool {
        x.sum.terms.len() * other.sum.terms.len() > MAX_TERMS
            || x.low.bit_len().max(x.high.bit_len()) > MAX_FACTOR_BITS
    }

    pub fn product(&mut self, a: &Number, b: &Number) -> Number {
        if let Some((factor, x)) =
            [(a, b), (b, a)].iter().find_map(|x| Some((x.0.as_constant()?, x.1)))
        {
            return x.scaled(factor);
        }
        if let Some([.., known]) =
            self.products.iter().find(|[x, y, _]| (&x.sum, &y.sum) == (&a.sum, &b.sum))
        {
            return known.clone();
        }
        let [a, b] = [(a, b), (b, a)].map(|(x, other)| match Self::is_unwieldy(x, other) {
            true => {
                let name = self.linear.unknown(x.low.clone(), x.high.clone());
                self.require_equal(&[], &name, x);
                name
            }
            false => x.clone(),
        });
        let mut sum = Sum::default().plus(&a.sum.constant, &b.sum);
        for (x, factor) in &a.sum.terms {
            sum = sum.plus(&(factor * &b.sum.constant), &Sum::of(*x));
            for (y, other) in &b.sum.terms {
                sum = sum.plus(&(factor * other), &self.monomial(*x, *y));
                self.linear.ticks += 40 + 2 * sum.terms.len();
            }
        }
        let (low, high) = a.product_bounds(&b);
        let product = Number { sum, low, high };
        self.products.push([a, b, product.clone()]);
        product
    }

    /// The quotient, rounded toward zero, and the remainder. A divisor of zero gives 0 and `x`.
    pub fn divide(&mut self, x: &Number, y: &Number) -> (Number, Number) {
        if let Some(divisor) = y.as_constant().filter(|y| **y > IBig::ZERO && !is_negative(&x.low))
        {
            return self.divide_by(x, divisor);
        }
        let is_same = |[a, b, _]: &Application| a.sum == x.sum && b.sum == y.sum;
        if let Some(([.., quotient], rest)) = self.divisions.iter().find(|old| is_same(&old.0)) {
            return (quotient.clone(), rest.clone());
        }
        let size = |x: &Number| x.high.clone().max(-&x.low);
        let most = size(x) / y.low.clone().max(-&y.high).max(IBig::ONE);
        let is_unsigned = !is_negative(&x.low) && !is_negative(&y.low);
        let quotient = self.linear.unknown(if is_unsigned { IBig::ZERO } else { -&most }, most);
        let mut rest = x.minus(&self.product(&quotient, y));
        rest = rest.within(x.low.clone().min(IBig::ZERO), x.high.clone().max(IBig::ZERO));
        if y.low > IBig::ZERO || is_negative(&y.high) {
            rest = rest.within(IBig::ONE - size(y), size(y) - IBig::ONE);
        }
        for sign in [IBig::ONE, IBig::NEG_ONE] {
            let (x, y, signed_rest) = (x.scaled(&sign), y.scaled(&sign), rest.scaled(&sign));
            let (x_has_sign, y_has_sign) = (self.linear.not_negative(&x), self.linear.positive(&y));
            self.require_not_negative(&[x_has_sign], &signed_rest);
            self.require_not_negative(&[x_has_sign], &x.minus(&signed_rest));
            let below = y.offset(&IBig::NEG_ONE);
            self.require_not_negative(&[y_has_sign], &below.minus(&rest));
            self.require_not_negative(&[y_has_sign], &below.plus(&IBig::ONE, &rest));
        }
        let by_zero = self.linear.equal(y, &Number::default());
        self.require_equal(&[by_zero], &quotient, &Number::default());
        self.divisions.push(([x.clone(), y.clone(), quotient.clone()], rest.clone()));
        (quotient, rest)
    }

    pub fn is_linear(&self) -> bool {
        self.products.is_empty()
    }

    /// Adds lemmas against the products that are wrong in the model. Gives whether there are any.
    /// Those that hold at any point come first, and then tangents at the model's.
    pub fn refine(&mut self) -> bool {
        let values = |product: &Application| product.each_ref().map(|x| self.linear.value(&x.sum));
        let all = self.products.iter().map(|product| (product.clone(), values(product)));
        let wrong: Vec<_> = all.filter(|(_, [a, b, product])| a * b != *product).collect();
        self.linear.restart();
        self.refinements += 1;
        match self.refinements {
            _ if wrong.is_empty() => return false,
            1 => self.relate(),
            2 => self.products.clone().iter().for_each(|product| self.bound_product(product)),
            _ => wrong.iter().for_each(|(product, [a, b, _])| self.tangent(product, a, b)),
        }
        true
    }

    /// Equal operands give equal results, and products that share a factor differ by its multiples.
    fn relate(&mut self) {
        let (products, divisions) = (self.products.clone(), self.divisions.clone());
        for (position, [a, b, product]) in products.iter().enumerate() {
            for [c, d, other] in &products[position.saturating_sub(MAX_RELATED)..position] {
                for (c, d) in [(c, d), (d, c)] {
                    let same = [self.linear.equal(a, c), self.linear.equal(b, d)];
                    self.require_equal(&same, product, other);
                    for (shared, theirs, own, rest) in [(a, c, b, d), (b, d, a, c)] {
                        if shared.sum == theirs.sum {
                            let difference =
                                [shared.clone(), own.minus(rest), product.minus(other)];
                            for step in [IBig::ONE, IBig::NEG_ONE] {
                                self.tangent(&difference, &IBig::ZERO, &step);
                            }
                        }
                    }
                }
            }
        }
        for (position, ([a, b, quotient], _)) in divisions.iter().enumerate() {
            for ([c, d, other], _) in &divisions[position.saturating_sub(MAX_RELATED)..position] {
                let same = [self.linear.equal(a, c), self.linear.equal(b, d)];
                self.require_equal(&same, quotient, other);
            }
        }
    }

    /// Tangents at the corners of the factors' ranges, at zero, and at one.
    fn bound_product(&mut self, product: &Application) {
        let [a, b, _] = product;
        for (x, y) in [&a.low, &a.high].into_iter().flat_map(|x| [(x, &b.low), (x, &b.high)]) {
            self.tangent(product, x, y);
        }
        for (x, y) in [(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)] {
            if a.low <= x.into() && b.low <= y.into() {
                self.tangent(product, &x.into(), &y.into());
            }
        }
    }

    /// The sign of `(a - x) * (b - y)` follows from those of its factors.
    fn tangent(&mut self, [a, b, product]: &Application, x: &IBig, y: &IBig) {
        let shifted = product.plus(&-y, a).plus(&-x, b).offset(&(x * y));
        let [a, b] = [(a, x), (b, y)].map(|(factor, at)| {
            [self.linear.at_least(factor, at), !self.linear.at_least(factor, &(at + IBig::ONE))]
        });
        let opposite = shifted.scaled(&IBig::NEG_ONE);
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            self.require_not_negative(&[a[i], b[j]], if i == j { &shifted } else { &opposite });
        }
    }
}
