//! A rule at one assignment of types, lowered into the typed core, with its guards around that.
//!
//! Every variable is universal but the source's [`Encoding::choices`]: a rule is wrong where some
//! failure holds whatever the source chooses.

mod constant;
mod lower;

use super::syntax::{Flags, Function, Predicate, Rule, TermId};
use super::typing::Types;
use crate::circuit::{Circuit, Failure, Value, Wire};
use crate::semantics::Check;
use crate::typed::{Graph, Id, Replaced};

/// A way in which a rule can be wrong, from the gravest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    UnsafePrecondition,
    UnsafeTarget,
    /// A check of refinement fails, at this statement of the source.
    Refinement(Check, TermId),
}

/// A term's value, and what can go wrong on the way to it.
#[derive(Clone, Copy, Debug)]
pub struct Computed {
    pub value: Value,
    /// The program has undefined behaviour.
    pub ub: Wire,
    /// The compiler divides by zero.
    pub unsafe_: Wire,
}

/// Something that only the compiler can say: an analysis, a use count or a flag.
#[derive(Clone, Debug)]
pub struct Question {
    pub function: Function,
    /// The arguments, with copies resolved.
    pub args: Vec<TermId>,
    /// The variable that holds what the compiler claims. The encoding cuts a claim down to what is
    /// true of the arguments, unless they are poison.
    pub claim: Wire,
    pub answer: Wire,
}

/// A rule at one assignment of types.
pub struct Encoding {
    pub circuit: Circuit,
    /// The value of each live term; for one that is undef, that of its first read.
    pub terms: Vec<Option<Computed>>,
    /// The variable of each relation variable, which holds a [`Predicate`]'s code.
    pub relations: Vec<Wire>,
    /// In an order in which the arguments of each depend only on earlier ones.
    pub questions: Vec<Question>,
    pub choices: Vec<Wire>,
    /// The variables are possible, and the guards are safe and true.
    pub fires: Wire,
    /// The source has no undefined behaviour and its root is not poison.
    pub source_defined: Wire,
    pub failures: Vec<(Fault, Wire)>,
    /// All of those, in the form that a proof needs.
    pub wrong: Failure,
    /// The address at which the final memories are compared.
    pub probe: Option<Wire>,
}

impl Encoding {
    /// Encodes `rule`, where each read of an input in `undef` may see another value. Fails if there
    /// are too many such reads.
    pub fn new(rule: &Rule, types: &Types, undef: &[TermId]) -> Option<Self> {
        let circuit = Circuit::default();
        let encoding = Encoder::new(&circuit, rule, types, undef).finish()?;
        Some(Encoding { circuit, ..encoding })
    }

    /// The value of a live term. An input's bits and poison, and a symbol's bits, are variables.
    pub fn value(&self, id: TermId) -> Value {
        self.terms[id.index()].expect("a live term").value
    }

    /// Whether any check fails.
    pub fn failure(&self) -> Wire {
        self.circuit.any(self.failures.iter().map(|failure| failure.1))
    }
}

struct Encoder<'a> {
    rule: &'a Rule,
    types: &'a Types,
    c: &'a Circuit,
    graph: Graph<'a>,
    undef: &'a [TermId],
    /// Whether a term outlives the rewrite, so that the source cannot choose its value.
    shared: Vec<bool>,
    /// The node of each term that the program computes or reads.
    nodes: Vec<Option<Id>>,
    /// The bits of each term that the compiler computes.
    constants: Vec<Option<Wire>>,
    /// For each term, where the compiler divides by zero on the way to it.
    unsafe_: Vec<Wire>,
    relations: Vec<Wire>,
    /// For each edge into the phi, where it is the one taken.
    edges: Vec<Wire>,
    /// The flags that the guards test for, on which instructions.
    tested: Vec<(TermId, Flags)>,
    questions: Vec<Question>,
}

/// Truths of which just one holds.
fn one_of(c: &Circuit, count: usize) -> Vec<Wire> {
    let number = c.variable(count.next_power_of_two().ilog2());
    let mut truths: Vec<Wire> = (1..count as u64).map(|other| c.is(number, other)).collect();
    truths.push(c.not(c.any(truths.iter().copied())));
    truths
}

