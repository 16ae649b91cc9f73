//! Honours Souper's `SOUPER_*` variables, for a wrapper linked as `sclang` or `sclang++`.
//!
//! As in Souper, a variable that is empty or `0` is off. A `SIMMER_*` variable beats its equal.

use std::collections::BTreeMap;
use std::env;
use std::path::Path;
use std::process::Command;

use super::WrapperError;
use super::clang_args::Invocation;
use crate::notes;

/// Switches for what Simmer always does. The last three are not Souper's, but were once accepted.
const ALWAYS_ON: [&str; 5] = [
    "SOUPER_EXPLOIT_BLOCKPCS",
    "SOUPER_STATIC_PROFILE",
    "SOUPER_EXTERNAL_CACHE",
    "SOUPER_INFER_INST",
    "SOUPER_INFER_INT",
];

/// Switches that are one of Simmer's settings under another name.
const RENAMED: [(&str, &str, &str); 3] = [
    ("SOUPER_DYNAMIC_PROFILE", "SIMMER_PROFILE", "1"),
    ("SOUPER_NO_INFER", "SIMMER_MODE", "cached"),
    ("SOUPER_NO_EXTERNAL_CACHE", "SIMMER_CACHE", "off"),
];

/// Gives `command` Simmer's equals of the variables, and says whether the pass is wanted at all.
pub fn translate(invocation: &Invocation, command: &mut Command) -> Result<bool, WrapperError> {
    let mut variables = Variables::from_environment();
    let skipped = variables.take("SOUPER_SKIP_FILES").unwrap_or_default();
    if variables.take("SOUPER_NO_SOUPER").is_some() || skips(&skipped, &invocation.sources) {
        return Ok(false);
    }
    for (name, value) in variables.take_settings()? {
        if env::var_os(name).is_none_or(|own| own.is_empty()) {
            command.env(name, value);
        }
    }
    if variables.take("SOUPER_DEBUG").is_some() {
        command.arg("-Rpass=simmer");
    }
    let names = variables.0.keys().map(String::as_str);
    let ignored: Vec<_> = names.filter(|name| !ALWAYS_ON.contains(name)).collect();
    if !ignored.is_empty() && !invocation.is_probe() {
        notes::note(&format!("ignoring {}: Simmer has no equal", ignored.join(", ")));
    }
    Ok(true)
}

/// Whether the comma-separated `list` names one of the sources, by its file name or more.
fn skips(list: &str, sources: &[String]) -> bool {
    let mut names = list.split(',').map(str::trim).filter(|name| !name.is_empty());
    names.any(|name| sources.iter().any(|source| Path::new(source).ends_with(name)))
}

/// The `SOUPER_*` variables that nothing has honoured yet.
struct Variables(BTreeMap<String, String>);

impl Variables {
    fn from_environment() -> Self {
        let all = env::vars_os().map(|(name, value)| {
            (name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned())
        });
        let is_on = |value: &str| !value.is_empty() && value != "0";
        Variables(all.filter(|(name, value)| name.starts_with("SOUPER_") && is_on(value)).collect())
    }

    fn take(&mut self, name: &str) -> Option<String> {
        self.0.remove(name)
    }

    fn take_number(&mut self, name: &'static str) -> Result<Option<u64>, WrapperError> {
        let parse = |value: String| match value.trim().parse::<u32>() {
            Ok(number) => Ok(u64::from(number)),
            Err(_) => Err(WrapperError::NotANumber { name, value }),
        };
        self.take(name).map(parse).transpose()
    }

    /// Simmer's settings for the variables that have one. Of two for one setting, the later wins.
    fn take_settings(&mut self) -> Result<Vec<(&'static str, String)>, WrapperError> {
        let mut settings = Vec::new();
        if let Some(port) = self.take_number("SOUPER_REDIS_PORT")? {
            settings.push(("SIMMER_CACHE", format!("redis://127.0.0.1:{port}")));
        }
        for (theirs, ours, value) in RENAMED {
            settings.extend(self.take(theirs).map(|_| (ours, value.to_owned())));
        }
        if let Some(count) = self.take_number("SOUPER_ENUMERATIVE_SYNTHESIS_MAX_INSTS")? {
            settings.push(("SIMMER_MAX_INSTS", count.to_string()));
        }
        let first = self.take_number("SOUPER_FIRST_OPT")?;
        let last = self.take_number("SOUPER_LAST_OPT")?;
        if first.or(last).is_some() {
            // Souper counts its rewrites from 0, and Simmer from 1.
            let first = first.map_or(1, |index| index + 1);
            let last = last.map_or(u32::MAX.into(), |index| index + 1);
            settings.push(("SIMMER_REWRITES", format!("{first}-{last}")));
        }
        Ok(settings)
    }
}
