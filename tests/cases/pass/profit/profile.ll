; With a profile, code that never runs is not searched, unless size is the aim.
; OPT: -passes=require<profile-summary>,function(simmer)

define i8 @keep_cold(i8 noundef %x, i8 noundef %y) !prof !20 {
  %both = and i8 %x, %y
  %r = or i8 %both, %x
  ret i8 %r
}

; CHECK-LABEL: @cold_and_small(
; CHECK-NEXT: ret i8 %x
define i8 @cold_and_small(i8 noundef %x, i8 noundef %y) optsize !prof !20 {
  %both = and i8 %x, %y
  %r = or i8 %both, %x
  ret i8 %r
}

; CHECK-LABEL: @hot(
; CHECK-NEXT: ret i8 %x
define i8 @hot(i8 noundef %x, i8 noundef %y) !prof !21 {
  %both = and i8 %x, %y
  %r = or i8 %both, %x
  ret i8 %r
}

!llvm.module.flags = !{!0}
!0 = !{i32 1, !"ProfileSummary", !1}
!1 = !{!2, !3, !4, !5, !6, !7, !8, !9}
!2 = !{!"ProfileFormat", !"InstrProf"}
!3 = !{!"TotalCount", i64 5000}
!4 = !{!"MaxCount", i64 5000}
!5 = !{!"MaxInternalCount", i64 0}
!6 = !{!"MaxFunctionCount", i64 5000}
!7 = !{!"NumCounts", i64 3}
!8 = !{!"NumFunctions", i64 3}
!9 = !{!"DetailedSummary", !10}
!10 = !{!11, !12}
!11 = !{i32 990000, i64 5000, i32 1}
!12 = !{i32 999999, i64 2, i32 1}
!20 = !{!"function_entry_count", i64 0}
!21 = !{!"function_entry_count", i64 5000}
