//! The comments with which a dump carries what the spec language cannot say.
//!
//! Each is a keyword and a JSON object on one line, so no name or path can end its comment.

use serde::{Deserialize, Serialize};

use crate::cache::{Answer, Effort, Entry, SEMANTICS, Site, is_earlier};
use crate::ir::CostModel;

/// The version of these comments.
const FORMAT: u32 = 1;

/// How the search for a spec ended, in the words of `simmer synth`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It has a replacement
    Found,
    /// The search finished and found nothing
    None,
    /// The search spent its budget
    Unknown,
    /// It has not been searched
    Pending,
}

impl Status {
    pub fn of(entry: &Entry) -> Status {
        match entry.answer {
            Answer::Found(_) => Status::Found,
            Answer::Nothing | Answer::Outdated { finished: true } => Status::None,
            Answer::GaveUp | Answer::Outdated { finished: false } | Answer::Unproved(_) => {
                Status::Unknown
            }
            Answer::Pending => Status::Pending,
        }
    }
}

/// The versions that a dump was written with.
#[derive(Serialize, Deserialize)]
pub struct Header {
    format: u32,
    pub semantics: u8,
}

impl Header {
    pub const CURRENT: Header = Header { format: FORMAT, semantics: SEMANTICS };
}

/// An entry without its spec and its right side.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Summary {
    pub status: Status,
    pub cost: CostModel,
    max_insts: u8,
    budget: u64,
    work: u64,
    /// The version that searched, where it is not that of the dump.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub semantics: Option<u8>,
}

impl Summary {
    pub fn of(entry: &Entry) -> Summary {
        let Entry { effort: Effort { max_insts, budget }, model: cost, work, .. } = *entry;
        let is_old = matches!(entry.answer, Answer::Outdated { .. } | Answer::Unproved(_));
        let semantics = is_old.then_some(SEMANTICS - 1);
        Summary { status: Status::of(entry), cost, max_insts, budget, work, semantics }
    }

    /// The entry of a spec that comes with no right side.
    pub fn without_replacement(&self) -> Entry {
        let finished = self.status == Status::None;
        match self.semantics.unwrap_or(SEMANTICS) {
            _ if !finished && self.status != Status::Unknown => Entry::pending(self.cost),
            SEMANTICS => self.with(if finished { Answer::Nothing } else { Answer::GaveUp }),
            old if is_earlier(old) => self.with(Answer::Outdated { finished }),
            _ => Entry::pending(self.cost),
        }
    }

    /// The entry that gives `answer` for this effort.
    pub fn with(&self, answer: Answer) -> Entry {
        let effort = Effort { max_insts: self.max_insts, budget: self.budget };
        Entry { answer, effort, model: self.cost, work: self.work }
    }
}

/// One such comment. An entry or a site belongs to the spec that follows it.
pub enum Note {
    Header(Header),
    Entry(Summary),
    Site(Site),
}

impl Note {
    /// Reads a line, if it is a note. A faulty one gives its column and the cause.
    pub fn parse(line: &str) -> Option<Result<Note, (usize, String)>> {
        let (keyword, object) =
            line.trim_start().strip_prefix(';')?.trim_start().split_once(char::is_whitespace)?;
        object.trim_start().strip_prefix('{')?.trim_start().strip_prefix('"')?;
        let note = match keyword {
            "simmer" => serde_json::from_str(object).map(Note::Header),
            "entry" => serde_json::from_str(object).map(Note::Entry),
            "site" => serde_json::from_str(object).map(Note::Site),
            _ => return None,
        };
        Some(match note {
            Ok(Note::Header(Header { format, .. })) if format > FORMAT => Err((
                1,
                format!("this dump has format {format}, and this Simmer reads up to {FORMAT}"),
            )),
            Ok(note) => Ok(note),
            Err(error) => {
                let cause = error.to_string();
                let cause =
                    cause.rsplit_once(" at line ").map_or(cause.as_str(), |(cause, _)| cause);
                Err((
                    line.len() - object.len() + error.column(),
                    format!("in this `{keyword}` comment: {cause}"),
                ))
            }
        })
    }
}

impl std::fmt::Display for Note {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (keyword, object) = match self {
            Note::Header(header) => ("simmer", serde_json::to_string(header)),
            Note::Entry(summary) => ("entry", serde_json::to_string(summary)),
            Note::Site(site) => ("site", serde_json::to_string(site)),
        };
        // Reading a file drops or changes these two, unless they are escaped.
        let object = object
            .map_err(|_| std::fmt::Error)?
            .replace('\u{a0}', r"\u00a0")
            .replace('\u{feff}', r"\ufeff");
        writeln!(f, "; {keyword} {object}")
    }
}
