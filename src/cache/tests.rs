//! The stored formats, and a compiler's cache over a real database.

use std::sync::Arc;

use tempfile::TempDir;

use super::store::{Row, WaitPolicy};
use super::wire::Reader;
use super::*;
use crate::ir::{Bits, CostModel, Item, Kind, Node, Op, Replacement, Rhs, Shape, Spec, Width};

const MODEL: CostModel = CostModel::Speed;

/// Has every kind of node, fact and condition.
const ELABORATE: &str = "
    %b = block 2
    %x:i8 = var (knownBits=0xxxxxx1) (range=[1,100)) (nonZero) (maybePoison)
    %y:i8 = var (signBits=3) (powerOfTwo) (maybeUndef)
    %w:i130 = var
    %p:i1 = ult %w, 680564733841876926926749214863536422912
    pc %p 1
    blockpc %b 1 %y 4
    %s:i8 = addnsw %x, %y (hasExternalUses)
    %r:i8 = phi %b, %s, %x
    infer %r (demandedBits=00001111) (harvestedFromUse)
    %n:i8 = and %x, 15
    result %n";

/// `(x + n) - x`, which is `n`, in canonical form.
pub fn numbered_spec(number: u64) -> Spec {
    let text = format!("%x:i64 = var\n%a:i64 = add %x, {number}\n%b:i64 = sub %a, %x\ninfer %b");
    Item::from_text(&text).spec.canonical().spec
}

pub fn key(spec: &Spec) -> Key {
    Key::new(spec.key(), MODEL)
}

pub fn searched(answer: Answer, max_insts: u8, budget: u64) -> Entry {
    Entry { answer, effort: Effort { max_insts, budget }, model: MODEL, work: 77 }
}

fn found(spec: &Spec, rhs: Rhs, max_insts: u8) -> Entry {
    searched(Answer::Found(Arc::new(Replacement { spec: spec.clone(), rhs })), max_insts, 10)
}

fn found_constant(spec: &Spec, value: u64) -> Entry {
    found(spec, Rhs::constant(spec, Bits::from(value)), 1)
}

/// A replacement as the first version stored it.
fn unproved(entry: Entry) -> Entry {
    Entry { answer: Answer::Unproved(entry.replacement().unwrap().clone()), ..entry }
}

fn stored(config: &Config, spec: &Spec) -> Option<Entry> {
    let mut archive = Archive::open(config).unwrap();
    archive.fetch_as_stored(&[key(spec)]).unwrap().remove(0).map(|(_, entry)| entry)
}

/// What a new process finds for `spec`, and its warning.
fn reload(config: &Config, spec: &Spec) -> (Option<Entry>, Option<String>) {
    let cache = Cache::new(config.clone());
    (cache.lookup(&[key(spec)]).remove(0), cache.take_warning())
}

fn write(config: &Config, rows: &[Row]) {
    config.open(WaitPolicy::Command).unwrap().write(rows).unwrap();
}

fn scratch() -> (TempDir, Config) {
    let folder = TempDir::new().unwrap();
    let config = Config::in_folder(folder.path());
    (folder, config)
}

fn encoded(spec: &Spec) -> Vec<u8> {
    let mut bytes = Vec::new();
    codec::put_spec(&mut bytes, spec);
    bytes
}

#[test]
fn every_operation_and_annotation_reads_back() {
    let Item { spec, rhs, .. } = Item::from_text(ELABORATE);
    let entry = found(&spec, rhs.unwrap(), 2);
    assert_eq!(Entry::decode(key(&spec), &entry.to_row(key(&spec), &spec).record), Some(entry));

    for op in Op::all() {
        let mut spec = numbered_spec(1);
        let (bit, mut operands) =
            (spec.dag.constant(Width::BOOL, Bits::ONE), vec![spec.root; op.code.arity()]);
        let width = match op.code.shape() {
            Shape::Compare | Shape::Overflow | Shape::Truncate => Width::BOOL,
            Shape::Extend => Width::MAX,
            _ => spec.width(),
        };
        if op.code.shape() == Shape::Select {
            operands[0] = bit;
        }
        spec.dag.inst(op, width, &operands);
        assert_eq!(codec::read_spec(&mut Reader(&encoded(&spec))), Some(spec), "{op}");
    }
}

