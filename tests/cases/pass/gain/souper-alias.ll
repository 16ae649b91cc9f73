; The pass answers to Souper's name, also after a module pipeline.
; OPT: -passes=globaldce,souper

; CHECK: ret i8 %x
define i8 @twice_negated(i8 noundef %x) {
  %a = sub i8 0, %x
  %r = sub i8 0, %a
  ret i8 %r
}
