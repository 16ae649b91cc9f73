//! Specs of one or two operations in a loop, beside values that the program could be given: another
//! form of a carried value, or one computed before the loop.
//!
//! They assume no condition and no fact about bits, so they stay true while the function is edited,
//! and the same few come again in every program.

use super::facts::unknown;
use super::operation::{Operation, decode, emit, width_of};
use crate::ir::{Bits, Dag, Facts, NodeId, Opcode, Spec, Width};
use crate::pass::llvm::{Builder, Function, Value};

/// A function of one value, which the program could carry in that value's place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Conversion<'f> {
    pub code: Opcode,
    pub from: Width,
    pub to: Width,
    /// The other operand, and its position.
    pub other: Option<(Value<'f>, usize)>,
}

/// What stands for a node in the program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Read<'f> {
    Plain(Value<'f>),
    Converted(Value<'f>),
}

impl<'f> Read<'f> {
    pub fn value(self) -> Value<'f> {
        let (Read::Plain(value) | Read::Converted(value)) = self;
        value
    }
}

/// A spec with its ties to the program. An instruction that it offers with no tie is still to be made.
pub struct Fragment<'f> {
    pub spec: Spec,
    /// What it offers that cannot be made before the loop.
    pub inside: Option<NodeId>,
    reads: Vec<(NodeId, Read<'f>)>,
}

impl<'f> Fragment<'f> {
    pub fn read(&self, id: NodeId) -> Option<Read<'f>> {
        self.reads.iter().find(|read| read.0 == id).map(|read| read.1)
    }
}

impl<'f> Conversion<'f> {
    /// What an operation makes of its operand at `position`, without its flags. None of these has UB.
    pub fn of(operation: &Operation<'f>, to: Width, position: usize) -> Option<Self> {
        use Opcode::*;
        let (code, from) = (operation.op.code, width_of(operation.operands[position])?);
        let other = match code {
            ZExt | SExt | Trunc => None,
            Add | Sub | Xor | Mul => Some((operation.operands[1 - position], 1 - position)),
            Shl if position == 0 => Some((operation.operands[1], 1)),
            _ => return None,
        };
        let is_defined = other.is_none_or(|(value, _)| !value.is_undefined());
        (is_defined && from.min(to) > Width::BOOL).then_some(Conversion { code, from, to, other })
    }

    /// The conversion that may undo this one. Only a proof of [`Self::round_trip`] says that it does.
    pub fn inverse(self) -> Option<Self> {
        let (code, other) = match (self.code, self.other) {
            (Opcode::ZExt | Opcode::SExt, _) => (Opcode::Trunc, None),
            (Opcode::Add, Some((other, _))) => (Opcode::Sub, Some((other, 1))),
            (Opcode::Sub, Some((other, 1))) => (Opcode::Add, Some((other, 1))),
            (Opcode::Sub | Opcode::Xor, other) => (self.code, other),
            _ => return None,
        };
        Some(Conversion { code, from: self.to, to: self.from, other })
    }

    fn operands<T>(self, value: T, other: impl FnOnce(Value<'f>) -> T) -> Vec<T> {
        let mut operands = vec![value];
        if let Some((value, position)) = self.other {
            operands.insert(position, other(value));
        }
        operands
    }

    pub fn emit(self, builder: &Builder<'f>, value: Value<'f>) -> Value<'f> {
        emit(builder, self.code.into(), self.to, &self.operands(value, |other| other))
    }

    /// Asks for a copy of `value`, which is to be had only by converting it there and back.
    pub fn round_trip(self, function: &Function, value: Value<'f>) -> Option<Fragment<'f>> {
        let mut draft = Draft::new(function);
        let (old, new) = draft.carry(self, value);
        let back = draft.convert(self.inverse()?, new);
        draft.dag[back].external = true;
        let zero = draft.dag.constant(self.from, Bits::ZERO);
        let copy = draft.dag.inst(Opcode::Or, self.from, &[old, zero]);
        Some(draft.finish(copy))
    }

    /// Asks for the converted result of an operation, from those operands converted that are `carried`.
    pub fn step(
        self,
        function: &Function,
        operation: &Operation<'f>,
        is_carried: impl Fn(Value<'f>) -> bool,
    ) -> Fragment<'f> {
        let mut draft = Draft::new(function);
        let operand = |&value: &Value<'f>| match is_carried(value) {
            true => draft.carry(self, value).0,
            false => draft.input(value),
        };
        let operands = Vec::from_iter(operation.operands.iter().map(operand));
        let old = draft.dag.inst(operation.op, self.from, &operands);
        let root = draft.convert(self, old);
        draft.finish(root)
    }

    /// Asks for a user of `value` once that is carried converted, and with `is_restored`, converted back.
    pub fn use_of(
        self,
        function: &Function,
        value: Value<'f>,
        user: Value<'f>,
        is_restored: bool,
    ) -> Option<Fragment<'f>> {
        let (operation, mut draft) = (decode(user)?, Draft::new(function));
        let (mut old, new) = draft.carry(self, value);
        if is_restored {
            old = draft.convert(self.inverse()?, new);
            draft.dag[old].unavailable = true;
        }
        let operand = |&other: &Value<'f>| if other == value { old } else { draft.input(other) };
        let operands = Vec::from_iter(operation.operands.iter().map(operand));
        let root = draft.dag.inst(operation.op, width_of(user)?, &operands);
        Some(draft.finish(root))
    }
}

