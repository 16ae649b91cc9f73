// What debug information says of a value: its place through inlining, and its name in the source.

#include "bridge.h"

#include "llvm/BinaryFormat/Dwarf.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/DebugProgramInstruction.h"
#include "llvm/IR/Instructions.h"

using namespace llvm;
using namespace simmer;

namespace {

// `Frame` in src/pass/llvm/bridge.rs.
struct Frame {
  Text Directory, File;
  unsigned Line, Column;
};

// The type under typedefs and qualifiers.
const DIType *bare(const DIType *Type) {
  while (const auto *Derived = dyn_cast_or_null<DIDerivedType>(Type)) {
    if (!is_contained({dwarf::DW_TAG_typedef, dwarf::DW_TAG_const_type}, Derived->getTag()))
      break;
    Type = Derived->getBaseType();
  }
  return Type;
}

// The way to the field at an offset, such as `.table.len()`.
std::string fieldAt(const DIType *Type, uint64_t Bits) {
  const auto *Whole = dyn_cast_or_null<DICompositeType>(bare(Type));
  if (!Whole)
    return "";
  for (const DINode *Element : Whole->getElements()) {
    const auto *Member = dyn_cast<DIDerivedType>(Element);
    if (!Member || Member->getTag() != dwarf::DW_TAG_member || Bits - Member->getOffsetInBits() >= Member->getSizeInBits())
      continue;
    StringRef Name = Member->getName(), Owner = Whole->getName();
    bool IsLength = (Name == "length" && Owner.starts_with("&")) || (Name == "len" && Owner.starts_with("Vec<"));
    return IsLength ? ".len()" : "." + Name.str() + fieldAt(Member->getBaseType(), Bits - Member->getOffsetInBits());
  }
  return "";
}

// The record that names a value best: a variable that was not inlined, and of those a parameter.
const DbgVariableRecord *recordOf(Value *V) {
  SmallVector<DbgVariableRecord *> Records;
  findValueRecords(V, Records);
  erase_if(Records, [](const DbgVariableRecord *Each) {
    const DIExpression *How = Each->getExpression();
    return Each->hasArgList() || How->getNumElements() != (How->isFragment() ? 3 : 0) || Each->getVariable()->getName().empty();
  });
  auto Rank = [](const DbgVariableRecord *Each) {
    unsigned Depth = 0;
    for (const DILocation *Call = Each->getDebugLoc().getInlinedAt(); Call; Call = Call->getInlinedAt())
      ++Depth;
    return std::tuple(Depth, Each->getExpression()->isFragment(), !Each->getVariable()->isParameter());
  };
  auto *Best = min_element(Records, [&](auto *A, auto *B) { return Rank(A) < Rank(B); });
  return Best == Records.end() ? nullptr : *Best;
}

std::string sourceName(Value *V) {
  const DbgVariableRecord *Own = recordOf(V);
  if (auto *Load = dyn_cast<LoadInst>(V); Load && (!Own || Own->getDebugLoc().getInlinedAt())) {
    APInt Offset(Load->getDataLayout().getIndexTypeSizeInBits(Load->getPointerOperandType()), 0);
    Value *Base = Load->getPointerOperand()->stripAndAccumulateConstantOffsets(Load->getDataLayout(), Offset, true);
    const DbgVariableRecord *Owner = isa<Constant>(Base) ? nullptr : recordOf(Base);
    if (const auto *Pointer = Owner ? dyn_cast_or_null<DIDerivedType>(bare(Owner->getVariable()->getType())) : nullptr)
      if (std::string Field = fieldAt(Pointer->getBaseType(), 8 * Offset.getZExtValue()); !Field.empty())
        return Owner->getVariable()->getName().str() + Field;
  }
  if (!Own)
    return "";
  auto Part = Own->getExpression()->getFragmentInfo();
  return Own->getVariable()->getName().str() + (Part ? fieldAt(Own->getVariable()->getType(), Part->OffsetInBits) : "");
}

} // namespace

extern "C" {

void simmer_debug_frames(Instruction *I, Visitor<Frame> Visit) {
  for (const DILocation *At = I->getDebugLoc(); At; At = At->getInlinedAt())
    Visit({text(At->getDirectory()), text(At->getFilename()), At->getLine(), At->getColumn()});
}

void simmer_source_name(Value *V, Visitor<Text> Take) {
  if (isa<Instruction, Argument>(V))
    Take(text(sourceName(V)));
}
}
