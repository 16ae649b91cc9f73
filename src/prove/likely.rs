//! Tries a goal on points near the edges, where most wrong rewrites show.

use super::budget::Meter;
use crate::circuit::{Circuit, Gate, Point, Simulator, Wire};
use crate::ir::{Bits, Width};
use crate::semantics::{LANES, Word, lanes_of, sample};

/// What a gate costs on a batch of machine words, and a variable's new values, in ticks.
const TICKS_PER_GATE: usize = 8;
const TICKS_PER_VARIABLE: usize = LANES;
const WIDE_SLOWDOWN: usize = 40;

impl Circuit {
    /// A point of `goal` among so many batches of likely ones.
    pub(super) fn try_likely(
        &self,
        goal: Wire,
        batches: usize,
        meter: &mut Meter,
    ) -> Option<Point> {
        match self.is_narrow(&[goal]) {
            true => self.try_words::<u64>(goal, batches, 1, meter),
            false => self.try_words::<Bits>(goal, batches, WIDE_SLOWDOWN, meter),
        }
    }

    fn try_words<W: Word>(
        &self,
        goal: Wire,
        batches: usize,
        slowdown: usize,
        meter: &mut Meter,
    ) -> Option<Point> {
        let mut simulator = Simulator::<W>::new(self, &[goal]);
        let gates = || simulator.gates.iter();
        let variables: Vec<Wire> = gates().filter(|x| x.1 == Gate::Variable).map(|x| x.0).collect();
        let constants: Vec<W> =
            gates().filter_map(|gate| Some(W::of_bits(&self.constant_of(gate.0)?))).collect();
        let ticks = gates().len() * TICKS_PER_GATE + variables.len() * TICKS_PER_VARIABLE;
        let mut random = fastrand::Rng::with_seed(0);
        (0..batches).find_map(|_| {
            meter.spend(ticks * slowdown);
            for &variable in &variables {
                simulator.fill(variable, |_| match variable.width {
                    // A single bit is most often an input's poison, which settles too much.
                    Width::BOOL => W::of((random.u8(..4) == 0).into()),
                    width => sample(&mut random, width, &constants),
                });
            }
            simulator.run();
            lanes_of(simulator.lanes_where(goal)).next().map(|lane| simulator.point(lane))
        })
    }
}
