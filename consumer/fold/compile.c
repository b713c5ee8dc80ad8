/* Compiles a monitor's source, or finds it in the user's cache.
 *
 * A digest of the command and the source names a list of the files that the compiler read. A digest
 * of those files in turn names the shared object. Times play no part, and every file is put in
 * place by a rename, so that any number of processes can share the cache. */
#include "fold/compile.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/paths.h"

/* A longer generated source would take seconds to optimize. */
#define OPTIMIZED_BYTES 8192

/* Many systems give each user a group of one, and let that group write. */
static bool is_our_own_group(gid_t number)
{
    const struct passwd *user = getpwuid(geteuid());
    const struct group *group = user && user->pw_gid == number ? getgrgid(number) : NULL;
    return group && !*group->gr_mem && strcmp(group->gr_name, user->pw_name) == 0;
}

/* Whether only we can rename or replace our files in this directory and in those above it. */
static bool is_safe_place(const char *real)
{
    struct stat status;
    if (lstat(real, &status) != 0 || (status.st_uid != geteuid() && status.st_uid != 0))
        return false;
    bool is_shared =
        status.st_mode & S_IWOTH || (status.st_mode & S_IWGRP && !is_our_own_group(status.st_gid));
    g_autofree char *parent = g_path_get_dirname(real);
    return (!is_shared || status.st_mode & S_ISVTX) &&
           (strcmp(parent, real) == 0 || is_safe_place(parent));
}

/* The directory's real path if it is a safe place, or if it can be made in one; else NULL. */
static char *safe_directory(const char *path, bool may_make)
{
    g_autofree char *real = realpath(path, NULL);
    if (!real && errno == ENOENT && may_make) {
        g_autofree char *above = g_path_get_dirname(path), *name = g_path_get_basename(path);
        g_autofree char *parent = strcmp(above, path) ? safe_directory(above, true) : NULL;
        real = parent ? g_build_filename(parent, name, NULL) : NULL;
        if (real)
            mkdir(real, 0700);
    }
    return real && is_safe_place(real) && access(real, W_OK) == 0 ? g_steal_pointer(&real) : NULL;
}

static bool is_private(const char *path, mode_t type)
{
    struct stat status;
    return lstat(path, &status) == 0 && (status.st_mode & S_IFMT) == type &&
           status.st_uid == geteuid() && !(status.st_mode & (S_IWGRP | S_IWOTH));
}

/* NULL unless only this user can write to the cache. */
static char *cache_directory(void)
{
    g_autofree char *path = g_build_filename(g_get_user_cache_dir(), "foldt", NULL);
    g_autofree char *real = safe_directory(path, true);
    return real && is_private(real, S_IFDIR) ? g_steal_pointer(&real) : NULL;
}

static GStrv compiler_command(const char *source, bool optimizes, foldt_error **error)
{
    const char *compiler = g_getenv("FOLDT_MONITOR_CC");
    g_auto(GStrv) words = NULL;
    if (!g_shell_parse_argv(compiler && *compiler ? compiler : "cc", NULL, &words, NULL)) {
        fail(error, "FOLDT_MONITOR_CC is not a command: %s", compiler);
        return NULL;
    }
    g_autofree char *operand = g_strconcat(strchr("-@", *source) ? "./" : "", source, NULL);
    const char *options[] = {optimizes ? "-O2" : "-O0",
                             "-g",
                             "-Wall",
                             "-Werror=implicit-function-declaration",
                             "-shared",
                             "-fPIC",
                             "-fvisibility=hidden",
                             "-Wl,--no-undefined",
                             NULL};
    g_autoptr(GStrvBuilder) command = g_strv_builder_new();
    g_strv_builder_addv(command, (const char **)words);
    g_strv_builder_addv(command, options);
    g_strv_builder_addv(command, (const char **)foldt_include_options());
    g_strv_builder_add_many(command, operand, paths_library(), "-lm", NULL);
    return g_strv_builder_end(command);
}

static void digest_text(GChecksum *digest, const char *text)
{
    text = text ? text : "";
    g_checksum_update(digest, (const guchar *)text, (gssize)strlen(text) + 1);
}

static bool digest_file(GChecksum *digest, const char *path)
{
    g_autofree char *content = NULL;
    size_t length = 0;
    if (!g_file_get_contents(path, &content, &length, NULL))
        return false;
    g_checksum_update(digest, (const guchar *)&length, sizeof length);
    g_checksum_update(digest, (const guchar *)content, (gssize)length);
    return true;
}

