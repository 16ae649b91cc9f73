//! A function that the cache has seen is not sliced again, and comes out as if it had been.

use serde_json::Value;

use super::{Workshop, cubes};

/// Enough roots for a function to get a manifest, none of which can be improved.
const PADDING: &str = "
  %p1 = mul i8 %seed, %seed
  %p2 = xor i8 %p1, %seed
  %p3 = mul i8 %p2, %p1
  %p4 = lshr i8 %p3, 3
  %p5 = mul i8 %p4, %p2
  %p6 = xor i8 %p5, %p3
  %p7 = mul i8 %p6, %p5
  %p8 = add i8 %p7, %p4
  store i8 %p8, ptr %p
";

/// A module whose `@f` passes on whether `%v` is below 16, with `#` in the one place that decides it.
/// With the first text there nothing is known, and with the second the answer is.
const TWINS: [(&str, &str, &str); 11] = [
    ("i8 %x) { PAD %v = and i8 %x, #", "31", "15"),
    ("i8 %x) { PAD %v = # i8 %x, 4", "shl", "lshr"),
    ("i8 %x) { PAD %v = sub # i8 15, %x", "", "nuw"),
    ("i8 range(i8 0, #) %v) { PAD", "17", "16"),
    ("i8 %x) { PAD %c = icmp # i8 %x, 9  %v = select i1 %c, i8 %x, i8 1", "ugt", "ult"),
    ("ptr %q) { PAD %v = load i8, ptr %q, !range !{i8 0, i8 #}", "17", "16"),
    ("ptr %q) { PAD %v = call range(i8 0, #) i8 %q()", "17", "16"),
    ("i8 %x) { PAD %v = call i8 @g() END declare range(i8 0, #) i8 @g()", "17", "16"),
    ("i8 %x) { PAD %v = ptrtoint ptr @g to i8 END @g = global i8 0, align #", "16", "256"),
    (
        "i64 %i) { PAD %q = getelementptr i8, ptr @t, i64 %i  %v = load i8, ptr %q
         END @t = constant [3 x i8] [i8 1, i8 9, i8 #]",
        "16",
        "15",
    ),
    (
        "i8 %v) { PAD switch i8 %v, label %other [i8 3, label %low  i8 #, label %low]
         other: ret void  low:",
        "16",
        "15",
    ),
];

fn twin(template: &str, detail: &str) -> String {
    let text = template.replace('#', detail).replace("PAD", PADDING);
    let (body, rest) = text.split_once("END").unwrap_or((&text, ""));
    format!(
        "define void @f(i8 %seed, ptr %p, {body}
         %r = icmp ult i8 %v, 16\ncall void %p(i1 %r)\nret void\n}}\n{rest}"
    )
}

impl Workshop {
    /// The output and the statistics of the pass alone.
    fn optimize(&self, file: &str, settings: &[(&str, &str)]) -> (String, Value) {
        let mut opt = self.command("opt");
        opt.args(["-load-pass-plugin", env!("CARGO_BIN_EXE_simmer-plugin")]);
        opt.args(["-passes=simmer", "-S", file]).envs(settings.iter().copied());
        let (done, stats) = self.compile(&mut opt);
        assert_eq!(done.stderr, "");
        (done.stdout, stats)
    }

    fn change_database(&self, statement: &str) {
        let database = rusqlite::Connection::open(self.path("cache/cache.sqlite")).unwrap();
        assert_ne!(database.execute(statement, []).unwrap(), 0);
    }
}

/// One function with a rewrite for each of several numbers, and code that depends on each.
fn several_rewrites() -> String {
    let step = |n: u32| {
        format!(
            "%a{n} = and i8 %v{n}, %y\n%o{n} = or i8 %v{n}, %y\n%s{n} = add i8 %a{n}, %o{n}
             %d{n} = sub i8 %s{n}, %y\n%v{} = mul i8 %d{n}, %s{n}\n",
            n + 1
        )
    };
    let body: String = (0..4).map(step).collect();
    format!("define i8 @f(i8 noundef %v0, i8 noundef %y) {{\n{body}ret i8 %v4\n}}")
}

