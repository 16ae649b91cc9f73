//! `simmer cache infer`: searches the specs in the cache, cheaply and then in depth, and in
//! each round the most frequent first.
//!
//! One thread talks to the cache and the others only search. Results are stored at short
//! intervals, so a run that is interrupted or killed loses next to nothing, and the next resumes.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::notes::Status;
use super::worklist::{Shard, Worklist, by_frequency};
use crate::cache::{Answer, Archive, Effort, Entry, Error, Key};
use crate::cli::items::{in_order, parse_seconds};
use crate::cli::output::{Exit, print, print_json};
use crate::ir::{Replacement, Spec};
use crate::synth::{Options, Outcome, synthesize};

/// How often results are stored, and a worker's lease is renewed.
const CHECKPOINT_INTERVAL: Duration = Duration::from_millis(250);
/// Enough to keep a thread busy between round trips, and few enough to leave work for others.
const SPECS_PER_THREAD: usize = 16;
/// One hard proof may take only a part of the budget, so that later candidates get their turn.
const PROOFS_PER_BUDGET: u64 = 10;
/// Most results take little work, and a few hard specs would keep all the others waiting. These
/// rounds add at most a fortieth to the default budget.
const CHEAP_ROUNDS: [Effort; 2] =
    [Effort { max_insts: 1, budget: 200_000 }, Effort { max_insts: 2, budget: 1_000_000 }];

/// Search the specs in the cache, the most frequent first; on Redis, run it on many machines
#[derive(clap::Args)]
#[command(
    after_help = "A run goes over all specs cheaply before it goes deep on any. It skips the specs that were searched as hard before, so it resumes after an interrupt.

Examples:
  simmer cache infer
  simmer cache infer --max-insts 3 --time-limit 28800
  simmer cache infer --shard \"$SLURM_ARRAY_TASK_ID/8\""
)]
pub struct Args {
    /// The most new instructions in a right side
    #[arg(long, value_name = "N", default_value_t = 2)]
    max_insts: u8,
    /// The most work for one spec; some five million take a second
    #[arg(long, value_name = "WORK", default_value_t = Options::default().work)]
    budget: u64,
    /// Stop after this long, and leave the rest for a later run
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
    /// Search only this many specs, at once in full depth
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Search only part K of N, counted from 1
    #[arg(long, value_name = "K/N", default_value = "1/1")]
    shard: Shard,
    /// On Redis, take over the specs of a worker that has been silent this long
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    lease: u32,
    /// Threads to use [default: all cores]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Print one JSON object with the counts
    #[arg(long)]
    json: bool,
}

/// What this run did, and how many specs it leaves.
#[derive(Serialize)]
struct Tally {
    searched: usize,
    found: usize,
    none: usize,
    unknown: usize,
    left: usize,
}

/// A spec with its entry, before or after its search.
type Job = (Key, (Spec, Entry));

/// How each spec that this run has searched came out, and at what effort.
type Searched = FxHashMap<Key, (Status, Effort)>;

pub fn run(args: &Args) -> Result<Exit, Error> {
    let full = Effort { max_insts: args.max_insts, budget: args.budget };
    let deadline = args.time_limit.map(|limit| Instant::now() + limit);
    let (mut archive, mut searched, mut left) = (super::open()?, Searched::default(), 0);
    for effort in rounds(full, args.limit.is_none()) {
        let searcher = Searcher { effort, deadline, is_cancelled: AtomicBool::new(false) };
        left = round(args, &searcher, &mut archive, &mut searched)?;
        if left > 0 && effort != full {
            left = by_frequency(&mut archive, full, args.shard)?.len();
            break;
        }
    }
    // A spec that another worker took deeper is that worker's to count.
    searched.retain(|_, (status, effort)| left > 0 || *effort == full || *status == Status::None);
    let count = |wanted| searched.values().filter(|(status, _)| *status == wanted).count();
    let (searched, found, none) = (searched.len(), count(Status::Found), count(Status::None));
    let unknown = searched - found - none;
    if args.json {
        print_json(&Tally { searched, found, none, unknown, left });
    } else {
        print(format_args!(
            "searched {searched} specs: {found} solved, {none} with no improvement, {unknown} out of budget; {left} left\n"
        ));
    }
    Ok(Exit::Done)
}

