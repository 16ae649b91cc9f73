//! One walk over a function's loops, for the rewrites that move work to where it runs less often:
//! computing before a loop what saves work in it, and carrying a variable in another form.

use std::cell::LazyCell;
use std::iter::successors;

use rustc_hash::FxHashSet;

use super::extract::{
    Conversion, Coverage, Read, conversion_at, hoistable, hoisting, is_invariant,
};
use super::guard::{Timing, may_split_a_move, may_split_a_new_move};
use super::llvm::{Block, Function, LlvmOpcode::*, Value};
use super::motion::{Change, Motion};
use super::price::{self, inst_price};
use super::rewrite;
use super::search::{Recipes, Searches, gather};
use super::sweep::Scope;
use super::web::{Source, Way};

/// What a rewrite must save: in instructions for each call, and as a share of all that the call runs.
const MIN_GAIN: f64 = 0.3;
const MIN_SHARE: f64 = 0.0001;

/// Offers `choose` each rewrite that pays, with the share of the function's work that it saves, and
/// applies those that it chooses. Returns whether there was one.
pub fn walk<'f>(
    function: &'f Function,
    scope: Scope,
    searches: &mut Searches,
    mut choose: impl FnMut(&Motion, f64) -> bool,
) -> bool {
    let in_loops = function.loop_blocks();
    // Outside loops an extension is only moved for the back end, which does not follow `-passes=simmer`.
    let blocks = match scope.coverage {
        Coverage::Everything => in_loops.clone(),
        _ => function.body().reverse_postorder(),
    };
    let insts = |blocks: Vec<Block<'f>>| blocks.into_iter().flat_map(Block::instructions);
    let roots = Vec::from_iter(insts(in_loops).filter(|&inst| hoistable(function, inst).is_some()));
    let seeds =
        Vec::from_iter(insts(blocks).filter(|&inst| conversion_at(function, inst).is_some()));
    let recipes = Recipes::new(scope.settings, scope.timing, searches);
    let mut walk = Walk { function, timing: scope.timing, recipes, seen: FxHashSet::default() };
    let (work, mut changed) = (LazyCell::new(|| price::work(function)), false);
    // A comparison that gives up its extension leaves one less to carry.
    for (insts, find) in [roots, seeds].into_iter().zip([Walk::hoist, Walk::carry]) {
        for &seed in insts.iter().filter(|inst| !inst.is_erased()) {
            let Some(mut motion) = find(&mut walk, seed).filter(|motion| motion.gain >= MIN_GAIN)
            else {
                continue;
            };
            motion.needs_trial |= scope.timing.needs_trials();
            let share = motion.gain / *work;
            if share >= MIN_SHARE && choose(&motion, share) {
                rewrite::move_work(function, &motion);
                changed = true;
            }
        }
    }
    changed
}

struct Walk<'a, 'f> {
    function: &'f Function<'f>,
    timing: Timing,
    recipes: Recipes<'a>,
    /// The values whose webs have been weighed.
    seen: FxHashSet<(Conversion<'f>, Value<'f>)>,
}

impl<'f> Walk<'_, 'f> {
    fn hoist(&mut self, root: Value<'f>) -> Option<Motion<'f>> {
        let function = self.function;
        let [inner, bound] = hoistable(function, root)?;
        let before = |inst: &Value<'f>| {
            Some(function.dominators().parent(function.loop_header(inst.block()?)?)?.terminator())
        };
        // It goes before the outermost loop in which nothing that it reads changes.
        let fixed = inner.operands().filter(|&value| is_invariant(function, value, root));
        let fixed = Vec::from_iter(fixed.chain([bound]));
        let leaves =
            |inst: &Value<'f>| fixed.iter().all(|&value| is_invariant(function, value, *inst));
        let ahead =
            successors(before(&root), |inst| before(inst).filter(|_| leaves(inst))).last()?;
        if inst_price(function, inner) == 0
            || !matches!(ahead.opcode(), Some(LLVMBr | LLVMSwitch | LLVMInvoke))
        {
            return None;
        }
        let is_fixed = |value| is_invariant(function, value, root);
        let recipe = self.recipes.find(hoisting(function, [root, inner, bound], is_fixed)?)?;
        let kept = inner.operands().chain([bound]).map(Read::Plain);
        if !recipe.reads_all(kept) {
            return None;
        }
        // A clamp is a conditional move, or on some targets a branch.
        let has_move = !recipe.opcodes().all(|(code, _)| self.timing.is_steady(code));
        if has_move && self.timing.needs_trials() {
            return None;
        }
        let needs_trial = has_move && may_split_a_new_move(function, bound, ahead);
        Some(Motion {
            seed: root,
            gain: price::hoisting_gain(function, &recipe, [root, inner], ahead),
            needs_trial: needs_trial || may_split_a_move(function, &[root, inner, ahead], &[]),
            change: Change::Hoist(recipe, ahead),
        })
    }

    fn carry(&mut self, seed: Value<'f>) -> Option<Motion<'f>> {
        let (conversion, source) = conversion_at(self.function, seed)?;
        if !self.timing.is_steady(conversion.code)
            || !conversion.code.is_cast() && self.function.loop_header(source.block()?).is_none()
            || inst_price(self.function, seed) == 0
            || !self.seen.insert((conversion, source))
        {
            return None;
        }
        let web = gather(self.function, &mut self.recipes, conversion, source);
        let explored = web.members.iter().filter(|member| !matches!(member.source, Source::None));
        self.seen.extend(explored.map(|member| (conversion, member.value)));
        let (ways, gain) = price::plan(self.function, &web)?;
        let changed = web.members.iter().zip(&ways).filter(|(_, way)| **way != Way::Kept);
        let places = changed.flat_map(|(member, _)| {
            let users = member.users.iter().map(|user| user.0);
            users.chain(member.inputs().into_iter().map(|input| input.1)).chain([member.value])
        });
        let needs_trial = may_split_a_move(self.function, &Vec::from_iter(places), &[]);
        Some(Motion { seed, gain, needs_trial, change: Change::Carry(web, ways) })
    }
}
