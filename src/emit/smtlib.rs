//! A spec with no right side as SMT-LIB. The prover writes the script of a replacement.

use crate::circuit::Circuit;
use crate::ir::Spec;
use crate::prove::{Goal, Symbolic};
use crate::semantics::Program;

/// A script whose models are the inputs on which the root has a value, which it calls `root`.
/// Gives `None` for want of memory.
pub fn value_script(spec: &Spec) -> Option<String> {
    let (c, program) = (Circuit::verbatim(), Program::of_spec(spec));
    let (run, root) = (Symbolic::new(&c, &program), c.variable(spec.width().bits()));
    let names = [run.names(), vec![(root, "root".into())]].concat();
    c.script(c.and(run.meets(Goal::Value), c.eq(root, run.bits(spec.root))), &[], &names)
}
