/* Runs before the C library is ready, and has a malloc of its own. Prints its own counts. */
#include <stdio.h>
#include <string.h>

#include "witness.h"

static int resolved, constructed;
static volatile int allocated;

TRACED static int chosen(void)
{
    return 1;
}

/* NOLINTNEXTLINE(clang-diagnostic-unused-function): the ifunc uses it */
__attribute__((used)) TRACED static int (*resolver(void))(void)
{
    resolved++;
    return chosen;
}

int indirect(void) __attribute__((ifunc("resolver")));

TRACED void *malloc(size_t size)
{
    static _Alignas(16) char heap[1 << 22];
    static size_t used;
    allocated++;
    used += (size + 15) / 16 * 16;
    return heap + used - (size + 15) / 16 * 16;
}

UNTRACED void *calloc(size_t nmemb, size_t size)
{
    return malloc(nmemb * size);
}

UNTRACED void *realloc(void *ptr, size_t size)
{
    return ptr ? memmove(malloc(size), ptr, size) : malloc(size);
}

UNTRACED void free(void *ptr)
{
    (void)ptr;
}

__attribute__((constructor(101))) TRACED static void construct(void)
{
    constructed += indirect();
}

int main(void)
{
    puts(strdup("counts:"));
    printf("%d %d %d\n", resolved, constructed, allocated);
    return 0;
}
