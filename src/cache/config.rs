//! Where the cache lives and how large it may grow, read once from the environment.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use super::error::{Error, Result};
use super::redis::{Redis, Server};
use super::sqlite::Sqlite;
use super::store::{Store, WaitPolicy};

/// Room for about four million specs, many times what the largest code bases have.
const DEFAULT_SIZE_LIMIT: u64 = 1 << 30;
/// An empty database already takes a few pages.
const SMALLEST_SIZE_LIMIT: u64 = 64 << 10;

/// The place of a cache.
#[derive(Clone)]
pub enum Location {
    /// Nothing outlives the process.
    Off,
    /// A folder that holds an SQLite database.
    Folder(PathBuf),
    /// A Redis server.
    Redis(Server),
}

/// The settings of a cache.
#[derive(Clone)]
pub struct Config {
    pub location: Location,
    /// The most bytes that a database in a folder may hold.
    pub size_limit: u64,
    /// This user's folder for what must stay on this machine, if there is one.
    pub(super) local: Option<PathBuf>,
}

impl Config {
    /// Reads `SIMMER_CACHE` and `SIMMER_CACHE_SIZE`.
    pub fn from_env() -> Result<Self> {
        let local = user_folder();
        let location = match (setting("SIMMER_CACHE"), &local) {
            (Some(value), _) => parse_location(&value),
            (None, Some(folder)) => Ok(Location::Folder(folder.clone())),
            (None, None) => Err("there is no home folder, so name a folder or `off`".to_owned()),
        }
        .map_err(|problem| Error::Setting { variable: "SIMMER_CACHE", problem })?;
        let size_limit = setting("SIMMER_CACHE_SIZE")
            .map_or(Ok(DEFAULT_SIZE_LIMIT), |value| parse_size(&value.to_string_lossy()))
            .map_err(|problem| Error::Setting { variable: "SIMMER_CACHE_SIZE", problem })?;
        Ok(Self { location, size_limit, local })
    }

    /// A cache that lives in memory alone.
    pub fn off() -> Self {
        Self { location: Location::Off, size_limit: DEFAULT_SIZE_LIMIT, local: None }
    }

    /// A cache in `folder`, whatever the environment says.
    pub fn in_folder(folder: &Path) -> Self {
        Self { location: Location::Folder(folder.to_owned()), ..Self::off() }
    }

    /// The location as it may be shown: without credentials.
    pub fn place(&self) -> String {
        match &self.location {
            Location::Off => "off".to_owned(),
            Location::Folder(folder) => folder.display().to_string(),
            Location::Redis(server) => server.to_string(),
        }
    }

    /// Opens the store, creating it if need be.
    pub(super) fn open(&self, wait_policy: WaitPolicy) -> Result<Box<dyn Store>> {
        Ok(match &self.location {
            Location::Off => return Err(Error::Off),
            Location::Folder(folder) => {
                Box::new(Sqlite::open(folder, self.size_limit, wait_policy)?)
            }
            Location::Redis(server) => Box::new(Redis::connect(server, wait_policy)?),
        })
    }

    /// The folder in which instrumented programs count.
    pub(super) fn counters_folder(&self) -> Option<PathBuf> {
        match &self.location {
            Location::Off => None,
            Location::Folder(folder) => Some(folder.join("counters")),
            Location::Redis(_) => self.local_path("counters"),
        }
    }

    /// A path on this machine that belongs to this cache.
    pub(super) fn local_path(&self, purpose: &str) -> Option<PathBuf> {
        let cache = xxh3_64(self.place().as_bytes());
        Some(self.local.as_ref()?.join(format!("{purpose}-{cache:016x}")))
    }
}

/// An empty variable counts as unset, as shells and CI systems expect.
fn setting(name: &str) -> Option<std::ffi::OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// Simmer's folder by the XDG convention, which ignores a relative `XDG_CACHE_HOME`.
fn user_folder() -> Option<PathBuf> {
    let named = setting("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(named.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("simmer"))
}

fn parse_location(value: &OsStr) -> std::result::Result<Location, String> {
    let text = value.to_string_lossy();
    let text = text.trim();
    if text.eq_ignore_ascii_case("off") {
        return Ok(Location::Off);
    }
    // A mistyped URL must not become a folder that is named after a password.
    if text.contains("://")
        || ["redis:", "rediss:", "redis+unix:", "unix:"].iter().any(|s| text.starts_with(s))
    {
        return Server::parse(text).map(Location::Redis);
    }
    // A Makefile or a CI setting passes `~` on without expanding it.
    let path = match (Path::new(value).strip_prefix("~"), env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(value),
    };
    std::path::absolute(path).map(Location::Folder).map_err(|error| error.to_string())
}

/// Reads sizes such as `500M`, `1.5 GB` and `2GiB`, in powers of 1024.
fn parse_size(text: &str) -> std::result::Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let number = lower.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unreadable = || format!("`{text}` is not a size such as 500M or 2G");
    let shift = match &lower[number.len()..] {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 10,
        "m" | "mb" | "mib" => 20,
        "g" | "gb" | "gib" => 30,
        "t" | "tb" | "tib" => 40,
        _ => return Err(unreadable()),
    };
    let number: f64 = number.trim().parse().map_err(|_| unreadable())?;
    match (number * (1u64 << shift) as f64) as u64 {
        bytes @ SMALLEST_SIZE_LIMIT.. => Ok(bytes),
        _ => {
            Err(format!("`{text}` is less than the smallest size, {}K", SMALLEST_SIZE_LIMIT >> 10))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn place(value: &str) -> std::result::Result<String, String> {
        parse_location(value.as_ref()).map(|location| Config { location, ..Config::off() }.place())
    }

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for text in ["1610612736", "1536M", "1.5g", " 1.5 GB ", "1.5GiB"] {
            assert_eq!(parse_size(text), Ok(3 << 29), "{text}");
        }
        for text in ["many", "5 parsecs", "1,5G", "-1G", "100", "inf"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_place_is_shown_without_its_password() {
        assert_eq!(place("OFF").unwrap(), "off");
        assert_eq!(place("rediss://me:secret@127.0.0.1:7/2").unwrap(), "rediss://127.0.0.1:7/2");
        assert_eq!(place("unix:///run/r.sock?pass=secret").unwrap(), "unix:///run/r.sock?db=0");
    }

    #[test]
    fn a_mistyped_url_is_refused_without_its_password() {
        for url in
            ["reddis://:secret@127.0.0.1", "redis:/:secret@127.0.0.1", "redis://:secret/@127.0.0.1"]
        {
            assert!(!place(url).unwrap_err().contains("secret"), "{url}");
        }
    }
}
