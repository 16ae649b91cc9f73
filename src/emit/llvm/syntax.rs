//! How LLVM spells an instruction and a function. Specs, rules and patterns are all written by it.

use std::fmt::{self, Display};

use crate::emit::labels::literal;
use crate::ir::{Bits, Flags, Op, Opcode, Shape, Width};

/// A value with its type, and displayed with it.
#[derive(Clone)]
pub struct Operand<T = Width> {
    pub ty: T,
    pub text: String,
}

impl<T: Display> Display for Operand<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.ty, self.text)
    }
}

impl Operand {
    pub fn named(ty: Width, name: &str) -> Operand {
        Operand { ty, text: format!("%{name}") }
    }

    pub fn constant(ty: Width, value: Bits) -> Operand {
        Operand { ty, text: literal(ty, value & ty.mask()) }
    }

    pub fn number(ty: Width, value: u32) -> Operand {
        Operand::constant(ty, Bits::from(value))
    }

    pub fn truth(value: bool) -> Operand {
        Operand::number(Width::BOOL, value.into())
    }

    pub fn poison(ty: Width) -> Operand {
        Operand { ty, text: "poison".into() }
    }
}

/// How an instruction lays out its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// `add i8 %x, %y`, and the comparisons.
    Binary,
    /// `select i1 %c, i8 %x, i8 %y`
    Listed,
    Cast,
    /// An intrinsic whose name has the type of its first operand.
    Intrinsic,
    /// An intrinsic whose name also has the type of its result.
    Converting,
    /// The second field of what an intrinsic returns.
    OverflowBit,
}

impl Form {
    fn of(code: Opcode) -> Form {
        use Opcode::*;
        match (code, code.shape()) {
            (Add | Sub | Mul | And | Or | Xor | Shl | LShr | AShr, _) | (_, Shape::Compare) => {
                Form::Binary
            }
            _ if code.is_division() => Form::Binary,
            (Select | Freeze, _) => Form::Listed,
            (_, Shape::Extend | Shape::Truncate) => Form::Cast,
            (_, Shape::ThreeWay) => Form::Converting,
            (_, Shape::Overflow) => Form::OverflowBit,
            _ => Form::Intrinsic,
        }
    }
}

/// An operation on its operands.
pub struct Instruction {
    name: &'static str,
    form: Form,
    /// Its flags and then its predicate, each after a space.
    pub keywords: String,
    result: String,
    operands: Vec<Operand<String>>,
}

impl Instruction {
    pub fn new<T: Display>(
        name: &'static str,
        form: Form,
        result: T,
        operands: &[&Operand<T>],
    ) -> Self {
        let spelled = |&Operand { ty, text }: &&Operand<T>| Operand {
            ty: ty.to_string(),
            text: text.clone(),
        };
        let (result, operands) = (result.to_string(), operands.iter().map(spelled).collect());
        Instruction { name, form, keywords: String::new(), result, operands }
    }

    pub fn of<T: Display>(Op { code, flags }: Op, result: T, operands: &[&Operand<T>]) -> Self {
        const KEYWORDS: [(Flags, &str); 6] = [
            (Flags::NUW, " nuw"),
            (Flags::NSW, " nsw"),
            (Flags::EXACT, " exact"),
            (Flags::DISJOINT, " disjoint"),
            (Flags::NNEG, " nneg"),
            (Flags::SAMESIGN, " samesign"),
        ];
        let mut new = Instruction::new(code.name(), Form::of(code), result, operands);
        new.keywords.extend(KEYWORDS.iter().filter(|row| flags.contains(row.0)).map(|row| row.1));
        if code.shape() == Shape::Compare {
            (new.name, new.keywords) = ("icmp", format!("{} {}", new.keywords, code.name()));
        } else if code.allowed_flags() == Flags::POISON {
            new.operands
                .push(Operand { ty: "i1".into(), text: (flags == Flags::POISON).to_string() });
        }
        new
    }

    /// The operation with a constant on the right if it can be there, as LLVM keeps it.
    pub fn canonical<T: Display>(op: Op, result: T, operands: &[&Operand<T>]) -> Self {
        let mut new = Instruction::of(op, result, operands);
        let is_order = op.code.shape() == Shape::Compare && !op.code.is_commutative();
        let can_swap = new.form == Form::Binary && (op.code.is_commutative() || is_order);
        if can_swap && !operands[0].text.starts_with('%') {
            new.operands.reverse();
            if is_order {
                new.keywords = new.keywords.replace('l', "g");
            }
        }
        new
    }

    /// The text after the `=`. An overflow bit also needs a call before it, whose result `pair`
    /// names.
    pub fn text(&self, pair: impl FnOnce() -> String) -> (Option<String>, String) {
        let Instruction { name, keywords, result, operands, .. } = self;
        let all = list(operands);
        let call = || format!("call{keywords} {}({all})", self.callee().unwrap_or_default());
        match self.form {
            Form::Binary => {
                (None, format!("{name}{keywords} {}, {}", operands[0], operands[1].text))
            }
            Form::Listed => (None, format!("{name}{keywords} {all}")),
            Form::Cast => (None, format!("{name}{keywords} {all} to {result}")),
            Form::Intrinsic | Form::Converting => (None, call()),
            Form::OverflowBit => (
                Some(call()),
                format!("extractvalue {{ {}, {result} }} {}, 1", operands[0].ty, pair()),
            ),
        }
    }

    /// The declaration of the intrinsic that it calls, if any.
    pub fn declaration(&self) -> Option<String> {
        Some(declaration(&self.callee()?, &self.operands))
    }

    /// The intrinsic's name, after the type that it returns.
    fn callee(&self) -> Option<String> {
        let Instruction { name, result, .. } = self;
        let from = &self.operands[0].ty;
        match self.form {
            Form::Binary | Form::Listed | Form::Cast => None,
            Form::Intrinsic => Some(format!("{result} @llvm.{name}.{}", mangled(from))),
            Form::Converting => {
                Some(format!("{result} @llvm.{name}.{}.{}", mangled(result), mangled(from)))
            }
            Form::OverflowBit => {
                Some(format!("{{ {from}, {result} }} @llvm.{name}.{}", mangled(from)))
            }
        }
    }
}

/// A type as it appears in an intrinsic's name.
fn mangled(ty: &str) -> String {
    if let Some((lanes, lane)) =
        ty.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')?.split_once(" x "))
    {
        return format!("v{lanes}{}", mangled(lane));
    }
    let name = match ty {
        "bfloat" => "bf16",
        "half" => "f16",
        "float" => "f32",
        "double" => "f64",
        "x86_fp80" => "f80",
        "fp128" => "f128",
        _ => ty,
    };
    name.into()
}

pub fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// Declares `callee`, a name after its result's type, to take such arguments.
pub fn declaration<T: Display>(callee: &str, arguments: &[Operand<T>]) -> String {
    format!("declare {callee}({})", list(arguments.iter().map(|argument| &argument.ty)))
}

/// A whole function. Each of its `attributes` comes after a space.
pub fn definition(
    result: impl Display,
    name: &str,
    parameters: &[String],
    attributes: &str,
    body: &str,
) -> String {
    format!("define {result} @{name}({}){attributes} {{\n{body}}}\n", parameters.join(", "))
}

/// The attribute for a half-open range, after a space.
pub fn range_attribute(width: Width, (low, high): (Bits, Bits)) -> String {
    let [low, high] = [low, high].map(|end| width.signed_decimal(end & width.mask()));
    format!(" range({width} {low}, {high})")
}
