/* foldt shell: the paper's query loop. The program waits between commands. */
#include <stdio.h>
#include <string.h>

#include "monitors.h"
#include "prompt.h"
#include "settings.h"
#include "signals.h"

/* How soon `repeat` notices that a monitor has been edited, in microseconds. */
#define RELOAD_PERIOD 200000

#define COMMANDS                                                                           \
    "  fold [MON]...    fold until a collect fails or the program ends\n"                  \
    "  repeat [MON]...  fold again and again, until the program ends\n"                    \
    "                   Both take -e SCRIPT, -o FILE, --format NAME and --every N.\n"      \
    "  call:f { ... }   fold through a script, which needs no quotes\n"                    \
    "  event            show the current event, where the next fold starts\n"              \
    "  stack, bt        show its stack\n"                                                  \
    "  next             go to the end of the current call, or else to the next event\n"    \
    "  skip [N | GLOB]  skip one event, N events, or up to the next call of a procedure\n" \
    "  skip --wait GLOB the same for a procedure that the program has yet to load\n"       \
    "  monitors         list the built-in monitors\n"                                      \
    "  quit             kill the program and leave; so does Ctrl-D\n"                      \
    "Ctrl-C ends a command, with its results so far. An edited monitor is compiled again.\n"

static const struct usage usage = {
    "(-- PROGRAM [ARG]... | TRACE...)",
    "Starts a program suspended, or opens traces, and reads commands from the terminal or from a\n"
    "script.",
    "Commands:\n" COMMANDS "\n"
    "Examples:\n"
    "  foldt shell -- ./qsort\n"
    "  foldt shell crash.foldt\n"
    "  printf 'skip 100\\nstack\\nfold calls\\n' | foldt shell -- ./app\n",
    .is_mixed = false,
};

static struct {
    foldt_execution *execution;
    const char *format;
    volatile sig_atomic_t interrupted, is_busy, fatal_signal;
    bool ended;
} shell;

static void interrupt(G_GNUC_UNUSED int number)
{
    shell.interrupted = true;
    foldt_interrupt(shell.execution);
    if (shell.is_busy)
        foldt_stop_stuck_monitors();
}

/* Kills the program, which would otherwise stay suspended. A running command reports first. */
static void terminate(int number)
{
    shell.fatal_signal = number;
    interrupt(number);
    if (shell.is_busy)
        return;
    foldt_signal(shell.execution, SIGKILL);
    raise(number);
}

static bool parse_fold(char **words, settings *given)
{
    g_autoptr(GStrvBuilder) monitors = g_strv_builder_new(), outputs = g_strv_builder_new();
    given->format = g_strdup(shell.format);
    bool has_output = false;
    for (words++; *words; words++) {
        char **value = strcmp(*words, "--every") == 0    ? &given->every
                       : strcmp(*words, "--format") == 0 ? &given->format
                                                         : NULL;
        if (**words == '-' &&
            (!words[1] || (!value && strcmp(*words, "-o") != 0 && strcmp(*words, "-m") != 0 &&
                           strcmp(*words, "-e") != 0)))
            return !complain("%s is not -e SCRIPT, -o FILE, --format NAME or --every N", *words);
        if (value) {
            g_free(*value);
            *value = g_strdup(*++words);
        } else if (strcmp(*words, "-o") == 0) {
            g_strv_builder_add(outputs, *++words);
            has_output = true;
        } else if (strcmp(*words, "-e") == 0) {
            g_autofree char *spec = g_strconcat(FOLDT_SCRIPT, *++words, NULL);
            g_strv_builder_add(monitors, spec);
        } else if (**words != '-') {
            g_strv_builder_add(monitors, *words);
        }
    }
    if (!has_output)
        g_strv_builder_add(outputs, "-");
    given->monitors = g_strv_builder_end(monitors);
    given->outputs = g_strv_builder_end(outputs);
    return true;
}

