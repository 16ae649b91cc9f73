//! The wording of remarks: a rewrite as `before => after`, in one line.

use crate::ir::{Bits, Kind, NodeId, Rhs, Spec, Width};
use crate::pass::extract::{Offer, Read, Root, Slice, decode_float, decode_lanes};
use crate::pass::llvm::{Function, Value};
use crate::pass::motion::{Change, Motion};
use crate::pass::web::Way;

/// Operations that are spelled out on one side. Deeper ones are shown by name.
const MAX_SHOWN: u32 = 8;

/// The text of a rewrite, such as `i32 sub(shl(or(%x, %y), 1), xor(%x, %y)) => add(%x, %y)`.
pub fn describe(slice: &Slice<'_>, rhs: &Rhs) -> String {
    let spec = &slice.spec;
    let [before, after] = sides(spec, rhs, &|id| slice.value_of(id), Some(slice));
    let is_computed = rhs.nodes.is_empty()
        && slice.offer(rhs.result).is_none()
        && !spec.dag[rhs.result].operands().is_empty();
    let earlier = if is_computed { "the earlier " } else { "" };
    let ty = slice.root.value().ty();
    let lane = match ty.float_width() {
        Some(bits) => format!("f{bits}"),
        None if slice.base.is_some() => format!("offset {}", spec.width()),
        None => spec.width().to_string(),
    };
    let ty = ty.lanes().map_or(lane.clone(), |lanes| format!("<{lanes} x {lane}>"));
    let mut text = format!("{ty} {before} => {earlier}{after}");
    if !slice.varying.is_empty() {
        text += " in the first lane";
    }
    if spec.demanded != spec.width().mask() {
        text += &format!(" in the bits {:#x}", spec.demanded);
    }
    if !spec.conditions.is_empty() || !spec.block_conditions.is_empty() {
        text += ", given the branches taken";
    }
    match slice.root {
        Root::Definition(_) => text,
        Root::Operand { .. } | Root::Incoming { .. } => text + ", at this use",
        Root::Case { .. } => text + ", for a case of this switch",
    }
}

/// The text of a rewrite of a loop, such as `in the loop at line 5, i32 %at is carried as its zext to i64`.
pub fn describe_motion(function: &Function, Motion { seed, change, .. }: &Motion) -> String {
    let header = seed.block().and_then(|block| function.loop_header(block));
    let place = header.and_then(|header| {
        header
            .instructions()
            .find_map(|inst| inst.debug_place().map(|(_, [line, _])| line).filter(|&line| line > 0))
    });
    let place = match (place, header.map(|header| header.name()).filter(|name| !name.is_empty())) {
        (Some(line), _) => format!("the loop at line {line}"),
        (None, Some(name)) => format!("the loop %{}", name.escape_debug()),
        (None, None) => "this loop".to_owned(),
    };
    match change {
        Change::Hoist(recipe, _) => {
            let spec = &recipe.fragment.spec;
            let value_of = |id| recipe.fragment.read(id).map(Read::value);
            let [before, after] = sides(spec, &recipe.rhs, &value_of, None);
            format!(
                "in {place}, {} {before} => {after}, with its invariant part ahead",
                spec.width()
            )
        }
        Change::Carry(web, ways) => {
            let (conversion, name) = (web.conversion, web.members[0].value.name());
            let name =
                if name.is_empty() { "value".into() } else { format!("%{}", name.escape_debug()) };
            let how = if ways.contains(&Way::Carried) { "is carried" } else { "is computed once" };
            let form = match conversion.other.map(|(other, _)| other.constant_bits()) {
                None => format!("to {}", conversion.to),
                Some(Some(bits)) => format!("with {}", conversion.from.signed_decimal(bits)),
                Some(None) => "with an invariant".to_owned(),
            };
            format!(
                "in {place}, {} {name} {how} as its {} {form}",
                conversion.from,
                conversion.code.name()
            )
        }
    }
}

/// The root and the result as terms.
fn sides<'f>(
    spec: &Spec,
    rhs: &Rhs,
    value_of: &dyn Fn(NodeId) -> Option<Value<'f>>,
    slice: Option<&Slice<'f>>,
) -> [String; 2] {
    let mut writer = Writer { spec, value_of, slice, rhs, fuel: 0, unnamed: Vec::new() };
    [spec.root, rhs.result].map(|id| {
        writer.fuel = MAX_SHOWN;
        writer.term(id)
    })
}

