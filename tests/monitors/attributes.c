/* Every attribute of every event. */
#include <foldt/monitor.h>

typedef struct {
} nothing;

static void collect(const foldt_event *event, nothing *acc)
{
    (void)acc;
    foldt_emit(
        foldt_port_name(foldt_port(event)), foldt_call(event), foldt_depth(event), foldt_det(event),
        foldt_proc_type(event), foldt_decl_module(event), foldt_def_module(event),
        foldt_proc_name(event), foldt_proc_arity(event), foldt_mode_number(event),
        foldt_variables_text(event, foldt_args(event), FOLDT_SHOW_VALUES), foldt_arg_types(event),
        foldt_variables_text(event, foldt_local_vars(event), FOLDT_SHOW_BINDINGS),
        foldt_goal_path(event), foldt_event_name(event), foldt_file(event),
        foldt_line_number(event));
}

FOLDT_MONITOR(attributes, nothing, collect, .stream = "events",
              .columns = FOLDT_LIST("port", "call", "depth", "det", "type", "decl_module",
                                    "def_module", "name", "arity", "mode", "args", "types", "vars",
                                    "path", "event", "file", "line"));
