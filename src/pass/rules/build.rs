//! Builds the target of a matched rule, as its plan says, without yet changing what runs.

use rustc_hash::FxHashMap;

use crate::ir::{Opcode, Width};
use crate::pass::extract::{decode, emit};
use crate::pass::llvm::{Builder, Function, LlvmOpcode, Value};
use crate::pass::rewrite::erase_if_dead;
use crate::rules::matcher::{Binding, Constants};
use crate::rules::plan::{Plan, new_root};
use crate::rules::syntax::{Flags, Inst, Kind, TermId};
use crate::rules::{Rule, Types};
use crate::toolchain::release::has_operation;

/// New instructions that nothing uses yet.
#[derive(Default)]
pub struct Patch<'f> {
    pub made: Vec<Value<'f>>,
    /// Each old value with its new one; the root is last.
    pub replacements: Vec<(Value<'f>, Value<'f>)>,
    /// Reused instructions that must lose their flags.
    pub stripped: Vec<Value<'f>>,
}

struct Construction<'a, 'f> {
    rule: &'a Rule,
    types: &'a Types,
    binding: &'a Binding<Value<'f>>,
    constants: Constants<'a>,
    root: Value<'f>,
    /// What the target has in place of a term's match.
    built: FxHashMap<TermId, Value<'f>>,
    target: Patch<'f>,
}

/// Whether an instruction can be poison in more ways than these flags allow.
fn has_more<'f>(inst: Value<'f>, allowed: Flags) -> bool {
    inst.has_poison_attributes()
        || inst.is(LlvmOpcode::LLVMExtractValue) && inst.operand(0).has_poison_attributes()
        || decode(inst).is_none_or(|operation| !allowed.contains(operation.op.flags))
}

/// An instruction, and for a field of an overflow intrinsic, its call.
fn with_call(inst: Value) -> impl Iterator<Item = Value> {
    inst.is(LlvmOpcode::LLVMExtractValue).then(|| inst.operand(0)).into_iter().chain([inst])
}

impl<'f> Patch<'f> {
    /// The target, unless the plan forbids this match or the target only repeats the source.
    pub fn build(
        rule: &Rule,
        types: &Types,
        plan: &Plan,
        binding: &Binding<Value<'f>>,
        constants: Constants,
        function: &'f Function,
    ) -> Option<Self> {
        let exceeding = |&(id, allowed): &(TermId, Flags)| {
            binding.get(id).filter(|&inst| has_more(inst, allowed))
        };
        let is_private = |&(id, uses): &(TermId, usize)| {
            binding.get(id).is_some_and(|inst| inst.users().take(uses + 1).count() == uses)
        };
        if plan.exact.iter().any(|entry| exceeding(entry).is_some())
            || !plan.private.iter().all(is_private)
        {
            return None;
        }
        let target = Self {
            stripped: plan.stripped.iter().filter_map(exceeding).flat_map(with_call).collect(),
            ..Self::default()
        };
        let root = binding.get(rule.resolve(rule.root()))?;
        let mut construction = Construction {
            rule,
            types,
            binding,
            constants,
            root,
            built: FxHashMap::default(),
            target,
        };
        let is_whole = construction.follow(plan, function).is_some();
        let mut target = construction.target;
        // Two inner terms can match one instruction, and it can be replaced only once.
        let olds: Vec<Value<'f>> = target.replacements.iter().map(|pair| pair.0).collect();
        let is_tangled =
            olds.iter().enumerate().any(|(position, old)| olds[..position].contains(old));
        if !is_whole
            || is_tangled
            || target.replacements.iter().all(|&(old, new)| target.repeats(new, old))
        {
            target.discard(function);
            return None;
        }
        target.replacements.retain(|(old, new)| old != new);
        Some(target)
    }

