//! Control flow: which blocks run, what their phis are, and what is returned.

use super::{Body, Claim, Cuts, Encoder, Position, Probe, Step, Undef};
use crate::ir::{Flags, Opcode, Type};
use crate::pairs::annotations;
use crate::pairs::flow::Flow;
use crate::pairs::listing::{Function, Instruction, Modelled, Operand, Unmodelled, has};
use crate::semantics::Side;
use crate::typed::{Id, Node, Operation};

/// It counts events.
const COUNT: Type = Type::Int(16);
/// The most events on one path. Each pair of an event and a position costs some nodes.
pub const MAX_EVENTS: u32 = 256;

#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    is_taken: Id,
    position: Position,
}

/// One function on its way into the graph.
pub struct Lowering<'a, 'c> {
    pub e: &'a mut Encoder<'c>,
    pub f: &'a Function,
    flow: &'a Flow,
    pub cuts: &'a Cuts,
    /// Which function of the pair it is, and who makes its choices.
    pub role: Side,
    pub side: Side,
    values: Vec<Vec<Id>>,
    /// The forward edges into each block.
    edges: Vec<Vec<Edge>>,
    /// Whether the current place is reached, which is never poison and does not vary.
    pub is_reached: Id,
    pub position: Position,
    /// For each block, whether a call may have written memory before it.
    follows_call: Vec<bool>,
    /// The last of the loops whose header dominates the current block.
    iteration: Option<usize>,
    risks: Vec<Id>,
    pub body: Body,
}

impl Encoder<'_> {
    /// Adds a function in a role, with a side that makes its choices.
    pub fn lower(
        &mut self,
        f: &Function,
        flow: &Flow,
        cuts: &Cuts,
        [role, side]: [Side; 2],
    ) -> Modelled<Body> {
        annotations::check_function(self.module, f)?;
        let (is_reached, count) = (self.number(Type::BOOL, 1, side), self.number(COUNT, 0, side));
        let calls = f.instructions.iter().filter(|inst| inst.is_event());
        let mut lowering = Lowering {
            e: self,
            f,
            flow,
            cuts,
            role,
            side,
            values: vec![Vec::new(); f.parameters.len() + f.instructions.len()],
            edges: vec![Vec::new(); f.labels.len()],
            is_reached,
            position: Position { range: [0; 2], count },
            follows_call: Flow::after(f, calls.map(|call| call.block)),
            iteration: None,
            risks: Vec::new(),
            body: Body::default(),
        };
        lowering.run()?;
        Ok(lowering.body)
    }
}

impl Lowering<'_, '_> {
    fn run(&mut self) -> Modelled<()> {
        let f = self.f;
        let place = |Unmodelled(what)| Unmodelled(format!("{what}, as the result of {}", f.symbol));
        let types = self.e.fields(&f.result).map_err(place)?;
        self.body.result =
            types.into_iter().map(|ty| self.node(Operation::Poison, ty, [])).collect();
        for (value, notes) in f.attributes.parameters.iter().enumerate() {
            let fields = self.hold_to(self.e.arguments[value].fields.clone(), notes.iter())?;
            self.define(value, self.is_reached, fields);
        }
        for &block in &self.flow.order {
            self.iteration =
                self.flow.headers.iter().rposition(|&header| self.flow.dominates(header, block));
            self.enter(block)?;
            for (value, inst) in f.block(block).skip(f.phis(block).count()) {
                let is_reached = self.is_reached;
                let fields = self.step(value, inst).map_err(|why| f.locate(inst, why))?;
                self.follows_call[block] |= inst.is_event();
                self.define(value, is_reached, fields);
            }
        }
        Ok(())
    }

    fn define(&mut self, value: usize, is_reached: Id, fields: Vec<Id>) {
        self.values[value] = fields.clone();
        self.body.steps.push(Step {
            value,
            is_reached,
            fields,
            risks: std::mem::take(&mut self.risks),
        });
    }

    fn step(&mut self, value: usize, inst: &Instruction) -> Modelled<Vec<Id>> {
        annotations::check_metadata(inst)?;
        if let Some(result) = self.on_limbs(inst)? {
            return Ok(vec![result]);
        }
        match inst.opcode.as_str() {
            "br" | "switch" => self.branch(inst)?,
            "ret" => return self.leave(inst),
            "unreachable" => self.forbid(),
            "load" if self.follows_call[inst.block] => {
                return Err(Unmodelled::of("memory after a call"));
            }
            _ => return self.instruction(value, inst),
        }
        Ok(Vec::new())
    }

