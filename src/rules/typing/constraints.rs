//! Gathers a rule's type constraints by unification, and rejects conflicts and ambiguity.

use rustc_hash::FxHashMap;

use super::{Link, TypeVariable, Typing};
use crate::ir::{self, Bits, Opcode};
use crate::rules::syntax::{
    Class, Flags, FloatOp, FloatType, Inst, Kind, Literal, Rule, RuleError, Shape, TermId, Type,
    TypeName,
};

/// Union-find over slots: one for each term, then one for each element type and named variable.
struct Unifier<'a> {
    rule: &'a Rule,
    parent: Vec<usize>,
    slots: Vec<TypeVariable>,
    named: FxHashMap<&'a str, usize>,
    element_of: Vec<usize>,
    links: Vec<(Link, TermId)>,
    /// Slots that get the default type if nothing else decides them.
    defaultable: Vec<usize>,
    /// The term whose constraints are being added; errors point at it.
    current: TermId,
}

type Outcome = Result<(), RuleError>;

fn unconstrained(witness: TermId) -> TypeVariable {
    TypeVariable { class: Class::ANY, fixed: None, min_width: 1, step: 1, witness }
}

pub fn infer(rule: &Rule) -> Result<Typing, RuleError> {
    let count = rule.terms.len();
    let mut unifier = Unifier {
        rule,
        parent: (0..count).collect(),
        slots: (0..count as u32).map(|id| unconstrained(TermId(id))).collect(),
        named: FxHashMap::default(),
        element_of: (0..count).collect(),
        links: Vec::new(),
        defaultable: Vec::new(),
        current: rule.root(),
    };
    let live = rule.live_terms();
    live.iter().try_for_each(|&id| unifier.term(id))?;
    for (old, new) in rule.replacements() {
        unifier.current = new;
        unifier.unify(old.index(), new.index())?;
    }
    unifier.share_pointees(&live)?;
    unifier.check_order()?;
    unifier.settle(&live)?;
    Ok(unifier.finish(&live))
}

impl<'a> Unifier<'a> {
    fn find(&self, mut slot: usize) -> usize {
        while self.parent[slot] != slot {
            slot = self.parent[slot];
        }
        slot
    }

    fn fresh(&mut self) -> usize {
        self.parent.push(self.slots.len());
        self.slots.push(unconstrained(self.current));
        self.slots.len() - 1
    }

    fn error(&self, message: String) -> RuleError {
        RuleError::new(self.rule[self.current].place, message)
    }

    /// Adds what `other` says to a slot.
    fn narrow(&mut self, slot: usize, other: TypeVariable) -> Outcome {
        let root = self.find(slot);
        let own = &self.slots[root];
        let agree = own.fixed.zip(other.fixed).is_none_or(|(a, b)| a == b);
        let Some(class) = own.class.meet(other.class).filter(|_| agree) else {
            let say = |v: &TypeVariable| v.fixed.map_or(v.class.to_string(), |ty| ty.to_string());
            let (name, own, other) = (self.rule.text(self.current), say(own), say(&other));
            return Err(self.error(format!("the types in `{name}` conflict: {own} and {other}")));
        };
        self.slots[root] = TypeVariable {
            class,
            fixed: own.fixed.or(other.fixed),
            min_width: own.min_width.max(other.min_width),
            step: own.step.max(other.step),
            witness: own.witness,
        };
        Ok(())
    }

    fn unify(&mut self, a: usize, b: usize) -> Outcome {
        let (a, b) = (self.find(a), self.find(b));
        let (kept, merged) = (a.min(b), a.max(b));
        self.parent[merged] = kept;
        self.narrow(kept, self.slots[merged].clone())
    }

    fn restrict(&mut self, slot: usize, class: Class) -> Outcome {
        let fixed = (class == Class::POINTER).then_some(Type::Pointer);
        self.narrow(slot, TypeVariable { class, fixed, ..unconstrained(self.current) })
    }

    fn fix(&mut self, slot: usize, ty: Type) -> Outcome {
        self.narrow(
            slot,
            TypeVariable { class: Class::of(ty), fixed: Some(ty), ..unconstrained(self.current) },
        )
    }

