//! Lays out the C++ function of one rule: match, check the types, test the guards, build.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Write;

use super::{Fold, Style, camel_case};
use crate::rules::plan::root_instruction;
use crate::rules::syntax::{Flags, Function, Kind, Rule, TermId};

/// Where a long condition is broken over lines.
const LINE_WIDTH: usize = 100;

/// The state of writing one function.
pub struct Writer<'a> {
    pub fold: &'a Fold<'a>,
    pub rule: &'a Rule,
    pub root: TermId,
    /// The statements so far.
    body: Vec<String>,
    /// How many loops are open. In one, a failure goes on to the next candidate.
    loops: usize,
    /// The terms whose variables are read. A first writing finds them, for the second to bind.
    read: RefCell<BTreeSet<TermId>>,
}

pub fn write(fold: &Fold) -> String {
    let rule = fold.rule;
    let root = root_instruction(rule).expect("no obstacle");
    let mut writer =
        Writer { fold, rule, root, body: Vec::new(), loops: 0, read: RefCell::default() };
    for _ in 0..2 {
        writer.body.clear();
        writer.match_source();
        writer.check_types();
        writer.check_guards();
        writer.build_target();
        writer.close_loops();
    }

    let mut text = String::new();
    // A backslash would continue the comment into the code.
    rule.to_string().replace('\\', "/").lines().for_each(|line| text += &format!("// {line}\n"));
    let body = writer.body.join("\n").replace('\n', "\n  ");
    let named = |name: &'static str| if mentions(&body, name) { name } else { "" };
    let _ = write!(
        text,
        "static Value *{}(Instruction &I, IRBuilderBase &{},",
        fold.name,
        named("Builder")
    );
    let indent = "static Value *(".len() + fold.name.len();
    let _ = writeln!(text, "\n{:indent$}const SimplifyQuery &{}) {{\n  {body}\n}}", "", named("Q"));
    text
}

fn mentions(code: &str, name: &str) -> bool {
    code.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
}

/// The positions in `code` of a sign that is outside all brackets.
fn outermost(code: &str, sign: char) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    code.char_indices().filter_map(move |(at, c)| {
        depth += i32::from("({".contains(c)) - i32::from(")}".contains(c));
        (c == sign && depth == 0).then_some(at)
    })
}

/// The opposite of a condition that starts at `column`.
pub fn negated(code: &str, column: usize) -> String {
    let spaces: Vec<usize> = outermost(code, ' ').collect();
    match spaces[..] {
        [] => match code.strip_prefix('!') {
            Some(inner) => inner.to_owned(),
            None => format!("!{}", wrapped(code, column, "      ")),
        },
        [before, after] if matches!(&code[before..after], " ==" | " !=") => {
            let sign = if &code[before..after] == " ==" { "!=" } else { "==" };
            format!("{} {sign}{}", &code[..before], &code[after..])
        }
        _ => format!("!({code})"),
    }
}

/// A call that starts at `column`, with each argument on a line of its own if it is too long.
fn wrapped(call: &str, column: usize, indent: &str) -> String {
    let parts = call.strip_suffix(')').and_then(|call| call.split_once('('));
    let Some((callee, arguments)) =
        parts.filter(|(callee, _)| column + call.len() > LINE_WIDTH && callee.starts_with('m'))
    else {
        return call.to_owned();
    };
    let (mut start, mut text) = (0, format!("{callee}("));
    for end in outermost(arguments, ',').chain([arguments.len()]) {
        let argument = arguments[start..end].trim();
        // A variable that is bound stays beside its matcher.
        if start > 0 || argument.contains('(') {
            text += &format!("\n{indent}  ");
        }
        text += &wrapped(argument, indent.len() + 4, &format!("{indent}  "));
        text.push(if end == arguments.len() { ')' } else { ',' });
        start = end + 1;
    }
    text
}

/// Flags as a C++ list of their names.
pub fn flag_list(flags: Flags) -> String {
    format!("{{{}}}", flags.iter().map(|flag| format!("\"{flag}\"")).collect::<Vec<_>>().join(", "))
}

