// Marks on code. They are `!annotation` metadata, which the inliner copies and InstCombine passes
// on to what it makes, and on which no optimization depends.

#include "bridge.h"

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/InstIterator.h"

using namespace llvm;
using namespace simmer;

extern "C" {

// Clang lists an annotated function in llvm.global.annotations, as {function, text, file, line, arguments}.
bool simmer_is_annotated(Function *F, Text Annotation) {
  auto IsEntry = [&](const User *Each) {
    StringRef Found;
    return isa<ConstantStruct>(Each) && Each->getNumOperands() > 1 && Each->getOperand(1)->getType()->isPointerTy() &&
           getConstantStringInfo(Each->getOperand(1), Found) && Found == Annotation;
  };
  // A function in an address space of its own, as on AVR, is listed through a cast.
  return any_of(F->users(), [&](const User *Each) {
    return IsEntry(Each) || (isa<ConstantExpr>(Each) && any_of(Each->users(), IsEntry));
  });
}

bool simmer_has_mark(Function *F, Text Mark) {
  return any_of(instructions(F), [&](const Instruction &I) {
    const MDNode *Marks = I.getMetadata(LLVMContext::MD_annotation);
    return Marks && any_of(Marks->operands(), [&](const MDOperand &Each) { return Each.equalsStr(Mark); });
  });
}

void simmer_set_mark(Function *F, Text Mark, bool IsOn) {
  for (Instruction &I : instructions(F)) {
    if (IsOn) {
      I.addAnnotationMetadata(StringRef(Mark));
    } else if (const MDNode *Marks = I.getMetadata(LLVMContext::MD_annotation)) {
      SmallVector<Metadata *> Others;
      copy_if(Marks->operands(), std::back_inserter(Others), [&](const MDOperand &Each) { return !Each.equalsStr(Mark); });
      I.setMetadata(LLVMContext::MD_annotation, Others.empty() ? nullptr : MDTuple::get(F->getContext(), Others));
    }
  }
}
}
