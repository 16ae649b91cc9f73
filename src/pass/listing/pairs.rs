//! `-passes=simmer-pairs`, which lists each `@src` with its `@tgt` as a replacement.
//!
//! Whatever is not modelled here is refused by its name. The result is all that is compared: a call
//! of `@use…` only stands for another user of its arguments.

use rustc_hash::{FxHashMap, FxHashSet};

use super::sides::{Promises, Sides};
use crate::ir::{NodeId, Width};
use crate::pass::extract::{decode, width_of};
use crate::pass::llvm::{Annotation, Definition, LlvmOpcode::*, Module, Position, Value};
use crate::rules::generalize::{Pair, Refusal, Translation};

/// Attributes and metadata that change nothing in straight-line integer code.
const HARMLESS: [&str; 32] = [
    "alwaysinline",
    "annotation",
    "cold",
    "hot",
    "immarg",
    "inlinehint",
    "inreg",
    "memory",
    "minsize",
    "mustprogress",
    "nocallback",
    "nocreateundeforpoison",
    "noext",
    "nofree",
    "noinline",
    "nonlazybind",
    "norecurse",
    "noredzone",
    "nosanitize",
    "nosync",
    "nounwind",
    "optnone",
    "optsize",
    "prof",
    "signext",
    "ssp",
    "sspreq",
    "sspstrong",
    "unpredictable",
    "uwtable",
    "willreturn",
    "zeroext",
];

pub fn of(module: Module) -> Vec<Pair> {
    let functions = module.definitions();
    let named: FxHashMap<_, _> = functions.iter().map(|&f| (f.value().name(), f)).collect();
    let pair = |&source: &Definition| {
        let name = source.value().name();
        let wanted = format!("tgt{}", name.strip_prefix("src")?);
        let read = match named.get(&wanted) {
            Some(&target) => translate(source, target),
            None => Err(Refusal::Unreadable(format!("`@{name}` has no `@{wanted}`"))),
        };
        Some(Pair { name, read })
    };
    functions.iter().filter_map(pair).collect()
}

fn translate(source: Definition, target: Definition) -> Result<Translation, Refusal> {
    let read = |is_exact| {
        let mut reader = Reader { sides: Sides::new(is_exact), ..Reader::default() };
        let root = reader.function(source)?;
        reader.sides.end_source(root);
        let result = reader.function(target)?;
        let mismatch = || Refusal::Unreadable("the two functions must return the same type".into());
        reader.sides.finish(result).ok_or_else(mismatch)
    };
    let (exact, omitted) = read(true)?;
    Ok(Translation { exact, plain: read(false).map(|(plain, _)| plain), omitted })
}

#[derive(Default)]
struct Reader<'f> {
    sides: Sides,
    /// The inputs, with what `@src` promises of them.
    inputs: Option<Vec<(NodeId, Promises)>>,
    /// The node of each value; for an overflow intrinsic, those of its arguments.
    nodes: FxHashMap<Value<'f>, Vec<NodeId>>,
    names: FxHashSet<String>,
}

impl<'f> Reader<'f> {
    /// Reads a function, and gives the value that it returns.
    fn function(&mut self, function: Definition<'f>) -> Result<NodeId, Refusal> {
        if function.blocks().flat_map(|block| block.instructions()).any(|inst| inst.is(LLVMPHI)) {
            return Err(Refusal::Inexpressible("a phi".into()));
        }
        check_annotations(function.value())?;
        self.parameters(function)?;
        for inst in function.blocks().take(1).flat_map(|entry| entry.instructions()) {
            check_annotations(inst)?;
            match inst.opcode() {
                Some(LLVMRet) if inst.operand_count() == 1 => {
                    let result = self.operand(inst.operand(0))?;
                    return Ok(self
                        .sides
                        .hold_to(result, promises(function.value(), Position::Result)));
                }
                Some(LLVMBr | LLVMSwitch) => break,
                _ => self.instruction(inst)?,
            }
        }
        Err(Refusal::Inexpressible("a path condition".into()))
    }

    fn parameters(&mut self, function: Definition<'f>) -> Result<(), Refusal> {
        let mut own = Vec::new();
        for (index, value) in (0..).zip(function.parameters()) {
            own.push((value, width(value)?, promises(function.value(), Position::Argument(index))));
        }
        let inputs = self.inputs.clone().unwrap_or_else(|| {
            let input = |&(value, width, given): &(Value, Width, Promises)| {
                let (id, given) = self.sides.input(width, given);
                self.name(id, value);
                (id, given)
            };
            own.iter().map(input).collect()
        });
        if !own.iter().map(|own| own.1).eq(inputs.iter().map(|input| self.sides.width(input.0))) {
            return Err(Refusal::Unreadable(
                "the two functions must have the same parameters".into(),
            ));
        }
        for ((value, _, own), &(id, given)) in own.into_iter().zip(&inputs) {
            let range = own.range.filter(|_| own.range != given.range);
            let beyond =
                Promises { range, noundef: own.noundef && (range.is_some() || !given.noundef) };
            self.nodes.insert(value, vec![self.sides.hold_to(id, beyond)]);
        }
        self.inputs = Some(inputs);
        Ok(())
    }

