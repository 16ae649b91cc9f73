//! Chooses the floats that a right side may be: values that exist, and single new instructions.
//!
//! The search knows only integer operations. So each of these is run on test inputs here, and the
//! few that agree with the root are offered to it. Nearly always none does, and no spec is asked.

use smallvec::SmallVec;

use super::Slice;
use super::lower::{Lowering, Origin};
use super::offer::Offer;
use super::region::{Region, is_literal};
use crate::ir::{Bits, Dag, Kind, NodeId, Predicate, Width};
use crate::semantics::{
    ALL_CLASSES, Batch, CLASSES, FloatCode, FloatFlags, FloatLowering, Format, LANES, Mask, OnNan,
    Program, Row, Widths, apply_to_rows, sample, sample_float,
};

/// Batches of test inputs. Most proposals fail on the first.
const BATCHES: usize = 4;
/// The most values of one kind that proposals read, nearest to the root first.
const MAX_TERMS: usize = 6;
const MAX_OFFERS: usize = 3;

/// A value of the slice, or a constant that it has.
#[derive(Clone, Copy)]
pub struct Member {
    id: NodeId,
    is_float: bool,
    is_computed: bool,
}

impl Member {
    pub fn all<'f>(region: &Region<'_, 'f>, lowering: &mut Lowering<'_, 'f>) -> Vec<Member> {
        let operands = (0..region.values().len()).flat_map(|index| region.form(index).operands());
        let literals = operands.filter(|&operand| is_literal(operand));
        let member = |value| {
            let id = lowering.node(value);
            let is_computed = region.looks_into(value);
            (!is_literal(value) || lowering.is_whole(id)).then_some(Member {
                id,
                is_float: value.is_float(),
                is_computed,
            })
        };
        region.values().iter().copied().chain(literals).filter_map(member).collect()
    }
}

/// What a proposal may read.
#[derive(Clone, Copy)]
struct Term {
    id: NodeId,
    width: Width,
    is_constant: bool,
    /// The members that would die but for it, a bit for each.
    keeps: u64,
}

/// The rows of one batch, as far as they are computed, and the lanes in which the root has a value.
struct Test {
    rows: Vec<Row<u64>>,
    valued: Mask,
}

struct Proposer {
    /// The spec's nodes, and then those of the proposal that is being tried.
    dag: Dag,
    root: NodeId,
    tests: Vec<Test>,
    /// The members that die with the root, besides itself.
    dying: u64,
    survivors: Vec<(FloatCode, SmallVec<[Term; 3]>)>,
}

/// Lets the search have the floats that may equal the root. Returns whether anything may.
pub fn propose(slice: &mut Slice, members: &[Member]) -> bool {
    let (spec, root) = (&slice.spec, slice.spec.root);
    let stays = spec.staying();
    let dies =
        |member: &Member| member.is_computed && member.id != root && !stays[member.id.index()];
    let dying_under = |id: NodeId| {
        let reached = spec.dag.reachable([id]);
        let is_under = |member: &Member| dies(member) && reached[member.id.index()];
        let positions = (0..u64::BITS).zip(members);
        positions.fold(0, |all, (bit, member)| all | u64::from(is_under(member)) << bit)
    };
    let tests = tests(&Program::of_spec(spec), members);
    let dying = dying_under(root);
    let mut proposer =
        Proposer { dag: spec.dag.clone(), root, tests, dying, survivors: Vec::new() };
    if proposer.tests.is_empty() {
        return false;
    }
    if proposer.is_steady() {
        return true;
    }
    let [integers, floats] = [false, true].map(|is_float| {
        let is_usable = |member: &&Member| {
            member.is_float == is_float && member.id != root && slice.value_of(member.id).is_some()
        };
        let term = |&Member { id, .. }: &Member| Term {
            id,
            width: spec.dag[id].width,
            is_constant: false,
            keeps: dying_under(id),
        };
        Vec::from_iter(members.iter().filter(is_usable).take(MAX_TERMS).map(term))
    });
    let equals = integers.iter().chain(&floats).map(|term| term.id);
    let equals = Vec::from_iter(equals.filter(|&id| proposer.agrees(id)));
    equals.iter().for_each(|&id| slice.spec.dag[id].unavailable = false);
    if !equals.is_empty() || dying == 0 {
        return !equals.is_empty();
    }
    let constants = proposer.constants(members, &floats);
    proposer.try_all(slice.root.value().is_float(), &integers, &floats, &constants);
    let Proposer { dag, mut survivors, .. } = proposer;
    let kept = |terms: &[Term]| terms.iter().fold(0, |all, term| all | term.keeps).count_ones();
    survivors.sort_by_key(|(_, terms)| kept(terms));
    survivors.iter().take(MAX_OFFERS).for_each(|(code, terms)| offer(slice, &dag, *code, terms));
    !survivors.is_empty()
}

