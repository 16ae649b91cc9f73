//! Printing specs and replacements so that they read back.

use std::fmt::{self, Write};

use rustc_hash::FxHashSet;

use super::Names;
use crate::ir::{Bits, Facts, Kind, Loop, Node, NodeId, Replacement, Rhs, Shape, Spec, Width};

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Names::default().print(self, None))
    }
}

impl fmt::Display for Replacement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Names::default().print(&self.spec, Some(&self.rhs)))
    }
}

impl Names {
    /// The text of a spec and its right side. Nodes with no name are numbered.
    pub fn print(&self, spec: &Spec, rhs: Option<&Rhs>) -> String {
        let [left, right] = self.print_sides(spec, rhs);
        left + &right
    }

    /// The text up to and including the `infer`, and the text after it.
    pub fn print_sides(&self, spec: &Spec, rhs: Option<&Rhs>) -> [String; 2] {
        self.print_loop(spec, rhs, &Loop::default())
    }

    /// The same, with the statements of a loop.
    pub fn print_loop(&self, spec: &Spec, rhs: Option<&Rhs>, cycle: &Loop) -> [String; 2] {
        let taken = self.0.iter().flatten().map(String::as_str).collect();
        let mut printer =
            Printer { names: self, taken, next: 0, operands: Vec::new(), widths: Vec::new() };
        let (mut left, mut right) = (String::new(), String::new());
        printer
            .left(spec, cycle, &mut left)
            .and_then(|()| match rhs {
                Some(rhs) => printer.right(rhs, cycle, &mut right),
                None => Ok(()),
            })
            .expect("writing to a string cannot fail");
        [left, right]
    }
}

struct Printer<'a> {
    names: &'a Names,
    taken: FxHashSet<&'a str>,
    next: usize,
    /// How each node so far is written as an operand.
    operands: Vec<String>,
    widths: Vec<Width>,
}

impl Printer<'_> {
    fn left(&mut self, spec: &Spec, cycle: &Loop, out: &mut String) -> fmt::Result {
        spec.dag.nodes().iter().try_for_each(|node| self.define(node, out))?;
        for condition in &spec.conditions {
            writeln!(out, "pc {}", self.list(&condition.nodes(), " "))?;
        }
        for on_edge in &spec.block_conditions {
            let (block, pair) =
                (self.operand(on_edge.block), self.list(&on_edge.condition.nodes(), " "));
            writeln!(out, "blockpc {block} {} {pair}", on_edge.edge)?;
        }
        cycle
            .invariants
            .iter()
            .try_for_each(|&id| writeln!(out, "invariant {}", self.operand(id)))?;
        for edge in &cycle.edges {
            let condition = edge.condition.map(|id| format!(" if {}", self.operand(id)));
            writeln!(
                out,
                "{}{}",
                self.moves(edge.is_entry, &edge.old),
                condition.unwrap_or_default()
            )?;
        }
        write!(out, "infer {}", self.operand(spec.root))?;
        if spec.demanded != spec.width().mask() {
            write!(
                out,
                " (demandedBits={})",
                bit_pattern(spec.width(), !spec.demanded, spec.demanded)
            )?;
        }
        writeln!(out, "{}", if spec.from_use { " (harvestedFromUse)" } else { "" })
    }

    fn right(&mut self, rhs: &Rhs, cycle: &Loop, out: &mut String) -> fmt::Result {
        rhs.nodes.iter().try_for_each(|node| self.define(node, out))?;
        cycle.relations.iter().try_for_each(|&id| writeln!(out, "holds {}", self.operand(id)))?;
        for edge in cycle.edges.iter().filter(|edge| !edge.new.is_empty()) {
            writeln!(out, "{}", self.moves(edge.is_entry, &edge.new))?;
        }
        writeln!(out, "result {}", self.operand(rhs.result))
    }

    fn moves(&self, is_entry: bool, moves: &[(NodeId, NodeId)]) -> String {
        let pairs = Vec::from_iter(moves.iter().map(|&pair| self.list(&<[_; 2]>::from(pair), " ")));
        format!("{} {}", if is_entry { "start" } else { "step" }, pairs.join(", "))
    }

    fn operand(&self, id: NodeId) -> &str {
        &self.operands[id.index()]
    }

    fn list(&self, ids: &[NodeId], separator: &str) -> String {
        ids.iter().map(|&id| self.operand(id)).collect::<Vec<_>>().join(separator)
    }

    fn fresh_name(&mut self) -> String {
        loop {
            let name = self.next.to_string();
            self.next += 1;
            if !self.taken.contains(name.as_str()) {
                return format!("%{name}");
            }
        }
    }

    fn define(&mut self, node: &Node, out: &mut String) -> fmt::Result {
        let (width, operands) = (node.width, self.list(node.operands(), ", "));
        self.widths.push(width);
        let definition = match &node.kind {
            Kind::Const(value) => {
                self.operands.push(format!("{value}:{width}"));
                return Ok(());
            }
            Kind::Block(edges) => format!(" = block {edges}"),
            Kind::Var(facts) => format!(":{width} = var{}", facts.annotations(width)),
            Kind::Inst(op, ids) if op.code.shape() == Shape::Overflow => {
                let (pair, bits) = (self.fresh_name(), self.widths[ids[0].index()].bits() + 1);
                writeln!(out, "{pair}:i{bits} = {op} {operands}")?;
                format!(":{width} = extractvalue {pair}, 1:i32")
            }
            Kind::Inst(op, _) => format!(":{width} = {op} {operands}"),
            Kind::Phi(_) => format!(":{width} = phi {operands}"),
            Kind::ReservedConst => format!(":{width} = reservedconst"),
            Kind::Hole => format!(":{width} = hole"),
        };
        let given = self.names.get(NodeId::new(self.operands.len()));
        let name = given.map_or_else(|| self.fresh_name(), |name| format!("%{name}"));
        let external = if node.external { " (hasExternalUses)" } else { "" };
        let unavailable = if node.unavailable { " (unavailable)" } else { "" };
        writeln!(out, "{name}{definition}{external}{unavailable}")?;
        self.operands.push(name);
        Ok(())
    }
}

/// `0`, `1` or `x` for each bit, highest first.
pub fn bit_pattern(width: Width, zeros: Bits, ones: Bits) -> String {
    let character = |bit| match (zeros.bit(bit), ones.bit(bit)) {
        (true, _) => '0',
        (_, true) => '1',
        _ => 'x',
    };
    (0..width.bits() as usize).rev().map(character).collect()
}

impl Facts {
    /// The facts as annotations, each after a space.
    pub fn annotations(&self, width: Width) -> String {
        let mark = |is_set: bool, text: &str| is_set.then(|| text.to_string());
        let has_known_bits = !(self.known_zero | self.known_one).is_zero();
        let bounds = |(low, high)| (width.signed_decimal(low), width.signed_decimal(high));
        let annotations = [
            has_known_bits.then(|| {
                format!("knownBits={}", bit_pattern(width, self.known_zero, self.known_one))
            }),
            mark(self.non_zero, "nonZero"),
            mark(self.power_of_two, "powerOfTwo"),
            (self.sign_bits > 1).then(|| format!("signBits={}", self.sign_bits)),
            self.range.map(bounds).map(|(low, high)| format!("range=[{low},{high})")),
            mark(self.maybe_poison, "maybePoison"),
            mark(self.maybe_undef, "maybeUndef"),
        ];
        annotations.into_iter().flatten().map(|text| format!(" ({text})")).collect()
    }
}
