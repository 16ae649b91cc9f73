//! What a proof of refinement does not cover. Every rewrite, whatever found it, must get past these.

mod exempt;
mod provenance;
mod timing;

pub use exempt::Exemptions;
pub use provenance::keeps_provenance;
pub use timing::{Risk, Timing, may_join_a_move, may_split_a_move, may_split_a_new_move};

use super::extract::barring_attribute;
use super::llvm::{Function, Value, has_spare_memory};

/// Under a limit on memory, the pass runs only with this much left. It covers the largest proof,
/// and leaves the compiler the room that it would have had.
const SPARE_BYTES: usize = 512 << 20;

/// Why nothing in a function may change, if that is so.
pub fn obstacle(function: &Function) -> Option<String> {
    let barring_call = |call: Value| match call.intrinsic() {
        // Programs rely on the answer agreeing with what the code that it guards sees.
        Some(name @ ("is.constant" | "objectsize")) => Some(format!("it calls llvm.{name}")),
        // After the second return, a value that was not kept alive may have been overwritten.
        name if name == Some("eh.sjlj.setjmp") || call.has_attribute("returns_twice") => {
            Some("it calls a function that returns twice".to_owned())
        }
        _ => None,
    };
    barring_attribute(function.body().value())
        .map(|name| format!("it has the attribute {name}"))
        .or_else(|| function.body().calls().into_iter().find_map(barring_call))
        .or_else(|| {
            (!has_spare_memory(SPARE_BYTES)).then(|| "too little memory is left".to_owned())
        })
}
