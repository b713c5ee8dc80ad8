/* Reads a terminal's text line by line. */
#include "import/lines.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/progress.h"
#include "base/text.h"

#define READ_BYTES 65536
#define ESCAPE '\033'

static bool read_more(struct lines *lines, foldt_error **error)
{
    char buffer[READ_BYTES];
    ssize_t count = TEMP_FAILURE_RETRY(read(lines->fd, buffer, sizeof buffer));
    if (count < 0)
        return fail(error, "cannot read %s: %s", lines->name, g_strerror(errno));
    g_string_append_len(lines->raw, buffer, count);
    lines->ended = count == 0;
    progress_report(lines->bytes_read += (uint64_t)count, lines->total_bytes);
    return true;
}

bool lines_open(struct lines *lines, const char *path, foldt_error **error)
{
    bool standard = strcmp(path, "-") == 0;
    *lines = (struct lines){.name = standard ? "standard input" : path,
                            .raw = g_string_new(NULL),
                            .text = g_string_new(NULL),
                            .line = g_string_new(NULL)};
    lines->fd =
        standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat file;
    if (lines->fd < 0 || fstat(lines->fd, &file) != 0)
        return fail(error, "cannot read %s: %s", lines->name, g_strerror(errno));
    lines->total_bytes = S_ISREG(file.st_mode) ? (uint64_t)file.st_size : 0;
    while (lines->raw->len < 4 && !lines->ended) {
        if (!read_more(lines, error))
            return false;
    }
    const char *wide = text_wide_encoding(lines->raw->str, lines->raw->len);
    GIConv converter = wide ? g_iconv_open("UTF-8", wide) : NULL;
    if (converter == (GIConv)-1)
        return fail(error, "%s is in %s, which this system cannot read", lines->name, wide);
    lines->converter = converter;
    lines->unit = wide && g_str_has_prefix(wide, "UTF-32") ? 4 : 2;
    return true;
}

void lines_close(struct lines *lines)
{
    if (lines->fd >= 0)
        close(lines->fd);
    if (lines->converter)
        g_iconv_close(lines->converter);
    g_string_free(lines->raw, true);
    g_string_free(lines->text, true);
    g_string_free(lines->line, true);
}

/* An incomplete character stays in `raw` for the next call. */
static void convert(struct lines *lines)
{
    char *from = lines->raw->str;
    size_t left = lines->raw->len;
    lines->used = 0;
    g_string_truncate(lines->text, 0);
    if (!lines->converter) {
        g_string_append_len(lines->text, from, (gssize)left);
        left = 0;
    }
    while (left >= lines->unit) {
        char buffer[4096], *to = buffer;
        size_t room = sizeof buffer;
        int cause = g_iconv(lines->converter, &from, &left, &to, &room) == (gsize)-1 ? errno : 0;
        g_string_append_len(lines->text, buffer, to - buffer);
        if (cause == EINVAL)
            break;
        if (cause == EILSEQ) {
            g_string_append(lines->text, "\xef\xbf\xbd");
            from += lines->unit;
            left -= lines->unit;
        }
    }
    g_string_erase(lines->raw, 0, (gssize)(lines->raw->len - left));
}

/* Returns what follows the escape sequence at `at`. */
static const char *past_escape(const char *at, const char *end)
{
    if (++at < end && *at == ']') {
        while (at < end && *at != '\a' && *at != ESCAPE)
            at++;
        return at + (at < end && *at == '\a');
    }
    char last_parameter = at < end && *at == '[' ? '?' : '/';
    for (at += last_parameter == '?'; at < end && *at >= ' ' && *at <= last_parameter;)
        at++;
    return at + (at < end);
}

/* A program may print in another encoding than its tracer does, so each line is judged alone. */
static void clean(GString *line)
{
    char *kept = line->str;
    for (const char *at = line->str, *end = at + line->len; at < end;) {
        if (*at == ESCAPE)
            at = past_escape(at, end);
        else if (g_ascii_iscntrl(*at++))
            kept += at[-1] == '\t' ? (*kept = ' ', 1) : 0;
        else
            *kept++ = at[-1];
    }
    g_string_truncate(line, (size_t)(kept - line->str));
    if (g_str_has_prefix(line->str, BYTE_ORDER_MARK))
        g_string_erase(line, 0, strlen(BYTE_ORDER_MARK));
    if (g_utf8_validate_len(line->str, line->len, NULL))
        return;
    g_autofree char *utf8 = g_convert(line->str, -1, "UTF-8", "WINDOWS-1252", NULL, NULL, NULL);
    if (!utf8)
        utf8 = g_convert(line->str, -1, "UTF-8", "ISO-8859-1", NULL, NULL, NULL);
    g_string_assign(line, utf8 ? utf8 : "");
}

/* Returns whether the line is complete. */
static bool extend(struct lines *lines)
{
    const char *start = lines->text->str + lines->used, *end = lines->text->str + lines->text->len;
    start += lines->after_return && *start == '\n';
    const char *at = start;
    while (at < end && *at != '\n' && *at != '\r')
        at++;
    g_string_append_len(lines->line, start, at - start);
    lines->after_return = at < end && *at == '\r';
    lines->used = (size_t)(at - lines->text->str) + (at < end);
    return at < end;
}

bool lines_next(struct lines *lines, foldt_error **error)
{
    g_string_truncate(lines->line, 0);
    lines->number++;
    while (lines->used == lines->text->len || !extend(lines)) {
        if (lines->line->len > LINE_LIMIT)
            return fail(error, "%s:%" PRIu64 ": the line is longer than %d MiB", lines->name,
                        lines->number, LINE_LIMIT >> 20);
        convert(lines);
        if (lines->text->len > 0)
            continue;
        if (lines->ended && lines->line->len > 0)
            break;
        if (lines->ended || !read_more(lines, error))
            return false;
    }
    clean(lines->line);
    return true;
}
