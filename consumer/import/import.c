/* foldt_import(): a tracer's text is a source like any other, and is recorded. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "base/progress.h"
#include "import/dialect.h"
#include "spill/setup.h"
#include "spill/stores.h"

/* A line can name any depth, but may open only so many boxes on average. */
#define UNKNOWN_FOR_FREE 100000
#define UNKNOWN_PER_LINE 16

/* Wider than any dialect: a port beside a depth or a number, or where a tracer would put it. */
#define BOX_PORT "\\b(?:Call|Exit|Redo|Fail|Exception|Unify|Cut\\w{0,5})(?:\\(\\w{1,20}\\))?"
#define LIKE_AN_EVENT                                                                      \
    "(?i:" BOX_PORT ") ?: {0,8}\\( {0,8}[-0-9]|"                                           \
    "(?:[0-9] {1,8}[-0-9][0-9,.]{0,30} |[0-9][])] |^[ *^T]{2}) {0,20}" BOX_PORT ":|"       \
    "[0-9]: {1,20}C?[0-9]{1,30} {1,20}(?:[-0-9][0-9,.]{0,30} {1,8}[A-Z]{4}\\b|[A-Z]{4} )|" \
    "\\b[A-Z]{4} {1,8}(?:pred|func) \\S{1,500}/[0-9]{1,6}-[0-9]"

static const struct dialect *const dialects[] = {&mdb_dialect, &gprolog_dialect, &swipl_dialect};

GMatchInfo *match_once(GRegex **compiled, const char *pattern, const char *text)
{
    if (g_once_init_enter(compiled))
        g_once_init_leave(compiled, g_regex_new(pattern, G_REGEX_RAW, 0, NULL));
    GMatchInfo *match = NULL;
    g_autoptr(GError) error = NULL;
    if (!g_regex_match_full(*compiled, text, -1, 0, 0, &match, &error))
        g_clear_pointer(&match, g_match_info_free);
    if (error && errno == ENOMEM)
        g_error("out of memory");
    return match;
}

uint64_t match_number(const GMatchInfo *match, int group)
{
    g_autofree char *text = g_match_info_fetch(match, group);
    uint64_t number = 0;
    for (const char *at = text; at && *at; at++)
        number = g_ascii_isdigit(*at) ? number * 10 + (uint64_t)(*at - '0') : number;
    return number;
}

void importer_remark(struct importer *importer, const char *format, ...)
{
    g_autofree char *message = FORMAT_ARGUMENTS(format);
    sites_remark(importer->boxes.sites, "%s:%" PRIu64 ": %s", importer->lines.name, importer->line,
                 message);
}

void importer_refuse(struct importer *importer, const char *format, ...)
{
    g_autofree char *message = FORMAT_ARGUMENTS(format);
    fail(&importer->error, "%s:%" PRIu64 ": %s", importer->lines.name, importer->line, message);
}

void importer_miss_line(struct importer *importer)
{
    if (importer->misread++ == 0)
        importer->first_misread = importer->line;
}

void importer_pass_over(struct importer *importer, const char *text)
{
    static GRegex *compiled;
    g_autoptr(GMatchInfo) match =
        strpbrk(text, ":/") ? match_once(&compiled, LIKE_AN_EVENT, text) : NULL;
    if (match && strstr(text, "Unify: ("))
        importer->unifications++;
    else if (match)
        importer_miss_line(importer);
}

/* NULL if every line was understood. */
static char *describe_misread(const struct importer *importer)
{
    if (importer->misread == 1)
        return g_strdup_printf("1 line looks like an event but is not understood: line %" PRIu64,
                               importer->first_misread);
    return importer->misread
               ? g_strdup_printf("%" PRIu64 " lines look like events but are not understood; the "
                                 "first is line %" PRIu64,
                                 importer->misread, importer->first_misread)
               : NULL;
}

static void finish_text(struct importer *importer)
{
    importer->dialect->take(importer, NULL, NULL);
    if (importer->unifications > 0 && !importer->error)
        notice("%s: foldt has no Unify port, so %" PRIu64 " line%s left out", importer->lines.name,
               importer->unifications, importer->unifications == 1 ? " is" : "s are");
    struct sites *sites = importer->boxes.sites;
    g_autofree char *misread = describe_misread(importer);
    if (!misread || importer->error || g_hash_table_size(importer->boxes.probes) == 0)
        return;
    if (sites->warnings->len < WARNING_LIMIT)
        sites_remark(sites, "%s: %s", importer->lines.name, misread);
    else
        notice("%s: %s", importer->lines.name, misread);
}

bool importer_fill(struct importer *importer, uint64_t height)
{
    struct boxes *boxes = &importer->boxes;
    if (height > boxes->open->len &&
        boxes->assumed + height - boxes->open->len >
            UNKNOWN_FOR_FREE + UNKNOWN_PER_LINE * importer->event_lines) {
        importer_refuse(importer,
                        "the text skips too much to tell the stack at depth %" PRIu64
                        "; have the tracer print every event",
                        height + 1);
        return false;
    }
    while (boxes->open->len < height)
        boxes_assume(boxes,
                     (struct box){.proc = boxes_unknown(boxes), .level = boxes->open->len + 1}, 0);
    return true;
}

static GMatchInfo *match_dialect(size_t index, const char *line)
{
    static GRegex *compiled[G_N_ELEMENTS(dialects)];
    return strchr(line, ':') ? match_once(&compiled[index], dialects[index]->pattern, line) : NULL;
}

