//! Lets the compilers of one build share the news that the cache is unusable, so that the build
//! waits once and warns once. The news is a small file in the user's cache folder.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use super::config::Config;
use super::error::Error;
use super::store::WaitPolicy;

/// How long after a wait in vain compilers do not wait again.
const HURRIED_PERIOD: Duration = Duration::from_secs(60);
/// The same failure after a pause this long is taken to be of another build, and is told again.
const QUIET_PERIOD: Duration = Duration::from_secs(120);

/// What the compilers on this machine know of one cache's last failure.
pub struct Outage {
    /// Holds the last message, and is as old as the last failure.
    told: Option<PathBuf>,
    /// Is as old as the last full wait.
    waited: Option<PathBuf>,
}

impl Outage {
    pub fn of(config: &Config) -> Self {
        Self { told: config.local_path("outage"), waited: config.local_path("timeout") }
    }

    /// How long this compiler should wait for the store.
    pub fn wait_policy(&self) -> WaitPolicy {
        let waited = self.waited.as_ref().and_then(|path| File::open(path).ok());
        if waited.is_some_and(|file| changed_within(&file, HURRIED_PERIOD)) {
            WaitPolicy::None
        } else {
            WaitPolicy::Compiler
        }
    }

    /// Notes a failure, and says whether it is news to the user. If no note can be left, it is.
    pub fn is_news(&self, error: &Error, wait_policy: WaitPolicy) -> bool {
        // A compiler that must stay silent, as in a probe, leaves the news to the next.
        let news = !crate::notes::is_quiet() && self.tell(&error.to_string()).unwrap_or(true);
        if let Some(path) =
            self.waited.as_ref().filter(|_| error.cost_a_wait() && wait_policy != WaitPolicy::None)
        {
            // Without the note the next compiler waits too, which is only slow.
            let _ = File::create(path);
        }
        news
    }

    /// Forgets the failure, once the store has been seen to work.
    pub fn end(&self) {
        for path in [&self.told, &self.waited].into_iter().flatten() {
            // Mostly there is no such file.
            let _ = fs::remove_file(path);
        }
    }

    fn tell(&self, message: &str) -> Option<bool> {
        let path = self.told.as_ref()?;
        fs::create_dir_all(path.parent()?).ok()?;
        let mut file = File::options().read(true).append(true).create(true).open(path).ok()?;
        // The lock is held for a moment, so its holder is a compiler that is telling the same.
        if let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
            return Some(false);
        }
        let mut last = Vec::new();
        file.read_to_end(&mut last).ok()?;
        let news = last != message.as_bytes() || !changed_within(&file, QUIET_PERIOD);
        file.set_len(0).and_then(|()| file.write_all(message.as_bytes())).ok()?;
        Some(news)
    }
}

fn changed_within(file: &File, period: Duration) -> bool {
    let changed = file.metadata().and_then(|metadata| metadata.modified());
    changed.is_ok_and(|time| SystemTime::now().duration_since(time).is_ok_and(|age| age < period))
}
