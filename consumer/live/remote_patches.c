/* Writes patches into a running process, and takes them back. */
#include "live/remote_patches.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "live/injection.h"
#include "live/jumps.h"

#define NUDGES 50

#define FIELD(work, field) ((work)->address + offsetof(struct patch_registry, field))

/* The work on one process. */
struct work {
    const struct patch_order *order;
    const struct remote *remote;
    struct unwinder *unwinder;
    uint64_t address;                /* of its registry; zero if it has none yet */
    struct patch_registry *registry; /* our copy */
    GArray *jumps;
    foldt_error **error;
};

static bool read_registry(struct work *work)
{
    struct registry_head *head = &work->registry->head;
    return work->address &&
           remote_read(work->remote, work->address, work->registry, sizeof *work->registry) &&
           head->version == PATCH_REGISTRY_VERSION && head->file_count <= PATCH_FILE_LIMIT &&
           head->area_count <= PATCH_AREA_LIMIT;
}

static bool find_registry(void *data)
{
    struct work *work = data;
    g_autoptr(remote_files) files = remote_files_list(work->remote);
    work->address = remote_files_registry(files);
    return read_registry(work);
}

/* The head comes last, since it says how much of the rest is valid. */
static void write_areas(const struct work *work)
{
    const struct patch_registry *registry = work->registry;
    remote_write(work->remote, FIELD(work, areas), registry->areas,
                 registry->head.area_count * sizeof *registry->areas);
    remote_write(work->remote, FIELD(work, head.area_count), &registry->head.area_count,
                 sizeof registry->head.area_count);
}

static void write_owner(const struct work *work, uint64_t owner)
{
    remote_write(work->remote, FIELD(work, head.owner), &owner, sizeof owner);
}

static const char *const is_changing = "one of them is always loading a library";

/* A thread can only be at the start of a jump, where it may as well find what was there before. */
static const char *restore(GArray *threads, void *data)
{
    (void)threads;
    struct work *work = data;
    struct patch_registry *registry = work->registry;
    if (!read_registry(work) || registry->head.is_changing)
        return is_changing;
    g_autoptr(GArray) jumps = jumps_new();
    for (uint32_t i = 0; i < registry->head.file_count; i++) {
        if (registry->files[i].area_bytes)
            jumps_read(jumps, work->remote, registry->files[i].area);
    }
    for (uint32_t i = 0; i < registry->head.area_count; i++) {
        if (registry->areas[i].is_in_use)
            jumps_read(jumps, work->remote, registry->areas[i].start);
        registry->areas[i].is_in_use = false;
    }
    jumps_write(jumps, work->remote, JUMPS_TAKE_BACK);
    write_areas(work);
    write_owner(work, 0);
    return NULL;
}

static struct patch_area size_of(const struct patch_set *set)
{
    union patch_reply reply;
    patches_measure(set->patches, &reply);
    return (struct patch_area){set->area, reply.code_pages * PATCH_PAGE,
                               reply.plan_pages * PATCH_PAGE, false};
}

/* The code of the set's area, if that starts there. */
static uint8_t *make_area(const struct work *work, const struct patch_set *set, uint64_t start)
{
    uint64_t bytes = size_of(set).code_bytes, area = start - set->file->address;
    uint8_t *code = g_malloc0(bytes);
    struct patch_write writes[PATCH_WRITES];
    for (uint64_t done = 0, count = 0;
         (count = patches_write(set->patches, set->base, area, done, writes)); done += count) {
        for (const struct patch_write *write = writes; write < writes + count; write++) {
            if ((uint64_t)write->address - area < bytes)
                memcpy(code + ((uint64_t)write->address - area), write->bytes, write->length);
        }
    }
    const struct registry_head *head = &work->registry->head;
    memcpy(code, set->base ? &head->hook : &head->replacing_hook, sizeof head->hook);
    return code;
}

static void find_area(const struct work *work, struct patch_set *set)
{
    struct patch_area size = size_of(set);
    for (uint32_t i = work->registry->head.area_count; i-- > 0 && !set->area;) {
        const struct patch_area *area = &work->registry->areas[i];
        if (area->code_bytes != size.code_bytes || area->plan_bytes != size.plan_bytes)
            continue;
        g_autofree uint8_t *ours = make_area(work, set, area->start),
                           *theirs = g_malloc(size.code_bytes);
        if (remote_read(work->remote, area->start, theirs, size.code_bytes) &&
            memcmp(ours, theirs, size.code_bytes) == 0)
            set->area = area->start;
    }
}

