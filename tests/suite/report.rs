//! `simmer report`: in the terminal, as JSON, and in a browser.

use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Run, command, in_project, run, simmer};

/// A folder with a cache of the sample findings, and the files that their sites name.
struct Project(TempDir);

impl Project {
    fn empty() -> Project {
        Project(tempfile::tempdir().unwrap())
    }

    fn of(findings: &str) -> Project {
        let (project, findings) =
            (Project::empty(), in_project("tests/cases/report").join(findings));
        run(project.enter(simmer().args(["cache", "import"]).arg(findings)), "").success();
        project
    }

    fn new() -> Project {
        let project = Project::of("findings.opt");
        project.write("code.c", "int f(void) {\n\treturn a <img src=x> b;\n}\n");
        project.write("notes.txt", "a secret\n");
        project
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn enter<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.current_dir(&self.0).env("SIMMER_CACHE", self.0.path().join("cache"))
    }

    fn report(&self, arguments: &[&str]) -> Run {
        run(self.enter(simmer().args(["report", "--generalize=0"]).args(arguments)), "")
    }

    /// The first function of each entry.
    fn functions(&self, arguments: &[&str]) -> Vec<Value> {
        let records = self.report(&[&["--json"], arguments].concat()).records();
        records.iter().map(|record| record["sites"][0]["function"].clone()).collect()
    }
}

#[test]
fn findings_are_shrunk_grouped_and_fit_to_paste() {
    let records = Project::new().report(&["--json"]).records();
    let first = &records[0];
    assert_eq!(first["before"], "(((x + 1) * x) * ((x + 1) * x)) & 3");
    assert_eq!((&first["after"], &first["given"]), (&json!("0"), &json!([])));
    assert_eq!(["findings", "static_count", "dynamic_count"].map(|name| &first[name]), [2, 9, 11]);
    assert_eq!(first["variants"][0]["width"], 8);
    assert_eq!(first["sites"][0]["source"], "return a <img src=x> b;");
    assert_eq!(records[1]["sites"][0]["source"], Value::Null, "only source files are quoted");
    for record in &records {
        run(simmer().args(["verify", "-"]), record["replacement"].as_str().unwrap()).success();
        let optimized = run(command("opt").args(["-O2", "-S"]), record["ir"].as_str().unwrap());
        let optimized = optimized.success();
        assert!(optimized.contains("@src(") && optimized.contains(" = mul "), "{optimized}");
    }
}

#[test]
fn each_rank_has_its_order_and_what_llvm_performs_is_hidden() {
    let (project, markup) = (Project::new(), "</script><b>");
    assert_eq!(project.functions(&["--rank", "static"]), [markup, "hot(int)", "divide"]);
    assert_eq!(project.functions(&["--rank", "dynamic"]), ["hot(int)", markup, "divide"]);
    assert_eq!(project.functions(&["--rank", "benefit"]), ["divide", markup, "hot(int)"]);
    assert_eq!(project.functions(&["--rank", "simplicity", "--top", "1"]), ["divide"]);
    assert_eq!(project.functions(&["--all", "--rank", "static", "--top", "2"]), ["known", markup]);
    let few = project.report(&["--rank", "static", "--examine", "2"]).stderr;
    assert!(
        few.contains("1 of 5 findings, in 1 group; 1 hidden") && few.contains("3 of lower rank"),
        "{few}"
    );
}

#[test]
fn the_gain_counts_machine_instructions_and_projects() {
    let project = Project::of("ranked.opt");
    let report = project.report(&["--json"]);
    assert!(report.stderr.contains("1 hidden as they occur nowhere"), "{}", report.stderr);
    let [widespread, local, free] = &report.records()[..] else { panic!("{}", report.stdout) };
    let counts =
        |record: &Value| ["findings", "static_count", "projects"].map(|it| record[it].clone());
    assert_eq!([widespread, local, free].map(counts), [[2, 4, 2], [1, 5, 1], [1, 90, 1]]);
    assert_eq!(widespread["gain"], 4 * 2 * widespread["saved"].as_u64().unwrap());
    assert_eq!([&free["saved"], &free["gain"]], [0, 0]);
    assert_eq!(widespread["needs"][0], "a branch condition");
    assert_eq!(local["needs"], json!(["an input that is not poison"]));
    assert!(local["given"][0].as_str().unwrap().ends_with(" is not poison"), "{local}");
    assert_eq!(project.report(&["--json", "--all"]).records().len(), 4);
}

