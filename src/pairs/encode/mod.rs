//! Functions as nodes of the typed core.
//!
//! Control flow becomes a truth for each block, under which its undefined behaviour counts. A call
//! that is not looked into is an *event*: both functions must make the same ones in the same order,
//! and get the same from each. A loop is cut at its header, where its phis start anew.

mod blocks;
mod calls;
mod instruction;
mod intrinsic;
mod wide;

use std::collections::BTreeSet;

pub use instruction::integer_opcode;
pub use intrinsic::integer_intrinsic;
use rustc_hash::FxHashMap;

use super::flow::Flow;
use super::listing::{Function, Modelled, Module, Operand, Scalar, Ty, Unmodelled, has};
use crate::circuit::{Circuit, Point, Wire};
use crate::ir::{Bits, FloatType, Lane, Opcode, Predicate, Type};
use crate::prove::{Answer, Budget, Effort};
use crate::semantics::Side;
use crate::typed::{Checks, Graph, Id, Node, Operation, Reading, Replaced, wire_width};

/// What an input may be, beside a value or poison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undef {
    Never,
    /// `undef` itself, lane by lane.
    Whole,
    /// Any set of values.
    Partial,
}

/// How a pair is to be understood.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub undef: Undef,
    pub reading: Reading,
    /// Take `minnum` and `maxnum` as LLVM did up to release 20.
    pub has_older_minnum: bool,
    /// The lanes of each argument, if they are given.
    pub arguments: Option<&'a [Vec<Scalar>]>,
}

/// That a phi of the source's loop is neither poison nor undef, or that it compares so with a value.
#[derive(Clone)]
pub struct Claim {
    pub phi: usize,
    pub relation: Option<(Predicate, Operand)>,
}

/// How loops are cut.
#[derive(Clone, Default)]
pub struct Cuts {
    /// Only the source has loops, and they end. Otherwise the two functions' loops run in step.
    pub is_summary: bool,
    /// The phis of the source and of the target that are to stay equal.
    pub twins: Vec<[usize; 2]>,
    /// What holds at the source's headers.
    pub invariants: Vec<Claim>,
    /// What to evaluate on the edges into them.
    pub questions: Vec<Claim>,
}

impl Cuts {
    pub fn is_empty(&self) -> bool {
        !self.is_summary && self.twins.is_empty() && self.invariants.is_empty()
    }
}

/// A question on one edge into a header.
pub struct Probe {
    pub question: usize,
    pub is_taken: Id,
    /// The phi's next value, or the comparison of that.
    pub node: Id,
}

/// A call, or the start of an iteration.
struct Event {
    /// The least and the greatest number of events before it, and the node that counts them.
    position: Position,
    key: String,
    is_reached: Id,
    arguments: Vec<Id>,
}

#[derive(Clone, Copy)]
struct Position {
    range: [u32; 2],
    count: Id,
}

/// What happens in a function, in order, as far as a trace shows it.
pub struct Step {
    /// The number of the instruction, or of the parameter.
    pub value: usize,
    pub is_reached: Id,
    pub fields: Vec<Id>,
    /// The nodes whose undefined behaviour is its own.
    pub risks: Vec<Id>,
}

/// A function that has been lowered.
#[derive(Default)]
pub struct Body {
    pub steps: Vec<Step>,
    /// Poison unless it returns.
    pub result: Vec<Id>,
    pub probes: Vec<Probe>,
    events: Vec<Event>,
}

/// What both functions are given.
#[derive(Clone)]
pub struct Input {
    pub fields: Vec<Id>,
    /// For each field, its value where it is not undef, and which lanes are.
    pub plain: Vec<(Id, Vec<Wire>)>,
}

pub struct Encoder<'c> {
    pub c: &'c Circuit,
    pub graph: Graph<'c>,
    module: &'c Module,
    options: Options<'c>,
    pub arguments: Vec<Input>,
    /// The results of events, and the values of phis in any iteration, by their names.
    shared: FxHashMap<String, Input>,
    /// For each position, whether the event there returns.
    returns: Vec<Wire>,
    /// The inputs that are limbs of one integer.
    wide: Vec<Id>,
    /// Something that is modelled too loosely for a counterexample to be believed.
    pub doubt: Option<Unmodelled>,
}

/// Both functions in one graph, with the checks on them.
pub struct Comparison {
    pub bodies: [Body; 2],
    pub checks: Checks,
    /// The compared values from this position on belong to events.
    pub first_event: usize,
}

impl<'c> Encoder<'c> {
    /// Makes the arguments of `source`.
    pub fn new(
        c: &'c Circuit,
        module: &'c Module,
        source: &Function,
        options: Options<'c>,
    ) -> Modelled<Self> {
        let (graph, shared) = (Graph::of_functions(c, options.reading), FxHashMap::default());
        let mut encoder = Encoder {
            c,
            graph,
            module,
            options,
            arguments: Vec::new(),
            shared,
            returns: Vec::new(),
            wide: Vec::new(),
            doubt: None,
        };
        for (at, parameter) in source.parameters.iter().enumerate() {
            let is_defined = has(&source.attributes.parameters[at], "noundef");
            let input = match options.arguments {
                Some(given) => encoder.given(&parameter.ty, &given[at]),
                None => encoder.input(&parameter.ty, is_defined),
            };
            let place = |Unmodelled(what)| {
                Unmodelled(format!("{what}, at `{}` of {}", parameter.text, source.symbol))
            };
            encoder.arguments.push(input.map_err(place)?);
        }
        Ok(encoder)
    }

