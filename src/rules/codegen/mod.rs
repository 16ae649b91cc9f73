//! Turns proved rules into C++ for LLVM 22, and into tests of that C++.

mod constant;
mod function;
mod lit;
mod matching;
mod pattern;
mod target;
mod types;

pub use lit::lit_test;
pub use matching::commutes;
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
    pub rule: &'a Rule,
    pub typing: &'a Typing,
    pub plan: Plan,
    style: Style,
}

/// What a function takes for granted, and how it is spelled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Style {
    /// For a rule that anybody wrote, and for code in any form, but only on scalars.
    #[default]
    Plain,
    /// For a rule that the generalizer wrote, whose names suit C++. Constants are on the right,
    /// and vectors of splat constants fold too.
    InstCombine,
}

impl Fold<'_> {
    /// No branch tests a vector, and none takes its lanes apart.
    pub fn takes_vectors(&self) -> bool {
        self.style == Style::InstCombine
            && self.rule.conditions().is_empty()
            && self.rule.phi().is_none()
    }
}

/// A rule's operations from the top, such as `add of select`.
fn title(rule: &Rule) -> String {
    let name = |id: &TermId| Some(rule[*id].inst()?.name());
    let root = rule.resolve(rule.root());
    let mut inner: Vec<&str> = rule[root].args.iter().filter_map(name).collect();
    inner.dedup();
    let parts = [
        name(&root).map(String::from),
        (!inner.is_empty()).then(|| format!("of {}", inner.join(" "))),
        (!rule.conditions().is_empty()).then(|| "under condition".to_owned()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// `new.add` as `NewAdd`.
fn camel_case(words: &str) -> String {
    let capital = |word: &str| word[..1].to_uppercase() + &word[1..];
    let words = words.split(|c: char| !c.is_ascii_alphanumeric());
    words.filter(|word| !word.is_empty()).map(capital).collect()
}

/// Gives each rule a function name of its own.
#[derive(Default)]
pub struct Namer {
    style: Style,
    taken: FxHashSet<String>,
}

/// Why no C++ can be written for a rule, valid or not.
pub fn obstacle(rule: &Rule, typing: &Typing) -> Option<&'static str> {
    if typing.variables.iter().any(|variable| variable.class == Class::POINTER) {
        Some("rules with pointers can be verified, but not turned into C++")
    } else {
        root_instruction(rule).is_none().then_some("the root of the source must be an instruction")
    }
}

impl Namer {
    pub fn new(style: Style) -> Self {
        Namer { style, taken: FxHashSet::default() }
    }

    /// The fold for a valid rule with no [`obstacle`], whose inputs `frozen` need a `freeze`.
    pub fn fold<'a>(&mut self, rule: &'a Rule, typing: &'a Typing, frozen: &[TermId]) -> Fold<'a> {
        let title = match self.style {
            Style::Plain => rule.name.clone().unwrap_or("Rule".to_owned()),
            Style::InstCombine => title(rule),
        };
        let words = title.split(|c: char| !c.is_ascii_alphanumeric());
        let mut stem = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
        stem.truncate(MAX_NAME_LENGTH);
        let stem = format!("fold_{stem}").trim_end_matches('_').to_owned();
        let spelled = |name: String| match self.style {
            Style::Plain => name,
            Style::InstCombine => camel_case(&name).replacen('F', "f", 1),
        };
        let numbered = (2..).map(|number| format!("{stem}_{number}"));
        let mut names = std::iter::once(stem.clone()).chain(numbered).map(spelled);
        // Some file systems ignore case.
        let name =
            names.find(|name| self.taken.insert(name.to_lowercase())).expect("the names never end");
        Fold { name, rule, typing, plan: Plan::new(rule, frozen), style: self.style }
    }
}

/// One function for each rule, after the helpers that they need.
pub fn functions(folds: &[&Fold]) -> String {
    let mut text = folds.iter().copied().map(function::write).collect::<Vec<_>>().join("\n");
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
pub fn plugin(folds: &[&Fold]) -> String {
    let entries: Vec<String> =
        folds.iter().map(|fold| format!("    {{\"{0}\", {0}}},", fold.name)).collect();
    format!("{}\n{}", functions(folds), PLUGIN.replace("    FOLDS", &entries.join("\n")))
}
