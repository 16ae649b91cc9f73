//! `simmer measure`, held against `size` and callgrind.

use serde_json::Value;

use crate::builds::{CC, Project, SIMMER, assert_refused};
use crate::cargo::{outside, package};
use crate::support::{require, run};

const PROGRAM: &str = "#include <assert.h>
#include <stdio.h>
__attribute__((noinline)) unsigned parity(unsigned n) { assert((n * (n + 3) & 1) == 0); return n; }
int main(int n, char **v) {
  unsigned sum = 0;
  assert(n < 9);
  for (unsigned i = 0; i < 20000; i++) sum += parity(i * n);
  printf(\"%u\\n\", sum);
}";

fn figure(text: &str, lead: &str) -> u64 {
    let (_, rest) = text.split_once(lead).unwrap();
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

/// Checks one side of a report against `size`.
#[track_caller]
fn assert_sizes(project: &Project, report: &Value, side: &str, file: &str) {
    let code = figure(&project.run("size", &format!("-A {file}")).success(), "\n.text");
    let text = figure(&project.run("size", file).success(), "filename");
    assert_eq!([&report["code"][side], &report["text"][side]], [code, text], "{report}");
}

/// Every file's name, size and time.
fn listing(project: &Project) -> String {
    project.run("find", ". -mindepth 1 ! -name stats -printf %p,%s,%T@\\n").success()
}

#[test]
fn a_make_project_agrees_with_size_and_callgrind() {
    require("valgrind");
    let project = Project::new();
    project.write("app.c", PROGRAM);
    project.write("Makefile", "CFLAGS = -O2\napp: app.o\n");
    let by_hand = |mode: &str| {
        run(project.command("make", "-B").env("CC", CC).env("SIMMER_MODE", mode), "").success();
        let callgrind = "--tool=callgrind --callgrind-out-file=/dev/null ./app";
        figure(&project.run("valgrind", callgrind).stderr, "Collected :")
    };
    let plain = by_hand("off");
    let before = listing(&project);
    let report = &project.run(SIMMER, "measure --json --runs 4 --run ./app make").records()[0];
    assert_eq!(listing(&project), before);
    assert_sizes(&project, report, "plain", "app");
    let counts = [("plain", plain), ("simmer", by_hand(""))];
    assert_sizes(&project, report, "simmer", "app");
    for (side, count) in counts {
        // The loader reads every variable, and those differ.
        let measured = report["run"]["instructions"][side].as_u64().unwrap();
        assert!(measured.abs_diff(count) < (counts[0].1 - counts[1].1) / 10, "{counts:?} {report}");
    }
    assert_eq!([&report["checks"]["plain"], &report["checks"]["simmer"]], [2, 1]);
    assert_eq!(report["run"]["output"], "same");
    assert!(report["functions"].as_array().unwrap().iter().any(|own| own["function"] == "parity"));

    let table =
        run(project.command(SIMMER, "measure make").env("SIMMER_MODE", "off"), "").success();
    assert!(table.contains("No gain") && !table.contains('%'), "{table}");
}

#[test]
fn a_configured_cmake_tree_is_built_only_in_the_copy() {
    let project = Project::new();
    project.write("app.c", PROGRAM);
    let lists = "cmake_minimum_required(VERSION 3.13)\nproject(p C)\nadd_executable(app app.c)";
    project.write("CMakeLists.txt", lists);
    let mut configure =
        project.command("cmake", "-B out -DCMAKE_C_FLAGS=-O2 -DCMAKE_C_COMPILER=cc");
    run(&mut configure, "").success();
    project.run("cmake", "--build out").success();
    let before = listing(&project);
    let report =
        &run(project.command(SIMMER, "measure --json make").current_dir(project.path("out")), "");
    assert_eq!(listing(&project), before, "{}", report.stderr);
    let report = &report.records()[0];
    assert_eq!(report["files"][0]["file"], "app");
    project.run(CC, "-O2 app.c").success();
    assert_eq!(
        report["code"]["simmer"],
        figure(&project.run("size", "-A a.out").success(), "\n.text")
    );
}

#[test]
fn a_crate_agrees_with_size() {
    let project = package();
    let done = run(&mut outside(&project, SIMMER, "measure --json cargo build --release"), "");
    assert!(!project.path("target").exists() && !project.path("Cargo.lock").exists());
    for (side, program, args) in [("plain", "cargo", ""), ("simmer", SIMMER, "cargo")] {
        run(&mut outside(&project, program, &format!("{args} build --release")), "").success();
        assert_sizes(&project, &done.records()[0], side, "target/release/p");
    }
}

#[test]
fn another_output_is_a_refutation_unless_it_varies_anyway() {
    let project = Project::new();
    for (command, status, verdict) in [("cksum a.out", 1, "DIFFERENT"), ("echo $$", 0, "varies")] {
        let mut measure = project.command(SIMMER, "measure --runs 4 --run");
        let done = run(measure.args([command, "cc", "-O2", "even.c"]), "");
        assert_eq!(done.status, Some(status), "{}", done.stderr);
        assert!(done.stdout.contains(verdict), "{}", done.stdout);
    }
}

#[test]
fn what_cannot_be_measured_is_refused_with_the_cause() {
    let project = Project::new();
    let elsewhere = Project::plainly_named();
    let escape = format!("make OUT={}", elsewhere.path("app").display());
    project.write("Makefile", "all:\n\t$(CC) -O2 even.c -o $(OUT)");
    for (args, cause) in [
        (&*escape, "outside the copy"),
        ("cc even.c", "with optimization"),
        ("true", "compiler from CC"),
        ("cc -O2 missing.c", "missing.c"),
        ("make -C ..", "--root"),
        ("make install", "does not install"),
        ("--run false cc -O2 even.c", "fails without the pass"),
    ] {
        assert_refused(&project.run(SIMMER, &format!("measure {args}")), &[cause]);
    }
}
