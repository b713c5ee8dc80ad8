/* Finds the stubs of tail calls: see <ringbuf/stubs.h>. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* This module's stubs. A return address hashes into the `room` bytes after the near ones. */
extern struct stub_range {
    uintptr_t start, bytes, room;
    const struct stub_data *data; /* of the first */
} foldt_stubs;

void foldt_locate_stubs(void);

/* The stub for that return address; zero if it can have none. */
uintptr_t foldt_find_stub(uintptr_t return_address);
enum stub_lack foldt_why_no_stub(uintptr_t return_address);
struct stub_data *foldt_stub_data(uintptr_t stub);

/* NULL unless the address is in a stub, of any module. */
struct stub_data *foldt_stub_returned_to(uintptr_t address);

#pragma GCC visibility pop
