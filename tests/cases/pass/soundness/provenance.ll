; An integer that may become a pointer keeps the pointers that it was made from. Here `%same`
; equals the address of `%q`, and is made from that of `%p`.

declare void @take(i64)
declare void @flag(i1)

; CHECK-LABEL: @compared(
; CHECK: icmp ult i64 %b, 4096
define void @compared(ptr noundef %p, ptr noundef %q, i64 noundef %j, i64 noundef %k) {
  %a = ptrtoint ptr %p to i64
  %b = ptrtoint ptr %q to i64
  %left = xor i64 %a, %j
  %right = xor i64 %b, %k
  %equal = icmp eq i64 %left, %right
  br i1 %equal, label %then, label %done
then:
  call void @take(i64 %b)
  %same = xor i64 %left, %k
  %low = icmp ult i64 %same, 4096
  call void @flag(i1 %low)
  br label %done
done:
  ret void
}

define void @keep_cast_back(ptr noundef %p, ptr noundef %q, i64 noundef %j, i64 noundef %k) {
  %a = ptrtoint ptr %p to i64
  %b = ptrtoint ptr %q to i64
  %left = xor i64 %a, %j
  %right = xor i64 %b, %k
  %equal = icmp eq i64 %left, %right
  br i1 %equal, label %then, label %done
then:
  call void @take(i64 %b)
  %same = xor i64 %left, %k
  %address = inttoptr i64 %same to ptr
  store i8 1, ptr %address
  br label %done
done:
  ret void
}

define void @keep_passed_on(ptr noundef %p, ptr noundef %q, i64 noundef %j, i64 noundef %k) {
  %a = ptrtoint ptr %p to i64
  %b = ptrtoint ptr %q to i64
  %left = xor i64 %a, %j
  %right = xor i64 %b, %k
  %equal = icmp eq i64 %left, %right
  br i1 %equal, label %then, label %done
then:
  call void @take(i64 %b)
  %same = xor i64 %left, %k
  call void @take(i64 %same)
  br label %done
done:
  ret void
}

define void @keep_stored(ptr noundef %p, ptr noundef %q, i64 noundef %j, i64 noundef %k) {
  %a = ptrtoint ptr %p to i64
  %b = ptrtoint ptr %q to i64
  %left = xor i64 %a, %j
  %right = xor i64 %b, %k
  %equal = icmp eq i64 %left, %right
  br i1 %equal, label %then, label %done
then:
  call void @take(i64 %b)
  %same = xor i64 %left, %k
  store i64 %same, ptr %p
  br label %done
done:
  ret void
}

define void @keep_loaded_and_cast(ptr noundef %p, ptr noundef %q, i64 noundef %j, i64 noundef %k) {
  %a = load i64, ptr %p, !noundef !{}
  %b = load i64, ptr %q, !noundef !{}
  %left = xor i64 %a, %j
  %right = xor i64 %b, %k
  %equal = icmp eq i64 %left, %right
  br i1 %equal, label %then, label %done
then:
  call void @take(i64 %b)
  %same = xor i64 %left, %k
  %address = inttoptr i64 %same to ptr
  store i8 1, ptr %address
  br label %done
done:
  ret void
}

define void @keep_made_from_none(ptr noundef %p) {
  %a = ptrtoint ptr %p to i64
  %moved = add i64 %a, 8
  %known = icmp eq i64 %a, 4096
  br i1 %known, label %then, label %done
then:
  %address = inttoptr i64 %moved to ptr
  store i8 1, ptr %address
  br label %done
done:
  ret void
}

; A difference within one object has no provenance to lose.
; CHECK-LABEL: @length(
; CHECK: ret i64 %n
define i64 @length(ptr noundef %p, i64 noundef %n) {
  %end = getelementptr i8, ptr %p, i64 %n
  %from = ptrtoint ptr %p to i64
  %to = ptrtoint ptr %end to i64
  %r = sub i64 %to, %from
  ret i64 %r
}
