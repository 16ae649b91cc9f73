//! Offers one load for several narrow ones that lie side by side.
//!
//! Its node is their concatenation, and so is poison if any of them is, as the wide load would be.

use smallvec::SmallVec;

use super::Slice;
use super::lower::Origin;
use super::offer::Offer;
use super::operation::decode;
use super::reload::is_simple;
use crate::ir::{Bits, Node, NodeId, Opcode::*, Width};
use crate::pass::llvm::{Function, LlvmOpcode, Value};

/// How many instructions before the root the loads may be.
const MAX_DISTANCE: usize = 32;

#[derive(Clone, Copy)]
struct Piece<'f> {
    load: Value<'f>,
    id: NodeId,
    base: Value<'f>,
    offset: i64,
    bits: u32,
}

pub fn offer_wide_loads<'f>(function: &Function, slice: &mut Slice<'f>) {
    let (dag, root) = (&slice.spec.dag, slice.root.value());
    let load_of = |id: NodeId| {
        let load = slice.value_of(id).filter(|value| value.is(LlvmOpcode::LLVMLoad))?;
        load.users().nth(1).is_none().then_some((id, load))
    };
    let inputs = dag.iter().filter(|(_, node)| node.facts().is_some());
    let mut loads: SmallVec<[_; 8]> = inputs.filter_map(|(id, _)| load_of(id)).collect();
    if loads.len() < 2 {
        return;
    }
    // Arithmetic on two fields is common, and gains nothing from having them in one word.
    let reached = dag.reachable([slice.spec.root]);
    let moves_bits = |node: &Node| {
        node.op().is_none_or(|op| matches!(op.code, And | Or | Xor | Eq | Ne | ZExt | Shl | Select))
    };
    if !dag.iter().all(|(id, node)| !reached[id.index()] || moves_bits(node)) {
        return;
    }
    // The new load comes at the root, so nothing may write or free on the way there.
    let is_pure = |inst: &Value<'f>| {
        inst.is_removable_if_unused() && (!inst.is(LlvmOpcode::LLVMCall) || decode(*inst).is_some())
    };
    let before = std::iter::successors(root.previous(), |inst| inst.previous());
    let before = Vec::from_iter(before.take(MAX_DISTANCE).take_while(is_pure));
    loads.retain(|(id, load)| reached[id.index()] && before.contains(load) && is_simple(*load));
    let mut pieces = Vec::from_iter(loads.into_iter().filter_map(|(id, load)| piece(id, load)));
    if pieces.len() < 2 || !allows_wide_loads(function) {
        return;
    }
    pieces.sort_by_key(|piece| piece.offset);
    while let Some(&first) = pieces.first() {
        let run = run_from(first, &pieces, function.module().pointer_width());
        pieces.retain(|piece| run.iter().all(|taken| taken.id != piece.id));
        if run.len() > 1 {
            offer(slice, &run);
        }
    }
}

/// Little-endian targets that load from any address. Sanitizers expect each access as it was written.
fn allows_wide_loads(function: &Function) -> bool {
    let sanitizers =
        ["sanitize_address", "sanitize_hwaddress", "sanitize_memtag", "sanitize_thread"];
    matches!(function.module().triple().split('-').next(), Some("x86_64" | "aarch64" | "arm64"))
        && function.layout().is_little_endian()
        && !function.body().string_attribute("target-features").contains("+strict-align")
        && !sanitizers.into_iter().any(|name| function.has_attribute(name))
}

fn piece<'f>(id: NodeId, load: Value<'f>) -> Option<Piece<'f>> {
    let bits = load.int_width().filter(|bits| bits.is_multiple_of(u8::BITS))?;
    let pointer = Some(load.operand(0)).filter(|pointer| pointer.ty().is_flat_pointer())?;
    let address = pointer.is(LlvmOpcode::LLVMGetElementPtr).then(|| pointer.address()).flatten();
    let (base, offset) = match address.filter(|address| address.terms.is_empty()) {
        Some(address) => (address.base, address.offset.wrapping_to::<u64>() as i64),
        None => (pointer, 0),
    };
    Some(Piece { load, id, base, offset, bits })
}

/// The most pieces from `first` on that fill a power of two of bits, or `first` alone.
fn run_from<'f>(first: Piece<'f>, pieces: &[Piece<'f>], most_bits: u32) -> Vec<Piece<'f>> {
    let (mut run, mut bits, mut length) = (vec![first], first.bits, 1);
    for &piece in pieces.iter().filter(|piece| piece.base == first.base) {
        let is_next = first.offset.checked_add((bits / u8::BITS).into()) == Some(piece.offset);
        if is_next && bits + piece.bits <= most_bits {
            run.push(piece);
            bits += piece.bits;
            length = if bits.is_power_of_two() { run.len() } else { length };
        }
    }
    run.truncate(length);
    run
}

fn offer<'f>(slice: &mut Slice<'f>, run: &[Piece<'f>]) {
    let (dag, width) = (&mut slice.spec.dag, Width::of(run.iter().map(|piece| piece.bits).sum()));
    let first = dag.len();
    let (mut whole, mut position) = (dag.inst(ZExt, width, &[run[0].id]), run[0].bits);
    for piece in &run[1..] {
        let parts = [dag.inst(ZExt, width, &[piece.id]), dag.constant(width, Bits::from(position))];
        let placed = dag.inst(Shl, width, &parts);
        whole = dag.inst(Or, width, &[whole, placed]);
        position += piece.bits;
    }
    for inner in (first..whole.index()).map(NodeId::new) {
        dag[inner].unavailable = dag[inner].as_constant().is_none();
    }
    dag[whole].external = true;
    slice.origins.resize(dag.len(), Origin::default());
    slice.offers.push((whole, Offer::Load(run[0].load)));
}
