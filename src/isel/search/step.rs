//! One operation of a candidate, and all the operations that could come next.

use crate::ir::{Opcode, Opcode::*, Width};
use crate::isel::pattern::{Head, INTRINSICS};
use crate::semantics::{Row, Widths, apply_to_rows, compute};

/// The values of a candidate, as a set of their indices.
pub type Set = u32;

const LOGIC: [Opcode; 3] = [And, Or, Xor];
const ARITHMETIC: [Opcode; 6] = [Add, Sub, Mul, Shl, LShr, AShr];
const COMPARISONS: [Opcode; 6] = [Eq, Ne, Ult, Ule, Slt, Sle];

/// An operation on earlier values. Operands beyond its arity repeat the last one.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub head: Head,
    pub widths: Widths,
    pub operands: [u8; 3],
    pub uses: Set,
}

/// What the choice of the next step needs to know of a value.
#[derive(Clone, Copy)]
pub struct Source {
    pub width: Width,
    pub constant: Option<u64>,
}

/// The operations and constants that patterns are made of.
pub struct Grammar {
    pub widths: Vec<Width>,
    pub constants: Vec<(u32, u64)>,
    pub intrinsics: bool,
    /// Divisions, and intrinsics that are not always tried.
    pub rare: Vec<Opcode>,
}

impl Step {
    fn new(head: Head, operand: Width, result: Width, operands: [usize; 3]) -> Step {
        let uses = operands.iter().fold(0, |set, index| set | 1 << index);
        Step { head, widths: Widths { operand, result }, operands: operands.map(|i| i as u8), uses }
    }

    /// A value with no operands.
    pub fn leaf(head: Head, width: Width) -> Step {
        Step { uses: 0, ..Step::new(head, width, width, [0; 3]) }
    }

    /// The same step on the value `to` wherever it is on `from`.
    pub fn moved(&self, from: usize, to: usize) -> Step {
        let operands =
            self.operands.map(|index| if usize::from(index) == from { to } else { index.into() });
        Step::new(self.head, self.widths.operand, self.widths.result, operands)
    }

    pub fn arity(&self) -> usize {
        match self.head {
            Head::Op(code) => code.arity(),
            Head::Neg | Head::Not => 1,
            _ => 0,
        }
    }

    pub fn is_select(&self) -> bool {
        self.head == Head::Op(Select)
    }

    /// Its bits on one input, whether or not they are poison.
    #[inline]
    pub fn bits(&self, [a, b, c]: [u64; 3]) -> u64 {
        let (code, operands) = match self.head {
            Head::Op(code) => (code, [&a, &b, &c]),
            Head::Neg => (Sub, [&0, &a, &a]),
            Head::Not => return a ^ self.ones(),
            Head::Const(value) => return value,
            _ => return 0,
        };
        compute(code.into(), self.widths, operands).0
    }

    /// Its value in every lane.
    pub fn apply(&self, rows: &[Row<u64>], out: &mut Row<u64>) {
        let row = |position: usize| &rows[usize::from(self.operands[position])];
        let mut apply =
            |code: Opcode, rows: &[&Row<u64>]| apply_to_rows(code.into(), self.widths, rows, out);
        match self.head {
            Head::Op(code) => _ = apply(code, &[row(0), row(1), row(2)]),
            Head::Neg => _ = apply(Sub, &[&Row::splat(0), row(0)]),
            Head::Not => _ = apply(Xor, &[row(0), &Row::splat(self.ones())]),
            _ => *out = Row::splat(self.bits([0; 3])),
        }
    }

    /// The operand with every bit set.
    pub fn ones(&self) -> u64 {
        u64::MAX >> (u64::BITS - self.widths.operand.bits())
    }
}

impl Grammar {
    pub fn constant_steps(&self) -> impl Iterator<Item = Step> {
        self.constants
            .iter()
            .map(|&(width, value)| Step::leaf(Head::Const(value), Width::of(width)))
    }

