//! `simmer patch`: from a finding to the parts of a patch for InstCombine.

use std::error::Error;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Value, json};

use super::items::{Threads, parse_seconds};
use super::output::{Exit, fail, print, print_json};
use super::printable::printable;
use super::report::{DEFAULT_EXAMINE, RULE_WORK, examine, parse_count, progress_bar};
use super::rule::generalize::{Entry, read};
use crate::ir::Replacement;
use crate::report::{Options, Rank};
use crate::rules::Allowance;
use crate::rules::codegen::{self, Namer, Style};
use crate::rules::generalize::{Failure, Generalized, generalize_or_keep};
use crate::rules::parse::HEADER;
use crate::rules::patch::Patch;

/// Write a finding as a patch for InstCombine: the general rule, its proof, C++ and a lit test
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer patch examples/rules/finding.ll
  simmer patch --finding 3 -o patches
  simmer patch --top 20 -o patches")]
#[command(group = clap::ArgGroup::new("input").required(true))]
pub struct Args {
    /// Files of LLVM IR with @src and @tgt, or of replacements; `-` is standard input
    #[arg(group = "input")]
    files: Vec<PathBuf>,
    /// Take the findings with these numbers in `simmer report`
    #[arg(long, group = "input", value_name = "N", value_delimiter = ',')]
    finding: Vec<NonZeroUsize>,
    /// Take the first N findings of `simmer report`
    #[arg(long, group = "input", value_name = "N")]
    top: Option<NonZeroUsize>,
    /// As for `simmer report`, whose numbers depend on it
    #[arg(long, value_name = "N", default_value = DEFAULT_EXAMINE, value_parser = parse_count)]
    examine: usize,
    /// Write a folder for each patch here, and one plugin that runs all their tests
    #[arg(long, short, value_name = "FOLDER")]
    output: Option<PathBuf>,
    /// Print one JSON object for each finding
    #[arg(long)]
    json: bool,
    /// The most work for the search for one rule; some five million take a second
    #[arg(long, value_name = "WORK", default_value_t = RULE_WORK)]
    budget: u64,
    /// End the search for one rule after this long, even if it has work left
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    threads: Threads,
}

impl Args {
    fn rule(&self, finding: &Replacement, name: &str) -> Result<Generalized, Failure> {
        let allowance = Allowance::new(self.timeout).with_work(self.budget);
        generalize_or_keep(finding, name, &allowance).map(Generalized::plain)
    }
}

/// A finding, with its rule or why it has none.
struct Subject {
    /// For messages.
    label: String,
    /// The fields of its JSON record that say where it is from.
    origin: Value,
    general: Result<Generalized, (Exit, String)>,
}

type Result<T, E = Box<dyn Error + Send + Sync>> = std::result::Result<T, E>;

pub fn run(args: &Args) -> Exit {
    args.threads.start();
    // In the pool, for the size of its stacks.
    rayon::scope(|_| write_patches(args)).unwrap_or_else(fail)
}

fn write_patches(args: &Args) -> Result<Exit> {
    args.output.iter().try_for_each(|folder| make_folder(folder))?;
    let subjects = if args.files.is_empty() { of_report(args)? } else { of_files(args) };
    let (mut namer, mut folds, mut exit) = (Namer::new(Style::InstCombine), Vec::new(), Exit::Done);
    for Subject { label, origin, general } in &subjects {
        let fields = match general {
            Ok(general) => {
                let patch = Patch::new(general, &mut namer, args.timeout);
                let fields = deliver(args, label, general, &patch)?;
                folds.push(patch.fold);
                fields
            }
            Err((status, reason)) => {
                eprintln!("{}", printable(&format!("{label}: no patch: {reason}")));
                exit = exit.max(*status);
                json!({"rule": null, "reason": reason})
            }
        };
        if args.json {
            let all = [origin, &fields].into_iter().filter_map(Value::as_object).flatten();
            print_json(&Value::from_iter(all.map(|(name, value)| (name.clone(), value.clone()))));
        }
    }
    if let Some(folder) = args.output.as_ref().filter(|_| !folds.is_empty()) {
        write(&folder.join("plugin.cpp"), &codegen::plugin(&Vec::from_iter(&folds)))?;
    }
    Ok(exit)
}

/// Writes or prints a patch, and gives its fields for JSON.
fn deliver(args: &Args, label: &str, general: &Generalized, patch: &Patch) -> Result<Value> {
    let (Patch { fold, proof, cpp, test }, rule) = (patch, general.rule.to_string());
    let file = format!("{HEADER}\n\n{rule}");
    let parts = [("rule.opt", &file), ("proof.ll", proof), ("fold.cpp", cpp), ("test.ll", test)];
    let folder = args.output.as_ref().map(|folder| folder.join(&fold.name));
    if let Some(folder) = &folder {
        make_folder(folder)?;
        parts.iter().try_for_each(|(name, text)| write(&folder.join(name), text))?;
        eprintln!("{}", printable(&format!("{label}: wrote {}", folder.display())));
    } else if !args.json {
        for (name, text) in parts {
            print(format_args!("==> {}/{name} <==\n{text}\n", fold.name));
        }
    }
    Ok(json!({
        "rule": rule, "is_full": general.is_full, "function": fold.name, "proof": proof,
        "cpp": cpp, "test": test, "folder": folder.map(|folder| folder.display().to_string()),
    }))
}

fn of_files(args: &Args) -> Vec<Subject> {
    let subject = |entry: Entry| {
        let (label, general) = match entry.rule(|finding, name| args.rule(finding, name)) {
            Ok((line, general)) => (format!("{}:{line}", entry.file), general.map_err(refusal)),
            Err(error) => (entry.file.clone(), Err((Exit::BadInput, error.summary()))),
        };
        Subject { label, origin: json!({"file": entry.file, "index": entry.index}), general }
    };
    args.files.iter().flat_map(|path| read(path)).map(subject).collect()
}

fn of_report(args: &Args) -> Result<Vec<Subject>> {
    let report =
        examine(&Options { rank: Rank::Gain, examine: args.examine, keep_performed: false })?;
    let count = report.groups.len();
    let ranks: Vec<usize> = match args.top {
        Some(top) => (1..=top.get().min(count)).collect(),
        None => args.finding.iter().map(|rank| rank.get()).collect(),
    };
    let last = ranks.iter().copied().max().unwrap_or(1);
    if last > count {
        return Err(format!("there is no finding {last}: the report has {count}").into());
    }
    let entries = report.entries(last, true);
    let subject = |rank: usize| Subject {
        label: format!("finding {rank}"),
        origin: json!({"finding": entries[rank - 1]}),
        general: args
            .rule(&report.groups[rank - 1].members[0].shrunk, &format!("finding-{rank}"))
            .map_err(refusal),
    };
    Ok(progress_bar("generalizing", ranks.len())
        .wrap_iter(ranks.into_iter())
        .map(subject)
        .collect())
}

fn refusal(failure: Failure) -> (Exit, String) {
    match &failure {
        Failure::Wrong(wrong) => {
            let inputs = wrong.inputs.iter().map(|(name, value)| format!(", {name} = {value}"));
            (Exit::Refuted, failure.to_string() + &inputs.collect::<String>())
        }
        _ => (Exit::Undecided, failure.to_string()),
    }
}

fn make_folder(path: &Path) -> Result<()> {
    Ok(std::fs::create_dir_all(path)
        .map_err(|error| format!("cannot make {}: {error}", path.display()))?)
}

fn write(path: &Path, text: &str) -> Result<()> {
    Ok(std::fs::write(path, text)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}
