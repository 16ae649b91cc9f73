//! Whether bounds on sums can all hold over the rationals: the simplex method of Dutertre and de
//! Moura, as a theory of the SAT solver. All arithmetic is exact.

use dashu_int::IBig;
use dashu_int::ops::BitTest;

use super::sum::{Terms, Unknown, common_divisor, floor, is_negative, merge, nearest};
use crate::prove::budget::Meter;
use crate::prove::sat::{Lit, Theory};

/// After this many pivots in one check, Bland's rule takes over, which cannot cycle.
const FREE_PIVOTS: usize = 32;
/// What working on one coefficient costs, in ticks.
const TICKS_PER_TERM: usize = 8;

#[derive(Clone)]
struct Bound {
    value: IBig,
    reason: Lit,
}

/// The sides of a range, as positions in [`Column::bounds`].
const LOW: usize = 0;
const HIGH: usize = 1;

#[derive(Default)]
struct Column {
    bounds: [Option<Bound>; 2],
    /// Its value, unless a row defines it.
    value: IBig,
    row: Option<usize>,
}

/// `scale * basic = terms`, where the scale is positive and no row defines any of the terms.
#[derive(Default)]
struct Row {
    basic: Unknown,
    scale: IBig,
    terms: Terms,
    /// The value of the terms.
    total: IBig,
    may_be_violated: bool,
}

impl Row {
    fn position(&self, unknown: Unknown) -> Option<usize> {
        self.terms.binary_search_by_key(&unknown, |term| term.0).ok()
    }

    /// Whether the basic unknown lies beyond `bound` on that side.
    fn exceeds(&self, side: usize, bound: &IBig) -> bool {
        match self.scale.is_one() {
            true => exceeds(&self.total, side, bound),
            false => exceeds(&self.total, side, &(bound * &self.scale)),
        }
    }

    /// Replaces the term at `position` by the row that defines it.
    fn substitute(&mut self, position: usize, by: &Row) {
        let (_, factor) = self.terms.remove(position);
        if !by.scale.is_one() {
            self.terms.iter_mut().for_each(|term| term.1 *= &by.scale);
            self.scale *= &by.scale;
        }
        self.terms = merge(self.terms.drain(..), &factor, &by.terms);
        let divisor = common_divisor(&self.scale, &self.terms);
        if !divisor.is_one() {
            self.terms.iter_mut().for_each(|term| term.1 /= &divisor);
            self.scale /= divisor;
        }
    }

    fn add_up(&mut self, columns: &[Column]) {
        self.total = self.terms.iter().map(|(x, factor)| factor * &columns[*x].value).sum();
        self.may_be_violated = true;
    }
}

fn exceeds(value: &IBig, side: usize, bound: &IBig) -> bool {
    if side == LOW { value < bound } else { value > bound }
}

#[derive(Default)]
pub struct Simplex {
    columns: Vec<Column>,
    rows: Vec<Row>,
    /// For the nodes that say so, that an unknown is at most a constant.
    atoms: Vec<Option<(Unknown, IBig)>>,
    /// Each bound that was replaced, after the position in the trail of the literal that did it.
    replaced: Vec<(usize, Unknown, usize, Option<Bound>)>,
    asserted: usize,
    has_changed: bool,
}

impl Simplex {
    /// A new unknown that stays within these bounds.
    pub fn unknown(&mut self, low: &IBig, high: &IBig) -> Unknown {
        let bounds = [low, high].map(|x| Some(Bound { value: x.clone(), reason: Lit::TRUE }));
        let value = IBig::ZERO.max(low.clone()).min(high.clone());
        self.columns.push(Column { bounds, value, row: None });
        self.columns.len() - 1
    }

    /// A new unknown that equals `terms`.
    pub fn define(&mut self, terms: &Terms) -> Unknown {
        let basic = self.columns.len();
        let mut row = Row { basic, scale: IBig::ONE, terms: terms.clone(), ..Row::default() };
        for (unknown, _) in terms {
            if let Some((by, position)) = self.columns[*unknown].row.zip(row.position(*unknown)) {
                row.substitute(position, &self.rows[by]);
            }
        }
        row.add_up(&self.columns);
        self.columns.push(Column { row: Some(self.rows.len()), ..Column::default() });
        self.rows.push(row);
        basic
    }

    /// Makes the input `lit` say that `unknown` is at most `bound`.
    pub fn attach(&mut self, lit: Lit, unknown: Unknown, bound: IBig) {
        self.atoms.resize(self.atoms.len().max(lit.node() + 1), None);
        self.atoms[lit.node()] = Some((unknown, bound));
    }

    /// The value of an unknown, rounded down.
    pub fn value(&self, unknown: Unknown) -> IBig {
        match self.columns[unknown].row {
            Some(row) => floor(&self.rows[row].total, &self.rows[row].scale),
            None => self.columns[unknown].value.clone(),
        }
    }

    pub fn is_fractional(&self, unknown: Unknown) -> bool {
        let row = self.columns[unknown].row.map(|row| &self.rows[row]);
        row.is_some_and(|row| !row.scale.is_one() && !(&row.total % &row.scale).is_zero())
    }

    /// For a fractional unknown, the whole multiples of the terms of its row. Without those it is
    /// still an integer in any solution, and often one with little room: this is Gomory's split.
    pub fn whole_part(&self, unknown: Unknown) -> Terms {
        let Some(row) = self.columns[unknown].row.map(|row| &self.rows[row]) else { return vec![] };
        let rounded = row.terms.iter().map(|(x, factor)| (*x, nearest(factor, &row.scale)));
        rounded.filter(|term| !term.1.is_zero()).collect()
    }

