//! Hides gates, leaving only that each is a function of its operands.
//!
//! Multipliers, dividers and shifters stall a SAT solver, yet often both sides of a rewrite just do
//! the same to equal operands. A goal with hidden gates has every point of the original, and more.

use rustc_hash::FxHashSet;

use crate::circuit::{Circuit, Gate, Wire};
use crate::ir::{Opcode, Width};

/// A hidden gate is compared with this many earlier ones of its kind.
const MAX_RELATED: usize = 48;

struct Application {
    function: Result<Opcode, u8>,
    operands: [Wire; 2],
    result: Wire,
}

impl Circuit {
    /// Whether a gate divides, shifts by a count that varies, or multiplies two values that do.
    pub(super) fn is_hard(&self, gate: Gate) -> bool {
        let Gate::Op(code, [a, b, _]) = gate else { return false };
        let varies = |x| !self.is_constant(x);
        let is_nonlinear = || varies(b) && (code.is_shift() || (code.is_product() && varies(a)));
        a.width != Width::BOOL && (code.is_division() || is_nonlinear())
    }

    /// About how many adder cells the products and divisions of `goal` take, were no bit known.
    pub(super) fn cells(&self, goal: Wire) -> u64 {
        let cells = |(_, gate): (Wire, Gate)| {
            let Gate::Op(code, [_, b, _]) = gate else { return 0 };
            let width = u64::from(b.width());
            let rows = match self.constant_of(b) {
                Some(factor) if code.is_product() => factor.count_ones() as u64,
                None if code.is_product() => width,
                Some(_) if code.is_division() => 2 * width,
                None if code.is_division() => 6 * width,
                _ => 0,
            };
            rows * width
        };
        self.cone(&[goal]).into_iter().map(cells).sum()
    }

    /// `goal` with its opaque gates hidden, and with `hides_hard` the hard ones too.
    pub(super) fn hide(&self, goal: Wire, hides_hard: bool) -> Wire {
        let is_hidden =
            |gate| matches!(gate, Gate::Opaque { .. }) || hides_hard && self.is_hard(gate);
        let gates = self.outer_cone(&[goal]).into_iter();
        let hidden: FxHashSet<Wire> = gates.filter(|x| is_hidden(x.1)).map(|x| x.0).collect();
        if hidden.is_empty() {
            return goal;
        }
        let (mut earlier, mut lemmas) = (Vec::<Application>::new(), Vec::new());
        let goal = self.rewrite(&[goal], |old, new| {
            let (function, operands) = match self.gate(new) {
                _ if !hidden.contains(&old) => return new,
                Gate::Opaque { tag, operands, .. } => (Err(tag), operands),
                Gate::Op(code, [a, b, _]) if self.is_hard(self.gate(new)) => (Ok(code), [a, b]),
                _ => return new,
            };
            let own = Application { function, operands, result: self.variable(new.width()) };
            let kind =
                |of: &Application| (of.function, of.operands.map(Wire::width), of.result.width);
            let alike = earlier.iter().rev().filter(|other| kind(other) == kind(&own));
            lemmas.extend(alike.take(MAX_RELATED).map(|other| self.congruence(&own, other)));
            earlier.push_mut(own).result
        });
        self.all(goal.into_iter().chain(lemmas))
    }

    /// That one function gives equal results on equal operands.
    fn congruence(&self, a: &Application, b: &Application) -> Wire {
        let orders = if a.function.is_ok_and(Opcode::is_commutative) { 0..2 } else { 0..1 };
        let agree = |first: usize| {
            let [x, y] = [b.operands[first], b.operands[1 - first]];
            self.and(self.eq(a.operands[0], x), self.eq(a.operands[1], y))
        };
        self.implies(self.any(orders.map(agree)), self.eq(a.result, b.result))
    }
}
