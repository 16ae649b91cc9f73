// What values, functions and modules hold that LLVM's C API does not show, or not safely.

#include "bridge.h"

#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/Operator.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;
using namespace simmer;

namespace {

// `Annotation` in src/pass/llvm/instruction.rs.
enum class Kind : unsigned { Attribute, StringAttribute, Metadata, Bundle };

struct Named {
  Kind Which;
  Text Name;
};

struct Term {
  Value *Index;
  Words Scale;
};

StringRef metadataName(unsigned Id, const LLVMContext &Context) {
  static constexpr const char *Fixed[] = {
#define LLVM_FIXED_MD_KIND(Id, Name, Number) Name,
#include "llvm/IR/FixedMetadataKinds.def"
  };
  if (Id < std::size(Fixed))
    return Fixed[Id];
  SmallVector<StringRef, 64> Names;
  Context.getMDKindNames(Names);
  return Names[Id];
}

void visitAttributes(AttributeList List, Visitor<Named> Visit) {
  for (AttributeSet Set : List)
    for (Attribute Each : Set)
      Visit(Each.isStringAttribute() ? Named{Kind::StringAttribute, text(Each.getKindAsString())}
                                     : Named{Kind::Attribute, text(Attribute::getNameFromAttrKind(Each.getKindAsEnum()))});
}

} // namespace

extern "C" {

// Null for any other value, and for an instruction that has been erased.
Instruction *simmer_as_instruction(Value *V) {
  auto *I = dyn_cast<Instruction>(V);
  return I && I->getParent() ? I : nullptr;
}

Text simmer_name(Value *V) { return text(V->getName()); }

bool simmer_constant_bits(Value *V, Words *Out) {
  auto *Constant = dyn_cast<ConstantInt>(V);
  if (!Constant || !V->getType()->isIntegerTy() || Constant->getBitWidth() > Words::Bits)
    return false;
  *Out = Constant->getValue();
  return true;
}

// The width of an integer, or of a pointer that is nothing but an address; otherwise 0.
unsigned simmer_scalar_width(Type *T, const DataLayout *Layout) {
  if (T->isIntegerTy())
    return T->getIntegerBitWidth();
  if (!T->isPointerTy() || Layout->isNonIntegralPointerType(T))
    return 0;
  unsigned Width = Layout->getPointerTypeSizeInBits(T);
  return Width == Layout->getIndexTypeSizeInBits(T) ? Width : 0;
}

// Splits a plain address into its base, a constant, and scaled indices. False if it is not linear.
bool simmer_address_terms(Instruction *I, Words *Offset, unsigned *Flags, Visitor<Term> Visit) {
  auto *Address = dyn_cast<GEPOperator>(I);
  unsigned Width = simmer_scalar_width(I->getType(), &I->getDataLayout());
  ScaledIndices Terms;
  APInt Constant(Width, 0);
  if (!Address || Width == 0 || Width > Words::Bits || !Address->collectOffset(I->getDataLayout(), Width, Terms, Constant))
    return false;
  *Offset = Constant;
  *Flags = Address->getNoWrapFlags().getRaw();
  for (auto &[Index, Scale] : Terms)
    Visit({Index, Scale});
  return true;
}

// The name, without types, of the intrinsic that a call or an invoke calls; else empty.
Text simmer_intrinsic_name(Value *V) {
  auto *Call = dyn_cast<CallBase>(V);
  Intrinsic::ID Id = Call && Call->getParent() ? Call->getIntrinsicID() : Intrinsic::not_intrinsic;
  return text(Id == Intrinsic::not_intrinsic ? "" : Intrinsic::getBaseName(Id));
}

// Visits the attributes of a function, or the attributes, bundles and metadata of an instruction.
void simmer_annotations(Value *V, Visitor<Named> Visit) {
  if (auto *F = dyn_cast<Function>(V))
    visitAttributes(F->getAttributes(), Visit);
  if (auto *Call = dyn_cast<CallBase>(V)) {
    visitAttributes(Call->getAttributes(), Visit);
    for (const CallBase::BundleOpInfo &Bundle : Call->bundle_op_infos())
      Visit({Kind::Bundle, text(Bundle.Tag->getKey())});
  }
  if (auto *I = dyn_cast<Instruction>(V); I && I->hasMetadataOtherThanDebugLoc()) {
    SmallVector<std::pair<unsigned, MDNode *>> All;
    I->getAllMetadataOtherThanDebugLoc(All);
    for (auto [Id, Node] : All)
      Visit({Kind::Metadata, text(metadataName(Id, I->getContext()))});
  }
}

// Reads two attributes of a function or a call, at an index of its AttributeList. False if it has no range.
bool simmer_range_and_noundef(Value *V, unsigned Index, WordPair *Range, bool *NoUndef) {
  AttributeList All;
  if (auto *F = dyn_cast<Function>(V))
    All = F->getAttributes();
  if (auto *Call = dyn_cast<CallBase>(V))
    All = Call->getAttributes();
  *NoUndef = All.hasAttributeAtIndex(Index, Attribute::NoUndef);
  Attribute Bounds = All.getAttributeAtIndex(Index, Attribute::Range);
  if (!Bounds.isValid() || Bounds.getRange().getBitWidth() > Words::Bits)
    return false;
  *Range = {Bounds.getRange().getLower(), Bounds.getRange().getUpper()};
  return true;
}

// Whether an attribute or metadata, rather than a flag, can make the result poison.
bool simmer_has_poison_attributes(Instruction *I) {
  auto *Call = dyn_cast<CallBase>(I);
  return I->hasPoisonGeneratingReturnAttributes() || I->hasPoisonGeneratingMetadata() ||
         (Call && Call->getAttributes().hasAttrSomewhere(Attribute::Range));
}

bool simmer_is_removable_if_unused(Instruction *I) { return wouldInstructionBeTriviallyDead(I); }

size_t simmer_length(Function *F) { return F->getInstructionCount(); }

void simmer_calls(Function *F, Visitor<Value *> Visit) {
  for (Instruction &I : instructions(F))
    if (isa<CallBase>(I))
      Visit(&I);
}

bool simmer_has_attribute(Value *V, Text Name) {
  Attribute::AttrKind Which = Attribute::getAttrKindFromName(Name);
  if (auto *Call = dyn_cast<CallBase>(V))
    return Call->hasFnAttr(Which);
  return isa<Function>(V) && cast<Function>(V)->hasFnAttribute(Which);
}

Text simmer_string_attribute(Function *F, Text Name) { return text(F->getFnAttribute(Name).getValueAsString()); }

void simmer_definitions(Module *M, Visitor<Function *> Visit) {
  for (Function &F : *M)
    if (!F.isDeclaration())
      Visit(&F);
}

Text simmer_triple(Module *M) { return text(tripleName(*M)); }

Text simmer_source_file(Module *M) { return text(M->getSourceFileName()); }

// The folder and file, and the line and column, of an instruction or a function.
bool simmer_debug_place(Value *V, Text *Path, unsigned *Position) {
  const DIScope *Scope = nullptr;
  if (auto *I = dyn_cast<Instruction>(V); I && I->getDebugLoc()) {
    Scope = I->getDebugLoc()->getScope();
    Position[0] = I->getDebugLoc().getLine();
    Position[1] = I->getDebugLoc().getCol();
  } else if (auto *F = dyn_cast<Function>(V)) {
    Scope = F->getSubprogram();
  }
  if (!Scope || Scope->getFilename().empty())
    return false;
  Path[0] = text(Scope->getDirectory());
  Path[1] = text(Scope->getFilename());
  return true;
}
}
