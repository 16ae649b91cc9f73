//! Puts what a goal asserts to use in the rest of it: truths and equal terms become constants,
//! variables that are fixed go, and those with a small range become narrow.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::budget::Meter;
use crate::circuit::{Circuit, Gate, Point, Wire};
use crate::ir::Bits;
use crate::ir::Opcode::*;

/// A variable that goes can fix another. This often that is followed up.
const MAX_ROUNDS: usize = 4;
/// How deep alternatives are searched for what they all assert.
const MAX_ALTERNATIVES_DEPTH: usize = 2;
const TICKS_PER_GATE: usize = 12;

/// A truth and its value.
type Fact = (Wire, bool);

/// A goal that has a point if and only if the original has.
pub struct Simplified {
    pub goal: Wire,
    /// Each variable that went, with its value in terms of those that were left then.
    definitions: Vec<(Wire, Wire)>,
}

impl Simplified {
    pub fn new(c: &Circuit, goal: Wire, meter: &mut Meter) -> Simplified {
        let mut simplified = Simplified { goal, definitions: Vec::new() };
        for _ in 0..MAX_ROUNDS {
            if c.is_constant(simplified.goal) || !simplified.round(c, meter) {
                break;
            }
        }
        simplified
    }

    /// Gives a point of the simpler goal the variables that went.
    pub fn restore(&self, c: &Circuit, point: &mut Point) {
        for &(variable, value) in self.definitions.iter().rev() {
            c.evaluate(point, &[value]);
            point.set(variable, point.get(value));
        }
    }

    /// Gives whether another round could gain.
    fn round(&mut self, c: &Circuit, meter: &mut Meter) -> bool {
        let facts = implied(c, (self.goal, true), 0);
        let mut images: FxHashMap<Wire, Wire> = FxHashMap::default();
        let mut equation = None;
        for &(wire, value) in &facts {
            images.insert(wire, c.truth(value));
            match c.operands(wire, Eq).filter(|_| value) {
                Some([a, b, _]) if c.is_constant(b) => _ = images.insert(a, b),
                Some([a, b, _]) => equation = equation.or_else(|| solved(c, a, b)),
                None => {}
            }
        }
        for (variable, low, span) in facts.iter().filter_map(|&fact| range(c, fact)) {
            if !images.contains_key(&variable) {
                images.extend(narrowed(c, variable, low, span).map(|image| (variable, image)));
            }
        }
        // Each wire is held to its image, on inputs that are their images already.
        let (mut asserted, mut has_fixed) = (Vec::new(), false);
        let goal = c.rewrite(&[self.goal], |old, new| {
            meter.spend(TICKS_PER_GATE);
            let Some(&image) = images.get(&old) else { return new };
            match c.gate(old) {
                Gate::Variable => self.definitions.push((old, image)),
                _ => asserted.push(c.eq(new, image)),
            }
            has_fixed |= c.gate(old) == Gate::Variable && c.is_constant(image) && old.width() > 1;
            image
        })[0];
        self.goal = c.all(asserted.into_iter().chain([goal]));
        if let Some((variable, value)) = equation
            && c.variables_of(&[variable, value]).iter().all(|x| !images.contains_key(x))
        {
            self.goal = c.substitute(self.goal, &[(variable, value)]);
            self.definitions.push((variable, value));
        }
        has_fixed || equation.is_some()
    }
}

/// The two facts that a fact is made of, and whether it needs both.
fn parts(c: &Circuit, (wire, value): Fact) -> Option<([Fact; 2], bool)> {
    match c.gate(wire) {
        Gate::Op(code @ (And | Or), [a, b, _]) => {
            Some(([(a, value), (b, value)], (code == And) == value))
        }
        _ => c.negation_of(wire).map(|inner| ([(inner, !value); 2], true)),
    }
}

/// Facts that hold wherever `fact` does, itself among them.
fn implied(c: &Circuit, fact: Fact, depth: usize) -> BTreeSet<Fact> {
    let (mut facts, mut waiting) = (BTreeSet::new(), vec![fact]);
    while let Some(fact) = waiting.pop() {
        match facts.insert(fact).then(|| parts(c, fact)).flatten() {
            Some((both, true)) => waiting.extend(both),
            Some((_, false)) if depth < MAX_ALTERNATIVES_DEPTH => {
                let mut cases = c.alternatives(fact).into_iter().map(|x| implied(c, x, depth + 1));
                let first = cases.next().unwrap_or_default();
                let shared = |all: BTreeSet<_>, case| Some(&all & &case).filter(|x| !x.is_empty());
                facts.extend(cases.try_fold(first, shared).unwrap_or_default());
            }
            _ => {}
        }
    }
    facts
}

impl Circuit {
    /// Facts of which at least one holds if and only if `fact` does.
    fn alternatives(&self, fact: Fact) -> Vec<Fact> {
        let (mut seen, mut waiting, mut cases) = (BTreeSet::new(), vec![fact], Vec::new());
        while let Some(fact) = waiting.pop() {
            match parts(self, fact) {
                _ if !seen.insert(fact) => {}
                Some((either, false)) => waiting.extend(either),
                _ => cases.push(fact),
            }
        }
        cases
    }
}

/// A variable that `a == b` defines, and its value.
fn solved(c: &Circuit, a: Wire, b: Wire) -> Option<(Wire, Wire)> {
    let defines = |&(x, value): &(Wire, Wire)| {
        c.gate(x) == Gate::Variable && !c.variables(value).contains(&x)
    };
    [(b, a), (a, b)].into_iter().find(defines)
}

/// A variable that a fact holds to at most `span` above `low`, counting round.
fn range(c: &Circuit, (wire, value): Fact) -> Option<(Wire, Bits, Bits)> {
    let (x, span) = match (c.gate(wire), value) {
        (Gate::Op(Ult, [x, end, _]), true) => (x, c.constant_of(end)?.checked_sub(Bits::ONE)?),
        (Gate::Op(Ult, [last, x, _]), false) => (x, c.constant_of(last)?),
        (Gate::Op(Slt, [x, zero, _]), false) if c.constant_of(zero)?.is_zero() => {
            (x, x.width.mask() >> 1_usize)
        }
        (Gate::Op(Eq, [field, bits, _]), true) => {
            let [x, mask, _] = c.operands(field, And)?;
            (x, (c.constant_of(bits)? | !c.constant_of(mask)?) & x.width.mask())
        }
        _ => return None,
    };
    let (x, low) = match c.operands(x, Add) {
        Some([x, offset, _]) => (x, c.constant_of(offset)?.wrapping_neg() & x.width.mask()),
        None => (x, Bits::ZERO),
    };
    (c.gate(x) == Gate::Variable).then_some((x, low, span))
}

/// A term of a narrower variable that takes every value of a range, if there is one.
fn narrowed(c: &Circuit, variable: Wire, low: Bits, span: Bits) -> Option<Wire> {
    let width = variable.width();
    // An offset costs an adder, so it must save most of the bits.
    let saves_little = |high: &Bits| high.bit_len() <= (2 * span.bit_len()).min(width as usize);
    let (low, span) =
        low.checked_add(span).filter(saves_little).map_or((low, span), |high| (Bits::ZERO, high));
    let bits = span.bit_len().max(1) as u32;
    (bits < width && (low.is_zero() || 2 * bits <= width))
        .then(|| c.add(c.resize(c.variable(bits), width), c.constant(width, low)))
}
