//! Depth-first enumeration of straight-line programs of one size, shared values included.
//!
//! Each DAG comes up in one order only, every line must still be able to reach the result, and
//! the last two lines, which are nearly all of the work, are first tried on a single input.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::table::{Meter, Stop, Table};
use super::wiring::{Step, Wire, Wiring};
use crate::ir::{Opcode, OpcodeVisitor};
use crate::semantics::{Mask, Row, Widths, compute, compute_inline, lanes_of};

/// What trying every last line after one last but one costs, in a meter's steps.
const FINISHING_STEPS: u64 = 10;

/// An anchor leaves at least this many lines: one that reads it, and two for the other operand.
const LINES_AFTER_ANCHOR: usize = 3;

/// Which programs of a size are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    All,
    /// Those that begin with an anchor, a value whose bits the result has all of, or is among,
    /// and end with an `or` or an `and`. Few values are anchors, so this reaches further.
    Anchored,
}

/// A set of values, which are numbered: leaves, constants, then lines.
type Values = u64;

/// A component of the stock, with its operands. Places beyond its arity repeat the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Line {
    kind: u8,
    operands: [u8; 3],
}

impl Line {
    #[inline(always)]
    fn reads(self) -> Values {
        1 << self.operands[0] | 1 << self.operands[1] | 1 << self.operands[2]
    }
}

/// An operation of the stock.
struct Kind {
    code: Opcode,
    widths: Widths,
    /// How many more lines may have it.
    left: u8,
    /// The values that are worth trying as each operand.
    suited: [Values; 3],
}

struct Search<'a> {
    table: &'a Table<'a>,
    size: usize,
    meter: &'a mut Meter,
    show: &'a mut dyn FnMut(&Wiring) -> bool,
    kinds: Vec<Kind>,
    constants: Values,
    lines: Vec<Line>,
    rows: Vec<Row<u64>>,
    prints: Vec<u64>,
    /// The lane that is tried first, and each value in it.
    lane: usize,
    probes: [u64; Values::BITS as usize],
    /// By how many one line can bring down the number of unread lines.
    joins: usize,
    /// The lines so far must still lead to an anchor.
    seeks_anchor: bool,
    /// The number of lines up to the anchor, and the kind that is kept for the last line.
    anchor: Option<(usize, usize)>,
}

/// Shows each program of `size` lines that fits the table, until `show` returns true.
pub fn enumerate(
    table: &Table,
    (size, scope): (usize, Scope),
    meter: &mut Meter,
    show: &mut dyn FnMut(&Wiring) -> bool,
) -> ControlFlow<Stop> {
    if size == 0 {
        let fitting = (0..table.rows.len()).filter(|&index| table.is_target(&table.rows[index]));
        let mut wirings = fitting.map(|index| Wiring { steps: vec![], result: table.wire(index) });
        return told(wirings.any(|wiring| show(&wiring)));
    }
    if table.rows.len() + size > Values::BITS as usize {
        return ControlFlow::Break(Stop::OutOfBudget);
    }
    let mut rows = table.rows.clone();
    rows.resize(rows.len() + size, Row::splat(0));
    let lane = most_telling_lane(table);
    let set = |has: &dyn Fn(usize) -> bool| {
        (0..rows.len()).fold(0, |set, at| set | Values::from(has(at)) << at)
    };
    let kind = |&(op, left): &(crate::ir::Op, u8)| {
        let suits =
            |position, at| table.constant(at).is_none_or(|entry| entry.suits(op.code, position));
        let suited = [0, 1, 2].map(|position| set(&|at| suits(position, at)));
        Kind { code: op.code, widths: table.frame.widths(op.code), left, suited }
    };
    let mut search = Search {
        table,
        size,
        meter,
        show,
        kinds: table.stock.iter().map(kind).collect(),
        constants: set(&|at| table.constant(at).is_some()),
        lines: Vec::new(),
        prints: rows.iter().map(|row| table.fingerprint(row, u64::MAX)).collect(),
        lane,
        probes: std::array::from_fn(|at| rows.get(at).map_or(0, |row| row.bits[lane])),
        rows,
        joins: table.stock.iter().map(|(op, _)| op.code.arity() - 1).max().unwrap_or(0),
        seeks_anchor: scope == Scope::Anchored,
        anchor: None,
    };
    if search.seeks_anchor && size <= LINES_AFTER_ANCHOR {
        return ControlFlow::Continue(());
    }
    search.extend(0)
}

fn told(is_told: bool) -> ControlFlow<Stop> {
    if is_told { ControlFlow::Break(Stop::Told) } else { ControlFlow::Continue(()) }
}

/// The lane whose result a wrong program is least likely to hit: a rare one, with mixed bits.
fn most_telling_lane(table: &Table) -> usize {
    let commonness = |&lane: &usize| {
        let wanted = table.target.bits[lane];
        let copies = table.rows.iter().filter(|row| row.bits[lane] == wanted).count();
        let changes = (wanted ^ wanted >> 1).count_ones();
        (copies, table.target.lanes_equal_to(wanted).count_ones(), std::cmp::Reverse(changes))
    };
    lanes_of(!table.target.poison).min_by_key(commonness).unwrap_or(0)
}

