//! Asking the plugin about LLVM IR. The command line has no LLVM of its own, so it runs `opt`.
//!
//! A listing pass prints JSON Lines. Both ends are one release, and the lines are never stored.

use std::io::{self, Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use serde::de::DeserializeOwned;

use super::{IrFile, Tool, ToolchainError};

/// Why some IR could not be listed.
#[derive(Debug, thiserror::Error)]
pub enum ListError {
    #[error(transparent)]
    Toolchain(#[from] ToolchainError),
    #[error("cannot run opt: {0}")]
    Run(#[from] io::Error),
    /// LLVM's parser stopped at this place of a text.
    #[error("{line}:{column}: {message}")]
    Malformed { line: usize, column: usize, message: String },
    /// LLVM's own message.
    #[error("{0}")]
    Refused(String),
    #[error("the plugin is from another release of Simmer: {0}")]
    Unreadable(#[from] serde_json::Error),
}

/// What `passes` print for a `.ll` or `.bc` file, or for standard input.
pub fn list_file<T: DeserializeOwned>(passes: &str, path: &Path) -> Result<Vec<T>, ListError> {
    let IrFile { operand, stdin } = IrFile::open(path)?;
    run(passes, &operand, stdin).map_err(|error| match error {
        ListError::Refused(message) => ListError::Refused(IrFile::named_in(&message, path)),
        error => error,
    })
}

/// What `passes` print for a text.
pub fn list<T: DeserializeOwned>(passes: &str, text: &str) -> Result<Vec<T>, ListError> {
    let input = as_file(text.as_bytes())?;
    let located = |message: &str| {
        let (place, message) =
            message.lines().find_map(|line| line.strip_prefix("<stdin>:"))?.split_once(": ")?;
        let (line, column) = place.split_once(':')?;
        let (line, column) = (line.parse().ok()?, column.parse().ok()?);
        Some(ListError::Malformed { line, column, message: message.into() })
    };
    run(passes, Path::new("-"), input.into()).map_err(|error| match &error {
        ListError::Refused(message) => located(message).unwrap_or(error),
        _ => error,
    })
}

fn run<T: DeserializeOwned>(
    passes: &str,
    operand: &Path,
    input: Stdio,
) -> Result<Vec<T>, ListError> {
    let opt = Tool::Opt.find()?;
    let output = Command::new(&opt)
        .arg("-load-pass-plugin")
        .arg(Tool::Opt.plugin(&opt)?)
        .args([&format!("-passes={passes}"), "-disable-output"])
        .arg(operand)
        // The plugin also adds itself to LLVM's own pipelines, which are to stay as they are.
        .env("SIMMER_MODE", "off")
        .env_remove("SIMMER_STATS")
        .stdin(input)
        .output()?;
    if !output.status.success() {
        let message =
            String::from_utf8_lossy(&output.stderr).replace(&format!("{}: ", opt.display()), "");
        return Err(ListError::Refused(message.trim().replacen("error: ", "", 1)));
    }
    Ok(serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter()
        .collect::<Result<_, _>>()?)
}

/// What `opt -O2` and `llc` make of some IR, for this machine's architecture.
pub fn assembly(text: &str) -> Result<String, ListError> {
    let triple = format!("-mtriple={}-unknown-linux-gnu", std::env::consts::ARCH);
    let mut code = text.as_bytes().to_vec();
    for tool in [Tool::Opt, Tool::Llc] {
        let mut command = Command::new(tool.find()?);
        let output = command.args(["-O2", &triple]).stdin(as_file(&code)?).output()?;
        if !output.status.success() {
            return Err(ListError::Refused(String::from_utf8_lossy(&output.stderr).into()));
        }
        code = output.stdout;
    }
    Ok(String::from_utf8_lossy(&code).into())
}

fn as_file(bytes: &[u8]) -> io::Result<std::fs::File> {
    let mut file = tempfile::tempfile()?;
    file.write_all(bytes)?;
    file.rewind()?;
    Ok(file)
}
