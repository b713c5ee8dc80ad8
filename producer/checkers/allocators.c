/* Reports the calls of an allocator's own functions, which come through the wrappers that
 * tools/allocators.c writes. */
#include "heap.h"

/* The standard function that a wrapped one is like, numbered as in tools/allocators.c. */
enum kind { MALLOC, CALLOC, REALLOC, FREE, MEMALIGN, POSIX_MEMALIGN };

typedef uintptr_t word;
typedef word function(word, word, word, word, word, word, word, word, word, word);

static _Atomic bool has_allocated, has_freed;

static size_t bytes_asked(enum kind kind, const word *arguments)
{
    if (kind == CALLOC)
        return arguments[0] * arguments[1];
    return arguments[kind == MALLOC ? 0 : kind == POSIX_MEMALIGN ? 2 : 1];
}

word foldt_call_allocator_(function *real, int kind, int first, int is_named, const word *all);

/* The arguments of its kind start at all[first]. */
word foldt_call_allocator_(function *real, int kind, int first, int is_named, const word *all)
{
    const word *arguments = all + first;
    bool frees = kind == FREE || kind == REALLOC;
    if (is_named && frees && !has_freed)
        has_freed = true;
    if (is_named && kind != FREE && !has_allocated)
        has_allocated = true;
    if (frees)
        foldt_heap_freeing((void *)arguments[0]);
    foldt_heap_allocating();
    word result =
        real(all[0], all[1], all[2], all[3], all[4], all[5], all[6], all[7], all[8], all[9]);
    if (frees)
        foldt_heap_freed((void *)arguments[0], kind == REALLOC && !result && arguments[1]);
    if (kind == POSIX_MEMALIGN && (int)result == 0)
        foldt_heap_allocated(*(void **)arguments[0], arguments[2], 0);
    else if (kind != POSIX_MEMALIGN && kind != FREE)
        foldt_heap_allocated((void *)result, bytes_asked(kind, arguments), 0);
    return result;
}

static void end(void)
{
    if (&foldt_has_named_allocator_ && foldt_has_named_allocator_ && is_reporting() &&
        (!has_allocated || !has_freed))
        foldt_heap_unseen(has_allocated ? "no free" : "no allocation",
                          "by a function of --allocator was seen; calls from the function's own "
                          "file, and inlined ones, cannot be",
                          false);
}
AT_END(end);
