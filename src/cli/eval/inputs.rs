//! The `NAME=VALUE` arguments, and how they meet the inputs of a spec.

use std::path::PathBuf;
use std::str::FromStr;

use crate::cli::functions::Job;
use crate::ir::{Bits, Item, Kind, Node, NodeId, Width, parse_constant};
use crate::semantics::{InputFacts, Program, Valuation, Value, is_freeze};

#[derive(Clone)]
pub struct Assignment {
    /// Without its `%`.
    pub name: String,
    pub value: String,
}

impl FromStr for Assignment {
    type Err = String;

    fn from_str(text: &str) -> Result<Assignment, String> {
        let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as x=5")?;
        Ok(Assignment {
            name: name.trim().trim_start_matches('%').into(),
            value: value.trim().into(),
        })
    }
}

/// Assignments with commas between them. One inside brackets belongs to a vector or an aggregate.
#[derive(Clone)]
pub struct Assignments(Vec<Assignment>);

impl FromStr for Assignments {
    type Err = String;

    fn from_str(text: &str) -> Result<Assignments, String> {
        let mut depth = 0;
        let separates = |c: char| {
            depth += i32::from("<{[".contains(c)) - i32::from(">}]".contains(c));
            c == ',' && depth <= 0
        };
        text.split(separates).map(str::parse).collect::<Result<_, _>>().map(Assignments)
    }
}

/// Tells files from assignments. An argument with `=` is a file only if there is such a file.
pub fn split_arguments(
    arguments: &[PathBuf],
    more: &[Assignments],
) -> (Vec<PathBuf>, Vec<Assignment>) {
    let (mut files, mut assignments) =
        (Vec::new(), Vec::from_iter(more.iter().flat_map(|more| more.0.clone())));
    for argument in arguments {
        match argument.to_string_lossy().parse() {
            Ok(Assignments(parsed)) if !argument.exists() => assignments.extend(parsed),
            _ => files.push(argument.clone()),
        }
    }
    (files, assignments)
}

/// Checks that there are files, and that each name is given once.
pub fn check_arguments(files: &[PathBuf], assignments: &[Assignment]) -> Result<(), String> {
    if files.is_empty() {
        return Err("there are values, but no spec file".into());
    }
    for (index, Assignment { name, .. }) in assignments.iter().enumerate() {
        if assignments[..index].iter().any(|earlier| earlier.name == *name) {
            return Err(format!("%{name} is given two values"));
        }
    }
    Ok(())
}

/// The assignments that belong to no input of the specs so far.
pub struct Unused(pub Vec<Assignment>);

impl Unused {
    pub fn strike(&mut self, job: &Job) {
        let item = match job {
            Job::Spec(entry) if let Ok(item) = &entry.item => item,
            Job::Function(entry) if let Ok(subject) = &entry.item => {
                let names = || subject.source().parameters.iter().map(|parameter| parameter.name());
                return self.0.retain(|given| names().all(|name| name != given.name));
            }
            // An item that cannot be read may have them, and has an error of its own.
            _ => return self.0.clear(),
        };
        let nodes = item.spec.dag.nodes().iter().chain(item.rhs.iter().flat_map(|rhs| &rhs.nodes));
        for (index, node) in nodes.enumerate() {
            if node.operands().is_empty() || is_freeze(node) {
                self.0.retain(|given| item.names.get(NodeId::new(index)) != Some(&given.name));
            }
        }
    }

    pub fn check(&self) -> Result<(), String> {
        let lack = |given: &Assignment| Err(format!("no spec has an input called %{}", given.name));
        self.0.first().map_or(Ok(()), lack)
    }
}

/// The inputs of one run.
#[derive(Default)]
pub struct Given {
    pub values: Vec<(NodeId, Value<Bits>)>,
    /// Some input may have any value.
    pub is_open: bool,
}

/// Gives the inputs of `program` their values. Those that nothing reads need none, and a `freeze`
/// of poison is 0 unless it is given one.
pub fn bind(item: &Item, program: &Program, assignments: &[Assignment]) -> Result<Given, String> {
    let (mut given, mut missing, dag) = (Given::default(), Vec::new(), program.dag());
    let is_read =
        dag.reachable(item.spec.condition_nodes().chain([item.spec.root, program.result]));
    for id in program.inputs() {
        let name = item.names.get(id).unwrap_or_default();
        let text = assignments.iter().find(|given| given.name == name).map(|given| &*given.value);
        match (text, &dag[id].kind) {
            (Some("any"), _) | (None, Kind::Hole | Kind::ReservedConst) => given.is_open = true,
            (Some(text), _) => {
                let value = read_value(text, &dag[id]);
                given.values.push((id, value.map_err(|why| format!("%{name}={text}: {why}"))?));
            }
            (None, Kind::Var(_) | Kind::Block(_)) if is_read[id.index()] => missing.push(name),
            // Poison meets all facts.
            (None, Kind::Var(_)) => {
                given.values.push((id, Value { bits: Bits::ZERO, poison: true }))
            }
            (None, _) => {}
        }
    }
    match missing.first() {
        None => Ok(given),
        Some(first) => {
            Err(format!("no value for %{}; add an argument such as {first}=1", missing.join(", %")))
        }
    }
}

fn read_value(text: &str, node: &Node) -> Result<Value<Bits>, String> {
    match (text, &node.kind) {
        ("poison", Kind::Var(_)) => Ok(Value { bits: Bits::ZERO, poison: true }),
        (_, &Kind::Block(edges)) => match parse_constant(text, Width::MAX) {
            Ok(edge) if edge < Bits::from(edges) => Ok(Value::defined(edge)),
            _ => Err(format!("this block's edges are numbered from 0 to {}", edges - 1)),
        },
        _ => {
            let number = text.strip_suffix(&format!(":{}", node.width)).unwrap_or(text);
            parse_constant(number, node.width)
                .map(Value::defined)
                .map_err(|why| format!("this {why}"))
        }
    }
}

/// The first input whose value its facts rule out.
pub fn first_against_facts(program: &Program, values: &Valuation<Bits>) -> Option<NodeId> {
    program.inputs().find(|&id| {
        let (node, value) = (&program.dag()[id], values.value(id));
        let rules_out = |facts| !InputFacts::<Bits>::new(facts, node.width).admit(&value.bits);
        !value.poison && node.facts().is_some_and(rules_out)
    })
}
