//! Every transfer function is sound on every abstract value at four bits. Run with `--nocapture`
//! to see how often each gives the best possible answer.

use super::*;
use crate::ir::{Opcode, Shape, Width};
use crate::semantics::{Value, Widths, meaning};

const W: Width = Width::of(4);

/// A set of values of at most five bits, one bit for each.
type Members = u32;

fn values(members: Members) -> impl Iterator<Item = u64> {
    crate::semantics::lanes_of(members.into()).map(|value| value as u64)
}

fn members(w: Width, contains: impl Fn(u64) -> bool) -> Members {
    (0..1 << w.bits()).filter(|&value| contains(value)).map(|value| 1 << value).sum()
}

fn all_known_bits(w: Width) -> Vec<Set<u64>> {
    let masks = || 0..1 << w.bits();
    let pairs = masks().flat_map(|zero| masks().map(move |one| KnownBits { zero, one }));
    pairs.filter(|bits| bits.zero & bits.one == 0).map(|bits| Set::of_bits(bits, w)).collect()
}

fn all_ranges(w: Width) -> Vec<Set<u64>> {
    let ends = || 0..1 << w.bits();
    ends().flat_map(|low| ends().map(move |high| Set::of_range(Range { low, high }, w))).collect()
}

/// An operation at four bits, with a table of its results.
struct Case {
    code: Opcode,
    widths: Widths,
    operand_widths: Vec<Width>,
    table: Vec<Option<u64>>,
}

impl Case {
    /// `bswap` has no four-bit form and shares its code with `bitreverse`; no sketch has a freeze.
    fn all() -> impl Iterator<Item = Case> {
        Opcode::ALL.iter().filter(|code| !matches!(code, Opcode::BSwap | Opcode::Freeze)).map(
            |&code| {
                let result = match code.shape() {
                    Shape::Compare | Shape::Overflow => Width::BOOL,
                    Shape::Extend => Width::of(5),
                    Shape::Truncate | Shape::ThreeWay => Width::of(3),
                    _ => W,
                };
                let mut operand_widths = vec![W; code.arity()];
                operand_widths[0] = if code == Opcode::Select { Width::BOOL } else { W };
                let widths = Widths { operand: W, result };
                let entry = |index: u64| {
                    let operands = [index & 15, index >> 4 & 15, index >> 8].map(Value::defined);
                    let (value, _) =
                        meaning(code.into(), widths, &operands.each_ref()[..code.arity()]);
                    (!value.poison).then_some(value.bits)
                };
                Case { code, widths, operand_widths, table: (0..1 << 12).map(entry).collect() }
            },
        )
    }

    /// Calls `visit` with every tuple of members and its result.
    fn each_result(&self, operands: &[Members], mut visit: impl FnMut([u64; 3], u64)) {
        let of = |index: usize| values(operands.get(index).copied().unwrap_or(1));
        for (c, b) in of(2).flat_map(|c| of(1).map(move |b| (c, b))) {
            for a in of(0) {
                if let Some(result) = self.table[(a | b << 4 | c << 8) as usize] {
                    visit([a, b, c], result);
                }
            }
        }
    }

    /// Calls `visit` with every tuple of abstract values. A third operand multiplies those by
    /// hundreds, so there only the first two are complete, and the third takes each value in turn.
    fn each_tuple(
        &self,
        domain: fn(Width) -> Vec<Set<u64>>,
        mut visit: impl FnMut([Set<u64>; 3], &[Members]),
    ) {
        let with_members = |w: Width| -> Vec<_> {
            domain(w)
                .into_iter()
                .map(|set| (set, members(w, |value| set.contains(value, w))))
                .collect()
        };
        let lists: Vec<_> = self.operand_widths.iter().map(|&w| with_members(w)).collect();
        let arity = lists.len();
        let complete = if self.code == Opcode::Select { 3 } else { arity.min(2) };
        for turn in 0..lists[..complete].iter().map(Vec::len).product() {
            let mut rest = turn;
            let picks: Vec<_> = (0..arity)
                .map(|index| {
                    let list = &lists[index];
                    let pick = list[if index < complete { rest } else { turn + turn / list.len() }
                        % list.len()];
                    rest /= list.len();
                    pick
                })
                .collect();
            let members: Vec<Members> = picks.iter().map(|pick| pick.1).collect();
            visit([0, 1, 2].map(|index: usize| picks[index.min(arity - 1)].0), &members);
        }
    }
}

/// How often an answer was the best possible, over all operations.
#[derive(Default)]
struct Precision {
    best: u64,
    total: u64,
}

impl Precision {
    fn count(&mut self, is_best: bool) {
        self.best += u64::from(is_best);
        self.total += 1;
    }

    fn check(&self, name: &str, floor: f64) {
        let share = self.best as f64 / self.total as f64;
        println!("{name}: the best possible in {:.1}% of {} cases", 100.0 * share, self.total);
        assert!(share >= floor, "{name} has lost precision: {share}");
    }
}