    /// Joins the edges into a block, and gives its phis their values.
    fn enter(&mut self, block: usize) -> Modelled<()> {
        let (f, side, edges) = (self.f, self.side, std::mem::take(&mut self.edges[block]));
        let Some((last, others)) = edges.split_last() else { return Ok(()) };
        (self.is_reached, self.position) = (last.is_taken, last.position);
        for edge in others {
            let ([low, high], [least, most]) = (self.position.range, edge.position.range);
            let count =
                self.e.select(edge.is_taken, &[edge.position.count], &[self.position.count], side)
                    [0];
            self.position = Position { range: [low.min(least), high.max(most)], count };
            self.is_reached = self.e.logic(Opcode::Or, [edge.is_taken, self.is_reached], side);
        }
        let mut phis = Vec::new();
        for (value, phi) in f.phis(block) {
            let mut joined = || {
                annotations::check_metadata(phi)?;
                let mut fields = self.incoming(phi, last.from)?;
                for edge in others {
                    let own = self.incoming(phi, edge.from)?;
                    fields = self.e.select(edge.is_taken, &own, &fields, side);
                }
                Ok((value, fields))
            };
            phis.push(joined().map_err(|why| f.locate(phi, why))?);
        }
        if self.flow.headers.contains(&block) {
            phis = self
                .start_iteration(block, &phis)
                .map_err(|why| f.locate(f.terminator(last.from), why))?;
        }
        for (value, fields) in phis {
            let phi = f.instruction_of(value).expect("a phi");
            let flags = phi.flags()?;
            let flagged = |id| match flags.is_empty() {
                true => id,
                false => self.flagged(Operation::Copy, self.e.graph.type_of(id), [id], flags),
            };
            let fields = fields.into_iter().map(flagged).collect();
            self.define(value, self.is_reached, fields);
        }
        Ok(())
    }

    fn incoming(&mut self, phi: &Instruction, from: usize) -> Modelled<Vec<Id>> {
        let at =
            phi.blocks.iter().position(|&block| block == from).expect("LLVM has verified the phi");
        self.operand(&phi.operands[at])
    }

    /// Lets a header's phis be those of any iteration.
    fn start_iteration(
        &mut self,
        header: usize,
        first: &[(usize, Vec<Id>)],
    ) -> Modelled<Vec<(usize, Vec<Id>)>> {
        self.reach_header(header, first, false)?;
        let (cuts, mut phis) = (self.cuts, Vec::new());
        for (value, phi) in self.f.phis(header) {
            let twin = cuts.twins.iter().find(|twins| twins[self.role as usize] == value);
            let own = twin.map(|twins| twins[0]).or((self.role == Side::Source).then_some(value));
            let is_defined = cuts.invariants.iter().any(|claim| Some(claim.phi) == own);
            let name = own.map_or(format!("the target's phi {value}"), |own| format!("phi {own}"));
            let mut fields = self.e.shared(name, &phi.ty, is_defined)?;
            if is_defined {
                fields = vec![self.defined(fields[0])];
            }
            phis.push((value, fields));
        }
        for claim in cuts.invariants.iter().filter(|claim| claim.relation.is_some()) {
            if self.role == Side::Source
                && let Some(holds) = self.claim(claim, &phis)?
            {
                self.risk(
                    Operation::Require { poison_passes: true },
                    Type::BOOL,
                    [holds],
                    Flags::NONE,
                );
            }
        }
        Ok(phis)
    }

    /// Takes an edge into a header, with these values for its phis.
    fn reach_header(
        &mut self,
        header: usize,
        phis: &[(usize, Vec<Id>)],
        is_back: bool,
    ) -> Modelled<()> {
        let cuts = self.cuts;
        for (question, claim) in cuts.questions.iter().enumerate() {
            let is_of_progress =
                claim.relation.as_ref().is_some_and(|(_, bound)| bound.value == Some(claim.phi));
            if (is_back || !is_of_progress)
                && let Some(node) = self.claim(claim, phis)?
            {
                self.body.probes.push(Probe { question, is_taken: self.is_reached, node });
            }
        }
        if cuts.is_summary {
            // The iteration that counts is the last.
            is_back.then(|| self.forbid());
            return Ok(());
        }
        let carried =
            |twins: &[usize; 2]| phis.iter().find(|phi| phi.0 == twins[self.role as usize]);
        let arguments =
            cuts.twins.iter().filter_map(carried).flat_map(|phi| phi.1.clone()).collect();
        let number = self.flow.headers.iter().position(|&own| own == header).expect("a header");
        self.event(format!("{} loop {number}", if is_back { "repeat" } else { "enter" }), arguments)
    }

    /// The node that a claim is about, if its phi is among these.
    fn claim(&mut self, claim: &Claim, phis: &[(usize, Vec<Id>)]) -> Modelled<Option<Id>> {
        let Some((_, fields)) = phis.iter().find(|phi| phi.0 == claim.phi) else { return Ok(None) };
        let Some((predicate, bound)) = &claim.relation else { return Ok(Some(fields[0])) };
        let args = [fields[0], self.operand(bound)?[0]];
        Ok(Some(self.node(
            Operation::Compare(vec![(self.e.c.truth(true), *predicate)]),
            Type::BOOL,
            args,
        )))
    }

