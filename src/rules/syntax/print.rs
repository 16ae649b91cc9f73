//! Prints rules as text that parses back to the same rule.

use std::fmt::{self, Write};

use super::{Flags, Inst, Kind, Literal, Operator, Relation, Rule, Term, TermId};

/// How tightly `||`, `&&` and comparisons bind, below every [`Operator`].
const OR: u8 = 1;
const AND: u8 = 2;
const COMPARISON: u8 = 3;
/// Tighter than any binary operator.
const UNARY: u8 = Operator::Neg.precedence();

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer { negative: true, magnitude } => write!(f, "-{magnitude}"),
            Self::Integer { negative: false, magnitude } => write!(f, "{magnitude}"),
            Self::Float(text) => f.write_str(text),
            Self::Bool(truth) => truth.fmt(f),
            Self::Null => f.write_str("null"),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = &self.name {
            writeln!(f, "Name: {}", name.replace(|c: char| c == ';' || c.is_control(), " "))?;
        }
        for (label, guard) in [("Assume", self.assume), ("Pre", self.pre)] {
            if let Some(guard) = guard {
                writeln!(f, "{label}: {}", self.text(guard))?;
            }
        }
        self.features.iter().try_for_each(|&id| writeln!(f, "Feature: {}", self.text(id)))?;
        self.source.iter().try_for_each(|&id| writeln!(f, "  {}", self.statement(id)))?;
        writeln!(f, "=>")?;
        self.target.iter().try_for_each(|&id| writeln!(f, "  {}", self.statement(id)))
    }
}

impl Rule {
    /// A term as it is written where it is used: its name, or the expression.
    pub fn text(&self, id: TermId) -> String {
        match &self[id] {
            Term { name: None, kind: Kind::Inst(_), .. } => self.statement(id),
            _ => self.expression(id, 0),
        }
    }

    /// The line that defines a statement.
    pub fn statement(&self, id: TermId) -> String {
        let term = &self[id];
        let mut line = term.name.as_ref().map_or_else(String::new, |name| format!("{name} = "));
        let mut operands: Vec<String> =
            (0..term.args.len()).map(|i| self.operand(term, i)).collect();
        let Some(inst) = term.inst() else { return line + &operands.concat() };
        line += inst.name();
        for flag in term.flags.without(Flags::POISON).iter() {
            let _ = write!(line, " {flag}");
        }
        let mut result = term.ty.as_ref();
        match inst {
            Inst::ICmp(relation) | Inst::FCmp(relation) => {
                let text = self.relation_text(*relation, matches!(inst, Inst::FCmp(_)));
                if Some(&text) != term.name.as_ref() {
                    line = line + " " + &text.replace('%', "$");
                }
            }
            Inst::Load { .. } => {
                operands.splice(..0, result.take().map(|ty| ty.to_string())).for_each(drop)
            }
            Inst::Alloca { layout: Some(layout), .. } | Inst::Gep(layout) => {
                operands.insert(0, layout.to_string());
            }
            _ => {}
        }
        operands.extend(term.flags.contains(Flags::POISON).then(|| "true".to_owned()));
        operands.extend(inst.alignment().map(|bytes| format!("align {bytes}")));
        if !operands.is_empty() {
            line = line + " " + &operands.join(", ");
        }
        result.map_or(line.clone(), |ty| format!("{line} to {ty}"))
    }

    /// A relation as it is written; an implicit variable goes by its instruction's name.
    pub fn relation_text(&self, relation: Relation, float: bool) -> String {
        match relation {
            Relation::Fixed(predicate) => predicate.name(float).to_owned(),
            Relation::Variable { index, swapped, inverted } => {
                let wrappers = [(swapped, "reverse"), (inverted, "inverse")];
                let applied = wrappers.into_iter().filter(|wrapper| wrapper.0);
                applied
                    .fold(self.relations[index].name.clone(), |text, (_, f)| format!("{f}({text})"))
            }
        }
    }

    fn operand(&self, user: &Term, position: usize) -> String {
        let arg = user.args[position];
        let own =
            self[arg].ty.as_ref().filter(|_| matches!(self[arg].kind, Kind::Input | Kind::Symbol));
        let text = self.expression(arg, 0);
        match user.arg_types.get(position).and_then(Option::as_ref).or(own) {
            Some(ty) => format!("{ty} {text}"),
            None => text,
        }
    }

    /// The text of a term, in brackets if it binds less tightly than `context`.
    fn expression(&self, id: TermId, context: u8) -> String {
        let term = &self[id];
        if let Some(name) = &term.name {
            return name.clone();
        }
        let (text, precedence) = self.unnamed(term);
        match &term.ty {
            Some(ty) => format!("({text} : {ty})"),
            None if precedence < context => format!("({text})"),
            None => text,
        }
    }

    fn unnamed(&self, term: &Term) -> (String, u8) {
        let arg = |position: usize, context| self.expression(term.args[position], context);
        let infix = |symbol: &str, precedence: u8, left: u8, right: u8| {
            (format!("{} {symbol} {}", arg(0, left), arg(1, right)), precedence)
        };
        match &term.kind {
            Kind::Literal(literal) => (literal.to_string(), UNARY),
            Kind::Undef => ("undef".to_owned(), UNARY),
            Kind::Poison => ("poison".to_owned(), UNARY),
            Kind::Operator(Operator::Neg)
                if matches!(self[term.args[0]].kind, Kind::Literal(_)) =>
            {
                (format!("-({})", arg(0, 0)), UNARY)
            }
            Kind::Operator(op @ (Operator::Neg | Operator::Not)) => {
                (format!("{}{}", op.symbol(), arg(0, UNARY)), UNARY)
            }
            // Few readers know how shifts and bitwise operators bind, so mixtures get brackets.
            Kind::Operator(op) if op.precedence() < Operator::Add.precedence() => {
                let chained = self[term.args[0]].kind == term.kind;
                infix(op.symbol(), op.precedence(), if chained { 0 } else { UNARY }, UNARY)
            }
            Kind::Operator(op) => {
                infix(op.symbol(), op.precedence(), op.precedence(), op.precedence() + 1)
            }
            Kind::Function(function) => {
                let args: Vec<String> =
                    (0..term.args.len()).map(|position| arg(position, 0)).collect();
                (format!("{}({})", function.name(), args.join(", ")), UNARY)
            }
            Kind::Compare(predicate) => {
                let sum = Operator::Add.precedence();
                infix(predicate.symbol(), COMPARISON, sum, sum)
            }
            Kind::RelationIs(relation, predicate) => {
                let float = self.is_float_relation(*relation);
                let name = self.relation_text(*relation, float).replace('%', "$");
                (format!("{name} == {}", predicate.name(float)), COMPARISON)
            }
            Kind::And => infix("&&", AND, AND, AND),
            Kind::Or => {
                let context =
                    |i: usize| if self[term.args[i]].kind == Kind::And { COMPARISON } else { OR };
                infix("||", OR, context(0), context(1))
            }
            Kind::Not => (format!("!{}", arg(0, UNARY)), UNARY),
            Kind::Copy => (arg(0, UNARY), UNARY),
            Kind::Input | Kind::Symbol | Kind::Inst(_) => ("<unnamed>".to_owned(), UNARY),
        }
    }
}
