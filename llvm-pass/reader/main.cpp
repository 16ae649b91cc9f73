// The program `simmer-read`: LLVM's parser and verifier on standard input, and the module as JSON.
//
// It judges nothing. Every flag, attribute, attachment and bundle is listed by its name, and
// src/pairs/listing.rs mirrors the fields. It is a process of its own, so that a file which crashes
// LLVM's reader stops no other, and it starts ten times faster than `opt`.

#include "llvm/ADT/StringExtras.h"
#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/Config/llvm-config.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/GetElementPtrTypeIterator.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/ModuleSlotTracker.h"
#include "llvm/IR/Operator.h"
#include "llvm/IR/Verifier.h"
#include "llvm/IRReader/IRReader.h"
#include "llvm/Support/JSON.h"
#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/SourceMgr.h"

using namespace llvm;
using json::Array;
using json::Object;

namespace {

// A type with more scalars than this is listed without its fields.
constexpr uint64_t MaxScalars = 4096;

std::string utf8(StringRef Text) { return json::isUTF8(Text) ? Text.str() : json::fixUTF8(Text); }

template <typename Print> std::string printed(Print Do) {
  std::string Text;
  raw_string_ostream Out(Text);
  Do(Out);
  return utf8(StringRef(Text).trim());
}

std::string spelled(Type *T) {
  return printed([&](raw_ostream &Out) { T->print(Out, false, /*NoDetails=*/true); });
}

std::string hex(const APInt &Bits) { return toString(Bits, 16, false); }

uint64_t memberCount(Type *T) { return T->isStructTy() ? T->getStructNumElements() : T->getArrayNumElements(); }

Type *member(Type *T, unsigned At) { return T->isStructTy() ? T->getStructElementType(At) : T->getArrayElementType(); }

// Appends the scalars and vectors of a type, each as its lanes and their type. False if they are too many.
bool flatten(Type *T, Array &Fields, uint64_t &Count) {
  auto *Vector = dyn_cast<FixedVectorType>(T);
  Count += Vector ? Vector->getNumElements() : 1;
  if (Count > MaxScalars)
    return false;
  if (T->isAggregateType()) {
    for (uint64_t At = 0; At < memberCount(T); ++At)
      if (!flatten(member(T, At), Fields, Count))
        return false;
  } else if (!T->isVoidTy()) {
    Fields.push_back(Array{Vector ? Vector->getNumElements() : 0, spelled(Vector ? Vector->getElementType() : T)});
  }
  return true;
}

std::optional<Array> fieldsOf(Type *T) {
  Array Fields;
  uint64_t Count = 0;
  return flatten(T, Fields, Count) ? std::optional(std::move(Fields)) : std::nullopt;
}

Object listType(Type *T) {
  Object Listed{{"text", spelled(T)}};
  if (std::optional<Array> Fields = fieldsOf(T))
    Listed["fields"] = std::move(*Fields);
  return Listed;
}

// Appends each scalar of a constant. False if one is no plain number.
bool flatten(Constant *C, Array &Scalars) {
  Type *T = C->getType();
  if (auto *Vector = dyn_cast<FixedVectorType>(T); Vector || T->isAggregateType()) {
    for (unsigned At = 0; At < (Vector ? Vector->getNumElements() : memberCount(T)); ++At)
      if (Constant *Each = C->getAggregateElement(At); !Each || !flatten(Each, Scalars))
        return false;
  } else if (isa<UndefValue>(C)) {
    Scalars.push_back(isa<PoisonValue>(C) ? "poison" : "undef");
  } else if (auto *Integer = dyn_cast<ConstantInt>(C)) {
    Scalars.push_back(hex(Integer->getValue()));
  } else if (auto *Float = dyn_cast<ConstantFP>(C)) {
    Scalars.push_back(hex(Float->getValueAPF().bitcastToAPInt()));
  } else if (isa<ConstantPointerNull>(C)) {
    Scalars.push_back("0");
  } else {
    return false;
  }
  return true;
}

Object note(StringRef Name, StringRef Text, Array Numbers = {}) {
  return Object{{"name", utf8(Name)}, {"text", utf8(Text)}, {"numbers", std::move(Numbers)}};
}

Array listAttributes(AttributeSet Set) {
  Array All;
  for (Attribute Each : Set) {
    Array Numbers;
    if (Each.isIntAttribute())
      Numbers = Array{hex(APInt(64, Each.getValueAsInt()))};
    if (Each.isConstantRangeAttribute())
      Numbers = Array{hex(Each.getRange().getLower()), hex(Each.getRange().getUpper())};
    std::string Name = Each.isStringAttribute() ? "\"" + Each.getKindAsString().str() + "\""
                                                : Attribute::getNameFromAttrKind(Each.getKindAsEnum()).str();
    All.push_back(note(Name, Each.getAsString(), std::move(Numbers)));
  }
  return All;
}

Object listAttributes(AttributeList List, unsigned Count, CallingConv::ID Convention) {
  Array Parameters;
  for (unsigned At = 0; At < Count; ++At)
    Parameters.push_back(listAttributes(List.getParamAttrs(At)));
  return Object{{"function", listAttributes(List.getFnAttrs())},
                {"result", listAttributes(List.getRetAttrs())},
                {"parameters", std::move(Parameters)},
                {"convention", Convention}};
}

Array listFlags(Instruction &I) {
  Array Flags;
  auto add = [&](bool Has, const char *Word) { Has ? Flags.push_back(Word) : void(); };
  if (isa<OverflowingBinaryOperator, TruncInst>(I))
    add(I.hasNoUnsignedWrap(), "nuw"), add(I.hasNoSignedWrap(), "nsw");
  add(isa<PossiblyExactOperator>(I) && I.isExact(), "exact");
  add(isa<PossiblyDisjointInst>(I) && cast<PossiblyDisjointInst>(I).isDisjoint(), "disjoint");
  add(isa<PossiblyNonNegInst>(I) && I.hasNonNeg(), "nneg");
#if LLVM_VERSION_MAJOR >= 20
  add(isa<ICmpInst>(I) && cast<ICmpInst>(I).hasSameSign(), "samesign");
#endif
  if (auto *Address = dyn_cast<GEPOperator>(&I)) {
    add(Address->isInBounds(), "inbounds"), add(Address->hasNoUnsignedSignedWrap(), "nusw");
    add(Address->hasNoUnsignedWrap(), "nuw");
  }
  if (isa<FPMathOperator>(I)) {
    add(I.hasNoNaNs(), "nnan"), add(I.hasNoInfs(), "ninf"), add(I.hasNoSignedZeros(), "nsz");
    add(I.hasAllowReassoc(), "reassoc"), add(I.hasAllowReciprocal(), "arcp");
    add(I.hasAllowContract(), "contract"), add(I.hasApproxFunc(), "afn");
  }
  add(I.isVolatile(), "volatile"), add(I.isAtomic(), "atomic");
  return Flags;
}

class Lister {
  Module &M;
  ModuleSlotTracker Slots;
  TargetLibraryInfoImpl Library;
  SmallVector<StringRef, 64> MetadataNames;
  DenseMap<Value *, unsigned> Numbers;

