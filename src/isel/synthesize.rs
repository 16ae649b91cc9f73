//! From instructions to their patterns.
//!
//! An instruction touches only the addresses that it names, so its pattern falls apart: each
//! address is a goal, and its result is a goal over its operands and what it loaded. Each is
//! solved and proved alone, and the loads, the store or the branch are put around them.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::datapath::Input;
use super::describe::{Effect, Instruction};
use super::interface::Kind;
use super::library::{Entry, misfit};
use super::pattern::{Head, Pattern};
use super::search::{self, Goal, Solution};

/// The most operations in a smallest pattern.
pub const MAX_SIZE: usize = 5;

pub struct Options {
    pub max_size: usize,
    /// Whether patterns with one operation more than the smallest are wanted too.
    pub longer: bool,
}

pub struct Synthesis {
    /// One for each instruction, with the reason why patterns may be missing, if there is one.
    pub entries: Vec<(Entry, Option<&'static str>)>,
    pub goals: usize,
    pub proofs: usize,
}

/// A goal, and what each of its leaves is to one instruction.
type Placed = (Goal, Vec<Input>);

type Solved<'a> = FxHashMap<&'a Goal, Solution>;

/// Synthesizes instructions that stand alone. `advance` is told how many searches there are
/// each time that one ends.
pub fn synthesize(
    instructions: &[&Instruction],
    options: &Options,
    advance: &(dyn Fn(usize) + Sync),
) -> Synthesis {
    let addresses = |instruction: &&Instruction| -> Vec<Placed> {
        instruction
            .memory
            .iter()
            .map(|memory| Goal::new(instruction, memory.address, true))
            .collect()
    };
    let addresses: Vec<Vec<Placed>> = instructions.par_iter().map(addresses).collect();
    let limited = addresses.iter().flatten().map(|(goal, _)| (goal, options.max_size));
    let solved_addresses = solve_all(limited, 0, &|_| ());

    let frames = instructions.par_iter().zip(&addresses).filter_map(|(instruction, addresses)| {
        Frame::new(instruction, addresses, &solved_addresses)
    });
    let frames: Vec<Frame> = frames.collect();
    let limited = frames
        .iter()
        .filter_map(|frame| Some((&frame.result.0, options.max_size.checked_sub(frame.size()?)?)));
    let solved = solve_all(limited, options.longer.into(), advance);

    let solutions = || solved.values().chain(solved_addresses.values());
    Synthesis {
        entries: frames
            .iter()
            .map(|frame| frame.entry(solved.get(&frame.result.0), options))
            .collect(),
        goals: solutions().count(),
        proofs: solutions().map(|solution| solution.proofs).sum(),
    }
}

/// Solves each distinct goal once, to the largest limit that it comes with.
fn solve_all<'a>(
    limited: impl Iterator<Item = (&'a Goal, usize)>,
    extra: usize,
    advance: &(dyn Fn(usize) + Sync),
) -> Solved<'a> {
    let mut groups: Vec<Vec<(&Goal, usize)>> = Vec::new();
    let mut places = FxHashMap::default();
    for (goal, limit) in limited {
        let place = *places.entry(goal.signature()).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        match groups[place].iter_mut().find(|(known, _)| *known == goal) {
            Some((_, known)) => *known = limit.max(*known),
            None => groups[place].push((goal, limit)),
        }
    }
    let solved = groups.par_iter().with_max_len(1).flat_map_iter(|group| {
        let solutions = search::solve(group, extra);
        advance(groups.len());
        group.iter().map(|&(goal, _)| goal).zip(solutions)
    });
    solved.collect()
}

/// An instruction's patterns but for its result.
struct Frame<'a> {
    instruction: &'a Instruction,
    effect: Effect,
    result: Placed,
    /// Each way to write all its addresses.
    addresses: Vec<Vec<Pattern>>,
    gap: Option<&'static str>,
}

impl<'a> Frame<'a> {
    fn new(instruction: &'a Instruction, addresses: &[Placed], solved: &Solved) -> Option<Self> {
        let (effect, wire) = instruction.effect?;
        let is_pointer = instruction.interface.output().is_some_and(|o| o.kind == Kind::Pointer);
        let (mut ways, mut gap) = (vec![Vec::new()], None);
        for (goal, inputs) in addresses {
            gap = gap.or(solved[goal].gap);
            let longer = solved[goal].patterns.iter().flat_map(|(address, _)| {
                let address = place(address, inputs, &[]);
                ways.iter().map(move |way| [way, std::slice::from_ref(&address)].concat())
            });
            ways = longer.collect();
        }
        let result = Goal::new(instruction, wire, is_pointer);
        Some(Frame { instruction, effect, result, addresses: ways, gap })
    }

    /// How many operations it adds to those of the result. `None` if there can be no pattern.
    fn size(&self) -> Option<usize> {
        let memory = self.instruction.memory.iter().enumerate();
        let loads: Vec<_> = memory.filter(|(_, operand)| operand.is_read).collect();
        // A load that the pattern lacks could fault.
        if !loads.iter().all(|&(index, _)| self.result.1.contains(&Input::Memory(index))) {
            return None;
        }
        let addresses: usize = self.addresses.first()?.iter().map(Pattern::size).sum();
        Some(addresses + loads.len() + usize::from(!matches!(self.effect, Effect::Register(_))))
    }

    fn entry(
        &self,
        solution: Option<&Solution>,
        options: &Options,
    ) -> (Entry, Option<&'static str>) {
        let interface = self.instruction.interface.clone();
        let fits =
            |smallest: usize| self.size().is_some_and(|size| size + smallest <= options.max_size);
        let results =
            solution.iter().flat_map(|s| &s.patterns).filter(|&&(_, smallest)| fits(smallest));
        let patterns = results
            .flat_map(|(result, _)| self.addresses.iter().map(|way| self.around(result, way)));
        let mut patterns: Vec<_> = patterns.filter(|p| misfit(p, &interface).is_none()).collect();
        patterns.sort_by_key(Pattern::size);
        (Entry { interface, patterns }, self.gap.or(solution.and_then(|solution| solution.gap)))
    }

    fn around(&self, result: &Pattern, addresses: &[Pattern]) -> Pattern {
        let value = place(result, &self.result.1, addresses);
        match self.effect {
            Effect::Register(_) => value,
            Effect::Store(index) => Pattern::new(Head::Store, 0, [addresses[index].clone(), value]),
            Effect::Jump => Pattern::new(Head::Branch, 0, [value]),
        }
    }
}

/// Puts operands and loads in the place of a goal's leaves.
fn place(pattern: &Pattern, inputs: &[Input], addresses: &[Pattern]) -> Pattern {
    pattern.clone().map(&|part| match part.head {
        Head::Operand(leaf) => match inputs[leaf] {
            Input::Operand(index) => Pattern::leaf(Head::Operand(index), part.width),
            Input::Memory(index) => {
                Pattern::new(Head::Load, part.width, [addresses[index].clone()])
            }
            Input::Flag(_) => unreachable!("an instruction that reads a flag does not stand alone"),
        },
        _ => part,
    })
}
