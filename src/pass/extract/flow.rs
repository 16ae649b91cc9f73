//! A function's control flow as extraction needs it: order, dominance, and what holds where.
//!
//! It is built in one linear walk, and stays true while instructions are replaced. It names
//! branches and assumes rather than their conditions, so it follows a condition that is rewritten.

use std::iter::successors;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::operation::is_assume;
use crate::pass::llvm::{Block, Dominators, Function, LlvmOpcode::*, Value};

/// A block that more cases than this share learns nothing; a default learns of only this many.
const MAX_CASES: usize = 8;

/// What a branch, a switch or an assume has found out about the value that it tests.
pub enum Outcome<'f> {
    Is(bool),
    /// It equals one of these constants.
    Among(SmallVec<[Value<'f>; 2]>),
    /// It equals none of them.
    NotAmong(SmallVec<[Value<'f>; 2]>),
}

/// Something that holds on an edge, or after an assume.
pub struct Test<'f> {
    tester: Value<'f>,
    pub outcome: Outcome<'f>,
}

impl<'f> Test<'f> {
    /// The value tested. It is not poison where the test holds.
    pub fn subject(&self) -> Value<'f> {
        self.tester.tested_value().unwrap_or_else(|| self.tester.operand(0))
    }

    pub fn is_assume(&self) -> bool {
        is_assume(self.tester)
    }
}

/// A test's position in its [`Flow`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TestId(u32);

/// The tests that hold at a place, as a link into a list that places share.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Guards(Option<u32>);

/// A point between two instructions.
#[derive(Clone, Copy)]
pub struct Place<'f> {
    pub block: Block<'f>,
    /// Instructions that are numbered below this come earlier.
    position: u32,
    /// Only phis come earlier in the block.
    among_phis: bool,
    pub guards: Guards,
}

impl Place<'_> {
    /// It is less at each place that dominates this one.
    pub fn position(self) -> u32 {
        self.position
    }
}

struct BlockFacts<'f> {
    /// The place of the terminator.
    end: Place<'f>,
    /// Some edge comes from this block or a later one.
    has_back_edge: bool,
}

pub struct Flow<'f> {
    dominators: Dominators<'f>,
    /// The reachable blocks.
    blocks: FxHashMap<Block<'f>, BlockFacts<'f>>,
    /// The reachable instructions, in reverse postorder.
    places: FxHashMap<Value<'f>, Place<'f>>,
    order: Vec<Value<'f>>,
    tests: Vec<Test<'f>>,
    edge_tests: FxHashMap<(Block<'f>, Block<'f>), TestId>,
    links: Vec<(TestId, Guards)>,
}

impl<'f> Flow<'f> {
    pub fn of(function: &'f Function) -> Flow<'f> {
        let blocks = function.body().reverse_postorder();
        let order: Vec<Value<'f>> = blocks.iter().flat_map(|block| block.instructions()).collect();
        let mut flow = Flow {
            dominators: function.dominators(),
            blocks: FxHashMap::with_capacity_and_hasher(blocks.len(), Default::default()),
            places: FxHashMap::with_capacity_and_hasher(order.len(), Default::default()),
            order,
            tests: Vec::new(),
            edge_tests: FxHashMap::with_capacity_and_hasher(2 * blocks.len(), Default::default()),
            links: Vec::new(),
        };
        blocks.into_iter().for_each(|block| flow.add_block(block));
        flow
    }

    fn add_block(&mut self, block: Block<'f>) {
        let mut guards = self.guards_on_entry(block);
        let mut end = None;
        for inst in block.instructions() {
            let position = self.places.len() as u32;
            let place = Place { block, position, among_phis: inst.is(LLVMPHI), guards };
            self.places.insert(inst, place);
            end = Some(place);
            if is_assume(inst) {
                let test = self.add_test(inst, Outcome::Is(true));
                guards = self.link(test, guards);
            }
        }
        let end = end.expect("every block has a terminator");
        self.blocks.insert(block, BlockFacts { end, has_back_edge: false });
        for target in block.successors() {
            self.blocks.entry(target).and_modify(|earlier| earlier.has_back_edge = true);
        }
        self.add_edge_tests(block);
    }

    /// What held at the end of the dominator, and the test of its edge if that edge dominates too.
    fn guards_on_entry(&mut self, block: Block<'f>) -> Guards {
        let Some(parent) = self.dominators.parent(block) else { return Guards::default() };
        let inherited = self.end_of(parent).guards;
        let comes_by_edge = |from| from == parent || self.dominators.dominates(block, from);
        match self.edge_test(parent, block) {
            Some(test) if block.predecessors().all(comes_by_edge) => self.link(test, inherited),
            _ => inherited,
        }
    }

    fn add_edge_tests(&mut self, block: Block<'f>) {
        let end = block.terminator();
        if end.tested_value().is_none() {
            return;
        }
        let mut targets = block.successors();
        let first = targets.next().expect("a branch has a target");
        if end.is(LLVMSwitch) {
            self.add_case_tests(block, first);
        } else if let Some(second) = targets.next().filter(|&second| second != first) {
            self.add_edge_test(block, first, Outcome::Is(true));
            self.add_edge_test(block, second, Outcome::Is(false));
        }
    }

    fn add_case_tests(&mut self, block: Block<'f>, default: Block<'f>) {
        let cases = || block.terminator().cases().filter(|&(_, target)| target != default);
        let mut constants: FxHashMap<Block<'f>, SmallVec<[Value<'f>; 2]>> = FxHashMap::default();
        cases().for_each(|(constant, target)| constants.entry(target).or_default().push(constant));
        for (_, target) in cases() {
            if let Some(own) = constants.remove(&target).filter(|own| own.len() <= MAX_CASES) {
                self.add_edge_test(block, target, Outcome::Among(own));
            }
        }
        let others = cases().map(|(constant, _)| constant).take(MAX_CASES).collect();
        self.add_edge_test(block, default, Outcome::NotAmong(others));
    }