  std::string name(Value *V) {
    return printed([&](raw_ostream &Out) { V->printAsOperand(Out, false, Slots); });
  }

  Object operand(Value *V) {
    Object Listed{{"ty", listType(V->getType())}, {"text", name(V)}};
    Array Scalars;
    if (isa<Argument, Instruction>(V))
      Listed["value"] = Numbers[V];
    else if (auto *C = dyn_cast<Constant>(V); C && fieldsOf(C->getType()) && flatten(C, Scalars))
      Listed["scalars"] = std::move(Scalars);
    return Listed;
  }

  template <typename Uses> Array operands(Uses &&All) {
    Array Listed;
    for (Value *Each : All)
      Listed.push_back(operand(Each));
    return Listed;
  }

  // Takes the attachments off, so that the instruction's text refers to nothing outside it.
  Array takeMetadata(Instruction &I, std::string &Inline) {
    Array Listed;
    SmallVector<std::pair<unsigned, MDNode *>> All;
    I.getAllMetadataOtherThanDebugLoc(All);
    for (auto [Kind, Node] : All) {
      Array Values;
      std::string Text;
      for (Metadata *Each : Node->operands()) {
        if (auto *Integer = mdconst::dyn_extract_or_null<ConstantInt>(Each)) {
          Values.push_back(hex(Integer->getValue()));
          Text += (Text.empty() ? "" : ", ") + spelled(Integer->getType()) + " " + name(Integer);
        } else if (auto *Inner = dyn_cast_or_null<MDNode>(Each); Inner && Inner->getNumOperands()) {
          if (auto *Property = dyn_cast_or_null<MDString>(Inner->getOperand(0)))
            Values.push_back(utf8(Property->getString()));
        }
      }
      if (Text.empty() ? Node->getNumOperands() == 0 : Values.size() == Node->getNumOperands())
        Inline += ", !" + MetadataNames[Kind].str() + " !{" + Text + "}";
      Listed.push_back(note(MetadataNames[Kind], "!" + MetadataNames[Kind].str(), std::move(Values)));
      I.setMetadata(Kind, nullptr);
    }
    return Listed;
  }

