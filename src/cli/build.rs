//! `simmer build` and `simmer cargo`: run a whole build with the pass, then sum up what it did.

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::{self, PathBuf};
use std::process::{Command, ExitCode, ExitStatus};
use std::{env, fs};

use super::summary::Summary;
use super::wrapper::{CHAINED_WRAPPER, QUIET, Rustc, WrapperError};
use crate::toolchain::{self, Tool};

/// Settings that hold paths, which must keep their meaning in every folder that the build enters.
const PATH_SETTINGS: [&str; 5] =
    ["SIMMER_CACHE", "SIMMER_ISEL_LIBRARY", "SIMMER_LLVM", "SIMMER_PROOFS", "SIMMER_RULES"];

/// Cargo's commands that generate code, with their short forms.
const COMPILING: [&str; 9] = ["b", "bench", "build", "install", "r", "run", "rustc", "t", "test"];

/// Run a build with CC and CXX set to Simmer's wrappers, then print a summary
#[derive(clap::Args)]
#[command(after_help = "Examples:
  simmer build make -j8
  simmer build cmake -B out -DCMAKE_BUILD_TYPE=Release && simmer build cmake --build out")]
pub struct Args {
    /// The build command and its arguments
    #[arg(required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

/// Runs `simmer build`. The exit status is the build's.
pub fn run(args: &Args) -> ExitCode {
    let build = || {
        Tool::Clang.find()?;
        let mut command = Command::new(&args.command[0]);
        command.args(&args.command[1..]);
        command.env("CC", toolchain::sibling("simmer-cc")?);
        command.env("CXX", toolchain::sibling("simmer-cxx")?);
        let hint = "the build was up to date, has no -O, or does not take its compiler from CC";
        supervise(command, Some(hint))
    };
    build().unwrap_or_else(|error| error.report())
}

/// Runs `simmer cargo`. The exit status is cargo's.
pub fn cargo(args: &[OsString]) -> ExitCode {
    cargo_command(args)
        .and_then(|command| {
            let subcommand = args.iter().find(|a| COMPILING.iter().any(|name| a == name));
            let hint = "the build was up to date, or is not optimized (add --release)";
            supervise(command, subcommand.map(|_| hint))
        })
        .unwrap_or_else(|error| error.report())
}

pub fn cargo_command(args: &[OsString]) -> Result<Command, WrapperError> {
    toolchain::plugin()?;
    // The wrapper checks the rustc that cargo really picks; this check reads better.
    let mut rustc = Rustc::command();
    rustc.args(args.first().filter(|first| first.as_encoded_bytes().starts_with(b"+")));
    Rustc::check(rustc)?;

    let wrapper = toolchain::sibling("simmer-rustc")?;
    let mut command = Command::new("cargo");
    let theirs = ["RUSTC_WRAPPER", "CARGO_BUILD_RUSTC_WRAPPER"].into_iter().find_map(env::var_os);
    if let Some(theirs) =
        theirs.filter(|theirs| !theirs.as_encoded_bytes().ends_with(b"simmer-rustc"))
    {
        command.env(CHAINED_WRAPPER, theirs);
    }
    // Cargo must ask for the wrapper's version every time, since that is how it learns of settings.
    command.env("CARGO_CACHE_RUSTC_INFO", "0");
    command.env("RUSTC_WRAPPER", wrapper).args(args);
    Ok(command)
}

/// Runs the build and prints its summary, or `hint` if it succeeded with no work for the pass.
fn supervise(mut command: Command, hint: Option<&str>) -> Result<ExitCode, WrapperError> {
    make_settings_absolute(&mut command);
    let scratch = tempfile::NamedTempFile::new().ok();
    let stats = absolute_setting("SIMMER_STATS")
        .map(PathBuf::from)
        .or_else(|| scratch.as_ref().map(|file| file.path().to_owned()));
    let read_stats = || stats.as_ref().and_then(|path| fs::read_to_string(path).ok());
    let earlier = read_stats().map_or(0, |text| text.len());
    command.envs(stats.as_ref().map(|path| ("SIMMER_STATS", path)));

    let status = command.status().map_err(|failure| WrapperError::start(&command, failure))?;

    let text = read_stats().unwrap_or_default();
    let summary = Summary::of(text.get(earlier..).unwrap_or_default()).unwrap_or_default();
    if env::var_os(QUIET).is_none() {
        if !summary.is_empty() {
            eprintln!("simmer: {summary}");
        } else if let Some(hint) = hint.filter(|_| status.success()) {
            eprintln!("simmer: note: the pass had nothing to do: {hint}");
        }
    }
    Ok(exit_code(status))
}

pub fn make_settings_absolute(command: &mut Command) {
    for name in PATH_SETTINGS {
        command.envs(absolute_setting(name).map(|value| (name, value)));
    }
}

/// The setting with its paths made absolute; nothing if it is unset or holds no path.
fn absolute_setting(name: &str) -> Option<OsString> {
    let value = env::var_os(name).filter(|v| v != "off" && !v.to_string_lossy().contains("://"))?;
    if name != "SIMMER_RULES" {
        return path::absolute(value).ok().map(OsString::from);
    }
    env::join_paths(env::split_paths(&value).filter_map(|path| path::absolute(path).ok())).ok()
}

/// The status as a shell reports it.
fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().or(status.signal().map(|signal| 128 + signal));
    ExitCode::from(code.and_then(|code| u8::try_from(code).ok()).unwrap_or(u8::MAX))
}
