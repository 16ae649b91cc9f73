//! With Simmer a build does what it does without, plus the rewrites.

use std::fs;

use crate::builds::{CC, EVEN, Project, SIMMER};
use crate::support::{LLVM_MAJOR, ignore_without, require, require_rustc, run};

fn clang() -> String {
    let clang = format!("clang-{LLVM_MAJOR}");
    require(&clang);
    clang
}

/// A project in which clang's default linker can do LTO.
fn with_gnu_lto() -> Project {
    let project = Project::plainly_named();
    if project.run("clang", "-O2 -flto -fuse-ld=bfd even.c").status != Some(0) {
        ignore_without("LLVM's plugin for GNU ld");
    }
    project
}

#[test]
fn lto_in_another_linker_has_its_rewrites_made_before_the_link() {
    let project = with_gnu_lto();
    let stderr = project.expect(&mut project.command(CC, "-O2 -flto -fuse-ld=bfd even.c"), true);
    assert!(stderr.contains("-fuse-ld=lld rewrites across files"), "{stderr}");
    let code = project.run("objdump", "--disassemble=main a.out").success();
    assert!(code.contains("<main>") && !code.contains("mul"), "{code}");
    project.expect(&mut project.command(CC, "-O2 -flto=thin -c even.c"), true);
    project.expect(project.command(CC, "-O2 -flto -c even.c").env("SIMMER_LTO", "link"), false);
}

#[test]
fn cmake_with_lto_takes_the_wrapper_as_compiler_and_as_launcher() {
    let project = with_gnu_lto();
    project.write("lib.c", &EVEN.replace("main", "parity"));
    project.write(
        "app.c",
        "int parity(int, char **); int main(int n, char **v) { return parity(n, v); }",
    );
    project.write(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.13)\nproject(p C)\nadd_library(parity STATIC lib.c)
        add_executable(app app.c)\ntarget_link_libraries(app parity)",
    );
    for (folder, compiler, launcher) in [("a", CC, ""), ("b", &*clang(), CC)] {
        let options = "-DCMAKE_BUILD_TYPE=Release -DCMAKE_INTERPROCEDURAL_OPTIMIZATION=ON";
        let mut cmake = project.command("cmake", &format!("-B {folder} {options}"));
        cmake.env("CC", compiler).arg(format!("-DCMAKE_C_COMPILER_LAUNCHER={launcher}"));
        project.expect(&mut cmake, false);
        project.expect(&mut project.command("cmake", &format!("--build {folder}")), true);
        project.run(project.path(&format!("{folder}/app")), "").success();
    }
}

#[test]
fn the_linker_is_the_one_that_clang_would_run() {
    let project = with_gnu_lto();
    project.write("names.map", "{ global: main; absent; };");
    project.expect(
        &mut project.command(CC, "-O2 -flto -shared -Wl,--version-script=names.map even.c"),
        true,
    );
    project.script("tools/ld", "exit 0");
    let linker = |program: &str, args: &str| {
        let plan = project.run(program, &format!("-### -O2 -flto even.c {args}")).stderr;
        let job = plan.lines().last().unwrap();
        (job.split('"').nth(1).unwrap().to_owned(), job.contains("load-pass-plugin"))
    };
    for args in
        ["-Btools", "--target=x86_64-w64-windows-gnu", "--target=x86_64-w64-mingw32 -fuse-ld=lld"]
    {
        assert_eq!(linker(CC, args), linker("clang", args), "{args}");
    }
    project.script("tools/ld", "exec ld.lld \"$@\"");
    assert!(linker(CC, "-Btools").1);
}

#[test]
fn the_compiler_of_a_build_keeps_its_flags() {
    let project = Project::new();
    let machine = || fs::read(project.path("even.o")).unwrap()[18];
    const RISC_V: u8 = 243;
    let cross = format!("{} --target=riscv32-none-elf", clang());
    let make = || project.command(SIMMER, "build make -B even.o CFLAGS=-O2");
    project.expect(make().env("CC", &cross), true);
    assert_eq!(machine(), RISC_V);
    project.expect(make().arg(format!("CC={cross}")), true);
    assert_eq!(machine(), RISC_V);

    project.script("avr-gcc", "[ $1 = -dumpmachine ] && echo avr || echo theirs >even.o");
    let stderr = project.expect(make().env("CC", "./avr-gcc -mmcu=avr5"), false);
    assert!(
        stderr.contains("cannot run in ./avr-gcc") && stderr.contains("--target=avr"),
        "{stderr}"
    );
    assert_eq!(fs::read(project.path("even.o")).unwrap(), b"theirs\n");

    project.write("even.c", &format!("#ifdef KEPT\n{EVEN}#endif"));
    assert!(project.expect(make().env("CC", "gcc -DKEPT"), true).contains("the place of gcc"));
}

#[test]
fn a_build_with_no_spec_is_told_the_true_cause() {
    let project = Project::new();
    project.write("same.c", "int same(int x) { return x; }");
    for (script, mode, cause) in [
        ("$CC -O2 -c same.c", "", "the pass ran and found nothing"),
        ("$CC -O2 -c even.c", "off", "switched off"),
        ("$CC -E even.c", "", "the pass had nothing to do"),
    ] {
        let mut build = project.command(SIMMER, "build sh -c");
        let stderr = project.expect(build.arg(script).env("SIMMER_MODE", mode), false);
        assert!(stderr.contains(cause) && stderr.lines().count() == 1, "{stderr}");
    }
}

