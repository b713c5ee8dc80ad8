/* Three threads make seeded orders. The program prints each one's thread, method, size, result and
 * route, from which a test works out what any script should say. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define KEPT __attribute__((noinline))

enum kind { SMALL, LARGE = 5 };

struct order {
    struct {
        const char *method;
        enum kind kind;
    } header;
    long size;
    double weight;
};

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static volatile long sink;
static long count = 1000;

KEPT long place(const struct order *order, long size)
{
    sink += order->size;
    return size % 7 == 0 ? -1 : size / 2;
}

KEPT long by_post(const struct order *order)
{
    long result = place(order, order->size);
    sink++;
    return result;
}

/* Its parameter has the name of an attribute. */
KEPT void dive(int depth)
{
    sink += depth;
}

static void *work(void *number)
{
    static const char *const methods[] = {"GET", "PUT", "a \"b\" <c>"};
    unsigned seed = (unsigned)(size_t)number;
    for (long i = 0; i < count; i++) {
        long size = rand_r(&seed) % 5000 - 100;
        struct order order = {{methods[rand_r(&seed) % 3], size > 999 ? LARGE : SMALL}, size, 0.25};
        int is_posted = rand_r(&seed) % 4 == 0;
        long result = is_posted ? by_post(&order) : place(&order, size);
        pthread_mutex_lock(&turn);
        printf("%zu\t%s\t%ld\t%ld\t%s\n", (size_t)number, order.header.method, size, result,
               is_posted ? "by_post" : "work");
        pthread_mutex_unlock(&turn);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    count = argc > 1 ? strtol(argv[1], NULL, 10) : count;
    pthread_t threads[3];
    for (size_t i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, (void *)(i + 1));
    for (size_t i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
    dive(41 + argc);
    return 0;
}
