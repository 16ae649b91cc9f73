//! The instructions that are neither calls nor control flow.

use super::Undef;
use super::blocks::Lowering;
use crate::ir::{Flags, FloatOp, FloatType, Opcode, Predicate, Type, Width};
use crate::pairs::listing::{Instruction, Modelled, Unmodelled};
use crate::semantics::Side;
use crate::typed::{Id, Operation};

/// A conversion holds the integer and the significand side by side.
const MAX_CONVERTED_BITS: u32 = 256;

const FLOAT_OPERATIONS: [(&str, FloatOp); 12] = [
    ("fadd", FloatOp::Add),
    ("fsub", FloatOp::Sub),
    ("fmul", FloatOp::Mul),
    ("fdiv", FloatOp::Div),
    ("frem", FloatOp::Rem),
    ("fneg", FloatOp::Neg),
    ("fpext", FloatOp::Extend),
    ("fptrunc", FloatOp::Truncate),
    ("fptosi", FloatOp::ToSigned),
    ("fptoui", FloatOp::ToUnsigned),
    ("sitofp", FloatOp::FromSigned),
    ("uitofp", FloatOp::FromUnsigned),
];

/// The operation of the core that an instruction of this name is, on integers.
pub fn integer_opcode(name: &str) -> Option<Opcode> {
    Opcode::ALL.iter().copied().find(|code| !code.is_intrinsic() && code.name() == name)
}

impl Lowering<'_, '_> {
    /// The fields of an instruction's result.
    pub fn instruction(&mut self, value: usize, inst: &Instruction) -> Modelled<Vec<Id>> {
        let (types, flags) = (self.e.fields(&inst.ty)?, inst.flags()?);
        if flags.intersects(Flags::PERMISSIONS) {
            self.doubt(inst, &format!("`{}`", flags & Flags::PERMISSIONS));
        }
        if let Some(call) = inst.call.as_ref().filter(|_| inst.opcode == "call") {
            return self.call(value, inst, call);
        }
        let operands = |lowering: &mut Self| {
            inst.operands.iter().map(|x| lowering.operand(x)).collect::<Modelled<Vec<_>>>()
        };
        let first_field = || {
            usize::try_from(inst.immediates[0]).map_err(|_| Unmodelled::of("so large an aggregate"))
        };
        Ok(match inst.opcode.as_str() {
            "extractvalue" => operands(self)?[0][first_field()?..][..types.len()].to_vec(),
            "insertvalue" => {
                let mut operands = operands(self)?;
                let new = operands.pop().expect("two operands");
                operands[0][first_field()?..][..new.len()].copy_from_slice(&new);
                operands.concat()
            }
            "freeze" => {
                let fields = operands(self)?.concat().into_iter().zip(types);
                fields
                    .map(|(field, ty)| self.node(Operation::Int(Opcode::Freeze), ty, [field]))
                    .collect()
            }
            "select" => {
                let operands = operands(self)?;
                let mut condition = operands[0][0];
                if types.len() > 1 {
                    self.doubt_if_undef(inst, "a choice of aggregates");
                    if self.role == Side::Source && self.side == Side::Source {
                        condition = self.node(Operation::Pinned, Type::BOOL, [condition]);
                    }
                }
                let field = |(at, ty): (usize, Type)| {
                    let args = [condition, operands[1][at], operands[2][at]];
                    self.flagged(Operation::Int(Opcode::Select), ty, args, flags)
                };
                types.into_iter().enumerate().map(field).collect()
            }
            _ => {
                let operation = self.operation(inst)?;
                let args = operands(self)?.concat();
                vec![self.apply(inst, operation, args)?]
            }
        })
        .and_then(|fields| self.hold_to(fields, inst.metadata.iter()))
    }

