//! Running `llc` and `clang`.

use std::io;
use std::process::{Command, Stdio};

use crate::toolchain::ToolchainError;

/// How many lines of a tool's complaint are passed on; one bad template fails in every form.
const MAX_COMPLAINT_LINES: usize = 9;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Toolchain(#[from] ToolchainError),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("{0}")]
    Tool(String),
}

/// What a command prints, if it succeeds.
pub fn run(command: &mut Command) -> Result<String, Failure> {
    let output = command.stdin(Stdio::null()).output()?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let lines: Vec<_> = complaint.lines().take(MAX_COMPLAINT_LINES).collect();
    let program = command.get_program().display();
    Err(Failure::Tool(format!("{program} failed ({}):\n{}", output.status, lines.join("\n"))))
}