    /// Adds every step whose newest operand is the last of `sources`.
    pub fn steps(&self, sources: &[Source], out: &mut Vec<Step>) {
        let constants = sources.iter().enumerate().filter(|(_, source)| source.constant.is_some());
        let constants: Set = constants.map(|(index, _)| 1 << index).sum();
        // A compiler folds what has only constant operands.
        let mut add = |step: Step| out.extend((step.uses & !constants != 0).then_some(step));
        let new = sources.len() - 1;
        let width = sources[new].width;
        self.unary(width, new, &mut add);
        for other in (0..=new).filter(|&other| sources[other].width == width) {
            self.binary(sources, [other, new], &mut add);
        }
        if self.intrinsics || sources.iter().any(|source| source.width == Width::BOOL) {
            for (a, b) in (0..=new).flat_map(|a| (0..=new).map(move |b| (a, b))) {
                let thirds = if a == new || b == new { 0..=new } else { new..=new };
                thirds.for_each(|c| self.ternary(sources, [a, b, c], &mut add));
            }
        }
    }

    fn allows(&self, code: Opcode) -> bool {
        self.intrinsics || !code.is_intrinsic()
    }

    fn intrinsics_of(&self, arity: usize) -> impl Iterator<Item = Opcode> {
        let all = INTRINSICS.iter().chain(&self.rare).copied();
        all.filter(move |&code| code.arity() == arity && self.allows(code))
    }

    fn unary(&self, width: Width, operand: usize, add: &mut impl FnMut(Step)) {
        let mut add = |head, result| add(Step::new(head, width, result, [operand; 3]));
        add(Head::Not, width);
        if width != Width::BOOL {
            add(Head::Neg, width);
            let counts = self.intrinsics_of(1);
            let is_typed = |&code: &Opcode| code != BSwap || width.bits() > u8::BITS;
            counts.filter(is_typed).for_each(|code| add(Head::Op(code), width));
        }
        for &other in self.widths.iter().filter(|&&other| other != width) {
            let casts: &[Opcode] = if other < width { &[Trunc] } else { &[ZExt, SExt] };
            casts.iter().for_each(|&code| add(Head::Op(code), other));
        }
    }

    fn binary(&self, sources: &[Source], [old, new]: [usize; 2], add: &mut impl FnMut(Step)) {
        let width = sources[new].width;
        let is_wide = width != Width::BOOL;
        let families: [(&[Opcode], bool, Width); 4] = [
            (&LOGIC, true, width),
            (&ARITHMETIC, is_wide, width),
            (&COMPARISONS, is_wide, Width::BOOL),
            (&self.rare, is_wide, width),
        ];
        for (codes, _, result) in families.into_iter().filter(|family| family.1) {
            let codes = codes.iter().filter(|code| code.arity() == 2 && self.allows(**code));
            // Any other operation gives its operand or a constant when both sides are one value.
            for &code in codes
                .filter(|code| old != new || matches!(code, Add | Mul | Shl) || code.is_intrinsic())
            {
                let orders = if old == new || code.is_commutative() { 1 } else { 2 };
                for [a, b] in [[old, new], [new, old]].into_iter().take(orders) {
                    let step = Step::new(Head::Op(code), width, result, [a, b, b]);
                    let [left, right] = [sources[a].constant, sources[b].constant];
                    let is_negation = code == Sub && left == Some(0);
                    let is_complement = code == Xor && [left, right].contains(&Some(step.ones()));
                    if !is_negation && !is_complement {
                        add(step);
                    }
                }
            }
        }
    }

    fn ternary(&self, sources: &[Source], operands: [usize; 3], add: &mut impl FnMut(Step)) {
        let [first, width, last] = operands.map(|index| sources[index].width);
        let mut add = |code| add(Step::new(Head::Op(code), width, width, operands));
        if width == last && first == Width::BOOL && operands[1] != operands[2] {
            add(Select);
        } else if width == last && first == width && first != Width::BOOL && self.intrinsics {
            self.intrinsics_of(3).for_each(add);
        }
    }
}