  Object call(CallBase &Call) {
    Function *Callee = Call.getCalledFunction();
    Array Bundles;
    for (unsigned At = 0; At < Call.getNumOperandBundles(); ++At) {
      OperandBundleUse Bundle = Call.getOperandBundleAt(At);
      Bundles.push_back(Array{utf8(Bundle.getTagName()), operands(Bundle.Inputs)});
    }
    LibFunc Known;
    const char *Kind = Call.isInlineAsm()                              ? "assembly"
                       : !Callee                                       ? "indirect"
                       : Callee->isIntrinsic()                         ? "intrinsic"
                       : !Callee->isDeclaration()                      ? "defined"
                       : Library.getLibFunc(Callee->getName(), Known) ? "library"
                                                                       : "external";
    Intrinsic::ID Id = Call.getIntrinsicID();
    return Object{{"callee", name(Call.getCalledOperand())},
                  {"kind", Kind},
                  {"intrinsic", Id == Intrinsic::not_intrinsic ? "" : Intrinsic::getBaseName(Id)},
                  {"own", listAttributes(Call.getAttributes(), Call.arg_size(), Call.getCallingConv())},
                  {"declared", listAttributes(Callee ? Callee->getAttributes() : AttributeList(), Call.arg_size(),
                                              Callee ? Callee->getCallingConv() : Call.getCallingConv())},
                  {"bundles", std::move(Bundles)}};
  }

  // The base and the indices, and the bytes by which each steps. A struct's field is an offset.
  void address(GetElementPtrInst &Address, Array &Operands, Array &Strides) {
    const DataLayout &Layout = M.getDataLayout();
    Operands.clear();
    Operands.push_back(operand(Address.getPointerOperand()));
    for (auto Step = gep_type_begin(Address); Step != gep_type_end(Address); ++Step) {
      Value *Index = Step.getOperand();
      TypeSize Stride = Step.isStruct() ? TypeSize::getFixed(1) : Step.getSequentialElementStride(Layout);
      if (StructType *Struct = Step.getStructTypeOrNull()) {
        uint64_t Field = cast<Constant>(Index)->getUniqueInteger().getZExtValue();
        TypeSize Offset = Layout.getStructLayout(Struct)->getElementOffset(Field);
        Index = ConstantInt::get(Type::getInt64Ty(M.getContext()), Offset.getKnownMinValue());
        Stride = TypeSize::get(1, Offset.isScalable());
      }
      Operands.push_back(operand(Index));
      Strides.push_back(Stride.isScalable() ? -1 : int64_t(Stride.getFixedValue()));
    }
  }

  // The position, among the fields of an aggregate, of the first that some indices reach.
  static int64_t firstField(Type *T, ArrayRef<unsigned> Indices) {
    int64_t Before = 0;
    if (!fieldsOf(T))
      return -1;
    for (unsigned Index : Indices) {
      for (unsigned At = 0; At < Index; ++At)
        Before += static_cast<int64_t>(fieldsOf(member(T, At)).value_or(Array()).size());
      T = member(T, Index);
    }
    return Before;
  }

  Object instruction(Instruction &I) {
    Object Listed{{"opcode", I.getOpcodeName()}, {"ty", listType(I.getType())}, {"flags", listFlags(I)}};
    Array Operands, Blocks, Immediates;
    std::string Inline;
    if (auto *Call = dyn_cast<CallBase>(&I)) {
      Listed["call"] = call(*Call);
      Operands = operands(Call->args());
      // LLVM would print these as the number of a group.
      if (Call->getAttributes().hasFnAttrs() && !Call->hasOperandBundles())
        Inline = " " + Call->getAttributes().getFnAttrs().getAsString();
      Call->setAttributes(Call->getAttributes().removeFnAttributes(M.getContext()));
    } else if (auto *Switch = dyn_cast<SwitchInst>(&I)) {
      Operands.push_back(operand(Switch->getCondition()));
      for (auto Case : Switch->cases())
        Operands.push_back(operand(Case.getCaseValue()));
    } else {
      Operands = operands(make_filter_range(I.operand_values(), [](Value *V) { return !isa<BasicBlock>(V); }));
    }
    for (unsigned At = 0; I.isTerminator() && At < I.getNumSuccessors(); ++At)
      Blocks.push_back(Numbers[I.getSuccessor(At)]);
    if (auto *Phi = dyn_cast<PHINode>(&I))
      for (BasicBlock *From : Phi->blocks())
        Blocks.push_back(Numbers[From]);
    if (auto *Compare = dyn_cast<CmpInst>(&I))
      Listed["predicate"] = CmpInst::getPredicateName(Compare->getPredicate());
    if (auto *Shuffle = dyn_cast<ShuffleVectorInst>(&I))
      Immediates = Array(Shuffle->getShuffleMask());
    if (auto *Extract = dyn_cast<ExtractValueInst>(&I))
      Immediates.push_back(firstField(I.getOperand(0)->getType(), Extract->getIndices()));
    if (auto *Insert = dyn_cast<InsertValueInst>(&I))
      Immediates.push_back(firstField(I.getType(), Insert->getIndices()));
    if (auto *Load = dyn_cast<LoadInst>(&I))
      Immediates.push_back(int64_t(Load->getAlign().value()));
    if (auto *Address = dyn_cast<GetElementPtrInst>(&I))
      address(*Address, Operands, Immediates);
    Listed["metadata"] = takeMetadata(I, Inline);
    Listed["name"] = I.getType()->isVoidTy() ? "" : name(&I);
    Listed["text"] = printed([&](raw_ostream &Out) { I.print(Out, Slots), Out << Inline; });
    Listed["block"] = Numbers[I.getParent()];
    Listed["operands"] = std::move(Operands);
    Listed["blocks"] = std::move(Blocks);
    Listed["immediates"] = std::move(Immediates);
    return Listed;
  }

