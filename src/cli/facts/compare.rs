//! Setting what can be proved of an IR file's values beside what LLVM knows of them.

use std::path::Path;

use serde_json::json;

use super::{Args, Written};
use crate::cli::items::in_order;
use crate::cli::output::{Exit, print, print_json};
use crate::cli::printable::printable;
use crate::facts::{self, Inference, Options, span};
use crate::ir::{Facts, Width};
use crate::pass::{Extracted, extract_file};

pub fn run(path: &Path, args: &Args) -> Exit {
    let file = path.display().to_string();
    let values = match extract_file(path) {
        Ok(values) => values,
        Err(error) => {
            eprintln!("simmer: error: {error}");
            if args.json {
                print_json(
                    &json!({"file": file, "index": 0, "status": "error", "error": error.to_string()}),
                );
            }
            return Exit::BadInput;
        }
    };
    let values: Vec<_> =
        values.into_iter().filter(|value| !value.spec.from_use).enumerate().collect();
    let options = Options { demanded_bits: false, timeout: args.timeout };
    let (mut weaker_count, mut unknown_count) = (0, 0);
    let infer = |(_, value): &(usize, Extracted)| facts::infer(&value.spec, options);
    in_order(&values, args.threads.jobs, infer, |(index, value), inference| {
        unknown_count += usize::from(matches!(inference, Inference::Unknown));
        let Inference::Found(found) = inference else { return };
        let comparison = Comparison::new(value, &found.facts);
        weaker_count += usize::from(!comparison.weaker.is_empty());
        match args.json {
            _ if comparison.weaker.is_empty() && !args.all => {}
            true => print_json(&comparison.record(&file, *index)),
            false => print(comparison.text(&file, args.all)),
        }
    });
    let undecided =
        if unknown_count > 0 { format!("; {unknown_count} undecided") } else { String::new() };
    eprintln!(
        "{file}: LLVM knows less than can be proved of {weaker_count} of {} values{undecided}",
        values.len()
    );
    if unknown_count > 0 { Exit::Undecided } else { Exit::Done }
}

struct Comparison<'a> {
    value: &'a Extracted,
    llvm: Written,
    proved: Written,
    /// The names of the facts in which LLVM is weaker.
    weaker: Vec<&'static str>,
}

impl<'a> Comparison<'a> {
    fn new(value: &'a Extracted, proved: &Facts) -> Self {
        let (known, width) = (&value.llvm, value.spec.width());
        let llvm = Facts {
            known_zero: known.known_zero,
            known_one: known.known_one,
            range: known.range,
            sign_bits: known.sign_bits,
            non_zero: known.nonzero,
            power_of_two: known.power_of_two,
            ..Facts::default()
        };
        let weaker = weaker(&llvm, proved, width);
        Comparison {
            value,
            llvm: Written::new(&llvm, width),
            proved: Written::new(proved, width),
            weaker,
        }
    }

    fn record(&self, file: &str, index: usize) -> serde_json::Value {
        let Extracted { function, value, line, column, spec, .. } = self.value;
        json!({
            "file": file, "index": index, "status": "found", "function": function, "value": value.trim(),
            "source": {"file": self.value.file, "line": line, "column": column},
            "spec": spec.to_string(), "llvm": self.llvm, "proved": self.proved, "weaker": self.weaker,
        })
    }

    fn text(&self, file: &str, shows_all: bool) -> String {
        let Extracted { function, value, line, column, .. } = self.value;
        let place = match line {
            0 => file.into(),
            _ => format!("{}:{line}:{column}", self.value.file),
        };
        let mut text = printable(&format!("{place}: in {function}: {}", value.trim())) + "\n";
        for ((name, llvm), (_, proved)) in self.llvm.rows().into_iter().zip(self.proved.rows()) {
            if self.weaker.contains(&name) {
                text += &format!("  {name:<11} LLVM    {llvm}\n  {:<11} proved  {proved}\n", "");
            } else if shows_all {
                text += &format!("  {name:<11} proved  {proved}\n");
            }
        }
        text
    }
}

/// The facts in which `proved` says something that `llvm` does not.
fn weaker(llvm: &Facts, proved: &Facts, width: Width) -> Vec<&'static str> {
    let known = |facts: &Facts| facts.known_zero | facts.known_one;
    let tests = [
        ("knownBits", !(known(proved) & !known(llvm)).is_zero()),
        ("range", span(proved.range, width) < span(llvm.range, width)),
        ("signBits", proved.sign_bits > llvm.sign_bits.max(1)),
        ("nonZero", proved.non_zero && !llvm.non_zero),
        ("powerOfTwo", proved.power_of_two && !llvm.power_of_two),
    ];
    tests.into_iter().filter_map(|(name, is_weaker)| is_weaker.then_some(name)).collect()
}
