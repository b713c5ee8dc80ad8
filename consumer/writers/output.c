/* A place that outcomes are written to. */
#include "writers/output.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/progress.h"
#include "base/target.h"
#include "writers/formats.h"

#define BUFFER_BYTES 65536

/* The least time between rewrites of a file that shows all slices, in microseconds. Rewriting also
 * takes at most a tenth of the time. */
#define REWRITE_PERIOD 1000000

/* The rows of one monitor's stream. Those that cannot be shown yet wait in a nameless file. */
struct spool {
    GString *rows;
    int fd;
    size_t count;
};

struct output {
    struct page page;
    const struct format *format;
    struct target target; /* a regular file has a descriptor once it has been replaced */
    GArray *spools;
    int cause;   /* the first error since the last outcome */
    int64_t due; /* when it may next be written again */
    bool is_stale;
};

static void write_all(struct output *output, int fd, GString *text)
{
    if (output->page.terminal)
        progress_withdraw();
    if (!output->cause && write_fully(fd, text->str, text->len, -1) < text->len)
        output->cause = errno;
    g_string_truncate(text, 0);
}

static void splice_rows(struct page *page, size_t monitor)
{
    struct output *output = (struct output *)page;
    if (monitor >= output->spools->len)
        return;
    int fd = g_array_index(output->spools, struct spool, monitor).fd;
    if (fd < 0)
        return;
    char buffer[BUFFER_BYTES];
    ssize_t count = 0;
    for (off_t at = 0; !output->cause && (count = pread(fd, buffer, sizeof buffer, at)) > 0;
         at += count) {
        g_string_append_len(page->text, buffer, count);
        write_all(output, output->target.fd, page->text);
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

struct output *output_open(const char *path, const char *format, uint32_t uses, foldt_error **error)
{
    struct output *output = g_new(struct output, 1);
    *output = (struct output){
        .page = {.text = g_string_new(NULL)},
        .format = format_choose(format, path, uses, error),
        .spools = g_array_new(false, false, sizeof(struct spool)),
    };
    g_array_set_clear_func(output->spools, spool_clear);
    bool is_open = output->format && target_open(&output->target, path, error);
    output->page.terminal = is_open && isatty(output->target.fd);
    if (output->page.terminal && output->format == &pprof_format)
        is_open = fail(error, "pprof is not text; write it to a file");
    if (!is_open) {
        output_close(output);
        return NULL;
    }
    if (output->target.path || !output->format->live_rows)
        output->page.splice = splice_rows;
    output->page.name = output->target.name;
    output->page.colour = output->page.terminal && colour_is_welcome();
    return output;
}

bool output_same_file(const struct output *a, const struct output *b)
{
    return a->target.path && g_strcmp0(a->target.path, b->target.path) == 0;
}

static void flush_spool(struct output *output, struct spool *spool)
{
    bool live = !output->page.splice;
    if (spool->rows->len == 0)
        return;
    if (!live && spool->fd < 0 && !output->cause &&
        (spool->fd = create_nameless(output->target.path)) < 0)
        output->cause = errno;
    write_all(output, live ? output->target.fd : spool->fd, spool->rows);
}

void output_row(struct output *output, size_t monitor, const char *const *columns,
                const foldt_value *values)
{
    if (output->format->take_row)
        output->format->take_row(&output->page, monitor, columns, values);
    if (!output->format->row || output->cause)
        return;
    while (monitor >= output->spools->len)
        g_array_append_vals(output->spools, &(struct spool){g_string_new(NULL), -1, 0}, 1);
    struct spool *spool = &g_array_index(output->spools, struct spool, monitor);
    output->format->row(spool->rows, columns, values, spool->count++ == 0);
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
        write_all(output, output->target.fd, output->page.text);
    g_string_truncate(output->page.text, 0);
    return rendered && !output->cause;
}

static bool replace_file(struct output *output, const foldt_outcome *outcome, foldt_error **error)
{
    if (output->target.fd >= 0)
        close(output->target.fd);
    g_autofree char *scratch = NULL;
    output->target.fd = create_scratch(output->target.path, &scratch);
    if (output->target.fd < 0) {
        output->cause = errno;
        return false;
    }
    bool written = write_page(output, outcome, error);
    if (written && rename(scratch, output->target.path) == 0)
        return true;
    if (written)
        output->cause = errno;
    unlink(scratch);
    close(output->target.fd);
    output->target.fd = -1;
    return false;
}

/* If writing fails, the partial outcome is removed. */
static bool extend_file(struct output *output, const foldt_outcome *outcome, foldt_error **error)
{
    const char *closing = output->format->closing ? output->format->closing : "";
    off_t length = lseek(output->target.fd, -(off_t)strlen(closing), SEEK_END);
    bool written = write_page(output, outcome, error);
    if (!written &&
        (ftruncate(output->target.fd, length) != 0 ||
         write_fully(output->target.fd, closing, strlen(closing), length) < strlen(closing)))
        notice("%s ends in the middle of a result", output->target.name);
    return written;
}

static bool write_to_target(struct output *output, const foldt_outcome *outcome,
                            foldt_error **error)
{
    int64_t start = g_get_monotonic_time();
    bool replaces = output->target.path && (output->target.fd < 0 || output->format->one_outcome);
    if (replaces || (output->format->closing && !output->target.path))
        output->page.earlier = 0;
    bool written = !output->target.path ? write_page(output, outcome, error)
                   : replaces           ? replace_file(output, outcome, error)
                                        : extend_file(output, outcome, error);
    output->page.earlier += written;
    output->due = start + MAX(10 * (g_get_monotonic_time() - start), REWRITE_PERIOD);
    return written;
}

static bool report_error(struct output *output, foldt_error **error)
{
    int cause = output->cause;
    output->cause = 0;
    return !cause || fail(error, "cannot write %s: %s", output->target.name, g_strerror(cause));
}

bool output_write(struct output *output, const foldt_outcome *outcome, foldt_error **error)
{
    const struct format *format = output->format;
    output_flush(output);
    output->page.is_sliced =
        output->page.earlier ? output->page.is_sliced : outcome->end == FOLDT_END_SLICE;
    if (format->take)
        format->take(&output->page, outcome);
    bool may_go_on = outcome->end == FOLDT_END_SLICE || outcome->end == FOLDT_END_FAILED;
    output->is_stale =
        format->take && may_go_on && (!output->target.path || g_get_monotonic_time() < output->due);
    bool written = output->is_stale || write_to_target(output, outcome, error);
    g_array_set_size(output->spools, 0);
    return report_error(output, error) && written;
}

void output_close(struct output *output)
{
    g_autoptr(foldt_error) error = NULL;
    if (output->is_stale) {
        write_to_target(output, NULL, &error);
        report_error(output, &error);
    }
    if (error)
        notice("%s", foldt_error_message(error));
    if (output->page.kept)
        output->format->forget(output->page.kept);
    target_close(&output->target);
    g_array_unref(output->spools);
    g_string_free(output->page.text, true);
    g_free(output);
}
