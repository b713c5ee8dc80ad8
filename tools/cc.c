/* foldt cc and foldt c++: the compiler, with the options that instrument a program. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "checkers.h"
#include "command.h"
#include "sites/kind.h"
#include "toolchain.h"

enum trace { CALLS, BLOCKS, PROBES };
enum { COMPACT, INLINE };

/* foldt's own options. */
struct choices {
    int trace, sites;
    struct checkers with;
};

static void print_help(const char *name)
{
    printf("Usage: foldt %s [--trace=calls|blocks|probes] [--sites=compact|inline] "
           "[--with=heap,locks] "
           "[--allocator=LIST] ARG...\n\n"
           "Runs the compiler with every ARG, to compile, link or both, and adds what makes the\n"
           "program report its events. Use it for the link step too. It is also installed as\n"
           "foldt-%s. $FOLDT_CC and $FOLDT_CXX choose the compiler, gcc or clang.\n\n"
           "  --trace=calls   every function, and any probes of <foldt/probe.h> (default)\n"
           "  --trace=blocks  the same, and every basic block and decision\n"
           "  --trace=probes  the probes alone\n"
           "  --sites=compact the least cost while nobody listens (default)\n"
           "  --sites=inline  larger code, for a program that is monitored all the time\n"
           "%s\n"
           "Examples:\n"
           "  foldt cc -O2 app.c -o app\n"
           "  make CC=foldt-cc CXX=foldt-c++\n",
           name, name, checkers_help);
}

/* A build directory is laid out otherwise. */
static char *assembler_directory(void)
{
    char *installed = g_build_filename(foldt_producer_directory(), "assembler", NULL);
    if (g_file_test(installed, G_FILE_TEST_IS_DIR))
        return installed;
    g_free(installed);
    return g_canonicalize_filename("../tools/assembler", foldt_producer_directory());
}

static void add_words(GStrvBuilder *command, const char *options)
{
    g_auto(GStrv) words = g_strsplit(options ? options : "", " ", -1);
    add(command, (const char *const *)words);
}

static void add_options_of(GStrvBuilder *command, const struct site_kind *kind,
                           const struct toolchain *toolchain)
{
    add_words(command, toolchain->is_clang ? kind->clang_options : kind->gcc_options);
}

/* These come before the user's options, which thus prevail. docs/programs.md gives the reason for
 * each, here and below. */
static bool add_instrumentation(GStrvBuilder *command, const struct toolchain *toolchain,
                                const struct job *job, const struct site_kind *kind)
{
    if (job->has_own_hooks && !kind->uses_assembler_pass && toolchain->is_clang)
        return !complain("-finstrument-functions takes the hooks that foldt needs %s",
                         toolchain->is_x86_64 ? "under clang's -flto; leave out either option"
                                              : "on this CPU; leave it out");
    g_autofree char *directory = assembler_directory();
    add(command, kind->uses_assembler_pass ? LIST("-g", "-B", directory) : LIST("-g"));
    add_words(command, toolchain->is_clang
                           ? "-gdwarf-aranges -mllvm -enable-tail-merge=0"
                           : "-fno-partial-inlining -fno-ipa-icf -fno-ipa-sra -fno-ipa-cp "
                             "-fno-crossjumping -fno-tree-tail-merge");
    add_options_of(command, kind, toolchain);
    if (job->for_gprof)
        g_setenv("FOLDT_AS_GPROF", "1", true);
    return true;
}

/* What the instrumentation cannot do without comes after the user's options. */
static void add_prevailing(GStrvBuilder *command, const struct toolchain *toolchain,
                           const struct job *job, const struct site_kind *kind,
                           const char *compiler)
{
    bool has_pass = kind->uses_assembler_pass;
    add_words(command, toolchain->is_clang ? kind->last_clang_options : NULL);
    add(command, LIST("-fasynchronous-unwind-tables"));
    if (job->folds_code && !job->stops_before_link)
        add(command, LIST("-Wl,--icf=none"));
    if (!toolchain->is_clang) {
        add(command, LIST("-fdwarf2-cfi-asm"));
        return;
    }

    /* Inline assembly keeps Intel's syntax, in which clang cannot read all of its own output. */
    if (has_pass && job->uses_intel_syntax)
        add(command, LIST("-masm=att", "-Xclang", "-inline-asm=intel"));
    if (has_pass && !job->uses_gnu_assembler)
        g_setenv("FOLDT_AS_CLANG", compiler, true);
}

