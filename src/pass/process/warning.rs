//! Keeps Simmer's troubles out of the compiler: a panic is caught, and one warning is the limit.

use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

/// Prints a warning, unless this process has already printed one.
pub fn warn(message: impl Display) {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| crate::notes::warning(message));
}

/// Runs `work`, and turns a panic into the warning and `None`.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Option<T> {
    static HOOK: Once = Once::new();
    // The plugin has a Rust runtime of its own, so this leaves rustc's hook alone.
    HOOK.call_once(|| {
        panic::set_hook(Box::new(|info| {
            let cause = info.payload_as_str().unwrap_or("unknown cause").replace('\n', " ");
            let place = info.location().map(|place| format!(" at {place}")).unwrap_or_default();
            warn(format_args!("internal error{place}: {cause}; some rewrites are skipped"));
        }));
    });
    panic::catch_unwind(AssertUnwindSafe(work)).ok()
}