  Object function(Function &F) {
    Slots.incorporateFunction(F);
    // Blocks are numbered by themselves; values from the first parameter to the last instruction.
    unsigned Next = 0;
    Array Parameters, Labels, Instructions;
    for (Argument &Each : F.args()) {
      Numbers[&Each] = Next++;
      Parameters.push_back(operand(&Each));
    }
    for (BasicBlock &Block : F) {
      Numbers[&Block] = Labels.size();
      Labels.push_back(name(&Block));
      for (Instruction &I : Block)
        Numbers[&I] = Next++;
    }
    for (Instruction &I : instructions(F))
      Instructions.push_back(instruction(I));
    return Object{{"name", utf8(F.getName())},
                  {"symbol", name(&F)},
                  {"result", listType(F.getReturnType())},
                  {"parameters", std::move(Parameters)},
                  {"is_variadic", F.isVarArg()},
                  {"has_prologue", F.hasPrologueData()},
                  {"attributes", listAttributes(F.getAttributes(), F.arg_size(), F.getCallingConv())},
                  {"labels", std::move(Labels)},
                  {"instructions", std::move(Instructions)}};
  }

public:
  explicit Lister(Module &M) : M(M), Slots(&M, false), Library(Triple(M.getTargetTriple())) {
    M.getContext().getMDKindNames(MetadataNames);
  }

  Object module() {
    Array Functions, Types;
    for (Function &F : M)
      Functions.push_back(function(F));
    for (StructType *Each : M.getIdentifiedStructTypes())
      Types.push_back(printed([&](raw_ostream &Out) { Each->print(Out); }));
    const DataLayout &Layout = M.getDataLayout();
    return Object{{"functions", std::move(Functions)},
                  {"types", std::move(Types)},
                  {"layout", utf8(M.getDataLayoutStr())},
                  {"triple", utf8(Triple(M.getTargetTriple()).str())},
                  {"is_big_endian", Layout.isBigEndian()},
                  {"pointer_bits", Array{Layout.getPointerSizeInBits(0), Layout.getIndexSizeInBits(0)}}};
  }
};

Object refusal(int Line, int Column, StringRef Message) {
  return Object{{"Err", Object{{"line", std::max(Line, 0)}, {"column", std::max(Column, 0)}, {"message", utf8(Message)}}}};
}

Object read(MemoryBufferRef Input, LLVMContext &Context) {
  SMDiagnostic Error;
  std::unique_ptr<Module> M = parseIR(Input, Error, Context);
  if (!M)
    return refusal(Error.getLineNo(), Error.getColumnNo() + 1, Error.getMessage());
  bool IsBroken = false, HasBrokenDebugInfo = false;
  std::string Complaint = printed([&](raw_ostream &Out) { IsBroken = verifyModule(*M, &Out, &HasBrokenDebugInfo); });
  if (IsBroken)
    return refusal(0, 0, Complaint);
  StripDebugInfo(*M);
  // A struct with no name would be printed by its address.
  for (StructType *Each : M->getIdentifiedStructTypes())
    if (!Each->hasName())
      Each->setName("anonymous");
  return Object{{"Ok", Lister(*M).module()}};
}

} // namespace

int main() {
  auto Input = MemoryBuffer::getSTDIN();
  if (!Input) {
    errs() << Input.getError().message() << "\n";
    return 1;
  }
  LLVMContext Context;
  outs() << json::Value(read(**Input, Context)) << "\n";
}
