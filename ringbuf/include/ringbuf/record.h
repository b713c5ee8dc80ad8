/* The wire format. A thread's trace is a sequence of 8-byte records, each of which says what it is,
 * so a chunk may end anywhere and a signal handler's records may fall between any two.
 *
 *            63            32 31             8 7    3  2  1    0
 *   event   |      site      |  stack pointer or key | 0 | kind |
 *   note    |             payload             | type | 0 | kind |
 *
 * A site is an address in a module plus the base that the consumer gave to that module; the
 * portable hooks add the module's span too. What a site stands for is in the module's file. Note
 * types are only ever added: programs built long ago still write the old ones. */
#pragma once

#define RECORD_VOID 0 /* if the low half is zero, an empty slot: see layout.h */
#define RECORD_TAIL 0 /* otherwise a tail call, which is no event: see stubs.h */
#define RECORD_NOTE 1
#define RECORD_EXIT 2 /* a function returns */
#define RECORD_SITE 3 /* a function is entered, or whatever else the site stands for */
#define RECORD_KIND_MASK 7
#define NO_SITE 0xffffffff /* allowed in an exit whose stack pointer is that at entry */

/* A tail call's record, and the exit that its stub makes for the whole chain, have NO_SITE, and a
 * stack pointer that is this much above the one of each function's entry. */
#define TAIL_OFFSET 8

/* This many frames of a chain stay on the stack. Later ones exit as they make their tail calls. */
#define TAIL_CHAIN_LIMIT 64

/* The first bytes of the notes that the hooks write in assembly. */
#define BLOCK_TAG 0x41
#define TIME_TAG 0xb1
#define NEAR_CALLER_TAG 0xd9

#define NEAR_CALLER_LIMIT (1 << 24)

#ifndef __ASSEMBLER__

#include <stdint.h>

/* Notes carry what is not an event. Costly attributes are notes that precede their event. */
enum note_type {
    NOTE_GAP,        /* this many events are missing here */
    NOTE_FORK,       /* the thread is about to fork; the payload is a token for its stack */
    NOTE_FORKED,     /* the thread starts with the stack that this token names */
    NOTE_VALUES,     /* tokens follow; any events among them are the work of computing them */
    NOTE_TOKEN,      /* the payload is an `enum token` in 4 bits, then its data */
    NOTE_VALUES_END, /* the next record is the event that they belong to */

    NOTE_CAPTURE, /* what follows is for the record whose low half this is: see plan.h */
    NOTE_CALLER,  /* the site to which that call will return; zero if it is in no module */
    NOTE_BLOCK,   /* an event: the basic block with this site starts */

    NOTE_LANDING,    /* an exception resumes the frame with this stack pointer */
    NOTE_JUMP,       /* so does a jump, which may go to another stack */
    NOTE_NEAR_JUMP,  /* the same, for a longjmp up by a distance that one stack could have */
    NOTE_THREAD_END, /* the thread is over, though its process is not */

    NOTE_OPERAND,      /* the size of the stack whose base the next note gives */
    NOTE_SIGNAL_STACK, /* the thread's new signal stack */
    NOTE_FIBER,        /* a new fiber's stack */
    NOTE_FIBER_END,    /* the running fiber has returned */

    /* These bridge a gap. Only the consumer writes them. */
    NOTE_MISSED,       /* this many events are missing here, and have had their numbers */
    NOTE_MISSED_CALLS, /* this many of them were calls */
    /* A call has started without an event. Its site is in the low half, and above that how many
     * calls ago. A hook's stack pointer comes ahead, as a NOTE_OPERAND. */
    NOTE_UNSEEN_CALL,
    NOTE_UNSEEN_END,     /* the innermost box closed at this site; a yield adds its key */
    NOTE_UNSEEN_LANDING, /* the ends of the calls up to this stack pointer are missing too */

    NOTE_TIME,   /* of the events from here on, in nanoseconds by the area's clock */
    NOTE_SAMPLE, /* by the consumer: the thread has been found here for this many nanoseconds */

