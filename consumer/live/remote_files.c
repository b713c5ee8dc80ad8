/* The files of a running process. */
#include "live/remote_files.h"

#include <errno.h>
#include <unistd.h>

#include "live/remote_module.h"
#include "patch/fitness.h"

#define SECCOMP_STRICT 1

remote_files *remote_files_list(const struct remote *remote)
{
    remote_files *files = g_new0(remote_files, 1);
    files->mappings = mappings_of_modules(remote->pid);
    files->all = g_array_new(false, false, sizeof(struct remote_file));
    for (unsigned i = 0; i < files->mappings->len; i++) {
        const struct mapping *mapping = &g_array_index(files->mappings, struct mapping, i);
        struct remote_module module;
        remote_module_find(&module, remote, mapping);
        struct remote_file file = {mapping, module.image, module.span, module.registry, NULL};
        if (file.span)
            g_array_append_val(files->all, file);
    }
    return files;
}

void remote_files_free(remote_files *files)
{
    EACH_REMOTE_FILE (file, files)
        binary_close(file->binary);
    g_array_unref(files->all);
    g_array_unref(files->mappings);
    g_free(files);
}

const struct remote_file *remote_files_around(const remote_files *files, uint64_t address)
{
    EACH_REMOTE_FILE (file, files) {
        if (remote_file_has(file, address))
            return file;
    }
    return NULL;
}

uint64_t remote_files_registry(const remote_files *files)
{
    EACH_REMOTE_FILE (file, files) {
        if (file->registry)
            return file->registry;
    }
    return 0;
}

static bool open_binary(struct remote_file *file, const struct remote *remote, foldt_error **error)
{
    int fd = mapping_open(remote->pid, remote->view, file->mapping);
    if (fd < 0)
        return fail(error, "cannot read %s of process %d: %s; use sudo", file->mapping->path,
                    remote->pid, g_strerror(errno));
    g_autofree char *path = mapping_inner_path(remote->pid, file->mapping);
    file->binary = binary_open_in(remote->view, path, fd, error);
    close(fd);
    return file->binary;
}

/* dlmopen may load the C library again, beneath the first. */
static const char *find_roles(remote_files *files, pid_t pid)
{
    g_autofree char *link = g_strdup_printf("/proc/%d/exe", pid);
    g_autofree char *program = g_file_read_link(link, NULL);
    EACH_REMOTE_FILE (file, files) {
        const char *name = strrchr(file->mapping->path, '/');
        if (g_str_has_prefix(name, "/libfoldt-preload.so"))
            return "\"foldt run\" has patched it for good; start it again without";
        files->program = g_strcmp0(file->mapping->path, program) == 0 ? file : files->program;
        files->libc = is_c_library(name) ? file : files->libc;
        files->linker = g_str_has_prefix(name, "/ld-linux-x86-64.") ? file : files->linker;
    }
    return files->program ? NULL : "it is not 64-bit x86 code, or has ended";
}

static const char *state_refusal(pid_t pid)
{
    g_autoptr(GArray) seccomp = status_numbers(pid, "Seccomp");
    g_autofree char *path = g_strdup_printf("/proc/%d/status", pid), *status = NULL;
    if (g_file_get_contents(path, &status, NULL, NULL) &&
        strstr(status, "\nx86_Thread_features:\tshstk"))
        return "it has a shadow stack; build it with \"foldt cc\"";
    return seccomp->len && g_array_index(seccomp, uint64_t, 0) == SECCOMP_STRICT
               ? "seccomp's strict mode lets it load nothing"
               : NULL;
}

bool remote_files_open(remote_files *files, const struct remote *remote, foldt_error **error)
{
    const char *refusal = find_roles(files, remote->pid) ?: state_refusal(remote->pid);
    if (!refusal && !open_binary(files->program, remote, error))
        return false;
    refusal = refusal ?: executable_refusal(files->program->binary);
    if (refusal || !files->libc || !files->linker)
        return fail(error, "cannot patch process %d: %s", remote->pid,
                    refusal ?: "it has not loaded glibc");
    return open_binary(files->libc, remote, error) && open_binary(files->linker, remote, error);
}
