//! Multipliers and dividers stall a bit-blaster, yet most proofs need only a few facts about them.
//!
//! This puts an unknown in the place of each, and asserts those facts. The real results are among
//! the unknowns' values, so if the new formula has no model, neither has the old.

use z3::DeclKind;
use z3::ast::{Ast, BV, Bool};

use super::terms::Arithmetic;
use crate::ir::Width;
use crate::semantics::{BitVec, Logic};

/// Up to this width, multipliers and dividers are easy for SAT.
pub const EASY_WIDTH: Width = Width::of(8);

/// The facts grow with the square of the number of terms, so beyond this many none is replaced.
const MAX_TERMS: usize = 12;

struct Product {
    factors: [BV; 2],
    result: BV,
}

/// An unsigned division. Signed ones are stated through it, as SMT-LIB defines them.
struct Division {
    dividend: BV,
    divisor: BV,
    quotient: BV,
    remainder: BV,
}

#[derive(Default)]
struct Abstraction {
    products: Vec<Product>,
    divisions: Vec<Division>,
    facts: Vec<Bool>,
    /// Each unknown, with the term that it stands for.
    meanings: Vec<(BV, BV)>,
}

/// A formula that has a model if `formula` has one, with no wide product or quotient of two
/// variables. Gives `None` if `formula` has none of those, or too many.
pub fn without_hard_arithmetic(formula: &Bool, arithmetic: &[Arithmetic]) -> Option<Bool> {
    let is_hard =
        |each: &&Arithmetic| each.is_nonlinear() && each.term.get_size() > EASY_WIDTH.bits();
    let terms: Vec<&Arithmetic> = arithmetic.iter().filter(is_hard).collect();
    if !(1..=MAX_TERMS).contains(&terms.len()) {
        return None;
    }
    let mut abstraction = Abstraction::default();
    let stand_ins: Vec<BV> = terms.iter().map(|term| abstraction.stand_in(term)).collect();
    // The facts and the stand-ins mention inner terms, which are then replaced in their turn.
    let mut whole = Bool::and(&abstraction.facts).both(formula);
    for (Arithmetic { term, .. }, stand_in) in terms.iter().zip(&stand_ins).rev() {
        whole = whole.substitute(&[(term, stand_in)]);
    }
    Some(whole)
}

fn width(term: &BV) -> Width {
    Width::of(term.get_size())
}

fn negated_if(condition: &Bool, value: &BV) -> BV {
    condition.ite(&value.bvneg(), value)
}

impl Abstraction {
    fn unknown(&mut self, meaning: BV) -> BV {
        let unknown =
            BV::new_const(format!("abstract!{}", self.meanings.len()), meaning.get_size());
        self.meanings.push((unknown.clone(), meaning));
        unknown
    }

    fn stand_in(&mut self, of: &Arithmetic) -> BV {
        let ([a, b], kind, w) = (of.operands.clone(), of.kind, width(&of.term));
        if kind == DeclKind::Bmul {
            return self.product(a, b);
        }
        let is_signed = Bool::truth(matches!(kind, DeclKind::Bsdiv | DeclKind::Bsrem));
        let (a_negative, b_negative) =
            (is_signed.both(&a.has_sign(w)), is_signed.both(&b.has_sign(w)));
        let (quotient, remainder) =
            self.division(negated_if(&a_negative, &a), negated_if(&b_negative, &b));
        let quotient = negated_if(&a_negative.xor(&b_negative), &quotient);
        let remainder = negated_if(&a_negative, &remainder);
        let multiple = self.product(quotient.clone(), b);
        self.facts.push(multiple.bvadd(&remainder).equals(&a));
        if matches!(kind, DeclKind::Budiv | DeclKind::Bsdiv) { quotient } else { remainder }
    }

