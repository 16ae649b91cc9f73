//! Formulas of linear integer arithmetic: their unknowns, their comparisons, and the search.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use rustc_hash::FxHashMap;

use super::simplex::Simplex;
use super::sum::{Number, Sum, Terms, Unknown, common_divisor, floor, is_negative};
use crate::prove::budget::{Answer, Meter};
use crate::prove::sat::{Lit, Solver};

/// An unknown with up to this many values is split into them from the start.
const FEW_VALUES: u8 = 3;
/// A formula that needs more splits than this is a matter of bits, not of sizes.
const MAX_SPLITS: usize = 24;
/// What a comparison costs to make, in ticks.
const TICKS_PER_ATOM: usize = 60;

enum Origin {
    /// An integer within these bounds.
    Free(IBig, IBig),
    /// A sum of those that are free.
    Defined(Terms),
}

#[derive(Default)]
pub struct Linear {
    pub solver: Solver,
    simplex: Simplex,
    origins: Vec<Origin>,
    defined: FxHashMap<Terms, Unknown>,
    /// For each unknown, in rising order, the constants that it may be at most.
    atoms: Vec<Vec<(IBig, Lit)>>,
    splits: usize,
    /// The work of building, which the next turn pays for.
    pub ticks: usize,
}

impl Linear {
    pub fn unknown(&mut self, low: IBig, high: IBig) -> Number {
        if low == high {
            return Number::constant(low);
        }
        let unknown = self.simplex.unknown(&low, &high);
        self.origins.push(Origin::Free(low.clone(), high.clone()));
        self.atoms.push(Vec::new());
        if &high - &low < IBig::from(FEW_VALUES) {
            self.at_most(unknown, low.clone());
            self.at_most(unknown, &high - IBig::ONE);
        }
        Number { sum: Sum::of(unknown), low, high }
    }

    /// `sum`, with the bounds that its terms show.
    pub fn bounded(&self, sum: Sum) -> Number {
        let (mut least, mut most) = (sum.constant.clone(), sum.constant.clone());
        for (unknown, factor) in &sum.terms {
            let Origin::Free(low, high) = &self.origins[*unknown] else {
                unreachable!("sums are of free unknowns")
            };
            let (low, high) = if is_negative(factor) { (high, low) } else { (low, high) };
            least += factor * low;
            most += factor * high;
        }
        Number { sum, low: least, high: most }
    }

    fn at_most(&mut self, unknown: Unknown, bound: IBig) -> Lit {
        if let Origin::Free(low, high) = &self.origins[unknown]
            && (bound < *low || bound >= *high)
        {
            return Lit::constant(bound >= *high);
        }
        let atoms = &mut self.atoms[unknown];
        let place = match atoms.binary_search_by(|atom| atom.0.cmp(&bound)) {
            Ok(place) => return atoms[place].1,
            Err(place) => place,
        };
        let lit = self.solver.gates.input();
        self.simplex.attach(lit, unknown, bound.clone());
        let below = place.checked_sub(1).map_or(Lit::FALSE, |place| atoms[place].1);
        let above = atoms.get(place).map_or(Lit::TRUE, |atom| atom.1);
        atoms.insert(place, (bound, lit));
        self.solver.decide_on(lit);
        self.solver.require(&[!below, lit]);
        self.solver.require(&[!lit, above]);
        lit
    }

    /// That `sum` is at least `bound`. Dividing by the coefficients' common divisor rounds it.
    pub fn sum_at_least(&mut self, sum: &Sum, bound: &IBig) -> Lit {
        let Some((_, first)) = sum.terms.first() else {
            return Lit::constant(sum.constant >= *bound);
        };
        self.ticks += TICKS_PER_ATOM + 8 * sum.terms.len();
        let (falls, size) =
            (is_negative(first), if is_negative(first) { -first } else { first.clone() });
        let divisor = common_divisor(&size, &sum.terms);
        let signed = if falls { -&divisor } else { divisor.clone() };
        let part = |x: &IBig| if signed.is_one() { x.clone() } else { x / &signed };
        let unknown = match sum.terms[..] {
            [(only, _)] => only,
            _ => {
                let terms = sum.terms.iter().map(|(x, factor)| (*x, part(factor))).collect();
                *self.defined.entry(terms).or_insert_with_key(|terms| {
                    self.origins.push(Origin::Defined(terms.clone()));
                    self.atoms.push(Vec::new());
                    self.simplex.define(terms)
                })
            }
        };
        match falls {
            true => self.at_most(unknown, floor(&(&sum.constant - bound), &divisor)),
            false => !self.at_most(unknown, floor(&(bound - &sum.constant - IBig::ONE), &divisor)),
        }
    }

