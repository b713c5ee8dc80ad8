/* Calls a tiny function with a number and a structure, for the cost of one question about it. */
#include <stdio.h>
#include <stdlib.h>

struct request {
    long size;
    const char *method;
};

__attribute__((noinline)) long handle(const struct request *req, long number)
{
    __asm__ volatile("" : "+r"(number) : "r"(req) : "memory");
    return number + req->size;
}

int main(int argc, char **argv)
{
    long sum = 0;
    for (long i = argc > 1 ? strtol(argv[1], NULL, 10) : 1; i > 0; i--)
        sum += handle(&(struct request){i % 100, i % 3 ? "GET" : "POST"}, i);
    printf("%ld\n", sum);
    return 0;
}
