//! What keeps a proven rewrite from doing harm: timing, exemptions, and failures that are contained.

use crate::builds::{Project, SIMMER};
use crate::support::{require_rustc, run};

/// Code that LLVM leaves a product in, and that Simmer makes 0.
const EVEN: &str = "return n * (n + 1u) & 1;";

fn assembly(project: &Project, program: &str, args: &str, settings: &[(&str, &str)]) -> String {
    let mut compiler = project.command(program, &format!("{args} -S -o -"));
    run(compiler.envs(settings.iter().copied()), "").success()
}

/// The functions of a listing that still multiply.
fn multiplying(listing: &str) -> Vec<&str> {
    let functions = listing.split("-- Begin function ").skip(1).filter(|text| text.contains("mul"));
    functions.filter_map(|text| text.lines().next()).collect()
}

#[test]
fn a_mask_does_not_become_a_branch_and_other_gains_stay() {
    let project = Project::new();
    project.write(
        "mask.c",
        "typedef unsigned long long word;
        word below(word x, word y) {
            word mask = -((x ^ ((x ^ y) | ((x - y) ^ y))) >> 63);
            __asm__(\"\" : \"+r\"(mask));
            return mask;
        }
        unsigned carry(unsigned x, unsigned y) { return ((x & y) | ((x | y) & ~(x + y))) >> 31; }
        unsigned even(unsigned n) { return n * (n + 1u) & 1; }",
    );
    project.write("rule.opt", "%both = and %x, %y\n%r = add %both, %z\n=>\n%c = icmp eq %x, %y\n%a = add %x, %z\n%b = add %both, %z\n%r = select %c, %a, %b\n");
    project
        .write("sum.c", "unsigned sum(unsigned x, unsigned y, unsigned z) { return (x & y) + z; }");
    let branches = |listing: &str| {
        let is_branch = |word: &&str| {
            word.starts_with('j') && *word != "jmp"
                || ["beq", "bne", "blo", "bhs", "bhi", "bls", "blt", "bge"]
                    .iter()
                    .any(|name| word.starts_with(name))
        };
        listing
            .lines()
            .filter_map(|line| line.strip_prefix('\t')?.split('\t').next())
            .filter(is_branch)
            .count()
    };
    for target in ["thumbv6m-none-eabi", "riscv32-none-elf", "msp430", "i386-linux-gnu -march=i386"]
    {
        for level in ["-O1", "-O2", "-Os"] {
            for (file, rules) in [("mask.c", ""), ("sum.c", "rule.opt")] {
                let args = format!("--target={target} {level} {file}");
                let ours =
                    assembly(&project, SIMMER, &format!("cc {args}"), &[("SIMMER_RULES", rules)]);
                let plain = assembly(&project, "clang", &args, &[]);
                assert!(branches(&ours) <= branches(&plain), "{args}\n{ours}");
                assert!(project.take_rewrites() > 0 || file == "sum.c", "{args}");
            }
        }
    }
    assembly(
        &project,
        SIMMER,
        "cc --target=aarch64-linux-gnu -O2 sum.c",
        &[("SIMMER_RULES", "rule.opt"), ("SIMMER_MODE", "cached")],
    );
    assert!(project.take_rewrites() > 0, "a conditional move is no branch");
}

#[test]
fn a_new_condition_does_not_make_a_branch_of_a_mask_on_a_load() {
    let project = Project::new();
    project.write(
        "carry.c",
        "unsigned long f(unsigned long x, unsigned long y, const unsigned long *p) {
            return (((x & y) | ((x | y) & ~(x + y))) >> 63) * *p;
        }",
    );
    let listing = assembly(&project, SIMMER, "cc --target=x86_64-linux-gnu -O2 carry.c", &[]);
    assert!(!listing.contains("\tj"), "{listing}");
}

#[test]
fn a_check_that_goes_does_not_let_a_move_take_a_load() {
    let project = Project::new();
    project.write(
        "pick.ll",
        "declare void @llvm.trap()
        define i64 @f(ptr %p, i64 noundef %x, i64 noundef %secret, i64 noundef %y) {
            %loaded = load i64, ptr %p
            %next = add i64 %x, 1
            %product = mul i64 %x, %next
            %odd = trunc i64 %product to i1
            br i1 %odd, label %fail, label %pass
        fail:
            call void @llvm.trap()
            unreachable
        pass:
            %small = icmp ult i64 %secret, 77
            %picked = select i1 %small, i64 %loaded, i64 %y
            ret i64 %picked
        }",
    );
    let mut pass = crate::pass::opt(&["-passes=simmer", "-mtriple=x86_64-linux-gnu"]);
    let rewritten = run(pass.arg(project.path("pick.ll")), "").success();
    let listing = run(&mut crate::support::command("llc"), &rewritten).success();
    assert!(listing.contains("cmov"), "{listing}");
}

