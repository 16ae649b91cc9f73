; Each mask fits in an AArch64 instruction. Their combination takes four to build.
; OPT: -passes=simmer -pass-remarks-missed=simmer -mtriple=aarch64-linux-gnu

; CHECK: is proven, but not applied: on this target the new code costs
define i64 @keep_two_encodable_masks(i64 noundef %x) {
  %a = xor i64 %x, 6148914691236517205
  %r = xor i64 %a, 72057594037862400
  ret i64 %r
}

; CHECK-LABEL: @two_small_masks(
; CHECK-NEXT: xor i64 %x, 255
define i64 @two_small_masks(i64 noundef %x) {
  %a = xor i64 %x, 15
  %r = xor i64 %a, 240
  ret i64 %r
}
