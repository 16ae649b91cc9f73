//! Pointers and memory.
//!
//! A pointer is an address and a tag that names the object it may access: 0 for none, with the top
//! bit set for an `alloca`. Memory is a pile of spans of bytes; a read sees the topmost one that
//! covers each byte. Every byte has its bits, a mask of those that are poison, and a tag.

use super::node::Lanes;
use super::{Computed, Graph, Node, Operation, Replaced, lanes};
use crate::circuit::{Circuit, Value, Wire};
use crate::ir::{Bits, Flags, Op, Opcode, Type};
use crate::semantics::Side;

const ADDRESS: u32 = Type::ADDRESS_BITS;
/// Leaves a tag for every `alloca` that a graph has room for.
const TAG: u32 = 10;
const BYTE: u32 = 8;

/// The bits of the wire that carries a value of this type.
pub fn wire_width(ty: Type) -> u32 {
    if ty == Type::Pointer { TAG + ADDRESS } else { ty.width() }
}

pub fn address_of(c: &Circuit, pointer: Wire) -> Wire {
    c.resize(pointer, ADDRESS)
}

fn tag_of(c: &Circuit, pointer: Wire) -> Wire {
    c.field(pointer, ADDRESS, TAG)
}

/// Whether the tag `new` cannot stand in for `old`.
fn loses_access(c: &Circuit, old: Wire, new: Wire) -> Wire {
    c.and(c.not(c.is(old, 0)), c.ne(old, new))
}

/// Whether `new` has another address than `old`, or may not access what `old` may.
pub fn pointers_differ(c: &Circuit, old: Wire, new: Wire) -> Wire {
    c.or(
        c.ne(address_of(c, old), address_of(c, new)),
        loses_access(c, tag_of(c, old), tag_of(c, new)),
    )
}

/// Each `alloca` is a space of its own. All other objects share space 0, and so may overlap.
fn space_of(c: &Circuit, pointer: Wire) -> Wire {
    c.select(c.sign(pointer), tag_of(c, pointer), c.number(TAG, 0))
}

/// Bits, poison mask and tag.
type Byte = [Wire; 3];

#[derive(Clone)]
struct Span {
    start: Wire,
    bytes: Vec<Byte>,
}

impl Span {
    /// Replaces each of the bytes at `pointer` that this span covers.
    fn cover(&self, c: &Circuit, pointer: Wire, bytes: &mut [Byte]) {
        let same_space = c.eq(space_of(c, pointer), space_of(c, self.start));
        let distance = c.sub(address_of(c, pointer), address_of(c, self.start));
        for (wanted, byte) in (0u64..).zip(bytes) {
            for (own, written) in (0u64..).zip(&self.bytes) {
                let hit = c.and(same_space, c.is(distance, own.wrapping_sub(wanted)));
                *byte = std::array::from_fn(|part| c.select(hit, written[part], byte[part]));
            }
        }
    }
}

/// The addresses that pointers with one tag may access.
#[derive(Clone, Copy)]
struct Object {
    tag: Wire,
    start: Wire,
    end: Wire,
    writable: Wire,
    /// The side that allocated it.
    alloca: Option<Side>,
}

#[derive(Default)]
pub struct Memory {
    /// The contents at entry of all that has been read, the first read on top.
    initial: Vec<Span>,
    /// What the source and the target have stored so far.
    stored: [Vec<Span>; 2],
    objects: Vec<Object>,
    /// The pointer that each integer becomes.
    cast: Vec<(Wire, Wire)>,
    /// Some byte may be undef: there is an `alloca`, or a store of what varies.
    pub holds_undef: bool,
    /// A choice that is made now goes into memory, where it stays open.
    pub is_being_accessed: bool,
    /// Those choices.
    pub undef: Vec<Wire>,
    /// What the target has seen of a memory at entry that may hold undef.
    members: Vec<Span>,
}

