// check BEFORE.ll AFTER.ll
//
// Runs each function of both files on every input, poison and undef included, and prints
// "wrong NAME: ..." where AFTER does not refine BEFORE, or "skipped NAME: ..." where it cannot tell.
#include "interpreter.h"

#include <llvm/IR/Module.h>
#include <llvm/IRReader/IRReader.h>
#include <llvm/Support/SourceMgr.h>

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

/// A pointer is the address of an object of its own. An integer is every value, poison and undef.
std::vector<Values> all_options(const Argument &arg) {
    if (arg.getType()->isPointerTy())
        return {{Memory::address(arg)}};
    Values undef = all_values(width_of(arg.getType()));
    std::vector<Values> options;
    for (uint64_t value : undef)
        options.push_back({value});
    options.insert(options.end(), {Values(), undef});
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
    return inputs;
}

/// An input on which `after` does what `before` cannot; empty if there is none.
std::string counterexample(const Function &before, const Function &after) {
    Interpreter original(before), rewritten(after);
    for (const auto &input : all_inputs(before)) {
        std::vector<Outcome> allowed = original.outcomes(input);
        for (const Outcome &outcome : rewritten.outcomes(input))
            if (none_of(allowed, [&](const Outcome &one) { return allows(one, outcome); }))
                return "on" + describe(input) + ", expected" + describe(allowed.front()) + ", got" +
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
        std::string fault = after ? counterexample(before, *after) : "it is gone";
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