/// The efforts with which all specs are searched, one after another.
fn rounds(full: Effort, starts_cheaply: bool) -> Vec<Effort> {
    let within = |cheap: &Effort| Effort {
        max_insts: cheap.max_insts.min(full.max_insts),
        budget: cheap.budget.min(full.budget),
    };
    let cheap = CHEAP_ROUNDS.iter().filter(|_| starts_cheaply).map(within);
    let mut rounds: Vec<Effort> = cheap.chain([full]).collect();
    rounds.dedup();
    rounds
}

/// Searches each spec that has not had the searcher's effort, and says how many are left.
fn round(
    args: &Args,
    searcher: &Searcher,
    archive: &mut Archive,
    searched: &mut Searched,
) -> Result<usize, Error> {
    let lease = Duration::from_secs(args.lease.into());
    let worklist = Worklist::plan(archive, searcher.effort, args.shard, lease)?;
    let threads = args
        .jobs
        .or_else(|| std::thread::available_parallelism().ok())
        .unwrap_or(NonZeroUsize::MIN);
    let ((jobs, queued), (finished, results)) = (mpsc::channel(), mpsc::channel());
    std::thread::scope(|scope| {
        scope.spawn(|| searcher.serve(threads, queued, finished));
        let dispatcher = Dispatcher {
            archive,
            worklist,
            searcher,
            capacity: threads.get() * SPECS_PER_THREAD,
            allowance: args.limit.unwrap_or(usize::MAX),
            in_flight: 0,
            unsaved: Vec::new(),
            done: Vec::new(),
            searched,
        };
        let left = dispatcher.run(jobs, results);
        searcher.is_cancelled.store(true, Ordering::Relaxed);
        left
    })
}

/// What the searching threads share.
struct Searcher {
    effort: Effort,
    deadline: Option<Instant>,
    is_cancelled: AtomicBool,
}

impl Searcher {
    /// Searches jobs on `threads` threads until there are no more, or time is up.
    fn serve(&self, threads: NonZeroUsize, jobs: Receiver<Job>, results: Sender<Job>) {
        let jobs = Mutex::new(jobs);
        let next = || jobs.lock().ok()?.recv().ok().filter(|_| !self.is_over());
        let work = |(): &()| {
            while let Some((key, (spec, earlier))) = next() {
                let answer = self.search(&spec, &earlier);
                // A search that the clock ended may have missed something that its budget allows.
                if self.is_over() {
                    return;
                }
                // The work stays the compiler's: a deep search must not use up a function's share.
                let entry = Entry { answer, effort: self.effort, ..earlier }.after(&earlier);
                if results.send((key, (spec, entry))).is_err() {
                    return;
                }
            }
        };
        in_order(&vec![(); threads.get()], Some(threads), work, |(), ()| {});
    }

    /// A search that panics has given up, so that one spec cannot bring down worker after worker.
    fn search(&self, spec: &Spec, earlier: &Entry) -> Answer {
        let options = Options {
            max_insts: self.effort.max_insts.into(),
            cost_model: earlier.model,
            work: self.effort.budget,
            proof_work: (self.effort.budget / PROOFS_PER_BUDGET)
                .try_into()
                .unwrap_or(u32::MAX)
                .max(1),
            deadline: self.deadline,
            ..Options::default()
        };
        match catch_unwind(AssertUnwindSafe(|| synthesize(spec, &options).outcome)) {
            Ok(Outcome::Found(rhs)) => {
                Answer::Found(Arc::new(Replacement { spec: spec.clone(), rhs }))
            }
            Ok(Outcome::Exhausted) => Answer::Nothing,
            Ok(Outcome::OutOfBudget) | Err(_) => Answer::GaveUp,
            Ok(Outcome::Failed) => Answer::Pending,
        }
    }

