//! A module as `llvm-pass/reader/main.cpp` lists it. Both ends are one release, and it is never stored.

use std::fmt;

use dashu_int::UBig;
use serde::Deserialize;

use crate::ir::{Bits, Flags, FloatType, Lane, Type, Width};

/// Functions of which LLVM promises no particular result.
pub const INEXACT: [&str; 18] = [
    "acos", "asin", "atan", "atan2", "cos", "cosh", "exp", "exp10", "exp2", "log", "log10", "log2",
    "pow", "powi", "sin", "sinh", "tan", "tanh",
];

/// The widest integer that is cut into limbs, and the widest limb.
const MAX_WIDE_BITS: u32 = 4096;
const MAX_LIMB_BITS: u32 = 256;

/// Something whose meaning is not known here, as a sentence that names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unmodelled(pub String);

pub type Modelled<T> = Result<T, Unmodelled>;

impl Unmodelled {
    pub fn of(what: impl fmt::Display) -> Unmodelled {
        Unmodelled(format!("{what} is not modelled"))
    }
}

#[derive(Clone, Debug, Deserialize)]
pub struct Module {
    /// Declarations too.
    pub functions: Vec<Function>,
    /// The definitions of named structs.
    pub types: Vec<String>,
    pub layout: String,
    pub triple: String,
    pub is_big_endian: bool,
    /// The size of a pointer, and that of its offsets.
    pub pointer_bits: [u32; 2],
}

/// Its values are numbered from the first parameter to the last instruction.
#[derive(Clone, Debug, Deserialize)]
pub struct Function {
    pub name: String,
    /// The name as it is spelled, with its `@`.
    pub symbol: String,
    pub result: Ty,
    pub parameters: Vec<Operand>,
    pub is_variadic: bool,
    pub has_prologue: bool,
    pub attributes: Attributes,
    /// The name of each block. A declaration has none.
    pub labels: Vec<String>,
    pub instructions: Vec<Instruction>,
}

#[derive(Clone, Debug, Deserialize, PartialEq, Eq)]
pub struct Ty {
    pub text: String,
    /// The scalars and vectors that it is made of: their lanes, 0 for a scalar, and the lanes' type.
    /// There are none if they are too many.
    fields: Option<Vec<(u32, String)>>,
}

#[derive(Clone, Debug, Deserialize, PartialEq, Eq)]
pub struct Operand {
    pub ty: Ty,
    pub text: String,
    /// The number of a parameter or an instruction.
    pub value: Option<usize>,
    /// Each scalar of a plain constant.
    scalars: Option<Vec<String>>,
}

