// Evaluates the JavaScript on standard input, and prints its value.
#include <quickjs.h>
#include <stdio.h>

int main(void) {
    static char script[1 << 16];
    size_t size = fread(script, 1, sizeof script - 1, stdin);
    JSContext *context = JS_NewContext(JS_NewRuntime());
    JSValue value = JS_Eval(context, script, size, "workload", JS_EVAL_TYPE_GLOBAL);
    int failed = JS_IsException(value);
    fputs(JS_ToCString(context, failed ? JS_GetException(context) : value), failed ? stderr : stdout);
    return failed;
}
