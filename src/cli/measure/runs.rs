//! `--run`: one command in both builds, for its output, its executed instructions and its time.

use std::fs::{self, File};
use std::io::{self, Read};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

use xxhash_rust::xxh3::Xxh3;

use super::Result;
use super::bench::{Bench, Side};
use super::report::{Output, Pair, Run};
use super::timing::Timing;
use crate::notes;

/// Unless the user says how often, both builds together are timed for about this long.
const TIMED_SECONDS: f64 = 10.0;
const LEAST_RUNS: u32 = 10;
const MOST_RUNS: u32 = 200;

/// A command with none of these is started directly, so that no shell is counted with it.
const SHELL_SIGNS: &str = "|&;<>()$`*?[]{}~#=!\n";

/// What a run left.
#[derive(PartialEq, Eq)]
struct Outcome {
    status: ExitStatus,
    /// The digest of its standard output.
    printed: u128,
}

struct Runner<'a> {
    bench: &'a Bench<'a>,
    words: Vec<String>,
}

pub fn compare(
    bench: &Bench,
    command: &str,
    runs: Option<u32>,
    are_identical: bool,
) -> Result<Run> {
    let command = bench.relocation.of(command).to_string_lossy().into_owned();
    let words = shlex::split(&command).filter(|_| !command.contains(|c| SHELL_SIGNS.contains(c)));
    let words = words.filter(|words| !words.is_empty());
    let runner = Runner { bench, words: words.unwrap_or(vec!["sh".into(), "-c".into(), command]) };

    // This run also warms the machine's caches.
    let (expected, seconds) = runner.time(Side::Plain)?;
    if !expected.status.success() {
        let (status, said) = (expected.status, runner.complaint());
        return Err(
            format!("the command of --run fails without the pass ({status})\n{said}").into()
        );
    }
    let mut outcomes = Pair { plain: Vec::new(), simmer: vec![runner.time(Side::Simmer)?.0] };

    let fitting = ((TIMED_SECONDS / 2.0 / seconds) as u32).clamp(LEAST_RUNS, MOST_RUNS);
    let runs = runs.unwrap_or(fitting);
    let (bar, mut pairs) =
        (bench.progress.step("timing the command", Some(runs.into())), Vec::new());
    for round in 0..runs {
        // Each goes first as often as the other.
        let mut pair = Pair { plain: 0.0, simmer: 0.0 };
        for turn in [round, round + 1] {
            let side = Side::BOTH[turn as usize % 2];
            let (outcome, seconds) = runner.time(side)?;
            let (time, seen) = match side {
                Side::Plain => (&mut pair.plain, &mut outcomes.plain),
                Side::Simmer => (&mut pair.simmer, &mut outcomes.simmer),
            };
            *time = seconds;
            seen.push(outcome);
        }
        pairs.push(pair);
        bar.inc(1);
    }
    drop(bar);
    let fails = outcomes.map(|all| all.iter().any(|own| own.status != expected.status));
    let departs = outcomes.map(|all| all.iter().any(|own| *own != expected));
    let output = match (departs.plain, departs.simmer) {
        _ if fails.simmer && !fails.plain => Output::Different,
        (true, _) => Output::Varies,
        (_, true) => Output::Different,
        _ => Output::Same,
    };
    let instructions = runner.count_both();
    bench.progress.go_on()?;
    if let (Err(cause), false) = (&instructions, notes::is_quiet()) {
        eprintln!("simmer: note: executed instructions are left out: {cause}");
    }
    Ok(Run { output, instructions: instructions.ok(), seconds: Timing::of(&pairs, are_identical) })
}

impl Runner<'_> {
    /// The command, after the words of a tool that is to run it.
    fn command(&self, tool: &[String]) -> Result<Command> {
        let mut words = tool.iter().chain(&self.words);
        let mut command = Command::new(words.next().expect("a command has a word"));
        command.args(words).stderr(File::create(self.bench.file("errors"))?);
        self.bench.enter(&mut command);
        Ok(command)
    }

    /// The end of what the last run wrote to standard error.
    fn complaint(&self) -> String {
        let said = fs::read(self.bench.file("errors")).unwrap_or_default();
        let end = String::from_utf8_lossy(&said[said.len().saturating_sub(1000)..]);
        end.trim_end().to_owned()
    }

    fn time(&self, side: Side) -> Result<(Outcome, f64)> {
        self.bench.with(side, || {
            let mut command = self.command(&[])?;
            let start = Instant::now();
            let child = command.stdout(Stdio::piped()).spawn();
            let mut child = child.map_err(|why| format!("cannot run {}: {why}", self.words[0]))?;
            let printed = digest(child.stdout.take().expect("it is piped"))?;
            Ok((Outcome { status: child.wait()?, printed }, start.elapsed().as_secs_f64()))
        })
    }

    fn count_both(&self) -> Result<Pair<u64>> {
        let bar = self.bench.progress.step("counting instructions with callgrind", Some(2));
        let count = |side| self.bench.with(side, || self.count()).inspect(|_| bar.inc(1));
        Ok(Pair { plain: count(Side::Plain)?, simmer: count(Side::Simmer)? })
    }

    /// The instructions of every process but our shell.
    fn count(&self) -> Result<u64> {
        let folder = tempfile::tempdir_in(self.bench.file(""))?;
        let output = format!("--callgrind-out-file={}/%p", folder.path().display());
        let tool = ["valgrind", "-q", "--tool=callgrind", "--trace-children=yes", &output];
        let status = self.command(&tool.map(String::from))?.stdout(Stdio::null()).status();
        let status = status.map_err(|why| format!("cannot run valgrind: {why}; install it"))?;
        if !status.success() {
            return Err(format!("under valgrind the command fails\n{}", self.complaint()).into());
        }
        let shell = (self.words[0] == "sh").then(|| self.words.join(" "));
        let mut total = 0;
        for file in folder.path().read_dir()? {
            let profile = fs::read(file?.path())?;
            let profile = String::from_utf8_lossy(&profile);
            let field =
                |name| profile.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
            if field("cmd:").is_none_or(|command| Some(command) != shell.as_deref()) {
                total += field("totals:").and_then(|count| count.parse().ok()).unwrap_or(0);
            }
        }
        if total == 0 { Err("callgrind saw no program run".into()) } else { Ok(total) }
    }
}

fn digest(mut stream: impl Read) -> io::Result<u128> {
    let (mut digest, mut buffer) = (Xxh3::new(), vec![0; 1 << 16]);
    loop {
        match stream.read(&mut buffer)? {
            0 => return Ok(digest.digest128()),
            length => digest.update(&buffer[..length]),
        }
    }
}