fn best_bits(truth: Members, w: Width) -> Option<KnownBits<u64>> {
    values(truth).map(|value| KnownBits::exactly(value, w)).reduce(KnownBits::join)
}

fn best_span(truth: Members, w: Width) -> Option<u64> {
    let span_from = |low: u64| values(truth).map(|high| Range { low, high }.span(w)).max();
    values(truth).filter_map(span_from).min()
}

fn check_forward(
    name: &str,
    domain: fn(Width) -> Vec<Set<u64>>,
    floor: f64,
    is_best: impl Fn(Option<Set<u64>>, Members, Width) -> bool,
) {
    let mut precision = Precision::default();
    for case in Case::all() {
        let w = case.widths.result;
        case.each_tuple(domain, |operands, inputs| {
            let mut truth = 0;
            case.each_result(inputs, |_, result| truth |= 1 << result);
            let found = Set::transfer(
                case.code,
                case.widths,
                operands,
                Domains { known_bits: true, ranges: true },
            );
            let is_sound =
                values(truth).all(|value| found.is_some_and(|set| set.contains(value, w)));
            assert!(is_sound, "{:?} {operands:?} gave {found:?}", case.code);
            precision.count(is_best(found, truth, w));
        });
    }
    precision.check(name, floor);
}

#[test]
fn known_bits_are_sound() {
    check_forward("known bits", all_known_bits, 0.8, |found, truth, w| {
        found.map(|set| set.bits) == best_bits(truth, w)
    });
}

#[test]
fn ranges_are_sound() {
    check_forward("ranges", all_ranges, 0.7, |found, truth, w| {
        found.map(|set| set.range.span(w)) == best_span(truth, w)
    });
}

/// Each tuple of operands meets several wanted results, which go through all of them in turn.
#[test]
fn forced_bits_are_sound() {
    let mut precision = Precision::default();
    for case in Case::all() {
        let to = case.widths.result;
        for (domain, rounds) in [(all_known_bits as fn(Width) -> _, 8), (all_ranges, 1)] {
            let wanted_sets = [all_known_bits(to), all_ranges(to)].concat();
            let rounds = if case.code.arity() == 1 { wanted_sets.len() } else { rounds };
            let mut wanted_sets = wanted_sets.into_iter().cycle();
            case.each_tuple(domain, |operands, inputs| {
                for wanted in wanted_sets.by_ref().take(rounds) {
                    let mut truths = [0; 3];
                    case.each_result(inputs, |tuple, result| {
                        (0..3).for_each(|index| {
                            truths[index] |=
                                Members::from(wanted.contains(result, to)) << tuple[index]
                        });
                    });
                    for (index, &w) in case.operand_widths.iter().enumerate() {
                        let found = force(case.code, case.widths, operands, index, wanted);
                        let is_sound = values(truths[index])
                            .all(|value| found.is_some_and(|set| set.contains(value, w)));
                        assert!(
                            is_sound,
                            "{:?} {operands:?} #{index} to {wanted:?} gave {found:?}",
                            case.code
                        );
                        precision.count(found.map(|set| set.bits) == best_bits(truths[index], w));
                    }
                }
            });
        }
    }
    precision.check("forced bits", 0.6);
}

/// This one function gives both the bivalent and the required bits.
#[test]
fn influence_is_sound() {
    let mut precision = Precision::default();
    for case in Case::all() {
        // Two runs that differ in some bits are two members of a known-bits value.
        let mut truths = std::collections::BTreeMap::<[u64; 3], u64>::new();
        case.each_tuple(all_known_bits, |operands, inputs| {
            let mut results = 0;
            case.each_result(inputs, |_, result| results |= 1 << result);
            let open = |bits: KnownBits<u64>, w: Width| bits.max(w) ^ bits.one;
            let differ = [0, 1, 2].map(|index: usize| {
                open(operands[index].bits, case.operand_widths[index.min(inputs.len() - 1)])
            });
            let to = case.widths.result;
            *truths.entry(differ).or_default() |=
                best_bits(results, to).map_or(0, |bits| open(bits, to));
        });
        for (differ, truth) in truths {
            let found = influence(case.code, case.widths, differ);
            assert_eq!(truth & !found, 0, "{:?} {differ:?}", case.code);
            precision.count(found == truth);
        }
    }
    precision.check("bivalent and required bits", 0.5);
}

#[test]
fn meets_keep_every_common_member_and_near_finds_one() {
    let sets = [all_known_bits(W), all_ranges(W)].concat();
    for (a, b) in sets.iter().flat_map(|a| sets.iter().map(move |b| (*a, *b))) {
        let (common, met) =
            (members(W, |value| a.contains(value, W) && b.contains(value, W)), a.meet(b, W));
        assert!(
            values(common).all(|value| met.is_some_and(|set| set.contains(value, W))),
            "{a:?} {b:?}"
        );
        assert!(
            met.is_none_or(|set| (0..16).all(|value| set.contains(set.near(value, W), W))),
            "{met:?}"
        );
    }
}
