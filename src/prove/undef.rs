//! A replacement with each read of an undef value made a node of its own.
//!
//! [`crate::semantics::Reader`] says what the reads may see. The search asks for more than that, in
//! order to need no quantifier: the left side must do with what the right side read first.

use super::budget::{Answer, Budget, Effort};
use super::counterexample::{Counterexample, Point};
use super::query::Symbolic;
use crate::circuit::{Circuit, Failure, Wire};
use crate::ir::{Dag, Facts, Kind, Node, NodeId, Opcode, Rhs, Spec, Width};
use crate::semantics::{Check, Program, Reader, Reads, Side, Variance, is_freeze, may_be_undef};

/// The most reads of varying values in a proof for the search, and by each side in an exact one.
const MAX_READS: (usize, usize) = (512, 4096);

/// Reads are followed recursively, to this depth.
const MAX_DEPTH: usize = 256;

/// A replacement in which no varying value is read twice.
pub struct Obligation {
    pub program: Program,
    /// The same nodes, as a second use of the result sees them.
    second_use: Option<Program>,
    /// The inputs that the left side chooses. The flag marks those of the second use alone.
    choices: Vec<(NodeId, bool)>,
    /// See [`Failure::crossings`].
    crossings: Vec<NodeId>,
    /// The left side has all its choices, so a counterexample is a true one.
    is_exact: bool,
    /// For each node of the original, the one that stands for it.
    places: Vec<NodeId>,
    /// Each input that is a further read, and the input of the original that it reads.
    rereads: Vec<(NodeId, NodeId)>,
}

impl Obligation {
    /// One in which the left side has no choice: it follows the right side's first reads, and each
    /// of its freezes may give anything. What is proved of it holds of the original.
    pub fn following(spec: &Spec, rhs: &Rhs) -> Option<Obligation> {
        let dag = rhs.joined(spec);
        let mut unfolding = Unfolding::new(&dag, spec, None, MAX_READS.0);
        let has_undef = unfolding.varies.contains(&true);
        let result = if has_undef { unfolding.of(rhs.result, Side::Target) } else { rhs.result };
        unfolding.finish(spec, result, None)
    }

    /// One in which the left side chooses its reads, and the value of each `freeze` that dies with
    /// the root.
    pub fn choosing(spec: &Spec, rhs: &Rhs) -> Option<Obligation> {
        let dag = rhs.joined(spec);
        let stays = dag.ids().zip(spec.staying()).filter_map(|(id, stays)| stays.then_some(id));
        let shared = dag.reachable(stays.chain(dag.ids().skip(spec.dag.len())).chain([rhs.result]));
        let is_private = |id: &NodeId| is_freeze(&dag[*id]) && !shared[id.index()];
        let private: Vec<_> = dag.ids().filter(is_private).map(|id| (id, false)).collect();
        let mut unfolding = Unfolding::new(&dag, spec, Some(&shared), MAX_READS.1);
        let is_used_twice = !private.is_empty() && unfolding.varies[rhs.result.index()];
        unfolding.choices = private;

        unfolding.settle(Side::Target);
        let result = unfolding.of(rhs.result, Side::Target);
        let second_result = is_used_twice.then(|| unfolding.again(rhs.result, Side::Target));
        unfolding.settle(Side::Source);
        let mut seen: Vec<NodeId> = spec.dag.ids().collect();
        for id in spec.condition_nodes().chain([spec.root]) {
            seen[id.index()] = unfolding.of(id, Side::Source);
        }
        let second = second_result.map(|result| (unfolding.again(spec.root, Side::Source), result));
        let chosen = spec.with_dag(Dag::default(), |id| seen[id.index()]);
        let mut obligation = unfolding.finish(&chosen, result, second)?;
        obligation.places[spec.root.index()] = obligation.program.spec.root;
        Some(obligation)
    }

