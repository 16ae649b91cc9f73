// What one LLVM instruction may compute from floats, by the LangRef and LLVM's own APFloat.
#pragma once

#include "values.h"

#include <llvm/ADT/APSInt.h>

namespace checker {

inline bool is_float(const Value *value) { return value->getType()->isFPOrFPVectorTy(); }

inline const fltSemantics &format_of(const Value *value) {
    return value->getType()->getScalarType()->getFltSemantics();
}

inline APFloat as_float(const Value *of, uint64_t bits) {
    return {format_of(of), APInt(width_of(of->getType()), bits)};
}

inline uint64_t bits_of(const APFloat &value) { return value.bitcastToAPInt().getZExtValue(); }

/// What the fast-math flags of an instruction make of a float that it reads or gives.
inline Values flagged(const Instruction &inst, const Value *of, Values values) {
    if (!isa<FPMathOperator>(inst) || !is_float(of))
        return values;
    for (uint64_t bits : Values(values)) {
        APFloat value = as_float(of, bits);
        if ((inst.hasNoNaNs() && value.isNaN()) || (inst.hasNoInfs() && value.isInfinity()))
            return {};
        if (inst.hasNoSignedZeros() && value.isZero())
            add(values, bits_of(-value));
    }
    return values;
}

/// The NaNs that an operation may give: the preferred one or an operand's, quieted or not, of any sign.
inline Values nans(const Instruction &inst, ArrayRef<APFloat> operands) {
    SmallVector<APFloat> all{APFloat::getQNaN(format_of(&inst))};
    for (APFloat operand : make_filter_range(operands, std::mem_fn(&APFloat::isNaN))) {
        bool loses = false;
        if (&operand.getSemantics() != &format_of(&inst))
            operand.convert(format_of(&inst), APFloat::rmNearestTiesToEven, &loses);
        all.append({operand, operand.makeQuiet()});
    }
    Values values;
    for (const APFloat &nan : all)
        for (const APFloat &either : {nan, -nan})
            add(values, bits_of(either));
    return values;
}

inline Values rounded(const Instruction &inst, const APFloat &result, ArrayRef<APFloat> operands) {
    return result.isNaN() ? nans(inst, operands) : Values{bits_of(result)};
}

/// `minnum` and `maxnum` need not order the zeros, and may or may not heed a signaling NaN.
inline Values loose_extremum(const Instruction &inst, const APFloat &result, ArrayRef<APFloat> x) {
    Values values = rounded(inst, result, x);
    if (x[0].isZero() && x[1].isZero())
        for (const APFloat &zero : x)
            add(values, bits_of(zero));
    if (x[0].isSignaling() || x[1].isSignaling())
        for (uint64_t nan : nans(inst, x))
            add(values, nan);
    return values;
}

inline Values float_intrinsic(const IntrinsicInst &call, ArrayRef<APFloat> x, const APInt &last) {
    switch (call.getIntrinsicID()) {
    case Intrinsic::fabs: return {bits_of(abs(x[0]))};
    case Intrinsic::copysign: return {bits_of(APFloat::copySign(x[0], x[1]))};
    case Intrinsic::is_fpclass: return {(x[0].classify() & last.getZExtValue()) != 0};
    case Intrinsic::minimum: return rounded(call, minimum(x[0], x[1]), x);
    case Intrinsic::maximum: return rounded(call, maximum(x[0], x[1]), x);
    case Intrinsic::minimumnum: return rounded(call, minimumnum(x[0], x[1]), x);
    case Intrinsic::maximumnum: return rounded(call, maximumnum(x[0], x[1]), x);
    case Intrinsic::minnum: return loose_extremum(call, minimumnum(x[0], x[1]), x);
    case Intrinsic::maxnum: return loose_extremum(call, maximumnum(x[0], x[1]), x);
    default: throw Unsupported(call.getCalledFunction()->getName().str());
    }
}

/// All the results that an instruction with a float operand or result may have; none for poison.
inline Values compute_floats(const Instruction &inst, ArrayRef<APInt> args) {
    SmallVector<APFloat, 2> x;
    for (auto [i, bits] : enumerate(args))
        if (is_float(inst.getOperand(i)))
            x.emplace_back(format_of(inst.getOperand(i)), bits);
    auto nearest = APFloat::rmNearestTiesToEven;
    bool is_exact = false;
    switch (unsigned opcode = inst.getOpcode()) {
    case Instruction::BitCast: return {args[0].getZExtValue()};
    case Instruction::FNeg: return {bits_of(-x[0])};
    case Instruction::FAdd: return rounded(inst, x[0] + x[1], x);
    case Instruction::FSub: return rounded(inst, x[0] - x[1], x);
    case Instruction::FMul: return rounded(inst, x[0] * x[1], x);
    case Instruction::FCmp: return {FCmpInst::compare(x[0], x[1], cast<FCmpInst>(inst).getPredicate())};
    case Instruction::Call: return float_intrinsic(cast<IntrinsicInst>(inst), x, args.back());
    case Instruction::FPExt:
    case Instruction::FPTrunc: {
        APFloat result = x[0];
        result.convert(format_of(&inst), nearest, &is_exact);
        return rounded(inst, result, x);
    }
    case Instruction::SIToFP:
    case Instruction::UIToFP: {
        APFloat result(format_of(&inst));
        result.convertFromAPInt(args[0], opcode == Instruction::SIToFP, nearest);
        bool is_poison = opcode == Instruction::UIToFP && inst.hasNonNeg() && args[0].isNegative();
        return is_poison ? Values() : Values{bits_of(result)};
    }
    case Instruction::FPToSI:
    case Instruction::FPToUI: {
        APSInt result(width_of(inst.getType()), opcode == Instruction::FPToUI);
        auto status = x[0].convertToInteger(result, APFloat::rmTowardZero, &is_exact);
        return status == APFloat::opInvalidOp ? Values() : Values{result.getZExtValue()};
    }
    default: throw Unsupported(inst.getOpcodeName());
    }
}

} // namespace checker
