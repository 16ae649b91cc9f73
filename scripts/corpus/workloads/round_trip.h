// The main program of a compressor's workload. It packs standard input at several levels, prints
// the packed bytes, and fails unless they unpack to the input. The includer defines LEVELS.
#include <stdio.h>
#include <string.h>

enum { CAPACITY = 1 << 21 };

// Each writes at most CAPACITY bytes and returns how many; 0 on failure.
static size_t pack(char *to, char *from, size_t size, int level);
static size_t unpack(char *to, char *from, size_t size);

int main(void) {
    static char input[CAPACITY], packed[CAPACITY], unpacked[CAPACITY];
    static const int levels[] = {LEVELS};
    size_t size = fread(input, 1, CAPACITY / 2, stdin);
    for (size_t i = 0; i < sizeof levels / sizeof *levels; i++) {
        size_t packed_size = pack(packed, input, size, levels[i]);
        fwrite(packed, 1, packed_size, stdout);
        memset(unpacked, 0, size);
        if (unpack(unpacked, packed, packed_size) != size || memcmp(unpacked, input, size) != 0)
            return 1;
    }
    return size == 0;
}
