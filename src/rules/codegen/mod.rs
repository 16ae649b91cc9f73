//! Turns proved rules into C++ for LLVM 22, and into tests of that C++.

mod constant;
mod function;
mod lit;
mod pattern;
mod target;

pub use lit::lit_test;
use rustc_hash::FxHashSet;

use super::plan::{Plan, root_instruction};
use super::syntax::{Class, Rule, TermId};
use super::typing::Typing;

const INCLUDES: &str = include_str!("cpp/includes.inc");
/// One helper in each paragraph. A helper uses only those before it.
const HELPERS: &str = include_str!("cpp/helpers.inc");
/// The pass around the rules. `FOLDS` stands for the entries of its table.
const PLUGIN: &str = include_str!("cpp/plugin.inc");
/// Keeps a function's name, which also names its test's file, readable.
const MAX_NAME_LENGTH: usize = 48;

/// A valid rule, with the name of its C++ function.
pub struct Fold<'a> {
    pub name: String,
    rule: &'a Rule,
    typing: &'a Typing,
    plan: Plan,
}

/// Gives each rule a function name of its own.
#[derive(Default)]
pub struct Namer(FxHashSet<String>);

/// Why no C++ can be written for a rule, valid or not.
pub fn obstacle(rule: &Rule, typing: &Typing) -> Option<&'static str> {
    if typing.variables.iter().any(|variable| variable.class == Class::POINTER) {
        Some("rules with pointers can be verified, but not turned into C++")
    } else {
        root_instruction(rule).is_none().then_some("the root of the source must be an instruction")
    }
}

impl Namer {
    /// The fold for a valid rule with no [`obstacle`], whose inputs `frozen` need a `freeze`.
    pub fn fold<'a>(&mut self, rule: &'a Rule, typing: &'a Typing, frozen: &[TermId]) -> Fold<'a> {
        let words =
            rule.name.as_deref().unwrap_or("Rule").split(|c: char| !c.is_ascii_alphanumeric());
        let mut stem = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
        stem.truncate(MAX_NAME_LENGTH);
        let stem = format!("fold_{stem}").trim_end_matches('_').to_owned();
        let mut names =
            std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
        // Some file systems ignore case.
        let name =
            names.find(|name| self.0.insert(name.to_lowercase())).expect("the names never end");
        Fold { name, rule, typing, plan: Plan::new(rule, frozen) }
    }
}

/// One function for each rule, after the helpers that they need.
pub fn functions(folds: &[Fold]) -> String {
    let mut text = folds.iter().map(function::write).collect::<Vec<_>>().join("\n");
    let code = |text: &str| text.lines().filter(|line| !line.starts_with("//")).collect::<String>();
    let mut needed = code(&text);
    for helper in HELPERS.trim_end().rsplit("\n\n") {
        let definition = code(helper);
        let name = definition
            .split('(')
            .next()
            .and_then(|head| head.rsplit([' ', '*']).next())
            .unwrap_or_default();
        let starts_word = |at: usize| {
            !needed[..at].ends_with(|c: char| c.is_alphanumeric() || "_.>:".contains(c))
        };
        if needed.match_indices(&format!("{name}(")).any(|(at, _)| starts_word(at)) {
            needed += &definition;
            text = format!("{helper}\n\n{text}");
        }
    }
    format!("{INCLUDES}\n{text}")
}

/// A whole pass plugin.
pub fn plugin(folds: &[Fold]) -> String {
    let entries: Vec<String> =
        folds.iter().map(|fold| format!("    {{\"{0}\", {0}}},", fold.name)).collect();
    format!("{}\n{}", functions(folds), PLUGIN.replace("    FOLDS", &entries.join("\n")))
}
