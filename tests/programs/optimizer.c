/* What tempts the optimizer: constants to clone for, unused parameters, a cheap early return, a
 * cold path, twins to merge, and calls in tail position. */
#include <stdio.h>

#include "witness.h"

#define KEPT __attribute__((noinline))

static volatile int sink;
static const struct call *volatile last;

__attribute__((cold)) KEPT static void rare(const struct call *caller)
{
    CALLED(caller);
    RETURNED();
}

KEPT static int cloned(const struct call *caller, int constant, const int *field, int unused)
{
    CALLED(caller);
    (void)unused;
    for (int i = 0; i < constant; i++)
        sink += *field;
    if (__builtin_expect(sink % 64 == 0, 0)) {
        rare(&self);
        RETURNED();
        return 0;
    }
    RETURNED();
    return sink;
}

/* It counts for the twins, so that their code stays the same. */
UNTRACED KEPT static void count(const char *name)
{
    CALLED_AS(last, name);
    RETURNED();
}

KEPT static void left(void)
{
    sink++;
}

KEPT static void right(void)
{
    sink++;
}

static int tail_b(struct call caller, int levels);

KEPT static int tail_a(struct call caller, int levels)
{
    CALLED(&caller);
    RETURNED();
    return levels ? tail_b(self, levels - 1) : 0;
}

KEPT static int tail_b(struct call caller, int levels)
{
    CALLED(&caller);
    RETURNED();
    return levels % 4 ? tail_b(self, levels - 1) : tail_a(self, levels);
}

int main(void)
{
    CALLED(NULL);
    last = &self;
    for (int i = 0; i < 1000; i++) {
        cloned(&self, 3, &i, 1);
        cloned(&self, 5, &i, 2);
        count("left"), left();
        if (i % 3)
            count("right"), right();
    }
    printf("%d\n", tail_a(self, 20));
    RETURNED();
    return 0;
}
