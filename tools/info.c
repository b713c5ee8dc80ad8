/* foldt info: describes traces. */
#include "settings.h"

static const struct usage usage = {
    "TRACE...",
    "Checks each trace, and says what it is of and what it holds.",
    "Examples:\n"
    "  foldt info app.foldt\n"
    "  foldt info --format json day.*.foldt\n",
    .is_mixed = true,
};

static int command_info(char **argv)
{
    g_auto(settings) given = {0};
    if (!settings_parse(argv, &usage, INFO, &given))
        return FOLDT_STATUS_ERROR;
    if (!*given.operands)
        return complain("name the trace, as in \"foldt info app.foldt\"");
    foldt_error *error = NULL;
    g_autoptr(foldt_query) query = foldt_query_new();
    if (!foldt_query_add_output(query, "-", given.format, &error))
        return report(error);
    int status = 0;
    for (GStrv path = given.operands; *path; path++) {
        error = NULL;
        g_autoptr(foldt_outcome) outcome = foldt_describe_trace(*path, &error);
        if (!outcome || !foldt_query_write(query, outcome, &error))
            status = report(error);
        else if (foldt_outcome_end(outcome) == FOLDT_END_TRUNCATED ||
                 foldt_outcome_falls_short(outcome))
            status = FOLDT_STATUS_ERROR;
    }
    return status;
}

const struct command info_command = {"info", command_info, "describe a trace"};
