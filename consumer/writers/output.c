/* A place that outcomes are written to. */
#include "writers/output.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define BUFFER_BYTES 65536

/* The rows of one monitor's stream. Those that cannot be shown yet wait in a nameless file. */
struct spool {
    GString *rows;
    int fd;
    bool started;
};

struct output {
    struct page page;
    const struct format *format;
    char *name;
    char *path; /* of a regular file; NULL for a terminal, pipe or the like */
    int fd;     /* -1 until a regular file has been replaced */
    GArray *spools;
    int cause; /* the first error since the last outcome */
};

static void write_all(struct output *output, int fd, GString *text)
{
    for (size_t done = 0; done < text->len && !output->cause;) {
        ssize_t count = write(fd, text->str + done, text->len - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){fd, POLLOUT, 0}, 1, -1);
        else if (errno != EINTR)
            output->cause = errno;
    }
    g_string_truncate(text, 0);
}

/* A new file beside the output, or among the temporary files. */
static int create_scratch(const struct output *output, char **name)
{
    g_autofree char *directory = output->path ? g_path_get_dirname(output->path) : NULL;
    *name = g_build_filename(directory ? directory : g_get_tmp_dir(), ".foldt-XXXXXX", NULL);
    return g_mkstemp_full(*name, O_RDWR | O_CLOEXEC, directory ? 0666 : 0600);
}

static int create_nameless(const struct output *output)
{
    g_autofree char *name = NULL;
    int fd = create_scratch(output, &name);
    if (fd >= 0)
        unlink(name);
    return fd;
}

/* Which standard stream `path` is, or -1. Replacing that file would take the program's output. */
static int standard_stream(const char *path)
{
    if (!path || strcmp(path, "-") == 0)
        return path ? STDOUT_FILENO : STDERR_FILENO;
    struct stat file, stream;
    for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++) {
        if (stat(path, &file) == 0 && fstat(fd, &stream) == 0 && file.st_dev == stream.st_dev &&
            file.st_ino == stream.st_ino)
            return fd;
    }
    return -1;
}

/* Through symbolic links, so that the file is replaced and not the link. */
static char *real_path(const char *path)
{
    char *real = realpath(path, NULL);
    if (real || errno != ENOENT)
        return real;
    g_autofree char *directory = g_path_get_dirname(path), *file = g_path_get_basename(path);
    g_autofree char *parent = realpath(directory, NULL);
    g_autofree char *target = parent ? g_file_read_link(path, NULL) : NULL;
    if (target)
        return g_canonicalize_filename(target, parent);
    return parent ? g_build_filename(parent, file, NULL) : NULL;
}

/* Returns false with errno set. */
static bool prepare(struct output *output, const char *path)
{
    int stream = standard_stream(path);
    struct stat file;
    bool exists = stream < 0 && stat(path, &file) == 0;
    if (stream >= 0 || (exists && !S_ISREG(file.st_mode))) {
        output->fd =
            stream >= 0 ? fcntl(stream, F_DUPFD_CLOEXEC, 3) : open(path, O_WRONLY | O_CLOEXEC);
        return output->fd >= 0;
    }
    errno = ENOENT;
    output->path = *path ? real_path(path) : NULL;
    if (!output->path || (exists && access(path, W_OK) != 0))
        return false;
    int fd = create_nameless(output);
    return fd >= 0 && close(fd) == 0;
}

static void splice_rows(struct page *page, size_t monitor)
{
    struct output *output = (struct output *)page;
    const struct spool *spool = monitor < output->spools->len
                                    ? &g_array_index(output->spools, struct spool, monitor)
                                    : NULL;
    if (!spool || spool->fd < 0)
        return;
    char buffer[BUFFER_BYTES];
    ssize_t count = 0;
    for (off_t at = 0; !output->cause && (count = pread(spool->fd, buffer, sizeof buffer, at)) > 0;
         at += count) {
        g_string_append_len(page->text, buffer, count);
        write_all(output, output->fd, page->text);
    }
    if (count < 0)
        output->cause = errno;
}

static void spool_clear(void *data)
{
    struct spool *spool = data;
    g_string_free(spool->rows, true);
    if (spool->fd >= 0)
        close(spool->fd);
}

