//! The stored form of specs and right sides: binary, and exact down to the ids of nodes.
//!
//! Whatever the bytes, what is decoded is well typed and refers only to earlier nodes.

use smallvec::SmallVec;

use super::wire::{Put, Reader};
use crate::ir::{
    Bits, BlockCondition, Dag, Facts, Flags, Kind, Node, NodeId, Op, Opcode, Operands,
    PathCondition, Rhs, Spec, Width,
};

/// The first byte of a stored spec.
const FORMAT: u8 = 1;

const VAR: u8 = 0;
const BLOCK: u8 = 1;
const CONST: u8 = 2;
const INST: u8 = 3;
const PHI: u8 = 4;
/// A part of a sketch. It is never read back, since a sketch answers nothing.
const OPEN: u8 = 5;

/// Appends a spec.
pub fn put_spec(bytes: &mut Vec<u8>, spec: &Spec) {
    bytes.push(FORMAT);
    put_nodes(bytes, spec.dag.nodes());
    put_ids(bytes, &[spec.root]);
    bytes.put_number(spec.conditions.len() as u64);
    for condition in &spec.conditions {
        put_ids(bytes, &condition.nodes());
    }
    bytes.put_number(spec.block_conditions.len() as u64);
    for on_edge in &spec.block_conditions {
        put_ids(bytes, &[on_edge.block]);
        bytes.put_number(on_edge.edge.into());
        put_ids(bytes, &on_edge.condition.nodes());
    }
    // Mostly every bit is demanded, and zero is the shortest number.
    put_bits(bytes, &(spec.demanded ^ spec.width().mask()), spec.width());
    bytes.push(spec.from_use.into());
}

/// Appends a right side.
pub fn put_rhs(bytes: &mut Vec<u8>, rhs: &Rhs) {
    put_nodes(bytes, &rhs.nodes);
    put_ids(bytes, &[rhs.result]);
}

/// Reads what [`put_spec`] wrote.
pub fn read_spec(reader: &mut Reader) -> Option<Spec> {
    (reader.read::<u8>()? == FORMAT).then_some(())?;
    let dag = read_nodes(reader, Dag::default())?;
    let root = read_id(reader, &dag)?;
    let conditions = reader.list(|reader| read_condition(reader, &dag))?;
    let block_conditions =
        reader.list(|reader| {
            let (block, edge) = (read_id(reader, &dag)?, reader.read()?);
            let condition = read_condition(reader, &dag)?;
            matches!(dag[block].kind, Kind::Block(edges) if edge < edges)
                .then_some(BlockCondition { block, edge, condition })
        })?;
    let demanded = read_bits(reader, dag[root].width)? ^ dag[root].width.mask();
    Some(Spec {
        dag,
        root,
        conditions,
        block_conditions,
        demanded,
        from_use: reader.read::<u8>()? != 0,
    })
}

/// Reads what [`put_rhs`] wrote, as a right side of `spec`.
pub fn read_rhs(reader: &mut Reader, spec: &Spec) -> Option<Rhs> {
    let joined = read_nodes(reader, spec.dag.clone())?;
    let result = read_id(reader, &joined)?;
    (joined[result].width == spec.width())
        .then(|| Rhs { nodes: joined.nodes()[spec.dag.len()..].to_vec(), result })
}

fn put_nodes(bytes: &mut Vec<u8>, nodes: &[Node]) {
    bytes.put_number(nodes.len() as u64);
    for node in nodes {
        let mut start = |tag: u8| {
            bytes.push(tag << 2 | pack([node.external, node.unavailable]));
            bytes.put_number(node.width.bits().into());
        };
        match &node.kind {
            Kind::Var(facts) => {
                start(VAR);
                put_facts(bytes, facts, node.width);
            }
            Kind::Block(edges) => {
                start(BLOCK);
                bytes.put_number((*edges).into());
            }
            Kind::Const(value) => {
                start(CONST);
                put_bits(bytes, value, node.width);
            }
            Kind::Inst(op, _) => {
                start(INST);
                bytes.extend([op.code as u8, op.flags.bits() as u8]);
            }
            Kind::Phi(_) => start(PHI),
            Kind::ReservedConst | Kind::Hole => start(OPEN),
        }
        put_ids(bytes, node.operands());
    }
}

