; run: eval --trace v=<2.5,nan,inf,poison>,d=0
; check: <2, 0, 127, poison>
; check: %even:<4 x float> = <2.0, nan(0x7fc00000), inf, poison>
; check: undefined behaviour at `%q = udiv i8 7, %d`
; check: 0; @tgt: 1; wrong: the result has another value
; status: 1

define <4 x i8> @rounds(<4 x float> %v) {
  %even = call <4 x float> @llvm.roundeven.v4f32(<4 x float> %v)
  %r = call <4 x i8> @llvm.fptosi.sat.v4i8.v4f32(<4 x float> %even)
  ret <4 x i8> %r
}

define i8 @divides(i8 %d) {
  %q = udiv i8 7, %d
  ret i8 0
}

define i8 @src(i8 %d) {
  ret i8 %d
}

define i8 @tgt(i8 %d) {
  %r = or i8 %d, 1
  ret i8 %r
}
