//! Extraction: from a value in live IR to the spec that describes it.
//!
//! Every value in a spec stands for its latest instance when the root executes. That holds because
//! a slice stops at back edges, and takes conditions only from edges and assumes that dominate.
//! The work for one spec is bounded by the constants below, whatever the size of the function.

mod check;
mod claim;
mod demand;
mod facts;
mod float;
mod flow;
mod fragment;
mod guess;
mod lanes;
mod location;
mod lower;
mod offer;
mod operation;
mod proposal;
mod region;
mod relation;
mod reload;
mod root;
mod seed;
mod understood;
mod widen;

use std::cell::OnceCell;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use check::{Check, bounds_counter, tests_after_loop, tests_uneven_counter};
pub use claim::{Claim, Goal, Site};
pub use facts::is_never_undef;
pub use float::{decode_float, emit_float};
pub use flow::{Flow, Place};
pub use fragment::{Conversion, Fragment, Read, hoisting};
pub use guess::{Bound, compared, guess, is_carried};
pub use lanes::{Variants, Varying};
pub use location::Location;
pub use offer::Offer;
pub use operation::{decode, decode_lanes, emit, width_of};
pub use relation::{Lemma, Relation};
pub use reload::{earlier_load, is_reload_of_element};
pub use root::{Root, incoming_from};
pub use seed::{conversion_at, hoistable, is_counter, is_invariant};
pub use understood::{barring_attribute, has_room_after_phis, is_plain};

use super::llvm::{Block, Function, LlvmOpcode, Value};
use crate::ir::{Bits, BlockCondition, NodeId, PathCondition, Spec, Width};
use demand::Demand;
use facts::FactSource;
use flow::{Guards, Outcome, TestId};
use lower::{Lowered, Lowering, Origin};
use operation::is_assume;
use proposal::Member;
use region::{Domain, Phis, Region, edges_into, is_literal};

/// Operations in the root's slice. Gains come from near the root, and proofs slow down with size.
const SLICE_SIZE: usize = 12;
/// The same where there are floats, each operation on which is many on bits.
const FLOAT_SLICE_SIZE: usize = 8;
/// Operations that each condition may add: to a rewrite's spec, and to a claim.
const CONDITION_SIZE: usize = 3;
const CLAIM_CONDITION_SIZE: usize = 8;
/// Operations under each index of an address.
const INDEX_SIZE: usize = 3;
/// Dominating tests that are looked at, nearest first, and how many of them may be kept.
const TESTS_SEEN: usize = 24;
/// For the condition of a branch, a test that says something counts however far away it is.
const TESTS_SEEN_FOR_BRANCH: usize = 200;
const MAX_TESTS: usize = 6;
/// The same for one edge of a phi, and a limit for all the edges of a spec together.
const EDGE_TESTS_SEEN: usize = 3;
const MAX_EDGE_TESTS: usize = 6;
/// Values outside the slice that are offered for reuse.
const MAX_NEIGHBOURS: usize = 3;
/// Users among which an assume is looked for. A condition has few.
const ASSUME_USERS_SEEN: usize = 4;

