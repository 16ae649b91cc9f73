//! Applies a rewrite of a loop, and erases what that leaves unused.

use rustc_hash::FxHashMap;

use super::erase_if_dead;
use crate::pass::extract::{Read, has_room_after_phis};
use crate::pass::llvm::{Builder, Function, LlvmOpcode::*, Value};
use crate::pass::motion::{Change, Motion};
use crate::pass::web::{Member, Source, Way, Web};

struct Carrier<'a, 'f> {
    web: &'a Web<'f>,
    ways: &'a [Way],
    /// The new form of each value: everywhere, or before one instruction.
    made: FxHashMap<(Value<'f>, Option<Value<'f>>), Value<'f>>,
}

fn builder(place: Value) -> Builder {
    Builder::at(place).expect("a web has only places with room")
}

pub fn move_work<'f>(function: &'f Function, Motion { seed, change, .. }: &Motion<'f>) {
    match change {
        Change::Carry(web, ways) => carry(function, web, ways),
        Change::Hoist(recipe, ahead) => {
            seed.replace_all_uses(recipe.build([*ahead, *seed], Read::value));
            erase_if_dead(function, *seed, |_| true);
        }
    }
}

fn carry<'f>(function: &'f Function, web: &Web<'f>, ways: &[Way]) {
    let mut carrier = Carrier { web, ways, made: FxHashMap::default() };
    let members = || web.members.iter().zip(ways).filter(|(_, way)| **way != Way::Kept);
    // All that is new is made first, while the places that the web names are still there.
    for (member, _) in members() {
        carrier.new_form(member.value, member.value);
    }
    for (member, _) in members().filter(|(_, way)| **way == Way::Carried) {
        carrier.fill_phi(member);
    }
    let mut replaced = Vec::new();
    for (member, _) in members() {
        for (user, recipe) in &member.users {
            let Some(recipe) = recipe else { continue };
            user.replace_all_uses(recipe.build([*user; 2], |read| carrier.read(read, *user)));
            replaced.push(*user);
        }
    }
    let carried =
        || members().filter(|(_, way)| **way == Way::Carried).map(|(member, _)| member.value);
    let restored = Vec::from_iter(carried().filter_map(|old| carrier.restore(old)));
    replaced.extend(carried());
    let operands = Vec::from_iter(replaced.iter().flat_map(|inst| inst.operands()));
    replaced.into_iter().for_each(|inst| function.erase(inst));
    for value in restored.into_iter().chain(operands) {
        erase_if_dead(function, value, |_| true);
    }
}

impl<'f> Carrier<'_, 'f> {
    fn read(&mut self, read: Read<'f>, place: Value<'f>) -> Value<'f> {
        match read {
            Read::Plain(value) => value,
            Read::Converted(value) => self.new_form(value, place),
        }
    }

    /// The new form of a member, for an instruction that is `place` or comes just before it.
    fn new_form(&mut self, value: Value<'f>, place: Value<'f>) -> Value<'f> {
        let (web, position) = (self.web, self.web.positions[&value]);
        let (member, way) = (&web.members[position], self.ways[position]);
        let key = (value, (way == Way::Kept).then_some(place));
        if let Some(&new) = self.made.get(&key) {
            return new;
        }
        let new = match (way, &member.source) {
            (Way::Carried, Source::Step(recipe)) => {
                recipe.build([value; 2], |read| self.read(read, value))
            }
            (Way::Carried, _) => Builder::phi_beside(value, web.conversion.to.bits()),
            (Way::Converted, _) => web.conversion.emit(&builder(after(value, member)), value),
            (Way::Kept, _) => web.conversion.emit(&builder(place), value),
        };
        self.made.insert(key, new);
        new
    }

    fn fill_phi(&mut self, member: &Member<'f>) {
        let Source::Phi(reachable) = &member.source else { return };
        let phi = self.made[&(member.value, None)];
        for (from, value) in member.value.incoming() {
            let new = match reachable.contains(&(from, value)) {
                true => self.new_form(value, from.terminator()),
                false => phi.ty().poison(),
            };
            phi.add_incoming(from, new);
        }
    }

    /// Lets the other users of a carried member convert it back, each for itself, so that only one
    /// form is alive between blocks. Gives the value that phis and debuggers now see.
    fn restore(&self, old: Value<'f>) -> Option<Value<'f>> {
        let (new, Some(inverse)) = (self.made[&(old, None)], self.web.inverse()) else {
            // Its remaining users are about to be erased.
            old.replace_all_uses(old.ty().poison());
            return None;
        };
        let is_apart =
            |user: &Value<'f>| !user.is(LLVMPHI) && user.block().is_some_and(has_room_after_phis);
        for user in Vec::from_iter(old.users().filter(is_apart)) {
            let mut back = None;
            for (index, _) in (0..).zip(user.operands()).filter(|operand| operand.1 == old) {
                let back = *back.get_or_insert_with(|| inverse.emit(&builder(user), new));
                user.set_operand(index, back);
            }
        }
        let back = inverse.emit(&builder(old), new);
        old.replace_all_uses(back);
        Some(back)
    }
}

/// The instruction that now follows a member, which may be newer than its home.
fn after<'f>(value: Value<'f>, member: &Member<'f>) -> Value<'f> {
    let home = member.home.expect("a member that is converted has a home");
    match home.block() {
        _ if value.is(LLVMPHI) => Some(value),
        Some(entry) if value.is_argument() => entry.instructions().next(),
        _ => value.next(),
    }
    .unwrap_or(home)
}
