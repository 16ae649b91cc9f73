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

use super::constants::{Patience, solve_for_constants};
use super::inputs::Probe;
use super::judge::Judge;
use super::options::Technique;
use crate::ir::{CostModel, Kind, Rhs};
use crate::semantics::{Mask, Row, Word};
use bank::{Bank, Leaf};
use grammar::Grammar;
use prune::Pruning;
use sketch::{MAX_INSTS, Sketch};
use solve::{Ending, FIRST_STEPS, SECOND_STEPS};

/// Sketches that are put aside for a second try. Beyond this many they stay undecided.
const MAX_DEFERRED: usize = 4096;

/// The solver gets a sketch only while no more than this many are still undecided: with more it
/// could not finish them all, and it rarely finds what the cheaper methods have missed.
const MAX_SOLVER_SKETCHES: usize = 12;

/// Once this many sketches have outlasted their second try, the dearer ones do not get theirs.
const MAX_SECOND_FAILURES: usize = 48;

struct Enumerator<'j, 'a, W: Word> {
    judge: &'j mut Judge<'a, W>,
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
}

pub fn search<W: Word>(judge: &mut Judge<'_, W>) {
    try_constant(judge);
    let options = judge.options;
    if options.only_constants || judge.bound == 0 || !options.ignore_cost && judge.costs.left() == 0
    {
        return;
    }
    let mut leaves = bank::leaves(judge);
    try_existing_values(judge, &leaves);
    let has_free_cast = options.cost_model == CostModel::Souper;
    let most = (options.max_insts + usize::from(has_free_cast))
        .min(judge.bound.saturating_sub(1) as usize);
    leaves.retain(|leaf| leaf.kept + 1 < judge.bound);
    if most == 0 || leaves.is_empty() {
        return;
    }
    let mut enumerator = Enumerator::new(judge, leaves);
    for insts in 1..=most {
        if insts as u32 >= enumerator.judge.bound || enumerator.judge.is_spent() {
            return;
        }
        if insts > MAX_INSTS {
            return enumerator.judge.leave_undecided(insts as u32);
        }
        enumerator.search_size(insts, insts > options.max_insts);
    }
}

/// A constant result can only be the one that any input gives.
fn try_constant<W: Word>(judge: &mut Judge<'_, W>) {
    let (spec, population) = (judge.spec, judge.inputs.population());
    let row = population.batch.row(spec.root);
    let demanded = W::of_bits(&spec.demanded);
    let is_steady = row.lanes_where(|_, bits| (bits ^ row.bits[0]) & demanded != W::ZERO) == 0;
    if is_steady || !judge.options.uses(Technique::Tests) {
        judge.submit(&Rhs::constant(spec, (row.bits[0] & demanded).to_bits()));
    }
}

fn try_existing_values<W: Word>(judge: &mut Judge<'_, W>, leaves: &[Leaf]) {
    for leaf in leaves.iter().filter(|leaf| leaf.width == judge.spec.width()) {
        let population = judge.inputs.population();
        let survives = population.failures(judge.program, population.batch.row(leaf.id), 0) == 0;
        if leaf.kept < judge.bound
            && (survives || !judge.options.uses(Technique::Tests))
            && !judge.is_spent()
        {
            judge.submit(&Rhs::existing(leaf.id));
        }
    }
}

impl<'j, 'a, W: Word> Enumerator<'j, 'a, W> {
    fn new(judge: &'j mut Judge<'a, W>, leaves: Vec<Leaf>) -> Self {
        let grammar = Grammar::new(judge.spec, &leaves, judge.options.cost_model);
        let mut enumerator = Enumerator {
            probe: judge.inputs.probe(),
            pruning: Pruning::new(judge.options),
            required: 0,
            bivalent: W::ZERO,
            leaves,
            grammar,
            bank: Bank::default(),
            sketch: Sketch::default(),
            pass: Pass::default(),
            deferred: Vec::new(),
            scratch: Vec::new(),
            judge,
        };
        enumerator.read_probe();
        enumerator
    }

