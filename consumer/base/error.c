/* Errors and warnings. */
#include "base/error.h"

#include <foldt/monitor.h>

#include "base/progress.h"

struct foldt_error {
    int status;
    char *message;
};

static void (*notice_handler)(const char *message);

static bool set_error(foldt_error **error, int status, char *message)
{
    if (error && !*error)
        *error = g_memdup2(&(foldt_error){status, message}, sizeof **error);
    else
        g_free(message);
    return false;
}

bool fail(foldt_error **error, const char *format, ...)
{
    return set_error(error, FOLDT_STATUS_ERROR, FORMAT_ARGUMENTS(format));
}

bool fail_with(foldt_error **error, int status, const char *format, ...)
{
    return set_error(error, status, FORMAT_ARGUMENTS(format));
}

const char *foldt_error_message(const foldt_error *error)
{
    return error->message;
}

int foldt_error_status(const foldt_error *error)
{
    return error->status;
}

void foldt_error_free(foldt_error *error)
{
    if (error)
        g_free(error->message);
    g_free(error);
}

void foldt_on_notice(void (*handler)(const char *message))
{
    notice_handler = handler;
}

void notice(const char *format, ...)
{
    g_autofree char *message = FORMAT_ARGUMENTS(format);
    progress_withdraw();
    if (notice_handler)
        notice_handler(message);
}

void warn(GPtrArray *warnings, const char *format, ...)
{
    if (!warnings || warnings->len > WARNING_LIMIT)
        return;
    char *message = warnings->len < WARNING_LIMIT ? FORMAT_ARGUMENTS(format)
                                                  : g_strdup("further warnings are left out");
    notice("%s", message);
    g_ptr_array_add(warnings, message);
}

static __thread void (*abort_handler)(char *message);

void on_abort(void (*handler)(char *message))
{
    abort_handler = handler;
}

void foldt_abort(const char *format, ...)
{
    abort_handler(FORMAT_ARGUMENTS(format));
    g_assert_not_reached();
}

bool fail_at(foldt_error **error, const char *origin, const char *message)
{
    int first = (int)strcspn(origin, "\n");
    return fail(error, "%.*s%s%s", first, origin, message, origin + first);
}