/// Adds a survivor to the spec. Its constants are in `scratch`, where the spec lacks them.
fn offer(slice: &mut Slice, scratch: &Dag, code: FloatCode, terms: &[Term]) {
    let (width, dag) = (slice.spec.width(), &mut slice.spec.dag);
    let is_own =
        |term: &Term| !term.is_constant || slice.varying.iter().any(|own| own.0 == term.id);
    let operand =
        |term: &Term| if is_own(term) { term.id } else { dag.push(scratch[term.id].clone()) };
    let operands: SmallVec<[NodeId; 3]> = terms.iter().map(operand).collect();
    let first = dag.len();
    let id = FloatLowering::new(dag).lower(code, FloatFlags::default(), width, &operands);
    for inner in (first..dag.len()).map(NodeId::new) {
        dag[inner].unavailable = inner != id && dag[inner].as_constant().is_none();
    }
    dag[id].external = true;
    slice.origins.resize(dag.len(), Origin::default());
    slice.offers.push((id, Offer::Float(code, operands)));
}

/// The batches that have a lane in which the conditions hold and the root is not poison.
fn tests(program: &Program, members: &[Member]) -> Vec<Test> {
    let (dag, mut rng) = (program.dag(), fastrand::Rng::with_seed(0));
    let is_integer = |id: NodeId| {
        dag[id].width == Width::BOOL || members.iter().any(|own| own.id == id && !own.is_float)
    };
    let hints = |id: NodeId| {
        let alike = members.iter().filter(|own| dag[own.id].width == dag[id].width);
        Vec::from_iter(alike.filter_map(|own| Some(dag[own.id].as_constant()?.to::<u64>())))
    };
    let inputs = Vec::from_iter(program.inputs().map(|id| (id, is_integer(id), hints(id))));
    let test = |_| {
        let mut batch = Batch::<u64>::new(program);
        for (position, (id, is_integer, hints)) in inputs.iter().enumerate() {
            let (width, facts) = (dag[*id].width, dag[*id].facts()?);
            let [zeros, ones] = [facts.known_zero, facts.known_one].map(|bits| bits.to::<u64>());
            for lane in 0..LANES {
                let other = inputs[rng.usize(..=position)].0;
                let bits = match is_integer {
                    true => sample(&mut rng, width, hints),
                    false if other != *id && dag[other].width == width && rng.bool() => {
                        sample_float(&mut rng, width, &[batch.row(other).bits[lane]])
                    }
                    false => sample_float(&mut rng, width, hints),
                };
                batch.rows[id.index()].bits[lane] = (bits | ones) & !zeros;
            }
        }
        batch.evaluate();
        let valued = program.is_defined(&batch) & !batch.row(program.spec.root).poison;
        (valued != 0).then_some(Test { rows: batch.rows, valued })
    };
    (0..BATCHES).filter_map(test).collect()
}

impl Test {
    /// Computes the nodes that have no row yet. What a proposal leaves open is zero.
    fn catch_up(&mut self, dag: &Dag) {
        for node in &dag.nodes()[self.rows.len()..] {
            let mut row = Row::splat(node.as_constant().map_or(0, |bits| bits.to()));
            if let Kind::Inst(op, operands) = &node.kind {
                let rows = operands.iter().map(|id| &self.rows[id.index()]);
                let operand = dag[operands[operands.len() - 1]].width;
                let widths = Widths { operand, result: node.width };
                apply_to_rows(*op, widths, &rows.collect::<SmallVec<[_; 3]>>(), &mut row);
            }
            self.rows.push(row);
        }
    }
}

impl Proposer {
    fn is_steady(&self) -> bool {
        let (root, first) = (self.root.index(), &self.tests[0]);
        let value = first.rows[root].bits[first.valued.trailing_zeros() as usize];
        self.tests.iter().all(|test| test.valued & !test.rows[root].lanes_equal_to(value) == 0)
    }

    fn agrees(&mut self, id: NodeId) -> bool {
        self.dag[id].width == self.dag[self.root].width
            && self.tests.iter_mut().all(|test| {
                test.catch_up(&self.dag);
                let (own, root) = (&test.rows[id.index()], &test.rows[self.root.index()]);
                test.valued & (own.poison | !own.agreement(root, u64::MAX)) == 0
            })
    }

    /// Those of some truths, of which one holds at a time, on which the root is true, if they decide it.
    fn table(&mut self, truths: &[NodeId]) -> Option<u16> {
        let mut seen = [0, 0];
        for test in &mut self.tests {
            test.catch_up(&self.dag);
            let is_true = |id: NodeId| test.rows[id.index()].lanes_equal_to(1);
            for (bit, &truth) in truths.iter().enumerate() {
                let (lanes, root) = (test.valued & is_true(truth), is_true(self.root));
                seen[0] |= u16::from(lanes & !root != 0) << bit;
                seen[1] |= u16::from(lanes & root != 0) << bit;
            }
            if seen[0] & seen[1] != 0 {
                return None;
            }
        }
        Some(seen[1])
    }

