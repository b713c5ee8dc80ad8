/* Runs a JavaScript file in Duktape: duk SCRIPT [ROUNDS]. */
#include <stdio.h>
#include <stdlib.h>

#include <duktape.h>

static duk_ret_t print(duk_context *context)
{
    puts(duk_safe_to_string(context, 0));
    return 0;
}

int main(int argc, char **argv)
{
    static char script[1 << 16];
    FILE *file = argc > 1 ? fopen(argv[1], "r") : NULL;
    if (!file) {
        fputs("usage: duk SCRIPT [ROUNDS]\n", stderr);
        return 2;
    }
    size_t length = fread(script, 1, sizeof script, file);
    fclose(file);

    duk_context *context = duk_create_heap_default();
    duk_push_c_function(context, print, 1);
    duk_put_global_string(context, "print");
    duk_push_number(context, argc > 2 ? strtod(argv[2], NULL) : 1);
    duk_put_global_string(context, "rounds");
    int failed = duk_peval_lstring(context, script, length);
    if (failed)
        fprintf(stderr, "%s\n", duk_safe_to_string(context, -1));
    duk_destroy_heap(context);
    return failed != 0;
}
