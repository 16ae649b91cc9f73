// The edits and diagnostics that LLVM's C API lacks. Declared for Rust in src/pass/llvm/bridge.rs.

#include "llvm/Analysis/OptimizationRemarkEmitter.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/ProfDataUtils.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;

static constexpr const char *PassName = "simmer";

extern "C" {

void simmer_drop_poison_annotations(Instruction *I) { I->dropPoisonGeneratingAnnotations(); }

bool simmer_is_removable_if_unused(Instruction *I) { return wouldInstructionBeTriviallyDead(I); }

// Erases an unused instruction, restating debug records in terms of its operands where possible.
void simmer_erase(Instruction *I) {
  salvageDebugInfo(*I);
  I->eraseFromParent();
}

// Replaces the uses of a value by instructions, and leaves those by debug records.
void simmer_replace_real_uses(Value *Old, Value *New) { Old->replaceNonMetadataUsesWith(New); }

void simmer_remove_case(SwitchInst *Switch, ConstantInt *Case) {
  auto Found = Switch->findCaseValue(Case);
  Found->getCaseSuccessor()->removePredecessor(Switch->getParent(), /*KeepOneInputPHIs=*/true);
  SwitchInstProfUpdateWrapper(*Switch).removeCase(Found);
}

bool simmer_remarks_wanted(Function *F) {
  return OptimizationRemarkEmitter::allowExtraAnalysis(*F, PassName);
}

void simmer_remark(Instruction *Place, bool Applied, const char *Name, const char *Text, size_t Length) {
  OptimizationRemarkEmitter Emitter(Place->getFunction());
  if (Applied)
    Emitter.emit(OptimizationRemark(PassName, Name, Place) << StringRef(Text, Length));
  else
    Emitter.emit(OptimizationRemarkMissed(PassName, Name, Place) << StringRef(Text, Length));
}
}
