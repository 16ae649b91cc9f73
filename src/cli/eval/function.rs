//! `simmer eval` on an LLVM function.

use super::Outcome;
use super::inputs::Assignment;
use crate::cli::functions::{describe, ending, result};
use crate::cli::items::Entry;
use crate::pairs::{self, End, Evaluation, Run, Subject, Verdict};
use crate::source::Diagnostic;

pub fn evaluate(
    entry: &Entry<Subject>,
    assignments: &[Assignment],
) -> Result<(String, Outcome), Diagnostic> {
    let subject = entry.item.as_ref().map_err(Clone::clone)?;
    let error = |why| Diagnostic::at_line(&entry.file, subject.line, why);
    let pair = (subject.source(), subject.checked_target().map_err(error)?);
    let given =
        |name: &str| assignments.iter().find(|given| given.name == name).map(|given| &*given.value);
    let Evaluation { source, target } =
        match pairs::evaluate(&subject.module, pair, given).map_err(error)? {
            Ok(evaluation) => evaluation,
            Err(why) => {
                let text = format!("unknown: {why}");
                return Ok((
                    entry.place(subject),
                    Outcome { status: "unknown", text, ..Outcome::default() },
                ));
            }
        };
    let words = |run: &Run| match &run.end {
        End::Returns(Some(value)) => value.annotated.clone(),
        _ => ending(run),
    };
    let named = source.values.iter().filter(|value| !value.ty.is_empty());
    let mut outcome = Outcome {
        status: match (&source.end, result(&source)) {
            (End::Undefined(_), _) => "ub",
            (End::Stops(_), _) => "stops",
            (_, Some("poison")) => "poison",
            _ => "value",
        },
        value: result(&source).map(String::from),
        text: words(&source),
        values: named.map(|value| (value.name.clone(), value.plain.clone())).collect(),
        trace: describe(&pair.0.symbol, &source),
        ..Outcome::default()
    };
    if let Some(((run, verdict), function)) = target.zip(pair.1) {
        outcome.result = result(&run).map(String::from);
        outcome.text += &format!("; {}: {}", function.symbol, words(&run));
        outcome.trace += &describe(&function.symbol, &run);
        if let Verdict::Invalid(found) = verdict {
            outcome.text += &format!("; wrong: {}", found.reason);
            outcome.refuted = Some(found.reason);
        }
    }
    Ok((entry.place(subject), outcome))
}
