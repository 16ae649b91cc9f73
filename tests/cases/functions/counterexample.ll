; run: verify
; check: counterexample.ll:13: invalid: the result is more poisonous
; check: %x:i8 = 127
; check: @src:
; check: %next:i8 = 128 (0x80, -128)
; check: returns 0
; check: @tgt:
; check: %next:i8 = poison
; check: returns poison
; status: 1

; Only the greatest number wraps.
define i1 @src(i8 %x) {
  %next = add i8 %x, 1
  %grew = icmp sgt i8 %next, %x
  ret i1 %grew
}

define i1 @tgt(i8 %x) {
  %next = add nsw i8 %x, 1
  %grew = icmp sgt i8 %next, %x
  ret i1 %grew
}
