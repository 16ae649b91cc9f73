#define BUILD "corpus"
#define FALLTHROUGH
#define HAVE_BUILTIN_CTZL 1
#define HIDDEN __attribute__((visibility("hidden")))
#define INLINE inline __attribute__((always_inline))
#define PACKAGE_NAME "mozjpeg"
#define SIZEOF_SIZE_T __SIZEOF_SIZE_T__
#define THREAD_LOCAL __thread
#define VERSION "corpus"
