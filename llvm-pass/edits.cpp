// The edits and diagnostics that LLVM's C API lacks.

#include "bridge.h"

#include "llvm/Analysis/OptimizationRemarkEmitter.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/ProfDataUtils.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;
using namespace simmer;

static constexpr const char *PassName = "simmer";

extern "C" {

void simmer_drop_poison_annotations(Instruction *I) {
  I->dropPoisonGeneratingAnnotations();
  if (auto *Call = dyn_cast<CallBase>(I))
    for (unsigned Argument = 0; Argument < Call->arg_size(); ++Argument)
      Call->removeParamAttr(Argument, Attribute::Range);
}

void simmer_forget_debug_values(Instruction *I) { replaceDbgUsesWithUndef(I); }

// Takes an unused instruction out of the code, restating debug records in terms of its operands
// where possible. The caller frees it.
void simmer_unlink(Instruction *I) {
  salvageDebugInfo(*I);
  I->dropAllReferences();
  I->removeFromParent();
}

void simmer_remove_case(SwitchInst *Switch, ConstantInt *Case) {
  auto Found = Switch->findCaseValue(Case);
  Found->getCaseSuccessor()->removePredecessor(Switch->getParent(), /*KeepOneInputPHIs=*/true);
  SwitchInstProfUpdateWrapper(*Switch).removeCase(Found);
}

bool simmer_remarks_wanted(Function *F) {
  return OptimizationRemarkEmitter::allowExtraAnalysis(*F, PassName);
}

void simmer_remark(Instruction *Place, bool Applied, const char *Name, Text Message) {
  OptimizationRemarkEmitter Emitter(Place->getFunction());
  if (Applied)
    Emitter.emit(OptimizationRemark(PassName, Name, Place) << StringRef(Message));
  else
    Emitter.emit(OptimizationRemarkMissed(PassName, Name, Place) << StringRef(Message));
}
}
