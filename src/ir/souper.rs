//! Lowering a spec to the language that Souper itself reads.
//!
//! Newer operations are spelled out with older ones, and newer flags and marks are dropped. So
//! the lowered root has the original's value wherever that is not poison. An operation
//! that is listed after `freeze` has no such spelling, and becomes an input.

use super::{Bits, Dag, Facts, Flags, Kind, Node, NodeId, Op, Opcode, Spec, Width};

impl Spec {
    /// This spec with only the operations, flags and annotations that Souper knows, and without
    /// the values that are merely on offer for reuse.
    pub fn for_souper(&self) -> Spec {
        let used = self.dag.reachable(self.condition_nodes().chain([self.root]));
        let mut dag = Dag::with_capacity(self.dag.len());
        let mut ids = vec![self.root; self.dag.len()];
        for (id, node) in self.dag.iter().filter(|(id, _)| used[id.index()]) {
            let lowered = lower(&mut dag, node.map_operands(|operand| ids[operand.index()]));
            dag[lowered].external = node.external && !node.operands().is_empty();
            ids[id.index()] = lowered;
        }
        self.with_dag(dag, |id| ids[id.index()])
    }
}

fn lower(dag: &mut Dag, node: Node) -> NodeId {
    match node.kind {
        Kind::Inst(op, operands) => lower_instruction(dag, op, node.width, &operands),
        Kind::Var(mut facts) => {
            (facts.maybe_poison, facts.maybe_undef) = (false, false);
            dag.var(node.width, *facts)
        }
        kind => dag.push(Node::new(node.width, kind)),
    }
}

fn lower_instruction(dag: &mut Dag, op: Op, width: Width, operands: &[NodeId]) -> NodeId {
    use Opcode::*;
    let (a, b) = (operands[0], operands[operands.len() - 1]);
    let choose = |dag: &mut Dag, test: Opcode, compared: [NodeId; 2], [yes, no]: [NodeId; 2]| {
        let condition = dag.inst(test, Width::BOOL, &compared);
        dag.inst(Select, width, &[condition, yes, no])
    };
    match op.code {
        UMin => choose(dag, Ult, [a, b], [a, b]),
        UMax => choose(dag, Ult, [a, b], [b, a]),
        SMin => choose(dag, Slt, [a, b], [a, b]),
        SMax => choose(dag, Slt, [a, b], [b, a]),
        Abs => {
            let zero = dag.constant(width, Bits::ZERO);
            let flags = if op.flags.is_empty() { Flags::NONE } else { Flags::NSW };
            let negated = dag.inst(Op::new(Sub, flags), width, &[zero, a]);
            choose(dag, Slt, [a, zero], [negated, a])
        }
        UCmp | SCmp => {
            let less = if op.code == UCmp { Ult } else { Slt };
            let [above, below] = [[b, a], [a, b]].map(|compared| {
                let truth = dag.inst(less, Width::BOOL, &compared);
                dag.inst(ZExt, width, &[truth])
            });
            dag.inst(Sub, width, &[above, below])
        }
        UShlSat | SShlSat => {
            let (back, limit) = if op.code == UShlSat {
                (LShr, dag.constant(width, width.mask()))
            } else {
                let [zero, least, most] = [Bits::ZERO, width.sign_bit(), !width.sign_bit()]
                    .map(|value| dag.constant(width, value));
                (AShr, choose(dag, Slt, [a, zero], [least, most]))
            };
            let shifted = dag.inst(Shl, width, operands);
            let restored = dag.inst(back, width, &[shifted, b]);
            choose(dag, Eq, [restored, a], [shifted, limit])
        }
        Add | Sub | Mul | Shl | LShr | AShr | UDiv | SDiv => dag.inst(op, width, operands),
        code if code > Freeze => dag.var(width, Facts::default()),
        code => dag.inst(code, width, operands),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Item, Shape};
    use crate::prove::Point;
    use crate::semantics::{Program, Value};

    const NEWER: [&str; 9] =
        ["min", "max", "abs", "cmp", "shl.sat", "disjoint", "nneg", "samesign", "poison"];

    /// The operation on 3-bit inputs, if it has such a typing.
    fn spec_of(op: Op) -> Option<Spec> {
        let mut widths = vec![Width::of(3); op.code.arity()];
        if op.code.shape() == Shape::Select {
            widths[0] = Width::BOOL;
        }
        let fits = |result: &Width| op.code.check_types(&widths, *result).is_ok();
        let result = (1..=4).map(Width::of).find(fits)?;
        let mut dag = Dag::default();
        let inputs: Vec<_> = widths.iter().map(|&width| dag.var(width, Facts::default())).collect();
        let root = dag.inst(op, result, &inputs);
        Some(Spec::new(dag, root))
    }

    fn evaluate(spec: &Spec, inputs: u32) -> Value<Bits> {
        let program = Program::of_spec(spec);
        let mut point = Point::zeros(&program);
        for (position, id) in program.inputs().enumerate() {
            point.0[id.index()].bits =
                Bits::from(inputs >> (3 * position)) & spec.dag[id].width.mask();
        }
        *point.evaluate(&program).value(spec.root)
    }

    #[test]
    fn every_operation_keeps_its_value() {
        for spec in Op::all().filter(|op| op.code <= Opcode::Freeze).filter_map(spec_of) {
            let lowered = spec.for_souper();
            let text = lowered.to_string();
            assert!(!NEWER.iter().any(|word| text.contains(word)), "{text}");
            assert!(!text.contains("truncn"), "{text}");
            for inputs in 0..1 << 9 {
                let (old, new) = (evaluate(&spec, inputs), evaluate(&lowered, inputs));
                assert!(old.poison || (!new.poison && old.bits == new.bits), "{spec}on {inputs:o}");
            }
        }
    }

    #[test]
    fn newer_marks_and_spare_values_go() {
        let item = Item::from_text(
            "%x:i8 = var (nonZero) (maybePoison) (maybeUndef) (unavailable)
             %spare = add %x, 1 (hasExternalUses)
             %y = ordisjoint %x, 2 (hasExternalUses) (unavailable)
             %z = mulnsw %y, %y
             infer %z",
        );
        let expected = "%0:i8 = var (nonZero)\n%1:i8 = or %0, 2:i8 (hasExternalUses)\n\
                        %2:i8 = mulnsw %1, %1\ninfer %2\n";
        assert_eq!(item.spec.for_souper().to_string(), expected);
    }
}
