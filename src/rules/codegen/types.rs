//! Writes the types of a rule's terms, and the tests that admit only those that were proved.

use super::function::Writer;
use crate::ir::Opcode;
use crate::rules::plan::source_instructions;
use crate::rules::syntax::{Class, FloatType, Inst, Kind, Rule, TermId, Type};
use crate::rules::typing::{Link, MAX_CHECKED_WIDTH, Typing};

impl Writer<'_> {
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
            Some(Type::Int(_)) if index == self.fold.typing.variable(self.root) => {
                "I.getType()".to_owned()
            }
            Some(Type::Int(width)) if self.fold.takes_vectors() => {
                format!("I.getType()->getWithNewBitWidth({width})")
            }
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

    pub fn is_integer(&self, id: TermId) -> bool {
        self.fold.typing.variables[self.fold.typing.variable(id)].class == Class::INT
    }

    /// The type that a source term has in the matched code.
    fn matched_type(&self, id: TermId) -> String {
        let rule = self.rule;
        let as_operand = |user: TermId| {
            Some((user, rule[user].args.iter().position(|&arg| rule.resolve(arg) == id)?))
        };
        match source_instructions(rule).into_iter().find_map(as_operand) {
            _ if id != self.root && matches!(rule[id].kind, Kind::Input | Kind::Inst(_)) => {
                format!("{}->getType()", self.variable(id))
            }
            None => "I.getType()".to_owned(),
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
    pub fn check_types(&mut self) {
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
        terms.sort_by_key(|&id| {
            (id != self.root, rule[id].kind != Kind::Input, rule[id].inst().is_none())
        });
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
                    let kind = if self.fold.takes_vectors() { "IntOrIntVector" } else { "Integer" };
                    conditions.push(format!("{actual}->is{kind}Ty({width})"))
                }
                None if !declared.contains(&index) => {
                    declared.push(index);
                    self.line(format!("Type *{name} = {actual};"));
                    conditions.push(self.admission(index));
                }
                _ => conditions.push(format!("{actual} == {name}")),
            }
        }
        // One truth can choose between two vectors, and then the lanes do not stand alone.
        let is_select = |id: &TermId| rule[*id].inst() == Some(&Inst::Int(Opcode::Select));
        for &id in rule.source.iter().filter(|id| is_select(id) && self.fold.takes_vectors()) {
            let choice = self.matched_type(rule.resolve(rule[id].args[0]));
            conditions.push(format!("{choice}->isVectorTy() == I.getType()->isVectorTy()"));
        }
        conditions.dedup();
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
        let test = if self.fold.takes_vectors() { "hasWidthIn" } else { "isInteger" };
        let integer = format!("{test}({name}, {}, {widest})", variable.min_width);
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
            true if !has_constants && !self.fold.takes_vectors() => {
                format!("({integer} || isFloat({name}))")
            }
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
}
