//! Remembers what each search found, where each spec occurs, and how often it runs.
//!
//! A compiler uses [`Cache`], which never fails. A command uses [`Archive`], which reports every
//! failure. Beneath both is a store of bytes: SQLite in a folder, or a Redis server. Nothing that
//! comes from a store is trusted before it is checked, and nothing here prints.

mod archive;
mod codec;
mod config;
mod counters;
mod entry;
mod error;
mod front;
mod key;
mod manifest;
mod memo;
mod outage;
mod redis;
mod sharing;
mod sites;
mod spot_check;
mod sqlite;
mod store;
mod upgrade;
mod wire;

pub use self::archive::{Archive, Finding, findings};
pub use self::config::{Config, Location};
pub use self::counters::CounterFile;
pub use self::entry::{Answer, Effort, Entry, SEMANTICS, is_earlier};
pub use self::error::Error;
pub use self::front::Cache;
pub use self::key::Key;
pub use self::manifest::Step;
pub use self::redis::Queue;
pub use self::sites::{Site, SiteId, Unit};

#[cfg(test)]
mod benchmark;
#[cfg(test)]
mod tests;