static char *command_digest(GStrv command, const char *source)
{
    g_autoptr(GChecksum) digest = g_checksum_new(G_CHECKSUM_SHA256);
    digest_text(digest, foldt_version());
    for (; *command; command++)
        digest_text(digest, *command);
    digest_text(digest, g_getenv("CPATH"));
    digest_text(digest, g_getenv("C_INCLUDE_PATH"));
    digest_file(digest, source);
    return g_strdup(g_checksum_get_string(digest));
}

/* The prerequisites in a make rule, as compilers write it. */
static GStrv prerequisites(const char *rule)
{
    g_autoptr(GStrvBuilder) files = g_strv_builder_new();
    g_autoptr(GString) file = g_string_new(NULL);
    for (const char *at = strchr(rule, ':'); at && *at++;) {
        if ((*at == '\\' && (at[1] == ' ' || at[1] == '#')) || (*at == '$' && at[1] == '$')) {
            g_string_append_c(file, *++at);
        } else if (*at && *at != ' ' && *at != '\n' && !(*at == '\\' && at[1] == '\n')) {
            g_string_append_c(file, *at);
        } else if (file->len > 0) {
            g_strv_builder_add(files, file->str);
            g_string_truncate(file, 0);
        }
    }
    return g_strv_builder_end(files);
}

static bool changed_since(const char *path, int64_t microseconds)
{
    struct stat status;
    return stat(path, &status) != 0 ||
           status.st_ctim.tv_sec * G_USEC_PER_SEC + status.st_ctim.tv_nsec / 1000 > microseconds;
}

/* The cache path for the current content of the rule's files. NULL if one is unreadable or has
 * changed since the compiler started. */
static char *object_path(const char *stem, const char *rule_path, int64_t started)
{
    g_autofree char *rule = NULL;
    if (!is_private(rule_path, S_IFREG) || !g_file_get_contents(rule_path, &rule, NULL, NULL))
        return NULL;
    g_auto(GStrv) files = prerequisites(rule);
    g_autoptr(GChecksum) digest = g_checksum_new(G_CHECKSUM_SHA256);
    for (GStrv file = files; *file; file++) {
        if (!digest_file(digest, *file) || changed_since(*file, started))
            return NULL;
    }
    return *files ? g_strdup_printf("%s-%.32s.so", stem, g_checksum_get_string(digest)) : NULL;
}

/* Runs the command with `more` appended. Its standard error replaces `messages`. */
static bool succeeds(GStrv command, const char **more, char **environment, char **messages,
                     GError **cause)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_addv(builder, (const char **)command);
    g_strv_builder_addv(builder, more);
    g_auto(GStrv) words = g_strv_builder_end(builder);
    int status = 0;
    if (messages)
        g_clear_pointer(messages, g_free);
    GSpawnFlags flags = G_SPAWN_SEARCH_PATH | G_SPAWN_STDOUT_TO_DEV_NULL |
                        (messages ? 0 : G_SPAWN_STDERR_TO_DEV_NULL);
    return g_spawn_sync(NULL, words, environment, flags, NULL, NULL, NULL, messages, &status,
                        cause) &&
           status == 0;
}

/* `title` is set if the source is not the user's own. */
static bool run_compiler(GStrv command, const char *source, const char *title, const char *object,
                         const char *rule, foldt_error **error)
{
    const char *lenient[] = {
        "-DFOLDT_ALLOW_CONST", "-o", object, "-MD", "-MT", "monitor", "-MF", rule, NULL};
    const char **strict = lenient + 1;
    const char *without_const[] = {"-Dconst=", "-fsyntax-only", NULL};
    g_autofree char *messages = NULL;
    g_autoptr(GError) cause = NULL;
    g_autofree char *directory = g_path_get_dirname(object);
    g_auto(GStrv) environment = g_environ_setenv(g_get_environ(), "TMPDIR", directory, true);
    bool compiled = succeeds(command, strict, environment, &messages, &cause);
    if (!compiled && !cause && !title && succeeds(command, without_const, environment, NULL, NULL))
        compiled = succeeds(command, lenient, environment, &messages, &cause);
    if (cause)
        return fail(error, "cannot compile %s: %s; install gcc, or set FOLDT_MONITOR_CC",
                    title ? title : source, cause->message);
    if (title)
        return compiled || fail(error,
                                "the C compiler has failed on %s; check that it works, with the C "
                                "library's headers, or set FOLDT_MONITOR_CC",
                                title);
    g_strchomp(messages);
    if (!compiled)
        return fail(error, "%s does not compile:\n%s", source, messages);
    if (*messages)
        notice("%s compiles with warnings:\n%s", source, messages);
    return true;
}

