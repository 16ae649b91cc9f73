//! The pass's environment variables, read once.

use std::ffi::{OsStr, OsString};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::LazyLock;

use super::warning::warn;
use crate::skip::Skip;

/// The search grows about a thousandfold with each instruction; beyond this it never gets there.
const MOST_INSTS: u8 = 8;

/// What the pass does with a spec that the cache cannot answer: `SIMMER_MODE`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// Search, and apply what is found.
    #[default]
    Optimize,
    /// Store specs and change nothing.
    Collect,
    /// Apply known results and search nothing.
    Cached,
    /// Leave everything alone.
    Off,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub mode: Mode,
    /// `SIMMER_MAX_INSTS`, where it is set.
    pub max_insts: Option<u8>,
    /// `SIMMER_STATS`: the file that gets a line when the process ends.
    pub stats: Option<PathBuf>,
    /// `SIMMER_REWRITES`: the only rewrites to apply, numbered from 1 in each process.
    pub rewrites: Option<RangeInclusive<u64>>,
    /// `SIMMER_PROOFS`: the folder that gets each applied rewrite's proof obligation.
    pub proofs: Option<PathBuf>,
    /// `SIMMER_CHECKS`: the file that gets a line for each run-time check that remains.
    pub checks: Option<PathBuf>,
    /// `SIMMER_PINNED`: the file of results that stands in for the cache and the search.
    pub pinned: Option<PathBuf>,
    /// `SIMMER_PIN_LOG`: the file that gets the results that are used, for `simmer pin`.
    pub pin_log: Option<PathBuf>,
    /// `SIMMER_COUNT_CHECKS`: whether the line of `SIMMER_STATS` counts them.
    pub counts_checks: bool,
    /// `SIMMER_LTO=compile`: whether to rewrite bitcode that a linker will optimize again.
    pub before_link: bool,
    /// `SIMMER_ISEL`: whether the generated selector ends the default pipelines.
    pub isel: bool,
    /// `SIMMER_ISEL_LIBRARY`: its pattern library, in place of the bundled one.
    pub isel_library: Option<PathBuf>,
    /// `SIMMER_RULES`: the rule files to apply, separated as in `PATH`.
    pub rules: Vec<PathBuf>,
    /// `SIMMER_PROFILE`: whether the program is to count how often its sites run.
    pub profile: bool,
    pub skip: Skip,
}

/// This process's settings. A bad one gives the warning and `None`: a guess at what was meant
/// could change a program that the user wanted left alone.
pub fn settings() -> Option<&'static Settings> {
    static SETTINGS: LazyLock<Option<Settings>> = LazyLock::new(|| {
        Settings::read(|name| std::env::var_os(name))
            .inspect_err(|problem| warn(format_args!("{problem}; the pass is off")))
            .ok()
    });
    SETTINGS.as_ref()
}

impl Settings {
    fn read(variable: impl Fn(&str) -> Option<OsString>) -> Result<Settings, String> {
        let set = |name| (name, variable(name).filter(|value| !value.is_empty()));
        let modes = "`optimize`, `collect`, `cached` or `off`";
        let counts = format!("a number from 0 to {MOST_INSTS}");
        Ok(Settings {
            mode: parse(set("SIMMER_MODE"), modes, parse_mode)?.unwrap_or_default(),
            max_insts: parse(set("SIMMER_MAX_INSTS"), &counts, |text| {
                text.parse().ok().filter(|&count| count <= MOST_INSTS)
            })?,
            stats: set("SIMMER_STATS").1.map(PathBuf::from),
            rewrites: parse(set("SIMMER_REWRITES"), "FIRST-LAST, such as `1-20`", parse_range)?,
            proofs: set("SIMMER_PROOFS").1.map(PathBuf::from),
            checks: set(crate::checks::CHECKS_FILE).1.map(PathBuf::from),
            pinned: set(crate::pins::PINNED).1.map(PathBuf::from),
            pin_log: set(crate::pins::PIN_LOG).1.map(PathBuf::from),
            counts_checks: set(crate::checks::COUNT_CHECKS).1.is_some(),
            before_link: parse(set("SIMMER_LTO"), "`compile` or `link`", |text| {
                ["compile", "link"].contains(&text).then_some(text == "compile")
            })?
            .unwrap_or_default(),
            isel: parse(set("SIMMER_ISEL"), "0 or 1", |text| {
                ["0", "1"].contains(&text).then_some(text == "1")
            })?
            .unwrap_or_default(),
            isel_library: set("SIMMER_ISEL_LIBRARY").1.map(PathBuf::from),
            rules: set("SIMMER_RULES").1.as_deref().map_or(Vec::new(), rule_files),
            profile: parse(set("SIMMER_PROFILE"), "`1` or `0`", parse_switch)?.unwrap_or(false),
            skip: Skip::parse(&set("SIMMER_SKIP").1.unwrap_or_default().to_string_lossy()),
        })
    }
}

/// The files that a list separated by `:` names. A folder stands for its `.opt` files, by name.
fn rule_files(list: &OsStr) -> Vec<PathBuf> {
    let expand = |path: PathBuf| {
        let Ok(folder) = path.read_dir() else { return vec![path] };
        let mut files: Vec<PathBuf> = folder.flatten().map(|entry| entry.path()).collect();
        files.retain(|file| file.extension().is_some_and(|extension| extension == "opt"));
        files.sort();
        files
    };
    std::env::split_paths(list)
        .filter(|path| !path.as_os_str().is_empty())
        .flat_map(expand)
        .collect()
}

fn parse<T>(
    (name, value): (&str, Option<OsString>),
    expected: &str,
    parser: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, String> {
    let Some(value) = value else { return Ok(None) };
    match value.to_str().and_then(|text| parser(text.trim())) {
        None => Err(format!("{name} is {value:?}, but must be {expected}")),
        parsed => Ok(parsed),
    }
}

fn parse_mode(text: &str) -> Option<Mode> {
    match text.to_ascii_lowercase().as_str() {
        "optimize" => Some(Mode::Optimize),
        "collect" => Some(Mode::Collect),
        "cached" => Some(Mode::Cached),
        "off" => Some(Mode::Off),
        _ => None,
    }
}

fn parse_switch(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "1" | "on" | "yes" | "true" => Some(true),
        "0" | "off" | "no" | "false" => Some(false),
        _ => None,
    }
}

/// `FIRST-LAST`, or one number for both.
fn parse_range(text: &str) -> Option<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(name: &str, value: &str) -> Result<Settings, String> {
        Settings::read(|asked| (asked == name).then(|| value.into()))
    }

    #[test]
    fn an_empty_variable_is_unset() {
        assert_eq!(read("SIMMER_MODE", ""), Ok(Settings::default()));
    }

    #[test]
    fn values_may_have_spaces_and_capitals() {
        assert_eq!(read("SIMMER_MODE", " Cached\r").unwrap().mode, Mode::Cached);
        assert_eq!(read("SIMMER_REWRITES", "3 - 9").unwrap().rewrites, Some(3..=9));
        assert_eq!(read("SIMMER_REWRITES", "4").unwrap().rewrites, Some(4..=4));
    }

    #[test]
    fn a_bad_value_is_named_with_what_would_do() {
        let problem = read("SIMMER_MAX_INSTS", "99").unwrap_err();
        assert_eq!(problem, "SIMMER_MAX_INSTS is \"99\", but must be a number from 0 to 8");
        assert!(read("SIMMER_MODE", "colect").is_err());
        assert!(read("SIMMER_REWRITES", "1-x").is_err());
    }
}
