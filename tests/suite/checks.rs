//! Run-time checks: which are removed, and what `simmer checks` says of the rest.

use serde_json::Value;

use crate::builds::{Project, SIMMER};
use crate::support::{command, in_project, in_shared, require_rustc, run};

const RUSTC: &str = "rustc --edition=2024 -O --crate-type=lib -Ccodegen-units=1 --emit=obj";

const LIBRARY: &str = "pub struct Ring { at: usize, slots: [u32; 4] }
#[unsafe(no_mangle)]
pub fn newest(ring: &Ring) -> u32 { ring.slots[ring.at] } // <b>bold</b>
#[unsafe(no_mangle)]
pub fn pick(v: &[u8], i: usize) -> u8 { v[i] }
#[unsafe(no_mangle)]
pub fn compact(v: &mut [u8], n: usize) -> usize {
    let mut kept = 0;
    for i in 0..n {
        if v[i] != 0 { v[kept] = v[i]; kept += 1 }
    }
    kept
}
";

fn checks(project: &Project, arguments: &str) -> Vec<Value> {
    let result = project.run(SIMMER, &format!("checks --json {arguments}"));
    assert_eq!(result.status, Some(0), "{}", result.stderr);
    result.records()
}

/// The functions of a Rust file that still have a check.
fn still_checked(path: &std::path::Path) -> Vec<String> {
    require_rustc();
    let project = Project::new();
    project.write(
        "lib.rs",
        &std::fs::read_to_string(path)
            .unwrap()
            .replace("#[no_", "#[unsafe(no_")
            .replace("mangle]", "mangle)]"),
    );
    let records = checks(&project, &format!("{RUSTC} lib.rs"));
    let mut names =
        Vec::from_iter(records.iter().map(|own| own["function"].as_str().unwrap().to_owned()));
    names.sort();
    names.dedup();
    names
}

#[test]
fn everyday_loops_lose_their_needless_checks() {
    let left = still_checked(&in_project("tests/cases/checks/everyday.rs"));
    assert!(left.len() <= 3, "{left:?}");
}

#[test]
fn shared_loops_lose_their_needless_checks() {
    assert_eq!(still_checked(&in_shared("cases/loops/idioms.rs")), [""; 0]);
    assert_eq!(
        still_checked(&in_shared("cases/loops/checks.rs")),
        ["can_fail", "contents", "field"]
    );
}

#[test]
fn a_check_that_fails_by_one_stays() {
    require_rustc();
    let project = Project::new();
    let search = |end: &str| {
        format!(
            "#[unsafe(no_mangle)] pub fn search(v: &[u32], t: u32) -> usize {{
                let (mut low, mut high) = (0, {end});
                while low < high {{
                    let middle = low + (high - low) / 2;
                    if v[middle] < t {{ low = middle + 1 }} else {{ high = middle }}
                }}
                low
            }}"
        )
    };
    for (end, count) in [("v.len()", 0), ("v.len() + 1", 1)] {
        project.write("lib.rs", &search(end));
        assert_eq!(checks(&project, &format!("{RUSTC} lib.rs")).len(), count, "{end}");
    }
}

#[test]
fn each_check_has_its_line_and_reason_and_an_assertion_does_what_it_says() {
    require_rustc();
    let project = Project::new();
    project.write("lib.rs", LIBRARY);
    let records = checks(&project, &format!("{RUSTC} lib.rs"));
    let of = |records: &[Value], name: &str| {
        Vec::from_iter(
            records
                .iter()
                .filter(|own| own["function"] == name && own["kind"] == "bounds")
                .cloned(),
        )
    };
    let (newest, pick) = (&of(&records, "newest")[0], &of(&records, "pick")[0]);
    assert!(
        newest["file"].as_str().unwrap().ends_with("lib.rs") && newest["line"] == 3,
        "{newest}"
    );
    assert!(
        newest["reason"].as_str().unwrap().contains("`ring.at` is read from memory"),
        "{newest}"
    );
    assert!(
        pick["cause"] == "can-fail" && pick["reason"].as_str().unwrap().contains("`v.len()` = "),
        "{pick}"
    );
    assert_eq!(records[0]["function"], "compact", "the loop is hottest");

    let assertion = records[0]["assertion"].as_str().unwrap();
    assert_eq!(assertion, "assert!(n <= v.len());");
    project.write("lib.rs", &LIBRARY.replace("let mut kept", &format!("{assertion} let mut kept")));
    assert!(of(&checks(&project, &format!("{RUSTC} lib.rs")), "compact").is_empty());
}

