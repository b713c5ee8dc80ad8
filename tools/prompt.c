/* Reads the shell's commands. */
#include "prompt.h"

#include <errno.h>
#include <glob.h>
#include <histedit.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "command.h"

#define HISTORY_LINES 1000
#define LISTED_CHOICES 100

static EditLine *editor;
static History *past;
static char *history_path;
static const char *const *first_words;
static const char *(*procedure_numbered)(size_t number);
static bool cancelled;

static char *prompt_text(G_GNUC_UNUSED EditLine *from)
{
    return "foldt> ";
}

static GPtrArray *completions(const char *word, bool is_first)
{
    GPtrArray *found = g_ptr_array_new_with_free_func(g_free);
    for (const char *const *name = is_first ? first_words : foldt_builtin_monitors(); *name;
         name++) {
        if (g_str_has_prefix(*name, word))
            g_ptr_array_add(found, g_strconcat(*name, " ", NULL));
    }
    g_autofree char *pattern = g_strconcat(word, "*", NULL);
    glob_t files;
    if (is_first || glob(pattern, GLOB_MARK, NULL, &files) != 0)
        return found;
    for (char **path = files.gl_pathv; *path; path++) {
        bool directory = g_str_has_suffix(*path, "/");
        if (g_str_has_prefix(*path, word) &&
            (directory || g_str_has_suffix(*path, ".c") || g_str_has_suffix(*path, ".so") ||
             g_str_has_suffix(*path, ".ft")))
            g_ptr_array_add(found, g_strconcat(*path, directory ? "" : " ", NULL));
    }
    globfree(&files);
    return found;
}

/* A name that could drive the terminal is not offered. */
static GPtrArray *procedures_starting(const char *word)
{
    GPtrArray *found = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
    const char *name = NULL;
    for (size_t number = 1; (name = procedure_numbered(number)); number++) {
        if (g_str_has_prefix(name, word) && g_hash_table_add(seen, (char *)name) &&
            g_regex_match_simple("^[!-~]+\\z", name, G_REGEX_RAW, 0))
            g_ptr_array_add(found, g_strconcat(name, " ", NULL));
    }
    return found;
}

/* The start of the procedure's name that the line ends in, or NULL. */
static char *procedure_being_typed(const char *line)
{
    g_autoptr(GRegex) pattern =
        g_regex_new("(?:^ *skip +(?:--wait +)?|\\bof=(?:\\S*,)?|(?:^|[ "
                    ",'\"}])(?:call|exit|redo|fail|exception|\\*):)([^ ,]*)\\z",
                    G_REGEX_RAW, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    return g_regex_match(pattern, line, 0, &match) ? g_match_info_fetch(match, 1) : NULL;
}

static unsigned char complete(EditLine *from, G_GNUC_UNUSED int key)
{
    const LineInfo *line = el_line(from);
    const char *start = line->cursor;
    while (start > line->buffer && start[-1] != ' ')
        start--;
    g_autofree char *typed = g_strndup(line->buffer, (size_t)(line->cursor - line->buffer));
    g_autofree char *procedure = procedure_being_typed(typed);
    const char *word = procedure ? procedure : typed + (start - line->buffer);
    g_autoptr(GPtrArray) found =
        procedure ? procedures_starting(word)
                  : completions(word, start == line->buffer + strspn(line->buffer, " "));
    if (found->len == 0)
        return CC_ERROR;

    g_autofree char *common = g_strdup(found->pdata[0]);
    for (unsigned i = 1; i < found->len; i++) {
        while (!g_str_has_prefix(found->pdata[i], common))
            common[strlen(common) - 1] = '\0';
    }
    if (strlen(common) > strlen(word))
        return el_insertstr(from, common + strlen(word)) == 0 ? CC_REFRESH : CC_ERROR;
    putchar('\n');
    for (unsigned i = 0; i < MIN(found->len, LISTED_CHOICES); i++)
        printf("%s ", (char *)found->pdata[i]);
    if (found->len > LISTED_CHOICES)
        printf("and %u more", found->len - LISTED_CHOICES);
    putchar('\n');
    return CC_REDISPLAY;
}

/* Ctrl-C is a key while a line is edited: as a signal, it could come between two reads. */
static unsigned char cancel(G_GNUC_UNUSED EditLine *from, G_GNUC_UNUSED int key)
{
    cancelled = true;
    return CC_EOF;
}

void prompt_open(const char *const *commands, const char *(*procedure)(size_t number))
{
    if (!isatty(STDIN_FILENO))
        return;
    first_words = commands;
    procedure_numbered = procedure;
    HistEvent event;
    past = history_init();
    history(past, &event, H_SETSIZE, HISTORY_LINES);
    history(past, &event, H_SETUNIQUE, 1);
    g_autofree char *directory = g_build_filename(g_get_user_state_dir(), "foldt", NULL);
    g_mkdir_with_parents(directory, 0700);
    history_path = g_build_filename(directory, "history", NULL);
    history(past, &event, H_LOAD, history_path);

    editor = el_init("foldt", stdin, stdout, stderr);
    el_set(editor, EL_PROMPT, prompt_text);
    el_set(editor, EL_EDITOR, "emacs");
    el_set(editor, EL_SIGNAL, 1);
    el_set(editor, EL_HIST, history, past);
    el_set(editor, EL_ADDFN, "complete", "Complete a command, a monitor or a procedure", complete);
    el_set(editor, EL_BIND, "^I", "complete", NULL);
    el_set(editor, EL_ADDFN, "cancel", "Drop the line", cancel);
    el_set(editor, EL_BIND, "^C", "cancel", NULL);
    el_set(editor, EL_SETTY, "-d", "-intr", NULL);
    el_source(editor, NULL);
}

void prompt_close(void)
{
    if (!editor)
        return;
    HistEvent event;
    history(past, &event, H_SAVE, history_path);
    el_end(editor);
    history_end(past);
    g_free(history_path);
}

bool prompt_is_interactive(void)
{
    return editor;
}

static char *read_script_line(void)
{
    char *line = NULL;
    size_t size = 0;
    while (getline(&line, &size, stdin) < 0) {
        if (feof(stdin) || errno != EINTR) {
            free(line);
            return NULL;
        }
        clearerr(stdin);
    }
    if (g_str_has_prefix(line, "\xff\xfe") || g_str_has_prefix(line, "\xfe\xff"))
        complain("the script is in UTF-16; save it as UTF-8");
    /* A byte-order mark. */
    if (g_str_has_prefix(line, "\xef\xbb\xbf"))
        memset(line, ' ', 3);
    return line;
}

char *prompt_read(void)
{
    if (!editor)
        return read_script_line();
    int count = 0;
    cancelled = false;
    /* Enter raw mode before the prompt shows, so that an immediate Ctrl-C is a key too. */
    el_set(editor, EL_PREP_TERM, 1);
    const char *line = el_gets(editor, &count);
    bool interrupted = cancelled || (count < 0 && errno == EINTR);
    if (!line) {
        putchar('\n');
        return interrupted ? g_strdup("") : NULL;
    }
    char *copy = g_strstrip(g_strdup(line));
    HistEvent event;
    if (*copy)
        history(past, &event, H_ENTER, copy);
    return copy;
}
