//! A replacement as infix formulas, to be read at a glance. Widths are shown only at casts.

use std::fmt;

use serde::Serialize;

use super::labels::Labels;
use super::sign_of;
use crate::ir::{
    Dag, Facts, Kind, Names, NodeId, Op, Opcode, PathCondition, Replacement, Shape, Width,
};

/// A longer operand is written by its name, or shared values could make a formula explode.
const MAX_OPERAND_CHARS: usize = 96;

/// Both sides, and what is taken for granted.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Formula {
    pub before: String,
    pub after: String,
    /// The conditions, the facts, the values with other uses, and the demanded bits.
    pub given: Vec<String>,
}

impl Formula {
    pub fn new(Replacement { spec, rhs }: &Replacement) -> Formula {
        let dag = rhs.joined(spec);
        let labels = Labels::new(&dag, &Names::default());
        let mut terms = Terms { dag: &dag, labels: &labels, texts: Vec::new() };
        dag.ids().for_each(|id| terms.push(id));

        let mut given: Vec<String> =
            spec.conditions.iter().map(|&pair| terms.equation(pair)).collect();
        given.extend(spec.block_conditions.iter().map(|on_edge| {
            let equation = terms.equation(on_edge.condition);
            format!("{equation} if {} is {}", &labels[on_edge.block], on_edge.edge)
        }));
        given.extend(dag.iter().filter_map(|(id, node)| {
            let facts = node.facts().filter(|facts| facts.constrains_bits())?;
            Some(format!("{}{}", &labels[id], bit_facts(facts, node.width)))
        }));
        given.extend(dag.iter().filter_map(|(id, node)| {
            let never = match node.facts().map(|facts| (facts.maybe_poison, facts.maybe_undef))? {
                (false, false) => "neither poison nor undef",
                (false, true) => "not poison",
                (true, false) => "not undef",
                (true, true) => return None,
            };
            Some(format!("{} is {never}", &labels[id]))
        }));
        let shared = spec.dag.iter().filter(|(_, node)| node.external);
        given.extend(shared.map(|(id, _)| format!("{} has other uses", terms.operand(id))));
        if spec.demanded != spec.width().mask() {
            given.push(format!("only the bits {:#x} are demanded", spec.demanded));
        }
        let [before, after] = [spec.root, rhs.result].map(|id| terms.texts[id.index()].0.clone());
        Formula { before, after, given }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} => {}", self.before, self.after)?;
        if self.given.is_empty() { Ok(()) } else { write!(f, ", given {}", self.given.join("; ")) }
    }
}

/// The facts about an input's bits, each after a space.
pub(super) fn bit_facts(facts: &Facts, width: Width) -> String {
    let Facts { known_zero, known_one, .. } = facts;
    let masks = [("zeros", known_zero), ("ones", known_one)].into_iter();
    let known = masks.filter(|(_, mask)| !mask.is_zero());
    let known: String = known.map(|(name, mask)| format!(" ({name}={mask:#x})")).collect();
    let Facts { range, sign_bits, non_zero, power_of_two, .. } = *facts;
    known
        + &Facts { range, sign_bits, non_zero, power_of_two, ..Facts::default() }.annotations(width)
}

struct Terms<'a> {
    dag: &'a Dag,
    labels: &'a Labels,
    /// Each node's formula, and whether it needs parentheses inside another.
    texts: Vec<(String, bool)>,
}

impl Terms<'_> {
    fn push(&mut self, id: NodeId) {
        let node = &self.dag[id];
        let text = match &node.kind {
            Kind::Inst(op, operands) => self.instruction(*op, node.width, operands),
            Kind::Phi(operands) => (format!("phi({})", self.list(&operands[1..])), false),
            _ => (self.labels[id].to_string(), false),
        };
        self.texts.push(text);
    }

    fn instruction(&self, op: Op, width: Width, operands: &[NodeId]) -> (String, bool) {
        let flags = op.to_string()[op.code.name().len()..].to_string();
        match (sign_of(op.code), operands) {
            (Some(sign), &[a, b]) => {
                let is_compare = op.code.shape() == Shape::Compare;
                let swap =
                    (op.code.is_commutative() || is_compare) && self.dag[a].as_constant().is_some();
                let (a, symbol, b) =
                    if swap { (b, sign.replace('<', ">"), a) } else { (a, sign.to_owned(), b) };
                let dot = if !flags.is_empty() && symbol.ends_with(['u', 's']) { "." } else { "" };
                (format!("{} {symbol}{dot}{flags} {}", self.operand(a), self.operand(b)), true)
            }
            (_, &[condition, a, b]) if op.code == Opcode::Select => {
                let [condition, a, b] = [condition, a, b].map(|id| self.operand(id));
                (format!("{condition} ? {a} : {b}"), true)
            }
            _ if op.code.is_cast() => (format!("{op}.{width}({})", self.list(operands)), false),
            _ => (format!("{op}({})", self.list(operands)), false),
        }
    }

    fn argument(&self, id: NodeId) -> (&str, bool) {
        match &self.texts[id.index()] {
            (text, is_infix) if text.len() <= MAX_OPERAND_CHARS => (text, *is_infix),
            _ => (&self.labels[id], false),
        }
    }

    fn operand(&self, id: NodeId) -> String {
        let (text, is_infix) = self.argument(id);
        if is_infix { format!("({text})") } else { text.into() }
    }

    fn list(&self, ids: &[NodeId]) -> String {
        ids.iter().map(|&id| self.argument(id).0).collect::<Vec<_>>().join(", ")
    }

    fn equation(&self, PathCondition { value, equals }: PathCondition) -> String {
        match (self.dag[equals].as_constant(), self.dag[equals].width) {
            (Some(truth), Width::BOOL) if truth.is_zero() => format!("!{}", self.operand(value)),
            (Some(_), Width::BOOL) => self.texts[value.index()].0.clone(),
            _ => format!("{} == {}", self.operand(value), self.operand(equals)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::Item;

    fn formula(text: &str) -> Formula {
        let Item { spec, rhs, .. } = Item::from_text(text);
        Formula::new(&Replacement { spec, rhs: rhs.unwrap() })
    }

    #[test]
    fn constants_go_right_and_conditions_are_listed() {
        let Formula { before, after, given } = formula(
            "%a:i8 = var (knownBits=xxxxxxx0) (maybePoison) (maybeUndef)
             %c = slt 3:i8, %a
             pc %c 0:i1
             %s = addnsw 255:i8, %a
             %d = sub 7:i8, %s
             %r:i16 = zext %d
             cand %r 1:i16 (demandedBits=0000000000000001)",
        );
        assert_eq!((&*before, &*after), ("zext.i16(7 - (x +nsw -1))", "1"));
        assert_eq!(given, ["!(x >s 3)", "x (zeros=0x1)", "only the bits 0x1 are demanded"]);
    }

    #[test]
    fn shared_values_do_not_explode() {
        let squares: String = (0..100).map(|n| format!("%{} = mul %{n}, %{n}\n", n + 1)).collect();
        let text = format!("%0:i8 = var\n{squares}cand %100 0:i8");
        assert!(formula(&text).before.len() < 3 * MAX_OPERAND_CHARS);
    }
}
