//! Lists the feasible assignments of types, narrowest first.

use super::{Link, MAX_CHECKED_WIDTH, Types, Typing};
use crate::rules::syntax::{Class, FloatType, Rule, RuleError, Type};

/// The most assignments that are listed: three independent widths fit.
const MAX_ASSIGNMENTS: usize = 300_000;
/// The most partial assignments that are tried, which takes about a second.
const MAX_STEPS: usize = 50_000_000;
/// The widest integer that is tried for a variable that nothing narrower fits.
const MAX_FORCED_WIDTH: u32 = 256;

/// The feasible assignments of a rule.
pub struct Assignments {
    pub list: Vec<Types>,
    /// False if there were too many to list.
    pub complete: bool,
}

struct Search<'a> {
    typing: &'a Typing,
    /// For each variable, its possible types, each with the round in which it first appears.
    candidates: Vec<Vec<(u32, Type)>>,
    chosen: Vec<Type>,
    found: Vec<Types>,
    wanted: usize,
    steps: usize,
}

impl Search<'_> {
    fn is_spent(&self) -> bool {
        self.found.len() >= self.wanted || self.steps >= MAX_STEPS
    }

    /// Extends `chosen` in every way whose latest type first appears in `round`.
    fn extend(&mut self, round: u32, latest: u32) {
        let next = self.chosen.len();
        if next == self.candidates.len() {
            if latest == round {
                self.found.push(self.typing.types(self.chosen.clone()));
            }
            return;
        }
        for position in 0..self.candidates[next].len() {
            let (first_round, ty) = self.candidates[next][position];
            if first_round > round || self.is_spent() {
                break;
            }
            self.steps += 1;
            self.chosen.push(ty);
            let holds = |link: &Link| {
                let (a, b) = link.ends();
                a.max(b) != next || link.holds(self.chosen[a], self.chosen[b])
            };
            if self.typing.links.iter().all(holds) {
                self.extend(round, latest.max(first_round));
            }
            self.chosen.pop();
        }
    }
}

impl Typing {
    /// Every feasible assignment whose open integer widths are at most `max_width`. A variable that
    /// needs more bits, as after `zext i64`, is tried up to twice what it needs.
    pub fn assignments(&self, max_width: u32) -> Assignments {
        let found = self.search(max_width, MAX_ASSIGNMENTS);
        // No rule may be valid for want of a type to check.
        if found.list.is_empty() { Assignments { list: self.narrowest(1), ..found } } else { found }
    }

    /// The narrowest feasible assignments, at most `count` of them.
    pub fn narrowest(&self, count: usize) -> Vec<Types> {
        self.search(MAX_CHECKED_WIDTH, count).list
    }

    fn search(&self, max_width: u32, wanted: usize) -> Assignments {
        let candidates =
            (0..self.variables.len()).map(|index| self.candidates(index, max_width)).collect();
        let mut search = Search {
            typing: self,
            candidates,
            chosen: Vec::new(),
            found: Vec::new(),
            wanted,
            steps: 0,
        };
        let mut rounds: Vec<u32> =
            search.candidates.iter().flatten().map(|entry| entry.0).collect();
        rounds.sort_unstable();
        rounds.dedup();
        rounds.into_iter().for_each(|round| search.extend(round, 0));
        Assignments { complete: !search.is_spent(), list: search.found }
    }

    /// For each variable, the fewest bits that the constraints leave it.
    fn lower_bounds(&self) -> Vec<u32> {
        let own = |variable: &super::TypeVariable| match variable.fixed {
            Some(ty) => ty.width(),
            None if variable.class == Class::INT => variable.min_width.max(variable.step),
            None => 1,
        };
        let mut bounds: Vec<u32> = self.variables.iter().map(own).collect();
        for link in std::iter::repeat_n(&self.links, self.links.len()).flatten() {
            match *link {
                Link::Narrower(a, b) => bounds[b] = bounds[b].max(bounds[a] + 1),
                Link::SameWidth(a, b) => {
                    (bounds[a], bounds[b]) = (bounds[a].max(bounds[b]), bounds[a].max(bounds[b]))
                }
            }
        }
        bounds
    }

    /// The widest integer type that [`Self::assignments`] gives a variable.
    pub fn widest(&self, index: usize, max_width: u32) -> u32 {
        match self.lower_bounds()[index] {
            needed if needed <= max_width => max_width,
            needed => {
                (2 * (needed - 1)).clamp(needed, needed.max(MAX_FORCED_WIDTH)).min(MAX_FORCED_WIDTH)
            }
        }
    }

    fn candidates(&self, index: usize, max_width: u32) -> Vec<(u32, Type)> {
        let variable = &self.variables[index];
        if let Some(ty) = variable.fixed {
            return Vec::from_iter(variable.admits(ty).then_some((0, ty)));
        }
        let integers = (self.lower_bounds()[index]..=self.widest(index, max_width)).map(Type::Int);
        let all = integers.chain(FloatType::ALL.map(Type::Float)).chain([Type::Pointer]);
        // A value that could be an integer is not also tried as a pointer: see the manual.
        let is_tried = |&ty: &Type| {
            variable.admits(ty) && (ty != Type::Pointer || variable.class == Class::POINTER)
        };
        let mut candidates: Vec<_> = all.filter(is_tried).map(|ty| (ty.width(), ty)).collect();
        candidates.sort_unstable();
        candidates
    }

    pub(super) fn check_feasible(&self, rule: &Rule) -> Result<(), RuleError> {
        let blame = |index: usize, cause: String| {
            let witness = self.variables[index].witness;
            Err(RuleError::new(
                rule[witness].place,
                format!("no type fits `{}`: {cause}", rule.text(witness)),
            ))
        };
        for (index, (variable, needed)) in
            self.variables.iter().zip(self.lower_bounds()).enumerate()
        {
            let needed =
                if variable.class == Class::INT { needed.max(variable.min_width) } else { needed };
            match variable.fixed {
                Some(ty) if ty.width() < needed => {
                    return blame(index, format!("it is {ty}, but needs at least {needed} bits"));
                }
                Some(ty) if !variable.admits(ty) => {
                    return blame(
                        index,
                        format!("it is {ty}, but needs a multiple of {} bits", variable.step),
                    );
                }
                _ => {}
            }
        }
        if self.narrowest(1).is_empty() {
            let index = self.links.last().map_or(self.variable(rule.root()), |link| link.ends().1);
            return blame(
                index,
                "its conversions and literals leave no supported width".to_owned(),
            );
        }
        Ok(())
    }
}
