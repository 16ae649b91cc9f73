// Several small blocks, and one large one.
#define LEVELS 1, 9
#include "round_trip.h"
#include <bzlib.h>

static size_t pack(char *to, char *from, size_t size, int level) {
    unsigned length = CAPACITY;
    return BZ2_bzBuffToBuffCompress(to, &length, from, size, level, 0, 0) == BZ_OK ? length : 0;
}

static size_t unpack(char *to, char *from, size_t size) {
    unsigned length = CAPACITY;
    return BZ2_bzBuffToBuffDecompress(to, &length, from, size, 0, 0) == BZ_OK ? length : 0;
}
