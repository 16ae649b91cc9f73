//! `simmer doctor` and `simmer plugin-path`: what is installed, and whether it really works.

use std::error::Error;
use std::fs;
use std::process::Command;

use super::output::{Exit, fail, print};
use super::summary::Summary;
use super::wrapper::Rustc;
use crate::cache::{Config, Location};
use crate::notes::{NOTES_FILE, QUIET};
use crate::toolchain::{self, Tool};

/// What a check found, or what is wrong and how to mend it.
type Finding = Result<String, Box<dyn Error>>;

/// Programs with a product of neighbours, which LLVM alone does not see to be even.
const TRIAL_C: &str = "int main(int n, char **v) { return (unsigned)n * (n + 1u) & 1; }";
const TRIAL_RUST: &str =
    "#[no_mangle] pub fn f(n: u32) -> u32 { n.wrapping_mul(n.wrapping_add(1)) & 1 }";

/// Runs `simmer plugin-path`.
pub fn plugin_path() -> Exit {
    match toolchain::plugin() {
        Ok(path) => {
            print(format_args!("{}\n", path.display()));
            Exit::Done
        }
        Err(error) => fail(error),
    }
}

/// Runs `simmer doctor`. It fails if `simmer cc` would; the other tools serve some users only.
pub fn run() -> Exit {
    let needed: [(&str, &dyn Fn() -> Finding); 5] = [
        ("plugin", &|| Ok(toolchain::plugin()?.display().to_string())),
        ("clang", &|| located(Tool::Clang)),
        ("C", &|| c_trial(&["-c"])),
        ("settings", &settings),
        ("cache", &cache),
    ];
    let optional: [(&str, &dyn Fn() -> Finding); 5] = [
        ("clang++", &|| located(Tool::ClangXx)),
        ("opt", &|| located(Tool::Opt)),
        ("lld", &|| located(Tool::Lld)),
        ("LTO", &|| c_trial(&["-flto", "-fuse-ld=lld"])),
        ("Rust", &rust_trial),
    ];
    let failures = needed.iter().filter(|(name, check)| !show(name, check(), "error")).count();
    for (name, check) in optional {
        show(name, check(), "warning");
    }
    if failures == 0 { Exit::Done } else { Exit::BadInput }
}

/// Prints one line of the report, and says whether the check passed.
fn show(name: &str, finding: Finding, severity: &str) -> bool {
    let (verdict, text) = match &finding {
        Ok(text) => ("ok", text.clone()),
        Err(error) => (severity, error.to_string()),
    };
    let text = text.trim().replace('\n', &format!("\n{:18}", ""));
    print(format_args!("{verdict:<8}{name:<10}{text}\n"));
    finding.is_ok()
}

fn located(tool: Tool) -> Finding {
    let path = tool.find()?;
    let banner = toolchain::version_banner(&path);
    let version = banner.lines().find(|line| line.contains(&toolchain::LLVM_MAJOR.to_string()));
    Ok(format!("{}: {}", path.display(), version.unwrap_or_default().trim()))
}

/// Runs the command, which must succeed in silence, and gives its standard output.
fn quietly(command: &mut Command) -> Finding {
    let output = command.env_remove(QUIET).env_remove(NOTES_FILE).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    match (complaint.trim(), output.status.success()) {
        ("", true) => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        ("", false) => {
            Err(format!("{:?} ended with {}", command.get_program(), output.status).into())
        }
        (complaint, _) => Err(complaint.trim_start_matches("simmer: error: ").into()),
    }
}

/// Compiles `source` at default settings, and expects a rewrite.
fn trial(mut compiler: Command, file: &str, source: &str) -> Finding {
    let folder = tempfile::tempdir()?;
    let (input, stats) = (folder.path().join(file), folder.path().join("stats"));
    fs::write(&input, source)?;
    compiler.arg(input).arg("-o").arg(folder.path().join("trial"));
    for setting in
        ["SIMMER_MODE", "SIMMER_MAX_INSTS", "SIMMER_RULES", "SIMMER_REWRITES", "SIMMER_SKIP"]
    {
        compiler.env_remove(setting);
    }
    quietly(compiler.env("SIMMER_CACHE", "off").env("SIMMER_STATS", &stats))?;
    match Summary::of(&fs::read_to_string(stats).unwrap_or_default())?.rewrites {
        0 => Err("the trial program compiled, but the pass did not rewrite it".into()),
        _ => Ok("the pass loads and rewrites a trial program".to_owned()),
    }
}

fn optimizing_cc() -> Result<Command, toolchain::ToolchainError> {
    let mut cc = Command::new(toolchain::sibling("simmer-cc")?);
    cc.arg("-O2");
    Ok(cc)
}

fn c_trial(flags: &[&str]) -> Finding {
    let mut cc = optimizing_cc()?;
    cc.args(flags);
    trial(cc, "trial.c", TRIAL_C)
}

fn rust_trial() -> Finding {
    let description = Rustc::check(Rustc::command())?.description;
    let mut rustc = Command::new(toolchain::sibling("simmer-rustc")?);
    rustc.arg(Rustc::command().get_program()).args(["-O", "--crate-type=lib"]);
    let result = trial(rustc, "trial.rs", TRIAL_RUST)?;
    Ok(format!("{}: {result}", description.lines().next().unwrap_or_default()))
}

/// Has the pass read the user's own settings, about which it warns.
fn settings() -> Finding {
    let folder = tempfile::tempdir()?;
    let input = folder.path().join("empty.c");
    fs::write(&input, "void f(void) {}")?;
    let mut cc = optimizing_cc()?;
    quietly(cc.arg("-S").arg(input).args(["-o", "-"]).env_remove("SIMMER_STATS"))?;
    let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    let set: Vec<_> = names.filter(|name| name.starts_with("SIMMER_")).collect();
    Ok(if set.is_empty() { "all defaults".to_owned() } else { set.join(", ") })
}

fn cache() -> Finding {
    if Config::from_env().is_ok_and(|config| matches!(config.location, Location::Off)) {
        return Ok("off".to_owned());
    }
    quietly(Command::new(toolchain::sibling("simmer")?).args(["cache", "stats"]))
}
