/* foldt diff: shows what has changed between two runs. */
#include <math.h>

#include "settings.h"

static const struct usage usage = {
    "BEFORE.json AFTER.json",
    "Compares every figure of two results, and lists those that differ, the greatest change first.",
    "Examples:\n"
    "  foldt diff main.json branch.json\n"
    "  foldt diff --threshold 2 --tolerance 100 -o changes.html main.json branch.json\n\n"
    "The exit status is 0, or 123 if a change passes the threshold, or 125 for an error.\n",
    .is_mixed = true,
};

static bool take_number(const char *option, const char *text, const char *unit, double *number)
{
    char *end = NULL;
    *number = text ? g_ascii_strtod(text, &end) : *number;
    return !text ||
           (end != text && (!*end || g_str_equal(end, unit)) && isfinite(*number) &&
            *number >= 0) ||
           !complain("--%s takes a number such as 0 or 2.5; not \"%s\"", option, text);
}

static int command_diff(char **argv)
{
    g_auto(settings) given = {0};
    struct foldt_comparison comparison = {.size = sizeof comparison, .threshold = -1};
    if (!settings_parse(argv, &usage, DIFF, &given) ||
        !take_number("threshold", given.diff.threshold, "%", &comparison.threshold) ||
        !take_number("tolerance", given.diff.tolerance, "", &comparison.tolerance) ||
        !are_apart(given.outputs, given.operands))
        return FOLDT_STATUS_ERROR;
    if (g_strv_length(given.operands) != 2)
        return complain("name two results, as in \"foldt diff before.json after.json\"");
    comparison.with_times = given.diff.with_times;
    g_autoptr(foldt_query) query = foldt_query_new();
    if (!settings_add_outputs(&given, query))
        return FOLDT_STATUS_ERROR;
    foldt_error *error = NULL;
    g_autoptr(foldt_outcome) outcome =
        foldt_diff(given.operands[0], given.operands[1], &comparison, &error);
    if (!outcome || !foldt_query_write(query, outcome, &error))
        return report(error);
    g_autofree char *trouble = foldt_outcome_text(outcome, false);
    if (*trouble && (given.format || !g_strv_contains((const char *const *)given.outputs, "-")))
        complain("%s", g_strchomp(trouble));
    return foldt_outcome_falls_short(outcome) ? FOLDT_STATUS_FAILED : 0;
}

const struct command diff_command = {"diff", command_diff,
                                     "show what has changed between two results"};
