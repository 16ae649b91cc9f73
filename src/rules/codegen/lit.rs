//! Writes a lit-style test of one rule's C++.
//!
//! The expected constants come from the verifier's semantics, so a test also checks that the C++
//! computes what was proved.

use std::fmt::Write;

use super::Fold;
use crate::rules::example::Example;
use crate::rules::plan::new_root;
use crate::rules::syntax::{Inst, Rule, TermId, Type};

/// A test that the plugin's rule fires and builds its target; none if nothing makes it fire.
pub fn lit_test(fold: &Fold) -> Option<String> {
    let (rule, plan, name) = (fold.rule, &fold.plan, &fold.name);
    let example = Example::find(rule, fold.typing).filter(|_| rule.phi().is_none())?;
    let is_identity = |id: TermId| {
        matches!(rule[id].inst(), Some(Inst::ZExtOrTrunc | Inst::Bitcast))
            && example.types[rule[id].args[0]] == example.types[id]
    };
    let frozen: Vec<TermId> =
        plan.frozen.iter().copied().filter(|&id| !example.is_constant(id)).collect();
    let is_built = |id: TermId| plan.built.iter().any(|step| step.0 == id);
    let operand = |id: TermId| {
        let mut id = rule.resolve(id);
        while is_built(id) && is_identity(id) {
            id = rule.resolve(rule[id].args[0]);
        }
        let redirected = plan.redirected.iter().any(|pair| pair.0 == id);
        match example.types[id] {
            _ if is_built(id) || frozen.contains(&id) => format!("[[V{}]]", id.0),
            Type::Float(_) if example.is_constant(id) => "{{.+}}".to_owned(),
            _ if redirected => "{{.+}}".to_owned(),
            _ => example.operand(id),
        }
    };
    // Every value of the input has a name, so a numbered one is new.
    let mut checks: Vec<String> = Vec::new();
    let mut define =
        |label: String, text: String| checks.push(format!("[[{label}:%[0-9]+]] = {text}"));
    frozen.iter().for_each(|&id| {
        define(
            format!("V{}", id.0),
            format!("freeze {} {}", example.types[id], example.operand(id)),
        )
    });
    for &(id, _) in plan.built.iter().filter(|step| !is_identity(step.0)) {
        let (call, text) =
            example.instruction(id, rule[id].flags, &format!("[[PAIR{}]]", id.0), operand);
        call.into_iter().for_each(|call| define(format!("PAIR{}", id.0), call));
        define(format!("V{}", id.0), text);
    }
    let mut text = format!(
        "; RUN: opt -load-pass-plugin %plugin -passes='simmer-rules<once={name}>' -S %s | FileCheck %s\n;\n"
    );
    // The name is left out, since it could hold a directive of lit or FileCheck.
    Rule { name: None, ..rule.clone() }
        .to_string()
        .lines()
        .for_each(|line| text += &format!("; {line}\n"));
    let _ = writeln!(text, "\n; CHECK-LABEL: @{name}(");
    let directive = if plan.redirected.is_empty() { "CHECK:      " } else { "CHECK-DAG:  " };
    checks.iter().for_each(|check| text += &format!("; {directive} {check}{{{{$}}}}\n"));
    let root = new_root(rule);
    let _ = writeln!(text, "; CHECK:       ret {} {}{{{{$}}}}", example.types[root], operand(root));
    Some(text + &example.function(name))
}
