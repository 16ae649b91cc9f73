; run: synth
; check: @tgt_numbered
; check: xor i32
; check: @tgt_lanes
; check: @llvm.umax.v4i16
; check: @tgt_returns
; check: @llvm.smin.i8
; check: @tgt_guarded
; check: call void @note(i8 1)
; check: @tgt_signs
; check: @llvm.copysign.f32(float %x, float %y)
; check: @tgt_moves
; check: <i32 2, i32 3, i32 0, i32 1>
; check: : none
; check: : unknown, `store` is not modelled

define i32 @numbered(i32 %0, i32 %1) {
  %3 = or i32 %0, %1
  %4 = and i32 %0, %1
  %5 = sub i32 %3, %4
  ret i32 %5
}

define <4 x i16> @lanes(<4 x i16> %v) {
  %over = call <4 x i16> @llvm.usub.sat.v4i16(<4 x i16> %v, <4 x i16> splat (i16 9))
  %r = add <4 x i16> %over, splat (i16 9)
  ret <4 x i16> %r
}

define i8 @returns(i8 %x, i8 %y) {
  %less = icmp slt i8 %x, %y
  br i1 %less, label %first, label %second
first:
  ret i8 %x
second:
  ret i8 %y
}

define void @guarded(i8 %x) {
  %high = icmp ugt i8 %x, 200
  br i1 %high, label %tell, label %done
tell:
  %top = lshr i8 %x, 7
  call void @note(i8 %top) cold
  br label %done
done:
  ret void
}

define float @signs(float %x, float %y) {
  %negated = fneg float %x
  %r = call float @llvm.copysign.f32(float %negated, float %y)
  ret float %r
}

define <4 x float> @moves(<4 x float> %v) {
  %reversed = shufflevector <4 x float> %v, <4 x float> poison, <4 x i32> <i32 3, i32 2, i32 1, i32 0>
  %r = shufflevector <4 x float> %reversed, <4 x float> poison, <4 x i32> <i32 1, i32 0, i32 3, i32 2>
  ret <4 x float> %r
}

define i8 @least(i8 %x, i8 %y) {
  %r = add i8 %x, %y
  ret i8 %r
}

define void @writes(ptr %p) {
  store i8 0, ptr %p
  ret void
}

declare void @note(i8 noundef)
