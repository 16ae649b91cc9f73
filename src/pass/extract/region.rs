//! Chooses the values that a spec looks into. A slice that is too large is cut to its nearest part.

use smallvec::SmallVec;

use super::float::{FloatOperation, decode_float};
use super::flow::{Flow, Place};
use super::operation::{Operation, decode, decode_lanes, width_of};
use super::root::incoming_from;
use super::understood::is_plain;
use crate::pass::llvm::{Address, Block, Layout, LlvmOpcode::*, Value};
use crate::semantics::FloatCode;

/// A phi of more entries is an input: its arms would crowd out the rest of the slice.
const MAX_PHI_ENTRIES: u32 = 6;
/// The longest chain of addresses that is summed.
const MAX_OFFSETS: usize = 3;
/// How many users of each value are looked at for one that could be reused.
const MAX_USERS_SEEN: usize = 6;

/// How a spec shows a value.
pub enum Form<'a> {
    /// As an input.
    Opaque,
    Operation(Operation<'a>),
    Float(FloatOperation<'a>),
    /// With a value for each of [`edges_into`] its block.
    Phi(SmallVec<[Value<'a>; 4]>),
    Address(Box<Address<'a>>),
    /// An address, less the base of the first of a chain of such.
    Offset(Box<Address<'a>>),
    /// A `ptrtoint` of this pointer.
    AddressBits(Value<'a>),
}

impl<'a> Form<'a> {
    pub fn operands(&self) -> SmallVec<[Value<'a>; 4]> {
        match self {
            Form::Opaque => SmallVec::new(),
            Form::Operation(operation) => SmallVec::from_slice(&operation.operands),
            Form::Float(operation) => SmallVec::from_slice(&operation.operands),
            Form::Offset(address) => address.terms.iter().map(|&(index, _)| index).collect(),
            Form::Phi(values) => values.clone(),
            Form::Address(address) => {
                let indices = address.terms.iter().map(|&(index, _)| index);
                [address.base].into_iter().chain(indices).collect()
            }
            Form::AddressBits(pointer) => SmallVec::from_slice(&[*pointer]),
        }
    }
}

/// Whether a slice may pass through phis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phis {
    Follow,
    Cut,
}

/// What a region looks into.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Domain {
    /// Scalar integers and addresses.
    Scalars,
    /// One lane of integer vectors.
    Lanes,
    /// The same for floats too, where a scalar is one lane.
    Floats,
}

/// The values of one spec, other than literal constants. Each member's operands are members too.
pub struct Region<'r, 'a> {
    flow: &'r Flow<'a>,
    pub domain: Domain,
    /// The members that only an assume has brought in.
    withheld: SmallVec<[Value<'a>; 4]>,
    layout: Layout<'a>,
    /// Few enough that a linear search beats hashing.
    values: SmallVec<[Value<'a>; 32]>,
    forms: Vec<Form<'a>>,
}

/// The reachable predecessors of a block that has phis, once each, in an order that its phis share.
pub fn edges_into<'a>(flow: &Flow<'a>, block: Block<'a>) -> SmallVec<[Block<'a>; 4]> {
    let first_phi = block.instructions().next().expect("the block has a phi");
    let mut edges = SmallVec::new();
    for (from, _) in first_phi.incoming() {
        if flow.is_reachable(from) && !edges.contains(&from) {
            edges.push(from);
        }
    }
    edges
}

/// Whether a value is written in place, and so is no member of any region.
pub fn is_literal<'a>(value: Value<'a>) -> bool {
    !value.is_instruction()
        && (value.is_int_constant()
            || value.is_null_pointer()
            || value.is_undefined()
            || value.lane_constants().is_some())
}

impl<'r, 'a> Region<'r, 'a> {
    pub fn new(flow: &'r Flow<'a>, layout: Layout<'a>, domain: Domain) -> Self {
        Region {
            flow,
            domain,
            layout,
            withheld: SmallVec::new(),
            values: SmallVec::new(),
            forms: Vec::with_capacity(16),
        }
    }

    pub fn values(&self) -> &[Value<'a>] {
        &self.values
    }

    pub fn index_of(&self, value: Value<'a>) -> Option<usize> {
        self.values.iter().position(|&member| member == value)
    }

    pub fn form(&self, index: usize) -> &Form<'a> {
        &self.forms[index]
    }

    /// Whether the spec shows how `value` is computed.
    pub fn looks_into(&self, value: Value<'a>) -> bool {
        self.index_of(value).is_some_and(|index| !matches!(self.forms[index], Form::Opaque))
    }

    /// How many members the spec looks into.
    pub fn size(&self) -> usize {
        self.forms.iter().filter(|form| !matches!(form, Form::Opaque)).count()
    }

    /// How many of those are operations on floats. A `bitcast` is free, and does not count.
    pub fn float_count(&self) -> usize {
        self.forms
            .iter()
            .filter(|form| matches!(form, Form::Float(own) if own.code != FloatCode::Reinterpret))
            .count()
    }

    /// The members that the spec does not look into.
    pub fn inputs(&self) -> impl Iterator<Item = Value<'a>> {
        let members = self.values.iter().zip(&self.forms);
        members.filter(|member| matches!(member.1, Form::Opaque)).map(|member| *member.0)
    }

    /// Whether some member is an operand twice.
    pub fn shares_a_value(&self) -> bool {
        let operands = Vec::from_iter(self.forms.iter().flat_map(Form::operands));
        self.values.iter().any(|value| operands.iter().filter(|&own| own == value).count() > 1)
    }

    /// Adds a pointer and the addresses that only it is computed from, as offsets from the pointer
    /// that they start at, which is returned. Then looks into up to `allowance` values for each index.
    pub fn grow_offsets(&mut self, mut pointer: Value<'a>, allowance: usize) -> Value<'a> {
        while self.values.len() < MAX_OFFSETS
            && (self.values.is_empty() || pointer.users().nth(1).is_none())
            && pointer.is(LLVMGetElementPtr)
            && let Form::Address(address) = self.read(pointer, Phis::Cut)
        {
            self.values.push(std::mem::replace(&mut pointer, address.base));
            self.forms.push(Form::Offset(address));
        }
        let indices = Vec::from_iter(self.forms.iter().flat_map(Form::operands));
        indices.into_iter().for_each(|index| self.grow(index, allowance, Phis::Cut));
        pointer
    }

    /// The blocks whose phis the spec looks into, once each.
    pub fn joins(&self) -> SmallVec<[Block<'a>; 4]> {
        let mut joins = SmallVec::new();
        for (value, form) in self.values.iter().zip(&self.forms) {
            if let (Form::Phi(_), Some(block)) = (form, value.block())
                && !joins.contains(&block)
            {
                joins.push(block);
            }
        }
        joins
    }

    /// Adds `seed` and, breadth first, looks into up to `allowance` values that are new here.
    pub fn grow(&mut self, seed: Value<'a>, mut allowance: usize, phis: Phis) {
        let mut next = self.values.len();
        self.add(seed);
        while allowance > 0 && next < self.values.len() {
            let form = self.read(self.values[next], phis);
            allowance -= usize::from(!matches!(form, Form::Opaque));
            form.operands().into_iter().for_each(|operand| self.add(operand));
            self.forms[next] = form;
            next += 1;
        }
    }

    /// Keeps the inputs from `first` on, and what is computed from them, from being reused. No
    /// branch has depended on what is only assumed, so it may be a secret.
    pub fn withhold(&mut self, first: usize) {
        let is_input = |&index: &usize| matches!(self.forms[index], Form::Opaque);
        if (first..self.values.len()).any(|index| is_input(&index)) {
            self.withheld.extend_from_slice(&self.values[first..]);
        }
    }

    pub fn is_withheld(&self, value: Value<'a>) -> bool {
        self.withheld.contains(&value)
    }

    /// Adds up to `allowance` operations on members that are computed anyway before `place`, and
    /// have the root's width: the root may equal one of them.
    pub fn add_neighbours(&mut self, root: Value<'a>, place: Place<'a>, mut allowance: usize) {
        let mut next = 0;
        while let Some(&member) = self.values.get(next) {
            next += 1;
            // A global's users are all over the module.
            if !member.is_instruction() && !member.is_argument() {
                continue;
            }
            for user in member.users().take(MAX_USERS_SEEN) {
                if allowance == 0 {
                    return;
                }
                if user.ty() != root.ty() || self.index_of(user).is_some() {
                    continue;
                }
                let is_known = |&operand: &Value<'a>| {
                    self.index_of(operand).is_some() && !self.is_withheld(operand)
                        || operand.is_int_constant()
                        || operand.lane_constants().is_some()
                };
                if let Some(operation) = self.decode(user)
                    && operation.operands.iter().all(is_known)
                    && self.flow.is_available(user, place)
                    && !user.is_unused()
                {
                    self.values.push(user);
                    self.forms.push(Form::Operation(operation));
                    allowance -= 1;
                }
            }
        }
    }

    fn add(&mut self, value: Value<'a>) {
        if self.index_of(value).is_none() && !is_literal(value) {
            self.values.push(value);
            self.forms.push(Form::Opaque);
        }
    }

    /// Outside scalars a `freeze` is an input, as only the first read of an undef value is proved.
    fn decode(&self, value: Value<'a>) -> Option<Operation<'a>> {
        match self.domain {
            Domain::Scalars => decode(value),
            _ => decode_lanes(value).filter(|_| !value.is(LLVMFreeze)),
        }
    }

    /// Other users may have seen another result of a relaxed operation, but not of the root.
    fn read_lanes(&self, value: Value<'a>) -> Option<Form<'a>> {
        let is_root = self.values[0] == value;
        let float = (self.domain == Domain::Floats).then(|| decode_float(value)).flatten();
        match float {
            Some(operation) => (is_root || !operation.is_relaxed).then_some(Form::Float(operation)),
            None => self.decode(value).map(Form::Operation),
        }
    }

    /// The form in which a value can be looked into. All its operands have a width.
    fn read(&self, value: Value<'a>, phis: Phis) -> Form<'a> {
        let has_width = |value: Value<'a>| self.layout.scalar_width(value.ty()).is_some();
        let form = match value.opcode() {
            None | Some(LLVMLoad) => None,
            Some(_) if self.domain != Domain::Scalars => self.read_lanes(value),
            Some(LLVMPHI | LLVMGetElementPtr | LLVMPtrToInt) if !is_plain(value) => None,
            Some(LLVMPHI) if phis == Phis::Follow => self.read_phi(value),
            Some(LLVMGetElementPtr) => value
                .address()
                .filter(|address| address.terms.iter().all(|&(index, _)| width_of(index).is_some()))
                .map(|address| Form::Address(Box::new(address))),
            Some(LLVMPtrToInt) => {
                Some(value.operand(0)).filter(|&pointer| has_width(pointer)).map(Form::AddressBits)
            }
            Some(_) => decode(value)
                .filter(|operation| has_width(operation.operands[0]))
                .map(Form::Operation),
        };
        form.unwrap_or(Form::Opaque)
    }

    /// Loops are cut here: what came round a back edge belongs to another iteration.
    fn read_phi(&self, phi: Value<'a>) -> Option<Form<'a>> {
        let block = phi.block()?;
        if phi.operand_count() > MAX_PHI_ENTRIES || self.flow.has_back_edge(block) {
            return None;
        }
        let edges = edges_into(self.flow, block);
        Some(Form::Phi(edges.into_iter().map(|from| incoming_from(phi, from)).collect()))
    }
}
