//! Finds the LLVM tools and Simmer's own files, and refuses a tool of another LLVM release.
//!
//! The plugin borrows its host's LLVM and dies on an undefined symbol in any other release, so the
//! check comes first. It runs before every compile, and starts no process for a packaged LLVM.

mod opt;

use std::env;
use std::ffi::OsStr;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub use opt::{ListError, list, list_file};

/// The LLVM release that the plugin is built for.
pub const LLVM_MAJOR: u32 = 22;

/// Names the `bin` folder of an LLVM installation, which is then searched instead of `PATH`.
const FOLDER_VARIABLE: &str = "SIMMER_LLVM";

/// Why a tool or one of Simmer's files cannot be used. Each message says what to install.
#[derive(Debug, thiserror::Error)]
pub enum ToolchainError {
    #[error("found neither {name}-{LLVM_MAJOR} nor {name} in {place}; {}", .tool.advice(), name = .tool.name())]
    Missing { tool: Tool, place: String },
    #[error("{} is {found}, but Simmer needs {} {LLVM_MAJOR}; {}", .path.display(), .tool.name(), .tool.advice())]
    WrongVersion { tool: Tool, path: PathBuf, found: String },
    #[error(
        "{} is missing; `cargo build --release` or `cargo install` puts it beside Simmer's other programs",
        .0.display()
    )]
    NotInstalled(PathBuf),
}

/// A program that comes with LLVM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    Clang,
    ClangXx,
    Opt,
    Llc,
    Lld,
}

impl Tool {
    /// The program's name without a version suffix.
    pub fn name(self) -> &'static str {
        match self {
            Tool::Clang => "clang",
            Tool::ClangXx => "clang++",
            Tool::Opt => "opt",
            Tool::Llc => "llc",
            Tool::Lld => "ld.lld",
        }
    }

    fn advice(self) -> String {
        let package = match self {
            Tool::Clang | Tool::ClangXx => "clang",
            Tool::Opt | Tool::Llc => "llvm",
            Tool::Lld => "lld",
        };
        format!(
            "install it with `apt-get install {package}-{LLVM_MAJOR}`, or set {FOLDER_VARIABLE} \
             to the bin folder of LLVM {LLVM_MAJOR}"
        )
    }

    /// The first such tool of the right release, preferring the name with the version suffix.
    pub fn find(self) -> Result<PathBuf, ToolchainError> {
        let (folders, place) = match env::var_os(FOLDER_VARIABLE).filter(|v| !v.is_empty()) {
            Some(folder) => {
                let place = format!("{} ({FOLDER_VARIABLE})", folder.display());
                (vec![PathBuf::from(folder)], place)
            }
            None => (search_path(), "PATH".to_owned()),
        };
        let names = [format!("{}-{LLVM_MAJOR}", self.name()), self.name().into()];
        let candidates = names
            .iter()
            .flat_map(|name| folders.iter().map(move |folder| folder.join(name)))
            .filter(|path| is_executable(path) && !is_simmer(path));
        let mut first_refusal = None;
        for path in candidates {
            match self.check(&path) {
                Ok(()) => return Ok(path),
                Err(refusal) => first_refusal = first_refusal.or(Some(refusal)),
            }
        }
        Err(first_refusal.unwrap_or(ToolchainError::Missing { tool: self, place }))
    }

    /// Checks that the program at `path` is this tool, from the right release.
    pub fn check(self, path: &Path) -> Result<(), ToolchainError> {
        if is_packaged(path) {
            return Ok(());
        }
        let banner = version_banner(path);
        let found = match self.major_in(&banner) {
            Some(LLVM_MAJOR) => return Ok(()),
            Some(major) => format!("version {major}"),
            None => format!("not {}", self.name()),
        };
        Err(ToolchainError::WrongVersion { tool: self, path: path.to_owned(), found })
    }

    /// The major version in what this tool prints for `--version`.
    fn major_in(self, banner: &str) -> Option<u32> {
        let lead = match self {
            Tool::Clang | Tool::ClangXx => "clang version ",
            Tool::Opt | Tool::Llc => "LLVM version ",
            Tool::Lld => "LLD ",
        };
        number_after(banner, lead)
    }
}

/// The decimal number that directly follows the first `lead` in `text`.
pub fn number_after(text: &str, lead: &str) -> Option<u32> {
    let (_, rest) = text.split_once(lead)?;
    rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// What the program prints for `--version`; empty if it cannot run.
pub fn version_banner(program: &Path) -> String {
    let output = Command::new(program).arg("--version").stdin(Stdio::null()).output();
    output.map_or_else(
        |_| String::new(),
        |output| String::from_utf8_lossy(&output.stdout).into_owned(),
    )
}

/// The absolute path of the pass plugin.
pub fn plugin() -> Result<PathBuf, ToolchainError> {
    sibling("simmer-plugin")
}

/// Another of Simmer's files. Built or installed, they share the running program's real folder.
pub fn sibling(name: &str) -> Result<PathBuf, ToolchainError> {
    let path = env::current_exe().unwrap_or_default().with_file_name(name);
    if path.is_file() { Ok(path) } else { Err(ToolchainError::NotInstalled(path)) }
}

/// The program that a shell would run for `name`.
pub fn which(name: &OsStr) -> Option<PathBuf> {
    if name.as_encoded_bytes().contains(&b'/') {
        return Some(PathBuf::from(name)).filter(|path| is_executable(path));
    }
    let mut candidates = search_path().into_iter().map(|folder| folder.join(name));
    candidates.find(|path| is_executable(path))
}

/// Whether `path` leads to one of Simmer's programs, as a link named `clang` may.
pub fn is_simmer(path: &Path) -> bool {
    let real = path.canonicalize().unwrap_or_default();
    let name = real.file_name().and_then(OsStr::to_str);
    matches!(name, Some("simmer" | "simmer-cc" | "simmer-cxx"))
}

fn search_path() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into())).collect()
}

fn is_executable(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}

/// Whether the file really lives in `llvm-22/bin`, which settles its release without running it.
fn is_packaged(path: &Path) -> bool {
    let real = path.canonicalize().unwrap_or_default();
    real.parent().is_some_and(|folder| folder.ends_with(format!("llvm-{LLVM_MAJOR}/bin")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_tools_banner() {
        let major = Tool::major_in;
        assert_eq!(major(Tool::Clang, "Debian clang version 22.1.8 (1)"), Some(22));
        assert_eq!(major(Tool::ClangXx, "clang version 19.0.0git"), Some(19));
        assert_eq!(major(Tool::Opt, "LLVM:\n  LLVM version 22.1.0\n"), Some(22));
        assert_eq!(major(Tool::Lld, "Debian LLD 14.0.6 (compatible)"), Some(14));
        assert_eq!(major(Tool::Clang, "cc (Debian 12.2.0-14) 12.2.0"), None);
    }
}
