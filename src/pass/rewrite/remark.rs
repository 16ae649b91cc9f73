//! The wording of remarks: a rewrite as `before => after`, in one line.

use crate::ir::{Kind, NodeId, Rhs, Spec};
use crate::pass::extract::{Read, Root, Slice};
use crate::pass::llvm::{Function, Value};
use crate::pass::motion::{Change, Motion};
use crate::pass::web::Way;

/// Operations that are spelled out on one side. Deeper ones are shown by name.
const MAX_SHOWN: u32 = 8;

/// The text of a rewrite, such as `i32 sub(shl(or(%x, %y), 1), xor(%x, %y)) => add(%x, %y)`.
pub fn describe(slice: &Slice<'_>, rhs: &Rhs) -> String {
    let spec = &slice.spec;
    let [before, after] = sides(spec, rhs, &|id| slice.value_of(id));
    let is_computed = rhs.nodes.is_empty() && !spec.dag[rhs.result].operands().is_empty();
    let earlier = if is_computed { "the earlier " } else { "" };
    let mut text = format!("{} {before} => {earlier}{after}", spec.width());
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
            let [before, after] = sides(spec, &recipe.rhs, &value_of);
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
) -> [String; 2] {
    let mut writer = Writer { spec, value_of, rhs, fuel: 0, unnamed: Vec::new() };
    [spec.root, rhs.result].map(|id| {
        writer.fuel = MAX_SHOWN;
        writer.term(id)
    })
}

struct Writer<'a, 'f> {
    spec: &'a Spec,
    value_of: &'a dyn Fn(NodeId) -> Option<Value<'f>>,
    rhs: &'a Rhs,
    fuel: u32,
    /// The nodes that have been given a number for want of a name.
    unnamed: Vec<NodeId>,
}

impl Writer<'_, '_> {
    fn term(&mut self, id: NodeId) -> String {
        let node = self.rhs.node(self.spec, id);
        let (name, operands) = match &node.kind {
            Kind::Const(bits) if node.width.bits() == 1 => return (!bits.is_zero()).to_string(),
            Kind::Const(bits) => return node.width.signed_decimal(*bits),
            Kind::Inst(op, operands) if self.fuel > 0 => (op.to_string(), &operands[..]),
            Kind::Phi(operands) if self.fuel > 0 => ("phi".to_owned(), &operands[1..]),
            _ => return self.name(id),
        };
        self.fuel -= 1;
        let operands: Vec<String> = operands.iter().map(|&operand| self.term(operand)).collect();
        format!("{name}({})", operands.join(", "))
    }

    fn name(&mut self, id: NodeId) -> String {
        let is_old = id.index() < self.spec.dag.len();
        let value = is_old.then(|| (self.value_of)(id)).flatten();
        if let Some(name) = value.map(|value| value.name()).filter(|name| !name.is_empty()) {
            return format!("%{}", name.escape_debug());
        }
        if !self.unnamed.contains(&id) {
            self.unnamed.push(id);
        }
        format!("%{}", self.unnamed.iter().take_while(|&&other| other != id).count())
    }
}
