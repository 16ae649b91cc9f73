//! The selector that a library generates: a greedy DAG matcher, largest pattern first.
//!
//! It sees one basic block at a time, as plain data, and knows nothing of LLVM.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::interface::{Interface, signed};
use super::library::{Entry, Library};
use super::pattern::{Head, Pattern};

/// The most orders of a pattern's operands that are tried: all, for eight commutative operations.
const MAX_ORDERS: usize = 256;

/// A value that a block computes or uses. A node's operands come before it.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// `None` for a value from another block, and for an operation that no pattern has.
    pub head: Option<Head>,
    pub width: u32,
    pub operands: SmallVec<[usize; 3]>,
    /// How often it is an operand, anywhere in the function.
    pub uses: usize,
    /// How many earlier instructions of the block may write memory or must keep their order.
    pub epoch: u32,
}

/// Nodes that one instruction can replace, at the place of their root.
pub struct Match<'a> {
    pub interface: &'a Interface,
    /// The node for each of its operands; `None` for one that is only written.
    pub inputs: SmallVec<[Option<usize>; 6]>,
    /// The operations that it replaces, last first; so the first is the root.
    pub covered: SmallVec<[usize; 8]>,
}

struct Rule {
    interface: usize,
    /// As LLVM writes it.
    form: Pattern,
}

/// For each commutative operation that matching has reached, whether its operands change places.
#[derive(Default)]
struct Order {
    swaps: SmallVec<[bool; 8]>,
    reached: usize,
}

pub struct Selector {
    interfaces: Vec<Interface>,
    /// By the operation and width of the root, in the order in which they are tried.
    rules: FxHashMap<(Head, u32), Vec<Rule>>,
}

impl Selector {
    pub fn new(library: Library) -> Selector {
        let (mut interfaces, mut ranked) = (Vec::new(), Vec::new());
        for Entry { interface, patterns } in library.entries {
            // At one size, an immediate beats a register, and no operand beats an immediate.
            let inputs = interface.operands.iter().filter(|operand| operand.access.reads());
            let registers = inputs.clone().filter(|operand| operand.encoding().is_none()).count();
            let cost = (registers, inputs.count());
            ranked.extend(patterns.into_iter().map(|pattern| {
                let rank = (Reverse(pattern.size()), cost);
                (rank, Rule { interface: interfaces.len(), form: pattern.desugared() })
            }));
            interfaces.push(interface);
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        let mut rules: FxHashMap<_, Vec<Rule>> = FxHashMap::default();
        for (_, rule) in ranked {
            rules.entry((rule.form.head, rule.form.width)).or_default().push(rule);
        }
        Selector { interfaces, rules }
    }

    /// Disjoint matches, from the end of the block to its start.
    pub fn select(&self, block: &[Node], has_feature: impl Fn(&str) -> bool) -> Vec<Match<'_>> {
        let mut is_covered = vec![false; block.len()];
        let mut matches = Vec::new();
        for (root, node) in block.iter().enumerate().rev() {
            let head =
                node.head.filter(|head| !is_covered[root] && !matches!(head, Head::Const(_)));
            let rules = head.and_then(|head| self.rules.get(&(head, node.width)));
            let best = rules.into_iter().flatten().find_map(|rule| {
                let interface = &self.interfaces[rule.interface];
                let found = Match::at(block, root, interface, &rule.form)?;
                interface.features.iter().all(|feature| has_feature(feature)).then_some(found)
            });
            best.iter()
                .flat_map(|found| &found.covered)
                .for_each(|&index| is_covered[index] = true);
            matches.extend(best);
        }
        matches
    }
}

impl<'a> Match<'a> {
    fn at(block: &[Node], root: usize, interface: &'a Interface, form: &Pattern) -> Option<Self> {
        let mut order = Order::default();
        for _ in 0..MAX_ORDERS {
            let inputs = SmallVec::from_elem(None, interface.operands.len());
            let mut found = Match { interface, inputs, covered: SmallVec::new() };
            if found.bind(block, root, form, &mut order) {
                found.covered.sort_unstable_by_key(|&index| Reverse(index));
                found.covered.dedup();
                if found.covered[1..].iter().all(|&inner| found.may_absorb(block, inner)) {
                    return Some(found);
                }
            }
            order.advance()?;
        }
        None
    }

    fn bind(&mut self, block: &[Node], index: usize, form: &Pattern, order: &mut Order) -> bool {
        let node = &block[index];
        if node.width != form.width {
            return false;
        }
        match (form.head, node.head) {
            (Head::Operand(operand), head) => {
                let is_encodable = self.interface.operands[operand].encoding().is_none_or(|encoding| {
                    matches!(head, Some(Head::Const(value)) if encoding.holds(signed(value, node.width)))
                });
                is_encodable && *self.inputs[operand].get_or_insert(index) == index
            }
            (wanted, head) if head != Some(wanted) => false,
            (Head::Const(_), _) => true,
            _ => {
                self.covered.push(index);
                let swap = usize::from(form.commutes() && order.swaps_next());
                let mut parts = form.operands.iter().enumerate();
                parts.all(|(at, part)| self.bind(block, node.operands[at ^ swap], part, order))
            }
        }
    }

    /// Whether an operation can vanish into the instruction: nothing else needs its value, and if
    /// it is a load, memory stays as it is until the root.
    fn may_absorb(&self, block: &[Node], inner: usize) -> bool {
        let operands = self.covered.iter().flat_map(|&index| &block[index].operands);
        operands.filter(|&&operand| operand == inner).count() == block[inner].uses
            && !self.inputs.contains(&Some(inner))
            && (block[inner].head != Some(Head::Load)
                || block[inner].epoch == block[self.covered[0]].epoch)
    }
}

impl Order {
    fn swaps_next(&mut self) -> bool {
        self.reached += 1;
        self.swaps.resize(self.swaps.len().max(self.reached), false);
        self.swaps[self.reached - 1]
    }

    /// Moves to the next order that differs in an operation which the last attempt reached.
    fn advance(&mut self) -> Option<()> {
        let last = self.swaps[..self.reached].iter().rposition(|&swapped| !swapped)?;
        self.swaps.truncate(last);
        self.swaps.push(true);
        self.reached = 0;
        Some(())
    }
}
