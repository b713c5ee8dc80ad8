/* Replaces every form of C++'s new and delete, since jemalloc's and tcmalloc's do not call malloc.
 * The real ones still do the work, including new-handlers and exceptions. */
#include "heap.h"

/* The mangled name, the parameters after the first, and the same as arguments. */
#define ONE (, uintptr_t second), (, second)
#define TWO (, uintptr_t second, uintptr_t third), (, second, third)
#define FORMS(NEW, DELETE, new, delete)          \
    NEW(new, (), ())                             \
    NEW(new##RKSt9nothrow_t, ONE)                \
    NEW(new##St11align_val_t, ONE)               \
    NEW(new##St11align_val_tRKSt9nothrow_t, TWO) \
    DELETE(delete, (), ())                       \
    DELETE(delete##m, ONE)                       \
    DELETE(delete##RKSt9nothrow_t, ONE)          \
    DELETE(delete##St11align_val_t, ONE)         \
    DELETE(delete##mSt11align_val_t, TWO)        \
    DELETE(delete##St11align_val_tRKSt9nothrow_t, TWO)
#define OPERATORS(NEW, DELETE) FORMS(NEW, DELETE, _Znwm, _ZdlPv) FORMS(NEW, DELETE, _Znam, _ZdaPv)

#define UNPACK(...) __VA_ARGS__
#define DECLARE(type, name, ...)                                          \
    static type own##name(__VA_ARGS__);                                   \
    type public##name(__VA_ARGS__) __asm__(#name)                         \
        __attribute__((weak, visibility("default"), alias("own" #name))); \
    static struct cxx_operator replaced##name = {{#name, (void (*)(void))own##name, NULL}, false};
#define NEXT(name) __extension__(__typeof__(&own##name)) next_function(&replaced##name.replacement)

#define DEFINE_NEW(...) DEFINE_NEW_NOW(__VA_ARGS__)
#define DEFINE_NEW_NOW(name, parameters, arguments)                          \
    DECLARE(void *, name, size_t bytes UNPACK parameters)                    \
    static void *own##name(size_t bytes UNPACK parameters)                   \
    {                                                                        \
        __typeof__(&own##name) real = NEXT(name);                            \
        if (replaced##name.is_silent)                                        \
            return real(bytes UNPACK arguments);                             \
        foldt_heap_allocating();                                             \
        return foldt_heap_allocated(real(bytes UNPACK arguments), bytes, 0); \
    }

#define DEFINE_DELETE(...) DEFINE_DELETE_NOW(__VA_ARGS__)
#define DEFINE_DELETE_NOW(name, parameters, arguments)   \
    DECLARE(void, name, void *block UNPACK parameters)   \
    static void own##name(void *block UNPACK parameters) \
    {                                                    \
        __typeof__(&own##name) real = NEXT(name);        \
        if (replaced##name.is_silent) {                  \
            real(block UNPACK arguments);                \
            return;                                      \
        }                                                \
        foldt_heap_freeing(block);                       \
        real(block UNPACK arguments);                    \
        foldt_heap_freed(block, false);                  \
    }

OPERATORS(DEFINE_NEW, DEFINE_DELETE)

#define LISTED(name, ...) &replaced##name,
struct cxx_operator *const foldt_cxx_operators[] = {OPERATORS(LISTED, LISTED) NULL};
