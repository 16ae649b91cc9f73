// Runs a function on one input, down every way that its freezes, NaNs and calls can go. Of vectors it
// runs one lane, so all their operations must work lane by lane.
//
// A call shows its argument and returns it, and an invoke may also throw. Three callees are special:
// @mark is setjmp, @may_jump may longjmp to it once, and @immediate needs a constant.
#pragma once

#include "floats.h"
#include "memory.h"

#include <array>
#include <llvm/IR/ConstantRange.h>
#include <llvm/IR/Constants.h>
#include <vector>

namespace checker {

/// Far more blocks than the generator's loops run; a longer run counts as one that never ends.
constexpr unsigned max_blocks_run = 2000;
/// A `freeze` in a loop that never ends has more outcomes than can be listed.
constexpr unsigned max_outcomes = 20000;
/// What is seen when a call throws or jumps. No narrow value equals it.
constexpr uint64_t escape = ~uint64_t{0};

/// What can be seen of one run.
struct Outcome {
    /// The arguments of calls and pads; then, if the function ended, its result and the memory.
    std::vector<Values> seen;
    bool undefined = false;
};

class Interpreter {
  public:
    /// A wide poison that is frozen becomes each of `thaws`, if there are any. That leaves out
    /// outcomes, so it is only for the side that must refine the other.
    Interpreter(const Function &function, unsigned lane, Values thaws = {})
        : function(function), lane(lane), thaws(std::move(thaws)) {}

