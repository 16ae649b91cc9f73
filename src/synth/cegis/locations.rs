//! The location-variable encoding of Gulwani et al.: the solver gives each component a line and
//! each operand the line that it reads, and chooses the constants, to fit some examples.
//!
//! It is complete, so it alone can say that a size has no program.

use super::frame::{Example, Frame};
use super::wiring::{Step, Wire, Wiring};
use crate::circuit::{self, Circuit, Point, Value};
use crate::ir::{Bits, Op, Opcode};
use crate::prove::{Answer, Budget, Effort};
use crate::semantics;

/// What an operand reads: a leaf, a constant or a component, numbered in that order.
type Source = usize;

/// The connections of a program whatever its constants: each operand, as its component and
/// position, with its source. The result is the operand of no component.
pub type Connections = Vec<(Option<(usize, usize)>, Source)>;

/// The programs of at most `size` of the components `ops`, which are sorted.
pub struct Query<'a> {
    pub frame: &'a Frame,
    pub ops: &'a [Op],
    pub constants: usize,
    pub size: usize,
    pub examples: &'a [Example],
    pub excluded: &'a [Connections],
}

impl Query<'_> {
    /// Finds a program that fits the examples.
    pub fn solve(&self, budget: Budget, effort: &mut Effort) -> Answer<(Wiring, Connections)> {
        if self.frame.leaves.len() + self.constants == 0 {
            return Answer::Unsat;
        }
        let c = &Circuit::default();
        let encoding = Encoding::new(c, self);
        let mut clauses = encoding.well_formed();
        clauses.extend(self.excluded.iter().map(|program| c.not(encoding.has(program))));
        clauses.extend(self.examples.iter().flat_map(|example| encoding.fits(example)));
        c.satisfy(c.all(clauses), budget, effort).and_then(|point| encoding.decode(&point))
    }
}

struct Encoding<'a> {
    c: &'a Circuit,
    query: &'a Query<'a>,
    /// The line of each source. Leaves and constants have fixed ones, before all components.
    lines: Vec<circuit::Wire>,
    first_component: Source,
    /// For each component, the lines that its operands read.
    reads: Vec<Vec<circuit::Wire>>,
    /// The line of the result. Later lines are not part of the program.
    result: circuit::Wire,
    constants: Vec<circuit::Wire>,
}

impl<'a> Encoding<'a> {
    fn new(c: &'a Circuit, query: &'a Query<'a>) -> Self {
        let first_component = query.frame.leaves.len() + query.constants;
        let bits = (first_component + query.ops.len()).ilog2() + 1;
        let unknown = || c.variable(bits);
        let fixed = (0..first_component).map(|line| c.number(bits, line as u64));
        let operands = |op: &Op| (0..op.code.arity()).map(|_| unknown()).collect();
        let constant = |_| c.variable(query.frame.width.bits());
        Encoding {
            c,
            query,
            lines: fixed.chain(query.ops.iter().map(|_| unknown())).collect(),
            first_component,
            reads: query.ops.iter().map(operands).collect(),
            result: unknown(),
            constants: (0..query.constants).map(constant).collect(),
        }
    }

    fn line(&self, number: usize) -> circuit::Wire {
        self.c.number(self.result.width(), number as u64)
    }

    /// Components have lines of their own and read earlier ones. Mirror images are ruled out.
    fn well_formed(&self) -> Vec<circuit::Wire> {
        let (c, ops, first) = (self.c, self.query.ops, self.first_component);
        let lines = &self.lines[first..];
        let mut clauses =
            vec![c.ult(self.result, self.line(first + self.query.size.min(ops.len())))];
        for (index, (&line, reads)) in lines.iter().zip(&self.reads).enumerate() {
            clauses.push(c.not(c.ult(line, self.line(first))));
            clauses.push(c.ult(line, self.line(self.lines.len())));
            clauses.extend(lines[..index].iter().map(|&other| c.ne(other, line)));
            clauses.extend(reads.iter().map(|&read| c.ult(read, line)));
            if ops[index].code.is_commutative() {
                clauses.push(c.op(Opcode::Ule, [reads[0], reads[1]]));
            }
            if index > 0 && ops[index - 1] == ops[index] {
                clauses.push(c.ult(lines[index - 1], line));
            }
        }
        clauses
    }

