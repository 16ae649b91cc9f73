//! `simmer cargo` on a real crate.

use std::process::Command;

use crate::builds::{Project, SIMMER, assert_refused};
use crate::support::run;

const MAIN: &str = r#"
#[cfg(not(from_the_user))]
compile_error!("the user's flags were lost");

fn main() {
    let n = std::env::args().count() as u32;
    println!("{}", n.wrapping_mul(n.wrapping_add(1)) & 1);
}
"#;

fn package() -> Project {
    let project = Project::new();
    project.write("Cargo.toml", "[package]\nname = \"p\"\nedition = \"2021\"\n[workspace]");
    project.write(".cargo/config.toml", "[build]\nrustflags = [\"--cfg\", \"from_the_user\"]");
    project.write("src/main.rs", MAIN);
    project
}

/// A command that is free of the settings of the cargo that runs these tests.
fn outside(project: &Project, program: &str, args: &str) -> Command {
    let mut command = project.command(program, args);
    for name in ["RUSTFLAGS", "RUSTC_WRAPPER", "RUSTC_BOOTSTRAP", "CARGO_TARGET_DIR"] {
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
    let wrapper = project.script("wrapper", "echo \"$@\" >>\"$0.log\"; exec \"$@\"");
    let mut build = outside(&project, SIMMER, "cargo build --release");
    build.env("RUSTFLAGS", "--cfg from_the_user").env("RUSTC_WRAPPER", wrapper);
    project.expect(&mut build, true);
    project.run("grep", "llvm-plugins wrapper.log").success();

    project.write("src/main.rs", "#![feature(never_type)] fn main() {}");
    let unstable = run(&mut build, "");
    assert!(unstable.status == Some(101) && unstable.stderr.contains("never_type"));
}

#[test]
fn explains_a_rustc_on_another_llvm() {
    let project = package();
    let rustc = project.script("rustc", "echo rustc 1.85.0; echo LLVM version: 19.1.7");
    let result = run(outside(&project, SIMMER, "cargo build").env("RUSTC", rustc), "");
    assert_refused(&result, &["rustc 1.85.0 is built on LLVM 19", "rustup toolchain install"]);
}
