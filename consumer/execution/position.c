/* Shows where in its trace an execution stands. */
#include "execution/position.h"

#include <foldt/attributes.h>
#include <inttypes.h>

#include "base/text.h"

#define SHOWN_FRAMES 1000

static void append_line(GString *out, const char *title, const char *text)
{
    if (!*text)
        return;
    g_string_append_printf(out, "  %-11s", title);
    text_append_printable(out, text);
    g_string_append_c(out, '\n');
}

static void append_stack(GString *out, const foldt_frame *frame)
{
    g_string_append_printf(out, "  %7s  %9s  procedure\n", "depth", "call");
    for (int shown = 0; frame->depth && shown < SHOWN_FRAMES; frame = frame->caller, shown++) {
        g_string_append_printf(out, "  %7u  %9" PRIu64 "  ", frame->depth, frame->call);
        text_append_printable(out, foldt_label(frame->proc));
        g_string_append_c(out, '\n');
    }
    if (frame->depth)
        g_string_append_printf(out, "  %7s  %u more\n", "...", frame->depth);
}

static const char *bindings(const foldt_event *event, unsigned want)
{
    return foldt_variables_text(event, foldt_variables_(event, want), FOLDT_SHOW_BINDINGS);
}

static void append_attributes(GString *out, const foldt_event *event)
{
    foldt_site position = foldt_position_(event);
    g_autofree char *line = g_strdup_printf("%s:%d", position.file, position.line);
    append_line(out, "name", foldt_event_name(event));
    append_line(out, "goal path", foldt_goal_path(event));
    append_line(out, "arguments", bindings(event, FOLDT_WANT_ARGS));
    append_line(out, "variables", bindings(event, FOLDT_WANT_LOCAL_VARS));
    append_line(out, "line", position.line ? line : "");
}

char *position_text(const foldt_event *event, bool with_stack)
{
    GString *out = g_string_new(NULL);
    g_string_printf(out, "event %" PRIu64 ": %s of ", foldt_chrono(event),
                    foldt_port_name(foldt_port(event)));
    text_append_printable(out, foldt_label(foldt_proc(event)));
    g_string_append_printf(out, ", call %" PRIu64 ", depth %u, thread %u\n", foldt_call(event),
                           foldt_depth(event), foldt_thread(event));
    if (with_stack)
        append_stack(out, foldt_stack(event));
    else
        append_attributes(out, event);
    return g_string_free(out, false);
}
