//! Operations on floats as integer operations on their bits, so that specs can hold them.
//!
//! Where LLVM leaves a result open, as for a NaN's payload, a new input makes the choice. A proof
//! then holds for all choices, those of the source too, which other users may have seen.

use std::fmt;

use crate::ir::Opcode::{self, *};
use crate::ir::{Bits, Dag, Facts, Flags, FloatType, NodeId, Op, Predicate, Width};

/// The formats that are lowered. Their widths differ, so a width names one.
const FORMATS: [FloatType; 3] = [FloatType::Half, FloatType::Float, FloatType::Double];

/// The classes of `llvm.is.fpclass`, a bit for each: two of NaN, and then from -∞ up to +∞.
pub const CLASSES: u32 = 10;
pub const ALL_CLASSES: u16 = (1 << CLASSES) - 1;
pub const NAN_CLASSES: u16 = 0b11;
pub const ZERO_CLASSES: u16 = 0b11 << 5;

/// What a minimum or a maximum makes of one NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnNan {
    /// `minimum`
    Propagates,
    /// `minimumnum`
    Ignores,
    /// `minnum`, which may do either for a signaling one.
    IgnoresQuiet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatCode {
    Neg,
    Abs,
    CopySign,
    Select,
    /// A `bitcast` to or from an integer.
    Reinterpret,
    Compare(Predicate),
    IsClass(u16),
    Extremum {
        is_max: bool,
        on_nan: OnNan,
    },
    /// `fpext` or `fptrunc`
    Resize,
    FromInt {
        is_signed: bool,
    },
    ToInt {
        is_signed: bool,
    },
}

impl FloatCode {
    /// Those that are the intrinsic `llvm.NAME` on operands of one type.
    pub const INTRINSICS: [(&'static str, FloatCode); 8] = [
        ("fabs", FloatCode::Abs),
        ("copysign", FloatCode::CopySign),
        ("minnum", FloatCode::Extremum { is_max: false, on_nan: OnNan::IgnoresQuiet }),
        ("maxnum", FloatCode::Extremum { is_max: true, on_nan: OnNan::IgnoresQuiet }),
        ("minimumnum", FloatCode::Extremum { is_max: false, on_nan: OnNan::Ignores }),
        ("maximumnum", FloatCode::Extremum { is_max: true, on_nan: OnNan::Ignores }),
        ("minimum", FloatCode::Extremum { is_max: false, on_nan: OnNan::Propagates }),
        ("maximum", FloatCode::Extremum { is_max: true, on_nan: OnNan::Propagates }),
    ];

    /// Whether the operand at `position` is a float. That of a `bitcast` counts as none.
    pub fn takes_float(self, position: usize) -> bool {
        match self {
            FloatCode::Select => position > 0,
            code => !matches!(code, FloatCode::Reinterpret | FloatCode::FromInt { .. }),
        }
    }
}

/// The name of the instruction or intrinsic.
impl fmt::Display for FloatCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = |is_signed| if is_signed { 's' } else { 'u' };
        match *self {
            FloatCode::Compare(predicate) => write!(f, "fcmp.{}", predicate.name(true)),
            FloatCode::IsClass(classes) => write!(f, "is.fpclass.{classes:#x}"),
            FloatCode::FromInt { is_signed } => write!(f, "{}itofp", sign(is_signed)),
            FloatCode::ToInt { is_signed } => write!(f, "fpto{}i", sign(is_signed)),
            FloatCode::Neg => f.write_str("fneg"),
            FloatCode::Select => f.write_str("select"),
            FloatCode::Reinterpret => f.write_str("bitcast"),
            FloatCode::Resize => f.write_str("fpcast"),
            code => f.write_str(
                Self::INTRINSICS.iter().find(|known| known.1 == code).expect("it is listed").0,
            ),
        }
    }
}

/// The flags that make poison: `nnan`, `ninf` and `nneg`.
#[derive(Clone, Copy, Debug, Default)]
pub struct FloatFlags {
    pub no_nans: bool,
    pub no_infinities: bool,
    pub non_negative: bool,
}

/// The fields of a format.
#[derive(Clone, Copy)]
pub struct Format {
    pub fraction: u64,
    pub bias: u64,
    pub sign: u64,
    pub infinity: u64,
}

