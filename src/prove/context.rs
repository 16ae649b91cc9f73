//! Z3 contexts: a new one for each question, as cheaply as Z3 allows.
//!
//! A context fills 17 MB of tables when it is made. In a compiler's own heap, the holes that those
//! leave are soon split, and memory grows with every proof. So each context lives on a thread of
//! its own, which glibc gives another arena, and the caller waits.

use std::cell::Cell;
use std::panic::resume_unwind;
use std::sync::Once;
use std::thread;
use std::time::Duration;

/// Z3 recurses on the depth of a formula. This is what a main thread usually has.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    static HAS_CONTEXT: Cell<bool> = const { Cell::new(false) };
    /// The processor time of the threads that this one has waited for.
    static DELEGATED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Runs `work` with a Z3 context of its own, which is made if `work` needs it. A reused one answers
/// by what it was asked before.
///
/// Calls inside `work` share that context, so `work` must ask the same things in the same order in
/// every run, and must not use `rayon`.
pub fn in_fresh_context<R: Send + Sync>(work: impl FnOnce() -> R + Send + Sync) -> R {
    if HAS_CONTEXT.get() {
        return work();
    }
    let (mut work, mut result) = (Some(work), None);
    in_context_on_new_thread(&mut || result = work.take().map(|work| work()));
    result.expect("the work has run")
}

fn in_context_on_new_thread(work: &mut (dyn FnMut() + Send + Sync)) {
    let finished = thread::scope(|scope| {
        let solver = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
            static TUNED: Once = Once::new();
            TUNED.call_once(avoid_page_faults);
            HAS_CONTEXT.set(true);
            work();
            processor_time()
        });
        solver.map(|solver| solver.join().unwrap_or_else(|panic| resume_unwind(panic)))
    });
    match finished {
        Ok(time) => DELEGATED.set(DELEGATED.get() + time),
        Err(_) => in_context_on_this_thread(work),
    }
}

/// For a process that may start no more threads. The answers are the same.
fn in_context_on_this_thread<R: Send + Sync>(work: impl FnOnce() -> R + Send + Sync) -> R {
    struct Leave;
    impl Drop for Leave {
        fn drop(&mut self) {
            HAS_CONTEXT.set(false);
        }
    }
    let _leave = Leave;
    HAS_CONTEXT.set(true);
    z3::with_z3_config(&z3::Config::new(), work)
}

/// The processor time of this thread, with that of the contexts that it has waited for.
pub fn processor_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: it only writes `time`, which stays zero on failure.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32) + DELEGATED.get()
}

/// Faulting in a context's tables costs more than most proofs do. So glibc is told to keep freed
/// memory, and the part of the arena where the tables will lie gets huge pages.
fn avoid_page_faults() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` only sets two thresholds, and the advice is for a block that we own.
    unsafe {
        const TABLE_BYTES: usize = 20 << 20;
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
        let tables = libc::memalign(libc::sysconf(libc::_SC_PAGESIZE) as usize, TABLE_BYTES);
        if !tables.is_null() {
            libc::madvise(tables, TABLE_BYTES, libc::MADV_HUGEPAGE);
            libc::free(tables);
        }
    }
}

#[cfg(test)]
mod tests {
    use z3::ast::{Ast, Bool};

    use super::*;

    fn next_fresh_name() -> String {
        Bool::fresh_const("x").decl().name()
    }

    #[test]
    fn a_context_is_new_and_calls_inside_share_it() {
        let two_names = || (next_fresh_name(), in_fresh_context(next_fresh_name));
        let (first, second) = in_fresh_context(two_names);
        assert_ne!(first, second);
        assert_eq!(in_fresh_context(two_names), (first.clone(), second.clone()));
        assert_eq!(in_context_on_this_thread(two_names), (first.clone(), second));
        assert_eq!(in_fresh_context(next_fresh_name), first);
    }
}
