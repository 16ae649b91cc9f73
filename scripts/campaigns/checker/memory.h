// The objects that a function's pointer arguments point to, and which values may reach them.
//
// By the LangRef, a pointer made by inttoptr is based on all pointers that contribute to its value,
// and an access through one that is not based on the object is undefined.
#pragma once

#include "values.h"

namespace checker {

/// The objects that a value is based on, a bit for each.
using Provenance = unsigned;

/// One byte, which is always accessed at the same type.
struct Object {
    Values values;
    Provenance provenance = 0;
};

class Memory {
  public:
    /// The objects lie side by side from address 1, which a narrow integer can hold.
    static uint64_t address(const Argument &pointer) {
        auto is_pointer = [](const Argument &arg) { return arg.getType()->isPointerTy(); };
        return 1 + std::count_if(pointer.getParent()->arg_begin(), &pointer, is_pointer);
    }

    /// Each object starts with the value of the first argument.
    void reset(const Function &function, ArrayRef<Values> input) {
        objects.clear();
        for (const Argument &arg : function.args())
            if (arg.getType()->isPointerTy()) {
                based_on[&arg] = 1U << objects.size();
                objects.push_back({input.front()});
            }
    }

    /// Counts every operand as contributing, which allows the most.
    void derive(const Instruction &inst) {
        if (objects.empty())
            return;
        Provenance all = 0;
        for (const Value *operand : inst.operand_values())
            all |= based_on.lookup(operand);
        based_on[&inst] = all;
    }

    Object *find(uint64_t address, const Value *pointer) {
        uint64_t index = address - 1;
        bool allowed = index < objects.size() && (based_on.lookup(pointer) >> index & 1);
        return allowed ? &objects[index] : nullptr;
    }

    Values load(const Object &object, const Instruction &inst) {
        based_on[&inst] = object.provenance;
        return object.values;
    }

    void store(Object &object, Values values, const Value *stored) {
        object = {std::move(values), based_on.lookup(stored)};
    }

    auto contents() const {
        return map_range(objects, [](const Object &object) { return object.values; });
    }

  private:
    SmallVector<Object, 2> objects;
    DenseMap<const Value *, Provenance> based_on;
};

} // namespace checker
