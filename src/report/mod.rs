//! From a cache's findings to a ranked report of what LLVM misses.
//!
//! Each finding is proved again, shrunk, and tried on LLVM; then those of one shape are grouped.
//! Nothing here prints, and text from users' code is left as it is, for each output to escape.

mod entry;
mod excerpts;
mod general;
mod html;
mod optimizer;
mod rule_file;
mod shape;

use std::cmp::Reverse;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub use entry::{Entry, Place};
pub use excerpts::read_source;
pub use general::{Catalogue, General};
pub use html::page;
pub use optimizer::{Llvm, Work};

use crate::cache::Finding;
use crate::ir::{Replacement, Spec};
use crate::shrink;
use crate::toolchain::ListError;

/// The orders in which findings can be listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Rank {
    /// How many instructions it applies to
    Static,
    /// How often those ran in instrumented programs
    Dynamic,
    /// The cost that one rewrite saves
    Benefit,
    /// The fewest instructions and conditions first
    Simplicity,
}

pub struct Options {
    pub rank: Rank,
    /// How many findings to examine, those that rank highest as they stand.
    pub examine: usize,
    pub keep_performed: bool,
}

/// What findings are ranked by.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Score {
    pub static_count: u64,
    pub dynamic_count: u64,
    pub benefit: u32,
    /// The instructions and conditions of the left side.
    pub size: usize,
}

impl Score {
    fn new(finding: &Finding, shown: &Spec) -> Score {
        let computed = shown.dag.nodes().iter().filter(|node| !node.operands().is_empty());
        Score {
            static_count: finding.static_count(),
            dynamic_count: finding.dynamic_count(),
            benefit: shrink::benefit(&finding.replacement, finding.model),
            size: computed.count() + shown.conditions.len() + shown.block_conditions.len(),
        }
    }

    /// The score of a group: the counts add up, and the best of the rest stands.
    fn merge(self, other: Score) -> Score {
        Score {
            static_count: self.static_count.saturating_add(other.static_count),
            dynamic_count: self.dynamic_count.saturating_add(other.dynamic_count),
            benefit: self.benefit.max(other.benefit),
            size: self.size.min(other.size),
        }
    }

    /// A key that sorts the best first. The other orders break ties.
    fn order(self, rank: Rank) -> Reverse<[u64; 5]> {
        let all = [self.static_count, self.dynamic_count, self.benefit.into(), !(self.size as u64)];
        Reverse([all[rank as usize], all[0], all[1], all[2], all[3]])
    }
}

/// A finding that has been examined.
pub struct Member {
    pub finding: Finding,
    pub shrunk: Replacement,
    pub score: Score,
}

/// Findings of one shape, the best first.
pub struct Group {
    pub members: Vec<Member>,
    pub llvm: Llvm,
    pub score: Score,
}

/// What became of the cache's findings.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub findings: usize,
    pub unexamined: usize,
    /// Wrong, undecided, or about code that cannot run.
    pub unproved: usize,
    pub hidden: usize,
    pub groups: usize,
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Totals { findings, unexamined, unproved, hidden, groups } = *self;
        let plural = |count| if count == 1 { "" } else { "s" };
        let shown = findings - unexamined - unproved - hidden;
        write!(
            f,
            "{shown} of {findings} finding{}, in {groups} group{}",
            plural(findings),
            plural(groups)
        )?;
        let left_out = [
            (hidden, "hidden as LLVM's -O2 has the rewrite"),
            (unproved, "unproved or in dead code"),
            (unexamined, "of lower rank not examined"),
        ];
        left_out
            .iter()
            .filter(|(count, _)| *count > 0)
            .try_for_each(|(count, why)| write!(f, "; {count} {why}"))
    }
}

pub struct Report {
    pub groups: Vec<Group>,
    pub rank: Rank,
    pub totals: Totals,
    /// Why LLVM could not be asked, in which case nothing is hidden.
    pub unchecked: Option<ListError>,
}

/// One finding, from the most particular form to the most general.
struct Forms {
    trimmed: Replacement,
    shrunk: Replacement,
    alone: Replacement,
}

impl Forms {
    fn new(finding: &Finding) -> Option<Forms> {
        let trimmed = shrink::trim(&finding.replacement);
        let shrunk = shrink::shrink(&trimmed, finding.model)?;
        Some(Forms { trimmed, alone: shrink::without_other_uses(&shrunk), shrunk })
    }

    fn all(&self) -> [&Replacement; 3] {
        [&self.trimmed, &self.shrunk, &self.alone]
    }

    /// The most general form that LLVM does not perform, unless it performs the finding itself.
    fn choose(&self, llvm: impl Fn(&Replacement) -> Llvm) -> (Replacement, Llvm) {
        let judged = self.all().map(|form| (form, llvm(form)));
        let open = judged.iter().take_while(|(_, llvm)| *llvm != Llvm::Performed).skip(1).last();
        let (form, llvm) = open.copied().unwrap_or((&self.alone, Llvm::Performed));
        (form.clone(), llvm)
    }
}

/// Examines `findings` on the current thread pool, and calls `progress` after each.
pub fn build(mut findings: Vec<Finding>, options: &Options, progress: impl Fn() + Sync) -> Report {
    let mut totals = Totals { findings: findings.len(), ..Totals::default() };
    findings
        .sort_by_cached_key(|found| Score::new(found, &found.replacement.spec).order(options.rank));
    findings.truncate(options.examine);
    totals.unexamined = totals.findings - findings.len();

    let examine = |finding: Finding| {
        let forms = Forms::new(&finding);
        progress();
        Some((finding, forms?))
    };
    let examined = findings.into_par_iter().with_max_len(1).filter_map(examine);
    let (findings, forms): (Vec<Finding>, Vec<Forms>) = examined.unzip();
    totals.unproved = totals.findings - totals.unexamined - findings.len();

    let pairs = findings.iter().zip(&forms);
    let verdicts = optimizer::judge(
        pairs.flat_map(|(found, forms)| forms.all().map(|form| (form, found.model))),
    );
    let mut members = Vec::new();
    for (finding, forms) in findings.into_iter().zip(&forms) {
        let (shrunk, llvm) = forms.choose(|form| {
            verdicts.as_ref().map_or(Llvm::Unchecked, |verdicts| verdicts[&(form, finding.model)])
        });
        if llvm == Llvm::Performed && !options.keep_performed {
            totals.hidden += 1;
        } else {
            members.push((
                Member { score: Score::new(&finding, &shrunk.spec), finding, shrunk },
                llvm,
            ));
        }
    }
    let groups = group(members, options.rank);
    totals.groups = groups.len();
    Report { groups, rank: options.rank, totals, unchecked: verdicts.err() }
}

fn group(mut members: Vec<(Member, Llvm)>, rank: Rank) -> Vec<Group> {
    members.sort_by_key(|(member, _)| member.score.order(rank));
    let (mut groups, mut places) = (Vec::<Group>::new(), FxHashMap::default());
    for (member, llvm) in members {
        let place = *places.entry((shape::shape(&member.shrunk), llvm)).or_insert(groups.len());
        match groups.get_mut(place) {
            Some(group) => {
                group.score = group.score.merge(member.score);
                group.members.push(member);
            }
            None => groups.push(Group { score: member.score, members: vec![member], llvm }),
        }
    }
    groups.sort_by_key(|group| group.score.order(rank));
    groups
}
