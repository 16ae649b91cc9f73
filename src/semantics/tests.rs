//! One meaning: every evaluator and LLVM's own constant folder agree on every operation.

use std::fmt::Write as _;
use std::process::Command;

use super::*;
use crate::ir::{Bits, Flags, Op, Opcode, Shape, Width};
use crate::toolchain::release::{LLVM_MAJOR, has_operation};

const WIDTHS: [u32; 10] = [1, 2, 7, 16, 32, 33, 64, 65, 128, 512];

/// One instruction on 64 seeded inputs.
struct Case {
    op: Op,
    widths: Widths,
    operands: Vec<(Width, Row<Bits>)>,
}

/// A result with what does not matter taken out.
#[derive(Debug, PartialEq)]
enum Outcome {
    Ub,
    Poison,
    Bits(Bits),
}

fn outcome(bits: Bits, poison: bool, ub: bool) -> Outcome {
    match (ub, poison) {
        (true, _) => Outcome::Ub,
        (_, true) => Outcome::Poison,
        _ => Outcome::Bits(bits),
    }
}

fn operand(rng: &mut fastrand::Rng, w: Width) -> Value<Bits> {
    Value { bits: sample(rng, w, &[Bits::from(w.bits())]), poison: rng.u32(..16) == 0 }
}

fn cases() -> Vec<Case> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut cases = Vec::new();
    for (op, w) in Op::all().flat_map(|op| WIDTHS.map(|bits| (op, Width::of(bits)))) {
        let mut types = vec![w; op.code.arity()];
        if op.code == Opcode::Select {
            types[0] = Width::BOOL;
        }
        let results = match op.code.shape() {
            Shape::Extend | Shape::Truncate | Shape::ThreeWay => WIDTHS.map(Width::of).to_vec(),
            _ => vec![Width::BOOL, w],
        };
        let typed: Vec<Width> =
            results.into_iter().filter(|&to| op.code.check_types(&types, to).is_ok()).collect();
        let Some(result) = rng.choice(typed) else { continue };
        let mut row = |&w: &Width| {
            let mut row = Row::splat(Bits::ZERO);
            (0..LANES).for_each(|lane| row.set(lane, operand(&mut rng, w)));
            (w, row)
        };
        cases.push(Case {
            op,
            widths: Widths { operand: w, result },
            operands: types.iter().map(&mut row).collect(),
        });
    }
    // A freeze of poison has no one value.
    cases
        .iter_mut()
        .filter(|case| case.op.code == Opcode::Freeze)
        .for_each(|case| case.operands[0].1.poison = 0);
    cases
}

impl Case {
    fn scalar<V: BitVec>(&self, lane: usize) -> (Value<V>, V::Bool) {
        let convert = |(w, row): &(Width, Row<Bits>)| Value {
            bits: V::from_bits(*w, &row.bits[lane]),
            poison: Logic::truth(row.get(lane).poison),
        };
        let values: Vec<Value<V>> = self.operands.iter().map(convert).collect();
        meaning(self.op, self.widths, &values.iter().collect::<Vec<_>>())
    }

    fn expected(&self, lane: usize) -> Outcome {
        let (value, ub) = self.scalar::<Bits>(lane);
        outcome(value.bits, value.poison, ub)
    }

    #[track_caller]
    fn check(&self, lane: usize, found: Outcome) {
        let operands: Vec<_> = self.operands.iter().map(|(_, row)| row.get(lane)).collect();
        assert_eq!(found, self.expected(lane), "{} {:?} on {operands:?}", self.op, self.widths);
    }

    fn check_batch<W: Word>(&self) {
        let convert = |(_, row): &(Width, Row<Bits>)| Row {
            bits: row.bits.map(|bits| W::of_bits(&bits)),
            poison: row.poison,
        };
        let rows: Vec<Row<W>> = self.operands.iter().map(convert).collect();
        let mut out = Row::splat(W::ZERO);
        let ub = apply_to_rows(self.op, self.widths, &rows.iter().collect::<Vec<_>>(), &mut out);
        for lane in 0..LANES {
            self.check(
                lane,
                outcome(out.bits[lane].to_bits(), out.get(lane).poison, ub >> lane & 1 != 0),
            );
        }
    }

    /// The instruction in LLVM IR, defining `%r`.
    fn llvm(&self, operands: &[String]) -> String {
        let Op { code, flags } = self.op;
        let (name, w, to) = (code.name(), self.widths.operand, self.widths.result);
        let typed = |((w, _), operand): (&(Width, _), &String)| format!("{w} {operand}");
        let list = self.operands.iter().zip(operands).map(typed).collect::<Vec<_>>().join(", ");
        let words = format!("{flags} ");
        let pair = list.replace(&format!(", {w}"), ",");
        match code.shape() {
            Shape::Compare => format!("%r = icmp {words}{name} {pair}"),
            Shape::Extend | Shape::Truncate => format!("%r = {name} {words}{list} to {to}"),
            Shape::Overflow => {
                format!(
                    "%p = call {{{w}, i1}} @llvm.{name}({list})\n%r = extractvalue {{{w}, i1}} %p, 1"
                )
            }
            _ if matches!(code, Opcode::Select | Opcode::Freeze) => format!("%r = {name} {list}"),
            _ if code <= Opcode::SRem => format!("%r = {name} {words}{pair}"),
            _ if code.allowed_flags() == Flags::POISON => {
                format!("%r = call {to} @llvm.{name}({list}, i1 {})", !flags.is_empty())
            }
            _ => format!("%r = call {to} @llvm.{name}({list})"),
        }
    }
}