/// If this fails, caches in the field have become unreadable or their keys have moved.
#[test]
fn the_first_format_still_reads() {
    let spec = numbered_spec(5);
    let row = unproved(found_constant(&spec, 5)).to_row(key(&spec), &spec);
    let hex: String = row.record.iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(
        hex,
        "0102ffff01000000000000000a004d01040040000000000840050c40000000010c400100020003000000000108400504dd5f5cd0"
    );
}

#[test]
fn a_mangled_spec_is_refused_or_well_formed() {
    let (whole, mut rng) = (encoded(&Item::from_text(ELABORATE).spec), fastrand::Rng::with_seed(1));
    for length in 0..whole.len() {
        assert_eq!(codec::read_spec(&mut Reader(&whole[..length])), None);
    }
    for _ in 0..20_000 {
        let mut bytes = whole.clone();
        bytes[rng.usize(..whole.len())] = rng.u8(..);
        if let Some(spec) = codec::read_spec(&mut Reader(&bytes)) {
            assert!(
                spec.dag
                    .iter()
                    .all(|(id, node)| node.operands().iter().all(|&operand| operand < id))
            );
            assert_eq!(codec::read_spec(&mut Reader(&encoded(&spec))), Some(spec));
        }
    }
}

#[test]
fn the_better_entry_wins_in_whatever_order_they_are_written() {
    let spec = numbered_spec(5);
    let mut longer = Rhs::constant(&spec, Bits::from(5));
    longer.push(&spec, Node::inst(crate::ir::Opcode::Or, spec.width(), &[longer.result; 2]));
    let ascending = [
        Entry::pending(MODEL),
        searched(Answer::GaveUp, 1, 255),
        searched(Answer::GaveUp, 1, 256),
        searched(Answer::Nothing, 1, 10),
        searched(Answer::GaveUp, 2, 10),
        searched(Answer::Nothing, 2, Effort::QUICK.budget),
        searched(Answer::GaveUp, 2, Effort::QUICK.budget + 1),
        found(&spec, longer, 2),
        found_constant(&spec, 5),
    ];
    let (_folder, config) = scratch();
    let mut archive = Archive::open(&config).unwrap();
    for (index, better) in ascending.iter().enumerate() {
        for pair in ascending[..index].iter().flat_map(|worse| [[worse, better], [better, worse]]) {
            archive.clear().unwrap();
            archive.write(&pair.map(|entry| (spec.clone(), entry.clone()))).unwrap();
            assert_eq!(reload(&config, &spec), (Some(better.clone()), None));
        }
    }
}

#[test]
fn an_entry_settles_no_search_that_could_do_better() {
    let (spec, effort) = (numbered_spec(5), |max_insts, budget| Effort { max_insts, budget });
    assert!(!Entry::pending(MODEL).settles(effort(0, 0)));
    let (nothing, gave_up) = (searched(Answer::Nothing, 1, 10), searched(Answer::GaveUp, 1, 10));
    assert!(nothing.settles(effort(1, 99)) && !nothing.settles(effort(2, 1)));
    assert!(gave_up.settles(effort(1, 10)) && !gave_up.settles(effort(1, 11)));
    let quick = Entry { effort: Effort::QUICK, ..nothing };
    assert!(quick.settles(Effort::QUICK) && !quick.settles(effort(2, u64::MAX)));

    let shallow = found_constant(&spec, 5);
    assert!(!shallow.settles(effort(2, 10)));
    let revisited = searched(Answer::GaveUp, 2, 10).after(&shallow);
    assert!(revisited.answer == shallow.answer && revisited.settles(effort(2, 10)));
}

