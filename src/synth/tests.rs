//! Seeded random narrow specs hold the search to what brute force and the unpruned search find.

use super::*;
use crate::ir::{
    Bits, CostModel, Costs, Dag, Facts, Node, NodeId, Op, Opcode, PathCondition, Shape, Width,
};
use crate::prove::{Budget, Verdict, refines};

const NARROW: Width = Width::of(3);

fn random_spec(rng: &mut fastrand::Rng, insts: usize) -> Spec {
    let mut dag = Dag::default();
    for _ in 0..rng.usize(1..=2) {
        dag.var(NARROW, Facts { maybe_poison: rng.u8(..4) == 0, ..Facts::default() });
    }
    let ops: Vec<Op> =
        Op::all().filter(|op| !matches!(op.code, Opcode::BSwap | Opcode::Freeze)).collect();
    let mut root = NodeId::new(0);
    while dag.nodes().iter().filter(|node| node.op().is_some()).count() < insts {
        let op = ops[rng.usize(..ops.len())];
        let (operand, result) = match op.code.shape() {
            Shape::Compare | Shape::Overflow | Shape::Truncate => (NARROW, Width::BOOL),
            Shape::Extend => (Width::BOOL, NARROW),
            _ => (NARROW, NARROW),
        };
        let mut pick = |position: usize| {
            let width =
                if op.code == Opcode::Select && position == 0 { Width::BOOL } else { operand };
            let is_fit = |id: &NodeId| dag[*id].width == width && dag[*id].as_constant().is_none();
            let fitting: Vec<NodeId> = dag.ids().filter(is_fit).collect();
            let value = if position == 0 {
                fitting.last().copied()
            } else {
                rng.choice(fitting).filter(|_| rng.bool())
            };
            value.unwrap_or_else(|| dag.constant(width, Bits::from(rng.u8(..8))))
        };
        let operands: Vec<NodeId> = (0..op.code.arity()).map(&mut pick).collect();
        root = dag.inst(op, result, &operands);
    }
    let truth = dag.ids().find(|&id| dag[id].width == Width::BOOL && id != root);
    let condition =
        truth.map(|value| PathCondition { value, equals: dag.constant(Width::BOOL, Bits::ONE) });
    Spec {
        conditions: condition.into_iter().filter(|_| rng.bool()).collect(),
        ..Spec::new(dag, root)
    }
}

/// The cost of what a complete search finds, after a second proof of it.
fn best_cost(spec: &Spec, options: &Options) -> Option<Option<u32>> {
    let synthesis = synthesize(spec, options);
    let Outcome::Found(rhs) = synthesis.outcome else {
        return synthesis.is_complete.then_some(None);
    };
    assert!(matches!(refines(spec, &rhs, Budget::THOROUGH), Verdict::Valid), "{spec}");
    synthesis.is_complete.then(|| Some(Costs::new(spec, options.cost_model).right(&rhs)))
}

/// Every instruction on the usable nodes of both sides and on every constant.
fn extensions(spec: &Spec, rhs: &Rhs) -> Vec<Rhs> {
    let mut all = Vec::new();
    let widths = [Width::BOOL, NARROW];
    let typings = Opcode::ALL
        .iter()
        .flat_map(|&code| widths.map(|operand| widths.map(|result| (code, operand, result))));
    for (code, operand, result) in typings.flatten().filter(|(code, ..)| *code != Opcode::Freeze) {
        let mut types = vec![operand; code.arity()];
        types[0] = if code == Opcode::Select { Width::BOOL } else { operand };
        if code.check_types(&types, result).is_err() {
            continue;
        }
        let mut partial = vec![(rhs.clone(), Vec::new())];
        for &width in &types {
            let is_usable = |id: &NodeId| {
                *id != spec.root
                    && rhs.node(spec, *id).width == width
                    && rhs.node(spec, *id).as_constant().is_none()
            };
            let nodes: Vec<NodeId> = rhs.joined(spec).ids().filter(is_usable).collect();
            let choices = nodes.iter().map(|&id| Ok(id)).chain((0..1_u8 << width.bits()).map(Err));
            let grow = |(rhs, operands): (Rhs, Vec<NodeId>)| {
                choices.clone().map(move |choice| {
                    let mut rhs = rhs.clone();
                    let id = choice.unwrap_or_else(|value| {
                        rhs.push(spec, Node::constant(width, Bits::from(value)))
                    });
                    (rhs, [&operands[..], &[id]].concat())
                })
            };
            partial = partial.into_iter().flat_map(grow).collect();
        }
        for (mut rhs, operands) in partial {
            rhs.push(spec, Node::inst(code, result, &operands));
            all.push(rhs);
        }
    }
    all
}

#[test]
fn brute_force_finds_no_cheaper_instruction() {
    let mut rng = fastrand::Rng::with_seed(1);
    let options = Options { max_insts: 1, ..Options::default() };
    let mut finds = 0;
    for _ in 0..150 {
        let spec = random_spec(&mut rng, 3);
        let (costs, found) =
            (Costs::new(&spec, options.cost_model), best_cost(&spec, &options).unwrap());
        let is_valid = |rhs: &Rhs| matches!(refines(&spec, rhs, Budget::THOROUGH), Verdict::Valid);
        let is_dead =
            || [Bits::ZERO, Bits::ONE].iter().all(|&value| is_valid(&Rhs::constant(&spec, value)));
        let is_better = |rhs: &Rhs| {
            rhs.node(&spec, rhs.result).width == spec.width()
                && costs.right(rhs) < found.unwrap_or(costs.left())
                && is_valid(rhs)
        };
        let better = extensions(&spec, &Rhs::existing(spec.root)).into_iter().find(is_better);
        assert!(better.is_none() || is_dead(), "{spec}{better:?}");
        finds += usize::from(found.is_some());
    }
    assert!(finds > 40, "{finds}");
}

