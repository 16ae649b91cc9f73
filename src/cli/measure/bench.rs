//! The scratch folder in which the copies are built and run.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{env, fs};

use tempfile::TempDir;

use super::Result;
use super::copy::Original;
use super::progress::Progress;
use super::project::{Project, resolved};
use super::relocation::Relocation;

/// Which of the two builds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Plain,
    Simmer,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Plain, Side::Simmer];

    pub fn name(self) -> &'static str {
        if self == Side::Plain { "without" } else { "with" }
    }
}

pub struct Bench<'a> {
    pub project: Project,
    pub progress: &'a Progress,
    pub relocation: Relocation,
    original: Original,
    scratch: TempDir,
    /// Where each copy is while it is built or run, since its files may hold that path.
    stage: PathBuf,
    /// Takes the place of a folder of cargo's that is outside the project.
    cargo_target: Option<PathBuf>,
}

impl<'a> Bench<'a> {
    pub fn new(project: Project, progress: &'a Progress) -> Result<Bench<'a>> {
        let scratch = tempfile::Builder::new()
            .prefix("simmer-")
            .tempdir_in(env::temp_dir().canonicalize()?)?;
        let name = project.root.file_name().unwrap_or("root".as_ref());
        let stage = scratch.path().join("copy").join(name);
        let (mut relocation, mut cargo_target) = (Relocation::default(), None);
        let named = env::var_os("CARGO_TARGET_DIR").and_then(|path| std::path::absolute(path).ok());
        let target = named.or(project.cargo_target.clone());
        if let Some(theirs) = target.filter(|path| !resolved(path).starts_with(&project.root)) {
            relocation.add(theirs, cargo_target.insert(stage.join("target")));
        }
        relocation.add(&project.root, &stage);
        project.root_as_typed().into_iter().for_each(|root| relocation.add(root, &stage));
        let original = Original::list(&project, scratch.path(), &relocation)?;
        Ok(Bench { project, progress, relocation, original, scratch, stage, cargo_target })
    }

    /// A path that is the measurement's own.
    pub fn file(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Puts a fresh copy on the stage.
    pub fn copy(&self) -> Result<()> {
        self.clear()?;
        self.original.copy_to(&self.stage, &self.relocation, self.progress)
    }

    pub fn clear(&self) -> Result<()> {
        if self.stage.exists() { Ok(fs::remove_dir_all(&self.stage)?) } else { Ok(()) }
    }

    /// Where a finished build is kept.
    pub fn kept(&self, side: Side) -> PathBuf {
        self.file(side.name())
    }

    pub fn keep(&self, side: Side) -> Result<()> {
        Ok(fs::rename(&self.stage, self.kept(side))?)
    }

    /// Does `work` with a kept build back on the stage.
    pub fn with<T>(&self, side: Side, work: impl FnOnce() -> Result<T>) -> Result<T> {
        fs::rename(self.kept(side), &self.stage)?;
        let result = work();
        self.progress.go_on()?;
        self.keep(side)?;
        result
    }

    /// Has the command run in the copy, with the variables that name the project naming that.
    pub fn enter(&self, command: &mut Command) {
        let given = Vec::from_iter(command.get_envs().map(|(name, _)| name.to_owned()));
        for (name, value) in env::vars_os().filter(|(name, _)| !given.contains(name)) {
            let (moved, text) = (self.relocation.of(&value), name.to_string_lossy());
            if moved != value && !text.starts_with("SIMMER_") && !text.ends_with("HOME") {
                // The tools in a folder that was not copied must still be found.
                let moved = if text == "PATH" { [moved, value].join(":".as_ref()) } else { moved };
                command.env(name, moved);
            }
        }
        if let Some(target) = &self.cargo_target {
            command.env("CARGO_TARGET_DIR", target);
        }
        let start = self.stage.join(&self.project.start);
        // Cargo's configuration may name a folder of its own for intermediate files.
        command.env("CARGO_BUILD_BUILD_DIR", self.stage.join(".cargo-build"));
        command.env("GIT_OPTIONAL_LOCKS", "0");
        command.env("PWD", start.components().as_path()).current_dir(start).stdin(Stdio::null());
    }
}
