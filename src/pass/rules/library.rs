//! Loads the files of `SIMMER_RULES`, once in each process.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::ir::Opcode;
use crate::pass::process::warn;
use crate::rules::file::{self, Entry};
use crate::rules::matcher::{could_be, is_matchable};
use crate::rules::plan::root_instruction;
use crate::rules::{Rule, Typing};
use crate::source::Diagnostic;

/// A rule that the pass can apply.
pub struct Loaded {
    /// Its position among all the rules.
    pub number: usize,
    pub label: String,
    pub rule: Rule,
    pub typing: Typing,
    pub replaces_several: bool,
}

pub struct Library {
    rules: Vec<Loaded>,
    /// For each opcode, the numbers of the rules whose root it could be, in the files' order.
    by_root: Vec<Vec<usize>>,
}

/// The rules of these files. One that cannot be used gives the warning, and the rest still apply.
pub fn load(paths: &[PathBuf]) -> &'static Library {
    static LIBRARY: OnceLock<Library> = OnceLock::new();
    LIBRARY.get_or_init(|| {
        let (mut rules, mut problems) = (Vec::new(), Vec::new());
        // Standard input may be the program that is being compiled.
        for entry in paths
            .iter()
            .flat_map(|path| file::read(if path == "-" { Path::new("./-") } else { path }))
        {
            match usable(entry, rules.len()) {
                Ok(loaded) => rules.push(loaded),
                Err(problem) => problems.push(problem),
            }
        }
        if let Some(first) = problems.first() {
            warn(format_args!(
                "SIMMER_RULES: skipping {} rule(s) or file(s); {}",
                problems.len(),
                first.summary()
            ));
        }
        let is_root = |loaded: &Loaded, code| {
            root_instruction(&loaded.rule)
                .and_then(|id| loaded.rule[id].inst())
                .is_some_and(|inst| could_be(inst, code))
        };
        let numbers = |&code: &Opcode| {
            rules
                .iter()
                .filter(|loaded| is_root(loaded, code))
                .map(|loaded| loaded.number)
                .collect()
        };
        Library { by_root: Opcode::ALL.iter().map(numbers).collect(), rules }
    })
}

fn usable(entry: Entry, number: usize) -> Result<Loaded, Diagnostic> {
    let (label, unfit) = (
        entry.label(),
        entry.error("the pass applies only integer rules whose root is an instruction"),
    );
    let (rule, typing) = entry.rule?;
    if !is_matchable(&rule, &typing) {
        return Err(unfit);
    }
    Ok(Loaded { number, label, replaces_several: rule.replacements().len() > 1, rule, typing })
}

impl Library {
    pub fn rooted_at(&self, code: Opcode) -> impl Iterator<Item = &Loaded> {
        self.by_root[code as usize].iter().map(|&number| &self.rules[number])
    }
}
