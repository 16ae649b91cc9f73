//! The context of a rule: source statements that the root does not use. They stand for code that
//! has run before it, either as the condition of a branch or as a value that the target reuses.

use super::{Inst, Kind, Literal, Relation, Rule, TermId};

/// That a branch on `term` has gone one way: before the root, or on an edge into the phi.
#[derive(Clone, Copy, Debug)]
pub struct Condition {
    pub term: TermId,
    pub outcome: bool,
    pub edge: Option<usize>,
}

/// How to find one part of the context, once the root and the earlier parts are matched.
#[derive(Clone, Copy, Debug)]
pub enum Lookup {
    /// Among the conditions whose outcome is known there.
    Condition {
        condition: Condition,
        /// Nothing else reads it, so the opposite comparison with the opposite outcome will do.
        may_invert: bool,
    },
    /// Among the values that are `depth` steps from `anchor` to its users.
    Value { term: TermId, anchor: TermId, depth: usize },
}

impl Rule {
    /// The condition that a term of a guard asks for, if it is `isTrue` or the like.
    pub fn condition(&self, id: TermId) -> Option<Condition> {
        let Kind::Function(function) = self[id].kind else { return None };
        let number = |&arg: &TermId| match self[arg].kind {
            Kind::Literal(Literal::Integer { negative: false, magnitude }) => {
                magnitude.saturating_to()
            }
            _ => usize::MAX,
        };
        let (outcome, edge) = (function.outcome()?, self[id].args.get(1).map(number));
        Some(Condition { term: self.resolve(self[id].args[0]), outcome, edge })
    }

    pub fn conditions(&self) -> Vec<Condition> {
        self.cone(self.guards()).into_iter().filter_map(|id| self.condition(id)).collect()
    }

    pub fn phi(&self) -> Option<TermId> {
        self.source.iter().copied().find(|&id| self[id].inst() == Some(&Inst::Phi))
    }

    /// The terms that every match has computed by the time of its root. The others are on the way
    /// to one edge of the phi.
    pub fn dominating(&self) -> Vec<TermId> {
        let (on_edges, at_root): (Vec<_>, Vec<_>) =
            self.conditions().into_iter().partition(|condition| condition.edge.is_some());
        let terms = |conditions: Vec<Condition>| conditions.into_iter().map(|it| it.term);
        let known = self.cone(terms(on_edges).chain(terms(at_root.clone())).chain([self.root()]));
        let reused = self.source.iter().copied().filter(|id| !known.contains(id));
        let tops = terms(at_root).chain(reused).chain([self.root()]);
        self.reach(tops, |term| term.inst() != Some(&Inst::Phi))
    }

    /// What the target reads though it may not dominate the root. A match must see that it does.
    pub fn to_dominate(&self) -> Vec<TermId> {
        let (source, dominating) = (self.source_terms(), self.dominating());
        let read = self.target.iter().flat_map(|&id| &self[id].args).map(|&arg| self.resolve(arg));
        let mut values: Vec<TermId> = read
            .filter(|id| source.contains(id) && !dominating.contains(id) && !self.is_constant(*id))
            .collect();
        values.sort_unstable();
        values.dedup();
        values
    }

    /// The operands of the guards' outermost `&&`s.
    pub fn conjuncts(&self) -> Vec<TermId> {
        let (mut pending, mut conjuncts) = (Vec::from_iter(self.guards()), Vec::new());
        pending.reverse();
        while let Some(id) = pending.pop() {
            match self[id].kind {
                Kind::And => pending.extend(self[id].args.iter().rev()),
                _ => conjuncts.push(id),
            }
        }
        conjuncts
    }

    /// The conditions, the instructions that the root does not use, and all that they are made of.
    pub fn context(&self) -> Vec<TermId> {
        let is_effect = |id: &TermId| self[*id].inst().is_some_and(Inst::uses_memory);
        let used = self.cone(self.source.iter().copied().filter(is_effect).chain([self.root()]));
        let unused = self.source.iter().copied().filter(|id| !used.contains(id));
        self.cone(unused.chain(self.conditions().into_iter().map(|condition| condition.term)))
    }

    /// The way to match the context, or else a statement that nothing leads to.
    pub fn lookups(&self) -> Result<Vec<Lookup>, TermId> {
        let (context, live) = (self.context(), self.live_terms());
        let (mut bound, mut lookups) = (self.cone([self.root()]), Vec::new());
        for condition @ Condition { term, .. } in self.conditions() {
            let reads = live.iter().flat_map(|&id| &self[id].args);
            let may_invert = matches!(self[term].inst(), Some(Inst::ICmp(Relation::Fixed(_))))
                && reads.filter(|&&arg| self.resolve(arg) == term).count() == 1;
            lookups.push(Lookup::Condition { condition, may_invert });
            bound.extend(self.cone([term]));
        }
        let mut open: Vec<TermId> = context.into_iter().rev().collect();
        loop {
            open.retain(|id| self[*id].inst().is_some() && !bound.contains(id));
            let Some(&first) = open.first() else { return Ok(lookups) };
            let reached = |&term: &TermId| Some((term, self.nearest(term, &bound)?));
            let (term, (anchor, depth)) = open.iter().find_map(reached).ok_or(first)?;
            lookups.push(Lookup::Value { term, anchor, depth });
            bound.extend(self.cone([term]));
        }
    }

    /// The nearest of `bound` that `term` is computed from, with its distance. No constant will do.
    fn nearest(&self, term: TermId, bound: &[TermId]) -> Option<(TermId, usize)> {
        let mut level = vec![term];
        (1..=self.source.len()).find_map(|depth| {
            level = level.iter().flat_map(|&id| &self[id].args).map(|&a| self.resolve(a)).collect();
            level.sort_unstable();
            level.dedup();
            let is_value = |id: TermId| matches!(self[id].kind, Kind::Input | Kind::Inst(_));
            level.iter().find(|&&id| is_value(id) && bound.contains(&id)).map(|&id| (id, depth))
        })
    }
}
