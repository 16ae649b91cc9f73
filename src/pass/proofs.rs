//! `SIMMER_PROOFS`: each applied rewrite as an SMT-LIB file, for a second solver to confirm.

use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_128;

use crate::ir::{Replacement, Rhs, Spec};
use crate::prove::smtlib;

/// Writes the proof obligation of a rewrite, whose answer must be `unsat`.
///
/// The file is named by its content and appears whole, so compilers can share a folder.
pub fn write(folder: &Path, spec: &Spec, rhs: &Rhs) -> io::Result<()> {
    let query = smtlib(spec, rhs).ok_or_else(|| io::Error::other("a proof is too large"))?;
    let replacement = Replacement { spec: spec.clone(), rhs: rhs.clone() }.to_string();
    let text = format!("; {}\n{query}", replacement.trim_end().replace('\n', "\n; "));
    std::fs::create_dir_all(folder)?;
    let ordinary = std::fs::Permissions::from_mode(0o666);
    let mut file = tempfile::Builder::new().permissions(ordinary).tempfile_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.persist(folder.join(format!("{:032x}.smt2", xxh3_128(text.as_bytes()))))?;
    Ok(())
}
