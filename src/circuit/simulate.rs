//! Runs circuits: on one point, or on a batch of points with the core's vector kernels.

use rustc_hash::FxHashMap;

use super::{Circuit, Gate, Wire, compute};
use crate::ir::Bits;
use crate::semantics::{LANES, Mask, Row, Widths, Word, apply_to_rows};

/// The values of some wires. A variable that it lacks is zero.
#[derive(Clone, Debug, Default)]
pub struct Point(FxHashMap<Wire, Bits>);

impl Point {
    pub fn get(&self, wire: Wire) -> Bits {
        self.0.get(&wire).copied().unwrap_or_default()
    }

    pub fn is_true(&self, wire: Wire) -> bool {
        !self.get(wire).is_zero()
    }

    pub fn set(&mut self, wire: Wire, bits: Bits) {
        self.0.insert(wire, bits & wire.width.mask());
    }
}

impl Circuit {
    /// Gives `point` the value of each output, and of all that leads to it, from its variables.
    pub fn evaluate(&self, point: &mut Point, outputs: &[Wire]) {
        for (wire, gate) in self.cone(outputs) {
            let bits = match gate {
                Gate::Variable => point.get(wire),
                Gate::Constant(_) => self.constant_of(wire).unwrap_or_default(),
                Gate::Op(code, operands) => {
                    let widths = Widths { operand: operands[1].width, result: wire.width };
                    compute(code, widths, operands.map(|x| point.get(x)))
                }
                Gate::Opaque { value, .. } => point.get(value),
            };
            point.set(wire, bits);
        }
    }

    /// Whether `goal` is true at a point.
    pub fn holds(&self, goal: Wire, point: &mut Point) -> bool {
        self.evaluate(point, &[goal]);
        point.is_true(goal)
    }

    /// Whether the outputs can be simulated on `u64` rather than on [`Bits`].
    pub fn is_narrow(&self, outputs: &[Wire]) -> bool {
        self.cone(outputs).iter().all(|(wire, _)| wire.width.is_narrow())
    }
}

/// The part of a circuit that some outputs need, with a value for each wire in each lane.
pub struct Simulator<W> {
    pub gates: Vec<(Wire, Gate)>,
    /// For each wire of the circuit, its position in `gates` and `rows`.
    slots: Vec<Option<usize>>,
    rows: Vec<Row<W>>,
}

impl<W: Word> Simulator<W> {
    pub fn new(circuit: &Circuit, outputs: &[Wire]) -> Self {
        let gates = circuit.cone(outputs);
        let mut slots = vec![None; circuit.size()];
        gates.iter().enumerate().for_each(|(slot, (wire, _))| slots[wire.index()] = Some(slot));
        let start = |(wire, _): &(Wire, Gate)| {
            Row::splat(W::of_bits(&circuit.constant_of(*wire).unwrap_or_default()))
        };
        Self { rows: gates.iter().map(start).collect(), gates, slots }
    }

    /// Gives a variable a value in each lane. One that no output needs is ignored.
    pub fn fill(&mut self, variable: Wire, value: impl FnMut(usize) -> W) {
        if let Some(slot) = self.slots.get(variable.index()).copied().flatten() {
            self.rows[slot].bits = std::array::from_fn(value);
        }
    }

    pub fn run(&mut self) {
        for (slot, (wire, gate)) in self.gates.iter().enumerate() {
            let (earlier, later) = self.rows.split_at_mut(slot);
            let row = |x: Wire| &earlier[self.slots[x.index()].expect("an input is in the cone")];
            let out = &mut later[0];
            match gate {
                Gate::Variable | Gate::Constant(_) => {}
                Gate::Op(code, operands) => {
                    let widths = Widths { operand: operands[1].width, result: wire.width };
                    apply_to_rows((*code).into(), widths, &operands.map(row), out);
                }
                Gate::Opaque { value, .. } => out.bits = row(*value).bits,
            }
        }
    }

    /// The values of an output, or of a wire that one needs.
    pub fn lanes(&self, wire: Wire) -> &[W; LANES] {
        &self.rows[self.slots[wire.index()].expect("a simulated wire")].bits
    }

    /// The lanes in which a truth holds.
    pub fn lanes_where(&self, truth: Wire) -> Mask {
        let row = &self.rows[self.slots[truth.index()].expect("a simulated wire")];
        row.lanes_where(|_, bits| bits.low_word() != 0)
    }

    /// Every value of one lane.
    pub fn point(&self, lane: usize) -> Point {
        Point(
            self.gates.iter().map(|&(wire, _)| (wire, self.lanes(wire)[lane].to_bits())).collect(),
        )
    }
}
