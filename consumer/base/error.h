/* How libfoldt reports trouble: errors, which stop something, and warnings, which do not. */
#pragma once

#include <foldt/foldt.h>
#include <glib.h>

/* Both set *error, unless it is NULL or already set, and return false. */
G_GNUC_PRINTF(2, 3) bool fail(foldt_error **error, const char *format, ...);
G_GNUC_PRINTF(3, 4) bool fail_with(foldt_error **error, int status, const char *format, ...);

/* Like fail(). The first line of `origin` goes before the message, and its others after it. */
bool fail_at(foldt_error **error, const char *origin, const char *message);

G_GNUC_PRINTF(1, 2) void notice(const char *format, ...);

/* Sets what foldt_abort() calls on this thread. The handler takes over the message, and does not
 * return. */
void on_abort(void (*handler)(char *message));

#define WARNING_LIMIT 100 /* in one outcome */

/* A notice about the trace, which is also added to `warnings` for the next outcome to carry. Does
 * nothing if that is NULL. */
G_GNUC_PRINTF(2, 3) void warn(GPtrArray *warnings, const char *format, ...);

/* In a function like printf, its message as a new string. */
#define FORMAT_ARGUMENTS(format)                      \
    __extension__({                                   \
        va_list list;                                 \
        va_start(list, format);                       \
        char *text_ = g_strdup_vprintf(format, list); \
        va_end(list);                                 \
        text_;                                        \
    })

G_DEFINE_AUTOPTR_CLEANUP_FUNC(foldt_error, foldt_error_free)
