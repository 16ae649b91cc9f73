mod rungs;
mod undef;

use super::*;
use crate::ir::Item;
use crate::semantics::Program;

#[test]
fn the_ladder_agrees_with_z3_on_facts() {
    let facts = [
        "",
        "(knownBits=x1x0x)",
        "(range=[-3,5))",
        "(signBits=3)",
        "(powerOfTwo)",
        "(maybePoison)",
    ];
    let sides =
        ["udiv %x, %y", "addnsw %x, %y", "and %x, %y", "lshr %x, 4", "smax %x, %y", "and %x, 7"];
    let (mut valid, mut invalid) = (0, 0);
    for (fact, left, right) in
        facts.iter().flat_map(|f| sides.iter().flat_map(move |l| sides.map(|r| (f, l, r))))
    {
        let text = format!(
            "%x:i5 = var {fact}\n%y:i5 = var (range=[0,3))\n%l = {left}\n%r = {right}\ncand %l %r"
        );
        let item = Item::from_text(&text);
        let (program, effort) =
            (Program::new(&item.spec, item.rhs.as_ref().unwrap()), &mut Effort::default());
        let own = find_input(&program, Goal::Refutation, Budget::of(100_000), effort);
        match (own, find_input_with_z3(&program, Goal::Refutation, Budget::THOROUGH)) {
            (Answer::Unsat, Answer::Unsat) => valid += 1,
            (Answer::Sat(_), Answer::Sat(_)) => invalid += 1,
            answers => panic!("{text}\n{answers:?}"),
        }
    }
    assert!(valid > 30 && invalid > 30);
}

#[test]
fn a_spent_budget_proves_nothing() {
    let item = Item::from_text(
        "%x:i64 = var\n%y:i64 = var\n%p = mul %x, %y\n%l = ctpop %p\n%q = fshl %p, %p, %y\n%r = ctpop %q\ncand %l %r",
    );
    assert!(matches!(
        refines(&item.spec, &item.rhs.unwrap(), Budget::of(10_000)),
        Verdict::Unknown
    ));
}

#[test]
fn a_freeze_repairs_a_second_read() {
    let item =
        Item::from_text("%x:i32 = var (maybeUndef)\n%l = mul %x, 2\n%r = add %x, %x\ncand %l %r");
    let (spec, rhs) = (&item.spec, &item.rhs.unwrap());
    assert!(
        matches!(refines(spec, rhs, Budget::THOROUGH), Verdict::Invalid(found) if !found.rereads.is_empty())
    );
    assert!(matches!(
        refines(spec, &freeze_inputs(spec, rhs).unwrap(), Budget::THOROUGH),
        Verdict::Valid
    ));
}

#[test]
fn the_written_obligation_agrees_whatever_the_order_of_reads() {
    let answer = |left: &str, right: &str| {
        let text = format!("%u:i8 = var (maybeUndef)\n%t = mul %u, 3\n{left}\n{right}\ncand %l %r");
        let item = Item::from_text(&text);
        z3::is_unsat(&smtlib(&item.spec, &item.rhs.unwrap()).unwrap())
    };
    for both in ["or %t, %u", "or %u, %t"] {
        assert!(answer(&format!("%e = {both}\n%l = umax %e, %u"), "%r = add %e, 0"));
    }
    assert!(!answer("%l = shl %u, 1", "%r = add %u, %u"));
    assert!(!answer("%l = freeze %t", "%r = add %t, 0"));
}

/// The verdict on a replacement within two milliseconds' work, and the method that gave it.
fn quickly(text: &str) -> (Verdict, Rung) {
    let (item, mut effort) = (Item::from_text(text), Effort::default());
    let verdict =
        refines_any_choice(&item.spec, &item.rhs.unwrap(), Budget::of(10_000), &mut effort);
    (verdict, effort.rung)
}

#[test]
fn arithmetic_is_proved_at_any_width() {
    let claims = [
        "%c = ult %x, %y\npc %c 1\n%d = sub %y, %x\n%h = lshr %d, 1\n%m = add %x, %h\n%l = ult %m, %y\ncand %l 1",
        "%q = udiv %x, 7\n%l = udiv %q, 5\n%r = udiv %x, 35\ncand %l %r",
        "%q = sdivexact %x, %y\n%l = mul %q, %y\ncand %l %x",
        "%p = mulnuw %x, %y\n%l = udiv %p, %x\ncand %l %y",
        "%m = urem %x, %y\n%l = ult %m, %y\ncand %l 1",
        "%c = ult %x, 2\n%o = umul.with.overflow %x, %y\n%f = extractvalue %o, 1\n%l = and %f, %c\ncand %l 0",
        "%s = add %x, %y\n%d = sub %x, %y\n%l = mul %s, %d\n%a = mul %x, %x\n%b = mul %y, %y\n%r = sub %a, %b\ncand %l %r",
    ];
    for (claim, width) in claims.iter().flat_map(|claim| [32, 64, 257, 512].map(|w| (claim, w))) {
        let text = format!("%x:i{width} = var\n%y:i{width} = var\n{claim}");
        assert!(matches!(quickly(&text), (Verdict::Valid, rung) if rung != Rung::Z3), "{text}");
    }
}

#[test]
fn want_of_memory_is_a_failure_and_decides_nothing() {
    let mut effort = Effort::default();
    assert!(effort.has_room(0) && !effort.has_room(usize::MAX / 4) && effort.failed);
    let item = Item::from_text("%x:i32 = var\n%l = urem %x, 7\n%c = ult %l, 7\ncand %c 1");
    let verdict = refines_any_choice(&item.spec, &item.rhs.unwrap(), Budget::THOROUGH, &mut effort);
    assert!(matches!(verdict, Verdict::Unknown));
}

#[test]
fn a_written_obligation_has_no_quantifier_that_it_can_do_without() {
    let item = Item::from_text(
        "%u:i8 = var (maybeUndef)\n%v:i8 = var (maybeUndef)\n%a = or %u, %v\n%l = and %a, %u\n%s = sub %l, %v\n%r = sub %u, %v\ncand %s %r",
    );
    let script = smtlib(&item.spec, &item.rhs.unwrap()).unwrap();
    assert!(!script.contains("forall") && z3::is_unsat(&script), "{script}");
}
