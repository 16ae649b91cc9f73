//! What can go wrong with a cache. No message holds a password.

use std::path::PathBuf;

/// The result of an operation on a store.
pub type Result<T> = std::result::Result<T, Error>;

/// A cache that cannot be configured, reached, read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{variable}: {problem}")]
    Setting { variable: &'static str, problem: String },
    #[error("there is no cache, because SIMMER_CACHE is `off`")]
    Off,
    #[error("the cache at {place} is locked by another process")]
    Locked { place: String },
    #[error("the cache at {place} is too slow to answer")]
    Slow { place: String },
    #[error(
        "the cache at {place} has format {found}, and this Simmer reads up to {known}; \
         upgrade Simmer or set SIMMER_CACHE to another folder"
    )]
    Newer { place: String, found: u32, known: u32 },
    #[error("the cache was damaged; it is kept as {} and a new one takes its place", kept.display())]
    SetAside { kept: PathBuf },
    #[error("the cache at {place} cannot be used: {cause}")]
    Unusable { place: String, cause: String },
}

impl Error {
    /// An error for a cause that calls for no special handling.
    pub(super) fn unusable(place: impl ToString, cause: impl ToString) -> Self {
        Self::Unusable { place: place.to_string(), cause: cause.to_string() }
    }

    /// Whether it took a time-out to learn of this error.
    pub(super) fn cost_a_wait(&self) -> bool {
        matches!(self, Self::Locked { .. } | Self::Slow { .. })
    }
}
