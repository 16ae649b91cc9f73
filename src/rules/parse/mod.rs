//! Reads rule files. A fault in one rule does not hide the others.

mod cursor;
mod expression;
mod scope;
mod statement;
#[cfg(test)]
mod tests;
mod types;

use rustc_hash::FxHashMap;

use super::syntax::{Rule, RuleError, Term, TermId};
use crate::ir::Opcode;
use cursor::Cursor;

/// The version of the language, which a file may state in a `; simmer-rules N` comment.
const VERSION: u32 = 1;
/// The first line of a rule file that a tool writes.
pub const HEADER: &str = "; simmer-rules 1";
/// Bounds the recursion of every tool. LLVM's largest peepholes have a few dozen terms.
const MAX_TERMS: usize = 500;

/// One rule of a file, or why it cannot be read.
#[derive(Clone, Debug)]
pub struct Parsed {
    pub name: Option<String>,
    /// The byte offset of its first line.
    pub place: usize,
    pub rule: Result<Rule, RuleError>,
}

/// Reads every rule of a file and checks its scopes.
pub fn parse(text: &str) -> Vec<Parsed> {
    if let Some(error) = newer_version(text) {
        return vec![Parsed { name: None, place: error.place, rule: Err(error) }];
    }
    let mut groups: Vec<Vec<Cursor>> = Vec::new();
    let mut after_arrow = false;
    for line in cursor::lines(text) {
        let has = |label| { line }.eat_label(label);
        let starts = has("Name") || (after_arrow && (has("Pre") || has("Assume")));
        match groups.last_mut() {
            Some(group) if !starts => group.push(line),
            _ => groups.push(vec![line]),
        }
        after_arrow = line.sees("=>") || (after_arrow && !starts);
    }
    groups.iter().map(|lines| parse_group(lines)).collect()
}

/// Reads a text that holds exactly one rule.
pub fn parse_one(text: &str) -> Result<Rule, RuleError> {
    match <[Parsed; 1]>::try_from(parse(text)) {
        Ok([only]) => only.rule,
        Err(all) => Err(RuleError::new(0, format!("expected one rule, but found {}", all.len()))),
    }
}

fn newer_version(text: &str) -> Option<RuleError> {
    let stated = text.trim_start().lines().next()?.strip_prefix(';')?.trim();
    let version: u32 = stated.strip_prefix("simmer-rules")?.trim().parse().ok()?;
    let message = format!("this file has version {version} of the rule language; upgrade Simmer");
    (version > VERSION).then(|| RuleError::new(0, message))
}

fn parse_group(lines: &[Cursor]) -> Parsed {
    let mut first = lines[0];
    let named = first.eat_label("Name");
    let name = Some(first.remainder().to_owned()).filter(|name| named && !name.is_empty());
    let mut parser = Parser::new(lines[0], name.clone());
    let rule = parser.rule(&lines[usize::from(named)..]).map(|()| parser.rule);
    Parsed { name, place: lines[0].place(), rule }
}

/// The part of a rule that is being read; it decides what a name may mean.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Source,
    Target,
    Guard,
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    rule: Rule,
    part: Part,
    scope: FxHashMap<&'a str, TermId>,
    /// The results of overflow intrinsics, which only `extractvalue` may use.
    pairs: FxHashMap<&'a str, (Opcode, Term)>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(cursor: Cursor<'a>, name: Option<String>) -> Self {
        let (scope, pairs) = Default::default();
        Self {
            cursor,
            rule: Rule { name, ..Rule::default() },
            part: Part::Source,
            scope,
            pairs,
            depth: 0,
        }
    }

    /// Reads the source, the target and then the guards, which may use the target's constants.
    fn rule(&mut self, lines: &[Cursor<'a>]) -> Result<(), RuleError> {
        let is_guard =
            |line: &Cursor| ["Pre", "Assume"].iter().any(|label| { *line }.eat_label(label));
        let (guards, body) = lines.split_at(lines.iter().take_while(|line| is_guard(line)).count());
        if let Some(late) = body.iter().find(|line| is_guard(line)) {
            return Err(late.error("`Pre:` and `Assume:` come before the source"));
        }
        let mut sides = body.split_inclusive(|line| line.sees("=>"));
        let Some((arrow, source)) = sides.next().and_then(<[_]>::split_last) else {
            return Err(self.cursor.error("this rule has no source"));
        };
        source.iter().try_for_each(|&line| self.statement(line))?;
        self.cursor = *arrow;
        if !self.cursor.eat("=>") {
            self.statement(*arrow)?;
            return Err(arrow.error("expected `=>` and a target after this line"));
        }
        self.cursor.expect_end()?;
        if self.rule.source.is_empty() {
            return Err(arrow.error("this rule has no source"));
        }
        let mut visible = self.scope.clone();
        self.part = Part::Target;
        let target = sides.next().unwrap_or_default();
        if let Some(second) = target.last().filter(|line| line.sees("=>")) {
            return Err(second.error("a second `=>`: start each rule with a `Name:` line"));
        }
        target.iter().try_for_each(|&line| self.statement(line))?;
        visible.extend(self.scope.iter().filter(|entry| !entry.0.starts_with('%')));
        (self.scope, self.part) = (visible, Part::Guard);
        guards.iter().try_for_each(|&line| self.guard(line))?;
        scope::check(&self.rule, arrow.place())
    }

    fn guard(&mut self, line: Cursor<'a>) -> Result<(), RuleError> {
        self.cursor = line;
        let is_pre = self.cursor.eat_label("Pre") || !self.cursor.eat_label("Assume");
        let predicate = self.predicate()?;
        self.cursor.expect_end()?;
        let slot = if is_pre { &mut self.rule.pre } else { &mut self.rule.assume };
        match slot.replace(predicate) {
            Some(_) => Err(line.error("this label appears twice; join the conditions with `&&`")),
            None => Ok(()),
        }
    }

    fn push(&mut self, place: usize, term: Term) -> Result<TermId, RuleError> {
        if self.rule.terms.len() >= MAX_TERMS {
            return Err(RuleError::new(
                place,
                format!("a rule may have at most {MAX_TERMS} terms"),
            ));
        }
        Ok(self.rule.push(Term { place, ..term }))
    }
}
