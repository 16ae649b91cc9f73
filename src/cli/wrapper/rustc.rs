//! Loads the pass into rustc, as cargo's `RUSTC_WRAPPER`.
//!
//! A wrapper leaves `RUSTFLAGS` and cargo's configuration in force, which setting flags would not.

use std::env;
use std::ffi::OsString;
use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use super::fingerprint::{CHAINED_WRAPPER, FINGERPRINT, Fingerprint};
use super::rustc_args::Flags;
use super::{
    WrapperError, caches, exec, is_pass_wanted, joined, lists_checks, rewrite_before_link, run_then,
};
use crate::skip::Skip;
use crate::toolchain::release::RELEASES;
use crate::toolchain::{self, LLVM_MAJOR, ToolchainError};

/// A rustc that is built on an LLVM for which there is a plugin.
pub struct Rustc {
    /// Its answer to `-vV`.
    pub description: String,
    pub plugin: PathBuf,
}

impl Rustc {
    /// The compiler that cargo runs, unless its configuration files name another.
    pub fn command() -> Command {
        let named = ["RUSTC", "CARGO_BUILD_RUSTC"].into_iter().find_map(env::var_os);
        Command::new(named.unwrap_or_else(|| "rustc".into()))
    }

    /// Asks the compiler that `command` starts for its version, and refuses any other LLVM.
    pub fn check(mut command: Command) -> Result<Rustc, WrapperError> {
        let output = command.arg("-vV").stderr(Stdio::inherit()).output();
        let output = output.map_err(|failure| WrapperError::start(&command, failure))?;
        let description = String::from_utf8_lossy(&output.stdout).into_owned();
        let rustc = description.lines().next().unwrap_or("rustc").to_owned();
        let found = match toolchain::number_after(&description, "LLVM version: ") {
            Some(LLVM_MAJOR) => return Ok(Rustc { description, plugin: toolchain::plugin()? }),
            Some(major) if RELEASES.contains(&major) => {
                let plugin = toolchain::plugin_for(major);
                let plugin = plugin.ok_or(ToolchainError::NoPlugin { host: rustc, major })?;
                return Ok(Rustc { description, plugin });
            }
            Some(major) => format!("LLVM {major}"),
            None => "no LLVM that it names".to_owned(),
        };
        Err(WrapperError::ForeignRustc { rustc, found })
    }
}

/// Runs `args`, which are rustc's path and its arguments. A workspace's wrapper may come first.
pub fn run(args: &[OsString]) -> Result<ExitCode, WrapperError> {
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
    let (mut command, flags, skip) = (command_of(&words), Flags::read(args), Skip::from_env());
    if !is_pass_wanted() || skip.names_everything() {
        return exec(command);
    }
    let watched = env::var(FINGERPRINT).ok();
    let fingerprint = |plugin: &Path, command: &Command| {
        watched.clone().unwrap_or_else(|| Fingerprint::of(plugin, command).digest)
    };
    if args.last().is_some_and(|last| last == "-vV") {
        // Cargo rebuilds when this answer changes, so it never passes off plain output as ours. Its
        // lines also go into every symbol's name, so under `simmer cargo` only the last break differs.
        let Rustc { description, plugin } = Rustc::check(command_of(&words[..words.len() - 1]))?;
        match watched {
            Some(_) => print!("{}", description.trim_end()),
            None => println!("{description}simmer: {}", fingerprint(&plugin, &command)),
        }
        return Ok(ExitCode::SUCCESS);
    }
    if !flags.optimizes() {
        return exec(command);
    }
    // Starting rustc twice is worth it only where there is a choice.
    let plugin = match RELEASES.filter_map(toolchain::plugin_for).count() {
        0 | 1 => toolchain::plugin()?,
        _ => Rustc::check(Command::new(rustc_in(args)))?.plugin,
    };
    if let Some(folder) = flags.codegen("incremental") {
        // rustc would reuse objects that other settings made.
        let key = fingerprint(&plugin, &command);
        command.arg(format!("-Cincremental={folder}/simmer-{key}"));
    }
    if flags.leaves_bitcode() {
        rewrite_before_link(&mut command);
    }
    caches::inform(&mut command, &plugin);
    command.args(lists_checks().then_some("-Cdebuginfo=2"));
    let mut unstable = Vec::new();
    if !preload(&mut command, &plugin) {
        unstable.push(joined("-Zllvm-plugins=", &plugin));
    }
    if !skip.is_empty() {
        // What rustc inlines by itself has lost its name before the pass sees it.
        unstable.push("-Zinline-mir=no".into());
    }
    if !unstable.is_empty() && !allows_unstable_flags(args, &flags) {
        // Unlock the flags, but keep the language as stable as it was.
        command.env("RUSTC_BOOTSTRAP", "1").arg("-Zallow-features=");
    }
    command.args(unstable);
    let Some((digest, file)) = watched.zip(flags.dependency_file()) else { return exec(command) };
    // This is how rustc tells cargo of a variable that the crate has read.
    let line = format!("\n# env-dep:{FINGERPRINT}={digest}\n");
    run_then(command, || match file.exists() {
        true => OpenOptions::new().append(true).open(file)?.write_all(line.as_bytes()),
        false => Ok(()),
    })
}

/// Has `llvm-pass/preload.c` load the plugin, unless `LD_PRELOAD` cannot spell its path.
fn preload(command: &mut Command, plugin: &Path) -> bool {
    let is_spelled = |path: &OsString| !path.as_encoded_bytes().iter().any(|c| b" :$".contains(c));
    let path = toolchain::sibling("simmer-preload").ok().map(OsString::from);
    let Some(mut list) = path.filter(is_spelled) else { return false };
    if let Some(earlier) = env::var_os("LD_PRELOAD") {
        list = [earlier.as_os_str(), &list].join(":".as_ref());
        command.env("SIMMER_PRELOAD_EARLIER", earlier);
    }
    command.env("LD_PRELOAD", list).env("SIMMER_PRELOAD_PLUGIN", plugin);
    true
}

/// The compiler among the first arguments.
fn rustc_in(args: &[OsString]) -> &Path {
    let behind_wrapper = args.get(1).map(Path::new).filter(|second| second.ends_with("rustc"));
    behind_wrapper.unwrap_or(args[0].as_ref())
}

/// Whether rustc takes `-Z` flags as it is: a nightly, or unlocked for all crates or for this one.
fn allows_unstable_flags(args: &[OsString], flags: &Flags) -> bool {
    let unlocked = env::var("RUSTC_BOOTSTRAP").unwrap_or_default();
    if unlocked == "1" || unlocked.split(',').any(|name| Some(name) == flags.option("--crate-name"))
    {
        return true;
    }
    let banner = toolchain::version_banner(rustc_in(args));
    unlocked != "-1" && (banner.contains("-nightly") || banner.contains("-dev"))
}
