/* Quicksort with an accumulator, as in the paper's benchmarks.
 *
 *     foldt cc --trace=probes qsort.c -o qsort && foldt run -m max_depth --every 500 -- ./qsort */
#define FOLDT_MODULE "qsort"
#include "driver.h"

FOLDT_PROCEDURE(main1, 1, FOLDT_DET);
FOLDT_PROCEDURE(data, 1, FOLDT_DET);
FOLDT_PROCEDURE(qsort, 3, FOLDT_DET);
FOLDT_PROCEDURE(partition, 4, FOLDT_DET);

typedef struct {
    const list *small, *large;
} halves;

static halves partition(const list *items, int pivot)
{
    FOLDT_PROBE_CALL(partition, LIST("L", items), INT("P", pivot), OUT("Lo"), OUT("Hi"));
    halves parts = {NULL, NULL};
    if (!items) {
        FOLDT_PROBE_SWITCH(partition, "s1;");
    } else {
        FOLDT_PROBE_SWITCH(partition, "s2;");
#define LIVE                                                                                     \
    LIST("L", items), INT("P", pivot), OUT("Lo"), OUT("Hi"), FOLDT_VAR("H", "int", items->head), \
        FOLDT_VAR_TERM("T", "list(int)", write_list, items->tail)
        if (items->head <= pivot) {
            FOLDT_PROBE_THEN(partition, "s2;c2;t;", LIVE);
            parts = (FOLDT_CALL_SITE(partition), partition(items->tail, pivot));
            parts.small = cons(items->head, parts.small);
        } else {
            FOLDT_PROBE_ELSE(partition, "s2;c2;e;", LIVE);
            parts = (FOLDT_CALL_SITE(partition), partition(items->tail, pivot));
            parts.large = cons(items->head, parts.large);
        }
    }
    FOLDT_PROBE_EXIT(partition, LIST("L", items), INT("P", pivot), LIST("Lo", parts.small),
                     LIST("Hi", parts.large));
    return parts;
}

/* The items in order, followed by `rest`. */
static const list *quicksort(const list *items, const list *rest)
{
    FOLDT_PROBE_CALL(qsort, LIST("L", items), OUT("R"), LIST("R0", rest));
    const list *sorted = rest;
    if (!items) {
        FOLDT_PROBE_SWITCH(qsort, "s1;");
    } else {
        FOLDT_PROBE_SWITCH(qsort, "s2;");
        halves parts = (FOLDT_CALL_SITE(partition), partition(items->tail, items->head));
        sorted = (FOLDT_CALL_SITE(qsort), quicksort(parts.large, rest));
        sorted = (FOLDT_CALL_SITE(qsort), quicksort(parts.small, cons(items->head, sorted)));
    }
    FOLDT_PROBE_EXIT(qsort, LIST("L", items), LIST("R", sorted), LIST("R0", rest));
    return sorted;
}

static const list *data(void)
{
    static const int numbers[] = {27, 74, 17, 33, 94, 18, 46, 83, 65, 2,  32, 53, 28,
                                  85, 99, 47, 28, 82, 6,  11, 55, 29, 39, 81, 90, 37,
                                  10, 0,  66, 51, 7,  21, 85, 27, 31, 63, 75, 4,  95,
                                  99, 11, 28, 61, 74, 18, 92, 40, 53, 59, 8};
    FOLDT_PROBE_CALL(data, OUT("Data"));
    const list *items = NULL;
    for (size_t i = sizeof numbers / sizeof *numbers; i-- > 0;)
        items = cons(numbers[i], items);
    FOLDT_PROBE_EXIT(data, LIST("Data", items));
    return items;
}

static const list *main1(void)
{
    FOLDT_PROBE_CALL(main1, OUT("Out"));
    const list *items = (FOLDT_CALL_SITE(data), data());
    const list *sorted = (FOLDT_CALL_SITE(qsort), quicksort(items, NULL));
    FOLDT_PROBE_EXIT(main1, LIST("Out", sorted));
    return sorted;
}

int main(void)
{
    return drive();
}
