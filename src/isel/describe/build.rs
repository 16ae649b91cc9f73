//! Builds one instruction: declares its operands, spells its assembly text and runs its body.

use super::bitwise::BitVector;
use super::execute::{Executor, Value, Variable};
use super::expand::{Choice, Instance};
use super::parse::{AddressMode, Description, Slot};
use super::{Effect, Instruction, MemoryOperand};
use crate::isel::datapath::{Input, Wire};
use crate::isel::interface::{self, Access, Interface, Operand, POINTER_WIDTH};
use crate::isel::registers;
use crate::isel::syntax::{Expr, Parsed, Word, fault};
use crate::isel::template::{Stretch, stretches};

/// What is gathered while the parts of an instruction run.
#[derive(Default)]
struct Draft<'a> {
    interface: Interface,
    memory: Vec<MemoryOperand>,
    effect: Option<(Effect, Wire)>,
    /// The operands of the current part that are addresses, each with the prefix of its parts.
    addresses: Vec<(&'a str, &'a AddressMode<'a>, String)>,
}

/// The instruction that runs `parts` in order, with the flags passed from one to the next.
pub fn build<'a>(description: &'a Description<'a>, parts: &[&Instance<'a>]) -> Parsed<Instruction> {
    let (mut executor, mut draft) = (Executor::new(description), Draft::default());
    for (index, part) in parts.iter().enumerate() {
        if index > 0 {
            draft.interface.name += "; ";
            draft.interface.asm.push_text("; ");
        }
        executor.frame(|executor| draft.run(executor, part))?;
    }
    Ok(Instruction {
        interface: draft.interface,
        memory: draft.memory,
        effect: draft.effect,
        flags: description.flags.iter().map(|&flag| executor.settled(flag)).collect(),
        requires: executor.requires,
        ordinary: executor.ordinary,
        datapath: executor.datapath,
    })
}

impl<'a> Draft<'a> {
    fn run(&mut self, executor: &mut Executor<'a>, part: &Instance<'a>) -> Parsed<()> {
        let definition = part.definition;
        let at = definition.mnemonic.at;
        for (name, value) in &part.bindings {
            executor.declare(*name, value.clone())?;
        }
        self.addresses.clear();
        let (mut labels, mut results) = (Vec::new(), Vec::new());
        for &(slot, choice) in &part.operands {
            let (label, effect) = self.declare(executor, slot, choice)?;
            labels.push(label);
            results.extend(effect.filter(|_| slot.access.writes()).map(|e| (e, slot.name)));
        }
        let name = format!("{} {}", mnemonic(part)?, labels.join(", "));
        self.interface.name += &(name.trim_end().to_owned() + &part.qualifier);
        let Some(asm) = definition.asm else {
            return fault(at, "this instruction has no `asm` line");
        };
        self.spell(asm, part)?;
        for &name in &definition.features {
            self.interface.features.push(interface::feature(name)?);
        }
        for &name in &definition.clobbers {
            self.interface.clobbers.push(interface::clobber(name)?);
        }

        executor.run(&definition.body)?;
        self.effect = executor.jump.map(|taken| (Effect::Jump, taken));
        if self.effect.is_some() != self.interface.asm.has_label() {
            return fault(asm.at, "`{label}` and a `jump` statement go together");
        }
        for (effect, name) in results {
            let Some(value) = executor.settled(name) else {
                return fault(
                    name.at,
                    format!("`{}` is not assigned in full on every path", name.text),
                );
            };
            if self.effect.replace((effect, value)).is_some() {
                let why = "a pattern has one root, so an instruction has one result besides flags";
                return fault(name.at, format!("{why}; name other registers in `clobbers`"));
            }
        }
        Ok(())
    }

    /// Declares an operand's variable. Gives its part of the name, and what writing it means.
    fn declare(
        &mut self,
        executor: &mut Executor<'a>,
        slot: &'a Slot<'a>,
        choice: Choice<'a>,
    ) -> Parsed<(String, Option<Effect>)> {
        let Slot { access, name, .. } = *slot;
        let (wire, label, effect) = match choice {
            Choice::Direct(kind) => {
                let index = self.interface.operands.len();
                let wire = self.operand(executor, access, name, kind)?;
                (wire, self.interface.operands[index].label(), Some(Effect::Register(index)))
            }
            Choice::Memory(width, mode) => {
                let width = interface::register_width(executor.number(width)?, width.at)?;
                if width == 1 {
                    return fault(name.at, "memory is accessed in whole bytes");
                }
                let (address, index) = (self.address(executor, name, mode)?, self.memory.len());
                self.memory.push(MemoryOperand { address, width, is_read: access.reads() });
                let wire = executor.datapath.input(Input::Memory(index), width);
                (wire, format!("m{width}[{}]", mode.name.text), Some(Effect::Store(index)))
            }
            Choice::Address(_) if access.writes() => {
                return fault(name.at, "an address cannot be written; `mem(WIDTH)` can");
            }
            Choice::Address(mode) => {
                (self.address(executor, name, mode)?, format!("[{}]", mode.name.text), None)
            }
        };
        let bits = match access.reads() {
            true => BitVector::of(&executor.datapath, wire),
            false => BitVector::undefined(executor.datapath.width(wire)),
        };
        executor.declare(name, Variable::Bits { bits, writable: access.writes() })?;
        Ok((label, effect))
    }

