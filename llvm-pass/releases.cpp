// The functions of LLVM 22's C API that an earlier release lacks. They are defined for 22 as well, so
// that any release can load the plugin far enough to be told that it is the wrong one.

#include "releases.h"

#include "llvm-c/Core.h"
#include "llvm/IRReader/IRReader.h"
#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/SourceMgr.h"

using namespace llvm;

extern "C" {

// In LLVM 19 no comparison has the flag. To leave it off a new one is to refine it.
LLVMBool LLVMGetICmpSameSign([[maybe_unused]] LLVMValueRef Compare) {
#if LLVM_VERSION_MAJOR >= 20
  return unwrap<ICmpInst>(Compare)->hasSameSign();
#else
  return false;
#endif
}

void LLVMSetICmpSameSign([[maybe_unused]] LLVMValueRef Compare, [[maybe_unused]] LLVMBool IsOn) {
#if LLVM_VERSION_MAJOR >= 20
  unwrap<ICmpInst>(Compare)->setSameSign(IsOn);
#endif
}

LLVMValueRef LLVMGetSwitchCaseValue(LLVMValueRef Switch, unsigned Successor) {
  return wrap(SwitchInst::CaseIt::fromSuccessorIndex(unwrap<SwitchInst>(Switch), Successor)->getCaseValue());
}

LLVMBool LLVMParseIRInContext2(LLVMContextRef Context, LLVMMemoryBufferRef Text, LLVMModuleRef *Out, char **Message) {
  SMDiagnostic Problem;
  *Out = wrap(parseIR(*unwrap(Text), Problem, *unwrap(Context)).release());
  if (!*Out && Message)
    *Message = LLVMCreateMessage(Problem.getMessage().str().c_str());
  return !*Out;
}
}
