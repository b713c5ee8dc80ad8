/* Gives a result of every shape, with names that are meant to break out of each format. */
#include <foldt/monitor.h>

static const char *const names[] = {"</script><script>document.title='broken'</script>",
                                    "say \"it\" 'so' \\",
                                    "a;b",
                                    "c, d",
                                    "two\nlines",
                                    "=1+1",
                                    "bad\xff byte",
                                    "<!-- &amp; (1) ]]>"};

#define EACH_NAME(name) \
    for (const char *const *name = names; name < names + sizeof names / sizeof *names; name++)

static void collect(const foldt_event *event, uint64_t *events)
{
    if (*events < sizeof names / sizeof *names)
        foldt_emit(names[*events], foldt_chrono(event), 1);
    ++*events;
}

static void post_process(uint64_t *events, foldt_result *result)
{
    foldt_table *table = foldt_result_table(result, names[0], "name", names[1]);
    foldt_table *graph = foldt_result_graph(result, "graph", NULL);
    foldt_table *tree = foldt_result_tree(result, "tree", NULL, "calls");
    foldt_table *lines = foldt_result_lines(result, "lines");
    uint32_t root = foldt_node_named(tree, 0, NULL, "root", 0);
    EACH_NAME (name) {
        foldt_result_text(result, *name, *name);
        foldt_row(table, *name, *events);
        foldt_row(graph, "root", *name, 1);
        foldt_node_named(tree, root, NULL, *name, 1);
        foldt_row(lines, *name, __FILE__, name - names + 1, 1);
    }
}

FOLDT_MONITOR(hostile, uint64_t, collect, .post_process = post_process, .stream = "spans",
              .columns = FOLDT_LIST("name", "start_ns", "duration_ns"));
