/* What the coverage monitors share: counting events, adding up runs, and the result. */
#pragma once

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "criteria.h"

#define COVERAGE_PARTS                                                                       \
    .initialize = initialize, .post_process = post_process,                                  \
    .options =                                                                               \
        FOLDT_OPTIONS({"criteria", NULL, "a file of lines such as \"qperm/2: exit, fail\""}, \
                      {"state", NULL, "a file in which coverage adds up over runs"},         \
                      {"min", "0", "the percentage below which foldt exits with 123"},       \
                      {"system", "0", "1 to count the code of system headers too"})

/* A procedure, a call site, a line or a branch. */
typedef struct {
    const char *label, *file;
    int line;
    criterion required, seen;
    const char *key; /* only while they are reported */
} item;

typedef struct {
    foldt_array seen; /* criteria, by id */
    foldt_map calls;  /* by procedure, for the monitors that report them */
    foldt_map overrides;
    foldt_map items; /* by a text that is the same in every run */
    double minimum;
    bool has_system;
} accumulator;

static inline void count_event(const foldt_event *event, accumulator *acc, uint32_t id)
{
    criterion *seen = foldt_array_at(&acc->seen, id, criterion);
    if (foldt_port(event) == FOLDT_CALL)
        seen->calls++;
    else if (foldt_port(event) == FOLDT_EXIT && foldt_earlier_exits(event) >= seen->exits)
        seen->exits = foldt_earlier_exits(event) + 1;
    else if (foldt_port(event) == FOLDT_FAIL && foldt_earlier_exits(event) == 0)
        seen->failures++;
}

static void add_up(criterion *sum, criterion more)
{
    *sum = (criterion){sum->calls + more.calls, sum->exits > more.exits ? sum->exits : more.exits,
                       sum->failures + more.failures};
}

/* The text, with spaces for the characters that would end a field of the state file. */
static const char *field(const char *text)
{
    char *copy = foldt_format("%s", text);
    for (char *at = copy; (at = strpbrk(at, "\t\r\n"));)
        *at = ' ';
    const char *interned = foldt_intern(copy);
    foldt_free(copy);
    return interned;
}

static inline const char *place_key(const char *file, int line)
{
    char key[4096];
    snprintf(key, sizeof key, "%d %s", line, file);
    return field(key);
}

static bool is_system_header(const char *file)
{
    static const char *const starts[] = {"/usr/include/", "/usr/local/include/"};
    static const char *const parts[] = {"/include/c++/", "/lib/gcc/", "/lib/gcc-cross/",
                                        "/lib/clang/", "/sysroot/usr/include/"};
    bool is = false;
    for (size_t i = 0; i < sizeof starts / sizeof *starts; i++)
        is |= strncmp(file, starts[i], strlen(starts[i])) == 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        is |= strstr(file, parts[i]) != NULL;
    return is;
}

static bool is_counted(const accumulator *acc, const char *file)
{
    return acc->has_system || !is_system_header(file);
}

/* For lines and branches, only a criterion of `none` matters. */
static inline bool is_left_out(const accumulator *acc, const foldt_procedure *proc)
{
    return has_override(&acc->overrides, proc) &&
           !*lacking(criterion_of(&acc->overrides, proc), (criterion){0});
}

/* Adds to the item with that key, which has only to be reached. */
static inline void add_runs(accumulator *acc, const char *key, const foldt_procedure *proc,
                            foldt_line place, uint64_t runs)
{
    item *sum = foldt_map_at(&acc->items, key, item);
    *sum = (item){sum->label ? sum->label : foldt_label(proc), place.file, place.line, {.calls = 1},
                  {.calls = sum->seen.calls + runs},           NULL};
}

