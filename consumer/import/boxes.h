/* The Byrd boxes that a tracer's text tells of, and the records that probes would have given. */
#pragma once

#include "sites/sites.h"

struct box {
    const foldt_procedure *proc;
    uint64_t number;        /* the tracer's, if it has one */
    uint64_t level;         /* likewise its depth */
    uint32_t goal, pattern; /* hashes of its call, with and without the names of variables */
    uint32_t first_inner;   /* where the boxes that it holds start among those that have exited */
    uint32_t outer;         /* the place there of the box that holds it, if that has exited too */
    bool is_tail_call;      /* its caller ends with it */
};

/* An event that is still to come. */
struct omen {
    const foldt_procedure *proc; /* NULL for a call, which tells nothing of the boxes around */
    uint64_t level;
    const struct omen *outer; /* the next at a lower level, if that has been read */
};

/* What a line says of an event, besides its box. */
struct told {
    enum foldt_port port;
    const char *text; /* a goal path, or a user event's name; may be NULL */
    foldt_line place, call_site;
    const uint64_t *values; /* records of tokens */
    size_t value_count;
    const struct omen *outer; /* may be NULL */
};

struct boxes {
    struct sites *sites;
    GHashTable *probes;
    GArray *open;    /* outermost first */
    GArray *exited;  /* those that may be redone, each after those that it holds */
    GArray *records; /* that have yet to be delivered */
    uint64_t calls, assumed;
};

void boxes_init(struct boxes *boxes, struct sites *sites);
void boxes_clear(struct boxes *boxes);

/* What stands on the stack for a call that a gap has hidden. */
const foldt_procedure *boxes_unknown(struct boxes *boxes);

/* The innermost open box, or NULL. */
struct box *boxes_top(const struct boxes *boxes);

void boxes_call(struct boxes *boxes, struct box box, const struct told *told);

/* Any other event of the innermost box. */
void boxes_event(struct boxes *boxes, const struct told *told);

/* Redoes the exited box that is most like `wanted`, and first those around it. Returns false if
 * there is none within the innermost open box. */
bool boxes_redo(struct boxes *boxes, struct box wanted, const struct told *told);

/* For gaps. Says that events are missing before that record; or that calls are, up to that rank. */
void boxes_miss(struct boxes *boxes, unsigned before, uint64_t events);
void boxes_miss_calls(struct boxes *boxes, uint64_t last);

/* Without an event: opens a box as the call of that rank, closes the innermost, or does both so
 * that the box can be redone. */
void boxes_assume(struct boxes *boxes, struct box box, uint64_t call);
void boxes_drop(struct boxes *boxes);
void boxes_assume_exited(struct boxes *boxes, struct box box, uint64_t call);
