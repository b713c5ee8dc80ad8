/* locks PAIR...: a thread for each PAIR in turn takes two mutexes, named by letters. A capital is
 * only tried. "!" starts them all afresh, and "-a" has one thread lock `a` and another unlock it.
 */
#include <ctype.h>
#include <pthread.h>

#include "witness.h"

static pthread_mutex_t mutexes[26];

UNTRACED static pthread_mutex_t *named(char letter)
{
    return &mutexes[tolower(letter) - 'a'];
}

TRACED static void take(char letter)
{
    (isupper(letter) ? pthread_mutex_trylock : pthread_mutex_lock)(named(letter));
    __asm__ volatile("");
}

TRACED static void *forwards(void *argument)
{
    const char *pair = argument;
    take(pair[0]);
    take(pair[1]);
    pthread_mutex_unlock(named(pair[1]));
    pthread_mutex_unlock(named(pair[0]));
    return NULL;
}

TRACED static void *backwards(void *pair)
{
    forwards(pair);
    __asm__ volatile("");
    return NULL;
}

TRACED static void *unlock(void *name)
{
    pthread_mutex_unlock(named(*(char *)name));
    return NULL;
}

int main(int argc, char **argv)
{
    for (char **word = argv + 1; word < argv + argc; word++) {
        pthread_t thread;
        for (int i = 0; **word == '!' && i < 26; i++)
            mutexes[i] = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        if (**word == '-')
            take((*word)[1]);
        if (**word == '-')
            pthread_create(&thread, NULL, unlock, *word + 1);
        else if (**word != '!')
            pthread_create(&thread, NULL, (*word)[0] < (*word)[1] ? forwards : backwards, *word);
        if (**word != '!')
            pthread_join(thread, NULL);
    }
    return 0;
}
