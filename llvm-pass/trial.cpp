// Copies of code to experiment on, each in a module of its own.

#include "bridge.h"
#include "tables.h"

#include "llvm/Bitcode/BitcodeWriter.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/PassManager.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

using namespace llvm;
using namespace simmer;

namespace {

bool mentionsNoGlobal(const Value *Data) {
  return isa<ConstantData>(Data) ||
         (isa<ConstantAggregate>(Data) && all_of(cast<User>(Data)->operand_values(), mentionsNoGlobal));
}

// Declares in the copy's module each global that the function mentions.
struct Declarer final : ValueMaterializer {
  Module &Home;

  explicit Declarer(Module &Home) : Home(Home) {}

  Value *materialize(Value *V) override {
    auto *Old = dyn_cast<GlobalValue>(V);
    if (!Old)
      return nullptr;
    auto Linkage = Old->hasExternalWeakLinkage() ? Old->getLinkage() : GlobalValue::ExternalLinkage;
    GlobalValue *New = nullptr;
    if (auto *Signature = dyn_cast<FunctionType>(Old->getValueType())) {
      Function *Callee = Function::Create(Signature, Linkage, Old->getAddressSpace(), Old->getName(), &Home);
      if (auto *Original = dyn_cast<Function>(Old)) {
        Callee->setAttributes(Original->getAttributes());
        Callee->setCallingConv(Original->getCallingConv());
      }
      New = Callee;
    } else {
      auto *Data = new GlobalVariable(Home, Old->getValueType(), /*isConstant=*/false, Linkage, nullptr,
                                      Old->getName(), nullptr, Old->getThreadLocalMode(), Old->getAddressSpace());
      Data->setAlignment(Old->getPointerAlignment(Home.getDataLayout()));
      New = Data;
    }
    New->setDSOLocal(Old->isDSOLocal());
    return New;
  }
};

// Gives the copy of a value its uses in the same order, which steers both Simmer and the back end.
void copyUseOrder(Value &Old, ValueToValueMapTy &Copies) {
  DenseMap<const Use *, unsigned> Rank;
  for (Use &Each : Old.uses())
    if (auto *User = dyn_cast_or_null<Instruction>(Copies.lookup(Each.getUser())))
      Rank.try_emplace(&User->getOperandUse(Each.getOperandNo()), Rank.size());
  Copies[&Old]->sortUseList([&](const Use &A, const Use &B) { return Rank.lookup(&A) < Rank.lookup(&B); });
}

// An instruction with no metadata that could lead to debug information.
Instruction *bareCopy(Instruction &Old) {
  Instruction *New = Old.clone();
  New->setDebugLoc(DebugLoc());
  New->setMetadata(LLVMContext::MD_DIAssignID, nullptr);
  New->dropUnknownNonDebugMetadata({LLVMContext::MD_tbaa, LLVMContext::MD_prof, LLVMContext::MD_range,
                                    LLVMContext::MD_nonnull, LLVMContext::MD_noundef, LLVMContext::MD_align,
                                    LLVMContext::MD_invariant_load, LLVMContext::MD_unpredictable,
                                    LLVMContext::MD_alias_scope, LLVMContext::MD_noalias});
  // The text of inline assembly may need the rest of its module, and no rewrite changes it.
  if (auto *Call = dyn_cast<CallBase>(New); Call && Call->isInlineAsm()) {
    const auto &Code = *cast<InlineAsm>(Call->getCalledOperand());
    Call->setCalledOperand(InlineAsm::get(Code.getFunctionType(), "", Code.getConstraintString(), Code.hasSideEffects(),
                                          Code.isAlignStack(), Code.getDialect(), Code.canThrow()));
  }
  return New;
}

// Whether the back end can take an instruction as it is, outside its module.
bool standsAlone(const Instruction &I) {
  const auto *Call = dyn_cast<CallBase>(&I);
  if (any_of(I.operands(), [](const Use &Operand) { return isa<BlockAddress>(Operand); }))
    return false;
  if (!Call || !Call->getCalledFunction())
    return true;
  StringRef Name = Call->getCalledFunction()->getName();
  // Passes that are still to come remove these, or they name other functions' frames.
  const char *Unfinished[] = {"llvm.coro.", "llvm.type.", "llvm.public.", "llvm.instrprof.", "llvm.local", "llvm.dbg."};
  return none_of(Unfinished, [&](const char *Prefix) { return Name.starts_with(Prefix); });
}

Module *emptyModuleLike(const Module &Source) {
  auto *Home = new Module("", Source.getContext());
  Home->setTargetTriple(Source.getTargetTriple());
  Home->setDataLayout(Source.getDataLayout());
  for (const char *Flag : {"PIC Level", "PIE Level", "Code Model", "RtLibUseGOT", "target-abi"})
    if (Metadata *Setting = Source.getModuleFlag(Flag))
      Home->addModuleFlag(Module::Error, Flag, Setting);
  return Home;
}

} // namespace

