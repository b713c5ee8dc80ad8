/* foldt cc and foldt c++: the compiler, with the options that instrument a program. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "checkers.h"
#include "settings.h"
#include "toolchain.h"

enum trace { CALLS, BLOCKS, PROBES };

/* foldt's own options. */
struct choices {
    int trace;
    struct checkers with;
};

static void print_help(const char *name)
{
    printf("Usage: foldt %s [--trace=calls|blocks|probes] [--with=heap,locks] ARG...\n\n"
           "Runs the compiler with every ARG, to compile, link or both, and adds what makes the\n"
           "program report its events. Use it for the link step too. It is also installed as\n"
           "foldt-%s. $FOLDT_CC and $FOLDT_CXX choose the compiler, gcc or clang.\n\n"
           "  --trace=calls   every function, and any probes of <foldt/probe.h> (default)\n"
           "  --trace=blocks  the same, and every basic block\n"
           "  --trace=probes  the probes alone\n"
           "%s\n"
           "Examples:\n"
           "  foldt cc -O2 app.c -o app\n"
           "  make CC=foldt-cc CXX=foldt-c++\n",
           name, name, checkers_help);
}

/* docs/programs.md gives the reason for each. */
static void add_instrumentation(GStrvBuilder *command, const struct toolchain *toolchain,
                                enum trace trace)
{
    add(command, LIST("-g", "-fno-optimize-sibling-calls"));
    if (toolchain->is_clang) {
        add(command, LIST("-finstrument-functions-after-inlining", "-gdwarf-aranges", "-mllvm",
                          "-enable-tail-merge=0"));
        /* The driver's own option would link a sanitizer's library. */
        if (trace == BLOCKS)
            add(command,
                LIST("-Xclang", "-fsanitize-coverage-type=3", "-Xclang",
                     "-fsanitize-coverage-trace-pc", "-Xclang", "-fsanitize-coverage-no-prune"));
        return;
    }
    add(command, LIST("-fno-partial-inlining", "-fno-ipa-icf", "-fno-ipa-sra", "-fno-ipa-cp",
                      "-fno-crossjumping", "-fno-tree-tail-merge"));
    /* -fprofile is -pg without its start-up file, which would run gprof's timer. */
    add(command, toolchain->is_x86_64 ? LIST("-fprofile", "-mfentry", "-minstrument-return=call")
                                      : LIST("-finstrument-functions"));
    if (trace == BLOCKS)
        add(command, LIST("-fsanitize-coverage=trace-pc"));
}

static bool add_producer(GStrvBuilder *command, const struct toolchain *toolchain,
                         const struct job *job, const struct choices *choices, bool is_cxx)
{
    const char *directory = g_getenv("FOLDT_PRODUCER");
    if (!directory && !toolchain->is_native)
        return !complain(
            "the compiler builds for another CPU; cross-compile foldt with -Dconsumer=false, "
            "and set FOLDT_PRODUCER to the directory of its archives");
    directory = directory ? directory : foldt_producer_directory();
    add_archive(command, directory, job->shared ? "library" : "executable");
    add(command,
        LIST("-Wl,--wrap=longjmp,--wrap=_longjmp,--wrap=siglongjmp,--wrap=__longjmp_chk",
             "-Wl,--eh-frame-hdr",
             "-Wl,--wrap=sigaltstack,--wrap=makecontext,--wrap=setcontext,--wrap=swapcontext"));
    if (job->names_cxx_library || (is_cxx && !job->own_libraries)) {
        add_archive(command, directory, "exceptions");
        add(command, LIST("-Wl,--wrap=__gxx_personality_v0,--wrap=__gcc_personality_v0"));
    }
    return checkers_add_to_link(&choices->with, command, directory, job);
}

/* Takes foldt's own options out of the arguments. */
static bool take_options(char **arguments, struct choices *choices)
{
    const char *value = NULL;
    char **kept = arguments;
    for (; *arguments; arguments++) {
        if (g_str_has_prefix(*arguments, "--trace="))
            value = *arguments + strlen("--trace=");
        else if (!g_str_has_prefix(*arguments, "--with="))
            *kept++ = *arguments;
        else if (!checkers_choose(&choices->with, *arguments + strlen("--with=")))
            return false;
    }
    *kept = NULL;
    return choose("trace", value, LIST("calls", "blocks", "probes"), &choices->trace);
}

/* Ours come before the user's, which thus prevail. */
static bool add_arguments(GStrvBuilder *command, const struct toolchain *toolchain, char **argv,
                          const struct choices *choices)
{
    enum trace trace = (enum trace)choices->trace;
    struct job job = toolchain_study(argv + 1);
    if (job.has_input && !toolchain->is_64_bit)
        return !complain("only 64-bit programs can be monitored");
    if (job.has_input) {
        add(command, toolchain->is_clang ? LIST("--start-no-unused-arguments") : LIST(NULL));
        if (trace != PROBES)
            add_instrumentation(command, toolchain, trace);
        add(command, foldt_include_options());
        checkers_add_to_compile(&choices->with, command, &job);
        if (!job.stops_before_link &&
            !add_producer(command, toolchain, &job, choices, strcmp(argv[0], "c++") == 0))
            return false;
        add(command, toolchain->is_clang ? LIST("--end-no-unused-arguments") : LIST(NULL));
    }
    add(command, (const char *const *)argv + 1);
    /* The hooks find the frame by it, so it must prevail. */
    if (job.has_input && toolchain->is_clang && trace != PROBES)
        add(command, LIST("--start-no-unused-arguments", "-fno-omit-frame-pointer",
                          "--end-no-unused-arguments"));
    return true;
}

int command_cc(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--help") == 0) {
        print_help(argv[0]);
        return 0;
    }
    struct choices choices = {.trace = CALLS};
    if (!take_options(argv + 1, &choices))
        return FOLDT_STATUS_ERROR;

    const char *variable = strcmp(argv[0], "cc") == 0 ? "FOLDT_CC" : "FOLDT_CXX";
    const char *setting = g_getenv(variable) && *g_getenv(variable) ? g_getenv(variable) : argv[0];
    g_auto(GStrv) compiler = NULL;
    if (!g_shell_parse_argv(setting, NULL, &compiler, NULL) || g_getenv("FOLDT_IN_CC"))
        return complain("%s must name a real compiler, not \"%s\"", variable, setting);
    g_setenv("FOLDT_IN_CC", "1", true);
    g_autoptr(GError) error = NULL;
    struct toolchain toolchain;
    if (!toolchain_identify(compiler, argv + 1, &toolchain, &error)) {
        complain("cannot run the compiler: %s; install gcc, or set %s", error->message, variable);
        return FOLDT_STATUS_NOT_FOUND;
    }

    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    add(builder, (const char *const *)compiler);
    if (!add_arguments(builder, &toolchain, argv, &choices))
        return FOLDT_STATUS_ERROR;
    g_auto(GStrv) command = g_strv_builder_end(builder);
    execvp(command[0], command);
    complain("cannot run %s: %s", command[0], g_strerror(errno));
    return FOLDT_STATUS_CANNOT_RUN;
}