    fn annotate(&mut self, slot: usize, name: Option<&'a TypeName>) -> Outcome {
        match name {
            Some(TypeName::Concrete(ty)) => self.fix(slot, *ty),
            Some(TypeName::Variable(name)) => {
                let first = *self.named.entry(name).or_insert(slot);
                self.unify(first, slot)
            }
            None => Ok(()),
        }
    }

    fn shape(&mut self, shape: Shape, args: &[usize]) -> Outcome {
        let (result, first) = (self.current.index(), args[0]);
        let (Shape::Same(class)
        | Shape::Convert(class, _)
        | Shape::Widen(class)
        | Shape::Narrow(class)
        | Shape::Test(class)) = shape;
        args[1..].iter().try_for_each(|&arg| self.unify(first, arg))?;
        self.restrict(first, class)?;
        let link = match shape {
            Shape::Same(_) => return self.unify(first, result),
            Shape::Convert(_, to) => return self.restrict(result, to),
            Shape::Test(_) => return self.fix(result, Type::BOOL),
            Shape::Widen(_) => Link::Narrower(first, result),
            Shape::Narrow(_) => Link::Narrower(result, first),
        };
        self.links.push((link, self.current));
        self.restrict(result, class)
    }

    fn term(&mut self, id: TermId) -> Outcome {
        self.current = id;
        let (term, slot) = (&self.rule[id], id.index());
        let args: Vec<usize> = term.args.iter().map(|arg| arg.index()).collect();
        self.annotate(slot, term.ty.as_ref())?;
        args.iter()
            .zip(&term.arg_types)
            .try_for_each(|(&arg, name)| self.annotate(arg, name.as_ref()))?;
        match &term.kind {
            Kind::Input | Kind::Undef | Kind::Poison => Ok(()),
            Kind::Symbol => self.restrict(slot, Class::NUMBER),
            Kind::Literal(Literal::Integer { negative, magnitude }) => {
                let bits = if *negative {
                    (magnitude - Bits::ONE).bit_len() + 1
                } else {
                    magnitude.bit_len()
                };
                self.narrow(
                    slot,
                    TypeVariable {
                        class: Class::NUMBER,
                        min_width: bits as u32,
                        ..unconstrained(id)
                    },
                )
            }
            Kind::Literal(Literal::Float(_)) => self.restrict(slot, Class::FLOAT),
            Kind::Literal(Literal::Null) => self.restrict(slot, Class::POINTER),
            Kind::Literal(Literal::Bool(_))
            | Kind::RelationIs(..)
            | Kind::And
            | Kind::Or
            | Kind::Not => self.fix(slot, Type::BOOL),
            Kind::Copy => self.unify(args[0], slot),
            Kind::Operator(op) => self.shape(Shape::Same(op.class()), &args),
            Kind::Function(function) if function.outcome().is_some() => {
                args[1..].iter().try_for_each(|&edge| self.fix(edge, Type::Int(u64::BITS)))?;
                self.fix(args[0], Type::BOOL).and_then(|()| self.fix(slot, Type::BOOL))
            }
            Kind::Function(function) => self.shape(function.shape(), &args),
            Kind::Compare(predicate) => {
                self.defaultable.push(args[0]);
                self.shape(
                    Shape::Test(if predicate.is_unsigned() { Class::INT } else { Class::NUMBER }),
                    &args,
                )
            }
            Kind::Inst(inst) => self.instruction(inst, &args),
        }
    }

