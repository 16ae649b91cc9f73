//! Guesses a loop's invariants from its own comparisons, starts and strides. Induction decides.

use super::facts::is_never_undef;
use super::flow::Flow;
use super::operation::decode;
use super::relation::{Lemma, Relation, Sum};
use crate::ir::Opcode::{self, *};
use crate::pass::llvm::{Block, Function, LlvmOpcode::*, Value};

/// The most phis of one header, and bounds for them, that guesses are about.
const MAX_PHIS: usize = 4;
const MAX_BOUNDS: usize = 4;
/// A header of more entries is a state machine's, and each of them would be a proof.
const MAX_ENTRIES: u32 = 4;
/// The tests before each latch that are searched for bounds, and the comparisons in each.
const TESTS_SEEN: usize = 6;
const MAX_COMPARISONS: usize = 4;

/// A value that a loop's values are compared with, and the strict order in which they are.
pub type Bound<'f> = (Value<'f>, Opcode);

/// The operands of the comparisons that make up a truth.
pub fn compared(truth: Value) -> Vec<Bound> {
    let (mut open, mut bounds) = (vec![truth], Vec::new());
    for _ in 0..2 * MAX_COMPARISONS {
        let Some(value) = open.pop() else { break };
        let Some(operation) = decode(value) else { continue };
        let order = if matches!(operation.op.code, Slt | Sle) { Slt } else { Ult };
        match value.is(LLVMICmp) {
            true => bounds.extend(operation.operands.iter().map(|&operand| (operand, order))),
            false => {
                open.extend(operation.operands.iter().filter(|part| part.int_width() == Some(1)))
            }
        }
    }
    bounds
}

/// Whether a value is carried by a loop that guesses are made for.
pub fn is_carried<'f>(flow: &Flow<'f>, value: Value<'f>) -> bool {
    value.is(LLVMPHI)
        && value.operand_count() <= MAX_ENTRIES
        && value.block().is_some_and(|block| flow.is_reachable(block) && flow.has_back_edge(block))
}

struct Head<'a, 'f> {
    function: &'a Function<'a>,
    flow: &'a Flow<'f>,
    /// The first phi of the loop's header.
    first: Value<'f>,
}

/// What might hold of `wanted`, a carried value, and of the others of its loop. `hints` are the
/// comparisons that it would help with.
pub fn guess<'f>(
    function: &Function,
    flow: &Flow<'f>,
    wanted: Value<'f>,
    hints: &[Bound<'f>],
) -> Vec<Lemma<'f>> {
    let phis = wanted.block().into_iter().flat_map(Block::instructions);
    let phis = Vec::from_iter(phis.take_while(|inst| inst.is(LLVMPHI)));
    let head = Head { function, flow, first: phis[0] };
    let is_fit = |&value: &Value<'f>| {
        head.width(value) == head.width(wanted) && is_never_undef(function, value)
    };
    let others = phis.iter().copied().filter(|&phi| phi != wanted).filter(is_fit);
    let others = Vec::from_iter(others.take(MAX_PHIS - 1));
    if !is_fit(&wanted) {
        return Vec::new();
    }
    let order = hints.first().map_or(Ult, |hint| hint.1);
    let mut bounds = Vec::new();
    for (value, order) in hints.iter().copied().chain(head.tested()) {
        // In `length - at > 2`, the bound is one step further down.
        let parts = decode(value).filter(|_| !head.is_invariant(value)).map(|own| own.operands);
        let parts = parts.into_iter().flatten().filter(|part| !part.is_int_constant());
        for bound in [value].into_iter().chain(parts) {
            let is_new =
                bounds.len() < MAX_BOUNDS && bounds.iter().all(|known: &Bound| known.0 != bound);
            if is_new && head.is_invariant(bound) && is_fit(&bound) {
                bounds.push((bound, order));
            }
        }
    }

    let mut relations = Vec::new();
    for phi in [wanted].into_iter().chain(others.iter().copied()) {
        let (stride, is_number) = (head.stride(phi), phi.int_width().is_some());
        for &(bound, order) in bounds.iter().filter(|bound| bound.0.ty() == phi.ty() && is_number) {
            let is_zero = bound.constant_bits().is_some_and(|bits| bits.is_zero());
            relations.extend((!is_zero || order == Slt).then(|| Relation::new(phi, order, bound)));
            if bound.is_int_constant() && stride.is_none_or(|stride| stride < 0) {
                relations.push(Relation::new(bound, order, phi));
            }
        }
        let Some(start) = head.start(phi).filter(|start| is_number && is_fit(start)) else {
            continue;
        };
        let at_most = if order == Slt { Sle } else { Ule };
        if stride.is_none_or(|stride| stride < 0) && !start.is_int_constant() {
            relations.push(Relation::new(phi, at_most, start));
        }
        let is_least = order == Ult && start.constant_bits().is_some_and(|bits| bits.is_zero());
        if stride.is_none_or(|stride| stride > 0) && !is_least {
            relations.push(Relation::new(start, at_most, phi));
        }
    }
    for &other in &others {
        if other.ty() == wanted.ty() {
            relations.push(Relation::new(wanted, order, other));
        }
        relations.extend(
            head.in_step(wanted, other).filter(|both| both.values().all(|value| is_fit(&value))),
        );
    }
    relations.into_iter().map(|relation| Lemma { since: head.first, relation }).collect()
}

