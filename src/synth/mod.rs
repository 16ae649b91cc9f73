//! The search for a cheaper right side.
//!
//! Nearly every spec has none, so the job is to say no without a solver: `inputs` makes good test
//! inputs, `enumerate` proposes only what survives them and the prunings, and the `verifier` proves
//! what is left. A result depends on the spec and the options alone.

mod cegis;
mod constants;
mod edit;
mod enumerate;
mod freeze;
mod inputs;
mod loops;
mod options;
mod sums;
mod verifier;

pub use loops::carry_root;
pub use options::{Engine, Options, Technique};
pub use verifier::{Outcome, Synthesis};

use crate::ir::{Kind, Rhs, Spec};
use crate::semantics::{Isa, Program, Wide, Word};
use verifier::Verifier;

/// Searches for the cheapest right side of `spec`.
pub fn synthesize(spec: &Spec, options: &Options) -> Synthesis {
    run(spec, None, options)
}

/// Searches for values of the reserved constants of `sketch`, whatever it costs.
pub fn fill_constants(spec: &Spec, sketch: &Rhs, options: &Options) -> Synthesis {
    run(spec, Some(sketch), &Options { ignore_cost: true, ..options.clone() })
}

fn run(spec: &Spec, sketch: Option<&Rhs>, options: &Options) -> Synthesis {
    let mut program = Program::of_spec(spec);
    if !options.exploit_ub {
        for id in spec.dag.ids() {
            if let Kind::Inst(op, _) = &mut program.spec.dag[id].kind {
                *op = op.code.into();
            }
        }
    }
    let is_narrow = spec.dag.is_narrow()
        && sketch.iter().flat_map(|rhs| &rhs.nodes).all(|node| node.width.is_narrow());
    if options.uses(Technique::Vectors) { Isa::Vector } else { Isa::Scalar }.select();
    if is_narrow {
        search::<u64>(spec, &program, sketch, options)
    } else {
        search::<Wide>(spec, &program, sketch, options)
    }
}

fn search<W: Word>(
    spec: &Spec,
    program: &Program,
    sketch: Option<&Rhs>,
    options: &Options,
) -> Synthesis {
    let mut verifier = Verifier::<W>::new(spec, program, options);
    let is_enumerated =
        sketch.is_none() && options.engine == Engine::Enum && options.components.is_empty();
    if verifier.is_worth_searching()
        && !(is_enumerated && enumerate::is_hopeless(&mut verifier))
        && verifier.find_inputs()
    {
        match sketch {
            Some(sketch) => {
                constants::solve_for_constants(&mut verifier, sketch, constants::Patience::Thorough)
            }
            None if !is_enumerated => cegis::search(&mut verifier),
            None => enumerate::search(&mut verifier),
        }
    }
    verifier.retry_undecided();
    verifier.finish()
}

#[cfg(test)]
mod tests;