/* ccache sets this variable for the compiler that it runs. */
static void tell_ccache(GStrvBuilder *command, const struct toolchain *toolchain,
                        const char *compiler)
{
    if (!g_getenv("CCACHE_DISABLE"))
        return;
    g_autofree char *directory = assembler_directory();
    g_autofree char *header = g_build_filename(directory, "ccache.h", NULL);
    g_autofree char *digest = g_strdup_printf("-DFOLDT_COMPILER_=foldt_compiler_%x_%x_",
                                              toolchain->digest, g_str_hash(compiler));
    add(command, LIST(digest, "-include", header));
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
             "-Wl,--eh-frame-hdr", "-Wl,--wrap=mlockall,--wrap=setrlimit,--wrap=setrlimit64",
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
    const char *value = NULL, *sites = NULL;
    char **kept = arguments;
    for (; *arguments; arguments++) {
        if (g_str_has_prefix(*arguments, "--trace="))
            value = *arguments + strlen("--trace=");
        else if (g_str_has_prefix(*arguments, "--sites="))
            sites = *arguments + strlen("--sites=");
        else
            *kept++ = *arguments;
    }
    *kept = NULL;
    return choose("trace", value, LIST("calls", "blocks", "probes"), &choices->trace) &&
           choose("sites", sites, LIST("compact", "inline"), &choices->sites);
}

static bool is_supported(const struct toolchain *toolchain)
{
    if (!toolchain->is_64_bit)
        return !complain("only 64-bit programs can be monitored");
    return toolchain->has_glibc ||
           !complain(
               "the compiler builds for a C library other than glibc, such as musl, and foldt "
               "needs glibc; for a program without libraries, use gcc with -static");
}

/* clang would warn of those of our options that a step has no use for. */
static void excuse_unused(GStrvBuilder *command, const struct toolchain *toolchain, bool starts)
{
    if (toolchain->is_clang)
        add(command, LIST(starts ? "--start-no-unused-arguments" : "--end-no-unused-arguments"));
}

static bool add_arguments(GStrvBuilder *command, const struct toolchain *toolchain, char **argv,
                          const struct choices *choices, const char *compiler)
{
    enum trace trace = (enum trace)choices->trace;
    struct job job = toolchain_study(argv + 1);
    if (!job.has_input) {
        add(command, (const char *const *)argv + 1);
        return true;
    }
    struct compilation compilation = {toolchain->is_clang, toolchain->is_x86_64, job.uses_lto};
    const struct site_kind *kind = site_kind_for(&compilation);
    excuse_unused(command, toolchain, true);
    if (!is_supported(toolchain) ||
        (trace != PROBES && !add_instrumentation(command, toolchain, &job, kind)))
        return false;
    if (choices->sites == INLINE)
        g_setenv("FOLDT_AS_INLINE", "1", true);
    if (trace == BLOCKS) {
        add_options_of(command, kind->uses_assembler_pass ? &block_kind : &portable_block_kind,
                       toolchain);
        g_setenv("FOLDT_AS_BLOCKS", "1", true);
    }
    add(command, foldt_include_options());
    if (!job.stops_before_link &&
        !add_producer(command, toolchain, &job, choices, strcmp(argv[0], "c++") == 0))
        return false;
    excuse_unused(command, toolchain, false);
    add(command, (const char *const *)argv + 1);
    checkers_add_last(&choices->with, command);
    excuse_unused(command, toolchain, true);
    if (trace != PROBES)
        add_prevailing(command, toolchain, &job, kind, compiler);
    tell_ccache(command, toolchain, compiler);
    excuse_unused(command, toolchain, false);
    return true;
}

static int command_cc(char **argv)
{
    if (argv[1] && !argv[2] && strcmp(argv[1], "--help") == 0) {
        print_help(argv[0]);
        return 0;
    }
    struct choices choices = {.trace = CALLS};
    if (!take_options(argv + 1, &choices) || !checkers_take_options(&choices.with, argv))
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
    if (!add_arguments(builder, &toolchain, argv, &choices, setting))
        return FOLDT_STATUS_ERROR;
    g_auto(GStrv) command = g_strv_builder_end(builder);
    execvp(command[0], command);
    complain("cannot run %s: %s", command[0], g_strerror(errno));
    return FOLDT_STATUS_CANNOT_RUN;
}

const struct command cc_command = {"cc", command_cc, "compile or link C with instrumentation"};

const struct command cxx_command = {"c++", command_cc, "compile or link C++ with instrumentation"};
