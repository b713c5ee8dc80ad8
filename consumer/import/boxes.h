/* Tracks the Byrd boxes in a tracer's text, and makes the records that probes would have sent. */
#pragma once

#include "sites/sites.h"

struct box {
    const foldt_procedure *proc;
    uint64_t number;        /* the tracer's, if it has one */
    uint64_t level;         /* likewise its depth */
    uint32_t goal, pattern; /* hashes of its call, with and without the names of variables */
    uint32_t first_inner;   /* the index in `exited` of its first inner box */
    uint32_t outer;         /* the index in `exited` of its outer box, if that is there */
    bool is_tail_call;      /* its caller ends with it */
};

/* An event that has been read ahead. */
struct upcoming {
    const foldt_procedure *proc; /* NULL for a call, which tells nothing of the boxes around */
    uint64_t level;
    const struct upcoming *outer; /* the next at a lower level, if that has been read */
};

/* What a line says of an event, besides its box. */
struct line_event {
    enum foldt_port port;
    const char *text; /* a goal path, or a user event's name; may be NULL */
    foldt_line place, call_site;
    const uint64_t *values; /* records of tokens */
    size_t value_count;
    const struct upcoming *outer; /* may be NULL */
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

void boxes_call(struct boxes *boxes, struct box box, const struct line_event *info);

/* Any other event of the innermost box. */
void boxes_event(struct boxes *boxes, const struct line_event *info);

/* Redoes the exited box that is most like `wanted`, and first those around it. Returns false if
 * there is none within the innermost open box. */
bool boxes_redo(struct boxes *boxes, struct box wanted, const struct line_event *info);

/* Report a gap: events missing before record `before`, or calls missing up to number `last`. */
void boxes_miss(struct boxes *boxes, unsigned before, uint64_t events);
void boxes_miss_calls(struct boxes *boxes, uint64_t last);

/* These emit no event. They open a box as call number `call`, close the innermost box, or do both
 * so that the box can be redone. */
void boxes_assume(struct boxes *boxes, struct box box, uint64_t call);
void boxes_drop(struct boxes *boxes);
void boxes_assume_exited(struct boxes *boxes, struct box box, uint64_t call);