impl<'f> Head<'_, 'f> {
    fn width(&self, value: Value<'f>) -> Option<u32> {
        self.function.layout().scalar_width(value.ty())
    }

    /// Whether a value is there before the header, and so stays the same until it is entered again.
    fn is_invariant(&self, value: Value<'f>) -> bool {
        let place = self.flow.place_of(self.first).expect("a header is reachable");
        value.block() != Some(place.block) && self.flow.is_available(value, place)
    }

    fn is_latch(&self, from: Block<'f>) -> bool {
        self.flow.is_reachable(from) && self.flow.is_available(self.first, self.flow.end_of(from))
    }

    /// The comparisons on the way to each latch.
    fn tested(&self) -> Vec<Bound<'f>> {
        let (flow, place) =
            (self.flow, self.flow.place_of(self.first).expect("a header is reachable"));
        let latches =
            self.first.incoming().map(|entry| entry.0).filter(|&from| self.is_latch(from));
        let tests = latches.flat_map(|from| {
            let before = flow.tests_between(flow.end_of(from).guards, place.guards);
            flow.edge_test(from, place.block).into_iter().chain(before).take(TESTS_SEEN)
        });
        tests.flat_map(|test| compared(flow.test(test).subject())).collect()
    }

    /// What a phi takes on all the latches, or on all the other edges, if that is one value.
    fn taken(&self, phi: Value<'f>, on_latch: bool) -> Option<Value<'f>> {
        let mut entries = phi.incoming().filter(|entry| self.is_latch(entry.0) == on_latch);
        let first = entries.next()?.1;
        entries.all(|entry| entry.1 == first).then_some(first)
    }

    fn start(&self, phi: Value<'f>) -> Option<Value<'f>> {
        self.taken(phi, false).filter(|&start| self.is_invariant(start))
    }

    /// What each iteration adds to a phi, if that is a small constant.
    fn stride(&self, phi: Value<'f>) -> Option<i64> {
        let next = self.taken(phi, true)?;
        let bits = match next.opcode()? {
            LLVMAdd if next.operand(0) == phi => next.operand(1).constant_bits()?,
            LLVMGetElementPtr => {
                next.address().filter(|to| to.base == phi && to.terms.is_empty())?.offset
            }
            _ => return None,
        };
        let unused = u64::BITS.checked_sub(self.width(phi)?)?;
        let stride = (bits.wrapping_to::<u64>() << unused) as i64 >> unused;
        i16::try_from(stride).ok().filter(|&stride| stride != 0).map(i64::from)
    }

    /// That two counters have made as many steps; or that what one value gains, the other loses.
    fn in_step(&self, one: Value<'f>, other: Value<'f>) -> Option<Relation<'f>> {
        let (first, second) = (self.start(one)?, self.start(other)?);
        match (self.stride(one), self.stride(other)) {
            (Some(a), Some(b)) => {
                let common =
                    [a, b].into_iter().find(|own| a % own == 0 && b % own == 0).unwrap_or(1);
                let (a, b) = (a / common, b / common);
                let (left, right) = ([(one, b), (second, a)], [(other, a), (first, b)]);
                Some(Relation::new(Sum::of(&left), Eq, Sum::of(&right)))
            }
            (None, None) if first.is_int_constant() != second.is_int_constant() => {
                let (now, then) = ([(one, 1), (other, 1)], [(first, 1), (second, 1)]);
                Some(Relation::new(Sum::of(&now), Ule, Sum::of(&then)))
            }
            _ => None,
        }
    }
}
