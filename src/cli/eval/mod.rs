//! `simmer eval`: what a spec computes on given inputs.

mod function;
mod inputs;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use serde::Serialize;
use serde_json::json;

use self::inputs::{Assignment, Assignments, Given, Unused};
use super::functions::{Job, read_jobs};
use super::items::{Entry, MAX_AHEAD, stream_in_order};
use super::output::{Exit, fail, print, print_json};
use crate::facts::{self, Inference};
use crate::ir::{Bits, Facts, Item, Kind, NodeId, PathCondition, Spec};
use crate::pairs::Wanted;
use crate::prove::Point;
use crate::semantics::{Check, Need, Observation, Program, Valuation, Value};
use crate::source::Diagnostic;

/// Run a spec or an LLVM function, and its right side if it has one, on given inputs
#[derive(clap::Args)]
#[command(
    after_help = "A value is a number (-3, 0xff, 0b101), `true`, `false`, `poison`, or `any`. With `any`, or a
hole, the root's known bits and range are shown. A block takes the number of an edge. An LLVM
function takes floats (1.5, inf, nan), vectors (<1,2,poison>) and `undef` too, but not `any`.

Examples:
  simmer eval examples/average.opt x=200 y=100
  simmer eval --trace examples/average.opt --inputs %x=0xc8,%y=poison
  simmer eval examples/clamp.ll 'v=<-5,300,7,poison>'"
)]
pub struct Args {
    /// Spec, `.ll` or `.bc` files (`-` is standard input), and values for their inputs
    #[arg(required = true, value_name = "FILE|NAME=VALUE")]
    arguments: Vec<PathBuf>,
    /// Values for inputs, separated by commas
    #[arg(long, short, value_name = "NAME=VALUE", aliases = ["input", "input-values"])]
    inputs: Vec<Assignments>,
    /// Show every named value
    #[arg(long)]
    trace: bool,
    /// Print one JSON object for each spec
    #[arg(long)]
    json: bool,
}

/// What one run gave.
#[derive(Default, Serialize)]
struct Outcome {
    /// `value`, `poison`, `ub`, `excluded` by a fact or a condition, or `open`. A function may also
    /// end in a call that `stops`, or be `unknown`.
    status: &'static str,
    /// The root and the right side's result, in unsigned decimal.
    value: Option<String>,
    result: Option<String>,
    /// How the right side is wrong on these inputs.
    refuted: Option<String>,
    /// The outcome in words.
    text: String,
    /// Each named value.
    #[serde(serialize_with = "as_object")]
    values: Vec<(String, String)>,
    #[serde(skip)]
    trace: String,
}

