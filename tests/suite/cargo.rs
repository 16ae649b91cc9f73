//! `simmer cargo` on a real crate.

use std::process::Command;

use crate::builds::{Project, SIMMER, assert_refused};
use crate::support::{ignore_without, require_rustc, run};

const MAIN: &str = r#"
#[cfg(not(from_the_user))]
compile_error!("the user's flags were lost");

fn main() {
    let n = std::env::args().count() as u32;
    println!("{}", n.wrapping_mul(n.wrapping_add(1)) & 1);
}
"#;

pub fn package() -> Project {
    require_rustc();
    let project = Project::new();
    project.write("Cargo.toml", "[package]\nname = \"p\"\nedition = \"2021\"\n[workspace]");
    project.write(".cargo/config.toml", "[build]\nrustflags = [\"--cfg\", \"from_the_user\"]");
    project.write("src/main.rs", MAIN);
    project
}

/// A command that is free of the settings of the cargo that runs these tests.
pub fn outside(project: &Project, program: &str, args: &str) -> Command {
    let mut command = project.command(program, args);
    for name in [
        "RUSTFLAGS",
        "RUSTC_WRAPPER",
        "RUSTC_BOOTSTRAP",
        "CARGO_TARGET_DIR",
        "CARGO_BUILD_BUILD_DIR",
    ] {
        command.env_remove(name);
    }
    command
}

#[test]
fn rebuilds_just_when_the_pass_or_its_settings_change() {
    let project = package();
    let build = || outside(&project, SIMMER, "cargo build --release");
    project.expect(&mut outside(&project, "cargo", "build --release"), false);
    assert!(project.expect(&mut build(), true).contains(" s in the pass"));
    assert_eq!(project.run(project.path("target/release/p"), "").success(), "0\n");
    assert!(project.expect(&mut build(), false).contains("up to date"));
    project.expect(build().env("SIMMER_MAX_INSTS", "0"), true);
    let debug = project.expect(&mut outside(&project, SIMMER, "cargo build"), false);
    assert!(debug.contains("add --release"), "{debug}");
}

#[test]
fn keeps_the_users_flags_and_wrapper_and_a_stable_language() {
    let project = package();
    project.write(".cargo/config.toml", "");
    project.script("wrapper", "echo \"$@\" >>\"$0.log\"; exec \"$@\"");
    let mut build = outside(&project, SIMMER, "cargo build --release");
    build.env("RUSTFLAGS", "--cfg from_the_user").env("RUSTC_WRAPPER", "../wrapper");
    project.expect(build.current_dir(project.path("src")), true);
    project.run("grep", "opt-level wrapper.log").success();

    project.write("wrapper.log", "");
    project.write(".cargo/config.toml", "[build]\nrustc-wrapper = \"./wrapper\"");
    project.expect(build.env_remove("RUSTC_WRAPPER").env("SIMMER_MAX_INSTS", "1"), true);
    project.run("grep", "opt-level wrapper.log").success();

    project.write("src/main.rs", "#![feature(never_type)] fn main() {}");
    for skip in ["", "nothing"] {
        let unstable = run(build.env("SIMMER_SKIP", skip), "");
        assert!(unstable.status == Some(101) && unstable.stderr.contains("never_type"));
    }
}

#[test]
fn explains_a_rustc_on_another_llvm() {
    let project = package();
    let rustc = project.script("rustc", "echo rustc 1.81.0; echo LLVM version: 18.1.7");
    let result = run(outside(&project, SIMMER, "cargo build").env("RUSTC", rustc), "");
    assert_refused(&result, &["rustc 1.81.0 is built on LLVM 18", "rustup toolchain install"]);
}

#[test]
fn a_crate_sees_the_compiler_that_it_would_see_without_simmer() {
    let project = package();
    // Only an unlocked rustc shows a feature that is unstable, as this one is.
    let seen = r#"println!("{:?}", (cfg!(target_feature = "x87"), option_env!("RUSTC_BOOTSTRAP"),
        option_env!("LD_PRELOAD"), option_env!("SIMMER_PRELOAD_PLUGIN")));"#;
    project.write("src/main.rs", &MAIN.replace("fn main() {", &format!("fn main() {{ {seen}")));
    let observe = |program, args, rewrites| {
        project.expect(outside(&project, program, args).env("LD_PRELOAD", "libm.so.6"), rewrites);
        let symbols = project.run("nm", "-j --extern-only target/release/p").success();
        let own = project.run("nm", "-j target/release/p").success();
        let own = own.lines().find(|name| name.contains("1p4main")).unwrap().to_owned();
        (project.run(project.path("target/release/p"), "").success(), symbols, own)
    };
    let plain = observe("cargo", "build --release", false);
    assert_eq!(observe(SIMMER, "cargo build --release", true), plain);
    let again = project.expect(&mut outside(&project, "cargo", "build --release"), false);
    assert!(again.contains("Compiling"), "{again}");
}

#[test]
fn a_nightly_builds_behind_a_workspace_wrapper_and_follows_the_settings() {
    let project = package();
    let version = project.run("rustc", "+nightly -vV").stdout;
    if !version.contains(&format!("LLVM version: {}", crate::support::LLVM_MAJOR)) {
        ignore_without("a nightly Rust on this LLVM");
    }
    project.write("src/main.rs", &format!("#![feature(never_type)]{MAIN}"));
    let wrapper = project.script("wrapper", "exec \"$@\"");
    for (name, value, rewrites) in [
        ("SIMMER_REWRITES", "0-0", false),
        ("SIMMER_REWRITES", "1-99", true),
        ("SIMMER_SKIP", "nothing", true),
    ] {
        let mut build = outside(&project, SIMMER, "cargo +nightly build --release");
        build.env("RUSTC_WORKSPACE_WRAPPER", &wrapper).env("CARGO_INCREMENTAL", "1");
        project.expect(build.env_remove("RUSTC").env(name, value), rewrites);
    }
}
