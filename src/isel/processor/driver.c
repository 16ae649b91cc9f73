// Runs single instructions on given states for `simmer isel test`.
// It reads states from standard input, and writes each one back as the instruction left it.

#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

// Mirrors `State` in harness.rs. The generated assembly uses the first three fields.
struct {
  uint64_t registers[14], flags, jumped, stub;
  uint8_t memory[ARENA_BYTES];
} state;

extern void (*const stubs[])(void);
void enter(void (*stub)(void));

int main(void) {
  // A wrong description may jump anywhere, and so never come back.
  enum { SECONDS_FOR_A_BATCH = 10 };
  void *arena = mmap((void *)ARENA, ARENA_BYTES, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
  if (arena != (void *)ARENA)
    return 1;
  for (uint64_t count; fread(&count, sizeof count, 1, stdin) == 1; fflush(stdout)) {
    alarm(SECONDS_FOR_A_BATCH);
    while (count-- > 0 && fread(&state, sizeof state, 1, stdin) == 1) {
      memcpy(arena, state.memory, ARENA_BYTES);
      enter(stubs[state.stub]);
      memcpy(state.memory, arena, ARENA_BYTES);
      fwrite(&state, sizeof state, 1, stdout);
    }
    alarm(0);
  }
  return 0;
}