impl Format {
    pub fn of(width: Width) -> Format {
        let format = FORMATS.into_iter().find(|format| format.packed_bits() == width.bits());
        let format = format.expect("the width of a float");
        let (fraction, sign) = (u64::from(format.precision() - 1), 1 << (width.bits() - 1));
        let bias = (1 << (format.exponent_bits() - 1)) - 1;
        Format { fraction, bias, sign, infinity: sign - (1 << fraction) }
    }

    pub fn least_normal(self) -> u64 {
        1 << self.fraction
    }

    pub fn quiet_nan(self) -> u64 {
        self.infinity | self.least_normal() >> 1
    }

    /// The least and the greatest bits of a class. Those of a NaN are without the sign.
    pub fn class(self, class: u32) -> [u64; 2] {
        let (normal, infinity) = (self.least_normal(), self.infinity);
        let positive = [[0, 0], [1, normal - 1], [normal, infinity - 1], [infinity, infinity]];
        match class as usize {
            0 => [infinity + 1, self.quiet_nan() - 1],
            1 => [self.quiet_nan(), self.sign - 1],
            class @ 2..6 => positive[5 - class].map(|bits| bits | self.sign),
            class => positive[class - 6],
        }
    }
}

/// Adds the nodes of float operations to a DAG. Integers have at most 64 bits.
pub struct FloatLowering<'a> {
    dag: &'a mut Dag,
    /// The result is the root's, which nothing else sees, so the source may settle what is open.
    may_choose: bool,
}

impl<'a> FloatLowering<'a> {
    pub fn new(dag: &'a mut Dag) -> Self {
        FloatLowering { dag, may_choose: false }
    }

    pub fn choosing(self, may_choose: bool) -> Self {
        FloatLowering { may_choose, ..self }
    }

    /// A new node for an operation whose result has `width`.
    pub fn lower(
        &mut self,
        code: FloatCode,
        flags: FloatFlags,
        width: Width,
        operands: &[NodeId],
    ) -> NodeId {
        let (x, y) = (operands[0], operands[operands.len() - 1]);
        let mut result = match code {
            FloatCode::Neg => self.with(Xor, x, self.format(x).sign),
            FloatCode::Abs => self.magnitude(x),
            FloatCode::CopySign => {
                let (size, sign) = (self.magnitude(x), self.with(And, y, self.format(y).sign));
                self.op(Or, size, sign)
            }
            FloatCode::Select => self.select(x, operands[1], y),
            FloatCode::Reinterpret => self.with(Or, x, 0),
            FloatCode::Compare(predicate) => self.compare(predicate, x, y),
            FloatCode::IsClass(classes) => self.is_class(x, classes),
            FloatCode::Extremum { is_max, on_nan } => self.extremum(is_max, on_nan, x, y),
            FloatCode::Resize => self.resize(x, width),
            FloatCode::FromInt { is_signed } => self.int_to_float(x, is_signed, width),
            FloatCode::ToInt { is_signed } => self.float_to_int(x, is_signed, width),
        };
        if flags.non_negative {
            let is_negative = self.is_negative(x);
            result = self.poison_if(is_negative, result);
        }
        // The flags of a select are not about the arm that it leaves.
        let mut checked = Vec::new();
        if flags.no_nans || flags.no_infinities {
            checked.extend(operands.iter().filter(|_| code != FloatCode::Select));
            checked.extend((width != Width::BOOL).then_some(result));
        }
        for value in checked {
            let (size, infinity) = (self.magnitude(value), self.format(value).infinity);
            let infinity = self.like(value, infinity);
            let test = match (flags.no_nans, flags.no_infinities) {
                (true, true) => Ule,
                (true, false) => Ult,
                _ => Eq,
            };
            let is_barred = self.op(test, infinity, size);
            result = self.poison_if(is_barred, result);
        }
        result
    }

    /// `any`, or else a member of `classes`: as `any` varies, each member and nothing else.
    pub fn confine(&mut self, any: NodeId, classes: u16) -> NodeId {
        let member = self.format(any).class(classes.ilog2())[0];
        let (is_member, member) = (self.is_class(any, classes), self.like(any, member));
        self.select(is_member, any, member)
    }

