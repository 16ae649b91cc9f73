// A hash of all that the pass can read of a function, the same in every process.
//
// It takes in whatever an instruction holds, without asking whether anything reads it: only names
// and debug information are left out. What it overlooked could lose a rewrite but not admit one,
// as a rewrite is always made from a spec that was just extracted.

#include "releases.h"
#include "tables.h"

#include "llvm/IR/ConstantRange.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/Operator.h"
#include "llvm/Support/xxhash.h"

using namespace llvm;

namespace {

// The bits in which an instruction keeps its predicate, alignment, ordering, kind of call and the like.
struct PackedFields : Value {
  static unsigned of(const Value &V) { return (V.*&PackedFields::getSubclassDataFromValue)(); }
};

// Writes a function as words. Whatever it meets again is written as the number that it got first.
class Describer {
  const DataLayout &Layout;
  SmallVector<uint64_t, 0> Words;
  DenseMap<const void *, uint64_t> Numbers;
  // Constants nest without limit, so they wait here rather than on the stack.
  SmallVector<const Constant *> Unwritten;
  SmallVector<const MDNode *> UnwrittenNodes;
  SmallVector<StringRef, 0> MetadataNames;

  template <typename... Each> void put(Each... Values) { (Words.push_back(static_cast<uint64_t>(Values)), ...); }

  // Writes a thing's number, and returns whether it is new.
  bool refer(const void *Thing) {
    auto [Place, IsNew] = Numbers.try_emplace(Thing, Numbers.size());
    put(Place->second);
    return IsNew;
  }

  void number(const APInt &Value) {
    put(Value.getBitWidth());
    Words.append(Value.getRawData(), Value.getRawData() + Value.getNumWords());
  }

  void type(Type *T) {
    if (T->isIntegerTy())
      return put(~uint64_t{T->getIntegerBitWidth()});
    if (!refer(T))
      return;
    put(T->getTypeID(), T->getNumContainedTypes(), T->isPointerTy() ? T->getPointerAddressSpace() : 0);
    if (T->isSized())
      put(Layout.getTypeSizeInBits(T).getKnownMinValue(), Layout.getABITypeAlign(T).value());
    for (Type *Part : T->subtypes())
      type(Part);
  }

  void attribute(Attribute Each) {
    if (Each.isStringAttribute())
      return put(xxh3_64bits(Each.getKindAsString()), xxh3_64bits(Each.getValueAsString()));
    put(Each.getKindAsEnum(), Each.isIntAttribute() ? Each.getValueAsInt() : 0);
    if (Each.isTypeAttribute())
      type(Each.getValueAsType());
    if (Each.isConstantRangeAttribute()) {
      number(Each.getValueAsConstantRange().getLower());
      number(Each.getValueAsConstantRange().getUpper());
    }
  }

  void attributes(AttributeList List) {
    if (!refer(List.getRawPointer()))
      return;
    put(List.getNumAttrSets());
    for (AttributeSet Set : List)
      if (refer(Set.begin())) {
        put(Set.getNumAttributes());
        for (Attribute Each : Set)
          attribute(Each);
      }
  }

  void metadata(const Metadata *Each) {
    if (!Each || isa<DINode, DILocation, DIAssignID>(Each) || !refer(Each))
      return;
    if (auto *Node = dyn_cast<MDNode>(Each))
      UnwrittenNodes.push_back(Node);
    else if (auto *Name = dyn_cast<MDString>(Each))
      put(xxh3_64bits(Name->getString()));
    else if (auto *Wrapped = dyn_cast<ConstantAsMetadata>(Each))
      value(Wrapped->getValue());
  }

  template <typename Holder> void attachments(const Holder &Each) {
    SmallVector<std::pair<unsigned, MDNode *>> All;
    Each.getAllMetadata(All);
    for (auto [Kind, Node] : All) {
      if (Kind == LLVMContext::MD_dbg || Kind == LLVMContext::MD_DIAssignID)
        continue;
      // Kinds that are not built in are numbered as they come.
      if (MetadataNames.empty())
        Each.getContext().getMDKindNames(MetadataNames);
      put(xxh3_64bits(MetadataNames[Kind]));
      metadata(Node);
    }
  }

  void value(const Value *V) {
    put(V->getValueID());
    if (auto *Integer = dyn_cast<ConstantInt>(V); Integer && V->getType()->isIntegerTy())
      return number(Integer->getValue());
    if (refer(V) && isa<Constant>(V))
      Unwritten.push_back(cast<Constant>(V));
  }

  void operation(const User &Each) {
    put(Each.getValueID(), Each.getRawSubclassOptionalData(), Each.getNumOperands());
    type(Each.getType());
    if (auto *Address = dyn_cast<GEPOperator>(&Each))
      type(Address->getSourceElementType());
    for (const Value *Operand : Each.operands())
      value(Operand);
  }

