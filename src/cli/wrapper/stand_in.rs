//! Puts a wrapper before the compiler that a build names, and keeps its launchers and flags.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use super::WrapperError;
use super::clang::{is_launcher, names_compiler, unversioned_name};
use crate::notes;
use crate::toolchain::{self, Tool};

/// The words to run in place of `theirs`, such as `ccache clang --target=arm`, or of none.
pub fn stand_in(tool: Tool, theirs: &[OsString]) -> Result<Vec<OsString>, WrapperError> {
    let name = if tool == Tool::ClangXx { "simmer-cxx" } else { "simmer-cc" };
    let wrapper = [OsString::from(toolchain::sibling(name)?)];
    let (launchers, rest) = theirs.split_at(theirs.iter().take_while(|w| is_launcher(w)).count());
    let Some((compiler, flags)) = rest.split_first() else {
        return Ok([&wrapper, theirs].concat());
    };
    let path = toolchain::which(compiler);
    if path.as_deref().is_some_and(toolchain::is_simmer) {
        return Ok(theirs.to_vec());
    }
    let path = path.filter(|_| names_compiler(compiler.as_ref()));
    if path.as_deref().is_some_and(|path| tool.check(path).is_ok()) {
        return Ok([&wrapper, theirs].concat());
    }
    let (clang, compiler_name) = (tool.find()?, compiler.display());
    let is_usual = ["cc", "c++", "gcc", "g++"].contains(&&*unversioned_name(compiler.as_ref()));
    let target = path.as_deref().and_then(target_of);
    let processor = |target: &String| target.split('-').next().map(String::from);
    // Debian's clang may have no name without its version.
    let is_absent = path.is_none() && (is_usual || compiler == tool.name());
    if is_absent
        || is_usual && target.as_ref().map(processor) == target_of(&clang).as_ref().map(processor)
    {
        say(format!(
            "the pass needs clang, so {} takes the place of {compiler_name}",
            clang.display()
        ));
        return Ok([&wrapper, launchers, flags].concat());
    }
    let flag = target.map(|target| format!(" --target={target}")).unwrap_or_default();
    say(format!(
        "the pass cannot run in {compiler_name}, which is left as it is; name `{}{flag}` instead",
        clang.display()
    ));
    Ok(theirs.to_vec())
}

/// [`stand_in`], for a compiler and its flags in one text, as in `CC`.
pub fn stand_in_text(tool: Tool, theirs: &str) -> Result<OsString, WrapperError> {
    let words = Vec::from_iter(theirs.split_whitespace().map(OsString::from));
    Ok(stand_in(tool, &words)?.join(" ".as_ref()))
}

fn target_of(compiler: &Path) -> Option<String> {
    let answer = Command::new(compiler).arg("-dumpmachine").output().ok()?;
    let target = String::from_utf8(answer.stdout).ok()?.trim().to_owned();
    Some(target).filter(|target| !target.is_empty())
}

/// `simmer measure` sets up several builds, and this is news only in the first.
fn say(note: String) {
    static SAID: std::sync::Mutex<Vec<String>> = std::sync::Mutex::new(Vec::new());
    let mut said = SAID.lock().expect("no holder panics");
    if !notes::is_quiet() && !said.contains(&note) {
        eprintln!("simmer: note: {note}");
        said.push(note);
    }
}
