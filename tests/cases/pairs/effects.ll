; Calls, loads and loops.

; expect: valid
define void @src_same_call(i8 noundef %x) {
  %y = mul i8 %x, 2
  call void @note(i8 %y)
  ret void
}
define void @tgt_same_call(i8 noundef %x) {
  %y = shl i8 %x, 1
  call void @note(i8 %y)
  ret void
}

; expect: invalid calls
define void @src_other_argument(i8 noundef %x) {
  call void @note(i8 %x)
  ret void
}
define void @tgt_other_argument(i8 noundef %x) {
  call void @note(i8 0)
  ret void
}

; expect: invalid calls
define void @src_drop_call(i8 noundef %x) {
  call void @note(i8 %x)
  ret void
}
define void @tgt_drop_call(i8 noundef %x) {
  ret void
}

; expect: invalid ub
define void @src_call_may_not_return(i8 noundef %x) {
  call void @note(i8 %x)
  unreachable
}
define void @tgt_call_may_not_return(i8 noundef %x) {
  unreachable
}

; expect: invalid ub
define i8 @src_hoist_over_call(i8 noundef %x) {
  call void @note(i8 0)
  %r = udiv i8 1, %x
  ret i8 %r
}
define i8 @tgt_hoist_over_call(i8 noundef %x) {
  %r = udiv i8 1, %x
  call void @note(i8 0)
  ret i8 %r
}

; expect: invalid value
define i8 @src_second_result() {
  %a = call i8 @next()
  %b = call i8 @next()
  ret i8 %b
}
define i8 @tgt_second_result() {
  %a = call i8 @next()
  %b = call i8 @next()
  ret i8 %a
}

; expect: unknown the callee
define void @src_call_promises(i8 noundef %x) {
  call void @note(i8 %x)
  ret void
}
define void @tgt_call_promises(i8 noundef %x) {
  call void @note(i8 %x) willreturn
  ret void
}

; expect: unknown `nounwind`
define void @src_function_promises(i8 noundef %x) {
  call void @note(i8 %x)
  ret void
}
define void @tgt_function_promises(i8 noundef %x) nounwind {
  call void @note(i8 %x)
  ret void
}

; expect: unknown @pure
define void @src_drop_pure(i8 noundef %x) {
  %r = call i8 @pure(i8 %x)
  ret void
}
define void @tgt_drop_pure(i8 noundef %x) {
  ret void
}

; expect: unknown @abs
define i32 @src_library() {
  %r = call i32 @abs(i32 -3)
  ret i32 %r
}
define i32 @tgt_library() {
  ret i32 3
}

; expect: valid
define i8 @src_same_load(ptr %p) {
  %a = load i8, ptr %p
  %b = load i8, ptr %p
  %r = and i8 %a, %b
  ret i8 %r
}
define i8 @tgt_same_load(ptr %p) {
  %r = load i8, ptr %p
  ret i8 %r
}

; expect: unknown load
define i8 @src_load_may_be_undef(ptr %p) {
  %a = load i8, ptr %p
  ret i8 0
}
define i8 @tgt_load_may_be_undef(ptr %p) {
  %a = load i8, ptr %p
  %f = freeze i8 %a
  %g = freeze i8 %a
  %r = xor i8 %f, %g
  ret i8 %r
}

; expect: unknown load
define i8 @src_read_load_twice(ptr %p) {
  %a = load i8, ptr %p
  %r = shl i8 %a, 1
  ret i8 %r
}
define i8 @tgt_read_load_twice(ptr %p) {
  %a = load i8, ptr %p
  %r = add i8 %a, %a
  ret i8 %r
}

; expect: unknown load
define i8 @src_new_load(ptr %p) {
  ret i8 0
}
define i8 @tgt_new_load(ptr %p) {
  %a = load i8, ptr %p
  ret i8 0
}

; expect: unknown memory after a call
define i8 @src_load_after_call(ptr %p) {
  call void @note(i8 0)
  %a = load i8, ptr %p
  ret i8 %a
}
define i8 @tgt_load_after_call(ptr %p) {
  %a = load i8, ptr %p
  call void @note(i8 0)
  ret i8 %a
}

