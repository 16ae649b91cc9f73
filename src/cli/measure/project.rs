//! Which folder a build needs, and that the build will stay inside a copy of it.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use serde_json::Value;

use super::Result;

/// Options whose value is a place that the build writes to.
const WRITES_TO: [&str; 8] =
    ["-C", "-B", "-o", "--build", "--directory", "--target-dir", "--out-dir", "--manifest-path"];

pub struct Project {
    /// The folder to copy, with no link in its path.
    pub root: PathBuf,
    /// Whether the user named it.
    pub is_chosen: bool,
    /// Where the command runs, from the root.
    pub start: PathBuf,
    /// Where cargo puts its output, if the build may be cargo's.
    pub cargo_target: Option<PathBuf>,
}

impl Project {
    pub fn around(chosen: Option<&Path>, command: &[OsString]) -> Result<Project> {
        let here = env::current_dir()?;
        let words = Vec::from_iter(command.iter().map(|word| word.to_string_lossy()));
        let cargo = words.iter().any(|word| word.contains("cargo")).then(cargo_metadata).flatten();
        let root = match chosen {
            Some(root) => {
                root.canonicalize().map_err(|why| format!("{}: {why}", root.display()))?
            }
            None => widest(&here, cargo.as_ref()),
        };
        let start = here.strip_prefix(&root).map_err(|_| "--root must hold the current folder")?;
        let target = cargo.as_ref().and_then(|cargo| cargo["target_directory"].as_str());
        let project = Project {
            start: start.to_owned(),
            is_chosen: chosen.is_some(),
            cargo_target: target.map(PathBuf::from),
            root,
        };
        // A script's words count too.
        let split = |word: &str| match word.contains("&&") || word.contains(';') {
            true => shlex::split(word).unwrap_or_default(),
            false => word.splitn(2, '=').map(String::from).collect(),
        };
        project.check(&here, &Vec::from_iter(words.iter().flat_map(|word| split(word))))?;
        Ok(project)
    }

    /// Refuses a command that would evidently write outside the copy.
    fn check(&self, here: &Path, words: &[String]) -> Result<()> {
        if words.iter().any(|word| word == "install" || word == "--install") {
            return Err(
                "the build runs several times, so give a command that does not install".into()
            );
        }
        for pair in
            words.windows(2).filter(|pair| WRITES_TO.contains(&&*pair[0]) || pair[0] == "cd")
        {
            let place = resolved(&here.join(&pair[1]));
            if !place.starts_with(&self.root) && !place.starts_with("/dev") {
                return Err(format!(
                    "`{} {}` leaves {}, which is all that is copied; name a folder that holds both \
                     with --root",
                    pair[0],
                    pair[1],
                    self.root.display()
                )
                .into());
            }
        }
        Ok(())
    }

    /// The root as this shell spells it, which is how a build tree records it.
    pub fn root_as_typed(&self) -> Option<PathBuf> {
        let typed = PathBuf::from(env::var_os("PWD")?);
        let root =
            typed.ancestors().find(|path| path.canonicalize().is_ok_and(|p| p == self.root))?;
        (root != self.root).then(|| root.to_owned())
    }
}

/// The least folder that holds this one, its checkout, and the sources that cargo or CMake name.
fn widest(here: &Path, cargo: Option<&Value>) -> PathBuf {
    let is_checkout = |folder: &&Path| {
        folder.join(".git").exists() && Some(*folder) != env::home_dir().as_deref()
    };
    let mut needed = Vec::from_iter(here.ancestors().find(is_checkout).map(PathBuf::from));
    let cmake = fs::read_to_string(here.join("CMakeCache.txt")).unwrap_or_default();
    needed.extend(cmake_entry(&cmake, "CMAKE_HOME_DIRECTORY").map(PathBuf::from));
    if let Some(cargo) = cargo {
        let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
        let packages = list(&cargo["packages"]);
        let dependencies = packages.iter().flat_map(|package| list(&package["dependencies"]));
        let paths =
            dependencies.map(|own| own["path"].clone()).chain([cargo["workspace_root"].clone()]);
        needed.extend(paths.filter_map(|path| path.as_str().map(PathBuf::from)));
    }
    let needed = Vec::from_iter(needed.iter().map(|path| resolved(path)));
    let holds_all = |folder: &&Path| needed.iter().all(|path| path.starts_with(folder));
    here.ancestors().find(holds_all).unwrap_or(here).to_owned()
}

/// The value of `NAME:TYPE=value` in a `CMakeCache.txt`.
pub fn cmake_entry<'a>(cache: &'a str, name: &str) -> Option<&'a str> {
    cache
        .lines()
        .find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(':')?.split_once('=')?.1))
}

fn cargo_metadata() -> Option<Value> {
    let mut cargo = Command::new("cargo");
    cargo.args(["metadata", "--no-deps", "--format-version=1"]).stderr(Stdio::null());
    serde_json::from_slice(&cargo.output().ok()?.stdout).ok()
}

/// An absolute path without links and `..`, though its end may not exist.
pub fn resolved(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut path, part| {
        match part {
            Component::ParentDir => _ = path.pop(),
            _ => path.push(part),
        }
        path.canonicalize().unwrap_or(path)
    })
}
