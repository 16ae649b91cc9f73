//! Where specs occur. The sites of a translation unit are stored as one document, which its next
//! compilation replaces: so a rebuild doubles no count, and the sites of deleted code go away.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::key::Key;

/// The first byte of a stored unit.
const FORMAT: u8 = 1;

/// A stored unit: its strings, and for each site the key, function, file, line, column and counts.
type Stored<'a> = (Vec<&'a str>, Vec<([u8; 16], u32, u32, u32, u32, u64, u64)>);

/// A place in the source at which a spec occurs.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Site {
    /// The file that was compiled.
    pub unit: Arc<str>,
    pub function: Arc<str>,
    /// Empty, with line and column 0, if the unit had no debug information.
    pub file: Arc<str>,
    pub line: u32,
    pub column: u32,
    /// The static count: inlining and unrolling give one place many instructions.
    pub count: u64,
    /// The dynamic count: how often instrumented programs came here.
    pub runs: u64,
}

/// Names a spec at a place, and is the same in every build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SiteId(pub(super) u64);

/// A site whose strings are indices into its unit's table.
struct Occurrence {
    key: Key,
    function: u32,
    file: u32,
    line: u32,
    column: u32,
    count: u64,
    runs: u64,
    /// The last visit that came here, and how often it did.
    tally: (u32, u64),
}

/// The sites of one translation unit.
pub struct Unit {
    name: Arc<str>,
    name_hash: u64,
    /// The names of functions and files, each with its hash.
    strings: Vec<(Arc<str>, u64)>,
    string_indices: FxHashMap<Arc<str>, u32>,
    occurrences: Vec<Occurrence>,
    indices: FxHashMap<SiteId, u32>,
    visits: u32,
}

impl Unit {
    /// Starts the unit of the module with this identifier, which is mostly a relative path.
    pub fn new(module: &str) -> Self {
        let path = Path::new(module).canonicalize().or_else(|_| std::path::absolute(module));
        Self::named(&path.map_or(module.into(), |path| path.to_string_lossy().into_owned()))
    }

    pub(super) fn named(name: &str) -> Self {
        Self {
            name: name.into(),
            name_hash: xxh3_64(name.as_bytes()),
            strings: Vec::new(),
            string_indices: FxHashMap::default(),
            occurrences: Vec::new(),
            indices: FxHashMap::default(),
            visits: 0,
        }
    }

    /// Starts a look at a function. Of several looks, a site counts by the one that saw it most.
    pub fn visit(&mut self, function: &str) -> Visit<'_> {
        self.visits += 1;
        let function = self.intern(function);
        Visit { unit: self, function, last_file: function }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// Adds a site with the counts that it already has.
    pub(super) fn restore(&mut self, key: Key, site: &Site) {
        let (function, file) = (self.intern(&site.function), self.intern(&site.file));
        let (_, occurrence) = self.occurrence(key, function, file, site.line, site.column);
        occurrence.count = occurrence.count.max(site.count);
        occurrence.runs = occurrence.runs.max(site.runs);
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let strings = self.strings.iter().map(|(text, _)| &**text);
        let sites = self.occurrences.iter().map(|site| {
            (
                site.key.to_bytes(),
                site.function,
                site.file,
                site.line,
                site.column,
                site.count,
                site.runs,
            )
        });
        let stored: Stored = (strings.collect(), sites.collect());
        postcard::to_extend(&stored, vec![FORMAT]).expect("a vector takes any length")
    }

    /// Visits the sites of a stored unit, if it can be read.
    pub(super) fn decode(
        name: &str,
        bytes: &[u8],
        visit: &mut dyn FnMut(Key, SiteId, Site),
    ) -> Option<()> {
        let (strings, sites): Stored = postcard::from_bytes(bytes.strip_prefix(&[FORMAT])?).ok()?;
        let (unit, unit_hash) = hashed(name);
        let strings: Vec<_> = strings.into_iter().map(hashed).collect();
        sites.into_iter().try_for_each(|(key, function, file, line, column, count, runs)| {
            let key = Key::from_bytes(key);
            let (function, function_hash) = strings.get(function as usize)?.clone();
            let (file, file_hash) = strings.get(file as usize)?.clone();
            let id = identify(key, unit_hash, function_hash, file_hash, line, column);
            visit(key, id, Site { unit: unit.clone(), function, file, line, column, count, runs });
            Some(())
        })
    }

    fn intern(&mut self, text: &str) -> u32 {
        if let Some(&index) = self.string_indices.get(text) {
            return index;
        }
        let (index, string) = (self.strings.len() as u32, hashed(text));
        self.string_indices.insert(string.0.clone(), index);
        self.strings.push(string);
        index
    }

    fn occurrence(
        &mut self,
        key: Key,
        function: u32,
        file: u32,
        line: u32,
        column: u32,
    ) -> (SiteId, &mut Occurrence) {
        let hash = |index: u32| self.strings[index as usize].1;
        let id = identify(key, self.name_hash, hash(function), hash(file), line, column);
        let index = *self.indices.entry(id).or_insert_with(|| {
            self.occurrences.push(Occurrence {
                key,
                function,
                file,
                line,
                column,
                count: 0,
                runs: 0,
                tally: (0, 0),
            });
            self.occurrences.len() as u32 - 1
        });
        (id, &mut self.occurrences[index as usize])
    }
}

/// One look at a function.
pub struct Visit<'a> {
    unit: &'a mut Unit,
    function: u32,
    /// Most sites are in the file of the site before them.
    last_file: u32,
}

impl Visit<'_> {
    /// Counts an occurrence of a spec.
    pub fn add(&mut self, key: Key, file: &str, line: u32, column: u32) -> SiteId {
        if *self.unit.strings[self.last_file as usize].0 != *file {
            self.last_file = self.unit.intern(file);
        }
        let visit = self.unit.visits;
        let (id, site) = self.unit.occurrence(key, self.function, self.last_file, line, column);
        site.tally = (visit, if site.tally.0 == visit { site.tally.1 + 1 } else { 1 });
        site.count = site.count.max(site.tally.1);
        id
    }
}

fn hashed(text: &str) -> (Arc<str>, u64) {
    (text.into(), xxh3_64(text.as_bytes()))
}

fn identify(key: Key, unit: u64, function: u64, file: u64, line: u32, column: u32) -> SiteId {
    let place =
        [unit, function, file, u64::from(line) << 32 | u64::from(column)].map(u64::to_le_bytes);
    SiteId(xxh3_64_with_seed(&key.to_bytes(), xxh3_64(place.as_flattened())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn occurrences_add_up_within_a_visit_but_not_across_visits() {
        let (key, mut unit, mut ids) = (Key::from_bytes([7; 16]), Unit::named("a.c"), Vec::new());
        for occurrences in [2, 3, 1] {
            let mut visit = unit.visit("f");
            ids.extend((0..occurrences).map(|_| visit.add(key, "a.h", 4, 9)));
        }
        ids.push(unit.visit("g").add(key, "a.h", 4, 9));
        ids.dedup();

        let mut read = Vec::new();
        Unit::decode("a.c", &unit.encode(), &mut |_, id, site| {
            read.push((id, site.function, site.count))
        })
        .unwrap();
        assert_eq!(read, [(ids[0], "f".into(), 3), (ids[1], "g".into(), 1)]);
    }
}
