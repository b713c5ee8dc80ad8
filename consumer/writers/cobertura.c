/* Cobertura's XML, which CI services read. Each file is a class, in one package. */
#include <string.h>

#include "base/text.h"
#include "writers/coverage.h"
#include "writers/format.h"

struct score {
    unsigned lines, covered, ways, taken;
};

static void add_score(struct score *score, const struct covered_file *file)
{
    EACH_COVERED (covered_line, line, file->lines) {
        if (!line->number || !covered_file_is_known(file))
            continue;
        score->lines++;
        score->covered += line->count > 0;
        score->ways += line->ways ? line->ways->len : 0;
        score->taken += line->taken;
    }
}

static void append_rate(GString *out, const char *name, unsigned part, unsigned whole)
{
    char digits[G_ASCII_DTOSTR_BUF_SIZE];
    g_string_append_printf(
        out, " %s-rate=\"%s\"", name,
        g_ascii_formatd(digits, sizeof digits, "%.6f", whole ? (double)part / whole : 1));
}

static void append_rates(GString *out, struct score score)
{
    append_rate(out, "line", score.covered, score.lines);
    append_rate(out, "branch", score.taken, score.ways);
    g_string_append(out, " complexity=\"0\"");
}

static char *escaped(const char *text)
{
    g_autofree char *printable = text_printable(text);
    return g_markup_escape_text(printable, -1);
}

static void append_line(GString *out, const struct covered_line *line)
{
    g_string_append_printf(out, "<line number=\"%u\" hits=\"%.0Lf\" branch=\"%s\"", line->number,
                           line->count, line->ways ? "true" : "false");
    if (line->ways)
        g_string_append_printf(out, " condition-coverage=\"%u%% (%u/%u)\"",
                               100 * line->taken / line->ways->len, line->taken, line->ways->len);
    g_string_append(out, "/>\n");
}

static void append_method(GString *out, const struct covered_function *function)
{
    g_autofree char *name = escaped(function->name);
    g_string_append_printf(out, "<method name=\"%s\" signature=\"\"", name);
    append_rates(out, (struct score){1, function->calls > 0, 0, 0});
    g_string_append(out, "><lines>");
    append_line(out, &(struct covered_line){.number = function->line, .count = function->calls});
    g_string_append(out, "</lines></method>\n");
}

/* A service finds a file by its path within the checkout, which is where foldt runs. */
static void append_class(GString *out, const struct covered_file *file, const char *root)
{
    bool is_within = g_str_has_prefix(file->path, root) && file->path[strlen(root)] == '/';
    g_autofree char *path = escaped(file->path + (is_within ? strlen(root) + 1 : 0));
    struct score score = {0};
    add_score(&score, file);
    g_string_append_printf(out, "<class name=\"%s\" filename=\"%s\"", path, path);
    append_rates(out, score);
    g_string_append(out, ">\n<methods>\n");
    EACH_COVERED (covered_function, function, file->functions) {
        if (function->line)
            append_method(out, function);
    }
    g_string_append(out, "</methods>\n<lines>\n");
    EACH_COVERED (covered_line, line, file->lines) {
        if (line->number)
            append_line(out, line);
    }
    g_string_append(out, "</lines>\n</class>\n");
}

static bool write_cobertura(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    GString *out = page->text;
    g_autoptr(GArray) files = coverage_by_file(outcome, coverage_main_table(outcome, page->name));
    g_autofree char *root = g_get_current_dir(), *source = escaped(root);
    struct score score = {0};
    EACH_COVERED (covered_file, file, files)
        add_score(&score, file);
    g_string_append(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    if (outcome->lost || outcome->dormant_seconds > 0)
        g_string_append(out,
                        "<!-- Some events were lost or not traced, so more may have run. -->\n");
    g_string_append(out, "<coverage");
    append_rates(out, score);
    g_string_append_printf(
        out,
        " lines-covered=\"%u\" lines-valid=\"%u\" branches-covered=\"%u\" "
        "branches-valid=\"%u\" version=\"foldt %s\" timestamp=\"%" G_GINT64_FORMAT
        "\">\n<sources><source>%s</source></sources>\n<packages>\n"
        "<package name=\"\"",
        score.covered, score.lines, score.taken, score.ways, foldt_version(),
        g_get_real_time() / G_USEC_PER_SEC, source);
    append_rates(out, score);
    g_string_append(out, ">\n<classes>\n");
    EACH_COVERED (covered_file, file, files) {
        if (covered_file_is_known(file))
            append_class(out, file, root);
    }
    g_string_append(out, "</classes>\n</package>\n</packages>\n</coverage>\n");
    return true;
}

const struct format cobertura_format = {.name = "cobertura",
                                        .extension = "xml",
                                        .need = &need_of_lines,
                                        .one_outcome = true,
                                        .write = write_cobertura};
