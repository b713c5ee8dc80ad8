/* How the preloaded producer and the consumer patch a file that was not built to be traced.
 *
 * The consumer reads the code and makes every byte; the producer maps an *area* near the file and
 * copies them. A patched function starts with a jump to its trampoline, in the area:
 *
 *           mov %r11, -16(%rsp);  lea body(%rip), %r11;  jmp *area(%rip)
 *           struct patch_head
 *     body: the instructions that the jump has displaced;  jmp back
 *
 * The first word of the area has the hook's address. The hook records the call, and has a stub of
 * <ringbuf/stubs.h> call the body and record the exit.
 *
 * To attach, the consumer loads the producer and writes the patches itself: see `patch_registry`.
 */
#pragma once

#define PATCH_HEAD_BYTES 12

/* The functions of the C library that the producer takes the place of, by what they need. One that
 * is loaded late cannot interpose, so they are patched, and each has its place in this list for a
 * site. The dynamic linker's breakpoint comes last. */
#define JUMPING_FUNCTIONS \
    longjmp, _longjmp, siglongjmp, __longjmp_chk, sigaltstack, setcontext, swapcontext
#define SEARCHING_FUNCTIONS dlopen, dlmopen, dlsym, dlvsym
#define REPLACED_FUNCTIONS JUMPING_FUNCTIONS, makecontext, SEARCHING_FUNCTIONS, _dl_debug_state

#ifndef __ASSEMBLER__

#include <stdbool.h>
#include <stdint.h>

#define PATCH_PAGE 4096

/* The start of an area. */
struct area_head {
    uint64_t hook;
    uint32_t jumps,
        jump_count; /* the offset of its `patch_jump`s; there are none unless attached */
};

/* One change to the file's code, so that it can be taken back. */
struct patch_jump {
    int32_t address; /* from the area's */
    uint8_t length, before[15], after[15];
};

struct patch_head {
    int32_t to_module; /* these are distances from the body */
    int32_t to_plans;  /* of its call and its exit, in the writable pages that end the area */
    uint32_t site;
} __attribute__((packed));

_Static_assert(sizeof(struct patch_head) == PATCH_HEAD_BYTES, "the hook knows it");

/* Set beside the span in the argument of REQUEST_PATCH, for the executable. */
#define PATCH_OF_PROGRAM (UINT64_C(1) << 63)

/* The reply to REQUEST_PATCH is zero, or has the file's site base and the size of its area. */
union patch_reply {
    uint64_t word;
    struct {
        uint32_t base;
        uint16_t code_pages, plan_pages;
    };
};

#define PATCH_WRITE_BYTES 87
#define PATCH_WRITES 42

/* The answer to REQUEST_PATCH_WRITES: the writes from number `argument` on. The reply says how many
 * there are; after the last, none. Every trampoline comes before the first jump to one. */
struct patch_writes {
    uint32_t base;
    int64_t area; /* like the addresses, from the file's own address zero */
    struct patch_write {
        int64_t address;
        uint8_t length, bytes[PATCH_WRITE_BYTES];
    } writes[PATCH_WRITES];
};

#define OPEN_CALLS 16

/* REQUEST_STACK has named the calls that a thread was in when the consumer attached. The answer to
 * REQUEST_OPEN_CALLS has the patched ones from number `argument` on, which need stubs for their
 * exits. The reply says how many there are. */
struct open_call {
    uint64_t return_address; /* where it is on the stack */
    uint64_t body;
};

/* In the argument of REQUEST_STACK. */
#define STACK_TAKES_STUBS 1
#define STACK_HAS_BUILT_CALLEES 2 /* so each patched call is to have its tail call in advance */

#define PATCH_REGISTRY_VERSION 1
#define PATCH_FILE_LIMIT 4096
#define PATCH_AREA_LIMIT 4096

struct patched_file {
    uint64_t address;
    uint64_t area; /* zero unless it is patched */
    uint32_t span, base;
    uint32_t area_bytes; /* zero if the consumer has made the area */
    bool is_unlisted;    /* the dynamic linker has yet to show it to the producer */
};

/* An area that the consumer has made. A thread may be in it at any later time, so it is never
 * unmapped or changed. It serves again for the same patches. */
struct patch_area {
    uint64_t start;
    uint32_t code_bytes, plan_bytes;
    bool is_in_use;
};

/* What is patched. A consumer that attaches finds it by ELF_NOTE_PATCHES, and changes the files and
 * the code only while every thread is stopped. */
struct patch_registry {
    struct registry_head {
        uint32_t version;
        uint32_t file_count, area_count;
        _Atomic bool is_changing; /* the producer is at work on the files */
        uint64_t owner;           /* a consumer's random number, while there may be patches */
        uint64_t hook, replacing_hook;
    } head;
    struct patched_file files[PATCH_FILE_LIMIT]; /* all that are loaded */
    struct patch_area areas[PATCH_AREA_LIMIT];
};

#endif
