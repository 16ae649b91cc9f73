// Compiles a trial copy and counts what its machine code holds. All but the first function run
// only in the child process of src/pass/llvm/back_end.rs.

#include "bridge.h"

#include "llvm/Bitcode/BitcodeReader.h"
#include "llvm/CodeGen/MachineBlockFrequencyInfo.h"
#include "llvm/CodeGen/MachineConstantPool.h"
#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/CodeGen/PseudoSourceValue.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"
#include "llvm/IR/DiagnosticInfo.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/LegacyPassManager.h"
#include "llvm/IR/Module.h"
#include "llvm/MC/MCSymbol.h"
#include "llvm/MC/TargetRegistry.h"
#include "llvm/Object/ObjectFile.h"
#include "llvm/Pass.h"
#include "llvm/Support/xxhash.h"
#include "llvm/Target/TargetMachine.h"

#include <unistd.h>

using namespace llvm;
using namespace simmer;

namespace {

// `MachineCode` in src/pass/llvm/back_end.rs.
struct MachineCode {
  uint64_t Bytes;
  int64_t AddedBranches;
  uint64_t Divisions, Lookups, LibraryCalls, Libraries;
  double Executed;
};

constexpr const char *LastPass = "Free MachineFunction";
constexpr const char *FirstRegisterPass = "Detect Dead Lanes";

struct Census final : MachineFunctionPass {
  static char ID;
  MachineCode &Code;

  explicit Census(MachineCode &Code) : MachineFunctionPass(ID), Code(Code) {}

  void count(const MachineInstr &MI, const TargetInstrInfo &Info) {
    StringRef Name = Info.getName(MI.getOpcode());
    bool Leaves = MI.isBranch() || MI.isReturn() || MI.isCall();
    Code.AddedBranches += MI.isConditionalBranch() || (Leaves && Info.isPredicated(MI));
    Code.Divisions += Name.contains("DIV") || Name.starts_with("REM") || Name.starts_with("MOD");
    // A wide shift by a variable goes through the stack, at an offset that the count decides.
    Code.Lookups += any_of(MI.memoperands(), [](const MachineMemOperand *Access) {
      return Access->isLoad() && Access->getPseudoValue() && Access->getPseudoValue()->isStack();
    });
    for (const MachineOperand &Operand : MI.operands())
      if (MI.isCall() && (Operand.isSymbol() || Operand.isMCSymbol())) {
        StringRef Callee = Operand.isSymbol() ? Operand.getSymbolName() : Operand.getMCSymbol()->getName();
        ++Code.LibraryCalls;
        Code.Libraries |= uint64_t{1} << (xxh3_64bits(Callee) % 64);
      }
  }

  bool runOnMachineFunction(MachineFunction &MF) override {
    for (const MachineBasicBlock &Block : MF)
      for (const MachineInstr &MI : Block.instrs())
        if (!MI.isBundle())
          count(MI, *MF.getSubtarget().getInstrInfo());
    for (const MachineConstantPoolEntry &Entry : MF.getConstantPool()->getConstants())
      Code.Lookups += !Entry.isMachineConstantPoolEntry() && Entry.Val.ConstVal->getType()->isArrayTy();
    return false;
  }
};
char Census::ID = 0;

// Counts the instructions that one call runs.
struct Weighing final : MachineFunctionPass {
  static char ID;
  MachineCode &Code;

  explicit Weighing(MachineCode &Code) : MachineFunctionPass(ID), Code(Code) {}

  void getAnalysisUsage(AnalysisUsage &Usage) const override {
    Usage.addRequired<MachineBlockFrequencyInfoWrapperPass>();
    MachineFunctionPass::getAnalysisUsage(Usage);
  }

  bool runOnMachineFunction(MachineFunction &MF) override {
    auto &Frequencies = getAnalysis<MachineBlockFrequencyInfoWrapperPass>().getMBFI();
    auto Runs = [](const MachineInstr &MI) { return !MI.isBundle() && !MI.isMetaInstruction(); };
    for (const MachineBasicBlock &Block : MF)
      Code.Executed += static_cast<double>(count_if(Block.instrs(), Runs)) *
                       Frequencies.getBlockFreqRelativeToEntryBlock(&Block);
    return false;
  }
};
char Weighing::ID = 0;

// The bits of `Extent` in src/pass/llvm/back_end.rs.
enum Extent : uint8_t { EarlyCensus = 1, Whole = 2, Weighed = 4 };

// The back end's passes, as far as they are wanted, with the census among them.
struct CountingPasses final : legacy::PassManager {
  MachineCode &Code;
  uint8_t Wanted;
  bool Counts = false, HasEnded = false;
  // The builder of the pipeline still refers to some of these.
  std::vector<std::unique_ptr<Pass>> Unused;

