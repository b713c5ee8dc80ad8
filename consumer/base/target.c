/* Places to write to. */
#include "base/target.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/view.h"

int create_scratch(const char *path, char **name)
{
    g_autofree char *directory = path ? g_path_get_dirname(path) : NULL;
    *name = g_build_filename(path ? directory : g_get_tmp_dir(), ".foldt-XXXXXX", NULL);
    int fd = g_mkstemp_full(*name, O_RDWR | O_CLOEXEC, path ? 0666 : 0600);
    struct stat old;
    if (fd >= 0 && path && stat(path, &old) == 0)
        fchmod(fd, old.st_mode & 0777);
    return fd;
}

int create_nameless(const char *path)
{
    g_autofree char *name = NULL;
    int fd = create_scratch(path, &name);
    if (fd >= 0)
        unlink(name);
    return fd;
}

size_t write_fully(int fd, const void *bytes, size_t count, off_t offset)
{
    size_t done = 0;
    while (done < count) {
        const char *rest = (const char *)bytes + done;
        ssize_t written = offset < 0 ? write(fd, rest, count - done)
                                     : pwrite(fd, rest, count - done, offset + (off_t)done);
        if (written >= 0)
            done += (size_t)written;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){fd, POLLOUT, 0}, 1, -1);
        else if (errno != EINTR)
            break;
    }
    return done;
}

/* Returns the standard stream that the path leads to, or -1. Replacing that file would lose the
 * program's output. */
static int standard_stream(const char *path)
{
    if (!path || strcmp(path, "-") == 0)
        return path ? STDOUT_FILENO : STDERR_FILENO;
    struct stat file, stream;
    for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO && strcmp(path, "/dev/null") != 0; fd++) {
        if (stat(path, &file) == 0 && fstat(fd, &stream) == 0 && is_same_inode(&file, &stream))
            return fd;
    }
    return -1;
}

/* Follows symbolic links, so that the file is replaced and not the link. */
static char *real_path(const char *path)
{
    char *real = realpath(path, NULL);
    if (real || errno != ENOENT)
        return real;
    g_autofree char *directory = g_path_get_dirname(path), *file = g_path_get_basename(path);
    g_autofree char *parent = realpath(directory, NULL);
    g_autofree char *link = parent ? g_file_read_link(path, NULL) : NULL;
    if (link)
        return g_canonicalize_filename(link, parent);
    return parent ? g_build_filename(parent, file, NULL) : NULL;
}

/* Returns false with errno set. */
static bool prepare(struct target *target, const char *path)
{
    if (!path || target->standard >= 0)
        return (target->fd = fcntl(target->standard, F_DUPFD_CLOEXEC, 3)) >= 0;
    struct stat file;
    bool exists = stat(path, &file) == 0;
    if (exists && !S_ISREG(file.st_mode))
        return (target->fd = open(path, O_WRONLY | O_CLOEXEC)) >= 0;
    errno = ENOENT;
    target->path = *path ? real_path(path) : NULL;
    if (!target->path || (exists && access(path, W_OK) != 0))
        return false;
    int fd = create_nameless(target->path);
    return fd >= 0 && close(fd) == 0;
}

bool target_open(struct target *target, const char *path, foldt_error **error)
{
    *target = (struct target){.name = g_strdup(!path               ? "standard error"
                                               : strcmp(path, "-") ? path
                                                                   : "standard output"),
                              .fd = -1,
                              .standard = standard_stream(path)};
    return prepare(target, path) ||
           fail(error, "cannot write %s: %s", target->name, g_strerror(errno));
}

void target_close(struct target *target)
{
    if (target->name && target->fd >= 0)
        close(target->fd);
    g_clear_pointer(&target->path, g_free);
    g_clear_pointer(&target->name, g_free);
}