static bool fold_once(foldt_query *query)
{
    foldt_error *error = NULL;
    g_autoptr(foldt_outcome) outcome = foldt_fold(shell.execution, query, &error);
    if (!outcome)
        return !report(error);
    shell.ended = foldt_outcome_end(outcome) != FOLDT_END_FAILED &&
                  foldt_outcome_end(outcome) != FOLDT_END_SLICE;
    return (foldt_query_write(query, outcome, &error) || !report(error)) &&
           foldt_outcome_end(outcome) != FOLDT_END_TRUNCATED;
}

static bool do_fold(char **words)
{
    g_auto(settings) given = {0};
    g_autoptr(foldt_query) query = parse_fold(words, &given) ? settings_query(&given) : NULL;
    bool repeat = strcmp(*words, "repeat") == 0;
    for (int64_t loaded = g_get_monotonic_time(); query && fold_once(query);) {
        if (!repeat || shell.ended || shell.interrupted)
            return true;
        if (g_get_monotonic_time() - loaded < RELOAD_PERIOD)
            continue;
        foldt_query_clear_monitors(query);
        if (!settings_add_monitors(&given, query))
            break;
        loaded = g_get_monotonic_time();
    }
    return false;
}

static void show_position(const char *call, bool with_stack)
{
    g_autofree char *text =
        foldt_seek(shell.execution, call) ? foldt_event_text(shell.execution, with_stack) : NULL;
    fputs(text ? text : shell.interrupted ? "Interrupted.\n" : "The last event is past.\n", stdout);
}

static bool do_show(char **words)
{
    show_position(NULL, strcmp(*words, "event") != 0);
    return true;
}

static bool do_next(char **words)
{
    if (words[1])
        return !complain("next takes nothing; skip takes a number of events");
    if (foldt_step_over(shell.execution) || !shell.interrupted)
        show_position(NULL, false);
    else
        puts("Interrupted.");
    return true;
}

static bool do_skip(char **words)
{
    guint64 count = 1;
    bool waits = g_strcmp0(words[1], "--wait") == 0 && words[2];
    words += waits;
    bool is_glob = words[1] && !g_ascii_isdigit(*words[1]) && *words[1] != '-';
    if (words[1] && (words[2] || (!is_glob && !g_ascii_string_to_unsigned(
                                                  words[1], 10, 1, UINT64_MAX, &count, NULL))))
        return !complain("skip takes a number of events, or a procedure");
    foldt_error *error = NULL;
    if (is_glob && !waits && foldt_seek(shell.execution, NULL) &&
        !foldt_check_glob(shell.execution, words[1], &error)) {
        complain("%s (skip --wait goes on all the same)", foldt_error_message(error));
        foldt_error_free(error);
        return false;
    }
    g_autoptr(foldt_query) nothing = foldt_query_new();
    foldt_query_limit(nothing, count, 0);
    if (!fold_once(nothing))
        return false;
    show_position(is_glob && !shell.interrupted ? words[1] : NULL, false);
    return true;
}

static bool do_monitors(char **words)
{
    return print_monitors((const char *const *)words + 1);
}

static bool do_help(G_GNUC_UNUSED char **words)
{
    return fputs(COMMANDS, stdout) >= 0;
}

static const char *const names[] = {"fold", "repeat",   "skip", "event", "stack", "bt",
                                    "next", "monitors", "help", "quit",  NULL};
static bool (*const actions[])(char **words) = {do_fold, do_fold, do_skip,     do_show, do_show,
                                                do_show, do_next, do_monitors, do_help};

static bool run_command_line(char **words)
{
    for (size_t i = 0; i < G_N_ELEMENTS(actions); i++) {
        if (strcmp(*words, names[i]) != 0)
            continue;
        if (shell.ended && actions[i] == do_fold)
            return !complain("the last event is past, so there is nothing left to fold");
        return actions[i](words);
    }
    return !complain("there is no command \"%s\"; try \"help\"", *words);
}

