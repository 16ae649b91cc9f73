//! Where a graph's target fails to refine its source, check by check.

use super::{Computed, Graph, Id, Replaced, memory};
use crate::circuit::{Failure, Wire};
use crate::ir::Type;
use crate::semantics::{Check, Reader, Side, Use};

pub struct Checks {
    /// Where each check fails, from the gravest, with the position of its value if it is of one.
    pub failures: Vec<(Check, Option<usize>, Wire)>,
    pub failure: Failure,
    /// The first use fails where `runs` holds and one of `parts` does, each a check of one lane.
    pub runs: Wire,
    pub parts: Vec<Wire>,
    /// The assumptions hold, and the variables are possible.
    pub applies: Wire,
    /// The source has no undefined behaviour and its root is not poison.
    pub source_defined: Wire,
    /// The address at which the final memories are compared.
    pub probe: Option<Wire>,
}

/// What one use sees of each replaced value.
struct Seen {
    old: Vec<Computed>,
    new: Vec<Computed>,
}

/// The outcome of one use. The fields are those of [`Checks`].
struct Compared {
    failures: Vec<(Check, Option<usize>, Wire)>,
    runs: Wire,
    parts: Vec<Wire>,
    source_defined: Wire,
}

impl Graph<'_> {
    /// Compares the two sides where `assumed` holds. Fails if undef is read too often.
    pub fn check(&mut self, replaced: &[Replaced], assumed: Wire) -> Option<Checks> {
        let c = self.c;
        let read = |graph: &mut Self, side: Side, is_again: bool| -> Vec<Computed> {
            let ids =
                replaced.iter().map(|pair| if side == Side::Source { pair.old } else { pair.new });
            let each = |id: Id| match is_again {
                true => graph.read_again(id.0, side),
                false => graph.read(id.0, side),
            };
            ids.map(each).collect()
        };
        // The source goes last, because it chooses among the values that the target has seen.
        let new = read(self, Side::Target, false);
        let target_ub = self.effects(Side::Target);
        let varies = self.memory.holds_undef || replaced.iter().any(|pair| self.varies(pair.new));
        let new_again =
            (varies && self.has_settled_choice()).then(|| read(self, Side::Target, true));
        let first = Seen { old: read(self, Side::Source, false), new };
        let ub = [self.effects(Side::Source), target_ub];
        let probe = self.last_effects.iter().any(Option::is_some).then(|| self.probe(replaced));

        let applies = c.and(self.given, assumed);
        let Compared { mut failures, runs, parts, source_defined } =
            self.compare(replaced, &first, ub, probe, applies);
        let first_use = c.any(failures.iter().map(|failure| failure.2));
        let choices = self.choices.clone();
        let second_use = new_again.map(|new| {
            let second = Seen { old: read(self, Side::Source, true), new };
            let again = self.compare(replaced, &second, ub, probe, applies).failures;
            let fails = c.any(again.iter().map(|failure| failure.2));
            failures.push((Check::Undef, None, fails));
            (fails, self.choices[choices.len()..].to_vec())
        });
        let crossings = self.reads.crossings.iter().map(|&at| self.choices[at]).collect();
        let failure = Failure {
            first_use,
            choices,
            second_use,
            crossings,
            is_exact: !self.reads.is_source_cut,
        };
        let probe = probe.map(|probe| memory::address_of(c, probe));
        (!self.reads.is_target_cut).then_some(Checks {
            failures,
            failure,
            runs,
            parts,
            applies,
            source_defined,
            probe,
        })
    }

    /// Runs all the effects of a side, and gives where they are undefined.
    pub fn effects(&mut self, side: Side) -> Wire {
        match self.last_effects[side as usize] {
            Some(last) => self.read(last.0, side).ub,
            None => self.run_the_unread(side),
        }
    }

    /// The failures of one use. `ub` is that of each side's effects.
    fn compare(
        &mut self,
        replaced: &[Replaced],
        seen: &Seen,
        ub: [Wire; 2],
        probe: Option<Wire>,
        applies: Wire,
    ) -> Compared {
        let c = self.c;
        let roots = replaced.iter().zip(&seen.old).filter(|pair| pair.0.has_other_users.is_none());
        let root = roots.clone().next().map(|pair| pair.1);
        let source_ub = c.any([ub[0]].into_iter().chain(roots.map(|pair| pair.1.ub)));
        let target_ub = c.any(seen.new.iter().map(|new| new.ub).chain([ub[1]]));
        let runs = c.and(applies, c.not(source_ub));
        let mut failures = vec![(Check::UndefinedBehaviour, None, c.and(runs, target_ub))];
        let mut parts = vec![target_ub];
        for (position, pair) in replaced.iter().enumerate().rev() {
            let (old, new) = (&seen.old[position], &seen.new[position]);
            let is_used =
                pair.has_other_users.map_or(runs, |users| c.all([applies, users, c.not(old.ub)]));
            let mut fails = [c.truth(false); 3];
            for (old_lane, new_lane) in old.lanes.iter().zip(&new.lanes) {
                let differs = match self.nodes[pair.old.0].ty.scalar() {
                    Type::Pointer => memory::pointers_differ(c, old_lane.bits, new_lane.bits),
                    _ => c.ne(old_lane.bits, new_lane.bits),
                };
                let lane = Use {
                    target_is_ub: c.term(new.ub),
                    source_is_poison: c.term(old_lane.poison),
                    target_is_poison: c.term(new_lane.poison),
                    agrees: c.term(c.not(differs)),
                };
                let lane = lane.failures();
                fails = std::array::from_fn(|at| c.or(fails[at], c.wire(&lane[at])));
                parts.extend(lane[1..].iter().map(|fails| c.wire(fails)));
            }
            // The root's undefined behaviour is the whole target's, which is listed.
            let checks = Check::OF_A_USE.into_iter().zip(fails);
            let checks = checks.skip(pair.has_other_users.is_none().into());
            failures.extend(
                checks.map(|(check, fails)| (check, Some(position), c.and(is_used, fails))),
            );
        }
        let differ = probe.map(|probe| self.memories_differ(probe));
        failures.extend(differ.map(|differ| (Check::Memory, None, c.and(runs, differ))));
        parts.extend(differ);
        let is_poison = root.map(|root| c.all(root.lanes.iter().map(|lane| lane.poison)));
        let source_defined = c.not(c.any([source_ub].into_iter().chain(is_poison)));
        Compared { failures, runs, parts, source_defined }
    }
}
