/* Which files can be patched. */
#include "patch/fitness.h"

#include <fcntl.h>
#include <string.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#define INTERPRETER_DEPTH 5
#define BUILD_IT "; build it with \"foldt cc\""

/* Whether the file has a dynamic entry with that tag and, unless it is NULL, a text that starts so.
 */
static bool has_entry(const binary *file, int64_t tag, const char *prefix)
{
    GElf_Shdr header;
    GElf_Dyn entry;
    for (Elf_Scn *section = NULL;
         gelf_getshdr(section = elf_nextscn(file->elf, section), &header);) {
        Elf_Data *entries = header.sh_type == SHT_DYNAMIC ? elf_getdata(section, NULL) : NULL;
        for (int i = 0; entries && gelf_getdyn(entries, i, &entry); i++) {
            const char *text = entry.d_tag == tag && prefix
                                   ? elf_strptr(file->elf, header.sh_link, entry.d_un.d_val)
                                   : NULL;
            if (entry.d_tag == tag && (!prefix || (text && g_str_has_prefix(text, prefix))))
                return true;
        }
    }
    return false;
}

static char *interpreter_of(const binary *file)
{
    GElf_Phdr segment;
    for (int i = 0; gelf_getphdr(file->elf, i, &segment); i++) {
        const unsigned char *name = segment.p_type == PT_INTERP
                                        ? binary_bytes(file, segment.p_vaddr, segment.p_filesz)
                                        : NULL;
        if (name)
            return g_strndup((const char *)name, segment.p_filesz);
    }
    return NULL;
}

bool is_executable(const binary *file)
{
    g_autofree char *interpreter = interpreter_of(file);
    return interpreter && !has_entry(file, DT_SONAME, "lib");
}

bool is_c_library(const char *path)
{
    return g_str_has_prefix(strrchr(path, '/') ?: "", "/libc.so");
}

bool program_is_built(const char *path)
{
    g_autoptr(binary) file = binary_open(path, NULL);
    return file && binary_section(file->elf, ".note.foldt");
}

const char *file_refusal(const binary *file)
{
    if (file->machine != EM_X86_64 || gelf_getclass(file->elf) != ELFCLASS64)
        return "it is not 64-bit x86 code; build it for x86-64";
    if (binary_section(file->elf, ".note.go.buildid") || binary_section(file->elf, ".gopclntab") ||
        binary_section(file->elf, ".go.buildinfo"))
        return "it has Go's runtime, which moves stacks; use Go's own profiler";
    if (binary_export(file, "caml_call_gc"))
        return "it has OCaml's runtime, which reads return addresses; use perf";
    if (!binary_section(file->elf, ".text"))
        return "it has no section headers" BUILD_IT;
    return has_entry(file, DT_TEXTREL, NULL)
               ? "the dynamic linker rewrites its code; compile it with -fPIC"
               : NULL;
}

/* The dynamic linker then ignores LD_PRELOAD. */
static bool gains_rights(const char *path, const struct stat *status)
{
    struct statvfs mount;
    if (statvfs(path, &mount) == 0 && mount.f_flag & ST_NOSUID)
        return false;
    return (status->st_mode & S_ISUID && status->st_uid != getuid()) ||
           (status->st_mode & S_ISGID && status->st_gid != getgid()) ||
           (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0);
}

static bool is_sanitized(const binary *file)
{
    const Elf_Data *names = binary_section(file->elf, ".dynstr");
    const char *const starts[] = {"__asan_init", "__tsan_init", "__msan_init"};
    for (size_t i = 0; names && names->d_buf && i < G_N_ELEMENTS(starts); i++) {
        if (memmem(names->d_buf, names->d_size, starts[i], strlen(starts[i]) + 1))
            return true;
    }
    return false;
}

const char *executable_refusal(const binary *file)
{
    g_autofree char *interpreter = interpreter_of(file);
    const char *refusal = file_refusal(file);
    if (refusal)
        return refusal;
    if (!interpreter)
        return "it is linked statically; link it dynamically, or build it with \"foldt cc\"";
    if (!strstr(interpreter, "ld-linux-x86-64"))
        return "it does not use glibc" BUILD_IT;
    return is_sanitized(file) ? "it has a sanitizer, which must be loaded first" BUILD_IT : NULL;
}

const char *program_refusal(const char *path)
{
    g_autofree char *current = g_strdup(path);
    for (int depth = 0; depth < INTERPRETER_DEPTH; depth++) {
        struct stat status;
        if (stat(current, &status) != 0 || !S_ISREG(status.st_mode) || !(status.st_mode & 0111))
            return NULL;
        char line[257] = "";
        int fd = reopen_regular(open(current, O_PATH | O_CLOEXEC));
        ssize_t length = fd < 0 ? -1 : read(fd, line, sizeof line - 1);
        if (fd >= 0)
            close(fd);
        if (!g_str_has_prefix(line, "#!")) {
            if (gains_rights(current, &status))
                return "it is set-user-ID or has other rights of its own; trace a plain copy of it";
            g_autoptr(binary) file = binary_open(current, NULL);
            return file ? executable_refusal(file) : length < 0 ? "it may not be read" : NULL;
        }
        const char *interpreter = line + 2 + strspn(line + 2, " \t");
        g_free(current);
        current = g_strndup(interpreter, strcspn(interpreter, " \t\n"));
    }
    return NULL;
}
