//! What `simmer synth` prints for an LLVM function.

use rustc_hash::FxHashSet;
use serde_json::json;

use crate::cli::items::Entry;
use crate::cli::output::{print, print_json};
use crate::pairs::{Search, Subject};

/// Prints the pairs so that together they are one module.
#[derive(Default)]
pub struct Printer {
    /// The first pair's lines about its target, which are the module's.
    target_lines: Option<String>,
    /// The types and declarations so far, and the suffixes of the pairs.
    context: FxHashSet<String>,
    suffixes: FxHashSet<String>,
}

impl Printer {
    pub fn report(
        &mut self,
        entry: &Entry<Subject>,
        subject: &Subject,
        search: &Search,
        json: bool,
    ) {
        let Search { found, doubt, effort } = search;
        let status = match (found, doubt) {
            (Some(_), _) => "found",
            (None, None) => "none",
            (None, Some(_)) => "unknown",
        };
        if json {
            let mut record = entry.record(subject, status);
            let whole = found.as_ref().map(|found| {
                found.target_lines() + &found.context().concat() + &found.functions("")
            });
            (record["replacement"], record["alternatives"]) = (json!(whole), json!([]));
            record["insts"] = json!(found.as_ref().map_or(0, |found| found.insts));
            [record["cost_before"], record["cost"]] =
                [0, 1].map(|at| json!(found.as_ref().map(|found| found.costs[at])));
            (record["complete"], record["reason"]) = (json!(doubt.is_none()), json!(doubt));
            (record["solver_calls"], record["work"]) =
                (json!(effort.solver_calls), json!(effort.work));
            return print_json(&record);
        }
        let place = format!("; {}", entry.place(subject).escape_debug());
        let Some(found) = found else {
            let why = doubt.as_ref().map_or(String::new(), |why| format!(", {why}"));
            return print(format_args!("{place}: {status}{why}\n"));
        };
        let doubt = doubt
            .as_ref()
            .map_or(String::new(), |why| format!(" ({why}, so a cheaper one may exist)"));
        print(format_args!(
            "{place}: found, cost {} to {}{doubt}\n",
            found.costs[0], found.costs[1]
        ));
        let own = found.target_lines();
        match &self.target_lines {
            None => print(self.target_lines.insert(own)),
            Some(first) if *first == own => {}
            // A module has only one target.
            Some(_) => own.lines().for_each(|line| print(format_args!("; {line}\n"))),
        }
        found
            .context()
            .into_iter()
            .filter(|line| self.context.insert(line.clone()))
            .for_each(print);
        let name =
            subject.source().name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "_");
        let is_alone = subject.module.functions.iter().filter(|f| f.is_defined()).count() == 1;
        let stem = name.strip_prefix("src").map_or_else(
            || if is_alone { String::new() } else { format!("_{name}") },
            String::from,
        );
        let mut suffixes =
            std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}.{number}")));
        let suffix =
            suffixes.find(|suffix| self.suffixes.insert(suffix.clone())).expect("endless suffixes");
        print(format_args!("{}\n", found.functions(&suffix)));
    }
}
