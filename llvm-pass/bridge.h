// The types that cross the bridge. Their Rust halves are in src/pass/llvm/{bridge,handle}.rs.

#pragma once

#include "releases.h"

#include "llvm/ADT/APInt.h"
#include "llvm/ADT/StringRef.h"

namespace simmer {

// An integer of up to 512 bits, least significant word first.
struct Words {
  static constexpr unsigned Bits = 512;
  uint64_t Word[Bits / 64];

  Words(const llvm::APInt &Value) : Word{} {
    std::copy_n(Value.getRawData(), std::min(Value.getNumWords(), Bits / 64), Word);
  }
};

struct WordPair {
  Words First, Second;
};

// A StringRef, as C sees it.
struct Text {
  const char *Start;
  size_t Length;

  operator llvm::StringRef() const { return {Start, Length}; }
};

inline Text text(llvm::StringRef Name) { return {Name.data(), Name.size()}; }

// A Rust closure.
template <typename Item> struct Visitor {
  void (*Call)(void *, Item);
  void *Closure;

  void operator()(Item Each) const { Call(Closure, Each); }
};

} // namespace simmer
