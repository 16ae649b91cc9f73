//! The wrappers in real builds: clang's command line, make, CMake, autoconf, ccache and LTO.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::PathBuf;
use std::process::Command;

use crate::support::{LLVM_MAJOR, Run, command, in_project, require_rustc, run};

pub const SIMMER: &str = env!("CARGO_BIN_EXE_simmer");
pub const CC: &str = env!("CARGO_BIN_EXE_simmer-cc");
const CXX: &str = env!("CARGO_BIN_EXE_simmer-cxx");

/// A program that LLVM alone leaves a multiplication in, and that exits with 0.
pub const EVEN: &str = "int main(int n, char **v) { return (unsigned)n * (n + 1u) & 1; }\n";

/// A scratch folder with `even.c` in it, whose commands count their rewrites.
pub struct Project(tempfile::TempDir);

impl Project {
    pub fn new() -> Project {
        let project = Project(tempfile::Builder::new().prefix("a b,").tempdir().unwrap());
        project.write("even.c", EVEN);
        project
    }

    /// For the tools that cannot bear a space in a path.
    pub fn plainly_named() -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        project.write("even.c", EVEN);
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text).unwrap();
        path
    }

    pub fn script(&self, name: &str, body: &str) -> PathBuf {
        // Written by a child: a file that this process has open for writing cannot be run.
        let path = self.write(name, "");
        run(command("tee").arg(&path), &format!("#!/bin/sh\n{body}\n")).success();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
        path
    }

    pub fn link(&self, name: &str, target: &str) -> PathBuf {
        symlink(target, self.path(name)).unwrap();
        self.path(name)
    }

    pub fn command(&self, program: impl AsRef<OsStr>, args: &str) -> Command {
        let mut command = command(program);
        command.args(args.split_whitespace()).current_dir(self.0.path());
        command.env("SIMMER_STATS", self.path("stats")).env("XDG_RUNTIME_DIR", self.0.path());
        command.env("CCACHE_DIR", self.path("ccache"));
        command
    }

    pub fn run(&self, program: impl AsRef<OsStr>, args: &str) -> Run {
        run(&mut self.command(program, args), "")
    }

    /// The rewrites made since the last call.
    pub fn take_rewrites(&self) -> u64 {
        let stats = fs::read_to_string(self.path("stats")).unwrap_or_default();
        self.write("stats", "");
        let lines = stats.lines().map(|line| serde_json::from_str(line).unwrap());
        lines.map(|line: serde_json::Value| line["rewrites"].as_u64().unwrap()).sum()
    }

    /// Checks that the command succeeds and that it rewrites, or does not.
    #[track_caller]
    pub fn expect(&self, command: &mut Command, rewrites: bool) -> String {
        let result = run(command, "");
        let stderr = result.stderr.clone();
        result.success();
        assert_eq!(self.take_rewrites() > 0, rewrites, "{command:?}\n{stderr}");
        stderr
    }
}

#[track_caller]
pub fn assert_refused(result: &Run, words: &[&str]) {
    assert_eq!(result.status, Some(2), "{}", result.stderr);
    assert!(words.iter().all(|word| result.stderr.contains(word)), "{}", result.stderr);
}

#[test]
fn each_wrapper_builds_a_rewritten_program() {
    let project = Project::new();
    project.write("even.cc", &format!("#include <new>\nint *p = new int;\n{EVEN}"));
    for (program, args) in [
        (CC, "-O2 even.c"),
        (CXX, "-O2 even.cc"),
        (SIMMER, "cc -O2 -- even.c"),
        (SIMMER, "c++ -Os even.cc"),
    ] {
        assert_eq!(project.expect(&mut project.command(program, args), true), "");
        project.run(project.path("a.out"), "").success();
    }
}

#[test]
fn calls_that_optimize_nothing_behave_as_clang() {
    let project = Project::new();
    project.write("empty.s", "");
    project.write("empty.h", "");
    project.write("bad.c", "int x = ;");
    for args in [
        "",
        "--version",
        "-v -flto -fuse-ld=lld",
        "-dumpmachine",
        "-Werror -E even.c",
        "-Werror -c empty.s",
        "-Werror -O2 -flto empty.h",
        "-O2 -c bad.c",
        "-cc1 -version",
    ] {
        let (ours, theirs) =
            (project.run(CC, args), project.run(format!("clang-{LLVM_MAJOR}"), args));
        assert_eq!(
            (ours.status, ours.stdout, ours.stderr),
            (theirs.status, theirs.stdout, theirs.stderr),
            "{args}"
        );
    }
}

#[test]
fn a_missing_or_foreign_clang_says_what_to_install() {
    let project = Project::new();
    let in_folder = || run(project.command(CC, "even.c").env("SIMMER_LLVM", project.path("")), "");
    let clang = format!("clang-{LLVM_MAJOR}");
    let install = format!("apt-get install {clang}");
    assert_refused(&in_folder(), &[&format!("found neither {clang} nor clang"), &install]);
    project.link(&clang, CC);
    project.script("clang", "echo clang version 14.0.6");
    assert_refused(&in_folder(), &["is version 14", &install]);
    assert_refused(&project.run(CC, "gcc even.c"), &["gcc is not clang", &format!("CC={clang}")]);
}

