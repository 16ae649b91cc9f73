//! Meeting in the middle: small trees are built bottom-up, one for each distinct row, and the
//! top of the program is undone from the wanted result. This reaches twice the size of the trees.

use std::ops::{ControlFlow, Range};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::table::{Meter, Stop, Table};
use super::wiring::{Step, Wire, Wiring};
use crate::ir::Opcode;
use crate::semantics::Row;

/// A tree takes some 700 bytes, so this many stay near 100 MB.
const MAX_TREES: usize = 150_000;

/// What keeping a tree costs, in a meter's steps.
const KEEPING_STEPS: u64 = 3 * Meter::ROW;

/// The components that a tree takes.
#[derive(Clone, Copy, Debug, Default)]
struct Usage {
    /// A byte for each kind of the stock. Its top bit is always clear.
    counts: u128,
    /// A bit for each constant of the pool.
    constants: u128,
}

impl Usage {
    const KINDS: usize = size_of::<u128>();
    /// Small enough that the counts of a component and all its operands add up within a byte.
    const MAX_COUNT: u8 = 31;
    const TOP_BITS: u128 = u128::MAX / 0xff * 0x80;

    fn of(kind: usize, count: u8) -> Usage {
        Usage { counts: u128::from(count.min(Self::MAX_COUNT)) << (8 * kind), constants: 0 }
    }

    fn plus(self, other: Usage) -> Usage {
        Usage { counts: self.counts + other.counts, constants: self.constants | other.constants }
    }

    fn counts_within(self, other: Usage) -> bool {
        ((other.counts | Self::TOP_BITS) - self.counts) & Self::TOP_BITS == Self::TOP_BITS
    }

    fn is_within(self, other: Usage) -> bool {
        self.counts_within(other) && self.constants & !other.constants == 0
    }
}

/// A component on earlier trees. Those of the table's own rows have no operands.
struct Tree {
    kind: usize,
    operands: SmallVec<[u32; 3]>,
    usage: Usage,
}

/// A component at the top of the program, with one operand known and the other still wanted.
#[derive(Clone, Copy)]
struct Undone {
    kind: usize,
    known: usize,
    known_is_first: bool,
}

type Index = FxHashMap<u64, SmallVec<[u32; 2]>>;

struct Bank<'a> {
    table: &'a Table<'a>,
    meter: &'a mut Meter,
    show: &'a mut dyn FnMut(&Wiring) -> bool,
    stock: Usage,
    trees: Vec<Tree>,
    rows: Vec<Row<u64>>,
    /// The trees of each size.
    sizes: Vec<Range<usize>>,
    by_row: Index,
    by_demanded_bits: Index,
}

/// Shows programs that fit the table, until `show` returns true.
pub fn enumerate(
    table: &Table,
    meter: &mut Meter,
    show: &mut dyn FnMut(&Wiring) -> bool,
) -> ControlFlow<Stop> {
    let kinds = table.stock.iter().take(Usage::KINDS).enumerate();
    let stock = kinds.fold(Usage::default(), |sum, (kind, &(_, n))| sum.plus(Usage::of(kind, n)));
    let (trees, rows, sizes, by_row, by_demanded_bits) = Default::default();
    let mut bank = Bank { table, meter, show, stock, trees, rows, sizes, by_row, by_demanded_bits };
    for (index, row) in table.rows.iter().enumerate() {
        let constants = index.checked_sub(table.frame.leaves.len()).map_or(0, |entry| 1 << entry);
        let usage = Usage { counts: 0, constants };
        bank.keep(Tree { kind: 0, operands: SmallVec::new(), usage }, row);
    }
    bank.sizes.push(0..table.rows.len());
    for size in 1..=table.stock.iter().map(|&(_, count)| usize::from(count)).sum() {
        let start = bank.trees.len();
        let grown = bank.grow(size);
        bank.sizes.push(start..bank.trees.len());
        for depth in 0..=2 {
            bank.meet(&table.target, Usage::default(), &mut Vec::new(), depth)?;
        }
        grown?;
    }
    ControlFlow::Continue(())
}

