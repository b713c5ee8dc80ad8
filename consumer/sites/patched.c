/* Sites that are written into a program as it starts: see <ringbuf/patch.h>. One that is not wanted
 * is not written. */
#include "sites/kind.h"

const struct site_kind patched_kind = {
    "patched",
    ENCODING_CALLS,
    KIND_PATCHED,
    .can_be_switched_off = true,
    .may_exit_twice = true,
    .has_arguments = true,
};

const struct site_kind library_call_kind = {
    "library call",         ENCODING_CALLS,        KIND_LIBRARY_CALL, .can_be_switched_off = true,
    .may_exit_twice = true, .has_arguments = true,
};