    NOTE_UNWOUND, /* an exception has left the innermost frame of the function with this site */
    NOTE_THREAD_STACK, /* the thread's own stack */
    NOTE_NO_STUB,      /* from now on, some functions exit early, for this `enum stub_lack` */

    /* A NOTE_CAPTURE in the high half, and below it a NOTE_CALLER under NEAR_CALLER_LIMIT. */
    NOTE_NEAR_CALLER,
    NOTE_PAUSE, /* by the consumer: every thread has ended its trace, and the program runs on */
    NOTE_CPU_SAMPLE, /* a NOTE_SAMPLE in its high bits, and the share spent running in the low */
};

#define CPU_SHARE_BITS 16
#define WHOLE_CPU_SHARE ((1U << CPU_SHARE_BITS) - 1)

enum stub_lack { NO_STUB_IS_FREE, CALLER_IS_GENERATED };

_Static_assert(BLOCK_TAG == (NOTE_BLOCK << 3 | RECORD_NOTE), "the hooks know it");
_Static_assert(TIME_TAG == (NOTE_TIME << 3 | RECORD_NOTE), "the hooks know it");
_Static_assert(NEAR_CALLER_TAG == (NOTE_NEAR_CALLER << 3 | RECORD_NOTE), "the hooks know it");

#define TOKEN_BITS 52
#define TOKEN_BYTES 6
#define VALUE_RECORD_LIMIT (1 << 20) /* for one event */

/* A value is a TOKEN_SLOT and a term in prefix order. */
enum token {
    TOKEN_UNBOUND,
    /* Numbers, after a TOKEN_HIGH_BITS if they need one. */
    TOKEN_NATURAL,
    TOKEN_NEGATIVE, /* complemented */
    TOKEN_REAL,
    TOKEN_POINTER,
    /* The last bytes of a text, lowest first, after any number of TOKEN_BYTES_SO_FAR. */
    TOKEN_STRING,
    TOKEN_ATOM,
    TOKEN_COMPOUND, /* this and the next take parts up to a TOKEN_END */
    TOKEN_LIST,
    TOKEN_END,
    TOKEN_HIGH_BITS,
    TOKEN_BYTES_SO_FAR,
    TOKEN_SLOT, /* which of the site's values follows */
    TOKEN_TOO_LARGE,
};

static inline uint64_t record_event(unsigned kind, uint32_t site, uintptr_t word)
{
    return (uint64_t)site << 32 | ((uint32_t)word & ~(uint32_t)RECORD_KIND_MASK) | kind;
}

static inline uint64_t record_note(enum note_type type, uint64_t payload)
{
    return payload << 8 | (unsigned)type << 3 | RECORD_NOTE;
}

static inline uint64_t record_token(enum token token, uint64_t data)
{
    return record_note(NOTE_TOKEN, data << 4 | token);
}

static inline unsigned record_kind(uint64_t record)
{
    return record & RECORD_KIND_MASK;
}

/* A late writer may still have stored the high half. */
static inline int record_is_void(uint64_t record)
{
    return (uint32_t)record == RECORD_VOID;
}

static inline uint32_t record_site(uint64_t record)
{
    return record >> 32;
}

static inline uint32_t record_word(uint64_t record)
{
    return (uint32_t)record & ~(uint32_t)RECORD_KIND_MASK;
}

static inline unsigned note_type(uint64_t record)
{
    return (record >> 3) & 31;
}

static inline int record_is_note(uint64_t record, enum note_type type)
{
    return (uint8_t)record == (uint8_t)record_note(type, 0);
}

static inline uint64_t note_payload(uint64_t record)
{
    return record >> 8;
}

static inline enum token token_type(uint64_t payload)
{
    return (enum token)(payload & 15);
}

static inline uint64_t token_data(uint64_t payload)
{
    return payload >> 4;
}

#endif
