//! The rules of a catalogue as a file for `SIMMER_RULES`, with no duplicates and no cycles.

use std::collections::BTreeSet;
use std::fmt;

use super::general::{Catalogue, Covering, without_cycles, without_duplicates};
use crate::rules::generalize::Failure;
use crate::rules::parse::HEADER;

pub struct RuleFile {
    pub text: String,
    pub coverage: Coverage,
}

/// What became of a report's findings.
pub struct Coverage {
    rules: usize,
    findings: usize,
    covered: usize,
    inexpressible: usize,
    /// Rules that were left out because they could loop.
    looping: usize,
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Coverage { rules, findings, covered, inexpressible, looping } = *self;
        write!(
            f,
            "{rules} rule(s) cover {covered} of {findings} finding(s); {inexpressible} cannot be \
             expressed as rules, and {} got none; {looping} rule(s) left out as they could loop",
            findings - covered - inexpressible
        )
    }
}

impl Catalogue<'_> {
    pub fn rule_file(&self) -> RuleFile {
        let distinct = without_duplicates(&self.rules);
        let distinct_count = distinct.len();
        let rules = without_cycles(distinct);
        let covered: BTreeSet<usize> =
            rules.iter().flat_map(|rule| &rule.covered).copied().collect();
        let is_inexpressible = |at: &usize| {
            let failure = self.failures.get(&self.members[*at].shrunk);
            !covered.contains(at) && matches!(failure, Some(Failure::Inexpressible(_)))
        };
        let coverage = Coverage {
            rules: rules.len(),
            findings: self.members.len(),
            covered: covered.len(),
            inexpressible: (0..self.members.len()).filter(is_inexpressible).count(),
            looping: distinct_count - rules.len(),
        };
        let paragraphs: String = rules.iter().map(|rule| self.paragraph(rule)).collect();
        RuleFile { text: format!("{HEADER}\n; {coverage}\n{paragraphs}"), coverage }
    }

    /// A rule, after comments that say where it came from.
    fn paragraph(&self, Covering { general, covered }: &Covering) -> String {
        let sites = covered.iter().flat_map(|&at| &self.members[at].finding.sites);
        // A path is escaped, or a line break in it would end the comment.
        let places: BTreeSet<String> = sites
            .filter(|site| site.line > 0)
            .map(|site| {
                format!("; from {}:{}:{}\n", site.file.escape_debug(), site.line, site.column)
            })
            .collect();
        let places: String = places.into_iter().collect();
        format!(
            "\n; It covers {} finding(s).\n{places}{}\n",
            covered.len(),
            general.rule.to_string().trim_end()
        )
    }
}