/* Returns whether the last command worked. */
static bool run_commands(void)
{
    bool worked = true;
    while (!shell.fatal_signal) {
        g_autofree char *line = prompt_read();
        if (!line)
            break;
        g_auto(GStrv) words = NULL;
        g_autoptr(GError) error = NULL;
        if (g_regex_match_simple("^([a-z]+|\\*):", g_strstrip(line), G_REGEX_RAW, 0)) {
            words = g_strdupv((char *[]){"fold", "-e", line, NULL});
        } else if (!g_shell_parse_argv(line, NULL, &words, &error)) {
            worked = error->code == G_SHELL_ERROR_EMPTY_STRING ? worked
                                                               : !complain("a quote is not closed");
            continue;
        }
        if (strcmp(*words, "quit") == 0 || strcmp(*words, "exit") == 0)
            break;
        shell.interrupted = false;
        shell.is_busy = true;
        worked = run_command_line(words);
        foldt_halt(shell.execution, FOLDT_HALT_SUSPEND);
        fflush(stdout);
        shell.is_busy = false;
    }
    return worked;
}

/* The program's procedures are known once it has reached its first event. */
static const char *procedure_name(size_t number)
{
    if (number == 1 && !foldt_procedure_name(shell.execution, 1)) {
        foldt_seek(shell.execution, NULL);
        foldt_halt(shell.execution, FOLDT_HALT_SUSPEND);
    }
    return foldt_procedure_name(shell.execution, number);
}

/* Without "--", the first operand is tried as a trace, and then as a program. */
static foldt_execution *open_operands(const char *const *operands, bool after_separator,
                                      const struct foldt_options *options, foldt_error **error)
{
    g_autofree char *program = after_separator ? NULL : g_find_program_in_path(*operands);
    foldt_execution *replay =
        after_separator ? NULL : foldt_replay(operands, options, program ? NULL : error);
    return replay || !(program || after_separator) ? replay : foldt_start(operands, options, error);
}

static int command_shell(char **argv)
{
    g_auto(settings) given = {0};
    if (!settings_parse(argv, &usage, SHELL, &given))
        return FOLDT_STATUS_ERROR;
    if (!*given.operands)
        return complain("name the program or the trace, as in \"foldt shell -- ./app\"");
    if (strcmp(*given.operands, "-") == 0)
        return complain("standard input has the commands, and cannot be the trace too");
    given.options.input = given.options.input ?: g_strdup("/dev/null");
    g_autoptr(foldt_query) nothing = foldt_query_new();
    given.options.query = given.lean ? nothing : NULL;
    given.options.own_process_group = true;
    if (!settings_prepare_for_later(&given))
        return FOLDT_STATUS_ERROR;

    signals_catch_minor();
    foldt_error *error = NULL;
    g_autoptr(foldt_execution) execution =
        open_operands((const char *const *)given.operands,
                      g_strv_contains((const char *const *)argv, "--"), &given.options, &error);
    if (!execution)
        return report(error);
    foldt_halt(execution, FOLDT_HALT_SUSPEND);
    shell.execution = execution;
    shell.format = given.format;
    sigaction(SIGINT, &(struct sigaction){.sa_handler = interrupt}, NULL);
    const struct sigaction once = {.sa_handler = terminate, .sa_flags = SA_RESETHAND};
    signals_set_unless_ignored(SIGTERM, &once);
    signals_set_unless_ignored(SIGHUP, &once);
    prompt_open(names, procedure_name);
    int pid = foldt_pid(execution);
    if (prompt_is_interactive() && pid)
        printf("Process %d waits before its first event. Try \"help\".\n", pid);
    else if (prompt_is_interactive())
        puts("The trace is at its first event. Try \"help\".");
    bool worked = run_commands() || prompt_is_interactive();
    prompt_close();
    signal(SIGINT, SIG_DFL);

    foldt_halt(execution, FOLDT_HALT_KILL);
    int status = foldt_wait(execution);
    if (shell.fatal_signal)
        return 128 + shell.fatal_signal;
    return !worked ? FOLDT_STATUS_ERROR : shell.ended && pid ? status : 0;
}

const struct command shell_command = {"shell", command_shell,
                                      "fold a program or a trace part by part, from a prompt"};
