//! From a cache's findings to a ranked report of what LLVM misses.
//!
//! Each finding is proved again, shrunk, tried on LLVM and compiled; then those of one shape are grouped.
//! Nothing here prints, and text from users' code is left as it is, for each output to escape.

mod entry;
mod excerpts;
mod general;
mod html;
mod machine;
mod needs;
mod optimizer;
mod projects;
mod rule_file;
mod shape;

use std::cmp::Reverse;
use std::path::PathBuf;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

pub use entry::{Entry, Place};
pub use excerpts::read_source;
pub use general::{Catalogue, General};
pub use html::page;
pub use optimizer::{Llvm, Work};

use crate::cache::Finding;
use crate::ir::{Replacement, Spec};
use crate::rules::generalize::plain_conditions;
use crate::shrink;
use crate::toolchain::ListError;

/// The orders in which findings can be listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Rank {
    /// Machine instructions saved, times occurrences, times projects
    Gain,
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
    /// `saved` times `static_count` times `projects`, where a count of 0 is taken as 1.
    pub gain: u64,
    /// The machine instructions that one rewrite saves.
    pub saved: u32,
    pub projects: usize,
    pub static_count: u64,
    pub dynamic_count: u64,
    pub benefit: u32,
    /// The instructions and conditions of the left side.
    pub size: usize,
}

impl Score {
    fn new(finding: &Finding, shown: &Spec, saved: u32, projects: usize) -> Score {
        let computed = shown.dag.nodes().iter().filter(|node| !node.operands().is_empty());
        let score = Score {
            gain: 0,
            saved,
            projects,
            static_count: finding.static_count(),
            dynamic_count: finding.dynamic_count(),
            benefit: shrink::benefit(&finding.replacement, finding.model),
            size: computed.count() + shown.conditions.len() + shown.block_conditions.len(),
        };
        score.weighed()
    }

    fn weighed(self) -> Score {
        let factors = [self.static_count.max(1), self.projects.max(1) as u64];
        Score { gain: factors.into_iter().fold(self.saved.into(), u64::saturating_mul), ..self }
    }

    /// The score of a group: the counts add up, the saving is that of the member that stands for
    /// it, and the best of the rest stands.
    fn merge(self, other: Score) -> Score {
        Score {
            static_count: self.static_count.saturating_add(other.static_count),
            dynamic_count: self.dynamic_count.saturating_add(other.dynamic_count),
            benefit: self.benefit.max(other.benefit),
            size: self.size.min(other.size),
            ..self
        }
    }

    /// A key that sorts the best first. The other orders break ties.
    fn order(self, rank: Rank) -> Reverse<[u64; 6]> {
        let Score { gain, static_count, dynamic_count, benefit, size, .. } = self;
        let all = [gain, static_count, dynamic_count, benefit.into(), !(size as u64)];
        Reverse([all[rank as usize], all[1], all[2], all[3], all[4], all[0]])
    }
}

/// The project of each unit that has a site.
struct Projects(FxHashMap<Arc<str>, PathBuf>);

impl Projects {
    fn new(findings: &[Finding]) -> Projects {
        let units: FxHashSet<&Arc<str>> =
            findings.iter().flat_map(|found| &found.sites).map(|site| &site.unit).collect();
        Projects(units.into_iter().map(|unit| (unit.clone(), projects::project_of(unit))).collect())
    }

    fn count<'a>(&self, findings: impl IntoIterator<Item = &'a Finding>) -> usize {
        let sites = findings.into_iter().flat_map(|found| &found.sites);
        sites.map(|site| &self.0[&site.unit]).collect::<FxHashSet<_>>().len()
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
    /// The steps of the pass's proofs about loops and checks, and code that is gone.
    pub placeless: usize,
    pub groups: usize,
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Totals { findings, unexamined, unproved, hidden, placeless, groups } = *self;
        let plural = |count| if count == 1 { "" } else { "s" };
        let shown = findings - unexamined - unproved - hidden - placeless;
        write!(
            f,
            "{shown} of {findings} finding{}, in {groups} group{}",
            plural(findings),
            plural(groups)
        )?;
        let left_out = [
            (hidden, "hidden as LLVM's -O2 has the rewrite"),
            (placeless, "hidden as they occur nowhere in the code"),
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
    /// Why nothing could be compiled, in which case the search's own prices stand for the savings.
    pub unmeasured: Option<ListError>,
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
        let shrunk = shrink::shrink(&plain_conditions(&trimmed), finding.model)?;
        Some(Forms { trimmed, alone: shrink::without_other_uses(&shrunk), shrunk })
    }

    fn all(&self) -> [&Replacement; 3] {
        [&self.trimmed, &self.shrunk, &self.alone]
    }

    /// The most general form that LLVM does not perform, unless it performs the finding itself.
    fn choose(&self, llvm: impl Fn(&Replacement) -> Llvm) -> (&Replacement, Llvm) {
        let judged = self.all().map(|form| (form, llvm(form)));
        let open = judged.iter().take_while(|(_, llvm)| *llvm != Llvm::Performed).skip(1).last();
        open.copied().unwrap_or((&self.alone, Llvm::Performed))
    }
}

