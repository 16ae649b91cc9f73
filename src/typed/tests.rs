//! Vectors, which no reader of text makes: what is valid on lanes, and what is not.

use super::Operation::{self, *};
use super::{Graph, Id, Node, Replaced};
use crate::circuit::Circuit;
use crate::ir::{Flags, FloatOp, FloatType, Lane, Opcode, Type};
use crate::prove::{Answer, Budget, Effort};
use crate::semantics::{Check, Side};

const BYTE: Type = Type::Int(8);
const BYTES: Type = Type::Vector(2, Lane::Int(8));
const WORD: Type = Type::Int(16);

/// Adds nodes to the source, and after [`Self::target`] to the target.
struct Writer<'c> {
    graph: Graph<'c>,
    side: Side,
}

impl Writer<'_> {
    fn add<const N: usize>(&mut self, operation: Operation, ty: Type, args: [Id; N]) -> Id {
        self.graph.push(Node::new(operation, ty, args, self.side))
    }

    fn input(&mut self, ty: Type) -> Id {
        self.add(Input { may_be_undef: false }, ty, [])
    }

    fn number(&mut self, ty: Type, value: u64) -> Id {
        self.add(Constant(self.graph.c.number(ty.scalar().width(), value)), ty, [])
    }

    fn lane(&mut self, vector: Id, at: u64) -> Id {
        let (ty, index) = (self.graph.nodes[vector.0].ty.scalar(), self.number(BYTE, at));
        self.add(ExtractElement, ty, [vector, index])
    }

    fn target(&mut self) -> &mut Self {
        self.side = Side::Target;
        self
    }
}

/// The gravest check that fails, where `write` gives the roots of the source and the target.
fn fault(write: impl FnOnce(&mut Writer) -> [Id; 2]) -> Option<Check> {
    let c = Circuit::default();
    let mut writer = Writer { graph: Graph::new(&c), side: Side::Source };
    let [old, new] = write(&mut writer);
    let root = Replaced { old, new, has_other_users: None };
    let checks = writer.graph.check(&[root], c.truth(true)).unwrap();
    match c.refute(&checks.failure, &[], Budget::THOROUGH, &mut Effort::default()) {
        Answer::Unsat => None,
        Answer::Sat(mut point) => {
            checks.failures.iter().find(|failure| c.holds(failure.2, &mut point)).map(|f| f.0)
        }
        Answer::Unknown => panic!("undecided"),
    }
}

#[test]
fn poison_stays_in_its_lane() {
    let sum_of_lanes = |w: &mut Writer| {
        let (x, y) = (w.input(BYTES), w.input(BYTES));
        let lanes = [w.lane(x, 1), w.lane(y, 1)];
        let old = w.add(Int(Opcode::Add), BYTE, lanes);
        let sum = w.target().add(Int(Opcode::Add), BYTES, [x, y]);
        [old, w.lane(sum, 1)]
    };
    assert_eq!(fault(sum_of_lanes), None);
    let with_flag = |w: &mut Writer| {
        let x = w.input(BYTES);
        let sum = Node::new(Int(Opcode::Add), BYTES, [x, x], Side::Target);
        [w.add(Int(Opcode::Add), BYTES, [x, x]), w.graph.push(Node { flags: Flags::NUW, ..sum })]
    };
    assert_eq!(fault(with_flag), Some(Check::Poison));
}

#[test]
fn undefined_behaviour_in_one_lane_is_that_of_all() {
    let quotient_of_lanes = |w: &mut Writer| {
        let (x, y) = (w.input(BYTES), w.input(BYTES));
        let lanes = [w.lane(x, 0), w.lane(y, 0)];
        let old = w.add(Int(Opcode::UDiv), BYTE, lanes);
        let quotient = w.target().add(Int(Opcode::UDiv), BYTES, [x, y]);
        [old, w.lane(quotient, 0)]
    };
    assert_eq!(fault(quotient_of_lanes), Some(Check::UndefinedBehaviour));
}

#[test]
fn a_bitcast_puts_the_first_lane_lowest_and_spreads_poison() {
    let low_byte = |w: &mut Writer, at| {
        let x = w.input(BYTES);
        let word = w.add(Bitcast, WORD, [x]);
        [w.add(Int(Opcode::Trunc), BYTE, [word]), w.lane(x, at)]
    };
    assert_eq!(fault(|w| low_byte(w, 0)), None);
    assert_eq!(fault(|w| low_byte(w, 1)), Some(Check::Value));
    let reversed = |[old, new]: [Id; 2]| [new, old];
    assert_eq!(fault(|w| reversed(low_byte(w, 0))), Some(Check::Poison));
}

#[test]
fn lanes_move_and_an_index_past_them_is_poison() {
    let insertion = |w: &mut Writer, at, mask: [Option<u32>; 2]| {
        let (x, y) = (w.input(BYTES), w.input(BYTES));
        let operands = [x, w.lane(y, 0), w.number(BYTE, at)];
        [w.add(InsertElement, BYTES, operands), w.target().add(Shuffle(mask.into()), BYTES, [x, y])]
    };
    assert_eq!(fault(|w| insertion(w, 1, [Some(0), Some(2)])), None);
    assert!(fault(|w| insertion(w, 0, [Some(0), Some(2)])).is_some());
    assert_eq!(fault(|w| insertion(w, 1, [None, Some(2)])), Some(Check::Poison));
    assert_eq!(fault(|w| insertion(w, 2, [None, None])), None);
    let past_the_end = |w: &mut Writer| {
        let x = w.input(BYTES);
        [w.lane(x, 2), w.target().add(Poison, BYTE, [])]
    };
    assert_eq!(fault(past_the_end), None);
}

#[test]
fn floats_and_undef_work_by_lane() {
    let halves = Type::Vector(2, Lane::Float(FloatType::Half));
    let words = Type::Vector(2, Lane::Int(16));
    let negation = |w: &mut Writer| {
        let x = w.input(halves);
        let old = w.add(Float(FloatOp::Neg), halves, [x]);
        let operands = [w.target().add(Bitcast, words, [x]), w.number(words, 0x8000)];
        let flipped = w.add(Int(Opcode::Xor), words, operands);
        [old, w.add(Bitcast, halves, [flipped])]
    };
    assert_eq!(fault(negation), None);
    let thawing = |w: &mut Writer| {
        let x = w.add(Input { may_be_undef: true }, BYTES, []);
        let operands = [w.add(Int(Opcode::Freeze), BYTES, [x]), x];
        let (old, one) = (w.add(Int(Opcode::Add), BYTES, operands), w.number(BYTES, 1));
        [old, w.target().add(Int(Opcode::Shl), BYTES, [x, one])]
    };
    assert_eq!(fault(thawing), Some(Check::Undef));
}

#[test]
fn memory_keeps_the_poison_and_the_object_of_each_lane() {
    for ty in [BYTES, Type::Vector(2, Lane::Pointer)] {
        let reloaded = |w: &mut Writer| {
            let (x, pointer) = (w.input(ty), w.input(Type::Pointer));
            w.add(Store { align: 1 }, Type::BOOL, [x, pointer]);
            w.target().add(Store { align: 1 }, Type::BOOL, [x, pointer]);
            [x, w.add(Load { align: 1 }, ty, [pointer])]
        };
        assert_eq!(fault(reloaded), None);
    }
}
