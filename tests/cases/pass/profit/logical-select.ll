; The `true` of a logical or needs no register, so an `or` gains nothing, and may reorder the tests.
; It is not even worth a proof.
; OPT: -passes=simmer -pass-remarks-missed=simmer -mtriple=x86_64-linux-gnu

; CHECK-NOT: is proven
; CHECK: define
define i1 @keep_a_logical_or(i1 noundef %a, i1 noundef %b) {
  %r = select i1 %a, i1 true, i1 %b
  ret i1 %r
}
