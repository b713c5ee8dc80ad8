/* Naive reverse of the numbers from 1 to 30, as in the paper's benchmarks.
 *
 *     foldt cc --trace=probes nrev.c -o nrev && foldt run -m solutions --only nreverse -- ./nrev */
#define FOLDT_MODULE "nrev"
#include "driver.h"

FOLDT_PROCEDURE(main1, 1, FOLDT_DET);
FOLDT_PROCEDURE(data, 1, FOLDT_DET);
FOLDT_PROCEDURE(nreverse, 2, FOLDT_DET);
FOLDT_PROCEDURE(concatenate, 3, FOLDT_DET);

static const list *concatenate(const list *front, const list *back)
{
    FOLDT_PROBE_CALL(concatenate, LIST("L1", front), LIST("L2", back), OUT("L3"));
    const list *whole = back;
    if (!front) {
        FOLDT_PROBE_SWITCH(concatenate, "s1;");
    } else {
        FOLDT_PROBE_SWITCH(concatenate, "s2;");
        whole = cons(front->head, (FOLDT_CALL_SITE(concatenate), concatenate(front->tail, back)));
    }
    FOLDT_PROBE_EXIT(concatenate, LIST("L1", front), LIST("L2", back), LIST("L3", whole));
    return whole;
}

static const list *nreverse(const list *items)
{
    FOLDT_PROBE_CALL(nreverse, LIST("L", items), OUT("R"));
    const list *reversed = NULL;
    if (!items) {
        FOLDT_PROBE_SWITCH(nreverse, "s1;");
    } else {
        FOLDT_PROBE_SWITCH(nreverse, "s2;");
        reversed = (FOLDT_CALL_SITE(nreverse), nreverse(items->tail));
        reversed = (FOLDT_CALL_SITE(concatenate), concatenate(reversed, cons(items->head, NULL)));
    }
    FOLDT_PROBE_EXIT(nreverse, LIST("L", items), LIST("R", reversed));
    return reversed;
}

static const list *data(void)
{
    FOLDT_PROBE_CALL(data, OUT("Data"));
    const list *items = one_to(30);
    FOLDT_PROBE_EXIT(data, LIST("Data", items));
    return items;
}

static const list *main1(void)
{
    FOLDT_PROBE_CALL(main1, OUT("Out"));
    const list *items = (FOLDT_CALL_SITE(data), data());
    const list *reversed = (FOLDT_CALL_SITE(nreverse), nreverse(items));
    FOLDT_PROBE_EXIT(main1, LIST("Out", reversed));
    return reversed;
}

int main(void)
{
    return drive();
}
