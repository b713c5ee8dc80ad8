/* What the random programs of tests/e2e/test_random_programs.py share. Each thread logs its own
 * events, and prints them as one line. */
#ifndef RANDOM_H
#define RANDOM_H

#include <alloca.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>

#include "witness.h"

static thread_local struct {
    char log[400000], *end;
    int names[999], depth, fuel;
    bool catching; /* the innermost handler is a catch, and not `target` */
    jmp_buf *target;
} my;

UNTRACED static void note(const char *port)
{
    my.end += sprintf(my.end, "%s f%d %d,", port, my.names[my.depth], my.depth);
}

UNTRACED static void enter(int name)
{
    my.names[++my.depth] = name;
    my.fuel--;
    note("call");
}

UNTRACED static void leave()
{
    note("exit");
    my.depth--;
}

UNTRACED static void unwind(int depth)
{
    for (; my.depth > depth; my.depth--)
        note("exception");
}

UNTRACED static unsigned mix(unsigned x)
{
    return (x ^ x >> 13) * 2654435761U + 12345;
}

UNTRACED TRACED static void deeper(void (*function)(unsigned), unsigned x)
{
    volatile char *room = (char *)alloca(x % 999 + 1);
    *room = 0;
    function(x);
    *room = 1;
}

UNTRACED static void escape()
{
    if (my.catching)
        throw 1;
    if (my.target)
        longjmp(*my.target, 1);
}

#define GUARDED(is_catch, attempt)                                 \
    {                                                              \
        jmp_buf here, *volatile outer = my.target;                 \
        volatile int depth = my.depth, was_catching = my.catching; \
        my.target = &here;                                         \
        my.catching = is_catch;                                    \
        attempt;                                                   \
        my.catching = was_catching;                                \
        my.target = outer;                                         \
    }
#define CATCH(body) \
    GUARDED(        \
        true, try { body; } catch (int) { unwind(depth); })
#define SETJMP(body) \
    GUARDED(         \
        false, if (!setjmp(here)) { body; } else unwind(depth))

static void f0(unsigned);

UNTRACED static void *run(void *seed)
{
    my.end = my.log;
    for (my.fuel = 1500; my.fuel > 0; seed = (char *)seed + 7)
        f0((unsigned long)seed);
    printf("%s\n", my.log);
    return 0;
}

UNTRACED int main()
{
    pthread_t threads[3];
    for (long i = 0; i < 3; i++)
        pthread_create(&threads[i], 0, run, (void *)(1000 * i + 1));
    run(0);
    for (long i = 0; i < 3; i++)
        pthread_join(threads[i], 0);
}

#endif
