//! Whether a link can run the pass. The linker is always the one that clang would choose.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::toolchain::{self, Tool};

/// Parts of the target names whose linkers take no `--load-pass-plugin`, or spell it otherwise.
const NOT_ELF: &[&str] =
    &["wasm", "windows", "mingw", "cygwin", "apple", "darwin", "uefi", "ptx", "aix"];

/// Whether this call of clang links ELF with an lld of its own release. Clang is asked, as the
/// target, `-B`, configuration files and its own build all have a say.
pub fn loads_passes(clang: &Path, args: &[OsString]) -> bool {
    // A pipe can be read only once.
    let is_pipe = |arg: &&OsString| {
        arg.to_string_lossy().strip_prefix('@').is_some_and(|path| !Path::new(path).is_file())
    };
    let mut dry_run = Command::new(clang);
    dry_run.arg("-###").args(args.iter().filter(|arg| !is_pipe(arg))).stdin(Stdio::null());
    let Ok(output) = dry_run.output() else { return false };
    let plan = String::from_utf8_lossy(&output.stderr);
    let target = plan.lines().find_map(|line| line.strip_prefix("Target: ")).unwrap_or_default();
    let last_job = plan.lines().rev().find(|line| line.starts_with(" \""));
    let program = last_job.and_then(|job| shlex::Shlex::new(job).next());
    let linker = program.and_then(|program| toolchain::which(program.as_ref()));
    !NOT_ELF.iter().any(|part| target.contains(part))
        && linker.is_some_and(|linker| Tool::Lld.release(&linker) == Tool::Clang.release(clang))
}
