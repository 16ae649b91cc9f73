//! The meaning of a whole spec: where it is defined, and where a right side fails to refine it.

use smallvec::{SmallVec, smallvec};

use super::bitvec::Logic;
use super::meaning::Widths;
use super::refinement::Use;
use crate::ir::{Bits, Dag, Kind, Node, NodeId, Opcode, PathCondition, Rhs, Spec};

/// What a program asks about the values of its nodes, on one input, many, or all.
pub trait Observation {
    type Truth: Logic;

    fn is_poison(&self, id: NodeId) -> Self::Truth;
    /// Whether the division `id` would be UB if it ran.
    fn is_ub(&self, id: NodeId) -> Self::Truth;
    fn is_number(&self, id: NodeId, number: u32) -> Self::Truth;
    /// Whether two nodes agree on `mask`, or on all their bits.
    fn agree(&self, a: NodeId, b: NodeId, mask: Option<&Bits>) -> Self::Truth;
    /// Whether every input is as its facts say, and every block takes an edge that it has.
    fn inputs_are_admitted(&self) -> Self::Truth;

    fn holds(&self, condition: PathCondition) -> Self::Truth {
        let PathCondition { value, equals } = condition;
        self.agree(value, equals, None)
            .unless(&self.is_poison(value))
            .unless(&self.is_poison(equals))
    }
}

/// A spec, perhaps with a right side, made ready to evaluate.
#[derive(Clone, Debug)]
pub struct Program {
    /// The spec, whose DAG here holds the right side's nodes too.
    pub spec: Spec,
    /// The right side's result, or else the root.
    pub result: NodeId,
    /// The number of nodes on the left.
    pub left_len: usize,
    /// For each node, whether it is a left `freeze` of what may be undef.
    free_choices: Vec<bool>,
    /// The nodes that the root and the conditions may need, each before what it needs, as far as
    /// they have needs.
    need_order: Vec<NodeId>,
    /// For each left node, whether it depends on a division or on a block with a blockpc.
    has_needs: Vec<bool>,
}

impl Program {
    pub fn of_spec(spec: &Spec) -> Program {
        Program::new(spec, &Rhs::existing(spec.root))
    }

    pub fn new(spec: &Spec, rhs: &Rhs) -> Program {
        let mut free_choices = Vec::new();
        if spec.dag.nodes().iter().any(is_freeze) {
            let may_vary = may_be_undef(&spec.dag);
            let is_free = |node: &Node| is_freeze(node) && may_vary[node.operands()[0].index()];
            free_choices = spec.dag.nodes().iter().map(is_free).collect();
        }
        let has_needs = has_needs(spec);
        Program {
            spec: spec.with_dag(rhs.joined(spec), |id| id),
            result: rhs.result,
            left_len: spec.dag.len(),
            free_choices,
            need_order: need_order(spec, &has_needs),
            has_needs,
        }
    }

    #[inline]
    pub fn dag(&self) -> &Dag {
        &self.spec.dag
    }

    /// The nodes whose value is chosen rather than computed: variables, blocks, open parts of a
    /// sketch, and each `freeze`, whose choice counts where its operand is poison.
    pub fn inputs(&self) -> impl Iterator<Item = NodeId> {
        let is_input = |node: &Node| match node.kind {
            Kind::Var(_) | Kind::Block(_) | Kind::ReservedConst | Kind::Hole => true,
            Kind::Const(_) | Kind::Phi(_) | Kind::Inst(..) => is_freeze(node),
        };
        self.dag().iter().filter(move |(_, node)| is_input(node)).map(|(id, _)| id)
    }

    /// Whether the `freeze` `id` has its chosen value even where its operand is not poison.
    #[inline]
    pub fn is_free_choice(&self, id: NodeId) -> bool {
        self.free_choices.get(id.index()) == Some(&true)
    }

    /// Lets each `freeze` take the one value that this evaluation gives its undef operand.
    pub fn with_bound_choices(self) -> Program {
        Program { free_choices: Vec::new(), ..self }
    }

    /// The widths of the instruction `node`.
    #[inline]
    pub fn widths(&self, node: &Node) -> Widths {
        let last = node.operands()[node.operands().len() - 1];
        Widths { operand: self.dag()[last].width, result: node.width }
    }

    /// Where the left side can run: its facts and conditions hold, and it is not UB.
    pub fn is_defined<O: Observation>(&self, values: &O) -> O::Truth {
        let mut defined = values.inputs_are_admitted();
        for &condition in &self.spec.conditions {
            defined = defined.both(&values.holds(condition));
        }
        self.each_need(values, |need, needed| {
            let met = match need {
                Need::Runs(division) => values.is_ub(division).negated(),
                Need::Holds(index) => values.holds(self.spec.block_conditions[index].condition),
            };
            defined = defined.both(&needed.implies(&met));
        });
        defined
    }