    fn is_over(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

/// Moves specs from the cache to the searching threads, and their results back.
struct Dispatcher<'a> {
    archive: &'a mut Archive,
    worklist: Worklist,
    searcher: &'a Searcher,
    /// The most specs to have with the threads.
    capacity: usize,
    /// How many more searches may start.
    allowance: usize,
    in_flight: usize,
    unsaved: Vec<(Spec, Entry)>,
    /// The specs to strike out once `unsaved` is stored.
    done: Vec<Key>,
    searched: &'a mut Searched,
}

impl Dispatcher<'_> {
    /// Says how many specs are left.
    fn run(mut self, jobs: Sender<Job>, results: Receiver<Job>) -> Result<usize, Error> {
        let style = ProgressStyle::with_template("{bar:40} {pos}/{len} specs {msg}, {eta} to go");
        let Effort { max_insts, budget } = self.searcher.effort;
        let bar = ProgressBar::new(0)
            .with_style(style.expect("the template is valid"))
            .with_message(format!("at --max-insts {max_insts} --budget {budget}"));
        let left = loop {
            let left = self.checkpoint()?;
            let total = bar.length().unwrap_or(0).max(left as u64);
            bar.set_length(total);
            bar.set_position(total - left as u64);
            if left == 0 || self.searcher.is_over() || self.allowance + self.in_flight == 0 {
                break left;
            }
            self.work_for(CHECKPOINT_INTERVAL, &jobs, &results)?;
        };
        bar.finish_and_clear();
        self.worklist.leave()?;
        Ok(left)
    }

    /// Keeps the threads supplied for `interval`, or until this worker's last search ends.
    fn work_for(
        &mut self,
        interval: Duration,
        jobs: &Sender<Job>,
        results: &Receiver<Job>,
    ) -> Result<(), Error> {
        let (end, mut may_have_more) = (Instant::now() + interval, true);
        while let Some(rest) = end.checked_duration_since(Instant::now()) {
            if may_have_more && self.in_flight <= self.capacity / 2 {
                may_have_more = self.supply(jobs)?;
                continue;
            }
            if self.in_flight == 0 && !self.done.is_empty() {
                break;
            }
            match results.recv_timeout(rest) {
                Ok(result) => self.receive(result),
                Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => break,
            }
        }
        Ok(())
    }

    /// Hands the threads more specs. Returns whether there were any.
    fn supply(&mut self, jobs: &Sender<Job>) -> Result<bool, Error> {
        let wanted = self.allowance.min(self.capacity - self.in_flight);
        let keys = if wanted > 0 { self.worklist.take(wanted)? } else { Vec::new() };
        let mut broken = Vec::new();
        for (&key, pair) in keys.iter().zip(self.archive.fetch(&keys)?) {
            match pair {
                // Another worker was quicker.
                Some((_, entry)) if entry.settles(self.searcher.effort) => self.done.push(key),
                Some(pair) => {
                    self.allowance -= 1;
                    self.in_flight += usize::from(jobs.send((key, pair)).is_ok());
                }
                None => broken.push(key),
            }
        }
        // An entry that has lost its spec would be pending for ever. The next build stores it anew.
        self.archive.remove(&broken)?;
        self.done.extend(broken);
        Ok(!keys.is_empty())
    }

    fn receive(&mut self, (key, pair): Job) {
        self.in_flight -= 1;
        self.searched.insert(key, (Status::of(&pair.1), self.searcher.effort));
        self.unsaved.push(pair);
        self.done.push(key);
    }

    /// Stores the results so far, and only then strikes their specs out. Says how many are left.
    fn checkpoint(&mut self) -> Result<usize, Error> {
        self.archive.write(&std::mem::take(&mut self.unsaved))?;
        self.worklist.finish(&std::mem::take(&mut self.done))
    }
}
