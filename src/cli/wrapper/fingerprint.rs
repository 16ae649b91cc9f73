//! A digest of everything outside the command line that decides what the pass makes of a file.
//!
//! Cargo, compiler caches and the linker reuse old output when the command is the same; this tells
//! them when not to.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use xxhash_rust::xxh3::Xxh3;

use crate::notes::{NOTES_FILE, QUIET};

/// Holds the `RUSTC_WRAPPER` that the user had set, which we run in turn.
pub const CHAINED_WRAPPER: &str = "SIMMER_RUSTC_WRAPPER";

/// Holds the digest under `simmer cargo`, where cargo can see it change.
pub const FINGERPRINT: &str = "SIMMER_FINGERPRINT";

/// Settings that name files, whose contents count and whose places do not.
const FILE_SETTINGS: [&str; 3] = ["SIMMER_RULES", "SIMMER_PINNED", "SIMMER_ISEL_LIBRARY"];

/// Settings that never change the generated code.
const NEUTRAL: [&str; 7] = [
    super::CONFINED_TO,
    "SIMMER_STATS",
    "SIMMER_CACHE_SIZE",
    QUIET,
    NOTES_FILE,
    CHAINED_WRAPPER,
    FINGERPRINT,
];

pub struct Fingerprint {
    pub digest: String,
    /// Whether the mode's purpose is to fill or to read Simmer's cache, which no digest covers.
    pub depends_on_cache: bool,
}

impl Fingerprint {
    /// Of the plugin, the `SIMMER_*` settings that `command` will see, and the files that they name.
    pub fn of(plugin: &Path, command: &Command) -> Fingerprint {
        let mut settings = BTreeMap::<OsString, OsString>::from_iter(env::vars_os());
        let changes = command.get_envs();
        settings
            .extend(changes.map(|(name, value)| (name.into(), value.unwrap_or_default().into())));
        let mode = settings.get(OsStr::new("SIMMER_MODE")).and_then(|mode| mode.to_str());
        let mode = mode.unwrap_or_default().trim().to_ascii_lowercase();
        let depends_on_cache = mode == "collect" || mode == "cached";

        let mut digest = Xxh3::new();
        digest.update(&fs::read(plugin).unwrap_or_default());
        for (name, value) in settings.iter().filter(|(_, value)| !value.is_empty()) {
            match name.to_str().unwrap_or_default() {
                "SIMMER_CACHE" if !depends_on_cache => {}
                name if !name.starts_with("SIMMER_") || NEUTRAL.contains(&name) => {}
                name if FILE_SETTINGS.contains(&name) => {
                    digest.update(name.as_bytes());
                    for file in env::split_paths(value).chain([value.into()]).flat_map(files_at) {
                        digest.update(&fs::read(file).unwrap_or_default());
                    }
                }
                name => digest.update(format!("{name}={value:?}").as_bytes()),
            }
        }
        Fingerprint { digest: format!("{:016x}", digest.digest()), depends_on_cache }
    }

    /// A part for the key of a cache of objects. Where none may be reused, it never comes again.
    pub fn key(&self) -> String {
        match self.depends_on_cache {
            true => format!("simmer-{:032x}", fastrand::u128(..)),
            false => format!("simmer-{}", self.digest),
        }
    }
}

/// The files of a folder, in order, or else the path itself.
fn files_at(path: PathBuf) -> Vec<PathBuf> {
    let Ok(folder) = path.read_dir() else { return vec![path] };
    let mut files = Vec::from_iter(folder.flatten().map(|entry| entry.path()));
    files.retain(|file| file.is_file());
    files.sort();
    files
}