    /// Calls `require` for each division and blockpc, with where it counts.
    pub fn each_need<O: Observation>(&self, values: &O, mut require: impl FnMut(Need, &O::Truth)) {
        if self.need_order.is_empty() {
            return;
        }
        let mut needed: SmallVec<[O::Truth; 64]> = smallvec![Logic::truth(false); self.left_len];
        for id in self.spec.conditions.iter().flat_map(|c| c.nodes()).chain([self.spec.root]) {
            needed[id.index()] = Logic::truth(true);
        }
        for &id in &self.need_order {
            let (node, here) = (&self.dag()[id], needed[id.index()].clone());
            let mut need =
                |id: NodeId, when: &O::Truth| needed[id.index()] = needed[id.index()].either(when);
            match (&node.kind, node.operands()) {
                (Kind::Block(_), _) => {
                    let on_edges = self.spec.block_conditions.iter().enumerate();
                    for (index, on_edge) in on_edges.filter(|(_, on_edge)| on_edge.block == id) {
                        let taken = here.both(&values.is_number(id, on_edge.edge));
                        on_edge.condition.nodes().into_iter().for_each(|id| need(id, &taken));
                        require(Need::Holds(index), &taken);
                    }
                }
                (Kind::Phi(_), [block, arms @ ..]) => {
                    need(*block, &here);
                    for (edge, &arm) in
                        (0..).zip(arms).filter(|(_, arm)| self.has_needs[arm.index()])
                    {
                        need(arm, &here.both(&values.is_number(*block, edge)));
                    }
                }
                (Kind::Inst(op, _), &[condition, then, otherwise]) if op.code == Opcode::Select => {
                    need(condition, &here);
                    let decided = here.unless(&values.is_poison(condition));
                    let picks_first = values.is_number(condition, 1);
                    need(then, &decided.both(&picks_first));
                    need(otherwise, &decided.unless(&picks_first));
                }
                (_, operands) => operands.iter().for_each(|&operand| need(operand, &here)),
            }
            if is_division(node) {
                require(Need::Runs(id), &here);
            }
        }
    }

    /// Where each of [`super::Check::OF_A_USE`] fails, given that the left side is defined.
    pub fn failures<O: Observation>(&self, values: &O) -> [O::Truth; 3] {
        let divisions = self.dag().iter().skip(self.left_len).filter(|(_, node)| is_division(node));
        let ub = divisions.fold(O::Truth::truth(false), |ub, (id, _)| ub.either(&values.is_ub(id)));
        let Spec { root, demanded, .. } = &self.spec;
        let mask = Some(demanded).filter(|demanded| **demanded != self.spec.width().mask());
        let seen = Use {
            target_is_ub: ub,
            source_is_poison: values.is_poison(*root),
            target_is_poison: values.is_poison(self.result),
            agrees: values.agree(*root, self.result, mask),
        };
        seen.failures()
    }

    /// Where the inputs are a counterexample.
    pub fn is_refuted<O: Observation>(&self, values: &O) -> O::Truth {
        let [ub, poison, value] = self.failures(values);
        self.is_defined(values).both(&ub.either(&poison).either(&value))
    }
}

/// Something that must hold only where a value is needed.
#[derive(Clone, Copy, Debug)]
pub enum Need {
    /// This division is not UB.
    Runs(NodeId),
    /// The blockpc at this index holds.
    Holds(usize),
}

pub fn is_freeze(node: &Node) -> bool {
    node.op().is_some_and(|op| op.code == Opcode::Freeze)
}

fn is_division(node: &Node) -> bool {
    node.op().is_some_and(|op| op.code.is_division())
}

/// For each node, whether two uses of it may see different values.
pub fn may_be_undef(dag: &Dag) -> Vec<bool> {
    let mut varies = Vec::with_capacity(dag.len());
    for node in dag.nodes() {
        let inherits =
            !is_freeze(node) && node.operands().iter().any(|operand| varies[operand.index()]);
        varies.push(inherits || node.facts().is_some_and(|facts| facts.maybe_undef));
    }
    varies
}

fn has_needs(spec: &Spec) -> Vec<bool> {
    let mut has_needs = vec![false; spec.dag.len()];
    spec.block_conditions.iter().for_each(|on_edge| has_needs[on_edge.block.index()] = true);
    for (id, node) in spec.dag.iter() {
        has_needs[id.index()] |=
            is_division(node) || node.operands().iter().any(|operand| has_needs[operand.index()]);
    }
    has_needs
}

/// A reverse post-order in which a block needs the values of its blockpcs. Where a blockpc reads
/// a phi of its own block, that need comes too late to count, which only assumes less.
fn need_order(spec: &Spec, has_needs: &[bool]) -> Vec<NodeId> {
    if !has_needs.contains(&true) {
        return Vec::new();
    }
    let roots = spec.conditions.iter().flat_map(|condition| condition.nodes()).chain([spec.root]);
    let mut stack: Vec<(NodeId, bool)> = roots.map(|id| (id, false)).collect();
    let (mut order, mut seen) = (Vec::new(), vec![false; spec.dag.len()]);
    while let Some((id, is_finished)) = stack.pop() {
        if is_finished {
            order.push(id);
        } else if has_needs[id.index()] && !std::mem::replace(&mut seen[id.index()], true) {
            stack.push((id, true));
            stack.extend(spec.dag[id].operands().iter().map(|&operand| (operand, false)));
            if matches!(spec.dag[id].kind, Kind::Block(_)) {
                let own = spec.block_conditions.iter().filter(|on_edge| on_edge.block == id);
                stack.extend(
                    own.flat_map(|on_edge| on_edge.condition.nodes()).map(|id| (id, false)),
                );
            }
        }
    }
    order.reverse();
    order
}
