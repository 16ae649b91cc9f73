//! The results of a measurement, in the shape that `--json` prints.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::Result;
use super::builds::Builds;
use super::products::{Product, Products};
use super::timing::Timing;

/// One figure, without the pass and with it.
#[derive(Clone, Copy, Serialize)]
pub struct Pair<T> {
    pub plain: T,
    pub simmer: T,
}

impl<T> Pair<T> {
    pub fn map<'a, U>(&'a self, part: impl Fn(&'a T) -> U) -> Pair<U> {
        Pair { plain: part(&self.plain), simmer: part(&self.simmer) }
    }
}

impl Pair<u64> {
    pub fn growth(self) -> i128 {
        i128::from(self.simmer) - i128::from(self.plain)
    }
}

#[derive(Serialize)]
pub struct Report {
    /// Whether both builds made the same code and data.
    pub identical: bool,
    pub rewrites: u64,
    pub code: Pair<u64>,
    pub text: Pair<u64>,
    pub files: Vec<FileSize>,
    pub checks: Option<Pair<u64>>,
    pub build_seconds: BuildSeconds,
    /// Those that changed, from the one that shrank most to the one that grew most.
    pub functions: Vec<FunctionSize>,
    pub run: Option<Run>,
}

#[derive(Serialize)]
pub struct FileSize {
    pub file: String,
    pub code: Pair<u64>,
    pub text: Pair<u64>,
}

#[derive(Serialize)]
pub struct FunctionSize {
    pub function: String,
    pub file: String,
    #[serde(flatten)]
    pub bytes: Pair<u64>,
}

#[derive(Serialize)]
pub struct BuildSeconds {
    pub plain: f64,
    pub cold: f64,
    pub warm: f64,
}

#[derive(Serialize)]
pub struct Run {
    pub output: Output,
    /// `None` where callgrind cannot count them.
    pub instructions: Option<Pair<u64>>,
    pub seconds: Timing,
}

/// How the command's standard output and exit status compare.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    Same,
    Different,
    /// The plain build's own runs do not agree.
    Varies,
}

impl Report {
    pub fn new(builds: &Builds, products: &Pair<Products>) -> Result<Report> {
        if products.plain.is_empty() {
            return Err(
                "the build wrote no ELF program, library or object inside the project".into()
            );
        }
        let both = |name| {
            Some(Pair { plain: products.plain.get(name)?, simmer: products.simmer.get(name)? })
        };
        let mut paired = Vec::new();
        for name in BTreeSet::from_iter(products.plain.keys().chain(products.simmer.keys())) {
            paired.push((name, both(name).ok_or_else(|| format!("only one build wrote {name}"))?));
        }
        let size = |(name, pair): &(&String, Pair<&Product>)| FileSize {
            file: name.to_string(),
            code: pair.map(|product| product.code),
            text: pair.map(|product| product.text),
        };
        let total = |part: fn(&Product) -> u64| products.map(|all| all.values().map(part).sum());
        let checks = builds.plain_checks.zip(builds.warm.summary.checks.remaining());
        Ok(Report {
            identical: paired
                .iter()
                .all(|(_, pair)| pair.plain.digest.digest() == pair.simmer.digest.digest()),
            rewrites: builds.warm.summary.rewrites,
            code: total(|product| product.code),
            text: total(|product| product.text),
            files: paired.iter().map(size).collect(),
            checks: checks.map(|(plain, simmer)| Pair { plain, simmer }),
            build_seconds: BuildSeconds {
                plain: builds.plain.seconds,
                cold: builds.cold.seconds,
                warm: builds.warm.seconds,
            },
            functions: changed_functions(&paired),
            run: None,
        })
    }
}

/// A function that is in several files counts in the one where it changed most.
fn changed_functions(files: &[(&String, Pair<&Product>)]) -> Vec<FunctionSize> {
    let mut changed = Vec::new();
    for (file, pair) in files {
        for name in
            BTreeSet::from_iter(pair.plain.functions.keys().chain(pair.simmer.functions.keys()))
        {
            let bytes = pair.map(|product| product.functions.get(name).copied().unwrap_or(0));
            if bytes.growth() != 0 {
                changed.push(FunctionSize {
                    function: name.clone(),
                    file: file.to_string(),
                    bytes,
                });
            }
        }
    }
    changed.sort_by_key(|own| Reverse(own.bytes.growth().abs()));
    let mut by_name = BTreeMap::new();
    for own in changed {
        by_name.entry(own.function.clone()).or_insert(own);
    }
    let mut functions = Vec::from_iter(by_name.into_values());
    functions.sort_by_key(|own| own.bytes.growth());
    functions
}