static void take_line(struct importer *importer, const char *line)
{
    g_autoptr(GMatchInfo) match = NULL;
    for (size_t i = 0; i < G_N_ELEMENTS(dialects) && !match; i++) {
        if ((!importer->dialect || importer->dialect == dialects[i]) &&
            (match = match_dialect(i, line)))
            importer->dialect = dialects[i];
    }
    if (!match)
        importer_pass_over(importer, line);
    if (!importer->dialect)
        return;
    for (size_t i = 0; i < G_N_ELEMENTS(dialects) && !match && !importer->has_seen_stranger; i++) {
        g_autoptr(GMatchInfo) other = match_dialect(i, line);
        if ((importer->has_seen_stranger = other))
            notice(
                "%s:%" PRIu64 ": this looks like %s, not %s, and is taken for the program's output",
                importer->lines.name, importer->line, dialects[i]->name, importer->dialect->name);
    }
    importer->event_lines += match != NULL;
    if (importer->event_lines > 0)
        importer->dialect->take(importer, line, match);
}

/* Reads on until there is a chunk of records, or no more text. */
static void read_on(struct importer *importer)
{
    while (importer->boxes.records->len < CHUNK_RECORDS && !importer->has_ended &&
           !importer->error) {
        importer->has_ended = !lines_next(&importer->lines, &importer->error);
        importer->line = importer->lines.number;
        if (!importer->has_ended)
            take_line(importer, importer->lines.line->str);
        else if (importer->dialect)
            finish_text(importer);
    }
}

static struct delivery next(struct source *source)
{
    struct importer *importer = (struct importer *)source;
    GArray *records = importer->boxes.records;
    if (importer->delivered == records->len) {
        g_array_set_size(records, importer->delivered = 0);
        read_on(importer);
    }
    size_t count = MIN(records->len - importer->delivered, CHUNK_RECORDS);
    source->end = importer->boxes.open->len > 0 ? FOLDT_END_DETACHED : FOLDT_END_EXIT;
    if (count == 0 || importer->error)
        return (struct delivery){.kind = importer->error ? DELIVERY_NOTHING : DELIVERY_END};
    const uint64_t *first = &g_array_index(records, uint64_t, importer->delivered);
    importer->delivered += count;
    return (struct delivery){.kind = DELIVERY_RECORDS, .records = {first, count}};
}

static bool choose_dialect(struct importer *importer, const char *name, foldt_error **error)
{
    for (size_t i = 0; name && i < G_N_ELEMENTS(dialects); i++)
        importer->dialect = strcmp(name, dialects[i]->name) == 0 ? dialects[i] : importer->dialect;
    return !name || importer->dialect ||
           fail(error, "--dialect cannot be \"%s\"; it can be mdb, gprolog, swipl", name);
}

static bool has_events(struct importer *importer, bool is_trace)
{
    if (is_trace)
        return fail(&importer->error, "%s is a trace already", importer->lines.name);
    read_on(importer);
    if (importer->boxes.records->len > 0)
        return !importer->error;
    if (importer->lines.bytes_read == 0)
        return fail(&importer->error, "%s is empty", importer->lines.name);
    g_autofree char *misread = describe_misread(importer);
    return fail(&importer->error, "%s has no event of %s%s%s", importer->lines.name,
                importer->dialect ? importer->dialect->name : "mdb, GNU Prolog or SWI-Prolog",
                misread ? "; " : "", misread ? misread : "");
}

static void record(struct importer *importer, struct trace *trace, const char *path)
{
    struct target target;
    const GString *start = importer->lines.raw;
    if (!recording_target(&target, path, &importer->error) ||
        !has_events(importer, g_str_has_prefix(start->str, TRACE_MAGIC))) {
        target_close(&target);
        return;
    }
    /* There is nothing more to ask for than what the text has. */
    wants_add(&trace->sites->wants, WANT_ALL, UINT32_MAX, NULL);
    trace->source = &importer->source;
    trace->recorder =
        recorder_new(series_new(&target, (struct rotation){0}, true), &trace->decoder);
    trace->recorder->is_untimed = true;
    struct opening *opening = &trace->recorder->recording.opening;
    opening->dialect = g_strdup(importer->dialect->name);
    opening->command = g_strdupv((char *[]){(char *)importer->lines.name, NULL});
    while (!trace->ended && !importer->error && !trace_recording_error(trace))
        trace_advance(trace);
    if (trace_recording_error(trace))
        fail(&importer->error, "%s", foldt_error_message(trace_recording_error(trace)));
}

bool foldt_import(const char *text, const char *path, const char *dialect, foldt_error **error)
{
    g_autofree struct trace *trace = g_new0(struct trace, 1);
    g_autoptr(GString) pending = g_string_new(NULL);
    g_autoptr(GArray) words = g_array_new(false, false, sizeof(struct word));
    g_autoptr(GArray) values = g_array_new(false, false, sizeof(uint64_t));
    struct importer importer = {.source = {.next = next, .status = -1},
                                .pending = pending,
                                .words = words,
                                .values = values};
    if (!choose_dialect(&importer, dialect, error))
        return false;
    trace_init(trace, NULL, NULL);
    boxes_init(&importer.boxes, trace->sites);
    if (lines_open(&importer.lines, text, &importer.error))
        record(&importer, trace, path);
    progress_withdraw();
    lines_close(&importer.lines);
    boxes_clear(&importer.boxes);
    g_queue_clear_full(&importer.waiting, g_free);
    g_queue_clear(&importer.unended);
    trace_clear(trace);
    g_autoptr(foldt_error) fault = importer.error;
    return !fault || fail(error, "%s", foldt_error_message(fault));
}
