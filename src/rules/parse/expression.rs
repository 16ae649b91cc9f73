//! Reads values, constant expressions and predicates, by precedence climbing.

use super::types::is_symbol;
use super::{Parser, Part};
use crate::ir::Bits;
use crate::rules::syntax::{
    Form, Function, Kind, Literal, Operator, Predicate, Relation, RuleError, Term, TermId,
};

/// Bounds the parser's recursion.
const MAX_DEPTH: usize = 64;
/// How tightly comparisons bind: above `||` and `&&`, below every operator.
const COMPARISON: u8 = 3;

impl Parser<'_> {
    /// Reads an operand of a statement.
    pub(super) fn value(&mut self) -> Result<TermId, RuleError> {
        let place = self.cursor.place();
        let id = self.binary(0)?;
        self.require(id, place, Form::Value, "an operand")?;
        if self.part == Part::Source
            && matches!(self.rule[id].kind, Kind::Operator(_) | Kind::Function(_))
        {
            let message =
                "the source cannot compute constants: match a new `C` and compare it in `Pre:`";
            return Err(RuleError::new(place, message));
        }
        Ok(id)
    }

    pub(super) fn predicate(&mut self) -> Result<TermId, RuleError> {
        let place = self.cursor.place();
        let id = self.binary(0)?;
        self.require_predicate(id, place).map(|()| id)
    }

    fn require_predicate(&self, id: TermId, place: usize) -> Result<(), RuleError> {
        let term = &self.rule[id];
        if term.is_predicate() || matches!(term.kind, Kind::Literal(Literal::Bool(_))) {
            return Ok(());
        }
        Err(RuleError::new(
            place,
            format!("expected a condition, but `{}` is a value", self.rule.text(id)),
        ))
    }

    fn require(&self, id: TermId, place: usize, form: Form, role: &str) -> Result<(), RuleError> {
        let term = &self.rule[id];
        let wanted = match form {
            Form::Constant if !self.rule.is_constant(id) => "a constant",
            Form::Register if !term.name.as_ref().is_some_and(|name| name.starts_with('%')) => {
                "a register"
            }
            Form::Value if term.is_predicate() => "a value",
            _ => return Ok(()),
        };
        Err(RuleError::new(
            place,
            format!("{role} must be {wanted}, and `{}` is not", self.rule.text(id)),
        ))
    }

    /// The binary operator that comes next: its sign, meaning and precedence.
    fn infix(&self) -> Option<(&'static str, Kind, u8)> {
        let logic = [("||", Kind::Or, 1), ("&&", Kind::And, 2)];
        let comparisons =
            Predicate::all(false).into_iter().map(|p| (p.symbol(), Kind::Compare(p), COMPARISON));
        let operators =
            Operator::BINARY.map(|op| (op.symbol(), Kind::Operator(op), op.precedence()));
        let all = logic.into_iter().chain(comparisons).chain(operators);
        all.filter(|entry| self.cursor.sees(entry.0)).max_by_key(|entry| entry.0.len())
    }

    fn binary(&mut self, weakest: u8) -> Result<TermId, RuleError> {
        let start = self.cursor.place();
        let mut left = self.unary()?;
        while let Some((sign, kind, precedence)) = self.infix().filter(|entry| entry.2 >= weakest) {
            // A register here means a missing comma, not a remainder.
            if sign == "%" && !self.rule.is_constant(left) {
                return Err(self.cursor.expected("`,`"));
            }
            let place = self.cursor.place();
            self.cursor.take(sign.len());
            let after = self.cursor;
            let right = self.binary(precedence + 1)?;
            for (id, at) in [(left, start), (right, after.place())] {
                match kind {
                    Kind::And | Kind::Or => self.require_predicate(id, at)?,
                    _ => {
                        self.require(id, at, Form::Constant, &format!("an operand of `{sign}`"))?
                    }
                }
            }
            left = self.push(place, Term::new(kind, [left, right]))?;
            // `a < b < c` is `a < b && b < c`, so the middle is read again.
            if precedence == COMPARISON && self.infix().is_some_and(|next| next.2 == COMPARISON) {
                self.cursor = after;
                let rest = self.binary(COMPARISON)?;
                left = self.push(place, Term::new(Kind::And, [left, rest]))?;
            }
        }
        if self.cursor.eat(":") {
            let ty = self.required_type()?;
            if self.rule[left].name.is_some() {
                left = self.push(start, Term::new(Kind::Copy, [left]))?;
            }
            self.require(left, start, Form::Constant, "what `:` gives a type")?;
            self.rule.terms[left.index()].ty = Some(ty);
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<TermId, RuleError> {
        if self.depth >= MAX_DEPTH {
            return Err(self
                .cursor
                .error(format!("expressions may nest at most {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let id = self.prefixed();
        self.depth -= 1;
        id
    }

    fn prefixed(&mut self) -> Result<TermId, RuleError> {
        let place = self.cursor.place();
        if let Some(literal) = self.literal()? {
            return self.push(place, Term::new(Kind::Literal(literal), []));
        }
        if self.cursor.eat("!") {
            let negated = self.binary(COMPARISON)?;
            self.require_predicate(negated, place)?;
            return self.push(place, Term::new(Kind::Not, [negated]));
        }
        if let Some(op) =
            [Operator::Neg, Operator::Not].into_iter().find(|op| self.cursor.eat(op.symbol()))
        {
            let operand = self.unary()?;
            self.require(
                operand,
                place,
                Form::Constant,
                &format!("the operand of `{}`", op.symbol()),
            )?;
            return self.push(place, Term::new(Kind::Operator(op), [operand]));
        }
        if self.cursor.eat("(") {
            let inner = self.binary(0)?;
            return self.cursor.expect(")").map(|()| inner);
        }
        self.named()
    }

    fn named(&mut self) -> Result<TermId, RuleError> {
        let (word, place) = (self.cursor.peek_word(), self.cursor.place());
        if word.starts_with('%') || is_symbol(word) {
            return self.variable();
        }
        if let Some(test) = self.relation_test()? {
            return Ok(test);
        }
        let kind = match word {
            "undef" => Kind::Undef,
            "poison" => Kind::Poison,
            _ if !word.is_empty() && self.cursor.word_precedes("(") => return self.call(),
            _ => return Err(self.cursor.expected("a register, a constant or a function")),
        };
        self.cursor.word();
        self.push(place, Term::new(kind, []))
    }

    fn variable(&mut self) -> Result<TermId, RuleError> {
        let place = self.cursor.place();
        let name = self.cursor.word();
        let fault = match self.scope.get(name) {
            _ if self.pairs.contains_key(name) => "is a pair; take a field with `extractvalue`",
            Some(&id) if self.part == Part::Target && id == self.rule.root() => {
                "is the root that the target replaces, so the target cannot use it"
            }
            Some(&id) => return Ok(id),
            None if self.part != Part::Source => {
                "is not in the source, so nothing gives it a value"
            }
            None => {
                let kind = if is_symbol(name) { Kind::Symbol } else { Kind::Input };
                let id =
                    self.push(place, Term { name: Some(name.to_owned()), ..Term::new(kind, []) })?;
                self.scope.insert(name, id);
                return Ok(id);
            }
        };
        Err(RuleError::new(place, format!("`{name}` {fault}")))
    }

    /// Reads `rel == ult` or `rel != ult`, if a relation variable comes next.
    fn relation_test(&mut self) -> Result<Option<TermId>, RuleError> {
        let (mut ahead, place) = (self.cursor, self.cursor.place());
        while (ahead.eat("reverse") || ahead.eat("inverse")) && ahead.eat("(") {}
        let name = ahead.peek_word().replace('$', "%");
        let Some(float) =
            self.rule.relations.iter().find(|known| known.name == name).map(|known| known.float)
        else {
            return Ok(None);
        };
        let relation = self.relation(float, 0)?;
        let negated = self.cursor.eat("!=");
        if !negated {
            self.cursor.expect("==")?;
        }
        let unnamed = self.cursor.expected("the name of a relation");
        let Relation::Fixed(predicate) = self.relation(float, 0)? else { return Err(unnamed) };
        let test = self.push(place, Term::new(Kind::RelationIs(relation, predicate), []))?;
        Ok(Some(if negated { self.push(place, Term::new(Kind::Not, [test]))? } else { test }))
    }

    fn call(&mut self) -> Result<TermId, RuleError> {
        let place = self.cursor.place();
        let name = self.cursor.word();
        let operator = Operator::BINARY.into_iter().find(|op| op.name() == name);
        let (kind, parameters) = match (Function::from_name(name), operator) {
            (Some(function), _) => (Kind::Function(function), function.parameters()),
            (_, Some(op)) => (Kind::Operator(op), &[Form::Constant; 2][..]),
            _ => return Err(RuleError::new(place, format!("there is no function `{name:.40}`"))),
        };
        self.cursor.expect("(")?;
        let mut args = Vec::new();
        while !self.cursor.eat(")") {
            if !args.is_empty() && !self.cursor.eat(",") {
                return Err(self.cursor.expected("`,` or `)`"));
            }
            args.push((self.cursor.place(), self.binary(0)?));
        }
        if args.len() != parameters.len() {
            let (wanted, given) = (parameters.len(), args.len());
            return Err(RuleError::new(
                place,
                format!("`{name}` takes {wanted} argument(s), not {given}"),
            ));
        }
        for (number, (&(at, arg), &form)) in (1..).zip(args.iter().zip(parameters)) {
            self.require(arg, at, form, &format!("argument {number} of `{name}`"))?;
        }
        self.push(place, Term::new(kind, args.iter().map(|arg| arg.1).collect::<Vec<_>>()))
    }

    fn literal(&mut self) -> Result<Option<Literal>, RuleError> {
        let mut ahead = self.cursor;
        let negative = ahead.eat("-");
        let mut word = ahead.peek_word();
        let is_number = word.starts_with(|c: char| c.is_ascii_digit());
        if is_number && !word.starts_with("0x") && word.ends_with(['e', 'E']) {
            let exponent = ahead.rest()[word.len()..].strip_prefix(['+', '-']).unwrap_or_default();
            let digits = exponent.bytes().take_while(u8::is_ascii_digit).count();
            word = &ahead.rest()[..word.len() + digits + usize::from(digits > 0)];
        }
        let signed =
            |text: &str| Literal::Float(format!("{}{text}", if negative { "-" } else { "" }));
        let literal = match word {
            "true" | "false" if !negative => Literal::Bool(word == "true"),
            "null" if !negative => Literal::Null,
            "inf" | "Inf" | "nan" | "NaN" => signed(&word.to_lowercase()),
            _ if !is_number => return Ok(None),
            _ if word.contains(['.', 'e', 'E']) && word.parse::<f64>().is_ok() => signed(word),
            _ => {
                let magnitude: Bits =
                    word.parse().map_err(|_| ahead.expected("a number of a supported size"))?;
                Literal::Integer { negative: negative && !magnitude.is_zero(), magnitude }
            }
        };
        ahead.take(word.len());
        self.cursor = ahead;
        Ok(Some(literal))
    }
}
