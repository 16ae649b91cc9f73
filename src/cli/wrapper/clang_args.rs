//! Reads from a clang command line the little that the wrapper must know.

use std::path::Path;

use crate::ancestry;

/// Options whose value is the next argument, which is therefore no input file.
const TAKES_VALUE: &[&str] = &[
    "-target",
    "-I",
    "-D",
    "-U",
    "-L",
    "-B",
    "-F",
    "-T",
    "-u",
    "-e",
    "-z",
    "-MF",
    "-MT",
    "-MQ",
    "-MJ",
    "-include",
    "-include-pch",
    "-imacros",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-isysroot",
    "-iprefix",
    "-ivfsoverlay",
    "--sysroot",
    "--param",
    "--config",
    "-arch",
    "-mllvm",
    "-Xclang",
    "-Xlinker",
    "-Xassembler",
    "-Xpreprocessor",
    "-resource-dir",
    "--serialize-diagnostics",
];

/// Extensions of the files that clang optimizes.
const SOURCE_EXTENSIONS: &[&str] = &[
    "c", "i", "cc", "cp", "cpp", "cxx", "c++", "C", "CC", "CPP", "ii", "cppm", "m", "mm", "ll",
    "bc",
];

/// Parts of the paths that autoconf, CMake, Meson and the `cc` crate give their test programs.
const PROBE_MARKS: &[&str] =
    &["conftest", "CMakeScratch", "CMakeTmp", "CompilerId", "cmTC_", "meson-private", "flag_check"];

/// The last step that clang will take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Parse,
    Compile,
    #[default]
    Link,
}

/// One call of clang.
#[derive(Debug, Default)]
pub struct Invocation {
    /// The inputs that hold code to optimize.
    pub sources: Vec<String>,
    pub output: Option<String>,
    pub lto: bool,
    pub only_preprocesses: bool,
    /// Whether ThinLTO is to reuse the objects of earlier links.
    pub has_link_cache: bool,
    has_inputs: bool,
    last_stage: Stage,
    optimizes: bool,
    probe: bool,
    names_linker: bool,
}

impl Invocation {
    /// Reads arguments whose response files are already expanded.
    pub fn read(args: &[String]) -> Self {
        let mut call = Invocation {
            probe: args.iter().any(|a| PROBE_MARKS.iter().any(|mark| a.contains(mark))),
            has_link_cache: args.iter().any(|a| a.contains("thinlto-cache-dir")),
            ..Invocation::default()
        };
        let mut language = "none";
        let mut args = args.iter().map(String::as_str);
        while let Some(arg) = args.next() {
            match arg {
                "--" => args.by_ref().for_each(|input| call.add_input(input, language)),
                "-x" => language = args.next().unwrap_or(language),
                "-o" => call.output = args.next().map(String::from),
                _ if TAKES_VALUE.contains(&arg) => _ = args.next(),
                _ if arg == "-" || !arg.starts_with('-') => call.add_input(arg, language),
                _ if arg.starts_with("-x") => language = &arg[2..],
                _ => call.add_option(arg),
            }
        }
        call
    }

    fn add_input(&mut self, path: &str, language: &str) {
        let extension = Path::new(path).extension().unwrap_or_default();
        let (is_source, is_header) = match language {
            "none" => (
                SOURCE_EXTENSIONS.iter().any(|known| extension == *known),
                ["h", "hh", "hpp", "hxx"].iter().any(|known| extension == *known),
            ),
            _ => (!language.starts_with("assembler"), language.ends_with("header")),
        };
        // A header is only precompiled, and a linker argument beside it would start a link.
        self.has_inputs |= !is_header;
        if is_source && !is_header {
            self.sources.push(path.to_owned());
        }
    }

    fn add_option(&mut self, option: &str) {
        let (name, value) = option.split_once('=').unwrap_or((option, ""));
        match name {
            "-E" | "-M" | "-MM" | "-fsyntax-only" | "--analyze" | "--precompile" => {
                self.last_stage = Stage::Parse;
                self.only_preprocesses |= name == "-E";
            }
            "-c" | "-S" => self.last_stage = self.last_stage.min(Stage::Compile),
            "-flto" => self.lto = true,
            "-fno-lto" => self.lto = false,
            "-fuse-ld" | "--ld-path" => self.names_linker = true,
            "--optimize" => self.optimizes = value != "0",
            _ if name.starts_with("-O") && !name.starts_with("-Obj") => {
                self.optimizes = name != "-O0";
            }
            _ => {}
        }
    }

    /// Whether clang generates code with its optimizer off.
    pub fn compiles_unoptimized(&self) -> bool {
        self.last_stage >= Stage::Compile && !self.sources.is_empty() && !self.optimizes
    }

    /// Whether clang links what may be bitcode. lld takes that with no `-flto`.
    pub fn may_link_bitcode(&self) -> bool {
        self.last_stage == Stage::Link && self.has_inputs && (self.lto || self.names_linker)
    }

    /// Whether a build system is testing the compiler, and may take any message for a failure.
    pub fn is_probe(&self) -> bool {
        self.probe
            || self.sources.iter().any(|path| path == "-" || path == "/dev/null")
            || ancestry::is_below_configure()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(line: &str) -> Invocation {
        Invocation::read(&line.split(' ').map(String::from).collect::<Vec<_>>())
    }

    #[test]
    fn the_last_optimization_level_counts() {
        for line in ["a.c", "-O2 -O0 -c a.cpp", "-Xlinker -O2 a.c", "-xc a.txt", "-- -O2.c"] {
            assert!(read(line).compiles_unoptimized(), "{line}");
        }
        for line in ["-O0 -Os a.c", "-O a.c", "-E -c a.c", "a.o", "-c a.S", "-o a.c b.o"] {
            assert!(!read(line).compiles_unoptimized(), "{line}");
        }
    }

    #[test]
    fn only_a_call_with_inputs_links() {
        for line in ["-flto a.o", "-flto=thin -MD a.c", "-fuse-ld=lld -x c -"] {
            assert!(read(line).may_link_bitcode(), "{line}");
        }
        for line in ["-v", "-v -I dir", "-c a.c", "a.h", "-x c-header a", "-fno-lto a.o"] {
            assert!(!read(&format!("-flto {line}")).may_link_bitcode(), "{line}");
        }
    }
}
