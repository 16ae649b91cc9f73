//! Finds sequences of rules that can fire for ever, and rules that earlier ones keep from firing.
//!
//! Rules are composed by running them on a symbolic program, matching as the pass does: commuted
//! operands too, and the first rule that fits. A cycle is reported only with a program that loops.

mod composite;
mod run;
mod search;
mod variant;
mod witness;

use std::collections::BTreeMap;
use std::time::Instant;

use rayon::prelude::*;
use run::{Freedom, Run};
use search::{Search, after};
pub use variant::obstacle;
use variant::{Variant, variants};
use witness::Conditions;

use super::Rule;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The most rules in a sequence.
    pub max_length: usize,
    /// Whether a rule fires only where no earlier one does.
    pub shadowing: bool,
    pub deadline: Option<Instant>,
}

#[derive(Clone, Debug)]
pub struct Cycle {
    /// The positions of its rules, in the order in which they fire.
    pub rules: Vec<usize>,
    /// A function, in LLVM IR, on which they do.
    pub input: String,
}

/// The cycles of a set of rules, shortest first.
pub struct Cycles {
    pub list: Vec<Cycle>,
    /// The length up to which the search ended before its deadline.
    pub searched: usize,
}

/// A rule that never fires, because earlier ones take all that it would.
pub struct Shadowed {
    pub rule: usize,
    pub by: Vec<usize>,
}

/// The variants of all the rules that have no [`obstacle`], in order.
fn all_variants(rules: &[&Rule]) -> Vec<Variant> {
    let usable = rules.iter().enumerate().filter(|(_, rule)| obstacle(rule).is_none());
    usable.flat_map(|(index, rule)| variants(index, rule)).collect()
}

/// Searches on all the threads of the current `rayon` pool.
pub fn find_cycles(rules: &[&Rule], options: &Options) -> Cycles {
    let (variants, mut list) = (all_variants(rules), Vec::new());
    for length in 1..=options.max_length {
        let from = |first| {
            let mut search = Search {
                variants: &variants,
                options,
                length,
                known: &list,
                found: BTreeMap::new(),
                is_late: false,
            };
            search.start(first);
            (search.found, search.is_late)
        };
        let searches = variants.par_iter().map(from);
        let (found, lateness): (Vec<_>, Vec<bool>) = searches.unzip();
        let found: BTreeMap<_, _> = found.into_iter().rev().flatten().collect();
        list.extend(found.into_iter().map(|(rules, input)| Cycle { rules, input }));
        if lateness.contains(&true) {
            return Cycles { list, searched: length - 1 };
        }
    }
    Cycles { list, searched: options.max_length }
}

/// The rules that are shadowed at each of the types that are tried.
pub fn find_shadowed(rules: &[&Rule]) -> Vec<Shadowed> {
    let variants = all_variants(rules);
    let groups: Vec<&[Variant]> = variants.chunk_by(|a, b| a.index == b.index).collect();
    let shadowed = |group: &&[Variant]| {
        let shadows =
            group.iter().map(|variant| shadows(variant, &variants)).collect::<Option<Vec<_>>>()?;
        let mut by = shadows.concat();
        by.sort_unstable();
        by.dedup();
        (!by.is_empty()).then(|| Shadowed { rule: group[0].index, by })
    };
    groups.par_iter().filter_map(shadowed).collect()
}

/// The earlier rules that leave `variant` nothing to fire on, if they do.
fn shadows(variant: &Variant, variants: &[Variant]) -> Option<Vec<usize>> {
    let run = after(&Run::new(), variant, Run::TOP, Freedom::Any).next()?;
    let conditions = Conditions::new(&run, None)?;
    let mut rivals = conditions.rivals(variants);
    let possible: Vec<_> = conditions.possible().collect();
    let is_covered =
        |rivals: &[_]| possible.iter().all(|types| conditions.unrivalled(types, rivals).is_none());
    if !possible.is_empty() && (rivals.is_empty() || !is_covered(&rivals)) {
        return None;
    }
    for position in (0..rivals.len()).rev() {
        let rival = rivals.remove(position);
        if !is_covered(&rivals) {
            rivals.insert(position, rival);
        }
    }
    Some(rivals.iter().map(|(_, rival)| rival.variant.index).collect())
}