/// Reads nodes onto the end of `dag`.
fn read_nodes(reader: &mut Reader, mut dag: Dag) -> Option<Dag> {
    for _ in 0..reader.read::<usize>()? {
        let (head, width) = (reader.read::<u8>()?, Width::new(reader.read()?)?);
        let kind = match head >> 2 {
            VAR => Kind::Var(Box::new(read_facts(reader, width)?)),
            BLOCK => Kind::Block(reader.read().filter(|&edges| edges > 0)?),
            CONST => Kind::Const(read_bits(reader, width)?),
            INST => read_inst(reader, &dag, width)?,
            PHI => read_phi(reader, &dag, width)?,
            _ => return None,
        };
        let [external, unavailable] = unpack(head);
        dag.push(Node { width, kind, external, unavailable });
    }
    Some(dag)
}

fn read_inst(reader: &mut Reader, dag: &Dag, width: Width) -> Option<Kind> {
    let [code, flags]: [u8; 2] = reader.read()?;
    let code = *Opcode::ALL.get(usize::from(code))?;
    let allowed = [Flags::NONE, code.allowed_flags(), Flags::NSW, Flags::NUW];
    let flags = allowed
        .into_iter()
        .find(|&set| set.bits() as u8 == flags && code.allowed_flags().contains(set))?;
    let operands: Operands =
        (0..code.arity()).map(|_| read_id(reader, dag)).collect::<Option<_>>()?;
    let widths: SmallVec<[Width; 4]> = operands.iter().map(|&id| dag[id].width).collect();
    code.check_types(&widths, width).ok()?;
    Some(Kind::Inst(Op::new(code, flags), operands))
}

fn read_phi(reader: &mut Reader, dag: &Dag, width: Width) -> Option<Kind> {
    let block = read_id(reader, dag)?;
    let Kind::Block(edges) = dag[block].kind else { return None };
    let values = (0..edges).map(|_| read_id(reader, dag).filter(|&id| dag[id].width == width));
    std::iter::once(Some(block)).chain(values).collect::<Option<_>>().map(Kind::Phi)
}

fn put_facts(bytes: &mut Vec<u8>, facts: &Facts, width: Width) {
    let Facts {
        known_zero,
        known_one,
        range,
        sign_bits,
        non_zero,
        power_of_two,
        maybe_poison,
        maybe_undef,
    } = facts;
    bytes.push(pack([range.is_some(), *non_zero, *power_of_two, *maybe_poison, *maybe_undef]));
    bytes.put_number((*sign_bits).into());
    for value in
        [known_zero, known_one].into_iter().chain(range.iter().flat_map(|(low, high)| [low, high]))
    {
        put_bits(bytes, value, width);
    }
}

fn read_facts(reader: &mut Reader, width: Width) -> Option<Facts> {
    let [has_range, non_zero, power_of_two, maybe_poison, maybe_undef] =
        unpack(reader.read::<u8>()?);
    let sign_bits = reader.read()?;
    let mut pair = || Some((read_bits(reader, width)?, read_bits(reader, width)?));
    let (known_zero, known_one) = pair()?;
    let range = if has_range { Some(pair()?) } else { None };
    Some(Facts {
        known_zero,
        known_one,
        range,
        sign_bits,
        non_zero,
        power_of_two,
        maybe_poison,
        maybe_undef,
    })
}

fn read_condition(reader: &mut Reader, dag: &Dag) -> Option<PathCondition> {
    let (value, equals) = (read_id(reader, dag)?, read_id(reader, dag)?);
    (dag[value].width == dag[equals].width).then_some(PathCondition { value, equals })
}

fn put_ids(bytes: &mut Vec<u8>, ids: &[NodeId]) {
    ids.iter().for_each(|id| bytes.put_number(id.index() as u64));
}

fn read_id(reader: &mut Reader, dag: &Dag) -> Option<NodeId> {
    reader.read().filter(|&index| index < dag.len()).map(NodeId::new)
}

fn limb_count(width: Width) -> usize {
    width.bits().div_ceil(u64::BITS) as usize
}

fn put_bits(bytes: &mut Vec<u8>, value: &Bits, width: Width) {
    value.as_limbs()[..limb_count(width)].iter().for_each(|&limb| bytes.put_number(limb));
}

fn read_bits(reader: &mut Reader, width: Width) -> Option<Bits> {
    let mut limbs = [0; Bits::LIMBS];
    for limb in &mut limbs[..limb_count(width)] {
        *limb = reader.read()?;
    }
    Some(Bits::from_limbs(limbs)).filter(|value| *value <= width.mask())
}

fn pack<const N: usize>(marks: [bool; N]) -> u8 {
    marks.iter().rev().fold(0, |byte, &mark| byte << 1 | u8::from(mark))
}

fn unpack<const N: usize>(byte: u8) -> [bool; N] {
    std::array::from_fn(|bit| byte >> bit & 1 == 1)
}