#[test]
fn lto_rewrites_across_files_in_lld() {
    let project = Project::new();
    project.write("next.c", "unsigned next(unsigned n) { return n + 1; }");
    project.write(
        "main.c",
        "unsigned next(unsigned); int main(int n, char **v) { return n * next(n) & 1; }",
    );
    for flags in ["-flto -fuse-ld=lld", "-flto=thin -fuse-ld=lld"] {
        project.write("link flags", &format!("{flags} -Werror -O2 main.o next.o"));
        let compile = format!("{} -O2 -c main.c next.c", flags.split(' ').next().unwrap());
        project.expect(&mut project.command(CC, &compile), false);
        assert_eq!(project.expect(project.command(CC, "").arg("@link flags"), true), "");
        project.run(project.path("a.out"), "").success();
    }
}

#[test]
fn make_ends_with_a_summary_or_says_once_why_nothing_happened() {
    let project = Project::new();
    project.write("odd.c", EVEN);
    project.write("sub/third.c", EVEN);
    project.write("Makefile", "all: even.o odd.o\n\t$(MAKE) -C sub third.o\n");
    let make = |flags| project.command(SIMMER, &format!("build make -j2 -B CFLAGS={flags}"));
    let stderr = project.expect(&mut make("-g"), false);
    assert_eq!(stderr.matches("without optimization").count(), 1, "{stderr}");
    assert_eq!(project.expect(make("-g").env("SIMMER_QUIET", "1"), false), "");

    let stderr = run(&mut make("-O2"), "").stderr;
    assert!(stderr.contains(" 3 rewrites, ") && stderr.lines().count() == 1, "{stderr}");
    assert_eq!(format!("simmer: {}", project.run(SIMMER, "summary stats").success()), stderr);
    assert_refused(&project.run(SIMMER, "summary even.c"), &["even.c:1:"]);
    assert_eq!(project.run(SIMMER, "build false").status, Some(1));
}

#[test]
fn cmake_takes_the_wrapper_as_compiler_and_as_launcher() {
    let project = Project::new();
    let lists = "cmake_minimum_required(VERSION 3.13)\nproject(p C)\nadd_executable(p even.c)";
    project.write("CMakeLists.txt", lists);
    for (folder, compiler, launcher) in [("a", CC, ""), ("b", "clang", CC)] {
        let mut cmake =
            project.command("cmake", &format!("-B {folder} -DCMAKE_BUILD_TYPE=Release"));
        cmake.env("CC", compiler).arg(format!("-DCMAKE_C_COMPILER_LAUNCHER={launcher}"));
        assert!(
            run(&mut cmake, "")
                .success()
                .contains(&format!("identification is Clang {LLVM_MAJOR}"))
        );
        project.take_rewrites();
        project.expect(&mut project.command("cmake", &format!("--build {folder}")), true);
    }
}

#[test]
fn autoconf_probes_see_plain_clang() {
    let project = Project::new();
    // AC_LANG_WERROR makes any message on standard error fail a probe.
    let probes = "AC_INIT([p],[1])\nAC_PROG_CC\nAC_LANG_WERROR\nAC_CHECK_DECL([NULL],[],[exit 1])";
    project.write("configure.ac", probes);
    project.run("autoconf", "").success();
    run(project.command("sh", "configure CFLAGS=-Werror").env("CC", CC), "").success();
    assert!(!fs::read_to_string(project.path("config.log")).unwrap().contains("simmer: "));
}

#[test]
fn ccache_hits_only_for_the_same_settings() {
    let project = Project::new();
    for words in [["ccache", CC, "-O2"], [CC, "ccache", "clang"]] {
        let compile = |rewrites: &str| {
            let mut command = project.command(words[0], "");
            command.args(&words[1..]).args(["-O1", "-c", "even.c"]);
            if words[0] == "ccache" {
                command.env("CCACHE_COMPILERCHECK", "%compiler% --simmer-fingerprint");
            }
            command.env("SIMMER_REWRITES", rewrites);
            command
        };
        project.expect(&mut compile("0-0"), false);
        project.expect(&mut compile("1-99"), true);
        project.expect(&mut compile("1-99"), false);
    }
}

#[test]
fn collecting_leaves_the_object_as_clang_makes_it() {
    let project = Project::new();
    let mut collect = project.command(CC, "-O2 -c even.c -o ours.o");
    collect.env("SIMMER_MODE", "collect").env("SIMMER_CACHE", project.path("cache"));
    assert_eq!(project.expect(&mut collect, false), "");
    project.run("clang", "-O2 -c even.c -o theirs.o").success();
    project.run("cmp", "ours.o theirs.o").success();
}