    fn read_of(&self, operand: Option<(usize, usize)>) -> circuit::Wire {
        operand.map_or(self.result, |(component, position)| self.reads[component][position])
    }

    fn has(&self, connections: &Connections) -> circuit::Wire {
        let connected =
            |&(operand, source): &(_, Source)| self.c.eq(self.read_of(operand), self.lines[source]);
        self.c.all(connections.iter().map(connected))
    }

    /// The program gives the example's result, and none of its lines is UB.
    fn fits(&self, example: &Example) -> Vec<circuit::Wire> {
        let (c, Query { frame, ops, .. }) = (self.c, self.query);
        let constant = |bits: Bits| c.constant(frame.width.bits(), bits);
        let known = |value: &semantics::Value<Bits>| Value {
            bits: constant(value.bits),
            poison: c.truth(value.poison),
        };
        let unknown = |_| Value { bits: c.variable(frame.width.bits()), poison: c.variable(1) };
        let constants = self.constants.iter().map(|&bits| c.defined(bits));
        let leaves = example.leaves.iter().map(known);
        let values: Vec<_> = leaves.chain(constants).chain(ops.iter().map(unknown)).collect();
        let mut clauses = Vec::new();
        for (index, &op) in ops.iter().enumerate() {
            let own = self.first_component + index;
            let operands: Vec<_> =
                self.reads[index].iter().map(|&at| c.terms(self.select(at, &values))).collect();
            let (value, ub) = frame.apply(op, &operands);
            let (value, runs) = (c.wires(&value), c.not(c.wire(&ub)));
            let holds =
                [c.eq(value.bits, values[own].bits), c.eq(value.poison, values[own].poison), runs];
            clauses.push(c.or(c.ult(self.result, self.lines[own]), c.all(holds)));
        }
        if !example.target.poison {
            let result = self.select(self.result, &values);
            let wanted = constant(example.target.bits & frame.demanded);
            clauses.push(c.not(result.poison));
            clauses.push(c.eq(c.and(result.bits, constant(frame.demanded)), wanted));
        }
        clauses
    }

    /// The value on the line `read`.
    fn select(&self, read: circuit::Wire, values: &[Value]) -> Value {
        let (c, others) = (self.c, self.lines.iter().zip(values).skip(1));
        others.fold(values[0], |rest, (&line, value)| {
            let is_read = c.eq(read, line);
            let bits = c.select(is_read, value.bits, rest.bits);
            Value { bits, poison: c.select(is_read, value.poison, rest.poison) }
        })
    }

    fn decode(&self, model: &Point) -> Option<(Wiring, Connections)> {
        let value = |&line: &circuit::Wire| self.c.constant_of(line).unwrap_or(model.get(line));
        let (lines, wires) = (self.lines.iter().map(value).collect(), vec![None; self.lines.len()]);
        let mut decoder =
            Decoder { encoding: self, model, lines, wires, steps: vec![], connections: vec![] };
        let result = decoder.wire(None)?;
        Some((Wiring { steps: decoder.steps, result }, decoder.connections))
    }
}

/// Reads out of a model the part of its program that the result depends on.
struct Decoder<'a> {
    encoding: &'a Encoding<'a>,
    model: &'a Point,
    lines: Vec<Bits>,
    wires: Vec<Option<Wire>>,
    steps: Vec<Step>,
    connections: Connections,
}

impl Decoder<'_> {
    fn wire(&mut self, operand: Option<(usize, usize)>) -> Option<Wire> {
        let line = self.model.get(self.encoding.read_of(operand));
        let source = self.lines.iter().position(|&other| other == line)?;
        self.connections.push((operand, source));
        if self.wires[source].is_none() {
            self.wires[source] = Some(self.define(source)?);
        }
        self.wires[source]
    }

    fn define(&mut self, source: Source) -> Option<Wire> {
        let Encoding { query, constants, first_component, .. } = self.encoding;
        let Some(component) = source.checked_sub(*first_component) else {
            return match source.checked_sub(query.frame.leaves.len()) {
                Some(constant) => Some(Wire::Const(self.model.get(constants[constant]))),
                None => Some(Wire::Leaf(source)),
            };
        };
        let op = query.ops[component];
        let operands = (0..op.code.arity()).map(|position| self.wire(Some((component, position))));
        let operands = operands.collect::<Option<_>>()?;
        self.steps.push(Step { op, operands });
        Some(Wire::Step(self.steps.len() - 1))
    }
}
