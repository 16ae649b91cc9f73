//! Multiplies definitions out over their widths, forms and addressing modes, and pairs compounds.

use rustc_hash::FxHashSet;

use super::build::build;
use super::execute::{Executor, Variable};
use super::parse::{AddressMode, Compound, Definition, Description, Slot};
use super::{Instruction, Machine};
use crate::isel::syntax::{Expr, Parsed, Shape, Word, fault};

/// About ten times the bundled set. More is a mistake in an `each` line, and would fill memory.
const MAX_INSTRUCTIONS: usize = 20_000;

type Bindings<'a> = Vec<(Word<'a>, Variable<'a>)>;

/// A definition with all its choices made.
#[derive(Clone)]
pub struct Instance<'a> {
    pub definition: &'a Definition<'a>,
    pub bindings: Bindings<'a>,
    pub operands: Vec<(&'a Slot<'a>, Choice<'a>)>,
    /// What tells it from others with the same mnemonic and operands.
    pub qualifier: String,
}

#[derive(Clone, Copy)]
pub enum Choice<'a> {
    /// A register or an immediate.
    Direct(&'a Expr<'a>),
    /// So many bits of memory.
    Memory(&'a Expr<'a>, &'a AddressMode<'a>),
    /// An address at which nothing is touched.
    Address(&'a AddressMode<'a>),
}

struct Expansion<'a> {
    description: &'a Description<'a>,
    /// One for each instruction that is no compound; those come first.
    instances: Vec<Instance<'a>>,
    instructions: Vec<Instruction>,
    names: FxHashSet<String>,
}

pub fn expand<'a>(description: &'a Description<'a>) -> Parsed<Machine> {
    let (instances, instructions, names) = Default::default();
    let mut all = Expansion { description, instances, instructions, names };
    for definition in &description.definitions {
        all.define(definition)?;
    }
    let mut paired = FxHashSet::default();
    for compound in &description.compounds {
        all.pair(compound, &mut paired)?;
    }
    for (instance, instruction) in all.instances.iter().zip(&all.instructions) {
        let Word { text, at } = instance.definition.mnemonic;
        if !paired.contains(&at) && !instruction.stands_alone() {
            let why = "reads flags or has no result, so it must be part of a `compound`";
            return fault(at, format!("`{text}` {why}"));
        }
    }
    if all.instructions.is_empty() {
        return fault(0, "there is no instruction in this file");
    }
    let flags = description.flags.iter().map(|flag| flag.text.to_owned()).collect();
    Ok(Machine { flags, instructions: all.instructions })
}

impl<'a> Expansion<'a> {
    fn add(&mut self, instruction: Instruction, at: usize) -> Parsed<()> {
        let name = &instruction.interface.name;
        if !self.names.insert(name.clone()) {
            return fault(at, format!("`{name}` is described twice"));
        }
        within_limit(self.names.len(), at)?;
        self.instructions.push(instruction);
        Ok(())
    }

    fn define(&mut self, definition: &'a Definition<'a>) -> Parsed<()> {
        let at = definition.mnemonic.at;
        let mut built = Vec::new();
        for bindings in self.bindings(definition)? {
            for form in &definition.forms {
                let choices = form.iter().map(|slot| self.choices(slot));
                for operands in product(choices.collect::<Parsed<_>>()?, at)? {
                    let (bindings, qualifier) = (bindings.clone(), String::new());
                    let instance = Instance { definition, bindings, operands, qualifier };
                    built.push((build(self.description, &[&instance])?, instance));
                    within_limit(built.len(), at)?;
                }
            }
        }
        if built.is_empty() {
            return fault(at, "no choice is left of this instruction");
        }
        let qualifiers: Vec<String> = built.iter().map(|one| qualifier(one, &built)).collect();
        for ((mut instruction, instance), qualifier) in built.into_iter().zip(qualifiers) {
            instruction.interface.name += &qualifier;
            self.add(instruction, at)?;
            self.instances.push(Instance { qualifier, ..instance });
        }
        Ok(())
    }

