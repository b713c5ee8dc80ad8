/* The files that another process has mapped. */
#include "live/mappings.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define SEGMENT_GAP (2 << 20) /* the most that a linker leaves between two segments */
#define REACH (UINT64_C(1) << 30)
#define LOWEST_ADDRESS (1 << 20)

static void mapping_clear(void *mapping)
{
    g_free(((struct mapping *)mapping)->path);
}

static GArray *mappings_new(void)
{
    GArray *mappings = g_array_new(false, false, sizeof(struct mapping));
    g_array_set_clear_func(mappings, mapping_clear);
    return mappings;
}

/* Lists a process's private file mappings, or its shared ones. A `pid` of zero means this process.
 */
static GArray *list_mappings_of_kind(pid_t pid, bool are_shared)
{
    GArray *mappings = mappings_new();
    g_autofree char *path = pid ? g_strdup_printf("/proc/%d/maps", pid) : NULL, *text = NULL;
    g_file_get_contents(pid ? path : "/proc/self/maps", &text, NULL, NULL);
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        /* "start-end rwxp offset major:minor inode path" */
        char *name = strchr(line, '/'), *at = line;
        struct mapping mapping = {.start = g_ascii_strtoull(at, &at, 16)};
        mapping.end = name ? g_ascii_strtoull(at + 1, &at, 16) : 0;
        if (!name || name - at < 6 || (at[4] == 's') != are_shared)
            continue;
        mapping.is_code = at[3] == 'x';
        mapping.offset = g_ascii_strtoull(at + 6, &at, 16);
        unsigned major = (unsigned)g_ascii_strtoull(at, &at, 16);
        unsigned minor = (unsigned)g_ascii_strtoull(at + 1, &at, 16);
        mapping.device = makedev(major, minor);
        mapping.inode = g_ascii_strtoull(at, NULL, 10);
        mapping.path = g_strdup(name);
        g_array_append_val(mappings, mapping);
    }
    return mappings;
}

static GArray *list_mappings(pid_t pid)
{
    return list_mappings_of_kind(pid, false);
}

static const struct mapping *mapping_at(const GArray *mappings, unsigned index)
{
    return &g_array_index(mappings, struct mapping, index);
}

bool mappings_have_file(pid_t pid, int fd)
{
    struct stat file;
    if (fstat(fd, &file) != 0)
        return false;
    g_autoptr(GArray) all = list_mappings_of_kind(pid, true);
    bool has = false;
    for (unsigned i = 0; i < all->len; i++)
        has |=
            mapping_at(all, i)->device == file.st_dev && mapping_at(all, i)->inode == file.st_ino;
    return has;
}

GArray *mappings_of_modules(pid_t pid)
{
    g_autoptr(GArray) all = list_mappings(pid);
    GArray *modules = mappings_new();
    const struct mapping *first = NULL;
    for (unsigned i = 0; i < all->len; i++) {
        const struct mapping *mapping = mapping_at(all, i);
        bool goes_on = first && g_str_equal(first->path, mapping->path) &&
                       mapping->start - first->end < SEGMENT_GAP;
        if (mapping->offset == 0 && !goes_on)
            first = mapping;
        if (!mapping->is_code || !first || !g_str_equal(first->path, mapping->path))
            continue;
        struct mapping module = *first;
        module.path = g_strdup(first->path);
        g_array_append_val(modules, module);
        first = NULL;
    }
    return modules;
}

static bool has_file(const struct mapping *mappings, size_t count, dev_t device, ino_t inode)
{
    for (size_t i = 0; i < count; i++) {
        if (mappings[i].device == device && mappings[i].inode == inode)
            return true;
    }
    return false;
}

/* On btrfs and overlayfs, a mapping's device and inode differ from stat's, so map the file too. */
static bool is_among(int fd, const struct mapping *mappings, size_t count)
{
    struct stat file;
    if (fstat(fd, &file) == 0 && has_file(mappings, count, file.st_dev, file.st_ino))
        return true;
    void *page = mmap(NULL, 1, PROT_READ, MAP_PRIVATE, fd, 0);
    if (page == MAP_FAILED)
        return false;
    g_autoptr(GArray) own = list_mappings(0);
    munmap(page, 1);
    for (unsigned i = 0; i < own->len; i++) {
        if (mapping_at(own, i)->start == (uintptr_t)page)
            return has_file(mappings, count, mapping_at(own, i)->device, mapping_at(own, i)->inode);
    }
    return false;
}

