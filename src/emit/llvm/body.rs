//! LLVM's syntax: the lines of one function, and how each operation is spelled.

use std::collections::BTreeSet;
use std::fmt::{self, Display};

use crate::emit::labels::{Namer, literal};
use crate::ir::{Bits, Flags, Op, Opcode, Shape, Width};

/// An operand. It displays with its type.
#[derive(Clone)]
pub struct Operand {
    pub width: Width,
    pub text: String,
}

impl Operand {
    pub fn named(width: Width, name: &str) -> Operand {
        Operand { width, text: format!("%{name}") }
    }

    pub fn constant(width: Width, value: Bits) -> Operand {
        Operand { width, text: literal(width, value & width.mask()) }
    }

    pub fn number(width: Width, value: u32) -> Operand {
        Operand::constant(width, Bits::from(value))
    }

    pub fn truth(value: bool) -> Operand {
        Operand::number(Width::BOOL, value.into())
    }

    pub fn poison(width: Width) -> Operand {
        Operand { width, text: "poison".into() }
    }

    fn is_literal(&self) -> bool {
        !self.text.starts_with('%')
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.width, self.text)
    }
}

/// A function that is being written.
pub struct Body {
    pub text: String,
    pub declarations: BTreeSet<String>,
    pub namer: Namer,
    /// The label of the block that is being written. The entry block has none.
    pub block: String,
}

impl Body {
    pub fn new(namer: Namer) -> Body {
        Body { text: String::new(), declarations: BTreeSet::new(), namer, block: String::new() }
    }

    pub fn line(&mut self, line: impl Display) {
        self.text += &format!("  {line}\n");
    }

    pub fn label(&mut self, label: &str) {
        self.text += &format!("{label}:\n");
        self.block = label.into();
    }

    /// Calls a function that returns nothing.
    pub fn call(&mut self, callee: &str, arguments: &[&Operand]) {
        let call = self.declare("void", callee, arguments);
        self.line(call);
    }

    pub fn assume(&mut self, condition: &Operand) {
        self.call("llvm.assume", &[condition]);
    }

    /// Goes on where `condition` holds, and elsewhere makes a call that never returns.
    pub fn guard(&mut self, condition: &Operand) {
        let [stay, leave] = ["stay", "leave"].map(|stem| self.namer.fresh(stem));
        self.line(format_args!("br {condition}, label %{stay}, label %{leave}"));
        self.label(&leave);
        self.call("leave", &[]);
        self.line("unreachable");
        self.label(&stay);
    }

    /// Writes an operation that has the width of its last operand, or is a comparison.
    pub fn temporary(&mut self, stem: &str, code: Opcode, operands: &[&Operand]) -> Operand {
        let is_test = code.shape() == Shape::Compare;
        let width = if is_test { Width::BOOL } else { operands[operands.len() - 1].width };
        let result = Operand::named(width, &self.namer.fresh(stem));
        self.define(&result, code.into(), operands);
        result
    }

    /// Writes the instruction that gives `result`.
    pub fn define(&mut self, result: &Operand, op: Op, operands: &[&Operand]) {
        use Opcode::*;
        let (name, flags, a) = (op.code.name(), keywords(op.flags), operands[0]);
        let instruction = match op.code {
            Add | Sub | Mul | And | Or | Xor | Shl | LShr | AShr | UDiv | SDiv | URem | SRem => {
                let swap = op.code.is_commutative() && a.is_literal();
                let (a, b) = if swap { (operands[1], a) } else { (a, operands[1]) };
                format!("{name}{flags} {a}, {}", b.text)
            }
            Eq | Ne | Ult | Slt | Ule | Sle if a.is_literal() => {
                format!("icmp{flags} {} {}, {}", name.replace('l', "g"), operands[1], a.text)
            }
            Eq | Ne | Ult | Slt | Ule | Sle => {
                format!("icmp{flags} {name} {a}, {}", operands[1].text)
            }
            ZExt | SExt | Trunc => format!("{name}{flags} {a} to {}", result.width),
            Select => format!("select {a}, {}, {}", operands[1], operands[2]),
            Freeze => format!("freeze {a}"),
            Abs | Ctlz | Cttz => {
                let is_poison = Operand::truth(op.flags.contains(Flags::POISON));
                self.declare(a.width, &format!("llvm.{name}.{}", a.width), &[a, &is_poison])
            }
            UMin | UMax | SMin | SMax | CtPop | BSwap | BitReverse | FShl | FShr | UAddSat
            | SAddSat | USubSat | SSubSat | UShlSat | SShlSat => {
                self.declare(a.width, &format!("llvm.{name}.{}", a.width), operands)
            }
            UCmp | SCmp => {
                let callee = format!("llvm.{name}.{}.{}", result.width, a.width);
                self.declare(result.width, &callee, operands)
            }
            UAddOverflow | SAddOverflow | USubOverflow | SSubOverflow | UMulOverflow
            | SMulOverflow => {
                let (kind, pair) = (format!("{{ {}, i1 }}", a.width), self.namer.fresh("pair"));
                let call = self.declare(&kind, &format!("llvm.{name}.{}", a.width), operands);
                self.line(format_args!("%{pair} = {call}"));
                format!("extractvalue {kind} %{pair}, 1")
            }
        };
        self.line(format_args!("{} = {instruction}", result.text));
    }

    /// Declares `callee`, and gives the text of a call to it.
    fn declare(&mut self, result: impl Display, callee: &str, arguments: &[&Operand]) -> String {
        let list = |show: fn(&&Operand) -> String| {
            arguments.iter().map(show).collect::<Vec<_>>().join(", ")
        };
        let types = list(|argument| argument.width.to_string());
        self.declarations.insert(format!("declare {result} @{callee}({types})"));
        format!("call {result} @{callee}({})", list(|argument| argument.to_string()))
    }
}

/// The flags that LLVM writes as keywords, each after a space.
fn keywords(flags: Flags) -> String {
    let all = [
        (Flags::NUW, " nuw"),
        (Flags::NSW, " nsw"),
        (Flags::EXACT, " exact"),
        (Flags::DISJOINT, " disjoint"),
        (Flags::NNEG, " nneg"),
        (Flags::SAMESIGN, " samesign"),
    ];
    all.iter().filter(|(flag, _)| flags.contains(*flag)).map(|(_, word)| *word).collect()
}
