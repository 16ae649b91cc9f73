; One concrete rewrite: `simmer rule generalize` finds the rule behind it.

define i1 @src(i32 %x) {
  %shifted = lshr i32 %x, 4
  %r = icmp eq i32 %shifted, 0
  ret i1 %r
}

define i1 @tgt(i32 %x) {
  %r = icmp ult i32 %x, 16
  ret i1 %r
}
