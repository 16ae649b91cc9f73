; Which phis go together, where loops are cut, and code that cannot be reached.

declare void @effect()

; Phis of one block take the same edge, in whatever order they list their entries.
; CHECK-LABEL: @one_block(
; CHECK: ret i8 30
define i8 @one_block(i1 noundef %c) {
entry:
  br i1 %c, label %side, label %join
side:
  call void @effect()
  br label %join
join:
  %p = phi i8 [ 10, %entry ], [ 20, %side ]
  %q = phi i8 [ 10, %side ], [ 20, %entry ]
  %r = add i8 %p, %q
  ret i8 %r
}

define i8 @keep_phis_of_two_blocks(i1 noundef %c, i1 noundef %d) {
entry:
  br i1 %c, label %first, label %middle
first:
  call void @effect()
  br label %middle
middle:
  %p = phi i8 [ 10, %entry ], [ 20, %first ]
  br i1 %d, label %second, label %join
second:
  call void @effect()
  br label %join
join:
  %q = phi i8 [ 20, %middle ], [ 10, %second ]
  %r = add i8 %p, %q
  ret i8 %r
}

; %last is the %now of the trip before.
define i8 @keep_value_from_the_last_trip(ptr %source) {
entry:
  br label %loop
loop:
  %last = phi i8 [ 1, %entry ], [ %now, %loop ]
  %now = load volatile i8, ptr %source
  %change = xor i8 %now, %last
  %again = icmp ugt i8 %change, 6
  br i1 %again, label %loop, label %done
done:
  ret i8 %change
}

define i8 @keep_irreducible_loop(i8 noundef %x, i1 noundef %c) {
entry:
  br i1 %c, label %up, label %down
up:
  %a = phi i8 [ %x, %entry ], [ %b.next, %down ]
  %a.next = mul i8 %a, 3
  br label %down
down:
  %b = phi i8 [ %x, %entry ], [ %a.next, %up ]
  %b.next = lshr i8 %b, 2
  %again = icmp ugt i8 %b.next, 5
  br i1 %again, label %up, label %done
done:
  ret i8 %b
}

; CHECK-LABEL: @unreachable_cycle(
; CHECK: ret i8 0
define i8 @unreachable_cycle(i8 noundef %x) {
entry:
  br label %join
nowhere:
  %own = xor i8 %own, %x
  br label %join
join:
  %p = phi i8 [ %own, %nowhere ], [ %x, %entry ]
  %r = sub i8 %p, %x
  ret i8 %r
}
