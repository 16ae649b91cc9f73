; A phi is free, but the constants that it takes are not.
; OPT: -passes=default<O2>

target triple = "x86_64-unknown-linux-gnu"

; CHECK-LABEL: @widened(
; CHECK-NOT: switch
; CHECK: sext i16 %n to i64
; CHECK-NEXT: ret
define i64 @widened(i16 %n) {
entry:
  switch i16 %n, label %other [ i16 7, label %join
                                i16 -300, label %low ]
other:
  %wide = sext i16 %n to i64
  br label %join
low:
  br label %join
join:
  %r = phi i64 [ 7, %entry ], [ -300, %low ], [ %wide, %other ]
  ret i64 %r
}