static bool add_area(struct injection *injection, struct work *work, struct patch_set *set)
{
    struct patch_registry *registry = work->registry;
    struct patch_area area = size_of(set);
    if (registry->head.area_count == PATCH_AREA_LIMIT)
        return fail(work->error, "process %d has had %d different sets of patches; start it again",
                    work->remote->pid, PATCH_AREA_LIMIT);
    int64_t start =
        injection_map(injection, set->file->mapping->start, area.code_bytes, area.plan_bytes);
    if (start < 0)
        return fail(work->error, "process %d cannot map the patches of %s: %s", work->remote->pid,
                    set->file->mapping->path, g_strerror((int)-start));
    set->area = area.start = (uint64_t)start;
    registry->areas[registry->head.area_count++] = area;
    return true;
}

static void load_and_map(struct injection *injection, void *data)
{
    struct work *work = data;
    int cause =
        work->address ? 0 : injection_load(injection, work->order->producer, find_registry, work);
    if (cause)
        fail(work->error, "process %d cannot load %s: %s", work->remote->pid, work->order->producer,
             cause > 0 ? g_strerror(cause) : "its glibc may be older than foldt's");
    EACH_PATCH_SET (set, work->order->sets) {
        if (!*work->error && !set->area)
            add_area(injection, work, set);
    }
}

/* Gives each set an area with its code, and with no plans. */
static bool prepare_areas(struct work *work)
{
    bool has_all = true;
    EACH_PATCH_SET (set, work->order->sets) {
        find_area(work, set);
        has_all &= set->area != 0;
    }
    uint32_t old_count = work->registry->head.area_count;
    if (!has_all &&
        !inject(work->remote, work->order->files, work->unwinder, load_and_map, work, work->error))
        return false;
    EACH_PATCH_SET (set, work->order->sets) {
        struct patch_area area = size_of(set);
        bool is_new = false;
        for (uint32_t i = old_count; i < work->registry->head.area_count; i++)
            is_new |= work->registry->areas[i].start == area.start;
        g_autofree uint8_t *bytes =
            is_new ? make_area(work, set, area.start) : g_malloc0(area.plan_bytes);
        if (!remote_write(work->remote, area.start + (is_new ? 0 : area.code_bytes), bytes,
                          is_new ? area.code_bytes : area.plan_bytes))
            return fail(work->error, "cannot write the code of process %d: %s", work->remote->pid,
                        g_strerror(errno));
        jumps_read(work->jumps, work->remote, area.start);
    }
    write_areas(work);
    return true;
}

/* Whether it would go on in the middle of a jump, now or after a signal's handler. */
static bool is_in_the_way(const struct work *work, const struct held_thread *thread)
{
    g_autoptr(GArray) frames =
        thread->state == THREAD_GONE ? NULL : thread_frames(thread, work->unwinder);
    for (unsigned i = 0; frames && i < frames->len; i++) {
        if (jumps_cover(work->jumps, g_array_index(frames, struct native_frame, i).next))
            return true;
    }
    return false;
}

/* The producer is to patch no file that is there already, since its code may be running. */
static void write_files(struct work *work)
{
    struct patch_registry *registry = work->registry;
    g_autoptr(remote_files) files = remote_files_list(work->remote);
    uint32_t count = 0;
    EACH_REMOTE_FILE (file, files) {
        struct patched_file entry = {.address = file->address, .is_unlisted = true};
        EACH_PATCH_SET (set, work->order->sets) {
            if (set->base && set->file->address == file->address && set->file->span == file->span)
                entry = (struct patched_file){file->address, set->area, (uint32_t)file->span,
                                              set->base, .is_unlisted = true};
        }
        if (count < PATCH_FILE_LIMIT)
            registry->files[count++] = entry;
    }
    remote_write(work->remote, FIELD(work, files), registry->files,
                 count * sizeof *registry->files);
    remote_write(work->remote, FIELD(work, head.file_count), &count, sizeof count);
}

