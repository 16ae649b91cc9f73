//! A clause-learning SAT solver on shared gates, with room for a theory.
//!
//! It is made for the many small problems of a build: it starts in a microsecond, counts its steps,
//! and goes on where it stopped when it is given more.

mod clauses;
mod gates;

use clauses::{Clause, Clauses, Queue};
pub use gates::{Gates, Lit, Node};

use super::budget::{Answer, Meter};

/// What making a gate's clauses costs, in ticks.
const TICKS_TO_LOAD: usize = 14;
/// The conflicts before learned clauses are first thinned out, and how that interval grows.
const FIRST_THINNING: u64 = 1_500;
const THINNING_STEP: u64 = 300;
/// A clause that spans no more decision levels than this is kept for good.
const LASTING_GLUE: u32 = 3;
/// The search restarts when recent clauses have this much more glue than is usual.
const RESTART_MARGIN: f64 = 1.15;
const LEAST_CONFLICTS_PER_RESTART: u64 = 8;
/// How deep reasons are followed to show that a literal of a learned clause is redundant.
const MAX_MINIMIZING_DEPTH: usize = 32;

/// What some literals mean beyond logic.
pub trait Theory {
    /// Takes note of the new end of `trail`. Gives some of its literals that cannot all hold, if it
    /// finds any.
    fn conflict(&mut self, _trail: &[Lit], _meter: &mut Meter) -> Option<Vec<Lit>> {
        None
    }

    /// Forgets all but the first `len` literals.
    fn backtrack(&mut self, _len: usize) {}

    /// The value of a node that would cost the theory nothing.
    fn phase(&self, _node: usize) -> Option<bool> {
        None
    }
}

impl Theory for () {}

#[derive(Clone, Copy, Default, PartialEq)]
enum Mark {
    #[default]
    None,
    /// It is in the clause being learned, or follows from those that are.
    Seen,
    Needed,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    level: u32,
    /// Zero for a decision.
    reason: Clause,
    phase: bool,
    is_loaded: bool,
    mark: Mark,
}

#[derive(Default)]
pub struct Solver {
    pub gates: Gates,
    clauses: Clauses,
    queue: Queue,
    /// For each literal, 1 if it is true and -1 if it is false.
    values: Vec<i8>,
    variables: Vec<Variable>,
    trail: Vec<Lit>,
    /// Where each decision is in the trail.
    decisions: Vec<usize>,
    propagated: usize,
    is_refuted: bool,
    marked: Vec<usize>,
    scratch: Vec<Lit>,
    loaded: usize,
    conflicts: u64,
    last_restart: u64,
    last_thinning: u64,
    thinnings: u64,
    /// Moving averages of the glue of learned clauses.
    recent_glue: f64,
    usual_glue: f64,
}

impl Solver {
    /// Whether `lit` is true in the model that was just found.
    pub fn is_true(&self, lit: Lit) -> bool {
        self.values.get(lit.0 as usize) == Some(&1)
    }

    #[inline]
    fn value(&self, lit: Lit) -> i8 {
        self.values[lit.0 as usize]
    }

    /// Asserts that one of `lits` holds. After a model, [`Self::restart`] must come first.
    pub fn require(&mut self, lits: &[Lit]) {
        if !lits.contains(&Lit::TRUE) {
            self.grow();
            self.add(lits);
            lits.iter().for_each(|&lit| self.load(lit));
        }
    }

    /// Makes every model give `lit` a value, even if no clause has it.
    pub fn decide_on(&mut self, lit: Lit) {
        self.grow();
        self.load(lit);
    }

    /// Makes room for the gates that are new.
    fn grow(&mut self) {
        assert!(self.decisions.is_empty(), "a formula grows before any decision");
        let len = self.gates.nodes.len();
        self.values.resize(2 * len, 0);
        self.values[..2].copy_from_slice(&[1, -1]);
        self.variables.resize(len, Variable::default());
        self.variables[0].is_loaded = true;
        self.clauses.lists.resize(2 * len, Default::default());
        self.queue.grow(len);
    }

