/* What the monitors of chosen procedures share. A span is the time from a call or a redo to its
 * end. */
#pragma once

#include <foldt/monitor.h>
#include <string.h>

#define SPAN_PORTS FOLDT_PORTS(FOLDT_CALL, FOLDT_REDO, FOLDT_EXIT, FOLDT_FAIL, FOLDT_EXCEPTION)

static inline void choose_procedures(const char *globs)
{
    for (char *rest = foldt_format("%s", globs); rest;)
        foldt_add_procedures(strsep(&rest, ",|"));
}

static inline bool starts_span(const foldt_event *event)
{
    return foldt_port(event) == FOLDT_CALL || foldt_port(event) == FOLDT_REDO;
}

/* A call that is open at a fork goes on in both processes. */
static inline uint64_t span_key(const foldt_event *event)
{
    return foldt_call(event) ^ (uint64_t)foldt_process(event) << 42;
}