static const char *patch(GArray *threads, void *data)
{
    struct work *work = data;
    EACH_HELD (thread, threads) {
        for (int nudges = 0; is_in_the_way(work, thread); nudges++) {
            if (nudges == NUDGES || !thread_nudge(thread))
                return "a signal's handler has stopped one of them at the start of a function";
        }
    }
    /* A thread that has run may have started another. */
    if (!threads_are_all_held(work->remote, threads))
        return "they keep starting others";
    if (!read_registry(work) || work->registry->head.is_changing)
        return is_changing;
    for (uint32_t i = 0; i < work->registry->head.area_count; i++) {
        EACH_PATCH_SET (set, work->order->sets)
            work->registry->areas[i].is_in_use |= work->registry->areas[i].start == set->area;
    }
    write_files(work);
    write_areas(work);
    write_owner(work, work->order->owner);
    if (jumps_write(work->jumps, work->remote, JUMPS_MAKE)) {
        fail(work->error, "the code of process %d has changed meanwhile; try again",
             work->remote->pid);
        restore(threads, work);
    }
    return NULL;
}

static bool apply(struct work *work)
{
    const struct remote *remote = work->remote;
    if (!find_registry(work) && work->address)
        return fail(work->error, "another version of foldt has patched process %d; start it again",
                    remote->pid);
    if ((work->registry->head.owner && !with_threads_stopped(remote, restore, work, work->error)) ||
        !prepare_areas(work))
        return false;
    uint64_t changed = jumps_write(work->jumps, remote, JUMPS_CHECK);
    const struct remote_file *file = remote_files_around(work->order->files, changed);
    if (file)
        return fail(work->error,
                    "the code of %s in process %d differs from the file at %#" G_GINT64_MODIFIER
                    "x; remove any breakpoint or uprobe there, or --skip that function",
                    file->mapping->path, remote->pid, changed - file->address);
    unwinder_prepare(work->unwinder);
    return with_threads_stopped(remote, patch, work, work->error);
}

bool remote_patches_apply(struct patch_order *order, foldt_error **error)
{
    g_autofree struct patch_registry *registry = g_new0(struct patch_registry, 1);
    g_autoptr(GArray) jumps = jumps_new();
    struct work work = {order, order->remote, unwinder_new(order->remote), 0, registry,
                        jumps, error};
    bool has_worked = apply(&work);
    unwinder_free(work.unwinder);
    order->registry = work.address;
    return has_worked;
}

static bool take_back_from(const struct patch_order *order, const struct remote *remote,
                           foldt_error **error)
{
    g_autofree struct patch_registry *registry = g_new0(struct patch_registry, 1);
    struct work work = {order, remote, .address = order->registry, .registry = registry};
    g_autoptr(foldt_error) cause = NULL;
    if (!read_registry(&work) || registry->head.owner != order->owner)
        return false;
    bool has_worked = with_threads_stopped(remote, restore, &work, &cause);
    if (!has_worked && !remote_is_gone(remote))
        fail(error, "%s", foldt_error_message(cause));
    return has_worked;
}

/* A daemon has left its parents, so each process of the same program is looked at. */
static bool take_back_from_children(const struct patch_order *order, foldt_error **error)
{
    bool has_found = false;
    g_autoptr(GDir) processes = g_dir_open("/proc", 0, NULL);
    for (const char *name; processes && (name = g_dir_read_name(processes));) {
        struct remote child = {(pid_t)g_ascii_strtoll(name, NULL, 10), -1, NULL};
        g_autofree char *program = g_strdup_printf("/proc/%d/exe", child.pid),
                        *memory = g_strdup_printf("/proc/%d/mem", child.pid);
        struct stat file;
        if (child.pid == order->remote->pid || stat(program, &file) != 0 ||
            !is_same_inode(&file, &order->files->program->binary->identity))
            continue;
        child.memory = open(memory, O_RDWR | O_CLOEXEC);
        has_found |= take_back_from(order, &child, error);
        remote_close(&child);
    }
    return has_found;
}

bool remote_patches_take_back(const struct patch_order *order, foldt_error **error)
{
    take_back_from(order, order->remote, error);
    while (take_back_from_children(order, error) && !*error)
        continue;
    return !*error;
}
