//! Typed enumeration of expressions and atoms in order of size, on one batch of examples.
//! Of the expressions that agree on the batch, only the first is kept.

use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::expression::{Atom, Expression, Head, Test};
use super::leaves::{Role, leaves};
use super::space::{Example, Space};
use crate::ir::Width;
use crate::rules::syntax::{Function, Operator, Predicate};
use crate::semantics::{LANES, Mask, Word, vectorized};

/// The most expressions of one sort and size: some 30 MB.
const MAX_ENTRIES: usize = 50_000;

const UNARY: [Head; 3] =
    [Head::Operator(Operator::Not), Head::Operator(Operator::Neg), Head::Function(Function::Abs)];
const COUNTS: [Function; 4] =
    [Function::Log2, Function::TrailingZeros, Function::LeadingZeros, Function::Population];
const BINARY: [Operator; 13] = {
    use Operator::*;
    [And, Or, Add, Sub, Xor, Shl, LShr, AShr, Mul, URem, SRem, UDiv, SDiv]
};
const EXTREMES: [Function; 4] = [Function::UMax, Function::UMin, Function::Max, Function::Min];
const SHAPES: [Function; 4] = {
    use Function::*;
    [IsPowerOf2, IsSignBit, IsPowerOf2OrZero, IsShiftedMask]
};
const FITS: [Function; 6] = {
    use Function::*;
    [SignedAddFits, SignedSubFits, UnsignedAddFits, SignedMulFits, UnsignedMulFits, UnsignedShlFits]
};

/// An expression with its value in each lane.
pub struct Entry {
    pub expression: Rc<Expression>,
    pub values: [u64; LANES],
    /// The lanes in which it divides by zero.
    pub unsafe_: Mask,
    role: Role,
    /// A symbol decides its type. Otherwise the context must.
    is_anchored: bool,
}

/// An atom that is not built yet.
pub type Sketch<'a> = (Test, Option<&'a Entry>, Option<&'a Entry>);

pub fn build((test, a, b): Sketch) -> Atom {
    Atom { test, args: a.into_iter().chain(b).map(|entry| entry.expression.clone()).collect() }
}

pub struct Bank<'a> {
    space: &'a Space,
    examples: [&'a Example; LANES],
    /// For each sort, its width in each lane.
    widths: Vec<[Width; LANES]>,
    /// For each sort, the entries with each number of operations. An unused sort has none.
    entries: Vec<Vec<Vec<Entry>>>,
    seen: FxHashSet<u64>,
}