static inline void add_item(accumulator *acc, uint32_t id, const foldt_procedure *proc,
                            const char *file, int line)
{
    if (!is_counted(acc, file))
        return;
    char key[4096];
    snprintf(key, sizeof key, "%d %s/%d-%d %s", line, proc->name, proc->arity, proc->mode_number,
             file);
    /* Template instances and the like differ in their labels alone. */
    if (foldt_map_find(&acc->items, field(key)))
        snprintf(key, sizeof key, "%d %s %s", line, foldt_label(proc), file);
    *foldt_map_at(&acc->items, field(key), item) =
        (item){foldt_label(proc),
               file,
               line,
               criterion_of(&acc->overrides, proc),
               *foldt_array_at(&acc->seen, id, criterion),
               NULL};
}

/* The state file has a heading, then lines that each add to one item. It is only ever appended to,
 * under a lock, so that runs may share it. */

static FILE *open_state(const char *path)
{
    FILE *file = fopen(path, "a+e");
    if (!file || fseek(file, 0, SEEK_SET) != 0 || lockf(fileno(file), F_LOCK, 0) != 0)
        foldt_abort("cannot use %s: %s", path, strerror(errno));
    return file;
}

static bool parse_state_line(char *line, foldt_map *items)
{
    uint64_t numbers[7];
    for (size_t i = 0; i < 7; i++) {
        char *end = NULL;
        numbers[i] = strtoull(line, &end, 10) & INT64_MAX;
        if (end == line || *end != '\t')
            return false;
        line = end + 1;
    }
    const char *label = strsep(&line, "\t"), *file = strsep(&line, "\t");
    if (!line)
        return false;
    item *sum = foldt_map_at(items, foldt_intern(line), item);
    *sum =
        (item){label, file, (int)numbers[0], {numbers[1], numbers[2], numbers[3]}, sum->seen, NULL};
    add_up(&sum->seen, (criterion){numbers[4], numbers[5], numbers[6]});
    return true;
}

static void read_state(const char *path, foldt_map *items)
{
    FILE *lock = open_state(path);
    char *text = foldt_read_text(path);
    fclose(lock);
    if (!*text)
        return;
    if (strcmp(strsep(&text, "\n"), STATE_HEADING) != 0)
        foldt_abort("%s is not a state file of this monitor; name a new one", path);
    for (int number = 2; !text || *text; number++) {
        char *line = strsep(&text, "\n");
        if (!line || !text || !parse_state_line(line, items))
            foldt_abort("%s:%d is damaged; remove that line, or the file", path, number);
    }
}

static void add_earlier_runs(accumulator *acc, const char *path)
{
    foldt_map sums = {0};
    read_state(path, &sums);
    FILE *file = open_state(path);
    off_t length = lseek(fileno(file), 0, SEEK_END);
    if (length == 0 && !foldt_is_preview())
        fputs(STATE_HEADING "\n", file);
    FOLDT_EACH (entry, &acc->items) {
        const item *now = entry.value;
        item *sum = foldt_map_at(&sums, entry.text, item);
        const char *lacked = sum->label ? lacking(now->required, sum->seen) : NULL;
        bool revised = memcmp(&sum->required, &now->required, sizeof now->required) != 0;
        *sum = (item){now->label, now->file, now->line, now->required, sum->seen, NULL};
        add_up(&sum->seen, now->seen);
        if (!foldt_is_preview() && (revised || lacked != lacking(sum->required, sum->seen)))
            fprintf(file,
                    "%d\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64
                    "\t%s\t%s\t%s\n",
                    now->line, now->required.calls, now->required.exits, now->required.failures,
                    now->seen.calls, now->seen.exits, now->seen.failures, field(now->label),
                    field(now->file), entry.text);
    }
    int cause = fflush(file) != 0 || ferror(file) ? errno : 0;
    bool whole = !cause || ftruncate(fileno(file), length) == 0;
    fclose(file);
    if (cause)
        foldt_abort("cannot add to %s%s: %s", path, whole ? "" : ", which is now damaged",
                    strerror(cause));
    acc->items = sums;
}

