; For -0.0 the select gives -0.0, and for a NaN it keeps the sign: it is no `fabs`.
define float @keep_signed_zero(float noundef %x) {
  %negative = fcmp olt float %x, 0.0
  %minus = fneg float %x
  %r = select i1 %negative, float %minus, float %x
  ret float %r
}

define float @keep_equal_zeros(float noundef %x) {
  %zero = fcmp oeq float %x, 0.0
  %r = select i1 %zero, float 0.0, float %x
  ret float %r
}

; CHECK-LABEL: @nan_is_neither(
; CHECK-NEXT: = fcmp ord float %{{[xy]}}, %{{[xy]}}
define i1 @nan_is_neither(float noundef %x, float noundef %y) {
  %less = fcmp olt float %x, %y
  %rest = fcmp oge float %x, %y
  %r = or i1 %less, %rest
  ret i1 %r
}

; A float has 24 digits.
define i32 @keep_rounding(i32 noundef %n) {
  %real = sitofp i32 %n to float
  %r = fptosi float %real to i32
  ret i32 %r
}

; A signaling NaN may make the minimum a NaN.
define i1 @keep_signaling_nan(float noundef %x) {
  %least = call float @llvm.minnum(float %x, float 1.0)
  %r = fcmp ole float %least, 1.0
  ret i1 %r
}

; What was stored may be either zero, and the result must agree with it.
define float @keep_relaxed(float noundef %x, ptr %out) {
  %minus = fneg nsz float %x
  store float %minus, ptr %out
  %r = fneg float %minus
  ret float %r
}

; Each of these would be `%x > 0`.
define i1 @keep_strict(float noundef %x) strictfp {
  %minus = fneg float %x
  %r = fcmp olt float %minus, 0.0
  ret i1 %r
}

define i1 @keep_flushed(float noundef %x) "denormal-fp-math"="preserve-sign,preserve-sign" {
  %minus = fneg float %x
  %r = fcmp olt float %minus, 0.0
  ret i1 %r
}

define i1 @keep_dynamic(float noundef %x) "denormal-fp-math-f32"="ieee,dynamic" {
  %minus = fneg float %x
  %r = fcmp olt float %minus, 0.0
  ret i1 %r
}

; The two reads of an undef may differ in sign.
define i16 @keep_square_of_undef(float %x) {
  %square = fmul float %x, %x
  %size = call float @llvm.fabs.f32(float %square)
  %r = fptosi float %size to i16
  ret i16 %r
}

; A signalling NaN may come out as a quiet one, of either sign.
define i1 @keep_sign_of_maximum(double noundef %x, i64 noundef %y) {
  %most = call double @llvm.maxnum.f64(double %x, double 7.0)
  %bits = bitcast double %most to i64
  %both = and i64 %bits, %y
  %r = icmp slt i64 %both, 0
  ret i1 %r
}

; With `nsz`, a zero may come out with either sign.
define i1 @keep_sign_of_relaxed(float noundef %x, i32 noundef %y) {
  %size = call nsz float @llvm.copysign.f32(float %x, float 1.0)
  %bits = bitcast float %size to i32
  %both = and i32 %bits, %y
  %r = icmp slt i32 %both, 0
  ret i1 %r
}
