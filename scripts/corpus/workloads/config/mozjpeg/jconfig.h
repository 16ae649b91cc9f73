// What mozjpeg's CMake would choose on Linux, without SIMD.
#define BITS_IN_JSAMPLE 8
#define JPEG_LIB_VERSION 62
#define MEM_SRCDST_SUPPORTED 1
#define NO_GETENV 1
#define NO_PUTENV 1
