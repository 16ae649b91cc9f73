; Floats, with their zeros, NaNs and flags.

; expect: invalid value
define float @src_plus_zero(float %x) {
  %r = fadd float %x, 0.0
  ret float %r
}
define float @tgt_plus_zero(float %x) {
  ret float %x
}

; expect: valid
define float @src_plus_zero_nsz(float %x) {
  %r = fadd nsz float %x, 0.0
  ret float %r
}
define float @tgt_plus_zero_nsz(float %x) {
  ret float %x
}

; expect: valid
define float @src_times_one(float %x) {
  %r = fmul float %x, 1.0
  ret float %r
}
define float @tgt_times_one(float %x) {
  ret float %x
}

; expect: invalid value
define float @src_add_times_one(float %x) {
  ret float %x
}
define float @tgt_add_times_one(float %x) {
  %r = fmul float %x, 1.0
  ret float %r
}

; expect: valid
define float @src_negate(float %x) {
  %r = fsub float -0.0, %x
  ret float %r
}
define float @tgt_negate(float %x) {
  %r = fneg float %x
  ret float %r
}

; expect: invalid value
define float @src_minus_itself(float %x) {
  %r = fsub float %x, %x
  ret float %r
}
define float @tgt_minus_itself(float %x) {
  ret float 0.0
}

; expect: valid
define float @src_minus_itself_nnan(float %x) {
  %r = fsub nnan float %x, %x
  ret float %r
}
define float @tgt_minus_itself_nnan(float %x) {
  ret float 0.0
}

; expect: valid
define double @src_commute(double %x, double %y) {
  %p = fmul double %x, %y
  %r = fadd double %p, %y
  ret double %r
}
define double @tgt_commute(double %x, double %y) {
  %p = fmul double %y, %x
  %r = fadd double %y, %p
  ret double %r
}

; expect: invalid poison
define float @src_add_nnan(float %x, float %y) {
  %r = fmul float %x, %y
  ret float %r
}
define float @tgt_add_nnan(float %x, float %y) {
  %r = fmul nnan float %x, %y
  ret float %r
}

; expect: invalid poison
define float @src_add_ninf(float %x, float %y) {
  %r = fmul float %x, %y
  ret float %r
}
define float @tgt_add_ninf(float %x, float %y) {
  %r = fmul ninf float %x, %y
  ret float %r
}

; expect: invalid value
define float @src_add_nsz(float %x, float %y) {
  %r = fmul float %x, %y
  ret float %r
}
define float @tgt_add_nsz(float %x, float %y) {
  %r = fmul nsz float %x, %y
  ret float %r
}

; expect: invalid value
define i1 @src_unordered(bfloat %x, bfloat %y) {
  %c = fcmp olt bfloat %x, %y
  %r = xor i1 %c, true
  ret i1 %r
}
define i1 @tgt_unordered(bfloat %x, bfloat %y) {
  %r = fcmp oge bfloat %x, %y
  ret i1 %r
}

; expect: valid
define i1 @src_class(fp128 %x) {
  %r = fcmp ueq fp128 %x, 0xL00000000000000000000000000000000
  ret i1 %r
}
define i1 @tgt_class(fp128 %x) {
  %r = call i1 @llvm.is.fpclass.f128(fp128 %x, i32 99)
  ret i1 %r
}

; expect: valid
define i16 @src_round_trip(i16 %x) {
  %f = sitofp i16 %x to float
  %r = fptosi float %f to i16
  ret i16 %r
}
define i16 @tgt_round_trip(i16 %x) {
  ret i16 %x
}

; expect: invalid value
define i32 @src_lossy_trip(i32 %x) {
  %f = sitofp i32 %x to float
  %r = fptosi float %f to i32
  ret i32 %r
}
define i32 @tgt_lossy_trip(i32 %x) {
  ret i32 %x
}

; expect: valid
define half @src_minimum_commutes(half %x, half %y) {
  %r = call half @llvm.minimum.f16(half %x, half %y)
  ret half %r
}
define half @tgt_minimum_commutes(half %x, half %y) {
  %r = call half @llvm.minimum.f16(half %y, half %x)
  ret half %r
}

; expect: invalid value
define half @src_minnum_is_not_minimum(half %x, half %y) {
  %r = call half @llvm.minnum.f16(half %x, half %y)
  ret half %r
}
define half @tgt_minnum_is_not_minimum(half %x, half %y) {
  %r = call half @llvm.minimum.f16(half %x, half %y)
  ret half %r
}

; expect: unknown releases differ
define half @src_minnum_of_zeros() {
  %r = call half @llvm.minnum.f16(half 0.0, half -0.0)
  ret half %r
}
define half @tgt_minnum_of_zeros() {
  ret half 0.0
}

; expect: valid
define half @src_floor_twice(half %x) {
  %f = call half @llvm.floor.f16(half %x)
  %r = call half @llvm.ceil.f16(half %f)
  ret half %r
}
define half @tgt_floor_twice(half %x) {
  %r = call half @llvm.floor.f16(half %x)
  ret half %r
}

; expect: valid
define i1 @src_fuse_allowed(half %x, half %y, half %z) {
  %r = call half @llvm.fmuladd.f16(half %x, half %y, half %z)
  %c = fcmp ogt half %r, 1.0
  ret i1 %c
}
define i1 @tgt_fuse_allowed(half %x, half %y, half %z) {
  %r = call half @llvm.fma.f16(half %x, half %y, half %z)
  %c = fcmp ogt half %r, 1.0
  ret i1 %c
}

; expect: invalid value
define half @src_fuse(half %x, half %y, half %z) {
  %p = fmul half %x, %y
  %r = fadd half %p, %z
  ret half %r
}
define half @tgt_fuse(half %x, half %y, half %z) {
  %r = call half @llvm.fma.f16(half %x, half %y, half %z)
  ret half %r
}

; expect: valid
define float @src_keep_fast(float %x, float %y) {
  %r = fadd fast float %x, %y
  ret float %r
}
define float @tgt_keep_fast(float %x, float %y) {
  %r = fadd fast float %y, %x
  ret float %r
}

; expect: valid
define float @src_drop_fast(float %x, float %y) {
  %r = fdiv fast float %x, %y
  ret float %r
}
define float @tgt_drop_fast(float %x, float %y) {
  %r = fdiv float %x, %y
  ret float %r
}

; expect: unknown adding `contract`
define float @src_add_contract(float %x, float %y) {
  %r = fadd float %x, %y
  ret float %r
}
define float @tgt_add_contract(float %x, float %y) {
  %r = fadd contract float %x, %y
  ret float %r
}

; expect: unknown `reassoc`
define float @src_reassociate(float %x) {
  %a = fadd reassoc float %x, 1.0
  %r = fadd reassoc float %a, 2.0
  ret float %r
}
define float @tgt_reassociate(float %x) {
  %r = fadd reassoc float %x, 3.0
  ret float %r
}

; expect: unknown `llvm.cos`
define float @src_even_cosine(float %x) {
  %n = fneg float %x
  %r = call float @llvm.cos.f32(float %n)
  ret float %r
}
define float @tgt_even_cosine(float %x) {
  %r = call float @llvm.cos.f32(float %x)
  ret float %r
}

; expect: unknown denormal-fp-math
define float @src_flushing(float %x) "denormal-fp-math"="preserve-sign" {
  ret float %x
}
define float @tgt_flushing(float %x) "denormal-fp-math"="preserve-sign" {
  %r = fmul float %x, 1.0
  ret float %r
}
