//! Reads types, array layouts and relations.

use super::{Parser, Part};
use crate::rules::syntax::{
    FloatType, Layout, Predicate, Relation, RelationVariable, RuleError, Type, TypeName,
};

/// The widest integer type that a rule may name.
const MAX_WIDTH: u32 = 256;
/// The deepest array, and the deepest nest of `reverse` and `inverse`.
const MAX_NESTING: usize = 8;

/// Whether `word` is `prefix` followed by one or more digits.
fn is_numbered(word: &str, prefix: &str) -> bool {
    word.strip_prefix(prefix)
        .is_some_and(|n| !n.is_empty() && n.bytes().all(|b| b.is_ascii_digit()))
}

/// Whether `word` names a symbolic constant.
pub fn is_symbol(word: &str) -> bool {
    word == "C" || is_numbered(word, "C")
}

fn is_type_variable(word: &str) -> bool {
    word.starts_with("ty") || word == "T" || is_numbered(word, "T")
}

impl Parser<'_> {
    /// Reads a type if one comes next. `T*` is the old spelling of `ptr`.
    pub(super) fn optional_type(&mut self) -> Result<Option<TypeName>, RuleError> {
        let layout = self.optional_layout()?;
        match layout {
            Some(layout) if !layout.lengths.is_empty() => {
                Err(self.cursor.error("an array is not a value; use a pointer to it"))
            }
            _ => Ok(layout.map(|layout| layout.element)),
        }
    }

    pub(super) fn required_type(&mut self) -> Result<TypeName, RuleError> {
        self.optional_type()?.ok_or_else(|| self.cursor.expected("a type"))
    }

    /// Reads a type or an array, written `[4 x i8]` or `[i8 x 4]`, if one comes next.
    pub(super) fn optional_layout(&mut self) -> Result<Option<Layout>, RuleError> {
        let Some(mut layout) = self.pointee(0)? else { return Ok(None) };
        while self.cursor.eat("*") {
            layout = Layout { lengths: Vec::new(), element: TypeName::Concrete(Type::Pointer) };
        }
        Ok(Some(layout))
    }

    /// Reads a type or an array, up to any `*`.
    pub(super) fn pointee(&mut self, depth: usize) -> Result<Option<Layout>, RuleError> {
        if depth >= MAX_NESTING || !self.cursor.eat("[") {
            return Ok(self.scalar_type()?.map(|element| Layout { lengths: Vec::new(), element }));
        }
        let leading = self.cursor.rest().starts_with(|c: char| c.is_ascii_digit());
        let early = leading.then(|| self.count("the array's length")).transpose()?;
        if leading {
            self.cursor.expect("x")?;
        }
        let mut inner =
            self.pointee(depth + 1)?.ok_or_else(|| self.cursor.expected("a length or a type"))?;
        let length = match early {
            Some(length) => length,
            None => self.cursor.expect("x").and_then(|()| self.count("the array's length"))?,
        };
        self.cursor.expect("]")?;
        inner.lengths.insert(0, length.into());
        Ok(Some(inner))
    }

    /// Reads a number that fits 32 bits.
    pub(super) fn count(&mut self, what: &str) -> Result<u32, RuleError> {
        let number = self.cursor.peek_word().parse().map_err(|_| self.cursor.expected(what))?;
        self.cursor.word();
        Ok(number)
    }

    fn scalar_type(&mut self) -> Result<Option<TypeName>, RuleError> {
        let word = self.cursor.peek_word();
        let mut named = FloatType::ALL.map(Type::Float).into_iter().chain([Type::Pointer]);
        let ty = if is_numbered(word, "i") {
            let width = word[1..].parse().ok().filter(|width| (1..=MAX_WIDTH).contains(width));
            let error = || self.cursor.error(format!("integers have from 1 to {MAX_WIDTH} bits"));
            TypeName::Concrete(Type::Int(width.ok_or_else(error)?))
        } else if let Some(ty) = named.find(|ty| ty.to_string() == word) {
            TypeName::Concrete(ty)
        } else if is_type_variable(word) {
            TypeName::Variable(word.to_owned())
        } else {
            return Ok(None);
        };
        self.cursor.word();
        Ok(Some(ty))
    }

    /// Reads the relation of the comparison named `owner`. A blank is a variable of that name.
    pub(super) fn instruction_relation(
        &mut self,
        owner: &str,
        float: bool,
    ) -> Result<Relation, RuleError> {
        let start = self.cursor;
        let word = start.peek_word();
        let is_operand = self.optional_type()?.is_some()
            || !word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '$')
            || is_symbol(word)
            || matches!(word, "undef" | "poison" | "null" | "nan" | "inf")
            || (matches!(word, "true" | "false") && start.word_precedes(","))
            || (start.word_precedes("(")
                && crate::rules::syntax::Function::from_name(word).is_some());
        self.cursor = start;
        if is_operand { self.relation_variable(owner, float) } else { self.relation(float, 0) }
    }

    /// Reads a predicate's name, a variable, or `reverse` or `inverse` of a relation.
    pub(super) fn relation(&mut self, float: bool, depth: usize) -> Result<Relation, RuleError> {
        let word = self.cursor.peek_word();
        if matches!(word, "reverse" | "inverse") && depth < MAX_NESTING {
            self.cursor.word();
            self.cursor.expect("(")?;
            let inner = self.relation(float, depth + 1)?;
            self.cursor.expect(")")?;
            return Ok(if word == "reverse" { inner.swapped() } else { inner.inverse(float) });
        }
        let relation = match Predicate::from_name(word, float) {
            Some(predicate) => Relation::Fixed(predicate),
            None if word.is_empty() || Predicate::from_name(word, !float).is_some() => {
                let owner = if float { "fcmp" } else { "icmp" };
                return Err(self.cursor.expected(&format!("a relation of `{owner}`")));
            }
            None => self.relation_variable(&word.replace('$', "%"), float)?,
        };
        self.cursor.word();
        Ok(relation)
    }

    fn relation_variable(&mut self, name: &str, float: bool) -> Result<Relation, RuleError> {
        let known = &mut self.rule.relations;
        let index = match known.iter().position(|variable| variable.name == name) {
            Some(index) if known[index].float == float => index,
            Some(_) => {
                return Err(self
                    .cursor
                    .error(format!("`{name}` cannot serve both `icmp` and `fcmp`")));
            }
            None if self.part == Part::Source => {
                known.push(RelationVariable { name: name.to_owned(), float });
                known.len() - 1
            }
            None => {
                let message =
                    format!("the source has no relation variable `{name}`; name a relation");
                return Err(self.cursor.error(message));
            }
        };
        Ok(Relation::Variable { index, swapped: false, inverted: false })
    }
}
