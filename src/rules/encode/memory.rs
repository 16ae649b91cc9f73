//! Pointers and memory.
//!
//! A pointer is an address and a tag that names the object it may access: 0 for none, with the top
//! bit set for an `alloca`. Memory is a pile of spans of bytes; a read sees the topmost one that
//! covers each byte. Every byte has its bits, a mask of those that are poison, and a tag.

use super::{Computed, Encoder, Side};
use crate::circuit::{Circuit, Value, Wire};
use crate::ir::{Bits, Opcode};
use crate::rules::syntax::{Flags, Inst, Layout, TermId, Type};

const ADDRESS: u32 = Type::ADDRESS_BITS;
/// Leaves a tag for every `alloca` that a rule has room for.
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
    /// The statement that allocated it.
    alloca: Option<TermId>,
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
}

impl Encoder<'_> {
    /// Runs a memory operation, after all those before it on its side.
    pub(super) fn access(&mut self, id: TermId) -> Computed {
        let rule = self.rule;
        let (side, statements) = match rule.source.contains(&id) {
            true => (Side::Source, &rule.source),
            false => (Side::Target, &rule.target),
        };
        let is_earlier =
            |other: &&TermId| **other < id && rule[**other].inst().is_some_and(Inst::uses_memory);
        let before = statements.iter().rfind(is_earlier).map(|&other| self.read(other, side));
        let mut parts: Vec<Computed> =
            rule[id].args.iter().map(|&arg| self.read(arg, side)).collect();
        let args: Vec<Value> = parts.iter().map(|part| part.value).collect();
        let (value, ub) = match rule[id].inst() {
            Some(Inst::Alloca { layout, align }) => {
                self.allocate(id, layout.as_ref(), *align, args.first())
            }
            Some(Inst::Load { .. }) => {
                (self.load(id, args[0].bits, side), self.forbids(id, id, args[0], side))
            }
            _ => {
                let ty = self.types[rule[id].args[0]];
                let span = Span { start: args[1].bits, bytes: to_bytes(&self.c, ty, args[0]) };
                self.memory.stored[side as usize].push(span);
                (
                    self.c.defined(self.c.truth(true)),
                    self.forbids(id, rule[id].args[0], args[1], side),
                )
            }
        };
        parts.extend(before);
        let computed = self.joined(value, &parts);
        Computed { ub: self.c.or(computed.ub, ub), ..computed }
    }

    /// Whether the load or store `id`, which moves the value `moved`, is undefined at `pointer`.
    fn forbids(&mut self, id: TermId, moved: TermId, pointer: Value, side: Side) -> Wire {
        let (term, ty) = (&self.rule[id], self.types[moved]);
        let alignment = term.inst().and_then(Inst::alignment).unwrap_or(ty.alignment());
        let (object, c) = (self.object(pointer.bits, side), &self.c);
        let address = address_of(c, pointer.bits);
        c.any([
            pointer.poison,
            c.not(holds(c, object, address)),
            c.ult(c.sub(object.end, address), c.number(ADDRESS, ty.store_size().into())),
            c.not(is_aligned(c, address, alignment)),
            c.and(c.truth(id != moved), c.not(object.writable)),
        ])
    }

    /// The object that a pointer may access. The source does not see the target's allocations.
    fn object(&mut self, pointer: Wire, side: Side) -> Object {
        let (c, tag) = (&self.c, tag_of(&self.c, pointer));
        if !self.memory.objects.iter().any(|object| object.tag == tag && object.alloca.is_none()) {
            let [start, end] = [(); 2].map(|()| c.variable(ADDRESS));
            self.memory
                .objects
                .insert(0, Object { tag, start, end, writable: c.variable(1), alloca: None });
        }
        let is_new =
            |object: &Object| object.alloca.is_some_and(|id| self.rule.target.contains(&id));
        let mut visible: Vec<Object> = self
            .memory
            .objects
            .iter()
            .copied()
            .filter(|o| side != Side::Source || !is_new(o))
            .collect();
        // Later entries win: the first guess at an unknown object, then allocations, the target's last.
        visible.sort_by_key(|object| object.alloca);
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

    /// A target's `alloca` with the name of one in the source takes its place.
    fn allocate(
        &mut self,
        id: TermId,
        layout: Option<&Layout>,
        align: Option<u32>,
        count: Option<&Value>,
    ) -> (Value, Wire) {
        let (rule, c, element) = (self.rule, &self.c, self.types.element(id));
        let original =
            rule.replacements().iter().find(|pair| pair.1 == id).map_or(id, |pair| pair.0);
        let tag = c.or(c.sign_bit(TAG), c.number(TAG, original.0.into()));
        let others = self.memory.objects.iter().filter(|object| object.alloca.is_some());
        let start = others
            .clone()
            .find(|object| object.tag == tag)
            .map_or_else(|| c.variable(ADDRESS), |twin| twin.start);
        let elements = count.map_or(c.truth(true), |count| count.bits);
        let wide = |x| c.resize(x, elements.width() + 2 * ADDRESS);
        let each = c.number(ADDRESS, stride(element, layout.map_or(&[], |layout| &layout.lengths)));
        let far = c.add(wide(start), c.op(Opcode::Mul, [wide(elements), wide(each)]));
        let end = c.resize(far, ADDRESS);
        let is_apart = |other: &Object| {
            c.any([
                c.eq(tag, other.tag),
                c.not(c.ult(start, other.end)),
                c.not(c.ult(other.start, end)),
            ])
        };
        let placed = [
            c.not(c.is(start, 0)),
            c.eq(wide(end), far),
            is_aligned(c, start, align.unwrap_or(element.alignment())),
        ];
        self.given = c.all(others.map(is_apart).chain(placed).chain([self.given]));
        self.memory.objects.push(Object {
            tag,
            start,
            end,
            writable: c.truth(true),
            alloca: Some(id),
        });
        (c.defined(c.join(tag, start)), count.map_or(c.truth(false), |count| count.poison))
    }

    /// The `size` bytes at `pointer` as a side's stores have left them. What no store has written
    /// is the memory at entry, or in an `alloca` whatever `chooser` picks.
    fn bytes_at(&mut self, pointer: Wire, size: u32, side: Side, chooser: Side) -> Vec<Byte> {
        let c = &self.c;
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
            let (undef, c) = (self.choice(size * BYTE, chooser), &self.c);
            for (index, byte) in (0..).zip(&mut bytes) {
                let fresh = [c.field(undef, index * BYTE, BYTE), blank[1], blank[2]];
                *byte =
                    std::array::from_fn(|part| c.select(c.sign(pointer), fresh[part], byte[part]));
            }
        }
        self.memory.stored[side as usize]
            .iter()
            .for_each(|span| span.cover(&self.c, pointer, &mut bytes));
        bytes
    }

    fn load(&mut self, id: TermId, pointer: Wire, side: Side) -> Value {
        let ty = self.types[id];
        let (bytes, c) = (self.bytes_at(pointer, ty.store_size(), side, side), &self.c);
        let gather = |part: usize| {
            let joined =
                bytes[1..].iter().fold(bytes[0][part], |low, byte| c.join(byte[part], low));
            c.resize(joined, ty.width())
        };
        let one_tag = c.all(bytes.iter().map(|byte| c.eq(byte[2], bytes[0][2])));
        let tagged = || c.join(c.select(one_tag, bytes[0][2], c.number(TAG, 0)), gather(0));
        Value {
            bits: if ty == Type::Pointer { tagged() } else { gather(0) },
            poison: c.not(c.is(gather(1), 0)),
        }
    }

    /// An address, and whether the target leaves a byte there that the source could not have.
    /// Allocations are compared only if a pointer to one can outlive the rule.
    pub(super) fn memories_differ(&mut self) -> (Wire, Wire) {
        let rule = self.rule;
        let stored =
            rule.source.iter().filter(|&&id| matches!(rule[id].inst(), Some(Inst::Store { .. })));
        let escapes = stored
            .map(|&id| rule[id].args[0])
            .chain([rule.root()])
            .any(|id| self.types[id] == Type::Pointer);
        let probe = self.c.variable(if escapes { TAG + ADDRESS } else { ADDRESS });
        let probe = self.c.resize(probe, TAG + ADDRESS);
        let [new, old] =
            [Side::Target, Side::Source].map(|side| self.bytes_at(probe, 1, side, side)[0]);
        let c = &self.c;
        let changed = c.and(c.not(old[1]), c.or(new[1], c.op(Opcode::Xor, [old[0], new[0]])));
        let loses = c.and(c.is(old[1], 0), loses_access(c, old[2], new[2]));
        (address_of(c, probe), c.or(c.not(c.is(changed, 0)), loses))
    }

    /// `inttoptr` may access some object that is not an `alloca`; the same one for the same integer.
    pub(super) fn pointer_from(&mut self, integer: Wire) -> Wire {
        let (c, address) = (&self.c, self.c.resize(integer, ADDRESS));
        let earlier = |otherwise, &(other, tag): &(Wire, Wire)| {
            c.select(c.eq(other, address), tag, otherwise)
        };
        let tag = self.memory.cast.iter().fold(c.resize(c.variable(TAG - 1), TAG), earlier);
        self.memory.cast.push((address, tag));
        c.join(tag, address)
    }

    pub(super) fn element_pointer(
        &mut self,
        id: TermId,
        layout: &Layout,
        args: &[Value],
        side: Side,
    ) -> Value {
        let (flags, base) = (self.rule[id].flags, args[0].bits);
        let object = flags.contains(Flags::INBOUNDS).then(|| self.object(base, side));
        let (signed, unsigned) =
            (flags.intersects(Flags::INBOUNDS | Flags::NUSW), flags.contains(Flags::NUW));
        let wraps = if signed { Flags::NSW } else { Flags::NONE }
            | if unsigned { Flags::NUW } else { Flags::NONE };
        let c = &self.c;
        let strays =
            |address| object.map_or(c.truth(false), |object| c.not(holds(c, object, address)));
        let mut address = address_of(c, base);
        let (mut total, mut poison) = (c.defined(c.number(ADDRESS, 0)), args[0].poison);
        let (mut moves, mut strayed) = (c.truth(false), strays(address));
        for (depth, &index) in args[1..].iter().enumerate() {
            let index = match index.bits.width() > ADDRESS {
                true => c.apply(wraps.on(Opcode::Trunc), &[index], ADDRESS).0,
                false => Value { bits: c.resize_signed(index.bits, ADDRESS), ..index },
            };
            let each = c.defined(
                c.number(ADDRESS, stride(self.types.element(id), &layout.lengths[depth..])),
            );
            let offset = c.apply(wraps.on(Opcode::Mul), &[index, each], ADDRESS).0;
            total = c.apply(wraps.on(Opcode::Add), &[total, offset], ADDRESS).0;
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
fn stride(element: Type, lengths: &[u64]) -> u64 {
    let padded = element.store_size().next_multiple_of(element.alignment());
    lengths.iter().fold(padded.into(), |size, &length| size.wrapping_mul(length))
}

/// The bytes of a value, lowest first. Bits that pad the last byte are poison.
fn to_bytes(c: &Circuit, ty: Type, value: Value) -> Vec<Byte> {
    let width = ty.store_size() * BYTE;
    let mask = c.select(
        value.poison,
        c.constant(width, Bits::MAX),
        c.constant(width, Bits::MAX << ty.width()),
    );
    let tag = if ty == Type::Pointer { tag_of(c, value.bits) } else { c.number(TAG, 0) };
    let byte = |wire, index| c.field(c.resize(wire, width), index * BYTE, BYTE);
    (0..ty.store_size()).map(|index| [byte(value.bits, index), byte(mask, index), tag]).collect()
}
