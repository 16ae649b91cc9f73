//! The counters of one compiler process, and its line in `SIMMER_STATS`.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::checks::CheckCounts;
use crate::prove::processor_time;

/// A count that all of the compiler's threads add to.
pub struct Counter(AtomicU64);

/// Specs whose answer was wanted.
pub static SPECS: Counter = Counter::zero();
/// Those that the cache answered.
pub static HITS: Counter = Counter::zero();
/// Those that a manifest named, and that were not extracted at all.
pub static RECALLED: Counter = Counter::zero();
pub static SOLVER_CALLS: Counter = Counter::zero();
/// Rewrites applied.
pub static REWRITES: Counter = Counter::zero();
/// The instructions that the generated selector saw and replaced, calls and phis aside.
pub static ISEL_INSTRUCTIONS: Counter = Counter::zero();
pub static ISEL_SELECTED: Counter = Counter::zero();
/// Functions that reached the end of a pipeline.
pub static FUNCTIONS: Counter = Counter::zero();
static CHECKS: Mutex<Option<CheckCounts>> = Mutex::new(None);
static NANOSECONDS: Counter = Counter::zero();

impl Counter {
    pub const fn zero() -> Counter {
        Counter(AtomicU64::new(0))
    }

    /// Returns the new total.
    pub fn add(&self, count: u64) -> u64 {
        self.0.fetch_add(count, Relaxed) + count
    }

    fn total(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// Runs `work` and counts its processor time as the pass's.
pub fn timed<T>(work: impl FnOnce() -> T) -> T {
    let start = processor_time();
    let result = work();
    add_time(processor_time().saturating_sub(start));
    result
}

pub fn add_time(time: Duration) {
    NANOSECONDS.add(time.as_nanos() as u64);
}

pub fn add_checks(counts: CheckCounts) {
    if let Ok(mut total) = CHECKS.lock() {
        total.get_or_insert_default().add(counts);
    }
}

/// Appends the totals in one write, so that the lines of parallel compilers do not mix.
pub fn append_to(path: &Path, pins: Option<serde_json::Value>) -> io::Result<()> {
    let mut totals = serde_json::json!({
        "functions": FUNCTIONS.total(),
        "specs": SPECS.total(),
        "hits": HITS.total(),
        "recalled": RECALLED.total(),
        "solver_calls": SOLVER_CALLS.total(),
        "rewrites": REWRITES.total(),
        "isel_instructions": ISEL_INSTRUCTIONS.total(),
        "isel_selected": ISEL_SELECTED.total(),
        "seconds": Duration::from_nanos(NANOSECONDS.total()).as_secs_f64(),
    });
    if let Some(pins) = pins {
        totals["pins"] = pins;
    }
    if let Some(checks) = CHECKS.lock().ok().and_then(|checks| *checks) {
        totals["checks"] = serde_json::json!(checks);
    }
    let mut file = OpenOptions::new().append(true).create(true).open(path)?;
    file.write_all(format!("{totals}\n").as_bytes())
}
