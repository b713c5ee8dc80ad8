/* Answers what threads ask of the consumer. */
#include "live/requests.h"

#include <errno.h>
#include <ringbuf/record.h>
#include <unistd.h>

#include "live/process.h"
#include "patch/fitness.h"
#include "patch/patches.h"
#include "sites/declarations.h"
#include "sites/patching.h"
#include "sites/plans.h"
#include "sites/selection.h"

#define NAME_PERIOD 250000 /* in microseconds */

/* Once a process's first thread has ended, /proc shows its files only under another thread. */
static pid_t live_thread(pid_t pid)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/task", pid);
    g_autoptr(GDir) threads = g_dir_open(path, 0, NULL);
    for (const char *name; threads && (name = g_dir_read_name(threads));) {
        g_autofree char *root = g_strdup_printf("%s/%s/root", path, name);
        if (access(root, F_OK) == 0 || errno != ENOENT)
            return (pid_t)g_ascii_strtoll(name, NULL, 10);
    }
    return pid;
}

/* A search for a module's file among the processes that may have asked for it. The pid that a
 * process reports may be false, or from another namespace. */
struct file_search {
    const struct remote *attached; /* may be NULL */
    int32_t number;
    const char *path;
    struct view *view;
    int fd, cause;
};

static bool is_candidate(const struct file_search *search, pid_t pid)
{
    struct process program = {.pid = search->attached ? search->attached->pid : 0,
                              .remote = search->attached};
    return innermost_pid(pid) == search->number &&
           (pid == program.pid || process_owns(&program, pid));
}

/* An orphan can be recognized only by having the file mapped. */
static void search_process(struct file_search *search, pid_t pid, bool is_orphan)
{
    if (search->fd >= 0 || pid <= 0 || !(is_orphan || is_candidate(search, pid)))
        return;
    pid_t thread = live_thread(pid);
    struct view *view = view_of_process(thread);
    if (view &&
        (!is_orphan || !search->attached || view_shares_root(view, search->attached->view))) {
        search->fd = mapping_open_named(thread, view, search->path);
        if (search->fd >= 0 || (!is_orphan && !search->view)) {
            search->cause = errno;
            view_unref(search->view);
            search->view = view_ref(view);
        }
    }
    view_unref(view);
}

static uint32_t load_module(struct rings *rings, struct attachment *attachment,
                            const struct slot *slot, uint64_t span)
{
    g_autofree char *path = g_strndup(slot->reader.ring->data.path, RING_PATH_BYTES);
    struct file_search search = {attachment ? &attachment->remote : NULL, slot->process, path,
                                 .fd = -1, .cause = ESRCH};
    search_process(&search, search.number, false);
    g_autoptr(GDir) processes = search.fd < 0 ? g_dir_open("/proc", 0, NULL) : NULL;
    for (const char *name; processes && (name = g_dir_read_name(processes));)
        search_process(&search, (pid_t)g_ascii_strtoll(name, NULL, 10), false);
    search_process(&search, search.number, true);
    errno = search.cause;
    uint32_t base = rings_add_module(rings, search.view, path, search.fd, span);
    view_unref(search.view);
    rings_review_sites(rings);
    return base;
}

static uint64_t size_patches(struct rings *rings, struct attachment *attachment,
                             const struct slot *slot, uint64_t argument)
{
    struct sites *sites = rings->sites;
    g_autofree char *path = g_strndup(slot->reader.ring->data.path, RING_PATH_BYTES);
    bool is_program = argument & PATCH_OF_PROGRAM;
    if (!sites->patching || !(is_program || patching_names(sites->patching, path)))
        return 0;
    union patch_reply reply = {
        .base = load_module(rings, attachment, slot, argument & ~PATCH_OF_PROGRAM)};
    const struct module *module = sites_module_around(sites, reply.base);
    return !module || patching_measure(module, &reply, &rings->error) ? reply.word : 0;
}

static unsigned write_patches(const struct sites *sites, struct ring *ring, uint64_t first)
{
    struct patch_writes *patch = &ring->data.patch;
    const struct module *module = sites_module_around(sites, patch->base);
    return module && module->patches ? patches_write(module->patches, (uint32_t)module->base,
                                                     (uint64_t)patch->area, first, patch->writes)
                                     : 0;
}

static bool may_preload(struct sites *sites, const struct ring *ring, int cause)
{
    g_autofree char *path = g_strndup(ring->data.path, RING_PATH_BYTES);
    const char *refusal = cause ? g_strerror(cause) : program_refusal(path);
    if (refusal)
        sites_warn_once(sites, "%s is not patched: %s", *path ? path : "what dlopen loads",
                        refusal);
    return !refusal;
}

/* The numbers of a thread in another namespace would lead to some other process. */
void requests_read_name(struct rings *rings, const struct attachment *attachment, struct slot *slot)
{
    slot->name_is_due = g_get_monotonic_time() + NAME_PERIOD;
    struct file_search search = {attachment ? &attachment->remote : NULL, .number = slot->process};
    g_autofree char *name = NULL, *path = g_strdup_printf("/proc/%d/task/%d/comm", slot->process,
                                                          slot->thread_id);
    if (is_candidate(&search, slot->process) && g_file_get_contents(path, &name, NULL, NULL))
        sites_name_thread(rings->sites, slot->thread_id, g_strchomp(name));
}

