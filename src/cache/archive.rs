//! The cache as a command sees it: all of its contents, and every failure.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::config::Config;
use super::counters;
use super::entry::{Entry, Key};
use super::error::Result;
use super::outage::Outage;
use super::sites::{Site, Unit};
use super::store::{self, Part, Patience, Shelf, Store};
use super::wire::Reader;
use crate::ir::{CostModel, Replacement, Spec};

/// An open cache.
pub struct Archive {
    config: Config,
    store: Box<dyn Store>,
}

impl Archive {
    /// How many specs to handle at once: some 20 MB in memory, and a short turn with the write lock.
    pub const BATCH: usize = 4096;

    pub fn open(config: &Config) -> Result<Archive> {
        let store = store::open(config, Patience::Command)?;
        Outage::of(config).end();
        Ok(Archive { config: config.clone(), store })
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Visits every entry, oldest first where that is known. A damaged one comes as `None`.
    pub fn scan(&mut self, mut visit: impl FnMut(Key, Option<Entry>)) -> Result<()> {
        self.store.scan(&mut |key, record| visit(key, Entry::decode(key, record)))
    }

    /// The spec and the entry of each key, where both are there and whole.
    pub fn fetch(&mut self, keys: &[Key]) -> Result<Vec<Option<(Spec, Entry)>>> {
        let (mut entries, mut pairs) = (vec![None; keys.len()], vec![None; keys.len()]);
        self.store.read(Part::Record, keys, &mut |index, record| {
            entries[index] = Entry::decode(keys[index], record)
        })?;
        self.store.read(Part::Spec, keys, &mut |index, spec| {
            let with_spec = |entry: Entry| {
                Some((keys[index].read_spec(&mut Reader(spec), entry.model)?, entry))
            };
            pairs[index] = entries[index].take().and_then(with_spec);
        })?;
        Ok(pairs)
    }

    /// Visits the spec and the entry of each of `keys` that has both, in order.
    pub fn for_each(
        &mut self,
        keys: &[Key],
        mut visit: impl FnMut(Key, Spec, Entry),
    ) -> Result<()> {
        for keys in keys.chunks(Self::BATCH) {
            for (&key, (spec, entry)) in
                keys.iter().zip(self.fetch(keys)?).filter_map(|(key, pair)| Some((key, pair?)))
            {
                visit(key, spec, entry);
            }
        }
        Ok(())
    }

    /// Stores entries for canonical specs, except where a better one is there.
    pub fn write<'a>(
        &mut self,
        entries: impl IntoIterator<Item = &'a (Spec, Entry)>,
    ) -> Result<()> {
        let row =
            |(spec, entry): &(Spec, Entry)| entry.to_row(Key::new(spec.key(), entry.model), spec);
        let rows: Vec<_> = entries.into_iter().map(row).collect();
        if rows.is_empty() { Ok(()) } else { self.store.write(&rows) }
    }

    /// Forgets entries.
    pub fn remove(&mut self, keys: &[Key]) -> Result<()> {
        if keys.is_empty() { Ok(()) } else { self.store.remove(keys) }
    }

    /// Visits every site, with its static and dynamic count.
    pub fn scan_sites(&mut self, mut visit: impl FnMut(Key, Site)) -> Result<()> {
        let runs = counters::gather(&self.config, self.store.as_mut())?;
        self.store.browse(Shelf::Sites, &mut |name, body| {
            // A unit that cannot be read costs some counts until it is next compiled.
            Unit::decode(name, body, &mut |key, id, site| {
                // An imported count may be a copy of the counted one, so the two are not added.
                let runs = site.runs.max(runs.get(&id).copied().unwrap_or(0));
                visit(key, Site { runs, ..site });
            });
        })
    }

    /// The sites of the specs that are `wanted`, each list in order.
    pub fn sites(&mut self, wanted: impl Fn(Key) -> bool) -> Result<FxHashMap<Key, Vec<Site>>> {
        let mut sites = FxHashMap::<Key, Vec<Site>>::default();
        self.scan_sites(|key, site| {
            if wanted(key) {
                sites.entry(key).or_default().push(site);
            }
        })?;
        sites.values_mut().for_each(|list| list.sort_unstable());
        Ok(sites)
    }

    /// Adds sites to their units. A site that is there already keeps the greater of its counts.
    pub fn add_sites(&mut self, sites: &[(Key, Site)]) -> Result<()> {
        let mut units = FxHashMap::<&str, Unit>::default();
        for (key, site) in sites {
            units.entry(&site.unit).or_insert_with(|| Unit::named(&site.unit)).restore(*key, site);
        }
        if !units.is_empty() {
            self.store.browse(Shelf::Sites, &mut |name, body| {
                if let Some(unit) = units.get_mut(name) {
                    Unit::decode(name, body, &mut |key, _, site| unit.restore(key, &site));
                }
            })?;
        }
        units
            .iter()
            .try_for_each(|(name, unit)| self.store.shelve(Shelf::Sites, name, &unit.encode()))
    }

    /// Takes over the units of another cache, in place of its own units of the same names. With a
    /// `file`, they are named after that.
    pub fn copy_units(&mut self, from: &mut Archive, file: Option<&Path>) -> Result<()> {
        let (renamed, mut units) =
            (file.map(|file| Unit::new(&file.to_string_lossy())), Vec::new());
        from.store.browse(Shelf::Sites, &mut |name, body| {
            units.push((renamed.as_ref().map_or(name, Unit::name).to_owned(), body.to_owned()));
        })?;
        units.iter().try_for_each(|(name, body)| self.store.shelve(Shelf::Sites, name, body))
    }

    /// Checks the structure of the store itself, and sets a damaged database aside.
    pub fn check(&mut self) -> Result<()> {
        self.store.check()
    }

    /// Forgets all entries, sites and counts.
    pub fn clear(&mut self) -> Result<()> {
        self.store.clear()?;
        counters::clear(&self.config)
    }
}

/// A replacement, with the places at which its spec occurs.
#[derive(Clone, Debug)]
pub struct Finding {
    pub replacement: Replacement,
    pub model: CostModel,
    pub sites: Vec<Site>,
}

impl Finding {
    /// How many instructions it applies to.
    pub fn static_count(&self) -> u64 {
        self.sites.iter().map(|site| site.count).fold(0, u64::saturating_add)
    }

    /// How often those ran in instrumented programs.
    pub fn dynamic_count(&self) -> u64 {
        self.sites.iter().map(|site| site.runs).fold(0, u64::saturating_add)
    }
}

/// Every replacement in a cache, in the order of their keys.
pub fn findings(config: &Config) -> Result<Vec<Finding>> {
    let mut archive = Archive::open(config)?;
    let mut found = std::collections::BTreeMap::new();
    archive.store.scan(&mut |key, record| {
        let entry = Entry::load(key, record);
        found.extend(
            entry.and_then(|entry| Some((key, (entry.replacement()?.clone(), entry.model)))),
        );
    })?;
    let mut sites = archive.sites(|key| found.contains_key(&key))?;
    let finding = |(key, (replacement, model))| Finding {
        replacement: Arc::unwrap_or_clone(replacement),
        model,
        sites: sites.remove(&key).unwrap_or_default(),
    };
    Ok(found.into_iter().map(finding).collect())
}
