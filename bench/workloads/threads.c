/* threads ROUNDS: four threads, each of which fills a search tree and walks it, again and again. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define THREADS 4
#define NODES 2000

struct node {
    uint32_t key;
    struct node *sides[2];
};

static long rounds;

__attribute__((noinline)) static uint32_t next_key(uint32_t *state)
{
    return *state = *state * 1664525 + 1013904223;
}

__attribute__((noinline)) static int side_of(const struct node *node, uint32_t key)
{
    return key > node->key;
}

__attribute__((noinline)) static void insert(struct node **place, struct node *node)
{
    while (*place)
        place = &(*place)->sides[side_of(*place, node->key)];
    *place = node;
}

__attribute__((noinline)) static uintptr_t weigh(const struct node *node)
{
    return node ? weigh(node->sides[0]) * 3 + weigh(node->sides[1]) + node->key : 0;
}

static void *work(void *seed)
{
    struct node nodes[NODES];
    uint32_t state = (uint32_t)(uintptr_t)seed;
    uintptr_t sum = 0;
    for (long round = 0; round < rounds; round++) {
        struct node *root = NULL;
        for (int i = 0; i < NODES; i++) {
            nodes[i] = (struct node){.key = next_key(&state)};
            insert(&root, &nodes[i]);
        }
        sum += weigh(root);
    }
    return (void *)sum;
}

int main(int argc, char **argv)
{
    pthread_t threads[THREADS];
    rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 1;
    for (uintptr_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    for (int i = 0; i < THREADS; i++) {
        void *sum = NULL;
        pthread_join(threads[i], &sum);
        printf("%p\n", sum);
    }
    return 0;
}