    /// Lowers a pair, and compares the two.
    pub fn compare(
        &mut self,
        pair: [(&Function, &Flow); 2],
        cuts: &Cuts,
    ) -> Modelled<Option<Comparison>> {
        let [(source, source_flow), (target, target_flow)] = pair;
        let new = self.lower(target, target_flow, cuts, [Side::Target; 2]);
        let bodies = [self.lower(source, source_flow, cuts, [Side::Source; 2])?, new?];
        let pair = |(&old, &new): (&Id, &Id)| Replaced { old, new, has_other_users: None };
        let mut replaced: Vec<Replaced> =
            bodies[0].result.iter().zip(&bodies[1].result).map(pair).collect();
        let first_event = replaced.len();
        let events = || bodies.iter().flat_map(|body| &body.events);
        let each = events().flat_map(|event| {
            (event.position.range[0]..=event.position.range[1]).map(|at| (at, &event.key))
        });
        for (position, key) in each.collect::<BTreeSet<_>>() {
            let model =
                events().find(|event| event.key == *key).expect("the event that gave the key");
            let new = self.observed(&bodies[1], position, model, Side::Target);
            let old = self.observed(&bodies[0], position, model, Side::Source);
            replaced.extend(old.iter().zip(&new).map(pair));
        }
        let limbs = self.wide.iter().map(|&id| self.graph.inspect(id).lanes).collect::<Vec<_>>();
        let agree = limbs
            .iter()
            .flat_map(|limbs| limbs.iter().map(|limb| self.c.eq(limb.poison, limbs[0].poison)));
        let checks = self.graph.check(&replaced, self.c.all(agree));
        Ok(checks.map(|checks| Comparison { bodies, checks, first_event }))
    }

    /// Whether a function's event at `position` is like `model`, and then its arguments if it is.
    fn observed(&mut self, body: &Body, position: u32, model: &Event, side: Side) -> Vec<Id> {
        let mut is_made = self.number(Type::BOOL, 0, side);
        let types: Vec<Type> = model.arguments.iter().map(|&id| self.graph.type_of(id)).collect();
        let mut arguments: Vec<Id> =
            types.iter().map(|&ty| self.node(Operation::Poison, ty, [], side)).collect();
        for event in body.events.iter().filter(|event| event.key == model.key) {
            let is_there = self.is_at(event.position, position, side);
            let is_this = self.logic(Opcode::And, [event.is_reached, is_there], side);
            is_made = self.logic(Opcode::Or, [is_made, is_this], side);
            arguments = self.select(is_this, &event.arguments, &arguments, side);
        }
        [vec![is_made], arguments].concat()
    }

    /// That no argument is poison and every event returns, which makes a counterexample plainer.
    pub fn is_ordinary(&mut self) -> Wire {
        let inputs = self.arguments.iter().chain(self.shared.values());
        let mut ids: Vec<Id> = inputs.flat_map(|input| &input.plain).map(|plain| plain.0).collect();
        ids.sort_unstable();
        let lanes = ids.into_iter().flat_map(|id| self.graph.seen(id).lanes);
        let is_poison = self.c.any(lanes.map(|lane| lane.poison).collect::<Vec<_>>());
        self.c.and(self.c.not(is_poison), self.c.all(self.returns.iter().copied()))
    }

    /// For a function on given arguments: a point at which its calls return, and its choices are zero
    /// unless others give undefined behaviour.
    pub fn telling_point(&mut self, body: &Body) -> Point {
        const WORK: u32 = 500_000;
        let risks = body.steps.iter().flat_map(|step| &step.risks);
        let ub = self.c.any(risks.map(|&id| self.graph.seen(id).ub).collect::<Vec<_>>());
        let returns = self.c.all(self.returns.iter().copied());
        let mut point =
            match self.c.satisfy(self.c.and(returns, ub), Budget::of(WORK), &mut Effort::default())
            {
                Answer::Sat(point) => point,
                _ => Point::default(),
            };
        self.returns.iter().for_each(|&returns| point.set(returns, Bits::ONE));
        point
    }

    /// The fields of a type that the core can hold on this target.
    fn fields(&self, ty: &Ty) -> Modelled<Vec<Type>> {
        let fields = ty.fields()?;
        let is_foreign = |field: &Type| match field {
            Type::Vector(_, Lane::Pointer) => true,
            Type::Pointer => self.module.pointer_bits != [Type::ADDRESS_BITS; 2],
            _ => false,
        };
        match fields.iter().any(is_foreign) {
            true => Err(Unmodelled::of(format_args!("the type `{}` on this target", ty.text))),
            false => Ok(fields),
        }
    }

