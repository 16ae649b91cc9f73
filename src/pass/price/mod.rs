//! All judgement of cost on the target: a guess from the spec, the target's prices, and the back end.

mod estimate;
mod frequency;
mod motion;
mod profit;
mod refusal;
mod selection;

pub use estimate::{can_pay_for_code, could_pay};
pub use frequency::{conversion_price, hoisting_gain, inst_price, plan, work};
pub use motion::{Prospects, Ruling};
pub use profit::{cost_model, judge, saving};
pub use refusal::{Refusal, Verdict};
pub use selection::{Aim, Offer, Selection, TrialBudget};
