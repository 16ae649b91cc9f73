//! The tool that each input is run through, for the pass to collect its specs.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::arguments::is_refused;
use crate::source::Diagnostic;
use crate::toolchain::{self, Tool};

const SOURCE_EXTENSIONS: [&str; 11] =
    ["c", "i", "cc", "cp", "cpp", "cxx", "c++", "ii", "cppm", "m", "mm"];
/// Optimizes, but writes nothing, warns of nothing, and leaves out the back end.
const HARVEST_FLAGS: [&str; 7] =
    ["-c", "-emit-llvm", "-fno-lto", "-w", "-Qunused-arguments", "-o", "/dev/null"];

/// One translation unit.
pub struct Input {
    /// What messages call it.
    pub name: String,
    pub recipe: Recipe,
}

/// How a unit reaches the pass.
pub enum Recipe {
    /// Through `opt`, as it is.
    Ir(PathBuf),
    /// Through the first of these that works.
    Compile(Vec<Compilation>),
}

/// A call of `simmer cc` or `simmer c++`.
pub struct Compilation {
    pub driver: &'static str,
    pub folder: PathBuf,
    pub variables: Vec<(String, String)>,
    pub arguments: Vec<OsString>,
}

/// Whether clang compiles such a file to LLVM IR.
pub fn is_source(path: &Path) -> bool {
    has_extension(path, &SOURCE_EXTENSIONS)
}

pub fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension()
        .is_some_and(|extension| known.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

impl Input {
    /// The file, if it is one of IR. It names its unit, as many may be made from some `main.c`.
    pub fn ir_file(&self) -> Option<&Path> {
        match &self.recipe {
            Recipe::Ir(path) if self.name != "-" => Some(path),
            _ => None,
        }
    }

    /// Runs the pass, and gives the folder of the cache that it filled.
    pub fn collect(&self) -> Result<TempDir, Diagnostic> {
        let collected = TempDir::new().map_err(|cause| cause.to_string()).and_then(|scratch| {
            match &self.recipe {
                Recipe::Ir(path) => run_opt(path, scratch.path())?,
                Recipe::Compile(ways) => {
                    let first = ways[0].run(scratch.path());
                    let mut others = ways[1..].iter().map(|way| way.run(scratch.path()));
                    first
                        .or_else(|complaint| others.find(Result::is_ok).unwrap_or(Err(complaint)))?
                }
            }
            Ok(scratch)
        });
        collected.map_err(|cause| Diagnostic::of_file(&self.name, cause))
    }
}

fn run_opt(path: &Path, cache: &Path) -> Result<(), String> {
    let (plugin, opt) = Tool::Opt
        .find()
        .and_then(|opt| Ok((Tool::Opt.plugin(&opt)?, opt)))
        .map_err(|cause| cause.to_string())?;
    let mut command = Command::new(opt);
    command.arg("-load-pass-plugin").arg(plugin).args(["-passes=simmer", "-disable-output"]);
    let input = toolchain::IrFile::open(path).map_err(|cause| cause.to_string())?;
    run(command.arg(&input.operand).stdin(input.stdin), cache)
        .map_err(|complaint| toolchain::IrFile::named_in(&complaint, path))
}

impl Compilation {
    /// A build made for GCC has options that clang refuses, so those are left out, as it names them.
    fn run(&self, cache: &Path) -> Result<(), String> {
        let simmer = env::current_exe().map_err(|cause| cause.to_string())?;
        let mut arguments = self.arguments.clone();
        loop {
            let mut command = Command::new(&simmer);
            command.arg(self.driver).args(&arguments).args(HARVEST_FLAGS);
            command.current_dir(&self.folder).envs(self.variables.iter().cloned());
            let Err(complaint) = run(&mut command, cache) else { return Ok(()) };
            let count = arguments.len();
            arguments.retain(|argument| !is_refused(&argument.to_string_lossy(), &complaint));
            if arguments.len() == count {
                return Err(complaint);
            }
        }
    }
}

/// Runs a tool with the pass collecting into `cache`. A failure gives what the tool said.
fn run(command: &mut Command, cache: &Path) -> Result<(), String> {
    /// The scratch cache must evict nothing.
    const UNBOUNDED: &str = "1000T";
    command
        .env("SIMMER_MODE", "collect")
        .env("SIMMER_CACHE", cache)
        .env("SIMMER_CACHE_SIZE", UNBOUNDED);
    let output = command.env_remove("SIMMER_PROFILE").output();
    let output = output
        .map_err(|cause| format!("cannot run {}: {cause}", command.get_program().display()))?;
    let said = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        return Err(format!("no specs could be extracted:\n{}", said.trim_end()));
    }
    eprint!("{said}");
    Ok(())
}
