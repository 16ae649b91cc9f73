//! Reads a `compile_commands.json`. The compiler that an entry names is never run, and no shell is.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::arguments::{for_harvest, makes_header, readings};
use super::recipe::{Compilation, Input, Recipe, is_source};
use crate::cli::wrapper::{names_compiler, response, tool_named, unversioned_name};
use crate::source::{Diagnostic, Source};
use crate::toolchain::Tool;

/// Programs that stand before the compiler in a command.
const LAUNCHERS: [&str; 6] = ["ccache", "sccache", "distcc", "icecc", "simmer", "env"];
/// Of the variables that a command may set, those that decide what is compiled.
const INCLUDE_PATHS: [&str; 3] = ["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH"];
/// Targets whose names are one word. Any other such prefix, like `musl-`, is no target.
const SHORT_TARGETS: [&str; 3] = ["avr", "msp430", "bpf"];

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// An input for each C or C++ file in the database.
pub fn read(path: &Path) -> Vec<Result<Input, Diagnostic>> {
    let parsed = Source::read(path).and_then(|source| {
        serde_json::from_str::<Vec<Entry>>(&source.text)
            .map_err(|cause| source.json_error("a compilation database", &cause))
    });
    let base = path.parent().unwrap_or(path);
    let inputs: Vec<_> = match parsed {
        Ok(all) => all
            .into_iter()
            .filter(|one| is_source(&one.file))
            .filter_map(|one| one.into_input(base).transpose())
            .collect(),
        Err(error) => return vec![Err(error)],
    };
    if inputs.is_empty() {
        return vec![Err(Diagnostic::of_file(
            path.display().to_string(),
            "it lists no C or C++ file",
        ))];
    }
    inputs
}

impl Entry {
    /// A relative `directory` is taken to start at `base`. A precompiled header is no input.
    fn into_input(self, base: &Path) -> Result<Option<Input>, Diagnostic> {
        let folder = base.join(".").join(self.directory);
        let name = folder.join(self.file).display().to_string();
        if !folder.is_dir() {
            return Err(Diagnostic::of_file(
                name,
                format!("its directory, {}, does not exist", folder.display()),
            ));
        }
        let readings = match self.arguments {
            Some(words) => vec![words],
            None => readings(&self.command.unwrap_or_default()),
        };
        let readings =
            Vec::from_iter(readings.iter().map(|words| response::expand_in(&folder, words)));
        if readings.iter().any(|words| makes_header(words)) {
            return Ok(None);
        }
        let ways = Vec::from_iter(readings.iter().filter_map(|words| compilation(words, &folder)));
        if ways.is_empty() {
            return Err(Diagnostic::of_file(
                name,
                "its entry needs `arguments`, or a `command` whose quotes are closed",
            ));
        }
        Ok(Some(Input { name, recipe: Recipe::Compile(ways) }))
    }
}

fn compilation(words: &[String], folder: &Path) -> Option<Compilation> {
    let is_launcher = |word: &str| LAUNCHERS.iter().any(|name| Path::new(word).ends_with(name));
    let mut at = words.iter().position(|word| !is_launcher(word) && assignment(word).is_none())?;
    // A launcher of another name, such as our own wrapper, is followed by the compiler.
    while words.get(at + 1).is_some_and(|next| names_compiler(next.as_ref())) {
        at += 1;
    }
    let compiler = Path::new(&words[at]);
    let variables = words[..at].iter().filter_map(|word| assignment(word));
    let variables = variables.filter(|(name, _)| INCLUDE_PATHS.contains(name));
    let target = target_of(compiler).map(|target| format!("--target={target}"));
    Some(Compilation {
        driver: if tool_named(compiler) == Tool::ClangXx { "c++" } else { "cc" },
        folder: folder.to_owned(),
        variables: variables.map(|(name, value)| (name.into(), value.into())).collect(),
        arguments: (target.into_iter().chain(for_harvest(words[at + 1..].to_vec(), folder)))
            .map(Into::into)
            .collect(),
    })
}

/// The parts of `NAME=value`.
fn assignment(word: &str) -> Option<(&str, &str)> {
    let is_name = |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    word.split_once('=').filter(|(name, _)| is_name(name))
}

/// The target in a name such as `arm-none-eabi-gcc-12`, or MinGW's `…-gcc-posix`.
fn target_of(compiler: &Path) -> Option<String> {
    let name = unversioned_name(compiler);
    let name = name.trim_end_matches("-posix").trim_end_matches("-win32");
    let (target, _) = name.rsplit_once('-').filter(|_| names_compiler(name.as_ref()))?;
    (target.contains('-') || SHORT_TARGETS.contains(&target)).then(|| target.to_owned())
}
