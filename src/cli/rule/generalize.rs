//! `simmer rule generalize`: the general rule behind each concrete replacement.

use std::path::Path;
use std::{io, iter};

use serde_json::json;

use super::{Input, comments};
use crate::cli::items::{entries, stream_in_order};
use crate::cli::output::{Exit, print, print_json};
use crate::ir::Replacement;
use crate::rules::Allowance;
use crate::rules::generalize::{Example, Failure, Generalized, generalize, starts_llvm};
use crate::rules::parse::HEADER;
use crate::source::{Diagnostic, Lines, Source};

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

/// An example of a file, or why there is none at this place.
pub struct Entry {
    pub file: String,
    pub index: usize,
    example: Result<Example, Diagnostic>,
}

/// The line of an example, with its rule or why it has none.
pub type Outcome = Result<(usize, Result<Generalized, Failure>), Diagnostic>;

impl Entry {
    pub fn rule(
        &self,
        make: impl Fn(&Replacement, &str) -> Result<Generalized, Failure>,
    ) -> Outcome {
        let example = self.example.as_ref().map_err(Clone::clone)?;
        let stem = Path::new(&self.file).file_stem().filter(|&stem| stem != "-");
        let stem = stem.map_or("finding".into(), |stem| stem.to_string_lossy());
        let name = format!("{stem}-{}", self.index);
        let general = example.finding().and_then(|finding| make(finding, &name));
        Ok((example.line, general))
    }
}

type Examples = Box<dyn Iterator<Item = Result<Example, Diagnostic>> + Send>;

/// Specs are streamed; LLVM's parser needs the whole file.
fn examples(path: &Path, file: &str) -> io::Result<Examples> {
    let mut lines = Lines::open(path)?.peekable();
    let is_blank = |line: &str| line.trim_start().chars().next().is_none_or(|c| c == ';');
    let blanks =
        iter::from_fn(|| lines.next_if(|line| line.as_deref().is_ok_and(is_blank))).count();
    let is_llvm = lines.peek().is_some_and(|line| line.as_deref().is_ok_and(starts_llvm));
    let lines = iter::repeat_with(|| Ok(String::new())).take(blanks).chain(lines);
    if is_llvm {
        let text = lines.map(|line| Ok(line? + "\n")).collect::<io::Result<_>>()?;
        return Ok(Box::new(Example::of_llvm(&Source { name: file.into(), text }).into_iter()));
    }
    Ok(Box::new(entries(path, Ok(lines)).map(|entry| Example::of_item(&entry.file, entry.item?))))
}

pub fn read(path: &Path) -> impl Iterator<Item = Entry> + use<> {
    let file = path.display().to_string();
    let examples = examples(path, &file).unwrap_or_else(|error| {
        Box::new(iter::once(Err(Diagnostic::of_file(&file, error.to_string()))))
    });
    examples.enumerate().map(move |(index, example)| Entry { file: file.clone(), index, example })
}

pub fn run(args: &Args) -> Exit {
    args.input.threads.start();
    let (entries, mut exit) = (args.input.files.iter().flat_map(|path| read(path)), Exit::Done);
    if !args.json {
        print(format_args!("{HEADER}\n"));
    }
    let work = |entry: &Entry| {
        entry.rule(|finding, name| generalize(finding, name, &Allowance::new(args.input.timeout)))
    };
    stream_in_order(entries, args.input.threads.jobs, work, |entry, outcome| {
        exit = exit.max(show(entry, outcome, args.json))
    });
    exit
}

fn show(entry: &Entry, outcome: Outcome, json: bool) -> Exit {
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
        Err(Failure::Wrong(_)) => ("none", Exit::Refuted),
        Err(Failure::Undecided) => ("unknown", Exit::Undecided),
    };
    let rule = outcome.as_ref().ok().map(|general| general.rule.to_string());
    let reason = outcome.as_ref().err().map(ToString::to_string);
    let wrong = if let Err(Failure::Wrong(wrong)) = &outcome { Some(wrong) } else { None };
    if json {
        let inputs = wrong.map(|wrong| serde_json::Value::from_iter(wrong.inputs.clone()));
        let needs =
            if let Err(Failure::Inexpressible(needs)) = &outcome { Some(needs) } else { None };
        print_json(
            &json!({"file": file, "index": index, "line": line, "status": status, "rule": rule, "reason": reason, "needs": needs, "counterexample": inputs}),
        );
    } else {
        let note = format!(
            "{file}:{line}: {status}{}",
            reason.map_or(String::new(), |reason| format!(": {reason}"))
        );
        let trace = wrong.iter().flat_map(|wrong| &wrong.trace).map(|line| format!("  {line}"));
        print(format_args!(
            "\n{}{}",
            comments(iter::once(note).chain(trace)),
            rule.unwrap_or_default()
        ));
    }
    exit
}
