//! Decides whether a candidate is a pattern: by more inputs first, and then by proof.

use super::goal::Goal;
use super::vectors::Point;
use crate::ir::{Bits, Dag, Node, NodeId, Opcode, PathCondition, Rhs, Spec, Width};
use crate::isel::interface::Encoding;
use crate::isel::pattern::{Head, Pattern};
use crate::isel::values::Runnable;
use crate::prove::{self, Budget, Verdict};

/// Some seconds, where nearly every proof takes a few milliseconds.
const PROOF_BUDGET: Budget = Budget::of(20_000_000);

/// After so many proofs that ran out, the rest of a goal's candidates are not tried.
const MAX_UNDECIDED: usize = 8;

pub struct Judge<'a> {
    goal: &'a Goal,
    /// Inputs, the goal's result on each, and whether it is ordinary. Counterexamples join them.
    cases: Vec<(Vec<u64>, u64, bool)>,
    /// Counterexamples on which the instruction is UB, so that a pattern must be too.
    faulting: Vec<Vec<u64>>,
    /// The candidates that were neither proved nor refuted.
    pub undecided: usize,
    pub proofs: usize,
}

impl<'a> Judge<'a> {
    /// For the goal with this index in the `points`.
    pub fn new(goal: &'a Goal, index: usize, points: &[Point]) -> Self {
        let cases = points.iter().map(|p| (p.inputs.clone(), p.results[index], p.is_ordinary));
        Judge { goal, cases: cases.collect(), faulting: Vec::new(), undecided: 0, proofs: 0 }
    }

    /// Whether the instruction refines the candidate, which is defined on every ordinary input.
    pub fn accepts(&mut self, candidate: &Pattern) -> bool {
        let mut dag = self.leaves();
        let root = candidate.lower(&mut dag);
        let runnable = Runnable::new(&dag);
        let passes = |(inputs, result, is_ordinary): &(Vec<u64>, u64, bool)| {
            runnable.defined_value(root, inputs).map_or(!is_ordinary, |value| value == *result)
        };
        let may_be_undefined = |part: &Pattern| matches!(part.head, Head::Op(code) if code.is_shift() || code.is_division());
        self.cases.iter().rev().all(passes)
            && self.faulting.iter().all(|inputs| runnable.words(inputs).is_none())
            && self.proves(self.refinement(dag, root))
            && (!candidate.any(&may_be_undefined) || self.proves(self.definedness(candidate)))
    }

    fn leaves(&self) -> Dag {
        let mut dag = Dag::default();
        for node in &self.goal.dag.nodes()[..self.goal.leaves.len()] {
            dag.push(node.clone());
        }
        dag
    }

    fn proves(&mut self, (spec, rhs): (Spec, Rhs)) -> bool {
        let verdict = match self.undecided {
            ..MAX_UNDECIDED => prove::refines(&spec, &rhs, PROOF_BUDGET),
            _ => Verdict::Unknown,
        };
        self.proofs += 1;
        match &verdict {
            Verdict::Valid => {}
            Verdict::Unknown => self.undecided += 1,
            Verdict::Invalid(found) => {
                let leaves = (0..self.goal.leaves.len()).map(NodeId::new);
                self.learn(leaves.map(|id| found.point.value::<u64>(id).bits).collect());
            }
        }
        matches!(verdict, Verdict::Valid)
    }

    fn learn(&mut self, inputs: Vec<u64>) {
        let Goal { dag, result, requires, ordinary, .. } = self.goal;
        match Runnable::new(dag).words(&inputs).filter(|nodes| nodes[requires.index()] == 1) {
            Some(nodes) => {
                self.cases.push((inputs, nodes[result.index()], nodes[ordinary.index()] == 1))
            }
            None => self.faulting.push(inputs),
        }
    }

