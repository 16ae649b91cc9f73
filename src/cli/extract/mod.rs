//! `simmer extract`: the specs that the pass would search in some files.
//!
//! Each input is run through the pass in `collect` mode, into a scratch cache. So what is printed
//! or stored is exactly what a build would look up.

mod arguments;
mod database;
mod input;
mod recipe;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use rustc_hash::FxHashSet;
use serde_json::json;
use tempfile::TempDir;

use self::recipe::Input;
use super::cache::{fail, open};
use super::items::in_order;
use super::output::{Exit, print, print_json};
use crate::cache::{Archive, Config, Error, Key, Site};
use crate::ir::Spec;
use crate::source::Diagnostic;

/// A spec in a header can occur thousands of times; its comment names the first few places.
const SHOWN_SITES: usize = 3;

/// Print the specs in LLVM IR, C or C++, or put them in the cache
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer extract file.ll | simmer synth -
  simmer extract --to-cache build/compile_commands.json && simmer cache infer")]
pub struct Args {
    /// .ll or .bc files, C or C++ files (compiled at -O2), a compile_commands.json, or folders
    /// that hold IR or such a list; `-` is IR on standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Print only what Souper can read
    #[arg(long, conflicts_with = "to_cache")]
    souper: bool,
    /// Store the specs and their sites for `simmer cache infer`, and print only a count
    #[arg(long)]
    to_cache: bool,
    /// Files to work on at once [default: all cores]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Print one JSON object for each spec
    #[arg(long, conflicts_with = "to_cache")]
    json: bool,
}

/// Where the specs go.
struct Sink<'a> {
    args: &'a Args,
    cache: Option<Archive>,
    seen: FxHashSet<Key>,
    /// Specs that differ only in what Souper cannot read are printed once.
    lowered: FxHashSet<u128>,
}

pub fn run(args: &Args) -> Exit {
    let mut sink = match args.to_cache.then(open).transpose() {
        Ok(cache) => {
            Sink { args, cache, seen: FxHashSet::default(), lowered: FxHashSet::default() }
        }
        Err(error) => return fail(&error),
    };
    let mut exit = Exit::Done;
    let inputs: Vec<_> = args.files.iter().flat_map(|path| input::below(path)).collect();
    let collect =
        |input: &Result<Input, Diagnostic>| input.as_ref().map_err(Clone::clone)?.collect();
    in_order(&inputs, args.jobs, collect, |input, scratch| match (input, &scratch) {
        (Ok(input), Ok(scratch)) => {
            if let Err(error) = sink.take(input, scratch) {
                exit = fail(&error);
            }
        }
        (Err(error), _) | (_, Err(error)) => {
            eprintln!("{error}");
            exit = Exit::BadInput;
        }
    });
    if args.to_cache {
        print(format_args!("stored {} specs\n", sink.seen.len()));
    } else if sink.seen.is_empty() && exit == Exit::Done {
        eprintln!(
            "simmer: note: there are no specs; IR made at -O0 has none, as it is marked `optnone`"
        );
    }
    exit
}

impl Sink<'_> {
    /// Takes the specs of one input out of its scratch cache.
    fn take(&mut self, input: &Input, scratch: &TempDir) -> Result<(), Error> {
        let mut collected = Archive::open(&Config::in_folder(scratch.path()))?;
        let mut keys = Vec::new();
        collected.scan(|key, _| keys.extend(Some(key).filter(|key| !self.seen.contains(key))))?;
        if let Some(cache) = &mut self.cache {
            for keys in keys.chunks(Archive::BATCH) {
                cache.write(collected.fetch(keys)?.iter().flatten())?;
            }
            cache.copy_units(&mut collected, input.ir_file())?;
        } else {
            let mut sites = collected.sites(|_| true)?;
            collected.for_each(&keys, |key, spec, _| {
                self.show(input, &spec, &sites.remove(&key).unwrap_or_default())
            })?;
        }
        self.seen.extend(keys);
        Ok(())
    }

    fn show(&mut self, input: &Input, spec: &Spec, sites: &[Site]) {
        let lowered = self.args.souper.then(|| spec.for_souper().canonical().spec);
        if lowered.as_ref().is_some_and(|lowered| !self.lowered.insert(lowered.key())) {
            return;
        }
        let text = lowered.as_ref().unwrap_or(spec).to_string();
        if self.args.json {
            print_json(&json!({"file": input.name, "spec": text, "sites": sites}));
        } else {
            let comments: String = sites.iter().take(SHOWN_SITES).map(comment).collect();
            print(format!("{comments}{text}\n"));
        }
    }
}

/// Says where a spec occurs. Names are escaped, so that none can end the comment.
fn comment(site: &Site) -> String {
    let function = site.function.escape_debug();
    match site.line {
        0 => format!("; in {function}\n"),
        line => format!("; in {function} at {}:{line}:{}\n", site.file.escape_debug(), site.column),
    }
}