    /// Adds a register or an immediate to the interface, and gives its value on entry.
    fn operand(
        &mut self,
        executor: &mut Executor<'a>,
        access: Access,
        name: Word,
        kind: &'a Expr<'a>,
    ) -> Parsed<Wire> {
        let operand = Operand::declare(access, name.text, kind, |number| executor.number(number))?;
        let (index, width) = (self.interface.operands.len(), operand.width);
        self.interface.add_operand(operand, name.at)?;
        Ok(executor.datapath.input(Input::Operand(index), width))
    }

    /// Adds the parts of an address to the interface, and gives its value.
    fn address(
        &mut self,
        executor: &mut Executor<'a>,
        owner: Word<'a>,
        mode: &'a AddressMode<'a>,
    ) -> Parsed<Wire> {
        let is_taken = |name: &str| self.interface.operands.iter().any(|other| other.name == name);
        let clashes = mode.parts.iter().any(|(name, _)| is_taken(name.text));
        let prefix = if clashes { format!("{}_", owner.text) } else { String::new() };
        let address = executor.frame(|executor| {
            for (name, kind) in &mode.parts {
                let text = &format!("{prefix}{}", name.text);
                let wire = self.operand(executor, Access::In, Word { text, at: name.at }, kind)?;
                executor.declare_value(*name, Value::Bits(wire), false)?;
            }
            executor.sized(&mode.value, POINTER_WIDTH)
        })?;
        self.addresses.push((owner.text, mode, prefix));
        Ok(address)
    }

    /// Appends a part's assembly text, with its variables and addresses filled in.
    fn spell(&mut self, asm: Word, part: &Instance) -> Parsed<()> {
        let Interface { asm: template, operands, .. } = &mut self.interface;
        for stretch in one_instruction(asm)? {
            let (name, style) = match substitute(stretch, part)? {
                Filled::Text(text) => {
                    template.push_text(&text);
                    continue;
                }
                Filled::Place(name, style) => (name, style),
            };
            let Some((_, mode, prefix)) = self.addresses.iter().find(|a| a.0 == name.text) else {
                template.push_place(name, style.as_deref(), operands)?;
                continue;
            };
            for stretch in one_instruction(mode.asm)? {
                match stretch {
                    Stretch::Literal(text) => template.push_text(text),
                    Stretch::Place(Word { text, at }, style) => {
                        let text = &format!("{prefix}{text}");
                        template.push_place(Word { text, at }, style, operands)?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Two instructions in one text could overwrite an input before it is read.
fn one_instruction(asm: Word<'_>) -> Parsed<Vec<Stretch<'_>>> {
    match asm.text.find(';') {
        Some(offset) => fault(asm.at + offset, "`asm` holds one instruction; `compound` joins two"),
        None => stretches(asm),
    }
}

enum Filled<'a> {
    Text(String),
    Place(Word<'a>, Option<String>),
}

/// Fills in the `each` variables: `{cc}`, `{W:suffix}`, and the width in `{x:W}`.
fn substitute<'t>(stretch: Stretch<'t>, part: &Instance) -> Parsed<Filled<'t>> {
    let bound = |name: &str| part.bindings.iter().find(|b| b.0.text == name)?.1.spelled();
    let (name, style) = match stretch {
        Stretch::Literal(text) => return Ok(Filled::Text(text.to_owned())),
        Stretch::Place(name, style) => (name, style),
    };
    match (bound(name.text), style) {
        (None, _) => Ok(Filled::Place(name, style.map(|s| bound(s).unwrap_or(s.to_owned())))),
        (Some(text), None) => Ok(Filled::Text(text)),
        (Some(text), Some(style)) => match text.parse().ok().and_then(registers::suffix) {
            Some(letter) if style == "suffix" => Ok(Filled::Text(letter.into())),
            _ => fault(name.at, "expected `suffix`, of a width that a register has"),
        },
    }
}

fn mnemonic(part: &Instance) -> Parsed<String> {
    let (written, mut mnemonic) = (part.definition.mnemonic, String::new());
    for stretch in stretches(written)? {
        match substitute(stretch, part)? {
            Filled::Text(text) => mnemonic += &text,
            Filled::Place(name, _) => return fault(name.at, "expected an `each` variable"),
        }
    }
    if mnemonic.is_empty() || !mnemonic.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        return fault(written.at, "a mnemonic is made of letters, digits and `_`");
    }
    Ok(mnemonic)
}
