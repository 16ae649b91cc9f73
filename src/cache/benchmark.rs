//! What a look-up and a write cost, in a small cache and in one ten times its size.
//!
//! `cargo test --release --lib cache::benchmark -- --ignored --nocapture`

use std::time::Duration;

use super::tests::{key, numbered_spec, searched};
use super::{Answer, Cache, Config, Key};

const SIZES: [u64; 2] = [30_000, 300_000];
/// The distinct specs of a middling file and of a very large one.
const LOOK_UPS: [usize; 2] = [2_000, 30_000];
/// About as many as one function asks at once.
const BATCH: usize = 32;
/// The best of these counts, as a busy machine only ever adds time.
const ROUNDS: u64 = 7;

/// This thread's time in `work`, in and out of the kernel, for each of `items`.
fn cpu_time_each(items: usize, work: impl FnOnce()) -> Duration {
    let now = || Duration::from(nix::time::ClockId::CLOCK_THREAD_CPUTIME_ID.now().unwrap());
    let start = now();
    work();
    (now() - start) / items as u32
}

/// Stores new specs as a compiler does, from opening the cache to closing it.
fn store(config: &Config, numbers: std::ops::Range<u64>) -> Duration {
    let specs: Vec<_> = numbers.map(numbered_spec).map(|spec| (key(&spec), spec)).collect();
    cpu_time_each(specs.len(), || {
        let cache = Cache::new(config.clone());
        specs
            .iter()
            .for_each(|(key, spec)| cache.store(*key, spec, searched(Answer::Nothing, 1, 1)));
        cache.flush();
    })
}

fn look_up(cache: &Cache, keys: &[Key]) {
    assert!(keys.chunks(BATCH).all(|batch| cache.lookup(batch).iter().all(Option::is_some)));
}

#[test]
#[ignore = "a benchmark"]
fn look_ups_and_writes() {
    for size in SIZES {
        let folder = tempfile::TempDir::new().unwrap();
        let config = Config::in_folder(folder.path());
        store(&config, 0..size);
        for count in LOOK_UPS {
            let keys: Vec<Key> =
                (0..count as u64).map(numbered_spec).map(|spec| key(&spec)).collect();
            let first = (0..ROUNDS)
                .map(|_| cpu_time_each(count, || look_up(&Cache::new(config.clone()), &keys)));
            let cache = Cache::new(config.clone());
            let (first, again) = (
                first.min(),
                (0..ROUNDS).map(|_| cpu_time_each(count, || look_up(&cache, &keys))).min(),
            );
            println!(
                "{size} specs, {count} look-ups: {:?} each from the database, {:?} from memory",
                first.unwrap(),
                again.unwrap()
            );
        }
        let count = LOOK_UPS[0] as u64;
        let stored = (0..ROUNDS)
            .map(|round| store(&config, size + round * count..size + (round + 1) * count));
        println!("{size} specs, {count} new ones: {:?} each to store", stored.min().unwrap());
    }
}
