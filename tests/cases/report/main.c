// Calls the library once for each byte of standard input.
#include <stdio.h>

unsigned step(unsigned c);

int main(void) {
    for (int c; (c = getchar()) != EOF;)
        printf("%u\n", step(c));
    return 0;
}
