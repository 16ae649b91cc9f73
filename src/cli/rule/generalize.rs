//! `simmer rule generalize`: the general rule behind each concrete replacement.

use std::path::Path;

use serde_json::json;

use super::{Input, comments};
use crate::cli::items::in_order;
use crate::cli::output::{Exit, print, print_json};
use crate::ir::{self, Item, Replacement};
use crate::prove::is_open;
use crate::rules::Allowance;
use crate::rules::generalize::{Failure, Generalized, generalize, is_llvm, read_pairs};
use crate::rules::parse::HEADER;
use crate::source::{Diagnostic, Source};

/// Turn concrete replacements into general, proved rules
#[derive(clap::Args)]
#[command(
    mut_arg("files", |arg| arg.help("Files of replacements, or of LLVM IR with @src and @tgt; `-` is standard input")),
    after_help = "Each replacement gets a fixed amount of work, about a minute's. --timeout can end it sooner.

Examples:
  simmer rule generalize examples/rules/finding.ll
  simmer synth spec.opt | simmer rule generalize - > found.opt"
)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Print one JSON object for each replacement
    #[arg(long)]
    json: bool,
}

/// A replacement of a file, with its line, or why there is none at this place.
struct Entry {
    file: String,
    index: usize,
    finding: Result<(usize, Result<Replacement, Failure>), Diagnostic>,
}

fn read(path: &Path) -> Vec<Entry> {
    let file = path.display().to_string();
    let replacement = |item: Result<Item, Diagnostic>| {
        let Item { spec, rhs, line, .. } = item?;
        let Some(rhs) = rhs.filter(|rhs| !is_open(&spec, rhs)) else {
            let mut error = Diagnostic::of_file(
                &file,
                "this spec has no finished right side; `simmer synth` finds one",
            );
            (error.line, error.column) = (line, 1);
            return Err(error);
        };
        Ok((line, Ok(Replacement { spec, rhs })))
    };
    let mut findings: Vec<_> = match Source::read(path) {
        Err(error) => vec![Err(error)],
        Ok(source) if is_llvm(&source) => read_pairs(&source)
            .into_iter()
            .map(|pair| pair.map(|pair| (pair.line, pair.finding)))
            .collect(),
        Ok(source) => ir::parse(&source).into_iter().map(replacement).collect(),
    };
    if findings.is_empty() {
        findings.push(Err(Diagnostic::of_file(&file, "there is no replacement in this file")));
    }
    findings
        .into_iter()
        .enumerate()
        .map(|(index, finding)| Entry { file: file.clone(), index, finding })
        .collect()
}

pub fn run(args: &Args) -> Exit {
    args.input.threads.start();
    let (entries, mut exit) =
        (Vec::from_iter(args.input.files.iter().flat_map(|path| read(path))), Exit::Done);
    if !args.json {
        print(format_args!("{HEADER}\n"));
    }
    let work = |entry: &Entry| {
        let (line, finding) = entry.finding.clone()?;
        let stem = Path::new(&entry.file).file_stem().filter(|&stem| stem != "-");
        let name = format!(
            "{}-{}",
            stem.map_or("finding".into(), |stem| stem.to_string_lossy()),
            entry.index
        );
        let allowance = &Allowance::new(args.input.timeout);
        Ok((line, finding.and_then(|finding| generalize(&finding, &name, allowance))))
    };
    in_order(&entries, args.input.threads.jobs, work, |entry, outcome| {
        exit = exit.max(show(entry, outcome, args.json))
    });
    exit
}

fn show(
    entry: &Entry,
    outcome: Result<(usize, Result<Generalized, Failure>), Diagnostic>,
    json: bool,
) -> Exit {
    let Entry { file, index, .. } = entry;
    let (line, outcome) = match outcome {
        Ok(outcome) => outcome,
        Err(error) => {
            eprintln!("{error}");
            if json {
                print_json(
                    &json!({"file": file, "index": index, "status": "error", "rule": null, "error": error.summary()}),
                );
            }
            return Exit::BadInput;
        }
    };
    let (status, exit) = match &outcome {
        Ok(general) => (if general.is_full { "full" } else { "partial" }, Exit::Done),
        Err(Failure::Inexpressible(_) | Failure::Pinned) => ("none", Exit::Done),
        Err(Failure::Wrong) => ("none", Exit::Refuted),
        Err(Failure::Undecided) => ("unknown", Exit::Undecided),
    };
    let rule = outcome.as_ref().ok().map(|general| general.rule.to_string());
    let reason = outcome.as_ref().err().map(ToString::to_string);
    if json {
        let needs =
            if let Err(Failure::Inexpressible(needs)) = &outcome { Some(needs) } else { None };
        print_json(
            &json!({"file": file, "index": index, "line": line, "status": status, "rule": rule, "reason": reason, "needs": needs}),
        );
    } else {
        let note = format!(
            "{file}:{line}: {status}{}",
            reason.map_or(String::new(), |reason| format!(": {reason}"))
        );
        print(format_args!("\n{}{}", comments([note]), rule.unwrap_or_default()));
    }
    exit
}