impl Graph<'_> {
    /// Runs an effect, after all those before it on its side.
    pub(super) fn access(&mut self, node: &Node, args: &[Computed]) -> Computed {
        let (c, side, last) = (self.c, node.side, args.last().map(|arg| arg.lanes[0]));
        let (lanes, ub) = match (&node.operation, last) {
            (&Operation::Alloca { object, size, align }, count) => {
                let pointer = self.allocate(object, size, align, count, side);
                ([c.defined(pointer)].into(), count.map_or(c.truth(false), |count| count.poison))
            }
            (&Operation::Load { align }, Some(pointer)) => (
                self.load(node.ty, pointer.bits, side),
                self.forbids(node.ty, align, pointer, side, false),
            ),
            (&Operation::Store { align }, Some(pointer)) => {
                let ty = self.nodes[node.args[0].0].ty;
                let span = Span { start: pointer.bits, bytes: to_bytes(c, ty, &args[0].lanes) };
                self.memory.stored[side as usize].push(span);
                ([c.defined(c.truth(true))].into(), self.forbids(ty, align, pointer, side, true))
            }
            (other, _) => unreachable!("{other:?} is no effect"),
        };
        Computed { lanes, ub }
    }

    /// Whether moving a value of type `ty` to or from `pointer` is undefined.
    fn forbids(
        &mut self,
        ty: Type,
        alignment: u32,
        pointer: Value,
        side: Side,
        writes: bool,
    ) -> Wire {
        let (object, c) = (self.object(pointer.bits, side), self.c);
        let address = address_of(c, pointer.bits);
        c.any([
            pointer.poison,
            c.not(holds(c, object, address)),
            c.ult(c.sub(object.end, address), c.number(ADDRESS, ty.store_size().into())),
            c.not(is_aligned(c, address, alignment)),
            c.and(c.truth(writes), c.not(object.writable)),
        ])
    }

    /// The object that a pointer may access. The source does not see the target's allocations.
    fn object(&mut self, pointer: Wire, side: Side) -> Object {
        let (c, tag) = (self.c, tag_of(self.c, pointer));
        if !self.memory.objects.iter().any(|object| object.tag == tag && object.alloca.is_none()) {
            let [start, end] = [(); 2].map(|()| c.variable(ADDRESS));
            self.memory
                .objects
                .insert(0, Object { tag, start, end, writable: c.variable(1), alloca: None });
        }
        let mut visible: Vec<Object> = self
            .memory
            .objects
            .iter()
            .copied()
            .filter(|o| side != Side::Source || o.alloca != Some(Side::Target))
            .collect();
        // Later entries win: the first guess at an unknown object, then allocations, the target's last.
        visible.sort_by_key(|object| object.alloca.map(|side| side as u8));
        visible.iter().fold(visible[0], |otherwise, object| {
            let pick = |own, other| c.select(c.eq(tag, object.tag), own, other);
            let (start, end) =
                (pick(object.start, otherwise.start), pick(object.end, otherwise.end));
            Object {
                tag,
                start,
                end,
                writable: pick(object.writable, otherwise.writable),
                alloca: None,
            }
        })
    }

    /// Places an `alloca`, and gives the pointer to it.
    fn allocate(
        &mut self,
        object: u32,
        size: u64,
        align: u32,
        count: Option<Value>,
        side: Side,
    ) -> Wire {
        let c = self.c;
        let tag = c.or(c.sign_bit(TAG), c.number(TAG, object.into()));
        let others = self.memory.objects.iter().filter(|object| object.alloca.is_some());
        let start = others
            .clone()
            .find(|object| object.tag == tag)
            .map_or_else(|| c.variable(ADDRESS), |twin| twin.start);
        let elements = count.map_or(c.truth(true), |count| count.bits);
        let wide = |x| c.resize(x, elements.width() + 2 * ADDRESS);
        let each = c.number(ADDRESS, size);
        let far = c.add(wide(start), c.op(Opcode::Mul, [wide(elements), wide(each)]));
        let end = c.resize(far, ADDRESS);
        let is_apart = |other: &Object| {
            c.any([
                c.eq(tag, other.tag),
                c.not(c.ult(start, other.end)),
                c.not(c.ult(other.start, end)),
            ])
        };
        let placed = [c.not(c.is(start, 0)), c.eq(wide(end), far), is_aligned(c, start, align)];
        self.given = c.all(others.map(is_apart).chain(placed).chain([self.given]));
        self.memory.objects.push(Object {
            tag,
            start,
            end,
            writable: c.truth(true),
            alloca: Some(side),
        });
        c.join(tag, start)
    }

    /// The `size` bytes at `pointer` as a side's stores have left them. What no store has written
    /// is the memory at entry, or in an `alloca` undef.
    fn bytes_at(&mut self, pointer: Wire, size: u32, side: Side) -> Vec<Byte> {
        let c = self.c;
        let unknown = |_| [c.variable(BYTE), c.variable(BYTE), c.resize(c.variable(TAG - 1), TAG)];
        let is_known = |span: &Span| span.start == pointer && span.bytes.len() >= size as usize;
        if !self.memory.initial.iter().any(is_known) {
            self.memory
                .initial
                .insert(0, Span { start: pointer, bytes: (0..size).map(unknown).collect() });
        }
        let blank = [c.number(BYTE, 0), c.number(BYTE, 0), c.number(TAG, 0)];
        let mut bytes = vec![blank; size as usize];
        self.memory.initial.iter().for_each(|span| span.cover(c, pointer, &mut bytes));
        if self.memory.objects.iter().any(|object| object.alloca.is_some()) {
            let (undef, c) = (self.choice(size * BYTE, side), self.c);
            for (index, byte) in (0..).zip(&mut bytes) {
                let fresh = [c.field(undef, index * BYTE, BYTE), blank[1], blank[2]];
                *byte =
                    std::array::from_fn(|part| c.select(c.sign(pointer), fresh[part], byte[part]));
            }
        }
        self.memory.stored[side as usize]
            .iter()
            .for_each(|span| span.cover(self.c, pointer, &mut bytes));
        bytes
    }

    fn load(&mut self, ty: Type, pointer: Wire, side: Side) -> Lanes {
        let (bytes, c) = (self.bytes_at(pointer, ty.store_size(), side), self.c);
        let gather = |part: usize| {
            bytes[1..].iter().fold(bytes[0][part], |low, byte| c.join(byte[part], low))
        };
        let mut lanes = lanes::unpack(c, ty, [gather(0), gather(1)]);
        let pointers = lanes.iter_mut().filter(|_| ty.scalar() == Type::Pointer);
        for (lane, own) in pointers.zip(bytes.chunks((ADDRESS / BYTE) as usize)) {
            let one_tag = c.all(own.iter().map(|byte| c.eq(byte[2], own[0][2])));
            lane.bits = c.join(c.select(one_tag, own[0][2], c.number(TAG, 0)), lane.bits);
        }
        lanes
    }

    /// `wires`, with all that is undef in memory picked again by `side`.
    fn picked_again(&mut self, wires: &[Wire], side: Side) -> Vec<Wire> {
        let (c, mut undef) = (self.c, self.c.variables_of(wires));
        undef.retain(|variable| self.memory.undef.contains(variable));
        let pairs: Vec<_> =
            undef.iter().map(|&old| (old, self.choice(old.width(), side))).collect();
        wires.iter().map(|&wire| c.substitute(wire, &pairs)).collect()
    }

    /// One use of a loaded value.
    pub(super) fn reread(&mut self, loaded: &[Value], side: Side) -> Lanes {
        let wires: Vec<Wire> = loaded.iter().flat_map(|lane| [lane.bits, lane.poison]).collect();
        let wires = self.picked_again(&wires, side);
        wires.chunks(2).map(|lane| Value { bits: lane[0], poison: lane[1] }).collect()
    }

    /// Whether the target has seen memory more than once, where that may hold undef.
    pub(super) fn rereads_memory(&self) -> bool {
        self.memory.members.len() > 1
    }

    /// One use of a value that was loaded from `pointer`, where memory is never written but may hold
    /// undef. As with an input, the target sees any bits and the source picks among those.
    pub(super) fn member_of_memory(
        &mut self,
        ty: Type,
        loaded: &[Value],
        pointer: Wire,
        side: Side,
    ) -> Lanes {
        let c = self.c;
        if side != Side::Source {
            let any = |lane: &Value| Value { bits: self.variable(ty.scalar()), ..*lane };
            let lanes: Lanes = loaded.iter().map(any).collect();
            self.memory.members.push(Span { start: pointer, bytes: to_bytes(c, ty, &lanes) });
            return lanes;
        }
        let mut bytes = to_bytes(c, ty, loaded);
        let members = self.memory.members.clone();
        for (position, member) in members.iter().rev().enumerate() {
            let mut covered = bytes.clone();
            member.cover(c, pointer, &mut covered);
            let passes = if position == 0 { c.truth(false) } else { self.choice(1, side) };
            for (byte, covered) in bytes.iter_mut().zip(covered) {
                byte[0] = c.select(passes, byte[0], covered[0]);
            }
        }
        let bits = bytes[1..].iter().fold(bytes[0][0], |low, byte| c.join(byte[0], low));
        let seen = lanes::unpack(c, ty, [bits, bits]);
        seen.iter().zip(loaded).map(|(seen, lane)| Value { bits: seen.bits, ..*lane }).collect()
    }

    /// A pointer to any byte that can be seen afterwards. That of an `alloca` can be only if some
    /// pointer outlives the source.
    pub(super) fn probe(&self, replaced: &[Replaced]) -> Wire {
        let is_stored = |node: &&Node| {
            node.side == Side::Source && matches!(node.operation, Operation::Store { .. })
        };
        let roots = replaced.iter().filter(|pair| pair.has_other_users.is_none());
        let stored = self.nodes.iter().filter(is_stored).map(|store| store.args[0]);
        let mut left = stored.chain(roots.map(|root| root.old));
        let escapes = left.any(|id| self.nodes[id.0].ty.scalar() == Type::Pointer);
        self.c.resize(self.c.variable(if escapes { TAG + ADDRESS } else { ADDRESS }), TAG + ADDRESS)
    }

    /// Whether one read at `probe` finds a byte that the source could not have left there.
    pub(super) fn memories_differ(&mut self, probe: Wire) -> Wire {
        let [new, old] = [Side::Target, Side::Source].map(|side| {
            let byte = self.bytes_at(probe, 1, side)[0];
            self.picked_again(&byte, side)
        });
        let c = self.c;
        let changed = c.and(c.not(old[1]), c.or(new[1], c.op(Opcode::Xor, [old[0], new[0]])));
        let loses = c.and(c.is(old[1], 0), loses_access(c, old[2], new[2]));
        c.or(c.not(c.is(changed, 0)), loses)
    }

    /// `inttoptr` may access some object that is not an `alloca`; the same one for the same integer.
    pub(super) fn pointer_from(&mut self, integer: Wire) -> Wire {
        let (c, address) = (self.c, self.c.resize(integer, ADDRESS));
        let earlier = |otherwise, &(other, tag): &(Wire, Wire)| {
            c.select(c.eq(other, address), tag, otherwise)
        };
        let tag = self.memory.cast.iter().fold(c.resize(c.variable(TAG - 1), TAG), earlier);
        self.memory.cast.push((address, tag));
        c.join(tag, address)
    }

    pub(super) fn element_pointer(
        &mut self,
        flags: Flags,
        strides: &[u64],
        args: &[Value],
        side: Side,
    ) -> Value {
        let base = args[0].bits;
        let object = flags.contains(Flags::INBOUNDS).then(|| self.object(base, side));
        let (signed, unsigned) =
            (flags.intersects(Flags::INBOUNDS | Flags::NUSW), flags.contains(Flags::NUW));
        let wraps = if signed { Flags::NSW } else { Flags::NONE }
            | if unsigned { Flags::NUW } else { Flags::NONE };
        let c = self.c;
        let strays =
            |address| object.map_or(c.truth(false), |object| c.not(holds(c, object, address)));
        let mut address = address_of(c, base);
        let (mut total, mut poison) = (c.defined(c.number(ADDRESS, 0)), args[0].poison);
        let (mut moves, mut strayed) = (c.truth(false), strays(address));
        for (&index, &stride) in args[1..].iter().zip(strides) {
            let index = match index.bits.width() > ADDRESS {
                true => c.apply(Op::new(Opcode::Trunc, wraps), &[index], ADDRESS).0,
                false => Value { bits: c.resize_signed(index.bits, ADDRESS), ..index },
            };
            let each = c.defined(c.number(ADDRESS, stride));
            let offset = c.apply(Op::new(Opcode::Mul, wraps), &[index, each], ADDRESS).0;
            total = c.apply(Op::new(Opcode::Add, wraps), &[total, offset], ADDRESS).0;
            let carries = c.op(Opcode::UAddOverflow, [address, offset.bits]);
            let signed_wrap = c.and(c.truth(signed), c.ne(carries, c.sign(offset.bits)));
            poison = c.any([poison, total.poison, signed_wrap, c.and(c.truth(unsigned), carries)]);
            address = c.add(address, offset.bits);
            moves = c.or(moves, c.not(c.is(index.bits, 0)));
            strayed = c.or(strayed, strays(address));
        }
        Value {
            bits: c.join(tag_of(c, base), address),
            poison: c.or(poison, c.and(moves, strayed)),
        }
    }
}

