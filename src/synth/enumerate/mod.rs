//! Enumeration: constants and existing values, then one new instruction, then two, and so on.
//!
//! Sketches grow from the root down. Each hole learns from forced bits what it has to be, and is
//! filled from a bank that was built bottom-up, with one term for each behaviour. Constants stay
//! symbolic until the end, so that one refutation removes a whole family.

pub(super) mod bank;
mod expand;
mod grammar;
mod prune;
mod sketch;
mod solve;

use std::mem::replace;

use rustc_hash::FxHashMap;

use super::constants::{Patience, solve_for_constants};
use super::inputs::Probe;
use super::options::Technique;
use super::verifier::Verifier;
use super::{edit, sums};
use crate::ir::{CostModel, Kind, Opcode, Rhs, Width};
use crate::semantics::{Mask, Row, Word};
use bank::{Bank, Leaf, can_tell_apart};
use grammar::Grammar;
use prune::Pruning;
use sketch::{MAX_INSTS, Sketch};
use solve::{Ending, FEW_STEPS, FIRST_STEPS, SECOND_STEPS};

/// Sketches that are put aside for a second try. Beyond this many they stay undecided.
const MAX_DEFERRED: usize = 4096;

/// The solver gets a sketch only while no more than this many are still undecided: with more it
/// could not finish them all, and it rarely finds what the cheaper methods have missed.
const MAX_SOLVER_SKETCHES: usize = 12;

/// Of the sketches put aside with the same two outer operations, one in this many gets its second
/// try at once. That shows early when a search cannot be complete, and which sketches are to blame.
const SAMPLING: u32 = 16;

/// A search that has spent a tenth of a second, and has this many put aside, will hardly be complete.
const LONG_SEARCH: u64 = 500_000;
const MANY_DEFERRED: usize = 48;

/// What the quick search spends on two instructions: about 0.1 ms, and this share of its work on proofs.
const QUICK_TICKS: u64 = 5_000;
const QUICK_PROOF_SHARE: u64 = 4;
const QUICK_LEAVES: usize = 8;
/// What it spends on longer right sides that are much like the left.
const EDIT_TICKS: u64 = 2_000;

struct Enumerator<'j, 'a, W: Word> {
    verifier: &'j mut Verifier<'a, W>,
    probe: Probe<'a, W>,
    pruning: Pruning,
    /// The pairs of the probe that a right side must tell apart; none if that pruning is off.
    required: Mask,
    /// The demanded bits that the root has both ways in the probe.
    bivalent: W,
    leaves: Vec<Leaf>,
    grammar: Grammar,
    bank: Bank<W>,
    sketch: Sketch,
    pass: Pass,
    /// Sketches whose constants were neither found nor refuted at first, with their costs.
    deferred: Vec<(u32, Sketch)>,
    /// How many of those have each root with each operation below it.
    deferred_alike: FxHashMap<(Opcode, Opcode), u32>,
    /// The outer operations of each that has outlasted its second try already.
    stubborn: Vec<(Opcode, Opcode)>,
    /// A row for each operand and result of a sketch.
    scratch: Vec<Row<W>>,
}

/// One sweep over the sketches of a size.
#[derive(Clone, Copy, Default)]
struct Pass {
    insts: usize,
    /// The least and the most that the new instructions may cost.
    prices: (u32, u32),
    /// The root is a cast that `max_insts` does not count.
    root_is_cast: bool,
    /// What is not decided at the first try is dropped.
    is_quick: bool,
}

/// Whether the spec has room for no new instruction, and a few inputs refute all else.
pub fn is_hopeless<W: Word>(verifier: &mut Verifier<'_, W>) -> bool {
    let options = verifier.options;
    let is_allowed = options.max_insts > 0 || options.cost_model == CostModel::Souper;
    if is_allowed && !options.only_constants && verifier.bound > 1
        || !options.uses(Technique::Tests)
    {
        return false;
    }
    let leaves = if options.only_constants { Vec::new() } else { bank::leaves(verifier) };
    let fits = |leaf: &&Leaf| leaf.width == verifier.spec.width() && leaf.kept < verifier.bound;
    verifier.inputs.refute_all(leaves.iter().filter(fits).map(|leaf| leaf.id).collect())
}

