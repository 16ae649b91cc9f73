//! Which project a compiled file belongs to. The cache does not record that, so its path must tell.

use std::path::{Path, PathBuf};

/// What the top folder of a project holds, and other folders seldom do.
const MARKS: [&str; 6] = [".git", "Cargo.toml", "configure", "configure.ac", "LICENSE", "COPYING"];

/// A Rust crate's name, the nearest folder that looks like the top of a project, or else the
/// unit's own folder.
pub fn project_of(unit: &str) -> PathBuf {
    let path = Path::new(unit);
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    // rustc names a module `CRATE.HASH-cgu.N`.
    if let Some((krate, _)) = name.split_once('.').filter(|(_, rest)| rest.contains("-cgu.")) {
        return krate.into();
    }
    let is_top = |folder: &&Path| MARKS.iter().any(|mark| folder.join(mark).exists());
    path.ancestors().skip(1).find(is_top).or(path.parent()).unwrap_or(path).to_owned()
}
