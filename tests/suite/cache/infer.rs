//! `simmer cache infer` on one machine.

use super::{Workshop, cubes, specs};

/// How many specs a run searched.
pub(super) fn searched(shop: &Workshop, options: &str) -> u64 {
    let done = shop.run(&format!("cache infer --json {options}"));
    assert_eq!(done.status, Some(0), "{}", done.stderr);
    done.records()[0]["searched"].as_u64().unwrap()
}

#[test]
fn the_next_build_applies_what_was_inferred() {
    let shop = Workshop::new();
    shop.write("a.c", cubes(1..3));
    shop.run("extract --to-cache a.c").success();
    let cached = || shop.compile(shop.compiler("a.c").env("SIMMER_MODE", "cached"));
    assert_eq!(cached().1["rewrites"], 0);

    assert_eq!(shop.stats()["pending"], searched(&shop, "--max-insts 1"));
    assert_eq!(shop.stats()["pending"], 0);
    let (done, stats) = cached();
    assert!(!done.stdout.contains("urem") && stats["solver_calls"] == 0, "{}", done.stdout);
}

#[test]
fn a_deeper_run_revisits_and_an_equal_one_does_not() {
    let shop = Workshop::new();
    shop.import("%x:i8 = var\n%a:i8 = add %x, 3\n%b:i8 = add %a, 4\ninfer %b").success();
    for (options, visits, status) in [
        ("--max-insts 0", 1, "none"),
        ("--max-insts 0", 0, "none"),
        ("--max-insts 1 --budget 1", 1, "unknown"),
        ("--max-insts 1 --budget 1", 0, "unknown"),
        ("--max-insts 1", 1, "solved"),
        ("--max-insts 0", 0, "solved"),
    ] {
        assert_eq!(
            (searched(&shop, options), &shop.stats()[status]),
            (visits, &1.into()),
            "{options}"
        );
    }
}

#[test]
fn the_most_frequent_specs_go_first_and_a_later_run_resumes() {
    let shop = Workshop::new();
    let sites = [r#""count":1"#, r#""count":9"#, r#""count":2,"runs":5"#, r#""count":3"#];
    let text: String = (0..)
        .zip(sites)
        .map(|(n, counts)| format!("; site {{\"line\":{n},{counts}}}\n{}", specs(n..n + 1)))
        .collect();
    shop.import(&text).success();
    for (done, next) in [2, 1, 3, 0].into_iter().enumerate() {
        assert_eq!(searched(&shop, "--max-insts 0 --limit 1"), 1);
        let records = shop.run("cache dump --only found,none --json").records();
        assert!(
            records.len() == done + 1
                && records.iter().any(|record| record["sites"][0]["line"] == next)
        );
    }
}

#[test]
fn specs_that_the_time_limit_cuts_off_stay_pending() {
    let shop = Workshop::new();
    shop.import(&specs(0..50)).success();
    let report = shop.run("cache infer --json --time-limit 0.000001").records().remove(0);
    assert_eq!([&report["searched"], &report["left"], &shop.stats()["pending"]], [0, 50, 50]);
}

#[test]
fn shards_divide_the_work_and_their_dumps_merge() {
    let (whole, merged) = (Workshop::new(), Workshop::new());
    whole.import(&specs(0..30)).success();
    let (harvest, mut total) = (whole.dump(), 0);
    for number in 1..=3 {
        let node = Workshop::new();
        node.import(&harvest).success();
        let share = searched(&node, &format!("--max-insts 1 --shard {number}/3"));
        assert!(share > 0);
        total += share;
        merged.import(&node.dump()).success();
    }
    assert_eq!(total, searched(&whole, "--max-insts 1 --jobs 1"));
    assert_eq!(merged.dump(), whole.dump());
    assert_eq!(whole.run("cache infer --shard 0/3").status, Some(2));
}

/// The run is ended as soon as the easy specs are done, however long that takes.
#[test]
fn a_hard_spec_does_not_keep_the_others_waiting() {
    let shop = Workshop::new();
    let hard = "; site {\"count\":9}\n%x:i64 = var\n%y:i64 = var\n%z:i64 = var\n%a = mul %x, %y
        %b = udiv %a, %z\n%c = srem %b, %x\n%d = mul %c, %b\n%e = sdiv %d, %y\ninfer %e\n\n";
    shop.import(&(hard.to_owned() + &specs(0..3))).success();
    let mut endless = shop.simmer("cache infer --jobs 1 --max-insts 9 --budget 900000000000");
    let mut worker = endless.spawn().unwrap();
    let is_done = (0..600).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(100));
        shop.stats()["pending"] == 0
    });
    worker.kill().and_then(|()| worker.wait()).unwrap();
    assert!(is_done);
}
