//! The database file: creating it, opening it, and setting it aside when it is damaged.
//!
//! SQLite guards the contents but not the names of the database and its log. A lock on the folder
//! does that: shared to open, exclusive to create, share or rename.
//!
//! Connections find each other through the log's index, a file that a full disk or a read-only
//! folder has no room for. Then the database is opened for one operation at a time, under the
//! exclusive lock, which keeps every other Simmer out meanwhile.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
use nix::sys::signal::{SigSet, Signal};
use rusqlite::{Connection, ErrorCode, MAIN_DB};

use crate::cache::error::{Error, Result};
use crate::cache::sharing::{is_shared, share};

const NAME: &str = "cache.sqlite";
/// The log, its index, and the database, which goes last: a new one must never meet the old log.
const SUFFIXES: [&str; 3] = ["-wal", "-shm", ""];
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

/// An open database.
pub struct Session {
    pub connection: Connection,
    /// Why nothing can be written, if that is known.
    pub read_only: Option<String>,
    /// The folder's lock, where the connection is safe only while that is held.
    lock: Option<File>,
}

impl Session {
    /// Whether others can use the database while this is open.
    pub fn may_stay_open(&self) -> bool {
        self.lock.is_none()
    }
}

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
    pub fn connect(&mut self) -> Result<Session> {
        fs::create_dir_all(&self.folder).map_err(|error| self.unusable(error))?;
        // In a shared folder, nobody may meet a new log before it has its rights.
        if !fs::metadata(&self.folder).is_ok_and(|folder| is_shared(&folder)) {
            let _lock = self.lock(File::try_lock_shared)?;
            if let Ok((connection, FORMAT)) = self.open_with_index(false) {
                self.inode = self.current_inode();
                return Ok(Session { connection, read_only: None, lock: None });
            }
        }
        let lock = self.lock(File::try_lock)?;
        let opened = match self.open_with_index(true) {
            Ok((connection, format)) => {
                Ok((Session { connection, read_only: None, lock: None }, format))
            }
            Err(error) if cannot_write(&error) => self.open_alone(error),
            Err(error) => Err(error),
        };
        SUFFIXES.iter().for_each(|suffix| share(&self.path(suffix)));
        self.inode = self.current_inode();
        let (session, found) = match opened {
            Ok(opened) => opened,
            Err(error) => {
                drop(lock);
                return Err(self.diagnose(error));
            }
        };
        match found {
            FORMAT => Ok(Session { lock: session.read_only.is_some().then_some(lock), ..session }),
            _ => Err(Error::Newer { place: self.place(), found, known: FORMAT }),
        }
    }

    /// Whether this user may change the database.
    pub fn is_writable(&self) -> bool {
        Connection::open(self.path("")).and_then(|connection| connection.is_readonly(MAIN_DB))
            == Ok(false)
    }

    /// Deletes the database, which takes no room on the disk.
    pub fn delete(&self) -> Result<()> {
        let _lock = self.lock(File::try_lock)?;
        SUFFIXES.iter().try_for_each(|suffix| match fs::remove_file(self.path(suffix)) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(self.unusable(error)),
            _ => Ok(()),
        })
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
            for suffix in SUFFIXES {
                let mut target = kept.clone().into_os_string();
                target.push(suffix);
                let renamed = fs::rename(self.path(suffix), target);
                if let (Err(error), "") = (renamed, suffix) {
                    return self
                        .unusable(format!("it is damaged and cannot be set aside: {error}"));
                }
            }
        }
        Error::SetAside { kept }
    }

    /// Opens the database as SQLite means it to be shared, and gives its format.
    fn open_with_index(&self, create: bool) -> rusqlite::Result<(Connection, u32)> {
        let connection = Connection::open(self.path(""))?;
        // A reader would leave a log of its own behind, and with it lock the writers out.
        if connection.is_readonly(MAIN_DB)? && !self.path("-shm").exists() {
            let code = rusqlite::ffi::Error::new(rusqlite::ffi::SQLITE_READONLY);
            return Err(rusqlite::Error::SqliteFailure(code, Some("it is read-only".into())));
        }
        self.prepare(connection, create)
    }

    /// Opens the database for reading, under the exclusive lock, after `cause` ruled out an index.
    fn open_alone(&self, cause: rusqlite::Error) -> rusqlite::Result<(Session, u32)> {
        let length = |suffix| fs::metadata(self.path(suffix)).map(|file| file.len()).ok();
        let (connection, format) = if length("-wal").is_none() && length("") > Some(0) {
            // Every connection has a log, so there is none, and the lock admits none.
            self.prepare(Connection::open(immutable_uri(&self.path("")))?, false)?
        } else if length("") > Some(0) {
            // SQLite's own exclusive lock lets it keep the index in memory.
            let connection = Connection::open(self.path(""))?;
            connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
            self.prepare(connection, false)?
        } else if lacks_room(&cause) {
            (Connection::open_in_memory()?, 0)
        } else {
            return Err(cause);
        };
        // A database that there was no room to create is an empty one.
        let (connection, format) = match format {
            0 => self.prepare(Connection::open_in_memory()?, true)?,
            _ => (connection, format),
        };
        Ok((Session { connection, read_only: Some(cause.to_string()), lock: None }, format))
    }

    /// Gives the format too, which is 0 if the database is empty.
    fn prepare(&self, connection: Connection, create: bool) -> rusqlite::Result<(Connection, u32)> {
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

    fn path(&self, suffix: &str) -> PathBuf {
        self.folder.join(format!("{NAME}{suffix}"))
    }

    fn current_inode(&self) -> Option<u64> {
        fs::metadata(self.path("")).ok().map(|metadata| metadata.ino())
    }

    fn place(&self) -> String {
        self.folder.display().to_string()
    }

    pub fn unusable(&self, cause: impl ToString) -> Error {
        Error::unusable(self.place(), cause)
    }
}

type Lock = fn(&File) -> std::result::Result<(), TryLockError>;

/// Whether the disk, a quota or `ulimit -f` may be the cause.
fn lacks_room(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure))
}

fn cannot_write(error: &rusqlite::Error) -> bool {
    lacks_room(error)
        || matches!(error.sqlite_error_code(), Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen))
}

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

/// Under `ulimit -f`, a write past the limit kills the process unless the thread blocks the signal.
/// Blocked, the write fails as on a full disk.
pub fn survive_file_size_limit() {
    static IS_LIMITED: LazyLock<bool> = LazyLock::new(|| {
        getrlimit(Resource::RLIMIT_FSIZE).is_ok_and(|(limit, _)| limit != RLIM_INFINITY)
    });
    if *IS_LIMITED {
        // It fails only for a signal that does not exist.
        let _ = SigSet::from(Signal::SIGXFSZ).thread_block();
    }
}