/// A spec with its ties to the program. Any change to the function makes it stale.
pub struct Slice<'a> {
    pub root: Root<'a>,
    pub place: Place<'a>,
    pub spec: Spec,
    origins: Vec<Origin<'a>>,
    loose: SmallVec<[(NodeId, Value<'a>); 2]>,
    /// The users that see the root's undemanded bits.
    pub witnesses: SmallVec<[Value<'a>; 4]>,
    /// Those of them whose own results stay the same.
    masks: SmallVec<[Value<'a>; 4]>,
    offers: Vec<(NodeId, Offer<'a>)>,
    pub varying: Varying,
    /// For a pointer, what the spec's root is the offset from.
    pub base: Option<Value<'a>>,
    /// The inputs, where the proof covers only one read of each that is undef: the lanes of a
    /// vector may vary together, and so do the many reads that stand for one of a float.
    pub single_reads: Option<Vec<Value<'a>>>,
    pub has_floats: bool,
}

impl<'a> Slice<'a> {
    /// The value that stands for a node at the root, if the node can be reused there.
    pub fn value_of(&self, id: NodeId) -> Option<Value<'a>> {
        self.origins[id.index()].value
    }

    pub fn offer(&self, id: NodeId) -> Option<&Offer<'a>> {
        self.offers.iter().find(|offer| offer.0 == id).map(|offer| &offer.1)
    }

    /// Whether the root, or a witness, may have other bits once the root is replaced.
    pub fn changes(&self, value: Value<'a>) -> bool {
        !self.masks.contains(&value)
    }

    /// The instructions that must lose their poison annotations if these nodes are reused.
    pub fn loose_under(
        &self,
        reused: impl IntoIterator<Item = NodeId>,
    ) -> impl Iterator<Item = Value<'a>> {
        let reached = self.spec.dag.reachable(reused);
        self.loose.iter().filter(move |(id, _)| reached[id.index()]).map(|&(_, inst)| inst)
    }
}

/// Which roots get a spec.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Coverage {
    Everything,
    /// Leaves out a lone operation with nothing known around it, which InstCombine has just seen.
    BeyondInstCombine,
    /// Of those, only what can simplify control flow: conditions, cases and phis.
    Decisions,
}