    /// Whether the first is equal to the second, greater, less, or unordered: a predicate's bits.
    pub fn outcomes(&mut self, x: NodeId, y: NodeId) -> [NodeId; 4] {
        let (unordered, [x, y]) = self.ranks(x, y);
        let tests = [self.op(Eq, x, y), self.op(Slt, y, x), self.op(Slt, x, y)];
        let [equal, greater, less] = tests.map(|test| self.op(Ult, unordered, test));
        [equal, greater, less, unordered]
    }

    fn format(&self, x: NodeId) -> Format {
        Format::of(self.dag[x].width)
    }

    fn number(&mut self, width: Width, bits: u64) -> NodeId {
        self.dag.constant(width, Bits::from(bits))
    }

    fn like(&mut self, x: NodeId, bits: u64) -> NodeId {
        self.number(self.dag[x].width, bits)
    }

    fn op(&mut self, code: Opcode, x: NodeId, y: NodeId) -> NodeId {
        let is_test = matches!(code, Eq | Ne | Ult | Ule | Slt | Sle);
        self.dag.inst(code, if is_test { Width::BOOL } else { self.dag[x].width }, &[x, y])
    }

    fn with(&mut self, code: Opcode, x: NodeId, bits: u64) -> NodeId {
        let constant = self.like(x, bits);
        self.op(code, x, constant)
    }

    /// The same with the constant first.
    fn from(&mut self, bits: u64, code: Opcode, x: NodeId) -> NodeId {
        let constant = self.like(x, bits);
        self.op(code, constant, x)
    }

    fn select(&mut self, test: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        self.dag.inst(Select, self.dag[then].width, &[test, then, otherwise])
    }

    fn cast(&mut self, x: NodeId, width: Width) -> NodeId {
        match self.dag[x].width {
            own if own == width => x,
            own => self.dag.inst(if own < width { ZExt } else { Trunc }, width, &[x]),
        }
    }

    fn poison_if(&mut self, test: NodeId, x: NodeId) -> NodeId {
        let one = self.number(Width::BOOL, 1);
        let overflows = self.dag.inst(Op::new(Add, Flags::NUW), Width::BOOL, &[test, one]);
        self.select(overflows, x, x)
    }

    fn choice(&mut self, width: Width) -> NodeId {
        self.dag.var(width, Facts::default())
    }

    fn any_nan(&mut self, width: Width) -> NodeId {
        let any = self.choice(width);
        self.confine(any, NAN_CLASSES)
    }

    fn is_negative(&mut self, x: NodeId) -> NodeId {
        self.with(Slt, x, 0)
    }

    fn magnitude(&mut self, x: NodeId) -> NodeId {
        self.with(And, x, self.format(x).sign - 1)
    }

    fn is_nan(&mut self, x: NodeId) -> NodeId {
        let size = self.magnitude(x);
        self.from(self.format(x).infinity, Ult, size)
    }

    fn negated_if(&mut self, test: NodeId, x: NodeId) -> NodeId {
        let negated = self.from(0, Sub, x);
        self.select(test, negated, x)
    }

    /// The float of this magnitude and the sign of `signed`.
    fn with_sign(&mut self, size: NodeId, signed: NodeId) -> NodeId {
        let is_negative = self.is_negative(signed);
        let negative = self.with(Or, size, self.format(size).sign);
        self.select(is_negative, negative, size)
    }

    /// Whether either is a NaN, and else signed integers in the same order. Both zeros give 0.
    fn ranks(&mut self, x: NodeId, y: NodeId) -> (NodeId, [NodeId; 2]) {
        let sizes = [x, y].map(|value| self.magnitude(value));
        let larger = self.op(UMax, sizes[0], sizes[1]);
        let unordered = self.from(self.format(x).infinity, Ult, larger);
        let signs = [x, y].map(|value| self.is_negative(value));
        (unordered, [0, 1].map(|side| self.negated_if(signs[side], sizes[side])))
    }

    fn compare(&mut self, Predicate(outcomes): Predicate, x: NodeId, y: NodeId) -> NodeId {
        let (unordered, [x, y]) = self.ranks(x, y);
        let ordered = match outcomes & !Predicate::SIGNED_OR_UNORDERED {
            0 => self.number(Width::BOOL, 0),
            1 => self.op(Eq, x, y),
            2 => self.op(Slt, y, x),
            3 => self.op(Sle, y, x),
            4 => self.op(Slt, x, y),
            5 => self.op(Sle, x, y),
            6 => self.op(Ne, x, y),
            _ => self.number(Width::BOOL, 1),
        };
        let on_nan = u64::from(outcomes & Predicate::SIGNED_OR_UNORDERED != 0);
        let on_nan = self.number(Width::BOOL, on_nan);
        self.select(unordered, on_nan, ordered)
    }

