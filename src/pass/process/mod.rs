//! What all the pipelines of one compiler process share: settings, counters, the cache and the warning.

mod pinned;
mod settings;
mod stage;
pub mod stats;
mod warning;

use std::sync::{LazyLock, OnceLock};

use pinned::Pinned;
pub use settings::{Mode, Settings, settings};
pub use stage::Stage;
pub use warning::{catch_panic, warn};

use crate::cache::{Cache, Config};

static CACHE: OnceLock<Cache> = OnceLock::new();

/// A pinned build has none, so that its bytes depend on nothing but its inputs.
pub fn cache() -> &'static Cache {
    CACHE.get_or_init(|| {
        let config = if pinned().is_some() { Ok(Config::off()) } else { Config::from_env() };
        Cache::new(config.unwrap_or_else(|error| {
            warn(format_args!("{error}; compiling without a cache"));
            Config::off()
        }))
    })
}

/// A file that cannot be read gives the warning, and turns the pass off.
static PINNED: LazyLock<Result<Option<Pinned>, ()>> = LazyLock::new(|| {
    let path = settings().and_then(|settings| settings.pinned.as_deref());
    let pinned = path.map(Pinned::read).transpose();
    pinned.map_err(|problem| warn(format_args!("SIMMER_PINNED: {problem}; the pass is off")))
});

pub fn pinned() -> Option<&'static Pinned> {
    PINNED.as_ref().ok()?.as_ref()
}

/// The settings, unless they leave everything alone.
pub fn settings_if_on() -> Option<&'static Settings> {
    settings().filter(|settings| settings.mode != Mode::Off && PINNED.is_ok())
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
        && let Err(error) =
            stats::append_to(path, settings_if_on().and_then(|_| pinned()).map(Pinned::stats))
    {
        warn(format_args!("cannot write SIMMER_STATS to {}: {error}", path.display()));
    }
}
