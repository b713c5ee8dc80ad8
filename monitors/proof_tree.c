/* Each thread keeps a trail of its calls, in order. Backtracking cuts it short, and what is left is
 * the proof. */
#include <foldt/monitor.h>
#include <string.h>

typedef struct {
    uint64_t call; /* for a branch, that of the step before */
    uint32_t depth;
    const foldt_procedure *proc;
    const char *branch; /* the goal path of an internal event; NULL for a call */
    char *goal;         /* once the call has exited */
    size_t end;         /* the trail's length at that exit */
} step;

typedef struct {
    foldt_array steps;
    size_t length;
} trail;

static step *step_at(trail *own, size_t index)
{
    return foldt_array_at(&own->steps, index, step);
}

static void cut(trail *own, size_t length)
{
    while (own->length > length)
        foldt_free(step_at(own, --own->length)->goal);
}

/* The index of the call, or the trail's length if it is not there. */
static size_t find(trail *own, uint64_t call)
{
    size_t low = 0;
    for (size_t high = own->length; low < high;) {
        size_t middle = (low + high) / 2;
        if (step_at(own, middle)->call < call)
            low = middle + 1;
        else
            high = middle;
    }
    return low < own->length && step_at(own, low)->call == call ? low : own->length;
}

/* Entering "c2;d3;" undoes what was proved in "c2;d2;", and entering "c2;e;" that in "c2;?;". */
static void enter_branch(trail *own, size_t place, const foldt_event *event)
{
    const char *path = foldt_goal_path(event);
    size_t stem = *path ? strlen(path) - 1 : 0;
    while (stem > 0 && path[stem - 1] != ';')
        stem--;
    bool is_else = foldt_port(event) == FOLDT_ELSE;
    bool undoes = is_else || (foldt_port(event) == FOLDT_DISJ && strcmp(path + stem, "d1;") != 0);
    for (size_t at = own->length; undoes && at-- > place;) {
        const step *old = step_at(own, at);
        if (old->branch && old->depth == foldt_depth(event) &&
            strncmp(old->branch, path, stem) == 0 && old->branch[stem] == (is_else ? '?' : 'd'))
            cut(own, at);
    }
    uint64_t last = step_at(own, own->length - 1)->call;
    *step_at(own, own->length++) = (step){last, foldt_depth(event), .branch = path};
}

static void collect(const foldt_event *event, foldt_map *trails)
{
    trail *own = foldt_map_at(trails, foldt_thread(event), trail);
    enum foldt_port port = foldt_port(event);
    size_t place = port == FOLDT_CALL ? own->length : find(own, foldt_call(event));
    step *call = step_at(own, place);
    if (port == FOLDT_CALL) {
        *call = (step){foldt_call(event), foldt_depth(event), .proc = foldt_proc(event)};
        own->length++;
    } else if (place == own->length) {
        return;
    } else if (port == FOLDT_EXIT) {
        const char *args = foldt_variables_text(event, foldt_args(event), FOLDT_SHOW_VALUES);
        foldt_free(call->goal);
        call->goal = *args ? foldt_format("%s(%s)", call->proc->name, args)
                           : foldt_format("%s", foldt_label(call->proc));
        call->end = own->length;
    } else if (port == FOLDT_REDO) {
        cut(own, call->goal ? call->end : own->length);
        foldt_free(call->goal);
        call->goal = NULL;
    } else if (port == FOLDT_FAIL || port == FOLDT_EXCEPTION) {
        cut(own, place);
    } else {
        enter_branch(own, place, event);
    }
}

/* A call that is still open has a question mark. */
static void post_process(foldt_map *trails, foldt_result *result)
{
    foldt_table *tree = foldt_result_tree(result, "proof", NULL, "calls");
    FOLDT_EACH (entry, trails) {
        foldt_array ids = {0};
        for (size_t at = 0; at < ((trail *)entry.value)->length; at++) {
            const step *call = step_at(entry.value, at);
            if (call->branch)
                continue;
            const char *goal =
                call->goal ? call->goal : foldt_format("%s?", foldt_label(call->proc));
            uint32_t id = foldt_node_named(tree, *foldt_array_at(&ids, call->depth - 1, uint32_t),
                                           call->proc, goal, 1);
            *foldt_array_at(&ids, call->depth, uint32_t) = id;
        }
    }
}

FOLDT_MONITOR(proof_tree, foldt_map, collect, .post_process = post_process,
              .ports = FOLDT_PORTS(FOLDT_CALL, FOLDT_EXIT, FOLDT_REDO, FOLDT_FAIL, FOLDT_EXCEPTION,
                                   FOLDT_DISJ, FOLDT_IF, FOLDT_ELSE),
              .help = "the goals that succeeded and were not undone, each under its parent");