#[test]
fn cost_models_do_not_share_entries() {
    let (cache, spec) = (Cache::new(Config::off()), numbered_spec(5));
    cache.store(key(&spec), &spec, found_constant(&spec, 5));
    let keys = [key(&spec), Key::new(spec.key(), CostModel::Size)];
    assert_eq!(cache.lookup(&keys), [Some(found_constant(&spec, 5)), None]);
}

#[test]
fn a_wrong_or_damaged_entry_is_not_used_and_makes_way() {
    let spec = numbered_spec(5);
    let row = |entry: Entry| entry.to_row(key(&spec), &spec);
    let mut flipped = row(searched(Answer::Nothing, 1, 10));
    flipped.record[4] ^= 0x40;
    let of_another_spec =
        found_constant(&numbered_spec(6), 6).to_row(key(&spec), &numbered_spec(6));
    for bad in [row(found_constant(&spec, 6)), flipped, of_another_spec] {
        let (_folder, config) = scratch();
        write(&config, &[bad]);
        let (entry, warning) = reload(&config, &spec);
        assert_eq!(entry, None);
        assert!(warning.unwrap().contains("damaged or wrong"));
        write(&config, &[row(Entry::pending(MODEL))]);
        assert_eq!(reload(&config, &spec), (Some(Entry::pending(MODEL)), None));
    }
}

#[test]
fn test_inputs_reach_constants_ranges_poison_and_wide_values() {
    for (text, is_right) in [
        ("%x:i32 = var\n%r:i1 = eq %x, 12345\ninfer %r\nresult 0", false),
        ("%x:i32 = var (range=[700,702))\ninfer %x\nresult 700", false),
        ("%x:i32 = var (range=[700,701))\ninfer %x\nresult 700", true),
        ("%x:i8 = var (maybePoison)\n%f:i8 = freeze %x\ninfer %f\nresult %x", false),
        (
            "%x:i8 = var (maybeUndef)\n%f:i8 = freeze %x\n%r:i8 = sub %f, %f\ninfer %r\nresult 0",
            true,
        ),
        ("%x:i128 = var\n%r:i128 = lshr %x, 100\ninfer %r\nresult 0", false),
    ] {
        let Item { spec, rhs, .. } = Item::from_text(text);
        assert_eq!(
            spot_check::passes(&Replacement { spec, rhs: rhs.unwrap() }),
            is_right,
            "{text}"
        );
    }
}

#[test]
fn an_old_replacement_is_proved_again_by_whoever_reads_it_first() {
    let readers: [fn(&Config, &Spec) -> Option<Entry>; 3] = [
        |config, spec| reload(config, spec).0,
        |config, spec| {
            Some(Archive::open(config).unwrap().fetch(&[key(spec)]).unwrap().remove(0)?.1)
        },
        |config, _| {
            let mut last = None;
            Archive::open(config).unwrap().scan(|_, entry| last = Some(entry.unwrap())).unwrap();
            last
        },
    ];
    // Only a proof finds the input on which the second is wrong.
    let rare = "%x:i32 = var\n%m = mul %x, 77777\n%r = eq %m, 123456789\ninfer %r";
    let rare = Item::from_text(rare).spec.canonical().spec;
    for read in readers {
        for (spec, value, is_right) in [(&numbered_spec(5), 5, true), (&rare, 0, false)] {
            let ((_folder, config), entry) = (scratch(), found_constant(spec, value));
            write(&config, &[unproved(entry.clone()).to_row(key(spec), spec)]);
            let expected = is_right.then_some(entry);
            assert_eq!((read(&config, spec), stored(&config, spec)), (expected.clone(), expected));
        }
    }
}

