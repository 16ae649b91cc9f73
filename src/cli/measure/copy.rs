//! Copies the project so that its build compiles everything again, and touches only the copy.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::Result;
use super::progress::Progress;
use super::project::{Project, cmake_entry};
use super::relocation::Relocation;
use crate::cli::wrapper::stand_in_text;
use crate::toolchain::Tool;

/// More than this is copied only if the user names the folder.
const MAX_UNASKED_BYTES: u64 = 4 << 30;

/// A longer file is data, and is copied as it is.
const MAX_TEXT_BYTES: u64 = 256 << 20;

/// How the files that compilers and linkers make start, and the extensions of the others.
const COMPILED: [&[u8]; 4] = [b"\x7fELF", b"!<arch>\n", b"!<thin>\n", b"BC\xc0\xde"];
const COMPILED_EXTENSIONS: [&str; 5] = ["o", "obj", "lo", "gch", "pch"];

/// The files in which CMake spells out its compilers.
const CMAKE_RULES: [&str; 3] = ["build.make", "link.txt", "rules.ninja"];

/// The time of compiled files in a copy. What the build can make again is then out of date, and a
/// library that came with no source is still there.
pub fn long_ago() -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(2)
}

/// All below `root`, by paths from there, each folder before its contents. No link is followed.
pub fn walk(root: &Path, enters: impl Fn(&Path) -> bool) -> Result<Vec<(PathBuf, Metadata)>> {
    let (mut found, mut folders) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(folder) = folders.pop() {
        let listing = root.join(&folder).read_dir();
        for entry in listing.map_err(|why| format!("{}: {why}", root.join(&folder).display()))? {
            let entry = entry?;
            let (path, file) = (folder.join(entry.file_name()), entry.metadata()?);
            folders.extend((file.is_dir() && enters(&entry.path())).then(|| path.clone()));
            found.push((path, file));
        }
    }
    found.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(found)
}

/// Whether cargo made the folder for its output.
pub fn is_cargo_output(folder: &Path) -> bool {
    fs::read_to_string(folder.join("CACHEDIR.TAG")).is_ok_and(|tag| tag.contains("cargo"))
}

/// What there is to copy.
pub struct Original {
    root: PathBuf,
    entries: Vec<(PathBuf, Metadata)>,
    /// Each configured CMake tree, with the wrappers for its compilers. It no longer reads `CC`.
    cmake_trees: Vec<(PathBuf, Relocation)>,
}

impl Original {
    pub fn list(project: &Project, scratch: &Path, relocation: &Relocation) -> Result<Original> {
        let root = project.root.clone();
        let entries = walk(&root, |folder| {
            !folder.ends_with(".git")
                && folder != scratch
                && Some(folder) != project.cargo_target.as_deref()
                && !is_cargo_output(folder)
        })?;
        let bytes: u64 = entries.iter().map(|(_, file)| file.len()).sum();
        if bytes > MAX_UNASKED_BYTES && !project.is_chosen {
            let (root, size) = (root.display(), bytes >> 30);
            return Err(format!(
                "{root} holds over {size} GiB; name the folder to copy with --root"
            )
            .into());
        }
        let mut cmake_trees = Vec::new();
        for (path, _) in entries.iter().filter(|(path, _)| path.ends_with("CMakeCache.txt")) {
            let (cache, tree) = (fs::read_to_string(root.join(path))?, path.with_file_name(""));
            if let Some(place) = cmake_entry(&cache, "CMAKE_CACHEFILE_DIR")
                && relocation.of(place) == place
                && Path::new(place).exists()
            {
                let path = path.display();
                return Err(format!(
                    "{path} was made for {place}, and would build there; remove it"
                )
                .into());
            }
            let mut wrappers = Relocation::default();
            for (name, tool) in
                [("CMAKE_C_COMPILER", Tool::Clang), ("CMAKE_CXX_COMPILER", Tool::ClangXx)]
            {
                if let Some(compiler) = cmake_entry(&cache, name).filter(|own| !own.is_empty()) {
                    wrappers.add(compiler, stand_in_text(tool, compiler)?);
                }
            }
            cmake_trees.push((tree, wrappers));
        }
        Ok(Original { root, entries, cmake_trees })
    }

    pub fn copy_to(&self, copy: &Path, relocation: &Relocation, progress: &Progress) -> Result<()> {
        fs::create_dir_all(copy)?;
        for (path, file) in &self.entries {
            progress.go_on()?;
            let copied = self.copy_one(path, file, &copy.join(path), relocation);
            copied
                .map_err(|why| format!("cannot copy {}: {why}", self.root.join(path).display()))?;
        }
        Ok(())
    }

    fn copy_one(
        &self,
        path: &Path,
        file: &Metadata,
        to: &Path,
        moved: &Relocation,
    ) -> io::Result<()> {
        let from = self.root.join(path);
        if file.is_symlink() {
            // A relative link that leaves the root must still arrive.
            let target = fs::read_link(&from)?;
            let outside = from.canonicalize().ok().filter(|real| !real.starts_with(&self.root));
            return symlink(outside.map_or_else(|| moved.of(target), Into::into), to);
        } else if file.is_dir() {
            // A build may ask git for a version, which it only reads.
            return if path.ends_with(".git") { symlink(from, to) } else { fs::create_dir(to) };
        } else if !file.is_file() {
            return Ok(());
        }
        let (mut source, mut copy, mut bytes) = (File::open(from)?, File::create(to)?, Vec::new());
        source.by_ref().take(4096).read_to_end(&mut bytes)?;
        let is_compiled = COMPILED.iter().any(|magic| bytes.starts_with(magic))
            || COMPILED_EXTENSIONS.map(|own| Some(OsStr::new(own))).contains(&path.extension());
        if !is_compiled && !bytes.contains(&0) && file.len() <= MAX_TEXT_BYTES {
            source.read_to_end(&mut bytes)?;
            if CMAKE_RULES.iter().any(|name| path.ends_with(name)) {
                let tree = self.cmake_trees.iter().filter(|(tree, _)| path.starts_with(tree));
                let nearest = tree.max_by_key(|(tree, _)| tree.components().count());
                bytes = moved.apply(&bytes);
                bytes = nearest.map(|(_, wrappers)| wrappers.apply(&bytes)).unwrap_or(bytes);
            } else {
                bytes = moved.apply(&bytes);
            }
        }
        io::copy(&mut bytes.as_slice().chain(source), &mut copy)?;
        copy.set_permissions(file.permissions())?;
        copy.set_modified(if is_compiled { long_ago() } else { file.modified()? })
    }
}
