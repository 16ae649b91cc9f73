//! Z3 contexts: a new one for each question, as a reused one answers by what it was asked before.
//!
//! A context fills 17 MB of tables when it is made. In a compiler's own heap, the holes that those
//! leave are soon split, and memory grows with every proof. So each context lives on a thread of
//! its own, which glibc gives another arena, and the caller waits.

use std::cell::Cell;
use std::thread;
use std::time::Duration;

use nix::time::{ClockId, clock_gettime};

/// Z3 recurses on the depth of a formula. This is what a main thread usually has.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    /// The processor time of the threads that this one has waited for.
    static DELEGATED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Runs `work` with a Z3 context of its own. Gives `None` if it panics, as the `z3` crate does when
/// Z3 cannot make a term.
pub fn in_fresh_context<R: Send + Sync>(work: impl FnOnce() -> R + Send + Sync) -> Option<R> {
    let mut work = Some(work);
    let mut run = || work.take().map(|work| work());
    let joined = thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(STACK_BYTES);
        builder.spawn_scoped(scope, || (run(), processor_time())).map(|solver| solver.join())
    });
    // A process that may start no more threads gets the same answers.
    let Ok(joined) = joined else { return z3::with_z3_config(&z3::Config::new(), run) };
    let (result, time) = joined.ok()?;
    DELEGATED.set(DELEGATED.get() + time);
    result
}

/// The processor time of this thread, with that of the contexts that it has waited for.
pub fn processor_time() -> Duration {
    clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map_or(Duration::ZERO, Duration::from)
        + DELEGATED.get()
}
