//! Finds types and constants with which a symbolic run really happens, and writes that program.

use super::composite::Composite;
use super::run::{Freedom, Match, Run};
use super::variant::Variant;
use crate::prove::{Answer, Budget, Effort};
use crate::rules::encode::Encoding;
use crate::rules::example::Example;
use crate::rules::syntax::{Function, Kind, TermId, Type};
use crate::rules::{Rule, Types, Typing};

/// How often the last round of a cycle is repeated, for its constants to come back in.
pub const REPETITIONS: usize = 2;
/// The work for one query. Preconditions are far easier than proofs.
const BUDGET: Budget = Budget::of(2_000_000);
/// The widths that are tried, in the order in which they make good examples.
const WIDTHS: [u32; 7] = [8, 4, 3, 2, 1, 32, 64];
/// The widths at which conditions are cheap to decide.
const NARROW: u32 = 4;

/// A run with all that it needs written as one rule.
pub struct Conditions<'r, 'a> {
    run: &'r Run<'a>,
    composite: Composite<'r, 'a>,
    typing: Typing,
    /// The assignments of types that are tried, best first.
    assignments: Vec<Types>,
}

impl<'r, 'a> Conditions<'r, 'a> {
    /// Fails if no types fit the run. With a `period`, the run must also come back to constants
    /// that it has had, unless it asks nothing of them.
    pub fn new(run: &'r Run<'a>, period: Option<usize>) -> Option<Self> {
        let mut composite = Composite::new(run, period.is_none());
        let asks = |step: &std::rc::Rc<Match>| {
            let rule = &step.variant.rule;
            let reads_constants = rule.cone(rule.guards()).iter().any(|&id| rule.is_constant(id));
            reads_constants || !step.equal.is_empty() || !step.literals.is_empty()
        };
        if let Some(period) = period.filter(|_| run.steps.iter().any(asks)) {
            let repeats = repetition(&mut composite, run, period);
            composite.require(repeats);
        }
        let typing = Typing::of(&composite.rule).ok()?;
        let mut assignments: Vec<Types> = Vec::new();
        for types in
            WIDTHS.iter().filter_map(|&width| near(&typing, width)).chain(typing.narrowest(1))
        {
            if !assignments.contains(&types) {
                assignments.push(types);
            }
        }
        Some(Conditions { run, composite, typing, assignments })
    }

    /// The assignments at which the run can happen if no other rule comes first.
    pub fn possible(&self) -> impl Iterator<Item = &Types> {
        self.assignments.iter().filter(|types| can_fire(&self.composite.rule, types))
    }

    /// Whether the run cannot happen, even if no other rule comes first.
    pub fn is_hopeless(&self) -> bool {
        let rule = &self.composite.rule;
        self.narrow_types_show_all(&[]) && !self.narrow().any(|types| can_fire(rule, types))
    }

    fn narrow(&self) -> impl Iterator<Item = &Types> {
        let is_narrow = |types: &&Types| types.of_variable.iter().all(|ty| ty.width() <= NARROW);
        self.assignments.iter().filter(is_narrow)
    }