#[test]
fn the_terminal_gets_no_control_characters() {
    let project = Project::new();
    let text = project.report(&[]).success();
    for part in
        ["#1  static 9", "code.c:2:3 in </script><b>", "| return a", "narrow\\u{1b}[31m", "@tgt"]
    {
        assert!(text.contains(part), "{text}");
    }
    assert!(!text.contains('\u{1b}'));
    assert!(!project.report(&["--no-source"]).success().contains("return a"));
    assert_eq!(project.report(&["--brief"]).success().lines().count(), 4);
}

#[test]
fn an_empty_cache_and_a_bad_path_are_explained() {
    let project = Project::empty();
    let empty = project.report(&["--html", "page.html"]);
    assert!(
        empty.status == Some(0) && empty.stderr.contains("simmer cache infer"),
        "{}",
        empty.stderr
    );
    assert!(project.read("page.html").contains("No findings to show"));
    let lost = project.report(&["--html", "absent/page.html"]);
    assert!(lost.status == Some(2) && lost.stderr.contains("no folder absent"), "{}", lost.stderr);
}

#[test]
fn the_page_sorts_filters_and_keeps_names_as_text() {
    let project = Project::new();
    let page = project.report(&["--html", "-"]).success();
    assert!(!page.contains("http:") && !page.contains("https:"), "the page is self-contained");
    let driver = include_str!("../cases/report/driver.js").replace("</", "<\\/");
    project.write("page.html", &format!("{page}<script>{driver}</script>"));

    let mut chromium = command("chromium");
    chromium.args([
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
    ]);
    chromium.args(["--user-data-dir=profile", "--dump-dom", "page.html"]);
    let dom = run(project.enter(&mut chromium), "").success();
    let title = dom.split_once("<title>").unwrap().1.split_once("</title>").unwrap().0;
    let seen: Value =
        serde_json::from_str(&title.replace("&lt;", "<").replace("&gt;", ">")).unwrap();
    let (markup, coloured) = ("</script><b>", "narrow\u{1b}[31m");
    let expected = json!({
        "start": [1, 2, 3],
        "bars": [markup, coloured, "hot(int)", "divide"],
        "instructions": "12",
        "gain": [1, 2, 3],
        "dynamic": [2, 1, 3],
        "benefit": [3, 1, 2],
        "size": [3, 1, 2],
        "static": [1, 2, 3],
        "reversed": [3, 2, 1],
        "searches": [[1], [2], [3], []],
        "saysEmpty": true,
        "dynamicBars": ["hot(int)", markup, coloured],
        "clickedBar": [2],
        "unclicked": [3, 2, 1],
        "name": markup,
        "isDrawn": true,
        "linkedIsInView": true,
        "injected": 0,
    });
    assert_eq!(seen, expected);
}

