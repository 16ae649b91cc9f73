// What LLVM's analyses know of a function.

#include "bridge.h"

#include "llvm/ADT/SCCIterator.h"
#include "llvm/Analysis/AliasAnalysis.h"
#include "llvm/Analysis/AssumptionCache.h"
#include "llvm/Analysis/BlockFrequencyInfo.h"
#include "llvm/Analysis/DemandedBits.h"
#include "llvm/Analysis/DomConditionCache.h"
#include "llvm/Analysis/LazyValueInfo.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Analysis/ProfileSummaryInfo.h"
#include "llvm/Analysis/TargetTransformInfo.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/CFG.h"
#include "llvm/IR/ConstantRange.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/KnownBits.h"
#if __has_include("llvm/Support/KnownFPClass.h")
#include "llvm/Support/KnownFPClass.h"
#endif

#include <cmath>

using namespace llvm;
using namespace simmer;

struct Known {
  // The bits known to be zero, and those known to be one.
  WordPair Bits;
  unsigned SignBits;
  bool NonZero, PowerOfTwo;
};

extern "C" {

// What holds of a value everywhere. It spares the questions that the known bits answer.
void simmer_known(Value *V, DataLayout *Layout, Known *Out) {
  KnownBits Bits = computeKnownBits(V, *Layout);
  bool HasOpenSign = V->getType()->isIntOrIntVectorTy() && Bits.isSignUnknown();
  unsigned SignBits = HasOpenSign ? ComputeNumSignBits(V, *Layout) : Bits.countMinSignBits();
  *Out = {{Bits.Zero, Bits.One}, SignBits, Bits.isNonZero() || isKnownNonZero(V, *Layout), false};
}

// What holds at one place, with the branches and assumes that dominate it.
void simmer_known_at(Function *F, FunctionAnalysisManager *Analyses, Value *V, Instruction *Place, Known *Out) {
  auto *Tree = &Analyses->getResult<DominatorTreeAnalysis>(*F);
  auto *Assumes = &Analyses->getResult<AssumptionAnalysis>(*F);
  DomConditionCache Branches;
  for (auto *Node = Tree->getNode(Place->getParent())->getIDom(); Node; Node = Node->getIDom())
    if (auto *Branch = dyn_cast<BranchInst>(Node->getBlock()->getTerminator());
        Branch && Branch->isConditional())
      Branches.registerBranch(Branch);
  SimplifyQuery Query(F->getDataLayout(), nullptr, Tree, Assumes, Place, true, true, &Branches);
  KnownBits Bits = knownBitsAt(V, Query);
  unsigned SignBits = std::max(signBitsAt(V, Query), Bits.countMinSignBits());
  *Out = {{Bits.Zero, Bits.One}, SignBits, isKnownNonZero(V, Query), isPowerOfTwoAt(V, Query)};
}

// The classes that a float may be in everywhere.
unsigned simmer_float_classes(Value *V, DataLayout *Layout) { return computeKnownFPClass(V, *Layout).KnownFPClasses; }

bool simmer_may_be_undefined(Value *V, bool Poison) {
  return Poison ? !isGuaranteedNotToBePoison(V) : !isGuaranteedNotToBeUndef(V);
}

bool simmer_may_write(Function *F, FunctionAnalysisManager *Analyses, Instruction *I, Instruction *Load) {
  return I->mayWriteToMemory() &&
         isModSet(Analyses->getResult<AAManager>(*F).getModRefInfo(I, MemoryLocation::getOrNone(Load)));
}

Function *simmer_exact_callee(Function *Caller, Instruction *I) {
  auto *Call = dyn_cast<CallInst>(I);
  Function *Callee = Call ? Call->getCalledFunction() : nullptr;
  bool IsSure = Callee && Callee != Caller && Callee->hasExactDefinition() && !Callee->isInterposable() &&
                (Callee->isDSOLocal() || Callee->hasLocalLinkage());
  return IsSure ? Callee : nullptr;
}

// The half-open range of an integer, from its definition alone. Equal ends say nothing.
void simmer_local_range(Value *V, WordPair *Out) {
  ConstantRange Range = computeConstantRange(V, /*ForSigned=*/false);
  *Out = {Range.getLower(), Range.getUpper()};
}

// These two are owned by the caller, who discards them when a rewrite makes them stale.
LazyValueInfo *simmer_ranges_new(Function *F, FunctionAnalysisManager *Analyses) {
  return new LazyValueInfo(&Analyses->getResult<AssumptionAnalysis>(*F), &F->getDataLayout());
}

DemandedBits *simmer_demands_new(Function *F, FunctionAnalysisManager *Analyses) {
  return new DemandedBits(*F, Analyses->getResult<AssumptionAnalysis>(*F),
                          Analyses->getResult<DominatorTreeAnalysis>(*F));
}

void simmer_ranges_drop(LazyValueInfo *Ranges) { delete Ranges; }

void simmer_demands_drop(DemandedBits *Demands) { delete Demands; }

void simmer_range_at(LazyValueInfo *Ranges, Value *V, Instruction *Place, WordPair *Out) {
  ConstantRange Range = Ranges->getConstantRange(V, Place, /*UndefAllowed=*/false);
  *Out = {Range.getLower(), Range.getUpper()};
}

void simmer_demanded_bits(DemandedBits *Demands, Instruction *I, Words *Out) {
  *Out = Demands->getDemandedBits(I);
}

DominatorTree *simmer_dominators(Function *F, FunctionAnalysisManager *Analyses) {
  return &Analyses->getResult<DominatorTreeAnalysis>(*F);
}

BasicBlock *simmer_immediate_dominator(DominatorTree *Tree, BasicBlock *Block) {
  DomTreeNode *Node = Tree->getNode(Block);
  return Node && Node->getIDom() ? Node->getIDom()->getBlock() : nullptr;
}

bool simmer_block_dominates(DominatorTree *Tree, BasicBlock *Above, BasicBlock *Below) {
  return Tree->dominates(Above, Below);
}

unsigned simmer_loop_depth(Function *F, FunctionAnalysisManager *Analyses, BasicBlock *Block) {
  return Analyses->getResult<LoopAnalysis>(*F).getLoopDepth(Block);
}

void simmer_innermost_loop(Function *F, FunctionAnalysisManager *Analyses, BasicBlock *Block, Visitor<BasicBlock *> Visit) {
  if (Loop *Around = Analyses->getResult<LoopAnalysis>(*F).getLoopFor(Block); Around && Around->isInnermost())
    for_each(Around->blocks(), Visit);
}

void simmer_loop_blocks(Function *F, Visitor<BasicBlock *> Visit) {
  for (auto Part = scc_begin(F); !Part.isAtEnd(); ++Part)
    if (Part.hasCycle())
      for_each(reverse(*Part), Visit);
}

BasicBlock *simmer_loop_header(Function *F, FunctionAnalysisManager *Analyses, BasicBlock *Block) {
  Loop *Around = Analyses->getResult<LoopAnalysis>(*F).getLoopFor(Block);
  return Around ? Around->getHeader() : nullptr;
}

bool simmer_loop_holds(Function *F, FunctionAnalysisManager *Analyses, BasicBlock *Block, BasicBlock *Other) {
  Loop *Around = Analyses->getResult<LoopAnalysis>(*F).getLoopFor(Block);
  return Around && Around->contains(Other);
}

// LLVM's estimate halves at each branch, so it makes nothing of a loop that lies behind many. With no
// profile, a header counts as running at least three times for each loop that holds it.
double simmer_block_frequency(Function *F, FunctionAnalysisManager *Analyses, BasicBlock *Block) {
  auto &Frequencies = Analyses->getResult<BlockFrequencyAnalysis>(*F);
  auto Runs = [](BlockFrequency Each) { return static_cast<double>(std::max<uint64_t>(Each.getFrequency(), 1)); };
  double Own = Runs(Frequencies.getBlockFreq(Block)), Estimate = Own / Runs(Frequencies.getEntryFreq());
  Loop *Around = F->getEntryCount() ? nullptr : Analyses->getResult<LoopAnalysis>(*F).getLoopFor(Block);
  if (!Around)
    return Estimate;
  return std::max(Estimate, Own / Runs(Frequencies.getBlockFreq(Around->getHeader())) * std::pow(3.0, Around->getLoopDepth()));
}

// What the build's profile says of a block: 1 hot, -1 cold, 0 neither or no profile.
int simmer_block_heat(Function *F, FunctionAnalysisManager *Analyses, BasicBlock *Block) {
  auto *Summary = Analyses->getResult<ModuleAnalysisManagerFunctionProxy>(*F)
                      .getCachedResult<ProfileSummaryAnalysis>(*F->getParent());
  if (!Summary || !Summary->hasProfileSummary())
    return 0;
  auto *Frequencies = &Analyses->getResult<BlockFrequencyAnalysis>(*F);
  return Summary->isHotBlock(Block, Frequencies) - Summary->isColdBlock(Block, Frequencies);
}

// The target's price for an instruction, or -1. `Kind` is a TargetCostKind.
int64_t simmer_cost(Function *F, FunctionAnalysisManager *Analyses, Instruction *I, unsigned Kind) {
  InstructionCost Cost = Analyses->getResult<TargetIRAnalysis>(*F).getInstructionCost(
      I, static_cast<TargetTransformInfo::TargetCostKind>(Kind));
  return Cost.isValid() ? valueOf(Cost) : -1;
}

// The target's price for a cast from the first of two widths to the second, or -1.
int64_t simmer_cast_cost(Function *F, FunctionAnalysisManager *Analyses, const unsigned *Widths, bool IsSigned, bool OfLoad) {
  Type *From = IntegerType::get(F->getContext(), Widths[0]), *To = IntegerType::get(F->getContext(), Widths[1]);
  auto Extension = IsSigned ? Instruction::SExt : Instruction::ZExt;
  auto Context = OfLoad ? TargetTransformInfo::CastContextHint::Normal : TargetTransformInfo::CastContextHint::None;
  InstructionCost Cost = Analyses->getResult<TargetIRAnalysis>(*F).getCastInstrCost(
      Widths[0] > Widths[1] ? Instruction::Trunc : Extension, To, From, Context, TargetTransformInfo::TCK_RecipThroughput);
  return Cost.isValid() ? valueOf(Cost) : -1;
}

// The target's price for building the constants among an instruction's operands.
int64_t simmer_immediates_cost(Function *F, FunctionAnalysisManager *Analyses, Instruction *I) {
  auto &Target = Analyses->getResult<TargetIRAnalysis>(*F);
  InstructionCost Cost = 0;
  for (Use &Operand : I->operands())
    if (auto *Constant = dyn_cast<ConstantInt>(Operand); Constant && Constant->getType()->isIntegerTy())
      Cost += Target.getIntImmCostInst(I->getOpcode(), Operand.getOperandNo(), Constant->getValue(),
                                       Constant->getType(), TargetTransformInfo::TCK_SizeAndLatency, I);
  return Cost.isValid() ? valueOf(Cost) : 0;
}
}