    fn input(&mut self, ty: &Ty, is_defined: bool) -> Modelled<Input> {
        let (undef, side) =
            (if is_defined { Undef::Never } else { self.options.undef }, Side::Target);
        let mut input = Input { fields: Vec::new(), plain: Vec::new() };
        let is_wide = ty.limbs().is_some();
        for ty in self.fields(ty)? {
            let plain =
                self.node(Operation::Input { may_be_undef: undef == Undef::Partial }, ty, [], side);
            let lanes = if undef == Undef::Whole { ty.lanes() } else { 0 };
            let of_all = is_wide.then(|| self.c.variable(1));
            let are_undef: Vec<Wire> =
                (0..lanes).map(|_| of_all.unwrap_or_else(|| self.c.variable(1))).collect();
            self.wide.extend(is_wide.then_some(plain));
            let mut field = plain;
            if undef == Undef::Whole {
                let each = are_undef
                    .iter()
                    .map(|&is| self.node(Operation::Constant(is), Type::BOOL, [], side));
                let each: Vec<Id> = each.collect();
                let mask =
                    self.node(Operation::Gather, Type::Vector(lanes, Lane::Int(1)), each, side);
                let any = self.node(Operation::Undef, ty, [], side);
                field = self.node(Operation::Int(Opcode::Select), ty, [mask, any, plain], side);
            }
            input.fields.push(field);
            input.plain.push((plain, are_undef));
        }
        Ok(input)
    }

    fn given(&mut self, ty: &Ty, scalars: &[Scalar]) -> Modelled<Input> {
        let fields = self.constant(ty, scalars, Side::Target)?;
        let mut are_undef = scalars.iter().map(|&scalar| self.c.truth(scalar == Scalar::Undef));
        let plain = |&id: &Id| {
            (id, are_undef.by_ref().take(self.graph.type_of(id).lanes() as usize).collect())
        };
        Ok(Input { plain: fields.iter().map(plain).collect(), fields })
    }

    /// The input of this name, which is made when it is first asked for.
    fn shared(&mut self, name: String, ty: &Ty, is_defined: bool) -> Modelled<Vec<Id>> {
        if !self.shared.contains_key(&name) {
            let input = self.input(ty, is_defined)?;
            self.shared.insert(name.clone(), input);
        }
        Ok(self.shared[&name].fields.clone())
    }

    fn constant(&mut self, ty: &Ty, mut scalars: &[Scalar], side: Side) -> Modelled<Vec<Id>> {
        let mut fields = Vec::new();
        for ty in self.fields(ty)? {
            let own = scalars.split_off(..ty.lanes() as usize).expect("a scalar for each lane");
            let is_splat = own.iter().all(|&scalar| scalar == own[0]);
            let (own, each) = if is_splat { (&own[..1], ty) } else { (own, ty.scalar()) };
            let lanes = own
                .iter()
                .map(|&scalar| self.scalar(each, scalar, side))
                .collect::<Modelled<Vec<Id>>>()?;
            fields.push(if is_splat {
                lanes[0]
            } else {
                self.node(Operation::Gather, ty, lanes, side)
            });
        }
        Ok(fields)
    }

    fn scalar(&mut self, ty: Type, scalar: Scalar, side: Side) -> Modelled<Id> {
        // The stored leading bit must be the one that the exponent implies.
        let is_odd = |bits: Bits| bits.bit(63) == (bits >> 64_usize & Bits::from(0x7fff)).is_zero();
        let operation = match scalar {
            Scalar::Undef => Operation::Undef,
            Scalar::Poison => Operation::Poison,
            Scalar::Bits(bits)
                if ty.scalar() == Type::Float(FloatType::X86Fp80) && is_odd(bits) =>
            {
                return Err(Unmodelled::of("an `x86_fp80` that is not canonical"));
            }
            Scalar::Bits(bits) => {
                Operation::Constant(self.c.constant(wire_width(ty.scalar()), bits))
            }
        };
        Ok(self.node(operation, ty, [], side))
    }

    fn node(&mut self, operation: Operation, ty: Type, args: impl Into<Vec<Id>>, side: Side) -> Id {
        self.graph.push(Node::new(operation, ty, args, side))
    }

    fn number(&mut self, ty: Type, value: u32, side: Side) -> Id {
        self.node(Operation::Constant(self.c.number(ty.width(), value.into())), ty, [], side)
    }

    /// An operation that gives a truth.
    fn logic(&mut self, code: Opcode, args: [Id; 2], side: Side) -> Id {
        self.node(Operation::Int(code), Type::BOOL, args, side)
    }

    fn select(&mut self, condition: Id, then: &[Id], otherwise: &[Id], side: Side) -> Vec<Id> {
        let field = |(&a, &b): (&Id, &Id)| match a == b {
            true => a,
            false => self.node(
                Operation::Int(Opcode::Select),
                self.graph.type_of(a),
                [condition, a, b],
                side,
            ),
        };
        then.iter().zip(otherwise).map(field).collect()
    }

    fn is_at(&mut self, position: Position, count: u32, side: Side) -> Id {
        let count = self.number(self.graph.type_of(position.count), count, side);
        self.logic(Opcode::Eq, [position.count, count], side)
    }
}
