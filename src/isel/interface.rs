//! How an instruction is used: its operands, its assembly text, and what it needs of the target.
//!
//! This is all that the pattern library keeps of a description.

use std::fmt;

use super::registers::{self, REGISTERS};
use super::syntax::{Expr, Parsed, Tokens, Word, fault};
use super::template::Template;

/// The width of a pointer, and of the widest operand.
pub const POINTER_WIDTH: u32 = 64;

/// As many as there are registers to hold them.
const MAX_OPERANDS: usize = 10;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interface {
    /// As the processor manual writes it: `add r32, imm32`.
    pub name: String,
    /// A memory operand appears as the registers and immediates of its address.
    pub operands: Vec<Operand>,
    pub asm: Template,
    /// LLVM's names of the processor features that it needs.
    pub features: Vec<String>,
    /// Registers that it overwrites besides its result.
    pub clobbers: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operand {
    pub name: String,
    pub access: Access,
    pub width: u32,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    In,
    Out,
    InOut,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Any general register, or the one with this index in `REGISTERS`.
    Register(Option<usize>),
    Pointer,
    Immediate(Encoding),
}

/// The values that an immediate can take.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    /// So many bits, which the processor sign-extends.
    Signed(u32),
    OneOf(Vec<i64>),
}

/// The low `width` bits of `value`.
pub fn low_bits(value: u64, width: u32) -> u64 {
    value & (u64::MAX >> (64 - width))
}

/// The low `width` bits of `value`, read as a signed number.
pub fn signed(value: u64, width: u32) -> i64 {
    (value << (64 - width)) as i64 >> (64 - width)
}

/// Whether `number` is a signed or unsigned value of `width` bits.
pub fn fits(number: i128, width: u32) -> bool {
    width >= i128::BITS - 1 || (-(1 << (width - 1))..1 << width).contains(&number)
}

impl Access {
    /// Reads `in`, `out` or `inout`; the first is the default.
    pub fn read(tokens: &mut Tokens) -> Access {
        for (keyword, access) in [("out", Access::Out), ("inout", Access::InOut)] {
            if tokens.eat(keyword) {
                return access;
            }
        }
        tokens.eat("in");
        Access::In
    }

    pub fn reads(self) -> bool {
        self != Access::Out
    }

    pub fn writes(self) -> bool {
        self != Access::In
    }
}

impl Encoding {
    pub fn holds(&self, value: i64) -> bool {
        match self {
            Encoding::Signed(bits) => signed(value as u64, *bits) == value,
            Encoding::OneOf(values) => values.contains(&value),
        }
    }

    /// A value that it holds: `wish` itself, if that is one.
    pub fn near(&self, wish: i64) -> i64 {
        match self {
            Encoding::Signed(bits) => signed(wish as u64, *bits),
            Encoding::OneOf(_) if self.holds(wish) => wish,
            Encoding::OneOf(values) => values[wish.unsigned_abs() as usize % values.len()],
        }
    }
}

impl Operand {
    /// The operand of a kind such as `reg(32)`, whose numbers `evaluate` gives.
    pub fn declare<'a>(
        access: Access,
        name: &str,
        kind: &'a Expr<'a>,
        evaluate: impl FnMut(&'a Expr<'a>) -> Parsed<i128>,
    ) -> Parsed<Operand> {
        let (kind, arguments) = kind.as_call().unwrap_or((Word { text: "", at: kind.at }, &[]));
        let (arguments, register) = match (kind.text, arguments) {
            ("reg", [_, register]) if let Some((register, [])) = register.as_call() => {
                (&arguments[..1], Some(register))
            }
            _ => (arguments, None),
        };
        let numbers = &arguments.iter().map(evaluate).collect::<Parsed<Vec<_>>>()?[..];
        let width = match numbers.first() {
            Some(&number) => register_width(number, kind.at)?,
            None => POINTER_WIDTH,
        };
        let declared = match (kind.text, numbers, register) {
            ("pointer", [], None) => Kind::Pointer,
            ("reg", [_], _) => Kind::Register(register.map(whole_register).transpose()?),
            ("imm", [_], None) => Kind::Immediate(Encoding::Signed(width)),
            ("imm", &[_, bits @ 1..=64], None) => {
                Kind::Immediate(Encoding::Signed(width.min(bits as u32)))
            }
            ("choice", [_, values @ ..], None)
                if !values.is_empty() && values.iter().all(|&value| fits(value, width)) =>
            {
                let values = values.iter().map(|&value| signed(value as u64, width));
                Kind::Immediate(Encoding::OneOf(values.collect()))
            }
            _ => {
                let kinds = "reg(WIDTH), reg(WIDTH, REGISTER), pointer, imm(WIDTH), \
                    imm(WIDTH, BITS), choice(WIDTH, VALUE, ...), mem(WIDTH) or address";
                return fault(kind.at, format!("an operand is one of {kinds}"));
            }
        };
        if access.writes() && matches!(declared, Kind::Immediate(_)) {
            return fault(kind.at, "an immediate cannot be written");
        }
        Ok(Operand { name: name.to_owned(), access, width, kind: declared })
    }

    pub fn encoding(&self) -> Option<&Encoding> {
        match &self.kind {
            Kind::Immediate(encoding) => Some(encoding),
            _ => None,
        }
    }

    /// A value that the operand can have: the low bits of `wish`, if it can have those.
    pub fn near(&self, wish: u64) -> u64 {
        let held = self.encoding().map(|e| e.near(signed(wish, self.width)) as u64);
        low_bits(held.unwrap_or(wish), self.width)
    }

    /// Its part of an instruction's name.
    pub fn label(&self) -> String {
        match &self.kind {
            Kind::Register(Some(index)) => {
                let column = registers::view(self.width).unwrap_or_default();
                REGISTERS[*index][column].to_owned()
            }
            Kind::Register(None) | Kind::Pointer => format!("r{}", self.width),
            Kind::Immediate(Encoding::Signed(bits)) => format!("imm{bits}"),
            Kind::Immediate(Encoding::OneOf(_)) => "choice".to_owned(),
        }
    }
}

