/* Remembers, for each thread and depth, whether the last call seen there was under a chosen one. */
#include "fold/under.h"

#include "symbols/procedures.h"

struct memo {
    uint64_t call;
    bool is_under;
};

struct under {
    const char *const *globs;
    GArray *verdicts; /* by id: zero if not known yet, else one more than whether it matches */
    GPtrArray *memos; /* an array by depth for each thread slot */
};

struct under *under_new(const char *const *globs)
{
    if (!globs || !*globs)
        return NULL;
    struct under *under = g_new(struct under, 1);
    *under = (struct under){globs, g_array_new(false, true, 1),
                            g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref)};
    return under;
}

void under_free(struct under *under)
{
    g_array_unref(under->verdicts);
    g_ptr_array_unref(under->memos);
    g_free(under);
}

static bool is_chosen(struct under *under, const foldt_procedure *proc)
{
    if (proc->id >= under->verdicts->len)
        g_array_set_size(under->verdicts, proc->id + 1);
    char *verdict = &under->verdicts->data[proc->id];
    if (!*verdict)
        *verdict = procedure_matches(proc, under->globs) ? 2 : 1;
    return *verdict > 1;
}

bool under_has(struct under *under, uint32_t thread_slot, const foldt_frame *frame)
{
    while (thread_slot >= under->memos->len)
        g_ptr_array_add(under->memos, g_array_new(false, true, sizeof(struct memo)));
    GArray *all = under->memos->pdata[thread_slot];
    if (frame->depth >= all->len)
        g_array_set_size(all, frame->depth + frame->depth / 2 + 8);
    struct memo *memos = (struct memo *)all->data;
    const foldt_frame *known = frame, *outermost = NULL;
    for (; known->depth && (known->depth > frame->depth || memos[known->depth].call != known->call);
         known = known->caller)
        outermost = is_chosen(under, known->proc) ? known : outermost;
    bool is_inherited = known->depth && memos[known->depth].is_under, is_within = outermost;
    for (const foldt_frame *fresh = frame; fresh != known; fresh = fresh->caller) {
        if (fresh->depth <= frame->depth)
            memos[fresh->depth] = (struct memo){fresh->call, is_inherited || is_within};
        is_within &= fresh != outermost;
    }
    return is_inherited || outermost;
}
