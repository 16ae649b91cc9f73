//! Running a job on every item of some spec files: on all cores, with results in input order.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::output::{Exit, print_json};
use crate::ir::{self, Item};
use crate::source::{Diagnostic, Source};

/// The solver recurses as deep as a spec is, so workers get far more stack than the default.
pub const WORKER_STACK_BYTES: usize = 256 << 20;

/// An item of a file, or the reason why it could not be read.
pub struct Entry {
    pub file: String,
    pub index: usize,
    pub item: Result<Item, Diagnostic>,
}

impl Entry {
    /// An error about a whole item.
    pub fn error(&self, item: &Item, message: &str) -> Diagnostic {
        let mut error = Diagnostic::of_file(&self.file, message);
        (error.line, error.column) = (item.line, 1);
        error
    }

    /// Tells the user about `error`, and also gives it a record if the output is JSON.
    pub fn report(&self, error: &Diagnostic, json: bool) -> Exit {
        eprintln!("{error}");
        if json {
            let (file, index, error) = (&self.file, self.index, error.summary());
            print_json(
                &serde_json::json!({"file": file, "index": index, "status": "error", "error": error}),
            );
        }
        Exit::BadInput
    }
}

/// Reads all the items of `files`. A file that cannot be read, or has none, gives one error.
pub fn read_entries(files: &[PathBuf]) -> Vec<Entry> {
    let mut entries = Vec::new();
    for path in files {
        let file = path.display().to_string();
        let mut items =
            Source::read(path).map_or_else(|error| vec![Err(error)], |source| ir::parse(&source));
        if items.is_empty() {
            items.push(Err(Diagnostic::of_file(&file, "there is no spec in this file")));
        }
        let entry = |(index, item)| Entry { file: file.clone(), index, item };
        entries.extend(items.into_iter().enumerate().map(entry));
    }
    entries
}

/// Runs `work` on each input with `jobs` threads, and hands the results to `emit` in input order
/// as they become ready. A slow input delays the printing, never the work, of those after it.
pub fn in_order<T: Sync, R: Send>(
    inputs: &[T],
    jobs: Option<NonZeroUsize>,
    work: impl Fn(&T) -> R + Sync,
    emit: impl FnMut(&T, R) + Send,
) {
    let jobs = jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from);
    let taken = AtomicUsize::new(0);
    let output = Mutex::new((0, BTreeMap::new(), emit));
    let worker = || {
        loop {
            let index = taken.fetch_add(1, Ordering::Relaxed);
            let Some(input) = inputs.get(index) else { return };
            let result = work(input);
            let (next, ready, emit) = &mut *output.lock().expect("no worker has panicked");
            ready.insert(index, result);
            while let Some(result) = ready.remove(next) {
                emit(&inputs[*next], result);
                *next += 1;
            }
        }
    };
    std::thread::scope(|scope| {
        let spawn = |_: &usize| {
            std::thread::Builder::new()
                .stack_size(WORKER_STACK_BYTES)
                .spawn_scoped(scope, worker)
                .is_ok()
        };
        if (0..jobs.min(inputs.len())).filter(spawn).count() == 0 {
            worker();
        }
    });
}

/// Reads the value of a `--timeout`.
pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    /// A year: anything longer is a mistake, and could overflow the clock.
    const MAX_SECONDS: f64 = 365.0 * 24.0 * 3600.0;
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 => Ok(Duration::from_secs_f64(seconds.min(MAX_SECONDS))),
        _ => Err("expected a number of seconds above zero".into()),
    }
}
