//! The compiler wrappers: clang and rustc with the pass loaded.
//!
//! A wrapper adds arguments and never drops or reorders the user's. It then replaces itself with
//! the compiler, so streams, signals and the exit status are the compiler's own. It waits only where it
//! has a line to add to what a cache or cargo will read.

mod caches;
mod clang;
mod clang_args;
mod fingerprint;
mod linker;
pub mod response;
mod rustc;
mod rustc_args;
mod souper;
mod stand_in;

use std::ffi::OsString;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus};
use std::{env, io};

use crate::checks::{CHECKS_FILE, COUNT_CHECKS};
use crate::toolchain::{self, Tool, ToolchainError};

pub use clang::{names_compiler, tool_named, unversioned_name};
pub use fingerprint::{CHAINED_WRAPPER, FINGERPRINT, Fingerprint};
pub use rustc::Rustc;
pub use stand_in::{stand_in, stand_in_text};

/// Names the folder outside which a compiler may write nothing. `simmer measure` sets it.
pub const CONFINED_TO: &str = "SIMMER_CONFINED_TO";

/// Why a compiler or a build could not be started.
#[derive(Debug, thiserror::Error)]
pub enum WrapperError {
    #[error(transparent)]
    Toolchain(#[from] ToolchainError),
    #[error("cannot run {}: {source}", .program.display())]
    Start { program: PathBuf, source: io::Error },
    #[error(
        "{0}\nA launcher runs the build's own compiler: configure with \
         CC=clang-{major} CXX=clang++-{major}",
        major = toolchain::LLVM_MAJOR
    )]
    Launched(ToolchainError),
    #[error(
        "{rustc} is built on {found}, and Simmer has no pass for that.\n\
         Rust {rust} is on LLVM {major}: run `rustup toolchain install {rust}`, then \
         `simmer cargo +{rust} build --release`",
        major = toolchain::LLVM_MAJOR,
        rust = toolchain::release::rust_on(toolchain::LLVM_MAJOR)
    )]
    ForeignRustc { rustc: String, found: String },
    #[error(
        "{} is outside the copy that `simmer measure` builds in; name a folder that holds it with --root",
        .0.display()
    )]
    Escapes(PathBuf),
    #[error("cannot record the settings in the compiler's output: {0}")]
    Record(io::Error),
    #[error("{name} must be a whole number, not `{value}`")]
    NotANumber { name: &'static str, value: String },
    #[error(
        "simmer-rustc is cargo's RUSTC_WRAPPER, and takes rustc's path first; try `simmer cargo build --release`"
    )]
    NoRustc,
}

impl WrapperError {
    /// Wraps the failure to start `command`.
    pub fn start(command: &Command, source: io::Error) -> Self {
        let program = command.get_program().into();
        WrapperError::Start { program, source }
    }

    /// Prints the error, and gives the exit status of a bad call.
    pub fn report(&self) -> ExitCode {
        eprintln!("simmer: error: {self}");
        ExitCode::from(2)
    }
}

/// The compiler that a wrapper stands in for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compiler {
    /// `clang`
    C,
    /// `clang++`
    Cxx,
    /// `rustc`, whose path is the first argument, as cargo calls a wrapper
    Rust,
}

// The arguments of a command that stands for another program, which also answers its `--help`.
#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Forwarded {
    /// Passed on unchanged
    #[arg(allow_hyphen_values = true, trailing_var_arg = true, value_hint = clap::ValueHint::AnyPath)]
    args: Vec<OsString>,
}

impl Forwarded {
    /// The arguments as typed. The parser drops a leading `--`, which is the other program's.
    pub fn verbatim(mut self) -> Vec<OsString> {
        if env::args_os().nth(2).is_some_and(|first| first == "--") {
            self.args.insert(0, "--".into());
        }
        self.args
    }
}

