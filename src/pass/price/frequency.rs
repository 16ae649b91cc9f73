//! Prices by how often code runs, and chooses by them what becomes of each member of a web.

use super::profit::cost_model;
use crate::ir::{CostModel, Node, Opcode};
use crate::pass::extract::{Conversion, decode, width_of};
use crate::pass::llvm::{Block, Function, LlvmOpcode::*, Value};
use crate::pass::recipe::Recipe;
use crate::pass::web::{Source, Way, Web};

/// An instruction's bytes count as much as running it this often in each call of its function.
const SIZE_WEIGHT: f64 = 0.25;

/// What an instruction that is put before `place` costs for each unit of its price.
fn weight(function: &Function, place: Value) -> f64 {
    place.block().map_or(0.0, |block| block_weight(function, block))
}

fn block_weight(function: &Function, block: Block) -> f64 {
    match cost_model(function) {
        CostModel::Size => 1.0,
        _ => function.frequency(block) + SIZE_WEIGHT,
    }
}

/// The instructions that one call of a function runs.
pub fn work(function: &Function) -> f64 {
    let of = |block: Block| block_weight(function, block) * block.instructions().count() as f64;
    function.body().blocks().map(of).sum()
}

/// The price of converting `value` in `block`.
///
/// The back end selects instructions block by block. It merges an extension with a load wherever it
/// is, and with arithmetic only in the same block.
pub fn conversion_price(
    function: &Function,
    conversion: Conversion,
    value: Value,
    block: Option<Block>,
) -> u32 {
    let Conversion { code, from, to, other } = conversion;
    if (value.is_int_constant() || value.is_poison())
        && other.is_none_or(|(other, _)| other.is_int_constant())
    {
        return 0;
    }
    let cast = |code, of_load| function.cast_cost(code, from.bits(), to.bits(), of_load);
    let opcode = match code {
        Opcode::ZExt => LLVMZExt,
        Opcode::SExt => LLVMSExt,
        Opcode::Trunc => return cast(LLVMTrunc, false),
        _ => return CostModel::Speed.price(code),
    };
    if value.is(LLVMLoad) {
        return cast(opcode, true);
    }
    let clears_sign = |mask: Value| mask.constant_bits().is_some_and(|bits| bits < from.sign_bit());
    match decode(value).filter(|_| value.block() == block).map(|operation| operation.op.code) {
        Some(Opcode::ZExt) => 0,
        Some(Opcode::SExt) if code == Opcode::SExt => 0,
        Some(Opcode::And) if clears_sign(value.operand(1)) => 0,
        Some(Opcode::LShr) if value.operand(1).is_int_constant() => cast(LLVMZExt, false),
        Some(Opcode::Trunc | Opcode::Freeze) | None => cast(opcode, false).max(1),
        Some(_) => cast(opcode, false),
    }
}

/// The price of an operation of the program.
pub fn inst_price(function: &Function, inst: Value) -> u32 {
    let (Some(operation), Some(width)) = (decode(inst), width_of(inst)) else { return 0 };
    match Conversion::of(&operation, width, 0).filter(|conversion| conversion.code.is_cast()) {
        Some(cast) => conversion_price(function, cast, operation.operands[0], inst.block()),
        None => CostModel::Speed.price(operation.op.code),
    }
}

/// The price of those instructions of a recipe that its fragment offered, or of the others.
fn recipe_price(function: &Function, recipe: &Recipe, offered: bool) -> u32 {
    let price = |node: &Node| match node.op().map(|op| op.code) {
        Some(Opcode::Trunc) => {
            let from = recipe.node(node.operands()[0]).width;
            function.cast_cost(LLVMTrunc, from.bits(), node.width.bits(), false)
        }
        code => code.map_or(0, |code| CostModel::Speed.price(code)),
    };
    recipe.insts().filter(|made| made.1 == offered).map(|made| price(made.0)).sum()
}

/// What a call saves if `recipe` stands in for the `old` instructions, of which the first is its root.
pub fn hoisting_gain(function: &Function, recipe: &Recipe, old: [Value; 2], ahead: Value) -> f64 {
    let cost = |price: u32, place| f64::from(price) * weight(function, place);
    let phis = old[1].users().filter(|&user| user != old[0]);
    old.map(|inst| cost(inst_price(function, inst), inst)).iter().sum::<f64>()
        - phis.map(|phi| cost(inst_price(function, old[1]), phi)).sum::<f64>()
        - cost(recipe_price(function, recipe, false), old[0])
        - cost(recipe_price(function, recipe, true), ahead)
}