fn constant(width: Width, bits: Bits, is_float: bool) -> String {
    match (is_float, width.bits()) {
        (false, 1) => (!bits.is_zero()).to_string(),
        (false, _) => width.signed_decimal(bits),
        (true, 32) => format!("{:?}", f32::from_bits(bits.to())),
        (true, 64) => format!("{:?}", f64::from_bits(bits.to())),
        (true, _) => format!("0xH{:04X}", bits.to::<u16>()),
    }
}

struct Writer<'a, 'f> {
    spec: &'a Spec,
    value_of: &'a dyn Fn(NodeId) -> Option<Value<'f>>,
    slice: Option<&'a Slice<'f>>,
    rhs: &'a Rhs,
    fuel: u32,
    /// The nodes and values that have been given a number for want of a name.
    unnamed: Vec<Result<Value<'f>, NodeId>>,
}

impl<'f> Writer<'_, 'f> {
    fn value(&self, id: NodeId) -> Option<Value<'f>> {
        (id.index() < self.spec.dag.len()).then(|| (self.value_of)(id)).flatten()
    }

    /// Floats are shown as the program has them, not as the operations on their bits.
    fn float_term(&mut self, value: Value<'f>) -> String {
        if let Some(lanes) = value.lane_constants() {
            let width = value.ty().lane_width().expect("a constant has one");
            return lanes[0]
                .map_or("poison".into(), |bits| constant(width, bits, value.is_float()));
        }
        let inputs = self.slice.and_then(|slice| slice.single_reads.as_ref());
        let operation = decode_float(value)
            .map(|float| (float.code.to_string(), float.operands))
            .or_else(|| decode_lanes(value).map(|own| (own.op.to_string(), own.operands)))
            .filter(|_| self.fuel > 0 && inputs.is_some_and(|inputs| !inputs.contains(&value)));
        let Some((name, operands)) = operation else { return self.name(Ok(value)) };
        self.fuel -= 1;
        let operands = Vec::from_iter(operands.into_iter().map(|operand| self.float_term(operand)));
        format!("{name}({})", operands.join(", "))
    }

    fn offered(&mut self, offer: &Offer<'f>, width: Width) -> String {
        let (code, operands) = match offer {
            Offer::Load(narrow) => {
                return format!("load.{width}({})", self.name(Ok(narrow.operand(0))));
            }
            Offer::Float(code, operands) => (code, operands),
        };
        let operand = |&id: &NodeId| match self.spec.dag[id].as_constant() {
            Some(bits) => constant(self.spec.dag[id].width, bits, true),
            None => self.term(id),
        };
        format!("{code}({})", Vec::from_iter(operands.iter().map(operand)).join(", "))
    }

    fn term(&mut self, id: NodeId) -> String {
        let node = self.rhs.node(self.spec, id);
        if let Some(offer) = self.slice.and_then(|slice| slice.offer(id)) {
            return self.offered(offer, node.width);
        }
        if let Some(root) =
            self.slice.filter(|slice| slice.has_floats).map(|slice| slice.root.value())
        {
            match (self.value(id).or((id == self.spec.root).then_some(root)), node.as_constant()) {
                (Some(value), _) => return self.float_term(value),
                (_, Some(bits)) if id == self.rhs.result => {
                    return constant(node.width, bits, root.is_float());
                }
                _ => {}
            }
        }
        let (name, operands) = match &node.kind {
            Kind::Const(bits) => return constant(node.width, *bits, false),
            Kind::Inst(op, operands) if self.fuel > 0 => (op.to_string(), &operands[..]),
            Kind::Phi(operands) if self.fuel > 0 => ("phi".to_owned(), &operands[1..]),
            _ => return self.name(self.value(id).ok_or(id)),
        };
        self.fuel -= 1;
        let operands: Vec<String> = operands.iter().map(|&operand| self.term(operand)).collect();
        format!("{name}({})", operands.join(", "))
    }

    fn name(&mut self, id: Result<Value<'f>, NodeId>) -> String {
        if let Some(name) = id.ok().map(|value| value.name()).filter(|name| !name.is_empty()) {
            return format!("%{}", name.escape_debug());
        }
        if !self.unnamed.contains(&id) {
            self.unnamed.push(id);
        }
        format!("%{}", self.unnamed.iter().take_while(|&&other| other != id).count())
    }
}
