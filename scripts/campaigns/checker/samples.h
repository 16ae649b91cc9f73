// The values that are tried for an argument that has too many to try all.
#pragma once

#include "floats.h"

#include <llvm/IR/InstIterator.h>

namespace checker {

/// The lanes of the constants in a function, as numbers.
inline std::vector<APFloat> constants_in(const Function &function) {
    std::vector<APFloat> numbers;
    auto note = [&](const Constant *lane) {
        bool loses = false;
        if (const auto *real = dyn_cast_or_null<ConstantFP>(lane))
            numbers.emplace_back(real->getValue()).convert(APFloat::IEEEdouble(), RoundingMode::TowardZero, &loses);
        else if (const auto *whole = dyn_cast_or_null<ConstantInt>(lane))
            numbers.emplace_back(static_cast<double>(whole->getSExtValue()));
    };
    for (const Instruction &inst : instructions(function))
        for (const Value *operand : inst.operand_values())
            if (const auto *constant = dyn_cast<Constant>(operand))
                for (unsigned lane = 0; lane < lanes_of(constant->getType()); lane++)
                    note(constant->getType()->isVectorTy() ? constant->getAggregateElement(lane) : constant);
    return numbers;
}

/// The ends of each class, and the function's constants, each with its neighbours and of either sign.
inline Values samples(const Argument &arg) {
    unsigned width = width_of(arg.getType());
    uint64_t sign = uint64_t{1} << (width - 1);
    Values seeds{0, sign >> 3 | 0x155}, all;
    std::vector<APFloat> numbers = constants_in(*arg.getParent());
    numbers.insert(numbers.end(), {APFloat(1.0), APFloat(2.5), APFloat(256.0), APFloat(2049.0)});
    for (APFloat number : numbers) {
        APSInt whole(width, false);
        bool is_exact = false;
        number.convertToInteger(whole, APFloat::rmTowardZero, &is_exact);
        if (is_float(&arg))
            number.convert(format_of(&arg), APFloat::rmNearestTiesToEven, &is_exact);
        add(seeds, is_float(&arg) ? bits_of(number) : whole.getZExtValue());
    }
    if (is_float(&arg))
        for (const APFloat &end : {APFloat::getInf(format_of(&arg)), APFloat::getQNaN(format_of(&arg)),
                                   APFloat::getSmallestNormalized(format_of(&arg))})
            add(seeds, bits_of(end));
    for (uint64_t seed : seeds)
        for (uint64_t near : {seed - 1, seed, seed + 1})
            for (uint64_t value : {near, near ^ sign})
                add(all, value & maxUIntN(width));
    return all;
}

} // namespace checker
