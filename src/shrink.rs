//! Shrinking a finding to the instructions, flags, facts and conditions that it needs.
//!
//! Each step makes the left side more general, and is kept only if the right side is proved again
//! and still gains. So the result is valid, and the finding is an instance of it.

use crate::ir::{
    Bits, CostModel, Costs, Dag, Facts, Flags, Kind, Node, NodeId, Opcode, Replacement, Rhs, Spec,
};
use crate::prove::{self, Answer, Budget, Effort, Goal, Verdict};
use crate::semantics::{Program, is_freeze, may_be_undef};

/// The work for proving a finding as it stands: some four seconds.
const FIRST_PROOF: Budget = Budget::of(20_000_000);
/// The work for one step, and for all of a finding's. A step that is undecided is not taken.
const STEP: Budget = Budget::of(1_000_000);
const ALL_STEPS_WORK: u64 = 10_000_000;

/// What one rewrite saves. A constant in place of a value counts for something even where no
/// instruction dies.
pub fn benefit(Replacement { spec, rhs }: &Replacement, model: CostModel) -> u32 {
    let costs = Costs::new(spec, model);
    let is_constant = rhs.node(spec, rhs.result).as_constant().is_some();
    costs.left().saturating_sub(costs.right(rhs)).max(is_constant.into())
}

/// The finding without the values that neither side reads. Values that outlive the rewrite,
/// for whatever reason, are marked as external.
pub fn trim(finding: &Replacement) -> Replacement {
    let Replacement { mut spec, rhs } = finding.clone();
    let (stays, dag) = (spec.staying(), rhs.joined(&spec));
    let is_read = dag.reachable([spec.root, rhs.result]);
    let leaves = |id: &NodeId| *id == spec.root || stays.get(id.index()) != Some(&true);
    let users = dag.ids().filter(|id| is_read[id.index()]).filter(leaves);
    let read: Vec<NodeId> =
        users.flat_map(|id| dag[id].operands()).copied().chain([rhs.result]).collect();
    for id in read.into_iter().filter(|id| stays.get(id.index()) == Some(&true)) {
        spec.dag[id].external = true;
    }
    for id in spec.dag.ids() {
        let node = &mut spec.dag[id];
        node.external &= is_read[id.index()] && id != spec.root && !node.operands().is_empty();
        node.unavailable = false;
    }
    spec.from_use = false;
    prune(&Replacement { spec, rhs })
}

/// The same, as if only the root used the values that it is made of.
pub fn without_other_uses(finding: &Replacement) -> Replacement {
    let mut alone = finding.clone();
    let is_below_root = alone.spec.dag.reachable([alone.spec.root]);
    alone.spec.dag.ids().for_each(|id| alone.spec.dag[id].external &= !is_below_root[id.index()]);
    alone
}

/// Shrinks a finding that [`trim`] gave. `None` if it cannot be proved, or is about dead code.
pub fn shrink(finding: &Replacement, model: CostModel) -> Option<Replacement> {
    let Replacement { spec, rhs } = finding;
    let effort = &mut Effort::default();
    let runs = prove::find_input(&Program::of_spec(spec), Goal::Defined, FIRST_PROOF, effort);
    if matches!(runs, Answer::Unsat)
        || !matches!(prove::refines_any_choice(spec, rhs, FIRST_PROOF, effort), Verdict::Valid)
    {
        return None;
    }
    let least_benefit = benefit(finding, model).min(1);
    let mut shrinker =
        Shrinker { finding: finding.clone(), model, least_benefit, effort: Effort::default() };
    shrinker.run();
    let Replacement { spec, rhs } = prune(&shrinker.finding);
    let canonical = spec.canonical();
    Some(Replacement { rhs: canonical.adopt(&rhs, &spec), spec: canonical.spec })
}

struct Shrinker {
    /// Its nodes keep their ids throughout; those that nothing reads are pruned at the end.
    finding: Replacement,
    model: CostModel,
    least_benefit: u32,
    effort: Effort,
}

impl Shrinker {
    fn run(&mut self) {
        self.attempt(&|spec| spec.demanded = spec.width().mask());
        while self.peel() {}
        self.drop_context();
        let flagged = self.finding.clone();
        self.drop_flags();
        // A flag on a value that the right side reuses may have been all that needed some context.
        if self.finding != flagged {
            self.drop_context();
        }
        let inputs = self.read(|node| node.facts().is_some());
        let allowances: [fn(&mut Facts); 2] =
            [|facts| facts.maybe_poison = true, |facts| facts.maybe_undef = true];
        let allowances: Vec<_> =
            allowances.iter().flat_map(|allow| inputs.iter().map(move |&id| (id, allow))).collect();
        self.each(&allowances, &|spec, &(id, allow)| edit_facts(spec, id, allow));
    }

