//! The canonical form and the cache key.
//!
//! Nodes are coloured by their structure and by how they are used, and numbered in a walk that
//! follows the colours. A key hashes all of that walk, so equal keys mean equal specs. A clash of
//! colours can only give two keys to one spec.

use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_128;

use super::{Bits, Dag, Facts, Kind, Node, NodeId, Operands, PathCondition, Rhs, Spec, Width};

/// Each round tells one pair of look-alikes apart. Real specs need a few; the bound keeps
/// the work linear.
const MAX_TIE_BREAKS: u64 = 8;

/// A spec in canonical form.
pub struct Canonical {
    pub spec: Spec,
    /// For each node of the canonical spec, the node of the original that it stands for.
    pub origins: Vec<NodeId>,
}

impl Canonical {
    /// Turns a right side of the canonical spec into one of `original`.
    pub fn restore(&self, rhs: &Rhs, original: &Spec) -> Rhs {
        rhs.transplant(&self.spec, original, |id| self.origins[id.index()])
    }

    /// Turns a right side of `original` into one of the canonical spec.
    pub fn adopt(&self, rhs: &Rhs, original: &Spec) -> Rhs {
        let mut adopted = Rhs::existing(self.spec.root);
        let mut ids = vec![None; original.dag.len() + rhs.nodes.len()];
        for (index, origin) in self.origins.iter().enumerate() {
            ids[origin.index()] = Some(NodeId::new(index));
        }
        let mut used = vec![false; ids.len()];
        used[rhs.result.index()] = true;
        for id in (0..ids.len()).rev().map(NodeId::new) {
            // What a reused value reads is not the right side's.
            if used[id.index()] && ids[id.index()].is_none() {
                rhs.node(original, id).operands().iter().for_each(|read| used[read.index()] = true);
            }
        }
        for id in (0..ids.len()).map(NodeId::new) {
            // Besides the new nodes, this copies constants that the canonical form dropped.
            if used[id.index()] && ids[id.index()].is_none() {
                let placed = |operand: NodeId| ids[operand.index()].expect("operands come first");
                let node = rhs.node(original, id).map_operands(placed);
                ids[id.index()] = Some(adopted.push(&self.spec, node));
            }
        }
        adopted.result = ids[rhs.result.index()].expect("the result is used");
        adopted
    }
}

impl Spec {
    /// The form that all renamings and reorderings of this spec share.
    pub fn canonical(&self) -> Canonical {
        let colours = colour(self);
        let rank = |id: NodeId| colours[id.index()];
        let mut ordered = self.with_dag(Dag::default(), |id| id);
        let on_edges = ordered.block_conditions.iter_mut().map(|on_edge| &mut on_edge.condition);
        for condition in ordered.conditions.iter_mut().chain(on_edges) {
            let side = |id: NodeId| (self.dag[id].as_constant().is_some(), rank(id));
            if side(condition.equals) < side(condition.value) {
                *condition = PathCondition { value: condition.equals, equals: condition.value };
            }
        }
        ordered.conditions.sort_by_key(|condition| condition.nodes().map(rank));
        ordered.block_conditions.sort_by_key(|on_edge| {
            (rank(on_edge.block), on_edge.edge, on_edge.condition.nodes().map(rank))
        });

        let mut walk = Walk::new(&self.dag, &colours);
        ordered.condition_nodes().chain([self.root]).for_each(|id| walk.place(id));
        let is_left_over =
            |id: &NodeId| walk.ids[id.index()].is_none() && self.dag[*id].as_constant().is_none();
        let mut unused: Vec<NodeId> = self.dag.ids().filter(is_left_over).collect();
        unused.sort_by_key(|&id| rank(id));
        unused.into_iter().for_each(|id| walk.place(id));

        let Walk { placed, ids, origins, .. } = walk;
        let mut spec = ordered.with_dag(placed, |id| ids[id.index()].expect("it was placed"));
        spec.conditions.dedup();
        spec.block_conditions.dedup();
        Canonical { spec, origins }
    }

