//! Reads from a clang command line the little that the wrapper must know.

use std::path::Path;

/// Options whose value is the next argument, which is therefore no input file.
const TAKES_VALUE: &[&str] = &[
    "-o",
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

/// Parts of the paths that autoconf, CMake and Meson give their test programs.
const PROBE_MARKS: &[&str] =
    &["conftest", "CMakeScratch", "CMakeTmp", "CompilerId", "cmTC_", "meson-private"];

/// Parts of the target names whose linkers take no `--load-pass-plugin`, or spell it otherwise.
const NOT_ELF: &[&str] = &["wasm", "windows", "mingw", "apple", "darwin", "uefi", "ptx", "aix"];

/// The last step that clang will take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Parse,
    Compile,
    #[default]
    Link,
}

/// The linker that the command line asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linker<'a> {
    Default,
    Named(&'a str),
    Path(&'a str),
}

/// One call of clang.
#[derive(Debug, Default)]
pub struct Invocation {
    /// The inputs that hold code to optimize.
    pub sources: Vec<String>,
    pub lto: bool,
    has_inputs: bool,
    last_stage: Stage,
    optimizes: bool,
    probe: bool,
    target: String,
    use_ld: Option<String>,
    ld_path: Option<String>,
}

impl Invocation {
    /// Reads arguments whose response files are already expanded.
    pub fn read(args: &[String]) -> Self {
        let mut call = Invocation {
            probe: args.iter().any(|a| PROBE_MARKS.iter().any(|mark| a.contains(mark))),
            ..Invocation::default()
        };
        let mut language = "none";
        let mut args = args.iter().map(String::as_str);
        while let Some(arg) = args.next() {
            match arg {
                "--" => args.by_ref().for_each(|input| call.add_input(input, language)),
                "-x" => language = args.next().unwrap_or(language),
                "-target" => call.target = args.next().unwrap_or_default().to_owned(),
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
            }
            "-c" | "-S" => self.last_stage = self.last_stage.min(Stage::Compile),
            "-flto" => self.lto = true,
            "-fno-lto" => self.lto = false,
            "-fuse-ld" => self.use_ld = Some(value.to_owned()),
            "--ld-path" => self.ld_path = Some(value.to_owned()),
            "--target" => self.target = value.to_owned(),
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

    /// Whether clang links, for a target whose lld loads passes.
    pub fn links_elf(&self) -> bool {
        self.last_stage == Stage::Link
            && self.has_inputs
            && !NOT_ELF.iter().any(|part| self.target.contains(part))
    }

    /// Whether a build system is testing the compiler, and may take any message for a failure.
    pub fn is_probe(&self) -> bool {
        self.probe || self.sources.iter().any(|path| path == "-" || path == "/dev/null")
    }

    pub fn linker(&self) -> Linker<'_> {
        match (&self.ld_path, &self.use_ld) {
            (Some(path), _) => Linker::Path(path),
            (None, Some(name)) if name.contains('/') => Linker::Path(name),
            (None, Some(name)) => Linker::Named(name),
            (None, None) => Linker::Default,
        }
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
        for line in ["a.o", "-MD a.c", "-x c -"] {
            assert!(read(line).links_elf(), "{line}");
        }
        for line in ["-v", "-v -I dir", "-c a.c", "a.h", "-x c-header a", "--target=wasm32 a.o"] {
            assert!(!read(line).links_elf(), "{line}");
        }
    }

    #[test]
    fn a_linker_path_beats_a_linker_name() {
        assert_eq!(read("-fuse-ld=gold -fuse-ld=lld").linker(), Linker::Named("lld"));
        assert_eq!(read("--ld-path=/x/ld -fuse-ld=lld").linker(), Linker::Path("/x/ld"));
        assert!(read("-flto=thin").lto && !read("-flto -fno-lto").lto);
    }
}
