//! Concrete inputs, and what a failed proof shows of one.

use crate::ir::{Bits, Item, Kind, NodeId, Rhs, Width};
use crate::semantics::{Batch, Check, Program, Valuation, Value, Word};

/// A value for each node of a program. Those of its inputs decide the rest.
#[derive(Clone, Debug)]
pub struct Point(pub Vec<Value<Bits>>);

impl Point {
    pub fn zeros(program: &Program) -> Point {
        Point(vec![Value::defined(Bits::ZERO); program.dag().len()])
    }

    pub fn of_lane<W: Word>(batch: &Batch<W>, lane: usize) -> Point {
        let widen = |value: Value<W>| Value { bits: value.bits.to_bits(), poison: value.poison };
        Point(batch.rows.iter().map(|row| widen(row.get(lane))).collect())
    }

    pub fn value<W: Word>(&self, id: NodeId) -> Value<W> {
        let Value { bits, poison } = &self.0[id.index()];
        Value { bits: W::of_bits(bits), poison: *poison }
    }

    pub fn evaluate<'a>(&self, program: &'a Program) -> Valuation<'a, Bits> {
        Valuation::new(program, |id| self.value(id))
    }
}

/// An input on which a right side is wrong. It has been checked by evaluation.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub check: Check,
    /// The values of both sides.
    pub point: Point,
    pub result: Value<Bits>,
    /// The inputs that are undef, each with what a further read of it saw.
    pub rereads: Vec<(NodeId, Value<Bits>)>,
}

impl Value<Bits> {
    /// The unsigned value in decimal, or `poison`.
    pub fn plain(&self) -> String {
        if self.poison { "poison".into() } else { self.bits.to_string() }
    }

    /// The same, with its other readings where they help.
    pub fn annotated(&self, width: Width) -> String {
        let signed = width.signed_decimal(self.bits);
        match self.plain() {
            plain
                if self.poison
                    || width == Width::BOOL
                    || self.bits < Bits::from(10) && plain == signed =>
            {
                plain
            }
            plain if plain == signed => format!("{plain} ({:#x})", self.bits),
            plain => format!("{plain} ({:#x}, {signed})", self.bits),
        }
    }
}

impl Counterexample {
    /// What went wrong, in a few words.
    pub fn reason(&self) -> String {
        let undef = if self.rereads.is_empty() || self.check == Check::Undef {
            ""
        } else {
            ", as it reads an undef input twice"
        };
        format!("{}{undef}", self.check)
    }

    /// The named inputs of `item`, with their values.
    pub fn inputs<'a>(&self, item: &'a Item) -> Vec<(&'a str, String)> {
        let inputs = item
            .spec
            .dag
            .iter()
            .filter(|(_, node)| matches!(node.kind, Kind::Var(_) | Kind::Block(_)));
        let show = |id: NodeId| match self.rereads.iter().any(|(undef, _)| *undef == id) {
            true => "undef".into(),
            false => self.point.0[id.index()].plain(),
        };
        inputs.filter_map(|(id, _)| Some((item.names.get(id)?, show(id)))).collect()
    }

    /// One line for each named value of both sides, and one for each side's result.
    pub fn describe(&self, item: &Item, rhs: &Rhs) -> Vec<String> {
        let mut lines = Vec::new();
        for (id, node) in rhs.joined(&item.spec).iter() {
            let (Some(name), value) = (item.names.get(id), &self.point.0[id.index()]) else {
                continue;
            };
            let rereads = self.rereads.iter().filter(|(undef, _)| *undef == id);
            let later: String = rereads
                .map(|(_, value)| format!(", then {}", value.annotated(node.width)))
                .collect();
            lines.push(match node.kind {
                Kind::Block(_) => format!("%{name} takes edge {}", value.bits),
                _ => format!("%{name}:{} = {}{later}", node.width, value.annotated(node.width)),
            });
        }
        let width = item.spec.width();
        lines.push(format!("left:  {}", self.point.0[item.spec.root.index()].annotated(width)));
        lines.push(match self.check {
            Check::UndefinedBehaviour => "right: undefined behaviour".into(),
            Check::Undef => format!("right: {} at a second use", self.result.annotated(width)),
            _ => format!("right: {}", self.result.annotated(width)),
        });
        lines
    }
}
