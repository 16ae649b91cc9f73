//! A replacement as boxes and arrows, and that graph in Graphviz's DOT.

use std::fmt::Write;

use super::labels::Labels;
use crate::ir::{Kind, Names, Node, NodeId, PathCondition, Rhs, Spec};
use crate::semantics::Program;

/// What a box is to the rewrite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Input,
    /// An instruction that lives on.
    Kept,
    Removed,
    Added,
    Condition,
    /// The root, or the result.
    Output,
}

impl Role {
    /// Its class in a style sheet, and its colour where there is none.
    pub fn style(self) -> (&'static str, &'static str) {
        match self {
            Role::Input => ("input", "#e3edfb"),
            Role::Kept => ("kept", "#f1f2f4"),
            Role::Removed => ("removed", "#fde4e1"),
            Role::Added => ("added", "#dcf5e3"),
            Role::Condition => ("condition", "#fdf3d0"),
            Role::Output => ("output", "#ffffff"),
        }
    }
}

/// A box. Its texts hold only identifiers, numbers and plain punctuation: never a quote, a
/// backslash, an ampersand or an angle bracket.
pub struct Vertex {
    pub text: String,
    /// A second line: the width, and any facts.
    pub note: String,
    pub role: Role,
    /// The earlier boxes that it reads.
    pub sources: Vec<usize>,
}

/// Boxes in topological order. Constants have none: they stand in the text of their users.
pub struct Graph {
    pub(super) vertices: Vec<Vertex>,
}

impl Graph {
    pub fn new(spec: &Spec, rhs: Option<&Rhs>, names: &Names) -> Graph {
        let program = rhs.map_or_else(|| Program::of_spec(spec), |rhs| Program::new(spec, rhs));
        let dag = program.dag();
        let labels = Labels::new(dag, names);
        let (stays, reused) = (spec.staying(), dag.reachable([program.result]));
        let mut builder = Builder { vertices: Vec::new(), places: vec![None; dag.len()] };
        for (id, node) in dag.iter().filter(|(_, node)| node.as_constant().is_none()) {
            let role = match id.index() {
                index if index >= program.left_len => Role::Added,
                _ if node.operands().is_empty() => Role::Input,
                index if stays[index] || reused[index] => Role::Kept,
                _ => Role::Removed,
            };
            builder.places[id.index()] = Some(builder.vertices.len());
            builder.add(definition(id, node, &labels), note(node), role, node.operands());
        }
        let equation =
            |pair: PathCondition| format!("{} is {}", &labels[pair.value], &labels[pair.equals]);
        for &condition in &spec.conditions {
            builder.add(equation(condition), "given".into(), Role::Condition, &condition.nodes());
        }
        for on_edge in &spec.block_conditions {
            let note = format!("if {} is {}", &labels[on_edge.block], on_edge.edge);
            builder.add(
                equation(on_edge.condition),
                note,
                Role::Condition,
                &on_edge.condition.nodes(),
            );
        }
        let demanded = match spec.demanded == spec.width().mask() {
            true => String::new(),
            false => format!("demanded {:#x}", spec.demanded),
        };
        let outputs = match rhs {
            Some(rhs) => vec![("before", spec.root), ("after", rhs.result)],
            None => vec![("root", spec.root)],
        };
        for (side, id) in outputs {
            builder.add(format!("{side}: {}", &labels[id]), demanded.clone(), Role::Output, &[id]);
        }
        Graph { vertices: builder.vertices }
    }

    /// The graph in DOT.
    pub fn dot(&self) -> String {
        let mut dot =
            "digraph spec {\n  node [shape=box, style=\"rounded,filled\", fontname=monospace];\n"
                .to_string();
        for (index, Vertex { text, note, role, sources }) in self.vertices.iter().enumerate() {
            let (label, colour) = (format!("{text}\\n{note}"), role.style().1);
            let label = label.trim_end_matches("\\n");
            let _ = writeln!(dot, "  n{index} [label=\"{label}\", fillcolor=\"{colour}\"];");
            dot.extend(sources.iter().map(|source| format!("  n{source} -> n{index};\n")));
        }
        dot + "}\n"
    }
}

struct Builder {
    vertices: Vec<Vertex>,
    /// The box of each node that has one.
    places: Vec<Option<usize>>,
}

impl Builder {
    fn add(&mut self, text: String, note: String, role: Role, operands: &[NodeId]) {
        let mut sources: Vec<usize> =
            operands.iter().filter_map(|id| self.places[id.index()]).collect();
        sources.dedup();
        self.vertices.push(Vertex { text, note, role, sources });
    }
}

fn definition(id: NodeId, node: &Node, labels: &Labels) -> String {
    let operands: Vec<&str> = node.operands().iter().map(|&operand| &labels[operand]).collect();
    let (name, operands) = (&labels[id], operands.join(", "));
    match &node.kind {
        Kind::Inst(op, _) => format!("{name} = {op} {operands}"),
        Kind::Phi(_) => format!("{name} = phi {operands}"),
        Kind::ReservedConst => format!("{name} = reservedconst"),
        Kind::Hole => format!("{name} = hole"),
        Kind::Var(_) | Kind::Block(_) | Kind::Const(_) => name.into(),
    }
}

fn note(node: &Node) -> String {
    match &node.kind {
        Kind::Block(edges) => format!("one of {edges} edges"),
        Kind::Var(facts) => {
            format!("{}{}", node.width, super::formula::bit_facts(facts, node.width))
        }
        _ if node.external => format!("{}, used elsewhere", node.width),
        _ => node.width.to_string(),
    }
}