extern "C" {

bool simmer_can_be_copied(Function *F) {
  return !F->hasGC() && none_of(*F, [](const BasicBlock &Block) { return Block.hasAddressTaken(); }) &&
         all_of(instructions(*F), standsAlone);
}

// A function for the same processor that returns what an operation makes of its arguments.
Function *simmer_isolate(Instruction *I) {
  Module *Home = emptyModuleLike(*I->getModule());
  Instruction *Alone = bareCopy(*I);
  auto Varies = [](const Use &Operand) { return !isa<ConstantData, Function>(Operand); };
  SmallVector<Type *> Parameters;
  for (const Use &Operand : make_filter_range(Alone->operands(), Varies))
    Parameters.push_back(Operand->getType());
  auto *F = Function::Create(FunctionType::get(I->getType(), Parameters, false), GlobalValue::ExternalLinkage, "f", Home);
  for (Attribute Each : I->getFunction()->getAttributes().getFnAttrs())
    if (Each.hasAttribute(Attribute::OptimizeForSize) || Each.hasAttribute(Attribute::MinSize) ||
        Each.hasAttribute("target-cpu") || Each.hasAttribute("target-features"))
      F->addFnAttr(Each);
  Declarer Globals(*Home);
  Argument *Next = F->arg_begin();
  for (Use &Operand : Alone->operands())
    if (!isa<ConstantData>(Operand))
      Operand = Varies(Operand) ? Next++ : Globals.materialize(Operand);
  BasicBlock *Body = BasicBlock::Create(I->getContext(), "", F);
  Alone->insertInto(Body, Body->end());
  ReturnInst::Create(I->getContext(), Alone, Body);
  return F;
}

// A copy of a function, without debug information.
Function *simmer_copy_function(Function *F) {
  Module *Home = emptyModuleLike(*F->getParent());
  Declarer Globals(*Home);
  ValueToValueMapTy Copies;
  ValueMapper Mapper(Copies, RF_NoModuleLevelChanges, nullptr, &Globals);
  auto *Copy = cast<Function>(Mapper.mapValue(*F));
  if (F->hasPersonalityFn())
    Copy->setPersonalityFn(Mapper.mapConstant(*F->getPersonalityFn()));
  for (Argument &Parameter : F->args())
    Copies[&Parameter] = Copy->getArg(Parameter.getArgNo());
  for (BasicBlock &Block : *F) {
    BasicBlock *NewBlock = BasicBlock::Create(F->getContext(), "", Copy);
    Copies[&Block] = NewBlock;
    for (Instruction &I : Block) {
      Instruction *New = bareCopy(I);
      New->insertInto(NewBlock, NewBlock->end());
      Copies[&I] = New;
    }
  }
  // The copy's specs must know as much of its tables as the original's do.
  for (Instruction &I : instructions(*F))
    if (auto Read = simmer::tableRead(I); Read && mentionsNoGlobal(Read->Table->getInitializer())) {
      auto *Table = cast<GlobalVariable>(Mapper.mapValue(*Read->Table));
      Table->setInitializer(Read->Table->getInitializer());
      Table->setConstant(true);
    }
  for (Instruction &I : instructions(*Copy))
    Mapper.remapInstruction(I);
  for (Argument &Parameter : F->args())
    copyUseOrder(Parameter, Copies);
  for (BasicBlock &Block : *F) {
    copyUseOrder(Block, Copies);
    for (Instruction &I : Block)
      copyUseOrder(I, Copies);
  }
  return Copy;
}

void simmer_drop_copy(Function *Copy, FunctionAnalysisManager *Analyses) {
  Analyses->clear(*Copy, Copy->getName());
  delete Copy->getParent();
}

void simmer_bitcode(Function *Copy, Visitor<Text> Take) {
  SmallString<0> Bitcode;
  raw_svector_ostream Stream(Bitcode);
  WriteBitcodeToFile(*Copy->getParent(), Stream, /*ShouldPreserveUseListOrder=*/true);
  Take(text(Bitcode));
}
}