    fn instruction(&mut self, inst: &'a Inst, args: &[usize]) -> Outcome {
        let slot = self.current.index();
        let shape = match inst {
            Inst::Int(code) => return self.integer(*code, args),
            Inst::ICmp(_) => Shape::Test(Class::INT_OR_POINTER),
            Inst::FCmp(_) => Shape::Test(Class::FLOAT),
            Inst::Float(FloatOp::Extend) => Shape::Widen(Class::FLOAT),
            Inst::Float(FloatOp::Truncate) => Shape::Narrow(Class::FLOAT),
            Inst::Float(FloatOp::ToSigned | FloatOp::ToUnsigned) => {
                Shape::Convert(Class::FLOAT, Class::INT)
            }
            Inst::Float(FloatOp::FromSigned | FloatOp::FromUnsigned) => {
                Shape::Convert(Class::INT, Class::FLOAT)
            }
            Inst::Float(_) => Shape::Same(Class::FLOAT),
            Inst::Phi => Shape::Same(Class::INT),
            Inst::ZExtOrTrunc => Shape::Convert(Class::INT, Class::INT),
            Inst::PtrToInt => Shape::Convert(Class::POINTER, Class::INT),
            Inst::IntToPtr => Shape::Convert(Class::INT, Class::POINTER),
            Inst::Load { .. } => Shape::Convert(Class::POINTER, Class::ANY),
            Inst::Store { .. } => return self.shape(Shape::Test(Class::POINTER), &args[1..]),
            Inst::Bitcast => {
                self.links.push((Link::SameWidth(args[0], slot), self.current));
                return Ok(());
            }
            Inst::Alloca { layout, .. } => {
                return self.address(layout.as_ref().map(|l| &l.element), args);
            }
            Inst::Gep(layout) => {
                self.restrict(args[0], Class::POINTER)?;
                return self.address(Some(&layout.element), &args[1..]);
            }
        };
        self.shape(shape, args)
    }

    /// Types an instruction that makes a pointer from an element type and some counts.
    fn address(&mut self, element: Option<&'a TypeName>, counts: &[usize]) -> Outcome {
        let slot = self.fresh();
        self.element_of[self.current.index()] = slot;
        match element {
            Some(_) => self.annotate(slot, element)?,
            None => self.fix(slot, Type::Float(FloatType::Fp128))?,
        }
        for &count in counts {
            self.restrict(count, Class::INT)?;
            if matches!(self.rule.terms[count].kind, Kind::Literal(_))
                && self.slots[self.find(count)].fixed.is_none()
            {
                self.annotate(count, Some(&TypeName::Concrete(Type::Int(Type::ADDRESS_BITS))))?;
            }
        }
        self.restrict(self.current.index(), Class::POINTER)
    }

    fn integer(&mut self, code: Opcode, args: &[usize]) -> Outcome {
        let (id, int) = (self.current, Class::INT);
        let shape = match code.shape() {
            ir::Shape::Select => {
                self.fix(args[0], Type::BOOL)?;
                let class =
                    if self.rule[id].flags == Flags::NONE { Class::ANY } else { Class::FLOAT };
                return self.shape(Shape::Same(class), &args[1..]);
            }
            ir::Shape::Unary if code == Opcode::Freeze => Shape::Same(Class::ANY),
            ir::Shape::Unary | ir::Shape::Binary | ir::Shape::Funnel => Shape::Same(int),
            ir::Shape::Compare | ir::Shape::Overflow => Shape::Test(int),
            ir::Shape::ThreeWay => Shape::Convert(int, int),
            ir::Shape::Extend => Shape::Widen(int),
            ir::Shape::Truncate => Shape::Narrow(int),
        };
        let min_width = if code.shape() == ir::Shape::ThreeWay { 2 } else { 1 };
        let step = if code == Opcode::BSwap { 16 } else { 1 };
        self.narrow(id.index(), TypeVariable { min_width, step, ..unconstrained(id) })?;
        self.shape(shape, args)
    }

    /// Gives one type to the loads and stores through one register that say nothing of theirs, as
    /// typed pointers used to.
    fn share_pointees(&mut self, live: &[TermId]) -> Outcome {
        let mut first: FxHashMap<TermId, usize> = FxHashMap::default();
        for &id in live {
            let term = &self.rule[id];
            let (moved, pointer) = match term.inst() {
                Some(Inst::Load { .. }) => (self.find(id.index()), term.args[0]),
                Some(Inst::Store { .. }) => (self.find(term.args[0].index()), term.args[1]),
                _ => continue,
            };
            let linked = self.links.iter().flat_map(|(link, _)| <[usize; 2]>::from(link.ends()));
            let is_spoken_for =
                linked.chain(self.named.values().copied()).any(|slot| self.find(slot) == moved);
            if !is_spoken_for && self.slots[moved].fixed.is_none() {
                let other = self.find(*first.entry(self.rule.resolve(pointer)).or_insert(moved));
                if self.slots[other].class.meet(self.slots[moved].class).is_some() {
                    self.unify(other, moved)?;
                }
            }
        }
        Ok(())
    }

