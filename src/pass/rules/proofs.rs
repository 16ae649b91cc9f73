//! Proves a rule at the types where it is about to fire, and remembers the outcome: in the process,
//! and in the cache. The budget counts work, so a warm cache and a cold one give the same code.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::library::Loaded;
use crate::cache::SEMANTICS;
use crate::pass::process::{cache, stats, warn};
use crate::prove::{Budget, Effort};
use crate::rules::plan::Plan;
use crate::rules::verify::{Proof, prove, smtlib};
use crate::rules::{Rule, Types};

/// The version of stored outcomes. Raise it with any change to their form or to what rules mean.
const VERSION: u32 = 2;
/// The work for one rule at one type: about a second, spent once for each cache.
const BUDGET: Budget = Budget::of(5_000_000);

#[derive(Serialize, Deserialize)]
enum Outcome {
    /// Valid, once the inputs of these names are frozen.
    Valid(Vec<String>),
    Invalid,
    Unknown,
}

type Plans = FxHashMap<(usize, Types), Option<Arc<Plan>>>;

/// How to apply a rule at these types, if it is proved there.
pub fn plan(loaded: &Loaded, types: &Types) -> Option<Arc<Plan>> {
    static PLANS: LazyLock<Mutex<Plans>> = LazyLock::new(Mutex::default);
    let plans = || PLANS.lock().unwrap_or_else(PoisonError::into_inner);
    let (rule, key) = (&loaded.rule, (loaded.number, types.clone()));
    if let Some(known) = plans().get(&key) {
        return known.clone();
    }
    let plan = match cached_outcome(rule, types) {
        Outcome::Valid(names) => {
            let mut frozen = rule.source_terms();
            frozen.retain(|&id| rule[id].name.as_ref().is_some_and(|name| names.contains(name)));
            Some(Arc::new(Plan::new(rule, &frozen)))
        }
        Outcome::Invalid => {
            let (label, types) = (&loaded.label, loaded.typing.describe(rule, types));
            warn(format_args!(
                "SIMMER_RULES: {label} is invalid at {types} and is not applied; `simmer rule verify` shows why"
            ));
            None
        }
        Outcome::Unknown => None,
    };
    plans().insert(key, plan.clone());
    plan
}

/// A rule that has been applied at these types, and what was proved of it, in SMT-LIB.
pub fn obligation(loaded: &Loaded, types: &Types) -> Option<(String, String)> {
    let (rule, frozen) = (&loaded.rule, &plan(loaded, types)?.frozen);
    Some((
        format!("{rule}at {}", loaded.typing.describe(rule, types)),
        smtlib(rule, types, frozen)?,
    ))
}

fn cached_outcome(rule: &Rule, types: &Types) -> Outcome {
    let nameless = Rule { name: None, ..rule.clone() };
    let widths: Vec<u32> = rule.source_terms().into_iter().map(|id| types[id].width()).collect();
    let key = xxh3_128(
        format!("{VERSION} {SEMANTICS} {} {widths:?}\n{nameless}", BUDGET.work).as_bytes(),
    );
    let stored = cache().rule_proof(key).and_then(|body| serde_json::from_slice(&body).ok());
    stored.unwrap_or_else(|| {
        let mut effort = Effort::default();
        let outcome = match prove(rule, types, Some(&[]), BUDGET, &mut effort) {
            Proof::Valid { frozen } => {
                Outcome::Valid(frozen.iter().map(|&id| rule.text(id)).collect())
            }
            Proof::Invalid(_) => Outcome::Invalid,
            Proof::Unknown => Outcome::Unknown,
        };
        stats::SOLVER_CALLS.add(effort.solver_calls);
        if let (Ok(body), false) = (serde_json::to_vec(&outcome), effort.failed) {
            cache().store_rule_proof(key, &body);
        }
        outcome
    })
}
