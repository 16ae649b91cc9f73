//! Runs the user's build so that its compilers record their checks.

use std::error::Error;
use std::ffi::OsString;
use std::{fs, io};

use crate::checks::{CHECKS_FILE, Remaining, before_link};
use crate::cli::launch;
use crate::cli::wrapper::WrapperError;

/// The checks of all that the build compiles. What it prints goes to standard error.
pub fn build(words: &[OsString]) -> Result<Vec<Remaining>, Box<dyn Error>> {
    let (folder, mut command) = (tempfile::tempdir()?, launch::any(words)?);
    let file = folder.path().join("checks.jsonl");
    command.env(CHECKS_FILE, &file).stdout(io::stderr());
    launch::fix_settings(&mut command);
    let status = command.status().map_err(|failure| WrapperError::start(&command, failure))?;
    if !status.success() {
        return Err(format!("the build failed ({status})").into());
    }
    let text = fs::read_to_string(&file).or_else(|_| fs::read_to_string(before_link(&file)));
    let text = text.map_err(|_| {
        "the pass saw no code: the build was up to date, is not optimized, or does not take its \
         compiler from CC"
    })?;
    Ok(serde_json::Deserializer::from_str(&text).into_iter().collect::<Result<_, _>>()?)
}