    /// Where the right side is wrong, and the run in which it is.
    pub fn failure<'a>(&'a self, c: &'a Circuit) -> (Failure, Symbolic<'a>) {
        let run = Symbolic::new(c, &self.program);
        let is_refuted = |program: &Program| c.wire(&program.is_refuted(&run.values));
        let wires = |is_wanted: &dyn Fn(NodeId) -> bool| -> Vec<Wire> {
            let own = run.inputs.iter().filter(|(id, _)| is_wanted(*id));
            own.map(|(_, value)| value.bits).collect()
        };
        let chosen = |is_second: bool| wires(&|id| self.choices.contains(&(id, is_second)));
        let failure = Failure {
            first_use: is_refuted(&self.program),
            choices: chosen(false),
            second_use: self.second_use.as_ref().map(|second| (is_refuted(second), chosen(true))),
            crossings: wires(&|id| self.crossings.contains(&id)),
            is_exact: self.is_exact,
        };
        (failure, run)
    }

    /// Looks for an input on which no choice of the left side explains the right side.
    pub fn refute(&self, budget: Budget, effort: &mut Effort) -> Answer<Box<Counterexample>> {
        let c = Circuit::default();
        let (failure, run) = self.failure(&c);
        let hints: Vec<Wire> = run.inputs.iter().map(|(_, value)| value.bits).collect();
        c.refute(&failure, &hints, budget, effort)
            .and_then(|found| self.explain(&run.point(&found)))
    }

    /// Checks by evaluation that `point` is a counterexample, and states it on the original.
    pub fn explain(&self, point: &Point) -> Option<Box<Counterexample>> {
        let values = point.evaluate(&self.program);
        let mut uses = [&self.program].into_iter().chain(&self.second_use);
        let program = uses.find(|program| program.is_refuted(&values))?;
        let mut checks = Check::OF_A_USE.into_iter().zip(program.failures(&values));
        let is_second = !std::ptr::eq(program, &self.program);
        let differs = |&&(copy, original): &&(NodeId, NodeId)| {
            let (copy, first) = (values.value(copy), values.value(self.places[original.index()]));
            (copy.bits, copy.poison) != (first.bits, first.poison)
        };
        let rereads = self.rereads.iter().filter(differs);
        Some(Box::new(Counterexample {
            check: if is_second { Check::Undef } else { checks.find(|(_, fails)| *fails)?.0 },
            point: Point(self.places.iter().map(|&place| *values.value(place)).collect()),
            result: *values.value(program.result),
            rereads: rereads.map(|&(copy, original)| (original, *values.value(copy))).collect(),
        }))
    }
}

/// Whether the left side has a choice that [`Obligation::following`] does not give it.
pub fn has_choices(spec: &Spec) -> bool {
    let is_undef = |node: &Node| node.facts().is_some_and(|facts| facts.maybe_undef);
    spec.dag.nodes().iter().any(|node| is_freeze(node) || is_undef(node))
}

struct Unfolding<'a> {
    dag: &'a Dag,
    left_len: usize,
    varies: Vec<bool>,
    /// Which nodes outlive the rewrite, if the left side is to choose in the others.
    shared: Option<&'a [bool]>,
    reads: Reads<NodeId>,
    /// The first read of each node, and then the further ones. They are no longer in order.
    nodes: Vec<Node>,
    origins: Vec<NodeId>,
    is_read: Vec<bool>,
    choices: Vec<(NodeId, bool)>,
    depth: usize,
}

impl Reader for Unfolding<'_> {
    type Value = NodeId;

    fn reads(&mut self) -> &mut Reads<NodeId> {
        &mut self.reads
    }

    fn variance(&self, node: usize) -> Variance {
        let is_shared = self.shared.is_none_or(|shared| shared[node]);
        match (self.varies[node], &self.dag.nodes()[node].kind) {
            (false, _) => Variance::Settled(if is_shared { Side::Target } else { Side::Source }),
            (true, Kind::Var(_)) => Variance::Input,
            (true, _) => Variance::Varying,
        }
    }

    fn compute(&mut self, index: usize, side: Side) -> NodeId {
        let id = NodeId::new(index);
        let is_free = self.shared.is_none() && index < self.left_len && !self.varies[index];
        self.reads.is_target_cut |= self.depth > MAX_DEPTH;
        if is_free || self.reads.is_target_cut {
            return id;
        }
        self.depth += 1;
        let node = self.dag[id].map_operands(|operand| self.of(operand, side));
        self.depth -= 1;
        if std::mem::replace(&mut self.is_read[index], true) {
            return self.push(node, id);
        }
        self.nodes[index] = node;
        id
    }

    fn either(&mut self, usual: NodeId, other: NodeId) -> NodeId {
        let origin = self.origins[usual.index()];
        let chooser = Node::new(Width::BOOL, Kind::Var(Box::<Facts>::default()));
        let chooser = self.push(chooser, origin);
        self.choices.push((chooser, self.reads.is_second_use()));
        let select = Node::inst(Opcode::Select, self.dag[origin].width, &[chooser, other, usual]);
        self.push(select, origin)
    }

    fn choice_count(&self) -> usize {
        self.choices.len()
    }
}

