//! What a compiler finds by default, and with more effort.

use super::infer::searched;
use super::{Workshop, cubes};

fn optimize(shop: &Workshop, module: &str, max_insts: &str) -> String {
    shop.write("f.ll", module);
    let mut opt = shop.command("opt");
    opt.args(["-load-pass-plugin", env!("CARGO_BIN_EXE_simmer-plugin"), "-passes=simmer", "-S"]);
    shop.compile(opt.arg("f.ll").env("SIMMER_MAX_INSTS", max_insts)).0.stdout
}

#[test]
fn two_new_instructions_are_found_by_default_and_infer_still_searches_in_full() {
    let module = "define i32 @f(i32 noundef %x, i32 noundef %y, i32 noundef %z) {
        %both = and i32 %x, %y
        %either = or i32 %x, %y
        %part = xor i32 %either, %z
        %r = xor i32 %part, %both
        ret i32 %r
    }";
    let shop = Workshop::new();
    assert!(optimize(&shop, module, "1").contains(" or "));
    assert!(!optimize(&shop, module, "").contains(" or "));
    assert_eq!(shop.stats()["specs"], searched(&shop, ""));
}

/// The deep searches of the values before the last once used up the function's budget.
#[test]
fn a_deeper_search_keeps_what_the_default_finds() {
    let module = "define i16 @f(i16 %a, i16 %b, i16 %c, i16 %d, i16 %kept) {
        %ab = or i16 %a, %b
        %abk = or i16 %ab, %kept
        %some = icmp ne i16 %abk, 0
        %less = icmp ult i16 %c, %d
        %either = select i1 %some, i1 true, i1 %less
        %odd = icmp ne i16 %d, 7
        %any = select i1 %either, i1 true, i1 %odd
        %r = select i1 %any, i16 %kept, i16 0
        ret i16 %r
    }";
    for max_insts in ["", "2", "3"] {
        assert!(
            optimize(&Workshop::new(), module, max_insts).contains("ret i16 %kept"),
            "{max_insts}"
        );
    }
}

#[test]
fn what_infer_finds_is_applied_where_the_budget_had_run_out() {
    let shop = Workshop::new();
    shop.write("f.c", cubes(1..120));
    let remainders = || shop.compile(&mut shop.compiler("f.c")).0.stdout.matches("urem").count();
    assert!(remainders() > 0);
    shop.run("cache infer --max-insts 2").success();
    assert_eq!(remainders(), 0);
}
