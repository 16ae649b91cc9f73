//! Proves goals about one function, and the lemmas that they need: loop invariants by induction, equal
//! loads, and bounds on what a callee returns. Each proof is a spec of its own, which the cache holds.

use rustc_hash::FxHashSet;

use super::fragments::Recipes;
use crate::ir::{Opcode, Spec};
use crate::pass::extract::{
    Bound, Claim, Extractor, Flow, Goal, Lemma, Relation, Site, compared, earlier_load, guess,
    incoming_from, is_carried, is_never_undef,
};
use crate::pass::guard::obstacle;
use crate::pass::llvm::{Function, LlvmOpcode::*, Value};

/// The most claims about one function, and the most carried values that one goal has guesses for.
const MAX_CLAIMS: usize = 400;
const MAX_CARRIED: usize = 4;
/// The most blocks of a callee whose result is looked into.
const MAX_CALLEE_BLOCKS: usize = 32;

/// Something to decide.
#[derive(Clone)]
pub struct Task<'f> {
    pub site: Site<'f>,
    pub goal: Goal<'f>,
}

pub struct Prover<'a, 'b, 'f> {
    function: &'f Function<'f>,
    flow: &'a Flow<'f>,
    extractor: Extractor<'f>,
    recipes: &'a mut Recipes<'b>,
    /// The proved ones, and then, during an induction, the guesses.
    lemmas: Vec<Lemma<'f>>,
    claims: usize,
    /// The specs that were proved, each with its constant.
    pub proofs: Vec<(Spec, bool)>,
    is_callee: bool,
}

impl<'a, 'b, 'f> Prover<'a, 'b, 'f> {
    pub fn new(
        function: &'f Function<'f>,
        flow: &'a Flow<'f>,
        recipes: &'a mut Recipes<'b>,
    ) -> Self {
        let extractor = Extractor::for_claims(function, flow);
        let (lemmas, proofs) = (Vec::new(), Vec::new());
        Prover { function, flow, extractor, recipes, lemmas, claims: 0, proofs, is_callee: false }
    }

    /// Takes a lemma on trust, to see what would follow from it.
    pub fn suppose(&mut self, lemma: Lemma<'f>) {
        self.lemmas.push(lemma);
    }

    fn is_spent(&self) -> bool {
        self.claims >= MAX_CLAIMS
    }

    pub fn claim(&mut self, Task { site, goal }: &Task<'f>) -> Claim<'f> {
        self.extractor.claim(self.flow, *site, goal, &self.lemmas)
    }

    fn ask(&mut self, task: &Task<'f>) -> Option<bool> {
        if self.is_spent() {
            return None;
        }
        self.claims += 1;
        let spec = self.claim(task).spec;
        let truth = self.recipes.truth(&spec)?;
        self.proofs.push((spec, truth));
        Some(truth)
    }

    fn proves(&mut self, site: Site<'f>, relation: Relation<'f>) -> bool {
        self.ask(&Task { site, goal: Goal::Relation(relation) }) == Some(true)
    }

    /// What each goal always is, unless it is poison.
    pub fn decide(&mut self, tasks: &[Task<'f>]) -> Vec<Option<bool>> {
        let mut truths = Vec::from_iter(tasks.iter().map(|task| self.ask(task)));
        let (known, mut seen, mut guesses) = (self.lemmas.len(), FxHashSet::default(), Vec::new());
        let open = || tasks.iter().zip(&truths).filter(|(_, truth)| truth.is_none());
        for (task, _) in open() {
            let inputs = self.extractor.inputs(self.flow, &task.goal.values());
            for &input in inputs.iter().filter(|&&input| seen.insert(input)) {
                self.relate_load(input);
                self.relate_call(input, &inputs);
            }
            self.guess_for(task, inputs, &mut guesses);
        }
        self.induct(guesses);
        for (task, truth) in tasks.iter().zip(&mut truths).filter(|(_, truth)| truth.is_none()) {
            let values = self.extractor.inputs(self.flow, &task.goal.values());
            let is_new = |lemma: &Lemma<'f>| lemma.subjects().any(|own| values.contains(&own));
            if self.lemmas[known..].iter().any(is_new) {
                self.claims = self.claims.min(MAX_CLAIMS - 1);
                *truth = self.ask(task);
            }
        }
        truths
    }

    fn guess_for(&mut self, task: &Task<'f>, inputs: Vec<Value<'f>>, guesses: &mut Vec<Lemma<'f>>) {
        let hints: Vec<Bound> = match &task.goal {
            Goal::Truth(truth) => compared(*truth),
            Goal::Relation(relation) => {
                relation.values().map(|value| (value, Opcode::Ult)).collect()
            }
        };
        let flow = self.flow;
        let mut carried =
            Vec::from_iter(inputs.iter().copied().filter(|&input| is_carried(flow, input)));
        // No invariant helps against a word that each iteration loads anew.
        let is_fresh = |input: &Value<'f>| {
            let is_later = |&phi: &Value<'f>| {
                flow.place_of(phi).is_some_and(|head| !flow.is_available(*input, head))
            };
            !input.is(LLVMPHI)
                && hints.iter().any(|hint| hint.0 == *input)
                && carried.iter().all(is_later)
        };
        if inputs.iter().any(is_fresh) {
            return;
        }
        for next in 0..MAX_CARRIED {
            let Some(&phi) = carried.get(next) else { break };
            let new = guess(self.function, flow, phi, &hints);
            // A start or a bound may itself be carried, by an outer or an earlier loop.
            let mut below = Vec::from_iter(phi.operands());
            below.extend(new.iter().flat_map(|lemma| lemma.relation.values()));
            for input in self.extractor.inputs(flow, &below) {
                if is_carried(flow, input)
                    && input.block() != phi.block()
                    && !carried.contains(&input)
                {
                    carried.push(input);
                }
            }
            for lemma in new {
                if !guesses.contains(&lemma) {
                    guesses.push(lemma);
                }
            }
        }
    }

