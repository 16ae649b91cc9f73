//! Keeps ccache and sccache from handing out an object that other settings made.

use std::env;
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;

use super::file_name;
use super::fingerprint::Fingerprint;
use crate::ancestry::Process;
use crate::toolchain;

/// Asks for a line that changes whenever the wrapper's output may; ccache can hash it.
pub const FINGERPRINT_FLAG: &str = "--simmer-fingerprint";

/// Tells a cache that `command` runs what it cannot see in the arguments.
pub fn inform(command: &mut Command, plugin: &Path) {
    let program = toolchain::which(command.get_program()).and_then(|p| p.canonicalize().ok());
    let (keys, bypass): (&[&str], _) = match file_name(&program.unwrap_or_default()).as_str() {
        "ccache" => (&["CCACHE_NAMESPACE"], "CCACHE_DISABLE"),
        // For Rust, sccache hashes the variables that are named like cargo's.
        "sccache" => (&["SCCACHE_C_CUSTOM_CACHE_BUSTER", "CARGO_SIMMER_KEY"], "SCCACHE_RECACHE"),
        _ => return,
    };
    let fingerprint = Fingerprint::of(plugin, command);
    if fingerprint.depends_on_cache {
        command.env(bypass, "1");
    }
    for name in keys {
        let mut value = env::var_os(name).unwrap_or_default();
        value.push(format!("simmer-{}", fingerprint.digest));
        command.env(name, value);
    }
}

/// Whether the wrapper is run by a cache that knows nothing of its settings.
pub fn is_caller_unaware() -> bool {
    let asks = env::var("CCACHE_COMPILERCHECK").is_ok_and(|check| check.contains(FINGERPRINT_FLAG));
    Process::parent()
        .is_some_and(|parent| parent.name == "sccache" || parent.name == "ccache" && !asks)
}

/// Ends the preprocessor's output, which such a cache hashes, with the settings' key. It reads as a
/// header that does not exist, so that the cache never dares to skip the preprocessor.
pub fn mark_preprocessed(output: Option<&str>, fingerprint: &Fingerprint) -> io::Result<()> {
    let line = format!("\n# 1 \"/{}.h\"\n", fingerprint.key());
    match output.filter(|path| *path != "-") {
        Some(path) => OpenOptions::new().append(true).open(path)?.write_all(line.as_bytes()),
        None => io::stdout().write_all(line.as_bytes()),
    }
}
