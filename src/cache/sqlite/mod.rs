//! The store in a folder: SQLite with a write-ahead log, so readers never wait for a writer and a
//! writer that is killed leaves no trace.

mod eviction;
mod file;

use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior, params};

use self::file::DatabaseFile;
use super::entry::Key;
use super::error::Result;
use super::store::{Document, Part, Patience, Row, Shelf, Store};

/// Long enough for the largest batch of another compiler on a loaded machine.
const COMPILER_WAIT: Duration = Duration::from_secs(5);
/// Long enough for another command to evict from a full cache.
const COMMAND_WAIT: Duration = Duration::from_secs(20);
/// Long enough for an ordinary batch, in case the lock that held up the last compiler is gone.
const HURRIED_WAIT: Duration = Duration::from_millis(50);
/// SQLite's lock is not fair, so a writer waits again while others get through, this many times.
const MAX_WAITS: usize = 12;

/// An open database.
pub struct Sqlite {
    connection: Connection,
    file: DatabaseFile,
    size_limit: u64,
}

impl Sqlite {
    /// Opens the database in `folder`, creating both if need be.
    pub fn open(folder: &Path, size_limit: u64, patience: Patience) -> Result<Self> {
        let wait = match patience {
            Patience::None => HURRIED_WAIT,
            Patience::Compiler => COMPILER_WAIT,
            Patience::Command => COMMAND_WAIT,
        };
        let mut file = DatabaseFile::new(folder, wait);
        Ok(Self { connection: file.connect()?, file, size_limit })
    }

    /// Runs queries on one snapshot.
    fn reading<T>(&self, queries: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        // Prepared once, because a compiler comes here for every function.
        let run = |sql| self.connection.prepare_cached(sql)?.execute([]);
        let result = run("BEGIN").and_then(|_| {
            let result = queries(&self.connection);
            let ended = run("COMMIT");
            result.and_then(|value| ended.map(|_| value))
        });
        result.map_err(|error| self.file.diagnose(error))
    }

    /// Makes a change, all or nothing, and then keeps the database within its limit.
    fn writing(&mut self, change: impl Fn(&Connection) -> rusqlite::Result<()>) -> Result<()> {
        let mut waits = 0;
        loop {
            let commits = self.commits_of_others();
            let Err(error) = self.try_writing(&change) else { return Ok(()) };
            waits += 1;
            let busy = error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy);
            if !busy || waits == MAX_WAITS || commits == self.commits_of_others() {
                return Err(self.file.diagnose(error));
            }
        }
    }

    fn try_writing(
        &mut self,
        change: impl Fn(&Connection) -> rusqlite::Result<()>,
    ) -> rusqlite::Result<()> {
        let transaction =
            self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        change(&transaction)?;
        eviction::enforce(&transaction, self.size_limit)?;
        transaction.commit()
    }

    /// A number that changes whenever another connection commits.
    fn commits_of_others(&self) -> Option<i64> {
        self.connection.pragma_query_value(None, "data_version", |row| row.get(0)).ok()
    }
}

impl Store for Sqlite {
    fn read(
        &mut self,
        part: Part,
        keys: &[Key],
        visit: &mut dyn FnMut(usize, &[u8]),
    ) -> Result<()> {
        self.reading(|connection| {
            let mut select = connection.prepare_cached(match part {
                Part::Record => "SELECT record FROM entries WHERE key = ?",
                Part::Spec => {
                    "SELECT specs.spec FROM entries JOIN specs ON id = entries.spec WHERE key = ?"
                }
            })?;
            for (index, key) in keys.iter().enumerate() {
                if let Some(row) = select.query([key.to_bytes()])?.next()? {
                    visit(index, blob(row, 0)?);
                }
            }
            Ok(())
        })
    }

    fn scan(&mut self, visit: &mut dyn FnMut(Key, &[u8])) -> Result<()> {
        self.reading(|connection| {
            let mut select = connection.prepare("SELECT key, record FROM entries ORDER BY spec")?;
            let mut rows = select.query([])?;
            while let Some(row) = rows.next()? {
                visit(Key::from_bytes(row.get(0)?), blob(row, 1)?);
            }
            Ok(())
        })
    }