    fn operation(&self, inst: &Instruction) -> Modelled<Operation> {
        let name = inst.opcode.as_str();
        let float =
            FLOAT_OPERATIONS.iter().find(|row| row.0 == name).map(|row| Operation::Float(row.1));
        if let Some(known) = integer_opcode(name).map(Operation::Int).or(float) {
            return Ok(known);
        }
        let unknown = || Unmodelled::of(format_args!("`{name}`"));
        Ok(match name {
            "icmp" | "fcmp" => {
                let predicate =
                    Predicate::from_name(&inst.predicate, name == "fcmp").ok_or_else(unknown)?;
                Operation::Compare(vec![(self.e.c.truth(true), predicate)])
            }
            "bitcast" => Operation::Bitcast,
            "extractelement" => Operation::ExtractElement,
            "insertelement" => Operation::InsertElement,
            "shufflevector" => {
                Operation::Shuffle(inst.immediates.iter().map(|&at| at.try_into().ok()).collect())
            }
            "ptrtoint" => Operation::PtrToInt,
            "getelementptr" => {
                let strides =
                    inst.immediates.iter().map(|&stride| stride.try_into().map_err(|_| unknown()));
                Operation::Gep(strides.collect::<Modelled<_>>()?)
            }
            "load" => {
                Operation::Load { align: inst.immediates[0].try_into().map_err(|_| unknown())? }
            }
            _ => return Err(unknown()),
        })
    }

    /// An operation on scalars or vectors, with the instruction's type and flags.
    pub fn apply(
        &mut self,
        inst: &Instruction,
        operation: Operation,
        args: Vec<Id>,
    ) -> Modelled<Id> {
        let (ty, flags) = (
            if inst.ty.limbs().is_some() { inst.ty.fields()?[0] } else { inst.ty.single()? },
            inst.flags()?,
        );
        let types: Vec<Type> = args
            .iter()
            .map(|&arg| self.e.graph.type_of(arg).scalar())
            .chain([ty.scalar()])
            .collect();
        match operation {
            Operation::Float(_) | Operation::Math(_)
                if types.iter().any(|ty| ty.width() > MAX_CONVERTED_BITS) =>
            {
                Err(Unmodelled::of(format_args!(
                    "a conversion with over {MAX_CONVERTED_BITS} bits"
                )))
            }
            Operation::Bitcast | Operation::Load { .. }
                if types.contains(&Type::Float(FloatType::X86Fp80)) =>
            {
                Err(Unmodelled::of("the encoding of `x86_fp80`"))
            }
            Operation::Bitcast if self.e.module.is_big_endian => {
                let reversed = self.reversed(args[0]);
                let cast = self.node(operation, ty, [reversed]);
                Ok(self.reversed(cast))
            }
            Operation::Shuffle(mask) => Ok(self.shuffle(&mask, ty, &args)),
            Operation::Int(code) if code.is_division() => Ok(self.risk(operation, ty, args, flags)),
            Operation::Load { .. } => self.load(inst, operation, ty, args[0]),
            _ => Ok(self.flagged(operation, ty, args, flags)),
        }
    }

    /// Two copies of a lane that is undef may differ, so each takes a read of its own.
    fn shuffle(&mut self, mask: &[Option<u32>], ty: Type, operands: &[Id]) -> Id {
        let length = self.e.graph.type_of(operands[0]).lanes();
        let (mut reads, mut copies) = (Vec::new(), vec![0; 2 * length as usize]);
        let mut place = |lane: u32| {
            copies[lane as usize] += 1;
            let read = ((lane / length) as usize, copies[lane as usize]);
            let known = reads.iter().position(|&earlier| earlier == read);
            reads.extend(known.is_none().then_some(read));
            known.unwrap_or(reads.len() - 1) as u32 * length + lane % length
        };
        let mask = mask.iter().map(|lane| lane.map(&mut place)).collect();
        match reads.is_empty() {
            true => self.node(Operation::Poison, ty, []),
            false => self.node(
                Operation::Shuffle(mask),
                ty,
                Vec::from_iter(reads.iter().map(|read| operands[read.0])),
            ),
        }
    }

    /// The lanes from the last to the first.
    pub fn reversed(&mut self, id: Id) -> Id {
        let ty = self.e.graph.type_of(id);
        self.node(Operation::Shuffle((0..ty.lanes()).rev().map(Some).collect()), ty, [id])
    }

    fn load(
        &mut self,
        inst: &Instruction,
        operation: Operation,
        ty: Type,
        pointer: Id,
    ) -> Modelled<Id> {
        let is_plain = ty.scalar() != Type::Pointer && ty.scalar().width().is_multiple_of(u8::BITS);
        if !is_plain || ty.width() > Width::MAX.bits() || self.e.module.is_big_endian {
            return Err(Unmodelled::of("such a load"));
        }
        let pointer = self.defined(pointer);
        let loaded = self.risk(operation, ty, [pointer], Flags::NONE);
        self.doubt(inst, "memory");
        Ok(match self.e.options.undef {
            Undef::Partial => self.node(Operation::Reread, ty, [loaded, pointer]),
            _ => loaded,
        })
    }
}
