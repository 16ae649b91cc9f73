//! Synthesizes a target's constants as expressions of the source's.
//!
//! Many expressions give the right number in one known instance. The best is the one that makes
//! the rule right for the most other choices of the source's constants.

use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bank::Bank;
use super::expression::{Expression, Head};
use super::instance::{Instance, Label};
use super::sampling::{Sampler, assignments};
use super::space::{Example, Space, Values};
use crate::ir::Width;
use crate::rules::syntax::TermId;
use crate::rules::{Allowance, Rule, Types};
use crate::semantics::{BitVec, LANES, Word};

/// Where the target's constants have at most this many bits in all, every value is tried, so that
/// only sources that have a target are used.
const EXHAUSTIVE_BITS: u32 = 10;
/// The most evaluations that go into choosing sources, and into ranking expressions.
const MAX_TESTS: usize = 30_000;
/// The most combinations of expressions that are ranked.
const MAX_COMBINATIONS: f64 = 20_000.0;
/// An expression must be right on one more source for each this much of its cost.
const COST_PER_SOURCE: i64 = 3;

/// An expression for each of the last symbols of a rule.
pub struct Constants {
    space: Space,
    expressions: Vec<Rc<Expression>>,
}

impl Constants {
    /// Writes one of the expressions into a rule that has the same terms for its source.
    pub fn write(&self, position: usize, rule: &mut Rule) -> TermId {
        self.expressions[position].write(&self.space, rule, &mut Vec::new())
    }
}

/// An expression with its value for each source.
type Candidate = (Rc<Expression>, [u64; LANES]);

struct Ranking {
    instances: Vec<Instance>,
    /// How many symbols the source has.
    known: usize,
    verdicts: FxHashMap<(usize, Values), bool>,
    tests: usize,
    allowance: Allowance,
    rng: Rng,
}

/// Expresses the last `count` symbols of `rule` by the others. The rule is right at `types` with
/// `values` for its symbols, and the expressions agree with those.
pub fn express_constants(
    rule: &Rule,
    count: usize,
    types: &Types,
    values: &[u64],
    allowance: Allowance,
) -> Option<Constants> {
    let space = Space::new(rule).ok()?;
    let narrow = assignments(&space).0.into_iter().rev().take(3);
    let mut instances = vec![Instance::new(&space, types.clone())?];
    instances.extend(narrow.filter_map(|types| Instance::new(&space, types)));
    let (known, rng) = (values.len() - count, Rng::with_seed(0));
    let mut ranking =
        Ranking { instances, known, verdicts: FxHashMap::default(), tests: 0, allowance, rng };
    let sources = ranking.sources(&space, values);

    let mut bank = Bank::new(&space, &sources.iter().collect::<Vec<_>>(), known);
    let sorts: Vec<usize> = space.symbols[known..].iter().map(|&id| space.sort(id)).collect();
    let wanted = || sorts.iter().copied().zip(values[known..].iter().copied());
    bank.grow(|_, _| true);
    bank.grow(|_, _| true);
    let mut best = (0, Vec::new());
    for is_last in [false, true] {
        let lists: Vec<_> =
            wanted().map(|(sort, value)| candidates(&bank, sort, value, &sources[0])).collect();
        best = ranking.best(&sources, &lists);
        if is_last || count > 1 || best.0 == sources.len() || ranking.allowance.is_spent() {
            break;
        }
        bank.grow(|sort, lanes| wanted().any(|pair| pair == (sort, lanes[0])));
    }
    Some(Constants { expressions: best.1, space })
}

/// The expressions of `sort` that give `value` in the first lane, cheapest first.
fn candidates(bank: &Bank, sort: usize, value: u64, first: &Example) -> Vec<Candidate> {
    let matching =
        bank.of_sort(sort).filter(|entry| entry.values[0] == value && entry.unsafe_ & 1 == 0);
    let mut list: Vec<Candidate> =
        matching.map(|entry| (entry.expression.clone(), entry.values)).collect();
    list.sort_by_key(|candidate| candidate.0.cost);
    if list.is_empty() {
        let signed = value.sext(first.widths[sort], Width::of(u64::BITS));
        list.push((Expression::new(Head::Literal(signed as i64), sort, &[]), [signed; LANES]));
    }
    list
}

