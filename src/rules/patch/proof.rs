//! A rule as `@src` and `@tgt`, the way LLVM's reviewers want it: each symbolic constant, and each
//! answer of an analysis, is a parameter, and the precondition is assumed.

use rustc_hash::FxHashMap;

use super::program::{Branch, Program};
use crate::emit::Module;
use crate::ir::{self, Bits, Facts, Names, Node, NodeId, Opcode, Replacement, Rhs, Width};
use crate::prove::{Effort, Verdict, refines_any_choice};
use crate::rules::Rule;
use crate::rules::codegen::Fold;
use crate::rules::example::Example;
use crate::rules::generalize::BUDGET;
use crate::rules::syntax::{Condition, Function, Inst, Kind, Operator, TermId};

/// The general pair; or the finding's own, for a rule that has no such form.
pub fn write(fold: &Fold, finding: &Replacement) -> String {
    let is_right = |(Replacement { spec, rhs }, _): &(Replacement, Names)| {
        let verdict = refines_any_choice(spec, rhs, BUDGET, &mut Effort::default());
        !matches!(verdict, Verdict::Invalid(_))
    };
    let (pair, names) =
        general(fold).filter(is_right).unwrap_or_else(|| (finding.clone(), Names::default()));
    let mut module = Module::default();
    module.add(&pair.spec, Some(&pair.rhs), &names, "");
    module.to_string()
}

fn general(fold: &Fold) -> Option<(Replacement, Names)> {
    let (rule, example) = (fold.rule, &Example::find(fold.rule, fold.typing)?);
    let (program, nodes) = Default::default();
    let mut lowering = Lowering { rule, example, program, nodes };
    for id in rule.source_terms() {
        lowering.lower(id)?;
    }
    for id in rule.conjuncts() {
        match rule.condition(id) {
            Some(Condition { term, outcome, edge }) => {
                let value = lowering.lower(term)?;
                lowering.program.conditions.push(Branch { value, outcome, edge });
            }
            None => {
                let holds = lowering.lower(id)?;
                lowering.assume(holds);
            }
        }
    }
    for id in rule.target_terms().into_iter().filter(|&id| rule.is_constant(id)) {
        lowering.lower(id)?;
    }
    let Lowering { mut program, nodes, .. } = lowering;
    let spec = program.spec(nodes[&rule.root()]);
    let result = program.build_target(fold, |id| Width::of(example.types[id].width()), nodes);
    let rhs = Rhs { nodes: program.dag.nodes()[spec.dag.len()..].to_vec(), result };
    let names = program.dag.ids().map(|id| program.names.get(&id).cloned()).collect();
    Some((Replacement { spec, rhs }, names))
}

struct Lowering<'a> {
    rule: &'a Rule,
    example: &'a Example<'a>,
    program: Program,
    nodes: FxHashMap<TermId, NodeId>,
}

