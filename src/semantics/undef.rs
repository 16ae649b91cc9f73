//! What undef means, for specs and rules alike.
//!
//! An undef value is a set, and each read may see another member; so may each read of what is
//! computed from it, up to a `freeze`. A read by the target is any member. A read by the source is
//! the source's choice among those that the target saw, as the set need have no others.
//!
//! A `freeze` chooses once for all uses. So a result that varies is used twice, by both sides.

/// Who reads a value, and so makes the choices in it: the source to make a rewrite right, and any
/// other to make it wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Source,
    Target,
    /// The compiler's analyses. Of an undef input they see what the target's first read does.
    Analysis,
}

/// How the reads of a node are related.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variance {
    /// All see one value. Only what dies with the source can be the source's to choose.
    Settled(Side),
    /// An input that may be undef.
    Input,
    /// Each computes it anew.
    Varying,
}

/// The reads that have been made of a graph's nodes.
pub struct Reads<T> {
    /// For each node, the values that have been seen, each with the use that saw it.
    seen: Vec<Vec<(u8, T)>>,
    /// For each node, a read by the source that had no choice, with the use that made it.
    forced: Vec<Option<(u8, T)>>,
    /// The number of the use that is being made.
    current_use: u8,
    /// How many more reads of varying values the target and the source may make. Their number can
    /// double with each instruction.
    room: [usize; 2],
    /// The choices, by their numbers, with which the first use takes what only the second saw.
    pub crossings: Vec<usize>,
    /// The source had no room for all its choices, so a counterexample may be false.
    pub is_source_cut: bool,
    /// The target made too many reads, so nothing can be proved.
    pub is_target_cut: bool,
}

impl<T: Clone> Reads<T> {
    pub fn new(nodes: usize, room: usize) -> Self {
        Reads {
            seen: vec![Vec::new(); nodes],
            forced: vec![None; nodes],
            current_use: 0,
            crossings: Vec::new(),
            room: [room; 2],
            is_source_cut: false,
            is_target_cut: false,
        }
    }

    /// Makes room for one more node.
    pub fn grow(&mut self) {
        self.seen.push(Vec::new());
        self.forced.push(None);
    }

    /// Whether a choice that the source makes now is for the second use alone.
    pub fn is_second_use(&self) -> bool {
        self.current_use == 1
    }

    /// The first value that was seen of a node.
    pub fn first(&self, node: usize) -> Option<&T> {
        self.seen[node].first().map(|(_, value)| value)
    }
}

/// A graph whose nodes are evaluated read by read.
pub trait Reader {
    type Value: Clone;

    fn reads(&mut self) -> &mut Reads<Self::Value>;
    fn variance(&self, node: usize) -> Variance;
    /// A node's value, from one read by `side` of each operand. For an input, any member.
    fn compute(&mut self, node: usize, side: Side) -> Self::Value;
    /// The source's choice of two values. Where it picks zeros, it gets `usual`.
    fn either(&mut self, usual: Self::Value, other: Self::Value) -> Self::Value;
    /// How many choices the source has made.
    fn choice_count(&self) -> usize;

    /// One more read of a node. All of the target's come before the source's.
    fn read(&mut self, node: usize, side: Side) -> Self::Value {
        let (variance, reads) = (self.variance(node), self.reads());
        let first = reads.first(node).cloned();
        match (variance, side, first) {
            (Variance::Settled(_), _, Some(first)) => first,
            (Variance::Settled(owner), _, None) => {
                // It belongs to no one use.
                let current = std::mem::replace(&mut reads.current_use, u8::MAX);
                let value = self.compute(node, owner);
                self.reads().current_use = current;
                self.reads().seen[node].push((current, value.clone()));
                value
            }
            (Variance::Input, Side::Source, Some(first)) => {
                let (current, others) = (reads.current_use, reads.seen[node][1..].to_vec());
                others.into_iter().fold(first, |chosen, (made_in, other)| {
                    let before = self.choice_count();
                    let chosen = self.either(chosen, other);
                    let made = before..self.choice_count();
                    self.reads().crossings.extend(made.filter(|_| made_in > current));
                    chosen
                })
            }
            (_, _, first) => self.read_anew(node, side, first),
        }
    }

    /// What a second use of a node sees.
    fn read_again(&mut self, node: usize, side: Side) -> Self::Value {
        self.reads().current_use = 1;
        let value = self.read(node, side);
        self.reads().current_use = 0;
        value
    }

    /// A read that computes the node again, if there is room.
    fn read_anew(&mut self, node: usize, side: Side, first: Option<Self::Value>) -> Self::Value {
        let (choices, reads) = (self.choice_count(), self.reads());
        let current = reads.current_use;
        if let (Side::Source, Some((made_in, value))) = (side, &reads.forced[node])
            && *made_in == current
        {
            return value.clone();
        }
        let is_first = first.is_none();
        let room = &mut reads.room[usize::from(side == Side::Source)];
        *room = room.saturating_sub(1);
        if let (0, Some(first)) = (*room, first) {
            reads.is_source_cut |= side == Side::Source;
            reads.is_target_cut |= side != Side::Source;
            return first;
        }
        let value = self.compute(node, side);
        let (is_forced, is_input) =
            (choices == self.choice_count(), self.variance(node) == Variance::Input);
        let reads = self.reads();
        if side == Side::Source && is_forced {
            reads.forced[node] = Some((current, value.clone()));
        }
        if side == Side::Target || is_first && (side == Side::Source || !is_input) {
            // What a settled node reads is a member for every use.
            let made_in = if current == u8::MAX { 0 } else { current };
            reads.seen[node].push((made_in, value.clone()));
        }
        value
    }
}
