/* The paper's print_max_depth, on libfoldt: the greatest depth in each run of 500 events.
 *
 *     cc print_max_depth.c $(pkg-config --cflags --libs foldt) -o print_max_depth
 *     ./print_max_depth ./qsort */
#include <inttypes.h>
#include <stdio.h>

#include <foldt/foldt.h>

static bool print_max_depths(foldt_execution *execution, foldt_query *query, foldt_error **error)
{
    for (enum foldt_end end = FOLDT_END_SLICE; end == FOLDT_END_SLICE;) {
        foldt_outcome *outcome = foldt_fold(execution, query, error);
        if (!outcome)
            return false;
        printf("The maximal depth is %" PRIu64 "\n",
               foldt_outcome_value(outcome, "max_depth", "depth").natural);
        end = foldt_outcome_end(outcome);
        foldt_outcome_free(outcome);
    }
    return true;
}

int main(int argc, char **argv)
{
    (void)argc;
    foldt_error *error = NULL;
    foldt_execution *execution = NULL;
    foldt_query *query = foldt_query_new();
    foldt_query_limit(query, 500, 0);

    int status = 1;
    if (foldt_query_add_monitor(query, "max_depth", &error) &&
        (execution = foldt_start((const char *const *)argv + 1, NULL, &error)) &&
        print_max_depths(execution, query, &error))
        status = foldt_wait(execution);
    else
        fprintf(stderr, "%s\n", foldt_error_message(error));

    foldt_error_free(error);
    foldt_close(execution);
    foldt_query_free(query);
    return status;
}
