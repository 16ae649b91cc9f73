//! What a graph needs beyond a rule's to compare two whole functions.
//!
//! A function runs every instruction that it reaches, whether or not its value is needed. And two
//! functions are mostly alike, so a node of the source may be *tied* to its twin in the target: it
//! then takes one of the twin's values, and chooses nothing inside. That only narrows the source's
//! choices, so a proof with ties holds, while a counterexample must be found again without them.

use rustc_hash::FxHashMap;

use super::{Computed, Graph, Id, Node, Operation, lanes};
use crate::circuit::{Circuit, Wire};
use crate::ir::{Flags, Type};
use crate::semantics::{Reader, Side, Variance};

/// The most reads of its twin that a tied node picks among.
const MAX_TIED_READS: usize = 3;

/// How the source's choices are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Tied,
    Free,
}

/// What makes two nodes twins: the operation, type and flags, the operands, `when` and the loop.
type Shape = (Operation, Type, Flags, Vec<Id>, Option<Id>, Option<usize>);

/// The operands and the result of a function that is not interpreted.
type Application = (Vec<Wire>, Wire);

/// A node, and the side and the use that read it.
type Visit = (usize, u8, bool);

#[derive(Default)]
pub struct Functions {
    has_ties: bool,
    /// Some tie has taken a choice from the source.
    is_narrowed: bool,
    /// The nodes of each side that can have undefined behaviour.
    risky: [Vec<Id>; 2],
    /// The target's nodes of each shape, and how many of the source's have been matched with them.
    shapes: FxHashMap<Shape, (Vec<Id>, usize)>,
    twins: Vec<Option<Id>>,
    /// For each node, whether there may be a choice in it or on the way to it.
    is_open: Vec<bool>,
    /// The target's reads of each of its nodes in each use, and how many the source has taken.
    target_reads: FxHashMap<(usize, bool), (Vec<Computed>, usize)>,
    rereads_input: bool,
    pinned: FxHashMap<Visit, Computed>,
    /// The node that is being computed, and how many choices it has made.
    current: (usize, u32),
    float_choices: FxHashMap<(Visit, u32), Wire>,
    plain: FxHashMap<Wire, Wire>,
    /// Each use so far of a function that is not interpreted.
    applications: FxHashMap<(Operation, Flags, Type), Vec<Application>>,
}

impl<'c> Graph<'c> {
    /// A graph for two functions that write no memory. The target's nodes are added first.
    pub fn of_functions(c: &'c Circuit, reading: Reading) -> Self {
        let functions = Functions { has_ties: reading == Reading::Tied, ..Functions::default() };
        Graph { functions: Some(functions), ..Graph::new(c) }
    }

    pub fn type_of(&self, id: Id) -> Type {
        self.nodes[id.0].ty
    }

    /// Whether a counterexample may be for want of a choice that a tie has taken.
    pub fn is_narrowed(&self) -> bool {
        self.functions.as_ref().is_some_and(|functions| functions.is_narrowed)
    }

    /// Whether the target has read twice something that may be undef. If not, undef changes nothing.
    pub fn rereads(&self) -> bool {
        self.rereads_memory() || self.functions.as_ref().is_some_and(|own| own.rereads_input)
    }

    /// Whether the target has made too many reads for anything to be proved of them.
    pub fn is_cut(&self) -> bool {
        self.reads.is_target_cut
    }

    /// The first value that was seen of a node, which is read now if it never was.
    pub fn seen(&mut self, id: Id) -> Computed {
        self.first_read(id).cloned().unwrap_or_else(|| self.read(id.0, self.nodes[id.0].side))
    }

    /// One more read of a node, by the target.
    pub fn read_by_target(&mut self, id: Id) -> Computed {
        self.read(id.0, Side::Target)
    }

    /// The values that the target has computed, from the last, which the source's choices may need.
    pub fn hints(&self) -> Vec<Wire> {
        let own = self.nodes.iter().enumerate().rev().filter(|(_, node)| node.side == Side::Target);
        let reads = own.filter_map(|(index, _)| self.reads.first(index));
        reads.flat_map(|read| &read.lanes).map(|lane| lane.bits).collect()
    }

