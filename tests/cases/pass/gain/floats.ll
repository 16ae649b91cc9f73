; OPT: -passes=simmer -pass-remarks=simmer
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-unknown-linux-gnu"

; CHECK: i1 fcmp.olt(fneg(%x), -2.5) => fcmp.ogt(%x, 2.5)

; CHECK-LABEL: @negated(
; CHECK-NEXT: = fcmp ogt double %x, 2.5
define i1 @negated(double %x) {
  %minus = fneg double %x
  %r = fcmp olt double %minus, -2.5
  ret i1 %r
}

; CHECK-LABEL: @short_is_small(
; CHECK-NEXT: ret i1 true
define i1 @short_is_small(i16 %n) {
  %real = sitofp i16 %n to float
  %size = call float @llvm.fabs.f32(float %real)
  %r = fcmp ole float %size, 32768.0
  ret i1 %r
}

; CHECK-LABEL: @there_and_back(
; CHECK-NEXT: = sext i16 %n to i32
; CHECK-NEXT: ret
define i32 @there_and_back(i16 %n) {
  %real = sitofp i16 %n to float
  %r = fptosi float %real to i32
  ret i32 %r
}

; CHECK-LABEL: @clamped(
; CHECK-NEXT: ret <4 x i1> zeroinitializer
define <4 x i1> @clamped(<4 x float> %x) {
  %capped = call <4 x float> @llvm.minnum(<4 x float> %x, <4 x float> <float 1.0, float 2.0, float 3.0, float 1.0>)
  %r = fcmp ogt <4 x float> %capped, <float 1.0, float 2.5, float 4.0, float 9.0>
  ret <4 x i1> %r
}

; CHECK-LABEL: @after_a_test(
; CHECK: ret i1 false
; CHECK-NEXT: }
define i1 @after_a_test(float %x) {
  %negative = fcmp olt float %x, 0.0
  call void @llvm.assume(i1 %negative)
  %r = call i1 @llvm.is.fpclass(float %x, i32 3)
  ret i1 %r
}

; Without the flag, a NaN would be neither.
; CHECK-LABEL: @no_nans(
; CHECK-NEXT: ret i1 true
define i1 @no_nans(float %x, float %y) {
  %less = fcmp nnan olt float %x, %y
  %rest = fcmp oge float %x, %y
  %r = or i1 %less, %rest
  ret i1 %r
}

; On a comparison of integers, x86 selects floats by a branch.
define float @keep_mask(i8 noundef %n, float %a, float %b) {
  %real = uitofp i8 %n to float
  %small = fcmp olt float %real, 9.5
  %r = select i1 %small, float %a, float %b
  ret float %r
}
