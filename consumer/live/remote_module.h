/* The consumer's side of <ringbuf/mailbox.h>. Nothing read from the process is trusted. */
#pragma once

#include <ringbuf/mailbox.h>

#include "live/remote.h"
#include "sites/sites.h"

struct remote_module {
    const struct remote *remote;
    uint64_t address; /* of the mailbox */
    uint64_t image, span;
    uint64_t registry;   /* its address, if the module was loaded in order to attach with patches */
    uint32_t block_hook; /* as code_next_block() takes it */
    bool has_sites;      /* whether or not it was linked to be traced */
    bool has_producer;
    struct mailbox mailbox; /* as it was last read */
    uint32_t base;
    uint64_t session;  /* ours, or zero until it is invited */
    GArray *functions; /* of struct switched_function, in order */
};

/* Returns false if the file is not instrumented, or has yet to start. The image and the span
 * are set even so. */
bool remote_module_find(struct remote_module *module, const struct remote *remote,
                        const struct mapping *mapping);
void remote_module_clear(void *data);

/* Rereads the mailbox. Returns false if the module is gone, and must not be written to. */
bool remote_module_look(struct remote_module *module);

bool remote_module_has_consumer(const struct remote_module *module);

/* False while the module is still going dormant. */
bool remote_module_is_dormant(const struct remote_module *module);

/* Switches the wanted sites on, and the others off. Returns zero or an error number. */
int remote_module_switch(struct remote_module *module, struct sites *sites);

/* Wakes the module for a new session. */
void remote_module_invite(struct remote_module *module, struct invitation invitation,
                          uint64_t deadline);
void remote_module_set_deadline(const struct remote_module *module, uint64_t deadline);

/* Both name the area. The second also lets the module use it. */
void remote_module_prepare_answer(const struct remote_module *module, struct answer answer);
void remote_module_answer(const struct remote_module *module, struct answer answer);

/* Makes the module's next hook find that the consumer has left. */
void remote_module_leave(const struct remote_module *module);

/* As sites_of_frame(), for an address in the process; zero if it is not in this module. */
uint32_t remote_module_site_of_frame(const struct remote_module *module, struct sites *sites,
                                     uint64_t next, bool returns);
