//! Where a solver keeps its clauses, their watches, and the order of its decisions.
//!
//! Each is a few flat lists, as most problems are solved in less time than many allocations take.

use std::ops::Range;

use super::gates::Lit;

/// The place of a clause's first literal. Its length and its glue lie just before.
pub type Clause = u32;
const HEADER: usize = 2;

/// That a clause needs a look once some literal is false, unless `blocker` is true.
#[derive(Clone, Copy)]
pub struct Watch {
    pub clause: Clause,
    pub blocker: Lit,
}

/// The part of [`Clauses::watches`] that belongs to one literal.
#[derive(Clone, Copy, Default)]
pub struct List {
    pub start: u32,
    pub len: u32,
    capacity: u32,
}

#[derive(Default)]
pub struct Clauses {
    pub lits: Vec<Lit>,
    pub watches: Vec<Watch>,
    pub lists: Vec<List>,
}

impl Clauses {
    /// Adds a clause that watches its first two literals. One of glue 0 is never forgotten.
    pub fn add(&mut self, lits: &[Lit], glue: u32) -> Clause {
        self.lits.extend([Lit(lits.len() as u32), Lit(glue)]);
        let clause = self.lits.len() as Clause;
        self.lits.extend_from_slice(lits);
        self.watch(lits[0], Watch { clause, blocker: lits[1] });
        self.watch(lits[1], Watch { clause, blocker: lits[0] });
        clause
    }

    #[inline]
    pub fn range(&self, clause: Clause) -> Range<usize> {
        let start = clause as usize;
        start..start + self.lits[start - HEADER].0 as usize
    }

    #[inline]
    pub fn watch(&mut self, lit: Lit, watch: Watch) {
        let list = &mut self.lists[lit.0 as usize];
        if list.len == list.capacity {
            let (old, start) = (list.start as usize, self.watches.len());
            (list.start, list.capacity) = (start as u32, (2 * list.capacity).max(4));
            self.watches.resize(start + list.capacity as usize, watch);
            self.watches.copy_within(old..old + list.len as usize, start);
        }
        self.watches[(list.start + list.len) as usize] = watch;
        list.len += 1;
    }

    /// Removes every clause, and gives each with its glue, oldest first, to `keep`.
    pub fn drain(&mut self, mut keep: impl FnMut(&mut Clauses, &[Lit], u32)) {
        self.lists.iter_mut().for_each(|list| list.len = 0);
        let old = std::mem::take(&mut self.lits);
        let mut rest = &old[..];
        while let [Lit(len), Lit(glue), after @ ..] = rest {
            let lits;
            (lits, rest) = after.split_at(*len as usize);
            keep(self, lits, *glue);
        }
    }
}

/// The variables, with those of the latest conflicts in front.
pub struct Queue {
    /// A ring, in which the constant stands for both ends.
    links: Vec<Link>,
    /// All that is in front of this variable has a value.
    cursor: usize,
}

#[derive(Clone, Copy, Default)]
struct Link {
    behind: u32,
    ahead: u32,
    stamp: u64,
}

impl Default for Queue {
    fn default() -> Queue {
        Queue { links: vec![Link::default()], cursor: 0 }
    }
}

impl Queue {
    pub fn grow(&mut self, len: usize) {
        self.links.resize(len, Link::default());
    }

    #[inline]
    pub fn stamp(&self, variable: usize) -> u64 {
        self.links[variable].stamp
    }

    pub fn move_to_front(&mut self, variable: usize) {
        let Link { behind, ahead, stamp } = self.links[variable];
        let newest = self.stamp(self.links[0].behind as usize);
        if stamp != 0 {
            self.links[behind as usize].ahead = ahead;
            self.links[ahead as usize].behind = behind;
        }
        let front = std::mem::replace(&mut self.links[0].behind, variable as u32);
        self.links[front as usize].ahead = variable as u32;
        self.links[variable] = Link { behind: front, ahead: 0, stamp: newest + 1 };
        self.cursor = variable;
    }

    /// Notes that `variable` has lost its value.
    #[inline]
    pub fn release(&mut self, variable: usize) {
        if self.stamp(variable) > self.stamp(self.cursor) {
            self.cursor = variable;
        }
    }

    /// The foremost variable that `is_open`.
    pub fn next(&mut self, is_open: impl Fn(usize) -> bool) -> Option<usize> {
        while self.cursor != 0 && !is_open(self.cursor) {
            self.cursor = self.links[self.cursor].behind as usize;
        }
        (self.cursor != 0).then_some(self.cursor)
    }
}
