//! `simmer rule codegen`: C++ for the rules that are valid.

use std::io;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::Input;
use crate::cli::items::in_order;
use crate::cli::output::{Exit, print};
use crate::rules::codegen::{self, Fold, Namer};
use crate::rules::file::Entry;
use crate::rules::syntax::TermId;
use crate::rules::verify::{Verdict, verify};
use crate::source::Diagnostic;

/// Prove rules, and write C++ for LLVM's PatternMatch. A rule that is not valid is refused
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer rule codegen examples/rules/tutorial.opt
  simmer rule codegen --plugin --tests tests examples/rules/tutorial.opt > rules.cpp")]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Write a whole pass plugin, not only functions to paste into InstCombine
    #[arg(long)]
    plugin: bool,
    /// Also write a lit-style test for each rule into this folder
    #[arg(long, value_name = "FOLDER")]
    tests: Option<PathBuf>,
}

pub fn run(args: &Args) -> Exit {
    let entries = args.input.read();
    let (mut exit, mut accepted) = (Exit::Done, Vec::new());
    in_order(
        &entries,
        args.input.rules_at_once(),
        |entry| admit(entry, &args.input),
        |_, outcome| {
            if let Err((refusal, error)) = &outcome {
                eprintln!("{error}");
                exit = exit.max(*refusal);
            }
            accepted.push(outcome.ok());
        },
    );
    let mut namer = Namer::default();
    let valid = entries
        .iter()
        .zip(accepted)
        .filter_map(|(entry, frozen)| entry.rule.as_ref().ok().zip(frozen));
    let folds: Vec<Fold> =
        valid.map(|((rule, typing), frozen)| namer.fold(rule, typing, &frozen)).collect();
    if folds.is_empty() {
        return exit;
    }
    let write = if args.plugin { codegen::plugin } else { codegen::functions };
    print(write(&Vec::from_iter(&folds)));
    if let Some(folder) = &args.tests
        && let Err(error) = write_tests(folder, &folds)
    {
        eprintln!("{}: error: cannot write the tests: {error}", folder.display());
        return Exit::BadInput;
    }
    exit
}

/// The inputs that a valid rule must freeze, or why the rule is refused.
fn admit(entry: &Entry, input: &Input) -> Result<Vec<TermId>, (Exit, Diagnostic)> {
    let (rule, typing) = entry.rule.as_ref().map_err(|error| (Exit::BadInput, error.clone()))?;
    let name = entry.name.as_ref().map_or("this rule".to_owned(), |name| format!("`{name}`"));
    let refuse =
        |exit, cause: &str| Err((exit, entry.error(format!("no C++ for {name}: {cause}"))));
    if let Some(obstacle) = codegen::obstacle(rule, typing) {
        return refuse(Exit::BadInput, obstacle);
    }
    let report = verify(rule, typing, &input.options());
    match report.verdict {
        Verdict::Valid => Ok(report.frozen),
        Verdict::Invalid(found) => {
            refuse(Exit::Refuted, &format!("it is invalid: {}", found.reason))
        }
        Verdict::Unknown => refuse(
            Exit::Undecided,
            "it is not proved at every type; `--timeout` gives it more time",
        ),
    }
}

fn write_tests(folder: &Path, folds: &[Fold]) -> io::Result<()> {
    std::fs::create_dir_all(folder)?;
    let tests: Vec<Option<String>> = folds.par_iter().map(codegen::lit_test).collect();
    for (fold, test) in folds.iter().zip(tests) {
        match test {
            Some(text) => std::fs::write(folder.join(format!("{}.ll", fold.name)), text)?,
            None => eprintln!(
                "warning: {} has no test: no input was found on which it fires",
                fold.name
            ),
        }
    }
    Ok(())
}
