/* Coverage by file and line. */
#include "writers/coverage.h"

#include <string.h>

#include "writers/format.h"

static const char *text_of(foldt_value value)
{
    return value.kind == FOLDT_KIND_TEXT ? value.text : "";
}

static uint32_t line_of(const foldt_value *row)
{
    long double line = value_number(row[LINES_LINE]);
    return line >= 1 && line <= INT32_MAX ? (uint32_t)line : 0;
}

static int by_place(const void *left, const void *right)
{
    const foldt_value *a = *(const foldt_value *const *)left,
                      *b = *(const foldt_value *const *)right;
    int order = strcmp(text_of(a[LINES_FILE]), text_of(b[LINES_FILE]));
    return order ? order : compare_numbers(a[LINES_LINE], b[LINES_LINE]);
}

/* The rows of a table that are still to be taken, in the order of the source. */
struct rows {
    GPtrArray *all;
    unsigned next;
};

static struct rows sort_rows(const foldt_table *table)
{
    struct rows rows = {g_ptr_array_new(), 0};
    for (size_t i = 0; table && i < table_height(table); i++)
        g_ptr_array_add(rows.all, (void *)table_row(table, i));
    g_ptr_array_sort(rows.all, by_place);
    return rows;
}

static const foldt_value *peek(const struct rows *rows)
{
    return rows->next < rows->all->len ? rows->all->pdata[rows->next] : NULL;
}

/* The next row at that place, after skipping those before it. */
static const foldt_value *take_at(struct rows *rows, const foldt_value *place)
{
    const foldt_value *row = NULL;
    while ((row = peek(rows)) && by_place(&row, &place) < 0)
        rows->next++;
    return row && by_place(&row, &place) == 0 ? rows->all->pdata[rows->next++] : NULL;
}

struct gathering {
    struct rows lines, functions, branches;
    GHashTable *names; /* in this file; only if the lines are to stand for the functions */
};

static void add_function(struct covered_file *file, const foldt_value *row)
{
    struct covered_function function = {text_of(row[LINES_NAME]), line_of(row),
                                        value_number(row[LINES_COUNT])};
    g_array_append_val(file->functions, function);
}

/* A line whose decision has been made has run, whatever its other code has done. */
static void add_line(struct gathering *from, struct covered_file *file, const foldt_value *place)
{
    struct covered_line line = {.number = line_of(place), .count = -1};
    for (const foldt_value *row; (row = take_at(&from->lines, place));) {
        long double count = value_number(row[LINES_COUNT]);
        line.count = line.count < 0 ? count : MIN(line.count, count);
        if (from->names && *text_of(row[LINES_NAME]) &&
            g_hash_table_add(from->names, (char *)text_of(row[LINES_NAME])))
            add_function(file, row);
    }
    for (const foldt_value *row; (row = take_at(&from->functions, place));)
        add_function(file, row);
    long double decided = 0;
    for (const foldt_value *row; (row = take_at(&from->branches, place));) {
        line.ways = line.ways ? line.ways : g_ptr_array_new();
        g_ptr_array_add(line.ways, (void *)row);
        line.taken += value_number(row[BRANCHES_COUNT]) > 0;
        if (decided == 0 || is_same_decision(row, line.ways->pdata[0]))
            decided += value_number(row[BRANCHES_COUNT]);
    }
    line.count = line.count > 0 ? line.count : decided;
    g_array_append_val(file->lines, line);
}

static void line_clear(void *line)
{
    g_clear_pointer(&((struct covered_line *)line)->ways, g_ptr_array_unref);
}

static void file_clear(void *file)
{
    g_array_unref(((struct covered_file *)file)->lines);
    g_array_unref(((struct covered_file *)file)->functions);
}

static struct covered_file *file_for(GArray *files, struct gathering *from, const char *path)
{
    if (!files->len ||
        strcmp(g_array_index(files, struct covered_file, files->len - 1).path, path) != 0) {
        struct covered_file file = {path, g_array_new(false, false, sizeof(struct covered_line)),
                                    g_array_new(false, false, sizeof(struct covered_function))};
        g_array_set_clear_func(file.lines, line_clear);
        g_array_append_val(files, file);
        if (from->names)
            g_hash_table_remove_all(from->names);
    }
    return &g_array_index(files, struct covered_file, files->len - 1);
}

/* The first table of that shape; if `beside` is not NULL, of the monitor that has given that. */
static const foldt_table *find_table(const foldt_outcome *outcome, enum shape shape,
                                     const foldt_table *beside)
{
    g_autoptr(GArray) lines = tables_of_shape(outcome, SHAPE_LINES),
                      tables = tables_of_shape(outcome, shape);
    const char *monitor = NULL;
    EACH_COVERED (found_table, each, lines)
        monitor = each->table == beside ? each->monitor : monitor;
    EACH_COVERED (found_table, each, tables) {
        if (!beside || each->monitor == monitor)
            return each->table;
    }
    return NULL;
}

GArray *coverage_by_file(const foldt_outcome *outcome, const foldt_table *lines)
{
    const foldt_table *functions = lines ? find_table(outcome, SHAPE_FUNCTIONS, lines) : NULL;
    g_autoptr(GHashTable) names =
        functions && table_height(functions) ? NULL : g_hash_table_new(g_str_hash, g_str_equal);
    struct gathering from = {sort_rows(lines), sort_rows(functions),
                             sort_rows(find_table(outcome, SHAPE_BRANCHES, NULL)), names};
    GArray *files = g_array_new(false, false, sizeof(struct covered_file));
    g_array_set_clear_func(files, file_clear);
    for (const foldt_value *line, *way;
         line = peek(&from.lines), way = peek(&from.branches), line || way;) {
        const foldt_value *place = !line || (way && by_place(&way, &line) < 0) ? way : line;
        add_line(&from, file_for(files, &from, text_of(place[LINES_FILE])), place);
    }
    g_ptr_array_unref(from.lines.all);
    g_ptr_array_unref(from.functions.all);
    g_ptr_array_unref(from.branches.all);
    return files;
}

const foldt_table *coverage_main_table(const foldt_outcome *outcome, const char *notice_for)
{
    g_autoptr(GArray) tables = tables_of_shape(outcome, SHAPE_LINES);
    const struct found_table *chosen = NULL;
    EACH_COVERED (found_table, each, tables) {
        if (!chosen || (!find_table(outcome, SHAPE_FUNCTIONS, chosen->table) &&
                        find_table(outcome, SHAPE_FUNCTIONS, each->table)))
            chosen = each;
    }
    if (tables->len > 1 && chosen && notice_for)
        notice("%s holds one kind of coverage, which is %s's", notice_for, chosen->monitor);
    return chosen ? chosen->table : NULL;
}
