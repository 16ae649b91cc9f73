//! The order of a function's blocks, their dominators and their loops.

use super::listing::{Function, Instruction, Modelled, Unmodelled};

pub struct Flow {
    /// The blocks that can be reached, each after the sources of its forward edges.
    pub order: Vec<usize>,
    /// The targets of back edges, in that order.
    pub headers: Vec<usize>,
    /// For each block, its place in `order` and its immediate dominator.
    places: Vec<Option<usize>>,
    parents: Vec<usize>,
}

impl Flow {
    pub fn of(f: &Function) -> Modelled<Flow> {
        let successors = |block: usize| f.terminator(block).blocks.iter().copied();
        let (mut seen, mut order) = (vec![false; f.labels.len()], Vec::new());
        let mut path = vec![(0, successors(0))];
        while let Some((block, targets)) = path.last_mut() {
            match targets.rfind(|&target| !std::mem::replace(&mut seen[target], true)) {
                Some(target) => path.push((target, successors(target))),
                None => {
                    order.push(*block);
                    path.pop();
                }
            }
        }
        order.reverse();
        let mut places = vec![None; f.labels.len()];
        order.iter().enumerate().for_each(|(place, &block)| places[block] = Some(place));
        let mut flow =
            Flow { order, headers: Vec::new(), places, parents: vec![usize::MAX; seen.len()] };
        for from in flow.order.clone() {
            for to in successors(from) {
                if !flow.is_back(from, to) {
                    flow.parents[to] = flow.common_dominator(from, flow.parents[to]);
                } else if flow.dominates(to, from) {
                    flow.headers.push(to);
                } else {
                    return Err(
                        f.locate(f.terminator(from), Unmodelled::of("a loop with two entries"))
                    );
                }
            }
        }
        flow.headers.sort_by_key(|&header| flow.places[header]);
        flow.headers.dedup();
        Ok(flow)
    }

    fn common_dominator(&self, mut a: usize, mut b: usize) -> usize {
        while b != usize::MAX && a != b {
            if self.places[a] > self.places[b] {
                a = self.parents[a];
            } else {
                b = self.parents[b];
            }
        }
        a
    }

    pub fn is_back(&self, from: usize, to: usize) -> bool {
        self.places[to] <= self.places[from]
    }

    pub fn is_reached(&self, block: usize) -> bool {
        self.places[block].is_some()
    }

    pub fn dominates(&self, above: usize, below: usize) -> bool {
        self.is_reached(above)
            && self.is_reached(below)
            && self.common_dominator(above, below) == above
    }

    /// The instructions that can be reached, each after those that it uses but through a back edge.
    pub fn instructions<'f>(
        &self,
        f: &'f Function,
    ) -> impl Iterator<Item = (usize, &'f Instruction)> {
        self.order.iter().flat_map(|&block| f.block(block))
    }

    /// The terminators that go back to a header.
    pub fn latches<'f>(
        &self,
        f: &'f Function,
        header: usize,
    ) -> impl Iterator<Item = &'f Instruction> {
        let ends = self.order.iter().map(|&block| f.terminator(block));
        ends.filter(move |end| end.blocks.contains(&header) && self.is_back(end.block, header))
    }

    /// For each block, whether it can run after the end of one of `starts`.
    pub fn after(f: &Function, starts: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let (mut is_after, mut waiting) = (vec![false; f.labels.len()], Vec::from_iter(starts));
        while let Some(block) = waiting.pop() {
            let targets = f.terminator(block).blocks.iter().copied();
            waiting
                .extend(targets.filter(|&target| !std::mem::replace(&mut is_after[target], true)));
        }
        is_after
    }
}
