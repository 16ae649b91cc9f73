//! A check as the user sees it: at their own source line.

use std::cmp::Ordering;

use serde::Serialize;

use crate::checks::{Cause, CheckKind, Frame, Remaining};
use crate::skip::readable_name;

/// Parts of the paths of standard libraries and of what a package manager has fetched.
const FOREIGN: [&str; 7] = [
    "/rustc/",
    "/rustlib/",
    "/registry/src/",
    "/git/checkouts/",
    "/usr/include/",
    "/usr/lib/",
    "/include/c++/",
];

#[derive(Serialize)]
pub struct Listed {
    pub function: String,
    pub symbol: String,
    #[serde(flatten)]
    pub place: Frame,
    pub kind: CheckKind,
    /// How often it runs in one call of its function.
    pub frequency: f64,
    pub cause: Cause,
    pub reason: String,
    /// A statement for the top of the function, and how many checks it removes.
    pub assertion: Option<String>,
    pub assertion_removes: usize,
    #[serde(skip)]
    pub is_own: bool,
}

impl Listed {
    pub fn new(
        Remaining { symbol, kind, frames, frequency, cause, reason, suggestion }: Remaining,
    ) -> Listed {
        let is_own = |frame: &&Frame| !FOREIGN.iter().any(|part| frame.file.contains(part));
        let own = frames
            .iter()
            .filter(is_own)
            .find(|frame| frame.line > 0)
            .or(frames.iter().find(is_own));
        let place = own.or(frames.last()).cloned().unwrap_or_default();
        // The assertion goes into the function that all the rest was inlined into.
        let suggestion = suggestion.filter(|_| frames.last().is_some_and(|frame| is_own(&frame)));
        let name = if place.file.ends_with(".rs") { "assert!" } else { "assert" };
        Listed {
            function: readable_name(&symbol),
            symbol,
            is_own: own.is_some() || frames.is_empty(),
            kind,
            frequency,
            cause,
            reason,
            assertion: suggestion.as_ref().map(|own| format!("{name}({});", own.condition)),
            assertion_removes: suggestion.map_or(0, |own| own.removes),
            place,
        }
    }

    /// Ties go by place, so that the order does not depend on how a parallel build ran.
    pub fn hottest_first(&self, other: &Listed) -> Ordering {
        fn place(own: &Listed) -> impl Ord {
            (&own.place.file, own.place.line, own.place.column, &own.function, &own.reason)
        }
        other.frequency.total_cmp(&self.frequency).then_with(|| place(self).cmp(&place(other)))
    }

    pub fn heat(&self) -> String {
        match self.frequency {
            runs if runs >= 1.5 => format!("about {runs:.0} times in each call"),
            runs if runs >= 0.5 => "about once in each call".to_owned(),
            _ => "in few calls".to_owned(),
        }
    }

    pub fn help(&self) -> Option<String> {
        let Listed { function, assertion, assertion_removes: removes, .. } = self;
        let plural = if *removes == 1 { "" } else { "s" };
        Some(format!(
            "`{}` at the top of `{function}` removes {removes} check{plural}",
            assertion.as_ref()?
        ))
    }
}
