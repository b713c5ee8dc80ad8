/* Lays the rows of `tree` out as indented calls. */
#include "writers/calls.h"

#include <foldt/macros.h>
#include <inttypes.h>
#include <string.h>

#include "writers/table.h"

#define DEEPEST_INDENT 40 /* a deeper call has its level in front */
#define TIME_COLUMNS 11

enum { THREAD, LEVEL, BEGINS, ENDS, NAME, ARGS, RESULT, CALLS, DURATION };

bool columns_are_calls(const char *const *columns)
{
    return g_strv_equal(columns, FOLDT_LIST("thread", "level", "begins", "ends", "name", "args",
                                            "result", "calls", "duration_ns"));
}

static bool is_text(foldt_value value, const char *text)
{
    return value.kind == FOLDT_KIND_TEXT && strcmp(value.text, text) == 0;
}

static void append_between(GString *out, const char *before, foldt_value value, const char *after)
{
    if (value.kind == FOLDT_KIND_NONE)
        return;
    value_append(g_string_append(out, before), value);
    g_string_append(out, after);
}

static void append_margin(GString *out, const foldt_value *values)
{
    g_autoptr(GString) time = g_string_new(NULL);
    if (values[DURATION].kind != FOLDT_KIND_NONE)
        page_append_named(&(struct page){.terminal = true}, time, "nanoseconds", values[DURATION]);
    uint64_t level = (uint64_t)CLAMP(value_number(values[LEVEL]), 1, INT64_MAX);
    g_string_append_printf(out, "%*s%s  %*s",
                           MAX(TIME_COLUMNS - (int)g_utf8_strlen(time->str, -1), 0), "", time->str,
                           2 * (int)MIN(level - 1, DEEPEST_INDENT), "");
    if (level > DEEPEST_INDENT)
        g_string_append_printf(out, "[%" PRIu64 "] ", level);
}

void append_call_row(GString *out, const foldt_value *values)
{
    bool begins = values[BEGINS].kind != FOLDT_KIND_NONE,
         ends = values[ENDS].kind != FOLDT_KIND_NONE;
    if (!begins && !ends) {
        append_between(out, "thread ", values[THREAD], "");
        if (!is_text(values[NAME], ""))
            append_between(out, " (", values[NAME], ")");
        g_string_append_c(out, '\n');
        return;
    }
    append_margin(out, values);
    append_between(out,
                   !begins                           ? "} "
                   : is_text(values[BEGINS], "redo") ? "redo "
                                                     : "",
                   values[NAME], "");
    append_between(out, "(", values[ARGS], ")");
    append_between(out, " = ", values[RESULT], "");
    if (!is_text(values[ENDS], "exit"))
        append_between(out, " [", values[ENDS], "]");
    if (begins && value_number(values[CALLS]) > 1)
        append_between(out, " ×", values[CALLS], "");
    g_string_append(out, ends ? "\n" : " {\n");
}