fn as_object<S: serde::Serializer>(pairs: &[(String, String)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

pub fn run(args: &Args) -> Exit {
    run_all(args).unwrap_or_else(fail)
}

fn run_all(args: &Args) -> Result<Exit, String> {
    let (files, assignments) = inputs::split_arguments(&args.arguments, &args.inputs);
    inputs::check_arguments(&files, &assignments)?;
    let (mut entries, mut unused) =
        (read_jobs(&files, Wanted::Sources), Unused(assignments.clone()));
    // A mistyped name is caught before any output, unless the files are too long to hold.
    let first: Vec<Job> = entries.by_ref().take(MAX_AHEAD).collect();
    first.iter().for_each(|entry| unused.strike(entry));
    if first.len() < MAX_AHEAD {
        unused.check()?;
    }
    let mut exit = Exit::Done;
    let work = |job: &Job| match job {
        Job::Spec(entry) => evaluate(entry, &assignments)
            .map(|(line, outcome)| (format!("{}:{line}", entry.file), outcome)),
        Job::Function(entry) => function::evaluate(entry, &assignments),
    };
    stream_in_order(
        first.into_iter().chain(entries),
        NonZeroUsize::new(1),
        work,
        |job, outcome| {
            unused.strike(job);
            let entry = match job {
                Job::Spec(entry) => entry.bare(),
                Job::Function(entry) => entry.bare(),
            };
            let (place, outcome) = match outcome {
                Ok(outcome) => outcome,
                Err(error) => return exit = entry.report(&error, args.json),
            };
            if outcome.refuted.is_some() {
                exit = exit.max(Exit::Refuted);
            } else if outcome.status == "unknown" {
                exit = exit.max(Exit::Undecided);
            }
            if args.json {
                let mut record = json!(outcome);
                (record["file"], record["index"]) = (json!(entry.file), json!(entry.index));
                return print_json(&record);
            }
            let trace = if args.trace { &outcome.trace } else { "" };
            print(format_args!("{place}: {}\n{trace}", outcome.text));
        },
    );
    unused.check().map(|()| exit)
}

fn evaluate(entry: &Entry, assignments: &[Assignment]) -> Result<(usize, Outcome), Diagnostic> {
    let item = entry.item.as_ref().map_err(Clone::clone)?;
    let program = item
        .rhs
        .as_ref()
        .map_or_else(|| Program::of_spec(&item.spec), |rhs| Program::new(&item.spec, rhs));
    let given = inputs::bind(item, &program, assignments).map_err(|why| entry.error(item, &why))?;
    if given.is_open {
        return Ok((item.line, open_outcome(&item.spec, &given)));
    }
    let mut point = Point::zeros(&program);
    given.values.iter().for_each(|&(id, value)| point.0[id.index()] = value);
    Ok((item.line, outcome(item, &program, &point.evaluate(&program))))
}

fn outcome(item: &Item, program: &Program, values: &Valuation<Bits>) -> Outcome {
    let mut outcome = Outcome::default();
    for (id, node) in program.dag().iter() {
        let (Some(name), value) = (item.names.get(id), values.value(id)) else { continue };
        outcome.values.push((format!("%{name}"), value.plain()));
        outcome.trace += &match node.kind {
            Kind::Block(_) => format!("  %{name} takes edge {}\n", value.bits),
            _ => format!("  %{name}:{} = {}\n", node.width, value.annotated(node.width)),
        };
    }
    if let Some((status, text)) = why_undefined(item, program, values) {
        return Outcome { status, text, ..outcome };
    }
    let (root, width) = (values.value(item.spec.root), item.spec.width());
    outcome.status = if root.poison { "poison" } else { "value" };
    (outcome.value, outcome.text) = (Some(root.plain()), root.annotated(width));
    if item.rhs.is_some() {
        let failure =
            Check::OF_A_USE.into_iter().zip(program.failures(values)).find(|&(_, fails)| fails);
        let result = values.value(program.result);
        if !matches!(failure, Some((Check::UndefinedBehaviour, _))) {
            outcome.result = Some(result.plain());
            outcome.text += &format!("; right side: {}", result.annotated(width));
        }
        outcome.refuted = failure.map(|(check, _)| check.to_string());
        outcome.text.extend(outcome.refuted.iter().map(|check| format!("; wrong: {check}")));
    }
    outcome
}

/// The status and the reason, if the left side does not run on these inputs.
fn why_undefined(
    item: &Item,
    program: &Program,
    values: &Valuation<Bits>,
) -> Option<(&'static str, String)> {
    let name =
        |id: NodeId| item.names.get(id).map_or("a constant".into(), |name| format!("%{name}"));
    let excluded = |what: String| Some(("excluded", format!("these inputs break {what}")));
    if let Some(id) = inputs::first_against_facts(program, values) {
        return excluded(format!("the facts of {}", name(id)));
    }
    let mut needs = Vec::new();
    program.each_need(values, |need, &counts| needs.extend(counts.then_some(need)));
    let fails = |pair: &PathCondition| !values.holds(*pair);
    let on_edges = needs.iter().filter_map(|need| match need {
        Need::Holds(index) => Some(item.spec.block_conditions[*index].condition),
        Need::Runs(_) => None,
    });
    if let Some(pair) = item.spec.conditions.iter().copied().chain(on_edges).find(fails) {
        return excluded(format!("the condition on {}", name(pair.value)));
    }
    needs.into_iter().rev().find_map(|need| match need {
        Need::Runs(id) if values.is_ub(id) => {
            Some(("ub", format!("undefined behaviour in the division {}", name(id))))
        }
        _ => None,
    })
}

/// What holds of the root, whatever the inputs that are left open.
fn open_outcome(spec: &Spec, given: &Given) -> Outcome {
    let mut pinned = spec.clone();
    for &(value, Value { bits, poison }) in
        given.values.iter().filter(|(id, _)| id.index() < spec.dag.len())
    {
        let width = spec.dag[value].width;
        if poison {
            // Facts that no bits can meet leave only poison.
            let facts = Facts {
                known_zero: width.mask(),
                non_zero: true,
                maybe_poison: true,
                ..Facts::default()
            };
            pinned.dag[value].kind = Kind::Var(Box::new(facts));
        } else if spec.dag[value].operands().is_empty() {
            let equals = pinned.dag.constant(width, bits);
            pinned.conditions.push(PathCondition { value, equals });
        }
    }
    let text = match facts::infer(&pinned, facts::Options { demanded_bits: false, timeout: None }) {
        Inference::Found(found) if found.facts.constrains_bits() => {
            format!("some value{}", found.facts.annotations(spec.width()))
        }
        Inference::Found(_) | Inference::Unknown => "some value".into(),
        Inference::NoValue => "never a value: always poison, undefined or excluded".into(),
    };
    Outcome { status: "open", text, ..Outcome::default() }
}
