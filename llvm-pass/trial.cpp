// Copies of a function to experiment on, and the size of a function's machine code.
// Declared for Rust in src/pass/llvm/bridge.rs.

#include "tables.h"

#include "llvm/Bitcode/BitcodeReader.h"
#include "llvm/Bitcode/BitcodeWriter.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/DiagnosticInfo.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/LegacyPassManager.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/PassManager.h"
#include "llvm/MC/TargetRegistry.h"
#include "llvm/Object/ObjectFile.h"
#include "llvm/Target/TargetMachine.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

using namespace llvm;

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
  return New;
}

// Whether the back end can take an instruction as it is, outside its module.
bool standsAlone(const Instruction &I) {
  const auto *Call = dyn_cast<CallBase>(&I);
  if (any_of(I.operands(), [](const Use &Operand) { return isa<BlockAddress>(Operand); }))
    return false;
  if (!Call || !Call->getCalledFunction())
    return !Call || !Call->isInlineAsm();
  StringRef Name = Call->getCalledFunction()->getName();
  // Passes that are still to come remove these, or they name other functions' frames.
  const char *Unfinished[] = {"llvm.coro.", "llvm.type.", "llvm.public.", "llvm.instrprof.", "llvm.local", "llvm.dbg."};
  return none_of(Unfinished, [&](const char *Prefix) { return Name.starts_with(Prefix); });
}

void noteError(const DiagnosticInfo *Info, void *Failed) { *static_cast<bool *>(Failed) |= Info->getSeverity() == DS_Error; }

int64_t textBytes(StringRef Object) {
  auto File = expectedToOptional(object::ObjectFile::createObjectFile(MemoryBufferRef(Object, "")));
  if (!File)
    return -1;
  int64_t Bytes = 0;
  for (const object::SectionRef &Section : (*File)->sections())
    Bytes += Section.isText() ? static_cast<int64_t>(Section.getSize()) : 0;
  return Bytes;
}

} // namespace

extern "C" {

// Whether a front end has made the function for a back end that is safe to run on it here.
bool simmer_can_compile_alone(Function *F) {
  const Triple &Target = F->getParent()->getTargetTriple();
  bool IsCommon = Target.isX86() || Target.isAArch64() || Target.isARM() || Target.isThumb() || Target.isRISCV();
  return IsCommon && F->hasFnAttribute("target-cpu") && !F->hasGC() &&
         none_of(*F, [](const BasicBlock &Block) { return Block.hasAddressTaken(); }) &&
         all_of(instructions(*F), standsAlone);
}

// A copy of such a function, without debug information, in a module of its own.
Function *simmer_copy_function(Function *F) {
  Module &Source = *F->getParent();
  auto *Home = new Module("", F->getContext());
  Home->setTargetTriple(Source.getTargetTriple());
  Home->setDataLayout(Source.getDataLayout());
  for (const char *Flag : {"PIC Level", "PIE Level", "Code Model", "RtLibUseGOT", "target-abi"})
    if (Metadata *Setting = Source.getModuleFlag(Flag))
      Home->addModuleFlag(Module::Error, Flag, Setting);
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

// Passes a copy's bitcode, which is all that decides its machine code, to `Take`.
void simmer_bitcode(Function *Copy, void (*Take)(void *, const char *, size_t), void *Taker) {
  SmallString<0> Bitcode;
  raw_svector_ostream Stream(Bitcode);
  WriteBitcodeToFile(*Copy->getParent(), Stream, /*ShouldPreserveUseListOrder=*/true);
  Take(Taker, Bitcode.data(), Bitcode.size());
}

// The bytes of machine code that a copy compiles to, or -1. It is compiled in another context, so
// it stays as it is, and the host sees no remark or warning about it.
int64_t simmer_code_size(Function *Copy, const char *Start, size_t Length) {
  StringRef Bitcode(Start, Length);
  SmallString<0> Object;
  raw_svector_ostream ObjectStream(Object);
  LLVMContext Context;
  bool Failed = false;
  Context.setDiagnosticHandlerCallBack(noteError, &Failed);
  auto Parsed = expectedToOptional(parseBitcodeFile(MemoryBufferRef(Bitcode, ""), Context));
  std::string Problem;
  const Target *BackEnd = TargetRegistry::lookupTarget(Copy->getParent()->getTargetTriple(), Problem);
  if (!Parsed || !BackEnd)
    return -1;
  Module &Alone = **Parsed;
  TargetOptions Options;
  Options.MCOptions.ABIName = Alone.getTargetABIFromMD().str();
  auto Setting = [&](const char *Name) { return Copy->getFnAttribute(Name).getValueAsString(); };
  Reloc::Model Relocation = Alone.getPICLevel() == PICLevel::NotPIC ? Reloc::Static : Reloc::PIC_;
  std::unique_ptr<TargetMachine> Machine(BackEnd->createTargetMachine(
      Alone.getTargetTriple(), Setting("target-cpu"), Setting("target-features"), Options, Relocation, Alone.getCodeModel()));
  legacy::PassManager Passes;
  if (!Machine || Machine->addPassesToEmitFile(Passes, ObjectStream, nullptr, CodeGenFileType::ObjectFile))
    return -1;
  Passes.run(Alone);
  return Failed ? -1 : textBytes(Object);
}
}
