//! Finds the LLVM tools, Simmer's own files, and the plugin that fits a tool's release.
//!
//! A plugin borrows its host's LLVM and works in no other release, so the check comes first. It runs
//! before every compile, and starts no process for a packaged LLVM.

mod ir_file;
mod opt;
pub mod release;

use std::env;
use std::ffi::OsStr;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;

pub use ir_file::IrFile;
pub use opt::{ListError, assembly, list, list_file};

pub use release::LLVM_MAJOR;
use release::RELEASES;

/// Names the `bin` folder of an LLVM installation, which is then searched instead of `PATH`.
const FOLDER_VARIABLE: &str = "SIMMER_LLVM";

/// Why a tool or one of Simmer's files cannot be used. Each message says what to install.
#[derive(Debug, thiserror::Error)]
pub enum ToolchainError {
    #[error("found neither {name}-{LLVM_MAJOR} nor {name} in {place}; {}", .tool.advice(), name = .tool.name())]
    Missing { tool: Tool, place: String },
    #[error("{} is {found}, but Simmer needs {} {LLVM_MAJOR}; {}", .path.display(), .tool.name(), .tool.advice())]
    WrongVersion { tool: Tool, path: PathBuf, found: String },
    #[error("{host} is built on LLVM {major}, and there is no plugin for that; {}", plugin_advice(*.major))]
    NoPlugin { host: String, major: u32 },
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

    /// The first such tool that has a plugin, preferring this build's own release.
    pub fn find(self) -> Result<PathBuf, ToolchainError> {
        let (folders, place) = match env::var_os(FOLDER_VARIABLE).filter(|v| !v.is_empty()) {
            Some(folder) => {
                let place = format!("{} ({FOLDER_VARIABLE})", folder.display());
                (vec![PathBuf::from(folder)], place)
            }
            None => (search_path(), "PATH".to_owned()),
        };
        let versioned = |major| format!("{}-{major}", self.name());
        let others = RELEASES.rev().filter(|&major| major != LLVM_MAJOR);
        let others = others.filter(|&major| plugin_for(major).is_some()).map(versioned);
        let names = [versioned(LLVM_MAJOR), self.name().into()].into_iter().chain(others);
        // An LLVM that is no package of the system's is seldom on `PATH`.
        let own = Path::new(env!("SIMMER_LLVM_TOOLS")).join(self.name());
        let own = (place == "PATH" && !own.starts_with("/usr")).then_some(own);
        let candidates = names
            .flat_map(|name| folders.iter().map(move |folder| folder.join(&name)))
            .chain(own)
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

    /// Checks that the program at `path` is this tool, from a release that has a plugin.
    pub fn check(self, path: &Path) -> Result<(), ToolchainError> {
        let found = match self.release(path) {
            Some(major) if major == LLVM_MAJOR || plugin_for(major).is_some() => return Ok(()),
            Some(major) if RELEASES.contains(&major) => {
                return Err(ToolchainError::NoPlugin { host: path.display().to_string(), major });
            }
            Some(major) => format!("version {major}"),
            None => format!("not {}", self.name()),
        };
        Err(ToolchainError::WrongVersion { tool: self, path: path.to_owned(), found })
    }

    /// The plugin that loads into the program at `path`.
    pub fn plugin(self, path: &Path) -> Result<PathBuf, ToolchainError> {
        self.check(path)?;
        self.release(path).and_then(plugin_for).map_or_else(plugin, Ok)
    }

    /// The release of the program at `path`, if it is this tool. Each is asked once.
    pub fn release(self, path: &Path) -> Option<u32> {
        static KNOWN: Mutex<Vec<(PathBuf, String)>> = Mutex::new(Vec::new());
        packaged_release(path).or_else(|| {
            let mut known = KNOWN.lock().ok()?;
            if known.iter().all(|(program, _)| program != path) {
                known.push((path.to_owned(), version_banner(path)));
            }
            self.major_in(&known.iter().find(|(program, _)| program == path)?.1)
        })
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

/// The plugin for a release: this build's own, or one that is installed beside it.
pub fn plugin_for(major: u32) -> Option<PathBuf> {
    match major {
        LLVM_MAJOR => plugin().ok(),
        _ => Some(side_root(major, &env::current_exe().ok()?).join("bin/simmer-plugin")),
    }
    .filter(|path| path.is_file())
}

/// Where `cargo install --root` is to put the plugin for another release, given one of Simmer's files.
fn side_root(major: u32, ours: &Path) -> PathBuf {
    ours.ancestors().nth(2).unwrap_or(ours).join(format!("simmer-llvm-{major}"))
}

fn plugin_advice(major: u32) -> String {
    advice_beside(major, &env::current_exe().unwrap_or_default())
}

/// How to get a plugin for another release, beside the installation that holds the file `ours`.
pub fn advice_beside(major: u32, ours: &Path) -> String {
    let root = side_root(major, ours).display().to_string();
    let root = shlex::try_quote(&root).unwrap_or_default();
    format!(
        "in Simmer's source folder, run\n  {FOLDER_VARIABLE}=\"$(llvm-config-{major} --bindir)\" \
         cargo install --locked --path . --bin simmer-plugin --root {root}\n\
         or use a compiler on LLVM {LLVM_MAJOR} (`apt-get install clang-{LLVM_MAJOR}`, or Rust {})",
        release::rust_on(LLVM_MAJOR)
    )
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

/// The release of a file that really lives in a folder like `llvm-22/bin`, which spares running it.
fn packaged_release(path: &Path) -> Option<u32> {
    let real = path.canonicalize().ok()?;
    let root = real.parent().filter(|folder| folder.ends_with("bin"))?.parent()?;
    root.file_name()?.to_str()?.strip_prefix("llvm-")?.parse().ok()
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
