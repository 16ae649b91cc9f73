//! The gates that some outputs depend on.

use super::{Circuit, Gate, Wire};

/// The gates of one output, in order, for tables that lie beside them.
pub struct Cone {
    pub gates: Vec<(Wire, Gate)>,
}

impl Cone {
    pub fn new(circuit: &Circuit, output: Wire) -> Cone {
        Cone { gates: circuit.cone(&[output]) }
    }

    /// Where one of its wires is.
    pub fn position(&self, wire: Wire) -> usize {
        self.gates.partition_point(|gate| gate.0.index < wire.index)
    }
}

impl Circuit {
    /// The gates that `outputs` depend on, in order.
    pub fn cone(&self, outputs: &[Wire]) -> Vec<(Wire, Gate)> {
        self.cone_until(outputs, false)
    }

    /// The same, without the insides of opaque gates.
    pub fn outer_cone(&self, outputs: &[Wire]) -> Vec<(Wire, Gate)> {
        self.cone_until(outputs, true)
    }

    fn cone_until(&self, outputs: &[Wire], stops_at_opaque: bool) -> Vec<(Wire, Gate)> {
        let graph = self.graph.borrow();
        let end = outputs.iter().map(|output| output.index() + 1).max().unwrap_or(0);
        let mut waiting = vec![0_u64; end.div_ceil(64)];
        let wait = |set: &mut [u64], wire: Wire| set[wire.index() / 64] |= 1 << (wire.index % 64);
        outputs.iter().for_each(|&output| wait(&mut waiting, output));
        let mut cone = Vec::new();
        for word in (0..waiting.len()).rev() {
            while let Some(bit) = waiting[word].checked_ilog2() {
                waiting[word] ^= 1 << bit;
                let (wire, gate) = graph.gates[word * 64 + bit as usize];
                let count =
                    if stops_at_opaque && matches!(gate, Gate::Opaque { .. }) { 2 } else { 3 };
                gate.inputs().take(count).for_each(|input| wait(&mut waiting, input));
                cone.push((wire, gate));
            }
        }
        cone.reverse();
        cone
    }

    /// The variables that a wire depends on.
    pub fn variables(&self, output: Wire) -> Vec<Wire> {
        self.variables_of(&[output])
    }

    pub fn variables_of(&self, outputs: &[Wire]) -> Vec<Wire> {
        let gates = self.cone(outputs).into_iter();
        gates.filter(|(_, gate)| *gate == Gate::Variable).map(|(wire, _)| wire).collect()
    }
}
