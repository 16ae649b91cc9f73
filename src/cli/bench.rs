//! `simmer bench-evaluator`: the batch evaluator's speed with and without vector instructions.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::items::read_entries;
use super::output::{Exit, print_json};
use crate::dataflow::Palette;
use crate::ir::NodeId;
use crate::semantics::{Batch, Isa, LANES, Program, Valuation};

/// Evaluations in one timing, and timings of which the best counts.
const REPEATS: u32 = 50;
const TIMINGS: usize = 5;

/// Time the evaluation of some specs of up to 64 bits, on vectors and on scalars
#[derive(clap::Args)]
pub struct Args {
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Exit {
    let ([mut vector, mut scalar, mut single], mut inputs) = ([Duration::ZERO; 3], 0);
    for entry in read_entries(&args.files) {
        match &entry.item {
            Ok(item) if item.spec.dag.is_narrow() => {
                let program = Program::of_spec(&item.spec);
                vector += time(&program, Isa::Vector);
                scalar += time(&program, Isa::Scalar);
                single += time_one_by_one(&program);
                inputs += LANES * REPEATS as usize;
            }
            Ok(_) => {}
            Err(error) => return entry.report(error, false),
        }
    }
    print_json(&serde_json::json!({
        "inputs": inputs,
        "vector_seconds": vector.as_secs_f64(),
        "scalar_seconds": scalar.as_secs_f64(),
        "unbatched_seconds": single.as_secs_f64(),
    }));
    Exit::Done
}

fn random_batch(program: &Program) -> Batch<'_, u64> {
    Palette::new(program, fastrand::Rng::with_seed(1)).batch(program)
}

fn time(program: &Program, isa: Isa) -> Duration {
    isa.select();
    let mut batch = random_batch(program);
    best_time(|| {
        batch.evaluate();
        black_box(program.is_defined(&batch));
    })
}

/// The same inputs, through the evaluator that takes one at a time.
fn time_one_by_one(program: &Program) -> Duration {
    let batch = random_batch(program);
    let of_lane = |lane| Valuation::new(program, |id| batch.row(id).get(lane));
    let mut lanes: Vec<_> = (0..LANES).map(of_lane).collect();
    best_time(|| {
        for values in &mut lanes {
            values.update_from(NodeId::new(0));
            black_box(program.is_defined(values));
        }
    })
}

fn best_time(mut evaluate: impl FnMut()) -> Duration {
    let timing = |_| {
        let start = Instant::now();
        (0..REPEATS).for_each(|_| evaluate());
        start.elapsed()
    };
    (0..TIMINGS).map(timing).min().unwrap_or_default()
}
