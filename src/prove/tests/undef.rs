//! Undef against a brute force over sets of values.

use super::*;

/// A node on two-bit values: an operation and its operands. Node 0 is an input that may be undef.
type Step = (&'static str, usize, usize);

/// The values that a use of each node can see, as masks, for each way that the freezes can choose.
fn possible_sets(input: u8, steps: &[Step]) -> Vec<Vec<u8>> {
    let members = |set: u8| (0..4).filter(move |value| set >> value & 1 != 0);
    let step = |runs: Vec<Vec<u8>>, &(name, a, b): &Step| {
        let results = |sets: &[u8]| -> Vec<u8> {
            let pairs = members(sets[a]).flat_map(|x| members(sets[b]).map(move |y| (x, y)));
            let apply = |(x, y): (u8, u8)| match name {
                "add" => x + y,
                "xor" => x ^ y,
                "and" => x & y,
                _ => x.min(y),
            };
            match name {
                "freeze" => members(sets[a]).map(|value| 1 << value).collect(),
                _ => vec![pairs.fold(0, |set, pair| set | 1 << (apply(pair) & 3))],
            }
        };
        let longer = |sets: &Vec<u8>| {
            Vec::from_iter(results(sets).iter().map(|&new| [sets, &[new][..]].concat()))
        };
        runs.iter().flat_map(longer).collect()
    };
    steps.iter().fold(vec![vec![input]], step)
}

/// Undef as sets, by brute force, against both specs and rules.
#[test]
fn undef_is_a_set_of_values() {
    use crate::rules::verify::{Proof, prove};

    let (mut rng, mut verdicts) = (fastrand::Rng::with_seed(1), [0; 3]);
    for _ in 0..300 {
        let mut side = |name: char| {
            let names = ["add", "xor", "and", "umin", "freeze", "freeze"];
            let count = rng.usize(1..4);
            let step = |last| (names[rng.usize(..names.len())], last, rng.usize(..=last));
            let steps: Vec<Step> = (0..count).map(step).collect();
            let node = |at: usize| if at == 0 { "%u".to_owned() } else { format!("%{name}{at}") };
            let line = |(at, &(op, a, b)): (usize, &Step)| match op {
                "freeze" => format!("{} = freeze {}\n", node(at + 1), node(a)),
                _ => format!("{} = {op} {}, {}\n", node(at + 1), node(a), node(b)),
            };
            (String::from_iter(steps.iter().enumerate().map(line)), node(count), steps)
        };
        let ((left, root, source), (right, result, target)) = (side('l'), side('r'));
        let is_right = (1..16).all(|input| {
            let [old, new] = [&source, &target].map(|steps| {
                Vec::from_iter(possible_sets(input, steps).iter().map(|sets| sets[steps.len()]))
            });
            new.iter().all(|new| old.iter().any(|old| new & !old == 0))
        });

        let text = format!("%u:i2 = var (maybeUndef)\n{left}{right}cand {root} {result}");
        let item = Item::from_text(&text);
        match refines(&item.spec, &item.rhs.unwrap(), Budget::THOROUGH) {
            Verdict::Unknown => verdicts[2] += 1,
            verdict => {
                assert_eq!(matches!(verdict, Verdict::Valid), is_right, "{text}");
                verdicts[usize::from(is_right)] += 1;
            }
        }
        let text = format!("{left}%z = i2 {root}\n=>\n{right}%z = {result}");
        let rule = crate::rules::parse_one(&text).unwrap();
        let types = &crate::rules::Typing::of(&rule).unwrap().narrowest(1)[0];
        let proof = prove(&rule, types, Some(&[]), Budget::THOROUGH, &mut Effort::default());
        assert!(
            is_right || !matches!(proof, Proof::Valid { frozen } if frozen.is_empty()),
            "{text}"
        );
    }
    assert!(verdicts[0] > 50 && verdicts[1] > 30 && verdicts[2] < 15, "{verdicts:?}");
}
