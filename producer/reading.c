/* Reads the program's registers and memory for a hook, and sends what it finds. */
#include "reading.h"

#include <ringbuf/sys.h>
#include <sys/uio.h>

#define TEXT_LIMIT 1024

/* The producer's C code leaves the vector registers as the program had them. */
static uint64_t vector_word(unsigned number)
{
    uint64_t words[8] = {0};
#ifdef __x86_64__
    __asm__ volatile(".irp n, 0,1,2,3,4,5,6,7; movq %%xmm\\n, 8 * \\n(%0); .endr"
                     :
                     : "r"(words)
                     : "memory");
#endif
    return words[number];
}

uint64_t foldt_word_at(const struct hooked *call, unsigned place)
{
    static const uint8_t general[] = {
        offsetof(struct registers, rdi), offsetof(struct registers, rsi),
        offsetof(struct registers, rdx), offsetof(struct registers, rcx),
        offsetof(struct registers, r8),  offsetof(struct registers, r9)};
    if (place < PLACE_VECTORS)
        return *(const uint64_t *)((const char *)call->saved + general[place]);
    return place < PLACE_RESULT    ? vector_word(place - PLACE_VECTORS)
           : place == PLACE_RESULT ? call->saved->rax
                                   : call->stack[1 + place - PLACE_STACK];
}

/* Unlike a load and a store, fxsave changes no flag of the x87's. */
uint64_t foldt_x87_word(bool is_high)
{
#ifdef __x86_64__
    _Alignas(16) uint64_t state[64];
    __asm__ volatile("fxsave %0" : "=m"(state));
    return state[4 + is_high];
#else
    return is_high;
#endif
}

/* The kernel reads a piece whole or not at all, so the pieces end with the pages. */
size_t foldt_read_memory(void *to, uintptr_t address, size_t bytes)
{
    size_t first = 4096 - address % 4096 < bytes ? 4096 - address % 4096 : bytes;
    struct iovec ours = {to, bytes};
    struct iovec from[] = {{(void *)address, first}, {(void *)(address + first), bytes - first}};
    long pid = address >= 4096 ? SYS(getpid) : 0;
    long count = pid ? SYS(process_vm_readv, pid, &ours, 1, from, 1 + (first < bytes), 0) : 0;
    return count > 0 ? (size_t)count : 0;
}

/* Some bytes of a text that are not sent yet. */
struct pending {
    uint64_t bytes;
    unsigned count;
};

static void add_byte(struct ring *ring, struct pending *pending, char byte)
{
    pending->bytes |= (uint64_t)(unsigned char)byte << 8 * pending->count;
    if (++pending->count < TOKEN_BYTES)
        return;
    foldt_put_in(ring, record_token(TOKEN_BYTES_SO_FAR, pending->bytes));
    *pending = (struct pending){0, 0};
}

static void add_bytes(struct ring *ring, struct pending *pending, const char *text)
{
    for (; *text; text++)
        add_byte(ring, pending, *text);
}

bool foldt_send_text(struct ring *ring, uintptr_t address, uint64_t length, bool ends_at_zero)
{
    char text[TEXT_LIMIT + 1];
    size_t wanted = length < sizeof text ? length : sizeof text, end = 0;
    size_t count = wanted ? foldt_read_memory(text, address, wanted) : 0;
    /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Branch): the kernel has filled it */
    while (end < count && (!ends_at_zero || text[end]))
        end++;
    if (end == count && count < wanted)
        return false;
    struct pending pending = {0, 0};
    for (size_t i = 0; i < end && i < TEXT_LIMIT; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Branch): likewise */
        if (text[i])
            add_byte(ring, &pending, text[i]);
        else
            add_bytes(ring, &pending, "\u2400"); /* the symbol for a zero, which no text can hold */
    }
    add_bytes(ring, &pending, end > TEXT_LIMIT ? "..." : "");
    foldt_put_in(ring, record_token(TOKEN_STRING, pending.bytes));
    return true;
}
