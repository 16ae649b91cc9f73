// All that differs between the releases of LLVM that the bridge compiles against, 19 to 22.

#pragma once

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/Config/llvm-config.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/Pass.h"
#include "llvm/Support/InstructionCost.h"

namespace simmer {

#if LLVM_VERSION_MAJOR >= 21
inline const std::string &tripleName(const llvm::Module &M) { return M.getTargetTriple().str(); }

inline int64_t valueOf(llvm::InstructionCost Cost) { return Cost.getValue(); }

inline unsigned signBitsAt(const llvm::Value *V, const llvm::SimplifyQuery &Q) {
  return llvm::ComputeNumSignBits(V, Q.DL, Q.AC, Q.CxtI, Q.DT);
}

inline llvm::KnownBits knownBitsAt(const llvm::Value *V, const llvm::SimplifyQuery &Q) { return llvm::computeKnownBits(V, Q); }

inline bool isPowerOfTwoAt(const llvm::Value *V, const llvm::SimplifyQuery &Q) {
  return llvm::isKnownToBeAPowerOfTwo(V, /*OrZero=*/false, Q);
}
#else
inline const std::string &tripleName(const llvm::Module &M) { return M.getTargetTriple(); }

inline int64_t valueOf(llvm::InstructionCost Cost) { return Cost.getValue().value_or(0); }

inline unsigned signBitsAt(const llvm::Value *V, const llvm::SimplifyQuery &Q) {
  return llvm::ComputeNumSignBits(V, Q.DL, /*Depth=*/0, Q.AC, Q.CxtI, Q.DT);
}

inline llvm::KnownBits knownBitsAt(const llvm::Value *V, const llvm::SimplifyQuery &Q) {
  return llvm::computeKnownBits(V, /*Depth=*/0, Q);
}

inline bool isPowerOfTwoAt(const llvm::Value *V, const llvm::SimplifyQuery &Q) {
  return llvm::isKnownToBeAPowerOfTwo(V, Q.DL, /*OrZero=*/false, /*Depth=*/0, Q.AC, Q.CxtI, Q.DT);
}
#endif

inline void findValueRecords(llvm::Value *V, llvm::SmallVectorImpl<llvm::DbgVariableRecord *> &Records) {
#if LLVM_VERSION_MAJOR >= 22
  llvm::findDbgValues(V, Records);
#else
  llvm::SmallVector<llvm::DbgValueInst *> Intrinsics;
  llvm::findDbgValues(Intrinsics, V, &Records);
#endif
}

#if LLVM_VERSION_MAJOR >= 20
using ScaledIndices = llvm::SmallMapVector<llvm::Value *, llvm::APInt, 4>;
#else
using ScaledIndices = llvm::MapVector<llvm::Value *, llvm::APInt>;
#endif

// Whether a link will optimize the code again. LLVM 19 gives no phase, but clang marks such a module.
inline bool linksLater(const llvm::Module &M, bool IsFromSource) { return IsFromSource && M.getModuleFlag("EnableSplitLTOUnit"); }

inline bool linksLater(const llvm::Module &, bool, llvm::ThinOrFullLTOPhase Phase) {
  return Phase == llvm::ThinOrFullLTOPhase::ThinLTOPreLink || Phase == llvm::ThinOrFullLTOPhase::FullLTOPreLink;
}

} // namespace simmer