    fn assert(&mut self, position: usize, lit: Lit, meter: &mut Meter) -> Option<Vec<Lit>> {
        let (unknown, bound) = self.atoms.get(lit.node())?.as_ref()?;
        let (side, value) =
            if lit.is_negated() { (LOW, bound + IBig::ONE) } else { (HIGH, bound.clone()) };
        let (unknown, column) = (*unknown, &mut self.columns[*unknown]);
        meter.spend(TICKS_PER_TERM);
        if column.bounds[side].as_ref().is_some_and(|old| !exceeds(&old.value, side, &value)) {
            return None;
        }
        if let Some(other) = &column.bounds[1 - side]
            && exceeds(&other.value, side, &value)
        {
            return Some(vec![lit, other.reason]);
        }
        let old = column.bounds[side].replace(Bound { value: value.clone(), reason: lit });
        self.replaced.push((position, unknown, side, old));
        if let Some(row) = column.row {
            (self.rows[row].may_be_violated, self.has_changed) = (true, true);
        } else if exceeds(&column.value, side, &value) {
            let step = &value - &column.value;
            (column.value, self.has_changed) = (value, true);
            meter.spend(self.rows.len());
            for row in &mut self.rows {
                if let Some(position) = row.position(unknown) {
                    row.total += &row.terms[position].1 * &step;
                    row.may_be_violated = true;
                    meter.spend(TICKS_PER_TERM / 2);
                }
            }
        }
        None
    }

    /// The row of the first unknown that is beyond a bound, and the side.
    fn violation(&mut self) -> Option<(usize, usize)> {
        let suspects = self.rows.iter_mut().enumerate().filter(|(_, row)| row.may_be_violated);
        let violated = suspects.filter_map(|(index, row)| {
            let bounds = &self.columns[row.basic].bounds;
            let breaks =
                |&side: &usize| bounds[side].as_ref().is_some_and(|b| row.exceeds(side, &b.value));
            let side = [LOW, HIGH].into_iter().find(breaks);
            row.may_be_violated = side.is_some();
            Some((row.basic, index, side?))
        });
        violated.min().map(|(_, index, side)| (index, side))
    }

    fn check(&mut self, meter: &mut Meter) -> Option<Vec<Lit>> {
        for pivots in 0.. {
            meter.spend(4 + self.rows.len() / 4);
            let Some((index, side)) = self.violation() else { break };
            if meter.is_spent() {
                return None;
            }
            let row = &self.rows[index];
            let broken = self.columns[row.basic].bounds[side].clone()?;
            // The bound of a term, if that stops it from moving the way that would help.
            let stop = |(unknown, factor): &(Unknown, IBig)| {
                let column = &self.columns[*unknown];
                let bound = &column.bounds[if is_negative(factor) { side } else { 1 - side }];
                bound.as_ref().filter(|bound| bound.value == column.value)
            };
            let mut movable = row.terms.iter().filter(|term| stop(term).is_none());
            // A small coefficient is the least likely to leave a fraction.
            let entering = match pivots < FREE_PIVOTS {
                true => movable.min_by_key(|term| term.1.bit_len()),
                false => movable.next(),
            };
            let Some(&(entering, _)) = entering else {
                let stops = row.terms.iter().filter_map(stop).map(|bound| bound.reason);
                return Some(stops.chain([broken.reason]).collect());
            };
            self.pivot(index, entering, broken.value, meter);
        }
        self.has_changed = false;
        None
    }

    /// Sets the basic unknown of a row to `value`, and makes the row define `entering` instead.
    fn pivot(&mut self, index: usize, entering: Unknown, value: IBig, meter: &mut Meter) {
        let mut row = std::mem::take(&mut self.rows[index]);
        let leaving = std::mem::replace(&mut row.basic, entering);
        (self.columns[leaving].value, self.columns[leaving].row) = (value, None);
        self.columns[entering].row = Some(index);
        let (_, factor) = row.terms.remove(row.position(entering).expect("a term of the row"));
        let place = row.terms.partition_point(|term| term.0 < leaving);
        row.terms.insert(place, (leaving, -std::mem::replace(&mut row.scale, -factor)));
        if is_negative(&row.scale) {
            let all = row.terms.iter_mut().map(|term| &mut term.1).chain([&mut row.scale]);
            all.for_each(|x| *x = -std::mem::take(x));
        }
        row.add_up(&self.columns);
        meter.spend(self.rows.len() + row.terms.len() * TICKS_PER_TERM);
        for other in &mut self.rows {
            if let Some(position) = other.position(entering) {
                other.substitute(position, &row);
                other.add_up(&self.columns);
                let size = 1 + other.scale.as_sign_words().1.len();
                meter.spend((1 + other.terms.len()) * TICKS_PER_TERM * size * size / 4);
            }
        }
        self.rows[index] = row;
    }
}

impl Theory for Simplex {
    fn conflict(&mut self, trail: &[Lit], meter: &mut Meter) -> Option<Vec<Lit>> {
        while let Some(&lit) = trail.get(self.asserted) {
            if let Some(conflict) = self.assert(self.asserted, lit, meter) {
                return Some(conflict);
            }
            self.asserted += 1;
        }
        if self.has_changed { self.check(meter) } else { None }
    }

    fn backtrack(&mut self, len: usize) {
        self.asserted = self.asserted.min(len);
        while let Some((_, unknown, side, old)) = self.replaced.pop_if(|last| last.0 >= len) {
            self.columns[unknown].bounds[side] = old;
        }
    }

    fn phase(&self, node: usize) -> Option<bool> {
        let (unknown, bound) = self.atoms.get(node)?.as_ref()?;
        let column = &self.columns[*unknown];
        Some(column.row.map_or(column.value <= *bound, |row| !self.rows[row].exceeds(HIGH, bound)))
    }
}