    /// Notes the node that is about to be added, or gives an equal one that is there.
    pub(super) fn register(&mut self, node: &Node) -> Option<Id> {
        let (id, functions) = (Id(self.nodes.len()), self.functions.as_mut()?);
        let Node { operation, ty, flags, args, when, iteration, side, .. } = node.clone();
        let twin = if matches!(operation, Operation::Input { .. }) {
            Some(id)
        } else if side == Side::Target {
            let is_unique = node.may_choose() || operation == Operation::Pinned;
            let (alike, _) =
                functions.shapes.entry((operation, ty, flags, args, when, iteration)).or_default();
            if let (Some(&same), false) = (alike.first(), is_unique) {
                return Some(same);
            }
            alike.push(id);
            Some(id)
        } else {
            let args = args.iter().map(|arg| functions.twins[arg.0]).collect::<Option<_>>();
            let when = when.map_or(Some(None), |when| functions.twins[when.0].map(Some));
            args.zip(when).and_then(|(args, when)| {
                let (alike, taken) =
                    functions.shapes.get_mut(&(operation, ty, flags, args, when, iteration))?;
                *taken += 1;
                Some(alike[(*taken - 1).min(alike.len() - 1)])
            })
        };
        functions.twins.push(twin);
        let is_undef = matches!(
            node.operation,
            Operation::Undef | Operation::Reread | Operation::Input { may_be_undef: true }
        );
        let inherits = node.args.iter().chain(&node.when).any(|arg| functions.is_open[arg.0]);
        functions.is_open.push(is_undef || inherits || node.may_choose());
        functions.risky[side as usize].extend(node.when.map(|_| id));
        None
    }

    /// Whether a settled node of the source takes the value of its twin.
    pub(super) fn is_tied(&self, index: usize) -> bool {
        let twin =
            self.functions.as_ref().filter(|own| own.has_ties).and_then(|own| own.twins[index]);
        twin.is_some_and(|twin| self.first_read(twin).is_some())
    }

    /// Runs what nothing has needed, and gives where a side has undefined behaviour.
    pub(super) fn run_the_unread(&mut self, side: Side) -> Wire {
        let risky =
            self.functions.as_ref().map_or(Vec::new(), |own| own.risky[side as usize].clone());
        // Users go first, which spares their operands a read.
        let each: Vec<Wire> = risky.into_iter().rev().map(|id| self.seen(id).ub).collect();
        self.c.any(each.into_iter().rev())
    }

    fn visit(&self, index: usize, side: Side) -> Visit {
        (index, side as u8, self.reads.is_second_use())
    }

    /// Where the source needs an input to be defined, it has nothing to choose: it has undefined
    /// behaviour if any two of the target's reads differ.
    fn defined_input(&mut self, index: usize) -> Option<Computed> {
        let (c, Node { operation, side, args, when, .. }) = (self.c, &self.nodes[index]);
        let is_wanted = *operation == Operation::Defined && *side == Side::Source;
        let (input, when) = (args.first().filter(|_| is_wanted)?.0, (*when)?);
        if self.variances[input] != Variance::Input {
            return None;
        }
        let runs = self.read(when.0, Side::Source).lanes[0].bits;
        let (first, reads) = (self.inputs[input].as_ref()?, &self.functions.as_ref()?.target_reads);
        let members =
            [false, true].into_iter().filter_map(|is_second| reads.get(&(input, is_second)));
        let lanes =
            members.flat_map(|reads| &reads.0).flat_map(|read| read.lanes.iter().zip(&first.lanes));
        let differs = lanes.map(|(other, first)| c.ne(other.bits, first.bits));
        let ub = c.and(runs, c.any(differs.chain(first.lanes.iter().map(|lane| lane.poison))));
        Some(Computed { lanes: first.lanes.iter().map(|lane| c.defined(lane.bits)).collect(), ub })
    }

    /// A read that needs no computing, as the node is pinned or tied.
    pub(super) fn recall(&mut self, index: usize, side: Side) -> Option<Computed> {
        if let Some(defined) = self.defined_input(index) {
            return Some(defined);
        }
        let (visit, varies, node) =
            (self.visit(index, side), self.varies(Id(index)), &self.nodes[index]);
        let functions = self.functions.as_mut()?;
        if let Some(pinned) = functions.pinned.get(&visit) {
            return Some(pinned.clone());
        }
        if !functions.has_ties || node.side == Side::Target || varies && side != Side::Source {
            return None;
        }
        let twin = functions.twins[index]?;
        let (reads, taken) = functions.target_reads.get_mut(&(twin.0, visit.2))?;
        // Where both sides read alike, the choice of zeros takes the reads in their order.
        let offered = reads.iter().cycle().skip(*taken).take(reads.len().min(MAX_TIED_READS));
        let offered: Vec<Computed> = offered.cloned().collect();
        *taken = (*taken + 1) % reads.len();
        functions.is_narrowed |= functions.is_open[index];
        let picked = offered.into_iter().reduce(|usual, other| {
            let (swaps, c) = (self.choice(1, Side::Source), self.c);
            let pairs = other.lanes.iter().zip(&usual.lanes);
            let lanes =
                pairs.map(|(&other, &usual)| lanes::select(c, swaps, other, usual)).collect();
            Computed { lanes, ub: c.select(swaps, other.ub, usual.ub) }
        })?;
        self.remember(index, side, &picked);
        Some(picked)
    }

