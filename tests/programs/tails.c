/* Tail calls of each shape. A function counts its exit before it makes one, and passes on a copy of
 * its `struct call`, since a pointer to that would forbid the jump. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "witness.h"

static __thread struct call tail_caller;
static jmp_buf escape;
static volatile long sink;

/* The second is for a function that is never returned to. */
#define CALLED_BY_TAIL() tail_caller = witness_call(&tail_caller, __func__)
#define TAIL_CALLS() (CALLED_BY_TAIL(), __atomic_fetch_add(&tail_caller.tally->exits, 1, 0))

TRACED long last(long a, long b, long c, long d, long e, long f, long g, long h)
{
    TAIL_CALLS();
    return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h;
}

static long (*volatile pointer)(long, long, long, long, long, long, long, long) = last;

TRACED long indirectly(long a, long b, long c, long d, long e, long f, long g, long h)
{
    TAIL_CALLS();
    return pointer(h, g, f, e, d, c, b, a);
}

TRACED long directly(long a, long b, long c, long d, long e, long f, long g, long h)
{
    TAIL_CALLS();
    if (a % 2)
        return last(a, b, c, d, e, f, g, h);
    return indirectly(a, b, c, d, e, f, g, h);
}

TRACED int is_odd(long n);

TRACED int is_even(long n)
{
    TAIL_CALLS();
    return n == 0 ? 1 : is_odd(n - 1);
}

TRACED int is_odd(long n)
{
    TAIL_CALLS();
    return n == 0 ? 0 : is_even(n - 1);
}

TRACED int compare(const void *a, const void *b)
{
    CALLED(&tail_caller);
    RETURNED();
    return *(const int *)a - *(const int *)b;
}

TRACED void sort(int *numbers, size_t count)
{
    TAIL_CALLS();
    qsort(numbers, count, sizeof *numbers, compare);
}

TRACED int show(const char *format, double number, long other)
{
    TAIL_CALLS();
    return printf(format, number, other);
}

TRACED int jump(int value)
{
    CALLED_BY_TAIL();
    if (value)
        longjmp(escape, value);
    return value;
}

TRACED int abandoned(int value)
{
    CALLED_BY_TAIL();
    return jump(value + 1);
}

TRACED void handler(int number)
{
    TAIL_CALLS();
    sink = is_even(number % 2);
}

TRACED int interrupt(int number)
{
    TAIL_CALLS();
    return raise(number);
}

#define FROM_MAIN(call) (tail_caller = self, call)

int main(int argc, char **argv)
{
    CALLED(NULL);
    long rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 1, sum = 0;
    for (long i = 0; i < rounds; i++) {
        int numbers[] = {3, 1, 2};
        sum += FROM_MAIN(directly(i, 2, 3, 4, 5, 6, 7, 8));
        FROM_MAIN(sort(numbers, 3));
        sum += FROM_MAIN(is_even(i % 50)) + numbers[0];
    }
    FROM_MAIN(show("%.2f %ld\n", 0.25, sum));
    if (!setjmp(escape))
        FROM_MAIN(abandoned(1));
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handler}, NULL);
    FROM_MAIN(interrupt(SIGUSR1));
    RETURNED();
}