/// The tests that a spec assumes.
#[derive(Default)]
struct Assumptions<'a> {
    on_path: SmallVec<[TestId; MAX_TESTS]>,
    on_edges: SmallVec<[(Block<'a>, u32, TestId); MAX_EDGE_TESTS]>,
}

impl<'a> Assumptions<'a> {
    fn lower(
        &self,
        flow: &Flow<'a>,
        lowering: &mut Lowering<'_, 'a>,
    ) -> (Vec<PathCondition>, Vec<BlockCondition>) {
        let conditions =
            self.on_path.iter().flat_map(|&test| lowering.conditions(flow.test(test))).collect();
        let mut block_conditions = Vec::new();
        for &(join, edge, test) in &self.on_edges {
            let block = lowering.block(join);
            let on_edge = |condition| BlockCondition { block, edge, condition };
            block_conditions.extend(lowering.conditions(flow.test(test)).into_iter().map(on_edge));
        }
        (conditions, block_conditions)
    }
}

/// Extracts the specs of one function.
pub struct Extractor<'a> {
    function: &'a Function<'a>,
    coverage: Coverage,
    facts: FactSource<'a>,
    condition_size: usize,
    /// The values that each test looked at so far is about.
    subjects: FxHashMap<(TestId, Domain), SmallVec<[Value<'a>; 8]>>,
    has_plain_floats: OnceCell<bool>,
}

impl<'a> Extractor<'a> {
    pub fn new(function: &'a Function<'a>, flow: &Flow<'a>, coverage: Coverage) -> Self {
        let facts = FactSource::new(function, flow.block_count());
        let (subjects, has_plain_floats) = Default::default();
        Extractor {
            function,
            coverage,
            facts,
            condition_size: CONDITION_SIZE,
            subjects,
            has_plain_floats,
        }
    }

    pub fn for_claims(function: &'a Function<'a>, flow: &Flow<'a>) -> Self {
        let mut extractor = Extractor::new(function, flow, Coverage::Everything);
        (extractor.facts.looks_round_loops, extractor.condition_size) =
            (true, CLAIM_CONDITION_SIZE);
        extractor
    }

    /// Call this after each change to the function.
    pub fn forget(&mut self) {
        self.facts.forget();
        self.subjects = FxHashMap::default();
    }

    /// The spec of a root, unless there is plainly nothing to gain from it.
    pub fn extract(&mut self, flow: &Flow<'a>, root: Root<'a>) -> Option<Slice<'a>> {
        let value = root.value();
        if !matches!(root, Root::Definition(_)) || self.coverage == Coverage::Decisions {
            return self.extract_integer(flow, root);
        }
        if value.ty().is_pointer() {
            return self.extract_offset(flow, root);
        }
        if value.is_vector() || value.is_float() {
            return self.extract_floats(flow, root).or_else(|| self.extract_lanes(flow, root));
        }
        let mut slice = self.extract_integer(flow, root);
        let is_float_work = |value: Value<'a>| decode_float(value).is_some();
        let meets_floats = match &slice {
            Some(slice) => {
                slice.origins.iter().filter_map(|origin| origin.value).any(is_float_work)
            }
            None => is_float_work(value) || value.operands().take(3).any(is_float_work),
        };
        if let Some(slice) = meets_floats.then(|| self.extract_floats(flow, root)).flatten() {
            return Some(slice);
        }
        slice.iter_mut().for_each(|slice| widen::offer_wide_loads(self.function, slice));
        slice
    }

    /// The spec of a pointer that is two steps from its base, if one value has a part in both.
    fn extract_offset(&mut self, flow: &Flow<'a>, root: Root<'a>) -> Option<Slice<'a>> {
        let mut region = Region::new(flow, self.function.layout(), Domain::Scalars);
        let base = region.grow_offsets(root.value(), INDEX_SIZE);
        if !region.shares_a_value() || root.value().is_unused() {
            return None;
        }
        let width = Width::of(self.function.layout().scalar_width(base.ty())?);
        let (place, none) = (flow.place_of(root.anchor())?, Assumptions::default());
        let (slice, _) = self.lower(flow, &region, &none, root, place, Demand::all(width));
        Some(Slice { base: Some(base), ..slice })
    }

    /// The spec of one lane of an integer vector.
    fn extract_lanes(&mut self, flow: &Flow<'a>, root: Root<'a>) -> Option<Slice<'a>> {
        let (value, place) = (root.value(), flow.place_of(root.anchor())?);
        let mut region = Region::new(flow, self.function.layout(), Domain::Lanes);
        region.grow(value, SLICE_SIZE, Phis::Cut);
        let least = if self.coverage == Coverage::Everything { 1 } else { 2 };
        if region.size() < least || serves_only_assumes(root, 2) {
            return None;
        }
        region.add_neighbours(value, place, MAX_NEIGHBOURS);
        let demand = Demand::all(value.ty().lane_width()?);
        Some(self.lower(flow, &region, &Assumptions::default(), root, place, demand).0)
    }

    /// The spec that looks into operations on floats, if there are several and tests show a likely gain.
    fn extract_floats(&mut self, flow: &Flow<'a>, root: Root<'a>) -> Option<Slice<'a>> {
        let (value, place) = (root.value(), flow.place_of(root.anchor())?);
        let mut region = Region::new(flow, self.function.layout(), Domain::Floats);
        region.grow(value, FLOAT_SLICE_SIZE, Phis::Cut);
        let has_plain_floats = || float::has_plain_floats(self.function);
        if region.float_count() == 0
            || !*self.has_plain_floats.get_or_init(has_plain_floats)
            || serves_only_assumes(root, 2)
        {
            return None;
        }
        let assumptions = match value.is_vector() {
            true => Assumptions::default(),
            false => self.assume(flow, &mut region, root, place)?,
        };
        if region.float_count() < 2 {
            return None;
        }
        let demand = Demand::all(value.ty().lane_width()?);
        let (mut slice, members) = self.lower(flow, &region, &assumptions, root, place, demand);
        // From integers to an integer, the search can do without floats.
        let is_detour = !value.is_float() && !region.inputs().any(Value::is_float);
        (slice.spec.dag.is_narrow() && proposal::propose(&mut slice, &members) | is_detour)
            .then_some(slice)
    }

    /// The spec of a scalar integer, with the floats and loads under it as they are.
    pub fn extract_integer(&mut self, flow: &Flow<'a>, root: Root<'a>) -> Option<Slice<'a>> {
        let (value, place) = (root.value(), flow.place_of(root.anchor())?);
        let width = width_of(value)?;
        if is_literal(value) || serves_only_assumes(root, 2) {
            return None;
        }
        let decides = width == Width::BOOL
            || value.is(LlvmOpcode::LLVMPHI)
            || root.anchor().tested_value().is_some();
        if self.coverage == Coverage::Decisions && !decides {
            return None;
        }
        if root.is_use() && !gains_from_constant(root) {
            return None;
        }
        let mut region = Region::new(flow, self.function.layout(), Domain::Scalars);
        region.grow(value, SLICE_SIZE, Phis::Follow);
        if !region.looks_into(value) && !matches!(root, Root::Case { .. }) {
            return None;
        }
        // Conditions seldom do more for lone arithmetic than LLVM's own range analysis has done.
        let is_seen_by_llvm = self.coverage != Coverage::Everything
            && region.size() <= 1
            && !region.values().iter().any(|&input| input.reads_table());
        let is_lone = region.size() == 1 && !decides && is_seen_by_llvm;
        if is_lone {
            return None;
        }
        let assumptions = self.assume(flow, &mut region, root, place)?;
        let demand = match root {
            Root::Definition(_) => {
                region.add_neighbours(value, place, MAX_NEIGHBOURS);
                Demand::of(flow, value, width)
            }
            _ => Demand::all(width),
        };
        let is_bare =
            region.size() <= 1 && assumptions.on_path.is_empty() && assumptions.on_edges.is_empty();
        if is_bare && is_seen_by_llvm {
            return None;
        }
        Some(self.lower(flow, &region, &assumptions, root, place, demand).0)
    }

    /// Chooses the tests that bear on the region, and adds their values to it. `None` in code
    /// that a constant branch skips, and for a use about which no more is known than before.
    fn assume(
        &mut self,
        flow: &Flow<'a>,
        region: &mut Region<'_, 'a>,
        root: Root<'a>,
        place: Place<'a>,
    ) -> Option<Assumptions<'a>> {
        let mut chosen = Assumptions::default();
        let last_edge = match root {
            Root::Incoming { phi, from } => flow.edge_test(from, phi.block()?),
            _ => None,
        };
        let earlier =
            if root.is_use() { flow.place_of(root.value())?.guards } else { place.guards };
        let recent = last_edge.into_iter().chain(flow.tests_between(place.guards, earlier));
        let is_tested =
            root.value().users().next().is_some_and(|user| user.tested_value().is_some());
        let seen = if is_tested { TESTS_SEEN_FOR_BRANCH } else { TESTS_SEEN };
        self.choose_on_path(flow, region, recent.take(seen), &mut chosen)?;
        if root.is_use() && chosen.on_path.is_empty() {
            return None;
        }
        self.choose_on_path(
            flow,
            region,
            flow.tests_between(earlier, Guards::default()).take(seen),
            &mut chosen,
        )?;
        self.choose_on_edges(flow, region, &mut chosen);
        Some(chosen)
    }

    fn choose_on_edges(
        &mut self,
        flow: &Flow<'a>,
        region: &mut Region<'_, 'a>,
        chosen: &mut Assumptions<'a>,
    ) {
        for join in region.joins() {
            for (edge, from) in (0..).zip(edges_into(flow, join)) {
                for test in flow.tests_on_edge(from, join).take(EDGE_TESTS_SEEN) {
                    if chosen.on_edges.len() < MAX_EDGE_TESTS && self.include(flow, region, test) {
                        chosen.on_edges.push((join, edge, test));
                    }
                }
            }
        }
    }

    fn choose_on_path(
        &mut self,
        flow: &Flow<'a>,
        region: &mut Region<'_, 'a>,
        tests: impl Iterator<Item = TestId>,
        chosen: &mut Assumptions<'a>,
    ) -> Option<()> {
        for id in tests {
            if chosen.on_path.len() == MAX_TESTS {
                break;
            }
            if self.include(flow, region, id) {
                chosen.on_path.push(id);
            } else if self.subjects[&(id, region.domain)].is_empty() && never_holds(flow, id) {
                return None;
            }
        }
        Some(())
    }

    /// Adds a test's values to the region if it is about any that are there already.
    fn include(&mut self, flow: &Flow<'a>, region: &mut Region<'_, 'a>, id: TestId) -> bool {
        let subjects = self.subjects.entry((id, region.domain)).or_insert_with(|| {
            let subject = flow.test(id).subject();
            let mut own = Region::new(flow, self.function.layout(), region.domain);
            if width_of(subject).is_some() {
                own.grow(subject, self.condition_size, Phis::Cut);
            }
            SmallVec::from_slice(own.values())
        });
        let is_relevant = subjects.iter().any(|&value| region.index_of(value).is_some());
        if is_relevant {
            let known = region.values().len();
            region.grow(flow.test(id).subject(), self.condition_size, Phis::Cut);
            if flow.test(id).is_assume() {
                region.withhold(known);
            }
        }
        is_relevant
    }

    /// The slice, and if it has floats, its members.
    fn lower(
        &mut self,
        flow: &Flow<'a>,
        region: &Region<'_, 'a>,
        assumptions: &Assumptions<'a>,
        root: Root<'a>,
        place: Place<'a>,
        demand: Demand<'a>,
    ) -> (Slice<'a>, Vec<Member>) {
        let mut lowering =
            Lowering::new(region, flow, self.function.layout(), &mut self.facts, place);
        let (node, demanded) = match root {
            Root::Case { constant, .. } => (lowering.equality(root.value(), constant), Bits::ONE),
            _ => (lowering.node(root.value()), demand.bits),
        };
        let (conditions, block_conditions) = assumptions.lower(flow, &mut lowering);
        let has_floats = region.domain == Domain::Floats;
        let members = if has_floats { Member::all(region, &mut lowering) } else { Vec::new() };
        let Lowered { dag, origins, loose, varying } = lowering.finish(node);
        let spec = Spec {
            dag,
            root: node,
            conditions,
            block_conditions,
            demanded,
            from_use: root.is_use(),
        };
        let slice = Slice {
            root,
            place,
            spec,
            origins,
            loose,
            witnesses: demand.witnesses,
            masks: demand.masks,
            offers: Vec::new(),
            varying,
            base: None,
            single_reads: (region.domain != Domain::Scalars).then(|| region.inputs().collect()),
            has_floats,
        };
        (slice, members)
    }
}