#[test]
fn top_findings_have_rules_and_a_file_of_them_rewrites_other_code() {
    let project = Project::of("alike.opt");
    let mut report = simmer();
    report.args(["report", "--json", "--html=page.html", "--rules=found.opt", "--timeout=120"]);
    let finished = run(project.enter(&mut report), "");
    assert!(
        finished.stderr.contains("1 rule(s) cover 2 of 3 finding(s); 1 cannot"),
        "{}",
        finished.stderr
    );
    let [with_phi, general] = &finished.records()[..] else { panic!("{}", finished.stdout) };
    let rule = &general["rule"];
    assert_eq!(rule["covers"], 2);
    assert!(rule["cpp"].as_str().unwrap().contains("match("), "{rule}");
    assert!(rule["test"].as_str().unwrap().contains("; CHECK"), "{rule}");
    assert!(with_phi["no_rule"].as_str().unwrap().contains("phi"), "{with_phi}");
    let page = project.read("page.html");
    assert!(page.contains("covers 2 of the findings") && page.contains("match("));

    assert!(project.read("found.opt").contains("; from line\\nbreak.c:3:1\n"));
    for check in ["verify", "cycles"] {
        run(project.enter(simmer().args(["rule", check, "found.opt"])), "").success();
    }
    let other = "define i1 @f(i16 %x, i16 %y) {
          %both = or disjoint i16 %x, %y
          %r = icmp eq i16 %both, 0
          ret i1 %r
        }";
    let mut opt = command("opt");
    opt.args(["-load-pass-plugin", env!("CARGO_BIN_EXE_simmer-plugin"), "-passes=simmer", "-S"]);
    opt.env("SIMMER_MODE", "cached").env("SIMMER_RULES", "found.opt").current_dir(&project.0);
    let rewritten = run(&mut opt, other).success();
    assert!(rewritten.contains("icmp eq i16") && !rewritten.contains("disjoint"), "{rewritten}");
}

#[test]
fn the_tutorial_s_commands_run_on_a_smaller_program() {
    let project = Project::empty();
    project.write("sqlite3.c", include_str!("../cases/report/library.c"));
    project.write("sqlite.c", include_str!("../cases/report/main.c"));
    project.write("sqlite.sql", "SELECT 1;\n");
    let tutorial = std::fs::read_to_string(in_project("docs/offline.md")).unwrap();
    let blocks = tutorial.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    // The first block only fetches SQLite.
    let script: String = blocks.skip(1).collect();

    let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_simmer")).parent().unwrap();
    let mut bash = command("bash");
    bash.env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()));
    let output = run(project.enter(bash.args(["-euo", "pipefail", "-c", &script])), "").success();
    for part in ["in step (static 1, dynamic 10)", "| return (c & 1) + (c - 1);"] {
        assert!(output.contains(part), "{output}");
    }
    assert!(project.read("found.opt").contains("; simmer-rules"));
    assert!(project.read("findings.html").contains("sqlite3.c:"));
}

#[test]
fn llvm_misses_the_manual_s_ten_findings() {
    let records = Project::of("../../../examples/findings.opt").report(&["--json"]).records();
    let manual = std::fs::read_to_string(in_project("docs/findings.md")).unwrap();
    assert_eq!(records.len(), 10);
    for record in records {
        assert_eq!(record["llvm"], "missed", "{record}");
        assert!(manual.contains(record["before"].as_str().unwrap()), "{record}");
    }
}

#[test]
fn what_llvm_makes_of_a_finding_is_told() {
    let cases = [
        ("performed", "%t = xor %x, %y\n%r = xor %t, %y\ncand %r %x"),
        ("performed", "%c = ult %x, 8\npc %c 1\n%r = and %x, 7\ncand %r %x"),
        ("performed", "%b = block 2\n%t = or %x, 0\n%r = phi %b, %x, %t\ncand %r %x"),
        ("performed", "%z:i32 = var (powerOfTwo) (maybePoison)\n%r = ctpop %z\ncand %r 1"),
        (
            "performed",
            "%b = block 2\n%c = eq %x, 0\nblockpc %b 1 %c 1\n%r = phi %b, %x, 0\ncand %r %x",
        ),
        ("missed", "%t = add %x, 1\n%p = mul %x, %t\n%q = mul %p, %p\n%r = and %q, 3\ncand %r 0"),
        (
            "undone",
            "%r = mul %x, 3\ninfer %r\n%t = shl %x, 1 (hasExternalUses)\n%s = add %t, %x\nresult %s",
        ),
    ];
    for (expected, text) in cases {
        let (project, text) = (Project::empty(), format!("%x:i32 = var\n%y:i32 = var\n{text}"));
        run(project.enter(simmer().args(["cache", "import", "-"])), &text).success();
        assert_eq!(project.report(&["--json", "--all"]).records()[0]["llvm"], expected, "{text}");
    }
}
