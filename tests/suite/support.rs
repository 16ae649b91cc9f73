//! Running the binaries, and finding test data.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The release of LLVM that Simmer was built for.
pub const LLVM_MAJOR: u32 = match u32::from_str_radix(env!("SIMMER_LLVM_MAJOR"), 10) {
    Ok(major) => major,
    Err(_) => panic!("build.rs gives a number"),
};

/// `PATH`, after that release's tools, so that `opt` and `clang` are its own.
pub fn search_path() -> String {
    let (tools, rest) = (env!("SIMMER_LLVM_TOOLS"), std::env::var("PATH").unwrap_or_default());
    format!("{tools}:{tools}/../libexec/llvm:{rest}")
}

/// Ignores a test of something that earlier releases of LLVM lack.
pub fn require_llvm(major: u32) {
    if LLVM_MAJOR < major {
        ignore_without(&format!("LLVM {major}"));
    }
}

/// Ignores a test of Rust where rustc is built on another release, which the plugin does not fit.
pub fn require_rustc() {
    let description = run(command("rustc").arg("-vV"), "").success();
    if !description.contains(&format!("LLVM version: {LLVM_MAJOR}.")) {
        ignore_without(&format!("a rustc on LLVM {LLVM_MAJOR}"));
    }
}

/// The flags for each kind of LTO: in lld, and in the system's linker where LLVM has a plugin for that.
pub fn lto_flags() -> Vec<&'static str> {
    let has_plugin = Path::new(env!("SIMMER_LLVM_TOOLS")).join("../lib/LLVMgold.so").exists();
    let all = ["-flto -fuse-ld=lld", "-flto=thin -fuse-ld=lld", "-flto", "-flto=thin"];
    all[..if has_plugin { 4 } else { 2 }].to_vec()
}

/// What a finished process left.
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// Standard output, read as JSON Lines.
    pub fn records(&self) -> Vec<serde_json::Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Standard output, after a check that the process succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }
}

/// A command that sees none of the user's settings, and has no cache unless the test gives one.
pub fn command(program: impl AsRef<std::ffi::OsStr>) -> Command {
    let program = program.as_ref();
    program.to_str().into_iter().filter(|name| !name.contains('/')).for_each(require);
    let mut command = Command::new(program);
    command.env("PATH", search_path());
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SIMMER_"))
    {
        command.env_remove(name);
    }
    command.env("SIMMER_CACHE", "off");
    command
}

pub fn simmer() -> Command {
    command(env!("CARGO_BIN_EXE_simmer"))
}

/// Runs `command` to its end, with `input` as its standard input.
pub fn run(command: &mut Command, input: &str) -> Run {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap_or_else(|error| panic!("{piped:?}: {error}"));
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input.as_bytes()));
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Run { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

/// A path in this checkout.
pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path in the third-party suites beside the checkout. Without them the test is ignored.
pub fn in_shared(path: &str) -> PathBuf {
    if !in_project("../shared").exists() {
        ignore_without("../shared");
    }
    in_project("../shared").join(path)
}

/// What a test lacks, on its way to the harness.
pub struct Missing(pub String);

/// Ends the test, which is reported as ignored.
pub fn ignore_without(what: &str) -> ! {
    std::panic::resume_unwind(Box::new(Missing(what.to_owned())))
}

/// Ignores the test unless `tool` is on the `PATH`. [`command`] does this for its program.
pub fn require(tool: &str) {
    if !std::env::split_paths(&search_path()).any(|folder| folder.join(tool).is_file()) {
        ignore_without(tool);
    }
}

/// The files below `folder` that have `extension`, sorted.
pub fn files_below(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(files_below(&path, extension));
        } else if path.extension().is_some_and(|found| found == extension) {
            files.push(path);
        }
    }
    files.sort();
    files
}