    /// Keeps the largest set of guesses that every edge keeps, given all of them. They stand or fall
    /// together, so none is a lemma until a whole round has dropped none.
    fn induct(&mut self, mut guesses: Vec<Lemma<'f>>) {
        let (flow, known) = (self.flow, self.lemmas.len());
        // An inner loop is entered with what its outer one keeps.
        guesses.sort_by_key(|guess| flow.place_of(guess.since).map(|place| place.position()));
        for mut guess in guesses {
            self.recipes.earn_for_guess();
            let mut holds = self.is_kept(&guess, false);
            if let (false, Some(weaker)) = (holds, guess.relation.weakened()) {
                guess.relation = weaker;
                holds = self.is_kept(&guess, false);
            }
            if holds && !self.lemmas.contains(&guess) {
                self.lemmas.push(guess);
            }
        }
        // An entry needs another look once a guess about another loop has fallen.
        let (mut fallen, mut next, mut unchanged) = (FxHashSet::default(), known, 0);
        while unchanged < self.lemmas.len() - known {
            next = if next < self.lemmas.len() { next } else { known };
            let guess = self.lemmas[next].clone();
            let is_in_doubt = fallen.iter().any(|&since| since != guess.since);
            if self.is_kept(&guess, true) && (!is_in_doubt || self.is_kept(&guess, false)) {
                (next, unchanged) = (next + 1, unchanged + 1);
                continue;
            }
            fallen.insert(guess.since);
            unchanged = 0;
            match guess.relation.weakened() {
                Some(weaker) => self.lemmas[next].relation = weaker,
                None => drop(self.lemmas.remove(next)),
            }
        }
    }

    /// Whether a guess holds of what its header's phis take: on the edges that come back, which
    /// alone can assume the loop's own guesses, or on the others.
    fn is_kept(&mut self, Lemma { since, relation }: &Lemma<'f>, on_latches: bool) -> bool {
        let (flow, header) = (self.flow, since.block().expect("a phi is in a block"));
        let edges = since.incoming().map(|entry| entry.0).filter(|&from| flow.is_reachable(from));
        edges.filter(|&from| flow.precedes(*since, flow.end_of(from)) == on_latches).all(|from| {
            let is_own = |value: Value<'f>| value.block() == Some(header);
            let next = relation
                .map(|value| if is_own(value) { incoming_from(value, from) } else { value });
            self.proves(Site::edge(flow, from, header), next)
        })
    }

    /// An earlier load that is proved to read the same. Both addresses of each relation have been used
    /// by then, so it is not poison.
    pub fn equal_load(
        &mut self,
        load: Value<'f>,
        is_wanted: impl Fn(Value<'f>) -> bool,
    ) -> Option<Value<'f>> {
        let (earlier, apart) = earlier_load(self.function, load, is_wanted)?;
        let site = Site::before(self.flow, load)?;
        apart.into_iter().all(|relation| self.proves(site, relation)).then_some(earlier)
    }

    fn relate_load(&mut self, load: Value<'f>) {
        let function = self.function;
        if let Some(earlier) = self.equal_load(load, |own| is_never_undef(function, own)) {
            self.lemmas
                .push(Lemma { since: load, relation: Relation::new(load, Opcode::Eq, earlier) });
        }
    }

    /// Tries whether a call returns at most one of its arguments that is among `inputs`.
    fn relate_call(&mut self, call: Value<'f>, inputs: &[Value<'f>]) {
        let function = self.function;
        let is_fit = |value: Value<'f>| value.ty() == call.ty() && is_never_undef(function, value);
        if self.is_callee || call.int_width().is_none() || !call.is(LLVMCall) || !is_fit(call) {
            return;
        }
        let Some(callee) = function.callee(call) else { return };
        if callee.body().blocks().nth(MAX_CALLEE_BLOCKS).is_some() || obstacle(&callee).is_some() {
            return;
        }
        let flow = Flow::of(&callee);
        let returns = Vec::from_iter(flow.instructions().iter().filter(|inst| inst.is(LLVMRet)));
        for (parameter, argument) in callee.body().parameters().zip(call.operands()) {
            // An attribute could make the parameter poison where the argument is not.
            if !inputs.contains(&argument) || !is_fit(argument) || callee.may_be_poison(parameter) {
                continue;
            }
            let tasks = Vec::from_iter(returns.iter().map(|&&end| Task {
                site: Site::before(&flow, end).expect("a flow lists only what is reachable"),
                goal: Goal::Relation(Relation::new(end.operand(0), Opcode::Ule, parameter)),
            }));
            let mut prover = Prover::new(&callee, &flow, self.recipes);
            (prover.is_callee, prover.claims) = (true, self.claims);
            let holds = prover.decide(&tasks).iter().all(|&truth| truth == Some(true));
            self.claims = prover.claims;
            if holds {
                self.proofs.append(&mut prover.proofs);
                let relation = Relation::new(call, Opcode::Ule, argument);
                self.lemmas.push(Lemma { since: call, relation });
            }
        }
    }
}