    /// The canonical form of a spec that was read from text. If that text was of a canonical spec, nodes
    /// that look alike keep their places, so a right side reuses the very values that it did.
    pub fn canonical_as_read(&self) -> Canonical {
        let mut canonical = self.canonical();
        if canonical.spec.to_string() == self.to_string() {
            let varies = |id: &NodeId| self.dag[*id].as_constant().is_none();
            let places = canonical.origins.iter_mut().filter(|origin| varies(origin));
            places.zip(self.dag.ids().filter(varies)).for_each(|(origin, id)| *origin = id);
        }
        canonical
    }

    /// A hash of everything in the spec. Take it of the canonical form to get the cache key.
    pub fn key(&self) -> u128 {
        let mut bytes = Vec::with_capacity(self.dag.len() * 48 + 64);
        let mut put = |word: u64| bytes.extend_from_slice(&word.to_le_bytes());
        let id = |id: NodeId| id.index() as u64;
        put(self.dag.len() as u64 | id(self.root) << 32);
        put(self.conditions.len() as u64 | (self.block_conditions.len() as u64) << 32);
        put(u64::from(self.from_use));
        for node in self.dag.nodes() {
            describe(node, &mut put);
            node.operands().iter().for_each(|&operand| put(id(operand)));
        }
        self.condition_nodes().for_each(|node| put(id(node)));
        self.block_conditions.iter().for_each(|on_edge| put(on_edge.edge.into()));
        limbs(&self.demanded, self.width()).iter().for_each(|&limb| put(limb));
        xxh3_128(&bytes)
    }
}

fn limbs(value: &Bits, width: Width) -> &[u64] {
    &value.as_limbs()[..width.bits().div_ceil(u64::BITS) as usize]
}

/// Gives `put` all of a node but its operands, in words from which it could be read back.
fn describe(node: &Node, put: &mut impl FnMut(u64)) {
    let (tag, detail) = match &node.kind {
        Kind::Var(facts) => {
            let Facts {
                known_zero: _,
                known_one: _,
                range,
                sign_bits,
                non_zero,
                power_of_two,
                maybe_poison,
                maybe_undef,
            } = &**facts;
            let marks = [range.is_some(), *non_zero, *power_of_two, *maybe_poison, *maybe_undef];
            (0, marks.iter().fold((*sign_bits).max(1), |word, &mark| word << 1 | u32::from(mark)))
        }
        Kind::Block(edges) => (1, *edges),
        Kind::Const(_) => (2, 0),
        Kind::Inst(op, _) => (3, (op.code as u32) << 8 | u32::from(op.flags.bits())),
        Kind::Phi(operands) => (4, operands.len() as u32),
        Kind::ReservedConst => (5, 0),
        Kind::Hole => (6, 0),
    };
    let marks = u64::from(node.external) << 1 | u64::from(node.unavailable);
    put(u64::from(detail) << 32 | u64::from(node.width.bits()) << 16 | marks << 8 | tag);
    let mut put_bits = |value: &Bits| limbs(value, node.width).iter().for_each(|&limb| put(limb));
    match &node.kind {
        Kind::Const(value) => put_bits(value),
        Kind::Var(facts) => {
            put_bits(&facts.known_zero);
            put_bits(&facts.known_one);
            if let Some((low, high)) = &facts.range {
                put_bits(low);
                put_bits(high);
            }
        }
        _ => {}
    }
}

fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x9e37_79b9_7f4a_7c15) * u128::from(b ^ 0xc2b2_ae3d_27d4_eb4f);
    (product >> 64) as u64 ^ product as u64
}

fn commutes(node: &Node) -> bool {
    node.op().is_some_and(|op| op.code.is_commutative())
}

/// Colours that differ wherever the order of two nodes matters.
fn colour(spec: &Spec) -> Vec<u64> {
    let own_colour = |node: &Node| {
        let mut colour = 0;
        describe(node, &mut |word| colour = mix(colour, word));
        colour
    };
    let mut colours: Vec<u64> = spec.dag.nodes().iter().map(own_colour).collect();
    colour_by_operands(&spec.dag, &mut colours);
    for round in 0..=MAX_TIE_BREAKS {
        let Some(tied) = first_tie(spec, &colours) else { break };
        if round > 0 {
            colours[tied.index()] = mix(colours[tied.index()], round);
            colour_by_operands(&spec.dag, &mut colours);
        }
        for _ in 0..2 {
            colour_by_users(spec, &mut colours);
            colour_by_operands(&spec.dag, &mut colours);
        }
    }
    colours
}

