/* Chooses what -P and --libcalls patch. */
#pragma once

#include <ringbuf/patch.h>

#include "sites/sites.h"

/* GLOB[@FILE]. */
struct pattern {
    char *text, *glob, *file; /* without a file, it is for the executable */
    bool has_matched;
};

struct patching {
    GArray *patterns;
    bool has_library_calls, has_libraries;
    bool attaches; /* so the patches are to be taken back */
};

/* `texts` may be NULL. Returns NULL if one of them is bad. */
struct patching *patching_new(const char *const *texts, bool has_library_calls,
                              foldt_error **error);
void patching_free(struct patching *patching);

/* Whether a library of that name may have something to patch. */
bool patching_names(const struct patching *patching, const char *path);

/* Before functions_define(), gives the chosen functions their kinds. After it, makes the patches of
 * those that are wanted. */
void patching_choose(struct sites *sites, struct module *module);
void patching_finish(struct sites *sites, struct module *module);

/* Fills in the size of the module's area, if it has one. */
bool patching_measure(const struct module *module, union patch_reply *reply, foldt_error **error);

/* The start of the traced function that has gone past its patch to that address; or zero. */
uint64_t patching_function_at(const struct module *module, uint64_t address);

/* Says, once, which patterns have found nothing. */
void patching_tell_unmatched(struct patching *patching);