static uint32_t declare(struct rings *rings, const struct ring *ring)
{
    uint32_t reply = sites_declare(rings->sites, &ring->data.declaration);
    if (!reply)
        fail(&rings->error, "the program has declared too many predicates, or a garbled one");
    rings_review_sites(rings);
    return reply;
}

static void choose_switches(struct rings *rings, struct ring *ring, uint64_t count)
{
    uint32_t *starts = ring->data.functions;
    for (size_t i = 0; i < MIN(count, G_N_ELEMENTS(ring->data.functions)); i++)
        starts[i] = sites_is_wanted(rings->sites, starts[i]);
}

static void read_stack(struct attachment *attachment, struct slot *slot, uint64_t argument)
{
    if (!attachment)
        return;
    struct stack_registers registers = slot->reader.ring->data.registers;
    g_clear_pointer(&slot->open_calls, g_array_unref);
    slot->open_calls = g_array_new(false, false, sizeof(struct open_call));
    g_autoptr(GArray) calls =
        attachment_stack(attachment, slot->process, &registers, argument, slot->open_calls);
    slot_bridge_stack(slot, (const uint64_t *)calls->data, calls->len);
}

static uint64_t give_open_calls(struct slot *slot, uint64_t first)
{
    const GArray *calls = slot->open_calls;
    uint64_t count = calls && first < calls->len ? MIN(calls->len - first, OPEN_CALLS) : 0;
    for (uint64_t i = 0; i < count; i++)
        slot->reader.ring->data.open_calls[i] = g_array_index(calls, struct open_call, first + i);
    if (count == 0)
        g_clear_pointer(&slot->open_calls, g_array_unref);
    return count;
}

/* Returns whether the ring that the follower names, or with `all` every other, has been read. */
static bool follow(struct rings *rings, struct slot *follower, bool all)
{
    uintptr_t address = (uintptr_t)rings->pool.area + follower->reader.ring->argument;
    follower->asked = follower->follows ? follower->asked : rings->round;
    /* When ordering by time, records are read in the next round and delivered in the one after. */
    bool waits = rings->is_ordered && rings->round - follower->asked < 2;
    for (unsigned i = 0; i < rings->slots->len && !rings->is_ordered; i++) {
        struct slot *leader = slot_at(rings, i);
        if (leader == follower || (!all && (uintptr_t)leader->reader.ring != address))
            continue;
        if (!follower->follows) {
            leader->is_awaited = atomic_load(&leader->reader.ring->state) == RING_OPEN;
            leader->awaited = atomic_load(&leader->reader.ring->published) + 1;
        }
        waits |= leader->is_awaited && (int32_t)(leader->reader.taken - leader->awaited) < 0;
    }
    follower->follows = waits;
    return !waits;
}

/* These requests may be slow, so `is_working` keeps the monitors from being blamed. */
static uint64_t compute_reply(struct rings *rings, struct attachment *attachment, struct slot *slot,
                              uint32_t request)
{
    struct ring *ring = slot->reader.ring;
    uint64_t argument = ring->argument, reply = 1;
    atomic_store(&rings->pool.area->is_working, true);
    if (request == REQUEST_MODULE)
        reply = load_module(rings, attachment, slot, argument);
    else if (request == REQUEST_PLAN)
        reply = sites_plan(rings->sites, record_site(argument), record_kind(argument),
                           ring->data.fetches);
    else if (request == REQUEST_DECLARE)
        reply = declare(rings, ring);
    else if (request == REQUEST_UNLINKED)
        sites_tell_unlinked(rings->sites, ring->data.path, RING_PATH_BYTES);
    else if (request == REQUEST_SWITCHES)
        choose_switches(rings, ring, argument);
    else if (request == REQUEST_STACK)
        read_stack(attachment, slot, argument);
    else if (request == REQUEST_OPEN_CALLS)
        reply = give_open_calls(slot, argument);
    else if (request == REQUEST_NAME)
        requests_read_name(rings, attachment, slot);
    else if (request == REQUEST_PATCH)
        reply = size_patches(rings, attachment, slot, argument);
    else if (request == REQUEST_PATCH_WRITES)
        reply = write_patches(rings->sites, ring, argument);
    else if ((request == REQUEST_EXEC || request == REQUEST_NOT_PATCHED) && rings->sites->patching)
        reply = may_preload(rings->sites, ring, (int)argument);
    else
        reply = 0;
    atomic_store(&rings->pool.area->is_working, false);
    return reply;
}

void requests_serve(struct rings *rings, struct attachment *attachment, struct slot *slot,
                    uint32_t request)
{
    rings->found_work = true;
    rings->last_request = rings->round;
    if (request != REQUEST_DRAIN && request != REQUEST_FOLLOW && request != REQUEST_SYNC)
        reader_reply(&slot->reader, request, compute_reply(rings, attachment, slot, request));
    else if (request == REQUEST_DRAIN || follow(rings, slot, request == REQUEST_SYNC))
        reader_reply(&slot->reader, request, 0);
}