    /// Takes off an instruction that both sides end with, if what is under it holds by itself.
    fn peel(&mut self) -> bool {
        let Replacement { spec, rhs } = &self.finding;
        let (old, new) = (&spec.dag[spec.root], rhs.node(spec, rhs.result));
        let code = |node: &Node| node.op().map(|op| op.code);
        let differs = |(a, b): &(&NodeId, &NodeId)| {
            let constants = [**a, **b].map(|id| rhs.node(spec, id).as_constant());
            a != b && (constants[0].is_none() || constants[0] != constants[1])
        };
        let pairs: Vec<_> = old.operands().iter().zip(new.operands()).filter(differs).collect();
        let [(&root, &result)] = pairs[..] else { return false };
        let width = spec.dag[root].width;
        if code(old).is_none()
            || code(old) != code(new)
            || width != rhs.node(spec, result).width
            || spec.dag[root].operands().is_empty()
            || spec.dag[root].external
        {
            return false;
        }
        let spec = Spec { root, demanded: width.mask(), ..spec.clone() };
        self.adopt(Replacement { spec, rhs: Rhs { result, ..rhs.clone() } })
    }

    /// Conditions go before facts, which say the same more briefly where either would do.
    fn drop_context(&mut self) {
        let Spec { conditions, block_conditions, .. } = self.finding.spec.clone();
        self.each(&block_conditions, &|spec, gone| {
            spec.block_conditions.retain(|kept| kept != gone)
        });
        self.each(&conditions, &|spec, gone| spec.conditions.retain(|kept| kept != gone));

        let forgetful: [fn(&mut Facts); 5] = [
            |facts| facts.sign_bits = 0,
            |facts| facts.power_of_two = false,
            |facts| facts.range = None,
            |facts| (facts.known_zero, facts.known_one) = (Bits::ZERO, Bits::ZERO),
            |facts| facts.non_zero = false,
        ];
        let inputs = self.read(|node| node.facts().is_some());
        let facts: Vec<_> =
            inputs.iter().flat_map(|&id| forgetful.map(|forget| (id, forget))).collect();
        self.each(&facts, &|spec, &(id, forget)| edit_facts(spec, id, forget));

        for id in self.read(|node| !node.operands().is_empty()).into_iter().rev() {
            if id != self.finding.spec.root && is_read(&self.finding)[id.index()] {
                self.attempt(&|spec| cut(spec, id));
            }
        }
    }

    fn drop_flags(&mut self) {
        let flags = [
            Flags::NSW,
            Flags::NUW,
            Flags::EXACT | Flags::DISJOINT | Flags::NNEG | Flags::SAMESIGN | Flags::POISON,
        ];
        let flags: Vec<_> = self
            .read(|node| node.op().is_some())
            .iter()
            .flat_map(|&id| flags.map(|flag| (id, flag)))
            .collect();
        self.each(&flags, &|spec, &(id, flag)| {
            if let Kind::Inst(op, _) = &mut spec.dag[id].kind {
                op.flags = op.flags.without(flag);
            }
        });
    }

    /// The left nodes of some kind that are still read.
    fn read(&self, wanted: impl Fn(&Node) -> bool) -> Vec<NodeId> {
        let (is_read, dag) = (is_read(&self.finding), &self.finding.spec.dag);
        dag.ids().filter(|&id| is_read[id.index()] && wanted(&dag[id])).collect()
    }

    /// Applies `edit` to as many of `parts` as it can, trying all at once and then by halves.
    fn each<T>(&mut self, parts: &[T], edit: &impl Fn(&mut Spec, &T)) {
        let changes = |part: &&T| {
            let mut spec = self.finding.spec.clone();
            edit(&mut spec, part);
            spec != self.finding.spec
        };
        let parts: Vec<&T> = parts.iter().filter(changes).collect();
        let mut pending = vec![&parts[..]];
        while let Some(some) = pending.pop() {
            if !self.attempt(&|spec| some.iter().for_each(|part| edit(spec, part)))
                && some.len() > 1
            {
                let (first, second) = some.split_at(some.len() / 2);
                pending.extend([second, first]);
            }
        }
    }

    /// Makes an edit if the finding holds with it.
    fn attempt(&mut self, edit: &dyn Fn(&mut Spec)) -> bool {
        let mut edited = self.finding.clone();
        edit(&mut edited.spec);
        edited == self.finding || self.adopt(edited)
    }

    fn adopt(&mut self, edited: Replacement) -> bool {
        let pruned = prune(&edited);
        let holds = self.effort.work < ALL_STEPS_WORK
            && benefit(&pruned, self.model) >= self.least_benefit
            && matches!(
                prove::refines_any_choice(&pruned.spec, &pruned.rhs, STEP, &mut self.effort),
                Verdict::Valid
            );
        if holds {
            self.finding = edited;
        }
        holds
    }
}

fn edit_facts(spec: &mut Spec, id: NodeId, edit: impl FnOnce(&mut Facts)) {
    if let Kind::Var(facts) = &mut spec.dag[id].kind {
        edit(facts);
    }
}

