#include <foldt/monitor.h>

typedef struct {
} nothing;

static void collect(const foldt_event *event, nothing *acc)
{
    (void)acc;
    foldt_emit(foldt_chrono(event), foldt_thread(event), foldt_call(event), foldt_depth(event),
               foldt_port_name(foldt_port(event)), foldt_proc(event),
               foldt_port(event) == FOLDT_USER ? foldt_event_name(event) : foldt_goal_path(event),
               foldt_variables_text(event, foldt_args(event), FOLDT_SHOW_BINDINGS));
}

FOLDT_MONITOR(dump, nothing, collect, .stream = "events",
              .columns = FOLDT_LIST("chrono", "thread", "call", "depth", "port", "procedure",
                                    "path", "args"),
              .help = "every event, one to a line");
