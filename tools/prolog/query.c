/* The C half of library(foldt). foldt.pl holds a lock around all uses of the one execution. */
#include <SWI-Prolog.h>
#include <foldt/foldt.h>
#include <signal.h>
#include <stdlib.h>

#define MODULE "foldt"

static foldt_execution *execution;
static volatile sig_atomic_t was_interrupted;

static foreign_t throw_error(foldt_error *error)
{
    term_t term = PL_new_term_ref();
    bool is_made =
        term && PL_unify_term(term, PL_FUNCTOR_CHARS, "error", 2, PL_FUNCTOR_CHARS, "foldt_error",
                              1, PL_UTF8_STRING, foldt_error_message(error), PL_VARIABLE);
    foldt_error_free(error);
    return is_made && PL_raise_exception(term);
}

static void print_notice(const char *message)
{
    term_t arguments = PL_thread_self() > 0 ? PL_new_term_refs(1) : 0;
    if (arguments && PL_put_chars(arguments, PL_STRING | REP_UTF8, (size_t)-1, message))
        PL_call_predicate(NULL, PL_Q_NODEBUG, PL_predicate("notice", 1, MODULE), arguments);
}

static void free_words(char **words)
{
    for (char **word = words; word && *word; word++)
        PL_free(*word);
    free(words);
}

/* A list of texts, up to a NULL; NULL after an exception. */
static char **get_words(term_t list)
{
    size_t count = 0;
    PL_skip_list(list, 0, &count);
    char **words = calloc(count + 1, sizeof *words);
    term_t tail = PL_copy_term_ref(list), head = PL_new_term_ref();
    bool is_whole = words ? tail && head : PL_resource_error("memory");
    for (size_t i = 0; is_whole && i < count; i++)
        is_whole = PL_get_list(tail, head, tail) &&
                   PL_get_chars(head, &words[i], CVT_ATOMIC | REP_MB | BUF_MALLOC | CVT_EXCEPTION);
    if (is_whole)
        return words;
    free_words(words);
    return NULL;
}

static foreign_t close_execution(void)
{
    if (execution) {
        foldt_halt(execution, FOLDT_HALT_KILL);
        foldt_wait(execution);
    }
    foldt_close(execution);
    execution = NULL;
    return true;
}

typedef foldt_execution *opener(const char *const *words, const struct foldt_options *options,
                                foldt_error **error);

/* The program gets its own process group, so that the terminal stays with the prompt. */
static foreign_t open_execution(opener *open, term_t list, term_t input)
{
    char *path = NULL;
    char **words = PL_get_file_name(input, &path, 0) ? get_words(list) : NULL;
    if (!words)
        return false;
    struct foldt_options options = {
        .size = sizeof options, .own_process_group = true, .input = path};
    foldt_error *error = NULL;
    close_execution();
    execution = open((const char *const *)words, &options, &error);
    free_words(words);
    return execution ? true : throw_error(error);
}

/* start(+Words, +Input) */
static foreign_t start(term_t words, term_t input)
{
    return open_execution(foldt_start, words, input);
}

/* replay(+Paths, +Input) */
static foreign_t replay(term_t paths, term_t input)
{
    return open_execution(foldt_replay, paths, input);
}

static void interrupt(int number __attribute__((unused)))
{
    was_interrupted = true;
    foldt_interrupt(execution);
}

/* Ctrl-C ends the fold as a slice. */
static foldt_outcome *fold_until_interrupted(foldt_query *query, foldt_error **error)
{
    struct sigaction ours = {.sa_handler = interrupt}, prologs;
    was_interrupted = false;
    sigaction(SIGINT, &ours, &prologs);
    foldt_outcome *outcome = foldt_fold(execution, query, error);
    sigaction(SIGINT, &prologs, NULL);
    return outcome;
}

/* fold(+Monitors, +Events, -Json, -WasInterrupted) */
static foreign_t fold(term_t monitors, term_t events, term_t json, term_t interrupted)
{
    size_t limit = 0;
    char **specs = execution && PL_get_size_ex(events, &limit) ? get_words(monitors) : NULL;
    if (!specs)
        return false;
    foldt_error *error = NULL;
    foldt_query *query = foldt_query_new();
    foldt_query_limit(query, limit, 0);
    for (char **spec = specs; *spec && !error; spec++)
        foldt_query_add_monitor(query, *spec, &error);
    foldt_outcome *outcome = error ? NULL : fold_until_interrupted(query, &error);
    char *text = outcome ? foldt_outcome_json(outcome) : NULL;
    foreign_t result = text ? PL_unify_chars(json, PL_STRING | REP_UTF8, (size_t)-1, text) &&
                                  PL_unify_bool(interrupted, was_interrupted)
                            : throw_error(error);
    free(text);
    foldt_outcome_free(outcome);
    foldt_query_free(query);
    free_words(specs);
    return result;
}

__attribute__((visibility("default"))) install_t install(void)
{
    foldt_on_notice(print_notice);
    PL_register_foreign_in_module(MODULE, "start", 2, start, 0);
    PL_register_foreign_in_module(MODULE, "replay", 2, replay, 0);
    PL_register_foreign_in_module(MODULE, "fold", 4, fold, 0);
    PL_register_foreign_in_module(MODULE, "close_execution", 0, close_execution, 0);
}
