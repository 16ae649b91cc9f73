//! `simmer facts`: the most precise dataflow facts of a spec, or of the values of an IR file.

mod compare;

use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use serde_json::json;

use super::items::{Entry, Threads, parse_seconds, read_entries, stream_in_order};
use super::output::{Exit, print, print_json};
use crate::facts::{self, Inference, Inferred, Options};
use crate::ir::{Bits, Facts, Item, Width, bit_pattern};

/// Infer the most precise known bits, range, sign bits and demanded bits
///
/// For a spec it prints all the facts of the root. For LLVM IR it prints the values of which LLVM's
/// own analyses know less than can be proved.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer facts examples/zigzag.opt
  clang-22 -O2 -g -S -emit-llvm file.c && simmer facts file.ll")]
pub struct Args {
    /// Spec files, or LLVM IR in `.ll` and `.bc` files; `-` is standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Read every file as LLVM IR, whatever its name
    #[arg(long)]
    ir: bool,
    /// For IR, also list the values of which LLVM knows all that can be proved
    #[arg(long)]
    all: bool,
    /// Give each spec this long, in place of the default amount of work
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    threads: Threads,
    /// Print one JSON object for each spec or value
    #[arg(long)]
    json: bool,
}

/// Facts as they are printed.
#[derive(Serialize)]
struct Written {
    known_bits: String,
    /// `[low,high)` in signed decimal, or `full`.
    range: String,
    sign_bits: u32,
    non_zero: bool,
    power_of_two: bool,
    non_negative: bool,
    negative: bool,
}

impl Written {
    fn new(facts: &Facts, width: Width) -> Written {
        let bounds =
            |(low, high)| format!("[{},{})", width.signed_decimal(low), width.signed_decimal(high));
        let has_sign = |known: Bits| !(known & width.sign_bit()).is_zero();
        Written {
            known_bits: bit_pattern(width, facts.known_zero, facts.known_one),
            range: facts.range.map_or("full".into(), bounds),
            sign_bits: facts.sign_bits.max(1),
            non_zero: facts.non_zero,
            power_of_two: facts.power_of_two,
            non_negative: has_sign(facts.known_zero),
            negative: has_sign(facts.known_one),
        }
    }

    /// Each fact under its name in the spec language.
    fn rows(&self) -> [(&'static str, String); 7] {
        [
            ("knownBits", self.known_bits.clone()),
            ("range", self.range.clone()),
            ("signBits", self.sign_bits.to_string()),
            ("nonZero", self.non_zero.to_string()),
            ("powerOfTwo", self.power_of_two.to_string()),
            ("nonNegative", self.non_negative.to_string()),
            ("negative", self.negative.to_string()),
        ]
    }
}

pub fn run(args: &Args) -> Exit {
    let is_ir =
        |path: &PathBuf| args.ir || path.extension().is_some_and(|end| end == "ll" || end == "bc");
    let run_alike = |files: &[PathBuf]| match is_ir(&files[0]) {
        true => files.iter().map(|path| compare::run(path, args)).max().unwrap_or_default(),
        false => run_on_specs(files, args),
    };
    args.files.chunk_by(|a, b| is_ir(a) == is_ir(b)).map(run_alike).max().unwrap_or_default()
}

fn run_on_specs(files: &[PathBuf], args: &Args) -> Exit {
    let options = Options { demanded_bits: true, timeout: args.timeout };
    let infer = |entry: &Entry| {
        entry.item.as_ref().map_or(Inference::Unknown, |item| facts::infer(&item.spec, options))
    };
    let mut exit = Exit::Done;
    stream_in_order(read_entries(files), args.threads.jobs, infer, |entry, inference| {
        exit = exit.max(match &entry.item {
            Ok(item) => report(entry, item, &inference, args.json),
            Err(error) => entry.report(error, args.json),
        });
    });
    exit
}

fn report(entry: &Entry, item: &Item, inference: &Inference, json: bool) -> Exit {
    let (status, exit, (mut record, text)) = match inference {
        Inference::Found(found) => ("found", Exit::Done, describe(item, found)),
        Inference::NoValue => {
            let text =
                " the root never has a value: it is always poison, or the conditions contradict\n";
            ("none", Exit::Done, (json!({}), text.into()))
        }
        Inference::Unknown => {
            let text = " unknown: the budget ran out; `--timeout` gives it more\n";
            ("unknown", Exit::Undecided, (json!({}), text.into()))
        }
    };
    if json {
        (record["file"], record["index"], record["status"]) =
            (json!(entry.file), json!(entry.index), json!(status));
        print_json(&record);
    } else {
        print(format_args!("{}:{}:{text}", entry.file, item.line));
    }
    exit
}

/// The facts as JSON and as text.
fn describe(item: &Item, found: &Inferred) -> (serde_json::Value, String) {
    let written = Written::new(&found.facts, item.spec.width());
    let demanded = found.demanded.iter().filter_map(|&(id, mask)| {
        Some((
            format!("%{}", item.names.get(id)?),
            bit_pattern(item.spec.dag[id].width, !mask, mask),
        ))
    });
    let mut record = json!(written);
    record["demanded_bits"] = demanded.clone().collect();
    record["undecided"] = json!(found.undecided);

    let demanded = demanded.map(|(name, mask)| ("demandedBits", format!("{mask} of {name}")));
    let line = |(name, value): (&str, String)| {
        let doubt =
            if found.undecided.contains(&name) { "  (a better one is not ruled out)" } else { "" };
        format!("  {name:<13} {value}{doubt}\n")
    };
    let lines: String = written.rows().into_iter().chain(demanded).map(line).collect();
    (record, format!("\n{lines}"))
}
