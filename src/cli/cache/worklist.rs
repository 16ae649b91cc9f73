//! Which specs a worker searches, and in what order.

use std::cmp::Reverse;
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use rustc_hash::FxHashMap;

use crate::cache::{Answer, Archive, Effort, Error, Key, Location, Queue};

/// One of several equal parts of a cache. A spec's key decides which part it is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// From 1.
    number: u32,
    count: u32,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Shard, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(k, n)| Some((k.trim().parse().ok()?, n.trim().parse().ok()?)));
        match numbers {
            Some((number, count)) if (1..=count).contains(&number) => Ok(Shard { number, count }),
            _ => Err("expected K/N with K from 1 to N, such as 3/8".into()),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

/// The specs that are left to search.
pub enum Worklist {
    /// This process has them to itself.
    Own { waiting: std::vec::IntoIter<Key>, unfinished: usize },
    /// Workers on any number of machines share them.
    Shared(Box<Queue>),
}

impl Worklist {
    /// Lists the specs of `shard` that `effort` could still improve. On a server, workers with the
    /// same shard and effort share one queue, and each adds what the queue lacks.
    pub fn plan(
        archive: &mut Archive,
        effort: Effort,
        shard: Shard,
        lease: Duration,
    ) -> Result<Worklist, Error> {
        let keys = by_frequency(archive, effort, shard)?;
        let Location::Redis(server) = &archive.config().location else {
            return Ok(Worklist::Own { unfinished: keys.len(), waiting: keys.into_iter() });
        };
        let mut queue =
            Queue::join(server, &format!("{}:{}:{shard}", effort.max_insts, effort.budget), lease)?;
        queue.offer(&keys)?;
        Ok(Worklist::Shared(Box::new(queue)))
    }

    /// Takes up to `count` specs.
    pub fn take(&mut self, count: usize) -> Result<Vec<Key>, Error> {
        match self {
            Worklist::Own { waiting, .. } => Ok(waiting.take(count).collect()),
            Worklist::Shared(queue) => queue.claim(count),
        }
    }

    /// Strikes out specs whose results are stored, and says how many are left for all workers.
    pub fn finish(&mut self, keys: &[Key]) -> Result<usize, Error> {
        match self {
            Worklist::Own { unfinished, .. } => {
                *unfinished -= keys.len();
                Ok(*unfinished)
            }
            Worklist::Shared(queue) => {
                queue.finish(keys)?;
                queue.renew()?;
                queue.remaining()
            }
        }
    }

    /// Gives back the specs that were taken but not finished.
    pub fn leave(self) -> Result<(), Error> {
        match self {
            Worklist::Own { .. } => Ok(()),
            Worklist::Shared(mut queue) => queue.release(),
        }
    }
}

/// The unsettled specs: those that ran most often first, then those that occur most often.
pub fn by_frequency(
    archive: &mut Archive,
    effort: Effort,
    shard: Shard,
) -> Result<Vec<Key>, Error> {
    /// Fields in the order of their weight.
    #[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
    struct Urgency {
        runs: u64,
        count: u64,
        is_pending: bool,
    }

    let mut specs = FxHashMap::<Key, Urgency>::default();
    archive.scan(|key, entry| {
        if let Some(entry) = entry
            .filter(|entry| !entry.settles(effort) && key.shard(shard.count) + 1 == shard.number)
        {
            specs.insert(
                key,
                Urgency {
                    is_pending: matches!(entry.answer, Answer::Pending | Answer::Outdated { .. }),
                    ..Urgency::default()
                },
            );
        }
    })?;
    archive.scan_sites(|key, site| {
        if let Some(urgency) = specs.get_mut(&key) {
            urgency.runs = urgency.runs.saturating_add(site.runs);
            urgency.count = urgency.count.saturating_add(site.count);
        }
    })?;
    let mut ranked: Vec<_> =
        specs.into_iter().map(|(key, urgency)| (Reverse(urgency), key)).collect();
    ranked.sort_unstable();
    Ok(ranked.into_iter().map(|(_, key)| key).collect())
}
