/* Calls the library `linked`, then loads and unloads the libraries `red` and `tan` in turn, by
 * name. With -DBARE it is compiled without foldt, and counts none of its own calls. */
#include <dlfcn.h>
#include <stdio.h>

#include "witness.h"

typedef void (*entry)(const struct call *, void (*)(const struct call *));
extern entry linked_entry;
const struct call *loader;

#ifdef BARE
#define SELF caller
#undef CALLED
#undef RETURNED
#define CALLED(caller)
#define RETURNED()
#else
#define SELF (&self)
#endif

TRACED static void leaf(const struct call *caller)
{
    CALLED(caller);
    (void)caller;
    RETURNED();
}

TRACED static void back(const struct call *caller)
{
    CALLED(caller);
    linked_entry(SELF, leaf);
    RETURNED();
}

int main(void)
{
    const struct call *caller = NULL;
    CALLED(caller);
    loader = SELF;
    entry previous = NULL;
    int same_address = 0;
    for (int i = 0; i < 200; i++) {
        void *library = dlopen(i % 2 ? "libred.so" : "libtan.so", RTLD_NOW);
        entry *run = library ? dlsym(library, i % 2 ? "red_entry" : "tan_entry") : NULL;
        if (!run || !*run)
            exit(puts(dlerror()));
        same_address += *run == previous;
        previous = *run;
        (*run)(SELF, back);
        dlclose(library);
    }
    puts(same_address > 0 ? "done" : "never at the same address");
    loader = NULL;
    RETURNED();
    return 0;
}