static void initialize(accumulator *acc)
{
    acc->minimum = foldt_option_real("min");
    if (acc->minimum < 0 || acc->minimum > 100)
        foldt_abort("min is a percentage, from 0 to 100");
    acc->has_system = foldt_option_int("system");
    if (foldt_option("criteria"))
        read_criteria(&acc->overrides, foldt_option("criteria"));
    if (foldt_option("state"))
        read_state(foldt_option("state"), &(foldt_map){0});
}

static int by_place(const void *left, const void *right)
{
    const item *a = left, *b = right;
    int order = strcmp(a->file, b->file);
    return order ? order : a->line != b->line ? a->line - b->line : strcmp(a->key, b->key);
}

typedef struct {
    item *first, *end;
} item_list;

#define EACH_ITEM(each, list) for (const item *each = (list).first; each < (list).end; each++)

/* Gives the score, and returns the items that count, in the order of the source. */
static item_list report_score(accumulator *acc, foldt_result *result)
{
    check_overrides(&acc->overrides);
    if (foldt_option("state"))
        add_earlier_runs(acc, foldt_option("state"));
    int64_t total = 0, covered = 0;
    item *items = foldt_alloc(foldt_map_size(&acc->items) * sizeof *items);
    FOLDT_EACH (entry, &acc->items) {
        const item *each = entry.value;
        if (*lacking(each->required, (criterion){0}) && is_counted(acc, each->file)) {
            items[total] = *each;
            items[total++].key = entry.text;
            covered += !*lacking(each->required, each->seen);
        }
    }
    qsort(items, (size_t)total, sizeof *items, by_place);
    foldt_result_int(result, "covered", covered);
    foldt_result_int(result, "total", total);
    if (100 * (double)covered < acc->minimum * (double)total || (total == 0 && acc->minimum > 0))
        foldt_result_fail(result, "%lld of %lld criteria are covered, which is less than %g%%",
                          (long long)covered, (long long)total, acc->minimum);
    return (item_list){items, items + total};
}

/* A predicate that nobody has declared is nondet, which asks the most. */
static inline void explain_criteria(const accumulator *acc, item_list items, foldt_result *result)
{
    bool asks_most = false;
    EACH_ITEM (each, items)
        asks_most |= each->required.exits > 1 && each->required.failures > 0 &&
                     *lacking(each->required, each->seen);
    if (asks_most && foldt_map_size(&acc->overrides) == 0)
        foldt_result_text(result, "hint",
                          "a nondet predicate, as any undeclared one is, must exit twice and also "
                          "fail; to ask less, give --assume semidet or det, or criteria=FILE, or "
                          "use -m clause_coverage");
}

/* With `has_calls`, what is missing may have been called all the same. */
static inline void report_items(item_list items, foldt_result *result, bool has_calls)
{
    foldt_table *missing = foldt_result_table(result, "missing", "name", "lacks", "file", "line",
                                              has_calls ? "calls" : NULL);
    foldt_table *lines = foldt_result_lines(result, "lines");
    EACH_ITEM (each, items) {
        const char *lacks = lacking(each->required, each->seen);
        if (*lacks && has_calls)
            foldt_row(missing, each->label, lacks, each->file, each->line, each->seen.calls);
        else if (*lacks)
            foldt_row(missing, each->label, lacks, each->file, each->line);
        /* A covered item counts as often as it was called, and at least once. */
        foldt_row(lines, each->label, each->file, each->line,
                  *lacks ? 0 : each->seen.calls + !each->seen.calls);
    }
}

/* Those whose first lines are counted. */
static inline void report_functions(accumulator *acc, item_list items, foldt_result *result)
{
    foldt_map lines = {0};
    EACH_ITEM (each, items)
        *foldt_map_at(&lines, place_key(each->file, each->line), bool) = true;
    foldt_table *table = foldt_result_functions(result, "functions");
    FOLDT_EACH (entry, &acc->calls) {
        const foldt_procedure *proc = entry.proc;
        if (foldt_map_find(&lines, place_key(proc->file, proc->line)) && !is_left_out(acc, proc))
            foldt_row(table, foldt_label(proc), proc->file, proc->line, *(uint64_t *)entry.value);
    }
}
