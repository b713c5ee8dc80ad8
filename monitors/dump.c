#include <foldt/monitor.h>

typedef struct {
} nothing;

static void collect(const foldt_event *event, nothing *acc)
{
    (void)acc;
    foldt_emit(foldt_chrono(event), foldt_thread(event), foldt_call(event), foldt_depth(event),
               foldt_port_name(foldt_port(event)), foldt_proc(event));
}

FOLDT_MONITOR(dump, nothing, collect, .stream = "events",
              .columns = FOLDT_LIST("chrono", "thread", "call", "depth", "port", "procedure"),
              .help = "every event, one to a line");