impl Ranking {
    fn is_spent(&self) -> bool {
        self.tests >= MAX_TESTS || self.allowance.is_spent()
    }

    fn is_right(&mut self, instance: usize, values: Values) -> bool {
        *self.verdicts.entry((instance, values)).or_insert_with_key(|(_, values)| {
            self.tests += 1;
            matches!(
                self.instances[instance].test(values, &mut self.rng),
                Label::Positive | Label::Plausible
            )
        })
    }

    /// The known instance, and then up to a batch of other choices of the source's constants.
    fn sources(&mut self, space: &Space, values: &[u64]) -> Vec<Example> {
        let mut sources = vec![self.instances[0].example(space, 0, values.into(), true)];
        let mut seen = FxHashSet::default();
        for attempt in 0..MAX_TESTS / 8 {
            if sources.len() == LANES || self.is_spent() {
                break;
            }
            let index = (1 + attempt % 3).min(self.instances.len() - 1);
            let sampler = Sampler { space, instance: &self.instances[index] };
            let is_near =
                |source: &&Example| self.instances[source.instance].types == sampler.instance.types;
            let near = self.rng.choice(&sources).filter(is_near).filter(|_| attempt % 2 == 0);
            let values = match near {
                Some(source) => sampler.neighbour(&source.values, &mut self.rng),
                None => sampler.fresh(&mut self.rng),
            };
            if seen.insert((index, Values::from(&values[..self.known])))
                && self.is_telling(index, &values)
            {
                sources.push(self.instances[index].example(space, index, values, true));
            }
        }
        self.tests = 0;
        sources
    }

    /// Whether some targets are right for this source and most are not, as far as can be tried.
    fn is_telling(&mut self, index: usize, source: &Values) -> bool {
        let widths: Vec<u32> = self.instances[index].parameters[self.known..]
            .iter()
            .map(|wire| wire.width())
            .collect();
        let bits: u32 = widths.iter().sum();
        if bits > EXHAUSTIVE_BITS {
            return true;
        }
        let is_right = |&number: &u64| {
            let (mut values, mut rest) = (source.clone(), number);
            for (value, &width) in values[self.known..].iter_mut().zip(&widths) {
                (*value, rest) = (rest & u64::low_bits(width), rest >> width);
            }
            self.is_right(index, values)
        };
        (1..=1 << (bits - 1)).contains(&(0..1 << bits).filter(is_right).count())
    }

    /// The best choice of one candidate from each list, with the number of sources that it suits.
    fn best(
        &mut self,
        sources: &[Example],
        lists: &[Vec<Candidate>],
    ) -> (usize, Vec<Rc<Expression>>) {
        let most = MAX_COMBINATIONS.powf(1.0 / lists.len() as f64) as usize;
        let mut choices: Vec<Vec<&Candidate>> = vec![Vec::new()];
        for list in lists {
            let longer = |choice: &Vec<_>| {
                list.iter()
                    .take(most)
                    .map(|next| [&choice[..], &[next]].concat())
                    .collect::<Vec<_>>()
            };
            choices = choices.iter().flat_map(longer).collect();
        }
        let cost = |choice: &Vec<&Candidate>| {
            choice.iter().map(|candidate| i64::from(candidate.0.cost)).sum::<i64>()
        };
        choices.sort_by_key(cost);
        let mut best = (i64::MIN, 0, &choices[0]);
        for choice in &choices {
            if self.is_spent() || sources.len() as i64 * COST_PER_SOURCE - cost(choice) <= best.0 {
                break;
            }
            let suits = |(lane, source): &(usize, &Example)| {
                let mut values = source.values.clone();
                for (value, (expression, lanes)) in values[self.known..].iter_mut().zip(choice) {
                    *value = lanes[*lane] & u64::mask(source.widths[expression.sort]);
                }
                self.is_right(source.instance, values)
            };
            let suited = sources.iter().enumerate().filter(suits).count();
            let score = suited as i64 * COST_PER_SOURCE - cost(choice);
            if score > best.0 {
                best = (score, suited, choice);
            }
        }
        (best.1, best.2.iter().map(|candidate| candidate.0.clone()).collect())
    }
}
