//! `SIMMER_PROOFS`: each applied rewrite as an SMT-LIB file, for a second solver to confirm.

use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_128;

use crate::ir::{Replacement, Rhs, Spec};
use crate::pass::process::{settings, warn};
use crate::prove::smtlib;

pub fn write_replacement(spec: &Spec, rhs: &Rhs) {
    write(|| {
        Some((Replacement { spec: spec.clone(), rhs: rhs.clone() }.to_string(), smtlib(spec, rhs)?))
    });
}

/// Writes a rewrite's text and its proof obligation, whose answer must be `unsat`, if they are wanted.
pub fn write(obligation: impl FnOnce() -> Option<(String, String)>) {
    let Some(folder) = settings().and_then(|settings| settings.proofs.as_ref()) else { return };
    let written = obligation().ok_or_else(|| io::Error::other("a proof is too large")).and_then(
        |(rewrite, query)| {
            store(folder, &format!("; {}\n{query}", rewrite.trim_end().replace('\n', "\n; ")))
        },
    );
    if let Err(error) = written {
        warn(format_args!("cannot write a proof to {}: {error}", folder.display()));
    }
}

/// The file is named by its content and appears whole, so compilers can share a folder.
fn store(folder: &Path, text: &str) -> io::Result<()> {
    std::fs::create_dir_all(folder)?;
    let ordinary = std::fs::Permissions::from_mode(0o666);
    let mut file = tempfile::Builder::new().permissions(ordinary).tempfile_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.persist(folder.join(format!("{:032x}.smt2", xxh3_128(text.as_bytes()))))?;
    Ok(())
}
