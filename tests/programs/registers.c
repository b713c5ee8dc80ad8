/* Every kind of argument and result, often enough to cross the slow path at each hook, and as the
 * first event of a thread. Exits with 1 at the first that is wrong. */
#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>

#include "witness.h"

#define CHECK(condition) ((condition) ? (void)0 : (puts(#condition), exit(1)))

typedef double wide __attribute__((vector_size(32)));
typedef struct {
    long low, high;
} two_longs;
typedef struct {
    double low, high;
} two_doubles;

static long calls;
#define COUNTED __atomic_fetch_add(&calls, 1, __ATOMIC_RELAXED)

TRACED static two_longs integers(long a, long b, long c, long d, long e, long f, long g)
{
    COUNTED;
    return (two_longs){a + 2 * b + 3 * c + 4 * d, e + 2 * f + 3 * g};
}

TRACED static two_doubles reals(double a, double b, double c, double d, double e, double f,
                                double g, double h)
{
    COUNTED;
    return (two_doubles){a + 2 * b + 3 * c + 4 * d, e + 2 * f + 3 * g + 4 * h};
}

TRACED static long double extended(long double x)
{
    COUNTED;
    return x * 3;
}

TRACED static double variadic(int count, ...)
{
    COUNTED;
    va_list list;
    va_start(list, count);
    double sum = 0;
    while (count-- > 0)
        sum += va_arg(list, double);
    va_end(list);
    return sum;
}

TRACED static int aligned(int size)
{
    COUNTED;
    _Alignas(256) volatile char fixed[3] = {1};
    volatile char varying[size];
    varying[0] = 1;
    return (uintptr_t)fixed % 256 == 0 && fixed[0] == varying[0] && errno == EDOM;
}

#ifdef __x86_64__
__attribute__((target("avx"))) TRACED static wide vectors(wide a, wide b)
{
    COUNTED;
    return a * b;
}

__attribute__((target("avx"))) UNTRACED static void check_vectors(double x)
{
    wide product = vectors((wide){x, 2, 3, 4}, (wide){5, 6, 7, x});
    CHECK(product[0] == 5 * x && product[1] == 12 && product[2] == 21 && product[3] == 4 * x);
}
#endif

TRACED static long with_nested(long x)
{
    COUNTED;
#ifdef __clang__
    return 2 * x + 1;
#else
    TRACED long nested(long levels)
    {
        COUNTED;
        return levels ? nested(levels - 1) + x : 1;
    }
    return nested(2);
#endif
}

UNTRACED static void *check(void *argument)
{
    long x = (long)argument;
    double real = (double)x;
    errno = EDOM;
    if (x % 7 == 0) {
        two_longs got = integers(x, 1, 2, 3, 4, 5, x);
        CHECK(got.low == x + 20 && got.high == 14 + 3 * x);
    } else if (x % 7 == 1) {
        two_doubles got = reals(real, 1, 2, 3, 4, 5, 6, real);
        CHECK(got.low == real + 20 && got.high == 32 + 4 * real);
    }
    CHECK(x % 7 != 2 || extended(x + 0x1p60L) == 3 * (x + 0x1p60L));
    CHECK(x % 7 != 3 || variadic(3, real, 0.5, 0.25) == real + 0.75);
    CHECK(x % 7 != 4 || aligned((int)(x % 100) + 1));
    CHECK(x % 7 != 5 || with_nested(x) == 2 * x + 1);
#ifdef __x86_64__
    if (x % 7 == 6 && __builtin_cpu_supports("avx"))
        check_vectors(real);
#endif
    CHECK(errno == EDOM);
    return NULL;
}

TRACED static void shift(void)
{
    COUNTED;
}

/* A stage holds an even number of records, so it fills at calls in main and at exits within this.
 */
TRACED static void check_many(void)
{
    COUNTED;
    for (long x = 0; x < 100000; x++) {
        check((void *)x);
        if (x % 1000 == 0)
            shift();
    }
}

int main(void)
{
    COUNTED;
    check_many();
    for (long x = 0; x < 100000; x++)
        check((void *)x);
    for (long x = 0; x < 14; x++) {
        pthread_t thread;
        pthread_create(&thread, NULL, check, (void *)x);
        pthread_join(thread, NULL);
    }
    printf("%ld\n", calls);
    return 0;
}
