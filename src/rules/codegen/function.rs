//! Lays out the C++ function of one rule: match, check the types, test the guards, build.

use std::fmt::Write;

use super::Fold;
use crate::rules::plan::{root_instruction, source_instructions};
use crate::rules::syntax::{Class, Flags, FloatType, Inst, Kind, Rule, TermId, Type};
use crate::rules::typing::{Link, MAX_CHECKED_WIDTH, Typing};

/// Where a long condition is broken over lines.
const LINE_WIDTH: usize = 100;

/// The state of writing one function.
pub struct Writer<'a> {
    pub fold: &'a Fold<'a>,
    pub rule: &'a Rule,
    pub root: TermId,
    /// The statements so far.
    body: Vec<String>,
}

pub fn write(fold: &Fold) -> String {
    let rule = fold.rule;
    let mut writer =
        Writer { fold, rule, root: root_instruction(rule).expect("no obstacle"), body: Vec::new() };
    writer.match_source();
    writer.check_types();
    writer.check_guards();
    writer.build_target();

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

/// Whether an expression needs no brackets under a `!`.
fn is_primary(code: &str) -> bool {
    outermost(code, ' ').next().is_none()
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
        self.body.push(line.into());
    }

    /// Gives up unless all the conditions hold. Each must bind more tightly than `&&`.
    pub fn require(&mut self, conditions: &[String]) {
        let negated = match conditions {
            [] => return,
            [only] if is_primary(only) => format!("!{}", wrapped(only, "  if (!".len(), "      ")),
            _ if conditions.iter().map(|c| c.len() + 4).sum::<usize>() < LINE_WIDTH => {
                format!("!({})", conditions.join(" && "))
            }
            _ => format!("!({})", conditions.join(" &&\n      ")),
        };
        self.line(format!("if ({negated})\n  return nullptr;"));
    }

    /// The variable for a named term: `C1`, or `S_x` in the source and `T_x` in the target.
    pub fn variable(&self, id: TermId) -> String {
        self.prefixed(if self.rule.target.contains(&id) { "T" } else { "S" }, id)
    }

    pub fn prefixed(&self, prefix: &str, id: TermId) -> String {
        match self.rule[id].name.as_deref().map(|name| name.strip_prefix('%').ok_or(name)) {
            Some(Err(symbol)) => symbol.to_owned(),
            Some(Ok(register)) if !register.contains('.') => format!("{prefix}_{register}"),
            Some(Ok(register)) => format!("{prefix}{}_{}", id.0, register.replace('.', "_")),
            None => format!("{prefix}{}", id.0),
        }
    }

    /// A matched input or instruction, as a `Value *`.
    pub fn matched(&self, id: TermId) -> String {
        if id == self.root { "&I".to_owned() } else { self.variable(id) }
    }

    /// The type of a term, as a `Type *`.
    pub fn type_of(&self, id: TermId) -> String {
        self.type_variable(self.fold.typing.variable(id))
    }

    /// The width of a term's type, as an `unsigned`.
    pub fn width_of(&self, id: TermId) -> String {
        self.variable_width(self.fold.typing.variable(id))
    }

    fn variable_width(&self, index: usize) -> String {
        match self.fold.typing.variables[index].fixed {
            Some(ty) => ty.width().to_string(),
            None => format!("widthOf({})", self.type_variable(index)),
        }
    }

    fn type_variable(&self, index: usize) -> String {
        let variables = &self.fold.typing.variables;
        match variables[index].fixed {
            Some(Type::Int(width @ (1 | 8 | 16 | 32 | 64 | 128))) => {
                format!("Builder.getInt{width}Ty()")
            }
            Some(Type::Int(width)) => format!("Builder.getIntNTy({width})"),
            Some(ty) => format!("floatOfWidth(Builder, {})", ty.width()),
            None => {
                match variables[..index].iter().filter(|variable| variable.fixed.is_none()).count()
                {
                    0 => "Ty".to_owned(),
                    earlier => format!("Ty{}", earlier + 1),
                }
            }
        }
    }

    /// Whether a constant is an `APFloat` rather than an `APInt`.
    pub fn is_float(&self, id: TermId) -> bool {
        self.fold.typing.variables[self.fold.typing.variable(id)].class == Class::FLOAT
    }

    /// The type that a source term has in the matched code.
    fn matched_type(&self, id: TermId) -> String {
        let rule = self.rule;
        let as_operand = |user: TermId| {
            Some((user, rule[user].args.iter().position(|&arg| rule.resolve(arg) == id)?))
        };
        match source_instructions(rule).into_iter().find_map(as_operand) {
            None => "I.getType()".to_owned(),
            Some(_) if matches!(rule[id].kind, Kind::Input | Kind::Inst(_)) => {
                format!("{}->getType()", self.variable(id))
            }
            Some((user, position)) => {
                let mut owner = format!("cast<User>({})", self.matched(user));
                if matches!(rule[user].inst(), Some(Inst::Int(code)) if code.wrapping_twin().is_some())
                {
                    owner = format!("cast<User>({owner}->getOperand(0))");
                }
                format!("{owner}->getOperand({position})->getType()")
            }
        }
    }

    /// Admits exactly the types that were proved. The IR guarantees those equalities that follow
    /// from the source's instructions alone.
    fn check_types(&mut self) {
        let (rule, typing) = (self.rule, self.fold.typing);
        let mut bare = Rule { target: Vec::new(), assume: None, pre: None, ..rule.clone() };
        bare.terms.iter_mut().for_each(|term| (term.ty, term.arg_types) = (None, Vec::new()));
        let implied = Typing::of(&bare).unwrap_or_else(|_| typing.clone());
        let mut terms: Vec<TermId> = rule
            .source_terms()
            .into_iter()
            .filter(|&id| rule[id].kind != Kind::Copy)
            .rev()
            .collect();
        terms.sort_by_key(|&id| !matches!(rule[id].kind, Kind::Input | Kind::Inst(_)));
        let has_bitcast = terms.iter().any(|&id| rule[id].inst() == Some(&Inst::Bitcast));
        let (mut conditions, mut seen, mut declared) = (Vec::new(), Vec::new(), Vec::new());
        for id in terms {
            let (own, index) = (implied.variable(id), typing.variable(id));
            let is_condition =
                implied.variables[own].fixed.is_some() && id != self.root && !has_bitcast;
            // Beyond a `bitcast` there may be vectors, so then every term is checked.
            if (seen.contains(&own) && !has_bitcast) || is_condition {
                continue;
            }
            seen.push(own);
            let (actual, name) = (self.matched_type(id), self.type_variable(index));
            match typing.variables[index].fixed {
                Some(Type::Int(width)) => {
                    conditions.push(format!("{actual}->isIntegerTy({width})"))
                }
                None if !declared.contains(&index) => {
                    declared.push(index);
                    self.line(format!("Type *{name} = {actual};"));
                    conditions.push(self.admission(index));
                }
                _ => conditions.push(format!("{actual} == {name}")),
            }
        }
        self.require(&conditions);
        let links: Vec<String> = typing
            .links
            .iter()
            .flat_map(|&link| self.link(link, &mut declared, &implied))
            .collect();
        self.require(&links);
    }

    /// That an open type variable has a type that was checked.
    fn admission(&self, index: usize) -> String {
        let (variable, name) = (&self.fold.typing.variables[index], self.type_variable(index));
        let widest = self.fold.typing.widest(index, MAX_CHECKED_WIDTH);
        let integer = format!("isInteger({name}, {}, {widest})", variable.min_width);
        let integer = if variable.step > 1 {
            format!("{integer} && widthOf({name}) % {} == 0", variable.step)
        } else {
            integer
        };
        let is_float = variable.class == Class::FLOAT;
        let has_constants = self
            .rule
            .live_terms()
            .iter()
            .any(|&id| self.rule.is_constant(id) && self.fold.typing.variable(id) == index);
        match variable.admits(Type::Float(FloatType::Half)) {
            _ if is_float => format!("isFloat({name})"),
            true if !has_constants => format!("({integer} || isFloat({name}))"),
            _ => integer,
        }
    }

    /// The conditions of a link, after declaring a type that only a `bitcast` decides.
    fn link(&mut self, link: Link, declared: &mut Vec<usize>, implied: &Typing) -> Vec<String> {
        let typing = self.fold.typing;
        let (a, b) = link.ends();
        for (new, old) in [(a, b), (b, a)] {
            if typing.variables[new].fixed.is_none() && !declared.contains(&new) {
                let maker = if typing.variables[new].class == Class::FLOAT {
                    "floatOfWidth(Builder, "
                } else {
                    "Builder.getIntNTy("
                };
                self.line(format!(
                    "Type *{} = {maker}{});",
                    self.type_variable(new),
                    self.variable_width(old)
                ));
                declared.push(new);
                return vec![self.admission(new)];
            }
        }
        // The source's own conversions come first, and hold in any IR.
        let is_implied = typing.links[..implied.links.len()].contains(&link);
        let is_settled = [a, b].iter().all(|&end| typing.variables[end].fixed.is_some());
        let sign = if matches!(link, Link::Narrower(..)) { "<" } else { "==" };
        Vec::from_iter(
            (!is_implied && !is_settled)
                .then(|| format!("{} {sign} {}", self.variable_width(a), self.variable_width(b))),
        )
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
        let conditions: Vec<String> =
            rule.guards().flat_map(|guard| self.conjuncts(guard)).collect();
        self.require(&conditions);
    }
}