impl Lowering<'_> {
    fn lower(&mut self, id: TermId) -> Option<NodeId> {
        let (rule, id) = (self.rule, self.rule.resolve(id));
        if let Some(&node) = self.nodes.get(&id) {
            return Some(node);
        }
        let (term, width) = (&rule[id], Width::of(self.example.types[id].width()));
        let node = match &term.kind {
            _ if self.depends_on_types_alone(id) => self.number(width, self.example.bits(id)),
            Kind::Input | Kind::Symbol => {
                let is_any = term.kind == Kind::Input;
                let facts = Facts { maybe_poison: is_any, maybe_undef: is_any, ..Facts::default() };
                self.parameter(width, facts, term.name.as_deref()?)
            }
            kind => {
                let args: Vec<_> =
                    term.args.iter().map(|&a| self.lower(a)).collect::<Option<_>>()?;
                let (a, b) = (args[0], args[args.len() - 1]);
                let [no, yes] = [0, 1].map(|truth| self.number(Width::BOOL, Bits::from(truth)));
                match *kind {
                    Kind::Inst(_) => self.program.statement(term, width, &args),
                    Kind::Operator(op) => self.operator(id, op, a, b),
                    Kind::Function(function)
                        if rule.is_analysis(id) && !function.is_predicate() =>
                    {
                        self.answer(id, function, a)?
                    }
                    Kind::Function(function) => self.function(function, a, b, width)?,
                    Kind::Compare(predicate) => self.program.compare(predicate, [a, b]),
                    Kind::And => self.apply(Opcode::Select, &[a, b, no]),
                    Kind::Or => self.apply(Opcode::Select, &[a, yes, b]),
                    Kind::Not => self.not(a),
                    _ => return None,
                }
            }
        };
        self.nodes.insert(id, node);
        Some(node)
    }

    fn assume(&mut self, value: NodeId) {
        let is_open = self.program.dag[value].as_constant().is_none();
        self.program.conditions.extend(is_open.then_some(Branch {
            value,
            outcome: true,
            edge: None,
        }));
    }

    fn depends_on_types_alone(&self, id: TermId) -> bool {
        match self.rule[id].kind {
            Kind::Input | Kind::Symbol | Kind::Inst(_) => false,
            Kind::Function(Function::Width | Function::HasOneUse) => true,
            _ => self.rule[id].args.iter().all(|&arg| self.depends_on_types_alone(arg)),
        }
    }

    fn parameter(&mut self, width: Width, facts: Facts, name: &str) -> NodeId {
        self.program.push(Node::new(width, ir::Kind::Var(Box::new(facts))), Some(name))
    }

    fn number(&mut self, width: Width, bits: Bits) -> NodeId {
        self.program.dag.constant(width, bits)
    }

    fn width(&self, id: NodeId) -> Width {
        self.program.dag[id].width
    }

    /// A number of the width of `like`.
    fn beside(&mut self, like: NodeId, number: i64) -> NodeId {
        let magnitude = Bits::from(number.unsigned_abs());
        self.number(self.width(like), if number < 0 { magnitude.wrapping_neg() } else { magnitude })
    }

    fn apply(&mut self, code: Opcode, operands: &[NodeId]) -> NodeId {
        let is_test = matches!(code.shape(), ir::Shape::Compare | ir::Shape::Overflow);
        let width = if is_test { Width::BOOL } else { self.width(operands[operands.len() - 1]) };
        self.program.dag.inst(code, width, operands)
    }

    fn with(&mut self, code: Opcode, a: NodeId, number: i64) -> NodeId {
        let b = self.beside(a, number);
        self.apply(code, &[a, b])
    }

    fn not(&mut self, a: NodeId) -> NodeId {
        self.with(Opcode::Xor, a, -1)
    }

    fn resize(&mut self, a: NodeId, width: Width) -> NodeId {
        match self.width(a).cmp(&width) {
            std::cmp::Ordering::Less => self.program.dag.inst(Opcode::ZExt, width, &[a]),
            std::cmp::Ordering::Equal => a,
            std::cmp::Ordering::Greater => self.program.dag.inst(Opcode::Trunc, width, &[a]),
        }
    }

    fn operator(&mut self, id: TermId, op: Operator, a: NodeId, b: NodeId) -> NodeId {
        let Some(&code) = Opcode::ALL.iter().find(|code| code.name() == op.name()) else {
            let zero = self.beside(a, 0);
            return if op == Operator::Not {
                self.not(a)
            } else {
                self.apply(Opcode::Sub, &[zero, a])
            };
        };
        let (rule, bits) = (self.rule, i64::from(self.width(a).bits()));
        let is_amount = |user: &TermId| {
            let shifts = matches!(rule[*user].inst(), Some(Inst::Int(code)) if code.is_shift());
            shifts && rule[*user].args[1] == rule[id].args[1]
        };
        let is_small = self.program.dag[b].as_constant().is_some_and(|by| by < Bits::from(bits));
        // A constant that is shifted too far is not poison, though the source may be.
        if !code.is_shift() || is_small || rule.source.iter().any(is_amount) {
            self.apply(code, &[a, b])
        } else if code == Opcode::AShr {
            let amount = self.with(Opcode::UMin, b, bits - 1);
            self.apply(code, &[a, amount])
        } else {
            let (fits, shifted) = (self.with(Opcode::Ule, b, bits - 1), self.apply(code, &[a, b]));
            let zero = self.beside(a, 0);
            self.apply(Opcode::Select, &[fits, shifted, zero])
        }
    }

    /// A parameter for what an analysis says of `value`, which is assumed to be true.
    fn answer(&mut self, id: TermId, function: Function, value: NodeId) -> Option<NodeId> {
        let rule = self.rule;
        let is_same = |other: &TermId| {
            rule[*other].kind == rule[id].kind && rule[*other].args == rule[id].args
        };
        let width = Width::of(self.example.types[id].width());
        let earlier =
            self.nodes.iter().find(|(other, node)| is_same(other) && self.width(**node) == width);
        if let Some((_, &node)) = earlier {
            return Some(node);
        }
        let name = format!("{}.{function:?}", rule.text(rule[id].args[0])).to_lowercase();
        let answer = self.parameter(width, Facts::default(), &name);
        let holds = match function {
            Function::KnownZeros => {
                self.function(Function::MaskedValueIsZero, value, answer, width)?
            }
            Function::KnownOnes => {
                let ones = self.apply(Opcode::And, &[value, answer]);
                self.apply(Opcode::Eq, &[ones, answer])
            }
            Function::SignBits => {
                let most = self.function(function, value, value, width)?;
                self.apply(Opcode::Ule, &[answer, most])
            }
            _ => self.program.compare(function.bound()?, [value, answer]),
        };
        self.assume(holds);
        Some(answer)
    }

    fn function(&mut self, function: Function, a: NodeId, b: NodeId, to: Width) -> Option<NodeId> {
        use Function::*;
        let bits = i64::from(self.width(a).bits());
        let value = match function {
            Abs => self.apply(Opcode::Abs, &[a]),
            LeadingZeros => self.apply(Opcode::Ctlz, &[a]),
            TrailingZeros => self.apply(Opcode::Cttz, &[a]),
            Population => self.apply(Opcode::CtPop, &[a]),
            Log2 => {
                let (last, set) = (self.beside(a, bits - 1), self.with(Opcode::Or, a, 1));
                let zeros = self.apply(Opcode::Ctlz, &[set]);
                self.apply(Opcode::Sub, &[last, zeros])
            }
            SignBits => {
                let sign = self.with(Opcode::AShr, a, bits - 1);
                let magnitude = self.apply(Opcode::Xor, &[a, sign]);
                self.apply(Opcode::Ctlz, &[magnitude])
            }
            Max => self.apply(Opcode::SMax, &[a, b]),
            Min => self.apply(Opcode::SMin, &[a, b]),
            UMax => self.apply(Opcode::UMax, &[a, b]),
            UMin => self.apply(Opcode::UMin, &[a, b]),
            Trunc | ZExt | ZExtOrTrunc => a,
            SExt => self.program.dag.inst(Opcode::SExt, to, &[a]),
            IsNonZero => self.with(Opcode::Ne, a, 0),
            IsSignBit => {
                let sign = self.number(self.width(a), self.width(a).sign_bit());
                self.apply(Opcode::Eq, &[a, sign])
            }
            IsPowerOf2 | IsPowerOf2OrZero => {
                let ones = self.apply(Opcode::CtPop, &[a]);
                self.with(if function == IsPowerOf2 { Opcode::Eq } else { Opcode::Ule }, ones, 1)
            }
            IsShiftedMask => {
                let below = self.with(Opcode::Add, a, -1);
                let filled = self.apply(Opcode::Or, &[a, below]);
                let next = self.with(Opcode::Add, filled, 1);
                let is_run = self.function(IsPowerOf2OrZero, next, next, to)?;
                let is_set = self.with(Opcode::Ne, a, 0);
                self.apply(Opcode::And, &[is_run, is_set])
            }
            MaskedValueIsZero => {
                let common = self.apply(Opcode::And, &[a, b]);
                return Some(self.with(Opcode::Eq, common, 0));
            }
            UnsignedShlFits => {
                let room = self.apply(Opcode::Ctlz, &[a]);
                let room = self.with(Opcode::UMin, room, bits - 1);
                self.apply(Opcode::Ule, &[b, room])
            }
            _ => {
                let overflows = self.apply(function.overflow()?, &[a, b]);
                self.not(overflows)
            }
        };
        Some(self.resize(value, to))
    }
}
