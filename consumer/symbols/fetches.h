/* Builds what one function's hooks are to send: plans, and a list of <ringbuf/fetch.h>. */
#pragma once

#include <glib.h>
#include <ringbuf/fetch.h>
#include <stdbool.h>

#define ROUTE_STEPS 210

/* The steps that arrive at one word. With none, it cannot be reached. */
struct route {
    bool at_exit;
    unsigned count;
    uint64_t steps[ROUTE_STEPS];
};

struct route route_from(enum fetch_step step, int64_t operand, bool at_exit);
void route_add(struct route *route, enum fetch_step step, int64_t operand);

struct fetches {
    bool takes_lists;  /* the module's producer does */
    uint64_t plans[2]; /* the words and strings of the call, and those of the exit */
    GArray *steps[2];
    struct route marked[2];
    struct route kept[KEPT_WORDS];
    unsigned slots;
    const char *refusal; /* why the latest value cannot be sent, or NULL */
};

struct fetches *fetches_new(bool takes_lists);
void fetches_free(struct fetches *fetches);

/* Has what the route arrives at sent, as that step does it. `length` may be NULL. Returns the slot,
 * or -1. */
int fetches_send(struct fetches *fetches, const struct route *route, enum fetch_step step,
                 const struct route *length);

/* Has the route's word kept from the call, and returns the route to it at the exit. */
struct route fetches_keep(struct fetches *fetches, const struct route *route);

/* Ends the building. Sets the plans of the call and the exit, and returns the list or NULL. */
GArray *fetches_finish(const struct fetches *fetches, uint64_t plans[2]);
