/* Publishes a stage without blocking signals, whose two system calls can cost as much as a fifth of
 * the time that it took to fill.
 *
 * The steps are a restartable sequence: if a signal or the scheduler interrupts it, the kernel sees
 * that it does not go on. Whoever comes to the stage next, be that a handler or the interrupted
 * writer, finds that nothing has been published, or else calls finish_hurrying(). */
#include "stage.h"

#if defined(RING_IN_ASSEMBLY) && __has_include(<sys/rseq.h>)
#include <sys/rseq.h>

#pragma weak __rseq_offset
#pragma weak __rseq_size

/* NULL if the C library has not registered this thread. */
static volatile struct rseq *registration(void)
{
    if (!&__rseq_size || !__rseq_size)
        return NULL;
    volatile struct rseq *thread = (void *)((char *)__builtin_thread_pointer() + __rseq_offset);
    return (int32_t)thread->cpu_id >= 0 ? thread : NULL;
}

/* It is ck_ring's enqueue and start_lap(), by hand. The processor keeps the stores in order. */
static bool run_sequence(volatile struct rseq *thread, struct ring *ring, uint64_t lap,
                         struct chunk_header *slot, struct chunk_header header)
{
    void *to = ring->chunks[header.chunk], *from = ring->stage;
    __asm__ volatile(
        ".pushsection .data.rel.ro, \"aw\"\n"
        ".balign 32\n"
        "0: .quad 0, 1f, 2f - 1f, 3f\n" /* a struct rseq_cs */
        ".popsection\n"
        "lea 0b(%%rip), %%rax\n"
        "mov %%rax, %[sequence]\n"

        "1: cmp %[next], %[lap]\n" /* unless a handler has come first */
        "jne 3f\n"
        "cmp %k[next], %[published]\n"
        "jne 3f\n"
        "inc %[next]\n"
        "mov %[bytes], %%ecx\n"
        "rep movsb\n"
        "mov %[header], %[slot]\n"
        "mov %[free_count], %%eax\n"
        "dec %%eax\n"
        "mov %%eax, %[next_free_count]\n"
        "mov %k[next], %[published]\n"
        "mov %%eax, %[free_count]\n"

        "lea %[stage], %%rdi\n"
        "mov %[bytes] / 8, %%ecx\n"
        "mov $-1, %%rax\n"
        "rep stosq\n"
        "movl $0, %[sealed]\n"
        "movl %[spent], %[cursor]\n"
        "mov %[next], %[lap]\n"
        "movl $0, %[cursor]\n"
        "2: jmp 4f\n"

        ".byte 0x0f, 0xb9, 0x3d\n" /* makes an instruction of the signature */
        ".long %c[signature]\n"
        "3: xor %k[next], %k[next]\n"
        "4: movq $0, %[sequence]\n" /* the module may be unloaded */
        : [next] "+&r"(lap), "+&D"(to), "+&S"(from)
        : [sequence] "m"(thread->rseq_cs), [lap] "m"(ring->lap), [published] "m"(ring->published),
          [free_count] "m"(ring->free_count), [next_free_count] "m"(ring->next_free_count),
          [stage] "m"(ring->stage), [sealed] "m"(ring->sealed), [cursor] "m"(ring->cursor),
          [slot] "m"(*slot), [header] "r"(header), [bytes] "i"(CHUNK_BYTES),
          [spent] "i"(CURSOR_SPENT), [signature] "i"(RSEQ_SIG)
        : "rax", "rcx", "cc", "memory");
    return lap != 0;
}

/* What is read ahead of the sequence holds until the lap ends, but that a handler may turn holes
 * into voids: so those are looked for in that order. */
bool ring_hurry(struct ring *ring, uint32_t chunks, uint64_t lap)
{
    volatile struct rseq *thread = registration();
    uint32_t count = ring->free_count;
    if (!thread || count == 0 || count > chunks || has_hole(ring, 0, CHUNK_RECORDS))
        return false;
    atomic_signal_fence(memory_order_seq_cst);
    struct chunk_header header = {(uint16_t)lap, ring->free_chunks[count - 1], CHUNK_RECORDS, 0};
    return ring->void_count == 0 && header.chunk < chunks &&
           run_sequence(thread, ring, lap, &ring->headers[lap & (chunks - 1)], header);
}

#else

bool ring_hurry(struct ring *ring, uint32_t chunks, uint64_t lap)
{
    (void)ring, (void)chunks, (void)lap;
    return false;
}

#endif