/// Whether a test is of a constant that has the other outcome.
fn never_holds<'a>(flow: &Flow<'a>, id: TestId) -> bool {
    let test = flow.test(id);
    let subject = test.subject();
    subject.constant_bits().is_some_and(|bits| match &test.outcome {
        Outcome::Is(truth) => bits.is_zero() == *truth,
        Outcome::Among(constants) => !constants.contains(&subject),
        Outcome::NotAmong(constants) => constants.contains(&subject),
    })
}

/// Whether the value is unused, or only feeds assumes within `depth` steps. It costs nothing then,
/// and facts that came from such an assume must not fold its condition away.
fn serves_only_assumes<'a>(root: Root<'a>, depth: u32) -> bool {
    let Root::Definition(value) = root else { return is_assume(root.anchor()) };
    value.users().take(ASSUME_USERS_SEEN).any(is_assume)
        || value.users().all(|user| {
            depth > 0
                && user.is_removable_if_unused()
                && serves_only_assumes(Root::Definition(user), depth - 1)
        })
}

/// A constant at one use pays if it decides a branch, or if the value then dies. Anywhere else
/// it takes an instruction to build, while the value is in a register anyway.
fn gains_from_constant<'a>(root: Root<'a>) -> bool {
    let value = root.value();
    value.int_width() == Some(1)
        || root.anchor().tested_value() == Some(value)
        || value.users().nth(1).is_none()
}
