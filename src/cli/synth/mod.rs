//! `simmer synth`: find a right side for each spec.

mod function;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde_json::json;

use super::functions::{Job, read_jobs};
use super::items::{Entry, Threads, parse_seconds, stream_in_order};
use super::output::{Exit, print, print_json};
use crate::ir::{CostModel, Costs, Item, Kind, Loop, Names, Op, Opcode, Rhs};
use crate::pairs::{self, Wanted};
use crate::source::Diagnostic;
use crate::synth::{self, Engine, Options, Outcome, Synthesis, Technique};

/// Beyond this, no search could finish; the limit also bounds its recursion.
const MAX_INSTS: u64 = 64;

/// Find a cheaper right side for each spec in some files, or a cheaper form of each LLVM function
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer synth examples/zigzag.opt
  simmer synth examples/clamp.ll
  simmer extract program.ll | simmer synth - --max-insts 1 --json
  simmer synth spec.opt --engine cegis --components and,sub,const --from-inputs --ignore-cost

A `result` with a `reservedconst` is a sketch: its constants are filled in.")]
pub struct Args {
    /// Files of specs (`infer`), or `.ll` and `.bc` files; `-` is standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The most new instructions in a right side [default: 2, or all the components]
    #[arg(long, value_name = "N", env = "SIMMER_MAX_INSTS", value_parser = clap::value_parser!(u64).range(..=MAX_INSTS))]
    max_insts: Option<u64>,
    #[command(flatten)]
    threads: Threads,
    /// Give each spec this long, in place of the default amount of work
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// How to search
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    /// The operations to use, or `const`, each as often as it may appear
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_component)]
    components: Vec<Component>,
    /// Reuse no inner value of the left side
    #[arg(long)]
    from_inputs: bool,
    /// Accept a right side that is no cheaper than the left
    #[arg(long)]
    ignore_cost: bool,
    /// The prices of instructions
    #[arg(long, value_enum, value_name = "MODEL", default_value_t)]
    cost: CostModel,
    /// Search only where the root is an i1
    #[arg(long)]
    only_booleans: bool,
    /// Look for constant results only
    #[arg(long)]
    only_constants: bool,
    /// Do not rely on the left side's flags, such as `nsw`
    #[arg(long)]
    no_exploit_ub: bool,
    /// Find up to this many right sides for each spec, cheapest first
    #[arg(long, value_name = "N", default_value = "1")]
    results: NonZeroUsize,
    /// Turn off all five prunings
    #[arg(long)]
    no_prune: bool,
    /// Turn off some techniques, to measure what they gain
    #[arg(long, value_enum, value_name = "LIST", value_delimiter = ',')]
    disable: Vec<Technique>,
    /// Print one JSON object for each spec
    #[arg(long)]
    json: bool,
}

#[derive(Clone)]
struct Component(Option<Opcode>);

fn parse_component(name: &str) -> Result<Component, String> {
    match (name.trim(), Op::from_name(name.trim())) {
        ("const", _) => Ok(Component(None)),
        (_, Some(op)) => Ok(Component(Some(op.code))),
        _ => Err("expected `const` or the name of an operation, such as `add`".into()),
    }
}

impl Args {
    /// The options for a spec whose search starts now.
    fn options(&self) -> Options {
        let default = Options::default();
        let components: Vec<Option<Opcode>> =
            self.components.iter().map(|component| component.0).collect();
        let insts = if components.is_empty() { default.max_insts } else { MAX_INSTS as usize };
        let pruned = Technique::PRUNINGS.into_iter().filter(|_| self.no_prune);
        // With a time limit, one proof may still take only part of it.
        let proof_work =
            |timeout: Duration| (timeout.as_secs_f64() * f64::from(default.proof_work)) as u32;
        Options {
            engine: self.engine,
            components,
            max_insts: self.max_insts.map_or(insts, |count| count as usize),
            cost_model: self.cost,
            ignore_cost: self.ignore_cost,
            from_inputs: self.from_inputs,
            only_booleans: self.only_booleans,
            only_constants: self.only_constants,
            exploit_ub: !self.no_exploit_ub,
            results: self.results.get(),
            disabled: self.disable.iter().copied().chain(pruned).collect(),
            work: self.timeout.map_or(default.work, |_| u64::MAX),
            proof_work: self.timeout.map_or(default.proof_work, proof_work),
            deadline: self.timeout.map(|timeout| Instant::now() + timeout),
            ..Options::default()
        }
    }
}

/// What a worker has found.
enum Found {
    Spec(Result<(Synthesis, Loop), Diagnostic>),
    Function(Option<pairs::Search>),
}

