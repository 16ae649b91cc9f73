//! Reads a `compile_commands.json`. The compiler that an entry names is never run, and no shell is.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::input::{Input, Recipe, is_source};
use crate::source::{Diagnostic, Source};

/// Programs that stand before the compiler in a command.
const LAUNCHERS: [&str; 5] = ["ccache", "sccache", "distcc", "icecc", "simmer"];
/// Options that name a file of the build in the next argument, which must not be overwritten.
const OUTPUT_OPTIONS: [&str; 7] =
    ["-o", "--output", "-MF", "-MT", "-MQ", "-MJ", "--serialize-diagnostics"];
/// The starts of other options that make the compiler write files.
const WRITING_OPTIONS: [&str; 11] = [
    "-M",
    "-Wp,-M",
    "--output=",
    "-save-temps",
    "--save-temps",
    "--coverage",
    "-ftest-coverage",
    "-ftime-trace",
    "-fsave-optimization-record",
    "-foptimization-record-file",
    "-fmodule-output",
];

#[derive(Deserialize)]
struct Compilation {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// An input for each C or C++ file in the database.
pub fn read(path: &Path) -> Vec<Result<Input, Diagnostic>> {
    let parsed = Source::read(path).and_then(|source| {
        serde_json::from_str::<Vec<Compilation>>(&source.text)
            .map_err(|cause| source.json_error("a compilation database", &cause))
    });
    let base = path.parent().unwrap_or(path);
    let inputs: Vec<_> = match parsed {
        Ok(all) => all
            .into_iter()
            .filter(|one| is_source(&one.file))
            .map(|one| one.into_input(base))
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

impl Compilation {
    /// A relative `directory` is taken to start at `base`.
    fn into_input(self, base: &Path) -> Result<Input, Diagnostic> {
        let folder = base.join(".").join(self.directory);
        let name = folder.join(self.file).display().to_string();
        if !folder.is_dir() {
            return Err(Diagnostic::of_file(
                name,
                format!("its directory, {}, does not exist", folder.display()),
            ));
        }
        let words = self.arguments.or_else(|| shlex::split(&self.command?)).unwrap_or_default();
        let is_launcher =
            |word: &String| LAUNCHERS.iter().any(|launcher| Path::new(word).ends_with(launcher));
        let mut words = words.into_iter().skip_while(is_launcher);
        let Some(compiler) = words.next() else {
            return Err(Diagnostic::of_file(
                name,
                "its entry needs `arguments`, or a `command` whose quotes are closed",
            ));
        };
        let program = compiler.rsplit('/').next().unwrap_or_default();
        let driver = if program.contains("++") || program.contains("cxx") { "c++" } else { "cc" };
        Ok(Input {
            name,
            recipe: Recipe::Compile { driver, folder, arguments: for_harvest(words) },
        })
    }
}

/// The arguments without those that write files, and with `-O2` if they do not optimize.
fn for_harvest(mut words: impl Iterator<Item = String>) -> Vec<OsString> {
    let (mut kept, mut optimizes) = (Vec::new(), false);
    while let Some(word) = words.next() {
        if OUTPUT_OPTIONS.contains(&word.as_str()) {
            words.next();
        } else if !WRITING_OPTIONS.iter().any(|start| word.starts_with(start)) {
            optimizes = word.strip_prefix("-O").map_or(optimizes, |level| level != "0");
            kept.push(word.into());
        }
    }
    kept.extend((!optimizes).then(|| "-O2".into()));
    kept
}
