/* Fibers on the heap, in static data and in a frame; resumed in turn, by longjmp and by other
 * threads. */
#undef _FORTIFY_SOURCE
#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>
#include <ucontext.h>

#include "witness.h"

#define FIBERS 6
#define STACK_BYTES 65536

static ucontext_t scheduler, fibers[FIBERS];
static jmp_buf home, away;
static int finished;

TRACED static void yield(const struct call *caller, int id, int levels)
{
    CALLED(caller);
    if (levels > 0)
        yield(&self, id, levels - 1);
    else
        swapcontext(&fibers[id], &scheduler);
    RETURNED();
}

TRACED static void fiber(int id, int a, int b, int c, int d, int e, int f, int g)
{
    CALLED(NULL);
    for (int turn = 0; turn < 50; turn++)
        yield(&self, id, (id + turn) % 4);
    finished += a + b + c + d + e + f + g;
    RETURNED();
}

TRACED static void resume(const struct call *caller, int id)
{
    CALLED(caller);
    swapcontext(&scheduler, &fibers[id]);
    RETURNED();
}

TRACED static void *take_a_turn(void *caller)
{
    CALLED(caller);
    for (int id = 0; id < FIBERS; id++)
        resume(&self, id);
    RETURNED();
    return NULL;
}

TRACED static void hop(const struct call *caller, jmp_buf from, jmp_buf to)
{
    CALLED(caller);
    if (!_setjmp(from))
        _longjmp(to, 1);
    RETURNED();
}

TRACED static void coroutine(void)
{
    CALLED(NULL);
    for (int turn = 0; turn < 10; turn++)
        hop(&self, away, home);
    RETURNED();
}

UNTRACED static void make(ucontext_t *context, char *stack)
{
    getcontext(context);
    context->uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_BYTES};
    context->uc_link = &scheduler;
}

/* The coroutine's end goes to a context that getcontext has saved. */
TRACED static void by_longjmp(const struct call *caller, char *stack)
{
    CALLED(caller);
    static volatile int started;
    getcontext(&scheduler);
    if (!started++) {
        make(fibers, stack);
        makecontext(fibers, coroutine, 0);
        if (!_setjmp(home))
            setcontext(fibers);
        for (int turn = 0; turn < 9; turn++)
            hop(&self, home, away);
        _longjmp(away, 1);
    }
    RETURNED();
}

int main(void)
{
    CALLED(NULL);
    static char in_data[STACK_BYTES];
    char in_frame[STACK_BYTES];
    for (int id = 0; id < FIBERS; id++) {
        make(&fibers[id], id == 0 ? in_data : id == 1 ? in_frame : malloc(STACK_BYTES));
        makecontext(&fibers[id], (void (*)(void))fiber, 8, id, 1, 2, 3, 4, 5, 6, 7);
    }
    for (int turn = 0; !finished; turn++) {
        pthread_t thread;
        if (turn % 5 != 4)
            take_a_turn((void *)&self);
        else if (pthread_create(&thread, NULL, take_a_turn, NULL) == 0)
            pthread_join(thread, NULL);
    }
    by_longjmp(&self, in_data);
    printf("%d\n", finished);
    RETURNED();
    return 0;
}
