//! A digest of everything outside the command line that decides what the pass makes of a file.
//!
//! Cargo and ccache reuse old output when the command is the same; this tells them when not to.

use std::path::{Path, PathBuf};
use std::{env, fs};

use xxhash_rust::xxh3::Xxh3;

use super::mode_is;
use super::notes::QUIET;
use super::rustc::CHAINED_WRAPPER;

/// Settings that never change the generated code.
const NEUTRAL: [&str; 3] = ["SIMMER_STATS", QUIET, CHAINED_WRAPPER];

/// The digest of the plugin, the `SIMMER_*` settings and the files that they name.
pub fn fingerprint(plugin: &Path) -> String {
    let mut digest = Xxh3::new();
    digest.update(&fs::read(plugin).unwrap_or_default());
    let mut settings: Vec<_> =
        env::vars_os().filter(|(name, _)| name.to_str().is_some_and(affects_code)).collect();
    settings.sort();
    for (name, value) in settings {
        digest.update(format!("{name:?}={value:?}").as_bytes());
    }
    let rules = env::var_os("SIMMER_RULES").unwrap_or_default();
    let patterns = env::var_os("SIMMER_ISEL_LIBRARY").map(PathBuf::from);
    for file in env::split_paths(&rules).chain(patterns) {
        digest.update(&fs::read(file).unwrap_or_default());
    }
    format!("{:016x}", digest.digest())
}

/// Whether the mode is one whose purpose is to fill or to read Simmer's cache.
pub fn depends_on_cache() -> bool {
    mode_is("collect") || mode_is("cached")
}

fn affects_code(variable: &str) -> bool {
    match variable {
        "SIMMER_CACHE" => depends_on_cache(),
        _ => variable.starts_with("SIMMER_") && !NEUTRAL.contains(&variable),
    }
}
