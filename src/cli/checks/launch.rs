//! Runs the user's build so that its compilers record their checks.

use std::error::Error;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::{fs, io};

use crate::checks::{CHECKS_FILE, Remaining};
use crate::cli::build::{cargo_command, make_settings_absolute};
use crate::cli::wrapper::{WrapperError, names_compiler};
use crate::toolchain::sibling;

/// The checks of all that the build compiles. What it prints goes to standard error.
pub fn build(words: &[OsString]) -> Result<Vec<Remaining>, Box<dyn Error>> {
    let (folder, mut command) = (tempfile::tempdir()?, with_pass(words)?);
    let file = folder.path().join("checks.jsonl");
    make_settings_absolute(&mut command);
    command.env(CHECKS_FILE, &file).stdout(io::stderr());
    let status = command.status().map_err(|failure| WrapperError::start(&command, failure))?;
    if !status.success() {
        return Err(format!("the build failed ({status})").into());
    }
    let text = fs::read_to_string(&file).map_err(|_| {
        "the pass saw no code: the build was up to date, is not optimized, or does not take its \
         compiler from CC"
    })?;
    Ok(serde_json::Deserializer::from_str(&text).into_iter().collect::<Result<_, _>>()?)
}

pub fn with_pass(words: &[OsString]) -> Result<Command, WrapperError> {
    let (program, rest) = (Path::new(&words[0]), &words[1..]);
    let name = program.file_name().unwrap_or_default().to_string_lossy();
    let (mut command, arguments) = match &*name {
        "cargo" => return cargo_command(rest),
        "rustc" => (Command::new(sibling("simmer-rustc")?), words),
        _ if names_compiler(program) && (name.contains("++") || name.ends_with("cxx")) => {
            (Command::new(sibling("simmer-cxx")?), rest)
        }
        _ if names_compiler(program) => (Command::new(sibling("simmer-cc")?), rest),
        _ => (Command::new(program), rest),
    };
    command.args(arguments).env("CC", sibling("simmer-cc")?).env("CXX", sibling("simmer-cxx")?);
    Ok(command)
}