#[test]
fn a_broken_cache_is_reported_once_and_to_no_probe() {
    let project = Project::new();
    let stderr = |program: &str, args: &str, quiet: &str| {
        let mut command = project.command(program, args);
        command.env("HOME", "/dev/null").env_remove("XDG_CACHE_HOME").env_remove("SIMMER_CACHE");
        command.env("SIMMER_QUIET", quiet).env("CC", CC);
        project.expect(&mut command, true)
    };
    assert!(stderr(CC, "-O2 -c even.c", "").contains("warning"));
    assert_eq!(stderr(CC, "-O2 -c even.c", "1"), "");
    project.write("conftest.c", EVEN);
    assert_eq!(stderr(CC, "-O2 -c conftest.c", ""), "");
    let probe = "[ -z \"$($CC -O2 -c even.c 2>&1; $CC -O1 -c even.c 2>&1)\" ]";
    project.script("configure", probe);
    assert_eq!(stderr("sh", "configure", ""), "");
    project.script("probe", probe);
    assert_eq!(stderr(SIMMER, "build ./probe", "").matches("warning").count(), 1);
    assert_eq!(stderr("make", "-B even.o conftest.o CFLAGS=-O2", "").matches("warning").count(), 1);
}

#[test]
fn ccache_before_the_wrapper_notices_settings_by_itself() {
    let project = Project::new();
    // ccache does not trust a file that has just been written.
    project.run("touch", "-d yesterday even.c").success();
    let compile = |name: &str, value: &str| {
        let mut command = project.command("ccache", "");
        command.args([CC, "-O2", "-c", "even.c"]).env(name, value);
        command
            .env("CCACHE_SLOPPINESS", "include_file_ctime")
            .env("SIMMER_CACHE", project.path("c"));
        command
    };
    for check in ["mtime", "%compiler% --simmer-fingerprint"] {
        for _ in 0..2 {
            let mut collect = compile("SIMMER_MODE", "collect");
            _ = fs::remove_dir_all(project.path("c"));
            project.expect(collect.env("CCACHE_COMPILERCHECK", check), false);
            assert!(project.path("c").exists());
        }
    }
    project.expect(&mut compile("SIMMER_MODE", "off"), false);
    project.expect(&mut compile("SIMMER_MODE", "optimize"), true);
    project.expect(&mut compile("SIMMER_MODE", "optimize"), false);
}

#[test]
fn sccache_hits_only_for_the_same_settings() {
    require("sccache");
    require_rustc();
    let project = Project::plainly_named();
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let with_server = |program: &str, args: &str| {
        let mut command = project.command(program, args);
        command.env("SCCACHE_DIR", project.path("sccache")).env("SCCACHE_IDLE_TIMEOUT", "30");
        command.env("SCCACHE_SERVER_PORT", port.to_string());
        command
    };
    run(&mut with_server("sccache", "--start-server"), "").success();
    project.write(
        "even.rs",
        "#[no_mangle] pub fn f(n: u32) -> u32 { n.wrapping_mul(n.wrapping_add(1)) & 1 }",
    );
    let rustc = format!("{}/bin/rustc", project.run("rustc", "--print sysroot").success().trim());
    let rust = "even.rs --crate-name even --crate-type lib --emit=link -O --out-dir .";
    for (program, args) in [
        ("sccache", format!("{CC} -O2 -c even.c")),
        (CC, format!("sccache {} -O2 -c even.c", clang())),
        (env!("CARGO_BIN_EXE_simmer-rustc"), format!("{rustc} {rust}")),
    ] {
        for (range, rewrites) in [("0-0", false), ("1-99", true), ("1-99", false)] {
            let mut compile = with_server(program, &args);
            compile.env("SIMMER_RUSTC_WRAPPER", "sccache");
            project.expect(compile.env("SIMMER_REWRITES", range), rewrites);
        }
    }
    run(&mut with_server("sccache", "--stop-server"), "").success();
}

#[test]
fn thin_ltos_cache_hits_only_for_the_same_settings() {
    let project = Project::new();
    project.run("clang", "-O2 -flto=thin -c even.c").success();
    for (range, rewrites) in [("0-0", false), ("1-99", true), ("1-99", false)] {
        let mut link =
            project.command(CC, "-flto=thin -fuse-ld=lld -Wl,--thinlto-cache-dir=c even.o");
        project.expect(link.env("SIMMER_REWRITES", range), rewrites);
    }
}

#[test]
fn settings_mean_under_simmer_build_what_they_mean_elsewhere() {
    let project = Project::new();
    let scratch = Project::new();
    for cache in ["OFF", "~/c"] {
        let mut build = project.command(SIMMER, "build sh -c");
        build.arg("$CC -O2 -c even.c -o /dev/null").env("HOME", scratch.path(""));
        project.expect(build.env("SIMMER_CACHE", cache), true);
    }
    assert!(scratch.path("c").is_dir());
    let mut unoptimized = project.command(CC, "-c even.c -o /dev/null");
    unoptimized.env("XDG_RUNTIME_DIR", "").env("TMPDIR", scratch.path(""));
    assert!(project.expect(&mut unoptimized, false).contains("without optimization"));
    let names = fs::read_dir(project.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(
        names.filter(|name| name != "even.c" && name != "stats").collect::<Vec<_>>(),
        [""; 0]
    );
}