struct output *output_open(const char *path, const char *format, bool has_graph,
                           foldt_error **error)
{
    struct output *output = g_new(struct output, 1);
    *output = (struct output){
        .page = {.text = g_string_new(NULL)},
        .format = format_choose(format, path, has_graph, error),
        .name = g_strdup(!path               ? "standard error"
                         : strcmp(path, "-") ? path
                                             : "standard output"),
        .fd = -1,
        .spools = g_array_new(false, false, sizeof(struct spool)),
    };
    g_array_set_clear_func(output->spools, spool_clear);
    if (!output->format || !prepare(output, path)) {
        fail(error, "cannot write %s: %s", output->name, g_strerror(errno));
        output_close(output);
        return NULL;
    }
    if (output->path || !output->format->live_rows)
        output->page.splice = splice_rows;
    output->page.terminal = isatty(output->fd);
    output->page.colour =
        output->page.terminal && !g_getenv("NO_COLOR") && g_strcmp0(g_getenv("TERM"), "dumb") != 0;
    return output;
}

void output_close(struct output *output)
{
    if (output->fd >= 0)
        close(output->fd);
    g_array_unref(output->spools);
    g_string_free(output->page.text, true);
    g_free(output->path);
    g_free(output->name);
    g_free(output);
}

bool output_same_file(const struct output *a, const struct output *b)
{
    return a->path && g_strcmp0(a->path, b->path) == 0;
}

static void flush_spool(struct output *output, struct spool *spool)
{
    bool live = !output->page.splice;
    if (spool->rows->len == 0)
        return;
    if (!live && spool->fd < 0 && !output->cause && (spool->fd = create_nameless(output)) < 0)
        output->cause = errno;
    write_all(output, live ? output->fd : spool->fd, spool->rows);
}

void output_row(struct output *output, size_t monitor, const char *const *columns,
                const foldt_value *values)
{
    if (!output->format->row || output->cause)
        return;
    while (monitor >= output->spools->len)
        g_array_append_vals(output->spools, &(struct spool){g_string_new(NULL), -1, false}, 1);
    struct spool *spool = &g_array_index(output->spools, struct spool, monitor);
    output->format->row(spool->rows, columns, values, !spool->started);
    spool->started = true;
    if (spool->rows->len >= BUFFER_BYTES)
        flush_spool(output, spool);
}

void output_flush(struct output *output)
{
    for (unsigned i = 0; i < output->spools->len; i++)
        flush_spool(output, &g_array_index(output->spools, struct spool, i));
}

static bool write_page(struct output *output, const foldt_outcome *outcome, foldt_error **error)
{
    bool rendered = output->format->write(&output->page, outcome, error);
    if (rendered)
        write_all(output, output->fd, output->page.text);
    g_string_truncate(output->page.text, 0);
    return rendered && !output->cause;
}

static bool replace_file(struct output *output, const foldt_outcome *outcome, foldt_error **error)
{
    if (output->fd >= 0)
        close(output->fd);
    g_autofree char *scratch = NULL;
    output->fd = create_scratch(output, &scratch);
    if (output->fd < 0) {
        output->cause = errno;
        return false;
    }
    struct stat old;
    if (stat(output->path, &old) == 0)
        fchmod(output->fd, old.st_mode & 0777);
    bool written = write_page(output, outcome, error);
    if (written && rename(scratch, output->path) == 0)
        return true;
    if (written)
        output->cause = errno;
    unlink(scratch);
    close(output->fd);
    output->fd = -1;
    return false;
}

/* Half an outcome is taken back. */
static bool extend_file(struct output *output, const foldt_outcome *outcome, foldt_error **error)
{
    off_t length = lseek(output->fd, 0, SEEK_END);
    bool written = write_page(output, outcome, error);
    if (!written && ftruncate(output->fd, length) != 0)
        notice("%s ends in the middle of a result", output->name);
    return written;
}

bool output_write(struct output *output, const foldt_outcome *outcome, foldt_error **error)
{
    output_flush(output);
    bool written = !output->path ? write_page(output, outcome, error)
                   : output->fd < 0 || output->format->one_outcome
                       ? replace_file(output, outcome, error)
                       : extend_file(output, outcome, error);
    if (output->cause)
        fail(error, "cannot write %s: %s", output->name, g_strerror(output->cause));
    output->cause = 0;
    g_array_set_size(output->spools, 0);
    return written;
}