#[test]
fn exempt_code_stays_so_when_it_is_inlined() {
    let project = Project::new();
    project.write(
        "crypto/parity.h",
        &format!("static inline unsigned from_header(unsigned n) {{ {EVEN} }}"),
    );
    project.write(
        "f.c",
        &format!(
            "#include \"crypto/parity.h\"
            __attribute__((annotate(\"no_simmer\"))) static unsigned annotated(unsigned n) {{ {EVEN} }}
            static unsigned named(unsigned n) {{ {EVEN} }}
            unsigned a(unsigned n) {{ return annotated(n); }}
            unsigned b(unsigned n) {{ return named(n); }}
            unsigned c(unsigned n) {{ return from_header(n); }}"
        ),
    );
    let args = "--target=x86_64-linux-gnu -O2 f.c";
    let with = |name, value| assembly(&project, SIMMER, &format!("cc {args}"), &[(name, value)]);
    assert_eq!(multiplying(&with("SIMMER_SKIP", "")), ["a", "annotated"]);
    assert_eq!(multiplying(&with("SIMMER_SKIP", "other, na*")), ["a", "annotated", "b"]);
    assert_eq!(multiplying(&with("SIMMER_SKIP", "crypto/*")), ["a", "annotated", "c"]);
    let plain = assembly(&project, "clang", args, &[]);
    assert_eq!(with("SIMMER_MODE", "off"), plain);
    for (program, compiler) in [("clang", ""), (SIMMER, "cc")] {
        let mut compile =
            project.command(program, &format!("{compiler} {args} -c -o {compiler}f.o"));
        run(compile.env("SIMMER_SKIP", "f.c"), "").success();
    }
    project.run("cmp", "f.o ccf.o").success();
    let remarks = project.run(SIMMER, &format!("cc {args} -c -Rpass-missed=simmer")).stderr;
    assert!(remarks.contains("a is skipped: it holds exempt code"), "{remarks}");
}

#[test]
fn exempt_code_stays_so_across_files() {
    let project = Project::new();
    project
        .write("main.c", "unsigned even(unsigned); int main(int n, char **v) { return even(n); }");
    for (attribute, rewrites) in [("__attribute__((annotate(\"no_simmer\")))", false), ("", true)] {
        project.write("even.c", &format!("{attribute} unsigned even(unsigned n) {{ {EVEN} }}"));
        for lto in crate::support::lto_flags() {
            project.expect(
                &mut project.command(SIMMER, &format!("cc -O2 {lto} main.c even.c")),
                rewrites,
            );
        }
    }
}

#[test]
fn a_glob_names_a_rust_module() {
    require_rustc();
    let project = Project::new();
    project.write(
        "parity.rs",
        "mod secret { pub fn even(n: u32) -> u32 { n.wrapping_mul(n.wrapping_add(1)) & 1 } }
        pub fn outer(n: u32) -> u32 { secret::even(n) }",
    );
    for (skip, rewrites) in [("parity::secret", false), ("parity", false), ("parity::other", true)]
    {
        let mut rustc = project.command(
            env!("CARGO_BIN_EXE_simmer-rustc"),
            "rustc -O --crate-type=lib -Clink-dead-code parity.rs",
        );
        project.expect(rustc.env("SIMMER_SKIP", skip), rewrites);
    }
}

#[test]
fn a_trial_that_fails_leaves_the_function_and_says_nothing() {
    let project = Project::new();
    project.write(
        "local.c",
        &format!("extern _Thread_local int calls; unsigned f(unsigned n) {{ calls++; {EVEN} }}"),
    );
    // The trial does not know that thread-local storage is emulated, and this model has no other.
    let args = "cc --target=aarch64-linux-gnu -fno-pic -femulated-tls -Os -c local.c";
    assert_eq!(
        project.expect(&mut project.command(SIMMER, &format!("{args} -mcmodel=large")), false),
        ""
    );
    assert_eq!(project.expect(&mut project.command(SIMMER, args), true), "");
}

#[test]
fn trials_show_in_no_report() {
    let project = Project::new();
    let args = "-Os -c even.c -mllvm -print-after=finalize-isel -ftime-report";
    let count = |report: &str| {
        ["IR Dump After", "Instruction Selection\n"].map(|sign| report.matches(sign).count())
    };
    let ours = project.expect(&mut project.command(SIMMER, &format!("cc {args}")), true);
    assert_eq!(count(&ours), count(&project.run("clang", args).stderr));
}

#[test]
fn with_little_memory_the_compile_succeeds_and_stores_nothing() {
    let project = Project::new();
    let script = project.script("limited", "ulimit -v \"$1\"; shift; exec \"$@\"");
    for (kilobytes, rewrites) in [(450_000, false), (4_000_000, true)] {
        let mut compile = project.command(&script, &kilobytes.to_string());
        compile
            .args([SIMMER, "cc", "-O2", "-c", "even.c"])
            .env("SIMMER_CACHE", project.path("cache"));
        assert_eq!(project.expect(&mut compile, rewrites), "");
        assert_eq!(project.path("cache").exists(), rewrites);
    }
}

#[test]
fn a_rule_that_fires_leaves_its_proof() {
    let project = Project::new();
    project.write("rule.opt", "%r = mul %x, 3\n=>\n%twice = add %x, %x\n%r = add %twice, %x\n");
    project.write("f.c", "unsigned f(unsigned x) { return x * 3; }");
    let mut compile = project.command(SIMMER, "cc -O2 -c f.c");
    project.expect(
        compile
            .env("SIMMER_RULES", "rule.opt")
            .env("SIMMER_PROOFS", "proofs")
            .env("SIMMER_MODE", "cached"),
        true,
    );
    let proofs = crate::support::files_below(&project.path("proofs"), "smt2");
    assert_eq!(proofs.len(), 1);
    assert_eq!(run(project.command("cvc5", "").arg(&proofs[0]), "").success(), "unsat\n");
}
