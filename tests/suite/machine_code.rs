//! Where size is the aim, the back end judges each function's rewrites.

use crate::builds::{Project, SIMMER};

/// The one rewrite of `grows` saves an instruction, and takes a register that must be saved.
const SOURCE: &str = "void use(int);
void grows(int q) { use((q + 1) & 3); use((q + 3) & 3); use(q); }
int shrinks(int x) { return x * 100000 >> 1; }
";

fn code_bytes(project: &Project, program: &str, args: &str) -> u64 {
    project.run(program, &format!("{args} -o out.o")).success();
    let sections = project.run("llvm-size-22", "-A out.o").success();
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
        assert!(ours < code_bytes(&project, "clang-22", &args));
        project.take_rewrites();
    }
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
        assert_eq!(warnings, project.run("clang++-22", &args).stderr);
    }
}