    /// Defines the gates below `root`, from the top, so that what is asserted shortens the rest.
    fn load(&mut self, root: Lit) {
        if self.variables[root.node()].is_loaded {
            return;
        }
        let is_new = |node: usize| !std::mem::replace(&mut self.variables[node].is_loaded, true);
        let cone = self.gates.cone(root, is_new);
        self.loaded += cone.len();
        for &node in cone.iter().rev() {
            let out = Lit::of(node);
            let gate = self.gates.nodes[node];
            let mut define = |clauses: &[&[Lit]]| clauses.iter().for_each(|lits| self.add(lits));
            match gate {
                Node::Input => {}
                Node::And([a, b]) => define(&[&[!out, a], &[!out, b], &[out, !a, !b]]),
                Node::Xor([a, b]) => {
                    define(&[&[!out, a, b], &[!out, !a, !b], &[out, !a, b], &[out, a, !b]]);
                }
                Node::Select([c, a, b]) => {
                    define(&[&[!out, !c, a], &[!out, c, b], &[!out, a, b]]);
                    define(&[&[out, !c, !a], &[out, c, !b], &[out, !a, !b]]);
                }
                Node::Majority([a, b, c]) => {
                    define(&[&[!out, a, b], &[!out, a, c], &[!out, b, c]]);
                    define(&[&[out, !a, !b], &[out, !a, !c], &[out, !b, !c]]);
                }
            }
        }
        // Inputs are decided first, and the gates then follow from them.
        for inputs in [false, true] {
            let nodes = cone.iter().filter(|&&x| (self.gates.nodes[x] == Node::Input) == inputs);
            nodes.for_each(|&node| self.queue.move_to_front(node));
        }
    }

    fn add(&mut self, lits: &[Lit]) {
        if lits.iter().any(|&lit| self.value(lit) == 1) {
            return;
        }
        self.scratch.clear();
        for &lit in lits {
            if self.value(lit) == 0 && !self.scratch.contains(&lit) {
                self.scratch.push(lit);
            }
        }
        match self.scratch[..] {
            [] => self.is_refuted = true,
            [unit] => self.assign(unit, 0),
            _ => _ = self.clauses.add(&self.scratch, 0),
        }
    }

    #[inline]
    fn assign(&mut self, lit: Lit, reason: Clause) {
        (self.values[lit.0 as usize], self.values[(!lit).0 as usize]) = (1, -1);
        let variable = &mut self.variables[lit.node()];
        (variable.level, variable.reason) = (self.decisions.len() as u32, reason);
        variable.phase = !lit.is_negated();
        self.trail.push(lit);
    }

    /// Takes back every decision.
    pub fn restart(&mut self, theory: &mut impl Theory) {
        self.backtrack(0, theory);
    }

    fn backtrack(&mut self, level: usize, theory: &mut impl Theory) {
        let Some(&len) = self.decisions.get(level) else { return };
        for lit in self.trail.drain(len..) {
            (self.values[lit.0 as usize], self.values[(!lit).0 as usize]) = (0, 0);
            self.queue.release(lit.node());
        }
        self.decisions.truncate(level);
        self.propagated = len;
        theory.backtrack(len);
    }

    /// Searches until there is an answer or the meter is spent.
    pub fn solve(&mut self, theory: &mut impl Theory, meter: &mut Meter) -> Answer<()> {
        meter.spend(std::mem::take(&mut self.loaded) * TICKS_TO_LOAD);
        let mut conflict = Vec::new();
        while !self.is_refuted {
            conflict.clear();
            if let Some(clause) = self.propagate(meter) {
                conflict.extend_from_slice(&self.clauses.lits[self.clauses.range(clause)]);
                self.learn(&mut conflict, theory, meter);
            } else if let Some(lits) = theory.conflict(&self.trail, meter) {
                conflict.extend(lits.into_iter().map(|lit| !lit));
                self.learn(&mut conflict, theory, meter);
            } else if meter.is_spent() {
                return Answer::Unknown;
            } else if self.conflicts >= self.last_restart + LEAST_CONFLICTS_PER_RESTART
                && self.recent_glue > RESTART_MARGIN * self.usual_glue
            {
                self.last_restart = self.conflicts;
                self.restart(theory);
            } else if self.conflicts - self.last_thinning
                >= FIRST_THINNING + self.thinnings * THINNING_STEP
            {
                self.restart(theory);
                self.thin_out(meter);
            } else {
                let open = self.queue.next(|node| self.values[2 * node] == 0);
                let Some(node) = open else { return Answer::Sat(()) };
                let phase = theory.phase(node).unwrap_or(self.variables[node].phase);
                self.decisions.push(self.trail.len());
                self.assign(Lit::of(node).negated_if(!phase), 0);
            }
        }
        Answer::Unsat
    }

    /// Assigns what clauses force. Gives one that has become false.
    fn propagate(&mut self, meter: &mut Meter) -> Option<Clause> {
        let (mut conflict, mut steps) = (None, 0);
        while conflict.is_none() && self.propagated < self.trail.len() {
            let falsified = !self.trail[self.propagated];
            self.propagated += 1;
            let list = self.clauses.lists[falsified.0 as usize];
            let mut kept = list.start as usize;
            steps += 2;
            for at in list.start as usize..(list.start + list.len) as usize {
                let mut watch = self.clauses.watches[at];
                if self.value(watch.blocker) != 1 && conflict.is_none() {
                    steps += 2;
                    let range = self.clauses.range(watch.clause);
                    let (lits, values) = (&mut self.clauses.lits[range], &self.values);
                    let other = Lit(lits[0].0 ^ lits[1].0 ^ falsified.0);
                    watch.blocker = other;
                    if values[other.0 as usize] != 1 {
                        let open = (2..lits.len()).find(|&i| values[lits[i].0 as usize] >= 0);
                        if let Some(position) = open {
                            let next = std::mem::replace(&mut lits[position], falsified);
                            (lits[0], lits[1]) = (other, next);
                            self.clauses.watch(next, watch);
                            continue;
                        }
                        match self.value(other) {
                            0 => self.assign(other, watch.clause),
                            _ => conflict = Some(watch.clause),
                        }
                    }
                }
                self.clauses.watches[kept] = watch;
                kept += 1;
            }
            self.clauses.lists[falsified.0 as usize].len = kept as u32 - list.start;
        }
        meter.spend(steps);
        conflict
    }