    /// The slice's own constants, their negations, and zero and infinity in each format.
    fn constants(&mut self, members: &[Member], floats: &[Term]) -> Vec<Term> {
        let own = members.iter().filter(|member| member.is_float);
        let own = own.filter_map(|&Member { id, .. }| {
            Some((self.dag[id].width, self.dag[id].as_constant()?, Some(id)))
        });
        let mut all = Vec::from_iter(own.take(MAX_TERMS));
        all.extend(
            all.clone().into_iter().map(|(width, bits, _)| (width, bits ^ width.sign_bit(), None)),
        );
        for &Term { width, .. } in floats {
            all.extend([0, Format::of(width).infinity].map(|bits| (width, Bits::from(bits), None)));
        }
        let mut terms: Vec<Term> = Vec::new();
        for (width, bits, id) in all {
            let is_same =
                |term: &Term| term.width == width && self.dag[term.id].as_constant() == Some(bits);
            if !terms.iter().any(is_same) {
                let id = id.unwrap_or_else(|| self.dag.constant(width, bits));
                terms.push(Term { id, width, is_constant: true, keeps: 0 });
            }
        }
        terms
    }

    fn try_all(&mut self, is_float: bool, integers: &[Term], floats: &[Term], constants: &[Term]) {
        let width = self.dag[self.root].width;
        let signs = [false, true];
        for (position, &x) in floats.iter().enumerate() {
            let others = floats[position + 1..].iter().chain(constants);
            let others = others.copied().filter(|other| other.width == x.width);
            if width == Width::BOOL {
                others.for_each(|y| self.try_comparison(x, y));
                self.try_classes(x);
            } else if !is_float {
                signs
                    .into_iter()
                    .for_each(|is_signed| self.try_one(FloatCode::ToInt { is_signed }, &[x]));
            } else if x.width != width {
                self.try_one(FloatCode::Resize, &[x]);
            } else {
                [FloatCode::Neg, FloatCode::Abs]
                    .into_iter()
                    .for_each(|code| self.try_one(code, &[x]));
                for y in others {
                    self.try_one(FloatCode::CopySign, &[y, x]);
                    self.try_pair(x, y, integers);
                }
            }
        }
        for (&x, is_signed) in
            integers.iter().filter(|_| is_float).flat_map(|x| signs.map(|sign| (x, sign)))
        {
            self.try_one(FloatCode::FromInt { is_signed }, &[x]);
        }
    }

    fn try_pair(&mut self, x: Term, y: Term, integers: &[Term]) {
        if !y.is_constant {
            self.try_one(FloatCode::CopySign, &[x, y]);
        }
        // The rest give one of the two, or a NaN.
        let test = &mut self.tests[0];
        test.catch_up(&self.dag);
        let (root, format) = (&test.rows[self.root.index()], Format::of(x.width));
        let is = |term: Term| root.agreement(&test.rows[term.id.index()], u64::MAX);
        let is_nan = root.lanes_where(|_, bits| bits & !format.sign > format.infinity);
        if test.valued & !(is(x) | is(y) | is_nan) != 0 {
            return;
        }
        for &test in integers.iter().filter(|term| term.width == Width::BOOL) {
            self.try_one(FloatCode::Select, &[test, x, y]);
            self.try_one(FloatCode::Select, &[test, y, x]);
        }
        // Not all releases have `minimumnum`.
        for on_nan in [OnNan::IgnoresQuiet, OnNan::Propagates] {
            for is_max in [false, true] {
                self.try_one(FloatCode::Extremum { is_max, on_nan }, &[x, y]);
            }
        }
    }

    /// Keeps the proposal that `judge` makes of some terms, if more would die than the root.
    fn consider(&mut self, terms: &[Term], judge: impl FnOnce(&mut Self) -> Option<FloatCode>) {
        if terms.iter().fold(self.dying, |dying, term| dying & !term.keeps) == 0 {
            return;
        }
        let length = self.dag.len();
        let code = judge(self);
        self.survivors.extend(code.map(|code| (code, terms.into())));
        self.dag.truncate(length);
        self.tests.iter_mut().for_each(|test| test.rows.truncate(length));
    }

    fn lower(&mut self, code: FloatCode, terms: &[Term]) -> NodeId {
        let operands: SmallVec<[NodeId; 3]> = terms.iter().map(|term| term.id).collect();
        let width = self.dag[self.root].width;
        FloatLowering::new(&mut self.dag).lower(code, FloatFlags::default(), width, &operands)
    }

    fn try_one(&mut self, code: FloatCode, terms: &[Term]) {
        self.consider(terms, |this| {
            let id = this.lower(code, terms);
            this.agrees(id).then_some(code)
        });
    }

    fn try_comparison(&mut self, x: Term, y: Term) {
        self.consider(&[x, y], |this| {
            let outcomes = FloatLowering::new(&mut this.dag).outcomes(x.id, y.id);
            Some(FloatCode::Compare(Predicate(this.table(&outcomes)? as u8)))
        });
    }

    fn try_classes(&mut self, x: Term) {
        self.consider(&[x], |this| {
            let is_in = |class: u32| this.lower(FloatCode::IsClass(1u16 << class), &[x]);
            let classes = Vec::from_iter((0..CLASSES).map(is_in));
            Some(FloatCode::IsClass(this.table(&classes)? & ALL_CLASSES))
        });
    }
}
