// Levels that reach each family of match finders, from the fast one to the optimal parser.
#define LEVELS -5, 1, 3, 5, 7, 10, 13, 16
#include "round_trip.h"
#include <zstd.h>

static size_t pack(char *to, char *from, size_t size, int level) {
    size_t length = ZSTD_compress(to, CAPACITY, from, size, level);
    return ZSTD_isError(length) ? 0 : length;
}

static size_t unpack(char *to, char *from, size_t size) {
    size_t length = ZSTD_decompress(to, CAPACITY, from, size);
    return ZSTD_isError(length) ? 0 : length;
}