    /// Rejects conversions that would make a type wider than itself.
    fn check_order(&mut self) -> Outcome {
        let mut edges: Vec<(usize, usize, TermId)> = Vec::new();
        for &(link, id) in &self.links {
            if let Link::Narrower(a, b) = link {
                edges.push((self.find(a), self.find(b), id));
            }
        }
        // An edge that no other leads to or continues is on no cycle.
        while let Some(loose) = edges.iter().position(|e| {
            !edges.iter().any(|other| other.1 == e.0) || !edges.iter().any(|other| other.0 == e.1)
        }) {
            edges.remove(loose);
        }
        let Some(&(.., id)) = edges.last() else { return Ok(()) };
        self.current = id;
        Err(self.error(format!(
            "the types are circular: `{}` would be wider than itself",
            self.rule.text(id)
        )))
    }

    /// Gives open comparisons their default type, and rejects any other type that a match of the
    /// source would leave open.
    fn settle(&mut self, live: &[TermId]) -> Outcome {
        for (link, id) in self.links.clone() {
            let (a, b) = link.ends();
            self.current = id;
            if [a, b].iter().any(|&end| self.slots[self.find(end)].class == Class::POINTER) {
                self.unify(a, b)?;
            }
        }
        let matched = self.rule.source_terms();
        let slots = |id: &TermId| [id.index(), self.element_of[id.index()]];
        let decided: Vec<usize> =
            matched.iter().flat_map(slots).map(|slot| self.find(slot)).collect();
        for slot in live.iter().flat_map(slots).collect::<Vec<_>>() {
            let root = self.find(slot);
            if self.slots[root].fixed.is_some()
                || decided.contains(&root)
                || self.follows_bitcast(root, &decided)
            {
                continue;
            }
            self.current = self.slots[root].witness;
            if !self.defaultable.iter().any(|&slot| self.find(slot) == root) {
                let name = self.rule.text(self.current);
                return Err(self.error(format!(
                    "the type of `{name}` is ambiguous: the source does not decide it"
                )));
            }
            let is_float = self.slots[root].class == Class::FLOAT;
            self.fix(
                root,
                if is_float { Type::Float(FloatType::Double) } else { Type::Int(u64::BITS) },
            )?;
        }
        Ok(())
    }

    /// Whether a slot's kind is known and its width is that of a decided type.
    fn follows_bitcast(&self, root: usize, decided: &[usize]) -> bool {
        let is_decided = |slot| decided.contains(&slot) || self.slots[slot].fixed.is_some();
        [Class::INT, Class::FLOAT].contains(&self.slots[root].class)
            && self.links.iter().any(|(link, _)| {
                let (a, b) = (self.find(link.ends().0), self.find(link.ends().1));
                matches!(link, Link::SameWidth(..))
                    && ((a == root && is_decided(b)) || (b == root && is_decided(a)))
            })
    }

    /// Numbers the variables of live terms. Dead terms share the first variable.
    fn finish(self, live: &[TermId]) -> Typing {
        let slots = live.iter().flat_map(|id| [id.index(), self.element_of[id.index()]]);
        let mut roots: Vec<usize> = slots.map(|slot| self.find(slot)).collect();
        roots.sort_unstable();
        roots.dedup();
        let number = |slot: usize| roots.binary_search(&self.find(slot)).unwrap_or(0);
        let renumber = |&(link, _): &(Link, TermId)| match link {
            Link::Narrower(a, b) => Link::Narrower(number(a), number(b)),
            Link::SameWidth(a, b) => Link::SameWidth(number(a), number(b)),
        };
        Typing {
            variables: roots.iter().map(|&root| self.slots[root].clone()).collect(),
            links: self.links.iter().map(renumber).collect(),
            variable_of: (0..self.rule.terms.len()).map(number).collect(),
            element_of: self.element_of.iter().map(|&slot| number(slot)).collect(),
        }
    }
}
