//! An integer carries the provenance of the pointers that it was made from into `inttoptr`, also
//! through memory and calls. So an equal integer that was not made from them is no replacement.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::ir::Opcode;
use crate::pass::extract::{Root, decode, decode_float, decode_lanes};
use crate::pass::llvm::{LlvmOpcode::*, Value};

/// How many values a walk looks into. It assumes the worst of those beyond.
const MAX_STEPS: usize = 48;

/// What can become of an integer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    /// It is only compared, or added to a pointer that has its own provenance.
    Number,
    /// It goes where this function cannot see.
    Escapes,
    Pointer,
}

/// The inputs that a value is computed from, each with its factor where the value is a plain sum.
/// In `(p + 4) - p` that of `p` is zero, and such an input has no part in the value.
type Inputs<'f> = SmallVec<[(Value<'f>, Option<i64>); 4]>;

/// Whether `new` was made from all that `root` may need it to be made from. With `will_inline`,
/// what a caller passes in may yet turn out to be an address.
pub fn keeps_provenance<'f>(
    root: Root<'f>,
    new: Value<'f>,
    pointer_width: u32,
    will_inline: bool,
) -> bool {
    let old = root.value();
    let fate = match root {
        // An address that is summed anew keeps its base.
        _ if is_truth(old) || old.ty().is_pointer() => Fate::Number,
        Root::Definition(_) => fate(old, old.users()),
        Root::Operand { user, .. } | Root::Incoming { phi: user, .. } => {
            fate(old, [user].into_iter())
        }
        Root::Case { .. } => Fate::Number,
    };
    if fate == Fate::Number {
        return true;
    }
    let mut known = FxHashMap::default();
    let [old, new] = [old, new].map(|value| {
        let counted = inputs(value, &mut known).into_iter().filter(|input| input.1 != Some(0));
        counted.map(|input| input.0).collect::<Vec<_>>()
    });
    let could_be_address =
        |input: &Value| input.ty().lane_width().is_none_or(|width| width.bits() >= pointer_width);
    let changes_hands =
        will_inline || new.iter().any(|input| !old.contains(input) && could_be_address(input));
    !old.iter().filter(|input| !new.contains(input)).any(|lost| {
        fate == Fate::Pointer || is_from_pointer(*lost) || changes_hands && could_be_address(lost)
    })
}

fn is_truth(value: Value) -> bool {
    value.ty().lane().int_width() == Some(1)
}

fn moves_lanes(inst: Value) -> bool {
    matches!(
        inst.opcode(),
        Some(LLVMShuffleVector | LLVMInsertElement | LLVMExtractElement | LLVMBitCast)
    )
}

/// Whether all that an instruction does with its operands shows in its result.
fn passes_on(inst: Value) -> bool {
    inst.is(LLVMPHI) || moves_lanes(inst) || parts(inst).is_some()
}

fn fate<'f>(value: Value<'f>, users: impl Iterator<Item = Value<'f>>) -> Fate {
    let mut open: Vec<Value> = users.take(MAX_STEPS + 1).collect();
    let (mut seen, mut fate) = (FxHashSet::from_iter([value]), Fate::Number);
    while let Some(user) = open.pop() {
        let own = match user.opcode() {
            Some(LLVMIntToPtr) => Fate::Pointer,
            Some(LLVMICmp | LLVMFCmp | LLVMBr | LLVMSwitch | LLVMGetElementPtr) => Fate::Number,
            _ if matches!(user.intrinsic(), Some("memcpy" | "memmove")) => Fate::Number,
            _ if seen.len() > MAX_STEPS || !passes_on(user) => Fate::Escapes,
            _ => {
                open.extend(user.users().take(if seen.insert(user) { MAX_STEPS + 1 } else { 0 }));
                Fate::Number
            }
        };
        fate = fate.max(if open.len() >= MAX_STEPS { own.max(Fate::Escapes) } else { own });
    }
    fate
}

fn inputs<'f>(value: Value<'f>, known: &mut FxHashMap<Value<'f>, Inputs<'f>>) -> Inputs<'f> {
    if value.is_undefined() || value.lane_constants().is_some() || is_truth(value) {
        return Inputs::new();
    }
    if let Some(inputs) = known.get(&value) {
        return inputs.clone();
    }
    // Round a loop, a phi is an input of its own.
    known.insert(value, smallvec![(value, Some(1))]);
    let Some(parts) = parts(value).filter(|_| known.len() <= MAX_STEPS) else {
        return known[&value].clone();
    };
    let mut sum = Inputs::new();
    for (part, scale) in parts {
        for (input, factor) in inputs(part, known) {
            let factor = factor.zip(scale).and_then(|(factor, scale)| factor.checked_mul(scale));
            match sum.iter_mut().find(|earlier| earlier.0 == input) {
                Some((_, earlier)) => {
                    *earlier = earlier.zip(factor).and_then(|(a, b)| a.checked_add(b))
                }
                None => sum.push((input, factor)),
            }
        }
    }
    known.insert(value, sum.clone());
    sum
}

/// The values that pass their provenance on to this one, unless it is an input.
fn parts(value: Value) -> Option<Inputs> {
    if matches!(value.opcode()?, LLVMPtrToInt | LLVMGetElementPtr) {
        return Some(smallvec![(value.operand(0), Some(1))]);
    }
    if value.is(LLVMPHI) && !value.ty().is_pointer() {
        return Some(value.operands().map(|arm| (arm, None)).collect());
    }
    if let Some(operation) = decode_float(value) {
        return Some(operation.operands.into_iter().map(|part| (part, None)).collect());
    }
    let operation = decode(value).or_else(|| decode_lanes(value))?;
    let scales = match operation.op.code {
        Opcode::Add | Opcode::Trunc | Opcode::Freeze => [Some(1), Some(1), None],
        Opcode::Sub => [Some(1), Some(-1), None],
        _ => [None; 3],
    };
    Some(operation.operands.into_iter().zip(scales).collect())
}

/// Whether an input is a pointer, or an integer that this function makes from one.
fn is_from_pointer(input: Value) -> bool {
    let (mut open, mut seen) = (vec![input], FxHashSet::default());
    while let Some(value) = open.pop() {
        if value.ty().lane().is_pointer() || value.is_constant_expression() {
            return true;
        }
        if !is_truth(value) && seen.len() <= MAX_STEPS && seen.insert(value) {
            open.extend(parts(value).into_iter().flatten().map(|part| part.0));
            open.extend(value.operands().filter(|_| moves_lanes(value)));
        }
    }
    false
}
