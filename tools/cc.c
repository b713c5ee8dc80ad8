/* foldt cc and foldt c++: the compiler, with the options that instrument a program. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "command.h"

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define RESPONSE_FILE_DEPTH 16

/* What the user's arguments ask of the compiler. */
struct job {
    bool has_input, stops_before_link, shared, skip_next;
    const char *trace;
};

static void print_help(const char *name)
{
    printf("Usage: foldt %s [--trace=calls|probes] ARG...\n\n"
           "Runs the compiler with every ARG, to compile, link or both, and adds what makes the\n"
           "program report its calls. Use it for the link step too. It is also installed as "
           "foldt-%s.\n"
           "$FOLDT_CC and $FOLDT_CXX choose the compiler, gcc or clang.\n\n"
           "  --trace=calls   every function, and any probes of <foldt/probe.h> (default)\n"
           "  --trace=probes  the probes alone\n\n"
           "Examples:\n"
           "  foldt cc -O2 app.c -o app\n"
           "  make CC=foldt-cc CXX=foldt-c++\n",
           name, name);
}

static void study(struct job *job, char **arguments, int depth);

static void study_response_file(struct job *job, const char *path, int depth)
{
    g_autofree char *content = NULL;
    g_auto(GStrv) arguments = NULL;
    if (depth < RESPONSE_FILE_DEPTH && g_file_get_contents(path, &content, NULL, NULL) &&
        g_shell_parse_argv(content, NULL, &arguments, NULL))
        study(job, arguments, depth + 1);
    else
        job->has_input = true;
}

static void study(struct job *job, char **arguments, int depth)
{
    for (; *arguments; arguments++) {
        const char *argument = *arguments;
        job->shared |= g_strv_contains(LIST("-shared", "--shared"), argument) ||
                       (g_str_has_prefix(argument, "-Wl,") && strstr(argument, "-shared"));
        if (job->skip_next)
            job->skip_next = false;
        else if (*argument == '@')
            study_response_file(job, argument + 1, depth);
        else if (*argument != '-' || !argument[1] || argument[1] == 'l')
            job->has_input = true;
        else if (g_strv_contains(LIST("-c", "-S", "-E", "-M", "-MM", "-r", "-fsyntax-only"),
                                 argument))
            job->stops_before_link = true;
        else
            job->skip_next =
                g_strv_contains(LIST("-o", "-x", "-I", "-L", "-D", "-U", "-MF", "-MT", "-MQ",
                                     "-include", "-isystem", "-Xlinker", "-Xassembler",
                                     "-Xpreprocessor", "-Xclang", "-target", "--param"),
                                argument);
    }
}

/* The compiler's predefined macros tell what it is, whatever its name. */
static char *predefined_macros(char **compiler, GError **error)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_addv(builder, (const char **)compiler);
    g_strv_builder_add_many(builder, "-dM", "-E", "-x", "c", "/dev/null", NULL);
    g_auto(GStrv) command = g_strv_builder_end(builder);
    char *macros = NULL;
    g_spawn_sync(NULL, command, NULL, G_SPAWN_SEARCH_PATH | G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL,
                 &macros, NULL, NULL, error);
    return macros;
}

/* They come before the user's options, which thus prevail. */
static void add_instrumentation(GStrvBuilder *command, const char *macros)
{
    /* A tail call would leave its caller's frame before the callee's is made. */
    g_strv_builder_add_many(command, "-g", "-fno-optimize-sibling-calls", NULL);
    if (strstr(macros, "#define __clang__ ")) {
        g_strv_builder_add(command, "-finstrument-functions-after-inlining");
        return;
    }
    /* These would split one function in two, and make two functions one. */
    g_strv_builder_add_many(command, "-fno-partial-inlining", "-fno-ipa-icf", NULL);
    /* -fprofile is -pg without its start-up file, which would run gprof's timer. */
    if (strstr(macros, "#define __x86_64__ "))
        g_strv_builder_add_many(command, "-fprofile", "-mfentry", "-minstrument-return=call", NULL);
    else
        g_strv_builder_add(command, "-finstrument-functions");
}

/* Whole and first, because the C library has hooks of the same names. */
static void add_producer(GStrvBuilder *command, const struct job *job)
{
    g_strv_builder_add_many(command, "-Wl,--whole-archive", "-Xlinker",
                            foldt_producer_archive(job->shared), "-Wl,--no-whole-archive", NULL);
}

/* Takes foldt's own option out of the arguments. */
static bool take_trace_option(struct job *job, char **arguments)
{
    char **kept = arguments;
    for (; *arguments; arguments++) {
        if (g_str_has_prefix(*arguments, "--trace="))
            job->trace = *arguments + strlen("--trace=");
        else
            *kept++ = *arguments;
    }
    *kept = NULL;
    return g_strv_contains(LIST("calls", "probes"), job->trace);
}

int command_cc(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--help") == 0) {
        print_help(argv[0]);
        return 0;
    }
    struct job job = {.trace = "calls"};
    if (!take_trace_option(&job, argv + 1))
        return complain("cannot trace \"%s\"; use --trace=calls or --trace=probes", job.trace);
    study(&job, argv + 1, 0);

    const char *variable = strcmp(argv[0], "cc") == 0 ? "FOLDT_CC" : "FOLDT_CXX";
    const char *setting = g_getenv(variable) && *g_getenv(variable) ? g_getenv(variable) : argv[0];
    g_auto(GStrv) compiler = NULL;
    if (!g_shell_parse_argv(setting, NULL, &compiler, NULL) || g_getenv("FOLDT_IN_CC"))
        return complain("%s must name a real compiler, not \"%s\"", variable, setting);
    g_setenv("FOLDT_IN_CC", "1", true);
    g_autoptr(GError) error = NULL;
    g_autofree char *macros = predefined_macros(compiler, &error);
    if (!macros) {
        complain("cannot run the compiler: %s; install gcc, or set %s", error->message, variable);
        return FOLDT_STATUS_NOT_FOUND;
    }

    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_addv(builder, (const char **)compiler);
    bool is_clang = strstr(macros, "#define __clang__ ");
    if (job.has_input) {
        if (is_clang)
            g_strv_builder_add(builder, "--start-no-unused-arguments");
        if (strcmp(job.trace, "probes") != 0)
            add_instrumentation(builder, macros);
        g_strv_builder_addv(builder, (const char **)foldt_include_options());
        if (!job.stops_before_link)
            add_producer(builder, &job);
        if (is_clang)
            g_strv_builder_add(builder, "--end-no-unused-arguments");
    }
    g_strv_builder_addv(builder, (const char **)argv + 1);
    g_auto(GStrv) command = g_strv_builder_end(builder);
    execvp(command[0], command);
    complain("cannot run %s: %s", command[0], g_strerror(errno));
    return FOLDT_STATUS_CANNOT_RUN;
}
