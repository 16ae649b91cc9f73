target triple = "aarch64-unknown-linux-gnu"

define i32 @is_left(i32 %x) {
  %r = add i32 %x, 5
  ret i32 %r
}
