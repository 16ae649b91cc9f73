//! One file's part in pinning: the log of what it uses, and the exceptions that it must repeat.
//!
//! A result can be known and still not applied, where the file's budget did not cover its spec. A
//! pinned build has no budget, so the log says which askings those were.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::cache::Key;
use crate::ir::Replacement;
use crate::pass::process::{pinned, settings, warn};
use crate::pins::Event;

#[derive(Default)]
pub struct Pinning {
    /// The name of the source file, where results are pinned or logged.
    file: Option<String>,
    askings: FxHashMap<Key, u32>,
    used: FxHashSet<Key>,
    events: Vec<Event>,
}

fn log() -> Option<&'static Path> {
    settings()?.pin_log.as_deref()
}

impl Pinning {
    pub fn start(&mut self, source: impl FnOnce() -> String) {
        if self.file.is_none() && (log().is_some() || pinned().is_some()) {
            self.file = source().rsplit('/').next().map(String::from);
        }
    }

    /// Counts an asking, and has the last word on whether it gets an answer.
    pub fn covers(&mut self, key: Key, is_covered: bool) -> bool {
        let Some(file) = &self.file else { return is_covered };
        let mut count = || *self.askings.entry(key).and_modify(|count| *count += 1).or_insert(1);
        if let Some(pinned) = pinned() {
            let exceptions = pinned.exceptions(key);
            return exceptions.is_empty() || !exceptions.contains(&(file.clone(), count()));
        }
        let count = count();
        if !is_covered {
            self.events
                .push(Event::PassedOver { name: key.to_string(), at: (file.clone(), count) });
        }
        is_covered
    }

    pub fn note_use(&mut self, key: Key, found: &Replacement) {
        if log().is_some() && self.used.insert(key) {
            self.events.push(Event::Used { name: key.to_string(), text: found.to_string() });
        }
    }

    /// Appends to the log in one write, so that the lines of parallel compilers do not mix.
    pub fn finish(&mut self) {
        let Some(path) = log().filter(|_| self.file.is_some()) else { return };
        let lines: String =
            self.events.drain(..).map(|event| format!("{}\n", serde_json::json!(event))).collect();
        let file = OpenOptions::new().append(true).create(true).open(path);
        if let Err(error) = file.and_then(|mut file| file.write_all(lines.as_bytes())) {
            warn(format_args!("cannot log results to {}: {error}", path.display()));
        }
    }
}
