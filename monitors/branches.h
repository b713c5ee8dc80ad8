/* What the coverage of branches and that of clauses share. */
#pragma once

#include "coverage.h"

static void count_branch(const foldt_event *event, accumulator *acc, uint64_t times)
{
    foldt_array_at(&acc->seen, foldt_branch_of(event)->id, criterion)->calls += times;
}

/* "then", "else", or for the others "switch 3" and the like, from a goal path that ends in "s3;".
 */
static const char *way_of(const foldt_branch *branch)
{
    const char *port = foldt_port_name(branch->port), *path = branch->goal_path;
    const char *end = path + strlen(path) - (*path != '\0'), *digits = end;
    while (digits > path && strchr("0123456789", digits[-1]))
        digits--;
    return digits == end ? port : foldt_format("%s %.*s", port, (int)(end - digits), digits);
}

/* The instances of a template share a branch. Where a macro puts several decisions at one column,
 * they are told apart by their order in the procedure. A key is in the order of the source. */
static void add_branch(accumulator *acc, foldt_map *ranks, const foldt_branch *branch)
{
    char key[4096];
    const char *way = way_of(branch);
    snprintf(key, sizeof key, "%u %d %d %s %s", branch->proc->id, branch->line, branch->column, way,
             branch->file);
    uint32_t rank = ++*foldt_map_at(ranks, foldt_intern(key), uint32_t);
    snprintf(key, sizeof key, "%d %08d %08u %c%16s %s", branch->line, branch->column, rank,
             branch->port == FOLDT_ELSE ? '1' : '0', way, branch->file);
    add_runs(acc, field(key), branch->proc, (foldt_line){branch->file, branch->line},
             foldt_array_at(&acc->seen, branch->id, criterion)->calls);
}

typedef struct {
    int column, rank;
    char way[32];
} branch_place;

static inline branch_place place_of(const item *each)
{
    branch_place place = {0};
    char *at = NULL;
    strtol(each->key, &at, 10);
    place.column = (int)strtol(at, &at, 10);
    place.rank = (int)strtol(at, &at, 10);
    if (strlen(at) > 18)
        snprintf(place.way, sizeof place.way, "%.*s", (int)(16 - strspn(at + 2, " ")),
                 at + 2 + strspn(at + 2, " "));
    return place;
}

/* Returns how many there are, of the ports that have a bit. */
static size_t add_branches(accumulator *acc, uint32_t ports)
{
    foldt_map ranks = {0};
    size_t found = 0;
    const foldt_branch *branch = NULL;
    for (uint32_t id = 0; (branch = foldt_branch_by_id(id)); id++) {
        found += ports >> branch->port & 1;
        if (ports >> branch->port & 1 && !branch->is_excluded && !is_left_out(acc, branch->proc))
            add_branch(acc, &ranks, branch);
    }
    return found;
}
