//! Reading a Z3 formula: its arithmetic, and what blasting that to SAT will cost.

use rustc_hash::FxHashSet;
use z3::ast::{Ast, BV, Bool, Dynamic};
use z3::{AstKind, DeclKind};

/// Z3 counts next to no work for building a multiplier or a divider and for tidying its clauses,
/// though that takes as long as this much work for each adder cell.
const WORK_PER_CELL: u64 = 12;

/// A product, a quotient or a remainder.
pub struct Arithmetic {
    pub term: BV,
    pub kind: DeclKind,
    pub operands: [BV; 2],
}

impl Arithmetic {
    /// Those of `formula`, each after those inside it.
    pub fn all_in(formula: &Bool) -> Vec<Arithmetic> {
        let (mut terms, mut seen) = (Vec::new(), FxHashSet::default());
        let mut stack = vec![(Dynamic::from(formula), false)];
        while let Some((term, is_finished)) = stack.pop() {
            if is_finished {
                terms.extend(term.as_bv().and_then(Arithmetic::new));
            } else if term.is_app() && term.num_children() > 0 && seen.insert(term.get_z3_ast()) {
                stack.push((term.clone(), true));
                stack.extend(term.children().into_iter().map(|child| (child, false)));
            }
        }
        terms
    }

    pub fn new(term: BV) -> Option<Arithmetic> {
        use DeclKind::*;
        let kind = Some(term.decl().kind())
            .filter(|kind| matches!(kind, Bmul | Budiv | Burem | Bsdiv | Bsrem))?;
        let operands: Vec<BV> = term.children().iter().filter_map(Dynamic::as_bv).collect();
        Some(Arithmetic { operands: operands.try_into().ok()?, term, kind })
    }

    /// Whether both factors vary, or the divisor does.
    pub fn is_nonlinear(&self) -> bool {
        let [a, b] = self.operands.each_ref().map(|operand| operand.kind() != AstKind::Numeral);
        b && (a || self.kind != DeclKind::Bmul)
    }

    /// The work of blasting it, which Z3 leaves out of its own count.
    pub fn blasting_work(&self) -> u64 {
        let width = u64::from(self.term.get_size());
        let ones = |operand: &BV| operand.as_u64().map(|value| u64::from(value.count_ones()));
        let rows = match (self.kind, self.operands.each_ref().map(ones)) {
            (DeclKind::Bmul, [Some(rows), _] | [_, Some(rows)]) => rows,
            (DeclKind::Bmul, _) => width,
            (_, [_, Some(1)]) => 1,
            (_, [_, Some(_)]) => 2 * width,
            // At 64 bits this also takes 100 MB.
            _ => 6 * width,
        };
        rows * width * WORK_PER_CELL
    }
}
