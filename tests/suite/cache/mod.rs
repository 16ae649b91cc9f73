//! The cache, through the commands and the compilers that use it.

mod effort;
mod extract;
mod faults;
mod folders;
mod infer;
mod manifests;
mod pins;
mod profile;
mod redis;
mod released;
mod text;

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{self, Run, run};

/// A folder to work in, with a cache.
struct Workshop {
    folder: TempDir,
    /// The value of `SIMMER_CACHE`.
    cache: OsString,
}

impl Workshop {
    fn new() -> Workshop {
        let folder = TempDir::new().unwrap();
        Workshop { cache: folder.path().join("cache").into(), folder }
    }

    fn on_server(url: &str) -> Workshop {
        Workshop { cache: url.into(), ..Workshop::new() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = support::command(program);
        command
            .current_dir(self.folder.path())
            .env("SIMMER_CACHE", &self.cache)
            .env("XDG_CACHE_HOME", self.path("home"));
        command
    }

    /// `simmer` with arguments that have no spaces in them.
    fn simmer(&self, arguments: &str) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_simmer"));
        command.args(arguments.split_whitespace());
        command
    }

    fn run(&self, arguments: &str) -> Run {
        run(&mut self.simmer(arguments), "")
    }

    fn import(&self, text: &str) -> Run {
        run(&mut self.simmer("cache import -"), text)
    }

    fn stats(&self) -> Value {
        self.run("cache stats --json").records().remove(0)
    }

    fn dump(&self) -> String {
        self.run("cache dump").success()
    }

    /// Compiles `file` to IR on standard output.
    fn compiler(&self, file: &str) -> Command {
        self.simmer(&format!("cc -O2 -S -emit-llvm -o - {file}"))
    }

    /// Runs a compiler that must succeed, and gives its line of `SIMMER_STATS` too.
    #[track_caller]
    fn compile(&self, compiler: &mut Command) -> (Run, Value) {
        self.write("stats.jsonl", "");
        let done = run(compiler.env("SIMMER_STATS", self.path("stats.jsonl")), "");
        assert_eq!(done.status, Some(0), "{}", done.stderr);
        (done, serde_json::from_slice(&fs::read(self.path("stats.jsonl")).unwrap()).unwrap())
    }
}

/// C functions, one for each number, each with specs of its own and a test that Simmer decides and
/// LLVM does not: a cube and its root leave the same remainder by 3.
fn cubes(numbers: std::ops::Range<u32>) -> String {
    let function = |n| {
        format!(
            "int f{n}(unsigned char x) {{\n  unsigned y = x + {n}u;\n  return (y * y * y - y) % 3 == 1;\n}}\n"
        )
    };
    numbers.map(function).collect()
}

/// Specs, one for each number. Those of even numbers are constant.
fn specs(numbers: std::ops::Range<u32>) -> String {
    let spec = |n: u32| {
        let operation = if n.is_multiple_of(2) { "sub" } else { "mul" };
        format!(
            "%x:i32 = var\n%a:i32 = add %x, {}\n%b:i32 = {operation} %a, %x\ninfer %b\n\n",
            n + 100
        )
    };
    numbers.map(spec).collect()
}
