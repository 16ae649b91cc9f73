//! The cache as a compiler sees it: an LRU in front of the store, with writes in batches.
//!
//! No method fails. A store that does is used no further, or only for reading, and leaves one
//! warning to be collected.

use std::sync::{Mutex, MutexGuard, PoisonError};

use lru::LruCache;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::config::{Config, Location};
use super::entry::{Answer, Entry};
use super::error::{Error, Result};
use super::key::Key;
use super::manifest::{self, Step};
use super::memo;
use super::outage::Outage;
use super::sites::Unit;
use super::store::{Document, Namespace, Part, Row, Store, WaitPolicy};
use super::upgrade::Upgrade;
use crate::ir::Spec;
use crate::prove;

/// Holds the specs of the largest translation units in about 12 MB.
const REMEMBERED_ENTRIES: usize = 1 << 17;
/// Keys are random, so only a large batch shares pages of the database. This one is about 6 MB,
/// and holds the write lock for a fraction of a second.
const BATCH_ROWS: usize = 1 << 14;

/// The cache of one process. Threads may share it.
pub struct Cache(Mutex<State>);

struct State {
    recent: LruCache<Key, Entry, FxBuildHasher>,
    unwritten: Vec<Row>,
    unwritten_memos: Vec<Document>,
    /// The keys of old replacements that could not be proved again, which nothing may overwrite.
    unproved: FxHashSet<Key>,
    proofs: prove::Effort,
    backing: Backing,
}

impl Cache {
    /// Touches no file and no server until there is something to look up.
    pub fn new(config: Config) -> Cache {
        let recent = LruCache::unbounded_with_hasher(FxBuildHasher);
        Cache(Mutex::new(State {
            recent,
            unwritten: Vec::new(),
            unwritten_memos: Vec::new(),
            unproved: FxHashSet::default(),
            proofs: prove::Effort::default(),
            backing: Backing::new(config),
        }))
    }

    /// The entry of each key, with at most one round trip to the store.
    pub fn lookup(&self, keys: &[Key]) -> Vec<Option<Entry>> {
        let state = &mut *self.lock();
        let mut entries: Vec<_> = keys.iter().map(|key| state.recent.get(key).cloned()).collect();
        let unknown = keys.iter().enumerate().filter(|&(index, _)| entries[index].is_none());
        let (places, missing): (Vec<usize>, Vec<Key>) = unknown.unzip();
        if missing.is_empty() {
            return entries;
        }
        let mut damaged = Vec::new();
        state.backing.attempt(Access::Read, |store| {
            store.read(Part::Record, &missing, &mut |index, record| match Entry::load(
                missing[index],
                record,
            ) {
                Some(entry) => entries[places[index]] = Some(entry),
                None => damaged.push(missing[index]),
            })
        });
        let mut upgrade = Upgrade::default();
        for (place, key) in places.into_iter().zip(missing) {
            entries[place] =
                entries[place].take().and_then(|read| state.admit(key, read, &mut upgrade));
        }
        if !upgrade.is_empty() {
            state.backing.attempt(Access::Write, |store| upgrade.save(store));
        }
        if !damaged.is_empty() {
            // Left in place, a damaged record could outrank its successor for good.
            state.backing.warn("ignoring cache entries that are damaged or wrong; `simmer cache verify` checks the rest");
            state.backing.attempt(Access::Write, |store| store.remove(&damaged));
        }
        entries
    }

    /// Adds what is known about the canonical `spec`, whose key is `key`.
    pub fn store(&self, key: Key, spec: &Spec, entry: Entry) {
        let state = &mut *self.lock();
        let entry = match state.recent.peek(&key) {
            Some(earlier) if *earlier == entry => return,
            Some(earlier) => entry.after(earlier),
            None => entry,
        };
        if state.backing.access == Access::Write && !state.unproved.contains(&key) {
            state.unwritten.push(entry.to_row(key, spec));
        }
        state.remember(key, entry);
        if state.unwritten.len() >= BATCH_ROWS {
            state.flush();
        }
    }

    /// Stores the sites of a unit, in place of those of its last compilation.
    pub fn record(&self, unit: &Unit) {
        self.lock().backing.attempt(Access::Write, |store| {
            store.write_document(Namespace::Sites, unit.name(), &unit.encode())
        });
    }

    /// Whether manifests are kept. A round trip to a server would cost more than one saves.
    pub fn keeps_manifests(&self) -> bool {
        let backing = &self.lock().backing;
        matches!(backing.config.location, Location::Folder(_)) && backing.access >= Access::Read
    }

    /// The steps that were stored under this fingerprint, if they are whole.
    pub fn manifest(&self, fingerprint: u128) -> Option<Vec<Step>> {
        manifest::decode(&self.memo(Namespace::Manifests, fingerprint)?)
    }

    /// Stores the steps of a sweep, with the next batch of entries.
    pub fn store_manifest(&self, fingerprint: u128, steps: &[Step]) {
        self.store_memo(Namespace::Manifests, fingerprint, &manifest::encode(steps));
    }

    /// What the back end made of the code with this hash.
    pub fn machine_code(&self, code: u128) -> Option<Vec<u8>> {
        self.memo(Namespace::CodeSizes, code)
    }

    /// Stores what the back end made of some code, with the next batch of entries.
    pub fn store_machine_code(&self, code: u128, counts: &[u8]) {
        self.store_memo(Namespace::CodeSizes, code, counts);
    }

