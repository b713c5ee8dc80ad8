/* lcov's tracefile, for genhtml.
 *
 * lcov 2 takes a function to reach up to the next one's line, and those of one line to be one. It
 * refuses a function that is not hit while a line within it is, and the other way round; and a line
 * that is hit while none of its branches is. True counts can be so, as for an unused lambda, or a
 * condition that has thrown. Such functions and branches are left out. */
#include "base/text.h"
#include "writers/coverage.h"
#include "writers/format.h"

static void append_function(GString *out, const struct covered_function *function)
{
    g_autoptr(GString) name = g_string_new(NULL);
    text_append_printable(name, function->name);
    g_string_replace(name, ",", "\\x2c", 0); /* lcov ends a name at a comma */
    g_string_append_printf(out, "FN:%u,%s\nFNDA:%.0Lf,%s\n", function->line, name->str,
                           function->calls, name->str);
}

/* From the end, since the lines of a function that is left out go to the one before it. Returns how
 * many are left out. */
static unsigned append_functions(GString *out, const struct covered_file *file)
{
    const struct covered_function *all = (const struct covered_function *)file->functions->data;
    const struct covered_line *lines = (const struct covered_line *)file->lines->data;
    g_autofree bool *fits = g_new0(bool, file->functions->len + 1);
    bool has_hit_line = false;
    for (unsigned end = file->functions->len, first = end, line = file->lines->len; end > 0;
         end = first) {
        bool is_hit = false;
        while (first > 0 && all[first - 1].line == all[end - 1].line)
            is_hit |= all[--first].calls > 0;
        while (line > 0 && lines[line - 1].number >= all[first].line)
            has_hit_line |= lines[--line].count > 0;
        for (unsigned i = first; i < end; i++)
            fits[i] = is_hit == has_hit_line && all[i].line > 0;
        has_hit_line &= !fits[first];
    }
    unsigned found = 0, hit = 0;
    for (unsigned i = 0; i < file->functions->len; i++) {
        if (fits[i])
            append_function(out, &all[i]);
        found += fits[i];
        hit += fits[i] && all[i].calls > 0;
    }
    g_string_append_printf(out, "FNF:%u\nFNH:%u\n", found, hit);
    return file->functions->len - found;
}

/* "-" stands for a line that has not run. Returns how many are left out. */
static unsigned append_branches(GString *out, const struct covered_file *file)
{
    unsigned found = 0, hit = 0, left_out = 0;
    EACH_COVERED (covered_line, line, file->lines) {
        if (!line->ways || !line->number || (line->count > 0 && !line->taken)) {
            left_out += line->ways ? line->ways->len : 0;
            continue;
        }
        for (unsigned i = 0, decision = 0, way = 0; i < line->ways->len; i++, way++) {
            const foldt_value *row = line->ways->pdata[i];
            if (i > 0 && !is_same_decision(row, line->ways->pdata[i - 1]))
                decision++, way = 0;
            g_string_append_printf(out, "BRDA:%u,%u,%u,", line->number, decision, way);
            if (line->taken)
                g_string_append_printf(out, "%.0Lf\n", value_number(row[BRANCHES_COUNT]));
            else
                g_string_append(out, "-\n");
        }
        found += line->ways->len;
        hit += line->taken;
    }
    if (found > 0)
        g_string_append_printf(out, "BRF:%u\nBRH:%u\n", found, hit);
    return left_out;
}

static void append_lines(GString *out, const struct covered_file *file)
{
    unsigned found = 0, hit = 0;
    EACH_COVERED (covered_line, line, file->lines) {
        if (line->number)
            g_string_append_printf(out, "DA:%u,%.0Lf\n", line->number, line->count);
        found += line->number > 0;
        hit += line->number > 0 && line->count > 0;
    }
    g_string_append_printf(out, "LF:%u\nLH:%u\n", found, hit);
}

static bool write_lcov(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    const char *name = page->earlier == 0 ? page->name : NULL;
    g_autoptr(GArray) files = coverage_by_file(outcome, coverage_main_table(outcome, name));
    g_string_append(page->text, "TN:");
    if (outcome->lost)
        g_string_append_printf(page->text, "lost_%" G_GUINT64_FORMAT "_events", outcome->lost);
    else if (outcome->dormant_seconds > 0)
        g_string_append(page->text, "part_of_the_time");
    g_string_append_c(page->text, '\n');
    unsigned functions = 0, branches = 0;
    EACH_COVERED (covered_file, file, files) {
        if (!covered_file_is_known(file))
            continue;
        text_append_printable(g_string_append(page->text, "SF:"), file->path);
        g_string_append_c(page->text, '\n');
        functions += append_functions(page->text, file);
        branches += append_branches(page->text, file);
        append_lines(page->text, file);
        g_string_append(page->text, "end_of_record\n");
    }
    if (name && functions + branches > 0)
        notice("%s leaves out %u of the functions and %u of the branches, which lcov would call "
               "inconsistent with their lines; a .json file has all",
               name, functions, branches);
    return true;
}

const struct format lcov_format = {
    .name = "lcov", .extension = "info", .need = &need_of_lines, .write = write_lcov};