impl<'a> Bank<'a> {
    /// The leaves on `examples`, which are repeated to fill the lanes. Only the first `symbols`
    /// of the space's symbols are used, but the sorts of all are.
    pub fn new(space: &'a Space, examples: &[&'a Example], symbols: usize) -> Self {
        let examples: [&Example; LANES] =
            std::array::from_fn(|lane| examples[lane % examples.len()]);
        let sorts = 0..=space.count_sort();
        let widths =
            sorts.clone().map(|sort| examples.map(|example| example.widths[sort])).collect();
        let mut bank =
            Bank { space, examples, widths, entries: Vec::new(), seen: FxHashSet::default() };
        for sort in sorts {
            let is_used = sort == space.count_sort()
                || space.symbols.iter().any(|&id| space.sort(id) == sort);
            let all =
                if is_used && space.is_integer(sort) { leaves(space, sort) } else { Vec::new() };
            let entry = |(expression, role): (Rc<Expression>, Role)| Entry {
                values: examples.map(|example| expression.value(example).unwrap_or(0)),
                is_anchored: matches!(expression.head, Head::Symbol(_)),
                unsafe_: 0,
                expression,
                role,
            };
            let is_usable = |leaf: &(Rc<Expression>, Role)| !matches!(leaf.0.head, Head::Symbol(at) if at >= symbols);
            let mut entries: Vec<Entry> = Vec::new();
            for leaf in all.into_iter().filter(is_usable).map(entry) {
                if !entries.iter().any(|old| old.expression == leaf.expression) {
                    bank.seen.insert(fingerprint(sort, &leaf.values, 0, leaf.is_anchored));
                    entries.push(leaf);
                }
            }
            bank.entries.push(vec![entries]);
        }
        bank
    }

    /// The most operations that an entry has.
    pub fn size(&self) -> usize {
        self.entries[0].len() - 1
    }

    /// The entries of a sort, smallest first.
    pub fn of_sort(&self, sort: usize) -> impl Iterator<Item = &Entry> {
        self.entries[sort].iter().flatten()
    }

    /// Adds the expressions of the next size whose sort and values `is_kept` accepts.
    pub fn grow(&mut self, is_kept: impl Fn(usize, &[u64; LANES]) -> bool) {
        let (size, mut seen) = (self.size() + 1, std::mem::take(&mut self.seen));
        let mut grown: Vec<Vec<Entry>> = self.entries.iter().map(|_| Vec::new()).collect();
        for (sort, new) in
            grown.iter_mut().enumerate().filter(|(sort, _)| !self.entries[*sort][0].is_empty())
        {
            self.each_operation(sort, size, |head, args| {
                if new.len() >= MAX_ENTRIES {
                    return;
                }
                let (values, unsafe_) = self.apply(head, sort, args);
                let keeps_sort =
                    matches!(head, Head::Operator(_)) || UNARY.contains(&head) || args.len() == 2;
                let is_anchored = keeps_sort && args.iter().any(|arg| arg.is_anchored);
                if is_kept(sort, &values)
                    && seen.insert(fingerprint(sort, &values, unsafe_, is_anchored))
                {
                    let args: Vec<_> = args.iter().map(|arg| &arg.expression).collect();
                    let expression = Expression::new(head, sort, &args);
                    new.push(Entry {
                        expression,
                        values,
                        unsafe_,
                        role: Role::Variable,
                        is_anchored,
                    });
                }
            });
        }
        self.entries.iter_mut().zip(grown).for_each(|(sizes, new)| sizes.push(new));
        self.seen = seen;
    }

    /// Visits each way to make an expression of `sort` with `size` operations.
    fn each_operation(&self, sort: usize, size: usize, mut visit: impl FnMut(Head, &[&Entry])) {
        let is_count = sort == self.space.count_sort();
        for a in
            self.entries[sort][size - 1].iter().filter(|a| a.role == Role::Variable && !is_count)
        {
            UNARY.into_iter().for_each(|head| visit(head, &[a]));
        }
        for (from, sizes) in self.entries.iter().enumerate() {
            for a in sizes[size - 1].iter().filter(|a| a.is_anchored) {
                let casts = if is_count { &[] } else { self.casts(from, sort) };
                casts
                    .iter()
                    .chain(&COUNTS)
                    .for_each(|&function| visit(Head::Function(function), &[a]));
            }
        }
        for op in BINARY {
            use Operator::{Add, And, Mul, Or, Sub, Xor};
            let commutes = matches!(op, And | Or | Add | Xor | Mul);
            if is_count && !matches!(op, Add | Sub | And) {
                continue;
            }
            for left in (0..size).rev().filter(|left| !commutes || 2 * left + 1 >= size) {
                let (lefts, rights) =
                    (&self.entries[sort][left], &self.entries[sort][size - 1 - left]);
                for (i, a) in lefts.iter().enumerate().filter(|(_, a)| a.role.suits(op, 0)) {
                    let first = if commutes && 2 * left + 1 == size { i } else { 0 };
                    for b in rights[first..].iter().filter(|b| b.role.suits(op, 1)) {
                        let is_symbol = matches!(b.expression.head, Head::Symbol(_));
                        if (a.role == Role::Variable || b.role == Role::Variable)
                            && (is_symbol || !op.divides())
                        {
                            visit(Head::Operator(op), &[a, b]);
                        }
                    }
                }
            }
        }
        for (a, b) in self.symbol_pairs(sort).filter(|_| size == 1) {
            EXTREMES.into_iter().for_each(|function| visit(Head::Function(function), &[a, b]));
        }
    }

    fn symbol_pairs(&self, sort: usize) -> impl Iterator<Item = (&Entry, &Entry)> {
        let symbols = move || self.entries[sort][0].iter().filter(|entry| entry.is_anchored);
        symbols()
            .flat_map(move |a| symbols().filter(move |&b| !std::ptr::eq(a, b)).map(move |b| (a, b)))
    }

    fn casts(&self, from: usize, to: usize) -> &'static [Function] {
        match (self.space.is_narrower(from, to), self.space.is_narrower(to, from)) {
            _ if from == to => &[],
            (true, _) => &[Function::ZExt, Function::SExt],
            (_, true) => &[Function::Trunc],
            _ => &[Function::ZExtOrTrunc],
        }
    }

    fn apply(&self, head: Head, sort: usize, args: &[&Entry]) -> ([u64; LANES], Mask) {
        let (a, b) = (args[0], args[args.len() - 1]);
        let (from, to) = (&self.widths[a.expression.sort], &self.widths[sort]);
        let mut values = [0; LANES];
        // With the operator a constant, the loop is vectorized.
        macro_rules! for_each_lane {
            ($($op:ident)*) => {
                match head {
                    $(Head::Operator(Operator::$op) => for_each_lane!(@ Head::Operator(Operator::$op)),)*
                    _ => for_each_lane!(@ head),
                }
            };
            (@ $head:expr) => {
                for lane in 0..LANES {
                    values[lane] = $head.apply(a.values[lane], b.values[lane], from[lane], to[lane]);
                }
            };
        }
        vectorized(
            #[inline(always)]
            || for_each_lane!(And Or Xor Add Sub Mul Shl LShr AShr),
        );
        let by_zero = if head.divides() { mask_of(|lane| b.values[lane] == 0) } else { 0 };
        (values, a.unsafe_ | b.unsafe_ | by_zero)
    }

    /// Visits each atom with `size` operations in all, with the lanes in which it holds.
    #[inline(always)]
    pub fn each_atom<'s>(&'s self, size: usize, mut visit: impl FnMut(Mask, Sketch<'s>)) {
        for position in (0..self.space.facts.len()).filter(|_| size == 0) {
            let holds = mask_of(|lane| self.examples[lane].facts >> position & 1 != 0);
            visit(holds, (Test::Fact(position), None, None));
        }
        for (sort, sizes) in
            self.entries.iter().enumerate().filter(|(_, sizes)| !sizes[0].is_empty())
        {
            for left in (size.div_ceil(2)..=size.min(self.size())).rev() {
                self.each_comparison(sort, (left, size - left), &mut visit);
            }
            let widths = &self.widths[sort];
            let mut call = |function, a: &'s Entry, b: Option<&'s Entry>| {
                let (test, other) = (Test::Function(function), b.unwrap_or(a));
                let holds =
                    mask_of(|lane| test.holds(a.values[lane], other.values[lane], widths[lane]));
                visit(holds & !a.unsafe_, (test, Some(a), b));
            };
            for a in sizes.get(size).into_iter().flatten().filter(|a| a.is_anchored) {
                SHAPES.into_iter().for_each(|function| call(function, a, None));
            }
            for (a, b) in self.symbol_pairs(sort).filter(|_| size == 0) {
                FITS.into_iter().for_each(|function| call(function, a, Some(b)));
            }
        }
    }

    #[inline(always)]
    fn each_comparison<'s>(
        &'s self,
        sort: usize,
        (left, right): (usize, usize),
        visit: &mut impl FnMut(Mask, Sketch<'s>),
    ) {
        const BELOW: u8 = Predicate::LESS;
        const LESS: u8 = Predicate::LESS | Predicate::SIGNED_OR_UNORDERED;
        let (is_count, signs) = (sort == self.space.count_sort(), self.widths[sort].map(u64::sign));
        for (i, a) in self.entries[sort][left].iter().enumerate() {
            for b in &self.entries[sort][right][if left == right { i + 1 } else { 0 }..] {
                if !(a.is_anchored || b.is_anchored || is_count) {
                    continue;
                }
                let (x, y, safe) = (&a.values, &b.values, !(a.unsafe_ | b.unsafe_));
                let equal = mask_of(|lane| x[lane] == y[lane]);
                let below = mask_of(|lane| x[lane] < y[lane]);
                let less = below ^ mask_of(|lane| (x[lane] ^ y[lane]) & signs[lane] != 0);
                let outcomes = [
                    (Predicate::EQUAL, equal),
                    (LESS, less),
                    (LESS | Predicate::EQUAL, less | equal),
                    (BELOW, below),
                    (BELOW | Predicate::EQUAL, below | equal),
                ];
                for (code, holds) in outcomes {
                    visit(holds & safe, (Test::Compare(Predicate(code)), Some(a), Some(b)));
                }
            }
        }
    }
}

#[inline(always)]
fn mask_of(holds: impl Fn(usize) -> bool) -> Mask {
    let mut mask = 0;
    for lane in 0..LANES {
        mask |= Mask::from(holds(lane)) << lane;
    }
    mask
}

fn fingerprint(sort: usize, values: &[u64; LANES], unsafe_: Mask, is_anchored: bool) -> u64 {
    FxBuildHasher.hash_one((sort, values, unsafe_, is_anchored))
}