  CountingPasses(MachineCode &Code, uint8_t Wanted) : Code(Code), Wanted(Wanted) {}

  void add(Pass *Next) override {
    bool IsLast = Next->getPassName() == LastPass;
    if (!Counts && (IsLast || ((Wanted & EarlyCensus) && Next->getPassName() == FirstRegisterPass))) {
      Counts = true;
      HasEnded = !(Wanted & Whole);
      legacy::PassManager::add(new Census(Code));
    }
    if (IsLast && !HasEnded && (Wanted & Weighed))
      legacy::PassManager::add(new Weighing(Code));
    HasEnded |= IsLast;
    if (HasEnded)
      Unused.emplace_back(Next);
    else
      legacy::PassManager::add(Next);
  }
};

[[noreturn]] void leave() { _exit(1); }

void leaveOnError(const DiagnosticInfo *Info, void *) {
  if (Info->getSeverity() == DS_Error)
    leave();
}

const Target *backEnd(const Module &M) {
  std::string Problem;
  return TargetRegistry::lookupTarget(M.getTargetTriple(), Problem);
}

// Making a machine takes longer than compiling a small function, so the last one is kept.
TargetMachine *machineFor(Function &F, uint8_t Level) {
  static TargetMachine *Machine;
  static uint64_t MadeFor;
  Module &M = *F.getParent();
  TargetOptions Options;
  if (auto *Convention = dyn_cast_or_null<MDString>(M.getModuleFlag("target-abi")))
    Options.MCOptions.ABIName = Convention->getString().str();
  StringRef Processor = F.getFnAttribute("target-cpu").getValueAsString();
  StringRef Features = F.getFnAttribute("target-features").getValueAsString();
  uint64_t Wanted = hash_combine(tripleName(M), Processor, Features, Level);
  if (!Machine || Wanted != MadeFor) {
    delete Machine;
    Reloc::Model Relocation = M.getPICLevel() == PICLevel::NotPIC ? Reloc::Static : Reloc::PIC_;
    Machine = backEnd(M)->createTargetMachine(M.getTargetTriple(), Processor, Features, Options, Relocation,
                                              M.getCodeModel(), static_cast<CodeGenOptLevel>(Level));
    MadeFor = Wanted;
  }
  return Machine;
}

uint64_t textBytes(StringRef Output) {
  auto File = expectedToOptional(object::ObjectFile::createObjectFile(MemoryBufferRef(Output, "")));
  if (!File)
    return Output.size();
  uint64_t Bytes = 0;
  for (const object::SectionRef &Section : (*File)->sections())
    Bytes += Section.isText() ? Section.getSize() : 0;
  return Bytes;
}

} // namespace

extern "C" {

bool simmer_has_back_end(Module *M) { return backEnd(*M) != nullptr; }

// The host's handlers would report a failure, delete its output file, and flush its buffers.
void simmer_detach_from_host() {
  auto Handler = [](void *, const char *, bool) { leave(); };
  remove_fatal_error_handler();
  install_fatal_error_handler(Handler);
  remove_bad_alloc_error_handler();
  install_bad_alloc_error_handler(Handler);
  std::atexit(leave);
  TimePassesIsEnabled = false;
}

// Unless the code is wanted whole, this stops before registers are allocated, and gives no size.
bool simmer_compile(Text Bitcode, uint8_t Level, uint8_t Wanted, MachineCode *Code) {
  LLVMContext Context;
  Context.setDiscardValueNames(true);
  Context.setDiagnosticHandlerCallBack(leaveOnError);
  auto Parsed = expectedToOptional(parseBitcodeFile(MemoryBufferRef(Bitcode, ""), Context));
  if (!Parsed || !backEnd(**Parsed))
    return false;
  Function &F = *find_if(**Parsed, [](const Function &Each) { return !Each.isDeclaration(); });
  for (const BasicBlock &Block : F)
    if (const auto *Branch = dyn_cast<BranchInst>(Block.getTerminator()))
      Code->AddedBranches -= Branch->isConditional();
  SmallString<0> Output;
  raw_svector_ostream Stream(Output);
  CountingPasses Passes(*Code, Wanted);
  TargetMachine *Machine = machineFor(F, Level);
  auto Kind = Triple(tripleName(**Parsed)).isNVPTX() ? CodeGenFileType::AssemblyFile : CodeGenFileType::ObjectFile;
  if (!Machine || Machine->addPassesToEmitFile(Passes, Stream, nullptr, Kind) || !Passes.Counts)
    return false;
  Passes.run(**Parsed);
  Code->Bytes = textBytes(Output);
  return true;
}
}