/// What one member adds to a function's cost.
#[derive(Default)]
struct Terms {
    /// If it is carried, or converted at its home, before its users are counted.
    carried: Option<f64>,
    converted: Option<f64>,
    /// By the users that have recipes.
    served: f64,
    /// If it is carried, by each other user; a member that is carried too pays nothing.
    restored: Vec<(Option<usize>, f64)>,
    /// If it is kept, for each member that takes it and is carried.
    taken: Vec<(usize, f64)>,
}

impl Terms {
    fn best(&self, is_carried: &[bool], own: usize) -> (Way, f64) {
        if let Some(cost) = self.carried.filter(|_| is_carried[own]) {
            let pays = |user: &&(Option<usize>, f64)| !user.0.is_some_and(|user| is_carried[user]);
            let restored: f64 = self.restored.iter().filter(pays).map(|user| user.1).sum();
            return (Way::Carried, cost + self.served + restored);
        }
        let kept: f64 = self.taken.iter().filter(|by| is_carried[by.0]).map(|by| by.1).sum();
        match self.converted.map(|cost| cost + self.served) {
            Some(cost)
                if cost < kept || cost == kept && self.taken.iter().any(|by| is_carried[by.0]) =>
            {
                (Way::Converted, cost)
            }
            _ => (Way::Kept, kept),
        }
    }
}

fn terms<'f>(function: &Function, web: &Web<'f>) -> Vec<Terms> {
    /// More than any gain, for a user that cannot have the old form.
    const FORBIDDEN: f64 = 1e30;
    let cost = |price: u32, place: Value| f64::from(price) * weight(function, place);
    let convert = |value: Value, place: Value| {
        cost(conversion_price(function, web.conversion, value, place.block()), place)
    };
    let change = |old: Value, new: &Recipe| {
        cost(recipe_price(function, new, false), old) - cost(inst_price(function, old), old)
    };
    let mut all = Vec::from_iter(web.members.iter().map(|_| Terms::default()));
    for (position, member) in web.members.iter().enumerate() {
        for (value, place) in member.inputs() {
            let cost = convert(value, place);
            all[web.positions[&value]].taken.push((position, cost));
        }
        let (Some(home), terms) = (member.home, &mut all[position]) else { continue };
        terms.converted = Some(convert(member.value, home));
        terms.carried = match &member.source {
            Source::Phi(_) => Some(0.0),
            Source::Step(recipe) => Some(change(member.value, recipe)),
            Source::None => None,
        };
        for &(user, ref recipe) in &member.users {
            if let Some(recipe) = recipe {
                terms.served += change(user, recipe);
                continue;
            }
            let place = if user.is(LLVMPHI) { home } else { user };
            let back =
                |inverse| cost(conversion_price(function, inverse, member.value, None), place);
            let position = web.positions.get(&user).copied();
            let position = position.filter(|&user| !web.members[user].reads_plain(member.value));
            terms.restored.push((position, web.inverse().map_or(FORBIDDEN, back)));
        }
    }
    all
}

/// The way of each member, and what a call saves by them, if anything.
///
/// It starts with all carried that can be, and gives up each that does not pay, until none is left.
pub fn plan<'f>(function: &Function, web: &Web<'f>) -> Option<(Vec<Way>, f64)> {
    let terms = terms(function, web);
    let total = |is_carried: &[bool]| -> f64 {
        terms.iter().enumerate().map(|(own, terms)| terms.best(is_carried, own).1).sum()
    };
    let mut is_carried = Vec::from_iter(terms.iter().map(|terms| terms.carried.is_some()));
    let mut least = total(&is_carried);
    let mut is_settled = false;
    while !std::mem::replace(&mut is_settled, true) {
        for position in (0..terms.len()).rev() {
            if std::mem::take(&mut is_carried[position]) {
                let without = total(&is_carried);
                if without <= least {
                    (least, is_settled) = (without, false);
                } else {
                    is_carried[position] = true;
                }
            }
        }
    }
    let none = vec![false; terms.len()];
    if total(&none) <= least {
        (least, is_carried) = (total(&none), none);
    }
    let ways = terms.iter().enumerate().map(|(own, terms)| terms.best(&is_carried, own).0);
    (least < 0.0).then(|| (ways.collect(), -least))
}