/// A left side of two instructions is its own answer, so the search must find one as cheap.
#[test]
fn every_program_of_two_instructions_is_matched() {
    let mut rng = fastrand::Rng::with_seed(2);
    let options =
        Options { ignore_cost: true, from_inputs: true, exploit_ub: false, ..Options::default() };
    for _ in 0..600 {
        let spec = Spec { conditions: Vec::new(), ..random_spec(&mut rng, 2) };
        let found = best_cost(&spec, &options).unwrap();
        // A division that the left side does not need would always run on the right.
        let divides =
            spec.dag.nodes().iter().any(|node| node.op().is_some_and(|op| op.code.is_division()));
        assert!(
            found.map_or(divides, |cost| cost <= Costs::new(&spec, options.cost_model).left()),
            "{spec}{found:?}"
        );
    }
}

#[test]
fn pruning_loses_no_answer() {
    let mut rng = fastrand::Rng::with_seed(3);
    let pruned = Options { cost_model: CostModel::Size, ..Options::default() };
    let unpruned = Options { disabled: Technique::PRUNINGS.to_vec(), ..pruned.clone() };
    let mut finished = 0;
    for _ in 0..100 {
        let spec = random_spec(&mut rng, 3);
        if let (Some(on), Some(off)) = (best_cost(&spec, &pruned), best_cost(&spec, &unpruned)) {
            assert_eq!(on, off, "{spec}");
            finished += 1;
        }
    }
    assert!(finished >= 90, "{finished}");
}

#[test]
fn a_search_repeats_exactly() {
    let text = "%x:i32 = var\n%y:i32 = var\n%o = or %x, %y\n%d = xor %x, %y\n%t = shl %o, 1\n%r = sub %t, %d\ninfer %r";
    let spec = crate::ir::Item::from_text(text).spec;
    let run = || synthesize(&spec, &Options::default());
    let (first, second) = (run(), std::thread::scope(|scope| scope.spawn(run).join().unwrap()));
    assert!(matches!(first.outcome, Outcome::Found(_)) && first.effort.solver_calls > 0);
    assert_eq!((&first.outcome, first.effort), (&second.outcome, second.effort));
    assert_eq!(first.effort, run().effort);
}

#[test]
fn a_spent_budget_is_not_a_complete_search() {
    let spec =
        crate::ir::Item::from_text("%x:i32 = var\n%y:i32 = var\n%r = udiv %x, %y\ninfer %r").spec;
    assert_eq!(
        synthesize(&spec, &Options { work: 1, ..Options::default() }).outcome,
        Outcome::OutOfBudget
    );
}

fn staged(max_insts: usize, stages: u64) -> Options {
    const STAGE: u64 = 2_000;
    let (work, quick_work) = (stages * STAGE, Some(STAGE));
    Options { max_insts, work, quick_work, is_patient: false, ..Options::default() }
}

#[test]
fn more_effort_finds_no_less_and_is_charged_no_more() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut gains = [0; 3];
    for _ in 0..150 {
        let spec = random_spec(&mut rng, 4);
        let costs = Costs::new(&spec, CostModel::Speed);
        let runs = [staged(1, 1), staged(2, 1), staged(2, 2), staged(3, 3)].map(|options| {
            let Synthesis { outcome, quick_work, .. } = synthesize(&spec, &options);
            (
                if let Outcome::Found(rhs) = outcome { costs.right(&rhs) } else { u32::MAX },
                quick_work,
            )
        });
        assert!(runs.is_sorted_by(|less, more| less.0 >= more.0), "{spec}{runs:?}");
        assert!(runs[2..].iter().all(|run| run.1 == runs[1].1), "{spec}{runs:?}");
        (0..3).for_each(|step| gains[step] += usize::from(runs[step + 1].0 < runs[step].0));
    }
    assert!(gains[0] > 0 && gains[1] + gains[2] > 0, "{gains:?}");
}

#[test]
fn single_inputs_refute_only_what_the_prover_would() {
    let mut rng = fastrand::Rng::with_seed(5);
    let screened = Options { max_insts: 0, ..Options::default() };
    let proved = Options { disabled: vec![Technique::Tests], ..screened.clone() };
    for _ in 0..500 {
        let spec = random_spec(&mut rng, 3);
        assert_eq!(best_cost(&spec, &screened), best_cost(&spec, &proved), "{spec}");
    }
}

#[test]
fn a_patient_search_gives_its_last_proof_longer() {
    let text =
        "%x:i32 = var\n%y:i32 = var\n%o = or %x, %y\n%a = and %x, %y\n%r = add %o, %a\ninfer %r";
    let spec = crate::ir::Item::from_text(text).spec;
    let finds = |proof_work, is_patient| {
        let options = Options { max_insts: 1, proof_work, is_patient, ..Options::default() };
        matches!(synthesize(&spec, &options).outcome, Outcome::Found(_))
    };
    let enough = (0..24).map(|power| 1 << power).find(|&work| finds(work, false)).unwrap();
    assert!(enough > 1 && finds(enough / 2, true), "{enough}");
}
