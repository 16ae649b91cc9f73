//! A variable as SSA has it: the phis that pass it on, and the values that it takes. A web says how
//! each of these, and each of their users, could do with the variable in another form.
//!
//! The relation between the two forms is `new = conversion(old)`, and it holds by induction. A new
//! phi takes the converted value on each edge, so it keeps the relation on entry and round every
//! latch. Any other new value is either converted outright, or has a recipe whose proof assumes the
//! relation of its operands alone, which are computed earlier.

use rustc_hash::FxHashMap;

use super::extract::{Conversion, Read};
use super::llvm::{Block, Value};
use super::recipe::Recipe;

pub struct Web<'f> {
    pub conversion: Conversion<'f>,
    /// The proof that the conversion can be undone.
    pub round_trip: Option<Recipe<'f>>,
    pub members: Vec<Member<'f>>,
    pub positions: FxHashMap<Value<'f>, usize>,
}

pub struct Member<'f> {
    pub value: Value<'f>,
    pub source: Source<'f>,
    /// The instruction before which it can be converted once for all, if there is one.
    pub home: Option<Value<'f>>,
    /// Once each, with the recipe by which it could read the new form. Empty where there is no home.
    pub users: Vec<(Value<'f>, Option<Recipe<'f>>)>,
}

/// How a member's new form could be had without its old one.
pub enum Source<'f> {
    /// From the new forms of its reachable entries.
    Phi(Vec<(Block<'f>, Value<'f>)>),
    Step(Box<Recipe<'f>>),
    None,
}

/// What becomes of a member.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    /// It has only its new form.
    Carried,
    /// It is converted at its home.
    Converted,
    /// It is converted wherever a carried member takes it.
    Kept,
}

impl<'f> Web<'f> {
    pub fn inverse(&self) -> Option<Conversion<'f>> {
        self.round_trip.as_ref().and(self.conversion.inverse())
    }
}

impl<'f> Member<'f> {
    /// The values that it takes in the new form if it is carried, each with the instruction before
    /// which that form is needed.
    pub fn inputs(&self) -> Vec<(Value<'f>, Value<'f>)> {
        match &self.source {
            Source::Phi(entries) => {
                entries.iter().map(|&(from, value)| (value, from.terminator())).collect()
            }
            Source::Step(recipe) => {
                let converted = |read| match read {
                    Read::Converted(value) => Some((value, self.value)),
                    Read::Plain(_) => None,
                };
                recipe.reads().filter_map(converted).collect()
            }
            Source::None => Vec::new(),
        }
    }

    /// Whether it still reads the old form of `value` if it is carried.
    pub fn reads_plain(&self, value: Value<'f>) -> bool {
        let Source::Step(recipe) = &self.source else { return false };
        recipe.reads().any(|read| read == Read::Plain(value))
    }
}
