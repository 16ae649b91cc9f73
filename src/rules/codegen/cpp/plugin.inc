// The pass plugin. Build it with
//
//   clang++-22 -shared -fPIC $(llvm-config-22 --cxxflags) rules.cpp -o rules.so
//
// `-passes=simmer-rules` applies every rule, and the -O pipelines do so at their peephole points.
// `-passes='simmer-rules<once=fold_Name>'` applies one rule, to the last instruction that it fits.

#include "llvm/ADT/PostOrderIterator.h"
#include "llvm/IR/NoFolder.h"
#include "llvm/Passes/PassBuilder.h"
#include "llvm/Plugins/PassPlugin.h"
#include "llvm/Transforms/Utils/Local.h"

namespace {

struct Fold {
  StringRef Name;
  Value *(*Apply)(Instruction &, IRBuilderBase &, const SimplifyQuery &);
};

const Fold Folds[] = {
    FOLDS
};

// Rules may loop. These bound the rewrites that stem from one instruction, and a function's growth.
constexpr unsigned MaxRewritesInARow = 16;
constexpr unsigned MaxGrowthBeyondDouble = 256;

// Whether New, made of the instructions in Made, only repeats Old.
bool repeats(Value *New, Value *Old, ArrayRef<WeakVH> Made) {
  auto *A = dyn_cast<Instruction>(New), *B = dyn_cast<Instruction>(Old);
  if (New == Old || !A || !B || !is_contained(Made, New) || !A->isSameOperationAs(B))
    return New == Old;
  Instruction *Common = A->clone();
  Common->andIRFlags(B);
  bool AddsNoFlag = Common->hasSameSubclassOptionalData(A);
  Common->deleteValue();
  return AddsNoFlag && all_of(zip(A->operands(), B->operands()), [&](auto Pair) {
           return repeats(std::get<0>(Pair), std::get<1>(Pair), Made);
         });
}

// Applies the first of Rules that changes I, and adds what it made to Work.
bool rewrite(Instruction &I, ArrayRef<Fold> Rules, const SimplifyQuery &Q, bool MayRepeat,
             SmallVectorImpl<WeakVH> &Work) {
  SmallVector<WeakVH> Made;
  IRBuilder<NoFolder, IRBuilderCallbackInserter> Builder(
      I.getContext(), NoFolder(),
      IRBuilderCallbackInserter([&](Instruction *New) { Made.emplace_back(New); }));
  for (const Fold &Rule : Rules) {
    Builder.SetInsertPoint(&I);
    Value *New = Rule.Apply(I, Builder, Q.getWithInstruction(&I));
    bool Changes = New && (MayRepeat || !repeats(New, &I, Made));
    if (Changes) {
      I.replaceAllUsesWith(New);
      RecursivelyDeleteTriviallyDeadInstructions(&I);
    }
    for (WeakVH &Each : reverse(Made))
      if (Each && !RecursivelyDeleteTriviallyDeadInstructions(Each) && Changes)
        Work.push_back(Each);
    if (Changes)
      return true;
    Made.clear();
  }
  return false;
}

struct SimmerRulesPass : PassInfoMixin<SimmerRulesPass> {
  ArrayRef<Fold> Rules = Folds;
  bool Once = false;

  PreservedAnalyses run(Function &F, FunctionAnalysisManager &AM) {
    SimplifyQuery Q(F.getDataLayout(), &AM.getResult<DominatorTreeAnalysis>(F),
                    &AM.getResult<AssumptionAnalysis>(F));
    // Unreachable code is left out: an instruction there may use itself.
    SmallVector<WeakVH> Original;
    for (BasicBlock *Block : ReversePostOrderTraversal<Function *>(&F))
      for (Instruction &I : *Block)
        if (!I.use_empty())
          Original.emplace_back(&I);
    if (Once)
      std::reverse(Original.begin(), Original.end());

    size_t Room = Original.size() + MaxGrowthBeyondDouble;
    for (WeakVH &Start : Original) {
      SmallVector<WeakVH> Work = {Start};
      for (unsigned Rewrites = 0; !Work.empty() && Rewrites < MaxRewritesInARow && Room > 0;) {
        auto *I = cast_or_null<Instruction>(static_cast<Value *>(Work.pop_back_val()));
        size_t Waiting = Work.size();
        if (!I || !rewrite(*I, Rules, Q, Once, Work))
          continue;
        ++Rewrites;
        size_t Growth = std::max<size_t>(Work.size() - Waiting, 1) - 1;
        Room -= Once ? Room : std::min(Room, Growth);
      }
    }
    // A rule that replaces an inner value may leave it dead.
    for (WeakVH &Each : Original)
      if (Each)
        RecursivelyDeleteTriviallyDeadInstructions(Each);
    return PreservedAnalyses::allInSet<CFGAnalyses>();
  }
};

bool parsePass(StringRef Name, FunctionPassManager &Passes, ArrayRef<PassBuilder::PipelineElement>) {
  SimmerRulesPass Pass;
  if (Name.consume_front("simmer-rules<once=") && Name.consume_back(">")) {
    const Fold *Named = find_if(Folds, [&](const Fold &Rule) { return Rule.Name == Name; });
    if (Named == std::end(Folds))
      return false;
    Pass.Rules = *Named;
    Pass.Once = true;
  } else if (Name != "simmer-rules") {
    return false;
  }
  Passes.addPass(std::move(Pass));
  return true;
}

} // namespace

extern "C" LLVM_ATTRIBUTE_WEAK PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "simmer-rules", "1", [](PassBuilder &Builder) {
            Builder.registerPipelineParsingCallback(parsePass);
            Builder.registerPeepholeEPCallback([](FunctionPassManager &Passes, OptimizationLevel) {
              Passes.addPass(SimmerRulesPass());
            });
          }};
}
