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
 * <ringbuf/stubs.h> call the body and record the exit. */
#pragma once

#define PATCH_HEAD_BYTES 12

#ifndef __ASSEMBLER__

#include <stdint.h>

#define PATCH_PAGE 4096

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

#endif