    fn instruction(&mut self, inst: Value<'f>) -> Result<(), Refusal> {
        let is_call = inst.is(LLVMCall);
        let is_use = super::callee(inst).is_some_and(|name| name.starts_with("use"));
        let is_known = |name: &str| name == "assume" || name.ends_with(".with.overflow");
        let operation =
            decode(inst).filter(|found| found.operands.iter().all(|v| v.int_width().is_some()));
        if operation.is_none()
            && !(is_use && inst.is_unused())
            && !inst.intrinsic().is_some_and(is_known)
        {
            return Err(unmodelled(format_args!("`{inst}`")));
        }
        let operands = match &operation {
            _ if inst.is(LLVMExtractValue) => self.nodes[&inst.operand(0)].clone(),
            Some(found) if !is_call => {
                found.operands.iter().map(|&v| self.operand(v)).collect::<Result<_, _>>()?
            }
            _ => self.arguments(inst)?,
        };
        let result = promises(inst, Position::Result);
        let nodes = match operation {
            Some(found) => {
                let id =
                    self.sides.apply(found.op, width(inst)?, &operands[..found.op.code.arity()]);
                let id = self.sides.hold_to(id, result);
                self.name(id, inst);
                vec![id]
            }
            None if inst.intrinsic() == Some("assume") => {
                self.sides.assume(operands[0]);
                operands
            }
            // Both fields are poison exactly where an argument is.
            None => operands
                .into_iter()
                .map(|id| {
                    self.sides
                        .hold_to(id, Promises { range: None, noundef: result.noundef && !is_use })
                })
                .collect(),
        };
        self.nodes.insert(inst, nodes);
        Ok(())
    }

    fn arguments(&mut self, call: Value<'f>) -> Result<Vec<NodeId>, Refusal> {
        let argument = |index| {
            let id = self.operand(call.operand(index))?;
            Ok(self.sides.hold_to(id, promises(call, Position::Argument(index))))
        };
        (0..call.operand_count() - 1).map(argument).collect()
    }

    fn operand(&mut self, value: Value<'f>) -> Result<NodeId, Refusal> {
        let width = width(value)?;
        match (self.nodes.get(&value), value.constant_bits()) {
            (Some(nodes), _) => Ok(nodes[0]),
            (_, Some(bits)) => Ok(self.sides.constant(width, bits)),
            _ if value.is_poison() && self.sides.is_exact => Ok(self.sides.poison(width)),
            _ if value.is_undefined() => {
                Err(Refusal::Inexpressible("a `poison` or `undef` operand".into()))
            }
            _ => Err(unmodelled(format_args!("`{value}`"))),
        }
    }

    /// Gives a node the name of its value, as the spec language can spell it.
    fn name(&mut self, id: NodeId, value: Value) {
        let mut name = value.name().replace(|c: char| !c.is_alphanumeric() && c != '.', "_");
        if !name.is_empty() {
            while !self.names.insert(name.clone()) {
                name += ".tgt";
            }
            self.sides.name(id, name);
        }
    }
}

fn width(value: Value) -> Result<Width, Refusal> {
    width_of(value).ok_or_else(|| unmodelled(format_args!("the type of `{value}`")))
}

fn unmodelled(what: std::fmt::Arguments) -> Refusal {
    Refusal::Unreadable(format!("{what} is not modelled; a pair is straight-line code on integers"))
}

/// Refuses a function or an instruction that has something on it whose meaning is not known here.
fn check_annotations(value: Value) -> Result<(), Refusal> {
    let mut unknown = None;
    value.all_annotations(|kind, name| {
        let name = String::from_utf8_lossy(name);
        let what = match kind {
            Annotation::StringAttribute => return true,
            Annotation::Bundle => "the operand bundle",
            _ if HARMLESS.contains(&&*name) => return true,
            Annotation::Attribute if name == "range" || name == "noundef" => return true,
            Annotation::Attribute => "the attribute",
            Annotation::Metadata => "the metadata",
        };
        unknown.get_or_insert(format!("{what} `{name}` is not modelled"));
        false
    });
    unknown.map_or(Ok(()), |cause| Err(Refusal::Unreadable(cause)))
}

fn promises(owner: Value, position: Position) -> Promises {
    let (range, noundef) = owner.range_and_noundef(position);
    Promises { range, noundef }
}
