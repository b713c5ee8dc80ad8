/* What a checker could not see, which goes in its result as a "note". */
#pragma once

#include <foldt/monitor.h>
#include <string.h>

/* `notes` is a set of texts. */
static inline void note(foldt_map *notes, const char *text)
{
    foldt_map_at(notes, foldt_intern(text), bool);
}

/* Notes the processes that sent none of the checker's events. `watched` is how many sent some. */
static inline void note_other_processes(foldt_map *notes, size_t watched, const char *option)
{
    size_t all = foldt_fold_processes();
    if (foldt_fold_has_start() && all > watched)
        note(notes, foldt_format("%zu of %zu processes were not seen; link each executable with "
                                 "\"foldt cc %s\"",
                                 all - watched, all, option));
}

/* Only a whole run's notes also go to standard error, since each slice would repeat them. */
static inline void show_notes(const foldt_map *notes, foldt_result *result)
{
    const char *all = NULL;
    FOLDT_EACH (entry, notes)
        all = all ? foldt_format("%s; and %s", all, entry.text) : entry.text;
    if (all)
        foldt_result_text(result, "note", all);
    if (all && foldt_fold_has_start() && foldt_fold_has_end())
        foldt_notice("%s", all);
}

/* Like foldt_variable_named(), but it never warns: other probes, and programs built with an
 * earlier release, may lack the value. */
static inline const foldt_term *value_of(const foldt_event *event, const char *name)
{
    static const foldt_term unbound = {.text = ""};
    foldt_variables values = foldt_args(event);
    for (size_t i = 0; i < values.count; i++) {
        if (*values.at[i].name == *name && strcmp(values.at[i].name, name) == 0)
            return &values.at[i].value;
    }
    return &unbound;
}
