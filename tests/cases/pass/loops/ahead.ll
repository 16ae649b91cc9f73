; Work before a loop spares work in it.
; OPT: -passes=simmer -pass-remarks=simmer -mtriple=x86_64-linux-gnu

; CHECK: in the loop %loop, i1 ult(%limit, zext(%gap)) => ult(trunc(umin(%limit, 65535)), %gap)

; CHECK-LABEL: @clamped(
; CHECK:      call i64 @llvm.umin.i64(i64 %limit, i64 65535)
; CHECK:      loop:
; CHECK-NOT:    zext
; CHECK:        icmp {{.*}} i16
define void @clamped(ptr %p, i16 %here, i64 %limit) {
entry:
  br label %loop
loop:
  %there = load volatile i16, ptr %p
  %gap = sub i16 %here, %there
  %wide = zext i16 %gap to i64
  %far = icmp ugt i64 %wide, %limit
  br i1 %far, label %end, label %loop
end:
  ret void
}

; The mask is still needed on the way out.
; CHECK-LABEL: @masked(
; CHECK:      loop:
; CHECK:        icmp {{.*}} i16
define i64 @masked(ptr %p, i64 %here, i64 %limit, i1 %enters) {
entry:
  br i1 %enters, label %loop, label %end
loop:
  %there = load volatile i64, ptr %p
  %gap = sub i64 %here, %there
  %low = and i64 %gap, 65535
  %far = icmp ugt i64 %low, %limit
  br i1 %far, label %end, label %loop
end:
  %last = phi i64 [ 0, %entry ], [ %low, %loop ]
  ret i64 %last
}

; No 16-bit bound makes this true for every gap, as a large limit does.
define void @keep_a_bound_that_cannot_be_clamped(ptr %p, i16 %here, i64 %limit) {
entry:
  br label %loop
loop:
  %there = load volatile i16, ptr %p, align 2
  %gap = sub i16 %here, %there
  %wide = zext i16 %gap to i64
  %near = icmp ult i64 %wide, %limit
  br i1 %near, label %loop, label %end
end:
  ret void
}

; CHECK-LABEL: @moved_across(
; CHECK:      xor i32
; CHECK:      loop:
; CHECK-NOT:    xor
; CHECK:      end:
define void @moved_across(ptr %p, i32 noundef %key, i32 noundef %wanted) {
entry:
  br label %loop
loop:
  %word = load volatile i32, ptr %p
  %plain = xor i32 %word, %key
  %found = icmp eq i32 %plain, %wanted
  br i1 %found, label %end, label %loop
end:
  ret void
}

define void @keep_a_bound_that_changes(ptr %p, i32 %key) {
entry:
  br label %loop
loop:
  %wanted = load volatile i32, ptr %p, align 4
  br label %body
body:
  %word = load volatile i32, ptr %p, align 4
  %plain = xor i32 %word, %key
  %found = icmp eq i32 %plain, %wanted
  br i1 %found, label %end, label %loop
end:
  ret void
}
