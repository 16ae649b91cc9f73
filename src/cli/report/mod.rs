//! `simmer report`: the cache's findings, ranked.

mod terminal;

use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::items::{Threads, parse_seconds};
use super::output::{Exit, fail, print, print_json};
use crate::cache;
use crate::report::{self, Catalogue, Entry, Options, Rank, Report};

/// How many findings the terminal shows unasked: in full, and in one line each.
const DEFAULT_TOP: usize = 10;
const DEFAULT_BRIEF_TOP: usize = 40;
/// Examining a finding takes some dozens of proofs, so this many take about a minute of one core.
pub const DEFAULT_EXAMINE: &str = "1000";

/// The work for the search for one rule: about ten seconds.
pub const RULE_WORK: u64 = 50_000_000;

/// Rank the cache's findings: the rewrites that LLVM misses
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer report --rank dynamic --top 5
  simmer report --html findings.html
  simmer report --json | jq -r .ir
  simmer report --rules found.opt && SIMMER_RULES=found.opt make CC=simmer-cc")]
pub struct Args {
    /// Write one self-contained HTML page; `-` is standard output
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON object for each group of findings
    #[arg(long)]
    json: bool,
    /// Write the findings as general rules, with no duplicates and no cycles
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Print one line for each group
    #[arg(long, conflicts_with_all = ["json", "code"])]
    brief: bool,
    /// Print each rule's C++ and test too, as the page and JSON always do
    #[arg(long, conflicts_with = "json")]
    code: bool,
    /// What to rank by
    #[arg(long, alias = "sort", value_enum, default_value_t = Rank::Gain)]
    rank: Rank,
    /// Show this many groups [default: 10 in the terminal, 40 with --brief, else all]
    #[arg(long, alias = "limit", value_name = "N")]
    top: Option<usize>,
    /// Examine this many findings, those that rank highest, or `all`
    #[arg(long, value_name = "N", default_value = DEFAULT_EXAMINE, value_parser = parse_count)]
    examine: usize,
    /// Show the general rules of this many groups, or `all`
    #[arg(long, value_name = "N", default_value = "10", value_parser = parse_count)]
    generalize: usize,
    /// The most work for the search for one rule; some five million take a second
    #[arg(long, value_name = "WORK", default_value_t = RULE_WORK)]
    budget: u64,
    /// End the search for one rule after this long, even if it has work left
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Also show the findings that LLVM's -O2 performs, and those that occur nowhere in the code
    #[arg(long)]
    all: bool,
    /// Quote no source lines
    #[arg(long)]
    no_source: bool,
    #[command(flatten)]
    threads: Threads,
}

pub fn parse_count(text: &str) -> Result<usize, &'static str> {
    match text {
        "all" => Ok(usize::MAX),
        _ => text.parse().map_err(|_| "expected a number, or `all`"),
    }
}

type Result<T, E = Box<dyn std::error::Error + Send + Sync>> = std::result::Result<T, E>;

pub fn run(args: &Args) -> Exit {
    args.threads.start();
    // In the pool, for the size of its stacks.
    rayon::scope(|_| write_report(args)).map_or_else(fail, |()| Exit::Done)
}

fn write_report(args: &Args) -> Result<()> {
    let files: Vec<&PathBuf> = args.html.iter().chain(&args.rules).collect();
    let is_terminal = args.brief || args.code || !args.json && files.is_empty();
    let piped = files.iter().filter(|path| path.as_os_str() == "-").count();
    if piped + usize::from(args.json || is_terminal) > 1 {
        return Err("only one output can go to standard output".into());
    }
    files.iter().try_for_each(|path| check_folder(path))?;

    let options = Options { rank: args.rank, examine: args.examine, keep_performed: args.all };
    let report = examine(&options)?;
    let default_top = if args.brief { DEFAULT_BRIEF_TOP } else { DEFAULT_TOP };
    let top =
        args.top.unwrap_or(if is_terminal && files.is_empty() { default_top } else { usize::MAX });
    let mut entries = report.entries(top, !args.no_source);
    let mut catalogue = Catalogue::new(&report, args.budget, args.timeout);
    if args.json || args.html.is_some() || is_terminal && !args.brief {
        add_rules(&mut entries, &mut catalogue, args.generalize);
    }
    if let Some(path) = &args.html {
        write(path, &report::page(&report, &entries))?;
    }
    if args.json {
        entries.iter().for_each(print_json);
    } else if is_terminal {
        print(if args.brief {
            terminal::table(&entries)
        } else {
            terminal::listing(&entries, args.code)
        });
    }
    eprintln!("simmer: {}", report.totals);
    if entries.len() < report.groups.len() {
        eprintln!("simmer: these are the first {} groups; --top N gives more", entries.len());
    }
    args.rules.iter().try_for_each(|path| write_rules(path, &mut catalogue, entries.len()))
}

/// Gives the first `count` entries their rules.
fn add_rules(entries: &mut [Entry], catalogue: &mut Catalogue, count: usize) {
    let progress = progress_bar("generalizing", entries.len().min(count));
    for (group, entry) in progress.wrap_iter(entries.iter_mut().take(count).enumerate()) {
        match catalogue.describe(group) {
            Ok(rule) => entry.rule = Some(rule),
            Err(failure) => entry.no_rule = Some(failure.to_string()),
        }
    }
}

/// Writes the rules of the first `groups` groups.
fn write_rules(path: &Path, catalogue: &mut Catalogue, groups: usize) -> Result<()> {
    progress_bar("generalizing", groups)
        .wrap_iter(0..groups)
        .for_each(|group| catalogue.cover(group));
    let file = catalogue.rule_file();
    eprintln!("simmer: {}", file.coverage);
    write(path, &file.text)
}

/// The report on the user's cache.
pub fn examine(options: &Options) -> Result<Report> {
    let findings = cache::findings(&cache::Config::from_env()?)?;
    if findings.is_empty() {
        eprintln!(
            "simmer: the cache has no findings; build with SIMMER_MODE=collect, then run `simmer cache infer`"
        );
    }
    let progress = progress_bar("examining", findings.len().min(options.examine));
    let report = report::build(findings, options, || progress.inc(1));
    progress.finish_and_clear();
    if let Some(error) = &report.unchecked {
        eprintln!("simmer: warning: findings that LLVM performs are not hidden: {error}");
    }
    if let Some(error) = &report.unmeasured {
        eprintln!("simmer: warning: the savings are estimates, as nothing was compiled: {error}");
    }
    Ok(report)
}

/// A bar on standard error, if that is a terminal.
pub fn progress_bar(action: &'static str, length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left");
    ProgressBar::new(length as u64)
        .with_message(action)
        .with_style(style.expect("it is well formed"))
}

/// Catches a mistyped path before the work rather than after it.
fn check_folder(path: &Path) -> Result<()> {
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => {
            Err(format!("cannot write {}: there is no folder {}", path.display(), folder.display())
                .into())
        }
        None => Ok(()),
    }
}

fn write(path: &Path, text: &str) -> Result<()> {
    if path == Path::new("-") {
        print(text);
        return Ok(());
    }
    std::fs::write(path, text)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    eprintln!("simmer: wrote {}", path.display());
    Ok(())
}
