//! Gates on single bits. Equal ones are shared and constants are folded.

use std::ops::Not;

use rustc_hash::FxHashMap;

/// A node, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(pub(super) u32);

impl Lit {
    pub const TRUE: Lit = Lit(0);
    pub const FALSE: Lit = Lit(1);

    pub fn constant(value: bool) -> Lit {
        Lit::FALSE.negated_if(value)
    }

    pub fn of(node: usize) -> Lit {
        Lit(2 * node as u32)
    }

    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn is_constant(self) -> bool {
        self.node() == 0
    }

    pub fn negated_if(self, condition: bool) -> Lit {
        Lit(self.0 ^ u32::from(condition))
    }

    fn positive(self) -> Lit {
        Lit::of(self.node())
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        self.negated_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Input,
    And([Lit; 2]),
    Xor([Lit; 2]),
    Select([Lit; 3]),
    Majority([Lit; 3]),
}

impl Node {
    pub fn inputs(&self) -> &[Lit] {
        match self {
            Node::Input => &[],
            Node::And(inputs) | Node::Xor(inputs) => inputs,
            Node::Select(inputs) | Node::Majority(inputs) => inputs,
        }
    }
}

/// A growing list of nodes, each after its inputs. The first is the constant.
pub struct Gates {
    pub nodes: Vec<Node>,
    shared: FxHashMap<Node, Lit>,
}

impl Default for Gates {
    fn default() -> Gates {
        Gates { nodes: vec![Node::Input], shared: FxHashMap::default() }
    }
}

impl Gates {
    pub fn input(&mut self) -> Lit {
        self.nodes.push(Node::Input);
        Lit::of(self.nodes.len() - 1)
    }

    fn intern(&mut self, node: Node) -> Lit {
        *self.shared.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Lit::of(self.nodes.len() - 1)
        })
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        match self.nodes[b.node()] {
            _ if a == Lit::FALSE || a == !b => Lit::FALSE,
            _ if a == Lit::TRUE || a == b => b,
            Node::And(inner) if inner.contains(&!a) => {
                if b.is_negated() {
                    a
                } else {
                    Lit::FALSE
                }
            }
            Node::And(inner) if inner.contains(&a) && !b.is_negated() => b,
            _ => self.intern(Node::And([a, b])),
        }
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let is_negated = a.is_negated() != b.is_negated();
        let (a, b) = (a.min(b).positive(), a.max(b).positive());
        let positive = match self.nodes[b.node()] {
            _ if a == b => Lit::FALSE,
            _ if a == Lit::TRUE => !b,
            Node::Xor([x, y]) if x == a => y,
            Node::Xor([x, y]) if y == a => x,
            _ => self.intern(Node::Xor([a, b])),
        };
        positive.negated_if(is_negated)
    }

    pub fn select(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        match () {
            _ if condition.is_negated() => self.select(!condition, otherwise, then),
            _ if condition == Lit::TRUE || then == otherwise => then,
            _ if then == Lit::TRUE || then == condition => self.or(condition, otherwise),
            _ if then == Lit::FALSE || then == !condition => self.and(!condition, otherwise),
            _ if otherwise == Lit::TRUE || otherwise == !condition => self.or(!condition, then),
            _ if otherwise == Lit::FALSE || otherwise == condition => self.and(condition, then),
            _ if then == !otherwise => self.xor(condition, otherwise),
            _ if then.is_negated() => !self.intern(Node::Select([condition, !then, !otherwise])),
            _ => self.intern(Node::Select([condition, then, otherwise])),
        }
    }

    /// Whether at least two of three hold: the carry of an adder.
    pub fn majority(&mut self, mut inputs: [Lit; 3]) -> Lit {
        inputs.sort_unstable();
        match inputs {
            [a, b, c] if a == b || b == !c => a,
            [a, b, c] if b == c || a == !b => c,
            [Lit::TRUE, b, c] => self.or(b, c),
            [Lit::FALSE, b, c] => self.and(b, c),
            [a, b, c] if a.is_negated() => !self.intern(Node::Majority([!a, !b, !c])),
            _ => self.intern(Node::Majority(inputs)),
        }
    }

    /// The nodes that `root` depends on, in order, but for those that `is_new` refuses. It is asked
    /// at each use of a node, and must accept only the first.
    pub fn cone(&self, root: Lit, mut is_new: impl FnMut(usize) -> bool) -> Vec<usize> {
        let (mut cone, mut done) = (Vec::from_iter(is_new(root.node()).then(|| root.node())), 0);
        while let Some(&node) = cone.get(done) {
            done += 1;
            cone.extend(self.nodes[node].inputs().iter().map(|x| x.node()).filter(|&x| is_new(x)));
        }
        cone.sort_unstable();
        cone
    }
}
