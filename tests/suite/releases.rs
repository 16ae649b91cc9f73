//! A compiler of another release of LLVM than the one that Simmer was built for.

use std::fs;

use crate::builds::{Project, SIMMER};
use crate::support::{LLVM_MAJOR, run};

/// Debian has both.
fn other_release() -> u32 {
    if LLVM_MAJOR == 19 { 22 } else { 19 }
}

#[test]
fn another_release_is_told_how_to_get_its_plugin() {
    let (project, other) = (Project::new(), other_release());
    let clang = format!("clang-{other}");
    let mut direct = project.command(&clang, "-O2 -c even.c");
    direct.arg(concat!("-fpass-plugin=", env!("CARGO_BIN_EXE_simmer-plugin")));
    let launched = project.run(SIMMER, &format!("cc {clang} -O2 -c even.c"));
    for refused in [run(&mut direct, ""), launched] {
        let parts = [
            format!("llvm-config-{other}"),
            "cargo install".into(),
            format!("simmer-llvm-{other}"),
        ];
        assert!(parts.iter().all(|part| refused.stderr.contains(part)), "{}", refused.stderr);
        assert!(refused.status != Some(0) && !refused.stderr.contains("symbol"));
    }
}

#[test]
fn each_compiler_gets_the_plugin_of_its_release() {
    let (project, other) = (Project::new(), other_release());
    let theirs = project.write(&format!("simmer-llvm-{other}/bin/simmer-plugin"), "");
    let ours = project.write("bin/simmer-plugin", "");
    for (name, built) in
        [("cc", env!("CARGO_BIN_EXE_simmer-cc")), ("rustc", env!("CARGO_BIN_EXE_simmer-rustc"))]
    {
        // Copied by a child: a file that this process has open for writing cannot be run.
        run(project.command("cp", "").args([built, &format!("bin/simmer-{name}")]), "").success();
    }
    for (major, plugin) in [(other, theirs), (LLVM_MAJOR, ours)] {
        let plugin = fs::canonicalize(plugin).unwrap().display().to_string();
        let banner = format!("echo 'clang version {major}.1.0, LLVM version: {major}.1.0' \"$@\"");
        for (name, compiler) in [("cc", "clang"), ("rustc", "rustc")] {
            project.script(compiler, &banner);
            let wrapper = project.path(&format!("bin/simmer-{name}"));
            let line = project.run(wrapper, &format!("./{compiler} -O -c even.c")).success();
            assert!(line.contains(&plugin), "{line}");
        }
    }
}

#[test]
fn a_clang_that_is_not_on_the_path_stands_for_the_one_that_is_found() {
    let project = Project::new();
    let mut pin = project.command(SIMMER, "pin even.pins clang -O2 -c even.c");
    pin.env("PATH", project.path("")).env("SIMMER_LLVM", env!("SIMMER_LLVM_TOOLS"));
    project.expect(&mut pin, true);
}
