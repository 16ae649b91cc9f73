// The questions about IR that LLVM's C API cannot ask. Declared for Rust in src/pass/llvm/bridge.rs.

#include "llvm/Analysis/AssumptionCache.h"
#include "llvm/Analysis/BlockFrequencyInfo.h"
#include "llvm/Analysis/DemandedBits.h"
#include "llvm/Analysis/DomConditionCache.h"
#include "llvm/Analysis/LazyValueInfo.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Analysis/ProfileSummaryInfo.h"
#include "llvm/Analysis/TargetTransformInfo.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/ConstantRange.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/Operator.h"
#include "llvm/Support/KnownBits.h"

using namespace llvm;

// An integer of up to 512 bits, least significant word first.
struct Words {
  uint64_t Word[8];

  Words(const APInt &Value) : Word{} {
    std::copy_n(Value.getRawData(), std::min(Value.getNumWords(), 8u), Word);
  }
};

struct WordPair {
  Words First, Second;
};

extern "C" {

void simmer_constant_bits(ConstantInt *Constant, Words *Out) { *Out = Constant->getValue(); }

// The width of an integer, or of a pointer that is nothing but an address; otherwise 0.
unsigned simmer_scalar_width(Type *T, DataLayout *Layout) {
  if (T->isIntegerTy())
    return T->getIntegerBitWidth();
  if (!T->isPointerTy() || Layout->isNonIntegralPointerType(T))
    return 0;
  unsigned Width = Layout->getPointerTypeSizeInBits(T);
  return Width == Layout->getIndexTypeSizeInBits(T) ? Width : 0;
}

// Splits an address into its base, a constant, and scaled indices, of which it stores up to
// `Room`. Returns how many there are, or -1 if the offset is not linear.
int simmer_address_terms(GEPOperator *Address, DataLayout *Layout, Words *Offset, Value **Indices,
                         Words *Scales, int Room) {
  unsigned Width = Layout->getIndexTypeSizeInBits(Address->getType());
  SmallMapVector<Value *, APInt, 4> Terms;
  APInt Constant(Width, 0);
  if (!Address->collectOffset(*Layout, Width, Terms, Constant))
    return -1;
  *Offset = Constant;
  int Count = 0;
  for (auto &[Index, Scale] : Terms) {
    if (Count < Room) {
      Indices[Count] = Index;
      Scales[Count] = Scale;
    }
    ++Count;
  }
  return Count;
}

// Whether an attribute or metadata, rather than a flag, can make the result poison.
bool simmer_has_poison_attributes(Instruction *I) {
  return I->hasPoisonGeneratingReturnAttributes() || I->hasPoisonGeneratingMetadata();
}

// The bits known to be zero, and those known to be one.
void simmer_known_bits(Value *V, DataLayout *Layout, WordPair *Out) {
  KnownBits Known = computeKnownBits(V, *Layout);
  *Out = {Known.Zero, Known.One};
}

unsigned simmer_sign_bits(Value *V, DataLayout *Layout) { return ComputeNumSignBits(V, *Layout); }

bool simmer_is_nonzero(Value *V, DataLayout *Layout) { return isKnownNonZero(V, *Layout); }

// All of the above at one place, with the branches and assumes that dominate it.
void simmer_known_at(Function *F, FunctionAnalysisManager *Analyses, Value *V, Instruction *Place,
                     WordPair *Bits, unsigned *SignBits, bool *NonZero, bool *PowerOfTwo) {
  auto *Tree = &Analyses->getResult<DominatorTreeAnalysis>(*F);
  auto *Assumes = &Analyses->getResult<AssumptionAnalysis>(*F);
  DomConditionCache Branches;
  for (auto *Node = Tree->getNode(Place->getParent())->getIDom(); Node; Node = Node->getIDom())
    if (auto *Branch = dyn_cast<BranchInst>(Node->getBlock()->getTerminator());
        Branch && Branch->isConditional())
      Branches.registerBranch(Branch);
  SimplifyQuery Query(F->getDataLayout(), nullptr, Tree, Assumes, Place, true, true, &Branches);
  KnownBits Known = computeKnownBits(V, Query);
  *Bits = {Known.Zero, Known.One};
  *SignBits = std::max(ComputeNumSignBits(V, Query.DL, Assumes, Place, Tree), Known.countMinSignBits());
  *NonZero = isKnownNonZero(V, Query);
  *PowerOfTwo = isKnownToBeAPowerOfTwo(V, /*OrZero=*/false, Query);
}

bool simmer_never_poison(Value *V) { return isGuaranteedNotToBePoison(V); }

bool simmer_never_undef(Value *V) { return isGuaranteedNotToBeUndef(V); }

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
  return Cost.isValid() ? Cost.getValue() : -1;
}

// The target's price for building the constants among an instruction's operands.
int64_t simmer_immediates_cost(Function *F, FunctionAnalysisManager *Analyses, Instruction *I) {
  auto &Target = Analyses->getResult<TargetIRAnalysis>(*F);
  InstructionCost Cost = 0;
  for (Use &Operand : I->operands())
    if (auto *Constant = dyn_cast<ConstantInt>(Operand); Constant && Constant->getType()->isIntegerTy())
      Cost += Target.getIntImmCostInst(I->getOpcode(), Operand.getOperandNo(), Constant->getValue(),
                                       Constant->getType(), TargetTransformInfo::TCK_SizeAndLatency, I);
  return Cost.isValid() ? Cost.getValue() : 0;
}
}
