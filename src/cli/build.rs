//! `simmer build` and `simmer cargo`: run a whole build with the pass, then sum up what it did.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, fs, thread};

use rustc_hash::FxHashSet;
use tempfile::NamedTempFile;

use super::launch;
use super::summary::Summary;
use super::wrapper::{WrapperError, exit_code, mode_is};
use crate::notes::{self, NOTES_FILE};
use crate::toolchain::Tool;

/// Cargo's commands that generate code, with their short forms.
const COMPILING: [&str; 9] = ["b", "bench", "build", "install", "r", "run", "rustc", "t", "test"];

/// How long a compiler's message may wait before it is printed.
const RELAY_PERIOD: Duration = Duration::from_millis(250);

/// Run a build with Simmer's wrappers in CC and CXX, then print a summary
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer build make -j8
  CC='clang --target=riscv32-none-elf' simmer build make
  simmer build cmake -B out -DCMAKE_BUILD_TYPE=Release && simmer build cmake --build out")]
pub struct Args {
    /// The build command and its arguments
    #[arg(required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

/// Runs `simmer build`. The exit status is the build's.
pub fn run(args: &Args) -> ExitCode {
    let build = || {
        if env::var_os("CC").is_none() {
            Tool::Clang.find()?;
        }
        let hint = "the build was up to date, or does not take its compiler from CC";
        supervise(launch::with_compilers(&args.command)?, Some(hint))
    };
    build().unwrap_or_else(|error| error.report())
}

/// Runs `simmer cargo`. The exit status is cargo's.
pub fn cargo(args: &[OsString]) -> ExitCode {
    launch::cargo(args)
        .and_then(|command| {
            let subcommand = args.iter().find(|a| COMPILING.iter().any(|name| a == name));
            let hint = "the build was up to date, or is not optimized (add --release)";
            supervise(command, subcommand.map(|_| hint))
        })
        .unwrap_or_else(|error| error.report())
}

/// Runs the build and prints its summary. `hint` says why no compiler may have loaded the pass.
fn supervise(mut command: Command, hint: Option<&str>) -> Result<ExitCode, WrapperError> {
    let scratch = NamedTempFile::new().ok();
    let stats = env::var_os("SIMMER_STATS").and_then(|path| std::path::absolute(path).ok());
    let stats: Option<PathBuf> = stats.or_else(|| Some(scratch.as_ref()?.path().into()));
    let read_stats = || stats.as_ref().and_then(|path| fs::read_to_string(path).ok());
    let earlier = read_stats().map_or(0, |text| text.len());
    command.envs(stats.as_ref().map(|path| ("SIMMER_STATS", path)));
    launch::fix_settings(&mut command);

    let status = relaying_notes(&mut command);
    let status = status.map_err(|failure| WrapperError::start(&command, failure))?;

    let text = read_stats().unwrap_or_default();
    let summary = Summary::of(text.get(earlier..).unwrap_or_default()).unwrap_or_default();
    if notes::is_quiet() {
    } else if !summary.is_empty() {
        eprintln!("simmer: {summary}");
    } else if let Some(hint) = hint.filter(|_| status.success()) {
        eprintln!("simmer: note: {}", why_nothing(&summary, hint));
    }
    Ok(exit_code(status))
}

/// Why a build gave the pass no spec.
pub fn why_nothing(summary: &Summary, hint: &str) -> String {
    match summary {
        _ if mode_is("off") => "the pass is switched off by SIMMER_MODE".to_owned(),
        Summary { processes: 0, .. } => format!("the pass had nothing to do: {hint}"),
        Summary { functions: 0, .. } => {
            "the pass was loaded, but no function reached it".to_owned()
        }
        _ => "the pass ran and found nothing".to_owned(),
    }
}

/// Runs the command, and prints each message of its compilers once.
fn relaying_notes(command: &mut Command) -> io::Result<ExitStatus> {
    let Ok(file) = NamedTempFile::new() else { return command.status() };
    command.env(NOTES_FILE, Path::new(file.path()));
    let (running, end) = mpsc::channel::<()>();
    let (mut reader, mut said) = (BufReader::new(file.as_file()), FxHashSet::default());
    thread::scope(|scope| {
        scope.spawn(move || {
            let mut is_over = false;
            while !is_over {
                is_over = end.recv_timeout(RELAY_PERIOD) != Err(RecvTimeoutError::Timeout);
                let lines = (&mut reader).lines().map_while(Result::ok);
                lines.filter(|line| said.insert(line.clone())).for_each(|line| eprintln!("{line}"));
            }
        });
        let status = command.status();
        drop(running);
        status
    })
}