    fn read_probe(&mut self) {
        let (spec, batch) = (self.judge.spec, &self.probe.sample.batch);
        self.required = if self.pruning.required { self.probe.required } else { 0 };
        self.bivalent = bank::varying_bits(batch.row(spec.root)) & W::of_bits(&spec.demanded);
        for leaf in &mut self.leaves {
            leaf.support = Probe::support(batch.row(leaf.id), W::MAX);
        }
        self.bank = Bank::default();
    }

    fn search_size(&mut self, insts: usize, root_is_cast: bool) {
        if insts > 1 && self.judge.inputs.counterexamples > 0 {
            self.probe = self.judge.inputs.probe();
            self.read_probe();
        }
        // Cheap instructions go first: a find among them lowers the bound for all the rest.
        let least = insts as u32;
        let (whole, tiers) =
            ([(least, u32::MAX)], [(least, least), (least + 1, least + 2), (least + 3, u32::MAX)]);
        for &prices in if insts == 1 { &whole[..] } else { &tiers } {
            if prices.0 < self.judge.bound {
                self.pass = Pass { insts, prices, root_is_cast };
                self.expand_root();
            }
        }
        self.retry_deferred();
    }

    fn defer(&mut self, cost: u32, sketch: &Sketch) {
        if self.deferred.len() < MAX_DEFERRED {
            self.deferred.push((cost, sketch.clone()));
        } else {
            self.judge.leave_undecided(cost);
        }
    }

    /// Gives the sketches that were put aside a longer search, and then the solver.
    fn retry_deferred(&mut self) {
        let mut deferred = std::mem::take(&mut self.deferred);
        deferred.sort_by_key(|(cost, _)| *cost);
        let mut failures = 0;
        let most_failures = if self.judge.options.is_patient { MAX_SECOND_FAILURES } else { 0 };
        deferred.retain(|(cost, sketch)| {
            let is_open = *cost < self.judge.bound
                && (failures >= most_failures
                    || self.solve(sketch, SECOND_STEPS) == Ending::GaveUp);
            failures += usize::from(is_open);
            is_open
        });
        deferred.retain(|(cost, _)| *cost < self.judge.bound);
        let is_hopeless = !self.judge.options.is_patient || deferred.len() > MAX_SOLVER_SKETCHES;
        for (cost, sketch) in deferred {
            if is_hopeless {
                self.judge.leave_undecided(cost);
            } else if cost < self.judge.bound {
                self.ask_solver(&sketch);
            }
        }
    }

    fn ask_solver(&mut self, sketch: &Sketch) {
        let rhs = sketch.to_rhs(self.judge.spec, &self.leaves, |_| Kind::ReservedConst);
        solve_for_constants(self.judge, &rhs, Patience::Brief);
    }

    /// Whether trying every value of the constants is quicker than one call of the solver.
    fn has_few_constants(&self, sketch: &Sketch) -> bool {
        let bits: u32 = sketch.constants().map(|slot| sketch.width(slot).bits()).sum();
        self.judge.options.uses(Technique::Tests) && bits < SECOND_STEPS.ilog2()
    }

    /// Decides a complete sketch on leaves alone, which has survived the probe.
    fn decide(&mut self, sketch: &Sketch) {
        let price: u32 =
            sketch.insts.iter().map(|inst| self.judge.options.cost_model.price(inst.code)).sum();
        let cost =
            price + self.judge.costs.keeping(sketch.leaves().map(|leaf| self.leaves[leaf].id));
        self.judge.spend(10);
        if cost >= self.judge.bound || self.judge.is_spent() {
            return;
        }
        if sketch.constants().next().is_none() {
            self.judge.submit(&sketch.to_rhs(self.judge.spec, &self.leaves, |_| Kind::Hole));
        } else if !self.pruning.can_solve() && !self.has_few_constants(sketch) {
            self.ask_solver(sketch);
        } else if self.solve(sketch, FIRST_STEPS) == Ending::GaveUp {
            self.defer(cost, sketch);
        }
    }
}
