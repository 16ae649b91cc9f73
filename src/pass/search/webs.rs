//! Gathers the web around a value, and has the search find each member's and user's recipe.

use rustc_hash::FxHashMap;

use super::fragments::Recipes;
use crate::pass::extract::{Conversion, Read, decode, has_room_after_phis, is_plain, width_of};
use crate::pass::llvm::{Block, Function, LlvmOpcode::*, Value};
use crate::pass::price::conversion_price;
use crate::pass::recipe::Recipe;
use crate::pass::web::{Member, Source, Web};

/// Beyond this many members, values are only converted on their edges.
const MAX_MEMBERS: usize = 128;
/// The same for a value of more uses, and for a phi of more entries.
const MAX_USES: usize = 200;
/// The most operations between two phis.
const MAX_STEPS: u32 = 3;

struct Gatherer<'a, 'b, 'f> {
    function: &'f Function<'f>,
    recipes: &'a mut Recipes<'b>,
    web: Web<'f>,
}

/// The web of `seed`, which the program converts somewhere.
pub fn gather<'f>(
    function: &'f Function<'f>,
    recipes: &mut Recipes,
    conversion: Conversion<'f>,
    seed: Value<'f>,
) -> Web<'f> {
    let round_trip = conversion.round_trip(function, seed).and_then(|ask| recipes.find(ask));
    // The recipe must be the inverse itself, which is what the rewrite builds.
    let round_trip = round_trip.filter(|recipe| recipe.rhs.nodes.is_empty());
    let round_trip = round_trip.filter(|recipe| recipe.insts().count() == 1);
    let web = Web { conversion, round_trip, members: Vec::new(), positions: FxHashMap::default() };
    let mut gatherer = Gatherer { function, recipes, web };
    gatherer.add(seed);
    let mut next = 0;
    while next < gatherer.web.members.len().min(MAX_MEMBERS) {
        gatherer.explore(next);
        next += 1;
    }
    (0..next).for_each(|position| gatherer.find_users(position));
    gatherer.web
}

impl<'f> Gatherer<'_, '_, 'f> {
    fn add(&mut self, value: Value<'f>) {
        let Web { members, positions, .. } = &mut self.web;
        positions.entry(value).or_insert_with(|| {
            members.push(Member { value, source: Source::None, home: None, users: Vec::new() });
            members.len() - 1
        });
    }

    fn is_reachable(&self, block: Block<'f>) -> bool {
        self.function.dominators().parent(block).is_some()
            || self.function.body().blocks().next() == Some(block)
    }

    /// Where a value can be converted: just after its definition, if the other operand is there by then.
    fn home(&self, value: Value<'f>) -> Option<Value<'f>> {
        let home = match value.block() {
            Some(block) if value.is(LLVMPHI) => has_room_after_phis(block).then_some(value),
            Some(_) => value.next(),
            None if value.is_argument() => {
                self.function.body().blocks().next()?.instructions().next()
            }
            None => None,
        }?;
        let (block, tree) = (home.block()?, self.function.dominators());
        let comes_after = |other: Block<'f>| other != block && tree.dominates(other, block);
        let other = self.web.conversion.other.map(|(other, _)| other);
        let has_other = other.is_none_or(|other| {
            other.block().is_none_or(|own| comes_after(own) && other.next().is_some())
        });
        (has_other && self.is_reachable(block) && value.users().nth(MAX_USES).is_none())
            .then_some(home)
    }

    fn explore(&mut self, position: usize) {
        let value = self.web.members[position].value;
        let home = self.home(value);
        let source = home.and_then(|_| self.phi(value).or_else(|| self.step(value)));
        let member = &mut self.web.members[position];
        (member.home, member.source) = (home, source.unwrap_or(Source::None));
        let inputs = member.inputs();
        let later = value.users().take(if inputs.is_empty() { 0 } else { MAX_USES });
        let later = later.filter(|user| user.is(LLVMPHI));
        inputs.into_iter().map(|input| input.0).chain(later).for_each(|value| self.add(value));
    }

    fn phi(&self, phi: Value<'f>) -> Option<Source<'f>> {
        if !phi.is(LLVMPHI) || phi.operand_count() as usize > MAX_USES || !is_plain(phi) {
            return None;
        }
        let entries = Vec::from_iter(phi.incoming().filter(|entry| self.is_reachable(entry.0)));
        let has_room = |&(from, value): &(Block<'f>, Value<'f>)| {
            let end = from.terminator();
            matches!(end.opcode(), Some(LLVMBr | LLVMSwitch | LLVMInvoke)) && end != value
        };
        entries.iter().all(has_room).then_some(Source::Phi(entries))
    }

    fn leads_to_phi(value: Value<'f>, steps: u32) -> bool {
        let is_chain = |operand: &Value<'f>| operand.ty() == value.ty();
        value.is(LLVMPHI)
            || steps > 0
                && decode(value).is_some_and(|operation| {
                    let mut chains = operation.operands.into_iter().filter(is_chain);
                    chains.any(|operand| Self::leads_to_phi(operand, steps - 1))
                })
    }

    fn step(&mut self, value: Value<'f>) -> Option<Source<'f>> {
        let (operation, conversion) = (decode(value)?, self.web.conversion);
        if conversion_price(self.function, conversion, value, value.block()) == 0
            || !Self::leads_to_phi(value, MAX_STEPS)
            || operation.op.code.is_division()
        {
            return None;
        }
        let is_carried = |operand: Value<'f>| {
            width_of(operand) == Some(conversion.from)
                && !operand.is_int_constant()
                && (conversion.code.is_cast() || Self::leads_to_phi(operand, MAX_STEPS - 1))
        };
        let recipe = self.recipes.find(conversion.step(self.function, &operation, is_carried))?;
        let read = |&operand: &Value<'f>| match is_carried(operand) {
            true => Read::Converted(operand),
            false => Read::Plain(operand),
        };
        let is_fit =
            recipe.insts().count() == 1 && recipe.reads_all(operation.operands.iter().map(read));
        is_fit.then(|| Source::Step(Box::new(recipe)))
    }

    fn find_users(&mut self, position: usize) {
        let Member { value, home, ref source, .. } = self.web.members[position];
        let could_be_carried = !matches!(source, Source::None);
        let mut users = Vec::new();
        for user in home.into_iter().flat_map(|_| value.users()) {
            if users.iter().all(|(known, _)| *known != user) {
                users.push((user, self.serve(value, user, could_be_carried)));
            }
        }
        self.web.members[position].users = users;
    }

    /// The recipe by which a user of one member, and of no other, could read its new form.
    fn serve(&mut self, value: Value<'f>, user: Value<'f>, is_carried: bool) -> Option<Recipe<'f>> {
        let (conversion, operation) = (self.web.conversion, decode(user)?);
        let (code, is_cast) = (operation.op.code, conversion.code.is_cast());
        let others = || operation.operands.iter().copied().filter(|&other| other != value);
        // A truncation is free, so only another cast can gain by an extension.
        if if is_cast { !code.is_cast() } else { !is_carried || code.is_division() }
            || others().chain([user]).any(|other| self.web.positions.contains_key(&other))
            || !self.is_reachable(user.block()?)
        {
            return None;
        }
        let is_restored = !is_cast && self.web.round_trip.is_some();
        let recipe =
            self.recipes.find(conversion.use_of(self.function, value, user, is_restored)?)?;
        // The conversion's own operand is a part of the new form.
        let plain = others().filter(|&other| conversion.other.is_none_or(|own| own.0 != other));
        recipe.reads_all(plain.map(Read::Plain).chain([Read::Converted(value)])).then_some(recipe)
    }
}
