//! Component synthesis's side of the verifier: its inputs as examples, and wirings as candidates.

use std::ops::ControlFlow;

use super::frame::{Example, Frame};
use super::wiring::Wiring;
use crate::ir::NodeId;
use crate::prove::Point;
use crate::semantics::{LANES, Word, lanes_of};
use crate::synth::enumerate::bank::leaves;
use crate::synth::verifier::{Ruling, Verifier};

/// What building and pricing a right side costs, in the verifier's ticks.
const SUBMISSION_TICKS: u64 = 100;

pub struct Trial<'a, 'j, W: Word> {
    pub verifier: &'a mut Verifier<'j, W>,
    /// Some of the verifier's inputs, and then those that have refuted a candidate.
    points: Vec<Point>,
    accepted: usize,
}

impl<'a, 'j, W: Word> Trial<'a, 'j, W> {
    pub fn new(verifier: &'a mut Verifier<'j, W>) -> Self {
        verifier.inputs.deepen();
        let pool = verifier.inputs.pool.iter();
        let mut lanes: Vec<_> = pool
            .flat_map(|sample| lanes_of(sample.valued).map(move |lane| (sample, lane)))
            .collect();
        fastrand::Rng::with_seed(0).shuffle(&mut lanes);
        let points = lanes
            .iter()
            .take(LANES)
            .map(|(sample, lane)| Point::of_lane(&sample.batch, *lane))
            .collect();
        Trial { verifier, points, accepted: 0 }
    }

    /// The frames over the values that a right side may read.
    pub fn frames(&self) -> Vec<Frame> {
        let (spec, options) = (self.verifier.spec, self.verifier.options);
        let mut values: Vec<NodeId> = leaves(self.verifier).iter().map(|leaf| leaf.id).collect();
        values.extend(spec.dag[spec.root].facts().map(|_| spec.root));
        values.retain(|_| !options.only_constants);
        Frame::all(spec, &values)
    }

    /// The newest examples, oldest first, unless one shows that the frame has no right program.
    pub fn examples(&self, frame: &Frame) -> Option<Vec<Example>> {
        let newest = &self.points[self.points.len().saturating_sub(LANES)..];
        newest.iter().map(|point| frame.example(self.verifier.spec, point)).collect()
    }

    /// Has a program checked. An input that refutes it becomes the newest example.
    pub fn submit(&mut self, frame: &Frame, wiring: &Wiring) -> Ruling {
        let rhs = wiring.to_rhs(self.verifier.spec, frame);
        self.verifier.spend(SUBMISSION_TICKS);
        let ruling = self.verifier.submit(&rhs);
        self.accepted += usize::from(ruling == Ruling::Accepted);
        if ruling == Ruling::Refuted
            && let Some((index, lane)) = self.verifier.inputs.failing_lane(&rhs)
        {
            let point = Point::of_lane(&self.verifier.inputs.pool[index].batch, lane);
            let is_same = |old: &Point| {
                old.0.iter().zip(&point.0).all(|(a, b)| (a.bits, a.poison) == (b.bits, b.poison))
            };
            self.points.retain(|old| !is_same(old));
            self.points.push(point);
        }
        ruling
    }

    pub fn has_enough(&self) -> bool {
        self.accepted >= self.verifier.options.results
    }

    /// Breaks once the budget is gone, or any right sides will do and there are enough.
    pub fn go_on(&mut self) -> ControlFlow<()> {
        match self.verifier.options.ignore_cost && self.has_enough() || self.verifier.is_spent() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