/// Whether `set` has at most `count` members. That is quicker than counting, for small sets.
#[inline(always)]
fn has_at_most(set: Values, count: usize) -> bool {
    (0..count)
        .try_fold(set, |rest, _| rest.checked_sub(1).map(|below| rest & below))
        .is_none_or(|rest| rest == 0)
}

impl Search<'_> {
    /// The number of the value that the next line defines.
    #[inline(always)]
    fn next(&self) -> usize {
        self.table.rows.len() + self.lines.len()
    }

    /// The values that the next line may read, and the lines that nothing has read yet.
    #[inline(always)]
    fn available(&self, read: Values) -> (Values, Values) {
        let (defined, given) = ((1 << self.next()) - 1, (1 << self.table.rows.len()) - 1);
        let has_spare = self.table.constants > 0
            && has_at_most(read & self.constants, self.table.constants - 1);
        (
            if has_spare { defined } else { defined & (read | !self.constants) },
            defined & !given & !read,
        )
    }

    /// Every line that may come next, where the lines so far read `read`.
    fn choices(&self, read: Values) -> SmallVec<[Line; 128]> {
        let (available, unread) = self.available(read);
        let most_unread = (self.size - self.lines.len() - 1) * self.joins;
        let last = self
            .lines
            .last()
            .filter(|_| self.anchor.is_none_or(|(lines, _)| lines < self.lines.len()));
        let newest = 1 << (self.next().max(1) - 1);
        let kept = |index| u8::from(self.anchor.is_some_and(|(_, kind)| kind == index));
        let mut lines = SmallVec::new();
        for (index, kind) in
            self.kinds.iter().enumerate().filter(|&(index, kind)| kind.left > kept(index))
        {
            let mut offer = |operands: [usize; 3]| {
                let line = Line { kind: index as u8, operands: operands.map(|value| value as u8) };
                // Two neighbours that could change places are taken in ascending order only.
                if line.reads() & !self.constants != 0
                    && has_at_most(unread & !line.reads(), most_unread)
                    && last.is_none_or(|last| line.reads() & newest != 0 || *last < line)
                    && has_at_most((read | line.reads()) & self.constants, self.table.constants)
                {
                    lines.push(line);
                }
            };
            let [firsts, seconds, thirds] = kind.suited.map(|suited| suited & available);
            let reads_twice =
                matches!(kind.code, Opcode::Add | Opcode::Mul | Opcode::FShl | Opcode::FShr);
            for a in lanes_of(firsts) {
                let others =
                    if kind.code.is_commutative() { Values::MAX << a } else { Values::MAX };
                let seconds = lanes_of(seconds & others & !(Values::from(!reads_twice) << a));
                match kind.code.arity() {
                    1 => offer([a; 3]),
                    2 => seconds.for_each(|b| offer([a, b, b])),
                    _ => seconds.for_each(|b| lanes_of(thirds).for_each(|c| offer([a, b, c]))),
                }
            }
        }
        lines
    }

    fn extend(&mut self, read: Values) -> ControlFlow<Stop> {
        if self.meter.is_spent() {
            return ControlFlow::Break(Stop::OutOfBudget);
        }
        self.meter.spent += Meter::ROW;
        for line in self.choices(read) {
            let (kind, read) = (usize::from(line.kind), read | line.reads());
            self.kinds[kind].left -= 1;
            self.lines.push(line);
            match self.size - self.lines.len() {
                0 => self.test(1)?,
                1 => self.finish(line, read)?,
                _ if !(self.compute_row(self.lines.len() - 1) && self.is_new()) => {}
                _ if self.seeks_anchor => self.seek_anchor(read)?,
                _ => self.extend(read)?,
            }
            self.lines.pop();
            self.kinds[kind].left += 1;
        }
        ControlFlow::Continue(())
    }

    /// Finishes the program from the newest line if that is an anchor, and goes on looking.
    fn seek_anchor(&mut self, read: Values) -> ControlFlow<Stop> {
        let (table, is_whole) = (self.table, has_at_most(self.available(read).1, 1));
        for index in (0..self.kinds.len()).filter(|_| is_whole) {
            let Kind { code, left, .. } = self.kinds[index];
            let flip = if code == Opcode::And { u64::MAX } else { 0 };
            let spoils = |lane: usize, bits: u64| {
                (bits ^ flip) & !(table.target.bits[lane] ^ flip) & table.demanded != 0
            };
            if matches!(code, Opcode::And | Opcode::Or)
                && left > 0
                && self.rows[self.next() - 1].lanes_where(spoils) & !table.target.poison == 0
            {
                (self.seeks_anchor, self.anchor) = (false, Some((self.lines.len(), index)));
                self.extend(read)?;
                (self.seeks_anchor, self.anchor) = (true, None);
            }
        }
        if self.lines.len() + LINES_AFTER_ANCHOR < self.size {
            self.extend(read)
        } else {
            ControlFlow::Continue(())
        }
    }

    /// Tries each last line after `previous`. It must read every line that is still unread.
    #[inline(always)]
    fn finish(&mut self, previous: Line, read: Values) -> ControlFlow<Stop> {
        self.meter.spent += FINISHING_STEPS;
        let (newest, kind) = (self.next() - 1, &self.kinds[usize::from(previous.kind)]);
        let [a, b, c] = previous.operands;
        let operands = [
            &self.probes[usize::from(a)],
            &self.probes[usize::from(b)],
            &self.probes[usize::from(c)],
        ];
        let (bits, poison) = compute(kind.code.into(), kind.widths, operands);
        if poison && self.table.strict != 0 {
            return ControlFlow::Continue(());
        }
        self.probes[newest] = bits;
        let (available, unread) = self.available(read);
        let mut hits = Vec::new();
        let is_possible = |&(index, kind): &(usize, &Kind)| {
            kind.left > 0 && self.anchor.is_none_or(|(_, last)| last == index)
        };
        for (index, kind) in self.kinds.iter().enumerate().filter(is_possible) {
            kind.code.specialize(LastLines {
                search: self,
                index,
                available,
                unread,
                hits: &mut hits,
            });
        }
        for line in hits {
            if has_at_most((read | line.reads()) & self.constants, self.table.constants) {
                self.lines.push(line);
                self.test(2)?;
                self.lines.pop();
            }
        }
        ControlFlow::Continue(())
    }

    /// Computes the row of the line at `position`, and says whether it is of any use.
    fn compute_row(&mut self, position: usize) -> bool {
        self.meter.spent += Meter::ROW;
        let (line, value) = (self.lines[position], self.table.rows.len() + position);
        let (before, rest) = self.rows.split_at_mut(value);
        let operands = line.operands.map(|value| &before[usize::from(value)]);
        let is_usable =
            self.table.apply(self.table.stock[usize::from(line.kind)].0, &operands, &mut rest[0]);
        self.probes[value] = rest[0].bits[self.lane];
        is_usable
    }

    /// Whether the newest line is no constant, and differs from every earlier value.
    fn is_new(&mut self) -> bool {
        let value = self.next() - 1;
        let row = &self.rows[value];
        self.prints[value] = self.table.fingerprint(row, u64::MAX);
        row.lanes_equal_to(row.bits[0]) != Mask::MAX
            && !self.prints[..value].contains(&self.prints[value])
    }

    /// Runs the last `pending` lines on every lane, and shows the program if it fits.
    fn test(&mut self, pending: usize) -> ControlFlow<Stop> {
        let fits = (self.size - pending..self.size).all(|position| self.compute_row(position))
            && self.table.is_target(&self.rows[self.next() - 1]);
        told(
            fits && {
                let wiring = self.wiring();
                (self.show)(&wiring)
            },
        )
    }

    fn wiring(&self) -> Wiring {
        let wire = |&value: &u8| match usize::from(value).checked_sub(self.table.rows.len()) {
            Some(position) => Wire::Step(position),
            None => self.table.wire(value.into()),
        };
        let step = |line: &Line| {
            let op = self.table.stock[usize::from(line.kind)].0;
            Step { op, operands: line.operands[..op.code.arity()].iter().map(wire).collect() }
        };
        Wiring { steps: self.lines.iter().map(step).collect(), result: Wire::Step(self.size - 1) }
    }
}

