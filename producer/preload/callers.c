/* Generated code is in no file, or it is in one but has no unwind table and calls through a
 * register. */
#include "callers.h"

#include <dlfcn.h>

#include "module_map.h"
#include "thread.h"

#pragma weak _dl_find_object

#define INDEX_ENCODING 0x3b031b01 /* the one that every linker uses */
#define REMEMBERED 1021

static _Atomic uintptr_t generated[REMEMBERED];

static THREAD_LOCAL struct question {
    uintptr_t address;
    struct dl_find_object file;
    bool is_in_file;
} * question;

/* The caller's arguments may be in these registers. */
static void find_file(void)
{
    char vectors[16 * 16];
    __asm__ volatile(".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n"
                     "movups %%xmm\\n, 16 * \\n(%0)\n.endr" ::"r"(vectors)
                     : "memory");
    question->is_in_file = _dl_find_object((void *)question->address, &question->file) == 0;
    __asm__ volatile(".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n"
                     "movups 16 * \\n(%0), %%xmm\\n\n.endr" ::"r"(vectors)
                     : "memory");
}

static bool follows_plain_call(uintptr_t address)
{
    const uint8_t *code = (const uint8_t *)address;
    return address % PATCH_PAGE >= 6 &&
           (code[-5] == 0xe8 || (code[-6] == 0xff && code[-5] == 0x15));
}

/* A return address may be just past its function. */
static bool lacks_unwind_table(const unsigned char *index, uintptr_t address)
{
    if (!index || load_word(index) != INDEX_ENCODING)
        return false;
    const int32_t(*rows)[2] = (const int32_t(*)[2])(index + 12);
    intptr_t offset = (intptr_t)(address - (uintptr_t)index);
    uint32_t after = 0;
    for (uint32_t end = load_word(index + 8); after < end;) {
        uint32_t middle = after + (end - after) / 2;
        if (rows[middle][0] <= offset)
            after = middle + 1;
        else
            end = middle;
    }
    return after == 0 || offset - rows[after - 1][0] > load_word(index + rows[after - 1][1] + 12);
}

bool foldt_is_generated(uintptr_t return_address)
{
    if (generated[return_address % REMEMBERED] == return_address)
        return return_address;
    if (!_dl_find_object ||
        (foldt_site_anywhere(return_address) && follows_plain_call(return_address)))
        return false;
    struct question own, *interrupted = question;
    own.address = return_address;
    question = &own;
    foldt_call_unseen(find_file);
    question = interrupted;
    if (own.is_in_file && (follows_plain_call(return_address) ||
                           !lacks_unwind_table(own.file.dlfo_eh_frame, return_address)))
        return false;
    generated[return_address % REMEMBERED] = return_address;
    return true;
}
