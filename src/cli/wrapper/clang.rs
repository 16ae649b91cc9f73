//! Builds the clang command: which compiler to run, and what loads the pass into it and into lld.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use super::caches::{self, FINGERPRINT_FLAG};
use super::clang_args::Invocation;
use super::fingerprint::Fingerprint;
use super::{
    WrapperError, confine, exec, file_name, invoked_as_souper, is_pass_wanted, joined, linker,
    lists_checks, mode_is, response, rewrite_before_link, run_then, souper,
};
use crate::checks::COUNT_CHECKS;
use crate::notes::{self, QUIET};
use crate::skip::Skip;
use crate::toolchain::{self, Tool};

/// Programs that take a compiler's command line and run it.
const LAUNCHERS: [&str; 4] = ["ccache", "sccache", "distcc", "icecc"];

/// Runs clang or clang++ on `args` with the pass loaded.
pub fn run(tool: Tool, args: &[OsString]) -> Result<ExitCode, WrapperError> {
    let (launchers, rest) = args.split_at(args.iter().take_while(|a| is_launcher(a)).count());
    let (clang, args) = choose_compiler(tool, rest)?;
    let plugin = tool.plugin(&clang)?;

    let mut words = launchers.iter().map(OsString::as_os_str).chain([clang.as_os_str()]);
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words);

    let invocation = Invocation::read(&response::expand(args));
    let is_probe = invocation.is_probe();
    if !is_probe {
        confine(invocation.output.as_deref())?;
    }
    let wanted = !invoked_as_souper() || souper::translate(&invocation, &mut command)?;
    if !wanted {
        command.env("SIMMER_MODE", "off");
    }
    if args == [FINGERPRINT_FLAG] {
        print!("{}", toolchain::version_banner(&clang));
        println!("{}", Fingerprint::of(&plugin, &command).key());
        return Ok(ExitCode::SUCCESS);
    }
    // `-cc1` and its kin only work as the first argument, and come from a driver that has the pass.
    let internal = args.first().is_some_and(|a| a.as_encoded_bytes().starts_with(b"-cc1"));
    if wanted && !internal && is_pass_wanted() {
        let is_in_link = invocation.may_link_bitcode() && linker::loads_passes(&clang, args);
        if invocation.lto && !is_in_link {
            rewrite_before_link(&mut command);
        }
        load_pass(&mut command, &invocation, is_in_link, &plugin);
        caches::inform(&mut command, &plugin);
        if is_probe {
            command.env(QUIET, "1").env_remove(COUNT_CHECKS);
        } else {
            advise(&invocation, is_in_link);
        }
    }
    command.args(args);
    if invocation.only_preprocesses && caches::is_caller_unaware() {
        let fingerprint = Fingerprint::of(&plugin, &command);
        let output = invocation.output.as_deref();
        return run_then(command, || caches::mark_preprocessed(output, &fingerprint));
    }
    exec(command)
}

/// Runs the program of this name that comes with clang.
pub fn run_companion(name: &str, args: &[OsString]) -> Result<ExitCode, WrapperError> {
    let mut ask = Command::new(Tool::Clang.find()?);
    let answer = ask.arg(format!("-print-prog-name={name}")).output();
    let answer = answer.map_err(|failure| WrapperError::start(&ask, failure))?;
    let mut command = Command::new(String::from_utf8_lossy(&answer.stdout).trim_end());
    command.args(args);
    exec(command)
}

/// The compiler and its arguments. A build that uses us as its launcher names the compiler first.
fn choose_compiler(tool: Tool, args: &[OsString]) -> Result<(PathBuf, &[OsString]), WrapperError> {
    let named = args.first().filter(|first| names_compiler(Path::new(first)));
    let Some(path) = named.and_then(|name| toolchain::which(name)) else {
        return Ok((tool.find()?, args));
    };
    if toolchain::is_simmer(&path) {
        return choose_compiler(tool_named(&path), &args[1..]);
    }
    tool.check(&path).map_err(WrapperError::Launched)?;
    Ok((path, &args[1..]))
}

/// Which of clang and clang++ a compiler of this name is like.
pub fn tool_named(compiler: &Path) -> Tool {
    let name = file_name(compiler);
    if name.contains("++") || name.ends_with("cxx") { Tool::ClangXx } else { Tool::Clang }
}

pub fn is_launcher(argument: &OsStr) -> bool {
    LAUNCHERS.contains(&file_name(Path::new(argument)).as_str())
        && toolchain::which(argument).is_some()
}

/// A program's file name without the version at its end.
pub fn unversioned_name(path: &Path) -> String {
    let is_in_version = |c: char| c.is_ascii_digit() || c == '.' || c == '-';
    file_name(path).trim_end_matches(is_in_version).to_owned()
}

/// Whether the file is named like a compiler, with or without a target and a version.
pub fn names_compiler(path: &Path) -> bool {
    !path.as_os_str().as_encoded_bytes().starts_with(b"-")
        && matches!(
            unversioned_name(path).rsplit('-').next().unwrap_or_default(),
            "cc" | "c++" | "cxx" | "gcc" | "g++" | "clang" | "clang++" | "sclang" | "sclang++"
        )
}

/// Adds our arguments. They go first, since a `--` may end the user's options.
fn load_pass(command: &mut Command, invocation: &Invocation, is_in_link: bool, plugin: &Path) {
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
    if is_in_link {
        command.arg("-Xlinker").arg(joined("--load-pass-plugin=", plugin));
        if invocation.has_link_cache {
            // ThinLTO's keys leave out plugins, but hold LLVM's options. This one has no effect.
            let key = Fingerprint::of(plugin, command).key();
            command.arg(format!("-Wl,-mllvm,-filter-print-funcs={key}"));
        }
    }
    command.arg("--end-no-unused-arguments");
}

/// Says where the pass cannot run, and what would let it.
fn advise(invocation: &Invocation, is_in_link: bool) {
    if mode_is("off") {
        return;
    }
    if invocation.compiles_unoptimized() {
        notes::note("nothing is rewritten without optimization; add -O1, -O2, -O3, -Os or -Oz");
    } else if invocation.lto && invocation.may_link_bitcode() && !is_in_link {
        let waits = env::var("SIMMER_LTO").is_ok_and(|when| when.trim() == "link");
        notes::note(&format!(
            "this linker cannot run the pass, so {}; for ELF, -fuse-ld=lld rewrites across files",
            if waits { "SIMMER_LTO=link rewrites nothing" } else { "each file is rewritten alone" }
        ));
    }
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
