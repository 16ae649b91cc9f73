//! One side of a replacement as an LLVM function.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Conditions;
use super::body::Body;
use super::inputs::{Input, block_parameter};
use super::need::{Term, When, needs};
use super::syntax::{Operand, definition};
use crate::emit::labels::Labels;
use crate::ir::{Bits, Kind, NodeId, Op, Opcode, PathCondition, Width};
use crate::semantics::{Need, Program, is_freeze};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Source(Conditions),
    Target,
}

/// The whole function `@name`.
pub fn write(program: &Program, labels: &Labels, side: Side, name: &str) -> Body {
    let mut writer = Writer {
        program,
        labels,
        side,
        body: Body::new(labels.namer.clone()),
        needs: needs(program),
        conditions: program.spec.conditions.clone(),
        is_written: program.dag().nodes().iter().map(|node| node.operands().is_empty()).collect(),
        formulas: FxHashMap::default(),
    };
    let parameters = writer.inputs();
    writer.values();
    if side != Side::Target {
        writer.assume_where_needed();
    }
    writer.finish();
    let (width, body) = (program.spec.width(), writer.body);
    Body { text: definition(width, name, &parameters, "", &body.text), ..body }
}

struct Writer<'a> {
    program: &'a Program,
    labels: &'a Labels,
    side: Side,
    body: Body,
    /// What the left side assumes only in places, and is still to be written.
    needs: Vec<(Need, When)>,
    /// The path conditions that are still to be written.
    conditions: Vec<PathCondition>,
    is_written: Vec<bool>,
    formulas: FxHashMap<*const Term, Operand>,
}