pub fn search<W: Word>(verifier: &mut Verifier<'_, W>) {
    try_constant(verifier);
    let options = verifier.options;
    if options.only_constants
        || verifier.bound == 0
        || !options.ignore_cost && verifier.costs.left() == 0
    {
        return;
    }
    let mut leaves = bank::leaves(verifier);
    try_existing_values(verifier, &leaves);
    let has_free_cast = options.cost_model == CostModel::Souper;
    let most = (options.max_insts + usize::from(has_free_cast))
        .min(verifier.bound.saturating_sub(1) as usize);
    leaves.retain(|leaf| leaf.kept + 1 < verifier.bound);
    if most == 0 || leaves.is_empty() {
        return;
    }
    let mut enumerator = Enumerator::new(verifier, leaves);
    for insts in 1..=most {
        if let (2, Some(work)) = (insts, options.quick_work) {
            enumerator.search_quickly(work / QUICK_PROOF_SHARE);
            enumerator.verifier.hurry(EDIT_TICKS, work / QUICK_PROOF_SHARE);
            sums::search(enumerator.verifier);
            edit::search(enumerator.verifier, &enumerator.probe.sample);
        }
        let verifier = &mut enumerator.verifier;
        if insts as u32 >= verifier.bound
            || insts > 1 && !verifier.start_stage(insts)
            || verifier.is_spent()
        {
            return;
        }
        if insts > MAX_INSTS {
            return enumerator.verifier.leave_undecided(insts as u32);
        }
        enumerator.search_size(insts, insts > options.max_insts);
    }
}

/// A constant result can only be the one that any input gives.
fn try_constant<W: Word>(verifier: &mut Verifier<'_, W>) {
    let (spec, population) = (verifier.spec, verifier.inputs.population());
    let row = population.batch.row(spec.root);
    let demanded = W::of_bits(&spec.demanded);
    let is_steady = row.lanes_where(|_, bits| (bits ^ row.bits[0]) & demanded != W::ZERO) == 0;
    if is_steady || !verifier.options.uses(Technique::Tests) {
        verifier.submit(&Rhs::constant(spec, (row.bits[0] & demanded).to_bits()));
    }
}

fn try_existing_values<W: Word>(verifier: &mut Verifier<'_, W>, leaves: &[Leaf]) {
    for leaf in leaves.iter().filter(|leaf| leaf.width == verifier.spec.width()) {
        let population = verifier.inputs.population();
        let survives = population.failures(verifier.program, population.batch.row(leaf.id), 0) == 0;
        if leaf.kept < verifier.bound
            && (survives || !verifier.options.uses(Technique::Tests))
            && !verifier.is_spent()
        {
            verifier.submit(&Rhs::existing(leaf.id));
        }
    }
}

impl<'j, 'a, W: Word> Enumerator<'j, 'a, W> {
    fn new(verifier: &'j mut Verifier<'a, W>, leaves: Vec<Leaf>) -> Self {
        let inner = verifier.spec.dag.nodes().iter().filter(|node| node.op().is_some());
        let widths =
            leaves.iter().map(|leaf| leaf.width).chain([verifier.spec.width(), Width::BOOL]);
        let widths = widths.chain(inner.map(|node| node.width));
        let grammar = Grammar::new(widths, verifier.options.cost_model, verifier.bound);
        let mut enumerator = Enumerator {
            probe: verifier.inputs.probe(),
            pruning: Pruning::new(verifier.options),
            required: 0,
            bivalent: W::ZERO,
            leaves,
            grammar,
            bank: Bank::default(),
            sketch: Sketch::default(),
            pass: Pass::default(),
            deferred: Vec::new(),
            deferred_alike: FxHashMap::default(),
            stubborn: Vec::new(),
            scratch: Vec::new(),
            verifier,
        };
        enumerator.read_probe();
        enumerator
    }

    fn read_probe(&mut self) {
        let (spec, batch) = (self.verifier.spec, &self.probe.sample.batch);
        self.required = if self.pruning.required { self.probe.required } else { 0 };
        self.bivalent = bank::varying_bits(batch.row(spec.root)) & W::of_bits(&spec.demanded);
        for leaf in &mut self.leaves {
            leaf.support = Probe::support(batch.row(leaf.id), W::MAX);
        }
    }

    /// Tries two cheap instructions on a few values that change with the root. Most right
    /// sides of two instructions in real code are such, and few candidates are.
    fn search_quickly(&mut self, work: u64) {
        let spec = self.verifier.spec;
        let is_near = |leaf: &&Leaf| {
            leaf.support & self.probe.required != 0 && leaf.kept + 2 < self.verifier.bound
        };
        let near: Vec<Leaf> =
            self.leaves.iter().filter(is_near).take(QUICK_LEAVES).copied().collect();
        // Two such instructions read three values at the most.
        if !can_tell_apart(self.required, &near, 3) {
            return;
        }
        let widths = near.iter().map(|leaf| leaf.width).chain([spec.width()]);
        let grammar = Grammar::new(widths, self.verifier.options.cost_model, 3);
        let all = (replace(&mut self.leaves, near), replace(&mut self.grammar, grammar));
        self.verifier.hurry(QUICK_TICKS, work);
        for price in [2, 3] {
            if price < self.verifier.bound && !self.verifier.is_spent() {
                self.pass =
                    Pass { insts: 2, prices: (price, price), root_is_cast: false, is_quick: true };
                self.expand_root();
            }
        }
        (self.leaves, self.grammar) = all;
    }

