// The fast encoder with hash chains, and the optimal one with binary trees.
#define LEVELS 1, 4
#include "round_trip.h"
#include <lzma.h>

static size_t pack(char *to, char *from, size_t size, int level) {
    size_t length = 0;
    lzma_check check = level == 1 ? LZMA_CHECK_CRC64 : LZMA_CHECK_SHA256;
    lzma_ret status = lzma_easy_buffer_encode(level, check, NULL, (uint8_t *)from, size,
                                              (uint8_t *)to, &length, CAPACITY);
    return status == LZMA_OK ? length : 0;
}

static size_t unpack(char *to, char *from, size_t size) {
    uint64_t memory = UINT64_MAX;
    size_t read = 0, length = 0;
    lzma_ret status = lzma_stream_buffer_decode(&memory, 0, NULL, (uint8_t *)from, &read, size,
                                                (uint8_t *)to, &length, CAPACITY);
    return status == LZMA_OK ? length : 0;
}
