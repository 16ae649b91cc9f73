use super::*;
use crate::ir::Item;

#[test]
fn trying_every_input_agrees_with_z3() {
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
        let by_trying = exhaustive::search(&program, Goal::Refutation, effort).unwrap();
        match (by_trying, query::search(&program, Goal::Refutation, Budget::THOROUGH, effort)) {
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
        "%x:i64 = var\n%y:i64 = var\n%p = mul %x, 3\n%q = udiv %p, 7\n%l = udiv %q, 5\n%r = udiv %p, 35\ncand %l %r",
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
        let script = smtlib(&item.spec, &item.rhs.unwrap()).unwrap();
        in_fresh_context(|| {
            let solver = z3::Solver::new();
            solver.from_string(script.replace("(check-sat)", ""));
            solver.check() == z3::SatResult::Unsat
        })
    };
    for both in ["or %t, %u", "or %u, %t"] {
        assert!(answer(&format!("%e = {both}\n%l = umax %e, %u"), "%r = add %e, 0"));
    }
    assert!(!answer("%l = shl %u, 1", "%r = add %u, %u"));
    assert!(!answer("%l = freeze %t", "%r = add %t, 0"));
}
