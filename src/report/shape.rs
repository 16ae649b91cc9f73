//! The shape of a finding: all of it but its constants, widths and ways of saying the same.

use crate::ir::{
    Bits, BlockCondition, Dag, Facts, Kind, Node, NodeId, Opcode, PathCondition, Predicate,
    Replacement, Rhs, Width,
};
use crate::shrink::prune;

/// A hash that findings share if they differ only in constants, widths, flags, the order of
/// operands, the values in their facts, which of their values have other uses, and whether a
/// condition is true or its opposite false.
pub fn shape(Replacement { spec, rhs }: &Replacement) -> u128 {
    let (both, mut dag) = (rhs.joined(spec), Dag::default());
    let constant = dag.constant(Width::BOOL, Bits::ZERO);
    let mut ids = Vec::with_capacity(both.len());
    for node in both.nodes() {
        let kind = match node.map_operands(|operand| ids[operand.index()]).kind {
            Kind::Const(_) => None,
            Kind::Var(facts) => {
                let facts = Facts { non_zero: facts.constrains_bits(), ..Facts::default() };
                Some(Kind::Var(Box::new(facts)))
            }
            Kind::Inst(op, operands) => Some(plain(op.code, &operands, constant)),
            kind => Some(kind),
        };
        ids.push(kind.map_or(constant, |kind| dag.push(Node::new(Width::BOOL, kind))));
    }
    let mut holding = |&PathCondition { value, equals }: &PathCondition| {
        let is_false = both[equals].as_constant() == Some(Bits::ZERO);
        let order = both[value].op().and_then(|op| Predicate::of(op.code));
        let value = match order.filter(|_| is_false) {
            Some(order) => {
                let (code, exchanged) = order.inverse(false).opcode();
                let mut operands = [0, 1].map(|at| ids[both[value].operands()[at].index()]);
                operands.rotate_left(exchanged.into());
                dag.push(Node::new(Width::BOOL, plain(code, &operands, constant)))
            }
            None => ids[value.index()],
        };
        PathCondition { value, equals: constant }
    };
    let conditions = spec.conditions.iter().map(&mut holding).collect();
    let on_edge = |it: &BlockCondition| BlockCondition {
        block: ids[it.block.index()],
        edge: it.edge,
        condition: holding(&it.condition),
    };
    let block_conditions = spec.block_conditions.iter().map(on_edge).collect();
    // To demand the low bits is to truncate.
    let is_whole = spec.demanded == spec.width().mask();
    let is_low = !is_whole && (spec.demanded + Bits::ONE).is_power_of_two();
    let sides = [spec.root, rhs.result].map(|id| match is_low {
        true => dag.inst(Opcode::Trunc, Width::BOOL, &[ids[id.index()]]),
        false => ids[id.index()],
    });
    // One root over both sides lets the canonical form order them together.
    let root = dag.inst(Opcode::Sub, Width::BOOL, &sides);
    let mut erased = spec.with_dag(dag, |id| ids[id.index()]);
    (erased.root, erased.conditions, erased.block_conditions) =
        (root, conditions, block_conditions);
    erased.demanded = Bits::from(is_whole || is_low);
    let erased = prune(&Replacement { spec: erased, rhs: Rhs::existing(root) });
    erased.spec.canonical().spec.key()
}

/// An instruction with no flags. Against some constant, `<=` is `<` and `-` is `+`.
fn plain(code: Opcode, operands: &[NodeId], constant: NodeId) -> Kind {
    let code = match code {
        Opcode::Ule if operands.contains(&constant) => Opcode::Ult,
        Opcode::Sle if operands.contains(&constant) => Opcode::Slt,
        Opcode::Sub if operands[1] == constant => Opcode::Add,
        _ => code,
    };
    Node::inst(code, Width::BOOL, operands).kind
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shrink::tests::replacement;

    #[test]
    fn only_constants_widths_and_order_are_ignored() {
        let of = |width: u32, first: &str, second: &str, result: &str| {
            shape(&replacement(&format!(
                "%x:i{width} = var\n%y:i{width} = var\n%t = {first}\n%r = {second}\ncand %r {result}"
            )))
        };
        let first = of(8, "and %x, 3", "or %t, %y", "%y");
        assert_eq!(first, of(64, "and 255, %y", "or %x, %t", "%x"));
        assert_ne!(first, of(8, "and %x, 3", "or %t, %y", "%x"));
        assert_ne!(first, of(8, "and %x, 3", "xor %t, %y", "%y"));
        assert_ne!(first, of(8, "and %x, %y", "or %t, %y", "%y"));
    }
}
