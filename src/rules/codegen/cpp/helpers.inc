static unsigned widthOf(Type *Ty) { return Ty->getScalarSizeInBits(); }

// Whether Ty is a scalar integer type of Min to Max bits.
static bool isInteger(Type *Ty, unsigned Min, unsigned Max) {
  return Ty->isIntegerTy() && widthOf(Ty) >= Min && widthOf(Ty) <= Max;
}

// Whether Ty is an integer type of Min to Max bits, or a vector of those.
static bool hasWidthIn(Type *Ty, unsigned Min, unsigned Max) {
  return Ty->isIntOrIntVectorTy() && widthOf(Ty) >= Min && widthOf(Ty) <= Max;
}

// The conditions of the nearest branches and assumes that dominate I, each with its outcome. If I
// is a branch, they hold on its edge to Next.
static SmallVector<std::pair<Value *, bool>> knownConditions(Instruction &I, const SimplifyQuery &Q,
                                                             BasicBlock *Next = nullptr) {
  constexpr unsigned MaxBlocks = 16, MaxConditions = 32;
  SmallVector<std::pair<Value *, bool>> Known;
  auto AddEdge = [&](BasicBlock *From, BasicBlock *To) {
    Value *Cond;
    BasicBlock *IfTrue, *IfFalse;
    if (From && To && match(From->getTerminator(), m_Br(m_Value(Cond), IfTrue, IfFalse)) &&
        IfTrue != IfFalse)
      Known.emplace_back(Cond, IfTrue == To);
  };
  AddEdge(I.getParent(), Next);
  DomTreeNode *Node = Q.DT ? Q.DT->getNode(I.getParent()) : nullptr;
  for (unsigned Step = 0; Node && Step < MaxBlocks; Node = Node->getIDom(), ++Step)
    AddEdge(Node->getBlock()->getSinglePredecessor(), Node->getBlock());
  if (Q.AC && Q.DT)
    for (Value *V : Q.AC->assumptions())
      if (auto *Assume = cast_or_null<CallInst>(V); Assume && Q.DT->dominates(Assume, &I))
        Known.emplace_back(Assume->getArgOperand(0), true);
  for (unsigned Index = 0; Index < Known.size() && Known.size() < MaxConditions; ++Index) {
    auto [Cond, IsTrue] = Known[Index];
    Value *A, *B;
    if (IsTrue ? match(Cond, m_LogicalAnd(m_Value(A), m_Value(B)))
               : match(Cond, m_LogicalOr(m_Value(A), m_Value(B))))
      Known.append({{A, IsTrue}, {B, IsTrue}});
    else if (match(Cond, m_Not(m_Value(A))))
      Known.emplace_back(A, !IsTrue);
  }
  return Known;
}

struct PhiEdge {
  Value *Incoming;
  BasicBlock *From, *To;
};
// Each order of the Count edges of a phi. A loop's header has none: its values are of two trips.
static SmallVector<SmallVector<PhiEdge, 4>> edgeOrders(Value *V, unsigned Count,
                                                       const SimplifyQuery &Q) {
  SmallVector<SmallVector<PhiEdge, 4>> Orders;
  auto *Phi = dyn_cast<PHINode>(V);
  if (!Phi || !Q.DT || Phi->getNumIncomingValues() != Count || Phi->getParent()->isEHPad() ||
      any_of(Phi->blocks(), [&](BasicBlock *B) { return Q.DT->dominates(Phi->getParent(), B); }))
    return Orders;
  auto Order = to_vector(seq(Count));
  do
    Orders.push_back(to_vector<4>(map_range(Order, [&](unsigned Index) {
      return PhiEdge{Phi->getIncomingValue(Index), Phi->getIncomingBlock(Index), Phi->getParent()};
    })));
  while (std::next_permutation(Order.begin(), Order.end()));
  return Orders;
}

static SmallVector<std::pair<Value *, bool>> edgeConditions(PhiEdge Edge, const SimplifyQuery &Q) {
  return knownConditions(*Edge.From->getTerminator(), Q, Edge.To);
}

// The predicate that holds where a comparison has this outcome.
static CmpInst::Predicate holding(CmpInst::Predicate Pred, bool IsTrue) {
  return IsTrue ? Pred : CmpInst::getInversePredicate(Pred);
}