/// Examines `findings` on the current thread pool, and calls `progress` after each.
pub fn build(mut findings: Vec<Finding>, options: &Options, progress: impl Fn() + Sync) -> Report {
    let mut totals = Totals { findings: findings.len(), ..Totals::default() };
    if !options.keep_performed && findings.iter().any(|found| !found.sites.is_empty()) {
        findings.retain(|found| !found.sites.is_empty() || !found.was_searched);
        totals.placeless = totals.findings - findings.len();
    }
    let projects = Projects::new(&findings);
    let score = |found: &Finding, shown: &Spec, saved: Option<u32>| {
        let saved = saved.unwrap_or_else(|| shrink::benefit(&found.replacement, found.model));
        Score::new(found, shown, saved, projects.count([found]))
    };
    findings.sort_by_cached_key(|it| score(it, &it.replacement.spec, None).order(options.rank));
    findings.truncate(options.examine);
    totals.unexamined = totals.findings - totals.placeless - findings.len();

    let examine = |finding: Finding| {
        let forms = Forms::new(&finding);
        progress();
        Some((finding, forms?))
    };
    let examined = findings.into_par_iter().with_max_len(1).filter_map(examine);
    let (findings, forms): (Vec<Finding>, Vec<Forms>) = examined.unzip();
    totals.unproved = totals.findings - totals.placeless - totals.unexamined - findings.len();

    let pairs = findings.iter().zip(&forms);
    let verdicts = optimizer::judge(
        pairs.flat_map(|(found, forms)| forms.all().map(|form| (form, found.model))),
    );
    let mut kept = Vec::new();
    for (finding, forms) in findings.into_iter().zip(&forms) {
        let (shown, llvm) = forms.choose(|form| {
            verdicts.as_ref().map_or(Llvm::Unchecked, |verdicts| verdicts[&(form, finding.model)])
        });
        if llvm == Llvm::Performed && !options.keep_performed {
            totals.hidden += 1;
        } else {
            // It must save as it is shown, and also with the other uses that its values have.
            kept.push((finding, [shown, &forms.shrunk], llvm));
        }
    }
    let savings = machine::savings(kept.iter().flat_map(|(_, forms, _)| *forms));
    let member = |(finding, forms, llvm): (Finding, [&Replacement; 2], Llvm)| {
        let saved = savings.as_ref().ok().map(|saved| saved[forms[0]].min(saved[forms[1]]));
        let score = score(&finding, &forms[0].spec, saved);
        (Member { score, finding, shrunk: forms[0].clone() }, llvm)
    };
    let groups = group(kept.into_iter().map(member).collect(), options.rank, &projects);
    totals.groups = groups.len();
    let (unchecked, unmeasured) = (verdicts.err(), savings.err());
    Report { groups, rank: options.rank, totals, unchecked, unmeasured }
}

fn group(mut members: Vec<(Member, Llvm)>, rank: Rank, projects: &Projects) -> Vec<Group> {
    // One that needs demanded bits has no rule, so it stands for its group only if all do.
    let is_partial = |spec: &Spec| spec.demanded != spec.width().mask();
    members.sort_by_key(|(member, _)| (is_partial(&member.shrunk.spec), member.score.order(rank)));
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
    for Group { members, score, .. } in &mut groups {
        let projects = projects.count(members.iter().map(|member| &member.finding));
        *score = Score { projects, ..*score }.weighed();
    }
    groups.sort_by_key(|group| group.score.order(rank));
    groups
}