fn colour_by_operands(dag: &Dag, colours: &mut [u64]) {
    for (id, node) in dag.iter() {
        let of = |operand: &NodeId| colours[operand.index()];
        let own = colours[id.index()];
        colours[id.index()] = match node.operands() {
            [a, b] if commutes(node) => mix(mix(own, of(a).min(of(b))), of(a).max(of(b))),
            operands => operands.iter().map(of).fold(own, mix),
        };
    }
}

fn colour_by_users(spec: &Spec, colours: &mut [u64]) {
    let mut uses: SmallVec<[u64; 64]> = smallvec::smallvec![0; colours.len()];
    let add = |uses: &mut [u64], id: NodeId, how: u64| {
        uses[id.index()] = uses[id.index()].wrapping_add(how);
    };
    let pair = |condition: PathCondition| {
        colours[condition.value.index()].wrapping_add(colours[condition.equals.index()])
    };
    add(&mut uses, spec.root, 1);
    for &condition in &spec.conditions {
        condition.nodes().into_iter().for_each(|id| add(&mut uses, id, mix(2, pair(condition))));
    }
    for on_edge in &spec.block_conditions {
        let edge = mix(colours[on_edge.block.index()], on_edge.edge.into());
        let how = mix(edge, pair(on_edge.condition));
        let [value, equals] = on_edge.condition.nodes();
        [on_edge.block, value, equals].into_iter().for_each(|id| add(&mut uses, id, how));
    }
    // Constants keep their colour: equal ones are one node, however many copies the spec has.
    for (id, node) in spec.dag.iter().rev().filter(|(_, node)| !matches!(node.kind, Kind::Const(_)))
    {
        let colour = mix(colours[id.index()], uses[id.index()]);
        colours[id.index()] = colour;
        for (position, &operand) in node.operands().iter().enumerate() {
            add(&mut uses, operand, mix(colour, if commutes(node) { 0 } else { position as u64 }));
        }
    }
}

/// Of the nodes that share their colour with another, one of the least colour.
fn first_tie(spec: &Spec, colours: &[u64]) -> Option<NodeId> {
    let variable = spec.dag.iter().filter(|(_, node)| !matches!(node.kind, Kind::Const(_)));
    let mut sorted: SmallVec<[(u64, NodeId); 64]> =
        variable.map(|(id, _)| (colours[id.index()], id)).collect();
    sorted.sort_unstable();
    sorted.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| pair[0].1)
}

/// A post-order walk that copies nodes to a new DAG, merging equal constants.
struct Walk<'a> {
    dag: &'a Dag,
    colours: &'a [u64],
    placed: Dag,
    ids: Vec<Option<NodeId>>,
    origins: Vec<NodeId>,
    constants: SmallVec<[(u64, NodeId); 16]>,
}

impl<'a> Walk<'a> {
    fn new(dag: &'a Dag, colours: &'a [u64]) -> Self {
        let (placed, origins) = (Dag::with_capacity(dag.len()), Vec::with_capacity(dag.len()));
        let (ids, constants) = (vec![None; dag.len()], SmallVec::new());
        Walk { dag, colours, placed, ids, origins, constants }
    }

    /// A node's operands, with those that commute sorted: constants last, as LLVM has them.
    fn ordered_operands(&self, node: &Node) -> Operands {
        let mut operands = Operands::from_slice(node.operands());
        let rank =
            |id: NodeId| (matches!(self.dag[id].kind, Kind::Const(_)), self.colours[id.index()]);
        if commutes(node) && rank(operands[1]) < rank(operands[0]) {
            operands.swap(0, 1);
        }
        operands
    }

    fn place(&mut self, start: NodeId) {
        let mut stack: SmallVec<[NodeId; 32]> = smallvec::smallvec![start];
        while let Some(&id) = stack.last() {
            let operands = self.ordered_operands(&self.dag[id]);
            if let Some(&open) = operands.iter().find(|operand| self.ids[operand.index()].is_none())
            {
                stack.push(open);
                continue;
            }
            stack.pop();
            if self.ids[id.index()].is_none() {
                self.ids[id.index()] = Some(self.copy(id, &operands));
            }
        }
    }

