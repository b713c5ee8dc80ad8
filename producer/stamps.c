/* Reads the stamps of <ringbuf/attributes.h>, of which the time is one.
 *
 * Where the kernel does not use the time-stamp counter, as in many virtual machines, the vDSO still
 * avoids a system call. It is called directly: the program may replace clock_gettime(). */
#include "stamps.h"

#include <elf.h>
#include <ringbuf/sys.h>
#include <sys/auxv.h>

#ifdef __x86_64__

static int (*read_clock)(clockid_t, struct timespec *);
static uint64_t ask_vdso(void);

/* Nobody has relocated the vDSO: its tables hold the addresses that it was linked for. */
void foldt_find_clock(void)
{
    const char *image = (const char *)getauxval(AT_SYSINFO_EHDR), *base = NULL;
    if (!image)
        return;
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)image;
    const Elf64_Phdr *segments = (const Elf64_Phdr *)(image + header->e_phoff);
    const Elf64_Dyn *entry = NULL;
    for (size_t i = 0; i < header->e_phnum; i++) {
        if (segments[i].p_type == PT_LOAD && !base)
            base = image + segments[i].p_offset - segments[i].p_vaddr;
        if (segments[i].p_type == PT_DYNAMIC)
            entry = (const Elf64_Dyn *)(image + segments[i].p_offset);
    }
    const Elf64_Sym *symbols = NULL;
    const char *names = NULL;
    size_t count = 0;
    for (; base && entry && entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag == DT_SYMTAB)
            symbols = (const Elf64_Sym *)(base + entry->d_un.d_ptr);
        if (entry->d_tag == DT_STRTAB)
            names = base + entry->d_un.d_ptr;
        if (entry->d_tag == DT_HASH)
            count = ((const Elf64_Word *)(base + entry->d_un.d_ptr))[1];
    }
    for (size_t i = 0; symbols && names && i < count; i++) {
        const char *rest = text_after(names + symbols[i].st_name, "__vdso_clock_gettime");
        if (rest && !*rest)
            read_clock = (int (*)(clockid_t, struct timespec *))(base + symbols[i].st_value);
    }
    ring_clock = read_clock ? ask_vdso : ring_clock;
}

#define EACH_VECTOR(instruction) \
    ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n" instruction "\n.endr"

/* Linux builds its vDSO without SSE, but gVisor does not. */
static uint64_t ask_vdso(void)
{
    uint64_t saved[16][2];
    struct timespec now = {0, 0};
    __asm__ volatile(EACH_VECTOR ("movups %%xmm\\n, 16 * \\n(%0)") : : "r"(saved) : "memory");
    read_clock(CLOCK_MONOTONIC, &now);
    __asm__ volatile(EACH_VECTOR ("movups 16 * \\n(%0), %%xmm\\n") : : "r"(saved) : "memory");
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static uint64_t read_time(const struct area_clock *clock)
{
    if (!clock->rate)
        return ring_clock() - clock->origin;
    /* If another thread's events must be ordered with this one, the counter is read only after all
     * that the thread has read before. That wait takes longer than the reading. */
    if (atomic_load_explicit(foldt_settings.ring_count, memory_order_relaxed) != 1)
        __asm__ volatile("lfence" ::: "memory");
    return (uint64_t)((unsigned __int128)(__builtin_ia32_rdtsc() - clock->origin) * clock->rate >>
                      32);
}

#else

void foldt_find_clock(void)
{
}

static uint64_t read_time(const struct area_clock *clock)
{
    return monotonic_ns() - clock->origin;
}

#endif

uint64_t foldt_read_stamp(uint32_t bit)
{
    return bit == FOLDT_WANT_TIME ? read_time(&foldt_settings.clock) : 0;
}
