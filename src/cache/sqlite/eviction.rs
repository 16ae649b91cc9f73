//! Keeps a database within its size limit.
//!
//! A hit writes nothing, so age is counted from when an entry was first stored. Replacements go
//! last: they are few, and the only entries that make a program better.

use rusqlite::Connection;

use crate::cache::entry::FOUND;

/// Eviction reads every entry, so it frees one part in this many and is rarely needed.
const SLACK: u64 = 5;

/// Deletes the oldest part of a database that is larger than `limit` bytes.
pub fn enforce(connection: &Connection, limit: u64) -> rusqlite::Result<()> {
    if bytes(connection, "page_count")? <= limit {
        return Ok(());
    }
    let target = limit - limit / SLACK;
    while bytes(connection, "page_count")? - bytes(connection, "freelist_count")? > target {
        // Sites shrink in step with the entries, so that neither crowds the other out.
        let deleted = evict_entries(connection, "<")? + evict_documents(connection)?;
        if deleted == 0 && evict_entries(connection, ">=")? == 0 {
            break;
        }
    }
    release_free_pages(connection)
}

/// Gives unused pages back to the file system.
pub fn release_free_pages(connection: &Connection) -> rusqlite::Result<()> {
    // The pragma frees one page at each step.
    connection.pragma_query(None, "incremental_vacuum", |_| Ok(()))
}

/// Deletes the oldest of the entries whose class compares so with that of replacements.
fn evict_entries(connection: &Connection, comparison: &str) -> rusqlite::Result<usize> {
    let chosen = format!("FROM entries WHERE substr(record, 2, 1) {comparison} ?1");
    let mut delete_entries = connection.prepare(&format!(
        "DELETE {chosen} AND spec <= (SELECT spec {chosen} ORDER BY spec \
         LIMIT 1 OFFSET (SELECT count(*) / {SLACK} {chosen})) RETURNING spec"
    ))?;
    let mut specs: Vec<i64> =
        delete_entries.query_map([[FOUND]], |row| row.get(0))?.collect::<Result<_, _>>()?;
    specs.sort_unstable();
    let mut delete_spec = connection.prepare("DELETE FROM specs WHERE id = ?")?;
    for id in &specs {
        delete_spec.execute([id])?;
    }
    Ok(specs.len())
}

fn evict_documents(connection: &Connection) -> rusqlite::Result<usize> {
    connection.execute(
        &format!(
            "DELETE FROM documents WHERE rowid IN (SELECT rowid FROM documents ORDER BY rowid \
             LIMIT (SELECT count(*) / {SLACK} + 1 FROM documents))"
        ),
        [],
    )
}

/// The size of the pages that a pragma counts.
fn bytes(connection: &Connection, pages: &str) -> rusqlite::Result<u64> {
    let value = |pragma| connection.pragma_query_value(None, pragma, |row| row.get::<_, u32>(0));
    Ok(u64::from(value(pages)?) * u64::from(value("page_size")?))
}
