//! What the nodes of a replacement are called. All notations of one replacement agree on it.

use std::ops::Index;

use rustc_hash::FxHashMap;

use crate::ir::{Bits, Dag, Kind, Names, NodeId, Width};

/// The first inputs that have no name of their own get these.
const INPUT_NAMES: [&str; 4] = ["x", "y", "z", "w"];

/// Hands out identifiers that are distinct, and legal in LLVM IR without quotes.
#[derive(Clone, Default)]
pub struct Namer {
    /// Each name that is taken, and how often it was wanted again.
    taken: FxHashMap<String, u32>,
}

impl Namer {
    pub fn fresh(&mut self, wanted: &str) -> String {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '.';
        let mut stem: String = wanted.chars().map(|c| if is_plain(c) { c } else { '_' }).collect();
        if stem.starts_with(|c: char| c.is_ascii_digit()) {
            stem.insert(0, 'v');
        }
        let mut name = stem.clone();
        while self.taken.contains_key(&name) {
            let repeats = self.taken.entry(stem.clone()).or_default();
            *repeats += 1;
            name = format!("{stem}.{repeats}");
        }
        self.taken.insert(name.clone(), 0);
        name
    }
}

/// For each node its name, or its value if it is a constant.
pub struct Labels {
    labels: Vec<String>,
    pub namer: Namer,
}

impl Labels {
    pub fn new(dag: &Dag, names: &Names) -> Labels {
        let mut namer = Namer::default();
        let given: Vec<_> = dag.ids().map(|id| Some(namer.fresh(names.get(id)?))).collect();
        let (mut inputs, mut blocks, mut values) = (0.., 0.., 0..);
        let mut invent = |kind: &Kind| match kind {
            Kind::Var(_) => match inputs.next().unwrap_or_default() {
                index if index < INPUT_NAMES.len() => INPUT_NAMES[index].to_string(),
                index => format!("x{index}"),
            },
            Kind::Block(_) => format!("edge{}", blocks.next().unwrap_or_default()),
            _ => format!("t{}", values.next().unwrap_or_default()),
        };
        let label = |(node, given): (&crate::ir::Node, Option<String>)| match node.as_constant() {
            Some(value) => literal(node.width, value),
            None => given.unwrap_or_else(|| namer.fresh(&invent(&node.kind))),
        };
        Labels { labels: dag.nodes().iter().zip(given).map(label).collect(), namer }
    }
}

impl Index<NodeId> for Labels {
    type Output = str;

    fn index(&self, id: NodeId) -> &str {
        &self.labels[id.index()]
    }
}

/// A constant as LLVM prints it.
pub fn literal(width: Width, value: Bits) -> String {
    if width == Width::BOOL { (!value.is_zero()).to_string() } else { width.signed_decimal(value) }
}
