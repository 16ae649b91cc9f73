//! The wording of remarks: a rewrite as `before => after`, in one line.

use crate::ir::{Kind, NodeId, Rhs};
use crate::pass::extract::{Root, Slice};

/// Operations that are spelled out on one side. Deeper ones are shown by name.
const MAX_SHOWN: u32 = 8;

/// The text of a rewrite, such as `i32 sub(shl(or(%x, %y), 1), xor(%x, %y)) => add(%x, %y)`.
pub fn describe(slice: &Slice<'_>, rhs: &Rhs) -> String {
    let spec = &slice.spec;
    let mut writer = Writer { slice, rhs, fuel: MAX_SHOWN, unnamed: Vec::new() };
    let before = writer.term(spec.root);
    writer.fuel = MAX_SHOWN;
    let after = writer.term(rhs.result);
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

struct Writer<'a, 'f> {
    slice: &'a Slice<'f>,
    rhs: &'a Rhs,
    fuel: u32,
    /// The nodes that have been given a number for want of a name.
    unnamed: Vec<NodeId>,
}

impl Writer<'_, '_> {
    fn term(&mut self, id: NodeId) -> String {
        let node = self.rhs.node(&self.slice.spec, id);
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
        let is_old = id.index() < self.slice.spec.dag.len();
        let value = is_old.then(|| self.slice.value_of(id)).flatten();
        if let Some(name) = value.map(|value| value.name()).filter(|name| !name.is_empty()) {
            return format!("%{}", name.escape_debug());
        }
        if !self.unnamed.contains(&id) {
            self.unnamed.push(id);
        }
        format!("%{}", self.unnamed.iter().take_while(|&&other| other != id).count())
    }
}
