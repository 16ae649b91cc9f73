//! Sets up the user's build command so that its compilers load the pass.

use std::env;
use std::ffi::OsString;
use std::path::{self, Path};
use std::process::Command;

use super::wrapper::{
    CHAINED_WRAPPER, FINGERPRINT, Fingerprint, Rustc, WrapperError, names_compiler, stand_in,
    stand_in_text, tool_named,
};
use crate::cache::{Config, Location};
use crate::toolchain::release::RELEASES;
use crate::toolchain::{self, Tool};

/// Settings that hold a path, which must keep its meaning in every folder that the build enters.
const PATH_SETTINGS: [&str; 5] =
    ["SIMMER_ISEL_LIBRARY", "SIMMER_LLVM", "SIMMER_PINNED", "SIMMER_PROOFS", "SIMMER_STATS"];

const COMPILERS: [(&str, Tool); 2] = [("CC", Tool::Clang), ("CXX", Tool::ClangXx)];

/// Any build: cargo, a compiler, or a command that reads `CC`.
pub fn any(words: &[OsString]) -> Result<Command, WrapperError> {
    let program = Path::new(&words[0]);
    let words = match program.file_name().unwrap_or_default().to_str() {
        Some("cargo") => return cargo(&words[1..]),
        Some("rustc") => [&[toolchain::sibling("simmer-rustc")?.into()], words].concat(),
        _ if names_compiler(program) => stand_in(tool_named(program), words)?,
        _ => return with_compilers(words),
    };
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    Ok(command)
}

/// The command with the wrappers in `CC` and `CXX`, and in such assignments among its arguments.
pub fn with_compilers(words: &[OsString]) -> Result<Command, WrapperError> {
    let mut command = Command::new(&words[0]);
    let mut args = words[1..].to_vec();
    for (name, tool) in COMPILERS {
        let theirs = env::var_os(name).unwrap_or_default();
        command.env(name, stand_in_text(tool, &theirs.to_string_lossy())?);
        let assignment = format!("{name}=");
        for arg in &mut args {
            if let Some(theirs) = arg.to_str().and_then(|arg| arg.strip_prefix(&assignment)) {
                *arg = [assignment.clone().into(), stand_in_text(tool, theirs)?].join("".as_ref());
            }
        }
    }
    command.args(args);
    Ok(command)
}

pub fn cargo(args: &[OsString]) -> Result<Command, WrapperError> {
    toolchain::plugin()?;
    // The wrapper checks the rustc that cargo really picks; this check reads better.
    let mut rustc = Rustc::command();
    rustc.args(toolchain_among(args));
    Rustc::check(rustc)?;

    let mut command = Command::new("cargo");
    let theirs = ["RUSTC_WRAPPER", "CARGO_BUILD_RUSTC_WRAPPER"].into_iter().find_map(env::var_os);
    let theirs = theirs.or_else(|| configured_wrapper(args));
    if let Some(theirs) =
        theirs.filter(|theirs| !theirs.as_encoded_bytes().ends_with(b"simmer-rustc"))
    {
        // As in cargo, a name with a slash starts here, and any other is sought on `PATH`.
        let has_folder = theirs.as_encoded_bytes().contains(&b'/');
        let absolute = path::absolute(&theirs).ok().filter(|_| has_folder);
        command.env(CHAINED_WRAPPER, absolute.map_or(theirs, OsString::from));
    }
    // Cargo must ask for the wrapper's version every time, as the answer depends on the settings.
    command.env("CARGO_CACHE_RUSTC_INFO", "0");
    command.env("RUSTC_WRAPPER", toolchain::sibling("simmer-rustc")?).args(args);
    Ok(command)
}

/// The `build.rustc-wrapper` of cargo's configuration files, which our variable overrides.
fn configured_wrapper(args: &[OsString]) -> Option<OsString> {
    let mut ask = Command::new("cargo");
    ask.args(toolchain_among(args)).env("RUSTC_BOOTSTRAP", "1");
    ask.args(["-Zunstable-options", "config", "get", "--show-origin", "build.rustc-wrapper"]);
    let answer = String::from_utf8(ask.output().ok()?.stdout).ok()?;
    let (value, file) =
        answer.strip_prefix("build.rustc-wrapper = ")?.trim_end().rsplit_once(" # ")?;
    let name = shlex::split(value)?.pop()?;
    // A path starts beside the `.cargo` that holds the file.
    let base = Path::new(file).ancestors().nth(2).filter(|_| name.contains('/'));
    Some(base.unwrap_or("".as_ref()).join(name).into())
}

/// rustup's `+name`.
fn toolchain_among(args: &[OsString]) -> Option<&OsString> {
    args.first().filter(|first| first.as_encoded_bytes().starts_with(b"+"))
}

/// The last step, after which no setting may change: makes the paths in the user's settings
/// absolute, and lets cargo know what they all come to.
pub fn fix_settings(command: &mut Command) {
    let absolute = |path: &Path| path::absolute(path).ok().map(OsString::from);
    let mut settings = Vec::from_iter(
        PATH_SETTINGS
            .map(|name| (name, env::var_os(name).and_then(|path| absolute(path.as_ref())))),
    );
    if let Some(list) = env::var_os("SIMMER_RULES") {
        let files = env::split_paths(&list).filter_map(|path| absolute(&path));
        settings.push(("SIMMER_RULES", env::join_paths(files).ok()));
    }
    if let Ok(Config { location: Location::Folder(folder), .. }) = Config::from_env()
        && env::var_os("SIMMER_CACHE").is_some_and(|cache| !cache.is_empty())
    {
        settings.push(("SIMMER_CACHE", Some(folder.into())));
    }
    let is_given = |command: &Command, name: &str| command.get_envs().any(|given| given.0 == name);
    for (name, value) in settings {
        if !is_given(command, name) {
            command.envs(value.map(|value| (name, value)));
        }
    }
    if is_given(command, "RUSTC_WRAPPER") {
        let plugins = RELEASES.filter_map(toolchain::plugin_for);
        let digests = String::from_iter(plugins.map(|own| Fingerprint::of(&own, command).digest));
        command.env(FINGERPRINT, digests);
    }
}
