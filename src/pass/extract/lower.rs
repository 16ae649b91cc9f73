//! Writes a region's values as the nodes of a spec.

use std::cmp::Ordering;

use smallvec::{SmallVec, smallvec};

use super::facts::{self, FactSource};
use super::float::FloatOperation;
use super::flow::{Flow, Outcome, Place, Test};
use super::lanes::Varying;
use super::region::{Domain, Form, Region, edges_into};
use super::relation::{Relation, Sum};
use crate::ir::{Bits, Dag, Flags, Kind, Node, NodeId, Op, Opcode, PathCondition, Width};
use crate::pass::llvm::{Address, Block, Layout, LlvmOpcode, Value};
use crate::semantics::{ALL_CLASSES, FloatCode, FloatLowering};

/// How a node relates to the program.
#[derive(Clone, Copy, Default)]
pub struct Origin<'f> {
    /// The value that a right side reads to reuse the node. `None` for unavailable nodes.
    pub value: Option<Value<'f>>,
    /// The program's value may be poison or undef where the node says that it is not.
    inexact: bool,
    /// The program's value may be poison or undef for a reason that cannot be dropped, such as a
    /// poison lane of a constant. That is safe under the root, but it must not be reused.
    is_spoilt: bool,
}

/// A spec's nodes with their ties to the program.
pub struct Lowered<'f> {
    pub dag: Dag,
    pub origins: Vec<Origin<'f>>,
    /// Instructions with a source of poison that their node leaves out. That is safe under the
    /// root; before a right side reuses such a node, the instruction must lose that source.
    pub loose: SmallVec<[(NodeId, Value<'f>); 2]>,
    pub varying: Varying,
}

pub struct Lowering<'a, 'f> {
    region: &'a Region<'a, 'f>,
    flow: &'a Flow<'f>,
    layout: Layout<'f>,
    facts: &'a mut FactSource<'f>,
    place: Place<'f>,
    /// The node of each member of the region that has one yet.
    nodes: SmallVec<[Option<NodeId>; 32]>,
    blocks: SmallVec<[(Block<'f>, NodeId); 4]>,
    out: Lowered<'f>,
}

impl<'a, 'f> Lowering<'a, 'f> {
    pub fn new(
        region: &'a Region<'a, 'f>,
        flow: &'a Flow<'f>,
        layout: Layout<'f>,
        facts: &'a mut FactSource<'f>,
        place: Place<'f>,
    ) -> Self {
        let members = region.values().len();
        let room = 2 * members + 4;
        let out = Lowered {
            dag: Dag::with_capacity(room),
            origins: Vec::with_capacity(room),
            loose: SmallVec::new(),
            varying: Varying::new(),
        };
        let (nodes, blocks) = (smallvec![None; members], SmallVec::new());
        Lowering { region, flow, layout, facts, place, nodes, blocks, out }
    }

    /// Lowers the members that nothing has needed yet, and marks which nodes can be reused and
    /// which have other users. `root` is neither, whatever its users.
    pub fn finish(mut self, root: NodeId) -> Lowered<'f> {
        for &value in self.region.values() {
            let id = self.node(value);
            let reusable = !value.ty().is_pointer()
                && !self.out.origins[id.index()].is_spoilt
                && self.flow.is_available(value, self.place)
                && !self.region.is_withheld(value);
            let computed = matches!(self.out.dag[id].kind, Kind::Inst(..) | Kind::Phi(_));
            let external = computed && id != root && self.has_outside_user(value);
            let (node, origin) = (&mut self.out.dag[id], &mut self.out.origins[id.index()]);
            node.external |= external;
            // The search would compute on a float's bits, so it gets one only where that may be the result.
            node.unavailable &= (!reusable || value.is_float()) && id != root;
            origin.value = origin.value.or(reusable.then_some(value));
        }
        self.out
    }

    fn has_outside_user(&self, value: Value<'f>) -> bool {
        // The operands of an overflow intrinsic are read through its fields.
        let only_fields_inside = |call: Value<'f>| {
            let is_field = |user: Value<'f>| {
                user.is(LlvmOpcode::LLVMExtractValue) && self.region.looks_into(user)
            };
            !call.is_unused() && call.users().all(is_field)
        };
        value.users().any(|user| !self.region.looks_into(user) && !only_fields_inside(user))
    }

    /// The node of a member or a literal.
    pub fn node(&mut self, value: Value<'f>) -> NodeId {
        let Some(index) = self.region.index_of(value) else { return self.literal(value) };
        if let Some(id) = self.nodes[index] {
            return id;
        }
        let id = self.member(value, self.region.form(index));
        self.nodes[index] = Some(id);
        id
    }

    /// The node that says which edge into `block` was taken.
    pub fn block(&mut self, block: Block<'f>) -> NodeId {
        if let Some(&(_, id)) = self.blocks.iter().find(|known| known.0 == block) {
            return id;
        }
        let id = self.out.dag.block(edges_into(self.flow, block).len() as u32);
        self.out.origins.push(Origin::default());
        self.blocks.push((block, id));
        id
    }

    /// The node for `left == right`.
    pub fn equality(&mut self, left: Value<'f>, right: Value<'f>) -> NodeId {
        let operands = [self.node(left), self.node(right)];
        self.inst(Opcode::Eq, Width::BOOL, &operands)
    }

    /// The conditions that say what a test found.
    pub fn conditions(&mut self, test: &Test<'f>) -> SmallVec<[PathCondition; 2]> {
        let subject = test.subject();
        match &test.outcome {
            Outcome::Is(truth) => {
                let value = self.node(subject);
                smallvec![self.has_truth(value, *truth)]
            }
            Outcome::Among(constants) if constants.len() == 1 => {
                smallvec![PathCondition {
                    value: self.node(subject),
                    equals: self.node(constants[0])
                }]
            }
            Outcome::Among(constants) => {
                let mut any = self.equality(subject, constants[0]);
                for &constant in &constants[1..] {
                    let this = self.equality(subject, constant);
                    any = self.inst(Opcode::Or, Width::BOOL, &[any, this]);
                }
                smallvec![self.has_truth(any, true)]
            }
            Outcome::NotAmong(constants) => {
                let mut differs = |constant| {
                    let equal = self.equality(subject, constant);
                    self.has_truth(equal, false)
                };
                constants.iter().map(|&constant| differs(constant)).collect()
            }
        }
    }

    /// The node of a relation between members.
    pub fn relation(&mut self, relation: &Relation<'f>) -> NodeId {
        let width = self.width(relation.values().next().expect("a relation has a value"));
        let sides = [0, 1].map(|side| self.sum(&relation.sides[side], width));
        self.inst(relation.code, Width::BOOL, &sides)
    }

    /// The condition that a relation is true or poison, unless the spec leaves out a way to be poison.
    pub fn unless_poison(&mut self, relation: &Relation<'f>) -> Option<PathCondition> {
        let truth = self.relation(relation);
        if self.out.origins[truth.index()].inexact {
            return None;
        }
        let frozen = self.inst(Opcode::Freeze, Width::BOOL, &[truth]);
        Some(self.has_truth(frozen, true))
    }

    fn sum(&mut self, Sum { terms, offset }: &Sum<'f>, width: Width) -> NodeId {
        let mut sum = (*offset != 0).then(|| self.constant(width, Bits::from(*offset)));
        for &(value, factor) in terms {
            let mut term = self.node(value);
            if factor.abs() != 1 {
                let scale = self.constant(width, Bits::from(factor.unsigned_abs()));
                term = self.inst(Opcode::Mul, width, &[term, scale]);
            }
            sum = Some(match sum {
                None if factor > 0 => term,
                _ => {
                    let before = sum.unwrap_or_else(|| self.constant(width, Bits::ZERO));
                    self.inst(
                        if factor > 0 { Opcode::Add } else { Opcode::Sub },
                        width,
                        &[before, term],
                    )
                }
            });
        }
        sum.unwrap_or_else(|| self.constant(width, Bits::ZERO))
    }

    fn has_truth(&mut self, value: NodeId, truth: bool) -> PathCondition {
        PathCondition { value, equals: self.constant(Width::BOOL, Bits::from(truth)) }
    }

    fn width(&self, value: Value<'f>) -> Width {
        let width = self.layout.scalar_width(value.ty()).map(Width::of);
        width.or_else(|| value.ty().lane_width()).expect("a region holds only values with a width")
    }

    /// `undef` and `poison` are a new input at each use: a proof for all its values covers them.
    fn literal(&mut self, value: Value<'f>) -> NodeId {
        let width = self.width(value);
        if self.region.domain != Domain::Scalars {
            return self.lanes(&value.lane_constants().expect("a literal has them"), width);
        }
        match value.constant_bits() {
            Some(bits) => self.constant(width, bits),
            None if value.is_null_pointer() => self.constant(width, Bits::ZERO),
            None => self.push(Node::new(width, Kind::Var(Box::new(facts::unknown())))),
        }
    }

    /// An undef or poison lane may be taken for any value, and is taken for the first lane that has one.
    fn lanes(&mut self, lanes: &[Option<Bits>], width: Width) -> NodeId {
        let first = lanes.iter().flatten().next().copied().unwrap_or_default();
        let id = self.constant(width, first);
        self.out.origins[id.index()].is_spoilt = lanes.contains(&None);
        if lanes.iter().flatten().any(|&bits| bits != first) {
            self.out.varying.push((id, lanes.iter().map(|bits| bits.unwrap_or(first)).collect()));
        }
        id
    }

    /// Whether a right side could be given this literal.
    pub fn is_whole(&self, id: NodeId) -> bool {
        !self.out.origins[id.index()].is_spoilt
    }

    fn float(&mut self, value: Value<'f>, operation: &FloatOperation<'f>, width: Width) -> NodeId {
        let FloatOperation { code, flags, .. } = *operation;
        let operands = Vec::from_iter(operation.operands.iter().map(|&operand| self.node(operand)));
        let lowering = FloatLowering::new(&mut self.out.dag);
        let is_root = self.region.values()[0] == value;
        let id = lowering.choosing(is_root).lower(code, flags, width, &operands);
        self.adopt();
        // Releases differ on whether the flags of a select are about both arms.
        let has_flags = flags.no_nans || flags.no_infinities;
        self.loosen(
            id,
            value,
            value.has_poison_attributes() || code == FloatCode::Select && has_flags,
        );
        self.out.origins[id.index()].is_spoilt |=
            !value.all_annotations(|_, name| name != b"nofpclass");
        id
    }

    fn member(&mut self, value: Value<'f>, form: &Form<'f>) -> NodeId {
        let width = self.width(value);
        match form {
            Form::Opaque => self.input(value, width),
            Form::Operation(operation) => {
                let operands: SmallVec<[NodeId; 3]> =
                    operation.operands.iter().map(|&operand| self.node(operand)).collect();
                // A freeze would make the poison or undef that was left out into any value at all.
                if operation.op.code == Opcode::Freeze
                    && self.out.origins[operands[0].index()].inexact
                {
                    return self.input(value, width);
                }
                let id = self.inst(operation.op, width, &operands);
                self.loosen(id, value, value.has_poison_attributes());
                // The attributes of an overflow intrinsic are on its call.
                if value.is(LlvmOpcode::LLVMExtractValue) {
                    self.loosen(id, value.operand(0), value.operand(0).has_poison_attributes());
                }
                id
            }
            Form::Float(operation) => self.float(value, operation, width),
            Form::Offset(address) => {
                let start = match self.region.index_of(address.base).map(|at| self.region.form(at))
                {
                    Some(Form::Offset(_)) => self.node(address.base),
                    _ => self.constant(width, Bits::ZERO),
                };
                self.address(start, address, Flags::NONE)
            }
            Form::Phi(values) => {
                let block = self.block(value.block().expect("a phi is an instruction"));
                let arms = values.iter().map(|&arm| self.node(arm));
                let operands = [block].into_iter().chain(arms).collect();
                self.push(Node::new(width, Kind::Phi(operands)))
            }
            Form::Address(address) => {
                let base = self.node(address.base);
                let id =
                    self.address(base, address, if address.nuw { Flags::NUW } else { Flags::NONE });
                self.loosen(id, value, address.has_flags);
                id
            }
            Form::AddressBits(pointer) => {
                let address = self.node(*pointer);
                self.resized(address, width, Opcode::ZExt)
            }
        }
    }

    fn address(&mut self, mut sum: NodeId, address: &Address<'f>, flags: Flags) -> NodeId {
        let width = self.out.dag[sum].width;
        for &(index, scale) in &address.terms {
            let index = self.node(index);
            let mut term = self.resized(index, width, Opcode::SExt);
            if scale != Bits::ONE {
                let scale = self.constant(width, scale);
                term = self.inst(Op::new(Opcode::Mul, flags), width, &[term, scale]);
            }
            sum = self.inst(Op::new(Opcode::Add, flags), width, &[sum, term]);
        }
        // An address gets a node of its own even at offset zero, since its flags are its own.
        if !address.offset.is_zero() || address.terms.is_empty() {
            let offset = self.constant(width, address.offset);
            sum = self.inst(Op::new(Opcode::Add, flags), width, &[sum, offset]);
        }
        sum
    }

    fn resized(&mut self, id: NodeId, width: Width, extension: Opcode) -> NodeId {
        match self.out.dag[id].width.cmp(&width) {
            Ordering::Less => self.inst(extension, width, &[id]),
            Ordering::Equal => id,
            Ordering::Greater => self.inst(Opcode::Trunc, width, &[id]),
        }
    }

    fn loosen(&mut self, id: NodeId, inst: Value<'f>, leaves_out_poison: bool) {
        if leaves_out_poison {
            self.out.origins[id.index()].inexact = true;
            self.out.loose.push((id, inst));
        }
    }

    fn input(&mut self, value: Value<'f>, width: Width) -> NodeId {
        let mut facts = self.facts.of(value, width);
        // One operation on floats is many reads of their bits. See [`super::Slice::single_reads`].
        facts.maybe_undef &= self.region.domain != Domain::Floats;
        let any = self.push(Node::new(width, Kind::Var(Box::new(facts))));
        let classes = value.is_float().then(|| self.facts.classes(value));
        let Some(classes) = classes.filter(|&classes| classes != ALL_CLASSES) else { return any };
        let id = FloatLowering::new(&mut self.out.dag).confine(any, classes);
        self.adopt();
        self.out.dag[id].external = true;
        id
    }

    fn constant(&mut self, width: Width, bits: Bits) -> NodeId {
        self.push(Node::constant(width, bits))
    }

    fn inst(&mut self, op: impl Into<Op>, width: Width, operands: &[NodeId]) -> NodeId {
        self.push(Node::inst(op, width, operands))
    }

    fn push(&mut self, node: Node) -> NodeId {
        let id = self.out.dag.push(node);
        self.adopt();
        id
    }

    /// Gives the new nodes their origins. Every one but a constant is unavailable until
    /// [`Lowering::finish`] finds it a value.
    fn adopt(&mut self) {
        let Lowered { dag, origins, .. } = &mut self.out;
        while origins.len() < dag.len() {
            let node = &mut dag[NodeId::new(origins.len())];
            let operands = || node.operands().iter().map(|operand| origins[operand.index()]);
            let inexact = node.facts().is_some_and(|facts| facts.maybe_undef)
                || operands().any(|operand| operand.inexact);
            let is_spoilt = operands().any(|operand| operand.is_spoilt);
            node.unavailable = !matches!(node.kind, Kind::Const(_));
            origins.push(Origin { value: None, inexact, is_spoilt });
        }
    }
}
