//! Runs a root operation backward: what must its last operand be, for it to give a goal?

use super::step::Step;
use crate::ir::Opcode::*;
use crate::isel::pattern::Head;

/// The only value of the `hole` with which `root` gives `goal`, where there is always just one.
/// `known` has the operands on this input; the entries for the hole are ignored.
pub fn solution(root: &Step, hole: u8, known: [u64; 3], goal: u64) -> Option<u64> {
    let rotated = |code| Step { head: Head::Op(code), ..*root }.bits([goal, goal, known[2]]);
    let value = match (root.head, root.operands.map(|operand| operand == hole)) {
        (Head::Neg, _) => goal.wrapping_neg(),
        (Head::Not, _) => !goal,
        (Head::Op(Add), [true, false, _]) => goal.wrapping_sub(known[1]),
        (Head::Op(Add), [false, ..]) => goal.wrapping_sub(known[0]),
        (Head::Op(Xor), [is_left, ..]) => goal ^ known[usize::from(is_left)],
        (Head::Op(Sub), [true, ..]) => goal.wrapping_add(known[1]),
        (Head::Op(Sub), _) => known[0].wrapping_sub(goal),
        (Head::Op(FShl), [true, true, false]) => rotated(FShr),
        (Head::Op(FShr), [true, true, false]) => rotated(FShl),
        _ => return None,
    };
    Some(value & root.ones())
}

/// False only if no value of the `hole` makes `root` give `goal`.
pub fn is_feasible(root: &Step, hole: u8, known: [u64; 3], goal: u64) -> bool {
    let Head::Op(code) = root.head else { return true };
    let holes = root.operands.map(|operand| operand == hole);
    // Each case names values of which one works if any does.
    let works = |value: u64| {
        root.bits([0, 1, 2].map(|at| if holes[at] { value & root.ones() } else { known[at] }))
            == goal
    };
    let width = u64::from(root.widths.operand.bits());
    let other = known[usize::from(holes[0])];
    let funnelled = |count: u64| match (code, holes[0]) {
        (FShl, true) => goal >> count,
        (FShl, false) => goal.unbounded_shl((width - count) as u32),
        (_, true) => goal.unbounded_shr((width - count) as u32),
        (_, false) => goal << count,
    };
    match (code, holes) {
        (Select, [true, false, false]) => works(0) || works(1),
        (Select, [true, ..]) => true,
        (And | Or | ZExt | SExt | Select, _) => works(goal),
        (Eq | Ne | Ult | Ule | Slt | Sle, _) => {
            works(other) || works(other.wrapping_add(1)) || works(other.wrapping_sub(1))
        }
        (Add, [true, true, _]) => works(goal >> 1),
        (Mul, [true, true, _]) => goal % 4 < 2,
        (Mul, _) => goal.trailing_zeros() >= other.trailing_zeros(),
        (Shl, [true, false, _]) => works(goal.unbounded_shr(other as u32)),
        (LShr | AShr, [true, false, _]) => works(goal.unbounded_shl(other as u32)),
        (Shl | LShr | AShr, _) | (FShl | FShr, [false, false, _]) => (0..width).any(works),
        (FShl | FShr, [true, true, _]) => true,
        (FShl | FShr, [.., false]) => works(funnelled(known[2] % width)),
        (FShl | FShr, _) => (0..width).any(|count| works(funnelled(count) | count)),
        (CtPop | Ctlz | Cttz, _) => goal <= width,
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use super::super::step::{Grammar, Source};
    use super::*;
    use crate::ir::Width;
    use crate::isel::sample::Sampler;

    /// A wrong "no" here would silently lose patterns.
    #[test]
    fn a_result_that_some_operand_gives_is_never_ruled_out() {
        let widths = [1, 8, 16, 64].map(Width::of).to_vec();
        let grammar = Grammar {
            widths: widths.clone(),
            constants: vec![],
            intrinsics: true,
            rare: vec![UDiv, SDiv, URem, SRem],
        };
        let mut sampler = Sampler::new([]);
        for (&width, &last) in
            widths.iter().flat_map(|width| [(width, width), (width, &Width::BOOL)])
        {
            let sources =
                [Width::BOOL, width, width, last].map(|width| Source { width, constant: None });
            let mut roots = Vec::new();
            grammar.steps(&sources, &mut roots);
            for root in roots.iter().cycle().take(300 * roots.len()) {
                let values = sources.map(|source| sampler.value(source.width.bits()));
                let operands = root.operands.map(|index| values[usize::from(index)]);
                if matches!(root.head, Head::Op(c) if c.is_shift() && operands[1] >= width.bits().into())
                {
                    continue;
                }
                let known = root
                    .operands
                    .map(|index| if index == 3 { 0 } else { values[usize::from(index)] });
                let goal = root.bits(operands);
                assert!(is_feasible(root, 3, known, goal), "{root:?} on {operands:?}");
                assert!(solution(root, 3, known, goal).is_none_or(|found| found == values[3]));
            }
        }
    }
}