/// Asks for `root`, whose operands are `inner` and `bound`, without `inner`. It offers what could be
/// computed before the loop from `bound` and from the operand of `inner` that `is_invariant`.
pub fn hoisting<'f>(
    function: &Function,
    [root, inner, bound]: [Value<'f>; 3],
    is_invariant: impl Fn(Value<'f>) -> bool,
) -> Option<Fragment<'f>> {
    use Opcode::*;
    let (outer, operation, mut draft) = (decode(root)?, decode(inner)?, Draft::new(function));
    let width = width_of(inner).filter(|&width| width > Width::BOOL)?;
    let fixed = operation.operands.iter().copied().find(|&operand| is_invariant(operand));
    let limit = draft.input(bound);
    let mut offers = Vec::new();
    let mask = fixed.and_then(Value::constant_bits).filter(|_| operation.op.code == And);
    let masked = [8, 16, 32].map(Width::of).into_iter().find(|low| Some(low.mask()) == mask);
    let mut inside = None;
    match (operation.op.code, fixed.filter(|_| masked.is_none())) {
        (ZExt | SExt | And, None) => {
            let source = width_of(operation.operands[0]).filter(|_| operation.op.code != And);
            let narrow =
                masked.or(source).filter(|&narrow| Width::BOOL < narrow && narrow < width)?;
            if masked.is_some() {
                let whole = draft.input(operation.operands[0]);
                inside = Some(draft.dag.inst(Trunc, narrow, &[whole]));
            }
            let greatest = narrow.mask() >> usize::from(operation.op.code == SExt);
            let ends = [greatest, if operation.op.code == SExt { !greatest } else { Bits::ZERO }];
            let [high, low] = ends.map(|end| draft.dag.constant(width, end));
            let clamped = if matches!(outer.op.code, Slt | Sle) {
                let below = draft.dag.inst(SMin, width, &[limit, high]);
                draft.dag.inst(SMax, width, &[below, low])
            } else {
                draft.dag.inst(UMin, width, &[limit, high])
            };
            offers.push(draft.dag.inst(Trunc, narrow, &[clamped]));
        }
        (Add | Sub | Xor | And | Or | Mul | Shl, Some(fixed)) => {
            let fixed = draft.input(fixed);
            let codes: &[Opcode] = match operation.op.code {
                Add | Sub => &[Add, Sub],
                Shl => &[Shl, LShr],
                code => &[code],
            };
            offers.extend(codes.iter().map(|&code| draft.dag.inst(code, width, &[limit, fixed])));
            if operation.op.code == Sub {
                offers.push(draft.dag.inst(Sub, width, &[fixed, limit]));
            }
        }
        _ => return None,
    }
    offers.into_iter().chain(inside).for_each(|offer| draft.dag[offer].external = true);
    let operands = Vec::from_iter(operation.operands.iter().map(|&operand| draft.input(operand)));
    let old = draft.dag.inst(operation.op, width, &operands);
    draft.dag[old].unavailable = true;
    let operands = outer.operands.iter().map(|&value| if value == inner { old } else { limit });
    let root = draft.dag.inst(outer.op, width_of(root)?, &Vec::from_iter(operands));
    Some(Fragment { inside, ..draft.finish(root) })
}

struct Draft<'a, 'f> {
    function: &'a Function<'a>,
    dag: Dag,
    reads: Vec<(NodeId, Read<'f>)>,
}

impl<'a, 'f> Draft<'a, 'f> {
    fn new(function: &'a Function<'a>) -> Self {
        Draft { function, dag: Dag::with_capacity(8), reads: Vec::new() }
    }

    fn node_of(&self, read: Read<'f>) -> Option<NodeId> {
        self.reads.iter().find(|known| known.1 == read).map(|known| known.0)
    }

    fn input(&mut self, value: Value<'f>) -> NodeId {
        let width = width_of(value).expect("an operation's operands are integers");
        if let Some(bits) = value.constant_bits() {
            return self.dag.constant(width, bits);
        }
        self.node_of(Read::Plain(value)).unwrap_or_else(|| {
            let facts = Facts {
                maybe_poison: self.function.may_be_poison(value),
                maybe_undef: self.function.may_be_undef(value),
                ..Facts::default()
            };
            let id = self.dag.var(width, facts);
            self.reads.push((id, Read::Plain(value)));
            id
        })
    }

    /// The nodes of a value that is gone, and of the form in which the program has it.
    fn carry(&mut self, conversion: Conversion<'f>, value: Value<'f>) -> (NodeId, NodeId) {
        if let Some(new) = self.node_of(Read::Converted(value)) {
            let position = conversion.other.map_or(0, |(_, other)| 1 - other);
            return (self.dag[new].operands()[position], new);
        }
        let old = self.dag.var(conversion.from, unknown());
        let new = self.convert(conversion, old);
        (self.dag[old].unavailable, self.dag[new].external) = (true, true);
        self.reads.push((new, Read::Converted(value)));
        (old, new)
    }

    fn convert(&mut self, conversion: Conversion<'f>, id: NodeId) -> NodeId {
        let operands = conversion.operands(id, |other| self.input(other));
        self.dag.inst(conversion.code, conversion.to, &operands)
    }

    /// What is computed from a value that is gone is gone too, unless it is offered.
    fn finish(mut self, root: NodeId) -> Fragment<'f> {
        for id in self.dag.ids().filter(|&id| id != root) {
            let reads_gone = self.dag[id].operands().iter().any(|&id| self.dag[id].unavailable);
            let node = &mut self.dag[id];
            node.unavailable |= reads_gone && !node.external;
        }
        Fragment { spec: Spec::new(self.dag, root), inside: None, reads: self.reads }
    }
}