impl Writer<'_> {
    pub fn line(&mut self, line: impl Into<String>) {
        let indent = "  ".repeat(self.loops);
        self.body.push(indent.clone() + &line.into().replace('\n', &format!("\n{indent}")));
    }

    /// Opens a loop that holds all the rest of the function.
    pub fn open_loop(&mut self, head: &str) {
        self.line(format!("for ({head}) {{"));
        self.loops += 1;
    }

    fn close_loops(&mut self) {
        let falls_through = self.loops > 0;
        while self.loops > 0 {
            self.loops -= 1;
            self.line("}");
        }
        self.body.extend(falls_through.then(|| "return nullptr;".to_owned()));
    }

    /// Gives up unless all the conditions hold. Each must bind more tightly than `&&`.
    pub fn require(&mut self, conditions: &[String]) {
        if conditions.is_empty() {
            return;
        }
        let column = "  if (!".len() + 2 * self.loops;
        let failures: Vec<String> = conditions.iter().map(|each| negated(each, column)).collect();
        let fits = column + failures.iter().map(|each| each.len() + 4).sum::<usize>() < LINE_WIDTH;
        let failure = failures.join(if fits { " || " } else { " ||\n    " });
        let exit = if self.loops > 0 { "continue" } else { "return nullptr" };
        self.line(format!("if ({failure})\n  {exit};"));
    }

    /// The variable for a named term, to be read.
    pub fn variable(&self, id: TermId) -> String {
        self.read.borrow_mut().insert(id);
        self.name(id)
    }

    pub fn is_read(&self, id: TermId) -> bool {
        self.read.borrow().contains(&id)
    }

    /// `C1`; and `X`, or in the plain style `S_x` in the source and `T_x` in the target.
    pub fn name(&self, id: TermId) -> String {
        match self.fold.style {
            Style::InstCombine => self.prefixed("", id),
            Style::Plain => {
                self.prefixed(if self.rule.target.contains(&id) { "T" } else { "S" }, id)
            }
        }
    }

    /// The instructions whose pattern tests that they have one use.
    pub fn is_single_use(&self, id: TermId) -> bool {
        self.rule.conjuncts().into_iter().any(|test| self.single_use(test) == Some(id))
    }

    fn single_use(&self, test: TermId) -> Option<TermId> {
        let rule = self.rule;
        let is_test = rule[test].kind == Kind::Function(Function::HasOneUse);
        let subject = is_test.then(|| rule.resolve(rule[test].args[0]))?;
        let is_operand = rule.cone(rule[self.root].args.clone()).contains(&subject);
        (rule[subject].inst().is_some() && is_operand).then_some(subject)
    }

    pub fn prefixed(&self, prefix: &str, id: TermId) -> String {
        match self.rule[id].name.as_deref().map(|name| name.strip_prefix('%').ok_or(name)) {
            Some(Err(symbol)) => symbol.to_owned(),
            Some(Ok(register)) if self.fold.style == Style::InstCombine => {
                prefix.to_owned() + &camel_case(register)
            }
            Some(Ok(register)) if !register.contains('.') => format!("{prefix}_{register}"),
            Some(Ok(register)) => format!("{prefix}{}_{}", id.0, register.replace('.', "_")),
            None => format!("{prefix}{}", id.0),
        }
    }

    /// A matched input or instruction, as a `Value *`.
    pub fn matched(&self, id: TermId) -> String {
        if id == self.root { "&I".to_owned() } else { self.variable(id) }
    }

    /// Named constants become lambdas, as one may be safe only after part of the precondition.
    fn check_guards(&mut self) {
        let rule = self.rule;
        for &id in rule.target.iter().filter(|&&id| rule.is_constant(id)) {
            if rule.live_terms().iter().any(|&user| rule[user].args.contains(&id)) {
                let class = if self.is_float(id) { "APFloat" } else { "APInt" };
                self.line(format!(
                    "auto {} = [&]() -> {class} {{ return {}; }};",
                    self.variable(id),
                    self.constant(rule[id].args[0])
                ));
            }
        }
        if !self.fold.plan.redirected.is_empty()
            && rule.live_terms().iter().any(|&id| rule.is_analysis(id))
        {
            self.line("// Inner values are replaced too, so only facts that hold everywhere count.\nconst SimplifyQuery Everywhere(Q.DL);");
        }
        let is_matched = |&id: &TermId| {
            self.single_use(id).is_some()
                || matches!(rule[id].kind, Kind::Function(function) if function.outcome().is_some())
        };
        let rest = rule.conjuncts().into_iter().filter(|id| !is_matched(id));
        let conditions: Vec<String> = rest.map(|id| self.predicate(id)).collect();
        self.require(&conditions);
    }
}
