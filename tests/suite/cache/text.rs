//! `simmer cache dump`, `import`, `verify` and `clear`.

use serde_json::json;

use super::{Workshop, cubes, specs};
use crate::support::{files_below, in_shared, run};

const RIGHT: &str = "%x:i8 = var\n%a:i8 = add %x, %x\n%b:i8 = sub %a, %x\ninfer %b\nresult %x\n";
const WRONG: &str = "%x:i8 = var\n%a:i8 = mul %x, 3\ncand %a %x\n";

#[test]
fn a_dump_imports_to_the_same_cache() {
    let (first, second) = (Workshop::new(), Workshop::new());
    let unimprovable = "unsigned g(unsigned x, unsigned y) { return (x * y + 7) ^ (x >> 3); }\n";
    first.write("a.c", cubes(1..4) + unimprovable);
    first.compile(first.compiler("a.c").arg("-g"));
    first.compile(first.compiler("a.c").args(["-g", "-Oz"]));
    let site =
        json!({"unit": "u", "function": "</script>\n\u{a0}infer 1:i1", "count": 2, "runs": 7});
    let site = site.to_string().replace('\u{a0}', "\\u00a0");
    first.import(&format!("; site {site}\n{RIGHT}{}", specs(0..3))).success();

    let dump = first.dump();
    for part in ["\"found\"", "\"none\"", "\"pending\"", "\"size\"", "\"line\":3", "\"runs\":7"] {
        assert!(dump.contains(part), "{part} is not in {dump}");
    }
    for _ in 0..2 {
        second.import(&dump).success();
        assert_eq!(second.dump(), dump);
    }
    let (_, stats) = second.compile(&mut second.compiler(first.path("a.c").to_str().unwrap()));
    assert_eq!(stats["hits"], stats["specs"]);
    run(&mut first.simmer("verify -"), &first.run("cache dump --only found").success()).success();
}

#[test]
fn only_what_is_proved_is_imported() {
    let shop = Workshop::new();
    let refuted = shop.import(&format!("; entry point\n{WRONG}-----\n{RIGHT}"));
    assert_eq!(refuted.status, Some(1));
    assert!(
        refuted.stderr.starts_with("-:4:1: error: not imported: the result has another value"),
        "{}",
        refuted.stderr
    );
    let stats = shop.stats();
    assert_eq!([&stats["specs"], &stats["solved"], &stats["pending"]], [1, 1, 0]);
    assert_eq!(shop.run("cache verify --json").records()[0]["valid"], 1);

    shop.run("cache clear").success();
    assert_eq!(shop.stats()["specs"], 0);
}

#[test]
fn bad_input_is_named_and_the_rest_is_imported() {
    let shop = Workshop::new();
    shop.write("bad.opt", format!("; site {{\"line\": \"x\"}}\n%x:i8 = wobble\ninfer %x\n{RIGHT}"));
    shop.write("newer.opt", "; simmer {\"format\":99,\"semantics\":1}\n");
    let done = shop.run("cache import missing.opt bad.opt newer.opt");
    assert_eq!(done.status, Some(2));
    for message in
        ["missing.opt: error", "bad.opt:1:19: error", "bad.opt:2:9: error", "has format 99"]
    {
        assert!(done.stderr.contains(message), "{message} is not in {}", done.stderr);
    }
    assert_eq!(shop.stats()["solved"], 1);
}

#[test]
fn failed_searches_of_unknown_semantics_are_pending_again() {
    let entry = r#"; entry {"status":"none","cost":"speed","max_insts":1,"budget":9,"work":9}"#;
    for (semantics, pending) in [(0, 1), (1, 0), (2, 0), (99, 1)] {
        let shop = Workshop::new();
        shop.import(&format!(
            "; simmer {{\"format\":1,\"semantics\":{semantics}}}\n{entry}\n{}",
            specs(1..2)
        ))
        .success();
        assert_eq!(shop.stats()["pending"], pending);
    }
}

#[test]
fn real_specs_in_soupers_format_import_and_round_trip() {
    let folder = in_shared("data/specs");
    let (first, second) = (Workshop::new(), Workshop::new());
    run(first.simmer("cache import").args(files_below(&folder, "opt")), "").success();
    assert!(first.stats()["pending"].as_u64().unwrap() > 450);
    second.import(&first.dump()).success();
    assert_eq!(second.dump(), first.dump());
}

#[test]
fn soupers_dump_imports_with_its_counts() {
    let shop = Workshop::new();
    let dump = "%0:i8 = var (range=[0,0))\n%1:i8 = sub %0,\n  %0\ninfer\n%1\nresult 0:i8\n
; total static profile = 5\n; sprofile 3 \"a.c:7:2 @[ b.c:1:1 ]\"
; total dynamic profile = 40\n; dprofile 40 \"a.c:7:2\"\n--------
%0:i8 = var\n%1:i8 = mul %0, %0\ninfer %1\n; total static profile = 1\n; sprofile 1 \"b.c:9\"\n-----\n";
    for _ in 0..2 {
        shop.import(dump).success();
        let stats = shop.stats();
        assert_eq!([&stats["solved"], &stats["static_count"], &stats["dynamic_count"]], [1, 6, 40]);
    }
    let found = shop.run("cache dump --only found --json").records().remove(0);
    let site =
        found["sites"].as_array().unwrap().iter().find(|site| site["file"] == "a.c").unwrap();
    assert_eq!([&site["line"], &site["column"], &site["count"], &site["runs"]], [7, 2, 3, 40]);
}
