//! What all the pipelines of one compiler process share: settings, counters, the cache and the warning.

mod settings;
mod stage;
pub mod stats;
mod warning;

use std::sync::OnceLock;

pub use settings::{Mode, Settings, settings};
pub use stage::Stage;
pub use warning::{catch_panic, warn};

use crate::cache::{Cache, Config};

static CACHE: OnceLock<Cache> = OnceLock::new();

pub fn cache() -> &'static Cache {
    CACHE.get_or_init(|| {
        Cache::new(Config::from_env().unwrap_or_else(|error| {
            warn(format_args!("{error}; compiling without a cache"));
            Config::off()
        }))
    })
}

/// Writes out what the cache holds back, and passes on its warning.
pub fn flush() {
    if let Some(cache) = CACHE.get() {
        cache.flush();
        stats::SOLVER_CALLS.add(cache.take_solver_calls());
        cache.take_warning().into_iter().for_each(warn);
    }
}

/// The compiler is about to exit.
pub fn end() {
    flush();
    if let Some(path) = settings().and_then(|settings| settings.stats.as_ref())
        && let Err(error) = stats::append_to(path)
    {
        warn(format_args!("cannot write SIMMER_STATS to {}: {error}", path.display()));
    }
}
