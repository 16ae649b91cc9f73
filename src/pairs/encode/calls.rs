//! Calls, and the attributes that make poison or undefined behaviour of a value.

use super::blocks::{Lowering, MAX_EVENTS};
use super::{Event, Position};
use crate::ir::{Bits, Opcode, Type};
use crate::pairs::annotations;
use crate::pairs::listing::{Call, Callee, Instruction, Modelled, Note, Unmodelled, has, number};
use crate::typed::{Id, Operation};

impl Lowering<'_, '_> {
    /// A value as it is seen through attributes or metadata. Others than these are the caller's.
    pub fn hold_to<'n>(
        &mut self,
        mut fields: Vec<Id>,
        notes: impl Iterator<Item = &'n Note> + Clone,
    ) -> Modelled<Vec<Id>> {
        for note in notes.clone() {
            let numbers =
                || note.numbers.iter().map(|text| number(text)).collect::<Modelled<Vec<Bits>>>();
            let operation = match (note.name.as_str(), note.numbers.len()) {
                ("range", _) => Operation::Within(
                    numbers()?.chunks_exact(2).map(|ends| (ends[0], ends[1])).collect(),
                ),
                ("nonnull", _) => Operation::Within(vec![(Bits::ONE, Bits::ZERO)]),
                ("nofpclass", 1) => Operation::NotClass(numbers()?[0].wrapping_to()),
                ("nofpclass", _) => {
                    return Err(Unmodelled::of(format_args!("this `{}`", note.text)));
                }
                _ => continue,
            };
            for field in &mut fields {
                let ty = self.e.graph.type_of(*field);
                if matches!(operation, Operation::NotClass(_))
                    != matches!(ty.scalar(), Type::Float(_))
                {
                    return Err(Unmodelled::of(format_args!("`{}` on `{ty}`", note.text)));
                }
                *field = self.node(operation.clone(), ty, [*field]);
            }
        }
        if notes.into_iter().any(|note| note.name == "noundef") {
            fields.iter_mut().for_each(|field| *field = self.defined(*field));
        }
        Ok(fields)
    }

    pub fn call(&mut self, value: usize, inst: &Instruction, call: &Call) -> Modelled<Vec<Id>> {
        if call.own.convention != call.declared.convention {
            return Err(Unmodelled::of("a call in another convention than its callee's"));
        }
        if let Some((tag, _)) = call.bundles.first().filter(|_| inst.intrinsic() != Some("assume"))
        {
            return Err(Unmodelled::of(format_args!("the operand bundle `{tag}`")));
        }
        let mut arguments = Vec::new();
        for (at, operand) in inst.operands.iter().enumerate() {
            let notes = call.own.parameters[at].iter().chain(&call.declared.parameters[at]);
            let fields = self.operand(operand)?;
            // An undef condition can be false, so the assumption covers its `noundef`.
            arguments.push(match inst.intrinsic() {
                Some("assume") => {
                    self.hold_to(fields, notes.filter(|note| note.name != "noundef"))?
                }
                _ => self.hold_to(fields, notes)?,
            });
        }
        let result = match inst.is_event() {
            true => self.outside(inst, call, arguments.concat())?,
            false => {
                annotations::check_intrinsic(inst)?;
                self.intrinsic(value, inst, &arguments.concat())?
            }
        };
        if has(&call.declared.function, "noreturn") {
            self.is_reached = self.e.number(Type::BOOL, 0, self.side);
        } else if has(&call.own.function, "noreturn") {
            self.forbid();
        }
        self.hold_to(
            result,
            call.own.result.iter().chain(&call.declared.result).chain(&inst.metadata),
        )
    }

    /// A call of a function that is not looked into.
    fn outside(
        &mut self,
        inst: &Instruction,
        call: &Call,
        arguments: Vec<Id>,
    ) -> Modelled<Vec<Id>> {
        if call.kind == Callee::Indirect {
            return Err(Unmodelled::of("an indirect call"));
        } else if !inst.flags()?.is_empty() {
            return Err(Unmodelled::of("a fast-math flag on this call"));
        } else if self.cuts.is_summary {
            return Err(Unmodelled::of("a call where only one function has a loop"));
        }
        let (key, is_exact) = annotations::identify_call(inst)?;
        if !(is_exact && call.kind == Callee::External || inst.intrinsic() == Some("trap")) {
            self.doubt(inst, "the callee");
        }
        let (position, mut result) = (self.position, Vec::new());
        for at in position.range[0]..=position.range[1] {
            let own = self.e.shared(format!("{key} at {at}"), &inst.ty, false)?;
            let is_there = self.e.is_at(position, at, self.side);
            result = if at == position.range[0] {
                own
            } else {
                self.e.select(is_there, &own, &result, self.side)
            };
        }
        self.event(key, arguments).map(|()| result)
    }

    /// Something that both functions must do alike. What follows is reached only if it returns.
    pub fn event(&mut self, key: String, arguments: Vec<Id>) -> Modelled<()> {
        let (position @ Position { range: [least, most], count }, side) =
            (self.position, self.side);
        if most == MAX_EVENTS {
            return Err(Unmodelled::of(format_args!("a path with over {MAX_EVENTS} calls")));
        }
        self.body.events.push(Event { position, key, is_reached: self.is_reached, arguments });
        let c = self.e.c;
        let known = self.e.returns.len();
        self.e.returns.resize_with(known.max(most as usize + 1), || c.variable(1));
        let mut returns = self.e.number(Type::BOOL, 0, side);
        for at in least..=most {
            let own = self.node(Operation::Constant(self.e.returns[at as usize]), Type::BOOL, []);
            let is_there = self.e.is_at(position, at, side);
            returns = self.e.select(is_there, &[own], &[returns], side)[0];
        }
        self.is_reached = self.e.logic(Opcode::And, [self.is_reached, returns], side);
        let ty = self.e.graph.type_of(count);
        let one = self.e.number(ty, 1, side);
        let count = self.node(Operation::Int(Opcode::Add), ty, [count, one]);
        self.position = Position { range: [least + 1, most + 1], count };
        Ok(())
    }
}
