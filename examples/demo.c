// Clang 22 at -O2 leaves work in each of these. scripts/demo.sh shows what Simmer removes.
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

// The bounds check of a binary search, which cannot fail.
int middle_element(const int *items, size_t low, size_t high) {
    if (low >= high)
        return 0;
    size_t middle = low + (high - low) / 2;
    if (middle >= high)
        abort();
    return items[middle];
}

// An integer mixer maps only zero to zero, so there is no need to run it.
bool mixes_to_zero(uint32_t key) {
    key ^= key >> 15;
    key ^= key << 7;
    key ^= key >> 11;
    return key == 0;
}

// One of two neighbours is even, and so is their product.
uint32_t parity_of_product(uint32_t n) {
    return n * (n + 1) & 1;
}
