/* Loads modules. */
#include "sites/loading.h"

#include <errno.h>
#include <string.h>

#include "sites/blocks.h"
#include "sites/lines.h"
#include "sites/patching.h"
#include "sites/plans.h"
#include "sites/probe.h"

static bool is_same_file(const struct module *module, const char *path, const struct stat *file)
{
    const struct stat *known = &module->identity;
    return known->st_dev == file->st_dev && known->st_ino == file->st_ino &&
           known->st_size == file->st_size && known->st_ctim.tv_sec == file->st_ctim.tv_sec &&
           known->st_ctim.tv_nsec == file->st_ctim.tv_nsec &&
           (file->st_ino || g_str_equal(module->path, path));
}

/* A module without a note has hooks, which are recognized by their calls. */
static bool knows_kinds(struct module *module)
{
    const binary *file = module->file;
    bool knows = true;
    GElf_Phdr segment;
    for (int i = 0; gelf_getphdr(file->elf, i, &segment); i++) {
        const unsigned char *notes = segment.p_type == PT_NOTE
                                         ? binary_bytes(file, segment.p_vaddr, segment.p_filesz)
                                         : NULL;
        struct elf_note note;
        for (size_t at = 0; notes && at + sizeof note <= segment.p_filesz; at += ELF_NOTE_STEP) {
            memcpy(&note, notes + at, sizeof note);
            const struct site_kind *kind = site_kind_numbered((unsigned)note.content >> 8);
            module->is_built |= elf_note_is_of_producer(&note);
            module->has_block_table |= elf_note_is_ours(&note) && note.type == ELF_NOTE_BLOCKS;
            knows &= !elf_note_is_ours(&note) || note.type != ELF_NOTE_SITES ||
                     (kind && kind->encoding == (note.content & 0xff));
        }
    }
    return knows;
}

static bool follows(const binary *file, uint64_t address, const char *bytes)
{
    const unsigned char *code = bytes ? binary_bytes(file, address, strlen(bytes)) : NULL;
    return !bytes || (code && memcmp(code, bytes, strlen(bytes)) == 0);
}

/* `hooks` has the address of each kind's entry hook. The first block's hook is among the function's
 * first calls, before or after the entry hook. */
static void find_kind(struct module *module, const uint64_t *hooks, struct function *function)
{
    int calls_left = 8;
    for (struct call call = {.end = function->start};
         calls_left > 0 && binary_next_call(module->file, function->end, &call);
         calls_left -= function->kind != NULL) {
        module->has_blocks |= call.target && call.target == module->block_hook;
        for (size_t i = 0; site_kinds[i] && call.target && !function->kind; i++) {
            if (call.target == hooks[i] &&
                follows(module->file, call.end, site_kinds[i]->after_entry)) {
                function->kind = site_kinds[i];
                function->entry = call.end;
            }
        }
    }
}

static void find_kinds(struct module *module)
{
    g_autoptr(GArray) hooks = g_array_new(false, false, sizeof(uint64_t));
    EACH_KIND (kind)
        g_array_append_vals(hooks,
                            &(uint64_t){functions_address(module->functions, kind->entry_hook)}, 1);
    module->block_hook = functions_address(module->functions, "__sanitizer_cov_trace_pc");
    struct function *function = NULL;
    for (size_t i = 0; (function = functions_next(module->functions, &i));)
        find_kind(module, (const uint64_t *)hooks->data, function);
}

static void give_kinds(struct sites *sites, struct module *module)
{
    if (module->is_built)
        find_kinds(module);
    if (sites->patching)
        patching_choose(sites, module);
}

static bool load(struct sites *sites, struct module *module, struct view *view, int fd,
                 foldt_error **error)
{
    g_autoptr(foldt_error) cause = NULL;
    module->file = binary_open_in(view, module->path, fd, &cause);
    module->functions = functions_read(module->file, module->path, sites->procedures);
    if (!module->file) {
        sites_warn(sites, "%s; its functions go by their addresses", foldt_error_message(cause));
        return module->warned = true;
    }
    if (!knows_kinds(module))
        return fail(error, "%s was built by a newer foldt, with another kind of site; upgrade",
                    module->path);
    give_kinds(sites, module);

    /* A user event may have a location among its values, which needs lines as a call site does. */
    uint32_t wanted = sites->wanted.attributes;
    if (!(wanted & FOLDT_WANT_CALL_SITES) &&
        !((sites->wanted.value_ports | sites->wanted.named_ports) >> FOLDT_USER & 1) &&
        !(module->has_blocks && wanted & FOLDT_WANT_LINES))
        binary_forgo_lines(module->file);
    functions_define(module->functions, module->file);
    patching_finish(sites, module);
    probes_list(sites, module);
    blocks_list(sites, module);
    lines_list(sites, module);
    if (!sites_check_values(sites, module, error))
        return false;
    if (!(wanted & (FOLDT_WANT_ARGS | FOLDT_WANT_CALL_SITES)) && !sites->named_ports &&
        !procedures_are_named(sites->procedures) && !module->patches)
        g_clear_pointer(&module->file, binary_close);
    return true;
}

uint32_t sites_add_module(struct sites *sites, struct view *view, const char *path, int fd,
                          uint64_t span, foldt_error **error)
{
    struct stat identity = {0};
    if (fd >= 0)
        fstat(fd, &identity);
    views_add(sites->views, view);
    for (unsigned i = 0; i < sites->modules->len; i++) {
        const struct module *module = sites->modules->pdata[i];
        if (module->span == span && is_same_file(module, path, &identity))
            return (uint32_t)module->base;
    }
    errno = 0;
    uint32_t base = span <= UINT32_MAX ? sites_take_range(sites, 2 * span) : 0;
    if (!base)
        return errno == ENOMEM
                   ? fail(error, "out of memory for the sites of %s; raise ulimit -v", path)
                   : fail(error, "no room for %s: one run takes up to 2 GiB of instrumented files",
                          path);
    struct module *module = g_new(struct module, 1);
    *module =
        (struct module){.path = g_strdup(path), .identity = identity, .base = base, .span = span};
    g_ptr_array_add(sites->modules, module);
    return load(sites, module, view, fd, error) ? base : 0;
}

bool sites_check_program(const struct attribute_set *wanted, struct patching *patching,
                         const char *program, foldt_error **error)
{
    bool has_musts = false;
    EACH_WANTED_VALUE (value, wanted)
        has_musts |= value->origin != NULL;
    g_autofree char *path = has_musts ? g_find_program_in_path(program) : NULL;
    binary *file = path ? binary_open(path, NULL) : NULL;
    if (!file)
        return true;
    struct procedures *procedures = procedures_new(NULL);
    struct sites *sites = sites_new(procedures, NULL);
    struct module *module = g_new(struct module, 1);
    *module = (struct module){.path = g_strdup(path),
                              .span = UINT32_MAX,
                              .file = file,
                              .functions = functions_read(file, path, procedures)};
    g_ptr_array_add(sites->modules, module);
    attribute_set_join(&sites->wanted, wanted);
    sites->patching = patching;
    knows_kinds(module);
    give_kinds(sites, module);
    binary_forgo_lines(file);
    functions_define(module->functions, file);
    bool has_all = sites_check_values(sites, module, error);
    sites_free(sites);
    procedures_free(procedures);
    return has_all;
}
