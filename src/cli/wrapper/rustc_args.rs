//! Reads from a rustc command line the little that the wrapper must know.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::response;

/// The arguments of one call of rustc, as text.
pub struct Flags(Vec<String>);

impl Flags {
    /// rustc's `@file` holds one argument to a line.
    pub fn read(args: &[OsString]) -> Flags {
        let mut flags = Vec::new();
        for arg in args.iter().map(|arg| arg.to_string_lossy()) {
            match arg.strip_prefix('@').and_then(|path| response::read(Path::new(path))) {
                Some(text) => flags.extend(text.lines().map(String::from)),
                None => flags.push(arg.into_owned()),
            }
        }
        Flags(flags)
    }

    /// The last value of an option such as `--out-dir`.
    pub fn option(&self, name: &str) -> Option<&str> {
        self.0.iter().enumerate().rev().find_map(|(at, flag)| match flag.strip_prefix(name)? {
            "" => self.0.get(at + 1).map(String::as_str),
            rest => rest.strip_prefix('='),
        })
    }

    /// The last value of a `-C` option; empty if it has none.
    pub fn codegen(&self, name: &str) -> Option<&str> {
        self.0.iter().rev().find_map(|flag| {
            let flag = if flag == "-O" { "opt-level=3" } else { flag };
            let option = flag.trim_start_matches("-C").trim_start_matches("--codegen=");
            let (key, value) = option.split_once('=').unwrap_or((option, ""));
            (key.replace('_', "-") == name).then_some(value)
        })
    }

    pub fn optimizes(&self) -> bool {
        self.codegen("opt-level").is_some_and(|level| level != "0")
    }

    /// Whether the bitcode is left to a linker of the user's.
    pub fn leaves_bitcode(&self) -> bool {
        self.codegen("linker-plugin-lto").is_some() && self.codegen("linker").is_some()
    }

    /// The file that tells cargo what the crate depends on.
    pub fn dependency_file(&self) -> Option<PathBuf> {
        self.option("--emit")?.split(',').find(|kind| *kind == "dep-info")?;
        let (name, extra) = (self.option("--crate-name")?, self.codegen("extra-filename"));
        let file = format!("{name}{}.d", extra.unwrap_or_default());
        Some(Path::new(self.option("--out-dir")?).join(file))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_optimization_level_counts() {
        let check = |line: &str| Flags(line.split(' ').map(String::from).collect()).optimizes();
        assert!(check("-C opt-level=3") && check("-Copt-level=0 -O") && check("-Copt-level=z"));
        assert!(!check("a.rs") && !check("-C opt-level=3 -Copt-level=0"));
    }
}