    fn write(&mut self, rows: &[Row]) -> Result<()> {
        // In the order of their keys, neighbours share the pages of the tree.
        let mut sorted: Vec<(usize, &Row)> = rows.iter().enumerate().collect();
        sorted.sort_unstable_by_key(|&(index, row)| (row.key, index));
        self.writing(|connection| {
            let first_id: i64 =
                connection
                    .query_row("SELECT ifnull(max(id), 0) + 1 FROM specs", [], |row| row.get(0))?;
            let mut insert =
                connection.prepare_cached("INSERT OR IGNORE INTO entries VALUES (?, ?, ?)")?;
            let mut improve = connection
                .prepare_cached("UPDATE entries SET record = ?2 WHERE key = ?1 AND record < ?2")?;
            let mut is_new = vec![false; rows.len()];
            for &(index, row) in &sorted {
                let key = row.key.to_bytes();
                is_new[index] =
                    insert.execute(params![key, first_id + index as i64, row.record])? == 1;
                if !is_new[index] {
                    improve.execute(params![key, row.record])?;
                }
            }
            let mut append = connection.prepare_cached("INSERT INTO specs VALUES (?, ?)")?;
            for (index, row) in rows.iter().enumerate().filter(|&(index, _)| is_new[index]) {
                append.execute(params![first_id + index as i64, row.spec])?;
            }
            Ok(())
        })
    }

    fn remove(&mut self, keys: &[Key]) -> Result<()> {
        self.writing(|connection| {
            for sql in [
                "DELETE FROM specs WHERE id = (SELECT spec FROM entries WHERE key = ?)",
                "DELETE FROM entries WHERE key = ?",
            ] {
                let mut delete = connection.prepare(sql)?;
                for key in keys {
                    delete.execute([key.to_bytes()])?;
                }
            }
            Ok(())
        })
    }

    fn shelve(&mut self, shelf: Shelf, name: &str, body: &[u8]) -> Result<()> {
        // A rebuild mostly brings the same document, and then takes no write lock at all.
        if self.document(shelf, name)?.is_some_and(|stored| stored == body) {
            return Ok(());
        }
        self.shelve_all(&[Document { shelf, name: name.to_owned(), body: body.to_owned() }])
    }

    fn shelve_all(&mut self, documents: &[Document]) -> Result<()> {
        self.writing(|connection| {
            let mut replace =
                connection.prepare_cached("REPLACE INTO documents VALUES (?, ?, ?)")?;
            documents.iter().try_for_each(|Document { shelf, name, body }| {
                replace.execute(params![shelf.name(), name, body]).map(drop)
            })
        })
    }

    fn document(&mut self, shelf: Shelf, name: &str) -> Result<Option<Vec<u8>>> {
        self.reading(|connection| {
            let mut select = connection
                .prepare_cached("SELECT body FROM documents WHERE shelf = ? AND name = ?")?;
            select.query_row([shelf.name(), name], |row| row.get(0)).optional()
        })
    }

    fn browse(&mut self, shelf: Shelf, visit: &mut dyn FnMut(&str, &[u8])) -> Result<()> {
        self.reading(|connection| {
            let mut select =
                connection.prepare("SELECT name, body FROM documents WHERE shelf = ?")?;
            let mut rows = select.query([shelf.name()])?;
            while let Some(row) = rows.next()? {
                visit(&row.get::<_, String>(0)?, blob(row, 1)?);
            }
            Ok(())
        })
    }

    fn check(&mut self) -> Result<()> {
        let verdict: String = self.reading(|connection| {
            connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))
        })?;
        if verdict == "ok" { Ok(()) } else { Err(self.file.set_aside()) }
    }

    fn clear(&mut self) -> Result<()> {
        self.writing(|connection| {
            connection
                .execute_batch("DELETE FROM entries; DELETE FROM specs; DELETE FROM documents;")?;
            eviction::release_free_pages(connection)
        })
    }
}

/// A column's bytes, without a copy.
fn blob<'row>(row: &'row rusqlite::Row, column: usize) -> rusqlite::Result<&'row [u8]> {
    Ok(row.get_ref(column)?.as_blob()?)
}
