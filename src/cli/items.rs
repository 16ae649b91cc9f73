//! Running a job on every item of some spec files: on all cores, with results in input order.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use super::output::{Exit, print_json};
use crate::ir::{Item, Items};
use crate::source::{Diagnostic, Lines};

/// How far the work may run ahead of the printing, in inputs. This bounds what is held in memory.
pub const MAX_AHEAD: usize = 4096;
/// The solver recurses as deep as a spec is, so workers get far more stack than the default.
const WORKER_STACK_BYTES: usize = 256 << 20;

pub const NO_SPEC: &str = "there is no spec in this file";

/// The `--jobs` option.
#[derive(clap::Args)]
pub struct Threads {
    /// Threads to use [default: all cores]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

impl Threads {
    /// Starts the pool that parallel iterators run on.
    pub fn start(&self) {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.jobs.map_or(0, usize::from));
        // This fails only if a pool is running already, and that one will do.
        let _ = pool.stack_size(WORKER_STACK_BYTES).build_global();
    }
}

/// An item of a file, or the reason why it could not be read.
pub struct Entry<T = Item> {
    pub file: String,
    pub index: usize,
    pub item: Result<T, Diagnostic>,
}

impl Entry {
    /// An error about a whole item.
    pub fn error(&self, item: &Item, message: &str) -> Diagnostic {
        Diagnostic::at_line(&self.file, item.line, message)
    }
}

impl<T> Entry<T> {
    /// Its place alone.
    pub fn bare(&self) -> Entry<()> {
        Entry { file: self.file.clone(), index: self.index, item: Ok(()) }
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

/// The items of `files`, each read when it is asked for.
pub fn read_entries(files: &[PathBuf]) -> impl Iterator<Item = Entry> + Send {
    files.iter().flat_map(|path| entries(path, Lines::open(path)))
}

/// The items in the lines of a file. One that cannot be read, or has none, gives one error.
pub fn entries<L: Iterator<Item = std::io::Result<String>>>(
    path: &Path,
    lines: std::io::Result<L>,
) -> impl Iterator<Item = Entry> + use<L> {
    let file = path.display().to_string();
    let lack = lines.as_ref().map_or_else(ToString::to_string, |_| NO_SPEC.into());
    let mut items = Items::new(&file, lines.into_iter().flatten());
    let first = items.next().unwrap_or_else(|| Err(Diagnostic::of_file(&file, lack)));
    let all = std::iter::once(first).chain(items).enumerate();
    all.map(move |(index, item)| Entry { file: file.clone(), index, item })
}

/// [`stream_in_order`], for inputs that are all at hand.
pub fn in_order<T: Sync, R: Send>(
    inputs: &[T],
    jobs: Option<NonZeroUsize>,
    work: impl Fn(&T) -> R + Sync,
    mut emit: impl FnMut(&T, R),
) {
    stream_in_order(inputs.iter(), jobs, |input| work(input), |input, result| emit(input, result));
}

/// Runs `work` on each input with `jobs` threads, and hands the results to `emit` in input order
/// as they become ready. A slow input delays the printing of those after it, and their work only
/// once [`MAX_AHEAD`] of them wait.
pub fn stream_in_order<T: Send, R: Send>(
    inputs: impl Iterator<Item = T> + Send,
    jobs: Option<NonZeroUsize>,
    work: impl Fn(&T) -> R + Sync,
    mut emit: impl FnMut(&T, R),
) {
    let jobs = jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from);
    let jobs = jobs.min(inputs.size_hint().1.unwrap_or(MAX_AHEAD));
    let inputs = Mutex::new(inputs.fuse());
    // Each input has a channel for its result, and these queue up in the order of the inputs.
    let worker = |queue: mpsc::SyncSender<mpsc::Receiver<(T, R)>>| -> Option<()> {
        loop {
            let (done, awaited) = mpsc::sync_channel(1);
            let mut inputs = inputs.lock().ok()?;
            let input = inputs.next()?;
            queue.send(awaited).ok()?;
            drop(inputs);
            let result = work(&input);
            done.send((input, result)).ok()?;
        }
    };
    std::thread::scope(|scope| {
        let (queue, results) = mpsc::sync_channel(MAX_AHEAD);
        for queue in std::iter::repeat_n(queue, jobs) {
            let thread = std::thread::Builder::new().stack_size(WORKER_STACK_BYTES);
            // The threads that do start take all the work.
            let _ = thread.spawn_scoped(scope, || worker(queue));
        }
        for (input, result) in results.into_iter().map_while(|awaited| awaited.recv().ok()) {
            emit(&input, result);
        }
    });
    // Something is left only if no thread could start.
    for input in inputs.into_inner().expect("no worker has panicked") {
        emit(&input, work(&input));
    }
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
