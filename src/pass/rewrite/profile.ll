; Joins each instrumented module (see profile.rs, which fills in the words in capitals). Before
; the program starts it maps the module's file of counters. If that file is gone or has another
; length, the program counts into memory that nobody reads.

@simmer.counters = hidden global ptr @simmer.unread
@simmer.unread = internal global [COUNTER_WORDS x i64] zeroinitializer, align 8
@simmer.path = private constant [PATH_BYTES x i8] c"ESCAPED_PATH"
@llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 101, ptr @simmer.map, ptr null }]

declare i32 @open(ptr, i32, ...)
declare i64 @lseek(i32, i64, i32)
declare ptr @mmap(ptr, i64, i32, i32, i32, i64)
declare i32 @close(i32)

define internal void @simmer.map() nounwind {
  %file = call i32 (ptr, i32, ...) @open(ptr @simmer.path, i32 2) ; O_RDWR
  %is_open = icmp sge i32 %file, 0
  br i1 %is_open, label %measure, label %done

measure:
  %length = call i64 @lseek(i32 %file, i64 0, i32 2) ; SEEK_END
  %is_whole = icmp eq i64 %length, FILE_BYTES
  br i1 %is_whole, label %map, label %release

map:
  %mapped = call ptr @mmap(ptr null, i64 %length, i32 3, i32 1, i32 %file, i64 0) ; read and write, shared
  %failed = icmp eq ptr %mapped, inttoptr (i64 -1 to ptr)
  %counters = select i1 %failed, ptr @simmer.unread, ptr %mapped
  store ptr %counters, ptr @simmer.counters
  br label %release

release:
  call i32 @close(i32 %file)
  br label %done

done:
  ret void
}
