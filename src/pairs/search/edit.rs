//! Replacing one value of a function, and dropping what that leaves unused.

use rustc_hash::FxHashSet;

use crate::ir::{CostModel, Opcode};
use crate::pairs::flow::Flow;
use crate::pairs::listing::{Function, Instruction, Operand, Ty};
use crate::pairs::print;

/// A value to improve.
pub struct Root {
    pub name: String,
    pub ty: Ty,
    /// The number of its instruction. There is none for the result of a function with several `ret`s.
    pub value: Option<usize>,
}

/// New instructions, and what stands for the root after them.
#[derive(Clone, Default)]
pub struct Edit {
    pub lines: Vec<String>,
    pub result: String,
    /// The function's values that these use.
    pub uses: Vec<usize>,
    pub price: u32,
}

/// A function that is being edited. All its values have names.
pub struct Draft<'a> {
    pub f: &'a Function,
    pub flow: &'a Flow,
    pub model: CostModel,
    /// The names that no new value may have.
    taken: FxHashSet<&'a str>,
}

/// The price of an instruction by its name, or that of its intrinsic.
pub fn price_of(name: &str, model: CostModel) -> u32 {
    match (Opcode::ALL.iter().find(|code| code.name() == name), name) {
        (Some(&code), _) => model.price(code),
        (_, "ret" | "unreachable" | "assume" | "extractvalue" | "insertvalue" | "bitcast") => 0,
        (_, "icmp" | "phi" | "fneg" | "fabs" | "shufflevector" | "getelementptr") => 1,
        (_, "fdiv" | "frem" | "sqrt") => model.price(Opcode::UDiv),
        _ => model.price(Opcode::Mul),
    }
}

fn price_of_instruction(inst: &Instruction, model: CostModel) -> u32 {
    match inst.opcode.as_str() {
        // A branch costs what the selects would that take its place.
        "br" | "switch" => (inst.blocks.len() as u32 - 1) * model.price(Opcode::Select),
        name => price_of(inst.intrinsic().unwrap_or(name), model),
    }
}

pub fn price(f: &Function, model: CostModel) -> u32 {
    f.instructions.iter().map(|inst| price_of_instruction(inst, model)).sum()
}

/// The text of a function under a given name, with names for its numbered values and blocks. LLVM
/// would number them anew after each edit.
pub fn with_all_named(f: &Function) -> impl Fn(&str) -> String {
    let names = || {
        f.parameters
            .iter()
            .map(|own| &own.text)
            .chain(f.instructions.iter().map(|inst| &inst.name))
            .chain(&f.labels)
    };
    let is_free = |stem: &String| {
        names().all(|name| name.strip_prefix(stem).is_none_or(|rest| rest.parse::<u32>().is_err()))
    };
    let stem =
        (1..).map(|length| format!("%{}", "v".repeat(length))).find(is_free).expect("a free stem");
    let new =
        move |name: &str| Some(format!("{stem}{}", name.strip_prefix('%')?.parse::<u32>().ok()?));
    let labels = f.labels.iter().map(|label| print::rename(label, &new)).collect();
    let f = Function { labels, ..f.clone() };
    move |name| print::rename(&print::function(&f, name), &new)
}

/// Whether an instruction stays though nothing uses its value.
fn stays(inst: &Instruction) -> bool {
    inst.name.is_empty() || inst.is_event()
}

impl<'a> Draft<'a> {
    pub fn new(
        f: &'a Function,
        flow: &'a Flow,
        model: CostModel,
        earlier: &'a FxHashSet<String>,
    ) -> Self {
        let own = f
            .parameters
            .iter()
            .map(|own| &own.text)
            .chain(f.instructions.iter().map(|inst| &inst.name));
        Draft {
            f,
            flow,
            model,
            taken: own.chain(&f.labels).chain(earlier).map(String::as_str).collect(),
        }
    }

    /// Names for new values.
    pub fn fresh_names(&self) -> impl Iterator<Item = String> {
        (1..)
            .map(|number| format!("%new{number}"))
            .filter(|name| !self.taken.contains(name.as_str()))
    }

