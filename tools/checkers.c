/* Links the wrappers that the monitors heap and lock_order need. */
#include "checkers.h"

#include <string.h>

#include "allocators.h"
#include "command.h"

const char checkers_help[] =
    "  --with=heap     when linking: also malloc, new and the like, for the monitor heap\n"
    "  --with=locks    when linking: also mutexes and other locks, for the monitor lock_order\n"
    "  --allocator=LIKE:NAME[:N],...\n"
    "                  --with=heap, and the program's function NAME is like malloc, calloc,\n"
    "                  realloc, free, memalign or posix_memalign, from its Nth argument on;\n"
    "                  prefix:je_ stands for je_malloc, je_free and all their relatives\n";

/* The functions that producer/checkers/locks.c wraps. */
static const char lock_functions[] =
    "pthread_mutex_lock pthread_mutex_timedlock pthread_mutex_clocklock pthread_mutex_trylock "
    "pthread_mutex_unlock pthread_cond_wait pthread_cond_timedwait pthread_cond_clockwait "
    "pthread_rwlock_rdlock pthread_rwlock_timedrdlock pthread_rwlock_clockrdlock "
    "pthread_rwlock_tryrdlock pthread_rwlock_wrlock pthread_rwlock_timedwrlock "
    "pthread_rwlock_clockwrlock pthread_rwlock_trywrlock pthread_rwlock_unlock pthread_spin_init "
    "pthread_spin_lock pthread_spin_trylock pthread_spin_unlock mtx_lock mtx_timedlock "
    "mtx_trylock mtx_unlock cnd_wait cnd_timedwait";

static bool choose_checkers(struct checkers *checkers, const char *list)
{
    g_auto(GStrv) names = g_strsplit(*list ? list : ",", ",", -1);
    for (GStrv name = names; *name; name++) {
        int index = 0;
        if (!choose("with", *name, LIST("heap", "locks"), &index))
            return false;
        *(index == 0 ? &checkers->heap : &checkers->locks) = true;
    }
    return true;
}

bool checkers_take_options(struct checkers *checkers, char **argv)
{
    static struct checkers blank; /* static, so that a leak checker can reach its parts */
    blank = (struct checkers){
        .command = argv, .allocator = g_string_new(NULL), .last = g_strv_builder_new()};
    *checkers = blank;
    char **kept = ++argv;
    for (; *argv; argv++) {
        if (g_str_has_prefix(*argv, "--allocator="))
            g_string_append_printf(checkers->allocator, "%s,", strchr(*argv, '=') + 1);
        else if (!g_str_has_prefix(*argv, "--with="))
            *kept++ = *argv;
        else if (!choose_checkers(checkers, strchr(*argv, '=') + 1))
            return false;
    }
    *kept = NULL;
    checkers->heap |= checkers->allocator->len > 0;
    return true;
}

/* The first of the compiler's arguments that matches, or NULL. */
static const char *find_argument(const struct checkers *checkers, const char *pattern)
{
    g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_RAW, 0, NULL);
    for (char **word = checkers->command + 1; *word; word++) {
        if (strcmp(word[-1], "-o") != 0 && g_regex_match(regex, *word, 0, NULL))
            return *word;
    }
    return NULL;
}

#define LIBRARY(name) "^-l(:lib)?" name "|^([^-].*/|/)?lib" name "[^/]*\\.(a|so[.0-9]*)$"

/* Once the wrappers define malloc, the linker could take the allocator's library for unused. */
static void keep_library(GStrvBuilder *command, const char *library)
{
    if (library && !g_str_has_suffix(library, ".a"))
        add(command,
            LIST("-Wl,--push-state,--no-as-needed", "-Xlinker", library, "-Wl,--pop-state"));
}

/* The wrappers come last, so that any definition that the program would have had prevails. Those of
 * new and delete need a shared library to pass their calls to. */
static bool add_heap(const struct checkers *checkers, GStrvBuilder *command, const char *directory,
                     const struct job *job)
{
    const char *jemalloc = find_argument(checkers, LIBRARY("jemalloc"));
    const char *tcmalloc = find_argument(checkers, LIBRARY("tcmalloc"));
    const char *library = jemalloc ? jemalloc : tcmalloc;
    bool is_cxx = strcmp(checkers->command[0], "c++") == 0;
    if (!allocators_wrap(command, checkers->allocator->str, jemalloc, tcmalloc, is_cxx))
        return false;
    keep_library(checkers->last, jemalloc);
    keep_library(checkers->last, tcmalloc);
    add_archive(checkers->last, directory, "heap");
    bool has_cxx_library = job->names_cxx_library || (is_cxx && !job->own_libraries);
    if (!has_cxx_library || (find_argument(checkers, "^-static-libstdc\\+\\+$") &&
                             (!library || g_str_has_suffix(library, ".a"))))
        return true;
    add_archive(checkers->last, directory, "new");
    add(checkers->last, LIST("-Wl,--no-as-needed"));
    return true;
}

static void add_locks(const struct checkers *checkers, const char *directory, const struct job *job)
{
    if (!job->shared && !job->is_static) {
        bool is_sanitized = find_argument(checkers, "^-fsanitize=.*(address|thread|memory)");
        add_archive(checkers->last, directory, is_sanitized ? "locks-sanitized" : "locks");
        add(checkers->last, LIST("-Wl,--export-dynamic-symbol=foldt_locks_replaced_"));
        return;
    }
    add_archive(checkers->last, directory, job->shared ? "locks-library" : "locks-static");
    g_auto(GStrv) names = g_strsplit(lock_functions, " ", -1);
    for (GStrv name = names; *name; name++) {
        g_autofree char *option = g_strconcat("-Wl,--wrap=", *name, NULL);
        add(checkers->last, LIST(option));
    }
}

bool checkers_add_to_link(const struct checkers *checkers, GStrvBuilder *command,
                          const char *directory, const struct job *job)
{
    if (checkers->heap && job->is_static)
        return !complain(
            "--with=heap replaces the C library's malloc, and so cannot go with -static");
    if (checkers->locks)
        add_locks(checkers, directory, job);
    return !checkers->heap || job->shared || add_heap(checkers, command, directory, job);
}

void checkers_add_last(const struct checkers *checkers, GStrvBuilder *command)
{
    g_auto(GStrv) words = g_strv_builder_end(checkers->last);
    add(command, (const char *const *)words);
}
