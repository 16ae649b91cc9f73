//! Instrumented programs count how often their sites run.

use std::process::Command;

use super::Workshop;
use crate::support::{require_rustc, run};

/// Calls `work` 1 + 4 × 1000 times in the parent, and 500 times in a child that dies.
const C_PROGRAM: &str = "#include <pthread.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>
volatile unsigned seed, sink;
__attribute__((noinline)) unsigned work(unsigned x) { return (x * x + 7) ^ (x >> 3); }
__attribute__((noinline)) unsigned idle(unsigned x) { return (x * x + 9) ^ (x >> 5); }
static void *repeat(void *times) {
  for (long i = 0; i < (long)times; i++) sink = work(seed);
  return 0;
}
int main(void) {
  pthread_t threads[4];
  repeat((void *)1);
  if (!fork()) { repeat((void *)500); raise(SIGKILL); }
  for (int i = 0; i < 4; i++) pthread_create(&threads[i], 0, repeat, (void *)1000);
  for (int i = 0; i < 4; i++) pthread_join(threads[i], 0);
  wait(0);
  return work(seed) != 7;
}";
const CALLS: u64 = 1 + 4000 + 500 + 1;

const RUST_PROGRAM: &str = "use std::hint::black_box;
#[inline(never)]
fn work(x: u32) -> u32 { x.wrapping_mul(x).wrapping_add(7) ^ (x >> 3) }
fn main() {
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| (0..1000).for_each(|x| { black_box(work(black_box(x))); }));
        }
    });
}";

fn instrumenting(command: &mut Command) {
    let done = run(command.env("SIMMER_MODE", "collect").env("SIMMER_PROFILE", "1"), "");
    assert!(done.status == Some(0) && !done.stderr.contains("warning"), "{}", done.stderr);
}

/// The greatest dynamic count of a site in a function whose name holds `function`.
pub(super) fn runs(shop: &Workshop, function: &str) -> u64 {
    let records = shop.run("cache dump --json").records();
    let sites = records.iter().flat_map(|record| record["sites"].as_array().unwrap());
    let inside = sites.filter(|site| site["function"].as_str().unwrap().contains(function));
    inside.map(|site| site["runs"].as_u64().unwrap()).max().unwrap()
}

/// Builds the C program with `options` and runs it twice at once. Gives the calls of `work`.
pub(super) fn build_and_run(shop: &Workshop, options: &str) -> u64 {
    shop.write("main.c", C_PROGRAM);
    instrumenting(&mut shop.simmer(&format!("cc -O2 -pthread main.c -o main {options}")));
    for mut child in [(); 2].map(|()| Command::new(shop.path("main")).env_clear().spawn().unwrap())
    {
        assert!(child.wait().unwrap().success());
    }
    2 * CALLS
}

#[test]
fn threads_and_processes_add_up_exactly_and_once() {
    let mut shop = Workshop::new();
    shop.cache = shop.path("a \"quoted\\\" caché").into();
    let calls = build_and_run(&shop, "");
    assert_eq!([runs(&shop, "work"), runs(&shop, "idle"), runs(&shop, "work")], [calls, 0, calls]);

    let binary = std::fs::read(shop.path("main")).unwrap();
    build_and_run(&shop, "");
    assert!(std::fs::read(shop.path("main")).unwrap() == binary);
    assert_eq!(runs(&shop, "work"), 2 * calls);

    shop.run("cache clear").success();
    assert_eq!(run(&mut Command::new(shop.path("main")), "").success(), "");
    assert_eq!(shop.stats()["dynamic_count"], 0);
}

#[test]
fn link_time_optimization_counts_too() {
    for options in crate::support::lto_flags() {
        let shop = Workshop::new();
        let calls = build_and_run(&shop, options);
        assert_eq!(runs(&shop, "work"), calls, "{options}");
    }
}

#[test]
fn a_cargo_build_counts() {
    require_rustc();
    let shop = Workshop::new();
    shop.write("Cargo.toml", "[package]\nname = \"counted\"\nedition = \"2021\"\n[workspace]\n");
    shop.write("src/main.rs", RUST_PROGRAM);
    instrumenting(shop.simmer("cargo run --release --target-dir target").env_remove("RUSTFLAGS"));
    assert_eq!(runs(&shop, "counted4work"), 3000);
}