#[test]
fn a_baseline_fails_a_build_that_adds_a_check_to_a_chosen_function() {
    require_rustc();
    let project = Project::new();
    project.write("lib.rs", LIBRARY);
    project.write(
        "saved.jsonl",
        &project.run(SIMMER, &format!("checks --json {RUSTC} lib.rs")).success(),
    );
    project.write("lib.rs", &LIBRARY.replace("{ v[i] }", "{ v[i] ^ v[i ^ 9] }"));
    let status =
        |options: &str| project.run(SIMMER, &format!("checks {options} {RUSTC} lib.rs")).status;
    assert_eq!(status("--baseline saved.jsonl --function new*,compact"), Some(0));
    assert_eq!(status("--baseline saved.jsonl --function pick"), Some(1));
    assert_eq!(status("--baseline lib.rs"), Some(2));
    assert_eq!(project.run(SIMMER, "checks false").status, Some(2));
}

#[test]
fn hardened_cxx_is_listed_at_the_users_own_line() {
    let project = Project::new();
    project.write(
        "a.cpp",
        "#include <cassert>\n#include <span>
        int at(std::span<int> v, unsigned i) { return v[i]; }
        int sum(int a, int b) { assert(a != 7); return a + b; }",
    );
    let flags =
        "-std=c++20 -O2 -D_GLIBCXX_ASSERTIONS -fsanitize=signed-integer-overflow -fsanitize-trap";
    project.write("Makefile", &format!("a.o: a.cpp\n\t$(CXX) {flags} -c a.cpp\n"));
    let records = checks(&project, "make");
    let mut seen =
        Vec::from_iter(records.iter().map(|own| format!("{} {}", own["line"], own["kind"])));
    seen.sort();
    assert_eq!(seen, ["3 \"hardening\"", "4 \"assertion\"", "4 \"sanitizer\""]);
    let again = project.run(SIMMER, "checks make");
    assert!(again.status == Some(2) && again.stderr.contains("up to date"), "{}", again.stderr);
}

#[test]
fn cargo_lists_the_crate_as_diagnostics_and_as_a_page() {
    require_rustc();
    let project = Project::new();
    project.write("Cargo.toml", "[package]\nname = \"ring\"\nedition = \"2024\"\n[workspace]\n");
    project.write("src/lib.rs", LIBRARY);
    let mut cargo =
        project.command(SIMMER, "checks --html page.html cargo build --release --offline");
    let text = run(cargo.env("CARGO_TARGET_DIR", project.path("target")), "").success();
    assert!(
        text.contains("note: this bounds check remains in `pick`\n --> src/lib.rs:5:41\n"),
        "{text}"
    );

    let mut chromium = command("chromium");
    chromium.args([
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
    ]);
    chromium.args(["--user-data-dir=profile", "--dump-dom", "page.html"]);
    let dom = run(chromium.current_dir(project.path("")), "").success();
    let first = dom.split("<mark>").nth(1).unwrap();
    assert!(
        first.trim_start().starts_with("10 ") && first.contains("assert!(n &lt;= v.len());"),
        "{dom}"
    );
    assert!(dom.contains("&lt;b&gt;bold") && !dom.contains("<b>"), "source stays text");
}
