//! What the wrappers and the pass say during a build: once, however many compilers it starts.
//!
//! Under `simmer build` a message goes to that command, so that no probe can take it for the compiler's.
//! Otherwise the first compiler to create a marker file, named after the build's process, prints it.

use std::fs::{File, OpenOptions};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::{env, fmt};

use crate::ancestry::Process;

/// Silences notes, warnings and the summary after a build.
pub const QUIET: &str = "SIMMER_QUIET";

/// Names the file from which the command that runs the build prints the messages.
pub const NOTES_FILE: &str = "SIMMER_NOTES";

pub fn is_quiet() -> bool {
    env::var_os(QUIET).is_some_and(|value| !value.is_empty())
}

/// Gives advice once in a build, or, with no build tool, once in this shell and folder.
pub fn note(text: &str) {
    say("note", text, |line| match Process::build_tool() {
        Some(tool) => is_first((line, tool)),
        None => is_first((line, Process::parent(), env::current_dir().ok())),
    });
}

/// Reports a trouble once in a build, or, with no build tool, every time.
pub fn warning(text: impl fmt::Display) {
    say("warning", text, |line| Process::build_tool().is_none_or(|tool| is_first((line, tool))));
}

fn say(kind: &str, text: impl fmt::Display, is_news: impl FnOnce(&str) -> bool) {
    // One write, so that parallel compilers cannot split the line.
    let line = format!("simmer: {kind}: {text}\n");
    let hand_over = |path| OpenOptions::new().append(true).open(path)?.write_all(line.as_bytes());
    if !is_quiet()
        && env::var_os(NOTES_FILE).is_none_or(|path| hand_over(path).is_err())
        && is_news(&line)
    {
        // A closed standard error is no reason to stop compiling.
        _ = io::stderr().write_all(line.as_bytes());
    }
}

fn is_first(occasion: impl Hash) -> bool {
    let mut hasher = DefaultHasher::new();
    (occasion, env::var_os("SIMMER_CACHE")).hash(&mut hasher);
    // By the XDG convention, an empty or relative folder is none.
    let named = env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from);
    let mut folders = named.into_iter().chain([env::temp_dir(), "/tmp".into()]);
    let folder = folders.find(|path| path.is_absolute() && path.is_dir()).unwrap_or_default();
    let marker = File::create_new(folder.join(format!(".simmer-{:016x}", hasher.finish())));
    !marker.is_err_and(|error| error.kind() == ErrorKind::AlreadyExists)
}