    fn division(&mut self, dividend: BV, divisor: BV) -> (BV, BV) {
        let w = width(&dividend);
        let (quotient, remainder) =
            (self.unknown(dividend.bvudiv(&divisor)), self.unknown(dividend.bvurem(&divisor)));
        let (is_small, by_one) = (dividend.ult(&divisor), divisor.is_number(w, 1));
        let half = dividend.lshr(&BV::number(w, 1), w);
        let bounds = [
            remainder.ult(&divisor),
            is_small.eq(quotient.is_number(w, 0)),
            is_small.eq(remainder.equals(&dividend)),
            by_one.choose(&quotient.equals(&dividend), &quotient.bvule(&half)),
        ];
        self.facts.push(divisor.is_number(w, 0).either(&Bool::and(&bounds)));
        self.facts.push(remainder.bvule(&dividend));
        for other in self.divisions.iter().filter(|other| width(&other.dividend) == w) {
            let same_operands =
                other.dividend.equals(&dividend).both(&other.divisor.equals(&divisor));
            self.facts.push(same_operands.implies(
                other.quotient.equals(&quotient).both(&other.remainder.equals(&remainder)),
            ));
        }
        self.divisions.push(Division {
            dividend,
            divisor,
            quotient: quotient.clone(),
            remainder: remainder.clone(),
        });
        (quotient, remainder)
    }

    fn product(&mut self, a: BV, b: BV) -> BV {
        let (w, result) = (width(&a), self.unknown(a.bvmul(&b)));
        let half = Width::of(w.bits() / 2);
        let fits = |x: &BV| x.trunc(half).sext(half, w).equals(x);
        let fits_unsigned = |x: &BV| x.trunc(half).zext(half, w).equals(x);
        let has_zero = a.is_number(w, 0).either(&b.is_number(w, 0));
        let lowest = |x: &BV| x.trunc(Width::BOOL);
        let signs = result.has_sign(w).eq(a.xor(&b).has_sign(w)).unless(&result.is_number(w, 0));
        self.facts.extend([
            has_zero.implies(result.is_number(w, 0)),
            a.is_number(w, 1).implies(result.equals(&b)),
            b.is_number(w, 1).implies(result.equals(&a)),
            lowest(&result).equals(&lowest(&a).and(&lowest(&b))),
            fits(&a).both(&fits(&b)).unless(&has_zero).implies(signs),
            fits_unsigned(&a)
                .both(&fits_unsigned(&b))
                .unless(&has_zero)
                .implies(a.bvule(&result).both(&b.bvule(&result))),
        ]);
        let new = Product { factors: [a, b], result: result.clone() };
        self.facts.extend(self.products.iter().flat_map(|other| new.related_to(other)));
        self.products.push(new);
        result
    }
}

impl Product {
    /// Factors that are equal, or opposite, in their common low bits give such products.
    fn related_to(&self, other: &Product) -> [Bool; 2] {
        let w = width(&self.result).min(width(&other.result));
        let relation = |x: &BV, y: &BV| {
            (x.trunc(w).equals(&y.trunc(w)), x.trunc(w).equals(&y.trunc(w).bvneg()))
        };
        let (equal, opposite) = relation(&self.result, &other.result);
        [0, 1].map(|turn| {
            let (first_equal, first_opposite) = relation(&self.factors[0], &other.factors[turn]);
            let (second_equal, second_opposite) =
                relation(&self.factors[1], &other.factors[1 - turn]);
            let alike =
                first_equal.both(&second_equal).either(&first_opposite.both(&second_opposite));
            let unlike =
                first_equal.both(&second_opposite).either(&first_opposite.both(&second_equal));
            alike.implies(&equal).both(&unlike.implies(&opposite))
        })
    }
}

#[cfg(test)]
mod tests {
    use z3::{SatResult, Solver};

    use super::*;

    /// Proofs trust these facts, so each is itself proved, with the real terms put back.
    #[test]
    fn every_fact_and_stand_in_is_true() {
        for bits in [2, 3, 4, 5] {
            let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| BV::new_const(name, bits));
            let wide = c.sign_ext(1).bvmul(d.zero_ext(1));
            let terms = [
                a.bvmul(&b),
                c.bvmul(&d),
                wide,
                a.bvudiv(&b),
                c.bvurem(&d),
                a.bvsdiv(&b),
                c.bvsrem(&d),
            ];
            let mut abstraction = Abstraction::default();
            let terms = terms.map(|term| Arithmetic::new(term).unwrap());
            let mut claims: Vec<Bool> =
                terms.iter().map(|each| abstraction.stand_in(each).equals(&each.term)).collect();
            claims.append(&mut abstraction.facts);
            let meanings = abstraction.meanings.iter().rev();
            for claim in claims {
                let real = meanings.clone().fold(claim, |claim, (unknown, meaning)| {
                    claim.substitute(&[(unknown, meaning)])
                });
                let solver = Solver::new();
                solver.assert(real.not());
                assert_eq!(solver.check(), SatResult::Unsat, "{real}");
            }
        }
    }
}
