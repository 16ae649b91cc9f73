//! Compiles the C++ bridge against the headers of one release of LLVM, and links `simmer-plugin` as a
//! shared object.
//!
//! The plugin links no libLLVM, as the compiler that loads it brings its own. Only `simmer-read` links
//! a part of LLVM.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::{Command, exit};
use std::{env, fs};

const RELEASES: RangeInclusive<u32> = 19..=22;
/// What the mangled name of anything of LLVM's holds.
const NAMESPACE: &str = "4llvm";

struct Llvm {
    major: u32,
    config: PathBuf,
}

fn main() {
    println!("cargo:rerun-if-changed=llvm-pass");
    println!("cargo:rerun-if-env-changed=SIMMER_LLVM");
    println!("cargo:rerun-if-env-changed=LLVM_SYS_221_PREFIX");
    let Llvm { major, config } = choose_llvm().unwrap_or_else(|problem| fail(&problem));
    let [headers, tools] = ["--includedir", "--bindir"]
        .map(|question| output_of(&config, [question]).expect("llvm-config has answered before"));
    if !Path::new(&headers).join("llvm/IR/Module.h").exists() {
        fail(&format!(
            "the headers of LLVM {major} are not in {headers}; install llvm-{major}-dev"
        ));
    }
    println!("cargo:rustc-env=SIMMER_LLVM_MAJOR={major}");
    println!("cargo:rustc-env=SIMMER_LLVM_TOOLS={tools}");
    // A test holds the pass's list of what it understands against these headers.
    println!("cargo:rustc-env=SIMMER_LLVM_HEADERS={headers}");
    let sources = fs::read_dir("llvm-pass").expect("the bridge").flatten().map(|file| file.path());
    let sources =
        BTreeSet::from_iter(sources.filter(|path| path.extension() == Some("cpp".as_ref())));
    std::thread::scope(|scope| {
        scope.spawn(|| link_reader(&config, &headers));
        against_llvm(&headers).files(sources).compile("simmer_bridge");
    });
    weaken_llvm_symbols();

    let lazy_openssl = "src/cache/redis/lazy_openssl.c";
    println!("cargo:rerun-if-changed={lazy_openssl}");
    cc::Build::new().file(lazy_openssl).link_lib_modifier("+whole-archive").compile("lazy_openssl");

    // A binary, unlike a cdylib, is installed by `cargo install`.
    let exports = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"))
        .join("llvm-pass/exports.map");
    println!("cargo:rustc-link-arg-bin=simmer-plugin=-shared");
    println!("cargo:rustc-link-arg-bin=simmer-plugin=-Wl,--undefined=llvmGetPassPluginInfo");
    println!("cargo:rustc-link-arg-bin=simmer-plugin=-Wl,--version-script={}", exports.display());
    link_preload(&exports.with_file_name("preload.map"));
}

/// Makes `simmer-preload` a shared object of one C file.
fn link_preload(exports: &Path) {
    let objects = cc::Build::new().file("llvm-pass/preload.c").compile_intermediates();
    let script = format!("-Wl,--version-script={}", exports.display());
    for argument in ["-shared", &objects[0].to_string_lossy(), &script] {
        println!("cargo:rustc-link-arg-bin=simmer-preload={argument}");
    }
}

fn against_llvm(headers: &str) -> cc::Build {
    let mut build = build_with_ccache();
    build
        .cpp(true)
        .std("c++17")
        // The bridge only forwards calls, so more optimization would buy nothing but build time.
        .opt_level(1)
        .debug(false)
        .force_frame_pointer(false)
        .flag("-isystem")
        .flag(headers)
        .flags(["-fno-rtti", "-fno-exceptions"])
        .define("NDEBUG", None)
        .define("LLVM_DISABLE_ABI_BREAKING_CHECKS_ENFORCING", "1");
    build
}

