//! The store in a folder: SQLite with a write-ahead log, so readers never wait for a writer and a
//! writer that is killed leaves no trace.

mod eviction;
mod file;

use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior, params};

use self::file::{DatabaseFile, Session, survive_file_size_limit};
use super::error::{Error, Result};
use super::key::Key;
use super::store::{Document, Namespace, Part, Row, Store, WaitPolicy};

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
    /// `None` between the operations on a database that cannot stay open.
    session: Option<Session>,
    file: DatabaseFile,
    size_limit: u64,
}

impl Sqlite {
    /// Opens the database in `folder`, creating both if need be.
    pub fn open(folder: &Path, size_limit: u64, wait_policy: WaitPolicy) -> Result<Self> {
        let wait = match wait_policy {
            WaitPolicy::None => HURRIED_WAIT,
            WaitPolicy::Compiler => COMPILER_WAIT,
            WaitPolicy::Command => COMMAND_WAIT,
        };
        let mut database =
            Self { session: None, file: DatabaseFile::new(folder, wait), size_limit };
        database.in_session(|_| Ok(()))?;
        Ok(database)
    }

    fn in_session<T>(
        &mut self,
        operation: impl FnOnce(&mut Session) -> rusqlite::Result<T>,
    ) -> Result<T> {
        survive_file_size_limit();
        let mut session = self.session.take().map_or_else(|| self.file.connect(), Ok)?;
        let result = operation(&mut session);
        self.session = Some(session).filter(Session::may_stay_open);
        result.map_err(|error| self.file.diagnose(error))
    }

    /// Runs queries on one snapshot.
    fn reading<T>(
        &mut self,
        queries: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T> {
        self.in_session(|Session { connection, .. }| {
            // Prepared once, because a compiler comes here for every function.
            let run = |sql| connection.prepare_cached(sql)?.execute([]);
            run("BEGIN")?;
            let (result, ended) = (queries(connection), run("COMMIT"));
            result.and_then(|value| ended.map(|_| value))
        })
    }

    /// Makes a change, all or nothing, and then keeps the database within its limit.
    fn writing(&mut self, change: impl Fn(&Connection) -> rusqlite::Result<()>) -> Result<()> {
        let limit = self.size_limit;
        let refusal = self.in_session(|session| match session.read_only.take() {
            None => commit(&mut session.connection, change, limit).map(|()| None),
            cause => Ok(cause),
        })?;
        refusal.map_or(Ok(()), |cause| Err(self.file.unusable(cause)))
    }
}

fn commit(
    connection: &mut Connection,
    change: impl Fn(&Connection) -> rusqlite::Result<()>,
    size_limit: u64,
) -> rusqlite::Result<()> {
    let commits_of_others = |connection: &Connection| -> Option<i64> {
        connection.pragma_query_value(None, "data_version", |row| row.get(0)).ok()
    };
    let mut waits = 0;
    loop {
        let commits = commits_of_others(connection);
        let begun = connection.transaction_with_behavior(TransactionBehavior::Immediate);
        let result = begun.and_then(|transaction| {
            change(&transaction)?;
            eviction::enforce(&transaction, size_limit)?;
            transaction.commit()
        });
        waits += 1;
        let busy = result
            .as_ref()
            .is_err_and(|error| error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy));
        if !busy || waits == MAX_WAITS || commits == commits_of_others(connection) {
            return result;
        }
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
        if rows.is_empty() {
            return Ok(());
        }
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
        if keys.is_empty() {
            return Ok(());
        }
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

    fn write_document(&mut self, namespace: Namespace, name: &str, body: &[u8]) -> Result<()> {
        // A rebuild mostly brings the same document, and then takes no write lock at all.
        if self.document(namespace, name)?.is_some_and(|stored| stored == body) {
            return Ok(());
        }
        self.write_documents(&[Document {
            namespace,
            name: name.to_owned(),
            body: body.to_owned(),
        }])
    }

    fn write_documents(&mut self, documents: &[Document]) -> Result<()> {
        self.writing(|connection| {
            let mut replace =
                connection.prepare_cached("REPLACE INTO documents VALUES (?, ?, ?)")?;
            documents.iter().try_for_each(|Document { namespace, name, body }| {
                replace.execute(params![namespace.name(), name, body]).map(drop)
            })
        })
    }

    fn document(&mut self, namespace: Namespace, name: &str) -> Result<Option<Vec<u8>>> {
        self.reading(|connection| {
            let mut select = connection
                .prepare_cached("SELECT body FROM documents WHERE shelf = ? AND name = ?")?;
            select.query_row([namespace.name(), name], |row| row.get(0)).optional()
        })
    }

    fn scan_documents(
        &mut self,
        namespace: Namespace,
        visit: &mut dyn FnMut(&str, &[u8]),
    ) -> Result<()> {
        self.reading(|connection| {
            let mut select =
                connection.prepare("SELECT name, body FROM documents WHERE shelf = ?")?;
            let mut rows = select.query([namespace.name()])?;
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
        let emptied = self.writing(|connection| {
            connection
                .execute_batch("DELETE FROM entries; DELETE FROM specs; DELETE FROM documents;")?;
            eviction::release_free_pages(connection)
        });
        // Deleting rows takes room in the log, which a full disk does not have.
        if let Err(Error::Unusable { .. }) = emptied
            && self.file.is_writable()
        {
            self.session = None;
            return self.file.delete();
        }
        emptied
    }
}

/// A column's bytes, without a copy.
fn blob<'row>(row: &'row rusqlite::Row, column: usize) -> rusqlite::Result<&'row [u8]> {
    Ok(row.get_ref(column)?.as_blob()?)
}
