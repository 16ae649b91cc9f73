//! `simmer isel synth`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::ProgressBar;

use super::{Filter, fail, read_machines};
use crate::cli::items::Threads;
use crate::cli::output::{Exit, print, print_json};
use crate::isel::library::{Entry, Library};
use crate::isel::synthesize::{MAX_SIZE, Options, Synthesis, synthesize};

/// Finds and proves every smallest IR pattern of each instruction, and prints the library
#[derive(clap::Args)]
pub struct Args {
    /// Machine descriptions, or `-`; by default the bundled x86-64
    files: Vec<PathBuf>,
    /// Writes the library to this file instead
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also finds the patterns that are one operation longer than the smallest
    #[arg(long)]
    longer: bool,
    /// The most operations in a smallest pattern
    #[arg(long, value_name = "N", default_value_t = MAX_SIZE as u8,
        value_parser = clap::value_parser!(u8).range(1..=MAX_SIZE as i64))]
    max_size: u8,
    #[command(flatten)]
    filter: Filter,
    #[command(flatten)]
    threads: Threads,
    /// Prints one JSON object for each instruction
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Exit {
    let start = Instant::now();
    let (machines, exit) = read_machines(&args.files);
    let all = machines.iter().flat_map(|machine| &machine.instructions);
    let wanted: Vec<_> =
        all.filter(|one| args.filter.admits(&one.interface) && one.stands_alone()).collect();
    let interfaces: Vec<_> = wanted.iter().map(|one| &one.interface).collect();
    if machines.is_empty() || args.filter.check(&interfaces) != Exit::Done {
        return Exit::BadInput;
    }
    args.threads.start();
    let bar = ProgressBar::no_length();
    let advance = |searches: usize| {
        bar.set_length(searches as u64);
        bar.inc(1);
    };
    let options = Options { max_size: args.max_size.into(), longer: args.longer };
    let synthesis = rayon::scope(|_| synthesize(&wanted, &options, &advance));
    bar.finish_and_clear();
    report(&synthesis, args, start);

    let library =
        Library { entries: synthesis.entries.into_iter().map(|(entry, _)| entry).collect() };
    match &args.output {
        Some(path) if path != Path::new("-") => {
            if exit != Exit::Done {
                return fail(format_args!("{} is left as it was", path.display()));
            } else if let Err(error) = save(&library, path) {
                return fail(format_args!("cannot write {}: {error}", path.display()));
            }
        }
        _ if args.json => {}
        _ => print(library),
    }
    exit
}

fn report(synthesis: &Synthesis, args: &Args, start: Instant) {
    for (entry, gap) in &synthesis.entries {
        let Entry { interface, patterns } = entry;
        let name = &interface.name;
        match gap {
            Some(why) => eprintln!("simmer: warning: `{name}` may have more patterns: {why}"),
            None if patterns.is_empty() => {
                eprintln!(
                    "simmer: note: `{name}` has no pattern of up to {} operations",
                    args.max_size
                );
            }
            None => {}
        }
        if args.json {
            let sizes: Vec<_> = patterns.iter().map(|pattern| pattern.size()).collect();
            let texts: Vec<_> =
                patterns.iter().map(|pattern| pattern.text(&interface.operands)).collect();
            let complete = gap.is_none();
            print_json(
                &serde_json::json!({"instruction": name, "patterns": texts, "sizes": sizes, "complete": complete}),
            );
        }
    }
    let Synthesis { entries, goals, proofs } = synthesis;
    let patterns: usize = entries.iter().map(|(entry, _)| entry.patterns.len()).sum();
    let (instructions, seconds) = (entries.len(), start.elapsed().as_secs_f64());
    eprintln!(
        "{patterns} patterns for {instructions} instructions: {goals} goals, {proofs} proofs, {seconds:.1} s"
    );
}

/// Replaces a plain file in one step, since compilers may be reading it.
fn save(library: &Library, path: &Path) -> std::io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let text = library.to_string();
    if path.symlink_metadata().is_ok_and(|file| !file.is_file()) {
        return std::fs::write(path, text);
    }
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mut draft = tempfile::Builder::new()
        .permissions(PermissionsExt::from_mode(0o666))
        .tempfile_in(folder)?;
    draft.write_all(text.as_bytes())?;
    draft.persist(path)?;
    Ok(())
}