/// Gives `simmer-read` its code and LLVM's parser. Loading libLLVM takes longer than most proofs, so
/// the parser comes from the static libraries where there are any.
fn link_reader(config: &Path, headers: &str) {
    let objects = against_llvm(headers).file("llvm-pass/reader/main.cpp").compile_intermediates();
    let libraries = |kind| output_of(config, [kind, "--libfiles", "irreader", "analysis"]);
    let shared = || {
        Some(format!(
            "{} -Wl,-rpath,{}",
            libraries("--link-shared")?,
            output_of(config, ["--libdir"])?
        ))
    };
    let llvm = libraries("--link-static")
        .or_else(shared)
        .unwrap_or_else(|| fail("LLVM's libraries were not found"));
    let objects = objects.iter().map(|object| object.display().to_string());
    let system = ["-lstdc++", "-lm", "-lgcc_s", "-lgcc", "-lc"];
    for argument in objects.chain(llvm.split_whitespace().chain(system).map(String::from)) {
        println!("cargo:rustc-link-arg-bin=simmer-read={argument}");
    }
}

fn fail(problem: &str) -> ! {
    eprintln!("error: {problem}");
    exit(1)
}

/// The release in the folder that the user names, or else the newest on `PATH`.
fn choose_llvm() -> Result<Llvm, String> {
    let setting = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let folder = setting("SIMMER_LLVM").or(setting("LLVM_SYS_221_PREFIX").map(|it| it.join("bin")));
    let names = RELEASES.map(|major| format!("llvm-config-{major}")).chain(["llvm-config".into()]);
    let found = names.filter_map(|name| {
        let config = folder.clone().unwrap_or_default().join(name);
        let major = output_of(&config, ["--version"])?.split('.').next()?.parse().ok()?;
        RELEASES.contains(&major).then_some(Llvm { major, config })
    });
    let (first, last) = RELEASES.into_inner();
    match (found.max_by_key(|llvm| llvm.major), folder) {
        (Some(llvm), Some(_)) => Ok(llvm),
        (Some(llvm), None) => {
            let major = llvm.major;
            println!(
                "cargo:warning=building for LLVM {major}, the newest found; SIMMER_LLVM chooses another"
            );
            Ok(llvm)
        }
        (None, Some(folder)) => Err(format!(
            "{} has no llvm-config of LLVM {first} to {last}; SIMMER_LLVM must name the bin folder of one",
            folder.display()
        )),
        (None, None) => Err(format!(
            "found no llvm-config of LLVM {first} to {last}. Install llvm-{last}-dev, or set \
             SIMMER_LLVM to the bin folder of one"
        )),
    }
}

/// Lets any host load the plugin, and lists the symbols, so that the plugin can say which one a host
/// lacks. The loader would only name it, with no remedy.
fn weaken_llvm_symbols() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    let bridge = out.join("libsimmer_bridge.a");
    let run = |program: &str, flags: &[&str]| {
        let arguments = flags.iter().map(OsStr::new).chain([bridge.as_os_str()]);
        output_of(program.as_ref(), arguments)
            .unwrap_or_else(|| fail(&format!("{program} failed; it comes with binutils")))
    };
    let listed = |flag| {
        let lines = run("nm", &["--portability", flag]);
        let names = lines.lines().filter_map(|line| line.split(' ').next());
        BTreeSet::from_iter(names.filter(|name| name.contains(NAMESPACE)).map(String::from))
    };
    let needed = Vec::from_iter(&listed("--undefined-only") - &listed("--defined-only"));
    let names = out.join("llvm_symbols.txt");
    fs::write(&names, needed.join("\n")).expect("OUT_DIR can be written");
    run("objcopy", &[&format!("--weaken-symbols={}", names.display())]);

    let mut table = String::from("const char *simmer_missing_symbol(void) {\n");
    for name in needed {
        table += &format!(
            "  {{ extern char {name} __attribute__((weak)); if (!&{name}) return \"{name}\"; }}\n"
        );
    }
    fs::write(out.join("llvm_symbols.c"), table + "  return 0;\n}\n")
        .expect("OUT_DIR can be written");
    cc::Build::new().file(out.join("llvm_symbols.c")).compile("llvm_symbols");
}

/// LLVM's headers take most of a minute to compile, once for each profile, unless ccache has them.
fn build_with_ccache() -> cc::Build {
    let mut build = cc::Build::new();
    let links = ["/usr/lib/ccache/c++", "/usr/lib64/ccache/c++"].map(PathBuf::from);
    if let Some(link) = links.iter().find(|link| link.exists() && env::var_os("CXX").is_none()) {
        build.compiler(link);
    }
    build
}

fn output_of(program: &Path, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    output.status.success().then(|| text.trim().to_owned())
}
