/* Chooses the patches of a running process, and knows its frames by them. */
#include "live/patched_process.h"

#include <fcntl.h>
#include <unistd.h>

#include "live/guardian.h"
#include "sites/patching.h"

struct patched_process {
    struct patch_order order;
    struct guardian guardian;
    struct rings *rings;
    const struct remote_file *producer;
    remote_files *files_after; /* the producer is among them */
};

static bool is_chosen(const struct patched_process *process, const struct remote_file *file,
                      const char *path)
{
    return !file->registry && file != process->order.files->linker &&
           (file == process->order.files->program ||
            patching_names(process->rings->sites->patching, path));
}

static void add_file(struct patched_process *process, const struct remote_file *file)
{
    const struct remote *remote = process->order.remote;
    struct rings *rings = process->rings;
    g_autofree char *path = mapping_inner_path(remote->pid, file->mapping);
    if (!is_chosen(process, file, path))
        return;
    uint32_t base =
        rings_add_module(rings, remote->view, path,
                         mapping_open(remote->pid, remote->view, file->mapping), file->span);
    const struct module *module = base ? sites_module_around(rings->sites, base) : NULL;
    union patch_reply size = {0};
    if (module && patching_measure(module, &size, &rings->error) && size.code_pages)
        g_array_append_vals(process->order.sets,
                            &(struct patch_set){file, module->patches, base, 0}, 1);
}

static void add_replacements(struct patched_process *process, const struct remote_file *file)
{
    g_auto(GStrv) names = patches_replaced_functions();
    struct patch_set set = {file, patches_new(file->binary, true), 0, 0};
    g_array_append_val(process->order.sets, set);
    for (unsigned i = 0; names[i]; i++) {
        uint64_t start = binary_export(file->binary, names[i]);
        if (start && !patches_add_function(set.patches, start, i))
            fail(&process->rings->error, "%s of %s cannot be patched; use \"foldt run\"", names[i],
                 file->mapping->path);
    }
}

/* The guardian has chosen the areas. */
static void learn_areas(struct patched_process *process)
{
    const struct remote *remote = process->order.remote;
    g_autofree struct patch_registry *registry = g_new0(struct patch_registry, 1);
    process->files_after = remote_files_list(remote);
    uint64_t address = remote_files_registry(process->files_after);
    remote_read(remote, address, registry, sizeof *registry);
    process->producer = remote_files_around(process->files_after, registry->head.hook);
    for (uint32_t i = 0; i < MIN(registry->head.file_count, PATCH_FILE_LIMIT); i++) {
        EACH_PATCH_SET (set, process->order.sets) {
            if (set->base && set->file->address == registry->files[i].address)
                set->area = registry->files[i].area;
        }
    }
}

static bool patch(struct patched_process *process)
{
    struct patch_order *order = &process->order;
    struct rings *rings = process->rings;
    if (!remote_files_open(order->files, order->remote, &rings->error))
        return false;
    EACH_REMOTE_FILE (file, order->files)
        add_file(process, file);
    bool has_libraries = rings->sites->patching->has_libraries;
    if (order->sets->len == 0 && !has_libraries)
        return false;
    add_replacements(process, order->files->libc);
    if (has_libraries)
        add_replacements(process, order->files->linker);
    /* A stub of an earlier attachment may report an exit before any call. */
    rings->sites->skipping = true;
    if (rings->error || !guardian_start(&process->guardian, order, &rings->error))
        return false;
    learn_areas(process);
    return true;
}

struct patched_process *patched_process_new(const struct remote *remote, struct rings *rings)
{
    struct patched_process *process = g_new0(struct patched_process, 1);
    process->rings = rings;
    process->order = (struct patch_order){
        remote, remote_files_list(remote), g_array_new(false, false, sizeof(struct patch_set)),
        g_strconcat(foldt_producer_directory(), "/preload/libfoldt-attach.so", NULL),
        .owner = (uint64_t)g_random_int() << 32 | (uint32_t)getpid()};
    if (!patch(process))
        g_clear_pointer(&process, patched_process_free);
    return process;
}

static bool was_loaded(const struct sites *sites, const char *path)
{
    for (unsigned i = 0; i < sites->modules->len; i++) {
        g_autofree char *real = realpath(sites_module_path(sites, i), NULL);
        if (strcmp(real ?: sites_module_path(sites, i), path) == 0)
            return true;
    }
    return false;
}

/* The producer patches a new library only once it has been woken. */
static void warn_of_missed(const struct patched_process *process)
{
    const struct remote *remote = process->order.remote;
    struct sites *sites = process->rings->sites;
    g_autoptr(remote_files) files = remote_files_list(remote);
    EACH_REMOTE_FILE (file, files) {
        g_autofree char *path = mapping_inner_path(remote->pid, file->mapping);
        if (file->address != process->order.files->linker->address &&
            is_chosen(process, file, path) && !was_loaded(sites, path))
            sites_warn_once(sites, "%s was loaded as foldt attached, and is not traced", path);
    }
}

void patched_process_free(struct patched_process *process)
{
    struct patch_order *order = &process->order;
    if (process->guardian.pid && !remote_is_gone(order->remote))
        warn_of_missed(process);
    g_autoptr(foldt_error) error = NULL;
    if (!guardian_end(&process->guardian, &error))
        sites_warn(process->rings->sites,
                   "%s; so the patches stay, doing nothing, until the next attach with -P",
                   foldt_error_message(error));
    EACH_PATCH_SET (set, order->sets) {
        if (!set->base)
            patches_free(set->patches);
    }
    g_array_unref(order->sets);
    remote_files_free(order->files);
    g_clear_pointer(&process->files_after, remote_files_free);
    g_free(order->producer);
    g_free(process);
}

int patched_process_open_producer(const struct patched_process *process)
{
    return open(process->order.producer, O_RDONLY | O_CLOEXEC);
}

static const struct patch_set *set_around(const struct patched_process *process, uint64_t address)
{
    EACH_PATCH_SET (set, process->order.sets) {
        if (set->base && set->area && remote_file_has(set->file, address))
            return set;
    }
    return NULL;
}

static uint32_t site_with_body(const struct patch_set *set, uint64_t site, uint64_t *body)
{
    uint64_t offset = site ? patches_body(set->patches, site) : 0;
    *body = set->area + offset;
    return offset ? (uint32_t)(set->base + site) : 0;
}

/* A call from generated code can have no exit, and so is left out. The hook of a library call has
 * that call's return address too, but has yet to report it. */
uint32_t patched_process_site_of(const struct patched_process *process,
                                 const struct native_frame *frame, uint64_t *body)
{
    if (!frame->has_known_caller)
        return 0;
    uint64_t here = frame->next - frame->returns;
    const struct patch_set *set = set_around(process, here);
    const struct module *module =
        set ? sites_module_around(process->rings->sites, set->base) : NULL;
    uint32_t site =
        module ? site_with_body(set, patching_function_at(module, here - set->file->address), body)
               : 0;
    if (site || !frame->returns || (process->producer && remote_file_has(process->producer, here)))
        return site;
    uint64_t caller = frame->return_address;
    set = set_around(process, caller);
    return set ? site_with_body(set, patches_slot_called(set->patches, caller - set->file->address),
                                body)
               : 0;
}
