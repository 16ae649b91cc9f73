//! A point at which a rule is wrong, in the rule's own names.

use std::fmt;

use crate::circuit::Point;
use crate::ir::{Bits, Width};
use crate::rules::encode::{Computed, Encoding, Fault};
use crate::rules::syntax::{Kind, Predicate, Rule, TermId, Type};
use crate::rules::typing::Types;
use crate::semantics::Check;
use crate::typed::float::float_text;

/// One line of a counterexample.
#[derive(Clone, Debug)]
pub struct Entry {
    pub name: String,
    /// None for what is no value of the program, such as the answer of an analysis.
    pub ty: Option<Type>,
    /// An unsigned number, a float, `poison`, `UB`, `unsafe`, a truth or a relation.
    pub value: String,
    /// Another reading of the same bits.
    pub aside: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Counterexample {
    pub types: Types,
    pub reason: String,
    /// Every input, constant and statement.
    pub entries: Vec<Entry>,
    /// The source has choices, and no choice helps. Otherwise one evaluation shows the fault.
    pub is_nondeterministic: bool,
}

impl Counterexample {
    pub(super) fn new(
        rule: &Rule,
        types: &Types,
        encoding: &Encoding,
        mut point: Point,
        takes_two_uses: bool,
    ) -> Self {
        let parts = encoding
            .terms
            .iter()
            .flatten()
            .flat_map(|t| [t.value.bits, t.value.poison, t.ub, t.unsafe_]);
        let others = encoding.failures.iter().map(|failure| failure.1).chain(encoding.probe);
        encoding.circuit.evaluate(&mut point, &parts.chain(others).collect::<Vec<_>>());
        let failed = encoding.failures.iter().find(|&&(fault, fails)| match takes_two_uses {
            true => matches!(fault, Fault::Refinement(Check::Undef, _)),
            false => point.is_true(fails),
        });
        let check =
            failed.map_or(Fault::Refinement(Check::Value, rule.root()), |failure| failure.0);

        let is_leaf = |id: &TermId| matches!(rule[*id].kind, Kind::Input | Kind::Symbol);
        let mut listed: Vec<TermId> = rule.source_terms().into_iter().filter(is_leaf).collect();
        listed.extend(rule.live_terms().into_iter().filter(|&id| is_question(rule, id)));
        listed.extend(&rule.source);
        let is_computed = |id: &TermId| {
            rule[*id].name.is_none()
                && matches!(rule[*id].kind, Kind::Operator(_) | Kind::Function(_))
        };
        for &statement in &rule.target {
            listed.extend(
                rule[statement].args.iter().copied().filter(is_computed).chain([statement]),
            );
        }
        let entry = |id: TermId| {
            Some(Entry::of_term(rule, id, types[id], encoding.terms[id.index()]?, &point))
        };
        let mut entries: Vec<Entry> = Vec::new();
        for new in listed
            .into_iter()
            .filter(|&id| rule[id].name.is_some() || rule[id].inst().is_none())
            .filter_map(entry)
        {
            if entries.iter().all(|old| old.name != new.name) {
                entries.push(new);
            }
        }
        for (variable, &wire) in rule.relations.iter().zip(&encoding.relations) {
            let value = Predicate(point.get(wire).to()).name(variable.float).to_owned();
            entries.insert(
                0,
                Entry { name: variable.name.replace('%', "$"), ty: None, value, aside: None },
            );
        }
        let reason = match check {
            Fault::UnsafePrecondition => {
                "the precondition can divide by zero in the compiler".to_owned()
            }
            Fault::UnsafeTarget => {
                "a constant of the target can divide by zero in the compiler".to_owned()
            }
            Fault::Refinement(Check::UndefinedBehaviour, _) => {
                "the target has undefined behavior where the source has none".to_owned()
            }
            Fault::Refinement(Check::Poison, id) => {
                format!("the target's {} is poison where the source's is not", rule.text(id))
            }
            Fault::Refinement(Check::Value, id) => {
                format!("the source and the target give {} different values", rule.text(id))
            }
            Fault::Refinement(Check::Undef, _) => {
                "two uses of the target can see what no one run of the source gives".to_owned()
            }
            Fault::Refinement(Check::Memory, _) => {
                let address = encoding.probe.map_or(Bits::ZERO, |probe| point.get(probe));
                format!("the source and the target leave different memory at address {address}")
            }
        };
        let variables = encoding.circuit.variables(encoding.failure());
        let is_nondeterministic = encoding.choices.iter().any(|choice| variables.contains(choice));
        Self { types: types.clone(), reason, entries, is_nondeterministic }
    }
}

/// Whether only the compiler can give a term's value.
fn is_question(rule: &Rule, id: TermId) -> bool {
    rule.is_analysis(id)
        || matches!(rule[id].kind, Kind::Function(f) if f.is_predicate() && !f.reads_values())
}

impl Entry {
    fn of_term(rule: &Rule, id: TermId, ty: Type, term: Computed, point: &Point) -> Self {
        let bits = point.get(term.value.bits);
        let (value, aside) = match ty {
            _ if point.is_true(term.unsafe_) => ("unsafe".to_owned(), None),
            _ if point.is_true(term.ub) => ("UB".to_owned(), None),
            _ if point.is_true(term.value.poison) => ("poison".to_owned(), None),
            _ if rule[id].is_predicate() => ((!bits.is_zero()).to_string(), None),
            Type::Int(width) => {
                let signed = Width::of(width).signed_decimal(bits);
                (bits.to_string(), (width > 1 && signed.starts_with('-')).then_some(signed))
            }
            Type::Float(format) => (float_text(format, bits), Some(format!("{bits:#x}"))),
            _ => (
                bits.wrapping_to::<u64>().to_string(),
                Some(format!("object {}", bits >> Type::ADDRESS_BITS)),
            ),
        };
        let replaces = rule.replacements().iter().any(|pair| pair.1 == id);
        let name = rule.text(id) + if replaces { " (target)" } else { "" };
        Self { name, ty: (!rule[id].is_predicate()).then_some(ty), value, aside }
    }
}

impl fmt::Display for Counterexample {
    /// One indented line for each entry.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let column = self.entries.iter().map(|entry| entry.name.len()).max().unwrap_or(0);
        for Entry { name, ty, value, aside } in &self.entries {
            let ty = ty.map_or(String::new(), |ty| format!("{ty} "));
            let aside = aside.as_ref().map_or(String::new(), |aside| format!(" ({aside})"));
            writeln!(f, "    {name:column$} = {ty}{value}{aside}")?;
        }
        if self.is_nondeterministic {
            writeln!(
                f,
                "  The source has choices. One is shown, and no other gives the target's outcome."
            )?;
        }
        Ok(())
    }
}
