// Stored, fast, default and best deflate.
#define LEVELS 0, 1, 6, 9
#include "round_trip.h"
#include <zlib.h>

static size_t pack(char *to, char *from, size_t size, int level) {
    uLongf length = CAPACITY;
    return compress2((Bytef *)to, &length, (Bytef *)from, size, level) == Z_OK ? length : 0;
}

static size_t unpack(char *to, char *from, size_t size) {
    uLongf length = CAPACITY;
    return uncompress((Bytef *)to, &length, (Bytef *)from, size) == Z_OK ? length : 0;
}
