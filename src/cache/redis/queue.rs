//! The queue from which workers on many machines take specs: a stream with one consumer group.
//!
//! A spec leaves the queue only after its result is stored, so it is searched at least once. To
//! search one twice is harmless, as the results are equal.

use std::time::Duration;

use redis::{Cmd, cmd};
use rustc_hash::FxHashMap;

use super::server::{KEYS_PER_COMMAND, Link, PREFIX, Server};
use crate::cache::error::Result;
use crate::cache::key::Key;
use crate::cache::store::WaitPolicy;

/// One worker's end of a queue.
pub struct Queue {
    link: Link,
    stream: String,
    worker: String,
    /// How long a worker may be silent before others take its specs.
    lease: Duration,
    /// The specs that this worker has taken, with the ids of their messages.
    held: FxHashMap<Key, String>,
}

impl Queue {
    /// Joins the workers that use the same `name`.
    pub fn join(server: &Server, name: &str, lease: Duration) -> Result<Self> {
        let mut link = Link::open(server, WaitPolicy::Command)?;
        let worker = link.query::<u64>(cmd("INCR").arg(format!("{PREFIX}workers")))?.to_string();
        Ok(Self {
            link,
            stream: format!("{PREFIX}queue:{name}"),
            worker,
            lease,
            held: FxHashMap::default(),
        })
    }

    /// Appends those of `keys` that are not in the queue.
    pub fn offer(&mut self, keys: &[Key]) -> Result<()> {
        keys.chunks(KEYS_PER_COMMAND).try_for_each(|keys| {
            let mut offer = self.operation("offer");
            for key in keys {
                offer.arg(&key.to_bytes());
            }
            self.link.query(&offer)
        })
    }

    /// Takes up to `count` specs, those of dead workers first.
    pub fn claim(&mut self, count: usize) -> Result<Vec<Key>> {
        let mut claim = self.operation("claim");
        let messages: Vec<(String, [u8; 16])> =
            self.link.query(claim.arg(self.lease.as_millis() as u64).arg(count))?;
        let claims = messages.into_iter().map(|(message, bytes)| (Key::from_bytes(bytes), message));
        // A worker that stalled for a whole lease is handed its own specs again.
        Ok(claims
            .filter_map(|(key, message)| self.held.insert(key, message).is_none().then_some(key))
            .collect())
    }

    /// Tells the others that this worker is alive.
    pub fn renew(&mut self) -> Result<()> {
        self.mark_idle(Duration::ZERO)
    }

    /// Lets the others take this worker's unfinished specs at once.
    pub fn release(&mut self) -> Result<()> {
        self.mark_idle(self.lease)
    }

    /// Removes specs whose results are stored.
    pub fn finish(&mut self, keys: &[Key]) -> Result<()> {
        let mut finish = self.operation("finish");
        for (key, message) in keys.iter().filter_map(|key| self.held.remove_entry(key)) {
            finish.arg(message).arg(&key.to_bytes());
        }
        self.link.query(&finish)
    }

    /// How many specs are waiting or being searched, by any worker.
    pub fn remaining(&mut self) -> Result<usize> {
        self.link.query(cmd("XLEN").arg(&self.stream))
    }

    fn mark_idle(&mut self, idle: Duration) -> Result<()> {
        let mut mark = self.operation("mark_idle");
        // Only the specs that it knows of: those of a reply that was lost must run out.
        self.link.query(mark.arg(idle.as_millis() as u64).arg(Vec::from_iter(self.held.values())))
    }

    fn operation(&self, name: &str) -> Cmd {
        let mut script = cmd("EVAL");
        script
            .arg(include_str!("queue.lua"))
            .arg(2)
            .arg(&self.stream)
            .arg(format!("{}:keys", self.stream));
        script.arg(name).arg(&self.worker);
        script
    }
}