// Some of the instructions that dominate I and are Depth steps from V to its users.
static SmallVector<Value *> usersBefore(Value *V, unsigned Depth, Instruction &I,
                                        const SimplifyQuery &Q) {
  constexpr unsigned MaxUsers = 32;
  SmallVector<Value *> Found;
  if (!Q.DT || !isa<Argument, Instruction>(V))
    return Found;
  unsigned Seen = 0;
  for (Value *Operand : Depth > 1 ? usersBefore(V, Depth - 1, I, Q) : SmallVector<Value *>{V})
    for (User *U : Operand->users()) {
      if (++Seen > MaxUsers)
        return Found;
      if (Q.DT->dominates(U, &I))
        Found.push_back(U);
    }
  return Found;
}

static ConstantRange rangeOf(Value *V, bool IsSigned, const SimplifyQuery &Q) {
  ConstantRange Range = computeConstantRangeIncludingKnownBits(V, IsSigned, Q);
  return Range.isEmptySet() ? Range.inverse() : Range;
}

// Whether Ty is one of the floating-point types that rules are proved for.
static bool isFloat(Type *Ty) {
  return Ty->isHalfTy() || Ty->isFloatTy() || Ty->isDoubleTy() || Ty->isX86_FP80Ty() ||
         Ty->isFP128Ty();
}

// The floating-point type of this many bits, or void.
static Type *floatOfWidth(IRBuilderBase &Builder, unsigned Width) {
  LLVMContext &Context = Builder.getContext();
  for (Type *Ty : {Builder.getHalfTy(), Builder.getFloatTy(), Builder.getDoubleTy(),
                   Type::getX86_FP80Ty(Context), Type::getFP128Ty(Context)})
    if (widthOf(Ty) == Width)
      return Ty;
  return Builder.getVoidTy();
}

// The flags of V by name, and "attribute" if an attribute or metadata can make it poison.
static SmallVector<StringRef> flagsOf(Value *V) {
  SmallVector<StringRef> Flags;
  auto Add = [&](StringRef Flag, bool IsSet) { Flags.append(IsSet, Flag); };
  auto *I = dyn_cast<Instruction>(V);
  if (!I)
    return Flags;
  if (isa<OverflowingBinaryOperator, TruncInst>(I)) {
    Add("nuw", I->hasNoUnsignedWrap());
    Add("nsw", I->hasNoSignedWrap());
  }
  Add("exact", isa<PossiblyExactOperator>(I) && I->isExact());
  Add("disjoint", match(I, m_DisjointOr(m_Value(), m_Value())));
  Add("nneg", isa<PossiblyNonNegInst>(I) && I->hasNonNeg());
  Add("samesign", isa<ICmpInst>(I) && cast<ICmpInst>(I)->hasSameSign());
  Add("is_poison", match(I, m_Intrinsic<Intrinsic::ctlz>(m_Value(), m_One())) ||
                       match(I, m_Intrinsic<Intrinsic::cttz>(m_Value(), m_One())) ||
                       match(I, m_Intrinsic<Intrinsic::abs>(m_Value(), m_One())));
  if (isa<FPMathOperator>(I)) {
    Add("reassoc", I->hasAllowReassoc());
    Add("nnan", I->hasNoNaNs());
    Add("ninf", I->hasNoInfs());
    Add("nsz", I->hasNoSignedZeros());
    Add("arcp", I->hasAllowReciprocal());
    Add("contract", I->hasAllowContract());
    Add("afn", I->hasApproxFunc());
  }
  Add("attribute", I->hasPoisonGeneratingReturnAttributes() || I->hasPoisonGeneratingMetadata());
  return Flags;
}

static bool hasFlags(Value *V, ArrayRef<StringRef> Wanted) {
  auto Flags = flagsOf(V);
  return all_of(Wanted, [&](StringRef Flag) { return is_contained(Flags, Flag); });
}

static bool hasOnlyFlags(Value *V, ArrayRef<StringRef> Allowed) {
  return all_of(flagsOf(V), [&](StringRef Flag) { return is_contained(Allowed, Flag); });
}

// A reused instruction must not be poison more often than the proof assumed.
static void keepOnlyFlags(Value *V, ArrayRef<StringRef> Allowed) {
  if (!hasOnlyFlags(V, Allowed))
    cast<Instruction>(V)->dropPoisonGeneratingAnnotations();
}