/* The compiler removes and makes files by name, which is safe only where nobody else can. */
static char *private_directory(const char *cache, const char *source, foldt_error **error)
{
    g_autofree char *safe = cache ? g_strdup(cache) : safe_directory(g_get_tmp_dir(), false);
    const char *parent = safe ? safe : "/tmp";
    g_autofree char *path = g_build_filename(parent, "foldt-XXXXXX", NULL);
    if (g_mkdtemp(path))
        return g_steal_pointer(&path);
    fail(error, "cannot compile %s into %s: %s", source, parent, g_strerror(errno));
    return NULL;
}

static void remove_directory(const char *path)
{
    g_autoptr(GDir) files = g_dir_open(path, 0, NULL);
    for (const char *name; files && (name = g_dir_read_name(files));) {
        g_autofree char *file = g_build_filename(path, name, NULL);
        unlink(file);
    }
    rmdir(path);
}

/* Moves the object out of its directory, which is about to be removed. */
static char *keep_temporarily(const char *object, const char *source, foldt_error **error)
{
    g_autofree char *directory = g_path_get_dirname(object);
    g_autofree char *path = g_strconcat(directory, "-XXXXXX.so", NULL);
    int fd = g_mkstemp(path);
    if (fd >= 0 && close(fd) == 0 && rename(object, path) == 0)
        return g_steal_pointer(&path);
    fail(error, "cannot compile %s into %s: %s", source, path, g_strerror(errno));
    if (fd >= 0)
        unlink(path);
    return NULL;
}

static char *compile(const char *source, const char *title, bool optimizes, bool *temporary,
                     foldt_error **error)
{
    g_auto(GStrv) command = compiler_command(source, optimizes, error);
    if (!command)
        return NULL;
    int64_t started = g_get_real_time();
    g_autofree char *cache = cache_directory();
    g_autofree char *digest = command_digest(command, source);
    g_autofree char *stem = cache ? g_strdup_printf("%s/%.32s", cache, digest) : NULL;
    g_autofree char *kept_rule = cache ? g_strconcat(stem, ".d", NULL) : NULL;
    g_autofree char *cached = cache ? object_path(stem, kept_rule, INT64_MAX) : NULL;
    *temporary = false;
    if (cached && is_private(cached, S_IFREG))
        return g_steal_pointer(&cached);

    g_autofree char *directory = private_directory(cache, source, error);
    if (!directory)
        return NULL;
    g_autofree char *object = g_build_filename(directory, "monitor.so", NULL);
    g_autofree char *rule = g_build_filename(directory, "monitor.d", NULL);
    bool compiled = run_compiler(command, source, title, object, rule, error);
    chmod(object, 0700);
    chmod(rule, 0600);
    char *kept = compiled && cache ? object_path(stem, rule, started) : NULL;
    if (!kept || rename(rule, kept_rule) != 0 || rename(object, kept) != 0) {
        g_free(kept);
        kept = compiled ? keep_temporarily(object, source, error) : NULL;
        *temporary = kept;
    }
    remove_directory(directory);
    return kept;
}

char *compile_monitor(const char *source, bool *temporary, foldt_error **error)
{
    return compile(source, NULL, true, temporary, error);
}

/* The source is kept in the cache under its digest, so that the next run finds its object. */
char *compile_generated(const char *text, const char *title, bool *temporary, foldt_error **error)
{
    g_autofree char *cache = cache_directory();
    g_autofree char *scratch = cache ? NULL : private_directory(NULL, title, error);
    if (!cache && !scratch)
        return NULL;
    g_autofree char *digest = g_compute_checksum_for_string(G_CHECKSUM_SHA256, text, -1);
    g_autofree char *source = g_strdup_printf("%s/%.32s.c", cache ? cache : scratch, digest);
    g_autofree char *kept = NULL;
    g_autoptr(GError) cause = NULL;
    bool is_there = is_private(source, S_IFREG) && g_file_get_contents(source, &kept, NULL, NULL) &&
                    strcmp(kept, text) == 0;
    char *object = NULL;
    if (is_there ||
        g_file_set_contents_full(source, text, -1, G_FILE_SET_CONTENTS_CONSISTENT, 0600, &cause))
        object = compile(source, title, strlen(text) <= OPTIMIZED_BYTES, temporary, error);
    else
        fail(error, "cannot compile %s: %s", title, cause->message);
    if (scratch)
        remove_directory(scratch);
    return object;
}
