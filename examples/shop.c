/* A small shop, for docs/questions.md. Two clerks serve twelve requests each.
 *
 *     shop [once | twice | crash | forever] */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* for pthread_setname_np */
#endif
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct request {
    const char *method, *item;
    int amount;
};

static const char *const items[] = {"tea", "milk", "bread", "caviar"};
static int rounds = 1;
static _Atomic long takings;

/* Bread is slow to find, and there is no caviar. */
int find(const char *item)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): that is the crash */
    if (strcmp(item, "bread") == 0)
        usleep(2000);
    return strcmp(item, "caviar") == 0 ? -1 : (int)strlen(item);
}

void *wrap(size_t size)
{
    return malloc(size);
}

void pay(int amount)
{
    takings += amount;
}

/* It forgets to free the parcel of an item that is not there. */
int buy(const char *item, int amount)
{
    void *parcel = wrap(10 * (size_t)amount);
    int price = find(item);
    if (price < 0)
        return -1; /* NOLINT(clang-analyzer-unix.Malloc) */
    pay(price * amount);
    free(parcel);
    return 0;
}

int handle(const struct request *req)
{
    return strcmp(req->method, "GET") == 0 ? find(req->item) : buy(req->item, req->amount);
}

void *serve(void *name)
{
    pthread_setname_np(pthread_self(), name);
    for (long i = 0; rounds == 0 || i < 12L * rounds; i++)
        handle(&(struct request){i % 3 ? "GET" : "POST", items[i % 4], 1 + 3 * (int)(i % 12)});
    return NULL;
}

int main(int argc, char **argv)
{
    const char *mode = argc > 1 ? argv[1] : "once";
    if (strcmp(mode, "crash") == 0)
        handle(&(struct request){"POST", NULL, 1});
    rounds = strcmp(mode, "forever") == 0 ? 0 : strcmp(mode, "twice") == 0 ? 2 : 1;
    pthread_t clerks[2];
    for (int i = 0; i < 2; i++) {
        pthread_create(&clerks[i], NULL, serve, i ? "night" : "day");
        pthread_join(clerks[i], NULL);
    }
    return takings == 0;
}
