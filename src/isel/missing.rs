//! Finds the patterns for which LLVM emits more than the one instruction.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use super::external::{self, Failure};
use super::interface::{Interface, Kind, signed};
use super::library::Library;
use super::pattern::{Head, Pattern};
use crate::emit::syntax::{Instruction, Operand, definition};
use crate::toolchain::Tool;

/// Stands for every immediate: no special number at 32 or 16 bits, and a small count at 8.
const SAMPLE_IMMEDIATE: u64 = 0x1234_5605;

const TRIPLE: &str = "target triple = \"x86_64-unknown-linux-gnu\"\n";

/// Where a branch goes. The call keeps the two ways apart, and compiles to a jump.
const BRANCH_TARGETS: &str = "to.yes:\n  tail call void %on.jump()\n  ret void\nto.no:\n  ret void";

/// A pattern that LLVM misses.
#[derive(serde::Serialize)]
pub struct Miss {
    pub instruction: String,
    pub pattern: String,
    /// A whole module that shows it.
    pub ir: String,
    /// What `llc` makes of that, without returns, jumps and copies between registers.
    pub emitted: Vec<String>,
}

/// Compiles every pattern of the library, in one run of `llc`.
pub fn missing(library: &Library) -> Result<Vec<Miss>, Failure> {
    let entries = library.entries.iter();
    let all: Vec<_> = entries.flat_map(|e| e.patterns.iter().map(|p| (&e.interface, p))).collect();
    let functions =
        all.iter().enumerate().map(|(index, (i, p))| function(&format!("p{index}"), i, p));
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("patterns.ll");
    fs::write(&path, TRIPLE.to_owned() + &functions.collect::<String>())?;
    let assembly =
        external::run(Command::new(Tool::Llc.find()?).args(["-O2", "-o", "-"]).arg(path))?;
    let bodies: Vec<_> = assembly.split("# -- Begin function").skip(1).map(work).collect();
    if bodies.len() != all.len() {
        return Err(Failure::Tool("llc did not print one function for each pattern".to_owned()));
    }
    let misses = all.into_iter().zip(bodies).filter_map(|((interface, pattern), emitted)| {
        (emitted.len() > interface.mnemonics().count()).then(|| Miss {
            instruction: interface.name.clone(),
            pattern: pattern.text(&interface.operands),
            ir: TRIPLE.to_owned() + &function("pattern", interface, pattern),
            emitted,
        })
    });
    Ok(misses.collect())
}

/// The instructions of a function, but for those that only the calling convention asks for.
fn work(assembly: &str) -> Vec<String> {
    let lines = assembly.lines().filter_map(|line| line.strip_prefix('\t')?.split('#').next());
    let is_work = |words: &Vec<&str>| match words[..] {
        [] | ["retq" | "jmp" | "jmpq", ..] => false,
        ["movb" | "movw" | "movl" | "movq", from, to] => {
            !(from.starts_with('%') && to.starts_with('%'))
        }
        [first, ..] => !first.starts_with('.'),
    };
    let words = lines.map(|line| line.split_whitespace().collect());
    words.filter(is_work).map(|words| words.join(" ")).collect()
}

/// A function that computes the pattern from its arguments.
fn function(name: &str, interface: &Interface, pattern: &Pattern) -> String {
    let mut writer = Writer { interface, body: String::new(), written: Vec::new() };
    let result = writer.value(&pattern.clone().desugared());
    let (kind, end) = match pattern.head {
        Head::Store => ("void", "  ret void".to_owned()),
        Head::Branch => ("void", BRANCH_TARGETS.into()),
        _ => (result.ty.as_str(), format!("  ret {result}")),
    };
    let operands = interface.operands.iter().enumerate();
    let inputs =
        operands.filter(|(_, operand)| operand.access.reads() && operand.encoding().is_none());
    let mut parameters: Vec<_> =
        inputs.map(|(index, _)| writer.operand(index).to_string()).collect();
    parameters.extend((pattern.head == Head::Branch).then(|| "ptr %on.jump".to_owned()));
    let features: Vec<_> = interface.features.iter().map(|name| format!("+{name}")).collect();
    let attributes = format!(" nounwind \"target-features\"=\"{}\"", features.join(","));
    definition(kind, name, &parameters, &attributes, &format!("{}{end}\n", writer.body))
}

/// A value of LLVM IR, with its type.
type Typed = Operand<String>;

struct Writer<'a> {
    interface: &'a Interface,
    body: String,
    written: Vec<(Pattern, Typed)>,
}

impl Writer<'_> {
    fn operand(&self, index: usize) -> Typed {
        let operand = &self.interface.operands[index];
        match operand.kind {
            Kind::Immediate(_) => constant(operand.near(SAMPLE_IMMEDIATE), operand.width),
            Kind::Pointer => Typed { ty: "ptr".to_owned(), text: format!("%{}", operand.name) },
            _ => Typed { ty: format!("i{}", operand.width), text: format!("%{}", operand.name) },
        }
    }

    fn define(&mut self, kind: &str, text: &str) -> Typed {
        let name = format!("%v.{}", self.body.lines().count());
        let _ = writeln!(self.body, "  {name} = {text}");
        Typed { ty: kind.to_owned(), text: name }
    }

    /// Writes an operand of an operation, which takes either a pointer or an integer there.
    fn argument(&mut self, pattern: &Pattern, is_pointer: bool) -> Typed {
        let value = self.value(pattern);
        match (value.ty == "ptr", is_pointer) {
            (true, false) => self.define("i64", &format!("ptrtoint {value} to i64")),
            (false, true) => self.define("ptr", &format!("inttoptr {value} to ptr")),
            _ => value,
        }
    }

    fn value(&mut self, pattern: &Pattern) -> Typed {
        if let Some((_, known)) = self.written.iter().find(|(earlier, _)| earlier == pattern) {
            return known.clone();
        }
        let takes_address = matches!(pattern.head, Head::Gep | Head::Load | Head::Store);
        let operands = pattern.operands.iter().enumerate();
        let parts: Vec<_> =
            operands.map(|(i, part)| self.argument(part, takes_address && i == 0)).collect();
        let kind = &format!("i{}", pattern.width);
        let value = match pattern.head {
            Head::Operand(index) => self.operand(index),
            Head::Const(value) => constant(value, pattern.width),
            Head::Op(code) => {
                let instruction =
                    Instruction::of(code.into(), kind.clone(), &Vec::from_iter(&parts));
                self.define(kind, &instruction.text(String::new).1)
            }
            Head::Gep => {
                let [base, index, Typed { text: scale, .. }] = [&parts[0], &parts[1], &parts[2]];
                self.define("ptr", &format!("getelementptr [{scale} x i8], {base}, {index}"))
            }
            Head::Load => self.define(kind, &format!("load {kind}, {}", parts[0])),
            Head::Store => self.effect(&format!("store {}, {}\n", parts[1], parts[0])),
            Head::Branch => self.effect(&format!("br {}, label %to.yes, label %to.no\n", parts[0])),
            Head::Neg | Head::Not => unreachable!("the pattern is desugared"),
        };
        self.written.push((pattern.clone(), value.clone()));
        value
    }

    fn effect(&mut self, text: &str) -> Typed {
        self.body += &format!("  {text}");
        Typed { ty: "void".to_owned(), text: String::new() }
    }
}

fn constant(value: u64, width: u32) -> Typed {
    Typed { ty: format!("i{width}"), text: signed(value, width).to_string() }
}
