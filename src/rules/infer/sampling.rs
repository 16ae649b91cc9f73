//! Chooses the assignments of types to learn from, and constants that are worth labelling.

use fastrand::Rng;

use super::instance::{Instance, related_value};
use super::space::{Space, Values};
use crate::ir::Width;
use crate::rules::Types;
use crate::rules::syntax::{Predicate, Type};
use crate::rules::typing::MAX_CHECKED_WIDTH;
use crate::semantics::{BitVec, Word};
use crate::typed::float::float_literal;

/// The narrow assignments are those up to this many bits wider than the narrowest.
const NARROW_SPAN: u32 = 4;
/// The most narrow assignments that are used.
const MAX_NARROW: usize = 20;
/// The widths around which wider assignments are taken. One is odd, so that no formula can rely
/// on a power of two.
const WIDE_WIDTHS: [u32; 4] = [8, 13, 32, MAX_CHECKED_WIDTH];
/// Floats on which rules tend to turn.
const FLOATS: [&str; 11] =
    ["0.0", "-0.0", "1.0", "-1.0", "2.0", "0.5", "3.0", "-2.5", "inf", "-inf", "nan"];

/// The narrow assignments, at which a full precondition must be proved weakest, and some wide ones.
pub fn assignments(space: &Space) -> (Vec<Types>, Vec<Types>) {
    let variables = &space.typing.variables;
    let open = |types: &Types| -> Vec<u32> {
        let open = variables.iter().zip(&types.of_variable).filter(|pair| pair.0.fixed.is_none());
        open.map(|(_, ty)| ty.width()).collect()
    };
    let widest = |types: &Types| open(types).into_iter().max().unwrap_or(0);
    let is_usable = |types: &Types| {
        let is_as_learned =
            |&id| matches!(types[id], Type::Int(_)) == space.is_integer(space.sort(id));
        space.symbols.iter().all(is_as_learned)
    };
    let mut all = space.typing.assignments(MAX_CHECKED_WIDTH).list;
    all.retain(is_usable);
    let limit = all.first().map_or(0, widest) + NARROW_SPAN;
    let (mut narrow, wide): (Vec<_>, Vec<_>) = all.into_iter().partition(|t| widest(t) <= limit);
    let mut rng = Rng::with_seed(0);
    while narrow.len() > MAX_NARROW {
        narrow.remove(rng.usize(1..narrow.len()));
    }
    let mut chosen: Vec<Types> = Vec::new();
    for width in WIDE_WIDTHS {
        // The other widths are to be near half of this one, as in real code.
        let distance = |types: &&Types| {
            let from_half: u32 = open(types).iter().map(|own| own.abs_diff(width / 2)).sum();
            (widest(types).abs_diff(width), from_half)
        };
        let nearest = wide.iter().min_by_key(distance).filter(|types| !chosen.contains(types));
        chosen.extend(nearest.cloned());
    }
    (narrow, chosen)
}

/// Makes values for the parameters of one instance.
pub struct Sampler<'a> {
    pub space: &'a Space,
    pub instance: &'a Instance,
}

impl Sampler<'_> {
    /// Every choice of values, if there are at most `limit`.
    pub fn all(&self, limit: usize) -> Option<Vec<Values>> {
        let widths = || self.instance.parameters.iter().map(|wire| wire.width());
        let bits: u32 = widths().sum();
        let split = |mut number: u64| {
            let take = |width| {
                let value = number & u64::low_bits(width);
                number >>= width;
                value
            };
            widths().map(take).collect()
        };
        (bits <= limit.max(1).ilog2()).then(|| (0..1 << bits).map(split).collect())
    }

    pub fn fresh(&self, rng: &mut Rng) -> Values {
        let mut values = Values::from_elem(0, self.instance.parameters.len());
        let mut order: Vec<usize> = (0..values.len()).collect();
        rng.shuffle(&mut order);
        for (done, &position) in order.iter().enumerate() {
            values[position] = self.value(position, &values, &order[..done], rng);
        }
        values
    }

    /// Values close to `values`, and so likely to be near the edge of the precondition if they are.
    pub fn neighbour(&self, values: &Values, rng: &mut Rng) -> Values {
        let (mut next, all) = (values.clone(), Vec::from_iter(0..values.len()));
        let step = [1, u64::MAX, 1 << rng.u32(..u64::BITS)][rng.usize(..3)];
        for _ in 0..rng.usize(1..=2).min(values.len()) {
            let position = rng.usize(..values.len());
            let (old, width) = (next[position], self.instance.parameters[position].width());
            let new = match rng.u8(..6) {
                _ if position >= self.space.symbols.len() => self.value(position, &next, &all, rng),
                0 | 1 => old.wrapping_add(step),
                2 => old ^ 1 << rng.u32(..width),
                3 => [old << 1, old >> 1, old << 1 | 1][rng.usize(..3)],
                _ => self.value(position, &next, &all, rng),
            };
            next[position] = new & u64::low_bits(width);
        }
        next
    }

    /// A value for one parameter, given those at the positions `known`.
    fn value(&self, position: usize, values: &[u64], known: &[usize], rng: &mut Rng) -> u64 {
        let Some(&symbol) = self.space.symbols.get(position) else {
            let relation = &self.space.rule.relations[position - self.space.symbols.len()];
            return rng.choice(Predicate::all(relation.float)).map_or(0, |p| p.0.into());
        };
        let width = |position: usize| self.instance.parameters[position].width();
        if let Type::Float(format) = self.instance.types[symbol]
            && rng.u8(..4) != 0
        {
            return float_literal(format, FLOATS[rng.usize(..FLOATS.len())]).low_word();
        }
        let is_signed = rng.bool();
        let widened = |&at: &usize| match is_signed {
            true => values[at].sext(Width::of(width(at)), Width::of(u64::BITS)),
            false => values[at],
        };
        related_value(width(position), &known.iter().map(widened).collect::<Values>(), rng)
    }
}