static int keep_if_among(int fd, const struct mapping *mappings, size_t count)
{
    if (fd < 0 || is_among(fd, mappings, count))
        return fd;
    close(fd);
    errno = ESTALE;
    return -1;
}

char *mapping_inner_path(pid_t pid, const struct mapping *mapping)
{
    g_autofree char *link = g_strdup_printf("/proc/%d/root", pid);
    g_autofree char *root = g_file_read_link(link, NULL);
    const char *path = mapping->path;
    if (root && g_str_has_prefix(path, root) && path[strlen(root)] == '/')
        path += strlen(root);
    return g_strndup(path, strlen(path) - (g_str_has_suffix(path, DELETED) ? strlen(DELETED) : 0));
}

/* The links in /proc work even if the process has dropped its rights. map_files needs root. */
int mapping_open(pid_t pid, const struct view *view, const struct mapping *mapping)
{
    g_autofree char *range = g_strdup_printf("/proc/%d/map_files/%" PRIx64 "-%" PRIx64, pid,
                                             mapping->start, mapping->end);
    g_autofree char *program = g_strdup_printf("/proc/%d/exe", pid);
    g_autofree char *inner = mapping_inner_path(pid, mapping);
    int fd = keep_if_among(reopen_regular(open(range, O_PATH | O_CLOEXEC)), mapping, 1);
    if (fd < 0)
        fd = keep_if_among(view_open(view, inner), mapping, 1);
    if (fd < 0)
        fd = keep_if_among(reopen_regular(open(program, O_PATH | O_CLOEXEC)), mapping, 1);
    return fd < 0 ? keep_if_among(view_open(NULL, mapping->path), mapping, 1) : fd;
}

int mapping_open_named(pid_t pid, const struct view *view, const char *path)
{
    g_autoptr(GArray) mappings = list_mappings(pid);
    /* An undumpable process hides its mappings from its own user, who has no extra rights to
     * abuse. */
    if (mappings->len == 0 && geteuid() != 0 && view_is_of_our_user(view))
        return view_open(view, path);
    int fd = keep_if_among(view_open(view, path), (struct mapping *)mappings->data, mappings->len);
    int cause = errno;
    g_autofree char *wanted = fd < 0 ? g_canonicalize_filename(path, "/") : NULL;
    for (unsigned i = 0; i < mappings->len && fd < 0; i++) {
        const struct mapping *mapping = mapping_at(mappings, i);
        g_autofree char *inner = mapping->is_code ? mapping_inner_path(pid, mapping) : NULL;
        if (inner && (g_str_equal(inner, wanted) || g_str_equal(mapping->path, wanted) ||
                      g_str_equal(mapping->path, path)))
            fd = mapping_open(pid, view, mapping);
    }
    errno = cause;
    return fd;
}

/* Beneath if possible, since the heap grows from the end of an executable. */
uint64_t mappings_find_room(pid_t pid, uint64_t near, uint64_t bytes)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/maps", pid), *text = NULL;
    g_file_get_contents(path, &text, NULL, NULL);
    uint64_t beneath = 0, above = 0, from = LOWEST_ADDRESS;
    for (char *rest = text, *line; (line = strsep(&rest, "\n")) && *line && from < near + REACH;) {
        uint64_t start = g_ascii_strtoull(line, &line, 16), to = MIN(start, near + REACH);
        if (to >= from + bytes && to <= near && near - to + bytes < REACH)
            beneath = to - bytes;
        else if (to >= from + bytes && to > near)
            above = g_str_has_suffix(line, "[stack]") ? from : to - bytes;
        from = MAX(from, g_ascii_strtoull(line + 1, NULL, 16));
    }
    return beneath ? beneath : above;
}
