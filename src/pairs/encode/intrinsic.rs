//! The intrinsics that are understood.

use super::blocks::Lowering;
use crate::ir::{Bits, Flags, FloatOp, Opcode, Type};
use crate::pairs::listing::{INEXACT, Instruction, Modelled, Unmodelled, has};
use crate::semantics::Side;
use crate::typed::math::{Extremum, Math, Toward};
use crate::typed::{Id, Operation};

/// The operation of the core that an intrinsic of this name is, on integers.
pub fn integer_intrinsic(name: &str) -> Option<Opcode> {
    Opcode::ALL.iter().copied().find(|code| code.is_intrinsic() && code.name() == name)
}

impl Lowering<'_, '_> {
    /// The fields of an intrinsic's result.
    pub fn intrinsic(
        &mut self,
        value: usize,
        inst: &Instruction,
        args: &[Id],
    ) -> Modelled<Vec<Id>> {
        let name = inst.intrinsic().unwrap_or_default();
        let unknown = || {
            Unmodelled::of(format_args!(
                "`{}`",
                inst.call.as_ref().map_or(name, |call| &call.callee)
            ))
        };
        let immediate = |at: usize| inst.operands[at].splat().ok_or_else(unknown);
        if let Some(code) = integer_intrinsic(name) {
            if let Some(wrapping) = code.wrapping_twin() {
                return self.two_fields(value, inst, [wrapping, code].map(Operation::Int), args);
            }
            let is_poison = code.allowed_flags() == Flags::POISON && immediate(1)? == Bits::ONE;
            let flags = if is_poison { Flags::POISON } else { Flags::NONE };
            return Ok(vec![self.flagged(
                Operation::Int(code),
                inst.ty.single()?,
                &args[..code.arity()],
                flags,
            )]);
        }
        let (operation, args) = match name {
            "assume" => return self.assume(inst, args[0]).map(|()| Vec::new()),
            "donothing" | "sideeffect" => return Ok(Vec::new()),
            "expect" | "expect.with.probability" => return Ok(args[..1].into()),
            "vector.reverse" if inst.flags()?.is_empty() => {
                return Ok(vec![self.reversed(args[0])]);
            }
            "frexp" => {
                return self.two_fields(
                    value,
                    inst,
                    [Math::Fraction, Math::Exponent].map(Operation::Math),
                    args,
                );
            }
            "is.fpclass" => (Operation::IsClass(immediate(1)?.wrapping_to()), &args[..1]),
            _ => match name.strip_prefix("vector.reduce.") {
                Some(step) => (
                    Operation::Reduce(self.reduction(inst, step).ok_or_else(unknown)?.into()),
                    args,
                ),
                None => (self.on_floats(name).ok_or_else(unknown)?, args),
            },
        };
        if inst.is_inexact() {
            self.doubt(inst, &format!("`llvm.{name}`"));
        }
        Ok(vec![self.apply(inst, operation, args.into())?])
    }

    fn on_floats(&self, name: &str) -> Option<Operation> {
        let num = if self.e.options.has_older_minnum { Extremum::OlderNum } else { Extremum::Num };
        Some(Operation::Math(match name {
            "fabs" => return Some(Operation::Float(FloatOp::Abs)),
            "copysign" => return Some(Operation::Float(FloatOp::CopySign)),
            "sqrt" => Math::Sqrt,
            "fma" => Math::Fma,
            "fmuladd" => Math::MulAdd,
            "minnum" => Math::Min(num),
            "maxnum" => Math::Max(num),
            "minimum" => Math::Min(Extremum::Propagating),
            "maximum" => Math::Max(Extremum::Propagating),
            "minimumnum" => Math::Min(Extremum::Number),
            "maximumnum" => Math::Max(Extremum::Number),
            "floor" => Math::Round(Toward::Below),
            "ceil" => Math::Round(Toward::Above),
            "trunc" => Math::Round(Toward::Zero),
            "round" => Math::Round(Toward::NearestOrAway),
            "roundeven" | "rint" | "nearbyint" => Math::Round(Toward::NearestOrEven),
            "lround" | "llround" => Math::RoundToInteger(Toward::NearestOrAway),
            "lrint" | "llrint" => Math::RoundToInteger(Toward::NearestOrEven),
            "fptosi.sat" => Math::Saturate(FloatOp::ToSigned),
            "fptoui.sat" => Math::Saturate(FloatOp::ToUnsigned),
            "canonicalize" => Math::Canonicalize,
            "ldexp" => Math::Ldexp,
            _ => Math::Inexact(INEXACT.into_iter().find(|&known| known == name)?),
        }))
    }

    /// One step of a reduction.
    fn reduction(&self, inst: &Instruction, name: &str) -> Option<Operation> {
        use Opcode::*;
        // With `reassoc` the lanes may be taken in any order.
        let is_ordered = !inst.flags().ok()?.contains(Flags::REASSOC);
        match name {
            "fadd" if is_ordered => Some(Operation::Float(FloatOp::Add)),
            "fmul" if is_ordered => Some(Operation::Float(FloatOp::Mul)),
            "fmin" => self.on_floats("minnum"),
            "fmax" => self.on_floats("maxnum"),
            "fminimum" | "fmaximum" => self.on_floats(&name[1..]),
            _ => [Add, Mul, And, Or, Xor, UMin, UMax, SMin, SMax]
                .into_iter()
                .find(|code| code.name() == name)
                .map(Operation::Int),
        }
    }

    fn assume(&mut self, inst: &Instruction, condition: Id) -> Modelled<()> {
        self.require(condition);
        for (tag, operands) in inst.call.iter().flat_map(|call| &call.bundles) {
            match (tag.as_str(), &operands[..]) {
                ("ignore" | "cold", _) => {}
                ("noundef", [value]) => {
                    self.operand(value)?.into_iter().for_each(|field| _ = self.defined(field))
                }
                _ => return Err(Unmodelled::of(format_args!("the operand bundle `{tag}`"))),
            }
        }
        Ok(())
    }

    /// An intrinsic that gives two fields. Each is a node that reads the operands by itself, as each
    /// `extractvalue` does. Where the aggregate is used whole, the two must see the same.
    fn two_fields(
        &mut self,
        value: usize,
        inst: &Instruction,
        operations: [Operation; 2],
        args: &[Id],
    ) -> Modelled<Vec<Id>> {
        let (f, flags) = (self.f, inst.flags()?);
        let uses =
            |user: &&Instruction| user.all_operands().any(|operand| operand.value == Some(value));
        let users: Vec<&str> =
            f.instructions.iter().filter(uses).map(|user| user.opcode.as_str()).collect();
        let is_whole = users.iter().any(|&user| user != "extractvalue");
        let own = inst.call.iter().map(|call| &call.own.result);
        let is_checked =
            own.chain([&f.attributes.result, &inst.metadata]).any(|notes| has(notes, "noundef"));
        if is_whole && users != ["ret"] {
            self.doubt_if_undef(inst, "this aggregate");
        }
        let mut args = args.to_vec();
        // Pinning takes away choices, which is safe for the source alone.
        if !is_checked && (users == ["ret"] || is_whole && self.side == Side::Source) {
            args.iter_mut().for_each(|arg| {
                *arg = self.node(Operation::Pinned, self.e.graph.type_of(*arg), [*arg])
            });
        }
        let types: Vec<Type> = inst.ty.fields()?;
        Ok(operations
            .into_iter()
            .zip(types)
            .map(|(operation, ty)| self.flagged(operation, ty, args.clone(), flags))
            .collect())
    }
}