#[test]
fn vector_scalar_and_wide_batches_agree() {
    for case in cases() {
        case.check_batch::<Bits>();
        if case.widths.operand.is_narrow() && case.widths.result.is_narrow() {
            for isa in [Isa::Scalar, Isa::Vector] {
                isa.select();
                case.check_batch::<u64>();
            }
        }
    }
}

/// Beyond single operations: phis, freezes, facts, conditions and the checks.
#[test]
fn a_batch_agrees_with_one_input_at_a_time() {
    let item = crate::ir::Item::from_text(
        "%b = block 3
        %x:i4 = var (range=[-3,6)) (maybePoison)
        %y:i4 = var (knownBits=xx0x) (maybeUndef)
        %small = ult %x, 3
        blockpc %b 1 %small 1
        %q = sdiv %x, %y
        %f = freeze %x
        %g = freeze %y
        %p = phi %b, %q, %f, %g
        %l = select %small, %p, %y
        %d = udiv %y, %f
        %r = addnsw %d, %x
        cand %l %r",
    );
    let program = Program::new(&item.spec, item.rhs.as_ref().unwrap());
    let (mut batch, mut rng) = (Batch::<u64>::new(&program), fastrand::Rng::with_seed(1));
    let mut outcomes = std::collections::BTreeSet::new();
    for _ in 0..32 {
        for (id, lane) in program.inputs().flat_map(|id| (0..LANES).map(move |lane| (id, lane))) {
            let node = &program.dag()[id];
            let poison = node.facts().is_some() && rng.u8(..8) == 0;
            batch.rows[id.index()]
                .set(lane, Value { bits: sample(&mut rng, node.width, &[]), poison });
        }
        let inputs = batch.clone();
        batch.evaluate();
        for lane in 0..LANES {
            let alone = Valuation::new(&program, |id| inputs.row(id).get(lane));
            let expected = (program.is_defined(&alone), program.failures(&alone));
            let bit = |mask: Mask| mask >> lane & 1 != 0;
            assert_eq!(
                (bit(program.is_defined(&batch)), program.failures(&batch).map(bit)),
                expected
            );
            outcomes.insert(expected);
        }
    }
    assert!(outcomes.len() >= 8, "{outcomes:?}");
}

/// What each function of a module returns, once LLVM has simplified it.
fn simplified(module: &str) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, module).unwrap();
    let mut opt = Command::new(concat!(env!("SIMMER_LLVM_TOOLS"), "/opt"));
    let folded = opt.args(["-S", "-passes=instsimplify"]).arg(file.path()).output().unwrap();
    assert!(folded.status.success(), "{}", String::from_utf8_lossy(&folded.stderr));
    let returned = |line: &str| Some(line.strip_prefix("  ret ")?.split(' ').nth(1)?.to_owned());
    String::from_utf8(folded.stdout).unwrap().lines().filter_map(returned).collect()
}

/// LLVM folds a failed flag to the plain result, which refines poison. So flags are put to its
/// folder as the LangRef words them, in `promise`. Values, poison operands, oversized shifts and
/// poison arguments must match as they are.
#[test]
fn llvm_agrees_on_values_and_poison() {
    let mut cases = cases();
    cases.retain(|case| {
        has_operation(case.op.code)
            && (LLVM_MAJOR >= 20 || !case.op.flags.contains(Flags::SAMESIGN))
    });
    let points =
        Vec::from_iter(cases.iter().flat_map(|case| (0..32).map(move |lane| (case, lane))));
    let mut module = String::new();
    for (index, &(case, lane)) in points.iter().enumerate() {
        let constant = |(_, row): &(Width, Row<Bits>)| row.get(lane).plain();
        let operands: Vec<String> = case.operands.iter().map(constant).collect();
        let (to, inst, kept) = (case.widths.result, case.llvm(&operands), promise(case, lane));
        writeln!(module, "define {to} @f{index}() {{\n{inst}\nret {to} %r\n}}").unwrap();
        writeln!(module, "define i1 @g{index}() {{\n{inst}\n{kept}\nret i1 %kept\n}}").unwrap();
    }
    let returned = simplified(&module);
    assert_eq!(returned.len(), 2 * points.len());
    for ((case, lane), answers) in points.into_iter().zip(returned.chunks(2)) {
        let has_poison = case.operands.iter().any(|(_, row)| row.get(lane).poison);
        let (code, expected) = (case.op.code, case.expected(lane));
        match (&*answers[0], &*answers[1]) {
            ("%r", _) => assert!(is_never_folded(code), "{} {:?}", case.op, case.widths),
            // UB folds to poison, but for `sdiv i1`, where the divisor is taken for one.
            (bits, _) if expected == Outcome::Ub => {
                assert!(bits == "poison" || case.widths.operand == Width::BOOL);
            }
            ("poison", _) | (_, "false") => case.check(lane, Outcome::Poison),
            // LLVM drops an arm that is poison without a look at the condition.
            _ if has_poison && expected == Outcome::Poison && code == Opcode::Select => {}
            (bits, _) => case.check(
                lane,
                Outcome::Bits(crate::ir::parse_constant(bits, case.widths.result).unwrap()),
            ),
        }
    }
}