    /// The candidate on the left, and on the right the instruction, which is UB where its
    /// precondition fails.
    fn refinement(&self, dag: Dag, root: NodeId) -> (Spec, Rhs) {
        let spec = self.with_conditions(dag, root, Vec::new());
        let mut both = spec.dag.clone();
        let [result, requires] = self.append(&mut both, [self.goal.result, self.goal.requires]);
        if both[requires].as_constant() != Some(Bits::ONE) {
            both.inst(Opcode::UDiv, Width::BOOL, &[requires, requires]);
        }
        let nodes = both.nodes()[spec.dag.len()..].to_vec();
        (spec, Rhs { nodes, result })
    }

    /// Zero on the left and `candidate & 0` on the right, which only poison or UB sets apart.
    fn definedness(&self, candidate: &Pattern) -> (Spec, Rhs) {
        let mut dag = self.leaves();
        let domain = self.append(&mut dag, [self.goal.requires, self.goal.ordinary]);
        let width = Width::of(candidate.width);
        let zero = dag.constant(width, Bits::ZERO);
        let spec = self.with_conditions(dag, zero, domain.to_vec());
        // Lowered apart, so that it shares no node with the conditions, which are assumed defined.
        let mut alone = self.leaves();
        let root = candidate.lower(&mut alone);
        let mut both = spec.dag.clone();
        let [root] = copy(&alone, self.goal.leaves.len(), &mut both, [root]);
        let result = both.inst(Opcode::And, width, &[root, zero]);
        let nodes = both.nodes()[spec.dag.len()..].to_vec();
        (spec, Rhs { nodes, result })
    }

    fn append<const N: usize>(&self, dag: &mut Dag, roots: [NodeId; N]) -> [NodeId; N] {
        copy(&self.goal.dag, self.goal.leaves.len(), dag, roots)
    }

    /// The spec in which `truths` hold, and each immediate is one that can be encoded.
    fn with_conditions(&self, mut dag: Dag, root: NodeId, mut truths: Vec<NodeId>) -> Spec {
        for (index, leaf) in self.goal.leaves.iter().enumerate() {
            truths
                .extend(leaf.encoding.as_ref().map(|e| encodable(&mut dag, NodeId::new(index), e)));
        }
        let equals = dag.constant(Width::BOOL, Bits::ONE);
        let conditions = truths.into_iter().map(|value| PathCondition { value, equals }).collect();
        Spec { conditions, ..Spec::new(dag, root) }
    }
}

/// Copies what `roots` need from one DAG to another that starts with the same `leaves`.
fn copy<const N: usize>(
    from: &Dag,
    leaves: usize,
    to: &mut Dag,
    roots: [NodeId; N],
) -> [NodeId; N] {
    let needed = from.reachable(roots);
    let mut copies: Vec<NodeId> = from.ids().collect();
    for (id, node) in from.iter().skip(leaves).filter(|(id, _)| needed[id.index()]) {
        copies[id.index()] = to.push(node.map_operands(|operand| copies[operand.index()]));
    }
    roots.map(|root| copies[root.index()])
}

/// The condition that a value is among those of an encoding.
fn encodable(dag: &mut Dag, value: NodeId, encoding: &Encoding) -> NodeId {
    let width = dag[value].width;
    let alternatives: Vec<NodeId> = match encoding {
        Encoding::Signed(bits) => {
            let short = dag.inst(Opcode::Trunc, Width::of(*bits), &[value]);
            vec![dag.inst(Opcode::SExt, width, &[short])]
        }
        Encoding::OneOf(numbers) => {
            numbers.iter().map(|&n| dag.push(Node::constant(width, Bits::from(n as u64)))).collect()
        }
    };
    let none = dag.constant(Width::BOOL, Bits::ZERO);
    alternatives.into_iter().fold(none, |earlier, alternative| {
        let is_it = dag.inst(Opcode::Eq, Width::BOOL, &[value, alternative]);
        dag.inst(Opcode::Or, Width::BOOL, &[earlier, is_it])
    })
}