    pub fn returns(&self) -> impl Iterator<Item = &'a Instruction> {
        self.flow.instructions(self.f).map(|(_, inst)| inst).filter(|inst| inst.opcode == "ret")
    }

    pub fn users(&self, value: usize) -> impl Iterator<Item = (usize, &'a Instruction)> {
        self.f.numbered().filter(move |(_, user)| {
            user.all_operands().any(|operand| operand.value == Some(value))
        })
    }

    pub fn operand(&self, value: usize) -> Operand {
        self.f
            .instruction_of(value)
            .map_or_else(|| self.f.parameters[value].clone(), |inst| inst.as_operand(value))
    }

    /// The values to improve, from the last.
    pub fn roots(&self) -> Vec<Root> {
        let is_root = |(value, inst): &(usize, &Instruction)| {
            !stays(inst)
                && inst.ty.single().is_ok()
                && self.users(*value).any(|(_, user)| user.intrinsic() != Some("assume"))
        };
        let root = |(value, inst): (usize, &Instruction)| Root {
            name: inst.name.clone(),
            ty: inst.ty.clone(),
            value: Some(value),
        };
        let mut roots: Vec<Root> =
            self.flow.instructions(self.f).filter(is_root).map(root).collect();
        if self.returns().count() > 1 && self.f.result.single().is_ok() && self.can_be_straight() {
            roots.push(Root { name: String::new(), ty: self.f.result.clone(), value: None });
        }
        roots.reverse();
        roots
    }

    /// Whether its branches are there only for the result.
    pub fn can_be_straight(&self) -> bool {
        !self.f.instructions.iter().any(Instruction::is_event)
    }

    /// Whether a value has been computed wherever the root is.
    pub fn is_available(&self, value: usize, root: &Root) -> bool {
        let Some(inst) = self.f.instruction_of(value) else { return true };
        match root.value.and_then(|own| Some((own, self.f.instruction_of(own)?.block))) {
            Some((own, block)) if block == inst.block => value < own,
            Some((_, block)) => self.flow.dominates(inst.block, block),
            None => self.returns().all(|ret| self.flow.dominates(inst.block, ret.block)),
        }
    }

    /// For each value, whether one of `wanted` needs it once the edit is made.
    fn needed(&self, wanted: impl Iterator<Item = usize>, root: &Root, edit: &Edit) -> Vec<bool> {
        let mut is_needed = vec![false; self.f.parameters.len() + self.f.instructions.len()];
        let mut waiting: Vec<usize> = wanted.collect();
        while let Some(value) = waiting.pop() {
            match self.f.instruction_of(value) {
                _ if std::mem::replace(&mut is_needed[value], true) => {}
                _ if root.value == Some(value) => waiting.extend(&edit.uses),
                inst => waiting.extend(
                    inst.iter()
                        .flat_map(|inst| inst.all_operands())
                        .filter_map(|operand| operand.value),
                ),
            }
        }
        is_needed
    }

    /// The edited function's bodies with their prices: one of a single block if there can be one, and
    /// one with the blocks that it has.
    pub fn bodies(&self, root: &Root, edit: &Edit) -> Vec<(u32, String)> {
        let (f, mut bodies) = (self.f, Vec::new());
        let renamed = |text: &str| {
            print::rename(text, |name| (name == root.name).then(|| edit.result.clone()))
        };
        let kept = |needed: &[bool], value: usize| {
            f.instruction_of(value).filter(|_| needed[value] && root.value != Some(value))
        };
        let price = |needed: &[bool]| {
            let old = (0..needed.len()).filter_map(|value| kept(needed, value));
            edit.price + old.map(|inst| price_of_instruction(inst, self.model)).sum::<u32>()
        };
        let returned = self.returns().next().and_then(|ret| ret.operands.first());
        let is_one_value =
            root.value.is_none() || self.returns().all(|ret| ret.operands.first() == returned);
        if let Some(returned) =
            returned.filter(|_| is_one_value && f.labels.len() > 1 && self.can_be_straight())
        {
            let wanted = if root.value.is_some() {
                Vec::from_iter(returned.value)
            } else {
                edit.uses.clone()
            };
            let needed = self.needed(wanted.into_iter(), root, edit);
            let order = || self.flow.instructions(f).map(|(value, _)| value);
            if order().filter_map(|value| kept(&needed, value)).all(|inst| inst.opcode != "phi") {
                let mut lines = Vec::new();
                for value in order().map(Some).chain([None]) {
                    lines.extend(edit.lines.iter().filter(|_| value == root.value).cloned());
                    lines.extend(
                        value
                            .and_then(|value| kept(&needed, value))
                            .map(|inst| renamed(&inst.text)),
                    );
                }
                let result = if root.value.is_some() {
                    renamed(&returned.text)
                } else {
                    edit.result.clone()
                };
                lines.push(format!("ret {} {result}", returned.ty.text));
                bodies.push((
                    price(&needed),
                    lines.iter().map(|line| format!("  {line}\n")).collect(),
                ));
            }
        }
        if let Some((own, inst)) = root.value.and_then(|own| Some((own, f.instruction_of(own)?))) {
            let needed = self.needed(
                f.numbered().filter(|(_, inst)| stays(inst)).map(|(value, _)| value),
                root,
                edit,
            );
            let place = f
                .block(inst.block)
                .find(|(value, inst)| *value >= own && inst.opcode != "phi")
                .map(|(value, _)| value);
            let lines = |value: usize| {
                let new =
                    edit.lines.iter().filter(|_| Some(value) == place && needed[own]).cloned();
                new.chain(kept(&needed, value).map(|inst| renamed(&inst.text))).collect()
            };
            bodies.push((price(&needed), print::body(f, lines)));
        }
        bodies
    }
}
