// Runs an integer function on one input, down every way that its freezes can go.
#pragma once

#include "operations.h"

#include <array>
#include <llvm/IR/ConstantRange.h>
#include <llvm/IR/Constants.h>
#include <vector>

namespace checker {

/// The widest type whose values are all listed, for an undef or for a frozen poison.
constexpr unsigned max_listed_width = 12;
/// Far more blocks than the generator's loops run; a longer run counts as one that never ends.
constexpr unsigned max_blocks_run = 2000;

/// The sorted values that a use may see: one if defined, several if undef, none if poison.
using Values = SmallVector<uint64_t, 2>;

inline Values all_values(unsigned width) {
    if (width > max_listed_width)
        throw Unsupported("a wide undef or freeze");
    return to_vector<2>(seq<uint64_t>(0, uint64_t{1} << width));
}

inline void add(Values &values, uint64_t value) {
    auto *place = lower_bound(values, value);
    if (place == values.end() || *place != value)
        values.insert(place, value);
}

/// What can be seen of one run.
struct Outcome {
    /// The arguments of the calls made, and last the result if the function returned.
    std::vector<Values> seen;
    bool undefined = false;
};

class Interpreter {
  public:
    explicit Interpreter(const Function &function) : function(function) {}

    std::vector<Outcome> outcomes(ArrayRef<Values> input) {
        std::vector<Outcome> all;
        choices.clear();
        do {
            outcome = {};
            choices_made = 0;
            run(input);
            all.push_back(std::move(outcome));
            while (!choices.empty() && ++choices.back().taken == choices.back().count)
                choices.pop_back();
        } while (!choices.empty());
        return all;
    }

  private:
    /// An integer uses the first field; the result of an overflow intrinsic uses both.
    using Fields = std::array<Values, 2>;

    struct Choice {
        size_t taken, count;
    };

    const Function &function;
    DenseMap<const Value *, Fields> registers;
    std::vector<Choice> choices;
    size_t choices_made = 0;
    Outcome outcome;

    static unsigned field_count(const Value *value) {
        return value->getType()->isStructTy() ? 2 : 1;
    }

    static unsigned width_of(const Value *value, unsigned field = 0) {
        Type *type = value->getType();
        type = type->isStructTy() ? type->getStructElementType(field) : type;
        if (!type->isIntegerTy() || type->getIntegerBitWidth() > 64)
            throw Unsupported("a type other than a small integer");
        return type->getIntegerBitWidth();
    }

    Values read(const Value *value, unsigned field = 0) {
        if (const auto *number = dyn_cast<ConstantInt>(value))
            return {number->getZExtValue()};
        if (isa<PoisonValue>(value))
            return {};
        if (isa<UndefValue>(value))
            return all_values(width_of(value, field));
        if (const auto *constant = dyn_cast<Constant>(value); constant && field_count(value) == 2)
            return read(constant->getAggregateElement(field));
        auto found = registers.find(value);
        if (found == registers.end())
            throw Unsupported("an operand that is no integer");
        return found->second[field];
    }

    /// The one value of something that may be neither poison nor undef.
    uint64_t defined(const Values &values) {
        outcome.undefined |= values.size() != 1;
        return values.empty() ? 0 : values.front();
    }

    Values promised(Values values, AttributeSet attributes) {
        if (Attribute range = attributes.getAttribute(Attribute::Range); range.isValid()) {
            const ConstantRange &allowed = range.getRange();
            auto inside = [&](uint64_t n) { return allowed.contains(APInt(allowed.getBitWidth(), n)); };
            if (!all_of(values, inside))
                values.clear();
        }
        if (attributes.hasAttribute(Attribute::NoUndef))
            defined(values);
        return values;
    }

    Values freeze(const Instruction &inst, unsigned field) {
        Values values = read(inst.getOperand(0), field);
        if (values.empty())
            values = all_values(width_of(&inst, field));
        if (choices_made == choices.size())
            choices.push_back({0, values.size()});
        return {values[choices[choices_made++].taken]};
    }

    Values select(const SelectInst &inst, unsigned field) {
        Values result;
        for (uint64_t condition : read(inst.getCondition())) {
            Values arm = read(condition ? inst.getTrueValue() : inst.getFalseValue(), field);
            if (arm.empty())
                return {};
            for (uint64_t value : arm)
                add(result, value);
        }
        return result;
    }

    bool divides_badly(const Instruction &inst) {
        Values dividend = read(inst.getOperand(0)), divisor = read(inst.getOperand(1));
        unsigned width = width_of(&inst);
        bool is_signed = is_contained({Instruction::SDiv, Instruction::SRem}, inst.getOpcode());
        bool may_be_least = dividend.empty() || is_contained(dividend, uint64_t{1} << (width - 1));
        return divisor.empty() || divisor.front() == 0 ||
               (is_signed && may_be_least && divisor.back() == maxUIntN(width));
    }

