//! Pinned results: the text file that stands in for the cache and the search, and the log of a build
//! from which it is written.
//!
//! The file is a spec file whose comments name each replacement by its key. A compiler reads only the
//! entries that it meets, and proves each before it uses it, since anyone may have edited them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::cache::Key;
use crate::ir::{CostModel, Item, Items, Replacement};
use crate::prove::{self, Budget, Effort, Verdict};
use crate::source::{Diagnostic, Source};

/// Names the file of pinned results.
pub const PINNED: &str = "SIMMER_PINNED";
/// Names the file to which each compiler appends the results that it uses.
pub const PIN_LOG: &str = "SIMMER_PIN_LOG";

const FORMAT: u32 = 1;
const ABOUT: &str =
    "; Written by `simmer pin`, for SIMMER_PINNED. Each entry is proved before it is used.";

/// One time that a file asks about a spec: the file's name without its folders, and a count from 1.
pub type Asking = (String, u32);

/// A line of the log.
#[derive(Serialize, Deserialize)]
pub enum Event {
    Used {
        name: String,
        text: String,
    },
    /// The file's budget did not cover the spec, so no result was applied there.
    PassedOver {
        name: String,
        at: Asking,
    },
}

pub struct Pin {
    pub key: Key,
    line: usize,
    /// Its bytes in the file, from the line of its name.
    text: Range<usize>,
    pub exceptions: Vec<Asking>,
}

pub struct Pins {
    source: Source,
    pub entries: Vec<Pin>,
    positions: FxHashMap<Key, usize>,
}

/// What follows a comment's first word, if that is `word`.
fn after<'a>(line: &'a str, word: &str) -> Option<&'a str> {
    let rest = line.trim_start().strip_prefix(';')?.trim_start().strip_prefix(word)?;
    rest.starts_with(char::is_whitespace).then(|| rest.trim())
}

impl Pins {
    pub fn read(path: &Path) -> Result<Pins, Diagnostic> {
        let source = Source::read(path)?;
        let (mut entries, mut positions) = (Vec::<Pin>::new(), FxHashMap::default());
        let (mut end, mut has_header) = (0, false);
        for (line, text) in (1..).zip(source.text.split_inclusive('\n')) {
            let (start, error) = (end, |cause: &str| source.error(line, 1, cause));
            end += text.len();
            if !has_header && !text.trim().is_empty() {
                match after(text, "simmer pins").map(str::parse) {
                    Some(Ok(..=FORMAT)) => has_header = true,
                    Some(Ok(newer)) => {
                        let cause = format!(
                            "this has format {newer}, and this Simmer reads up to {FORMAT}"
                        );
                        return Err(error(&cause));
                    }
                    _ => return Err(error("pinned results start with `; simmer pins 1`")),
                }
            } else if let Some(name) = after(text, "pin") {
                let key = name.parse().map_err(|_| error("a name is 32 hexadecimal digits"))?;
                if positions.insert(key, entries.len()).is_some() {
                    return Err(error("an earlier entry has this name"));
                }
                entries.push(Pin { key, line, text: start..end, exceptions: Vec::new() });
            } else if let Some(pin) = entries.last_mut() {
                pin.text.end = end;
                if let Some(list) = after(text, "except").filter(|list| list.starts_with('[')) {
                    pin.exceptions = serde_json::from_str(list)
                        .map_err(|_| error(r#"exceptions look like [["main.c",2]]"#))?;
                }
            }
        }
        if !has_header {
            return Err(Diagnostic::of_file(source.name, "it is empty; `simmer pin` writes it"));
        }
        Ok(Pins { source, entries, positions })
    }

    pub fn position(&self, key: Key) -> Option<usize> {
        self.positions.get(&key).copied()
    }

    /// An entry's replacement in canonical form, once it is proved.
    pub fn prove(
        &self,
        Pin { key, line, text, .. }: &Pin,
        model: CostModel,
        effort: &mut Effort,
    ) -> Result<Arc<Replacement>, Diagnostic> {
        let file = &self.source.name;
        let refuse = |line, cause: &str| {
            Diagnostic::at_line(file, line, format!("the pinned result {key} is refused: {cause}"))
        };
        let lines = self.source.text[text.clone()].lines().map(|line| Ok(line.to_owned()));
        let (spec, rhs) = match Items::new(file, lines).next() {
            Some(Ok(Item { spec, rhs: Some(rhs), cycle: None, is_expression: false, .. }))
                if !prove::is_open(&spec, &rhs) =>
            {
                (spec, rhs)
            }
            Some(Err(error)) => return Err(refuse(line + error.line.max(1) - 1, &error.message)),
            _ => return Err(refuse(*line, "it is not a whole replacement")),
        };
        let canonical = spec.canonical_as_read();
        if Key::new(canonical.spec.key(), model) != *key {
            return Err(refuse(*line, "its left side is not the one that has this name"));
        }
        let found = Replacement { rhs: canonical.adopt(&rhs, &spec), spec: canonical.spec };
        match prove::refines_any_choice(&found.spec, &found.rhs, Budget::THOROUGH, effort) {
            Verdict::Valid => Ok(Arc::new(found)),
            Verdict::Invalid(why) => Err(refuse(*line, &why.reason().to_string())),
            Verdict::Unknown => Err(refuse(*line, "its proof ran out of its budget")),
        }
    }
}

/// The results that a build's log lists, by name.
#[derive(Default)]
pub struct Used {
    pub texts: BTreeMap<String, String>,
    exceptions: BTreeMap<String, BTreeSet<Asking>>,
}

impl Used {
    pub fn from_log(log: &str) -> serde_json::Result<Used> {
        let mut used = Used::default();
        for event in serde_json::Deserializer::from_str(log).into_iter() {
            match event? {
                Event::Used { name, text } => drop(used.texts.insert(name, text)),
                Event::PassedOver { name, at } => {
                    used.exceptions.entry(name).or_default().insert(at);
                }
            }
        }
        Ok(used)
    }

    /// The text of the file. It depends on the results alone, not on the order of the build.
    pub fn to_file(&self) -> String {
        let mut file = format!("; simmer pins {FORMAT}\n{ABOUT}\n");
        for (name, text) in &self.texts {
            let _ = writeln!(file, "\n; pin {name}");
            if let Some(exceptions) = self.exceptions.get(name) {
                let _ = writeln!(file, "; except {}", serde_json::json!(exceptions));
            }
            file.push_str(text);
        }
        file
    }
}
