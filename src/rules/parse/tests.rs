use proptest::prelude::*;

use super::*;

/// Rules that use every form of the grammar, as the printer writes them.
const PRINTED: &str = "\
Name: operators
Assume: C1 u< width(%x)
Pre: ((C1 & (C2 - 1)) == 0 && !isPowerOf2(%x)) || !(C1 %u C2 u>= -(3) * ~C2 /u 2)
  %a = add nuw nsw i8 %x, C1
  %r = icmp samesign ult %a, C2
=>
  C3 = (C1 u>> 1) ^ (zext((trunc(C2) : i4)) : ty1)
  %r = icmp ne %x, C3 - (C1 - -1)
Name: relations
Pre: rel == oeq || !(reverse(rel) == ult)
Feature: rel == one
  %a = fcmp nnan rel half %x, -0.0
  %b = icmp %y, %z
  %r = select %a, %b, undef
=>
  %b = icmp inverse($b) %y, %z
  %r = fcmp reverse(rel) 1.5e-3, %x
Name: memory
  %p = alloca [4 x i32], align 8
  %q = getelementptr inbounds [4 x i32], ptr %p, 0, i64 %i
  %n = ctlz %v, true
  store %n, %q, align 4
  %r = load i32, %q
=>
  %r = zext nneg %i to ty2
";

fn reprint(text: &str) -> String {
    parse(text).into_iter().map(|parsed| parsed.rule.unwrap().to_string()).collect()
}

#[test]
fn printed_rules_read_back() {
    assert_eq!(reprint(PRINTED), PRINTED);
}

#[test]
fn other_spellings_mean_the_same() {
    let written = "Pre: C & 1 == 0 && \\ ; why\n  lshr(C, 1) != 0x10\n\
        %s = call {i8, i1} @llvm.uadd.with.overflow.i8(i8 %x, i8 C)\n\
        %o = extractvalue {i8, i1} %s, 1\n%v = load i1* %p\n%r = call @llvm.umax.i1(%o, %v)\n=>\n%r=true";
    let plain = "Pre: (C & 1) == 0 && (C u>> 1) != 16\n  %o = uadd.overflow i8 %x, i8 C\n  \
        %v = load i1, %p\n  %r = umax %o, %v\n=>\n  %r = true\n";
    assert_eq!(reprint(written), plain);
}

#[test]
fn chains_and_repeated_lines_are_conjunctions() {
    let body = "  %r = shl %x, C\n=>\n  %r = %x\n";
    let written =
        "Pre: 0 < C + 1 u<= 8 != C || !1 < C < 3\nAssume: C > 1\nPre: C > 2\nAssume: C > 3";
    let plain = "Assume: C > 1 && C > 3\n\
        Pre: ((0 < C + 1 && C + 1 u<= 8 && 8 != C) || !(1 < C && C < 3)) && C > 2";
    assert_eq!(reprint(&format!("{written}\n{body}")), format!("{plain}\n{body}"));
}

#[test]
fn a_bad_rule_does_not_hide_the_next() {
    let rules = parse("Name: a\n%r = frob %x\n=>\n%r = %x\nName: b\n%r = add %x, 0\n=>\n%r = %x");
    assert_eq!(rules[0].rule.as_ref().unwrap_err().message, "there is no instruction `frob`");
    assert!(rules[1].rule.is_ok());
}

#[test]
fn a_name_has_no_control_characters() {
    assert_eq!(parse("Name: a\u{1b}[0m\0")[0].name.as_deref(), Some("a [0m"));
}

#[test]
fn limits_are_errors() {
    let deep = format!("Pre: {}C\n%r = add %x, C\n=>\n%r = %x", "(".repeat(100_000));
    let long = format!("%r = add %x, C\n=>\n%r = C{}", " + 1".repeat(100_000));
    for (text, cause) in
        [(deep, "nest at most"), (long, "at most 500"), ("; simmer-rules 2".into(), "upgrade")]
    {
        assert!(parse_one(&text).unwrap_err().message.contains(cause));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(2000)
    })]

    #[test]
    fn damaged_text_is_refused_or_prints_stably(at in 0..PRINTED.len(), cut in 0..6usize, added in "[ -~é\n]{0,2}") {
        let text = format!("{}{added}{}", &PRINTED[..at], &PRINTED[PRINTED.len().min(at + cut)..]);
        for parsed in parse(&text) {
            match parsed.rule {
                Ok(rule) => {
                    let _ = crate::rules::Typing::of(&rule);
                    prop_assert_eq!(reprint(&rule.to_string()), rule.to_string());
                }
                Err(error) => prop_assert!(text.is_char_boundary(error.place)),
            }
        }
    }
}
