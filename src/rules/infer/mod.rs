//! Infers a rule's precondition from positive and negative examples, as Alive-Infer does.
//!
//! Examples and predicates are evaluated in batches, and the solver only checks the outcome. A
//! result is proved by the verifier, whatever the learner believes of it.

mod bank;
mod comparison;
mod constants;
mod examples;
mod expression;
mod features;
mod formula;
mod instance;
mod learner;
mod leaves;
mod sampling;
mod search;
mod set;
mod space;
mod weakest;

use std::time::Duration;

pub use comparison::Comparison;
pub(super) use constants::{Constants, express_constants};
pub(super) use expression::literal;
pub(super) use formula::join;
use search::Search;
use space::Space;

use super::typing::MAX_CHECKED_WIDTH;
use super::{Allowance, Rule, RuleError, Types};

/// The share of a second allowance that goes to comparing two preconditions.
const COMPARISON_PERCENT: u32 = 5;

#[derive(Clone, Debug)]
pub struct Options {
    /// An outer limit on the comparison with the rule's own precondition.
    pub timeout: Option<Duration>,
    /// The most predicates in a full precondition.
    pub max_atoms: usize,
    /// The widest open integer type at which the result is proved.
    pub max_width: u32,
    /// A valid instance that the result must accept: its types, and each symbolic constant.
    pub required: Option<(Types, Vec<u64>)>,
}

impl Default for Options {
    fn default() -> Self {
        Options { timeout: None, max_atoms: 20, max_width: MAX_CHECKED_WIDTH, required: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// The rule is proved, and its precondition rejects no valid instance at the checked types.
    Full,
    /// The rule is proved, but may reject valid instances.
    Partial,
    /// No instance at the checked types is valid.
    None,
    /// The allowance ran out before any rule was proved.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Inference {
    pub status: Status,
    /// With [`Status::Unknown`], a rule that was neither refuted nor proved.
    pub rule: Option<Rule>,
    /// The types at which the solver showed that no valid instance is rejected.
    pub checked: String,
    /// How it compares with the rule's own precondition, if there is one.
    pub comparison: Option<Comparison>,
}

impl Inference {
    fn without_rule(status: Status) -> Self {
        Inference { status, rule: None, checked: String::new(), comparison: None }
    }
}

/// Infers a precondition for `rule`, in place of its own. `report` is shown each partial one on
/// the way, with the share of the positive examples that it accepts.
pub fn infer(
    rule: &Rule,
    options: &Options,
    allowance: &Allowance,
    report: &mut dyn FnMut(&Rule, f64),
) -> Result<Inference, RuleError> {
    let space = Space::new(rule)?;
    let mut search = Search::new(&space, options, allowance);
    if search.examples.instances.is_empty() {
        let message = format!("inference needs constants of at most {} bits", u64::BITS);
        return Err(RuleError::new(rule[rule.root()].place, message));
    }
    let mut inference = search.run(report)?;
    if let Some((new, old)) = inference.rule.as_ref().zip(rule.pre) {
        // One-bit examples are the least telling, so the widest narrow types come first.
        let (narrow, wide) = search.examples.instances.split_at(search.examples.narrow);
        let at: Vec<&Types> =
            narrow.iter().rev().chain(wide).map(|instance| &instance.types).collect();
        // It comes on top of the inference, which may have spent all that it had.
        let allowance = Allowance::new(options.timeout).part(COMPARISON_PERCENT);
        inference.comparison = Some(Comparison::new(&space, new, old, &at, &allowance));
    }
    Ok(inference)
}

#[test]
fn inference_stops_by_work_and_at_the_same_place() {
    let rule = super::parse_one("%r = mul i4 %x, C\n=>\n%r = shl %x, log2(C)").unwrap();
    let run = |work| {
        let allowance = Allowance::new(None).with_work(work);
        let inference = infer(&rule, &Options::default(), &allowance, &mut |_, _| {}).unwrap();
        (inference.status, allowance.fell_short(), allowance.left())
    };
    assert_eq!(run(1), (Status::Unknown, true, 0));
    let ample = run(50_000_000);
    assert_eq!((ample.0, ample.1), (Status::Full, false));
    assert_eq!(run(50_000_000), ample);
}
