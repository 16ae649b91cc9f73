//! `SIMMER_PROFILE`: makes a program count how often each site runs.
//!
//! Each block that holds a site gets one atomic increment of a counter in a [`CounterFile`]. The
//! code that maps the file is linked into the module, so the program needs nothing but libc.

use std::os::unix::ffi::OsStrExt;

use rustc_hash::FxHashMap;

use crate::cache::{Config, CounterFile, SiteId};
use crate::pass::llvm::{Block, Builder, Module};
use crate::pass::process::warn;

/// Promises that a function which counts no longer keeps.
const BROKEN_PROMISES: [&str; 2] = ["memory", "speculatable"];

/// The sites of the current module that are to be counted.
#[derive(Default)]
pub struct Profile {
    /// By the addresses of their blocks, some of which may have been erased since.
    sites: FxHashMap<usize, Vec<SiteId>>,
}

impl Profile {
    /// Notes that `site` runs whenever `block` does.
    pub fn watch(&mut self, block: usize, site: SiteId) {
        self.sites.entry(block).or_default().push(site);
    }

    /// Adds the counters for the sites noted so far. Returns whether the module changed.
    pub fn instrument(&mut self, module: Module) -> bool {
        let sites = std::mem::take(&mut self.sites);
        !sites.is_empty()
            && instrument(module, &sites)
                .inspect_err(|cause| warn(format_args!("SIMMER_PROFILE has no effect: {cause}")))
                .is_ok()
    }
}

fn instrument(
    module: Module,
    sites: &FxHashMap<usize, Vec<SiteId>>,
) -> Result<(), Box<dyn std::error::Error>> {
    // The run-time code declares libc's functions as they are there.
    if !module.triple().contains("linux") || module.pointer_width() != u64::BITS {
        return Err("it needs a 64-bit Linux target".into());
    }
    let blocks: Vec<Block> = module
        .definitions()
        .into_iter()
        .flat_map(|function| function.blocks())
        .filter(|block| sites.contains_key(&block.address()))
        .collect();
    let counted = (0..).zip(&blocks).flat_map(|(counter, block)| {
        sites[&block.address()].iter().map(move |&site| (site, counter))
    });
    let file = CounterFile::create(&Config::from_env()?, &counted.collect::<Vec<_>>())?;
    let counters = module
        .link(&runtime(&file, blocks.len() as u64), "simmer.counters")
        .ok_or("its run-time code does not link")?;
    for (word, block) in (CounterFile::FIRST_COUNTER..).zip(blocks) {
        if let Some(builder) = block.instructions().next().and_then(Builder::at) {
            builder.increment(counters, word).ok_or("a counter cannot be built")?;
        }
    }
    // Callers inherit their callees' promises, so every function gives them up.
    BROKEN_PROMISES.into_iter().for_each(|name| module.remove_attribute(name));
    Ok(())
}

/// The run-time code for `file`. Every byte of the path is escaped, so it stays text.
fn runtime(file: &CounterFile, counters: u64) -> String {
    let path = [file.path.as_os_str().as_bytes(), b"\0"].concat();
    include_str!("profile.ll")
        .replace("COUNTER_WORDS", &(CounterFile::FIRST_COUNTER + counters).to_string())
        .replace("FILE_BYTES", &file.bytes.to_string())
        .replace("PATH_BYTES", &path.len().to_string())
        .replace(
            "ESCAPED_PATH",
            &path.iter().map(|byte| format!("\\{byte:02x}")).collect::<String>(),
        )
}