impl<'a> Encoder<'a> {
    fn new(c: &'a Circuit, rule: &'a Rule, types: &'a Types, undef: &'a [TermId]) -> Self {
        let (live, count) = (rule.live_terms(), rule.terms.len());
        let analysed = rule.cone(live.iter().copied().filter(|&id| rule.is_analysis(id)));
        let mut shared = vec![false; count];
        let outliving = analysed.into_iter().chain(rule.target_terms()).chain(rule.context());
        outliving.for_each(|id| shared[id.index()] = true);
        let mut encoder = Self {
            graph: Graph::new(c),
            nodes: vec![None; count],
            constants: vec![None; count],
            unsafe_: vec![c.truth(false); count],
            relations: rule.relations.iter().map(|_| c.variable(4)).collect(),
            edges: rule.phi().map_or(Vec::new(), |phi| one_of(c, rule[phi].args.len())),
            tested: rule.tested_flags(),
            questions: Vec::new(),
            rule,
            types,
            c,
            undef,
            shared,
        };
        live.into_iter().for_each(|id| encoder.lower(id));
        encoder
    }

    /// The encoding, but for its circuit.
    fn finish(mut self) -> Option<Encoding> {
        let (rule, c, pairs) = (self.rule, self.c, self.rule.replacements());
        let is_predicate = |(variable, &wire): (&super::syntax::RelationVariable, &Wire)| {
            c.any(Predicate::all(variable.float).into_iter().map(|p| c.is(wire, p.0.into())))
        };
        let mut fires = c.all(rule.relations.iter().zip(&self.relations).map(is_predicate));
        let mut unsafe_guard = c.truth(false);
        for guard in rule.guards() {
            let unsafe_ = self.unsafe_[guard.index()];
            unsafe_guard = c.or(unsafe_guard, c.and(fires, unsafe_));
            fires = c.all([fires, c.not(unsafe_), self.inspect(guard).0.bits]);
        }
        let replace = |&(old, new): &(TermId, TermId)| {
            let is_asked = |q: &&Question| q.function == Function::HasOneUse && q.args == [old];
            let users =
                self.questions.iter().find(is_asked).map_or(c.truth(true), |q| c.not(q.answer));
            let has_other_users = (old != rule.root()).then_some(users);
            Replaced { old: self.node(old), new: self.node(new), has_other_users }
        };
        let replaced: Vec<Replaced> = pairs.iter().map(replace).collect();
        let checks = self.graph.check(&replaced, fires)?;

        let unsafe_target = c.any(rule.target.iter().map(|id| self.unsafe_[id.index()]));
        let mut failures = vec![
            (Fault::UnsafePrecondition, unsafe_guard),
            (Fault::UnsafeTarget, c.and(checks.applies, unsafe_target)),
        ];
        let first_use = c.any([failures[0].1, failures[1].1, checks.failure.first_use]);
        failures.extend(checks.failures.iter().map(|&(check, position, fails)| {
            (Fault::Refinement(check, position.map_or(rule.root(), |at| pairs[at].0)), fails)
        }));
        let term = |index: usize| {
            let read = self.nodes[index].and_then(|node| self.graph.first_read(node));
            let constant = self.constants[index].map(|bits| (c.defined(bits), c.truth(false)));
            let (value, ub) = constant.or(read.map(|read| (read.lanes[0], read.ub)))?;
            Some(Computed { value, ub, unsafe_: self.unsafe_[index] })
        };
        let wrong = Failure { first_use, ..checks.failure };
        Some(Encoding {
            circuit: Circuit::default(),
            terms: (0..rule.terms.len()).map(term).collect(),
            relations: self.relations,
            questions: self.questions,
            choices: wrong.refutation(c).1,
            fires: checks.applies,
            source_defined: checks.source_defined,
            failures,
            wrong,
            probe: checks.probe,
        })
    }

    /// Whether an instruction has a flag, by the rule's text or by the guards' test.
    fn has_flag(&mut self, id: TermId, flag: Flags) -> Wire {
        let written = self.rule[id].flags.contains(flag);
        let test = Function::ALL.iter().find(|function| function.tested_flag() == Some(flag));
        match test.filter(|_| !written && self.tested.contains(&(id, flag))) {
            Some(&function) => self.ask(function, vec![id], 1, |_, claim| claim),
            None => self.c.truth(written),
        }
    }

    /// The compiler's answer to a question, which is the same each time that it is asked.
    fn ask(
        &mut self,
        function: Function,
        args: Vec<TermId>,
        width: u32,
        cut: impl FnOnce(&Circuit, Wire) -> Wire,
    ) -> Wire {
        let bits = |id: TermId| self.constants[id.index()];
        let same =
            |(&a, &b): (&TermId, &TermId)| a == b || (bits(a).is_some() && bits(a) == bits(b));
        let repeats = |q: &&Question| {
            q.function == function && q.claim.width() == width && q.args.iter().zip(&args).all(same)
        };
        if let Some(earlier) = self.questions.iter().find(repeats) {
            return earlier.answer;
        }
        let claim = self.c.variable(width);
        let answer = cut(self.c, claim);
        self.questions.push(Question { function, args, claim, answer });
        answer
    }
}
