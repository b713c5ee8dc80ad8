/* The `as` that foldt cc has the compiler run. It rewrites the assembly, and passes it on to the
 * assembler that the compiler would have used. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "rewrite.h"

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

static int complain(const char *what, const char *cause)
{
    fprintf(stderr, "foldt: %s: %s\n", what, cause);
    return 1;
}

static bool takes_value(const char *option)
{
    return g_strv_contains(
        LIST("-o", "-I", "--defsym", "-defsym", "--MD", "-MD", "--debug-prefix-map"), option);
}

/* Compilers give one file last, or else write to a pipe. */
static char **find_input(char **arguments)
{
    char **input = NULL;
    for (; *arguments; arguments++) {
        if (takes_value(*arguments) && arguments[1])
            arguments++;
        else if ((**arguments != '-' && **arguments != '@') || g_str_equal(*arguments, "-"))
            input = arguments;
    }
    return input;
}

static GString *read_all(const char *path)
{
    FILE *file = g_str_equal(path, "-") ? stdin : fopen(path, "re");
    if (!file)
        return NULL;
    GString *text = g_string_new(NULL);
    char buffer[1 << 16];
    for (size_t count; (count = fread(buffer, 1, sizeof buffer, file)) > 0;)
        g_string_append_len(text, buffer, (gssize)count);
    return text;
}

static bool become_input(const GString *text)
{
    int fd = memfd_create("assembly", 0);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "w");
    return file && fwrite(text->str, 1, text->len, file) == text->len && fflush(file) == 0 &&
           lseek(fd, 0, SEEK_SET) == 0 && dup2(fd, STDIN_FILENO) >= 0;
}

/* gcc lists its own directories, ours among them, in COMPILER_PATH. */
static char *find_gnu_assembler(void)
{
    g_autofree char *self = realpath("/proc/self/exe", NULL);
    g_autofree char *list = g_strjoin(":", g_getenv("COMPILER_PATH") ?: "", g_getenv("PATH"), NULL);
    g_auto(GStrv) directories = g_strsplit(list, ":", -1);
    for (GStrv directory = directories; *directory; directory++) {
        g_autofree char *path = g_build_filename(*directory, "as", NULL);
        g_autofree char *real = **directory ? realpath(path, NULL) : NULL;
        if (real && g_strcmp0(real, self) != 0 && access(path, X_OK) == 0)
            return g_steal_pointer(&path);
    }
    return g_strdup("/usr/bin/as");
}

/* clang has written options for GNU's assembler, which become those of its own. */
static void add_clang(GStrvBuilder *command, GStrv clang, char **arguments, char **input)
{
    g_strv_builder_addv(command, (const char **)clang);
    g_strv_builder_add_many(command, "-c", "-fintegrated-as", "-Qunused-arguments", "-x",
                            "assembler", NULL);
    for (; *arguments; arguments++) {
        const char *word = *arguments;
        if (g_str_equal(word, "--64"))
            continue;
        if (g_str_equal(word, "--debug-prefix-map") && arguments[1]) {
            g_autofree char *map = g_strconcat("-fdebug-prefix-map=", *++arguments, NULL);
            g_strv_builder_add(command, map);
        } else if (g_str_equal(word, "-o") && arguments[1]) {
            g_strv_builder_add_many(command, word, *++arguments, NULL);
        } else if (arguments == input || g_str_has_prefix(word, "-g")) {
            g_strv_builder_add(command, word);
        } else {
            g_strv_builder_add_many(command, "-Xassembler", word, NULL);
        }
    }
}

int main(int argc, char **argv)
{
    (void)argc;
    char **arguments = argv + 1, **input = find_input(arguments);
    const char *path = input ? *input : "-";
    g_autoptr(GString) text = read_all(path);
    if (!text)
        return complain(path, g_strerror(errno));
    struct rewriting options = {g_getenv("FOLDT_AS_INLINE") ? KIND_INLINE : KIND_COMPACT,
                                g_getenv("FOLDT_AS_GPROF"), g_getenv("FOLDT_AS_BLOCKS")};
    g_autoptr(GString) rewritten = rewrite(text->str, text->len, options);
    if ((rewritten || g_str_equal(path, "-")) && !become_input(rewritten ? rewritten : text))
        return complain("cannot pass the assembly on", g_strerror(errno));
    if (rewritten && input)
        *input = "-";

    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_auto(GStrv) clang = NULL;
    if (g_getenv("FOLDT_AS_CLANG") &&
        g_shell_parse_argv(g_getenv("FOLDT_AS_CLANG"), NULL, &clang, NULL)) {
        add_clang(builder, clang, arguments, input);
        /* It would warn that its own output has checksums for only some files. */
        if (strstr(text->str, "\" md5 0x"))
            g_strv_builder_add(builder, "-Wa,--no-warn");
    } else {
        g_autofree char *assembler = find_gnu_assembler();
        g_strv_builder_add(builder, assembler);
        g_strv_builder_addv(builder, (const char **)arguments);
    }
    g_auto(GStrv) command = g_strv_builder_end(builder);
    execvp(command[0], command);
    return complain(command[0], g_strerror(errno));
}