; expect: unknown `volatile`
define i8 @src_volatile(ptr %p) {
  %a = load volatile i8, ptr %p
  ret i8 0
}
define i8 @tgt_volatile(ptr %p) {
  ret i8 0
}

; expect: unknown `store i8 1, ptr %p
define void @src_store(ptr %p) {
  store i8 1, ptr %p
  ret void
}
define void @tgt_store(ptr %p) {
  ret void
}

; expect: unknown `@global`
define i8 @src_global() {
  %a = load i8, ptr @global
  ret i8 %a
}
define i8 @tgt_global() {
  ret i8 0
}

; expect: unknown llvm.smul.fix
define i8 @src_strange_intrinsic(i8 %x) {
  %r = call i8 @llvm.smul.fix.i8(i8 %x, i8 1, i32 0)
  ret i8 %r
}
define i8 @tgt_strange_intrinsic(i8 %x) {
  ret i8 %x
}

; expect: valid
define i8 @src_count(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = add i8 %i, 1
  br label %head
out:
  ret i8 %i
}
define i8 @tgt_count(i8 noundef %x) {
  ret i8 %x
}

; expect: unknown loop
define i8 @src_miscount(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = add i8 %i, 2
  br label %head
out:
  ret i8 %i
}
define i8 @tgt_miscount(i8 noundef %x) {
  ret i8 %x
}

; expect: unknown that this loop ends
define i8 @src_endless(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = xor i8 %i, 1
  br label %head
out:
  ret i8 0
}
define i8 @tgt_endless(i8 noundef %x) {
  ret i8 0
}

; expect: valid
define i8 @src_must_end(i8 noundef %x) mustprogress {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = xor i8 %i, 1
  br label %head
out:
  ret i8 0
}
define i8 @tgt_must_end(i8 noundef %x) mustprogress {
  ret i8 0
}

; expect: valid
define i8 @src_in_step(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = add i8 %i, 1
  br label %head
out:
  ret i8 %i
}
define i8 @tgt_in_step(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ne i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = add nuw i8 %i, 1
  br label %head
out:
  ret i8 %i
}

; expect: unknown loop
define i8 @src_out_of_step(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = add i8 %i, 1
  br label %head
out:
  ret i8 %i
}
define i8 @tgt_out_of_step(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = add i8 %i, 3
  br label %head
out:
  ret i8 %i
}

; expect: unknown loop
define i8 @src_late_overflow(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = add i8 %i, 1
  br label %head
out:
  ret i8 %i
}
define i8 @tgt_late_overflow(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = add nsw i8 %i, 1
  br label %head
out:
  ret i8 %i
}

; expect: unknown loop
define i8 @src_new_loop(i8 noundef %x) {
  ret i8 %x
}
define i8 @tgt_new_loop(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %n = add i8 %i, 1
  br label %head
out:
  ret i8 %i
}

; expect: unknown loop
define i8 @src_sink_freeze(i8 noundef %x) {
entry:
  %f = freeze i8 poison
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  call void @note(i8 %f)
  %n = add i8 %i, 1
  br label %head
out:
  ret i8 %i
}
define i8 @tgt_sink_freeze(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  call void @note(i8 %i)
  %n = add i8 %i, 1
  br label %head
out:
  ret i8 %i
}

; expect: unknown loop
define i8 @src_sink_same_freeze(i8 noundef %x) {
entry:
  %f = freeze i8 poison
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  call void @note(i8 %f)
  %n = add i8 %i, 1
  br label %head
out:
  ret i8 %i
}
define i8 @tgt_sink_same_freeze(i8 noundef %x) {
entry:
  br label %head
head:
  %i = phi i8 [ 0, %entry ], [ %n, %body ]
  %c = icmp ult i8 %i, %x
  br i1 %c, label %body, label %out
body:
  %f = freeze i8 poison
  call void @note(i8 %f)
  %n = add i8 %i, 1
  br label %head
out:
  ret i8 %i
}

declare void @note(i8)
declare i8 @next()
declare i8 @pure(i8) memory(none) nounwind willreturn
declare i32 @abs(i32)
@global = global i8 0
