//! The things that specs are extracted from, and the tool that each is run through.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use tempfile::TempDir;

use super::database;
use crate::source::Diagnostic;
use crate::toolchain::{self, Tool};

const DATABASE: &str = "compile_commands.json";
const IR_EXTENSIONS: [&str; 2] = ["ll", "bc"];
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
    /// Through `simmer cc` or `simmer c++`, with these arguments in this folder.
    Compile { driver: &'static str, folder: PathBuf, arguments: Vec<OsString> },
}

/// The inputs that a path on the command line stands for.
pub fn below(path: &Path) -> Vec<Result<Input, Diagnostic>> {
    let mut inputs = Vec::new();
    if path.is_dir() {
        if path.join(DATABASE).is_file() {
            inputs = database::read(&path.join(DATABASE));
        }
        walk(path, &mut inputs);
        if inputs.is_empty() {
            inputs.push(Err(error(
                path,
                format!("this folder has no .ll or .bc file, and no {DATABASE}"),
            )));
        }
    } else if has_extension(path, &["json"]) {
        inputs = database::read(path);
    } else {
        inputs.push(file(path));
    }
    inputs
}

/// Whether clang compiles such a file to LLVM IR.
pub fn is_source(path: &Path) -> bool {
    has_extension(path, &SOURCE_EXTENSIONS)
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension()
        .is_some_and(|extension| known.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// Adds the IR files below `folder`, in order. Links to folders, which could loop, are not followed.
fn walk(folder: &Path, inputs: &mut Vec<Result<Input, Diagnostic>>) {
    let listing =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = match listing {
        Ok(paths) => paths,
        Err(cause) => return inputs.push(Err(error(folder, cause))),
    };
    paths.sort();
    for path in paths {
        if path.is_dir() && !path.is_symlink() {
            walk(&path, inputs);
        } else if has_extension(&path, &IR_EXTENSIONS) {
            inputs.push(file(&path));
        }
    }
}

fn file(path: &Path) -> Result<Input, Diagnostic> {
    let name = path.display().to_string();
    if name == "-" {
        return Ok(Input { name, recipe: Recipe::Ir(path.to_owned()) });
    }
    fs::metadata(path).map_err(|cause| error(path, cause))?;
    // A name that starts with `-` or `@` must not be taken for an option or a response file.
    let path =
        if name.starts_with(['-', '@']) { Path::new(".").join(path) } else { path.to_owned() };
    let recipe = match is_source(&path) {
        true => Recipe::Compile {
            driver: "cc",
            folder: ".".into(),
            arguments: vec!["-O2".into(), path.into()],
        },
        false => Recipe::Ir(path),
    };
    Ok(Input { name, recipe })
}

fn error(path: &Path, cause: impl ToString) -> Diagnostic {
    Diagnostic::of_file(path.display().to_string(), cause.to_string())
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
                Recipe::Compile { driver, folder, arguments } => {
                    run_compiler(driver, folder, arguments, scratch.path())?
                }
            }
            Ok(scratch)
        });
        collected.map_err(|cause| Diagnostic::of_file(&self.name, cause))
    }
}

fn run_opt(path: &Path, cache: &Path) -> Result<(), String> {
    let (opt, plugin) = Tool::Opt
        .find()
        .and_then(|opt| Ok((opt, toolchain::plugin()?)))
        .map_err(|cause| cause.to_string())?;
    let mut command = Command::new(opt);
    command
        .arg("-load-pass-plugin")
        .arg(plugin)
        .args(["-passes=simmer", "-disable-output"])
        .arg(path);
    run(command.stdin(Stdio::inherit()), cache)
}

/// Compiles a unit. A build made for GCC has options that clang refuses, so those are left out.
fn run_compiler(
    driver: &str,
    folder: &Path,
    arguments: &[OsString],
    cache: &Path,
) -> Result<(), String> {
    let simmer = env::current_exe().map_err(|cause| cause.to_string())?;
    let compile = |arguments: &[&OsString]| {
        run(
            Command::new(&simmer)
                .arg(driver)
                .args(arguments)
                .args(HARVEST_FLAGS)
                .current_dir(folder),
            cache,
        )
    };
    let Err(complaint) = compile(&Vec::from_iter(arguments)) else { return Ok(()) };
    let is_known = |argument: &&OsString| {
        [":", ""].iter().all(|colon| {
            !complaint.contains(&format!("unknown argument{colon} '{}'", argument.display()))
        })
    };
    let known: Vec<_> = arguments.iter().filter(is_known).collect();
    if known.len() < arguments.len() { compile(&known) } else { Err(complaint) }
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
