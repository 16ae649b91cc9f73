//! The location-variable encoding of Gulwani et al.: the solver gives each component a line and
//! each operand the line that it reads, and chooses the constants, to fit some examples.
//!
//! It is complete, so it alone can say that a size has no program.

use z3::Model;
use z3::ast::{BV, Bool};

use super::frame::{Example, Frame};
use super::wiring::{Step, Wire, Wiring};
use crate::ir::{Bits, Op};
use crate::prove::{Answer, Budget, Effort, in_fresh_context, solve};
use crate::semantics::{BitVec, Logic, Value, model_bits};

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
        in_fresh_context(|| {
            let encoding = Encoding::new(self);
            let mut clauses = encoding.well_formed();
            clauses.extend(self.excluded.iter().map(|program| encoding.has(program).not()));
            clauses.extend(self.examples.iter().flat_map(|example| encoding.fits(example)));
            solve(&Bool::and(&clauses), budget, effort).and_then(|model| encoding.decode(&model))
        })
    }
}

struct Encoding<'a> {
    query: &'a Query<'a>,
    /// The line of each source. Leaves and constants have fixed ones, before all components.
    lines: Vec<BV>,
    first_component: Source,
    /// For each component, the lines that its operands read.
    reads: Vec<Vec<BV>>,
    /// The line of the result. Later lines are not part of the program.
    result: BV,
    constants: Vec<BV>,
}

impl<'a> Encoding<'a> {
    fn new(query: &'a Query<'a>) -> Self {
        let first_component = query.frame.leaves.len() + query.constants;
        let bits = (first_component + query.ops.len()).ilog2() + 1;
        let unknown = || BV::fresh_const("line", bits);
        let fixed = (0..first_component).map(|line| BV::from_u64(line as u64, bits));
        let operands = |op: &Op| (0..op.code.arity()).map(|_| unknown()).collect();
        let constant = |_| BV::fresh_const("constant", query.frame.width.bits());
        Encoding {
            query,
            lines: fixed.chain(query.ops.iter().map(|_| unknown())).collect(),
            first_component,
            reads: query.ops.iter().map(operands).collect(),
            result: unknown(),
            constants: (0..query.constants).map(constant).collect(),
        }
    }

    fn line(&self, number: usize) -> BV {
        BV::from_u64(number as u64, self.result.get_size())
    }

    /// Components have lines of their own and read earlier ones. Mirror images are ruled out.
    fn well_formed(&self) -> Vec<Bool> {
        let (ops, first) = (self.query.ops, self.first_component);
        let lines = &self.lines[first..];
        let mut clauses = vec![self.result.ult(&self.line(first + self.query.size.min(ops.len())))];
        for (index, (line, reads)) in lines.iter().zip(&self.reads).enumerate() {
            clauses.extend([line.bvuge(self.line(first)), line.ult(&self.line(self.lines.len()))]);
            clauses.extend(lines[..index].iter().map(|other| other.equals(line).not()));
            clauses.extend(reads.iter().map(|read| read.ult(line)));
            if ops[index].code.is_commutative() {
                clauses.push(reads[0].bvule(&reads[1]));
            }
            if index > 0 && ops[index - 1] == ops[index] {
                clauses.push(lines[index - 1].ult(line));
            }
        }
        clauses
    }

    fn read_of(&self, operand: Option<(usize, usize)>) -> &BV {
        operand.map_or(&self.result, |(component, position)| &self.reads[component][position])
    }

    fn has(&self, connections: &Connections) -> Bool {
        let connected =
            |&(operand, source): &(_, Source)| self.read_of(operand).eq(&self.lines[source]);
        Bool::and(&connections.iter().map(connected).collect::<Vec<_>>())
    }

    /// The program gives the example's result, and none of its lines is UB.
    fn fits(&self, example: &Example) -> Vec<Bool> {
        let Query { frame, ops, .. } = self.query;
        let term = |bits: &Bits| <BV as BitVec>::from_bits(frame.width, bits);
        let known = |value: &Value<Bits>| Value {
            bits: term(&value.bits),
            poison: Bool::truth(value.poison),
        };
        let unknown = |_| Value {
            bits: BV::fresh_const("value", frame.width.bits()),
            poison: Bool::fresh_const("poison"),
        };
        let constants = self.constants.iter().cloned().map(Value::defined);
        let leaves = example.leaves.iter().map(known);
        let values: Vec<_> = leaves.chain(constants).chain(ops.iter().map(unknown)).collect();
        let mut clauses = Vec::new();
        for (index, &op) in ops.iter().enumerate() {
            let own = self.first_component + index;
            let operands: Vec<_> =
                self.reads[index].iter().map(|at| self.select(at, &values)).collect();
            let (value, ub) = frame.apply(op, &operands);
            let holds =
                [value.bits.eq(&values[own].bits), value.poison.eq(&values[own].poison), ub.not()];
            clauses.push(self.lines[own].bvule(&self.result).implies(Bool::and(&holds)));
        }
        if !example.target.poison {
            let result = self.select(&self.result, &values);
            let wanted = term(&(example.target.bits & frame.demanded));
            clauses
                .extend([result.poison.not(), result.bits.bvand(term(&frame.demanded)).eq(wanted)]);
        }
        clauses
    }

    /// The value on the line `read`.
    fn select(&self, read: &BV, values: &[Value<BV>]) -> Value<BV> {
        let others = self.lines.iter().zip(values).skip(1);
        others.fold(values[0].clone(), |rest, (line, value)| {
            let is_read = read.eq(line);
            let bits = is_read.ite(&value.bits, &rest.bits);
            Value { bits, poison: is_read.choose(&value.poison, &rest.poison) }
        })
    }

    fn decode(&self, model: &Model) -> Option<(Wiring, Connections)> {
        let lines = self.lines.iter().map(|line| model_bits(model, line)).collect::<Option<_>>()?;
        let wires = vec![None; self.lines.len()];
        let mut decoder =
            Decoder { encoding: self, model, lines, wires, steps: vec![], connections: vec![] };
        let result = decoder.wire(None)?;
        Some((Wiring { steps: decoder.steps, result }, decoder.connections))
    }
}

/// Reads out of a model the part of its program that the result depends on.
struct Decoder<'a> {
    encoding: &'a Encoding<'a>,
    model: &'a Model,
    lines: Vec<Bits>,
    wires: Vec<Option<Wire>>,
    steps: Vec<Step>,
    connections: Connections,
}

impl Decoder<'_> {
    fn wire(&mut self, operand: Option<(usize, usize)>) -> Option<Wire> {
        let line = model_bits(self.model, self.encoding.read_of(operand))?;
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
                Some(constant) => model_bits(self.model, &constants[constant]).map(Wire::Const),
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