impl Writer<'_> {
    fn operand(&self, id: NodeId) -> Operand {
        let node = &self.program.dag()[id];
        match node.as_constant() {
            Some(value) => Operand::constant(node.width, value),
            None => Operand::named(node.width, &self.labels[id]),
        }
    }

    /// The computed values that the rest of the program uses too.
    fn externals(&self) -> Vec<NodeId> {
        let left = self.program.dag().iter().take(self.program.left_len);
        let used = left.filter(|(_, node)| node.external && !node.operands().is_empty());
        used.map(|(id, _)| id).filter(|&id| id != self.program.spec.root).collect()
    }

    fn result(&self) -> NodeId {
        if self.side == Side::Target { self.program.result } else { self.program.spec.root }
    }

    fn inputs(&mut self) -> Vec<String> {
        let (program, mut parameters) = (self.program, Vec::new());
        let reads = reads_by_result(program);
        for (id, node) in program.dag().iter() {
            let value = self.operand(id);
            match &node.kind {
                Kind::Block(edges) => parameters.push(block_parameter(&value, *edges)),
                Kind::Var(facts) => {
                    let input = Input { value, facts, is_reread: reads[id.index()] > 1 };
                    parameters.extend(input.write(&mut self.body, self.side != Side::Target));
                }
                _ => {}
            }
        }
        parameters
    }

    /// Writes the instructions, those that need no phi first, so that phis of one block meet.
    /// A path condition comes as early as it can, since LLVM uses it only for what follows.
    fn values(&mut self) {
        let (program, dag) = (self.program, self.program.dag());
        let mut roots = self.externals();
        roots.push(self.result());
        match self.side {
            Side::Source(_) => roots.extend(program.spec.condition_nodes()),
            Side::Target => roots.extend(dag.ids().skip(program.left_len)),
        }
        let is_used = dag.reachable(roots);
        let block_of = |id: NodeId| match &dag[id].kind {
            Kind::Phi(operands) => Some(operands[0]),
            _ => None,
        };
        let mut depths: Vec<usize> = Vec::with_capacity(dag.len());
        for (id, node) in dag.iter() {
            let below = node.operands().iter().map(|operand| depths[operand.index()]).max();
            depths.push(below.unwrap_or(0) + usize::from(block_of(id).is_some()));
        }
        let is_tested = dag.reachable(program.spec.conditions.iter().flat_map(|pair| pair.nodes()));
        let place = |&id: &NodeId| {
            let comes_late = block_of(id).is_none().then(|| !is_tested[id.index()]);
            (depths[id.index()], comes_late, block_of(id))
        };
        let is_due = |id: &NodeId| is_used[id.index()] && !self.is_written[id.index()];
        let mut order: Vec<NodeId> = dag.ids().filter(is_due).collect();
        order.sort_by_key(place);
        self.assume_path_conditions();
        for run in order.chunk_by(|a, b| place(a) == place(b)) {
            match block_of(run[0]) {
                Some(block) => self.phis(block, run),
                None => run.iter().for_each(|&id| self.instruction(id)),
            }
            run.iter().for_each(|id| self.is_written[id.index()] = true);
            self.assume_path_conditions();
        }
    }

    fn instruction(&mut self, id: NodeId) {
        let Kind::Inst(op, operands) = &self.program.dag()[id].kind else { return };
        let operands: Vec<Operand> =
            operands.iter().map(|&operand| self.operand(operand)).collect();
        if self.may_trap_unneeded(id) {
            self.harmless_division(&self.operand(id), *op, &operands[0], &operands[1]);
        } else {
            self.body.define(&self.operand(id), *op, &operands.iter().collect::<Vec<_>>());
        }
    }

    /// Whether `id` is a left division that could be UB on an input that does not need it.
    fn may_trap_unneeded(&self, id: NodeId) -> bool {
        let node = &self.program.dag()[id];
        let Some(op) = node.op().filter(|op| op.code.is_division()) else { return false };
        let is_safe = |divisor: Bits| {
            !divisor.is_zero() && (divisor != node.width.mask() || !is_signed(op.code))
        };
        let always_runs = |(need, when): &(Need, When)| {
            matches!(need, Need::Runs(division) if *division == id) && when.constant() == Some(true)
        };
        id.index() < self.program.left_len
            && !self.program.dag()[node.operands()[1]].as_constant().is_some_and(is_safe)
            && !self.needs.iter().any(always_runs)
    }

    /// True where the division is UB for its operands' values, and poison where for their poison.
    fn traps(&mut self, code: Opcode, dividend: &Operand, divisor: &Operand) -> Operand {
        let width = divisor.ty;
        let mut is = |stem, value: &Operand, bits| {
            self.body.temporary(stem, Opcode::Eq, &[value, &Operand::constant(width, bits)])
        };
        let by_zero = is("by.zero", divisor, Bits::ZERO);
        if !is_signed(code) {
            return by_zero;
        }
        let by_minus_one = is("by.minus.one", divisor, width.mask());
        let of_minimum = is("of.minimum", dividend, width.sign_bit());
        self.body.temporary("traps", Opcode::Select, &[&by_minus_one, &of_minimum, &by_zero])
    }

    /// A division that is poison where a plain one is UB.
    fn harmless_division(&mut self, result: &Operand, op: Op, a: &Operand, b: &Operand) {
        let width = result.ty;
        let [dividend, divisor] =
            [a, b].map(|x| self.body.temporary("frozen", Opcode::Freeze, &[x]));
        let traps = self.traps(op.code, &dividend, &divisor);
        let body = &mut self.body;
        // The one bit of an i1 is -1, by which a signed division can trap too, but not of 0.
        let [dividend, divisor] = [(0, &dividend), (1, &divisor)].map(|(harmless, value)| {
            body.temporary(
                "safe",
                Opcode::Select,
                &[&traps, &Operand::number(width, harmless), value],
            )
        });
        let quotient = Operand::named(width, &body.namer.fresh("quotient"));
        body.define(&quotient, op, &[&dividend, &divisor]);
        // This is false, or else poison: it brings back the poison that the freezes took away.
        let either = body.temporary("either", Opcode::Or, &[a, b]);
        let poisoned =
            body.temporary("poisoned", Opcode::Ult, &[&either, &Operand::number(width, 0)]);
        let fails = body.temporary("fails", Opcode::Or, &[&traps, &poisoned]);
        body.define(result, Opcode::Select.into(), &[&fails, &Operand::poison(width), &quotient]);
    }

    /// Branches on `block`, assumes on each edge what holds there, and joins the edges in `phis`.
    fn phis(&mut self, block: NodeId, phis: &[NodeId]) {
        let (dag, name, chosen) = (self.program.dag(), &self.labels[block], self.operand(block));
        let edges = dag[phis[0]].operands().len() - 1;
        let mut label = |suffix: String| self.body.namer.fresh(&format!("{name}.{suffix}"));
        let mut arms: Vec<String> = (0..edges).map(|edge| label(edge.to_string())).collect();
        let join = label("join".into());
        self.body.line(match &arms[..] {
            [only] => format!("br label %{only}"),
            [first, second] => format!("br {chosen}, label %{second}, label %{first}"),
            _ => {
                let case = |(edge, arm)| {
                    format!("    {}, label %{arm}\n", Operand::number(chosen.ty, edge))
                };
                let cases: String = (0..).zip(&arms).skip(1).map(case).collect();
                format!("switch {chosen}, label %{} [\n{cases}  ]", arms[0])
            }
        });
        for (edge, arm) in (0..).zip(&mut arms) {
            self.body.label(arm);
            if self.side == Side::Source(Conditions::Branches) {
                self.body.call("effect", &[]);
            }
            if self.side != Side::Target {
                self.assume_on_edge(block, edge);
            }
            arm.clone_from(&self.body.block);
            self.body.line(format_args!("br label %{join}"));
        }
        self.body.label(&join);
        for &phi in phis {
            let entry = |(&value, arm)| format!("[ {}, %{arm} ]", self.operand(value).text);
            let entries: Vec<String> =
                dag[phi].operands()[1..].iter().zip(&arms).map(entry).collect();
            let Operand { ty: width, text } = self.operand(phi);
            self.body.line(format_args!("{text} = phi {width} {}", entries.join(", ")));
        }
    }

    /// Writes the blockpcs that hold whenever this edge is taken, if their values exist by now.
    fn assume_on_edge(&mut self, block: NodeId, edge: u32) {
        let on_edges = &self.program.spec.block_conditions;
        let mut conditions = Vec::new();
        self.needs.retain(|(need, when)| {
            let &Need::Holds(index) = need else { return true };
            let (on_edge, condition) = (on_edges[index], on_edges[index].condition);
            let belongs_here = (on_edge.block, on_edge.edge) == (block, edge)
                && matches!(*when.0, Term::Is(..))
                && condition.nodes().iter().all(|id| self.is_written[id.index()]);
            conditions.extend(belongs_here.then_some(condition));
            !belongs_here
        });
        conditions.into_iter().for_each(|condition| self.assume(condition));
    }

    fn holds(&mut self, PathCondition { value, equals }: PathCondition) -> Operand {
        let (value, equals) = (self.operand(value), self.operand(equals));
        match equals.text.as_str() {
            "true" => value,
            "false" => self.not(&value),
            _ => self.body.temporary("holds", Opcode::Eq, &[&value, &equals]),
        }
    }

    fn not(&mut self, value: &Operand) -> Operand {
        self.body.temporary("not", Opcode::Xor, &[value, &Operand::truth(true)])
    }

    fn assume(&mut self, condition: PathCondition) {
        let holds = self.holds(condition);
        match self.side {
            Side::Source(Conditions::Branches) => self.body.guard(&holds),
            _ => self.body.assume(&holds),
        }
    }

    /// Writes the path conditions whose values exist by now.
    fn assume_path_conditions(&mut self) {
        let is_due = |pair: &mut PathCondition| {
            self.side != Side::Target && pair.nodes().iter().all(|id| self.is_written[id.index()])
        };
        let due: Vec<PathCondition> = self.conditions.extract_if(.., is_due).collect();
        due.into_iter().for_each(|condition| self.assume(condition));
    }

    /// Writes what must hold only where a value is needed.
    fn assume_where_needed(&mut self) {
        let spec = &self.program.spec;
        for (need, when) in self.needs.clone() {
            let met = match need {
                Need::Holds(index) => self.holds(spec.block_conditions[index].condition),
                Need::Runs(id) => match &spec.dag[id].kind {
                    Kind::Inst(op, operands) if self.may_trap_unneeded(id) => {
                        let (a, b) = (self.operand(operands[0]), self.operand(operands[1]));
                        let traps = self.traps(op.code, &a, &b);
                        self.not(&traps)
                    }
                    _ => continue,
                },
            };
            let (counts, otherwise) = (self.formula(&when), Operand::truth(true));
            let implied =
                self.body.temporary("implied", Opcode::Select, &[&counts, &met, &otherwise]);
            self.body.assume(&implied);
        }
    }

    /// The value of a formula. It is never poison.
    fn formula(&mut self, when: &When) -> Operand {
        if let Some(known) = self.formulas.get(&Rc::as_ptr(&when.0)) {
            return known.clone();
        }
        let value = match &*when.0 {
            Term::Constant(value) => Operand::truth(*value),
            Term::Is(id, number) => self.is_number(*id, *number),
            Term::Not(inner) => {
                let inner = self.formula(inner);
                self.not(&inner)
            }
            Term::And(a, b) | Term::Or(a, b) => {
                let code = if matches!(*when.0, Term::And(..)) { Opcode::And } else { Opcode::Or };
                let (a, b) = (self.formula(a), self.formula(b));
                self.body.temporary("needed", code, &[&a, &b])
            }
        };
        self.formulas.insert(Rc::as_ptr(&when.0), value.clone());
        value
    }

    fn is_number(&mut self, id: NodeId, number: u32) -> Operand {
        let mut value = self.operand(id);
        if !matches!(self.program.dag()[id].kind, Kind::Block(_)) {
            value = self.body.temporary("chosen", Opcode::Freeze, &[&value]);
        }
        match (value.ty, number) {
            (Width::BOOL, 1) => value,
            (width, _) => {
                self.body.temporary("taken", Opcode::Eq, &[&value, &Operand::number(width, number)])
            }
        }
    }

    fn finish(&mut self) {
        for id in self.externals() {
            let value = self.operand(id);
            self.body.call(&format!("use.{}", value.ty), &[value]);
        }
        let (mut result, demanded) = (self.operand(self.result()), self.program.spec.demanded);
        if demanded != result.ty.mask() {
            let mask = Operand::constant(result.ty, demanded);
            result = self.body.temporary("demanded", Opcode::And, &[&result, &mask]);
        }
        self.body.line(format_args!("ret {result}"));
    }
}

fn is_signed(division: Opcode) -> bool {
    matches!(division, Opcode::SDiv | Opcode::SRem)
}

/// For each node, along how many paths the right side reads it. A `freeze` reads only once.
fn reads_by_result(program: &Program) -> Vec<u8> {
    let mut reads = vec![0_u8; program.dag().len()];
    reads[program.result.index()] = u8::from(program.result != program.spec.root);
    for (id, node) in program.dag().iter().rev() {
        let own = if is_freeze(node) { reads[id.index()].min(1) } else { reads[id.index()] };
        for operand in node.operands() {
            reads[operand.index()] = reads[operand.index()].saturating_add(own);
        }
    }
    reads
}
