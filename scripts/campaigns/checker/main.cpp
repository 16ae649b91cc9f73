// check BEFORE.ll AFTER.ll
//
// Runs each function of both files on every input, poison and undef included, and prints
// "wrong NAME: ..." where AFTER does not refine BEFORE, or "skipped NAME: ..." where it cannot tell.
// A function of floats or vectors gets samples, and is run lane by lane.
#include "interpreter.h"
#include "samples.h"

#include <llvm/IR/Module.h>
#include <llvm/IRReader/IRReader.h>
#include <llvm/Support/SourceMgr.h>
#include <random>

using namespace checker;

namespace {

bool allows(const Values &before, const Values &after) {
    return before.empty() ||
           (!after.empty() && std::includes(before.begin(), before.end(), after.begin(), after.end()));
}

/// Any call may be the program's last act, so those before undefined behaviour must still happen.
bool allows(const Outcome &before, const Outcome &after) {
    bool lengths_fit = before.undefined ? before.seen.size() <= after.seen.size()
                                        : !after.undefined && before.seen.size() == after.seen.size();
    return lengths_fit && all_of(zip(before.seen, after.seen), [](const auto &pair) {
               return allows(std::get<0>(pair), std::get<1>(pair));
           });
}

std::string describe(ArrayRef<Values> list) {
    std::string text;
    for (const Values &values : list) {
        text += values.empty() ? " poison" : " ";
        for (auto [i, value] : enumerate(values))
            text += (i ? "|" : "") + std::to_string(value);
    }
    return text;
}

std::string describe(const Outcome &outcome) {
    return describe(outcome.seen) + (outcome.undefined ? " UB" : "");
}

/// The most inputs of one lane, where they are sampled.
constexpr size_t max_samples = 1000;

/// The most lanes of any value, or 0 if all are integers and pointers.
unsigned lanes_in(const Function &function) {
    unsigned lanes = 0;
    for (const Instruction &inst : instructions(function))
        for (const Value *value : inst.operand_values())
            if (value->getType()->isVectorTy() || is_float(value))
                lanes = std::max(lanes, lanes_of(value->getType()));
    return lanes;
}

/// A pointer is the address of an object of its own. An integer is every value, poison and undef.
/// Among samples, an undef is a pair of them.
std::vector<Values> all_options(const Argument &arg) {
    if (arg.getType()->isPointerTy())
        return {{Memory::address(arg)}};
    unsigned width = width_of(arg.getType());
    bool is_sampled = width > 8 || (width > 4 && lanes_in(*arg.getParent()) > 0);
    Values all = is_sampled ? samples(arg) : all_values(width);
    std::vector<Values> options{Values()};
    for (auto [i, value] : enumerate(all)) {
        options.push_back({value});
        if (is_sampled && i % 4 == 0 && i < all.size() / 2)
            options.push_back({value, all[i + all.size() / 2]});
    }
    if (!is_sampled)
        options.push_back(all);
    return options;
}

std::vector<std::vector<Values>> all_inputs(const Function &function) {
    std::vector<std::vector<Values>> inputs(1);
    for (const Argument &arg : function.args()) {
        std::vector<Values> options = all_options(arg);
        std::vector<std::vector<Values>> longer;
        for (const auto &input : inputs)
            for (const Values &option : options)
                longer.emplace_back(input).push_back(option);
        inputs = std::move(longer);
    }
    if (lanes_in(function) > 0 && inputs.size() > max_samples) {
        // NOLINTNEXTLINE(bugprone-random-generator-seed): a seed must repeat its verdict.
        std::shuffle(inputs.begin(), inputs.end(), std::minstd_rand());
        inputs.resize(max_samples);
    }
    return inputs;
}

/// An input on which `after` does what `before` cannot; empty if there is none.
std::string counterexample(const Function &before, const Function &after, unsigned lane) {
    Values thaws = lanes_in(before) > 0 ? Values{0, 1, ~uint64_t{0}} : Values();
    Interpreter original(before, lane), rewritten(after, lane, thaws);
    for (const auto &input : all_inputs(before)) {
        std::vector<Outcome> allowed = original.outcomes(input, true);
        for (const Outcome &outcome : rewritten.outcomes(input, false))
            if (none_of(allowed, [&](const Outcome &one) { return allows(one, outcome); }))
                return "in lane " + std::to_string(lane) + " on" + describe(input) + ", expected" + describe(allowed.front()) + ", got" +
                       describe(outcome);
    }
    return "";
}

std::unique_ptr<Module> load(const char *path, LLVMContext &context) {
    SMDiagnostic error;
    std::unique_ptr<Module> module = parseIRFile(path, error, context);
    if (!module)
        error.print("check", errs());
    return module;
}

void check(const Function &before, const Function *after) {
    try {
        std::string fault = after ? "" : "it is gone";
        for (unsigned lane = 0; fault.empty() && lane < std::max(1U, lanes_in(before)); lane++)
            fault = counterexample(before, *after, lane);
        if (!fault.empty())
            outs() << "wrong " << before.getName() << ": " << fault << "\n";
    } catch (const Unsupported &reason) {
        outs() << "skipped " << before.getName() << ": " << reason.what() << "\n";
    }
}

} // namespace

int main(int argc, char **argv) {
    if (argc != 3) {
        errs() << "usage: check BEFORE.ll AFTER.ll\n";
        return 2;
    }
    LLVMContext context;
    std::unique_ptr<Module> before = load(argv[1], context), after = load(argv[2], context);
    if (!before || !after)
        return 2;
    for (const Function &function : *before)
        if (!function.isDeclaration())
            check(function, after->getFunction(function.getName()));
    return 0;
}