/// Makes the value `id` an input, which may be poison or undef if the value could be.
fn cut(spec: &mut Spec, id: NodeId) {
    let mut may_be_poison: Vec<bool> = Vec::new();
    for node in spec.dag.nodes() {
        let is_partial = |code: Opcode| code.is_shift() || code.is_division();
        let makes = node.op().is_some_and(|op| !op.flags.is_empty() || is_partial(op.code));
        let inherits =
            !is_freeze(node) && node.operands().iter().any(|id| may_be_poison[id.index()]);
        may_be_poison
            .push(makes || inherits || node.facts().is_some_and(|facts| facts.maybe_poison));
    }
    let (maybe_poison, maybe_undef) =
        (may_be_poison[id.index()], may_be_undef(&spec.dag)[id.index()]);
    let facts = Facts { maybe_poison, maybe_undef, ..Facts::default() };
    spec.dag[id] = Node::new(spec.dag[id].width, Kind::Var(Box::new(facts)));
}

/// For each node of both sides, whether the root, the result or a condition reads it.
fn is_read(Replacement { spec, rhs }: &Replacement) -> Vec<bool> {
    rhs.joined(spec).reachable(spec.condition_nodes().chain([spec.root, rhs.result]))
}

/// The finding without the nodes that nothing reads.
pub fn prune(finding: &Replacement) -> Replacement {
    let Replacement { spec, rhs } = finding;
    let (is_read, mut dag, mut nodes) = (is_read(finding), Dag::default(), Vec::new());
    let mut ids = vec![spec.root; is_read.len()];
    for (id, node) in rhs.joined(spec).iter().filter(|(id, _)| is_read[id.index()]) {
        let node = node.map_operands(|operand| ids[operand.index()]);
        ids[id.index()] = NodeId::new(dag.len() + nodes.len());
        if id.index() < spec.dag.len() {
            dag.push(node);
        } else {
            nodes.push(node);
        }
    }
    let rhs = Rhs { nodes, result: ids[rhs.result.index()] };
    Replacement { spec: spec.with_dag(dag, |id| ids[id.index()]), rhs }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::emit::Formula;
    use crate::ir::Item;

    pub fn replacement(text: &str) -> Replacement {
        let Item { spec, rhs, .. } = Item::from_text(text);
        Replacement { spec, rhs: rhs.unwrap() }
    }

    fn shrunk(text: &str) -> Option<Replacement> {
        shrink(&trim(&replacement(text)), CostModel::Speed)
    }

    #[test]
    fn only_what_is_needed_stays() {
        let finding = shrunk(
            "%a:i32 = var (nonZero)
             %b:i32 = var (knownBits=0xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx)
             %spare = xor %a, %b (hasExternalUses)
             %x = mulnsw %a, %b
             %needless = ult %a, 1000
             pc %needless 1
             %small = ult %x, 8
             pc %small 1
             %sum = addnuw %x, 8
             %r = and %sum, 7
             cand %r %x (demandedBits=00000000000000000000000011111111)",
        );
        let Formula { before, after, given } = Formula::new(&finding.unwrap());
        assert_eq!([before, after], ["(x + 8) & 7", "x"]);
        assert_eq!(given, ["x <u 8"]);
    }

    #[test]
    fn a_needed_flag_fact_and_definedness_stay() {
        let finding = shrunk(
            "%x:i8 = var (range=[1,9)) (signBits=2)
             %y:i8 = var
             %c:i1 = var
             %sum = addnw %y, %x
             %grew = slt %y, %sum
             %d:i1 = var
             %r = select %c, %d, 0
             %both = and %r, %grew
             infer %both
             %new = and %c, %d
             result %new",
        );
        let text = finding.unwrap().to_string();
        assert!(
            text.contains("addnsw") && text.contains("range=[1,9)") && !text.contains("signBits"),
            "{text}"
        );
        assert_eq!(
            (text.matches("= var").count(), text.matches("maybePoison").count()),
            (4, 3),
            "{text}"
        );
    }

    #[test]
    fn a_fact_goes_with_the_flag_that_needed_it() {
        let finding = shrunk(
            "%x:i8 = var (nonNegative)
             %c:i1 = var
             %less = ultsamesign %x, 17
             %r = select %c, %less, 0
             infer %r
             %new = and %c, %less
             result %new",
        );
        // The formula names its inputs as they come, so the compared one is its second.
        assert_eq!(Formula::new(&finding.unwrap()).given, ["y is not poison"]);
    }

    #[test]
    fn what_both_sides_end_with_goes() {
        let finding = shrunk(
            "%x:i8 = var\n%a = or %x, 1\n%b = or %a, 2\n%r = mul %b, 5\ninfer %r
             %c = or %x, 3\n%new = mul %c, 5\nresult %new",
        );
        assert_eq!(Formula::new(&finding.unwrap()).to_string(), "(x | 1) | 2 => x | 3");
    }

    #[test]
    fn wrong_and_dead_findings_are_dropped() {
        assert!(shrunk("%x:i8 = var\n%r = add %x, 1\ncand %r %x").is_none());
        assert!(shrunk("%x:i8 = var\npc %x 1\npc %x 2\n%r = add %x, 1\ncand %r %x").is_none());
    }
}
