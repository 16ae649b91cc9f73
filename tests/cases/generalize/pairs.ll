; Pairs for `simmer rule generalize`. Each follows a text that its record has.

declare void @use(i8)

; expect: %r = mul nsw %x, %y
; Parameters need no names.
define i8 @src0(i8, i8) {
  %3 = mul nsw i8 %0, %1
  ret i8 %3
}
define i8 @tgt0(i8, i8) {
  %3 = mul i8 %0, %1
  ret i8 %3
}

; expect: computeKnownZeroBits(%x)
; A range becomes a precondition.
define i16 @src1(i8 noundef range(i8 3, 90) %x) {
  %r = sext i8 %x to i16
  ret i16 %r
}
define i16 @tgt1(i8 %x) {
  %r = zext i8 %x to i16
  ret i16 %r
}

; expect: %r = icmp eq %x, 0
; Attributes that always hold do no harm.
define noundef i1 @src2(i8 noundef signext %x) nounwind "a"="b" {
  %n = tail call range(i8 0, 9) i8 @llvm.ctpop.i8(i8 noundef %x)
  call void @use(i8 %n)
  %r = icmp eq i8 %n, 0
  ret i1 %r
}
define noundef i1 @tgt2(i8 noundef %x) {
  %r = icmp eq i8 %x, 0
  ret i1 %r
}

; expect: is wrong: the result is more poisonous
; A range on a call.
define i1 @src3(i8 %x) {
  %r = icmp eq i8 %x, 0
  ret i1 %r
}
define i1 @tgt3(i8 %x) {
  %n = call range(i8 0, 8) i8 @llvm.ctlz.i8(i8 %x, i1 false)
  %r = icmp eq i8 %n, 8
  ret i1 %r
}

; expect: is wrong: the result is more poisonous
; A range on an argument.
define i8 @src4(i8 %x) {
  %r = call i8 @llvm.umin.i8(i8 %x, i8 9)
  ret i8 %r
}
define i8 @tgt4(i8 %x) {
  %r = call i8 @llvm.umin.i8(i8 range(i8 -1, 100) %x, i8 9)
  ret i8 %r
}

; expect: is wrong: the result is more poisonous
; A range on the result.
define i8 @src5(i8 %x) {
  ret i8 %x
}
define range(i8 1, 0) i8 @tgt5(i8 %x) {
  ret i8 %x
}

; expect: is wrong: the result is more poisonous
; A narrower range on a parameter.
define i8 @src6(i8 range(i8 0, 9) %x) {
  ret i8 %x
}
define i8 @tgt6(i8 range(i8 0, 8) %x) {
  ret i8 %x
}

; expect: is wrong: the right side adds undefined
; A new `noundef` on a parameter.
define i8 @src7(i8 %x) {
  ret i8 0
}
define i8 @tgt7(i8 noundef %x) {
  ret i8 0
}

; expect: is wrong: the right side adds undefined
; A new `noundef` on the result.
define i8 @src8(i8 %x) {
  ret i8 %x
}
define noundef i8 @tgt8(i8 %x) {
  ret i8 %x
}

; expect: is wrong: the right side adds undefined
; A new assumption.
define i1 @src9(i1 noundef %x) {
  ret i1 %x
}
define i1 @tgt9(i1 %x) {
  call void @llvm.assume(i1 %x)
  ret i1 %x
}

; expect: is wrong
; Two freezes may differ.
define i8 @src10(i8 %x) {
  %f = freeze i8 %x
  %r = xor i8 %f, %f
  ret i8 %r
}
define i8 @tgt10(i8 %x) {
  %f = freeze i8 %x
  %g = freeze i8 %x
  %r = xor i8 %f, %g
  ret i8 %r
}

; expect: is wrong: the result is more poisonous
; A poison operand.
define i8 @src11(i8 noundef %x) {
  ret i8 %x
}
define i8 @tgt11(i8 %x) {
  ret i8 poison
}

; expect: it needs a `range` attribute
; Right, but only for its attribute.
define i8 @src12(i8 %x) {
  %r = call range(i8 0, 9) i8 @llvm.umin.i8(i8 %x, i8 9)
  ret i8 %r
}
define i8 @tgt12(i8 %x) {
  ret i8 %x
}

; expect: it needs a division that runs
; Right, as the division always runs.
define i1 @src13(i8 noundef %x) {
  %q = udiv i8 1, %x
  %r = icmp ne i8 %x, 0
  ret i1 %r
}
define i1 @tgt13(i8 %x) {
  ret i1 true
}

; expect: it needs a path condition
; A branch.
define i8 @src14(i1 %c) {
  br i1 %c, label %a, label %b
a:
  ret i8 1
b:
  ret i8 1
}
define i8 @tgt14(i1 %c) {
  ret i8 1
}

; expect: the attribute `noreturn` is not modelled
; What is not modelled is named.
define i8 @src15(i8 %x) {
  ret i8 %x
}
define i8 @tgt15(i8 %x) noreturn {
  ret i8 %x
}

; expect: the metadata `range` is not modelled
define i8 @src16(i8 %x) {
  %r = call i8 @llvm.ctpop.i8(i8 %x), !range !{i8 1, i8 9}
  ret i8 %r
}
define i8 @tgt16(i8 %x) {
  ret i8 %x
}

; expect: `%r = load i8, ptr null, align 1` is not modelled
define i8 @src17() {
  %r = load i8, ptr null
  ret i8 %r
}
define i8 @tgt17() {
  ret i8 0
}

; expect: the type of `<2 x i8> %x` is not modelled
define i8 @src18(<2 x i8> %x) {
  ret i8 0
}
define i8 @tgt18(<2 x i8> %x) {
  ret i8 0
}

; expect: must have the same parameters
define i8 @src19(i8 %x) {
  ret i8 0
}
define i8 @tgt19() {
  ret i8 0
}

; expect: must return the same type
define i8 @src20() {
  ret i8 0
}
define i9 @tgt20() {
  ret i9 0
}
