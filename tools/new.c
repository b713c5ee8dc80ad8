/* foldt new: writes a monitor to start from. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "command.h"

static const struct usage usage = {
    "NAME",
    "Writes NAME.c, a small working monitor to make your own.",
    "Examples:\n"
    "  foldt new deep && foldt run -m deep.c:depth=3 -- ./app\n"
    "  foldt new sizes -e 'call:grow { @ = hist(size); }'\n",
    .is_mixed = true,
};

static const char skeleton[] =
    "#include <foldt/monitor.h>\n"
    "\n"
    "typedef struct {\n"
    "    int64_t depth;\n"
    "    foldt_proc_counts calls;\n"
    "} accumulator;\n"
    "\n"
    "/* Before the first event. The accumulator starts zeroed. */\n"
    "static void initialize(accumulator *acc)\n"
    "{\n"
    "    acc->depth = foldt_option_int(\"depth\");\n"
    "}\n"
    "\n"
    "/* At each event. Make it return bool, and `return foldt_fail(\"why\")` halts the program. "
    "*/\n"
    "static void collect(const foldt_event *event, accumulator *acc)\n"
    "{\n"
    "    if (foldt_port(event) == FOLDT_CALL && foldt_depth(event) >= acc->depth)\n"
    "        foldt_count_proc(&acc->calls, foldt_proc(event));\n"
    "}\n"
    "\n"
    "/* After the last event. foldt renders the result as text, JSON and more. */\n"
    "static void post_process(accumulator *acc, foldt_result *result)\n"
    "{\n"
    "    foldt_result_procs(result, \"procedures\", &acc->calls, \"calls\");\n"
    "}\n"
    "\n"
    "FOLDT_MONITOR(%s, accumulator, collect, .initialize = initialize,\n"
    "              .post_process = post_process, .help = \"calls at some depth or deeper\",\n"
    "              .options = FOLDT_OPTIONS({\"depth\", \"1\", \"the least depth to count\"}));\n";

static int command_new(char **argv)
{
    g_auto(GStrv) operands = NULL;
    g_autofree char *script = NULL;
    const GOptionEntry entries[] = {{"script", 'e', 0, G_OPTION_ARG_FILENAME, &script,
                                     "Write a monitor that does what this script does", "SCRIPT"},
                                    {0}};
    if (!parse_options(argv, &usage, entries, &operands))
        return FOLDT_STATUS_ERROR;
    if (g_strv_length(operands) != 1)
        return complain("give the new monitor one name, as in \"foldt new deep\"");
    g_autofree char *path =
        g_strconcat(operands[0], g_str_has_suffix(operands[0], ".c") ? "" : ".c", NULL);
    g_autofree char *name = g_path_get_basename(path);
    name[strlen(name) - strlen(".c")] = '\0';
    if (!g_regex_match_simple("^[A-Za-z_][A-Za-z0-9_]*\\z", g_strdelimit(name, "-", '_'),
                              G_REGEX_RAW, 0))
        return complain("\"%s\" cannot name a monitor; use a letter, then letters, digits and _",
                        name);

    foldt_error *error = NULL;
    g_autofree char *source =
        script ? foldt_translate_script(script, name, &error) : g_strdup_printf(skeleton, name);
    if (!source)
        return report(error);
    FILE *file = fopen(path, "wx");
    if (!file)
        return complain("cannot create %s: %s", path, g_strerror(errno));
    bool written = fputs(source, file) >= 0;
    if (fclose(file) != 0 || !written) {
        int cause = errno;
        unlink(path);
        return complain("cannot write %s: %s", path, g_strerror(cause));
    }
    g_autofree char *quoted = g_shell_quote(path);
    printf("Wrote %s. Run it with: foldt run -m %s -- ./app\n", path,
           g_regex_match_simple("^[\\w./-]*\\z", path, G_REGEX_RAW, 0) ? path : quoted);
    return 0;
}

const struct command new_command = {"new", command_new, "start a monitor of your own"};
