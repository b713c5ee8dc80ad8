/* Publishes a stage without blocking signals. Those two system calls can cost as much as a fifth of
 * the time that it took to fill, and a seccomp filter may forbid them.
 *
 * The steps are a restartable sequence: if a signal or the scheduler interrupts it, the kernel
 * aborts it. The next writer, a handler or the interrupted one, either finds nothing published or
 * takes the remaining steps. */
#include "stage.h"

#if defined(RING_IN_ASSEMBLY) && __has_include(<sys/rseq.h>)
#include <sys/rseq.h>

#pragma weak __rseq_offset
#pragma weak __rseq_size

/* NULL if the C library has not registered this thread. */
static volatile struct rseq *thread_rseq(void)
{
    if (!&__rseq_size || !__rseq_size)
        return NULL;
    volatile struct rseq *thread = (void *)((char *)__builtin_thread_pointer() + __rseq_offset);
    return (int32_t)thread->cpu_id >= 0 ? thread : NULL;
}

/* Under a debugger that steps, a sequence never ends. */
#define TRIES 100

/* These enclose a sequence. Label 3 is its early exit and the kernel's abort address. */
#define SEQUENCE_START                                   \
    ".pushsection .data.rel.ro, \"aw\"\n"                \
    ".balign 32\n"                                       \
    "0: .quad 0, 1f, 2f - 1f, 3f\n" /* struct rseq_cs */ \
    ".popsection\n"                                      \
    "lea 0b(%%rip), %%rax\n"                             \
    "mov %%rax, %[sequence]\n"                           \
    "1:"
#define SEQUENCE_END                                                       \
    "2: jmp 3f\n"                                                          \
    ".byte 0x0f, 0xb9, 0x3d\n" /* makes an instruction of the signature */ \
    ".long %c[signature]\n"                                                \
    "3: movq $0, %[sequence]\n" /* the module may be unloaded */

_Static_assert(offsetof(struct ring, reclaimed) == offsetof(struct ring, free_count) + 4,
               "one store changes both");

/* take_chunk()'s loop, as a sequence. Returns false if it could not finish. */
__attribute__((noinline)) static bool reclaim(volatile struct rseq *thread, struct ring *ring,
                                              uint32_t chunks, uint64_t lap, uint32_t released)
{
    typedef __attribute__((may_alias)) uint64_t both_counts;
    volatile both_counts *counts = (both_counts *)&ring->free_count;
    for (uint32_t tries = 0; tries < chunks + TRIES && ring->lap == lap; tries++) {
        uint64_t before = *counts, after = before + (UINT64_C(1) << 32) + 1;
        uint32_t count = (uint32_t)before, reclaimed = before >> 32;
        if ((int32_t)(released - reclaimed) <= 1 || count >= chunks ||
            ring->published != (uint32_t)lap)
            return true;
        __asm__ volatile(
            SEQUENCE_START "cmp %[before], %[counts]\n"
                           "jne 3f\n"
                           "cmp %k[lap], %[published]\n"
                           "jne 3f\n"
                           "mov %[chunk], %[place]\n"
                           "mov %[after], %[counts]\n" SEQUENCE_END
            :
            : [sequence] "m"(thread->rseq_cs), [counts] "m"(*counts),
              [published] "m"(ring->published), [place] "m"(ring->free_chunks[count]),
              [chunk] "r"(ring->headers[reclaimed & (chunks - 1)].chunk), [before] "r"(before),
              [after] "r"(after), [lap] "r"(lap), [signature] "i"(RSEQ_SIG)
            : "rax", "cc", "memory");
    }
    return false;
}

/* Copies the stage, and goes to 3 with `has_hole` set if it has one. The stores bypass the caches:
 * the chunk's lines are in the consumer's, and taking them back costs more than writing to memory.
 */
#define COPY_STAGE                       \
    "pxor %%xmm1, %%xmm1\n"              \
    "mov %[bytes] / 64, %%ecx\n"         \
    "4: .irp at, 0, 16, 32, 48\n"        \
    "movdqa \\at(%%rsi), %%xmm0\n"       \
    "por %%xmm0, %%xmm1\n"               \
    "movntdq %%xmm0, \\at(%%rdi)\n"      \
    ".endr\n"                            \
    "add $64, %%rsi\n"                   \
    "add $64, %%rdi\n"                   \
    "dec %%ecx\n"                        \
    "jnz 4b\n"                           \
    "sfence\n"                           \
    "psllq $63 - %c[free_bit], %%xmm1\n" \
    "movmskpd %%xmm1, %[has_hole]\n"     \
    "test %[has_hole], %[has_hole]\n"    \
    "jnz 3f\n"