// The fast-math flags with these names.
static FastMathFlags fastMath(ArrayRef<StringRef> Names) {
  FastMathFlags Flags;
  Flags.setAllowReassoc(is_contained(Names, "reassoc"));
  Flags.setNoNaNs(is_contained(Names, "nnan"));
  Flags.setNoInfs(is_contained(Names, "ninf"));
  Flags.setNoSignedZeros(is_contained(Names, "nsz"));
  Flags.setAllowReciprocal(is_contained(Names, "arcp"));
  Flags.setAllowContract(is_contained(Names, "contract"));
  Flags.setApproxFunc(is_contained(Names, "afn"));
  return Flags;
}

// Makes all reads of V agree.
static Value *freezeIfUndef(IRBuilderBase &Builder, Value *V) {
  return isGuaranteedNotToBeUndef(V) ? V : Builder.CreateFreeze(V);
}

static Value *createSameSignICmp(IRBuilderBase &Builder, CmpInst::Predicate P, Value *A, Value *B) {
  auto *Compare = new ICmpInst(P, A, B);
  Compare->setSameSign();
  return Builder.Insert(Compare);
}

// N in the type Ty, wrapped if it does not fit.
static APInt number(Type *Ty, int64_t N) {
  return APInt(64, N, /*isSigned=*/true).sextOrTrunc(widthOf(Ty));
}

static bool isSame(const APInt &A, const APInt &B) {
  return A.getBitWidth() == B.getBitWidth() && A == B;
}

// The position of the highest set bit, and 0 for zero.
static unsigned highestBit(const APInt &C) { return C.isZero() ? 0 : C.logBase2(); }

// Whether an operation of APInt, such as sadd_ov, does not overflow.
static bool fits(APInt (APInt::*Operation)(const APInt &, bool &) const, const APInt &A,
                 const APInt &B) {
  bool Overflows = false;
  (void)(A.*Operation)(B, Overflows);
  return !Overflows;
}

static bool isKnownPowerOf2(Value *V, bool OrZero, const SimplifyQuery &Q) {
  KnownBits Known = computeKnownBits(V, Q);
  return (Known.countMaxPopulation() <= 1 && (OrZero || Known.isNonZero())) ||
         isKnownToBeAPowerOfTwo(V, OrZero, Q);
}

static bool signedMulFits(Value *A, Value *B, const SimplifyQuery &Q) {
  KnownBits X = computeKnownBits(A, Q), Y = computeKnownBits(B, Q);
  if (X.isConstant() && Y.isConstant())
    return fits(&APInt::smul_ov, X.getConstant(), Y.getConstant());
  return computeOverflowForSignedMul(A, B, Q) == OverflowResult::NeverOverflows;
}

static APFloat floatNumber(Type *Ty, StringRef Text) { return APFloat(Ty->getFltSemantics(), Text); }

// Arithmetic on constants gives one NaN only.
static APFloat preferNaN(const APFloat &C) {
  return C.isNaN() ? APFloat::getQNaN(C.getSemantics()) : C;
}

static APFloat floatRemainder(APFloat A, const APFloat &B) {
  A.mod(B);
  return preferNaN(A);
}

static bool isWhole(const APFloat &C) { return C.isInteger() || C.isInfinity(); }

static bool isIdentical(const APFloat &A, const APFloat &B) {
  return A.bitwiseIsEqual(B) || (A.isNaN() && B.isNaN());
}

static bool isOrderedAndUnequal(const APFloat &A, const APFloat &B) { return A < B || A > B; }

static APFloat floatToFloat(APFloat C, Type *Ty) {
  bool LosesInfo = false;
  C.convert(Ty->getFltSemantics(), APFloat::rmTowardZero, &LosesInfo);
  return preferNaN(C);
}

static APFloat integerToFloat(const APInt &C, Type *Ty, bool IsSigned) {
  APFloat Result(Ty->getFltSemantics());
  Result.convertFromAPInt(C, IsSigned, APFloat::rmTowardZero);
  return Result;
}

static APInt floatToInteger(const APFloat &C, Type *Ty, bool IsSigned) {
  APInt Result(widthOf(Ty), 0);
  SmallVector<uint64_t> Words(Result.getNumWords());
  bool IsExact = false;
  C.convertToInteger(Words, widthOf(Ty), IsSigned, APFloat::rmTowardZero, &IsExact);
  return APInt(widthOf(Ty), Words);
}