    /// What [`Cache::store_rule_proof`] stored under `key`, if it is whole.
    pub fn rule_proof(&self, key: u128) -> Option<Vec<u8>> {
        self.memo(Namespace::RuleProofs, key)
    }

    /// Stores the verdict on a rule, at once.
    pub fn store_rule_proof(&self, key: u128, verdict: &[u8]) {
        let memo = [memo::seal(Namespace::RuleProofs, key, verdict)];
        self.lock().backing.attempt(Access::Write, |store| store.write_documents(&memo));
    }

    /// Writes the entries that are waiting for their batch to fill, and closes a database until
    /// it is next needed. One that is never closed leaves its log for the next compiler to replay.
    pub fn flush(&self) {
        let state = &mut *self.lock();
        state.flush();
        if let Location::Folder(_) = state.backing.config.location {
            state.backing.store = None;
        }
    }

    /// What went wrong first, if anything did. It is given out once.
    pub fn take_warning(&self) -> Option<String> {
        self.lock().backing.warning.take()
    }

    /// The solver calls that old replacements have taken since this was last asked.
    pub fn take_solver_calls(&self) -> u64 {
        std::mem::take(&mut self.lock().proofs).solver_calls
    }

    fn memo(&self, namespace: Namespace, hash: u128) -> Option<Vec<u8>> {
        let mut body = None;
        self.lock().backing.attempt(Access::Read, |store| {
            store.document(namespace, &memo::name(hash)).map(|stored| body = stored)
        });
        memo::unseal(hash, &body?).map(Vec::from)
    }

    fn store_memo(&self, namespace: Namespace, hash: u128, contents: &[u8]) {
        let state = &mut *self.lock();
        if state.backing.access == Access::Write {
            state.unwritten_memos.push(memo::seal(namespace, hash, contents));
        }
    }

    /// A panic elsewhere leaves the state whole, since each entry is changed in one step.
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// Remembers a stored entry as a compiler may use it: what this version has not proved is pending.
    fn admit(&mut self, key: Key, read: Entry, upgrade: &mut Upgrade) -> Option<Entry> {
        // A batch may ask for one key many times.
        if let Some(entry) = self.recent.peek(&key) {
            return Some(entry.clone());
        }
        let mut entry = upgrade.apply(key, read, &mut self.proofs)?;
        if let Answer::Unproved(_) = entry.answer {
            self.unproved.insert(key);
        }
        if let Answer::Unproved(_) | Answer::Outdated { .. } = entry.answer {
            entry = Entry::pending(entry.model);
        }
        self.remember(key, entry.clone());
        Some(entry)
    }

    fn remember(&mut self, key: Key, entry: Entry) {
        self.recent.put(key, entry);
        if self.recent.len() > REMEMBERED_ENTRIES {
            self.recent.pop_lru();
        }
    }

    fn flush(&mut self) {
        if !self.unwritten.is_empty() {
            self.backing.attempt(Access::Write, |store| store.write(&self.unwritten));
            self.unwritten.clear();
        }
        let memos = std::mem::take(&mut self.unwritten_memos);
        if !memos.is_empty() {
            self.backing.attempt(Access::Write, |store| store.write_documents(&memos));
        }
    }
}

/// What may be done with a store. Each level includes the one before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Access {
    None,
    Read,
    Write,
}

/// The store, and what its failures have left of it.
struct Backing {
    config: Config,
    store: Option<Box<dyn Store>>,
    wait_policy: WaitPolicy,
    access: Access,
    warning: Option<String>,
    has_warned: bool,
}

impl Backing {
    fn new(config: Config) -> Backing {
        let access =
            if matches!(config.location, Location::Off) { Access::None } else { Access::Write };
        Backing {
            config,
            store: None,
            wait_policy: WaitPolicy::Compiler,
            access,
            warning: None,
            has_warned: false,
        }
    }

    /// Runs an operation that needs some access to the store, if that much is left.
    fn attempt(&mut self, needed: Access, mut operation: impl FnMut(&mut dyn Store) -> Result<()>) {
        if self.access < needed {
            return;
        }
        let mut result = self.open().and_then(&mut operation);
        if let Err(damage @ Error::SetAside { .. }) = &result {
            self.warn(damage);
            self.store = None;
            result = self.open().and_then(operation);
        }
        if let Err(error) = result {
            self.give_up(needed, &error);
        }
    }

    fn open(&mut self) -> Result<&mut dyn Store> {
        let store = match self.store.take() {
            Some(store) => store,
            None => {
                self.wait_policy = Outage::of(&self.config).wait_policy();
                self.config.open(self.wait_policy)?
            }
        };
        Ok(self.store.insert(store).as_mut())
    }

    fn give_up(&mut self, needed: Access, error: &Error) {
        // After a time-out a late reply would be taken for the answer to the next question.
        let readable =
            needed == Access::Write && self.store.is_some() && !matches!(error, Error::Slow { .. });
        self.access = if readable { Access::Read } else { Access::None };
        if Outage::of(&self.config).is_news(error, self.wait_policy) {
            let loss = if readable { "new results are not saved" } else { "compiling without it" };
            self.warn(format_args!("{error}; {loss}"));
        }
    }

    fn warn(&mut self, message: impl ToString) {
        if !std::mem::replace(&mut self.has_warned, true) {
            self.warning = Some(message.to_string());
        }
    }
}
