//! Shows how far the measurement is, and ends it cleanly on Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::Result;
use crate::notes;

pub struct Progress {
    is_interrupted: Arc<AtomicBool>,
}

impl Progress {
    /// From here on Ctrl-C ends only the running build, so that the copies are still removed.
    pub fn start() -> Result<Progress> {
        let is_interrupted = Arc::default();
        signal_hook::flag::register(libc::SIGINT, Arc::clone(&is_interrupted))?;
        Ok(Progress { is_interrupted })
    }

    pub fn go_on(&self) -> Result<()> {
        if self.is_interrupted.load(Ordering::Relaxed) { Err("interrupted".into()) } else { Ok(()) }
    }

    /// A bar for one step, or a spinner if its length is not known. In a log it is a line.
    pub fn step(&self, action: &str, length: Option<u64>) -> ProgressBar {
        let (bar, template) = match length {
            _ if notes::is_quiet() => return ProgressBar::hidden(),
            Some(length) => (ProgressBar::new(length), "{prefix} {bar:30} {elapsed} {wide_msg}"),
            None => (ProgressBar::new_spinner(), "{prefix} {spinner} {elapsed} {wide_msg}"),
        };
        if bar.is_hidden() {
            eprintln!("simmer: {action}");
        }
        bar.set_style(ProgressStyle::with_template(template).expect("it is well formed"));
        bar.enable_steady_tick(Duration::from_millis(250));
        bar.with_prefix(action.to_owned()).with_finish(ProgressFinish::AndClear)
    }
}
