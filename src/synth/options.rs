//! What a search may try, and how much it may spend.

use std::time::Instant;

use crate::ir::{CostModel, Opcode, Rhs, Spec};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    /// Pruned enumeration, for up to three new instructions
    #[default]
    Enum,
    /// Wiring a given list of components, for longer programs
    Cegis,
}

/// A source of speed that can be turned off, to measure what it gains.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Technique {
    /// Pruning by known bits
    KnownBits,
    /// Pruning by integer ranges
    Ranges,
    /// Pruning by bits that vary in the spec and cannot in the sketch
    Bivalent,
    /// Pruning by input bits that the spec needs and the sketch cannot see
    Required,
    /// Pruning, and solving for constants, by pushing the wanted result backward
    Forced,
    /// Running candidates on test inputs before the solver sees them
    Tests,
    /// Vector instructions
    Vectors,
}

impl Technique {
    pub const PRUNINGS: [Technique; 5] =
        [Self::KnownBits, Self::Ranges, Self::Bivalent, Self::Required, Self::Forced];
}

#[derive(Clone, Debug)]
pub struct Options {
    pub engine: Engine,
    /// The operations that a right side may use, each as often as it is listed; `None` stands for
    /// a constant. An empty list allows anything.
    pub components: Vec<Option<Opcode>>,
    /// The most new instructions in a right side.
    pub max_insts: usize,
    pub cost_model: CostModel,
    /// Accept a right side that is no cheaper than the left.
    pub ignore_cost: bool,
    /// Reuse no inner value of the left side.
    pub from_inputs: bool,
    pub only_booleans: bool,
    pub only_constants: bool,
    /// Rely on the left side's flags, such as `nsw`.
    pub exploit_ub: bool,
    /// A further test of a right side: what fails it is never proved.
    pub is_wanted: fn(&Spec, &Rhs) -> bool,
    /// Give the constants that a first try leaves open a longer search, and then the solver.
    pub is_patient: bool,
    /// How many right sides to find.
    pub results: usize,
    pub disabled: Vec<Technique>,
    /// The most work for the whole search, in the units of [`crate::prove::Effort::work`].
    pub work: u64,
    /// Makes the search go by stages, each with this much more work, so that a search with more
    /// effort starts by repeating one with less. The first stage is the quick search: all right sides
    /// of up to one instruction, and the likely ones of two. Each further size is a stage.
    pub quick_work: Option<u64>,
    /// The most work for one proof.
    pub proof_work: u32,
    /// When to stop whatever work is left. With one, results depend on the machine.
    pub deadline: Option<Instant>,
}

impl Default for Options {
    /// For offline use: some ten seconds at the most for a spec, and a tenth of that for a proof.
    fn default() -> Options {
        Options {
            engine: Engine::Enum,
            components: Vec::new(),
            max_insts: 2,
            cost_model: CostModel::default(),
            ignore_cost: false,
            from_inputs: false,
            only_booleans: false,
            only_constants: false,
            exploit_ub: true,
            is_wanted: |_, _| true,
            is_patient: true,
            results: 1,
            disabled: Vec::new(),
            work: 50_000_000,
            quick_work: None,
            proof_work: 5_000_000,
            deadline: None,
        }
    }
}

impl Options {
    pub fn uses(&self, technique: Technique) -> bool {
        !self.disabled.contains(&technique)
    }
}
