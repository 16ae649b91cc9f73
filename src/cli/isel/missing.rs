//! `simmer isel missing`.

use std::path::PathBuf;

use super::{Filter, fail, read_all};
use crate::cli::output::{Exit, print, print_json};
use crate::isel::library::{self, Library};
use crate::isel::missing::{Miss, missing};

/// Lists the patterns for which llc emits more than the one instruction, each with its IR
#[derive(clap::Args)]
pub struct Args {
    /// Pattern libraries, or `-`; by default the bundled one
    files: Vec<PathBuf>,
    #[command(flatten)]
    filter: Filter,
    /// Prints one JSON object for each missed pattern
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Exit {
    let (libraries, exit) = read_all(&args.files, library::bundled, Library::read);
    if libraries.is_empty() {
        return exit;
    }
    let all = libraries.into_iter().flat_map(|library| library.entries);
    let library =
        Library { entries: all.filter(|entry| args.filter.admits(&entry.interface)).collect() };
    if args.filter.check(&Vec::from_iter(library.entries.iter().map(|e| &e.interface)))
        != Exit::Done
    {
        return Exit::BadInput;
    }
    let misses = match missing(&library) {
        Ok(misses) => misses,
        Err(error) => return fail(error),
    };
    for miss in &misses {
        let Miss { instruction, pattern, ir, emitted } = miss;
        if args.json {
            print_json(miss);
        } else {
            print(format_args!(
                "; {instruction}: {pattern}\n; llc emits: {}\n{ir}\n",
                emitted.join("; ")
            ));
        }
    }
    let patterns: usize = library.entries.iter().map(|entry| entry.patterns.len()).sum();
    eprintln!("LLVM misses {} of {patterns} patterns", misses.len());
    exit
}
