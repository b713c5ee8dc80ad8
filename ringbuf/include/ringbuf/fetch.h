/* A fetch list tells a hook how to read the values that a plan's bits cannot name: members, texts
 * with a length, and globals. The consumer makes it from DWARF, and gives it with the plan.
 *
 * A list is a plan of words and strings, the steps for the call, FETCH_END, the steps for the exit,
 * and FETCH_END. The steps work on one word. After a read that fails, they send and keep nothing
 * until a step sets the word afresh.
 *
 * If there are steps for the exit, the call sends a ticket. The exit sends the same ticket ahead of
 * its values, so the functions of a chain of tail calls each find their own. */
#pragma once

#include <stdint.h>

#define FETCH_STEPS 512 /* in one list */
#define KEPT_WORDS 7    /* from a call to its exit */

/* The slots of TOKEN_SLOT that follow the places of plan.h. */
#define SLOT_TICKET 31
#define SLOT_FETCHED 32

/* A module that defines this function takes fetch lists. */
#define FETCH_SYMBOL "foldt_fetch_at_call"

enum fetch_step {
    FETCH_END,
    /* These set the word, by their operand. */
    FETCH_NUMBER,
    FETCH_PLACE,
    FETCH_X87,    /* the low or high word of a long double result */
    FETCH_STACK,  /* an address among the arguments on the stack */
    FETCH_MODULE, /* an address in the module's file; it is stored as a FETCH_NUMBER */
    FETCH_KEPT,
    FETCH_MARKED, /* the word at the last FETCH_MARK */
    /* These change it. */
    FETCH_ADD,
    FETCH_LOAD, /* so many bytes from that address */
    /* These use it. */
    FETCH_MARK,
    FETCH_KEEP,
    FETCH_LENGTH, /* of the next FETCH_SEND_BYTES, or the limit of the next FETCH_SEND_CHARS */
    /* These send a slot: the word, or the text at that address. */
    FETCH_SEND_WORD,
    FETCH_SEND_STRING, /* or the word, if the text cannot be read */
    FETCH_SEND_CHARS,
    FETCH_SEND_BYTES, /* zeros included */
};

static inline uint64_t fetch_step(enum fetch_step step, int64_t operand)
{
    return (uint64_t)operand << 8 | step;
}

static inline enum fetch_step fetch_kind(uint64_t step)
{
    return (enum fetch_step)(step & 0xff);
}

static inline int64_t fetch_operand(uint64_t step)
{
    return (int64_t)step >> 8;
}
