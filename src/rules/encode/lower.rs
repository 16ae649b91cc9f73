//! The terms of a rule as nodes of the typed core.

use super::Encoder;
use crate::circuit::{Value, Wire};
use crate::ir::Opcode;
use crate::rules::syntax::{Inst, Kind, Predicate, Relation, TermId, Type};
use crate::semantics::Side;
use crate::typed::{Id, Node, Operation, stride};

impl Encoder<'_> {
    /// Lowers a term whose arguments have been lowered.
    pub(super) fn lower(&mut self, id: TermId) {
        let (rule, index) = (self.rule, id.index());
        let term = &rule[id];
        self.unsafe_[index] = self.c.any(term.args.iter().map(|arg| self.unsafe_[arg.index()]));
        let operation = match &term.kind {
            Kind::Copy => {
                self.constants[index] = self.constants[term.args[0].index()];
                return self.nodes[index] = self.nodes[term.args[0].index()];
            }
            Kind::Inst(Inst::Phi) => return self.phi(id),
            Kind::Input => Operation::Input { may_be_undef: self.undef.contains(&id) },
            Kind::Undef => Operation::Undef,
            Kind::Poison => Operation::Poison,
            Kind::Inst(inst) => self.operation(id, inst),
            _ => {
                let bits = self.compile_time(id);
                self.constants[index] = Some(bits);
                Operation::Constant(bits)
            }
        };
        let operands = term.args.iter().filter(|_| term.inst().is_some());
        let args: Vec<Id> = operands.map(|&arg| self.node(arg)).collect();
        let side = if rule.target.contains(&id) { Side::Target } else { Side::Source };
        let mut node = Node::new(operation, self.types[id], args, side);
        (node.flags, node.is_shared) = (term.flags, self.shared[index]);
        for flag in term.inst().into_iter().flat_map(|inst| inst.allowed_flags() - term.flags) {
            if self.tested.contains(&(id, flag)) {
                node.possible_flags.push((flag, self.has_flag(id, flag)));
            }
        }
        self.nodes[index] = Some(self.graph.push(node));
    }

    /// A choice among the operands by the edge, which is never poison or undef.
    fn phi(&mut self, id: TermId) {
        let values: Vec<Id> = self.rule[id].args.iter().map(|&arg| self.node(arg)).collect();
        let mut chosen = values[0];
        for (&value, &edge) in values.iter().zip(&self.edges).skip(1) {
            let is_taken = Node::new(Operation::Constant(edge), Type::BOOL, [], Side::Source);
            let args = [self.graph.push(is_taken), value, chosen];
            let select = Operation::Int(Opcode::Select);
            let mut node = Node::new(select, self.types[id], args, Side::Source);
            node.is_shared = self.shared[id.index()];
            chosen = self.graph.push(node);
        }
        self.nodes[id.index()] = Some(chosen);
    }

    pub(super) fn node(&self, id: TermId) -> Id {
        self.nodes[id.index()].expect("arguments are lowered first")
    }

    /// A term's value as the compiler sees it, and whether the program is undefined there.
    pub(super) fn inspect(&mut self, id: TermId) -> (Value, Wire) {
        let seen = self.graph.inspect(self.node(id));
        (seen.lanes[0], seen.ub)
    }

    fn operation(&self, id: TermId, inst: &Inst) -> Operation {
        let (rule, ty) = (self.rule, self.types[id]);
        let from = || self.types[rule[id].args[0]];
        match inst {
            Inst::Int(code) => Operation::Int(*code),
            Inst::ICmp(relation) => Operation::Compare(self.predicates(*relation, false)),
            Inst::FCmp(relation) => Operation::Compare(self.predicates(*relation, true)),
            Inst::Float(op) => Operation::Float(*op),
            Inst::ZExtOrTrunc if from().width() < ty.width() => Operation::Int(Opcode::ZExt),
            Inst::ZExtOrTrunc if from().width() > ty.width() => Operation::Int(Opcode::Trunc),
            Inst::ZExtOrTrunc | Inst::Bitcast => Operation::Bitcast,
            Inst::Phi => unreachable!("a phi takes several nodes"),
            Inst::PtrToInt => Operation::PtrToInt,
            Inst::IntToPtr => Operation::IntToPtr,
            Inst::Gep(layout) => {
                let step = |depth| stride(self.types.element(id), &layout.lengths[depth..]);
                Operation::Gep((0..=layout.lengths.len()).map(step).collect())
            }
            Inst::Alloca { layout, align } => {
                let replaced = rule.replacements().into_iter().find(|pair| pair.1 == id);
                let element = self.types.element(id);
                Operation::Alloca {
                    object: replaced.map_or(id, |pair| pair.0).0,
                    size: stride(element, layout.as_ref().map_or(&[], |layout| &layout.lengths)),
                    align: align.unwrap_or(element.alignment()),
                }
            }
            Inst::Load { align } => Operation::Load { align: align.unwrap_or(ty.alignment()) },
            Inst::Store { align } => {
                Operation::Store { align: align.unwrap_or(from().alignment()) }
            }
        }
    }

    /// Each predicate that a relation can stand for, with where it does.
    pub(super) fn predicates(&self, relation: Relation, float: bool) -> Vec<(Wire, Predicate)> {
        match relation {
            Relation::Fixed(predicate) => vec![(self.c.truth(true), predicate)],
            Relation::Variable { index, .. } => {
                let case = |held: Predicate| {
                    let holds = self.c.is(self.relations[index], held.0.into());
                    (holds, relation.predicate(float, |_| held))
                };
                Predicate::all(float).into_iter().map(case).collect()
            }
        }
    }
}