    /// Whether `new` does just what `old` does, with no flag gained.
    fn repeats(&self, new: Value<'f>, old: Value<'f>) -> bool {
        new == old
            || self.made.contains(&new)
                && decode(new).zip(decode(old)).is_some_and(|(new, old)| {
                    let pairs = || new.operands.iter().zip(&old.operands);
                    new.op.code == old.op.code
                        && old.op.flags.contains(new.op.flags)
                        && pairs().all(|(&a, &b)| self.repeats(a, b))
                })
                && new.ty() == old.ty()
    }

    /// Puts the new code in place. Returns how many instructions were erased.
    pub fn apply(&self, function: &'f Function) -> usize {
        self.stripped.iter().for_each(|inst| inst.drop_poison_annotations());
        self.replacements.iter().for_each(|&(old, new)| old.replace_all_uses(new));
        let all = self.replacements.iter().map(|pair| pair.0).chain(self.made.iter().copied());
        // A phi's operands may lie ahead.
        all.rev()
            .map(|inst| erase_if_dead(function, inst, |dead| !dead.is(LlvmOpcode::LLVMPHI)))
            .sum()
    }

    /// Erases what was made.
    pub fn discard(self, function: &'f Function) {
        self.made.iter().rev().for_each(|&inst| _ = erase_if_dead(function, inst, |_| false));
    }
}

impl<'f> Construction<'_, 'f> {
    fn follow(&mut self, plan: &Plan, function: &Function) -> Option<()> {
        for &id in &plan.frozen {
            let input = self.binding.get(id)?;
            if function.may_be_undef(input) {
                let frozen = Builder::at(self.root)?.freeze(input);
                self.target.made.push(frozen);
                self.built.insert(id, frozen);
            }
        }
        for &(id, before) in &plan.built {
            let is_affected = |arg: &TermId| self.built.contains_key(&self.rule.resolve(*arg));
            if self.binding.get(id).is_none() || self.rule[id].args.iter().any(is_affected) {
                let value = self.instruction(id, &Builder::at(self.binding.get(before)?)?)?;
                self.built.insert(id, value);
            }
        }
        for &(old, new) in &plan.redirected {
            let pair = (self.binding.get(old)?, self.value(new)?);
            self.target.replacements.push(pair);
        }
        let new = self.value(new_root(self.rule))?;
        self.target.replacements.push((self.root, new));
        Some(())
    }

    fn value(&mut self, id: TermId) -> Option<Value<'f>> {
        let id = self.rule.resolve(id);
        let ty = self.root.ty().with_width(self.types[id].width());
        match self.rule[id].kind {
            Kind::Undef => Some(ty.undef()),
            Kind::Poison => Some(ty.poison()),
            Kind::Input | Kind::Inst(_) => self.built.get(&id).copied().or(self.binding.get(id)),
            _ => Some(ty.constant(self.constants.get(id)?)),
        }
    }

    fn instruction(&mut self, id: TermId, builder: &Builder<'f>) -> Option<Value<'f>> {
        let (term, width) = (&self.rule[id], self.types[id].width());
        let mut operands: Vec<Value<'f>> =
            term.args.iter().map(|&arg| self.value(arg)).collect::<Option<_>>()?;
        let code = match (term.inst()?, operands[0].int_width()?.cmp(&width)) {
            (Inst::Int(code), _) => has_operation(*code).then_some(*code)?,
            (Inst::ICmp(relation), _) => {
                let (code, exchanged) = self.binding.predicate(*relation).opcode();
                operands.rotate_left(exchanged.into());
                code
            }
            (_, std::cmp::Ordering::Less) => Opcode::ZExt,
            (_, std::cmp::Ordering::Greater) => Opcode::Trunc,
            (_, std::cmp::Ordering::Equal) => return Some(operands[0]),
        };
        let value =
            emit(builder, crate::ir::Op::new(code, term.flags), Width::of(width), &operands);
        // A select on a constant can fold to one of its operands.
        if value.is_instruction() && !operands.contains(&value) {
            self.target
                .made
                .extend(value.is(LlvmOpcode::LLVMExtractValue).then(|| value.operand(0)));
            self.target.made.push(value);
        }
        Some(value)
    }
}