#[test]
fn a_second_build_recalls_its_specs_and_keeps_their_sites() {
    let shop = Workshop::new();
    let sum: String = (1..6).map(|n| format!("(x >> {n}) * (y + {n}) + ")).collect();
    let function = format!("int f(int x, int y) {{ return {sum}(x & y) + (x | y); }}");
    shop.write("a.c", cubes(0..2) + &function);
    let [(cold, cold_stats, cold_dump), (warm, warm_stats, warm_dump)] = [(); 2].map(|()| {
        let (done, stats) = shop.compile(&mut shop.compiler("-g a.c"));
        (done.stdout, stats, shop.dump())
    });
    assert!(cold == warm && cold_dump == warm_dump);
    assert_eq!(cold_stats["recalled"], 0);
    assert_ne!(warm_stats["recalled"], 0);
    assert_eq!(warm_stats["hits"], cold_stats["specs"]);
}

#[test]
fn a_function_is_not_taken_for_one_that_differs_in_a_detail() {
    let shop = Workshop::new();
    for (template, unknown, known) in TWINS {
        shop.write("first.ll", twin(template, unknown));
        shop.write("second.ll", twin(template, known));
        shop.optimize("first.ll", &[]);
        let (first, stats) = shop.optimize("first.ll", &[]);
        assert!(stats["recalled"] != 0 && !first.contains("%p(i1 true)"), "{template}: {stats}");
        let (second, _) = shop.optimize("second.ll", &[]);
        assert!(second.contains("%p(i1 true)"), "{template}: {second}");
    }
}

#[test]
fn a_sweep_that_goes_another_way_than_its_manifest_is_as_one_with_no_cache() {
    let shop = Workshop::new();
    shop.write("f.ll", several_rewrites());
    for range in ["1-99", "1-2", "3-5", "1-0", "2-2", "1-99", "1-99"] {
        let chosen = ("SIMMER_REWRITES", range);
        let (expected, uncached) = shop.optimize("f.ll", &[chosen, ("SIMMER_CACHE", "off")]);
        let (code, stats) = shop.optimize("f.ll", &[chosen]);
        assert_eq!((code, &stats["specs"]), (expected, &uncached["specs"]), "{range}");
    }
}

#[test]
fn a_manifest_outlives_its_entries_and_a_damaged_one_is_replaced() {
    let shop = Workshop::new();
    shop.write("f.ll", several_rewrites());
    let (expected, _) = shop.optimize("f.ll", &[]);
    for damage in [
        "DELETE FROM entries",
        "UPDATE documents SET body = substr(body, 1, 40) WHERE shelf = 'agendas'",
    ] {
        shop.change_database(damage);
        assert_eq!(shop.optimize("f.ll", &[]).0, expected);
        let (code, stats) = shop.optimize("f.ll", &[]);
        assert!(code == expected && stats["recalled"] != 0 && stats["hits"] == stats["specs"]);
    }
}

#[test]
fn what_is_found_after_a_manifest_was_stored_is_applied() {
    let shop = Workshop::new();
    shop.write("f.ll", several_rewrites());
    let cached = [("SIMMER_MODE", "cached")];
    assert_eq!(shop.optimize("f.ll", &cached).1["rewrites"], 0);
    shop.run("cache infer --max-insts 1").success();
    assert_ne!(shop.optimize("f.ll", &cached).1["rewrites"], 0);
}

#[cases("pass", "ll")]
fn every_case_file_comes_out_the_same_when_it_is_recalled(path: &std::path::Path) {
    let shop = Workshop::new();
    let [cold, warm] = [(); 2].map(|()| shop.optimize(path.to_str().unwrap(), &[]));
    assert_eq!((cold.0, &cold.1["specs"]), (warm.0, &warm.1["hits"]), "{}", path.display());
}

#[test]
fn what_decides_whether_a_load_can_go_tells_functions_apart() {
    let shop = Workshop::new();
    let function = |ordering: &str| {
        format!(
            "define void @f(i8 %seed, ptr %p, i64 noundef %x) {{ {PADDING}
             %not = xor i64 %x, -1\n%zero = and i64 %not, %x\n%place = getelementptr i8, ptr %p, i64 %zero
             load atomic i8, ptr %place {ordering}, align 1\nret void\n}}"
        )
    };
    shop.write("removable.ll", function("unordered"));
    shop.write("ordered.ll", function("seq_cst"));
    let (expected, _) = shop.optimize("ordered.ll", &[("SIMMER_CACHE", "off")]);
    shop.optimize("removable.ll", &[]);
    assert_eq!(shop.optimize("ordered.ll", &[]).0, expected);
}
