//! The store on a Redis server. Each record, spec and document is a string of its own, so the
//! server's `maxmemory` can evict them one by one.

mod queue;
mod server;

use std::collections::BTreeSet;

use redis::cmd;

pub use self::queue::Queue;
pub use self::server::Server;
use self::server::{KEYS_PER_COMMAND, Link, PREFIX};
use super::error::Result;
use super::key::Key;
use super::store::{Namespace, Part, Row, Store, WaitPolicy};

/// Documents can be megabytes each.
const DOCUMENTS_PER_COMMAND: usize = 16;

/// A connected server.
pub struct Redis(Link);

impl Redis {
    pub fn connect(server: &Server, wait_policy: WaitPolicy) -> Result<Self> {
        Link::open(server, wait_policy).map(Self)
    }

    /// Visits the index and the value of each of `names` that exists.
    fn fetch(
        &mut self,
        names: &[Vec<u8>],
        per_command: usize,
        visit: &mut dyn FnMut(usize, &[u8]),
    ) -> Result<()> {
        for (number, names) in names.chunks(per_command).enumerate() {
            let values: Vec<Option<Vec<u8>>> = self.0.query(cmd("MGET").arg(names))?;
            for (index, value) in values.iter().take(names.len()).enumerate() {
                if let Some(value) = value {
                    visit(number * per_command + index, value);
                }
            }
        }
        Ok(())
    }

    /// All names that start with `prefix`, each once, though `SCAN` may repeat them.
    fn names(&mut self, prefix: &str) -> Result<Vec<Vec<u8>>> {
        let (mut cursor, mut names) = (0, BTreeSet::new());
        loop {
            let mut scan = cmd("SCAN");
            scan.arg(cursor)
                .arg("MATCH")
                .arg(format!("{prefix}*"))
                .arg("COUNT")
                .arg(KEYS_PER_COMMAND);
            let (next, found): (u64, Vec<Vec<u8>>) = self.0.query(&scan)?;
            names.extend(found);
            if next == 0 {
                return Ok(names.into_iter().collect());
            }
            cursor = next;
        }
    }

    /// Visits the rest of the name, and the value, of everything under `prefix`.
    fn fetch_all(
        &mut self,
        prefix: &str,
        per_command: usize,
        visit: &mut dyn FnMut(&[u8], &[u8]),
    ) -> Result<()> {
        let names = self.names(prefix)?;
        self.fetch(&names, per_command, &mut |index, value| {
            visit(&names[index][prefix.len()..], value)
        })
    }

    fn unlink(&mut self, names: &[Vec<u8>]) -> Result<()> {
        names.chunks(KEYS_PER_COMMAND).try_for_each(|names| self.0.query(cmd("UNLINK").arg(names)))
    }
}

impl Store for Redis {
    fn read(
        &mut self,
        part: Part,
        keys: &[Key],
        visit: &mut dyn FnMut(usize, &[u8]),
    ) -> Result<()> {
        let names: Vec<_> = keys.iter().map(|&key| name(part, key)).collect();
        self.fetch(&names, KEYS_PER_COMMAND, visit)
    }

    fn scan(&mut self, visit: &mut dyn FnMut(Key, &[u8])) -> Result<()> {
        self.fetch_all(
            &[PREFIX, tag(Part::Record)].concat(),
            KEYS_PER_COMMAND,
            &mut |key, record| {
                if let Ok(key) = key.try_into() {
                    visit(Key::from_bytes(key), record);
                }
            },
        )
    }

    fn write(&mut self, rows: &[Row]) -> Result<()> {
        rows.chunks(KEYS_PER_COMMAND / 2).try_for_each(|rows| {
            let mut script = cmd("EVAL");
            script.arg(include_str!("write.lua")).arg(2 * rows.len());
            for row in rows {
                script.arg(name(Part::Record, row.key)).arg(name(Part::Spec, row.key));
            }
            for row in rows {
                script.arg(&row.record).arg(&row.spec);
            }
            self.0.query(&script)
        })
    }

    fn remove(&mut self, keys: &[Key]) -> Result<()> {
        let names = keys.iter().flat_map(|&key| [name(Part::Record, key), name(Part::Spec, key)]);
        self.unlink(&names.collect::<Vec<_>>())
    }

    fn write_document(&mut self, namespace: Namespace, name: &str, body: &[u8]) -> Result<()> {
        self.0.query(cmd("SET").arg(namespace_prefix(namespace) + name).arg(body))
    }

    fn document(&mut self, namespace: Namespace, name: &str) -> Result<Option<Vec<u8>>> {
        self.0.query(cmd("GET").arg(namespace_prefix(namespace) + name))
    }

    fn scan_documents(
        &mut self,
        namespace: Namespace,
        visit: &mut dyn FnMut(&str, &[u8]),
    ) -> Result<()> {
        self.fetch_all(&namespace_prefix(namespace), DOCUMENTS_PER_COMMAND, &mut |name, body| {
            visit(&String::from_utf8_lossy(name), body);
        })
    }

    fn check(&mut self) -> Result<()> {
        self.0.query(&cmd("PING"))
    }

    fn clear(&mut self) -> Result<()> {
        let names = self.names(PREFIX)?;
        self.unlink(&names)
    }
}

fn tag(part: Part) -> &'static str {
    match part {
        Part::Record => "entry:",
        Part::Spec => "spec:",
    }
}

fn name(part: Part, key: Key) -> Vec<u8> {
    [PREFIX.as_bytes(), tag(part).as_bytes(), &key.to_bytes()].concat()
}

fn namespace_prefix(namespace: Namespace) -> String {
    format!("{PREFIX}{}:", namespace.name())
}
