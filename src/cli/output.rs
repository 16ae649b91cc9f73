//! Exit statuses, and writing results.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use serde::Serialize;

/// How a command ended. Where several apply, the greatest wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    #[default]
    Done,
    Undecided,
    Refuted,
    BadInput,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> ExitCode {
        ExitCode::from(match exit {
            Exit::Done => 0,
            Exit::Refuted => 1,
            Exit::BadInput => 2,
            Exit::Undecided => 3,
        })
    }
}

/// Tells the user why a command cannot go on.
pub fn fail(problem: impl Display) -> Exit {
    eprintln!("simmer: error: {problem}");
    Exit::BadInput
}

/// Writes to standard output. Where that fails the process ends, quietly if the reader has left.
pub fn print(text: impl Display) {
    /// What a shell reports for a process that a closed pipe has ended.
    const BROKEN_PIPE_STATUS: i32 = 128 + libc::SIGPIPE;
    match write!(io::stdout().lock(), "{text}") {
        Ok(()) => {}
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            std::process::exit(BROKEN_PIPE_STATUS)
        }
        Err(error) => {
            eprintln!("simmer: error: cannot write the results: {error}");
            std::process::exit(2);
        }
    }
}

/// Writes one line of JSON to standard output.
pub fn print_json(record: &impl Serialize) {
    let line = serde_json::to_string(record).expect("our records have string keys");
    print(format_args!("{line}\n"));
}
