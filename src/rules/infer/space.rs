//! What a precondition may speak of, and examples: choices of types and constants.

use std::rc::Rc;

use smallvec::SmallVec;

use crate::circuit::Wire;
use crate::ir::Width;
use crate::rules::encode::Encoding;
use crate::rules::syntax::{
    Class, Function, Kind, Literal, Operator, Predicate, Relation, Term, TermId, Type,
};
use crate::rules::typing::Link;
use crate::rules::{Rule, RuleError, Types, Typing};

/// The value of each symbolic constant, and then the code of each relation variable.
pub type Values = SmallVec<[u64; 6]>;

/// One instance of a rule, as the compiler would meet it.
#[derive(Clone, Debug)]
pub struct Example {
    /// The position of its assignment of types among those in use.
    pub instance: usize,
    /// The width of each sort.
    pub widths: Rc<[Width]>,
    pub values: Values,
    /// A bit for each of [`Space::facts`].
    pub facts: u128,
    /// The rewrite is right here, on every input.
    pub is_positive: bool,
}

/// A rule without its precondition. Its sorts are its type variables and one more, for counts.
pub struct Space {
    pub rule: Rule,
    pub typing: Typing,
    pub symbols: Vec<TermId>,
    /// Ready-made predicates among the rule's unused terms: its features, and then those on
    /// relations and floats.
    pub facts: Vec<TermId>,
}

impl Space {
    pub fn new(rule: &Rule) -> Result<Space, RuleError> {
        let mut rule = Rule { pre: None, ..rule.clone() };
        let redefined = rule.replacements().into_iter().map(|pair| pair.1);
        let effects = rule.target.iter().copied().filter(|&id| !rule.is_constant(id));
        let needed =
            rule.cone(redefined.chain(effects).chain(rule.assume).chain(rule.features.clone()));
        rule.target.retain(|id| needed.contains(id));

        let typing = Typing::of(&rule)?;
        let is_symbol = |id: &TermId| rule[*id].kind == Kind::Symbol;
        let symbols: Vec<TermId> = rule.live_terms().into_iter().filter(is_symbol).collect();
        let mut space = Space { rule, typing, symbols, facts: Vec::new() };
        space.add_features();
        space.add_relation_facts();
        space.add_float_facts();
        space.facts.truncate(u128::BITS as usize);
        Ok(space)
    }

    /// A feature is false where it would divide by zero, as an enumerated atom is.
    fn add_features(&mut self) {
        let rule = &mut self.rule;
        for mut feature in rule.features.clone() {
            for id in rule.cone([feature]).into_iter().rev() {
                if let (Kind::Operator(op), &[_, divisor]) = (&rule[id].kind, &rule[id].args[..])
                    && op.divides()
                    && !matches!(rule[divisor].kind, Kind::Literal(_))
                {
                    let zero = Literal::Integer { negative: false, magnitude: Default::default() };
                    let zero = rule.push(Term::new(Kind::Literal(zero), []));
                    let safe = rule.push(Term::new(Kind::Compare(Predicate::NE), [divisor, zero]));
                    feature = rule.push(Term::new(Kind::And, [safe, feature]));
                }
            }
            self.facts.push(feature);
        }
    }

    /// The facts, in groups that are encoded together. A feature may rule out types, so each is alone.
    pub fn fact_groups(&self) -> impl Iterator<Item = &[TermId]> {
        let (features, rest) = self.facts.split_at(self.rule.features.len().min(self.facts.len()));
        features.chunks(1).chain(Some(rest).filter(|rest| !rest.is_empty()))
    }

    fn add_relation_facts(&mut self) {
        for index in 0..self.rule.relations.len() {
            let relation = Relation::Variable { index, swapped: false, inverted: false };
            for predicate in Predicate::all(self.rule.relations[index].float) {
                let fact = Term::new(Kind::RelationIs(relation, predicate), []);
                self.facts.push(self.rule.push(fact));
            }
        }
    }

    fn add_float_facts(&mut self) {
        let floats = self.symbols.iter().copied().filter(|&id| !self.is_integer(self.sort(id)));
        let floats: Vec<TermId> = floats.collect();
        let tests = [
            Kind::Compare(Predicate::EQ),
            Kind::Compare(Predicate(Predicate::LESS | Predicate::SIGNED_OR_UNORDERED)),
            Kind::Function(Function::FpIdentical),
        ];
        for (position, &symbol) in floats.iter().enumerate() {
            let literal = |text: &str| Term::new(Kind::Literal(Literal::Float(text.into())), []);
            let literals = ["0.0", "-0.0", "1.0", "-1.0", "inf", "-inf"].map(literal);
            let mut others = Vec::from(literals.map(|term| self.rule.push(term)));
            for &earlier in &floats[..position] {
                if self.sort(earlier) == self.sort(symbol) {
                    let negated = Term::new(Kind::Operator(Operator::Neg), [earlier]);
                    others.extend([earlier, self.rule.push(negated)]);
                    let same = Term::new(Kind::Function(Function::FpSameBits), [symbol, earlier]);
                    self.facts.push(self.rule.push(same));
                }
            }
            let pairs = others.iter().flat_map(|&other| tests.clone().map(|test| (test, other)));
            let alone = [
                Term::new(tests[0].clone(), [symbol, symbol]),
                Term::new(Kind::Function(Function::FpInteger), [symbol]),
            ];
            let facts = pairs.map(|(test, other)| Term::new(test, [symbol, other])).chain(alone);
            self.facts.extend(facts.map(|fact| self.rule.push(fact)));
        }
    }