impl<'a> Unfolding<'a> {
    fn new(dag: &'a Dag, spec: &Spec, shared: Option<&'a [bool]>, room: usize) -> Self {
        Unfolding {
            dag,
            left_len: spec.dag.len(),
            varies: may_be_undef(dag),
            shared,
            reads: Reads::new(dag.len(), room),
            nodes: dag.nodes().to_vec(),
            origins: dag.ids().collect(),
            is_read: vec![false; dag.len()],
            choices: Vec::new(),
            depth: 0,
        }
    }

    fn push(&mut self, node: Node, origin: NodeId) -> NodeId {
        self.nodes.push(node);
        self.origins.push(origin);
        NodeId::new(self.nodes.len() - 1)
    }

    fn of(&mut self, id: NodeId, side: Side) -> NodeId {
        self.read(id.index(), side)
    }

    fn again(&mut self, id: NodeId, side: Side) -> NodeId {
        self.read_again(id.index(), side)
    }

    /// Reads the settled nodes of a side in order, so that no chain of them is followed recursively.
    fn settle(&mut self, side: Side) {
        for id in self.dag.ids() {
            if self.variance(id.index()) == Variance::Settled(side) {
                self.of(id, side);
            }
        }
    }

    /// Sorts the nodes by what they are reads of, which is a topological order again. `second` is
    /// the root and the result of a second use.
    fn finish(
        self,
        spec: &Spec,
        result: NodeId,
        second: Option<(NodeId, NodeId)>,
    ) -> Option<Obligation> {
        let mut order: Vec<usize> = (0..self.nodes.len()).collect();
        order.sort_by_key(|&index| self.origins[index]);
        let mut places = vec![NodeId::new(0); order.len()];
        order.iter().enumerate().for_each(|(place, &index)| places[index] = NodeId::new(place));
        let place = |id: NodeId| places[id.index()];

        let (mut left, mut right) = (Dag::default(), Vec::new());
        for &index in &order {
            let node = self.nodes[index].map_operands(place);
            if self.origins[index].index() < self.left_len {
                left.push(node);
            } else {
                right.push(node);
            }
        }
        let program = |(root, result): (NodeId, NodeId)| {
            let spec = Spec { root: place(root), ..spec.with_dag(left.clone(), place) };
            let program = Program::new(&spec, &Rhs { nodes: right.clone(), result: place(result) });
            if self.shared.is_some() { program.with_bound_choices() } else { program }
        };
        let is_reread = |&index: &usize| self.nodes[index].facts().is_some_and(|f| f.maybe_undef);
        let rereads = (self.dag.len()..order.len()).filter(is_reread);
        (!self.reads.is_target_cut).then(|| Obligation {
            program: program((spec.root, result)),
            second_use: second.map(program),
            choices: self.choices.iter().map(|&(id, is_second)| (place(id), is_second)).collect(),
            crossings: self.reads.crossings.iter().map(|&at| place(self.choices[at].0)).collect(),
            is_exact: !self.reads.is_source_cut,
            places: places[..self.dag.len()].to_vec(),
            rereads: rereads.map(|index| (places[index], self.origins[index])).collect(),
        })
    }
}

/// `rhs` with a `freeze` on each left value that may be undef and that it uses more than once.
/// Gives `None` if there is none.
pub fn freeze_inputs(spec: &Spec, rhs: &Rhs) -> Option<Rhs> {
    let varies = may_be_undef(&spec.dag);
    let unfrozen = rhs.nodes.iter().filter(|node| !is_freeze(node));
    let mut reads: Vec<NodeId> = unfrozen
        .flat_map(Node::operands)
        .copied()
        .filter(|id| varies.get(id.index()) == Some(&true))
        .collect();
    reads.sort_unstable();
    let repeated: Vec<NodeId> =
        reads.chunk_by(|a, b| a == b).filter(|run| run.len() > 1).map(|run| run[0]).collect();
    if repeated.is_empty() {
        return None;
    }
    let left_len = spec.dag.len();
    let moved = |id: NodeId| match repeated.binary_search(&id) {
        Ok(position) => NodeId::new(left_len + position),
        Err(_) if id.index() >= left_len => NodeId::new(id.index() + repeated.len()),
        Err(_) => id,
    };
    let freezes = repeated.iter().map(|&id| Node::inst(Opcode::Freeze, spec.dag[id].width, &[id]));
    let nodes = freezes.chain(rhs.nodes.iter().map(|node| node.map_operands(moved))).collect();
    Some(Rhs { nodes, result: moved(rhs.result) })
}