    fn is_class(&mut self, x: NodeId, classes: u16) -> NodeId {
        let (format, size) = (self.format(x), self.magnitude(x));
        // False, but poison if `x` is.
        let mut any = self.with(Ult, x, 0);
        for class in (0..CLASSES).filter(|class| classes >> class & 1 == 1) {
            let [low, high] = format.class(class);
            let above = self.with(Sub, if NAN_CLASSES >> class & 1 == 1 { size } else { x }, low);
            let is_within = self.with(Ule, above, high - low);
            any = self.op(Or, any, is_within);
        }
        any
    }

    fn extremum(&mut self, is_max: bool, on_nan: OnNan, x: NodeId, y: NodeId) -> NodeId {
        let width = self.dag[x].width;
        let (_, [x_rank, y_rank]) = self.ranks(x, y);
        let is_less = self.op(Slt, x_rank, y_rank);
        let apart = if is_max { self.select(is_less, y, x) } else { self.select(is_less, x, y) };
        // Of two zeros `minnum` may give either: by the rules of earlier releases, and on x86.
        let tied = if on_nan == OnNan::IgnoresQuiet && !self.may_choose {
            let takes_first = self.choice(Width::BOOL);
            self.select(takes_first, x, y)
        } else {
            self.op(if is_max { And } else { Or }, x, y)
        };
        let is_tied = self.op(Eq, x_rank, y_rank);
        let ordered = self.select(is_tied, tied, apart);
        let (x_is_nan, y_is_nan) = (self.is_nan(x), self.is_nan(y));
        let unless_x = self.select(y_is_nan, x, ordered);
        let number = self.select(x_is_nan, y, unless_x);
        let mut gives_nan =
            self.op(if on_nan == OnNan::Propagates { Or } else { And }, x_is_nan, y_is_nan);
        let nan = if self.may_choose { self.select(x_is_nan, x, y) } else { self.any_nan(width) };
        if on_nan == OnNan::IgnoresQuiet {
            let signals = [x, y].map(|value| self.is_class(value, 1));
            let (signals, heeds) = (self.op(Or, signals[0], signals[1]), self.choice(Width::BOOL));
            let is_heeded = self.op(And, signals, heeds);
            gives_nan = self.op(Or, gives_nan, is_heeded);
        }
        self.select(gives_nan, nan, number)
    }

    /// `x >> count` to the nearest, and from a tie to the even. `count` is not 0, nor is `x`'s top bit set.
    fn round_right(&mut self, x: NodeId, count: NodeId) -> NodeId {
        let (floor, unit) = (self.op(LShr, x, count), self.from(1, Shl, count));
        let (odd, half) = (self.with(And, floor, 1), self.with(LShr, unit, 1));
        let (below_half, nudged) = (self.with(Sub, half, 1), self.op(Add, x, odd));
        let sum = self.op(Add, nudged, below_half);
        self.op(LShr, sum, count)
    }

    /// The float nearest to an unsigned integer.
    fn round_unsigned(&mut self, x: NodeId, width: Width) -> NodeId {
        let (own, format) = (self.dag[x].width, Format::of(width));
        let (bits, precision) = (u64::from(own.bits()), format.fraction + 1);
        let zeros = self.dag.inst(Ctlz, own, &[x]);
        let normal = self.op(Shl, x, zeros);
        let significand = if bits <= precision {
            let wide = self.cast(normal, width);
            self.with(Shl, wide, precision - bits)
        } else {
            let dropped = bits - precision;
            let floor = self.with(LShr, normal, dropped);
            let (rest, odd) =
                (self.with(And, normal, (1 << dropped) - 1), self.with(And, floor, 1));
            let nudged = self.op(Add, rest, odd);
            let goes_up = self.from(1 << (dropped - 1), Ult, nudged);
            let (floor, carry) = (self.cast(floor, width), self.cast(goes_up, width));
            self.op(Add, floor, carry)
        };
        // The leading bit of the significand adds one to the exponent.
        let zeros = self.cast(zeros, width);
        let exponent = self.from(format.bias + bits - 2, Sub, zeros);
        let exponent = self.with(UMin, exponent, 2 * format.bias);
        let field = self.with(Shl, exponent, format.fraction);
        let packed = self.op(Add, field, significand);
        let finite = self.with(UMin, packed, format.infinity);
        let (is_zero, zero) = (self.with(Eq, x, 0), self.number(width, 0));
        self.select(is_zero, zero, finite)
    }