/// Whether an address is in an object or just past it.
fn holds(c: &Circuit, object: Object, address: Wire) -> Wire {
    c.not(c.any([
        c.is(object.tag, 0),
        c.is(object.start, 0),
        c.ult(address, object.start),
        c.ult(object.end, address),
    ]))
}

fn is_aligned(c: &Circuit, address: Wire, alignment: u32) -> Wire {
    c.is(c.and(address, c.number(ADDRESS, u64::from(alignment) - 1)), 0)
}

/// The bytes from one array of these lengths to the next.
pub fn stride(element: Type, lengths: &[u64]) -> u64 {
    let padded = element.store_size().next_multiple_of(element.alignment());
    lengths.iter().fold(padded.into(), |size, &length| size.wrapping_mul(length))
}

/// The bytes of a value, lowest first. Bits that pad the last byte are poison.
fn to_bytes(c: &Circuit, ty: Type, value: &[Value]) -> Vec<Byte> {
    let (width, [bits, mask]) = (ty.store_size() * BYTE, lanes::pack(c, ty, value));
    let mask = c.or(c.resize(mask, width), c.constant(width, Bits::MAX << ty.width()));
    let tag = |index: u32| match ty.scalar() {
        Type::Pointer => tag_of(c, value[(index * BYTE / ADDRESS) as usize].bits),
        _ => c.number(TAG, 0),
    };
    let byte = |wire, index| c.field(c.resize(wire, width), index * BYTE, BYTE);
    (0..ty.store_size()).map(|index| [byte(bits, index), byte(mask, index), tag(index)]).collect()
}