    fn search_size(&mut self, insts: usize, root_is_cast: bool) {
        if insts > 1 && self.verifier.inputs.counterexamples > 0 {
            self.probe = self.verifier.inputs.probe();
            self.read_probe();
        }
        // Cheap instructions go first: a find among them lowers the bound for all the rest.
        let least = insts as u32;
        let (whole, tiers) =
            ([(least, u32::MAX)], [(least, least), (least + 1, least + 2), (least + 3, u32::MAX)]);
        for &prices in if insts == 1 { &whole[..] } else { &tiers } {
            if prices.0 < self.verifier.bound {
                self.pass = Pass { insts, prices, root_is_cast, is_quick: false };
                self.expand_root();
            }
        }
        self.retry_deferred();
    }

    /// Whether more sketches will stay undecided than the solver takes, or are likely to.
    fn is_incomplete(&self) -> bool {
        self.stubborn.len() > MAX_SOLVER_SKETCHES
            || self.deferred.len() >= MANY_DEFERRED && self.verifier.work() >= LONG_SEARCH
    }

    /// Whether sketches that go on from this one with `code` are better left undecided.
    fn is_futile(&self, code: Opcode) -> bool {
        let [root] = &self.sketch.insts[..] else { return false };
        self.is_incomplete() && self.stubborn.contains(&(root.code, code))
    }

    fn defer(&mut self, cost: u32, sketch: &Sketch) {
        if let [root, inner, ..] = &sketch.insts[..] {
            let alike = self.deferred_alike.entry((root.code, inner.code)).or_default();
            *alike += 1;
            if alike.is_multiple_of(SAMPLING) {
                let gets_second_try = self.verifier.options.is_patient && !self.is_incomplete();
                if gets_second_try && self.solve(sketch, SECOND_STEPS) != Ending::GaveUp {
                    return;
                }
                self.stubborn.push((root.code, inner.code));
            }
        }
        if self.deferred.len() < MAX_DEFERRED {
            self.deferred.push((cost, sketch.clone()));
        } else {
            self.verifier.leave_undecided(cost);
        }
    }

    /// Gives the sketches that were put aside a longer search, and then the solver.
    fn retry_deferred(&mut self) {
        let mut deferred = std::mem::take(&mut self.deferred);
        deferred.sort_by_key(|(cost, _)| *cost);
        self.deferred_alike.clear();
        self.stubborn.clear();
        let mut failures = 0;
        let most_failures =
            if self.verifier.options.is_patient { MAX_SOLVER_SKETCHES + 1 } else { 0 };
        deferred.retain(|(cost, sketch)| {
            let is_open = *cost < self.verifier.bound
                && (failures >= most_failures
                    || self.solve(sketch, SECOND_STEPS) == Ending::GaveUp);
            failures += usize::from(is_open);
            is_open
        });
        deferred.retain(|(cost, _)| *cost < self.verifier.bound);
        let is_hopeless = !self.verifier.options.is_patient || deferred.len() > MAX_SOLVER_SKETCHES;
        for (cost, sketch) in deferred {
            if is_hopeless {
                self.verifier.leave_undecided(cost);
            } else if cost < self.verifier.bound {
                self.ask_solver(&sketch);
            }
        }
    }

    fn ask_solver(&mut self, sketch: &Sketch) {
        let rhs = sketch.to_rhs(self.verifier.spec, &self.leaves, |_| Kind::ReservedConst);
        solve_for_constants(self.verifier, &rhs, Patience::Brief);
    }

    /// Whether trying every value of the constants is quicker than one call of the solver.
    fn has_few_constants(&self, sketch: &Sketch) -> bool {
        let bits: u32 = sketch.constants().map(|slot| sketch.width(slot).bits()).sum();
        self.verifier.options.uses(Technique::Tests) && bits < SECOND_STEPS.ilog2()
    }

    /// Decides a complete sketch on leaves alone, which has survived the probe.
    fn decide(&mut self, sketch: &Sketch) {
        let price: u32 =
            sketch.insts.iter().map(|inst| self.verifier.options.cost_model.price(inst.code)).sum();
        let cost =
            price + self.verifier.costs.keeping(sketch.leaves().map(|leaf| self.leaves[leaf].id));
        self.verifier.spend(10);
        if cost >= self.verifier.bound || self.verifier.is_spent() {
            return;
        }
        let steps = if self.is_incomplete() { FEW_STEPS } else { FIRST_STEPS };
        if sketch.constants().next().is_none() {
            self.verifier.submit(&sketch.to_rhs(self.verifier.spec, &self.leaves, |_| Kind::Hole));
        } else if !self.pruning.can_solve() && !self.has_few_constants(sketch) {
            self.ask_solver(sketch);
        } else if self.pass.is_quick {
            self.solve(sketch, FEW_STEPS);
        } else if self.solve(sketch, steps) == Ending::GaveUp {
            self.defer(cost, sketch);
        }
    }
}