/// The innermost loop, compiled for each operation: finds the last lines of one kind that read
/// all of `unread`, and are right in the first lane.
struct LastLines<'a, 's> {
    search: &'a Search<'s>,
    index: usize,
    available: Values,
    unread: Values,
    hits: &'a mut Vec<Line>,
}

impl OpcodeVisitor for LastLines<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn visit<const INDEX: usize>(self) {
        let LastLines { search, index, available, unread, hits } = self;
        let (code, kind) = (const { Opcode::ALL[INDEX] }, &search.kinds[index]);
        let (newest, wanted) = (search.next() - 1, search.table.target.bits[search.lane]);
        let mut attempt = |a: usize, b: usize, c: usize| {
            let bits = compute_inline(
                code.into(),
                kind.widths,
                [&search.probes[a], &search.probes[b], &search.probes[c]],
            )
            .0;
            if (bits ^ wanted) & search.table.demanded == 0 {
                let line = Line { kind: index as u8, operands: [a as u8, b as u8, c as u8] };
                hits.extend((unread & !line.reads() == 0).then_some(line));
            }
        };
        let [firsts, seconds, thirds] = kind.suited.map(|suited| suited & available);
        let other = Some(unread & !(1 << newest)).filter(|&other| other != 0);
        match code.arity() {
            1 => attempt(newest, newest, newest),
            2 => {
                lanes_of(other.unwrap_or(seconds)).for_each(|b| attempt(newest, b, b));
                if !code.is_commutative() {
                    lanes_of(other.unwrap_or(firsts)).for_each(|a| attempt(a, newest, newest));
                }
            }
            _ => {
                for a in lanes_of(firsts) {
                    for b in lanes_of(seconds) {
                        let last = if a == newest || b == newest { thirds } else { 1 << newest };
                        lanes_of(last).for_each(|c| attempt(a, b, c));
                    }
                }
            }
        }
    }
}
