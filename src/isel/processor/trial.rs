//! One instruction with its registers and immediates chosen: states to run it on, and what the
//! description says of each. All that it does not name must come back unchanged.

use super::harness::{ARENA, ARENA_BYTES, JUMP_LABEL, State};
use crate::isel::datapath::Input;
use crate::isel::describe::{Effect, Instruction};
use crate::isel::interface::{Kind, low_bits, signed};
use crate::isel::registers::{self, REGISTERS};
use crate::isel::sample::Sampler;
use crate::isel::template::Spelling;
use crate::isel::values::Runnable;

/// Each memory operand lies, unaligned, in a slot of its own, so that a wider access shows.
const SLOT_BYTES: usize = 16;
const OFFSET_IN_SLOT: usize = 3;

pub struct Trial<'a> {
    pub instruction: &'a Instruction,
    /// The name and bit of each of the description's flags.
    flags: &'a [(&'a str, u32)],
    stub: usize,
    homes: Vec<Home>,
    datapath: Runnable,
}

#[derive(Clone, Copy)]
enum Home {
    Register(usize),
    Immediate(u64),
}

pub struct Case {
    pub before: State,
    /// The value of each wire of the datapath.
    wires: Vec<u64>,
}

impl Spelling for Trial<'_> {
    const DOLLAR: &'static str = "$";

    fn register(&self, operand: usize, width: u32) -> String {
        match (self.homes[operand], registers::view(width)) {
            (Home::Register(index), Some(column)) => format!("%{}", REGISTERS[index][column]),
            _ => String::new(),
        }
    }

    fn immediate(&self, operand: usize) -> i64 {
        match self.homes[operand] {
            Home::Immediate(value) => {
                signed(value, self.instruction.interface.operands[operand].width)
            }
            Home::Register(_) => 0,
        }
    }

    fn label(&self) -> String {
        JUMP_LABEL.to_owned()
    }
}

