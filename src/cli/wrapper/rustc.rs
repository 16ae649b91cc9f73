//! Loads the pass into rustc, as cargo's `RUSTC_WRAPPER`.
//!
//! A wrapper leaves `RUSTFLAGS` and cargo's configuration in force, which setting flags would not.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use super::fingerprint::fingerprint;
use super::{WrapperError, exec, joined, lists_checks, mode_is, response};
use crate::skip::Skip;
use crate::toolchain::{self, LLVM_MAJOR};

/// Holds the `RUSTC_WRAPPER` that the user had set, which we run in turn.
pub const CHAINED_WRAPPER: &str = "SIMMER_RUSTC_WRAPPER";

/// A rustc that is built on our LLVM.
pub struct Rustc {
    /// Its answer to `-vV`.
    pub description: String,
}

impl Rustc {
    /// The compiler that cargo runs, unless its configuration files name another.
    pub fn command() -> Command {
        let named = ["RUSTC", "CARGO_BUILD_RUSTC"].into_iter().find_map(env::var_os);
        Command::new(named.unwrap_or_else(|| "rustc".into()))
    }

    /// Asks the compiler that `command` starts for its version, and refuses another LLVM.
    pub fn check(mut command: Command) -> Result<Rustc, WrapperError> {
        let output = command.arg("-vV").stderr(Stdio::inherit()).output();
        let output = output.map_err(|failure| WrapperError::start(&command, failure))?;
        let description = String::from_utf8_lossy(&output.stdout).into_owned();
        let found = match toolchain::number_after(&description, "LLVM version: ") {
            Some(LLVM_MAJOR) => return Ok(Rustc { description }),
            Some(major) => format!("LLVM {major}"),
            None => "no LLVM that it names".to_owned(),
        };
        let rustc = description.lines().next().unwrap_or("rustc").to_owned();
        Err(WrapperError::ForeignRustc { rustc, found })
    }
}

/// Runs `args`, which are rustc's path and its arguments.
pub fn run(args: &[OsString]) -> Result<(), WrapperError> {
    let chained = env::var_os(CHAINED_WRAPPER).filter(|wrapper| !wrapper.is_empty());
    let words: Vec<&OsString> = chained.iter().chain(args).collect();
    let command_of = |words: &[&OsString]| {
        let mut command = Command::new(words[0]);
        command.args(&words[1..]);
        command
    };
    if args.first().is_none_or(|first| first.as_encoded_bytes().starts_with(b"-")) {
        return Err(WrapperError::NoRustc);
    }
    let plugin = toolchain::plugin()?;
    if args.last().is_some_and(|last| last == "-vV") {
        // Cargo rebuilds when this answer changes, so it never passes off plain output as ours.
        print!("{}", Rustc::check(command_of(&words[..words.len() - 1]))?.description);
        println!("simmer: {}", fingerprint(&plugin));
        return Ok(());
    }
    let mut command = command_of(&words);
    let flags = expand(args);
    let skip = Skip::from_env();
    // Loading the pass changes the names of symbols, so it is not loaded to do nothing.
    if optimizes(&flags) && !mode_is("off") && !skip.names_everything() {
        if !allows_unstable_flags(&args[0], &flags) {
            // The flag below is unstable. Unlock it, but keep the language as stable as it was.
            command.env("RUSTC_BOOTSTRAP", "1").arg("-Zallow-features=");
        }
        command.arg(joined("-Zllvm-plugins=", &plugin));
        command.args(lists_checks().then_some("-Cdebuginfo=2"));
        if !skip.is_empty() {
            // What rustc inlines by itself has lost its name before the pass sees it.
            command.arg("-Zinline-mir=no");
        }
    }
    match exec(command)? {}
}

/// The arguments as text. rustc's `@file` holds one to a line.
fn expand(args: &[OsString]) -> Vec<String> {
    let mut flags = Vec::new();
    for arg in args.iter().map(|arg| arg.to_string_lossy()) {
        match arg.strip_prefix('@').and_then(|path| response::read(Path::new(path))) {
            Some(text) => flags.extend(text.lines().map(String::from)),
            None => flags.push(arg.into_owned()),
        }
    }
    flags
}

/// Whether the last optimization level is above 0.
fn optimizes(flags: &[String]) -> bool {
    let level = |flag: &String| {
        let option = flag.trim_start_matches("-C").trim_start_matches("--codegen=");
        match option.split_once('=') {
            Some(("opt-level" | "opt_level", level)) => Some(level != "0"),
            _ => (flag == "-O").then_some(true),
        }
    };
    flags.iter().rev().find_map(level).unwrap_or(false)
}

/// Whether rustc takes `-Z` flags as it is: a nightly, or unlocked for all crates or for this one.
fn allows_unstable_flags(rustc: &OsString, flags: &[String]) -> bool {
    let unlocked = env::var("RUSTC_BOOTSTRAP").unwrap_or_default();
    let names_crate = |pair: &[String]| {
        pair[0] == "--crate-name" && unlocked.split(',').any(|name| name == pair[1])
    };
    if unlocked == "1" || flags.windows(2).any(names_crate) {
        return true;
    }
    // rustup's folder for a release names it, which saves starting rustc twice for every crate.
    let path = rustc.to_string_lossy();
    if unlocked == "-1" || path.contains("/toolchains/stable-") || path.contains("/toolchains/1.") {
        return false;
    }
    let banner = toolchain::version_banner(Path::new(rustc));
    banner.contains("-nightly") || banner.contains("-dev")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_optimization_level_counts() {
        let check = |line: &str| optimizes(&line.split(' ').map(String::from).collect::<Vec<_>>());
        assert!(check("-C opt-level=3") && check("-Copt-level=0 -O") && check("-Copt-level=z"));
        assert!(!check("a.rs") && !check("-C opt-level=3 -Copt-level=0"));
    }
}
