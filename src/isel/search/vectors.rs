//! Test inputs for goals with one signature: a batch to search on, and more to screen with.

use rustc_hash::FxHashSet;

use super::goal::{Goal, Leaf};
use crate::ir::{Opcode, Shape};
use crate::isel::interface::{low_bits, signed};
use crate::isel::sample::Sampler;
use crate::isel::values::Runnable;
use crate::semantics::{LANES, Row};

/// How many inputs a candidate must pass before the prover sees it.
const POINTS: usize = 512;

/// How many are drawn at most, for a precondition that few meet.
const ATTEMPTS: usize = 64 * POINTS;

/// The lanes for inputs that are not ordinary. They tell `y` from `y & 31`.
const UNUSUAL_LANES: usize = LANES / 8;

/// An input that meets the precondition.
pub struct Point {
    pub inputs: Vec<u64>,
    pub is_ordinary: bool,
    /// One for each goal.
    pub results: Vec<u64>,
    /// Whether it is the first to drive some comparison one way.
    is_novel: bool,
}

pub struct Vectors {
    pub points: Vec<Point>,
    pub leaves: Vec<Row<u64>>,
    pub goals: Vec<Row<u64>>,
    /// So many lanes, from the first, are ordinary. The very first is as varied as any.
    pub ordinary: usize,
}

impl Vectors {
    /// `None` if no ordinary input turns up.
    pub fn new(goals: &[&Goal]) -> Option<Vectors> {
        let points = points(goals);
        let (mut lanes, unusual): (Vec<_>, Vec<_>) = points.iter().partition(|p| p.is_ordinary);
        let probe = lanes.iter().copied().max_by_key(|point| variety(point))?;
        let unusual = &unusual[..unusual.len().min(UNUSUAL_LANES)];
        let ordinary = LANES - unusual.len();
        // The stable sort leaves the rest as they were drawn.
        let mut room = ordinary / 2;
        let mut is_early =
            |point: &Point| point.is_novel && room.checked_sub(1).map(|r| room = r).is_some();
        lanes.sort_by_cached_key(|point| !is_early(point));
        let cycled = std::iter::once(probe).chain(lanes.into_iter().cycle());
        let lanes: Vec<&Point> = cycled.take(ordinary).chain(unusual.iter().copied()).collect();
        let rows = |count: usize, of: fn(&Point) -> &[u64]| {
            let row =
                |index| Row { bits: std::array::from_fn(|lane| of(lanes[lane])[index]), poison: 0 };
            (0..count).map(row).collect()
        };
        let leaves = rows(goals[0].leaves.len(), |point| &point.inputs);
        let goals = rows(goals.len(), |point| &point.results);
        Some(Vectors { points, leaves, goals, ordinary })
    }
}

/// How unlikely wrong candidates are to be right on this input by chance.
fn variety(point: &Point) -> (usize, u32) {
    let all = || point.inputs.iter().chain(&point.results);
    let changes = all().map(|value| (value ^ (value >> 1)).count_ones()).sum();
    (all().collect::<FxHashSet<_>>().len(), changes)
}

fn points(goals: &[&Goal]) -> Vec<Point> {
    let mut sampler = Sampler::new(goals.iter().flat_map(|goal| goal.hints.iter().copied()));
    let runnables: Vec<_> = goals.iter().map(|goal| Runnable::new(&goal.dag)).collect();
    let mut outcomes = FxHashSet::default();
    let draw = |_| {
        let inputs: Vec<u64> =
            goals[0].leaves.iter().map(|leaf| draw(leaf, &mut sampler)).collect();
        let mut point = Point { inputs, is_ordinary: false, results: Vec::new(), is_novel: false };
        for (index, goal) in goals.iter().enumerate() {
            let nodes =
                runnables[index].words(&point.inputs).filter(|n| n[goal.requires.index()] == 1)?;
            point.is_ordinary = nodes[goal.ordinary.index()] == 1;
            point.results.push(nodes[goal.result.index()]);
            let compares = |code: Opcode| point.is_ordinary && code.shape() == Shape::Compare;
            for (id, _) in
                goal.dag.iter().filter(|(_, node)| node.op().is_some_and(|op| compares(op.code)))
            {
                point.is_novel |= outcomes.insert((index, id, nodes[id.index()]));
            }
        }
        Some(point)
    };
    let (mut ordinary, mut unusual) = (0, 0);
    let has_room = |point: &Point| {
        let count = if point.is_ordinary { &mut ordinary } else { &mut unusual };
        *count += 1;
        point.is_ordinary || *count <= POINTS / 4
    };
    (0..ATTEMPTS).filter_map(draw).filter(has_room).take(POINTS).collect()
}

fn draw(leaf: &Leaf, sampler: &mut Sampler) -> u64 {
    let wish = sampler.value(leaf.width);
    let held = leaf.encoding.as_ref().map(|encoding| encoding.near(signed(wish, leaf.width)));
    held.map_or(wish, |value| low_bits(value as u64, leaf.width))
}
