//! `simmer emit`: a spec or a replacement in another notation.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use serde_json::json;

use super::items::{Entry, read_entries, stream_in_order};
use super::output::{Exit, print, print_json};
use crate::emit::{Graph, Module, value_script};
use crate::ir::{Item, Rhs};
use crate::prove;
use crate::source::Diagnostic;

/// Translate specs and replacements to LLVM IR, SMT-LIB or DOT
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer emit --to llvm examples/average.opt | opt-22 -O2 -S
  simmer emit --to smtlib examples/average.opt | z3 -in
  simmer emit --to dot examples/average.opt | dot -Tsvg -o average.svg")]
pub struct Args {
    /// Files of specs or replacements; `-` is standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The notation to write
    #[arg(long, value_enum, default_value_t = Notation::Llvm)]
    to: Notation,
    /// Print one JSON object for each item, with its translation in `text`
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Notation {
    /// `@src`, and `@tgt` for a right side; several items are numbered in one module
    Llvm,
    /// A script that is `unsat` if the replacement is valid; for a spec, one that defines `root`
    Smtlib,
    /// A Graphviz graph
    Dot,
}

enum Translation {
    Module(Module),
    Text(String),
}

pub fn run(args: &Args) -> Exit {
    let mut entries = read_entries(&args.files).enumerate().peekable();
    let first = entries.next();
    let is_joined = entries.peek().is_some() && !args.json;
    let entries = first.into_iter().chain(entries);
    let work = |(number, entry): &(usize, Entry)| {
        translate(entry, args.to, &if is_joined { number.to_string() } else { String::new() })
    };
    let (mut exit, mut whole) = (Exit::Done, Module::default());
    stream_in_order(entries, NonZeroUsize::new(1), work, |(_, entry), translation| {
        let text = match translation {
            Err(error) => return exit = entry.report(&error, args.json),
            Ok(Translation::Module(module)) if is_joined => return print(whole.stream(module)),
            Ok(Translation::Module(module)) => module.to_string(),
            Ok(Translation::Text(text)) => text,
        };
        match args.to {
            _ if args.json => print_json(
                &json!({"file": entry.file, "index": entry.index, "status": "done", "text": text}),
            ),
            Notation::Smtlib if is_joined => print(format_args!("{text}(reset)\n")),
            _ => print(text),
        }
    });
    print(whole);
    exit
}

fn translate(entry: &Entry, notation: Notation, suffix: &str) -> Result<Translation, Diagnostic> {
    let item @ Item { spec, rhs, names, .. } = entry.item.as_ref().map_err(Clone::clone)?;
    let refuse = |problem| entry.error(item, problem);
    let too_long = || refuse("the right side reads undef inputs too often to write out");
    let is_sketch = prove::is_open(spec, rhs.as_ref().unwrap_or(&Rhs::existing(spec.root)));
    Ok(match (notation, rhs) {
        (Notation::Smtlib, Some(rhs)) if let (Some(cycle), false) = (&item.cycle, is_sketch) => {
            let parts = cycle.obligations(spec, rhs).into_iter().map(|part| part.replacement);
            let scripts = parts.map(|part| prove::smtlib(&part.spec, &part.rhs));
            let scripts: Vec<String> = scripts.collect::<Option<_>>().ok_or_else(too_long)?;
            Translation::Text(scripts.join("(reset)\n"))
        }
        (_, Some(_)) if item.cycle.is_some() => {
            return Err(refuse("a loop's replacement can be written only as SMT-LIB"));
        }
        (Notation::Dot, _) => Translation::Text(Graph::new(spec, rhs.as_ref(), names).dot()),
        _ if is_sketch => {
            return Err(refuse("this is a sketch; `simmer synth` fills in its constants"));
        }
        (Notation::Llvm, _) => {
            let mut module = Module::default();
            module.add(spec, rhs.as_ref(), names, suffix);
            Translation::Module(module)
        }
        (Notation::Smtlib, Some(rhs)) => {
            Translation::Text(prove::smtlib(spec, rhs).ok_or_else(too_long)?)
        }
        (Notation::Smtlib, None) => Translation::Text(
            value_script(spec).ok_or_else(|| refuse("there is too little memory"))?,
        ),
    })
}