pub fn run(args: &Args) -> Exit {
    let (mut exit, mut printer) = (Exit::Done, function::Printer::default());
    let work = |job: &Job| match job {
        Job::Spec(entry) => Found::Spec(search(entry, &args.options())),
        Job::Function(entry) => Found::Function(
            entry
                .item
                .as_ref()
                .ok()
                .map(|own| pairs::search(&own.module, own.source(), &args.options())),
        ),
    };
    stream_in_order(
        read_jobs(&args.files, Wanted::Sources),
        args.threads.jobs,
        work,
        |job, found| match (job, found) {
            (Job::Spec(entry), Found::Spec(result)) => match (&entry.item, result) {
                (Ok(item), Ok((synthesis, cycle))) => report(entry, item, &synthesis, &cycle, args),
                (Err(error), _) => exit = entry.report(error, args.json),
                (_, Err(error)) => exit = entry.report(&error, args.json),
            },
            (Job::Function(entry), Found::Function(search)) => match &entry.item {
                Ok(subject) => search
                    .iter()
                    .for_each(|search| printer.report(entry, subject, search, args.json)),
                Err(error) => exit = entry.report(error, args.json),
            },
            _ => unreachable!("a job gives a result of its own kind"),
        },
    );
    exit
}

fn search(entry: &Entry, options: &Options) -> Result<(Synthesis, Loop), Diagnostic> {
    let item = entry.item.as_ref().map_err(Clone::clone)?;
    let sketch = item.rhs.as_ref().filter(|rhs| rhs.is_sketch());
    if crate::prove::is_open(&item.spec, &Rhs::existing(item.spec.root)) {
        return Err(entry.error(item, "a left side cannot have a hole or a reserved constant"));
    }
    match sketch {
        Some(sketch) if sketch.nodes.iter().any(|node| node.kind == Kind::Hole) => {
            Err(entry.error(item, "only a sketch's constants can be filled in, not its holes; leave out the `result` to search for all of it"))
        }
        Some(_) if item.cycle.is_some() => Err(entry.error(item, "a loop cannot be a sketch")),
        Some(sketch) => Ok((synth::fill_constants(&item.spec, sketch, options), Loop::default())),
        None => Ok(match &item.cycle {
            Some(cycle) => synth::carry_root(&item.spec, cycle, options),
            None => (synth::synthesize(&item.spec, options), Loop::default()),
        }),
    }
}

fn report(entry: &Entry, item: &Item, synthesis: &Synthesis, cycle: &Loop, args: &Args) {
    let names: Names = item.spec.dag.ids().map(|id| item.names.get(id).map(String::from)).collect();
    let text = |rhs: &Rhs| names.print_loop(&item.spec, Some(rhs), cycle).concat();
    // A loop's right side holds its starts and steps too, which run at different rates.
    let costs = item.cycle.is_none().then(|| Costs::new(&item.spec, args.cost));
    let (status, best) = match &synthesis.outcome {
        Outcome::Found(rhs) => ("found", Some(rhs)),
        Outcome::Exhausted => ("none", None),
        Outcome::OutOfBudget | Outcome::Failed => ("unknown", None),
    };
    if args.json {
        return print_json(&json!({
            "file": entry.file,
            "index": entry.index,
            "line": item.line,
            "status": status,
            "replacement": best.map(text),
            "alternatives": synthesis.alternatives.iter().map(text).collect::<Vec<_>>(),
            "insts": best.map_or(0, Rhs::insts),
            "cost_before": costs.as_ref().map(Costs::left),
            "cost": best.zip(costs.as_ref()).map(|(rhs, costs)| costs.right(rhs)),
            "complete": synthesis.is_complete,
            "solver_calls": synthesis.effort.solver_calls,
            "work": synthesis.effort.work,
        }));
    }
    // Comments carry the status, so that the output is itself a file for `verify`.
    let place = format!("; {}:{}", entry.file.escape_debug(), item.line);
    let doubt = if synthesis.is_complete {
        ""
    } else {
        " (the budget ran out, so a cheaper one may exist)"
    };
    for rhs in best.into_iter().chain(&synthesis.alternatives) {
        let gain = costs.as_ref().map_or("the loop carries the root".into(), |costs| {
            format!("cost {} to {}", costs.left(), costs.right(rhs))
        });
        print(format_args!("{place}: found, {gain}{doubt}\n{}\n", text(rhs)));
    }
    match synthesis.outcome {
        Outcome::Found(_) => {}
        Outcome::Exhausted => print(format_args!("{place}: none\n")),
        Outcome::OutOfBudget => print(format_args!("{place}: unknown, the budget ran out\n")),
        Outcome::Failed => print(format_args!("{place}: unknown, the prover ran out of memory\n")),
    }
}
