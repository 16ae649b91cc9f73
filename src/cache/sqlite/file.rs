//! The database file: creating it, opening it, and setting it aside when it is damaged.
//!
//! SQLite guards the contents but not the names of the database and its log. A lock on the folder
//! does that: shared to open, exclusive to create or rename.

use std::fs::{self, File, TryLockError};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::cache::error::{Error, Result};

const NAME: &str = "cache.sqlite";
/// The version of the tables, kept in `user_version`.
const FORMAT: u32 = 1;
/// The folder's lock is held for about this long.
const LOCK_POLL: Duration = Duration::from_millis(2);

/// `entries` is kept narrow, so that look-ups touch few pages. Specs are appended to a table of
/// their own, and their ids give the age of entries.
const SCHEMA: &str = "
    PRAGMA auto_vacuum = INCREMENTAL;
    PRAGMA journal_mode = WAL;
    BEGIN IMMEDIATE;
    CREATE TABLE entries (key BLOB PRIMARY KEY, spec INTEGER NOT NULL, record BLOB NOT NULL) WITHOUT ROWID;
    CREATE TABLE specs (id INTEGER PRIMARY KEY, spec BLOB NOT NULL);
    CREATE TABLE documents (shelf TEXT NOT NULL, name TEXT NOT NULL, body BLOB NOT NULL, UNIQUE (shelf, name));";

/// Mapped pages are read without a system call, and are shared by all the compilers of a build.
/// The page cache (in KiB) is for writes: it holds a whole batch, so no page is written twice.
const TUNING: &str = "
    PRAGMA synchronous = NORMAL;
    PRAGMA mmap_size = 268435456;
    PRAGMA cache_size = -32768;
    PRAGMA journal_size_limit = 4194304;";

/// The database of a folder.
pub struct DatabaseFile {
    folder: PathBuf,
    /// How long to wait for a lock.
    wait: Duration,
    /// Tells the file that was opened from one that has since taken its name.
    inode: Option<u64>,
}

impl DatabaseFile {
    pub fn new(folder: &Path, wait: Duration) -> Self {
        Self { folder: folder.to_owned(), wait, inode: None }
    }

    /// Opens the database, creating it if there is none.
    pub fn connect(&mut self) -> Result<Connection> {
        survive_file_size_limit();
        fs::create_dir_all(&self.folder).map_err(|error| self.unusable(error))?;
        let mut opened = self.open_locked(File::try_lock_shared, false)?;
        if matches!(opened, Ok((_, 0))) {
            drop(opened);
            opened = self.open_locked(File::try_lock, true)?;
        }
        match opened.map_err(|error| self.diagnose(error))? {
            (connection, FORMAT) => Ok(connection),
            (_, found) => Err(Error::Newer { place: self.place(), found, known: FORMAT }),
        }
    }

    /// Turns SQLite's error into ours, and sets the file aside if the error shows damage.
    pub fn diagnose(&self, error: rusqlite::Error) -> Error {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => self.set_aside(),
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
                Error::Locked { place: self.place() }
            }
            _ if shows_other_tables(&error) => self.set_aside(),
            _ => self.unusable(error),
        }
    }

    /// Renames the database and its log, unless another process was first. Says what happened.
    pub fn set_aside(&self) -> Error {
        let _lock = match self.lock(File::try_lock) {
            Ok(lock) => lock,
            Err(error) => return error,
        };
        let kept = self.folder.join(format!("damaged-{}.sqlite", self.inode.unwrap_or_default()));
        if self.current_inode() == self.inode {
            // The database goes last: a new one must never meet the old log.
            for suffix in ["-wal", "-shm", ""] {
                let mut target = kept.clone().into_os_string();
                target.push(suffix);
                let renamed = fs::rename(self.folder.join(format!("{NAME}{suffix}")), target);
                if let (Err(error), "") = (renamed, suffix) {
                    return self
                        .unusable(format!("it is damaged and cannot be set aside: {error}"));
                }
            }
        }
        Error::SetAside { kept }
    }

    /// Opens the database under the folder's lock and gives its format, which is 0 if it is empty.
    fn open_locked(
        &mut self,
        lock: Lock,
        create: bool,
    ) -> Result<rusqlite::Result<(Connection, u32)>> {
        let _lock = self.lock(lock)?;
        let path = self.folder.join(NAME);
        let opened = self.open(&path, create).or_else(|error| match error.sqlite_error_code() {
            // A log needs a writable folder even to be read. Where there is none, do without.
            Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen) if path.is_file() && !create => {
                self.open(immutable_uri(&path).as_ref(), false)
            }
            _ => Err(error),
        });
        self.inode = self.current_inode();
        Ok(opened)
    }

    fn open(&self, path: &Path, create: bool) -> rusqlite::Result<(Connection, u32)> {
        let connection = Connection::open_with_flags(path, OpenFlags::default())?;
        connection.busy_timeout(self.wait)?;
        let mut format = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        connection.execute_batch(TUNING)?;
        if format == 0 && create {
            connection
                .execute_batch(&format!("{SCHEMA} PRAGMA user_version = {FORMAT}; COMMIT;"))?;
            format = FORMAT;
        }
        Ok((connection, format))
    }

    /// Locks the folder until the result is dropped.
    fn lock(&self, lock: Lock) -> Result<File> {
        let folder = File::open(&self.folder).map_err(|error| self.unusable(error))?;
        let start = Instant::now();
        // A file system without such locks is left to SQLite's own.
        while let Err(TryLockError::WouldBlock) = lock(&folder) {
            if start.elapsed() >= self.wait {
                return Err(Error::Locked { place: self.place() });
            }
            std::thread::sleep(LOCK_POLL);
        }
        Ok(folder)
    }

    fn current_inode(&self) -> Option<u64> {
        fs::metadata(self.folder.join(NAME)).ok().map(|metadata| metadata.ino())
    }

    fn place(&self) -> String {
        self.folder.display().to_string()
    }

    fn unusable(&self, cause: impl ToString) -> Error {
        Error::unusable(self.place(), cause)
    }
}

type Lock = fn(&File) -> std::result::Result<(), TryLockError>;

/// Our statements are fixed, so they fail in these ways only on tables that are not as we made them.
fn shows_other_tables(error: &rusqlite::Error) -> bool {
    use rusqlite::Error::{FromSqlConversionFailure, InvalidColumnType};
    const SIGNS: [&str; 3] = ["no such ", "already exists", "unsupported file format"];
    matches!(error, FromSqlConversionFailure(..) | InvalidColumnType(..))
        || SIGNS.iter().any(|sign| error.to_string().contains(sign))
}

/// The URI that opens `path` with no locks and no log.
fn immutable_uri(path: &Path) -> String {
    let escaped: String =
        path.as_os_str().as_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    format!("file:{escaped}?immutable=1")
}

/// Under `ulimit -f`, a write past the limit kills the process unless its signal is ignored.
/// Ignored, the write fails as on a full disk.
fn survive_file_size_limit() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` outlives the call, and ignoring a signal installs no code.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) == 0
            && limit.rlim_cur != libc::RLIM_INFINITY
        {
            libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        }
    }
}