    /// Only a condition on widths or types can fail at all the narrow ones and hold at a wider one.
    fn narrow_types_show_all(&self, rivals: &[(usize, Match<'a>)]) -> bool {
        let rules = rivals.iter().map(|(_, rival)| &rival.variant.rule);
        let mut terms = rules.chain([&self.composite.rule]).flat_map(|rule| &rule.terms);
        !terms.any(|term| term.kind == Kind::Function(Function::Width))
            && self.narrow().next().is_some()
    }

    /// The matches that are tried before those of the run, each with its step: other orders of
    /// the operands, and those of `variants` that belong to earlier rules.
    pub fn rivals(&self, variants: &'a [Variant]) -> Vec<(usize, Match<'a>)> {
        let mut rivals = Vec::new();
        for (time, step) in self.run.steps.iter().enumerate() {
            for variant in variants
                .iter()
                .take_while(|other| other.index < step.variant.index)
                .chain([step.variant])
            {
                let found = self
                    .run
                    .matches(variant, step.root(), time, Freedom::None)
                    .into_iter()
                    .map(|pair| pair.1);
                let is_earlier = |rival: &Match| {
                    variant.index < step.variant.index || rival.exchanges < step.exchanges
                };
                rivals.extend(found.filter(is_earlier).map(|rival| (time, rival)));
            }
        }
        rivals
    }

    /// The best program, as LLVM IR, on which the run happens and none of `rivals` fires.
    pub fn program(&self, rivals: &[(usize, Match<'a>)], name: &str) -> Option<String> {
        let happens = |types| self.unrivalled(types, rivals);
        if self.narrow_types_show_all(rivals) {
            self.narrow().find_map(happens)?;
        }
        let mut programs = self.assignments.iter().filter_map(happens);
        programs.find_map(|(rule, types)| Some(Example::at(&rule, types)?.function(name)))
    }

    /// The run as a rule that also keeps `rivals` from firing, if that can fire at these types.
    pub fn unrivalled(
        &self,
        types: &Types,
        rivals: &[(usize, Match<'a>)],
    ) -> Option<(Rule, Types)> {
        let mut composite = self.composite.clone();
        let known = composite.rule.terms.len();
        for (time, rival) in rivals {
            let terms: Vec<(TermId, TermId)> =
                rival.bound().map(|(term, id)| (term, composite.node(id))).collect();
            let typed = terms
                .iter()
                .filter(|pair| pair.1.index() < known)
                .map(|&(term, own)| (term, types[own]));
            if rival.variant.typing.complete(typed).is_some() {
                let fires = composite.fires(rival, *time);
                composite.forbid(fires);
            }
        }
        let witnesses = self
            .typing
            .variables
            .iter()
            .map(|variable| (variable.witness, types[variable.witness]));
        let types = Typing::of(&composite.rule).ok()?.complete(witnesses)?;
        can_fire(&composite.rule, &types).then_some((composite.rule, types))
    }
}

fn can_fire(rule: &Rule, types: &Types) -> bool {
    Encoding::new(rule, types, &[]).is_some_and(|encoding| {
        let answer = encoding.circuit.satisfy(encoding.fires, BUDGET, &mut Effort::default());
        !matches!(answer, Answer::Unsat)
    })
}

/// That the last `period` steps see the constants that some earlier round of them saw.
fn repetition<'a>(composite: &mut Composite<'_, 'a>, run: &Run<'a>, period: usize) -> TermId {
    let mut rounds = run.steps.rchunks(period);
    let last = rounds.next().expect("a run has a step");
    let mut repeats = Vec::new();
    for round in rounds.take(REPETITIONS) {
        let mut equalities = Vec::new();
        for (old, new) in round.iter().zip(last) {
            for ((_, a), (_, b)) in old.bound().zip(new.bound()) {
                if [a, b].iter().all(|&id| run.nodes[run.at(id, 0)].is_constant()) {
                    let (first, second) = (composite.node(a), composite.node(b));
                    equalities.push(composite.same(first, second, old.is_float(a)));
                }
            }
        }
        repeats.push(composite.joined(Kind::And, equalities));
    }
    composite.joined(Kind::Or, repeats)
}

/// The assignment whose open integer types have `width` bits, doubled where a cast needs more.
fn near(typing: &Typing, width: u32) -> Option<Types> {
    let least = |variable: &crate::rules::typing::TypeVariable| {
        let integer = Type::Int(width.max(variable.min_width).next_multiple_of(variable.step));
        let others = crate::rules::syntax::FloatType::ALL
            .map(Type::Float)
            .into_iter()
            .chain([Type::Pointer]);
        variable.fixed.into_iter().chain([integer]).chain(others).find(|&ty| variable.admits(ty))
    };
    let mut chosen: Vec<Type> = typing.variables.iter().map(least).collect::<Option<_>>()?;
    for link in std::iter::repeat_n(&typing.links, typing.links.len()).flatten() {
        if let crate::rules::typing::Link::Narrower(a, b) = *link
            && let (Type::Int(from), Type::Int(to)) = (chosen[a], chosen[b])
            && from >= to
        {
            chosen[b] = Type::Int(if width < NARROW { from + 1 } else { 2 * from });
        }
    }
    let is_supported = chosen.iter().all(|ty| ty.width() <= 2 * u64::BITS);
    typing
        .complete(typing.variables.iter().map(|variable| variable.witness).zip(chosen))
        .filter(|_| is_supported)
}
