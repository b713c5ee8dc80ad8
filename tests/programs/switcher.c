/* Coroutines whose stacks are switched in assembly, side by side in one block. */
#include <stdio.h>

#include "witness.h"

#define COUNT 5
#define STACK_BYTES 16384

void switch_stack(void **from, void *to);
__asm__(".text; switch_stack: push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15;"
        "mov %rsp, (%rdi); mov %rsi, %rsp;"
        "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret");

static void *scheduler, *waiting[COUNT];
static int running, finished;

TRACED static void pause_here(const struct call *caller)
{
    CALLED(caller);
    switch_stack(&waiting[running], scheduler);
    RETURNED();
}

TRACED static void descend(const struct call *caller, int depth)
{
    CALLED(caller);
    pause_here(&self);
    if (depth > 0)
        descend(&self, depth - 1);
    RETURNED();
}

TRACED static void body(void)
{
    CALLED(NULL);
    descend(&self, running + 3);
    finished++;
    switch_stack(&waiting[running], scheduler);
    abort();
}

TRACED static void resume(const struct call *caller)
{
    CALLED(caller);
    int before = finished;
    switch_stack(&scheduler, waiting[running]);
    waiting[running] = finished > before ? NULL : waiting[running];
    RETURNED();
}

TRACED static void run_all(const struct call *caller, char *stacks)
{
    CALLED(caller);
    for (int i = 0; i < COUNT; i++) {
        void **top = (void **)(stacks + (size_t)(i + 1) * STACK_BYTES) - 2;
        *top = (void *)body;
        waiting[i] = top - 6;
    }
    for (finished = 0; finished < COUNT; running = (running + 2) % COUNT) {
        if (waiting[running])
            resume(&self);
    }
    RETURNED();
}

/* The argument says how many MiB the low half of the block's address is from the main stack's. */
int main(int argc, char **argv)
{
    CALLED(NULL);
    uintptr_t distance = (uintptr_t)strtol(argv[argc - 1], NULL, 10) << 20;
    uintptr_t place = (UINT64_C(1) << 40) + (uint32_t)(((uintptr_t)&self & -4096) + distance);
    char *stacks = mmap((void *)place, COUNT * STACK_BYTES, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (int round = 0; round < 200; round++)
        run_all(&self, stacks);
    puts("done");
    RETURNED();
}
