/* Streams each number and text of each exit's values, with its path, as in "2.0.1". */
#include <foldt/monitor.h>

typedef struct {
} nothing;

static void emit(const foldt_event *event, const char *path, const foldt_term *term)
{
    for (uint32_t i = 0; i < term->count; i++)
        emit(event, foldt_format("%s.%u", path, i), &term->parts[i]);
    if (term->count == 0 && term->kind != FOLDT_TERM_UNBOUND)
        foldt_emit(foldt_call(event), foldt_proc(event), path, foldt_term_text(event, term));
}

static void collect(const foldt_event *event, nothing *acc)
{
    (void)acc;
    foldt_variables values = foldt_args(event);
    foldt_emit(foldt_call(event), foldt_proc(event), "", "");
    for (size_t i = 0; i < values.count; i++)
        emit(event, foldt_format("%zu", i), &values.at[i].value);
}

FOLDT_MONITOR(values, nothing, collect, .ports = FOLDT_PORTS(FOLDT_EXIT), .stream = "leaves",
              .columns = FOLDT_LIST("call", "name", "path", "text"));
