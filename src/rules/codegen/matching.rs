//! Writes the statements that find a rule's source: its root, and then its context.
//!
//! `PatternMatch` does not backtrack. So an instruction whose operands could be taken either way
//! round is matched later, when the rest has decided the order, or else in a loop over both.

use super::function::{Writer, flag_list};
use super::pattern::Bindings;
use crate::ir::Opcode;
use crate::rules::syntax::{Condition, Flags, FloatOp, Inst, Kind, Lookup, TermId};

/// Whether `PatternMatch` can take an instruction's operands in either order.
pub fn commutes(inst: &Inst) -> bool {
    matches!(inst, Inst::ICmp(_) | Inst::Float(FloatOp::Add | FloatOp::Mul))
        || matches!(inst, Inst::Int(code) if code.is_commutative() && code.wrapping_twin().is_none())
}

impl Writer<'_> {
    pub fn match_source(&mut self) {
        let mut bindings = Bindings { bound: vec![self.root], ..Bindings::default() };
        self.match_instruction(self.root, &mut bindings);
        let lookups = self.rule.lookups().expect("the scopes have been checked");
        for (number, lookup) in (1..).zip(lookups) {
            let suffix = if number == 1 { String::new() } else { number.to_string() };
            self.look_up(lookup, &suffix, &mut bindings);
        }
        let plan = &self.fold.plan;
        let exact =
            plan.exact.iter().map(|&(id, flags)| match self.has_only_annotations(id, flags) {
                true => format!("!{}->hasPoisonGeneratingAnnotations()", self.instruction(id)),
                false => format!("hasOnlyFlags({}, {})", self.matched(id), flag_list(flags)),
            });
        let private = plan
            .private
            .iter()
            .map(|&(id, uses)| format!("{}->hasNUses({uses})", self.matched(id)));
        let available = self
            .rule
            .to_dominate()
            .into_iter()
            .map(|id| format!("Q.DT->dominates({}, &I)", self.matched(id)));
        self.require(&exact.chain(private).chain(available).collect::<Vec<_>>());
    }

    /// Whether all that an instruction could have beyond `allowed` is what LLVM calls annotations.
    pub fn has_only_annotations(&self, id: TermId, allowed: Flags) -> bool {
        let possible = self.rule[id].inst().map_or(Flags::NONE, Inst::allowed_flags);
        let is_select = self.rule[id].inst() == Some(&Inst::Int(Opcode::Select));
        allowed == Flags::NONE
            && (!possible.intersects(Flags::POISON | Flags::FAST)
                || is_select && self.is_integer(id))
    }

    /// A matched instruction, as an `Instruction *`.
    pub fn instruction(&self, id: TermId) -> String {
        format!("cast<Instruction>({})", self.matched(id))
    }

    fn look_up(&mut self, lookup: Lookup, suffix: &str, bindings: &mut Bindings) {
        match lookup {
            Lookup::Value { term, anchor, depth } => {
                let (name, anchor) = (self.name(term), self.variable(anchor));
                self.open_loop(&format!("Value *{name} : usersBefore({anchor}, {depth}, I, Q)"));
                bindings.bound.push(term);
                self.match_instruction(term, bindings);
            }
            Lookup::Condition { condition: Condition { term, outcome, edge }, may_invert } => {
                let (is_bound, truth) = (bindings.bound.contains(&term), format!("IsTrue{suffix}"));
                let name = if is_bound { format!("Cond{suffix}") } else { self.name(term) };
                let known = match edge {
                    Some(edge) => format!("edgeConditions(Edges[{edge}], Q)"),
                    None => "knownConditions(I, Q)".to_owned(),
                };
                self.open_loop(&format!("auto [{name}, {truth}] : {known}"));
                let mut tests =
                    Vec::from_iter(is_bound.then(|| format!("{name} == {}", self.variable(term))));
                match may_invert {
                    true => bindings.outcomes.push((term, truth, outcome)),
                    false => tests.push(if outcome { truth } else { format!("!{truth}") }),
                }
                self.require(&tests);
                bindings.bound.push(term);
                if !is_bound && self.rule[term].inst().is_some() {
                    self.match_instruction(term, bindings);
                }
            }
        }
    }

    /// Matches an instruction that a variable holds, with all that it is made of.
    fn match_instruction(&mut self, id: TermId, bindings: &mut Bindings) {
        bindings.earlier = bindings.bound.len();
        if self.rule.phi() == Some(id) {
            self.match_phi(id, bindings);
        } else if self.is_ambiguous(id, bindings) {
            self.match_both_ways(id, bindings);
        } else {
            let pattern = self.instruction_pattern(id, bindings);
            self.write_match(&self.matched(id), &pattern, bindings);
            self.write_checks(bindings);
        }
        while let Some(later) = bindings.postponed.pop() {
            self.match_instruction(later, bindings);
        }
    }

    fn match_phi(&mut self, id: TermId, bindings: &mut Bindings) {
        let (phi, args) = (self.matched(id), &self.rule[id].args);
        self.open_loop(&format!("const auto &Edges : edgeOrders({phi}, {}, Q)", args.len()));
        for (edge, &arg) in args.iter().enumerate() {
            bindings.earlier = bindings.bound.len();
            let pattern = self.pattern(arg, bindings);
            self.write_match(&format!("Edges[{edge}].Incoming"), &pattern, bindings);
            self.write_checks(bindings);
        }
    }

    fn match_both_ways(&mut self, id: TermId, bindings: &mut Bindings) {
        let args = [0, 1].map(|position| self.rule.resolve(self.rule[id].args[position]));
        let [a, b] = args.map(|arg| self.variable(arg));
        let operands = [&a, &b].map(|name| format!("m_Value({name})"));
        bindings.bound.extend(args);
        bindings.variables.extend([("Value", a.clone()), ("Value", b.clone())]);
        let pattern = self.operation_pattern(id, &operands.join(", "), None, bindings);
        self.write_match(&self.matched(id), &pattern, bindings);
        self.open_loop(&format!("bool {} : {{false, true}}", self.prefixed("Swap", id)));
        let (swap, predicate) = (self.prefixed("Swap", id), self.prefixed("Pred", id));
        self.line(match self.rule[id].inst() {
            Some(Inst::ICmp(_)) => format!(
                "if ({swap}) {{\n  std::swap({a}, {b});\n  {predicate} = CmpPredicate::getSwapped({predicate});\n}}"
            ),
            _ => format!("if ({swap})\n  std::swap({a}, {b});"),
        });
        let uses = args.iter().filter(|&&arg| self.is_single_use(arg));
        bindings.checks.extend(uses.map(|&arg| format!("{}->hasOneUse()", self.name(arg))));
        self.write_checks(bindings);
        bindings
            .postponed
            .extend(args.iter().rev().filter(|&&arg| self.rule[arg].inst().is_some()));
    }

    /// Whether both orders of an instruction's operands could match, and only one be right.
    pub fn is_ambiguous(&self, id: TermId, bindings: &Bindings) -> bool {
        let rule = self.rule;
        let (true, &[a, b]) = (rule[id].inst().is_some_and(commutes), &rule[id].args[..]) else {
            return false;
        };
        let [a, b] = [a, b].map(|arg| rule.resolve(arg));
        if a == b || bindings.bound.contains(&a) || bindings.bound.contains(&b) {
            return false;
        }
        let is_symmetric = |user: TermId| match rule[user].inst() {
            Some(Inst::ICmp(relation)) if relation.swapped() != *relation => false,
            Some(inst) => {
                commutes(inst) && [[a, b], [b, a]].iter().any(|pair| *pair == *rule[user].args)
            }
            None => matches!(rule[user].kind, Kind::Function(function) if !function.reads_values()),
        };
        let tells_apart = |user: TermId| {
            let reads = rule[user].args.iter().any(|&arg| [a, b].contains(&rule.resolve(arg)));
            reads && user != id && !rule.target.contains(&user) && !is_symmetric(user)
        };
        match (&rule[a].kind, &rule[b].kind) {
            (Kind::Input, Kind::Input) => {
                rule.live_terms().into_iter().any(tells_apart)
                    || matches!(rule[id].inst(), Some(Inst::ICmp(_))) && !is_symmetric(id)
            }
            (Kind::Inst(first), Kind::Inst(second)) => first.name() == second.name(),
            _ => false,
        }
    }

    fn write_match(&mut self, value: &str, pattern: &str, bindings: &mut Bindings) {
        for class in ["Value", "const APInt", "const APFloat", "CmpPredicate"] {
            let star = if class == "CmpPredicate" { "" } else { "*" };
            let own = bindings.variables.iter().filter(|variable| variable.0 == class);
            let names: Vec<String> = own.map(|variable| format!("{star}{}", variable.1)).collect();
            if !names.is_empty() {
                self.line(format!("{class} {};", names.join(", ")));
            }
        }
        bindings.variables.clear();
        self.require(&[format!("match({value}, {pattern})")]);
    }

    fn write_checks(&mut self, bindings: &mut Bindings) {
        for (index, value) in &mut bindings.relations {
            if let Some(value) = value.take() {
                self.line(format!(
                    "[[maybe_unused]] CmpInst::Predicate Relation{index} = {value};"
                ));
            }
        }
        self.require(&std::mem::take(&mut bindings.checks));
    }
}