fn is_never_folded(code: Opcode) -> bool {
    matches!(code, Opcode::UShlSat | Opcode::SShlSat | Opcode::ClMul)
}

/// LLVM drops the `freeze` of an instruction on defined operands if it can make no poison.
#[test]
fn llvm_agrees_on_what_can_make_poison() {
    let mut cases = cases();
    cases.retain(|case| case.widths.operand.bits() == 16 && case.op.code != Opcode::Freeze);
    let mut module = String::new();
    for (index, case) in cases.iter_mut().enumerate() {
        case.operands.iter_mut().for_each(|(_, row)| row.poison = 0);
        let names = Vec::from_iter((0..case.operands.len()).map(|at| format!("%x{at}")));
        let parameter = |((w, _), name): (&(Width, _), &String)| format!("{w} noundef {name}");
        let list = Vec::from_iter(case.operands.iter().zip(&names).map(parameter)).join(", ");
        let (to, inst) = (case.widths.result, case.llvm(&names));
        let body = format!("{inst}\n%frozen = freeze {to} %r\nret {to} %frozen");
        writeln!(module, "define {to} @f{index}({list}) {{\n{body}\n}}").unwrap();
    }
    let returned = simplified(&module);
    assert_eq!(returned.len(), cases.len());
    for (case, returned) in cases.iter().zip(returned) {
        let makes_poison = (0..LANES).any(|lane| case.expected(lane) == Outcome::Poison);
        assert_eq!(makes_poison, returned == "%frozen", "{}", case.op);
    }
}

/// IR that sets `%kept` to whether the flags of `%r` hold.
fn promise(case: &Case, lane: usize) -> String {
    let Op { code, flags } = case.op;
    let (name, w, to) = (code.name(), case.widths.operand, case.widths.result);
    let (a, b) = (case.operands[0].1.bits[lane], case.operands.last().unwrap().1.bits[lane]);
    let no_wrap = |flag: Flags, cast: &str| match code {
        _ if !flags.contains(flag) => format!("%{cast} = icmp eq i1 0, 0"),
        Opcode::Trunc => {
            format!("%{cast}r = {cast} {to} %r to {w}\n%{cast} = icmp eq {w} %{cast}r, {a}")
        }
        Opcode::Add | Opcode::Sub | Opcode::Mul => {
            let call = format!("@llvm.{}{name}.with.overflow({w} {a}, {w} {b})", &cast[..1]);
            format!(
                "%{cast}p = call {{{w}, i1}} {}\n%{cast}o = extractvalue {{{w}, i1}} %{cast}p, 1
                %{cast} = xor i1 %{cast}o, true",
                call.replace("llvm.z", "llvm.u")
            )
        }
        _ => {
            format!(
                "%{cast}a = {cast} {w} {a} to i1100\n%{cast}b = zext {w} {b} to i1100\n%{cast}r = {cast} {w} %r to i1100
                %{cast}e = {name} i1100 %{cast}a, %{cast}b\n%{cast} = icmp eq i1100 %{cast}e, %{cast}r"
            )
        }
    };
    match code {
        _ if flags.is_empty() || flags == Flags::POISON => "%kept = icmp eq i1 0, 0".into(),
        _ if code.allowed_flags() == Flags::NO_WRAP => {
            format!(
                "{}\n{}\n%kept = and i1 %sext, %zext",
                no_wrap(Flags::NSW, "sext"),
                no_wrap(Flags::NUW, "zext")
            )
        }
        Opcode::LShr | Opcode::AShr => format!("%t = shl {w} %r, {b}\n%kept = icmp eq {w} %t, {a}"),
        Opcode::UDiv | Opcode::SDiv => format!("%t = mul {w} %r, {b}\n%kept = icmp eq {w} %t, {a}"),
        Opcode::Or => format!("%t = and {w} {a}, {b}\n%kept = icmp eq {w} %t, 0"),
        Opcode::ZExt => format!("%kept = icmp sge {w} {a}, 0"),
        _ => {
            format!("%s = icmp slt {w} {a}, 0\n%t = icmp slt {w} {b}, 0\n%kept = icmp eq i1 %s, %t")
        }
    }
}