#[test]
fn an_old_replacement_that_stays_undecided_is_neither_used_nor_overwritten() {
    // To prove it is to prove that 2^89 - 1 is prime.
    let text = "%x:i48 = var\n%y:i48 = var\n%a:i96 = zext %x\n%b:i96 = zext %y\n%m = mul %a, %b\n\
                %r = eq %m, 618970019642690137449562111\ninfer %r";
    let ((_folder, config), spec) = (scratch(), Item::from_text(text).spec.canonical().spec);
    let (old, failed) = (unproved(found_constant(&spec, 0)), searched(Answer::GaveUp, 2, 10));
    write(&config, &[old.to_row(key(&spec), &spec)]);

    let cache = Cache::new(config.clone());
    assert_eq!(cache.lookup(&[key(&spec)]), [Some(Entry::pending(MODEL))]);
    cache.store(key(&spec), &spec, failed.clone());
    cache.flush();
    Archive::open(&config).unwrap().write(&[(spec.clone(), failed)]).unwrap();
    assert!(findings(&config).unwrap().is_empty());
    assert_eq!(stored(&config, &spec), Some(old));
}

#[test]
fn an_old_failed_search_settles_nothing_and_only_a_search_replaces_it() {
    let ((_folder, config), spec) = (scratch(), numbered_spec(5));
    let old = searched(Answer::Outdated { finished: true }, 3, 99);
    write(&config, &[&old, &Entry::pending(MODEL)].map(|entry| entry.to_row(key(&spec), &spec)));
    assert_eq!(reload(&config, &spec), (Some(Entry::pending(MODEL)), None));
    assert!(!old.settles(Effort::default()));
    assert_eq!(stored(&config, &spec), Some(old));

    let fresh = searched(Answer::GaveUp, 0, 1);
    write(&config, &[fresh.to_row(key(&spec), &spec)]);
    assert_eq!(reload(&config, &spec).0, Some(fresh));
}

#[test]
fn a_sketch_is_never_loaded() {
    let spec = numbered_spec(5);
    let mut sketch = Rhs::existing(spec.root);
    sketch.push(&spec, Node::new(spec.width(), Kind::ReservedConst));
    assert_eq!(
        Entry::decode(key(&spec), &found(&spec, sketch, 1).to_row(key(&spec), &spec).record),
        None
    );
}

#[test]
fn the_size_limit_evicts_the_oldest_and_keeps_replacements() {
    const LIMIT: u64 = 256 << 10;
    let (folder, config) = scratch();
    let config = Config { size_limit: LIMIT, ..config };
    let cache = Cache::new(config.clone());
    for number in 0..10_000 {
        let spec = numbered_spec(number);
        let entry = if number == 0 { found_constant(&spec, 0) } else { Entry::pending(MODEL) };
        cache.store(key(&spec), &spec, entry);
        if number % 1000 == 999 {
            cache.flush();
        }
    }
    assert_eq!(cache.take_warning(), None);
    drop(cache);
    let size = folder.path().join("cache.sqlite").metadata().unwrap().len();
    assert!((LIMIT / 2..=LIMIT).contains(&size), "{size}");
    let is_kept = |number| reload(&config, &numbered_spec(number)).0.is_some();
    assert_eq!([0, 1, 9999].map(is_kept), [true, false, true]);
}

#[test]
fn threads_that_race_to_create_and_fill_a_cache_lose_nothing() {
    let (_folder, config) = scratch();
    let specs: Vec<Spec> = (0..400).map(numbered_spec).collect();
    std::thread::scope(|scope| {
        for share in specs.chunks(50) {
            scope.spawn(|| {
                let cache = Cache::new(config.clone());
                for spec in share.iter().chain(&specs[..5]) {
                    cache.store(key(spec), spec, Entry::pending(MODEL));
                    cache.flush();
                }
                assert_eq!(cache.take_warning(), None);
            });
        }
    });
    let keys: Vec<Key> = specs.iter().map(key).collect();
    assert!(Cache::new(config).lookup(&keys).iter().all(Option::is_some));
}

#[test]
fn a_rule_proof_outlives_its_process_until_the_cache_is_cleared() {
    let (_folder, config) = scratch();
    Cache::new(config.clone()).store_rule_proof(9, b"valid");
    let proofs = || [8, 9].map(|key| Cache::new(config.clone()).rule_proof(key));
    assert_eq!(proofs(), [None, Some(b"valid".to_vec())]);
    Archive::open(&config).unwrap().clear().unwrap();
    assert_eq!(proofs(), [None, None]);
}
