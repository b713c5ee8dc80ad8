/* A tracer's text as a source. */
#include "import/importer.h"

#include <inttypes.h>
#include <string.h>

static const struct dialect *const dialects[] = {&mdb_dialect, &gprolog_dialect, &swipl_dialect};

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
        sites_warn(sites, "%s: %s", importer->lines.name, misread);
    else
        notice("%s: %s", importer->lines.name, misread);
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
    for (size_t i = 0; i < G_N_ELEMENTS(dialects) && !match && !importer->saw_other_dialect; i++) {
        g_autoptr(GMatchInfo) other = match_dialect(i, line);
        if ((importer->saw_other_dialect = other))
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

bool importer_has_events(struct importer *importer, bool is_trace)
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

bool importer_open(struct importer *importer, const char *text, const char *dialect,
                   struct sites *sites)
{
    *importer = (struct importer){.source = {.next = next, .status = -1},
                                  .pending = g_string_new(NULL),
                                  .words = g_array_new(false, false, sizeof(struct word)),
                                  .values = g_array_new(false, false, sizeof(uint64_t))};
    boxes_init(&importer->boxes, sites);
    return choose_dialect(importer, dialect, &importer->error) &&
           lines_open(&importer->lines, text, &importer->error);
}

void importer_close(struct importer *importer)
{
    if (importer->lines.name)
        lines_close(&importer->lines);
    boxes_clear(&importer->boxes);
    g_string_free(importer->pending, true);
    g_array_unref(importer->words);
    g_array_unref(importer->values);
    g_queue_clear_full(&importer->waiting, g_free);
    g_queue_clear(&importer->unended);
    foldt_error_free(importer->error);
}