    /// Where there are too many, the first ones will do unless `needs_all`.
    std::vector<Outcome> outcomes(ArrayRef<Values> input, bool needs_all) {
        std::vector<Outcome> all;
        choices.clear();
        do {
            outcome = {};
            choices_made = 0;
            run(input);
            all.push_back(std::move(outcome));
            if (all.size() > max_outcomes || choices.size() > max_blocks_run / 4) {
                if (needs_all)
                    throw Unsupported("too many outcomes");
                break;
            }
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
    unsigned lane;
    Values thaws;
    DenseMap<const Value *, Fields> registers;
    std::vector<Choice> choices;
    size_t choices_made = 0;
    Outcome outcome;
    Memory memory;
    unsigned blocks_run = 0;
    const Instruction *mark = nullptr;
    DenseMap<const Value *, Fields> at_mark;
    bool has_jumped = false;

    static bool calls(const Instruction &inst, StringRef prefix) {
        const auto *call = dyn_cast<CallBase>(&inst);
        return call && call->getCalledOperand()->getName().starts_with(prefix);
    }

    /// Whether constant folding alone would make it a constant.
    static bool folds(const Value *value) {
        const auto *operation = dyn_cast<Instruction>(value);
        return isa<Constant>(value) || (isa_and_present<BinaryOperator, CastInst>(operation) &&
                                        all_of(operation->operand_values(), folds));
    }

    static unsigned field_count(const Value *value) {
        return value->getType()->isStructTy() ? 2 : 1;
    }

    static unsigned width_of(const Value *value, unsigned field = 0) {
        Type *type = value->getType();
        return checker::width_of(type->isStructTy() ? type->getStructElementType(field) : type);
    }

    Values read(const Value *value, unsigned field = 0) {
        if (const auto *vector = dyn_cast<Constant>(value); vector && value->getType()->isVectorTy())
            return read(vector->getAggregateElement(lane));
        if (const auto *real = dyn_cast<ConstantFP>(value))
            return {bits_of(real->getValue())};
        if (const auto *number = dyn_cast<ConstantInt>(value))
            return {number->getZExtValue()};
        if (isa<ConstantPointerNull>(value))
            return {0};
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

    static void confine(Values &values, const ConstantRange &allowed) {
        auto inside = [&](uint64_t n) { return allowed.contains(APInt(allowed.getBitWidth(), n)); };
        if (!all_of(values, inside))
            values.clear();
    }

    /// What the instruction's metadata, and a call's attributes, leave of its result.
    Values promised(Values values, const Instruction &inst) {
        if (const MDNode *range = inst.getMetadata(LLVMContext::MD_range))
            confine(values, getConstantRangeFromMetadata(*range));
        if (inst.hasMetadata(LLVMContext::MD_noundef))
            defined(values);
        const auto *call = dyn_cast<CallBase>(&inst);
        return call ? promised(std::move(values), call->getRetAttributes()) : values;
    }

    Values promised(Values values, AttributeSet attributes) {
        if (Attribute range = attributes.getAttribute(Attribute::Range); range.isValid())
            confine(values, range.getRange());
        if (attributes.hasAttribute(Attribute::NoUndef))
            defined(values);
        return values;
    }

    Values freeze(const Instruction &inst, unsigned field) {
        Values values = read(inst.getOperand(0), field);
        unsigned width = width_of(&inst, field);
        if (values.empty() && width > 4 && !thaws.empty())
            return {thaws[choose(thaws.size())] & maxUIntN(width)};
        if (values.empty())
            values = all_values(width);
        return {values[choose(values.size())]};
    }

    size_t choose(size_t count) {
        if (choices_made == choices.size())
            choices.push_back({0, count});
        return choices[choices_made++].taken;
    }

    /// Whether a call throws or jumps. One that returns leaves no trace, as an invoke may lose its pad.
    bool escapes() {
        bool does = choose(2) == 1;
        if (does)
            see({escape});
        return does;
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
        return settled(flagged(inst, &inst, result), result.size() == 1);
    }

    /// An operation on floats that has a choice makes it once for all uses, unless it reads undef.
    Values settled(const Values &results, bool is_once) {
        return is_once && results.size() > 1 ? Values{results[choose(results.size())]} : results;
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
        bool has_floats = is_float(&inst) || is_float(inst.getOperand(0)), is_once = true;
        if (lanes_of(inst.getType()) != lanes_of(inst.getOperand(0)->getType()) && field_count(&inst) == 1)
            throw Unsupported("an operation across lanes");
        for (unsigned i = 0; i < (call ? call->arg_size() : inst.getNumOperands()); i++) {
            Values operand = call ? argument(*call, i) : read(inst.getOperand(i));
            is_once &= operand.size() == 1;
            operands.push_back(flagged(inst, inst.getOperand(i), operand));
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
            Values own;
            if (has_floats)
                own = flagged(inst, &inst, compute_floats(inst, args));
            else if (Result result = compute(inst, args, field))
                own = {result->getZExtValue()};
            if (own.empty())
                return {};
            for (uint64_t result : own)
                add(results, result);
        }
        return settled(results, is_once);
    }

    Values argument(const CallBase &call, unsigned index) {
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
        if (const auto *load = dyn_cast<LoadInst>(&inst)) {
            Object *object = accessed(load->getPointerOperand());
            return object ? memory.load(*object, inst) : Values();
        }
        if (isa<LandingPadInst>(inst))
            return {0};
        if (calls(inst, "llvm.is.constant"))
            return {folds(inst.getOperand(0))};
        if (const auto *call = dyn_cast<CallBase>(&inst); call && !isa<IntrinsicInst>(call))
            return argument(*call, 0);
        return combine(inst, field);
    }

    Object *accessed(const Value *pointer) {
        Object *object = memory.find(defined(read(pointer)), pointer);
        outcome.undefined |= !object;
        return object;
    }

    void define(const Instruction &inst) {
        memory.derive(inst);
        for (unsigned field = 0; field < field_count(&inst); field++) {
            Values values = promised(evaluate(inst, field), inst);
            registers[&inst][field] = std::move(values);
        }
    }

    void execute(const Instruction &inst) {
        const auto *call = dyn_cast<CallInst>(&inst);
        if (isa<AssumeInst>(inst)) {
            bool holds = defined(read(inst.getOperand(0))) != 0;
            outcome.undefined |= !holds;
        } else if (const auto *store = dyn_cast<StoreInst>(&inst)) {
            const Value *stored = store->getValueOperand();
            if (Object *object = accessed(store->getPointerOperand()))
                memory.store(*object, read(stored), stored);
        } else if (const auto *pad = dyn_cast<FuncletPadInst>(&inst)) {
            for (const Value *operand : pad->arg_operands())
                see(read(operand));
        } else if (calls(inst, "immediate")) {
            outcome.undefined |= !folds(inst.getOperand(0));
        } else if (calls(inst, "mark")) {
            registers[mark = &inst][0] = {0};
            at_mark = registers;
        } else {
            if (call && !isa<IntrinsicInst>(call))
                see(argument(*call, 0));
            if (!inst.getType()->isVoidTy())
                define(inst);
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
        if (const auto *invoke = dyn_cast<InvokeInst>(&end)) {
            see(argument(*invoke, 0));
            if (escapes())
                return invoke->getUnwindDest();
            define(end);
            return invoke->getNormalDest();
        }
        if (isa<CatchSwitchInst, CatchReturnInst, CleanupReturnInst, ResumeInst>(end))
            return end.getNumSuccessors() ? end.getSuccessor(0) : nullptr;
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
            memory.derive(phi);
            updates.emplace_back(&phi, Fields());
            for (unsigned field = 0; field < field_count(&phi); field++)
                updates.back().second[field] = read(phi.getIncomingValueForBlock(from), field);
        }
        for (auto &[phi, fields] : updates)
            registers[phi] = std::move(fields);
    }

    /// As in C, what has changed since the first return is indeterminate after the second.
    const Instruction *return_again() {
        for (const auto &[value, fields] : at_mark)
            if (registers[value] != fields)
                registers[value] = {};
        registers[mark][0] = {1};
        has_jumped = true;
        return mark->getNextNode();
    }

    /// Runs an instruction, and gives the next one, or null when the function is over.
    const Instruction *step(const Instruction &inst) {
        if (inst.isTerminator()) {
            const BasicBlock *next = leave(inst);
            outcome.undefined |= ++blocks_run > max_blocks_run;
            if (!next || outcome.undefined)
                return nullptr;
            enter(*next, inst.getParent());
            return &*next->getFirstNonPHIIt();
        }
        if (calls(inst, "may_jump"))
            return mark && !has_jumped && escapes() ? return_again() : inst.getNextNode();
        execute(inst);
        return inst.getNextNode();
    }

    void run(ArrayRef<Values> input) {
        memory.reset(function, input);
        for (const Argument &arg : function.args())
            registers[&arg][0] = promised(input[arg.getArgNo()], arg.getAttributes());
        mark = nullptr;
        has_jumped = false;
        blocks_run = 0;
        const Instruction *next = &function.getEntryBlock().front();
        while (next && !outcome.undefined)
            next = step(*next);
        for (const Values &contents : memory.contents())
            see(contents);
    }
};

} // namespace checker
