// Evaluates the JavaScript on standard input, and prints its value.
#include <quickjs.h>
#include <stdio.h>

// QuickJS seeds its hash tables at random, which would move the instruction count by 1% either way.
static int fixed_bytes(void *opaque, uint8_t *bytes, size_t count) {
    (void)opaque;
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)(i * 167 + 13);
    return 0;
}

int main(void) {
    static char script[1 << 16];
    size_t size = fread(script, 1, sizeof script - 1, stdin);
    JSRuntimeOptions options = {.version = JS_RUNTIME_OPTIONS_VERSION, .random_bytes = fixed_bytes};
    JSContext *context = JS_NewContext(JS_NewRuntime3(&options));
    JSValue value = JS_Eval(context, script, size, "workload", JS_EVAL_TYPE_GLOBAL);
    int failed = JS_IsException(value);
    fputs(JS_ToCString(context, failed ? JS_GetException(context) : value), failed ? stderr : stdout);
    return failed;
}
