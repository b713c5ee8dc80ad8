/* Prepares to run a stock program. */
#include "execution/stock.h"

#include <string.h>
#include <unistd.h>

#include "execution/query.h"
#include "patch/fitness.h"

/* LD_PRELOAD cannot name a path that has a space or a colon, but it can name a descriptor. */
static char *name_folder(struct stock *stock)
{
    const char *folder = foldt_producer_directory();
    if (!strpbrk(folder, ": "))
        return g_strdup(folder);
    stock->folder = stock->folder ? stock->folder : opendir(folder);
    return g_strdup_printf("/proc/%d/fd/%d", getpid(), stock->folder ? dirfd(stock->folder) : -1);
}

static bool add_preload(struct stock *stock, const char *name, foldt_error **error)
{
    g_autofree char *earlier = stock->preload, *folder = name_folder(stock);
    g_autofree char *path = g_strdup_printf("%s/preload/libfoldt-%s.so", folder, name);
    stock->preload = earlier ? g_strjoin(":", earlier, path, NULL) : g_strdup(path);
    return access(path, R_OK) == 0 || fail(error, "-P and --libcalls need x86-64, and %s", path);
}

/* What the monitors ask for by themselves. */
struct demands {
    GPtrArray *patterns;
    bool heap, locks;
};

static void add_demands(struct demands *demands, const foldt_query *query)
{
    if (!query)
        return;
    EACH_MONITOR (monitor, query->monitors) {
        g_ptr_array_extend(demands->patterns, monitor->patches, NULL, NULL);
        demands->heap |= strcmp(monitor->main.plugin.definition.name, "heap") == 0;
        demands->locks |= strcmp(monitor->main.plugin.definition.name, "lock_order") == 0;
    }
}

bool stock_set_up(struct stock *stock, const char *program, const struct foldt_options *given,
                  foldt_error **error)
{
    g_autoptr(GPtrArray) patterns = g_ptr_array_new();
    for (const char *const *text = given->patch; text && *text; text++)
        g_ptr_array_add(patterns, (char *)*text);
    struct demands demands = {.patterns = patterns};
    add_demands(&demands, given->query);
    add_demands(&demands, given->later_query);
    if (patterns->len == 0 && !given->library_calls)
        return true;
    if (program && given->duty_period)
        return fail(error, "a program that starts patched stays so; for --duty, start it plainly "
                           "and use \"foldt attach\"");
    g_ptr_array_add(patterns, NULL);
    stock->patching =
        patching_new((const char *const *)patterns->pdata, given->library_calls, error);
    if (stock->patching && !program)
        return stock->patching->attaches = true;
    g_autofree char *path = program ? g_find_program_in_path(program) : NULL;
    const char *refusal = path ? program_refusal(path) : NULL;
    if (refusal)
        return fail(error, "cannot patch %s: %s", program, refusal);
    /* A built program may have the checkers' wrappers already. */
    bool takes_checkers = (demands.heap || demands.locks) && path && !program_is_built(path);
    return stock->patching && add_preload(stock, "preload", error) &&
           (!takes_checkers || !demands.heap || add_preload(stock, "heap", error)) &&
           (!takes_checkers || !demands.locks || add_preload(stock, "locks", error));
}

void stock_clear(struct stock *stock)
{
    g_clear_pointer(&stock->patching, patching_free);
    g_clear_pointer(&stock->preload, g_free);
    g_clear_pointer(&stock->folder, closedir);
}
