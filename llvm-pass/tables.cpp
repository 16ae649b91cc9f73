// The values that a load from a constant table can give.
//
// A load through a pointer that is based on a global reads that global, or is undefined behaviour.

#include "tables.h"

#include "bridge.h"

#include "llvm/Analysis/ConstantFolding.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/DataLayout.h"
#include "llvm/IR/Operator.h"

#include <numeric>

using namespace llvm;

namespace {

// Longer tables seldom have small entries, and each load of one reads them all.
constexpr uint64_t MaxEntries = 1024;
constexpr uint64_t MaxTableBytes = uint64_t{64} * 1024;
constexpr unsigned MaxAddressSteps = 4;

// Whether these bytes all belong to one integer, or to one array of integers. Padding and `undef`
// have no value to rely on, though LLVM's folder would read them as zero.
bool holdsIntegers(Constant *Data, uint64_t Offset, uint64_t Size, const DataLayout &Layout) {
  while (Data && !isa<UndefValue>(Data) && Offset + Size <= Layout.getTypeStoreSize(Data->getType())) {
    Type *T = Data->getType();
    if (isa<ConstantInt, ConstantDataArray>(Data))
      return !T->isVectorTy() && Layout.typeSizeEqualsStoreSize(T);
    uint64_t Index = 0;
    if (auto *Record = dyn_cast<StructType>(T)) {
      Index = Layout.getStructLayout(Record)->getElementContainingOffset(Offset);
      Offset -= Layout.getStructLayout(Record)->getElementOffset(Index);
    } else if (T->isArrayTy()) {
      Type *Element = T->getArrayElementType();
      if (Element->isIntegerTy(8) && Data->isNullValue())
        return true;
      Index = Offset / Layout.getTypeAllocSize(Element);
      Offset %= Layout.getTypeAllocSize(Element);
    } else {
      return false;
    }
    Data = Data->getAggregateElement(Index);
  }
  return false;
}

} // namespace

std::optional<simmer::TableRead> simmer::tableRead(Value &V) {
  auto *Load = dyn_cast<LoadInst>(&V);
  if (!Load || !Load->isSimple() || !Load->getType()->isIntegerTy())
    return std::nullopt;
  SmallVector<GEPOperator *, MaxAddressSteps> Steps;
  Value *Base = Load->getPointerOperand();
  for (; isa<GEPOperator>(Base) && Steps.size() < MaxAddressSteps; Base = Steps.back()->getPointerOperand())
    Steps.push_back(cast<GEPOperator>(Base));
  auto *Global = dyn_cast<GlobalVariable>(Base);
  // Programs do read past a constant in a named section, into those that the linker puts after it.
  if (!Global || !Global->isConstant() || !Global->hasDefinitiveInitializer() || Global->hasSection() ||
      Global->hasImplicitSection())
    return std::nullopt;

  const DataLayout &Layout = Load->getDataLayout();
  unsigned Width = Layout.getIndexTypeSizeInBits(Base->getType());
  uint64_t Bytes = Layout.getTypeStoreSize(Global->getValueType()), Size = Layout.getTypeStoreSize(Load->getType());
  if (Width < 32 || Width > 64 || Size > 8 || !Layout.typeSizeEqualsStoreSize(Load->getType()) || Size > Bytes ||
      Bytes > MaxTableBytes)
    return std::nullopt;
  uint64_t Stride = 0;
  int64_t Offset = 0;
  bool MayWrap = false;
  for (const GEPOperator *Step : Steps) {
    ScaledIndices Terms;
    APInt Constant(Width, 0);
    if (!Step->collectOffset(Layout, Width, Terms, Constant) || !Constant.isSignedIntN(28))
      return std::nullopt;
    for (auto &[Index, Scale] : Terms) {
      if (Scale.ugt(MaxTableBytes))
        return std::nullopt;
      Stride = std::gcd(Stride, Scale.getZExtValue());
    }
    Offset += Constant.getSExtValue();
    MayWrap |= !Step->isInBounds();
  }
  if (Stride == 0)
    return std::nullopt;
  // A product that wraps is still a multiple of the power of two in its scale, and of nothing else.
  if (MayWrap)
    Stride &= -Stride;
  auto Modulus = static_cast<int64_t>(Stride);
  auto First = static_cast<uint64_t>((Offset % Modulus + Modulus) % Modulus);
  if (First + Size > Bytes || (Bytes - Size - First) / Stride >= MaxEntries)
    return std::nullopt;
  return TableRead{Global, First, Stride, (Bytes - Size - First) / Stride + 1};
}

extern "C" bool simmer_reads_table(Instruction *Load) { return simmer::tableRead(*Load).has_value(); }

// Visits each entry that a load can read. False if one of them is no plain number.
extern "C" bool simmer_table_entries(Instruction *Load, simmer::Visitor<uint64_t> Visit) {
  const DataLayout *Layout = &Load->getDataLayout();
  auto Read = simmer::tableRead(*Load);
  if (!Read)
    return false;
  Type *T = Load->getType();
  Constant *Contents = Read->Table->getInitializer();
  uint64_t Size = Layout->getTypeStoreSize(T);
  auto *Numbers = dyn_cast<ConstantDataArray>(Contents);
  bool IsPlain = Numbers && Numbers->getElementType() == T && Layout->getTypeAllocSize(T) == Size;
  for (uint64_t Index = 0; Index < Read->Count; ++Index) {
    uint64_t Offset = Read->First + Index * Read->Stride;
    // The usual table, which LLVM's folder is slow to read.
    if (IsPlain && Offset % Size == 0) {
      Visit(Numbers->getElementAsInteger(Offset / Size));
      continue;
    }
    if (!holdsIntegers(Contents, Offset, Size, *Layout))
      return false;
    auto *Entry = dyn_cast_or_null<ConstantInt>(ConstantFoldLoadFromConst(Contents, T, APInt(64, Offset), *Layout));
    if (!Entry)
      return false;
    Visit(Entry->getZExtValue());
  }
  return true;
}