/// Checks that a register can hold a value of this many bits.
pub fn register_width(number: i128, at: usize) -> Parsed<u32> {
    match u32::try_from(number) {
        Ok(width) if registers::view(width).is_some() => Ok(width),
        _ => fault(at, format!("an operand has 1, 8, 16, 32 or 64 bits, not {number}")),
    }
}

fn whole_register(name: Word) -> Parsed<usize> {
    match REGISTERS.iter().position(|names| names[0] == name.text) {
        Some(index) => Ok(index),
        None => fault(name.at, "expected a 64-bit register other than rsp and rbp"),
    }
}

/// Checks a name in a `clobbers` line, which ends up in LLVM's constraint string.
pub fn clobber(name: Word) -> Parsed<String> {
    match registers::containing(name.text) {
        Some(_) => Ok(name.text.to_owned()),
        None => fault(name.at, "expected a general register other than rsp and rbp"),
    }
}

/// Checks a name in a `feature` line, which ends up in LLVM's feature string.
pub fn feature(name: Word) -> Parsed<String> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
    if name.text.is_empty() || !name.text.chars().all(allowed) {
        return fault(name.at, "expected one of LLVM's feature names, such as \"bmi2\"");
    }
    Ok(name.text.to_owned())
}

impl Interface {
    /// Adds an operand that was declared at byte offset `at`.
    pub fn add_operand(&mut self, operand: Operand, at: usize) -> Parsed<()> {
        let shares_register = |other: &Operand| {
            matches!(other.kind, Kind::Register(Some(_))) && other.kind == operand.kind
        };
        if self.operands.iter().any(|other| other.name == operand.name) {
            return fault(at, format!("two operands are called `{}`", operand.name));
        } else if self.operands.iter().any(shares_register) {
            return fault(at, "two operands name one register; make it one `inout` operand");
        } else if self.operands.len() == MAX_OPERANDS {
            return fault(at, format!("an instruction may have {MAX_OPERANDS} operands"));
        }
        self.operands.push(operand);
        Ok(())
    }

    pub fn mnemonics(&self) -> impl Iterator<Item = &str> {
        self.name.split("; ").filter_map(|part| part.split(' ').next())
    }

    /// The width of the first operand in its name: 32 for `add m32[plain], imm32`.
    pub fn size(&self) -> Option<u32> {
        let label = self.name.split([' ', ',', ';', '[']).nth(1)?;
        let named = REGISTERS.iter().find_map(|names| names.iter().position(|name| *name == label));
        match label.trim_start_matches(char::is_alphabetic).parse() {
            Ok(width) if registers::view(width).is_some() => Some(width),
            _ => named.map(|column| POINTER_WIDTH >> column),
        }
    }

    /// The register operand that takes the result.
    pub fn output(&self) -> Option<&Operand> {
        self.operands.iter().find(|operand| operand.access.writes())
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Operand { name, width, .. } = self;
        match self.access {
            Access::In => write!(f, "{name}: ")?,
            Access::Out => write!(f, "out {name}: ")?,
            Access::InOut => write!(f, "inout {name}: ")?,
        }
        match &self.kind {
            Kind::Register(None) => write!(f, "reg({width})"),
            Kind::Register(Some(index)) => write!(f, "reg({width}, {})", REGISTERS[*index][0]),
            Kind::Pointer => write!(f, "pointer"),
            Kind::Immediate(Encoding::Signed(bits)) if bits == width => write!(f, "imm({width})"),
            Kind::Immediate(Encoding::Signed(bits)) => write!(f, "imm({width}, {bits})"),
            Kind::Immediate(Encoding::OneOf(values)) => {
                write!(f, "choice({width}")?;
                for &value in values {
                    write!(f, ", {}", low_bits(value as u64, *width))?;
                }
                write!(f, ")")
            }
        }
    }
}
