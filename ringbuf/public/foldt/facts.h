/* The tables that <foldt/probe.h> leaves in a program, and that the consumer reads from its file.
 * Not for users.
 *
 * An entry is constant data that starts with a magic number, by which it is found. A section of
 * their own would be tidier, but compilers refuse or ignore one in C++'s inline functions and
 * templates. These layouts never change; a new one gets a new number. */
#ifndef FOLDT_FACTS_H
#define FOLDT_FACTS_H

#include <stdint.h>

#define FOLDT_PROCEDURE_MAGIC_ UINT64_C(0xd17e9c41f01d7a01)
#define FOLDT_SITE_MAGIC_ UINT64_C(0xd17e9c41f01d7a02)

struct foldt_procedure_facts_ {
    uint64_t magic;
    const char *name, *decl_module, *def_module, *file;
    int32_t line, arity, mode_number;
    uint16_t det, type;
};

/* What a probe is, if not simply its port. */
enum { FOLDT_PLAIN_, FOLDT_YIELD_, FOLDT_CALL_SITE_ };

/* It is followed by its slots. */
struct foldt_site_facts_ {
    uint64_t magic;
    const uint32_t *site_offset;               /* of the module that holds this entry */
    const struct foldt_procedure_facts_ *proc; /* null for a user event */
    const char *file;
    const char *text; /* the goal path, or a user event's name */
    int32_t line;
    uint8_t port, flavour;
    uint16_t slot_count;
};

/* A value that a probe offers. */
struct foldt_slot_facts_ {
    const char *name, *type;
    uint64_t want; /* FOLDT_WANT_ARGS or FOLDT_WANT_LOCAL_VARS */
};

#endif
