//! The shape of a finding: all of it but its constants and widths.

use crate::ir::{Bits, Dag, Facts, Kind, Node, Opcode, Replacement, Width};

/// A hash that findings share if they differ only in constants, widths, the values in their facts,
/// and which of their values have other uses.
pub fn shape(Replacement { spec, rhs }: &Replacement) -> u128 {
    let (both, mut dag) = (rhs.joined(spec), Dag::default());
    let mut ids = Vec::with_capacity(both.len());
    for node in both.nodes() {
        let kind = match node.map_operands(|operand| ids[operand.index()]).kind {
            Kind::Const(_) => Kind::Const(Bits::ZERO),
            Kind::Var(facts) => {
                Kind::Var(Box::new(Facts { non_zero: facts.constrains_bits(), ..Facts::default() }))
            }
            kind => kind,
        };
        let is_seen = |(_, seen): &(_, &Node)| seen.as_constant().is_some() && seen.kind == kind;
        let constant = dag.iter().find(is_seen).map(|(id, _)| id);
        ids.push(constant.unwrap_or_else(|| dag.push(Node::new(Width::BOOL, kind))));
    }
    // One root over both sides lets the canonical form order them together.
    let root =
        dag.inst(Opcode::Sub, Width::BOOL, &[ids[spec.root.index()], ids[rhs.result.index()]]);
    let mut erased = spec.with_dag(dag, |id| ids[id.index()]);
    (erased.root, erased.demanded) = (root, Bits::from(spec.demanded == spec.width().mask()));
    erased.canonical().spec.key()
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