/// The whole of a wrapper program. A link named `sclang`, `sclang++` or like a C++ compiler
/// overrides `compiler`.
pub fn wrap(compiler: Compiler) -> ExitCode {
    let name = invoked_name();
    let compiler = match compiler {
        Compiler::C if name.ends_with("++") => Compiler::Cxx,
        _ if name == "sclang" => Compiler::C,
        _ => compiler,
    };
    run(compiler, &env::args_os().skip(1).collect::<Vec<_>>())
}

/// Whether the program was started through a link with one of Souper's names.
pub fn invoked_as_souper() -> bool {
    matches!(invoked_name().as_str(), "sclang" | "sclang++")
}

/// Becomes the compiler. Returns only for an error, or a question that the wrapper answers itself.
pub fn run(compiler: Compiler, args: &[OsString]) -> ExitCode {
    let result = match compiler {
        Compiler::C => clang::run(Tool::Clang, args),
        Compiler::Cxx => clang::run(Tool::ClangXx, args),
        Compiler::Rust => rustc::run(args),
    };
    result.unwrap_or_else(|error| error.report())
}

/// The whole of a program that only runs the LLVM tool of this name.
#[doc(hidden)]
pub fn forward(name: &str) -> ExitCode {
    let args = Vec::from_iter(env::args_os().skip(1));
    clang::run_companion(name, &args).unwrap_or_else(|error| error.report())
}

/// Whether `SIMMER_MODE` is `mode`, as the pass reads it.
pub fn mode_is(mode: &str) -> bool {
    env::var("SIMMER_MODE").is_ok_and(|set| set.trim().eq_ignore_ascii_case(mode))
}

fn is_set(name: &str) -> bool {
    env::var_os(name).is_some_and(|value| !value.is_empty())
}

/// `simmer measure` has the pass count checks even where it is off.
fn is_pass_wanted() -> bool {
    !mode_is("off") || is_set(COUNT_CHECKS)
}

/// Whether `simmer checks` is running the build, and so needs the source's lines and names.
fn lists_checks() -> bool {
    is_set(CHECKS_FILE)
}

/// Has the pass not wait for a link that may never run it, unless the user knows better.
fn rewrite_before_link(command: &mut Command) {
    if !is_set("SIMMER_LTO") {
        command.env("SIMMER_LTO", "compile");
    }
}

/// Refuses to write a file of the user's own build, where only a copy is to be built.
fn confine(output: Option<&str>) -> Result<(), WrapperError> {
    let Some(copy) = env::var_os(CONFINED_TO) else { return Ok(()) };
    let output = std::path::absolute(output.unwrap_or("a.out")).unwrap_or_default();
    let folder = output.parent().and_then(|folder| folder.canonicalize().ok());
    match folder.is_none_or(|folder| folder.starts_with(copy) || output.starts_with("/dev")) {
        true => Ok(()),
        false => Err(WrapperError::Escapes(output)),
    }
}

fn invoked_name() -> String {
    file_name(Path::new(&env::args_os().next().unwrap_or_default()))
}

fn file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

/// Replaces this process with `command`.
fn exec(mut command: Command) -> Result<ExitCode, WrapperError> {
    let failure = command.exec();
    Err(WrapperError::start(&command, failure))
}

/// Runs `command`, and then `record` if it succeeded.
fn run_then(
    mut command: Command,
    record: impl FnOnce() -> io::Result<()>,
) -> Result<ExitCode, WrapperError> {
    let status = command.status().map_err(|failure| WrapperError::start(&command, failure))?;
    if status.success() {
        record().map_err(WrapperError::Record)?;
    }
    Ok(exit_code(status))
}

/// The status as a shell reports it.
pub fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().or(status.signal().map(|signal| 128 + signal));
    ExitCode::from(code.and_then(|code| u8::try_from(code).ok()).unwrap_or(u8::MAX))
}

/// `prefix` and `path` as one argument, whatever bytes the path holds.
fn joined(prefix: &str, path: &Path) -> OsString {
    let mut argument = OsString::from(prefix);
    argument.push(path);
    argument
}