#[test]
fn sclang_honours_soupers_variables_and_names_the_rest() {
    let project = Project::new();
    let sclang = project.link("sclang", CC);
    let with = |name: &str, value: &str| {
        let mut command = project.command(&sclang, "-O2 -c even.c");
        command.env(name, value);
        command
    };
    for (name, value, rewrites) in [
        ("SOUPER_NO_SOUPER", "1", false),
        ("SOUPER_SKIP_FILES", "a.c,even.c", false),
        ("SOUPER_SKIP_FILES", "ven.c", true),
        ("SOUPER_FIRST_OPT", "99", false),
        ("SOUPER_STATIC_PROFILE", "1", true),
        ("SOUPER_NO_SOUPER", "0", true),
        ("SOUPER_NO_SOUPER", "", true),
        ("SOUPER_NO_INFER", "0", true),
        ("SOUPER_FIRST_OPT", "", true),
        ("SOUPER_SOLVER", "0", true),
        ("SOUPER_ENUMERATIVE_SYNTHESIS_MAX_INSTS", "1", true),
    ] {
        assert_eq!(project.expect(&mut with(name, value), rewrites), "");
    }
    for (no_infer, rewrites) in [("1", false), ("", true), ("1", true)] {
        let mut compile = with("SOUPER_NO_INFER", no_infer);
        project.expect(compile.env("SIMMER_CACHE", project.path("cache")), rewrites);
    }
    let too_many = project.expect(&mut with("SOUPER_ENUMERATIVE_SYNTHESIS_MAX_INSTS", "99"), false);
    assert!(too_many.contains("SIMMER_MAX_INSTS"), "{too_many}");
    let odd = |n| format!("int f{n}(unsigned n) {{ return n * (n + {n}) & 1; }}\n");
    project.write("even.c", &[1, 3, 5].map(odd).concat());
    for (last, rewrites) in [("0", 3), ("1", 2)] {
        run(&mut with("SOUPER_LAST_OPT", last), "").success();
        assert_eq!(project.take_rewrites(), rewrites);
    }
    assert!(
        project.expect(&mut with("SOUPER_SOLVER", "z3"), true).contains("ignoring SOUPER_SOLVER")
    );
    assert_refused(&run(&mut with("SOUPER_LAST_OPT", "x"), ""), &["SOUPER_LAST_OPT", "`x`"]);
    project.expect(project.command(CC, "-O2 -c even.c").env("SOUPER_NO_SOUPER", "1"), true);

    project.write("new.cc", &format!("int *p = new int;\n{EVEN}"));
    project.expect(&mut project.command(project.link("sclang++", SIMMER), "-O2 new.cc"), true);
}

#[test]
fn doctor_tries_the_tools_and_fails_without_them() {
    require_rustc();
    let project = Project::new();
    let report = project.run(SIMMER, "doctor").success();
    assert!(report.lines().all(|line| line.starts_with(['o', ' '])), "{report}");
    for (name, value, advice) in
        [("SIMMER_LLVM", ".", "apt-get install clang"), ("SIMMER_MODE", "fast", "SIMMER_MODE")]
    {
        let broken = run(project.command(SIMMER, "doctor").env(name, value), "");
        assert_eq!(broken.status, Some(2));
        assert!(broken.stdout.contains(advice), "{}", broken.stdout);
    }
}

#[test]
fn plugin_path_and_completions_print() {
    let project = Project::new();
    let plugin = project.run(project.link("linked", SIMMER), "plugin-path").success();
    assert_eq!(plugin.trim_end(), env!("CARGO_BIN_EXE_simmer-plugin"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(project.run(SIMMER, &format!("completions {shell}")).success().contains("doctor"));
    }
}

#[test]
fn bisecting_finds_the_rewrite_that_a_test_dislikes() {
    let project = Project::new();
    let functions =
        (1..=5).map(|n| format!("int f{n}(unsigned n) {{ return n * (n + 1) & 1; }}\n"));
    project.write("five.c", &functions.collect::<String>());
    let test = format!("'{CC}' -O2 -Rpass=simmer -c five.c 2>log; cat log; ! grep -q five.c:4 log");
    let mut bisect = project.command(in_project("scripts/bisect.sh"), "sh -c");
    let report = run(bisect.arg(test), "").success();
    assert!(
        report.starts_with("five.c:4") && report.contains("Rewrite 4 is the culprit"),
        "{report}"
    );
    assert_refused(&project.run(in_project("scripts/bisect.sh"), "false"), &["no rewrite at all"]);
}

#[test]
fn cvc5_confirms_a_builds_proofs_and_refutes_a_false_one() {
    let project = Project::new();
    let mut compile = project.command(CC, "-O2 -c even.c");
    project.expect(compile.env("SIMMER_PROOFS", project.path("proofs")), true);
    let check = || project.run(in_project("scripts/check-proofs.sh"), "proofs");
    assert!(check().success().contains(" 0 refuted"));
    project.write("proofs/false.smt2", "(set-logic QF_BV)(assert true)(check-sat)");
    assert_eq!(check().status, Some(1));
}
