// What one LLVM instruction computes from plain integers, written from the LangRef.
// Nothing here is shared with Simmer, so that one mistake cannot hide another.
#pragma once

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Operator.h>
#include <optional>
#include <stdexcept>

namespace checker {

using namespace llvm;

/// The IR is outside the subset that the checker knows.
struct Unsupported : std::runtime_error {
    using std::runtime_error::runtime_error;
};

inline unsigned lanes_of(const Type *type) {
    const auto *vector = dyn_cast<FixedVectorType>(type);
    return vector ? vector->getNumElements() : 1;
}

/// The width of a lane. A pointer is held as its address, and a float as its bits.
inline unsigned width_of(const Type *type) {
    type = type->getScalarType();
    if (type->isHalfTy() || type->isFloatTy() || type->isDoubleTy())
        return type->getScalarSizeInBits();
    if (type->isPointerTy())
        return 64;
    if (!type->isIntegerTy() || type->getIntegerBitWidth() > 64)
        throw Unsupported("a type other than a small integer or a pointer");
    return type->getIntegerBitWidth();
}

/// An integer, or nothing for poison.
using Result = std::optional<APInt>;

inline Result poison_if(bool poison, const APInt &value) {
    return poison ? Result() : value;
}

using Checked = APInt (APInt::*)(const APInt &, bool &) const;

inline Result wrapping(const Instruction &inst, const APInt &a, const APInt &b, Checked as_signed,
                       Checked as_unsigned) {
    bool signed_wrap = false, unsigned_wrap = false;
    (void)(a.*as_signed)(b, signed_wrap);
    APInt value = (a.*as_unsigned)(b, unsigned_wrap);
    return poison_if((signed_wrap && inst.hasNoSignedWrap()) ||
                         (unsigned_wrap && inst.hasNoUnsignedWrap()),
                     value);
}

/// The caller has already ruled out the divisions that are undefined.
inline Result binary(const BinaryOperator &inst, const APInt &a, const APInt &b) {
    if (inst.isShift() && b.uge(a.getBitWidth()))
        return {};
    switch (inst.getOpcode()) {
    case Instruction::Add: return wrapping(inst, a, b, &APInt::sadd_ov, &APInt::uadd_ov);
    case Instruction::Sub: return wrapping(inst, a, b, &APInt::ssub_ov, &APInt::usub_ov);
    case Instruction::Mul: return wrapping(inst, a, b, &APInt::smul_ov, &APInt::umul_ov);
    case Instruction::Shl: return wrapping(inst, a, b, &APInt::sshl_ov, &APInt::ushl_ov);
    case Instruction::LShr: return poison_if(inst.isExact() && a.lshr(b).shl(b) != a, a.lshr(b));
    case Instruction::AShr: return poison_if(inst.isExact() && a.ashr(b).shl(b) != a, a.ashr(b));
    case Instruction::UDiv: return poison_if(inst.isExact() && a.urem(b) != 0, a.udiv(b));
    case Instruction::SDiv: return poison_if(inst.isExact() && a.srem(b) != 0, a.sdiv(b));
    case Instruction::URem: return a.urem(b);
    case Instruction::SRem: return a.srem(b);
    case Instruction::And: return a & b;
    case Instruction::Xor: return a ^ b;
    case Instruction::Or:
        return poison_if(cast<PossiblyDisjointInst>(inst).isDisjoint() && a.intersects(b), a | b);
    default: throw Unsupported(inst.getOpcodeName());
    }
}

inline Result conversion(const CastInst &inst, const APInt &a) {
    unsigned width = width_of(inst.getType());
    switch (inst.getOpcode()) {
    case Instruction::PtrToInt:
    case Instruction::IntToPtr: return a.zextOrTrunc(width);
    case Instruction::ZExt: return poison_if(inst.hasNonNeg() && a.isNegative(), a.zext(width));
    case Instruction::SExt: return a.sext(width);
    case Instruction::Trunc:
        return poison_if((inst.hasNoUnsignedWrap() && !a.isIntN(width)) ||
                             (inst.hasNoSignedWrap() && !a.isSignedIntN(width)),
                         a.trunc(width));
    default: throw Unsupported(inst.getOpcodeName());
    }
}

/// `field` picks the value (0) or the flag (1) of an overflow intrinsic.
inline Result intrinsic(const IntrinsicInst &call, ArrayRef<APInt> args, unsigned field) {
    const APInt &a = args.front(), &b = args[args.size() > 1 ? 1 : 0];
    unsigned width = a.getBitWidth();
    auto count = [&](unsigned n) { return APInt(width, n); };
    auto order = [&](bool less) {
        return APInt(width_of(call.getType()), less ? -1 : a != b, true);
    };
    auto overflow = [&](Checked operation) {
        bool flag = false;
        APInt value = (a.*operation)(b, flag);
        return field == 0 ? value : APInt(1, flag);
    };
    switch (call.getIntrinsicID()) {
    case Intrinsic::smin: return a.slt(b) ? a : b;
    case Intrinsic::smax: return a.slt(b) ? b : a;
    case Intrinsic::umin: return a.ult(b) ? a : b;
    case Intrinsic::umax: return a.ult(b) ? b : a;
    case Intrinsic::scmp: return order(a.slt(b));
    case Intrinsic::ucmp: return order(a.ult(b));
    case Intrinsic::sadd_sat: return a.sadd_sat(b);
    case Intrinsic::uadd_sat: return a.uadd_sat(b);
    case Intrinsic::ssub_sat: return a.ssub_sat(b);
    case Intrinsic::usub_sat: return a.usub_sat(b);
    case Intrinsic::sshl_sat: return poison_if(b.uge(width), a.sshl_sat(b));
    case Intrinsic::ushl_sat: return poison_if(b.uge(width), a.ushl_sat(b));
    case Intrinsic::abs: return poison_if(b.isOne() && a.isMinSignedValue(), a.abs());
    case Intrinsic::ctlz: return poison_if(b.isOne() && a.isZero(), count(a.countl_zero()));
    case Intrinsic::cttz: return poison_if(b.isOne() && a.isZero(), count(a.countr_zero()));
    case Intrinsic::ctpop: return count(a.popcount());
    case Intrinsic::bswap: return a.byteSwap();
    case Intrinsic::bitreverse: return a.reverseBits();
    case Intrinsic::fshl: return a.concat(b).extractBits(width, width - args[2].urem(width));
    case Intrinsic::fshr: return a.concat(b).extractBits(width, args[2].urem(width));
    case Intrinsic::sadd_with_overflow: return overflow(&APInt::sadd_ov);
    case Intrinsic::uadd_with_overflow: return overflow(&APInt::uadd_ov);
    case Intrinsic::ssub_with_overflow: return overflow(&APInt::ssub_ov);
    case Intrinsic::usub_with_overflow: return overflow(&APInt::usub_ov);
    case Intrinsic::smul_with_overflow: return overflow(&APInt::smul_ov);
    case Intrinsic::umul_with_overflow: return overflow(&APInt::umul_ov);
    default: throw Unsupported(call.getCalledFunction()->getName().str());
    }
}

/// The result of any instruction that is poison when one of its operands is.
inline Result compute(const Instruction &inst, ArrayRef<APInt> args, unsigned field) {
    if (const auto *operation = dyn_cast<BinaryOperator>(&inst))
        return binary(*operation, args[0], args[1]);
    if (const auto *cast = dyn_cast<CastInst>(&inst))
        return conversion(*cast, args[0]);
    if (const auto *call = dyn_cast<IntrinsicInst>(&inst))
        return intrinsic(*call, args, field);
    if (const auto *test = dyn_cast<ICmpInst>(&inst))
        return poison_if(test->hasSameSign() && args[0].isNegative() != args[1].isNegative(),
                         APInt(1, ICmpInst::compare(args[0], args[1], test->getPredicate())));
    throw Unsupported(inst.getOpcodeName());
}

} // namespace checker
