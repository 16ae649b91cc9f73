//! The cache as a command sees it: all of its contents, and every failure.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::config::Config;
use super::counters;
use super::entry::{Answer, Entry};
use super::error::Result;
use super::key::Key;
use super::outage::Outage;
use super::sites::{Site, Unit};
use super::spot_check;
use super::store::{Namespace, Part, Store, WaitPolicy};
use super::upgrade::Upgrade;
use super::wire::Reader;
use crate::ir::{CostModel, Replacement, Spec};
use crate::prove::Effort;

/// An open cache.
pub struct Archive {
    config: Config,
    store: Box<dyn Store>,
}

impl Archive {
    /// How many specs to handle at once: some 20 MB in memory, and a short turn with the write lock.
    pub const BATCH: usize = 4096;

    pub fn open(config: &Config) -> Result<Archive> {
        let store = config.open(WaitPolicy::Command)?;
        Outage::of(config).end();
        Ok(Archive { config: config.clone(), store })
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Every key, oldest first where that is known.
    pub fn keys(&mut self) -> Result<Vec<Key>> {
        let mut keys = Vec::new();
        self.store.scan(&mut |key, _| keys.push(key))?;
        Ok(keys)
    }

    /// Visits every entry. A damaged one comes as `None`. The replacements of earlier versions come
    /// last, once they are proved again, and not at all if they are refuted.
    pub fn scan(&mut self, mut visit: impl FnMut(Key, Option<Entry>)) -> Result<()> {
        let mut old = Vec::new();
        self.store.scan(&mut |key, record| match Entry::decode(key, record) {
            Some(Entry { answer: Answer::Unproved(_), .. }) => old.push(key),
            entry => visit(key, entry),
        })?;
        for keys in old.chunks(Self::BATCH) {
            let entries = keys.iter().zip(self.entries(keys)?);
            entries
                .filter(|(_, entry)| entry.is_some())
                .for_each(|(&key, entry)| visit(key, entry));
        }
        Ok(())
    }

    /// The spec and the entry of each key, where both are there and whole.
    pub fn fetch(&mut self, keys: &[Key]) -> Result<Vec<Option<(Spec, Entry)>>> {
        let entries = self.entries(keys)?;
        self.with_specs(keys, entries)
    }

    /// Like [`Self::fetch`], for a caller that proves the replacements itself.
    pub fn fetch_as_stored(&mut self, keys: &[Key]) -> Result<Vec<Option<(Spec, Entry)>>> {
        let entries = self.stored_entries(keys)?;
        self.with_specs(keys, entries)
    }

    fn stored_entries(&mut self, keys: &[Key]) -> Result<Vec<Option<Entry>>> {
        let mut entries = vec![None; keys.len()];
        self.store.read(Part::Record, keys, &mut |index, record| {
            entries[index] = Entry::decode(keys[index], record)
        })?;
        Ok(entries)
    }

    fn entries(&mut self, keys: &[Key]) -> Result<Vec<Option<Entry>>> {
        let (stored, mut upgrade) = (self.stored_entries(keys)?, Upgrade::default());
        let current = |(&key, entry): (&Key, Option<Entry>)| {
            upgrade.apply(key, entry?, &mut Effort::default())
        };
        let entries = keys.iter().zip(stored).map(current).collect();
        if !upgrade.is_empty() {
            // A cache that cannot be written is still read. Its next reader proves them again.
            let _ = upgrade.save(self.store.as_mut());
        }
        Ok(entries)
    }

    fn with_specs(
        &mut self,
        keys: &[Key],
        mut entries: Vec<Option<Entry>>,
    ) -> Result<Vec<Option<(Spec, Entry)>>> {
        let mut pairs = vec![None; keys.len()];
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

    /// Stores entries for canonical specs, except where a better one is there. Gives the number of
    /// replacements that were kept out by old ones whose new proof is undecided.
    pub fn write<'a>(
        &mut self,
        entries: impl IntoIterator<Item = &'a (Spec, Entry)>,
    ) -> Result<usize> {
        let entries: Vec<_> = entries.into_iter().collect();
        let keys: Vec<Key> =
            entries.iter().map(|(spec, entry)| Key::new(spec.key(), entry.model)).collect();
        let (mut rows, mut kept_out) = (Vec::new(), 0);
        for ((&key, (spec, entry)), stored) in keys.iter().zip(entries).zip(self.entries(&keys)?) {
            match stored.map(|stored| stored.answer) {
                Some(Answer::Unproved(old)) if entry.replacement() != Some(&old) => {
                    kept_out += usize::from(entry.replacement().is_some())
                }
                _ => rows.push(entry.to_row(key, spec)),
            }
        }
        self.store.write(&rows).map(|()| kept_out)
    }

    /// Forgets entries.
    pub fn remove(&mut self, keys: &[Key]) -> Result<()> {
        self.store.remove(keys)
    }

    /// Visits every site, with its static and dynamic count.
    pub fn scan_sites(&mut self, mut visit: impl FnMut(Key, Site)) -> Result<()> {
        let runs = counters::gather(&self.config, self.store.as_mut())?;
        self.store.scan_documents(Namespace::Sites, &mut |name, body| {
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
            self.store.scan_documents(Namespace::Sites, &mut |name, body| {
                if let Some(unit) = units.get_mut(name) {
                    Unit::decode(name, body, &mut |key, _, site| unit.restore(key, &site));
                }
            })?;
        }
        units.iter().try_for_each(|(name, unit)| {
            self.store.write_document(Namespace::Sites, name, &unit.encode())
        })
    }

    /// Takes over the units of another cache, in place of its own units of the same names. With a
    /// `file`, they are named after that.
    pub fn copy_units(&mut self, from: &mut Archive, file: Option<&Path>) -> Result<()> {
        let (renamed, mut units) =
            (file.map(|file| Unit::new(&file.to_string_lossy())), Vec::new());
        from.store.scan_documents(Namespace::Sites, &mut |name, body| {
            units.push((renamed.as_ref().map_or(name, Unit::name).to_owned(), body.to_owned()));
        })?;
        units
            .iter()
            .try_for_each(|(name, body)| self.store.write_document(Namespace::Sites, name, body))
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
    /// A search found it. Otherwise somebody imported it as it is.
    pub was_searched: bool,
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
    archive.scan(|key, entry| {
        if let Some(Entry { answer: Answer::Found(replacement), model, effort, .. }) = entry
            && spot_check::passes(&replacement)
        {
            found.insert(key, (replacement, model, (1..u64::MAX).contains(&effort.budget)));
        }
    })?;
    let mut sites = archive.sites(|key| found.contains_key(&key))?;
    let finding = |(key, (replacement, model, was_searched))| Finding {
        replacement: Arc::unwrap_or_clone(replacement),
        model,
        sites: sites.remove(&key).unwrap_or_default(),
        was_searched,
    };
    Ok(found.into_iter().map(finding).collect())
}