    fn add_edge_test(&mut self, from: Block<'f>, to: Block<'f>, outcome: Outcome<'f>) {
        let test = self.add_test(from.terminator(), outcome);
        self.edge_tests.insert((from, to), test);
    }

    fn add_test(&mut self, tester: Value<'f>, outcome: Outcome<'f>) -> TestId {
        self.tests.push(Test { tester, outcome });
        TestId(self.tests.len() as u32 - 1)
    }

    fn link(&mut self, test: TestId, rest: Guards) -> Guards {
        self.links.push((test, rest));
        Guards(Some(self.links.len() as u32 - 1))
    }

    /// The instructions that were reachable when the flow was built, dominators first.
    pub fn instructions(&self) -> &[Value<'f>] {
        &self.order
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    pub fn test(&self, id: TestId) -> &Test<'f> {
        &self.tests[id.0 as usize]
    }

    /// What holds whenever control passes from one block to the other.
    pub fn edge_test(&self, from: Block<'f>, to: Block<'f>) -> Option<TestId> {
        self.edge_tests.get(&(from, to)).copied()
    }

    /// The tests in `guards`, nearest first, that are not also in `outer`.
    pub fn tests_between(&self, guards: Guards, outer: Guards) -> impl Iterator<Item = TestId> {
        let link = move |guards: Guards| {
            guards.0.filter(|_| guards != outer).map(|index| self.links[index as usize])
        };
        successors(link(guards), move |&(_, rest)| link(rest)).map(|(test, _)| test)
    }

    /// The tests that hold on an edge into a join, beyond those that hold whichever edge is taken.
    pub fn tests_on_edge(&self, from: Block<'f>, join: Block<'f>) -> impl Iterator<Item = TestId> {
        let common = self.dominators.parent(join).map(|parent| self.end_of(parent).guards);
        let before = self.tests_between(self.end_of(from).guards, common.unwrap_or_default());
        self.edge_test(from, join).into_iter().chain(before)
    }

    /// The place just before a reachable instruction.
    pub fn place_of(&self, inst: Value<'f>) -> Option<Place<'f>> {
        self.places.get(&inst).copied()
    }

    /// The place of a reachable block's terminator.
    pub fn end_of(&self, block: Block<'f>) -> Place<'f> {
        self.blocks[&block].end
    }

    pub fn is_reachable(&self, block: Block<'f>) -> bool {
        self.blocks.contains_key(&block)
    }

    /// Whether a reachable block's phis can take a value from an earlier trip round a cycle.
    /// Every cycle, irreducible or not, has such a block.
    pub fn has_back_edge(&self, block: Block<'f>) -> bool {
        self.blocks[&block].has_back_edge
    }

    /// Whether a reachable instruction comes before `place` in reverse postorder.
    pub fn precedes(&self, inst: Value<'f>, place: Place<'f>) -> bool {
        self.place_of(inst).is_some_and(|own| own.position < place.position)
    }

    /// Whether code at `place` may use `value`.
    pub fn is_available(&self, value: Value<'f>, place: Place<'f>) -> bool {
        let Some(opcode) = value.opcode() else { return true };
        let Some(own) = self.place_of(value).filter(|own| own.position < place.position) else {
            return false;
        };
        match opcode {
            LLVMCallBr => false,
            // The result exists only on the normal edge.
            LLVMInvoke => own.block.successors().next().is_some_and(|normal| {
                normal.predecessors().nth(1).is_none()
                    && self.dominators.dominates(normal, place.block)
            }),
            _ if own.block == place.block => !place.among_phis || opcode == LLVMPHI,
            _ => self.dominators.dominates(own.block, place.block),
        }
    }

    /// Records that a rewrite at `place` made some instructions.
    pub fn add(&mut self, place: Place<'f>, made: &[Value<'f>]) {
        self.places.extend(made.iter().map(|&inst| (inst, place)));
    }
}
