//! Where size is the aim, the back end judges each function's rewrites.

use crate::builds::{Project, SIMMER};
use crate::support::run;

/// The one rewrite of `grows` saves an instruction, and takes a register that must be saved.
const SOURCE: &str = "void use(int);
void grows(int q) { use((q + 1) & 3); use((q + 3) & 3); use(q); }
int shrinks(int x) { return x * 100000 >> 1; }
";

fn code_bytes(project: &Project, program: &str, args: &str) -> u64 {
    project.run(program, &format!("{args} -o out.o")).success();
    let sections = project.run("llvm-size", "-A out.o").success();
    let text = sections.lines().find(|line| line.starts_with(".text")).unwrap();
    text.split_whitespace().nth(1).unwrap().parse().unwrap()
}

#[test]
fn a_function_that_would_grow_is_left_alone() {
    let project = Project::new();
    project.write("two.c", SOURCE);
    for debug in ["-g0", "-g"] {
        let args = format!("--target=x86_64-linux-gnu -Oz {debug} -c two.c");
        let explained = format!("cc {args} -Rpass=simmer -Rpass-missed=simmer");
        let remarks = project.run(SIMMER, &explained).stderr;
        let remarks: Vec<&str> = remarks.lines().filter(|line| line.contains("remark")).collect();
        let [refused, applied] = remarks[..] else { panic!("{remarks:?}") };
        assert!(
            refused.starts_with("two.c:2:") && refused.contains("would take this function from")
        );
        assert!(applied.starts_with("two.c:3:") && !applied.contains("not applied"));
        assert_eq!(project.take_rewrites(), 1);
        let ours = code_bytes(&project, SIMMER, &format!("cc {args}"));
        assert!(ours < code_bytes(&project, "clang", &args));
        project.take_rewrites();
    }
}

#[test]
fn a_rewrite_that_the_prices_doubt_is_taken_if_the_code_shrinks() {
    let project = Project::new();
    project.write(
        "doubt.c",
        "int f(int x, int y, int *p) {
            int m = *p = 16 - x;
            if (m > y) { p[5] = y + x - 16; return 1; }
            return 0;
        }",
    );
    let args = "--target=x86_64-linux-gnu -c doubt.c";
    let remarks = project.run(SIMMER, &format!("cc -O2 -Rpass-missed=simmer {args}")).stderr;
    assert!(remarks.contains("keeps a value in a register for longer"), "{remarks}");
    let ours = code_bytes(&project, SIMMER, &format!("cc -Oz {args}"));
    assert!(ours < code_bytes(&project, "clang", &format!("-Oz {args}")));
}

#[test]
fn a_warm_build_takes_the_sizes_from_the_cache() {
    let project = Project::new();
    project.write("two.c", SOURCE);
    let compile = |options: &str| {
        let args = format!("cc --target=x86_64-linux-gnu -Oz -S two.c -o - {options}");
        let mut compiler = project.command(SIMMER, &args);
        let code = run(compiler.env("SIMMER_CACHE", project.path("cache")), "").success();
        let database = rusqlite::Connection::open(project.path("cache/cache.sqlite")).unwrap();
        // Storing a document again would give it a new number.
        let newest = "SELECT max(rowid) FROM documents WHERE shelf = 'code-sizes'";
        (code, database.query_row(newest, [], |row| row.get::<_, i64>(0)).unwrap())
    };
    let cold = compile("");
    assert_eq!(compile(""), cold);
    assert_ne!(compile("-mllvm -enable-misched=false").1, cold.1);
}

#[test]
fn the_trial_copes_with_what_a_function_refers_to_and_prints_nothing() {
    let project = Project::new();
    project.write(
        "odd.cc",
        "struct Guard { ~Guard(); };
        static thread_local int calls;
        extern int weak __attribute__((weak));
        extern \"C\" int real(int x) { return x; }
        int alias(int) __attribute__((alias(\"real\")));
        void use(const char *, char *);
        int throws(int x) {
            Guard guard;
            char frame[900];
            try { use(\"text\", frame); } catch (int) { return throws(alias(x)); }
            return (x * 100000 >> 1) + ++calls + weak;
        }
        int assembles(int x) { asm volatile(\"nop\"); return x * 100000 >> 1; }
        int jumps(int x, int i) {
            static void *places[] = {&&one, &&other};
            goto *places[i];
            one: return x * 100000 >> 1;
            other: return 0;
        }",
    );
    for target in ["x86_64-linux-gnu", "aarch64-linux-gnu", "x86_64-pc-windows-msvc"] {
        let args = format!("--target={target} -Os -g -Wframe-larger-than=500 -c odd.cc");
        let warnings = project.expect(&mut project.command(SIMMER, &format!("c++ {args}")), true);
        assert!(warnings.contains("stack frame size"), "{warnings}");
        assert_eq!(warnings, project.run("clang++", &args).stderr);
    }
}