    fn level(&self, lit: Lit) -> u32 {
        self.variables[lit.node()].level
    }

    /// Resolves the false clause `lits` up to its first unique implication point, and jumps back.
    fn learn(&mut self, lits: &mut Vec<Lit>, theory: &mut impl Theory, meter: &mut Meter) {
        let level = lits.iter().map(|&lit| self.level(lit)).max().unwrap_or(0);
        if level == 0 {
            return self.is_refuted = true;
        }
        let mut learned = std::mem::take(&mut self.scratch);
        learned.clear();
        let (mut open, mut position) = (0, self.trail.len());
        let last = loop {
            meter.spend(lits.len());
            for lit in lits.drain(..) {
                let variable = &mut self.variables[lit.node()];
                if variable.mark == Mark::None && variable.level > 0 {
                    variable.mark = Mark::Seen;
                    self.marked.push(lit.node());
                    if variable.level == level { open += 1 } else { learned.push(lit) }
                }
            }
            let is_seen = |lit: &Lit| self.variables[lit.node()].mark == Mark::Seen;
            position = self.trail[..position].iter().rposition(is_seen).expect("an open literal");
            let lit = self.trail[position];
            open -= 1;
            if open == 0 {
                break !lit;
            }
            let reason = self.variables[lit.node()].reason;
            lits.extend_from_slice(&self.clauses.lits[self.clauses.range(reason)]);
        };
        self.marked.sort_unstable_by_key(|&node| self.queue.stamp(node));
        self.marked.iter().for_each(|&node| self.queue.move_to_front(node));
        learned.retain(|lit| !self.is_implied(lit.node(), 0));
        meter.spend(20 + 4 * self.marked.len());
        self.marked.drain(..).for_each(|node| self.variables[node].mark = Mark::None);

        learned.push(last);
        learned.sort_unstable_by_key(|&lit| std::cmp::Reverse(self.level(lit)));
        let glue = learned.chunk_by(|&a, &b| self.level(a) == self.level(b)).count() as u32;
        self.conflicts += 1;
        let average = |old: f64, span: u64| old + (f64::from(glue) - old) / span as f64;
        self.recent_glue = average(self.recent_glue, self.conflicts.min(32));
        self.usual_glue = average(self.usual_glue, self.conflicts.min(4096));
        self.backtrack(learned.get(1).map_or(0, |&lit| self.level(lit) as usize), theory);
        let reason = if learned.len() == 1 { 0 } else { self.clauses.add(&learned, glue) };
        self.assign(last, reason);
        self.scratch = learned;
    }

    /// Whether the value of `node` follows from those that are seen.
    fn is_implied(&mut self, node: usize, depth: usize) -> bool {
        let reason = self.variables[node].reason;
        if reason == 0 || depth > MAX_MINIMIZING_DEPTH {
            return false;
        }
        self.clauses.range(reason).all(|place| {
            let cause = self.clauses.lits[place].node();
            let Variable { level, mark, .. } = self.variables[cause];
            if cause == node || level == 0 || mark != Mark::None {
                return cause == node || level == 0 || mark == Mark::Seen;
            }
            let is_implied = self.is_implied(cause, depth + 1);
            self.variables[cause].mark = if is_implied { Mark::Seen } else { Mark::Needed };
            self.marked.push(cause);
            is_implied
        })
    }

    /// Forgets the clauses that are satisfied for good, and the learned ones of more than the usual
    /// glue. Those that stay gain some, so that none but the best stays for ever.
    fn thin_out(&mut self, meter: &mut Meter) {
        (self.last_thinning, self.thinnings) = (self.conflicts, self.thinnings + 1);
        meter.spend(self.clauses.lits.len());
        let (values, most) = (&self.values, (self.usual_glue as u32).max(2 * LASTING_GLUE));
        self.clauses.drain(|clauses, lits, glue| {
            if glue <= most && lits.iter().all(|lit| values[lit.0 as usize] != 1) {
                clauses.add(lits, glue + u32::from(glue > LASTING_GLUE));
            }
        });
    }
}