/// One lane of a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Bits(Bits),
    Undef,
    Poison,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Instruction {
    pub opcode: String,
    /// With its `%`. It is empty if there is no result.
    pub name: String,
    pub text: String,
    pub ty: Ty,
    pub block: usize,
    flags: Vec<String>,
    #[serde(default)]
    pub predicate: String,
    /// A call's are its arguments, and a switch's are its value and then its cases.
    pub operands: Vec<Operand>,
    /// A terminator's successors, the default first, or a phi's predecessors.
    pub blocks: Vec<usize>,
    /// A shuffle's mask, an aggregate's first field, a load's alignment, or an address's strides.
    pub immediates: Vec<i64>,
    pub metadata: Vec<Note>,
    pub call: Option<Call>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Call {
    /// As it is spelled.
    pub callee: String,
    pub kind: Callee,
    /// The intrinsic's name without its types.
    intrinsic: String,
    /// The attributes of the call itself, and those of the callee.
    pub own: Attributes,
    pub declared: Attributes,
    pub bundles: Vec<(String, Vec<Operand>)>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Callee {
    Intrinsic,
    /// A function that is only declared, and of which LLVM knows nothing.
    External,
    /// One that LLVM knows by its name.
    Library,
    Defined,
    Assembly,
    Indirect,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Attributes {
    pub function: Vec<Note>,
    pub result: Vec<Note>,
    pub parameters: Vec<Vec<Note>>,
    pub convention: u32,
}

/// An attribute or a piece of metadata.
#[derive(Clone, Debug, Deserialize, PartialEq, Eq)]
pub struct Note {
    /// That of a string attribute is in quotes.
    pub name: String,
    pub text: String,
    /// Its numbers in hexadecimal; for a loop, the names of its properties.
    pub numbers: Vec<String>,
}

pub fn has(notes: &[Note], name: &str) -> bool {
    notes.iter().any(|note| note.name == name)
}

pub fn number(hexadecimal: &str) -> Modelled<Bits> {
    Bits::from_str_radix(hexadecimal, 16).map_err(|_| Unmodelled::of("a number of over 512 bits"))
}

impl Ty {
    /// The scalars and vectors that it is made of, in order.
    pub fn fields(&self) -> Modelled<Vec<Type>> {
        if let Some([count, width]) = self.limbs() {
            return Ok(vec![Type::Vector(count, Lane::Int(width))]);
        }
        let field = |(lanes, name): &(u32, String)| {
            let formats = FloatType::ALL.into_iter().chain([FloatType::BFloat]);
            let mut named = formats.map(Lane::Float).chain([Lane::Pointer]);
            let width = name.strip_prefix('i').and_then(|bits| Width::new(bits.parse().ok()?));
            let lane = width.map(|width| Lane::Int(width.bits())).or_else(|| {
                named.find(|&lane| Type::Vector(1, lane).scalar().to_string() == *name)
            })?;
            let vector = Type::Vector(*lanes, lane);
            Some(if *lanes == 0 { vector.scalar() } else { vector })
        };
        let fields = self.fields.as_ref().and_then(|fields| fields.iter().map(field).collect());
        fields.ok_or_else(|| Unmodelled::of(format_args!("the type `{}`", self.text)))
    }

    /// The number and the width of its limbs, if it is an integer that is too wide for a wire.
    pub fn limbs(&self) -> Option<[u32; 2]> {
        let bits = self
            .text
            .strip_prefix('i')?
            .parse()
            .ok()
            .filter(|&bits| Width::new(bits).is_none() && bits <= MAX_WIDE_BITS)?;
        (1..=MAX_LIMB_BITS)
            .rev()
            .find(|&width| bits % width == 0)
            .map(|width| [bits / width, width])
    }

    /// The type, if it is a scalar or a vector.
    pub fn single(&self) -> Modelled<Type> {
        match self.fields()?[..] {
            [ty] if !self.is_aggregate() && self.limbs().is_none() => Ok(ty),
            _ => Err(Unmodelled::of(format_args!("the type `{}` in this place", self.text))),
        }
    }

    pub fn is_aggregate(&self) -> bool {
        self.text.starts_with(['{', '[', '%']) || self.text.starts_with("<{")
    }

    pub fn holds(&self, is_wanted: impl Fn(Type) -> bool) -> bool {
        self.fields().is_ok_and(|fields| fields.into_iter().any(|ty| is_wanted(ty.scalar())))
    }
}

impl Operand {
    /// The name of a value, without its `%` and its quotes.
    pub fn name(&self) -> &str {
        self.text.trim_start_matches('%').trim_matches('"')
    }

    /// The lanes of a constant, field after field.
    pub fn scalars(&self) -> Modelled<Vec<Scalar>> {
        let scalar = |text: &String| match text.as_str() {
            "undef" => Ok(Scalar::Undef),
            "poison" => Ok(Scalar::Poison),
            _ => number(text).map(Scalar::Bits),
        };
        let unknown = || Unmodelled::of(format_args!("the constant `{}`", self.text));
        let scalars = self.scalars.as_ref().ok_or_else(unknown)?;
        let Some([count, width]) = self.ty.limbs() else {
            return scalars.iter().map(scalar).collect();
        };
        let limb = |at: u32| match UBig::from_str_radix(&scalars[0], 16) {
            Ok(whole) => scalar(&format!(
                "{:x}",
                (whole >> (at * width) as usize) % (UBig::ONE << width as usize)
            )),
            Err(_) => scalar(&scalars[0]),
        };
        (0..count).map(limb).collect()
    }

    /// The number in every lane of a constant.
    pub fn splat(&self) -> Option<Bits> {
        match self.scalars().ok()?[..] {
            [first @ Scalar::Bits(bits), ref rest @ ..] if rest.iter().all(|&x| x == first) => {
                Some(bits)
            }
            _ => None,
        }
    }
}

impl Instruction {
    pub fn flags(&self) -> Modelled<Flags> {
        let flag = |word: &String| {
            Flags::from_word(word).ok_or_else(|| Unmodelled::of(format_args!("`{word}`")))
        };
        self.flags.iter().map(flag).collect()
    }

    /// The intrinsic that it calls, without `llvm.` and its types.
    pub fn intrinsic(&self) -> Option<&str> {
        self.call.as_ref()?.intrinsic.strip_prefix("llvm.")
    }

    /// Whether it is a call that the world outside can see.
    pub fn is_event(&self) -> bool {
        self.call.as_ref().is_some_and(|call| match self.intrinsic() {
            Some("trap" | "ubsantrap") => true,
            Some("sideeffect") => !call.own.function.iter().any(|note| note.text == "memory(none)"),
            _ => call.kind != Callee::Intrinsic,
        })
    }

    /// This instruction, whose number is `value`, as an operand.
    pub fn as_operand(&self, value: usize) -> Operand {
        Operand { ty: self.ty.clone(), text: self.name.clone(), value: Some(value), scalars: None }
    }

    /// Whether it is a function such as `sin`, of which LLVM promises no particular result.
    pub fn is_inexact(&self) -> bool {
        self.intrinsic().is_some_and(|name| INEXACT.contains(&name))
    }

    /// Its operands, with those of its bundles.
    pub fn all_operands(&self) -> impl Iterator<Item = &Operand> {
        let bundles = self.call.iter().flat_map(|call| &call.bundles);
        self.operands.iter().chain(bundles.flat_map(|bundle| &bundle.1))
    }
}

impl Function {
    pub fn is_defined(&self) -> bool {
        !self.labels.is_empty()
    }

    /// The instruction that gives a value, unless that is a parameter.
    pub fn instruction_of(&self, value: usize) -> Option<&Instruction> {
        self.instructions.get(value.checked_sub(self.parameters.len())?)
    }

    /// The instructions, each with the number of its value.
    pub fn numbered(&self) -> impl DoubleEndedIterator<Item = (usize, &Instruction)> + Clone {
        let first = self.parameters.len();
        self.instructions.iter().enumerate().map(move |(at, inst)| (first + at, inst))
    }

    /// The instructions of one block, likewise.
    pub fn block(
        &self,
        block: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, &Instruction)> + Clone {
        let [start, end] =
            [block, block + 1].map(|to| self.instructions.partition_point(|inst| inst.block < to));
        let first = self.parameters.len();
        (start..end).map(move |at| (first + at, &self.instructions[at]))
    }

    pub fn terminator(&self, block: usize) -> &Instruction {
        self.block(block).next_back().expect("LLVM has verified the block").1
    }

    pub fn phis(&self, block: usize) -> impl Iterator<Item = (usize, &Instruction)> + Clone {
        self.block(block).take_while(|(_, inst)| inst.opcode == "phi")
    }

    /// Says where something was found.
    pub fn locate(&self, inst: &Instruction, Unmodelled(what): Unmodelled) -> Unmodelled {
        let text = inst.text.split_whitespace().collect::<Vec<_>>().join(" ");
        Unmodelled(format!("{what}, at `{text}` in {}", self.symbol))
    }
}
