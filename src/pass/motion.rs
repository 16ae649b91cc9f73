//! A proven rewrite that moves work to where it runs less often.

use super::llvm::Value;
use super::recipe::Recipe;
use super::web::{Source, Way, Web};

pub struct Motion<'f> {
    /// An instruction that goes.
    pub seed: Value<'f>,
    /// The instructions that it saves in each call of the function.
    pub gain: f64,
    /// It may be applied only once a trial has shown that it leaks nothing.
    pub needs_trial: bool,
    pub change: Change<'f>,
}

pub enum Change<'f> {
    /// A variable is carried in another form.
    Carry(Web<'f>, Vec<Way>),
    /// A value is computed before the loop, just before this instruction, and spares work in it.
    Hoist(Recipe<'f>, Value<'f>),
}

impl<'f> Motion<'f> {
    /// The proofs that it rests on.
    pub fn recipes(&self) -> Vec<&Recipe<'f>> {
        let (web, ways) = match &self.change {
            Change::Hoist(recipe, _) => return vec![recipe],
            Change::Carry(web, ways) => (web, ways),
        };
        let mut recipes = Vec::from_iter(&web.round_trip);
        for (member, &way) in web.members.iter().zip(ways).filter(|(_, way)| **way != Way::Kept) {
            if let (Source::Step(recipe), Way::Carried) = (&member.source, way) {
                recipes.push(recipe);
            }
            recipes.extend(member.users.iter().filter_map(|user| user.1.as_ref()));
        }
        recipes
    }
}
