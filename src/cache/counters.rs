//! The files in which instrumented programs count, one for each instrumented module.
//!
//! The compiler writes the file. A program maps it and adds to it in place, so the counts of
//! threads and of processes add up, and survive a crash. Commands copy the totals into the store
//! under the file's own random name; copying again replaces them, and so counts nothing twice.
//!
//! A file is 64-bit words: the magic, the name, the number of counters, the counters, and then
//! pairs of a site and the index of its counter.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::config::Config;
use super::error::{Error, Result};
use super::sharing::share;
use super::sites::SiteId;
use super::store::{Namespace, Store};
use super::wire::{Put, Reader};

/// Starts a file of counters and a stored document of runs. Its last byte is their version.
const MAGIC: [u8; 8] = *b"SIMRUNS1";
const EXTENSION: &str = "counters";

/// A file of counters, as the program that maps it must know it.
pub struct CounterFile {
    pub path: PathBuf,
    /// Its length, by which the program tells that it is whole.
    pub bytes: u64,
}

impl CounterFile {
    /// The index of the word that holds the first counter.
    pub const FIRST_COUNTER: u64 = 3;

    /// Makes the file for a module in which each of `sites` has a counter, given by its index.
    /// The same module gets the same file, with its counts, so that builds stay reproducible.
    pub fn create(config: &Config, sites: &[(SiteId, u64)]) -> Result<Self> {
        let folder = config.counters_folder().ok_or(Error::Off)?;
        let counters = sites.iter().map(|&(_, counter)| counter + 1).max().unwrap_or(0);
        let map: Vec<u8> = sites
            .iter()
            .flat_map(|&(site, counter)| [site.0, counter])
            .flat_map(u64::to_ne_bytes)
            .collect();
        let path = folder.join(format!("{:032x}.{EXTENSION}", xxh3_128(&map)));
        // The zeros are written out: to touch a hole on a full disk would kill the program.
        let zeros = vec![0; counters as usize * size_of::<u64>()];
        let contents =
            [&MAGIC[..], &fastrand::u64(..).to_ne_bytes(), &counters.to_ne_bytes(), &zeros, &map]
                .concat();
        write_unless_present(&folder, &path, &contents)
            .map_err(|error| Error::unusable(folder.display(), error))?;
        Ok(Self { path, bytes: contents.len() as u64 })
    }
}

/// A file that was cut short does not count as present.
fn write_unless_present(folder: &Path, path: &Path, contents: &[u8]) -> std::io::Result<()> {
    match path.metadata() {
        Ok(present) if present.len() == contents.len() as u64 => return Ok(()),
        Ok(_) => fs::remove_file(path)?,
        Err(_) => {}
    }
    fs::create_dir_all(folder)?;
    share(folder);
    let permissions = std::os::unix::fs::PermissionsExt::from_mode(0o666);
    let mut file = tempfile::Builder::new().permissions(permissions).tempfile_in(folder)?;
    file.write_all(contents)?;
    share(file.path());
    match file.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error),
        _ => Ok(()),
    }
}

/// How often each site ran, on any machine. This machine's counts are stored on the way.
pub fn gather(config: &Config, store: &mut dyn Store) -> Result<FxHashMap<SiteId, u64>> {
    let mut documents = FxHashMap::default();
    store.scan_documents(Namespace::Runs, &mut |name, body| {
        drop(documents.insert(name.to_owned(), body.to_owned()))
    })?;
    let mut writable = true;
    for (name, body) in files(config).filter_map(|path| to_document(&fs::read(path).ok()?)) {
        // A cache that cannot be written can still be reported on, and the file keeps the counts.
        if writable && documents.get(&name) != Some(&body) {
            writable = store.write_document(Namespace::Runs, &name, &body).is_ok();
        }
        documents.insert(name, body);
    }
    let mut runs = FxHashMap::<SiteId, u64>::default();
    for mut reader in documents.values().filter_map(|body| body.strip_prefix(&MAGIC).map(Reader)) {
        while let (Some(site), Some(count)) = (reader.read(), reader.read()) {
            let total = runs.entry(SiteId(u64::from_le_bytes(site))).or_default();
            *total = total.saturating_add(count);
        }
    }
    Ok(runs)
}

/// Deletes this machine's files. Programs that were built with them count no more.
pub fn clear(config: &Config) -> Result<()> {
    files(config).try_for_each(|path| {
        fs::remove_file(&path).map_err(|error| Error::unusable(path.display(), error))
    })
}

fn files(config: &Config) -> impl Iterator<Item = PathBuf> {
    let listing = config.counters_folder().and_then(|folder| fs::read_dir(folder).ok());
    let paths = listing.into_iter().flatten().flatten().map(|entry| entry.path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == EXTENSION))
}

/// The name and the body under which a file's counts are stored, if it is whole and has any.
fn to_document(file: &[u8]) -> Option<(String, Vec<u8>)> {
    let words: Vec<u64> = file
        .strip_prefix(&MAGIC)?
        .as_chunks()
        .0
        .iter()
        .map(|&word| u64::from_ne_bytes(word))
        .collect();
    let (&[name, counters], rest) = words.split_first_chunk()?;
    let (counts, map) = rest.split_at_checked(counters as usize)?;
    let mut body = MAGIC.to_vec();
    for &[site, counter] in map.as_chunks().0 {
        if let count @ 1.. = *counts.get(counter as usize)? {
            body.extend(site.to_le_bytes());
            body.put_number(count);
        }
    }
    (body.len() > MAGIC.len()).then(|| (format!("{name:016x}"), body))
}