impl Bank<'_> {
    fn kinds(&self) -> Range<usize> {
        0..self.table.stock.len().min(Usage::KINDS)
    }

    fn affords(&self, usage: Usage) -> bool {
        usage.counts_within(self.stock)
            && usage.constants.count_ones() as usize <= self.table.constants
    }

    fn keep(&mut self, tree: Tree, row: &Row<u64>) {
        self.meter.spent += KEEPING_STEPS;
        let id = self.trees.len() as u32;
        let same = self.by_row.entry(self.table.fingerprint(row, u64::MAX)).or_default();
        let is_no_better = |&other: &u32| self.trees[other as usize].usage.is_within(tree.usage);
        if tree.operands.is_empty() || !same.iter().any(is_no_better) {
            same.push(id);
            let print = self.table.fingerprint(row, self.table.demanded);
            self.by_demanded_bits.entry(print).or_default().push(id);
            self.trees.push(tree);
            self.rows.push(row.clone());
        }
    }

    /// Adds the trees of `size` components.
    fn grow(&mut self, size: usize) -> ControlFlow<Stop> {
        for kind in self.kinds() {
            self.fill(
                Tree { kind, operands: SmallVec::new(), usage: Usage::of(kind, 1) },
                size - 1,
            )?;
        }
        ControlFlow::Continue(())
    }

    /// Gives `tree` its remaining operands, of `size` components in all, in every way.
    fn fill(&mut self, tree: Tree, size: usize) -> ControlFlow<Stop> {
        let (op, position) = (self.table.stock[tree.kind].0, tree.operands.len());
        if self.meter.is_spent() || self.trees.len() >= MAX_TREES {
            return ControlFlow::Break(Stop::OutOfBudget);
        }
        if position == op.code.arity() {
            self.meter.spent += Meter::ROW;
            let operands: SmallVec<[_; 3]> =
                tree.operands.iter().map(|&id| &self.rows[id as usize]).collect();
            let mut row = Row::splat(0);
            if self.table.apply(op, &operands, &mut row) {
                drop(operands);
                self.keep(tree, &row);
            }
            return ControlFlow::Continue(());
        }
        let least = if position + 1 == op.code.arity() { size } else { 0 };
        let first = tree.operands.first().filter(|_| op.code.is_commutative()).map_or(0, |&id| id);
        for part in least..=size {
            for id in self.sizes[part].start.max(first as usize)..self.sizes[part].end {
                self.meter.spent += 1;
                let usage = tree.usage.plus(self.trees[id].usage);
                let suits = self.table.constant(id).is_none_or(|c| c.suits(op.code, position));
                if suits && self.affords(usage) {
                    let operands = tree.operands.iter().copied().chain([id as u32]).collect();
                    self.fill(Tree { kind: tree.kind, operands, usage }, size - part)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Looks for a tree that gives `wanted` once `depth` more components are undone. The known
    /// operand of the last may be any tree, and that of the others a leaf or a constant.
    fn meet(
        &mut self,
        wanted: &Row<u64>,
        usage: Usage,
        top: &mut Vec<Undone>,
        depth: usize,
    ) -> ControlFlow<Stop> {
        if depth == 0 {
            return self.look_up(wanted, usage, top);
        }
        let end = if depth == 1 { self.trees.len() } else { self.table.rows.len() };
        let mut rest = Row::splat(0);
        for kind in self.kinds() {
            for &(inverse, known_is_first) in inverses(self.table.stock[kind].0.code) {
                for known in 0..end {
                    let usage = usage.plus(Usage::of(kind, 1)).plus(self.trees[known].usage);
                    let mut operands = [wanted, &self.rows[known]];
                    if known_is_first {
                        operands.reverse();
                    }
                    if self.affords(usage) && self.table.apply(inverse.into(), &operands, &mut rest)
                    {
                        top.push(Undone { kind, known, known_is_first });
                        self.meet(&rest, usage, top, depth - 1)?;
                        top.pop();
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }

    fn look_up(&mut self, wanted: &Row<u64>, usage: Usage, top: &[Undone]) -> ControlFlow<Stop> {
        self.meter.spent += KEEPING_STEPS;
        let print = self.table.fingerprint(wanted, self.table.demanded);
        for &id in self.by_demanded_bits.get(&print).into_iter().flatten() {
            if self.affords(usage.plus(self.trees[id as usize].usage)) {
                let wiring = self.wiring(id as usize, top);
                if (self.show)(&wiring) {
                    return ControlFlow::Break(Stop::Told);
                }
            }
        }
        match self.meter.is_spent() {
            true => ControlFlow::Break(Stop::OutOfBudget),
            false => ControlFlow::Continue(()),
        }
    }

    fn wiring(&self, bottom: usize, top: &[Undone]) -> Wiring {
        let mut steps = Vec::new();
        let mut result = self.wire(bottom, &mut steps);
        for undone in top.iter().rev() {
            let mut operands = [result, self.wire(undone.known, &mut steps)];
            if undone.known_is_first {
                operands.reverse();
            }
            let op = self.table.stock[undone.kind].0;
            steps.push(Step { op, operands: SmallVec::from_slice(&operands) });
            result = Wire::Step(steps.len() - 1);
        }
        Wiring { steps, result }
    }

    fn wire(&self, id: usize, steps: &mut Vec<Step>) -> Wire {
        let tree = &self.trees[id];
        if tree.operands.is_empty() {
            return self.table.wire(id);
        }
        let operands = tree.operands.iter().map(|&id| self.wire(id as usize, steps)).collect();
        steps.push(Step { op: self.table.stock[tree.kind].0, operands });
        Wire::Step(steps.len() - 1)
    }
}

/// The operations that give one operand of `code` from its result and the other operand, each
/// with whether that other operand comes first, in `code` and in the inverse alike.
fn inverses(code: Opcode) -> &'static [(Opcode, bool)] {
    match code {
        Opcode::Xor => &[(Opcode::Xor, false)],
        Opcode::Add => &[(Opcode::Sub, false)],
        Opcode::Sub => &[(Opcode::Add, false), (Opcode::Sub, true)],
        _ => &[],
    }
}
