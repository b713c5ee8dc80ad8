/* foldt cc --with: what a program needs for the monitors heap and lock_order. */
#include "checkers.h"

#include "settings.h"

enum { HEAP, LOCKS };

const char checkers_help[] =
    "  --with=heap     when linking: also malloc and free, for the monitor heap\n"
    "  --with=locks    when linking: also mutexes, for the monitor lock_order\n";

bool checkers_choose(struct checkers *checkers, const char *list)
{
    g_auto(GStrv) names = g_strsplit(*list ? list : ",", ",", -1);
    for (GStrv name = names; *name; name++) {
        int index = 0;
        if (!choose("with", *name, LIST("heap", "locks"), &index))
            return false;
        checkers->with[index] = true;
    }
    return true;
}

void checkers_add_to_compile(const struct checkers *checkers, GStrvBuilder *command,
                             const struct job *job)
{
    (void)checkers, (void)command, (void)job;
}

bool checkers_add_to_link(const struct checkers *checkers, GStrvBuilder *command,
                          const char *directory, const struct job *job)
{
    if (checkers->with[HEAP] && job->is_static)
        return !complain(
            "--with=heap replaces the C library's malloc, and so cannot go with -static");
    if (checkers->with[HEAP] && !job->shared)
        add_archive(command, directory, "heap");
    if (checkers->with[LOCKS]) {
        add_archive(command, directory, "locks");
        add(command, LIST("-Wl,--wrap=pthread_mutex_lock,--wrap=pthread_mutex_timedlock",
                          "-Wl,--wrap=pthread_mutex_clocklock,--wrap=pthread_mutex_trylock",
                          "-Wl,--wrap=pthread_mutex_unlock,--wrap=pthread_cond_wait",
                          "-Wl,--wrap=pthread_cond_timedwait,--wrap=pthread_cond_clockwait"));
    }
    return true;
}