    pub fn at_least(&mut self, x: &Number, bound: &IBig) -> Lit {
        match x.low >= *bound || x.high < *bound {
            true => Lit::constant(x.low >= *bound),
            false => self.sum_at_least(&x.sum, bound),
        }
    }

    pub fn not_negative(&mut self, x: &Number) -> Lit {
        self.at_least(x, &IBig::ZERO)
    }

    pub fn positive(&mut self, x: &Number) -> Lit {
        self.at_least(x, &IBig::ONE)
    }

    pub fn less(&mut self, a: &Number, b: &Number) -> Lit {
        !self.not_negative(&a.minus(b))
    }

    pub fn equal(&mut self, a: &Number, b: &Number) -> Lit {
        let difference = a.minus(b);
        let (not_below, above) = (self.not_negative(&difference), self.positive(&difference));
        self.solver.gates.and(not_below, !above)
    }

    /// `sum`, which is from now on held within these bounds.
    pub fn confined(&mut self, sum: Sum, low: IBig, high: IBig) -> Number {
        let not_below = self.sum_at_least(&sum, &low);
        let above = self.sum_at_least(&sum, &(&high + IBig::ONE));
        self.solver.require(&[not_below]);
        self.solver.require(&[!above]);
        Number { sum, low, high }
    }

    /// The value of a sum in the model that was just found.
    pub fn value(&self, sum: &Sum) -> IBig {
        let terms = sum.terms.iter().map(|(x, factor)| factor * self.simplex.value(*x));
        terms.sum::<IBig>() + &sum.constant
    }

    /// Leaves the model, so that the formula can grow.
    pub fn restart(&mut self) {
        self.solver.restart(&mut self.simplex);
    }

    pub fn has_given_up(&self) -> bool {
        self.splits > MAX_SPLITS
    }

    /// Looks for a model in integers, by ruling out each one that has a fraction.
    pub fn solve(&mut self, meter: &mut Meter) -> Answer<()> {
        while !self.has_given_up() {
            meter.spend(std::mem::take(&mut self.ticks));
            let answer = self.solver.solve(&mut self.simplex, meter);
            let room = |(unknown, origin): (Unknown, &Origin)| match origin {
                Origin::Free(low, high) if self.simplex.is_fractional(unknown) => {
                    Some(((high - low).bit_len(), unknown))
                }
                _ => None,
            };
            let fractional = || self.origins.iter().enumerate().filter_map(room).min();
            let Some((_, unknown)) = (answer == Answer::Sat(())).then(fractional).flatten() else {
                return answer;
            };
            self.split(unknown);
        }
        Answer::Unknown
    }

    /// Adds comparisons of which neither side holds of the fractional `unknown`. They assert nothing.
    fn split(&mut self, unknown: Unknown) {
        self.splits += 1;
        let (below, mut sum) = (self.simplex.value(unknown), Sum::of(unknown));
        let mut rest = below.clone();
        for (other, factor) in self.simplex.whole_part(unknown) {
            rest -= &factor * self.simplex.value(other);
            let terms = match &self.origins[other] {
                Origin::Free(..) => Sum::of(other),
                Origin::Defined(terms) => Sum { terms: terms.clone(), constant: IBig::ZERO },
            };
            sum = sum.plus(&-factor, &terms);
        }
        self.restart();
        self.at_most(unknown, below);
        self.sum_at_least(&sum, &(rest + IBig::ONE));
    }
}
