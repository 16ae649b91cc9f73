//! An example of a rewrite: a replacement, or the functions `@src` and `@tgt` of some LLVM IR.
//!
//! LLVM's own parser reads the IR, in `opt`, and the plugin lists each pair as a [`Pair`].

use serde::{Deserialize, Serialize};

use super::Failure;
use super::essence::BUDGET;
use crate::ir::{self, Item, Replacement};
use crate::prove::{Verdict, is_open, refines};
use crate::source::{Diagnostic, Source};
use crate::toolchain::{ListError, list};

/// What `-passes=simmer-pairs` prints for each function whose name starts with `src`.
#[derive(Serialize, Deserialize)]
pub struct Pair {
    pub name: String,
    pub read: Result<Translation, Refusal>,
}

/// A pair as replacements in the spec language.
#[derive(Serialize, Deserialize)]
pub struct Translation {
    /// With all the poison and undefined behaviour that LLVM gives it.
    pub exact: String,
    /// With only what a rule can say.
    pub plain: Result<String, Refusal>,
    /// What is left out of `plain`, in words.
    pub omitted: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub enum Refusal {
    /// It needs this, which no rule has.
    Inexpressible(String),
    /// It is no pair, or has something whose meaning is not known here.
    Unreadable(String),
}

/// A rewrite to generalize.
pub struct Example {
    pub line: usize,
    /// What must be right, if it could be read.
    exact: Option<Item>,
    plain: Result<Replacement, Failure>,
    omitted: Vec<String>,
}

impl Example {
    pub fn of_item(file: &str, item: Item) -> Result<Example, Diagnostic> {
        let Some(rhs) = item.rhs.clone().filter(|rhs| !is_open(&item.spec, rhs)) else {
            let message = "this spec has no finished right side; `simmer synth` finds one";
            return Err(Diagnostic::at_line(file, item.line, message));
        };
        let plain = Ok(Replacement { spec: item.spec.clone(), rhs });
        Ok(Example { line: item.line, exact: Some(item), plain, omitted: Vec::new() })
    }

    /// Each `@src` with its `@tgt`. Both may have the same suffix, so that a file can hold many.
    pub fn of_llvm(source: &Source) -> Vec<Result<Example, Diagnostic>> {
        let whole = |message| vec![Err(Diagnostic::of_file(&source.name, message))];
        match list::<Pair>("simmer-pairs", &source.text) {
            Ok(pairs) if pairs.is_empty() => {
                whole("there is no function `@src` in this file".into())
            }
            Ok(pairs) => pairs.into_iter().map(|pair| Example::of_pair(source, pair)).collect(),
            Err(ListError::Malformed { line, column, message }) => {
                vec![Err(source.error(line, column, message))]
            }
            Err(error) => whole(error.to_string()),
        }
    }

    fn of_pair(source: &Source, Pair { name, read }: Pair) -> Result<Example, Diagnostic> {
        // LLVM keeps no lines, so the definition is looked up by its name.
        let defines = |line: &str| {
            let code = line.split(';').next().unwrap_or_default().replace([' ', '"'], "");
            code.contains("define") && code.contains(&format!("@{}(", name.replace(' ', "")))
        };
        let line = source.text.lines().position(defines).unwrap_or_default() + 1;
        let error = |message| Diagnostic::at_line(&source.name, line, message);
        let reread = |text: String| {
            let item = ir::parse(&Source::new("", &text)).remove(0);
            Example::of_item(&source.name, item.map_err(|cause| error(cause.message))?)
        };
        let (exact, plain, omitted) = match read {
            Ok(Translation { exact, plain, omitted }) => (reread(exact)?.exact, plain, omitted),
            Err(refusal) => (None, Err(refusal), Vec::new()),
        };
        let plain = match plain {
            Ok(text) => reread(text)?.plain,
            Err(Refusal::Inexpressible(need)) => Err(Failure::Inexpressible(need)),
            Err(Refusal::Unreadable(cause)) => return Err(error(cause)),
        };
        Ok(Example { line, exact, plain, omitted })
    }

    /// The replacement that a rule is to cover, unless the example is wrong.
    pub fn finding(&self) -> Result<&Replacement, Failure> {
        if let Some(item @ Item { spec, rhs: Some(rhs), .. }) = &self.exact
            && let Verdict::Invalid(found) = refines(spec, rhs, BUDGET)
        {
            let inputs = found.inputs(item).into_iter();
            return Err(Failure::Wrong(Refutation {
                reason: found.reason(),
                inputs: inputs.map(|(name, value)| (format!("%{name}"), value)).collect(),
                trace: found.describe(&without_numbered_values(item), rhs),
            }));
        }
        let finding = self.plain.as_ref().map_err(Clone::clone)?;
        let is_wrong =
            || matches!(refines(&finding.spec, &finding.rhs, BUDGET), Verdict::Invalid(_));
        if !self.omitted.is_empty() && is_wrong() {
            return Err(Failure::Inexpressible(self.omitted.join(" and ")));
        }
        Ok(finding)
    }
}

/// How an example is wrong.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Refutation {
    pub reason: String,
    /// The name and value of each input.
    pub inputs: Vec<(String, String)>,
    /// A line for each value of both sides.
    pub trace: Vec<String>,
}

/// The values that stand for attributes have only numbers, which the user has never seen.
fn without_numbered_values(item: &Item) -> Item {
    let dag = item.rhs.as_ref().map_or_else(|| item.spec.dag.clone(), |rhs| rhs.joined(&item.spec));
    let names = dag.iter().map(|(id, node)| {
        let is_shown = |name: &&str| node.operands().is_empty() || name.parse::<u32>().is_err();
        item.names.get(id).filter(is_shown).map(String::from)
    });
    Item { names: names.collect(), ..item.clone() }
}

/// Whether a line can only be LLVM IR, of which it is the first statement.
pub fn starts_llvm(statement: &str) -> bool {
    const KEYWORDS: [&str; 6] =
        ["define", "declare", "target", "source_filename", "attributes", "module"];
    let mut words = statement.split([' ', '\t', '=']).filter(|word| !word.is_empty());
    let is_first = |word: &str| KEYWORDS.contains(&word) || word.starts_with(['@', '!', '$']);
    words.next().is_some_and(is_first) || words.next() == Some("type")
}
