/* The instrumented modules of a running process, and what a consumer does at their doors. The steps
 * are in <ringbuf/door.h>. Nothing that is read there is trusted. */
#pragma once

#include <ringbuf/door.h>

#include "live/remote.h"
#include "sites/sites.h"

struct host {
    const struct remote *remote;
    uint64_t address; /* of the door */
    uint64_t image;
    bool has_sites; /* whether or not it was linked to be traced */
    bool has_producer;
    struct door door; /* as it was last read */
    uint32_t base;
    uint64_t session;  /* ours, or zero before the knock */
    GArray *functions; /* of struct switched_function, in order */
};

/* Returns false if the file is not instrumented, or has yet to start. */
bool host_find(struct host *host, const struct remote *remote, const struct mapping *mapping);
void host_clear(void *data);

/* Reads the door again. Returns false if the module is gone, and must not be written to. */
bool host_look(struct host *host);

/* Whether a consumer is listening to it. */
bool host_is_heard(const struct host *host);

/* Whether it is, and has finished becoming so. */
bool host_is_dormant(const struct host *host);

/* Switches the wanted sites on, and the others off. Returns zero or an error number. */
int host_switch(struct host *host, struct sites *sites);

/* Wakes it, for a new session. */
void host_knock(struct host *host, struct invitation invitation, uint64_t deadline);
void host_set_deadline(const struct host *host, uint64_t deadline);

/* Names the area, and then says that it may be used. */
void host_prepare_answer(const struct host *host, struct answer answer);
void host_answer(const struct host *host);

/* Has its next hook find out that nobody listens. */
void host_leave(const struct host *host);

/* As sites_of_frame(), for an address in the process; zero if it is not in this module. */
uint32_t host_site_of_frame(const struct host *host, struct sites *sites, uint64_t next,
                            bool returns);
