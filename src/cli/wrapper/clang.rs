//! Builds the clang command: which compiler to run, and what loads the pass into it and into lld.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::clang_args::{Invocation, Linker};
use super::fingerprint::{depends_on_cache, fingerprint};
use super::{
    WrapperError, exec, file_name, invoked_as_souper, joined, lists_checks, mode_is, notes,
    response, souper,
};
use crate::skip::Skip;
use crate::toolchain::{self, Tool};

/// Asks for a line that changes whenever the wrapper's output may; ccache can hash it.
const FINGERPRINT_FLAG: &str = "--simmer-fingerprint";

/// Programs that take a compiler's command line and run it.
const LAUNCHERS: [&str; 4] = ["ccache", "sccache", "distcc", "icecc"];

/// Runs clang or clang++ on `args` with the pass loaded.
pub fn run(tool: Tool, args: &[OsString]) -> Result<(), WrapperError> {
    let (launchers, rest) = args.split_at(args.iter().take_while(|a| is_launcher(a)).count());
    let (clang, args) = choose_compiler(tool, rest)?;
    let plugin = tool.plugin(&clang)?;
    if args == [FINGERPRINT_FLAG] {
        print!("{}", toolchain::version_banner(&clang));
        println!("simmer {}", fingerprint(&plugin));
        return Ok(());
    }

    let mut words = launchers.iter().map(OsString::as_os_str).chain([clang.as_os_str()]);
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words);

    let invocation = Invocation::read(&response::expand(args));
    let wanted = !invoked_as_souper() || souper::translate(&invocation, &mut command)?;
    // `-cc1` and its kin only work as the first argument, and come from a driver that has the pass.
    let internal = args.first().is_some_and(|a| a.as_encoded_bytes().starts_with(b"-cc1"));
    if wanted && !internal && !mode_is("off") {
        load_pass(&mut command, &invocation, &clang, &plugin);
        inform_ccache(&mut command, &plugin);
        if invocation.compiles_unoptimized() && !invocation.is_probe() {
            notes::once("nothing is rewritten without optimization; add -O1, -O2, -O3, -Os or -Oz");
        }
    }
    command.args(args);
    match exec(command)? {}
}

/// The compiler and its arguments. A build that uses us as its launcher names the compiler first.
fn choose_compiler(tool: Tool, args: &[OsString]) -> Result<(PathBuf, &[OsString]), WrapperError> {
    let named = args.first().filter(|first| names_compiler(Path::new(first)));
    let Some(path) = named.and_then(|name| toolchain::which(name)) else {
        return Ok((tool.find()?, args));
    };
    if toolchain::is_simmer(&path) {
        let name = file_name(&path);
        let is_cxx = name.ends_with("++") || name.ends_with("cxx");
        let tool = if is_cxx { Tool::ClangXx } else { Tool::Clang };
        return Ok((tool.find()?, &args[1..]));
    }
    tool.check(&path).map_err(WrapperError::Launched)?;
    Ok((path, &args[1..]))
}

fn is_launcher(argument: &OsStr) -> bool {
    LAUNCHERS.contains(&file_name(Path::new(argument)).as_str())
        && toolchain::which(argument).is_some()
}

/// Whether the file is named like a compiler, with or without a target and a version.
pub fn names_compiler(path: &Path) -> bool {
    let name = file_name(path);
    let unversioned = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '-');
    let last_word = unversioned.rsplit('-').next().unwrap_or_default();
    !path.as_os_str().as_encoded_bytes().starts_with(b"-")
        && matches!(
            last_word,
            "cc" | "c++" | "cxx" | "gcc" | "g++" | "clang" | "clang++" | "sclang" | "sclang++"
        )
}

/// Adds our arguments. They go first, since a `--` may end the user's options.
fn load_pass(command: &mut Command, invocation: &Invocation, clang: &Path, plugin: &Path) {
    // Under -Werror, a flag that this call has no use for (it only assembles, say) would be fatal.
    command.arg("--start-no-unused-arguments");
    command.arg(joined("-fpass-plugin=", plugin));
    command.args(lists_checks().then_some("-g"));
    if mode_is("collect") {
        // Asking for remarks makes clang keep source lines for the specs. Unlike -g, it leaves the
        // object as it was; and this mode has no rewrite to remark on.
        command.arg("-Rpass=simmer");
    } else if !Skip::from_env().is_empty() {
        // The same, for globs that name a header. No pass has this name.
        command.arg("-Rpass-analysis=^simmer-paths$");
    }
    if invocation.links_elf() && use_our_lld(command, invocation, clang) {
        command.arg("-Xlinker");
        command.arg(joined("--load-pass-plugin=", plugin));
    }
    command.arg("--end-no-unused-arguments");
}

/// Whether the link runs an lld that can load the pass. An LTO link with no stated linker gets one.
fn use_our_lld(command: &mut Command, invocation: &Invocation, clang: &Path) -> bool {
    let lld = match invocation.linker() {
        Linker::Default if !invocation.lto => return false,
        Linker::Default | Linker::Named("lld") => lld_of(clang),
        Linker::Named(name) if name.starts_with("lld") => {
            toolchain::which(format!("ld.{name}").as_ref())
        }
        Linker::Path(path) if file_name(Path::new(path)).contains("lld") => {
            toolchain::which(path.as_ref())
        }
        Linker::Named(_) | Linker::Path(_) => None,
    };
    let ours = lld.is_some_and(|lld| Tool::Lld.check(&lld).is_ok());
    if ours && invocation.linker() == Linker::Default {
        command.arg("-fuse-ld=lld");
    } else if !ours && invocation.lto && !invocation.is_probe() {
        notes::once(&format!(
            "the pass runs at link time only in lld {}, which this link does not use",
            toolchain::LLVM_MAJOR
        ));
    }
    ours
}

/// What `-fuse-ld=lld` means to this clang.
fn lld_of(clang: &Path) -> Option<PathBuf> {
    let answer = Command::new(clang).arg("-print-prog-name=ld.lld").output().ok()?;
    toolchain::which(String::from_utf8_lossy(&answer.stdout).trim_end().as_ref())
}

/// Tells a ccache that we are about to run what it cannot see in the arguments.
fn inform_ccache(command: &mut Command, plugin: &Path) {
    let program = toolchain::which(command.get_program()).and_then(|p| p.canonicalize().ok());
    if program.is_none_or(|program| file_name(&program) != "ccache") {
        return;
    }
    if depends_on_cache() {
        command.env("CCACHE_DISABLE", "1");
    }
    let mut namespace = env::var_os("CCACHE_NAMESPACE").unwrap_or_default();
    namespace.push(format!("simmer-{}", fingerprint(plugin)));
    command.env("CCACHE_NAMESPACE", namespace);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_compilers_from_inputs() {
        for name in ["/usr/bin/cc", "clang++-22", "x86_64-linux-gnu-gcc-12.2", "simmer-cxx"] {
            assert!(names_compiler(Path::new(name)), "{name}");
        }
        for name in ["main.cc", "clang.c", "-cc1", "-static-libgcc", "-I/opt/gcc", "a.c++"] {
            assert!(!names_compiler(Path::new(name)), "{name}");
        }
    }
}