    pub fn sort(&self, id: TermId) -> usize {
        self.typing.variable(id)
    }

    /// The sort of numbers that no constant gives a type to, as in `width(%x) > 1`.
    pub fn count_sort(&self) -> usize {
        self.typing.variables.len()
    }

    pub fn is_integer(&self, sort: usize) -> bool {
        self.typing.variables.get(sort).is_none_or(|v| v.class.meet(Class::INT).is_some())
    }

    /// The width of a sort, where the rule leaves no choice.
    pub fn fixed_width(&self, sort: usize) -> Option<u32> {
        self.typing.variables.get(sort).map_or(Some(u64::BITS), |v| v.fixed.map(Type::width))
    }

    /// Whether the sort `a` has fewer bits than `b` at every assignment.
    pub fn is_narrower(&self, a: usize, b: usize) -> bool {
        let leads_to_b = |link: &Link| match *link {
            Link::Narrower(from, to) => from == a && (to == b || self.is_narrower(to, b)),
            Link::SameWidth(..) => false,
        };
        match (self.fixed_width(a), self.fixed_width(b)) {
            (Some(a), Some(b)) => a < b,
            _ => self.typing.links.iter().any(leads_to_b),
        }
    }

    /// A named value of the source that has this sort.
    pub fn representative(&self, sort: usize) -> Option<TermId> {
        let mut terms = self.rule.source_terms().into_iter();
        terms.find(|&id| self.sort(id) == sort && self.rule[id].name.is_some())
    }

    /// The variables of an encoding that [`Values`] gives values to.
    pub fn parameters(&self, encoding: &Encoding) -> Vec<Wire> {
        let symbols = self.symbols.iter().map(|&id| encoding.value(id).bits);
        symbols.chain(encoding.relations.iter().copied()).collect()
    }

    /// The rule with the precondition that `build` adds to it.
    pub fn guarded(&self, build: impl FnOnce(&mut Rule) -> TermId) -> Result<Guarded, RuleError> {
        let mut rule = self.rule.clone();
        rule.pre = Some(build(&mut rule));
        let witnesses = self.typing.variables.iter().map(|variable| variable.witness).collect();
        Ok(Guarded { typing: Typing::of(&rule)?, rule, witnesses })
    }

    /// The assignment that agrees with `types`, which belong to a guarded rule.
    pub fn unguarded(&self, types: &Types) -> Option<Types> {
        self.typing.complete(self.typing.variables.iter().map(|v| (v.witness, types[v.witness])))
    }

    /// An example in the rule's own words, such as `%x: i4, C1 = 3`.
    pub fn describe(&self, types: &Types, values: &[u64]) -> String {
        let symbol = |(&id, &value): (&TermId, &u64)| {
            let bits = crate::ir::Bits::from(value);
            let text = match types[id] {
                Type::Float(format) => crate::typed::float::float_text(format, bits),
                Type::Int(1) => value.to_string(),
                ty => Width::of(ty.width()).signed_decimal(bits),
            };
            format!("{} = {text}", self.rule.text(id))
        };
        let relations = self.rule.relations.iter().zip(&values[self.symbols.len()..]);
        let relations = relations.map(|(variable, &code)| {
            format!("{} = {}", variable.name, Predicate(code as u8).name(variable.float))
        });
        let is_open = self.typing.variables.iter().any(|variable| variable.fixed.is_none());
        let open = is_open.then(|| self.typing.describe(&self.rule, types));
        let symbols = self.symbols.iter().zip(values).map(symbol);
        open.into_iter().chain(symbols).chain(relations).collect::<Vec<_>>().join(", ")
    }
}

/// The rule of a space with some precondition.
pub struct Guarded {
    pub rule: Rule,
    pub typing: Typing,
    witnesses: Vec<TermId>,
}

impl Guarded {
    /// The encoding at one of the space's assignments, unless the precondition rules that out.
    pub fn encode(&self, types: &Types) -> Option<Encoding> {
        let known = self.witnesses.iter().copied().zip(types.of_variable.iter().copied());
        Encoding::new(&self.rule, &self.typing.complete(known)?, &[])
    }
}
