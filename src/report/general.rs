//! The general rules behind findings: for the top of a report, and as a file for the pass.

use std::collections::BTreeSet;
use std::time::Duration;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{Member, Report};
use crate::ir::Replacement;
use crate::rules::Rule;
use crate::rules::codegen::{Namer, Style};
use crate::rules::cycles::{self, find_cycles, find_shadowed};
use crate::rules::generalize::{Failure, Generalized, essence, generalize};
use crate::rules::matcher::covers;
use crate::rules::patch::Patch;
use crate::shrink::without_other_uses;

/// The members of a group are alike, so after this many have had no rule the rest are not tried.
const MAX_FAILURES_IN_A_GROUP: usize = 2;
/// The longest cycle that is looked for. Each further rule multiplies the time.
const MAX_CYCLE_LENGTH: usize = 3;

/// A proved rule, and the positions among the report's members of those that it covers.
pub struct Covering {
    pub general: Generalized,
    pub covered: BTreeSet<usize>,
}

/// The rules found so far for one report. Each finding is generalized once at the most, and not
/// at all if a rule covers it already.
pub struct Catalogue<'a> {
    report: &'a Report,
    pub(super) members: Vec<&'a Member>,
    /// For one finding.
    work: u64,
    timeout: Option<Duration>,
    pub(super) rules: Vec<Covering>,
    pub(super) failures: FxHashMap<&'a Replacement, Failure>,
}

/// A group's rule, as the outputs show it.
#[derive(Serialize)]
pub struct General {
    pub text: String,
    /// Its precondition is the weakest there is.
    pub is_full: bool,
    /// How many of the report's findings it fires on, in this group or any other.
    pub covers: usize,
    pub proof: String,
    pub cpp: String,
    pub test: String,
}

impl<'a> Catalogue<'a> {
    pub fn new(report: &'a Report, work: u64, timeout: Option<Duration>) -> Self {
        let members = report.groups.iter().flat_map(|group| &group.members).collect();
        Catalogue {
            report,
            members,
            work,
            timeout,
            rules: Vec::new(),
            failures: FxHashMap::default(),
        }
    }

    /// The rule of the best member of a group, with its proof, its C++ and its test.
    pub fn describe(&mut self, group: usize) -> Result<General, Failure> {
        let index = self.rule_for(&self.report.groups[group].members[0], group)?;
        let Covering { general, covered } = &self.rules[index];
        let Patch { proof, cpp, test, .. } =
            Patch::new(general, &mut Namer::new(Style::InstCombine), self.timeout);
        let (text, is_full) = (general.rule.to_string(), general.is_full);
        Ok(General { text, is_full, covers: covered.len(), proof, cpp, test })
    }

    /// Looks for rules that cover all the members of a group.
    pub fn cover(&mut self, group: usize) {
        let mut failures = 0;
        for member in &self.report.groups[group].members {
            if failures == MAX_FAILURES_IN_A_GROUP {
                // The rest are only asked whether a rule could say them.
                let need = essence(&member.shrunk).err();
                self.failures.extend(need.map(|need| (&member.shrunk, need)));
                continue;
            }
            let is_new = !self.failures.contains_key(&member.shrunk);
            match self.rule_for(member, group) {
                Ok(_) | Err(Failure::Inexpressible(_)) => {}
                Err(_) => failures += usize::from(is_new),
            }
        }
    }

    fn rule_for(&mut self, member: &'a Member, group: usize) -> Result<usize, Failure> {
        if let Some(index) = self.rules.iter().position(|rule| fires_on(&rule.general, member)) {
            return Ok(index);
        }
        if let Some(failure) = self.failures.get(&member.shrunk) {
            return Err(failure.clone());
        }
        let name = format!("finding-{}-rule-{}", group + 1, self.rules.len() + 1);
        let allowance = crate::rules::Allowance::new(self.timeout).with_work(self.work);
        let general = generalize(&member.shrunk, &name, &allowance).inspect_err(|failure| {
            self.failures.insert(&member.shrunk, failure.clone());
        })?;
        let covered = (0..self.members.len()).filter(|&at| fires_on(&general, self.members[at]));
        self.rules.push(Covering { covered: covered.collect(), general });
        Ok(self.rules.len() - 1)
    }
}

fn fires_on(Generalized { rule, typing, .. }: &Generalized, member: &Member) -> bool {
    [&member.shrunk, &without_other_uses(&member.shrunk), &member.finding.replacement]
        .iter()
        .any(|form| covers(rule, typing, &form.spec))
}

/// `rules`, the widest in reach first, less each that those before it shadow, or that covers no
/// finding that they do not.
pub(super) fn without_duplicates(rules: &[Covering]) -> Vec<&Covering> {
    let mut rules: Vec<&Covering> = rules.iter().collect();
    rules.sort_by_key(|rule| std::cmp::Reverse(rule.covered.len()));
    let mut covered = BTreeSet::new();
    rules.retain(|rule| {
        let before = covered.len();
        covered.extend(rule.covered.iter().copied());
        covered.len() > before
    });
    let shadowed = find_shadowed(&bare(&rules)).into_iter().map(|shadowed| shadowed.rule).collect();
    without(rules, &shadowed)
}

/// `rules`, less the last rule of each cycle.
pub(super) fn without_cycles(rules: Vec<&Covering>) -> Vec<&Covering> {
    // Shadowing must not count, since the rule that shadows may be one that goes.
    let options =
        cycles::Options { max_length: MAX_CYCLE_LENGTH, shadowing: false, deadline: None };
    let mut gone = BTreeSet::new();
    for cycle in find_cycles(&bare(&rules), &options).list {
        if !cycle.rules.iter().any(|rule| gone.contains(rule)) {
            gone.extend(cycle.rules.into_iter().max());
        }
    }
    without(rules, &gone)
}

fn bare<'a>(rules: &[&'a Covering]) -> Vec<&'a Rule> {
    rules.iter().map(|rule| &rule.general.rule).collect()
}

fn without<'a>(rules: Vec<&'a Covering>, gone: &BTreeSet<usize>) -> Vec<&'a Covering> {
    (0..).zip(rules).filter(|(index, _)| !gone.contains(index)).map(|(_, rule)| rule).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::{Typing, parse_one};

    fn covering(text: &str, covered: &[usize]) -> Covering {
        let rule = parse_one(text).unwrap();
        let finding = crate::shrink::tests::replacement("%x:i8 = var\ncand %x %x");
        let general =
            Generalized { typing: Typing::of(&rule).unwrap(), rule, is_full: true, finding };
        Covering { general, covered: covered.iter().copied().collect() }
    }

    fn names(rules: &[&Covering]) -> Vec<String> {
        rules.iter().filter_map(|rule| rule.general.rule.name.clone()).collect()
    }

    #[test]
    fn duplicates_go_and_so_does_the_lesser_rule_of_a_cycle() {
        let rules = [
            covering("Name: back\n%r = sub 0, %x\n=>\n%r = mul %x, -1", &[0]),
            covering("Name: forth\n%r = mul %x, -1\n=>\n%r = sub 0, %x", &[1, 2, 3]),
            covering("Name: copy\n%r = mul %y, -1\n=>\n%r = sub 0, %y", &[4]),
            covering("Name: idle\n%r = or %x, %x\n=>\n%r = %x", &[2]),
        ];
        let distinct = without_duplicates(&rules);
        assert_eq!(names(&distinct), ["forth", "back"]);
        assert_eq!(names(&without_cycles(distinct)), ["forth"]);
    }
}
