//! An instruction as LLVM inline assembly: its text and its constraints.

use super::interface::{Access, Interface, Kind};
use super::registers::{self, REGISTERS};
use super::template::Spelling;

pub struct InlineAsm {
    pub text: String,
    pub constraints: String,
    /// The operands whose values are the arguments of the call.
    pub arguments: Vec<usize>,
}

struct Numbering<'a> {
    /// For each operand in a register, its place among the constraints.
    places: Vec<usize>,
    label: usize,
    immediate: &'a dyn Fn(usize) -> i64,
}

impl Spelling for Numbering<'_> {
    const DOLLAR: &'static str = "$$";

    fn register(&self, operand: usize, width: u32) -> String {
        let modifier = ['q', 'k', 'w', 'b'][registers::view(width).unwrap_or_default()];
        format!("${{{}:{modifier}}}", self.places[operand])
    }

    fn immediate(&self, operand: usize) -> i64 {
        (self.immediate)(operand)
    }

    fn label(&self) -> String {
        format!("${{{}:l}}", self.label)
    }
}

impl InlineAsm {
    /// `immediate` gives the value of each operand that is one.
    pub fn new(
        interface: &Interface,
        immediate: &dyn Fn(usize) -> i64,
        touches_memory: bool,
    ) -> Self {
        let class = |kind: &Kind, width| match kind {
            Kind::Register(Some(index)) => {
                format!("{{{}}}", REGISTERS[*index][registers::view(width).unwrap_or_default()])
            }
            _ => "r".to_owned(),
        };
        let output =
            interface.output().map(|output| format!("={}", class(&output.kind, output.width)));
        let mut constraints = Vec::from_iter(output);
        let (mut places, mut arguments) = (Vec::new(), Vec::new());
        for (index, operand) in interface.operands.iter().enumerate() {
            places.push(if operand.access.writes() { 0 } else { constraints.len() });
            if operand.access.reads() && operand.encoding().is_none() {
                arguments.push(index);
                constraints.push(match operand.access {
                    Access::InOut => "0".to_owned(),
                    _ => class(&operand.kind, operand.width),
                });
            }
        }
        let numbering = Numbering { places, label: constraints.len(), immediate };
        constraints.extend(interface.asm.has_label().then(|| "!i".to_owned()));
        let clobbers = interface.clobbers.iter().map(String::as_str);
        let clobbers = clobbers.chain(touches_memory.then_some("memory")).chain(["flags"]);
        constraints.extend(clobbers.map(|name| format!("~{{{name}}}")));
        let text = interface.asm.spell(&interface.operands, &numbering);
        InlineAsm { text, constraints: constraints.join(","), arguments }
    }
}
