//! A group of findings as every output shows it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::{General, Group, Llvm, Rank, Report, Score, excerpts};
use crate::cache::Site;
use crate::emit::{Formula, Graph, Module};
use crate::ir::{Kind, Names, Replacement};

#[derive(Serialize)]
pub struct Entry {
    /// From 1.
    pub rank: usize,
    #[serde(flatten)]
    pub formula: Formula,
    #[serde(flatten)]
    pub score: Score,
    /// How many of the cache's findings it stands for.
    pub findings: usize,
    pub llvm: Llvm,
    /// The kinds of premise that it has. `given` spells them out.
    pub needs: Vec<&'static str>,
    /// The operation of the root, and the width of what it reads.
    pub operation: &'static str,
    pub width: u32,
    /// The best member, shrunk: in the spec language, and as a module with `@src` and `@tgt`.
    pub replacement: String,
    pub ir: String,
    /// The other constants and widths with which it occurs.
    pub variants: Vec<Variant>,
    pub sites: Vec<Place>,
    /// The general rule of its best member, or why it has none. Both are absent if none was sought.
    pub rule: Option<General>,
    pub no_rule: Option<String>,
    #[serde(skip)]
    pub(super) graph: Graph,
}

#[derive(PartialEq, Serialize)]
pub struct Variant {
    #[serde(flatten)]
    pub formula: Formula,
    pub width: u32,
}

/// A site, over all the members and units that have it.
#[derive(Serialize)]
pub struct Place {
    pub function: String,
    /// The source file, or without debug information the file that was compiled.
    pub file: Arc<str>,
    pub line: u32,
    pub column: u32,
    pub count: u64,
    pub runs: u64,
    pub benefit: u32,
    /// The text of the line, if it can be read.
    pub source: Option<String>,
}

impl Place {
    /// `file:line:column`, as far as they are known.
    pub fn location(&self) -> String {
        let numbers = [self.line, self.column].into_iter().take_while(|&number| number > 0);
        numbers.fold(self.file.to_string(), |text, number| format!("{text}:{number}"))
    }
}

impl Report {
    /// The first `count` groups, with the text of their source lines if that is wanted.
    pub fn entries(&self, count: usize, quotes_source: bool) -> Vec<Entry> {
        let groups = || self.groups.iter().take(count);
        let sites =
            groups().flat_map(|group| &group.members).flat_map(|member| &member.finding.sites);
        let lines = excerpts::read_lines(sites.filter(|_| quotes_source));
        let entry = |(rank, group)| {
            let mut entry = Entry::new(rank, group, self.rank);
            for place in &mut entry.sites {
                place.source = lines.get(&(place.file.clone(), place.line)).cloned();
            }
            entry
        };
        (1..).zip(groups()).map(entry).collect()
    }
}

impl Entry {
    fn new(rank: usize, group: &Group, order: Rank) -> Entry {
        let replacement @ Replacement { spec, rhs } = &group.members[0].shrunk;
        let mut module = Module::default();
        let judged = super::optimizer::with_visible_facts(replacement);
        module.add(&judged.spec, Some(&judged.rhs), &Names::default(), "");
        let mut variants = Vec::new();
        for variant in group.members.iter().map(|member| Variant::new(&member.shrunk)) {
            if !variants.contains(&variant) {
                variants.push(variant);
            }
        }
        let Variant { formula, width } = variants.remove(0);
        Entry {
            rank,
            formula,
            score: group.score,
            findings: group.members.len(),
            llvm: group.llvm,
            needs: super::needs::needs(replacement),
            operation: match spec.dag[spec.root].kind {
                Kind::Inst(op, _) => op.code.name(),
                Kind::Phi(_) => "phi",
                _ => "input",
            },
            width,
            replacement: replacement.to_string(),
            ir: module.to_string(),
            variants,
            sites: places(group, order),
            rule: None,
            no_rule: None,
            graph: Graph::new(spec, Some(rhs), &Names::default()),
        }
    }
}

impl Variant {
    fn new(replacement: &Replacement) -> Variant {
        let spec = &replacement.spec;
        let read = spec.dag[spec.root].operands().last().copied().unwrap_or(spec.root);
        Variant { formula: Formula::new(replacement), width: spec.dag[read].width.bits() }
    }
}

/// The group's sites, the busiest first.
fn places(group: &Group, order: Rank) -> Vec<Place> {
    let mut places = BTreeMap::new();
    for member in &group.members {
        for site @ &Site { line, column, count, runs, .. } in &member.finding.sites {
            let file = if site.file.is_empty() { &site.unit } else { &site.file };
            let place = places.entry((file, line, column, &site.function)).or_insert_with(|| {
                let (function, file) = (demangle(&site.function), file.clone());
                Place { function, file, line, column, count: 0, runs: 0, benefit: 0, source: None }
            });
            place.count = place.count.saturating_add(count);
            place.runs = place.runs.saturating_add(runs);
            place.benefit = place.benefit.max(member.score.benefit);
        }
    }
    let mut places: Vec<Place> = places.into_values().collect();
    places.sort_by_key(|&Place { count, runs, .. }| {
        Reverse(if order == Rank::Dynamic { (runs, count) } else { (count, runs) })
    });
    places
}

/// A Rust or C++ function's name as its source has it.
fn demangle(symbol: &str) -> String {
    let cxx = || cpp_demangle::Symbol::new(symbol).ok()?.demangle().ok();
    match rustc_demangle::try_demangle(symbol) {
        Ok(name) => format!("{name:#}"),
        Err(_) => symbol.starts_with("_Z").then(cxx).flatten().unwrap_or_else(|| symbol.into()),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_are_demangled() {
        let names = ["_ZN4mesh4packEij", "_ZN4core3fmt5write17h0123456789abcdefE", "i", "_Zz"];
        assert_eq!(
            names.map(super::demangle),
            ["mesh::pack(int, unsigned int)", "core::fmt::write", "i", "_Zz"]
        );
    }
}
