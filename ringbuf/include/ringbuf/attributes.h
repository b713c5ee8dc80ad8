/* The table of costly attributes: those that a program sends only when a monitor reads them. The
 * command, the consumer and the producer all use it. Rows are only ever added at the end. */
#pragma once

#include <foldt/vocabulary.h>
#include <ringbuf/plan.h>
#include <ringbuf/record.h>
#include <stdbool.h>

struct attribute {
    uint32_t bit;
    char name[12];   /* as --with takes it; empty if only "all" includes it */
    bool has_globs;  /* it can be wanted of some procedures only */
    bool has_ports;  /* it can be wanted at some ports only */
    bool is_of_user; /* "--with user" includes it */

    /* A stamp is a number that a note sends ahead of an event. It holds for the thread's events
     * until the next such note. These are zero for other attributes. */
    enum note_type stamp_note;
    uint64_t stamp_plan; /* the bit by which a plan asks for it */
    bool never_falls;
};

enum { ATTRIBUTE_COUNT = 6 };

static const struct attribute attribute_table[ATTRIBUTE_COUNT] = {
    {FOLDT_WANT_ARGS, "args", .has_globs = true, .has_ports = true, .is_of_user = true},
    {FOLDT_WANT_CALL_SITES, "call-sites", .has_globs = true},
    {FOLDT_WANT_LOCAL_VARS, "locals", .has_ports = true},
    {FOLDT_WANT_TIME, "time", .has_globs = true, .is_of_user = true, .stamp_note = NOTE_TIME,
     .stamp_plan = PLAN_TIME, .never_falls = true},
    {FOLDT_WANT_SAMPLES, .name = "samples"},
    {FOLDT_WANT_LINES, .name = ""},
};

#define ALL_ATTRIBUTES ((1U << ATTRIBUTE_COUNT) - 1)

/* Unrolled, a loop over the table compiles to constants. */
#define EACH_ATTRIBUTE(row)                                                      \
    _Pragma("GCC unroll 16") for (const struct attribute *row = attribute_table; \
                                  row < attribute_table + ATTRIBUTE_COUNT; row++)

/* The OR of `field` over the rows in which `flag` is set. */
#define ATTRIBUTES_WITH(flag, field)                      \
    __extension__({                                       \
        __typeof__(attribute_table->field + 0) bits_ = 0; \
        EACH_ATTRIBUTE (row_)                             \
            bits_ |= row_->flag ? row_->field : 0;        \
        bits_;                                            \
    })

#define STAMP_ATTRIBUTES ATTRIBUTES_WITH(stamp_note, bit)
#define STAMP_PLANS ATTRIBUTES_WITH(stamp_note, stamp_plan)

/* The index of the row with that bit. */
static inline unsigned attribute_index(uint32_t bit)
{
    unsigned index = 0;
    while (index + 1 < ATTRIBUTE_COUNT && attribute_table[index].bit != bit)
        index++;
    return index;
}

/* The stamp that a note of this type sends, or NULL. */
static inline const struct attribute *stamp_of_note(unsigned type)
{
    EACH_ATTRIBUTE (row) {
        if (row->stamp_note && row->stamp_note == type)
            return row;
    }
    return 0;
}
