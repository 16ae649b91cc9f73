//! One operation on a whole row, compiled for each vector instruction set and chosen at run time.
//!
//! The loops are plain Rust over [`compute`]. With the opcode a constant, LLVM vectorizes them.

use std::any::Any;
use std::cell::Cell;
use std::sync::LazyLock;

use pulp::Arch;

use super::meaning::{Widths, compute, compute_inline, inherited_poison, is_ub};
use super::row::{ARCH, LANES, Mask, Row, keep_scalar};
use super::word::Word;
use crate::ir::{Flags, Op, Opcode, OpcodeVisitor, Width};

/// Which instructions evaluate batches on this thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Isa {
    /// The widest vectors that the processor has: AVX-512, AVX2 or NEON.
    Vector,
    /// One lane at a time, for measuring what vectors gain.
    Scalar,
}

thread_local! {
    static KERNELS: Cell<&'static Kernels> = Cell::new(kernels_for(Arch::new()));
}

impl Isa {
    pub fn select(self) {
        ARCH.set(if self == Isa::Vector { Arch::new() } else { Arch::Scalar });
        KERNELS.set(kernels_for(ARCH.get()));
    }
}

/// An instruction with its operands.
struct Application<'a, W> {
    op: Op,
    widths: Widths,
    operands: [&'a Row<W>; 3],
}

/// Computes an instruction in every lane, and returns the lanes in which it is UB.
#[inline]
pub fn apply_to_rows<W: Word>(
    op: Op,
    widths: Widths,
    operands: &[&Row<W>],
    out: &mut Row<W>,
) -> Mask {
    let operands = [0, 1, 2].map(|index: usize| operands[index.min(operands.len() - 1)]);
    // Without the optimizer, the specialized loops are only slow to compile.
    let words = (out as &mut dyn Any).downcast_mut().filter(|_| !cfg!(debug_assertions));
    let Some(out) = words else {
        return apply_generally(Application { op, widths, operands }, out);
    };
    let [a, b, c] = operands.map(|row| (row as &dyn Any).downcast_ref().expect("rows of one type"));
    let parameters = Parameters { flags: op.flags, operand: widths.operand, result: widths.result };
    let kernel = KERNELS.get()[op.code as usize];
    #[allow(unsafe_code)]
    // SAFETY: `kernels_for` gives only those whose instructions the processor has.
    unsafe {
        kernel(out, a, b, c, parameters)
    }
}

/// The path for values wider than a word.
#[inline(never)]
fn apply_generally<W: Word>(application: Application<'_, W>, out: &mut Row<W>) -> Mask {
    lane_by_lane(application, out, false)
}

#[inline(always)]
fn lane_by_lane<W: Word>(
    application: Application<'_, W>,
    out: &mut Row<W>,
    is_scalar: bool,
) -> Mask {
    let Application { op, widths, operands: [a, b, c] } = application;
    let (mut created, mut ub, mut picks_first) = (0, 0, 0);
    for lane in 0..LANES {
        let operands = [&a.bits[lane], &b.bits[lane], &c.bits[lane]];
        let (bits, poison) = if W::BITS == u64::BITS {
            compute_inline(op, widths, operands)
        } else {
            compute(op, widths, operands)
        };
        out.bits[lane] = bits;
        created |= Mask::from(poison) << lane;
        if op.code.is_division() {
            ub |= Mask::from(is_ub(op.code, widths.operand, &a.get(lane), &b.get(lane))) << lane;
        }
        if op.code == Opcode::Select {
            picks_first |= a.bits[lane].low_word() << lane;
        }
        keep_scalar(is_scalar);
    }
    out.poison =
        created | ub | inherited_poison(op.code, || picks_first, [&a.poison, &b.poison, &c.poison]);
    ub
}

/// What a kernel needs besides its rows. It fits one register.
#[derive(Clone, Copy)]
struct Parameters {
    flags: Flags,
    operand: Width,
    result: Width,
}

/// The loop of one opcode. As arguments of their own, its rows are known not to overlap.
type Kernel = unsafe fn(&mut Row<u64>, &Row<u64>, &Row<u64>, &Row<u64>, Parameters) -> Mask;
type Kernels = [Kernel; Opcode::ALL.len()];

/// Declares the kernels of all the opcodes for one instruction set.
macro_rules! kernels {
    ($is_scalar:literal $(, $features:literal)?) => {{
        $(#[target_feature(enable = $features)])?
        fn kernel<const INDEX: usize>(
            out: &mut Row<u64>,
            a: &Row<u64>,
            b: &Row<u64>,
            c: &Row<u64>,
            parameters: Parameters,
        ) -> Mask {
            specialized::<INDEX>(out, [a, b, c], parameters, $is_scalar)
        }
        struct Table;
        impl OpcodeVisitor for Table {
            type Output = Kernel;

            fn visit<const INDEX: usize>(self) -> Kernel {
                kernel::<INDEX>
            }
        }
        static TABLE: LazyLock<Kernels> =
            LazyLock::new(|| std::array::from_fn(|index| Opcode::ALL[index].specialize(Table)));
        &TABLE
    }};
}

fn kernels_for(arch: Arch) -> &'static Kernels {
    match arch {
        Arch::Scalar => kernels!(true),
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => {
            kernels!(false, "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,bmi1,bmi2,lzcnt,popcnt")
        }
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) => kernels!(false, "avx2,bmi1,bmi2,lzcnt,popcnt"),
        // NEON is part of its baseline.
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(_) => kernels!(false),
        _ => kernels_for(Arch::Scalar),
    }
}

#[inline(always)]
fn specialized<const INDEX: usize>(
    out: &mut Row<u64>,
    operands: [&Row<u64>; 3],
    Parameters { flags, operand, result }: Parameters,
    is_scalar: bool,
) -> Mask {
    let (code, widths) = (const { Opcode::ALL[INDEX] }, Widths { operand, result });
    let with = |flags| Application { op: Op::new(code, flags), widths, operands };
    if const { Opcode::ALL[INDEX].allowed_flags().is_empty() } || flags.is_empty() {
        lane_by_lane(with(Flags::NONE), out, is_scalar)
    } else {
        lane_by_lane(with(flags), out, is_scalar)
    }
}
