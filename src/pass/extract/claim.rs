//! Specs that ask whether something is always true at a place. They have a larger slice than a
//! rewrite's, and may assume lemmas that have been proved of the function.

use smallvec::SmallVec;

use super::flow::{Flow, Guards, Place, TestId};
use super::lower::{Lowered, Lowering};
use super::region::{Domain, Phis, Region, edges_into};
use super::relation::{Lemma, Relation};
use super::{Assumptions, Extractor};
use crate::ir::{Bits, BlockCondition, NodeId, Spec};
use crate::pass::llvm::{Block, Value};

/// Operations under each value of the goal, and under each value of a lemma.
const GOAL_SIZE: usize = 16;
const LEMMA_SIZE: usize = 4;
/// Dominating tests that are looked at, and how many tests and lemmas may be kept.
const TESTS_SEEN: usize = 200;
const MAX_TESTS: usize = 12;
const MAX_LEMMAS: usize = 16;

/// Where a claim is made: before an instruction, or on an edge.
#[derive(Clone, Copy)]
pub struct Site<'f> {
    pub place: Place<'f>,
    edge: Option<TestId>,
}

impl<'f> Site<'f> {
    pub fn before(flow: &Flow<'f>, inst: Value<'f>) -> Option<Self> {
        Some(Site { place: flow.place_of(inst)?, edge: None })
    }

    pub fn edge(flow: &Flow<'f>, from: Block<'f>, to: Block<'f>) -> Self {
        Site { place: flow.end_of(from), edge: flow.edge_test(from, to) }
    }
}

#[derive(Clone)]
pub enum Goal<'f> {
    Truth(Value<'f>),
    Relation(Relation<'f>),
}

impl<'f> Goal<'f> {
    pub fn values(&self) -> SmallVec<[Value<'f>; 4]> {
        match self {
            Goal::Truth(value) => SmallVec::from_slice(&[*value]),
            Goal::Relation(relation) => relation.values().collect(),
        }
    }
}

/// A spec whose root is the goal.
pub struct Claim<'f> {
    pub spec: Spec,
    /// The program's values that it holds, the goal's first.
    pub values: Vec<(Value<'f>, NodeId)>,
    pub goal_size: usize,
}

impl<'f> Extractor<'f> {
    /// The values that a goal is computed from, as far as a claim looks.
    pub fn inputs(&self, flow: &Flow<'f>, values: &[Value<'f>]) -> Vec<Value<'f>> {
        let mut region = Region::new(flow, self.function.layout(), Domain::Scalars);
        values.iter().for_each(|&value| region.grow(value, GOAL_SIZE, Phis::Follow));
        region.values().iter().copied().filter(|&value| !region.looks_into(value)).collect()
    }

    pub fn claim(
        &mut self,
        flow: &Flow<'f>,
        Site { place, edge }: Site<'f>,
        goal: &Goal<'f>,
        lemmas: &[Lemma<'f>],
    ) -> Claim<'f> {
        let mut region = Region::new(flow, self.function.layout(), Domain::Scalars);
        goal.values().into_iter().for_each(|value| region.grow(value, GOAL_SIZE, Phis::Follow));
        let goal_size = region.values().len();
        let (mut chosen, mut known) = (Assumptions::default(), Vec::new());
        // What is about a value of an assumption that is kept may bear on the goal as well.
        for _ in 0..2 {
            for (index, lemma) in lemmas.iter().enumerate() {
                let is_open = known.len() < MAX_LEMMAS && !known.contains(&(index, None));
                if is_open && flow.is_available(lemma.since, place) && include(&mut region, lemma) {
                    known.push((index, None));
                }
            }
            let tests = flow.tests_between(place.guards, Guards::default()).take(TESTS_SEEN);
            for test in edge.into_iter().chain(tests) {
                let is_open = chosen.on_path.len() < MAX_TESTS && !chosen.on_path.contains(&test);
                if is_open && self.include(flow, &mut region, test) {
                    chosen.on_path.push(test);
                }
            }
        }
        self.choose_on_edges(flow, &mut region, &mut chosen);
        // A lemma of a loop that only one arm has been through holds only on that edge.
        for join in region.joins() {
            for (edge, from) in (0..).zip(edges_into(flow, join)) {
                for (index, lemma) in lemmas.iter().enumerate() {
                    let is_own = flow.is_available(lemma.since, flow.end_of(from))
                        && !flow.is_available(lemma.since, place);
                    if known.len() < 2 * MAX_LEMMAS && is_own && include(&mut region, lemma) {
                        known.push((index, Some((join, edge))));
                    }
                }
            }
        }

        let layout = self.function.layout();
        let mut lowering = Lowering::new(&region, flow, layout, &mut self.facts, place);
        let root = match goal {
            Goal::Truth(value) => lowering.node(*value),
            Goal::Relation(relation) => lowering.relation(relation),
        };
        let (mut conditions, mut block_conditions) = chosen.lower(flow, &mut lowering);
        for (index, on_edge) in known {
            let Some(condition) = lowering.unless_poison(&lemmas[index].relation) else { continue };
            match on_edge.map(|(join, edge)| (lowering.block(join), edge)) {
                None => conditions.push(condition),
                Some((block, edge)) => {
                    block_conditions.push(BlockCondition { block, edge, condition })
                }
            }
        }
        let values = region.values().iter().map(|&value| (value, lowering.node(value))).collect();
        let Lowered { dag, .. } = lowering.finish(root);
        let (demanded, from_use) = (Bits::ONE, true);
        Claim {
            spec: Spec { dag, root, conditions, block_conditions, demanded, from_use },
            values,
            goal_size,
        }
    }
}

/// Adds a lemma's values to the region if it is about one that is there already.
fn include<'f>(region: &mut Region<'_, 'f>, lemma: &Lemma<'f>) -> bool {
    let is_relevant = lemma.subjects().any(|value| region.index_of(value).is_some());
    if is_relevant {
        lemma.relation.values().for_each(|value| region.grow(value, LEMMA_SIZE, Phis::Cut));
    }
    is_relevant
}