    /// Every choice of the `each` variables that the `where` lines let through.
    fn bindings(&self, definition: &'a Definition<'a>) -> Parsed<Vec<Bindings<'a>>> {
        let mut axes = Vec::new();
        for (name, values) in &definition.each {
            let mut axis = Vec::new();
            for value in values {
                axis.extend(self.values(value)?.into_iter().map(|value| (*name, value)));
            }
            axes.push(axis);
        }
        let mut kept = Vec::new();
        for bindings in product(axes, definition.mnemonic.at)? {
            let mut executor = Executor::new(self.description);
            for (name, value) in &bindings {
                executor.declare(*name, value.clone())?;
            }
            let mut passes = true;
            for filter in &definition.filters {
                let wire = executor.sized(filter, 1)?;
                match executor.datapath.value(wire) {
                    Some(holds) => passes &= holds == 1,
                    None => return fault(filter.at, "`where` can only compare numbers"),
                }
            }
            kept.extend(passes.then_some(bindings));
        }
        Ok(kept)
    }

    /// The rows of a table, or one number.
    fn values(&self, item: &'a Expr<'a>) -> Parsed<Vec<Variable<'a>>> {
        let is_named = |name| matches!(item.shape, Shape::Name(own) if own == name);
        match self.description.tables.iter().find(|table| is_named(table.name.text)) {
            Some(table) => {
                Ok(table.rows.iter().map(|row| Variable::Row(row.0.text, &row.1)).collect())
            }
            None => Ok(vec![Variable::Number(Executor::new(self.description).number(item)?)]),
        }
    }

    fn choices(&self, slot: &'a Slot<'a>) -> Parsed<Vec<(&'a Slot<'a>, Choice<'a>)>> {
        let mut choices = Vec::new();
        for kind in &slot.kinds {
            match kind.as_call().map(|(name, arguments)| (name.text, arguments)) {
                Some(("mem", [width, modes @ ..])) => {
                    let modes = self.modes(modes, kind.at)?;
                    choices.extend(modes.into_iter().map(|mode| Choice::Memory(width, mode)));
                }
                Some(("address", modes)) => {
                    choices.extend(self.modes(modes, kind.at)?.into_iter().map(Choice::Address));
                }
                _ => choices.push(Choice::Direct(kind)),
            }
        }
        Ok(choices.into_iter().map(|choice| (slot, choice)).collect())
    }

    /// The addressing modes with these names; all of them for no names.
    fn modes(&self, names: &[Expr], at: usize) -> Parsed<Vec<&'a AddressMode<'a>>> {
        let all = &self.description.addresses;
        if all.is_empty() {
            return fault(at, "a memory operand needs an `address` declaration");
        }
        let find = |name: &Expr| {
            let is_it =
                |mode: &&AddressMode| matches!(name.shape, Shape::Name(n) if n == mode.name.text);
            all.iter().find(is_it).map_or_else(|| fault(name.at, "there is no such address"), Ok)
        };
        if names.is_empty() { Ok(all.iter().collect()) } else { names.iter().map(find).collect() }
    }

    /// The instances that a mnemonic, or the name of a whole definition, stands for.
    fn named(&self, name: Word) -> Parsed<Vec<usize>> {
        let matches = |&index: &usize| {
            self.instances[index].definition.mnemonic.text == name.text
                || self.instructions[index].interface.mnemonics().any(|own| own == name.text)
        };
        let found: Vec<usize> = (0..self.instances.len()).filter(matches).collect();
        if found.is_empty() {
            return fault(name.at, format!("there is no instruction `{}`", name.text));
        }
        Ok(found)
    }

    /// Adds a compound's instructions, and notes in `paired` where their definitions stand.
    fn pair(&mut self, compound: &Compound, paired: &mut FxHashSet<usize>) -> Parsed<()> {
        let mut firsts = self.named(compound.first)?;
        if firsts.iter().any(|&first| self.instructions[first].effect.is_some()) {
            return fault(compound.first.at, "the first of a compound may only set flags");
        }
        firsts.retain(|&first| {
            !compound.without_memory || self.instructions[first].memory.is_empty()
        });
        for &name in &compound.seconds {
            for pair in product(vec![self.named(name)?, firsts.clone()], name.at)? {
                let parts = [&self.instances[pair[1]], &self.instances[pair[0]]];
                paired.extend(parts.map(|part| part.definition.mnemonic.at));
                let instruction = build(self.description, &parts)?;
                if !instruction.stands_alone() {
                    let why = "has no result, or reads a flag that its first part does not set";
                    return fault(name.at, format!("`{}` {why}", instruction.interface.name));
                }
                self.add(instruction, name.at)?;
            }
        }
        Ok(())
    }
}

/// The `each` variables in which an instruction differs from its namesakes.
fn qualifier(own: &(Instruction, Instance), all: &[(Instruction, Instance)]) -> String {
    let namesakes: Vec<_> =
        all.iter().filter(|o| o.0.interface.name == own.0.interface.name).collect();
    let mut qualifier = String::new();
    for (index, (name, value)) in own.1.bindings.iter().enumerate() {
        let text = value.spelled();
        if namesakes.iter().any(|other| other.1.bindings[index].1.spelled() != text) {
            qualifier += &format!(" ({} {})", name.text, text.unwrap_or_default());
        }
    }
    qualifier
}

fn within_limit(count: usize, at: usize) -> Parsed<()> {
    if count > MAX_INSTRUCTIONS {
        return fault(at, format!("a description may stand for {MAX_INSTRUCTIONS} instructions"));
    }
    Ok(())
}

/// Every way to take one item from each axis; the last axis changes fastest.
fn product<T: Clone>(axes: Vec<Vec<T>>, at: usize) -> Parsed<Vec<Vec<T>>> {
    let mut rows = vec![Vec::new()];
    for axis in axes {
        within_limit(rows.len() * axis.len(), at)?;
        let extended = rows.iter().flat_map(|row| {
            axis.iter().map(move |item| [row, std::slice::from_ref(item)].concat())
        });
        rows = extended.collect();
    }
    Ok(rows)
}