    /// Computes the instruction for every combination of its operands' values.
    Values combine(const Instruction &inst, unsigned field) {
        const auto *call = dyn_cast<CallInst>(&inst);
        SmallVector<Values, 3> operands;
        SmallVector<APInt, 3> args;
        size_t combinations = 1;
        for (unsigned i = 0; i < (call ? call->arg_size() : inst.getNumOperands()); i++) {
            operands.push_back(call ? argument(*call, i) : read(inst.getOperand(i)));
            args.emplace_back(width_of(inst.getOperand(i)), 0);
            combinations *= operands.back().size();
        }
        Values results;
        for (size_t combination = 0; combination < combinations; combination++) {
            size_t rest = combination;
            for (auto [i, values] : enumerate(operands)) {
                args[i] = values[rest % values.size()];
                rest /= values.size();
            }
            Result result = compute(inst, args, field);
            if (!result)
                return {};
            add(results, result->getZExtValue());
        }
        return results;
    }

    Values argument(const CallInst &call, unsigned index) {
        return promised(read(call.getArgOperand(index)), call.getParamAttributes(index));
    }

    Values evaluate(const Instruction &inst, unsigned field) {
        if (isa<FreezeInst>(inst))
            return freeze(inst, field);
        if (const auto *choice = dyn_cast<SelectInst>(&inst))
            return select(*choice, field);
        if (const auto *extract = dyn_cast<ExtractValueInst>(&inst))
            return read(extract->getAggregateOperand(), extract->getIndices()[0]);
        if (const auto *insert = dyn_cast<InsertValueInst>(&inst))
            return insert->getIndices()[0] == field ? read(insert->getInsertedValueOperand())
                                                    : read(insert->getAggregateOperand(), field);
        if (inst.isIntDivRem() && divides_badly(inst)) {
            outcome.undefined = true;
            return {};
        }
        const auto *call = dyn_cast<CallInst>(&inst);
        return promised(combine(inst, field), call ? call->getRetAttributes() : AttributeSet());
    }

    void execute(const Instruction &inst) {
        const auto *call = dyn_cast<CallInst>(&inst);
        if (isa<AssumeInst>(inst)) {
            bool holds = defined(read(inst.getOperand(0))) != 0;
            outcome.undefined |= !holds;
        } else if (call && !isa<IntrinsicInst>(call) && call->getType()->isVoidTy()) {
            see(argument(*call, 0));
        } else {
            for (unsigned field = 0; field < field_count(&inst); field++) {
                Values values = evaluate(inst, field);
                registers[&inst][field] = std::move(values);
            }
        }
    }

    void see(Values values) {
        if (!outcome.undefined)
            outcome.seen.push_back(std::move(values));
    }

    /// The block that runs next, or null when the function is over.
    const BasicBlock *leave(const Instruction &end) {
        if (const auto *branch = dyn_cast<BranchInst>(&end))
            return branch->getSuccessor(branch->isConditional() &&
                                        !defined(read(branch->getCondition())));
        if (const auto *table = dyn_cast<SwitchInst>(&end)) {
            uint64_t key = defined(read(table->getCondition()));
            for (const auto &entry : table->cases())
                if (entry.getCaseValue()->equalsInt(key))
                    return entry.getCaseSuccessor();
            return table->getDefaultDest();
        }
        if (isa<ReturnInst>(end))
            see(promised(read(end.getOperand(0)), function.getAttributes().getRetAttrs()));
        else if (isa<UnreachableInst>(end))
            outcome.undefined = true;
        else
            throw Unsupported(end.getOpcodeName());
        return nullptr;
    }

    /// Sets all phis of a block at once, since one may read another's old value.
    void enter(const BasicBlock &block, const BasicBlock *from) {
        SmallVector<std::pair<const Value *, Fields>, 4> updates;
        for (const PHINode &phi : block.phis()) {
            updates.emplace_back(&phi, Fields());
            for (unsigned field = 0; field < field_count(&phi); field++)
                updates.back().second[field] = read(phi.getIncomingValueForBlock(from), field);
        }
        for (auto &[phi, fields] : updates)
            registers[phi] = std::move(fields);
    }

    void run(ArrayRef<Values> input) {
        for (const Argument &arg : function.args())
            registers[&arg][0] = promised(input[arg.getArgNo()], arg.getAttributes());
        const BasicBlock *block = &function.getEntryBlock(), *from = nullptr;
        for (unsigned count = 0; block && !outcome.undefined; count++) {
            enter(*block, from);
            for (const Instruction &inst : *block)
                if (!outcome.undefined && !isa<PHINode>(inst) && !inst.isTerminator())
                    execute(inst);
            if (outcome.undefined)
                return;
            from = std::exchange(block, leave(*block->getTerminator()));
            outcome.undefined |= count == max_blocks_run;
        }
    }
};

} // namespace checker
