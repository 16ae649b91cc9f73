//! `simmer cache dump`: the cache as a spec file, in an order that depends on its contents alone.

use serde_json::json;

use super::notes::{Header, Note, Status, Summary};
use crate::cache::{Answer, Entry, Error, Site};
use crate::cli::output::{Exit, print, print_json};
use crate::ir::Spec;

/// Print the cache as a spec file, which `simmer cache import` reads back
#[derive(clap::Args)]
pub struct Args {
    /// Print only the specs whose search ended so
    #[arg(long, value_name = "STATUS", value_delimiter = ',')]
    only: Vec<Status>,
    /// Leave out the places where specs occur, and their counts
    #[arg(long)]
    no_sites: bool,
    /// Print one JSON object for each spec
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Exit, Error> {
    let mut archive = super::open()?;
    let mut keys = Vec::new();
    archive.scan(|key, entry| {
        if args.only.is_empty()
            || entry.is_some_and(|entry| args.only.contains(&Status::of(&entry)))
        {
            keys.push(key);
        }
    })?;
    keys.sort_unstable();
    let mut sites = archive.sites(|key| !args.no_sites && keys.binary_search(&key).is_ok())?;
    if !args.json {
        print(Note::Header(Header::CURRENT));
    }
    let mut missed = keys.len();
    archive.for_each(&keys, |key, spec, entry| {
        print_entry(&spec, &entry, sites.remove(&key).unwrap_or_default(), args.json);
        missed -= 1;
    })?;
    if missed > 0 {
        eprintln!(
            "simmer: warning: left out {missed} entries that are damaged, or were removed meanwhile"
        );
    }
    Ok(Exit::Done)
}

fn print_entry(spec: &Spec, entry: &Entry, sites: Vec<Site>, json: bool) {
    let replacement = entry.replacement().map(|found| found.to_string());
    if json {
        let mut record = json!(Summary::of(entry));
        record["spec"] = spec.to_string().into();
        record["replacement"] = replacement.into();
        record["sites"] = json!(sites);
        print_json(&record);
    } else {
        let sites: String = sites.into_iter().map(|site| Note::Site(site).to_string()).collect();
        let text = match &entry.answer {
            // An import proves it or leaves it out.
            Answer::Unproved(old) => old.to_string(),
            _ => replacement.unwrap_or_else(|| spec.to_string()),
        };
        // One string is one write, where pieces would be a write for each line.
        print(format!("\n{}{sites}{text}", Note::Entry(Summary::of(entry))));
    }
}
