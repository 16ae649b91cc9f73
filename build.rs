//! Compiles the C++ bridge against LLVM's headers, and links `simmer-plugin` as a shared object.
//!
//! Nothing links libLLVM: the compiler that loads the plugin brings its own.

use std::env;
use std::path::PathBuf;
use std::process::{Command, exit};

const LLVM_MAJOR: &str = "22";
const SOURCES: [&str; 10] = [
    "plugin.cpp",
    "analyses.cpp",
    "back_end.cpp",
    "debug.cpp",
    "edits.cpp",
    "fingerprint.cpp",
    "marks.cpp",
    "tables.cpp",
    "trial.cpp",
    "values.cpp",
];

fn main() {
    println!("cargo:rerun-if-changed=llvm-pass");
    println!("cargo:rerun-if-env-changed=LLVM_SYS_221_PREFIX");
    let Some(headers) = llvm_headers() else {
        eprintln!(
            "error: the headers of LLVM {LLVM_MAJOR} were not found. Install llvm-{LLVM_MAJOR}-dev, \
             or set LLVM_SYS_221_PREFIX to the folder that holds bin/llvm-config."
        );
        exit(1);
    };
    // A test holds the pass's list of what it understands against these headers.
    println!("cargo:rustc-env=SIMMER_LLVM_HEADERS={headers}");
    build_with_ccache()
        .cpp(true)
        .std("c++17")
        // The bridge only forwards calls, so more optimization would buy nothing but build time.
        .opt_level(1)
        .debug(false)
        .force_frame_pointer(false)
        .flag("-isystem")
        .flag(&headers)
        .flags(["-fno-rtti", "-fno-exceptions"])
        .define("NDEBUG", None)
        .define("LLVM_DISABLE_ABI_BREAKING_CHECKS_ENFORCING", "1")
        .files(SOURCES.map(|name| format!("llvm-pass/{name}")))
        .compile("simmer_bridge");

    let lazy_openssl = "src/cache/redis/lazy_openssl.c";
    println!("cargo:rerun-if-changed={lazy_openssl}");
    cc::Build::new().file(lazy_openssl).link_lib_modifier("+whole-archive").compile("lazy_openssl");

    // A binary, unlike a cdylib, is installed by `cargo install`.
    let exports = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"))
        .join("llvm-pass/exports.map");
    println!("cargo:rustc-link-arg-bin=simmer-plugin=-shared");
    println!("cargo:rustc-link-arg-bin=simmer-plugin=-Wl,--undefined=llvmGetPassPluginInfo");
    println!("cargo:rustc-link-arg-bin=simmer-plugin=-Wl,--version-script={}", exports.display());
}

/// The include folder of the first `llvm-config` that has the right version.
fn llvm_headers() -> Option<String> {
    let chosen = env::var("LLVM_SYS_221_PREFIX").map(|prefix| format!("{prefix}/bin/llvm-config"));
    let usual = [format!("llvm-config-{LLVM_MAJOR}"), "llvm-config".into()];
    chosen.into_iter().chain(usual).find_map(|config| {
        let version = output_of(&config, "--version")?;
        (version.split('.').next() == Some(LLVM_MAJOR))
            .then(|| output_of(&config, "--includedir"))?
    })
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

fn output_of(program: &str, argument: &str) -> Option<String> {
    let output = Command::new(program).arg(argument).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    output.status.success().then(|| text.trim().to_owned())
}