    fn int_to_float(&mut self, x: NodeId, is_signed: bool, width: Width) -> NodeId {
        if !is_signed {
            return self.round_unsigned(x, width);
        }
        let size = self.dag.inst(Abs, self.dag[x].width, &[x]);
        let size = self.round_unsigned(size, width);
        self.with_sign(size, x)
    }

    /// The exponent's field, and the fraction with its leading bit.
    fn unpack(&mut self, size: NodeId) -> [NodeId; 2] {
        let format = self.format(size);
        let fraction = self.with(And, size, format.least_normal() - 1);
        [self.with(LShr, size, format.fraction), self.with(Or, fraction, format.least_normal())]
    }

    fn float_to_int(&mut self, x: NodeId, is_signed: bool, width: Width) -> NodeId {
        let (format, size, room) =
            (self.format(x), self.magnitude(x), width.max(self.dag[x].width));
        let [exponent, significand] = self.unpack(size).map(|part| self.cast(part, room));
        let whole_from = format.bias + format.fraction;
        let (up, down) =
            (self.with(Sub, exponent, whole_from), self.from(whole_from, Sub, exponent));
        let (raised, lowered) = (self.op(Shl, significand, up), self.op(LShr, significand, down));
        let has_fraction = self.with(Ult, exponent, whole_from);
        let from_one = self.select(has_fraction, lowered, raised);
        let (is_small, zero) = (self.with(Ult, exponent, format.bias), self.number(room, 0));
        let value = self.select(is_small, zero, from_one);
        let value = self.cast(value, width);

        let all = width.mask().to::<u64>();
        let most = if is_signed { [all / 2 + 1, all / 2] } else { [0, all] };
        let ([below, above], is_negative) =
            (most.map(|end| self.number(width, end)), self.is_negative(x));
        let most = self.select(is_negative, below, above);
        let limit = format.infinity.min((format.bias + u64::from(width.bits())) << format.fraction);
        let (is_huge, is_beyond) = (self.from(limit, Ule, size), self.op(Ult, most, value));
        let (misfits, result) =
            (self.op(Or, is_huge, is_beyond), self.negated_if(is_negative, value));
        self.poison_if(misfits, result)
    }

    fn resize(&mut self, x: NodeId, width: Width) -> NodeId {
        let (old, new, size) = (self.format(x), Format::of(width), self.magnitude(x));
        let finite = if new.bias > old.bias {
            let wide = self.cast(size, width);
            let aligned = self.with(Shl, wide, new.fraction - old.fraction);
            let normal = self.with(Add, aligned, (new.bias - old.bias) << new.fraction);
            // A subnormal number is its bits times a power of two.
            let count = self.round_unsigned(size, width);
            let tiny = self.with(USubSat, count, (old.bias - 1 + old.fraction) << new.fraction);
            let is_tiny = self.with(Ult, size, old.least_normal());
            self.select(is_tiny, tiny, normal)
        } else {
            let (dropped, rebias) = (old.fraction - new.fraction, old.bias - new.bias);
            let [exponent, significand] = self.unpack(size);
            let stays_normal = self.from(rebias, Ult, exponent);
            let rebiased = self.with(Sub, size, rebias << old.fraction);
            let digits = self.select(stays_normal, rebiased, significand);
            let lacking = self.from(rebias + 1, USubSat, exponent);
            let count = self.with(Add, lacking, dropped);
            let count = self.with(UMin, count, old.fraction + 2);
            let rounded = self.round_right(digits, count);
            let capped = self.with(UMin, rounded, new.infinity);
            self.cast(capped, width)
        };
        let (is_infinite, infinity) =
            (self.with(Eq, size, old.infinity), self.number(width, new.infinity));
        let size = self.select(is_infinite, infinity, finite);
        let (number, is_nan, nan) = (self.with_sign(size, x), self.is_nan(x), self.any_nan(width));
        self.select(is_nan, nan, number)
    }
}

#[cfg(test)]
mod tests;