    fn copy(&mut self, id: NodeId, operands: &[NodeId]) -> NodeId {
        let (node, colour) = (&self.dag[id], self.colours[id.index()]);
        if matches!(node.kind, Kind::Const(_)) {
            let is_twin =
                |&&(other, twin): &&(u64, NodeId)| other == colour && self.placed[twin] == *node;
            if let Some(&(_, twin)) = self.constants.iter().find(is_twin) {
                return twin;
            }
            self.constants.push((colour, NodeId::new(self.placed.len())));
        }
        let mut placed = operands.iter().filter_map(|operand| self.ids[operand.index()]);
        let copy = node.map_operands(|_| placed.next().expect("operands are placed first"));
        self.origins.push(id);
        self.placed.push(copy)
    }
}

#[cfg(test)]
mod tests {
    use crate::ir::Item;

    fn key(text: &str) -> u128 {
        Item::from_text(text).spec.canonical().spec.key()
    }

    #[test]
    fn a_right_side_that_only_reuses_a_value_is_adopted_with_no_node() {
        let item = crate::ir::Item::from_text(
            "%x:i8 = var\n%a = add %x, 7 (hasExternalUses)\n%b = sub %a, 7 (hasExternalUses)
             %r = or %x, 0\ninfer %r\nresult %b",
        );
        assert!(item.spec.canonical().adopt(&item.rhs.unwrap(), &item.spec).nodes.is_empty());
    }

    #[test]
    fn names_and_orders_do_not_matter() {
        let first = "%x:i8 = var\n%y:i8 = var\n%c = ult %x, 9\n%d = ult %y, 9\npc %c 1\npc %d 1
            %s = add %x, %y\n%m = and %s, 9\n%r = sub %m, %x\ninfer %r";
        let second = "%b:i8 = var\n%a:i8 = var\n%q = ult %b, 9\npc 1 %q\n%p = ult %a, 9\npc %p 1
            %0 = add %b, %a\n%1 = and 9, %0\n%2 = sub %1, %a\ninfer %2";
        assert_eq!(key(first), key(second));
    }

    #[test]
    fn symmetric_specs_get_one_key() {
        let spec = |tail: &str| {
            key(&format!("%a:i8 = var\n%b:i8 = var\n%c:i8 = var\n{tail}\n%s = or %p, %q\ninfer %s"))
        };
        assert_eq!(
            spec("%p = and %a, %b\n%q = and %b, %c"),
            spec("%p = and %c, %a\n%q = and %b, %a")
        );
    }

    #[test]
    fn all_that_a_proof_assumes_is_in_the_key() {
        let variants = [
            "%x:i8 = var\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var\n%r = sub 1, %x\ninfer %r",
            "%x:i9 = var\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var\n%r = subnsw %x, 1\ninfer %r",
            "%x:i8 = var (maybePoison)\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var (maybeUndef)\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var (nonZero)\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var (powerOfTwo)\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var (negative)\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var (nonNegative)\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var (signBits=3)\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var (range=[1,5))\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var (unavailable)\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var\npc %x 1\n%r = sub %x, 1\ninfer %r",
            "%x:i8 = var\n%r = sub %x, 1\ninfer %r (demandedBits=00001111)",
            "%x:i8 = var\n%r = sub %x, 1\ninfer %r (harvestedFromUse)",
        ];
        let keys: std::collections::BTreeSet<u128> = variants.into_iter().map(key).collect();
        assert_eq!(keys.len(), variants.len());
    }

    #[test]
    fn a_right_side_moves_to_the_canonical_form_and_back() {
        let item = Item::from_text(
            "%y:i8 = var\n%x:i8 = var\n%a = xor %x, %y\n%r = xor %a, %y\ninfer %r\n%n = or %x, 0\nresult %n",
        );
        let (canonical, rhs) = (item.spec.canonical(), item.rhs.unwrap());
        assert_eq!(canonical.restore(&canonical.adopt(&rhs, &item.spec), &item.spec), rhs);
    }
}
