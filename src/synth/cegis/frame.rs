//! Width adaptation: every component works at one width, and casts at the edges come free.
//!
//! Inside a frame a comparison gives 0 or 1, and `select` and `sext` read their operand's low bit.

use crate::ir::{Bits, Kind, NodeId, Op, Opcode, Shape, Spec, Width};
use crate::prove::Point;
use crate::semantics::{BitVec, Value, Widths, meaning};

/// More values than this to start from make every search too wide. Inputs come first.
const MAX_LEAVES: usize = 32;

/// A value of the spec, brought to the frame's width.
#[derive(Clone, Copy, Debug)]
pub struct Leaf {
    pub node: NodeId,
    pub width: Width,
    pub cast: Option<Opcode>,
}

/// One working width, with the values to start from and the way back to the root's width.
#[derive(Clone, Debug)]
pub struct Frame {
    pub width: Width,
    pub leaves: Vec<Leaf>,
    /// The cast from the frame's width to the root's.
    pub exit: Option<Opcode>,
    /// The bits of the result that count.
    pub demanded: Bits,
}

/// One input on which the left side is defined, as a frame sees it.
#[derive(Clone, Debug)]
pub struct Example {
    pub leaves: Vec<Value<Bits>>,
    /// Where this is poison, any result will do that is not UB.
    pub target: Value<Bits>,
}

/// The casts that lead from one width to another.
fn casts(from: Width, to: Width) -> &'static [Option<Opcode>] {
    match from.cmp(&to) {
        std::cmp::Ordering::Less => &[Some(Opcode::ZExt), Some(Opcode::SExt)],
        std::cmp::Ordering::Equal => &[None],
        std::cmp::Ordering::Greater => &[Some(Opcode::Trunc)],
    }
}

fn cast<V: BitVec>(code: Option<Opcode>, value: &Value<V>, from: Width, to: Width) -> Value<V> {
    let widths = Widths { operand: from, result: to };
    code.map_or_else(|| value.clone(), |code| meaning(code.into(), widths, &[value]).0)
}

impl Frame {
    /// A frame for each width of an input or of the root, widest first. `values` may be reused.
    pub fn all(spec: &Spec, values: &[NodeId]) -> Vec<Frame> {
        let is_input = |id: &NodeId| matches!(spec.dag[*id].kind, Kind::Var(_));
        let (mut nodes, inner): (Vec<_>, Vec<_>) = values.iter().copied().partition(is_input);
        let mut widths: Vec<Width> = nodes.iter().map(|&id| spec.dag[id].width).collect();
        widths.push(spec.width());
        widths.sort_by(|a, b| b.cmp(a));
        widths.dedup();
        if widths.len() > 1 {
            widths.retain(|&width| width != Width::BOOL);
        }
        nodes.extend(inner);
        let frames = widths.into_iter().flat_map(|width| {
            let leaves = nodes.iter().flat_map(|&node| {
                let from = spec.dag[node].width;
                casts(from, width).iter().map(move |&cast| Leaf { node, width: from, cast })
            });
            let leaves: Vec<Leaf> = leaves.take(MAX_LEAVES).collect();
            casts(width, spec.width()).iter().map(move |&exit| {
                let mut demanded = spec.demanded & width.mask();
                if exit == Some(Opcode::SExt) && spec.demanded > width.mask() {
                    demanded |= width.sign_bit();
                }
                Frame { width, leaves: leaves.clone(), exit, demanded }
            })
        });
        frames.collect()
    }

    /// The example that `point` gives, or nothing if no result of this frame can be right on it.
    pub fn example(&self, spec: &Spec, point: &Point) -> Option<Example> {
        let root = point.value::<Bits>(spec.root);
        let mut target = Value { bits: root.bits & self.width.mask(), ..root };
        let high = spec.demanded & !self.width.mask();
        if self.exit == Some(Opcode::SExt) && !high.is_zero() {
            target.bits.set_bit(self.width.bits() as usize - 1, !(root.bits & high).is_zero());
        }
        let back = cast(self.exit, &target, self.width, spec.width());
        let leaf = |leaf: &Leaf| cast(leaf.cast, &point.value(leaf.node), leaf.width, self.width);
        (root.poison || ((back.bits ^ root.bits) & spec.demanded).is_zero())
            .then(|| Example { leaves: self.leaves.iter().map(leaf).collect(), target })
    }

    /// Whether `op` has a place in this frame. `zext` and `trunc` need none, as they are free.
    pub fn admits(&self, op: Op) -> bool {
        match op.code {
            Opcode::ZExt | Opcode::Trunc | Opcode::Freeze => false,
            Opcode::BSwap => self.width.bits().is_multiple_of(16),
            Opcode::SExt | Opcode::UCmp | Opcode::SCmp => self.width > Width::BOOL,
            _ => true,
        }
    }

    /// The widths of the instruction that stands for a component.
    #[inline(always)]
    pub fn widths(&self, code: Opcode) -> Widths {
        let (operand, result) = match code.shape() {
            Shape::Compare | Shape::Overflow => (self.width, Width::BOOL),
            Shape::Extend => (Width::BOOL, self.width),
            _ => (self.width, self.width),
        };
        Widths { operand, result }
    }

    /// The value of a component, and whether running it is UB.
    pub fn apply<V: BitVec>(&self, op: Op, operands: &[Value<V>]) -> (Value<V>, V::Bool) {
        let mut operands = operands.to_vec();
        if reads_a_truth(op.code) {
            let narrow = casts(self.width, Width::BOOL)[0];
            operands[0] = cast(narrow, &operands[0], self.width, Width::BOOL);
        }
        let widths = self.widths(op.code);
        let (value, ub) = meaning(op, widths, &operands.iter().collect::<Vec<_>>());
        (cast(casts(widths.result, self.width)[0], &value, widths.result, self.width), ub)
    }
}

/// Whether the first operand of a component is an `i1`.
#[inline(always)]
pub fn reads_a_truth(code: Opcode) -> bool {
    matches!(code, Opcode::Select | Opcode::SExt)
}
