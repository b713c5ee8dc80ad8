/* Functions with every kind of parameter. */
#include <stdbool.h>
#include <string.h>

#include "witness.h"

enum colour { RED = -1, GREEN = 5 };
typedef unsigned short port;
struct small {
    int a;
    float b;
    double c;
};
struct large {
    long words[3];
};

TRACED static signed char narrow(signed char c, port p, bool b, enum colour e, enum colour other,
                                 unsigned long u)
{
    sleep(0 * (c + p + b + e + other + u));
    c = -3;
    return c;
}

TRACED static float reals(float f, int i, double d)
{
    return f + (float)(i + d);
}

TRACED static const char *texts(const char *text, char *null, const char *wild, const char *endless,
                                void *pointer)
{
    return text + 0 * (null - wild + endless - (char *)pointer);
}

TRACED static long many(long a, long b, long c, long d, long e, long f, long g, const char *h)
{
    return a + b + c + d + e + f + g + *h;
}

TRACED static struct large around(struct small s, int after_small, struct large l, long double x,
                                  double after_all)
{
    l.words[0] = (long)(s.c + after_small + x + after_all);
    return l;
}

TRACED static int after_complex(_Complex double z, int unsure)
{
    return (int)z + unsure;
}

/* The optimizer would make a loop of the plain form. */
TRACED static int fact(int n)
{
    volatile int rest = n ? fact(n - 1) : 1;
    return n ? n * rest : 1;
}

int main(void)
{
    static char endless[5000];
    memset(endless, 'x', sizeof endless - 1);
    narrow(-128, 65535, true, RED, (enum colour)7, ~0UL);
    reals(0.5F, -2, 0.1);
    texts("a \"b\"", NULL, (const char *)8, endless, (void *)0xabc);
    many(1, 2, 3, 4, 5, 6, 7, "@");
    around((struct small){1, 2, 3}, 4, (struct large){{5}}, 6, 7.5);
    after_complex(1, 2);
    return fact(2) + fact(1) - 3;
}
