// Loads from constant tables, whose results LLVM's own analyses know nothing about.

#pragma once

#include "llvm/IR/GlobalVariable.h"
#include "llvm/IR/Instructions.h"

#include <optional>

namespace simmer {

// A load that reads a constant at one of the offsets `First`, `First + Stride`, and so on.
struct TableRead {
  llvm::GlobalVariable *Table;
  uint64_t First, Stride, Count;
};

std::optional<TableRead> tableRead(llvm::Value &Load);

} // namespace simmer
