// The values that a register or an object may hold.
#pragma once

#include "operations.h"

namespace checker {

/// The widest type whose values are all listed, for an undef or for a frozen poison.
constexpr unsigned max_listed_width = 12;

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

} // namespace checker
