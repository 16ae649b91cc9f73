//! Reads rule files. A fault in one rule does not hide the others.

mod expression;
mod scope;
mod statement;
#[cfg(test)]
mod tests;
mod types;

use rustc_hash::FxHashMap;

use super::syntax::{Kind, Rule, RuleError, Term, TermId};
use crate::ir::Opcode;
use crate::source::{Dialect, Lexer, LineBreaks};

/// The version of the language, which a file may state in a `; simmer-rules N` comment.
const VERSION: u32 = 1;
/// The first line of a rule file that a tool writes.
pub const HEADER: &str = "; simmer-rules 1";
/// Bounds the recursion of every tool. LLVM's largest peepholes have a few dozen terms.
const MAX_TERMS: usize = 500;

/// The labels of the lines between a rule's name and its source.
const GUARDS: [&str; 3] = ["Pre", "Assume", "Feature"];

const RULES: Dialect = Dialect {
    comment: ';',
    line_breaks: LineBreaks::EndStatements,
    sigils: &['%', '$', '@'],
    is_in_word: |c| c.is_ascii_alphanumeric() || c == '_' || c == '.',
};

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
    let mut groups: Vec<Vec<Lexer>> = Vec::new();
    let mut after_arrow = false;
    for line in lines(text) {
        let starts = { line }.eat_all(&["Name", ":"]) || (after_arrow && is_guard(&line));
        match groups.last_mut() {
            Some(group) if !starts => group.push(line),
            _ => groups.push(vec![line]),
        }
        after_arrow = line.sees("=>") || (after_arrow && !starts);
    }
    groups.iter().map(|lines| parse_group(lines)).collect()
}

/// The start of each line that holds something, and is not the rest of the one before.
fn lines(text: &str) -> Vec<Lexer<'_>> {
    let (mut lines, mut offset, mut continued) = (Vec::new(), 0, false);
    for line in text.split_inclusive('\n') {
        let code = line.split(RULES.comment).next().unwrap_or_default().trim();
        if !continued && !code.is_empty() {
            lines.push(Lexer::new(&RULES, text, offset));
        }
        continued = code.ends_with('\\') && !code.starts_with("Name");
        offset += line.len();
    }
    lines
}

fn is_guard(line: &Lexer) -> bool {
    GUARDS.contains(&line.peek_word()) && line.word_precedes(":")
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

fn parse_group(lines: &[Lexer]) -> Parsed {
    let mut first = lines[0];
    let named = first.eat_all(&["Name", ":"]);
    // A name is printed, so it must not steer the terminal.
    let name = Some(first.remainder().replace(char::is_control, " ").trim().to_owned())
        .filter(|name| named && !name.is_empty());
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
    cursor: Lexer<'a>,
    rule: Rule,
    part: Part,
    scope: FxHashMap<&'a str, TermId>,
    /// The results of overflow intrinsics, which only `extractvalue` may use.
    pairs: FxHashMap<&'a str, (Opcode, Term)>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(cursor: Lexer<'a>, name: Option<String>) -> Self {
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
    fn rule(&mut self, lines: &[Lexer<'a>]) -> Result<(), RuleError> {
        let (guards, body) = lines.split_at(lines.iter().take_while(|line| is_guard(line)).count());
        if let Some(late) = body.iter().find(|line| is_guard(line)) {
            return Err(late.error("`Pre:`, `Assume:` and `Feature:` come before the source"));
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

    /// Lines with one label are a conjunction, but each feature stands alone.
    fn guard(&mut self, line: Lexer<'a>) -> Result<(), RuleError> {
        self.cursor = line;
        let label = self.cursor.word();
        self.cursor.expect(":")?;
        let mut predicate = self.predicate()?;
        self.cursor.expect_end()?;
        if label == "Feature" {
            self.rule.features.push(predicate);
            return Ok(());
        }
        if let Some(earlier) = if label == "Pre" { self.rule.pre } else { self.rule.assume } {
            predicate = self.push(line.place(), Term::new(Kind::And, [earlier, predicate]))?;
        }
        *if label == "Pre" { &mut self.rule.pre } else { &mut self.rule.assume } = Some(predicate);
        Ok(())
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
