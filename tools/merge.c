/* foldt merge: joins the results of separate replays. */
#include "settings.h"

static const struct usage usage = {
    "RESULT.json...",
    "Joins results as if their traces had been replayed together.",
    "Examples:\n"
    "  foldt merge -o all.json shard-*.json\n"
    "  foldt merge -m mine.c -o report.html a.json b.json\n\n"
    "The exit status is 0; 123 for a double free, or coverage below its min=; or 125 if one of\n"
    "the results is truncated, or for an error.\n",
    .is_mixed = true,
};

static int command_merge(char **argv)
{
    g_auto(settings) given = {0};
    if (!settings_parse(argv, &usage, MERGE, &given) || !are_apart(given.outputs, given.operands))
        return FOLDT_STATUS_ERROR;
    if (!*given.operands)
        return complain("name the results, as in \"foldt merge a.json b.json\"");
    g_autoptr(foldt_query) query = foldt_query_new();
    if ((given.monitors || given.scripts) && !settings_add_monitors(&given, query))
        return FOLDT_STATUS_ERROR;
    foldt_error *error = NULL;
    g_autoptr(foldt_outcome) outcome =
        foldt_merge((const char *const *)given.operands, query, &error);
    if (!outcome)
        return report(error);
    if (!settings_add_outputs(&given, query))
        return FOLDT_STATUS_ERROR;
    if (!foldt_query_write(query, outcome, &error))
        return report(error);
    return foldt_outcome_end(outcome) == FOLDT_END_TRUNCATED ? FOLDT_STATUS_ERROR
           : foldt_outcome_falls_short(outcome)              ? FOLDT_STATUS_FAILED
                                                             : 0;
}

const struct command merge_command = {"merge", command_merge,
                                      "join the results of separate replays"};
