//! A spec with no right side as SMT-LIB. The prover writes the script of a replacement.

use z3::Solver;
use z3::ast::BV;

use crate::ir::Spec;
use crate::prove::{self, Goal};
use crate::semantics::{BitVec, Program};

/// A script whose models are the inputs on which the root has a value, which it calls `root`.
pub fn value_script(spec: &Spec) -> String {
    let program = Program::of_spec(spec);
    let assertions = prove::in_fresh_context(|| {
        let (solver, values) = (Solver::new(), prove::symbolic(&program));
        solver.assert(Goal::Value.is_met(&program, &values));
        solver.assert(
            BV::new_const("root", spec.width().bits()).equals(&values.value(spec.root).bits),
        );
        solver.to_string()
    });
    format!("(set-logic QF_BV)\n{assertions}(check-sat)\n")
}
