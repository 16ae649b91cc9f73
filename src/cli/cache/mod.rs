//! `simmer cache`: looking into the cache, filling it, and solving what is in it.

mod dump;
mod import;
mod infer;
mod notes;
mod profile;
mod stats;
mod verify;
mod worklist;

use super::output::Exit;
use crate::cache::{Archive, Config, Error};

/// Inspect, fill, solve or empty the cache that SIMMER_CACHE names
#[derive(clap::Args)]
#[command(after_help = "Examples:
  SIMMER_MODE=collect make CC=simmer-cc     Store the specs of a build
  simmer cache infer --time-limit 3600      Search them for an hour
  simmer cache dump --only found > wins.opt
  SIMMER_CACHE=redis://localhost simmer cache import wins.opt")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Stats(stats::Args),
    Dump(dump::Args),
    Import(import::Args),
    Infer(infer::Args),
    Verify(verify::Args),
    /// Forget all specs, results, sites and counts
    Clear,
}

pub fn run(args: &Args) -> Exit {
    let result = match &args.action {
        Action::Stats(args) => stats::run(args),
        Action::Dump(args) => dump::run(args),
        Action::Import(args) => import::run(args),
        Action::Infer(args) => infer::run(args),
        Action::Verify(args) => verify::run(args),
        Action::Clear => open().and_then(|mut archive| archive.clear()).map(|()| Exit::Done),
    };
    result.unwrap_or_else(|error| fail(&error))
}

/// Opens the cache that the environment names. A damaged one gives way to a new one.
pub fn open() -> Result<Archive, Error> {
    let config = Config::from_env()?;
    Archive::open(&config).or_else(|error| {
        let Error::SetAside { .. } = error else { return Err(error) };
        eprintln!("simmer: warning: {error}");
        Archive::open(&config)
    })
}

/// Tells the user why a command could not go on.
pub fn fail(error: &dyn std::error::Error) -> Exit {
    eprintln!("simmer: error: {error}");
    Exit::BadInput
}
