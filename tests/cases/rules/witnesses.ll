; A second witness for each kind of rule whose verdict has changed since 2017: the counterexample,
; put through LLVM's own folder. `@*.source` and `@*.target` are the two sides.
; RUN: opt -passes=instsimplify -S %s | FileCheck %s

; `select` hides poison in the arm that it does not choose; `and` and `or` do not.

; CHECK-LABEL: @or.source(
; CHECK-NEXT: ret i1 true
define i1 @or.source() {
  %r = select i1 true, i1 true, i1 poison
  ret i1 %r
}

; CHECK-LABEL: @or.target(
; CHECK-NEXT: ret i1 poison
define i1 @or.target() {
  %r = or i1 true, poison
  ret i1 %r
}

; CHECK-LABEL: @and.source(
; CHECK-NEXT: ret i1 false
define i1 @and.source() {
  %r = select i1 false, i1 poison, i1 false
  ret i1 %r
}

; CHECK-LABEL: @and.target(
; CHECK-NEXT: ret i1 poison
define i1 @and.target() {
  %r = and i1 false, poison
  ret i1 %r
}

; CHECK-LABEL: @and_not.source(
; CHECK-NEXT: ret i1 false
define i1 @and_not.source() {
  %r = select i1 true, i1 false, i1 poison
  ret i1 %r
}

; CHECK-LABEL: @and_not.target(
; CHECK-NEXT: ret i1 poison
define i1 @and_not.target() {
  %not = xor i1 true, true
  %r = and i1 %not, poison
  ret i1 %r
}

; CHECK-LABEL: @or_not.source(
; CHECK-NEXT: ret i1 true
define i1 @or_not.source() {
  %r = select i1 false, i1 poison, i1 true
  ret i1 %r
}

; CHECK-LABEL: @or_not.target(
; CHECK-NEXT: ret i1 poison
define i1 @or_not.target() {
  %not = xor i1 false, true
  %r = or i1 %not, poison
  ret i1 %r
}

; An undef arm may not become the other arm, which can be poison. The target is that poison.

; CHECK-LABEL: @undef_arm.source(
; CHECK-NEXT: ret i8 undef
define i8 @undef_arm.source() {
  %r = select i1 true, i8 undef, i8 poison
  ret i8 %r
}

; Subtracting from -0.0 is arithmetic, so it need not flip the sign of a NaN.

; CHECK-LABEL: @negate.source(
; CHECK-NEXT: ret fp128 0xL0000000000000000FFFF800000000000
define fp128 @negate.source() {
  %bits = bitcast fp128 0xL00000000000000007FFF800000000000 to i128
  %flipped = xor i128 %bits, -170141183460469231731687303715884105728
  %r = bitcast i128 %flipped to fp128
  ret fp128 %r
}

; CHECK-LABEL: @negate.target(
; CHECK-NEXT: ret fp128 0xL00000000000000007FFF800000000000
define fp128 @negate.target() {
  %r = fsub fp128 0xL00000000000000008000000000000000, 0xL00000000000000007FFF800000000000
  ret fp128 %r
}

; A broken `nnan` or `ninf` gives poison, not undef, and poison may become any value.

; CHECK-LABEL: @fast_math.source(
; CHECK-NEXT: ret half poison
define half @fast_math.source(half %zero) {
  %y = fsub nnan ninf half %zero, 0xH7E00
  %r = fadd half %y, 0xH7E00
  ret half %r
}
