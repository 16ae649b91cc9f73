; Control flow and assumptions.

; expect: valid
define i8 @src_to_select(i1 %c, i8 %x, i8 %y) {
entry:
  br i1 %c, label %a, label %b
a:
  br label %b
b:
  %r = phi i8 [ %x, %a ], [ %y, %entry ]
  ret i8 %r
}
define i8 @tgt_to_select(i1 %c, i8 %x, i8 %y) {
  %r = select i1 %c, i8 %x, i8 %y
  ret i8 %r
}

; expect: invalid ub
define i8 @src_to_branch(i1 %c, i8 %x, i8 %y) {
  %r = select i1 %c, i8 %x, i8 %y
  ret i8 %r
}
define i8 @tgt_to_branch(i1 %c, i8 %x, i8 %y) {
entry:
  br i1 %c, label %a, label %b
a:
  br label %b
b:
  %r = phi i8 [ %x, %a ], [ %y, %entry ]
  ret i8 %r
}

; expect: valid
define i8 @src_to_frozen_branch(i1 %c, i8 %x, i8 %y) {
  %r = select i1 %c, i8 %x, i8 %y
  ret i8 %r
}
define i8 @tgt_to_frozen_branch(i1 %c, i8 %x, i8 %y) {
entry:
  %f = freeze i1 %c
  br i1 %f, label %a, label %b
a:
  br label %b
b:
  %r = phi i8 [ %x, %a ], [ %y, %entry ]
  ret i8 %r
}

; expect: invalid value
define i8 @src_swapped_arms(i1 %c, i8 noundef %x, i8 noundef %y) {
entry:
  br i1 %c, label %a, label %b
a:
  br label %b
b:
  %r = phi i8 [ %x, %a ], [ %y, %entry ]
  ret i8 %r
}
define i8 @tgt_swapped_arms(i1 %c, i8 noundef %x, i8 noundef %y) {
  %r = select i1 %c, i8 %y, i8 %x
  ret i8 %r
}

; expect: invalid ub
define i8 @src_hoist_division(i8 %x, i8 %y) {
entry:
  %z = icmp eq i8 %y, 0
  br i1 %z, label %out, label %go
go:
  %q = udiv i8 %x, %y
  ret i8 %q
out:
  ret i8 0
}
define i8 @tgt_hoist_division(i8 %x, i8 %y) {
  %z = icmp eq i8 %y, 0
  %q = udiv i8 %x, %y
  %r = select i1 %z, i8 0, i8 %q
  ret i8 %r
}

; expect: valid
define i8 @src_guarded_division(i8 %x, i8 %y) {
entry:
  %z = icmp eq i8 %y, 0
  br i1 %z, label %out, label %go
go:
  %q = udiv i8 %x, %y
  ret i8 %q
out:
  ret i8 0
}
define i8 @tgt_guarded_division(i8 %x, i8 %y) {
entry:
  %z = icmp ne i8 %y, 0
  br i1 %z, label %go, label %out
go:
  %q = udiv i8 %x, %y
  ret i8 %q
out:
  ret i8 0
}

; expect: valid
define i8 @src_switch(i8 %x) {
entry:
  switch i8 %x, label %d [ i8 1, label %j i8 2, label %j i8 3, label %u ]
u:
  unreachable
d:
  br label %j
j:
  %r = phi i8 [ 7, %entry ], [ 7, %entry ], [ 0, %d ]
  ret i8 %r
}
define i8 @tgt_switch(i8 %x) {
  %m = add i8 %x, -1
  %c = icmp ult i8 %m, 3
  %r = select i1 %c, i8 7, i8 0
  ret i8 %r
}

; expect: invalid value
define i8 @src_switch_too_wide(i8 %x) {
entry:
  switch i8 %x, label %d [ i8 1, label %j i8 2, label %j i8 3, label %u ]
u:
  unreachable
d:
  br label %j
j:
  %r = phi i8 [ 7, %entry ], [ 7, %entry ], [ 0, %d ]
  ret i8 %r
}
define i8 @tgt_switch_too_wide(i8 %x) {
  %m = add i8 %x, -1
  %c = icmp ult i8 %m, 4
  %r = select i1 %c, i8 7, i8 0
  ret i8 %r
}

; expect: valid
define i8 @src_assume(i8 %x) {
  %c = icmp ult i8 %x, 16
  call void @llvm.assume(i1 %c)
  %r = lshr i8 %x, 4
  ret i8 %r
}
define i8 @tgt_assume(i8 %x) {
  ret i8 0
}

; expect: invalid ub
define i8 @src_add_assume(i8 noundef %x) {
  ret i8 %x
}
define i8 @tgt_add_assume(i8 noundef %x) {
  %c = icmp ult i8 %x, 16
  call void @llvm.assume(i1 %c)
  ret i8 %x
}

; expect: invalid value
define i8 @src_assume_elsewhere(i1 %b, i8 %x) {
entry:
  br i1 %b, label %a, label %j
a:
  %c = icmp ult i8 %x, 16
  call void @llvm.assume(i1 %c)
  br label %j
j:
  %r = lshr i8 %x, 4
  ret i8 %r
}
define i8 @tgt_assume_elsewhere(i1 %b, i8 %x) {
  ret i8 0
}

; expect: valid
define i8 @src_dead_block(i8 %x) {
entry:
  ret i8 %x
dead:
  %s = add i8 %s, 1
  store i8 %s, ptr null
  br label %dead
}
define i8 @tgt_dead_block(i8 %x) {
  ret i8 %x
}

; expect: invalid undef
define i8 @src_thaw_tested(i8 %x) {
entry:
  %c = icmp ule i8 %x, -1
  br i1 %c, label %a, label %b
a:
  %f = freeze i8 %x
  ret i8 %f
b:
  ret i8 0
}
define i8 @tgt_thaw_tested(i8 %x) {
  ret i8 %x
}