  void global(const GlobalValue &Global) {
    put(Global.getLinkage(), Global.isInterposable(), Global.isDeclaration(), Global.getUnnamedAddr(),
        Global.getPointerAlignment(Layout).value());
    type(Global.getType());
    type(Global.getValueType());
    if (auto *Callee = dyn_cast<Function>(&Global)) {
      put(Callee->getIntrinsicID(), Callee->getCallingConv());
      attributes(Callee->getAttributes());
    }
    if (auto *Object = dyn_cast<GlobalObject>(&Global))
      attachments(*Object);
    if (auto *Variable = dyn_cast<GlobalVariable>(&Global))
      put(Variable->isConstant(), Variable->hasDefinitiveInitializer(), Variable->getThreadLocalMode());
    if (auto *Alias = dyn_cast<GlobalAlias>(&Global))
      value(Alias->getAliasee());
  }

  void constant(const Constant &Each) {
    if (auto *Global = dyn_cast<GlobalValue>(&Each))
      return global(*Global);
    operation(Each);
    if (auto *Expression = dyn_cast<ConstantExpr>(&Each))
      put(Expression->getOpcode());
    else if (auto *Splat = dyn_cast<ConstantInt>(&Each))
      number(Splat->getValue());
    else if (auto *Real = dyn_cast<ConstantFP>(&Each))
      number(Real->getValueAPF().bitcastToAPInt());
    else if (auto *Data = dyn_cast<ConstantDataSequential>(&Each))
      put(xxh3_64bits(Data->getRawDataValues()));
  }

  void call(const CallBase &Call) {
    attributes(Call.getAttributes());
    type(Call.getFunctionType());
    if (auto *Code = dyn_cast<InlineAsm>(Call.getCalledOperand()))
      put(xxh3_64bits(Code->getConstraintString()), Code->hasSideEffects());
    for (const CallBase::BundleOpInfo &Bundle : Call.bundle_op_infos())
      put(xxh3_64bits(Bundle.Tag->getKey()), Bundle.Begin, Bundle.End);
  }

  // What an instruction holds besides its operands.
  void details(Instruction &I) {
    put(PackedFields::of(I), getAtomicSyncScopeID(&I).value_or(SyncScope::System));
    if (auto *Phi = dyn_cast<PHINode>(&I)) {
      for (const BasicBlock *From : Phi->blocks())
        refer(From);
    } else if (auto *Switch = dyn_cast<SwitchInst>(&I)) {
      for (const auto &Case : Switch->cases())
        value(Case.getCaseValue());
    } else if (auto *Call = dyn_cast<CallBase>(&I)) {
      call(*Call);
    } else if (auto *Slot = dyn_cast<AllocaInst>(&I)) {
      type(Slot->getAllocatedType());
    } else if (auto *Read = dyn_cast<ExtractValueInst>(&I)) {
      Words.append(Read->idx_begin(), Read->idx_end());
    } else if (auto *Write = dyn_cast<InsertValueInst>(&I)) {
      Words.append(Write->idx_begin(), Write->idx_end());
    } else if (auto *Shuffle = dyn_cast<ShuffleVectorInst>(&I)) {
      Words.append(Shuffle->getShuffleMask().begin(), Shuffle->getShuffleMask().end());
    } else if (auto Entries = simmer::tableRead(I)) {
      value(Entries->Table->getInitializer());
    }
    if (I.hasMetadataOtherThanDebugLoc())
      attachments(I);
  }

  void definition(const Value &V) {
    refer(&V);
    if (V.hasNUsesOrMore(2))
      for (const User *Each : V.users())
        refer(Each);
    put(~uint64_t{0});
  }

public:
  explicit Describer(Function &F) : Layout(F.getDataLayout()) {
    unsigned Size = F.getInstructionCount();
    Words.reserve(16 * size_t{Size});
    Numbers.reserve(2 * Size);
    put(xxh3_64bits(Layout.getStringRepresentation()), xxh3_64bits(simmer::tripleName(*F.getParent())));
    global(F);
    for (const Argument &Parameter : F.args())
      definition(Parameter);
    for (BasicBlock &Block : F) {
      definition(Block);
      for (Instruction &I : Block) {
        definition(I);
        operation(I);
        details(I);
      }
    }
    while (!Unwritten.empty() || !UnwrittenNodes.empty()) {
      if (!Unwritten.empty()) {
        constant(*Unwritten.pop_back_val());
        continue;
      }
      const MDNode *Node = UnwrittenNodes.pop_back_val();
      put(Node->getNumOperands());
      for (const MDOperand &Operand : Node->operands())
        metadata(Operand);
    }
  }

  XXH128_hash_t hash() const {
    return xxh3_128bits(ArrayRef(reinterpret_cast<const uint8_t *>(Words.data()), Words.size_in_bytes()));
  }
};

} // namespace

extern "C" void simmer_fingerprint(Function *F, XXH128_hash_t *Out) { *Out = Describer(*F).hash(); }
