//! The builds: without the pass, with it on an empty cache, and with it on the cache that this filled.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{self, BufRead, BufReader};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use super::Result;
use super::bench::{Bench, Side};
use crate::checks::COUNT_CHECKS;
use crate::cli::launch;
use crate::cli::printable::printable;
use crate::cli::summary::Summary;
use crate::cli::wrapper::{CHAINED_WRAPPER, CONFINED_TO, WrapperError, mode_is};
use crate::notes::{self, NOTES_FILE, QUIET};

/// How much of a failed build's output is shown.
const SHOWN_LINES: usize = 30;

pub struct Build {
    /// Of the processor, in all its processes.
    pub seconds: f64,
    pub summary: Summary,
    /// What it printed, by which the next one's progress is judged.
    lines: u64,
}

pub struct Builds {
    pub plain: Build,
    pub cold: Build,
    pub warm: Build,
    /// The checks that remain without the pass.
    pub plain_checks: Option<u64>,
}

type Setting<'a> = (&'a str, &'a OsStr);

/// Runs them all, and keeps the plain build and the warm one.
pub fn all(bench: &Bench, words: &[OsString], uses_own_cache: bool) -> Result<Builds> {
    let words = Vec::from_iter(words.iter().map(|word| bench.relocation.of(word)));
    fs::write(bench.file("notes"), "")?;
    let (off, count) = (("SIMMER_MODE", "off".as_ref()), (COUNT_CHECKS, "1".as_ref()));
    let plain = build(bench, &words, "building without the pass", &[off], None)?;
    bench.keep(Side::Plain)?;

    let empty = bench.file("cache");
    let cache = (!uses_own_cache && !mode_is("cached")).then_some(("SIMMER_CACHE", empty.as_ref()));
    let mut settings = Vec::from_iter(cache);
    let cold = build(bench, &words, "building with the pass, cold", &settings, Some(&plain))?;
    relay_notes(bench);
    if !mode_is("off") && cold.summary.functions == 0 {
        return Err(match cold.summary.processes {
            0 => {
                "no compiler loaded the pass: the build is not optimized, or does not take its \
                  compiler from CC. Pass CC=clang to make, or configure as part of the command"
            }
            _ => "no function reached the pass: build with optimization, such as -O2",
        }
        .into());
    }
    settings.push(count);
    let warm = build(bench, &words, "building with the pass, warm", &settings, Some(&plain))?;
    bench.keep(Side::Simmer)?;

    // Counting needs the plugin, whose loading must not be charged to the plain build.
    let mut plain_checks = warm.summary.checks.remaining();
    if warm.summary.checks.start > Some(0) && !mode_is("off") {
        let action = "counting checks without the pass";
        let counted = build(bench, &words, action, &[off, count], Some(&plain))?;
        plain_checks = counted.summary.checks.remaining();
        bench.clear()?;
    }
    Ok(Builds { plain, cold, warm, plain_checks })
}

fn build(
    bench: &Bench,
    words: &[OsString],
    action: &str,
    settings: &[Setting],
    like: Option<&Build>,
) -> Result<Build> {
    let mut command = launch::any(words)?;
    let bar = bench.progress.step(action, like.map(|build| build.lines).filter(|&lines| lines > 1));
    bench.copy()?;
    let stats = bench.file("stats");
    fs::write(&stats, "")?;
    command.envs(settings.iter().copied()).env("SIMMER_STATS", &stats);
    command.env(NOTES_FILE, bench.file("notes")).env_remove(QUIET);
    command.env(CONFINED_TO, bench.file("")).env("TMPDIR", bench.file(""));
    // A cache of objects would hide what compiling costs.
    command.env("CCACHE_DISABLE", "1").env("SCCACHE_RECACHE", "1");
    let chained =
        command.get_envs().find_map(|(name, value)| value.filter(|_| name == CHAINED_WRAPPER));
    if chained.is_some_and(|wrapper| wrapper.as_encoded_bytes().ends_with(b"sccache")) {
        command.env_remove(CHAINED_WRAPPER);
    }
    launch::fix_settings(&mut command);
    bench.enter(&mut command);

    let (output, input) = io::pipe()?;
    command.stdout(input.try_clone()?).stderr(input);
    let before = children_seconds()?;
    let mut child = command.spawn().map_err(|failure| WrapperError::start(&command, failure))?;
    // It holds the pipe open.
    drop(command);
    let mut last = VecDeque::new();
    for line in BufReader::new(output).split(b'\n').map_while(io::Result::ok) {
        let line = String::from_utf8_lossy(&line).into_owned();
        bar.set_message(printable(line.trim()));
        bar.inc(1);
        last.push_back(line);
        last.drain(..last.len().saturating_sub(SHOWN_LINES));
    }
    let status = child.wait()?;
    bench.progress.go_on()?;
    if !status.success() {
        return Err(format!(
            "{action} failed ({status}), in a copy of {} (--root names another folder):\n{}",
            bench.project.root.display(),
            Vec::from(last).join("\n")
        )
        .into());
    }
    let seconds = children_seconds()? - before;
    Ok(Build { seconds, summary: Summary::of(&fs::read_to_string(stats)?)?, lines: bar.position() })
}

fn relay_notes(bench: &Bench) {
    let text = fs::read_to_string(bench.file("notes")).unwrap_or_default();
    let lines = std::collections::BTreeSet::from_iter(text.lines().filter(|_| !notes::is_quiet()));
    lines.into_iter().for_each(|line| eprintln!("{line}"));
}

fn children_seconds() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}
