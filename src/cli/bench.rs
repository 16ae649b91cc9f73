//! `simmer bench-evaluator`: the batch evaluator's speed with and without vector instructions.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::items::read_entries;
use super::output::{Exit, print_json};
use crate::semantics::{Batch, Isa, LANES, Program, Word};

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
    let (mut vector, mut scalar, mut inputs) = (Duration::ZERO, Duration::ZERO, 0);
    for entry in read_entries(&args.files) {
        match &entry.item {
            Ok(item) if item.spec.dag.is_narrow() => {
                let program = Program::of_spec(&item.spec);
                vector += time(&program, Isa::Vector);
                scalar += time(&program, Isa::Scalar);
                inputs += LANES * REPEATS as usize;
            }
            Ok(_) => {}
            Err(error) => return entry.report(error, false),
        }
    }
    let seconds = [vector, scalar].map(|time| time.as_secs_f64());
    print_json(
        &serde_json::json!({"inputs": inputs, "vector_seconds": seconds[0], "scalar_seconds": seconds[1]}),
    );
    Exit::Done
}

fn time(program: &Program, isa: Isa) -> Duration {
    isa.select();
    let (mut batch, mut rng) = (Batch::<u64>::new(program), fastrand::Rng::with_seed(1));
    for id in program.inputs() {
        batch.rows[id.index()].bits.fill_with(|| rng.u64(..) & u64::mask(program.dag()[id].width));
    }
    let timing = |_| {
        let start = Instant::now();
        for _ in 0..REPEATS {
            batch.evaluate();
            black_box(program.is_defined(&batch));
        }
        start.elapsed()
    };
    (0..TIMINGS).map(timing).min().unwrap_or_default()
}
