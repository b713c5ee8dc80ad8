/* Helpers that the dialects share. */
#include "import/dialect.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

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

void importer_warn(struct importer *importer, const char *format, ...)
{
    g_autofree char *message = FORMAT_ARGUMENTS(format);
    sites_warn(importer->boxes.sites, "%s:%" PRIu64 ": %s", importer->lines.name, importer->line,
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