impl<'a> Trial<'a> {
    pub fn new(
        instruction: &'a Instruction,
        flags: &'a [(&'a str, u32)],
        stub: usize,
        sampler: &mut Sampler,
    ) -> Self {
        let interface = &instruction.interface;
        // From the last, so that an implicit use of rax or rdx does not pass by chance.
        let mut free = (0..REGISTERS.len()).rev().filter(|&index| {
            !interface.operands.iter().any(|operand| operand.kind == Kind::Register(Some(index)))
                && !interface.clobbers.iter().any(|name| registers::containing(name) == Some(index))
        });
        let homes = interface.operands.iter().map(|operand| match operand.kind {
            Kind::Immediate(_) => Home::Immediate(operand.near(sampler.value(operand.width))),
            Kind::Register(Some(index)) => Home::Register(index),
            _ => Home::Register(free.next().unwrap_or_default()),
        });
        let datapath = Runnable::new(&instruction.datapath.dag);
        Trial { instruction, flags, stub, homes: homes.collect(), datapath }
    }

    pub fn assembly(&self) -> String {
        let interface = &self.instruction.interface;
        interface.asm.spell(&interface.operands, self)
    }

    /// A state in which the instruction is defined, unless this attempt finds none.
    pub fn case(&self, sampler: &mut Sampler) -> Option<Case> {
        let Instruction { datapath, memory, requires, .. } = self.instruction;
        if memory.len() * SLOT_BYTES > ARENA_BYTES {
            return None;
        }
        let mut before = State {
            registers: std::array::from_fn(|_| sampler.noise()),
            flags: self.flags.iter().map(|flag| (sampler.noise() & 1) << flag.1).sum(),
            jumped: false,
            stub: self.stub,
            memory: std::array::from_fn(|_| sampler.noise() as u8),
        };
        for &(input, wire) in &datapath.inputs {
            if !matches!(input, Input::Flag(_)) {
                let width = datapath.width(wire);
                self.set(&mut before, input, width, sampler.value(width));
            }
        }
        for slot in 0..memory.len() {
            before = self.aimed(before, slot)?;
        }
        let wires = self.wires(&before)?;
        let is_aimed = |slot: usize| wires[memory[slot].address.index()] == address(slot);
        (wires[requires.index()] == 1 && (0..memory.len()).all(is_aimed))
            .then_some(Case { before, wires })
    }

    /// Moves one register of an address, so that the address is that of its slot.
    fn aimed(&self, state: State, slot: usize) -> Option<State> {
        let cone = self.instruction.datapath.cone(&[self.instruction.memory[slot].address]);
        let runnable = Runnable::new(&cone.dag);
        let reached = |state: &State| {
            let inputs: Vec<_> = cone.inputs.iter().map(|&input| self.get(state, input)).collect();
            Some(runnable.words(&inputs)?[cone.roots[0].index()])
        };
        let distance = address(slot).wrapping_sub(reached(&state)?);
        cone.inputs.iter().find_map(|&input| {
            let mut moved = state.clone();
            self.set(&mut moved, input, u64::BITS, self.get(&state, input).wrapping_add(distance));
            (reached(&moved)? == address(slot)).then_some(moved)
        })
    }

    fn wires(&self, state: &State) -> Option<Vec<u64>> {
        let datapath = &self.instruction.datapath;
        let inputs: Vec<_> =
            datapath.inputs.iter().map(|&(input, _)| self.get(state, input)).collect();
        self.datapath.words(&inputs)
    }

    fn get(&self, state: &State, input: Input) -> u64 {
        match input {
            Input::Flag(index) => state.flags >> self.flags[index].1 & 1,
            Input::Memory(slot) => {
                let bytes = std::array::from_fn(|index| state.memory[offset(slot) + index]);
                low_bits(u64::from_le_bytes(bytes), self.instruction.memory[slot].width)
            }
            Input::Operand(index) => match self.homes[index] {
                Home::Immediate(value) => value,
                Home::Register(register) => low_bits(
                    state.registers[register],
                    self.instruction.interface.operands[index].width,
                ),
            },
        }
    }

    /// Changes the low `width` bits of a register or of memory; an immediate stays as it is.
    fn set(&self, state: &mut State, place: Input, width: u32, value: u64) {
        match place {
            Input::Memory(slot) => {
                let length = width as usize / 8;
                state.memory[offset(slot)..][..length]
                    .copy_from_slice(&value.to_le_bytes()[..length]);
            }
            Input::Operand(index) if let Home::Register(register) = self.homes[index] => {
                state.registers[register] ^= low_bits(state.registers[register] ^ value, width);
            }
            _ => {}
        }
    }

    /// How the processor's result differs from the description's, if it does.
    pub fn compare(&self, case: &Case, after: &State) -> Option<String> {
        let Instruction { interface, datapath, .. } = self.instruction;
        let what = self.result_difference(case, after).or_else(|| self.damage(case, after))?;
        let inputs = datapath.inputs.iter().filter_map(|&(input, wire)| {
            let name = match input {
                Input::Flag(index) => self.flags[index].0,
                Input::Memory(_) => "memory",
                Input::Operand(index) => {
                    &Some(&interface.operands[index]).filter(|o| o.access.reads())?.name
                }
            };
            Some(format!("{name} = {:#x}", case.wires[wire.index()]))
        });
        Some(format!(
            "{what}, after `{}` with {}",
            self.assembly(),
            inputs.collect::<Vec<_>>().join(", ")
        ))
    }

    fn result_difference(&self, case: &Case, after: &State) -> Option<String> {
        let result = self.instruction.effect.map(|(effect, wire)| match effect {
            Effect::Register(index) => ("the result", wire, self.get(after, Input::Operand(index))),
            Effect::Store(slot) => ("the stored value", wire, self.get(after, Input::Memory(slot))),
            Effect::Jump => ("the jump's condition", wire, after.jumped.into()),
        });
        let flags = self.instruction.flags.iter().enumerate().filter_map(|(index, wire)| {
            Some((self.flags[index].0, (*wire)?, self.get(after, Input::Flag(index))))
        });
        result.into_iter().chain(flags).find_map(|(name, wire, real)| {
            let described = case.wires[wire.index()];
            (described != real)
                .then(|| format!("{name} is {real:#x} but is described as {described:#x}"))
        })
    }

    /// What the instruction changed without saying so.
    fn damage(&self, case: &Case, after: &State) -> Option<String> {
        let mut allowed = case.before.clone();
        for index in
            self.instruction.interface.clobbers.iter().filter_map(|n| registers::containing(n))
        {
            allowed.registers[index] = after.registers[index];
        }
        match self.instruction.effect {
            Some((Effect::Register(operand), _))
                if let Home::Register(index) = self.homes[operand] =>
            {
                allowed.registers[index] = after.registers[index];
            }
            Some((Effect::Store(slot), wire)) => {
                let width = self.instruction.memory[slot].width;
                self.set(&mut allowed, Input::Memory(slot), width, case.wires[wire.index()]);
            }
            _ => {}
        }
        let register = (0..REGISTERS.len()).find(|&i| allowed.registers[i] != after.registers[i]);
        let memory = (allowed.memory != after.memory).then_some("other memory");
        let damaged = register.map(|index| REGISTERS[index][0]).or(memory)?;
        Some(format!("{damaged} changed, which is not described"))
    }
}

fn offset(slot: usize) -> usize {
    slot * SLOT_BYTES + OFFSET_IN_SLOT
}

fn address(slot: usize) -> u64 {
    ARENA + offset(slot) as u64
}
