//! A basic block as the selector sees it. A pointer is a value of 64 bits.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::ir::{Bits, Opcode};
use crate::isel::select::Node;
use crate::isel::{Head, POINTER_WIDTH};
use crate::pass::extract::{self, is_plain};
use crate::pass::llvm::{Block, LlvmOpcode::*, Value};

type Operands<'f> = SmallVec<[Value<'f>; 3]>;

#[derive(Default)]
pub struct Graph<'f> {
    pub nodes: Vec<Node>,
    /// The LLVM value of each node.
    pub values: Vec<Value<'f>>,
    indices: FxHashMap<Value<'f>, usize>,
}

impl<'f> Graph<'f> {
    pub fn of(block: Block<'f>) -> Graph<'f> {
        let mut graph = Graph::default();
        let mut epoch = 0;
        for inst in block.instructions() {
            let decoded = decode(inst);
            let head = decoded.as_ref().map(|(head, _)| *head);
            if let Some((_, operands)) = decoded {
                let operands = operands.into_iter().map(|value| graph.operand(value)).collect();
                let uses = inst.users().count();
                graph.add(inst, Node { head, width: width(inst), operands, uses, epoch });
            }
            let may_write = match inst.opcode() {
                Some(LLVMLoad) => inst.is_volatile() || inst.is_atomic(),
                Some(LLVMCall) => head.is_none(),
                opcode => matches!(
                    opcode,
                    Some(LLVMStore | LLVMFence | LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMVAArg)
                ),
            };
            epoch += u32::from(may_write);
        }
        graph
    }

    fn add(&mut self, value: Value<'f>, node: Node) -> usize {
        self.indices.insert(value, self.nodes.len());
        self.nodes.push(node);
        self.values.push(value);
        self.nodes.len() - 1
    }

    /// The node of an operand; a new one is a constant or opaque.
    fn operand(&mut self, value: Value<'f>) -> usize {
        self.indices.get(&value).copied().unwrap_or_else(|| {
            let bits = value.constant_bits().or(value.is_null_pointer().then_some(Bits::ZERO));
            let head = bits.map(|bits| Head::Const(bits.wrapping_to()));
            self.add(value, Node { head, width: width(value), ..Node::default() })
        })
    }
}

/// 0 for what is neither an integer nor a plain pointer, so that no operand takes it.
fn width<'f>(value: Value<'f>) -> u32 {
    if value.ty().is_flat_pointer() { POINTER_WIDTH } else { value.int_width().unwrap_or(0) }
}

/// An instruction in the terms of patterns. Its flags only add poison, so they are dropped.
fn decode<'f>(inst: Value<'f>) -> Option<(Head, Operands<'f>)> {
    Some(match inst.opcode()? {
        _ if !is_plain(inst) => return None,
        LLVMLoad | LLVMStore if inst.is_atomic() => return None,
        LLVMLoad | LLVMStore if !inst.operands().last()?.ty().is_flat_pointer() => return None,
        LLVMLoad => (Head::Load, smallvec![inst.operand(0)]),
        LLVMStore => (Head::Store, smallvec![inst.operand(1), inst.operand(0)]),
        LLVMGetElementPtr => (Head::Gep, decode_address(inst)?),
        LLVMSelect => (Head::Op(Opcode::Select), inst.operands().collect()),
        LLVMBr => {
            let mut targets = inst.block()?.successors();
            let condition = inst.tested_value().filter(|_| targets.next() != targets.next())?;
            (Head::Branch, smallvec![condition])
        }
        // The field of an overflow intrinsic does not use the values that it is computed from.
        LLVMExtractValue => return None,
        _ => extract::decode(inst).map(|found| (Head::Op(found.op.code), found.operands))?,
    })
}

/// The base, index and scale of an address that has a constant offset or one index.
fn decode_address<'f>(inst: Value<'f>) -> Option<Operands<'f>> {
    let address = inst.address().filter(|_| inst.ty().is_flat_pointer())?;
    let constant = |bits| inst.ty().with_width(POINTER_WIDTH).constant(bits);
    match address.terms[..] {
        [] => Some(smallvec![address.base, constant(address.offset), constant(Bits::ONE)]),
        [(index, scale)] if address.offset.is_zero() => {
            Some(smallvec![address.base, index, constant(scale)])
        }
        _ => None,
    }
}
