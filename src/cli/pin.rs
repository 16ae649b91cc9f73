//! `simmer pin`: runs a build, and writes the results that it used to a file.

use std::error::Error;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::launch;
use super::output::{Exit, fail};
use super::wrapper::WrapperError;
use crate::pins::{PIN_LOG, PINNED, Pins, Used};

/// Run a build, and write the results that it uses to a file, for SIMMER_PINNED
#[derive(clap::Args)]
#[command(after_help = "The build must compile everything, so start from a clean tree.

Examples:
  simmer pin simmer.pins make -B
  SIMMER_PINNED=simmer.pins simmer build make")]
pub struct Args {
    /// The file to write
    file: PathBuf,
    /// The build command and its arguments
    #[arg(required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub fn run(args: &Args) -> Exit {
    pin(args).map_or_else(fail, |()| Exit::Done)
}

fn pin(Args { file, command }: &Args) -> Result<(), Box<dyn Error>> {
    let earlier = match file.metadata().is_ok_and(|found| found.len() > 0) {
        true => {
            Pins::read(file)
                .map_err(|error| format!("not overwriting {}", error.summary()))?
                .entries
        }
        false => Vec::new(),
    };
    let cannot_write = |error: io::Error| format!("cannot write {}: {error}", file.display());
    // It appears whole, and a folder that cannot be written shows before the build.
    let folder = tempfile::tempdir_in(Path::new(".").join(file).parent().unwrap_or(Path::new(".")));
    let draft = folder.as_ref().map(|folder| folder.path().join("pins"));
    let draft = draft.map_err(|error| cannot_write(error.kind().into()))?;
    let used = build(command)?;
    fs::write(&draft, used.to_file())
        .and_then(|()| fs::rename(&draft, file))
        .map_err(cannot_write)?;
    let kept = earlier.iter().filter(|pin| used.texts.contains_key(&pin.key.to_string())).count();
    let (all, stale) = (used.texts.len(), earlier.len() - kept);
    eprintln!(
        "simmer: pinned {all} results in {}: {} new, {stale} stale ones dropped",
        file.display(),
        all - kept
    );
    Ok(())
}

fn build(words: &[OsString]) -> Result<Used, Box<dyn Error>> {
    let (folder, mut command) = (tempfile::tempdir()?, launch::any(words)?);
    let log = folder.path().join("log.jsonl");
    command.env(PIN_LOG, &log).env_remove(PINNED);
    launch::fix_settings(&mut command);
    let status = command.status().map_err(|failure| WrapperError::start(&command, failure))?;
    if !status.success() {
        return Err(format!("the build failed ({status}), so nothing is pinned").into());
    }
    let text = fs::read_to_string(&log).map_err(|_| {
        "the pass saw no code, so nothing is pinned: the build was up to date, is not optimized, or \
         does not take its compiler from CC"
    })?;
    Ok(Used::from_log(&text)?)
}