    fn branch(&mut self, inst: &Instruction) -> Modelled<()> {
        let (side, truth) = (self.side, self.e.number(Type::BOOL, 1, self.side));
        let mut conditions = vec![truth];
        if let Some((tested, cases)) = inst.operands.split_first() {
            let tested = self.operand(tested)?[0];
            let tested = self.defined(tested);
            if inst.opcode == "br" {
                conditions = vec![tested, self.e.logic(Opcode::Xor, [tested, truth], side)];
            }
            for case in cases {
                let case = self.operand(case)?[0];
                let is_this = self.e.logic(Opcode::Eq, [tested, case], side);
                let is_not = self.e.logic(Opcode::Xor, [is_this, truth], side);
                conditions[0] = self.e.logic(Opcode::And, [conditions[0], is_not], side);
                conditions.push(is_this);
            }
        }
        let (is_reached, position, from) = (self.is_reached, self.position, inst.block);
        for (&to, condition) in inst.blocks.iter().zip(conditions) {
            let is_taken = self.e.logic(Opcode::And, [is_reached, condition], side);
            if !self.flow.is_back(from, to) {
                self.edges[to].push(Edge { from, is_taken, position });
                continue;
            }
            let next = self.f.phis(to).map(|(value, phi)| Ok((value, self.incoming(phi, from)?)));
            let next = next.collect::<Modelled<Vec<_>>>()?;
            (self.is_reached, self.position) = (is_taken, position);
            self.reach_header(to, &next, true)?;
        }
        Ok(())
    }

    fn leave(&mut self, ret: &Instruction) -> Modelled<Vec<Id>> {
        let attributes = &self.f.attributes;
        if has(&attributes.function, "noreturn") {
            self.forbid();
        }
        let Some(returned) = ret.operands.first() else { return Ok(Vec::new()) };
        let mut fields = self.operand(returned)?;
        let promised = attributes.parameters.iter().position(|notes| has(notes, "returned"));
        if let Some(at) = promised.filter(|&at| returned.value != Some(at)) {
            if self.f.parameters[at].ty != returned.ty {
                return Err(Unmodelled::of("`returned` on an argument of another type"));
            }
            // LLVM does not say which of an undef argument's values the result must have.
            self.doubt_if_undef(ret, "`returned`");
            let matching = |(field, &argument): (Id, &Id)| {
                self.e.node(
                    Operation::Matching,
                    self.e.graph.type_of(field),
                    [field, argument],
                    self.side,
                )
            };
            fields = fields.into_iter().zip(&self.values[at]).map(matching).collect();
        }
        let fields = self.hold_to(fields, attributes.result.iter())?;
        self.body.result = self.e.select(self.is_reached, &fields, &self.body.result, self.side);
        Ok(fields)
    }

    pub fn operand(&mut self, operand: &Operand) -> Modelled<Vec<Id>> {
        match operand.value {
            Some(value) => Ok(self.values[value].clone()),
            None => {
                operand.ty.fields()?;
                self.e.constant(&operand.ty, &operand.scalars()?, self.side)
            }
        }
    }

    pub fn node(&mut self, operation: Operation, ty: Type, args: impl Into<Vec<Id>>) -> Id {
        self.flagged(operation, ty, args, Flags::NONE)
    }

    pub fn flagged(
        &mut self,
        operation: Operation,
        ty: Type,
        args: impl Into<Vec<Id>>,
        flags: Flags,
    ) -> Id {
        let node = Node { flags, ..Node::new(operation, ty, args, self.side) };
        // A choice before a loop must suit all its iterations, so the source gets none.
        let is_shared = node.may_choose() && !self.flow.headers.is_empty();
        self.e.graph.push(Node {
            is_shared,
            iteration: self.iteration.filter(|_| is_shared),
            ..node
        })
    }

    /// A node that can have undefined behaviour, if the current place is reached.
    pub fn risk(
        &mut self,
        operation: Operation,
        ty: Type,
        args: impl Into<Vec<Id>>,
        flags: Flags,
    ) -> Id {
        let node = Node {
            flags,
            when: Some(self.is_reached),
            ..Node::new(operation, ty, args, self.side)
        };
        let id = self.e.graph.push(node);
        self.risks.push(id);
        id
    }

    /// A value that must be neither poison nor undef here.
    pub fn defined(&mut self, id: Id) -> Id {
        self.risk(Operation::Defined, self.e.graph.type_of(id), [id], Flags::NONE)
    }

    pub fn require(&mut self, condition: Id) {
        self.risk(
            Operation::Require { poison_passes: false },
            Type::BOOL,
            [condition],
            Flags::NONE,
        );
    }

    /// Makes it undefined behaviour to reach the current place.
    pub fn forbid(&mut self) {
        let never = self.e.number(Type::BOOL, 0, self.side);
        self.require(never);
    }

    /// Notes that a counterexample is not to be believed.
    pub fn doubt(&mut self, inst: &Instruction, what: &str) {
        let f = self.f;
        self.e.doubt.get_or_insert_with(|| {
            f.locate(inst, Unmodelled(format!("{what} is not modelled exactly")))
        });
    }

    pub fn doubt_if_undef(&mut self, inst: &Instruction, what: &str) {
        if self.e.options.undef != Undef::Never {
            self.doubt(inst, &format!("undef with {what}"));
        }
    }
}
