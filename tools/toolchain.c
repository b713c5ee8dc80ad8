/* What a compiler is, and what a command line asks of it. */
#include "toolchain.h"

#include <string.h>

#define RESPONSE_FILE_DEPTH 16

#if defined(__x86_64__)
#define OWN_CPU "__x86_64__"
#elif defined(__aarch64__)
#define OWN_CPU "__aarch64__"
#else
#define OWN_CPU "__linux__"
#endif

static bool takes_value(const char *option)
{
    return g_strv_contains(LIST("-o", "-x", "-I", "-L", "-D", "-U", "-MF", "-MT", "-MQ", "-include",
                                "-isystem", "-Xassembler", "-Xpreprocessor", "-Xclang", "-target",
                                "--param"),
                           option);
}

static void study_linker_option(struct job *job, const char *option)
{
    job->shared |= g_str_has_suffix(option, "-shared");
    job->stops_before_link |= g_strv_contains(LIST("-r", "-i", "-Ur", "--relocatable"), option);
    job->folds_code |= g_str_has_prefix(option, "--icf") || g_str_has_prefix(option, "-icf");
}

/* Of an option and its opposite, the later prevails. */
static void toggle(bool *setting, const char *argument, const char *on, const char *off)
{
    *setting = g_str_has_prefix(argument, on) || (*setting && !g_str_equal(argument, off));
}

static void study_option(struct job *job, const char *option)
{
    job->shared |= g_strv_contains(LIST("-shared", "--shared"), option);
    job->stops_before_link |=
        g_strv_contains(LIST("-c", "-S", "-E", "-M", "-MM", "-r", "-fsyntax-only"), option) ||
        g_str_has_suffix(option, "-header");
    job->is_static |= g_strv_contains(LIST("-static", "--static", "-static-pie"), option);
    job->own_libraries |=
        g_strv_contains(LIST("-nostdlib", "-nostdlib++", "-nodefaultlibs"), option);
    job->names_cxx_library |= g_strv_contains(LIST("-lstdc++", "-lc++", "-lsupc++"), option);
    job->for_gprof |= g_strv_contains(LIST("-pg", "-p"), option);
    job->has_own_hooks |= g_str_has_prefix(option, "-finstrument-function");
    toggle(&job->uses_lto, option, "-flto", "-fno-lto");
    toggle(&job->uses_intel_syntax, option, "-masm=intel", "-masm=att");
    toggle(&job->uses_gnu_assembler, option, "-fno-integrated-as", "-fintegrated-as");
    toggle(&job->uses_gnu_assembler, option, "-no-integrated-as", "-integrated-as");
    g_auto(GStrv) parts = g_str_has_prefix(option, "-Wl,") ? g_strsplit(option, ",", -1) : NULL;
    for (GStrv part = parts; part && *part; part++)
        study_linker_option(job, *part);
}

static void study(struct job *job, char **arguments, int depth)
{
    for (; *arguments; arguments++) {
        const char *argument = *arguments;
        study_option(job, argument);
        if (*argument == '@') {
            g_autofree char *content = NULL;
            g_auto(GStrv) inner = NULL;
            if (depth < RESPONSE_FILE_DEPTH &&
                g_file_get_contents(argument + 1, &content, NULL, NULL) &&
                g_shell_parse_argv(content, NULL, &inner, NULL))
                study(job, inner, depth + 1);
            else
                job->has_input = job->has_code = true;
        } else if (*argument != '-' || !argument[1] || argument[1] == 'l') {
            job->has_input = true;
            job->has_code |=
                !g_str_has_suffix(argument, ".h") && !g_str_has_suffix(argument, ".hpp");
        } else if (strcmp(argument, "-Xlinker") == 0 && arguments[1]) {
            study_linker_option(job, *++arguments);
        } else if (takes_value(argument) && arguments[1]) {
            arguments++;
            job->stops_before_link |=
                strcmp(argument, "-x") == 0 && g_str_has_suffix(*arguments, "-header");
        }
    }
}

struct job toolchain_study(char **arguments)
{
    struct job job = {0};
    study(&job, arguments, 0);
    /* Headers alone are precompiled. */
    job.stops_before_link |= !job.has_code;
    return job;
}

static bool defines(const char *macros, const char *name)
{
    g_autofree char *line = g_strdup_printf("#define %s ", name);
    return strstr(macros, line);
}

static char *output_of(char **command, GError **error)
{
    char *output = NULL;
    g_spawn_sync(NULL, command, NULL, G_SPAWN_SEARCH_PATH | G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL,
                 &output, NULL, NULL, error);
    return output;
}

bool toolchain_identify(char **compiler, char **arguments, struct toolchain *toolchain,
                        GError **error)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_addv(builder, (const char **)compiler);
    for (; *arguments; arguments++) {
        if (g_strv_contains(LIST("-m32", "-mx32", "-m64"), *arguments) ||
            g_str_has_prefix(*arguments, "--target=") ||
            g_str_has_prefix(*arguments, "--sysroot=") || g_str_has_prefix(*arguments, "-specs="))
            g_strv_builder_add(builder, *arguments);
        if (g_strv_contains(LIST("-target", "--sysroot", "-specs"), *arguments) && arguments[1])
            g_strv_builder_add_many(builder, arguments[0], arguments[1], NULL);
    }
    g_strv_builder_add_many(builder, "-dM", "-E", "-x", "c", "/dev/null", "-include", "limits.h",
                            NULL);
    g_auto(GStrv) command = g_strv_builder_end(builder);
    g_autofree char *macros = output_of(command, error);
    bool has_headers = macros && *macros;
    if (macros && !has_headers) {
        g_clear_pointer(&command[g_strv_length(command) - 1], g_free);
        g_clear_pointer(&command[g_strv_length(command) - 1], g_free);
        g_free(macros);
        macros = output_of(command, error);
    }
    if (!macros)
        return false;
    /* A compiler that failed is taken as supported: the real run will print its error. */
    *toolchain = (struct toolchain){defines(macros, "__clang__"),
                                    defines(macros, "__x86_64__"),
                                    !*macros || defines(macros, OWN_CPU),
                                    !*macros || defines(macros, "__LP64__"),
                                    !has_headers || defines(macros, "__GLIBC__"),
                                    g_str_hash(macros)};
    return true;
}

void add(GStrvBuilder *command, const char *const *words)
{
    g_strv_builder_addv(command, (const char **)words);
}

/* Linked whole and first, because the C library has hooks of the same names. */
void add_archive(GStrvBuilder *command, const char *directory, const char *kind)
{
    g_autofree char *archive = g_strdup_printf("%s/libproducer-%s.a", directory, kind);
    add(command, LIST("-Wl,--whole-archive", "-Xlinker", archive, "-Wl,--no-whole-archive"));
}