/* ck_ring's enqueue and start_lap(), in assembly. The processor keeps the stores in order. Unless
 * there are `count` free chunks and no voids, it only finishes what has been begun. Returns false
 * if the stage has a hole. */
__attribute__((always_inline)) static inline bool
run_sequence(volatile struct rseq *thread, struct ring *ring, uint64_t lap, uint32_t count,
             struct chunk_header *slot, struct chunk_header header)
{
    void *to = ring->chunks[header.chunk], *from = ring->stage;
    uint32_t has_hole = 0;
    uint64_t saved[2][2]; /* the program's vector registers */
    __asm__ volatile(
        "movups %%xmm0, %[saved_0]\n"
        "movups %%xmm1, %[saved_1]\n" SEQUENCE_START
        "cmp %[next], %[lap]\n" /* unless a handler has come first */
        "jne 3f\n"
        "inc %[next]\n"
        "cmp %k[next], %[published]\n"
        "je 5f\n"
        "cmpw %[wiped] >> 16, 2 + %[cursor]\n"
        "je 6f\n"
        "cmp %[count], %[free_count]\n"
        "jne 3f\n"
        "cmpl $0, %[void_count]\n"
        "jne 3f\n" COPY_STAGE "mov %[header], %[slot]\n"
        "dec %[count]\n"
        "mov %[count], %[next_free_count]\n"
        "mov %k[next], %[published]\n"

        "5: mov %[next_free_count], %%eax\n"
        "mov %%eax, %[free_count]\n"
        "lea %[stage], %%rdi\n"
        "mov %[bytes] / 8, %%ecx\n"
        "mov $-1, %%rax\n"
        "rep stosq\n"
        "movl $0, %[sealed]\n"
        "movl %[wiped], %[cursor]\n"
        "mov %[next], %[lap]\n"
        "6: movl $0, %[cursor]\n" SEQUENCE_END "movups %[saved_0], %%xmm0\n"
        "movups %[saved_1], %%xmm1\n"
        : [saved_0] "=m"(saved[0]), [saved_1] "=m"(saved[1]), [has_hole] "+&r"(has_hole),
          [next] "+&r"(lap), [count] "+&r"(count), "+&D"(to), "+&S"(from)
        : [sequence] "m"(thread->rseq_cs), [lap] "m"(ring->lap), [published] "m"(ring->published),
          [free_count] "m"(ring->free_count), [next_free_count] "m"(ring->next_free_count),
          [stage] "m"(ring->stage), [sealed] "m"(ring->sealed), [cursor] "m"(ring->cursor),
          [slot] "m"(*slot), [header] "r"(header), [bytes] "i"(CHUNK_BYTES),
          [void_count] "m"(ring->void_count), [free_bit] "i"(__builtin_ctz(SLOT_FREE_BIT)),
          [wiped] "i"(CURSOR_WIPED), [signature] "i"(RSEQ_SIG)
        : "rax", "rcx", "cc", "memory");
    return !has_hole;
}

/* What is read before the sequence stays valid for the lap, or is checked again in it. */
bool ring_publish_in_rseq(struct ring *ring, uint32_t chunks, uint64_t lap, uint32_t queued,
                          uint16_t cpu)
{
    volatile struct rseq *thread = thread_rseq();
    for (int tries = 0; thread && tries < TRIES; tries++) {
        if (!is_full_at(ring, lap))
            return true;
        if (!reclaim(thread, ring, chunks, lap, (uint32_t)lap - queued))
            continue;
        uint32_t count = ring->free_count;
        bool has_chunk = count > 0 && count <= chunks;
        struct chunk_header header = {(uint16_t)lap, has_chunk ? ring->free_chunks[count - 1] : 0,
                                      CHUNK_RECORDS, cpu};
        bool is_begun = ring->published != (uint32_t)lap || cursor_is_wiped(ring->cursor);
        if (ring->void_count > 0 || header.chunk >= chunks || !(has_chunk || is_begun) ||
            !run_sequence(thread, ring, lap, has_chunk ? count : UINT32_MAX,
                          &ring->headers[lap & (chunks - 1)], header))
            return false;
    }
    return false;
}

#else

bool ring_publish_in_rseq(struct ring *ring, uint32_t chunks, uint64_t lap, uint32_t queued,
                          uint16_t cpu)
{
    (void)ring, (void)chunks, (void)lap, (void)queued, (void)cpu;
    return false;
}

#endif
