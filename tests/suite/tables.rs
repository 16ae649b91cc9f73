//! Programs that read constant tables compute the same with the pass as without it.

use std::fmt::Write;

use fastrand::Rng;

use crate::builds::{Project, SIMMER};

const TYPES: [&str; 6] = ["unsigned char", "signed char", "short", "unsigned short", "int", "long"];
const FUNCTIONS: usize = 120;

/// A table of records, and a function of a row and a column whose tests are near its extremes.
fn reader(number: usize, random: &mut Rng) -> String {
    let (low, span, shift) = (random.i32(-4..4) * 8, random.i32(1..40), random.u32(0..3));
    let mut entry = || (low + random.i32(0..span)) * (1 << shift);
    let rows: String = (0..4)
        .map(|_| format!("{{{}, {{{}, {}, {}}}}},", entry(), entry(), entry(), entry()))
        .collect();
    let [first, second] = [(); 2].map(|()| TYPES[random.usize(..TYPES.len())]);
    let [a, b] =
        [(); 2].map(|()| ["t[i].a", "t[i].b[1]", "t[i].b[j]", "t[2].b[j]"][random.usize(..4)]);
    let (top, bottom) = (entry_near(low + span, shift, random), entry_near(low, shift, random));
    let (packed, mask) = (["", "__attribute__((packed))"][random.usize(..2)], random.i32(0..256));
    format!(
        "__attribute__((noinline)) long f{number}(long i, long j) {{
            static const struct {packed} {{ {first} a; {second} b[3]; }} t[4] = {{{rows}}};
            return ({a} <= {top}) + 2 * ({b} >= {bottom}) + 4 * ({a} & {mask}) + 1024 * !({b} + {a});
        }}\n"
    )
}

fn entry_near(bound: i32, shift: u32, random: &mut Rng) -> i32 {
    (bound + random.i32(-3..3)) * (1 << shift)
}

#[test]
fn random_tables_give_the_same_results_at_every_index() {
    let (mut random, project) = (Rng::with_seed(1), Project::new());
    let mut source: String = (0..FUNCTIONS).map(|number| reader(number, &mut random)).collect();
    source += "int printf(const char *, ...);\nint main(void) { for (int k = 0; k < 12; k++) {\n";
    for number in 0..FUNCTIONS {
        writeln!(source, "printf(\"f{number} %d %ld\\n\", k, f{number}(k / 3, k % 3));").unwrap();
    }
    project.write("tables.c", &(source + "}}\n"));
    let output = |program: &str, args: &str| {
        project.run(program, &format!("{args} -w tables.c -o tables")).success();
        project.run(project.path("tables"), "").success()
    };
    let expected = output("clang", "-O0");
    for level in ["-O2", "-Oz"] {
        assert_eq!(output(SIMMER, &format!("cc {level}")), expected, "{level}");
        assert!(project.take_rewrites() > FUNCTIONS as u64 / 2, "{level}");
    }
}