    /// Keeps a read for [`Graph::recall`].
    pub(super) fn remember(&mut self, index: usize, side: Side, read: &Computed) {
        let (visit, node) = (self.visit(index, side), &self.nodes[index]);
        let Some(functions) = &mut self.functions else { return };
        if node.operation == Operation::Pinned {
            functions.pinned.insert(visit, read.clone());
        }
        if node.side == Side::Target && side == Side::Target {
            functions.target_reads.entry((index, visit.2)).or_default().0.push(read.clone());
        }
    }

    pub(super) fn note_reread(&mut self) {
        self.functions.iter_mut().for_each(|functions| functions.rereads_input = true);
    }

    /// Starts on the choices of a node whose operands have been read.
    pub(super) fn begin(&mut self, index: usize) {
        self.functions.iter_mut().for_each(|functions| functions.current = (index, 0));
    }

    /// A choice of a NaN or of a zero's sign. An instruction runs once, so however often it is read
    /// for one use of the result, it chooses once.
    pub(super) fn float_choice(&mut self, width: u32, side: Side) -> Wire {
        let Some(functions) = &mut self.functions else { return self.choice(width, side) };
        functions.current.1 += 1;
        let (index, number) = functions.current;
        let key = (self.visit(index, side), number);
        let known = self.functions.as_ref().and_then(|own| own.float_choices.get(&key).copied());
        let choice = known.unwrap_or_else(|| self.choice(width, side));
        self.functions.iter_mut().for_each(|own| _ = own.float_choices.insert(key, choice));
        choice
    }

    /// A wire that equals `bits` unless both are NaN, and depends on no choice of a NaN if it can.
    /// Arithmetic on these is shared by both sides, whatever NaNs they pick.
    pub(super) fn plain(&self, bits: Wire) -> Wire {
        self.functions.as_ref().and_then(|own| own.plain.get(&bits).copied()).unwrap_or(bits)
    }

    pub(super) fn set_plain(&mut self, bits: Wire, plain: Wire) {
        self.functions.iter_mut().for_each(|own| _ = own.plain.insert(bits, plain));
    }

    /// Some function of the operands, the same for each node with this operation and these permissions.
    pub(super) fn uninterpreted(&mut self, node: &Node, operands: &[Wire], commutes: bool) -> Wire {
        let (c, ty) = (self.c, node.ty.scalar());
        let fresh = self.variable(ty);
        let Some(functions) = &mut self.functions else { return fresh };
        let key = (node.operation.clone(), node.flags & Flags::PERMISSIONS, ty);
        let earlier = functions.applications.entry(key).or_default();
        let equal =
            |(&a, &b): (&Wire, &Wire)| if a.width == b.width { c.eq(a, b) } else { c.truth(false) };
        let result = earlier.iter().rev().fold(fresh, |otherwise, (others, result)| {
            let swapped = c
                .and(c.truth(commutes), c.all(operands.iter().zip(others.iter().rev()).map(equal)));
            c.select(
                c.or(c.all(operands.iter().zip(others).map(equal)), swapped),
                *result,
                otherwise,
            )
        });
        earlier.push((operands.into(), result));
        result
    }

    /// The result of arithmetic that flags such as `reassoc` may let the compiler change. The target's
    /// is any function of its operands; the source's is that same function, or the exact result.
    pub(super) fn loosened(
        &mut self,
        node: &Node,
        operands: &[Wire],
        commutes: bool,
        exact: Wire,
        side: Side,
    ) -> Wire {
        if self.functions.is_none() || !node.flags.intersects(Flags::PERMISSIONS) {
            return exact;
        }
        let loose = self.uninterpreted(node, operands, commutes);
        match node.side {
            Side::Source => self.c.select(self.float_choice(1, side), loose, exact),
            _ => loose,
        }
    }
}
