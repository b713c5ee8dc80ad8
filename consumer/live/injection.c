/* Has a running process load a library, or map memory. */
#include "live/injection.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "patch/instruction.h"
#include "patch/safety.h"

#define STACK_BYTES (256 << 10)
#define ANONYMOUS (MAP_PRIVATE | MAP_ANONYMOUS)
#define MAP_TRIES 8

struct search {
    const struct remote *remote;
    const struct remote_files *files;
    struct unwinder *unwinder;
    const struct remote_file *allocator; /* that has malloc */
    uint64_t signal_return;
    void (*work)(struct injection *, void *);
    void *data;
};

static uint64_t word_at(const struct remote *remote, uint64_t address)
{
    uint64_t word = 0;
    remote_read(remote, address, &word, sizeof word);
    return word;
}

/* The word that the code at that address starts by reading, if its instruction is that one. */
static uint64_t first_operand(const struct remote *remote, const struct remote_file *file,
                              uint64_t address, ZydisMnemonic mnemonic)
{
    struct instruction read;
    return instruction_read(file->binary, patch_point(file->binary, address), UINT64_MAX, &read) &&
                   instruction_is(&read, mnemonic) && instruction_reference(&read)
               ? word_at(remote, file->address + instruction_reference(&read))
               : 0;
}

/* A fixed executable may give its PLT's entry for the function's address. */
static const struct remote_file *find_allocator(const struct remote *remote,
                                                const struct remote_files *files)
{
    const struct remote_file *libc = files->libc, *program = files->program;
    uint64_t slot = binary_data_slot(libc->binary, "malloc");
    uint64_t address = slot ? word_at(remote, libc->address + slot) : 0;
    if (remote_file_has(program, address))
        address = first_operand(remote, program, address - program->address, ZYDIS_MNEMONIC_JMP)
                      ?: address;
    return remote_files_around(files, address) ?: libc;
}

static uint64_t find_signal_return(const struct remote_file *libc)
{
    static const char code[] = "\x48\xc7\xc0\x0f\0\0\0\x0f\x05"; /* mov $15, %rax; syscall */
    for (unsigned i = 0; i < libc->binary->segments->len; i++) {
        const GElf_Phdr *segment = &g_array_index(libc->binary->segments, GElf_Phdr, i);
        const unsigned char *text = binary_bytes(libc->binary, segment->p_vaddr, segment->p_filesz);
        const unsigned char *found = text && segment->p_flags & PF_X
                                         ? memmem(text, segment->p_filesz, code, sizeof code - 1)
                                         : NULL;
        if (found)
            return libc->address + segment->p_vaddr + (uint64_t)(found - text);
    }
    return 0;
}

/* A thread that waits for a lock may hold others. The C library's locks wait without a bit set, and
 * its conditions, joins and semaphores with one. A fork that our stop has turned back holds the
 * allocator's. */
static bool waits_for_the_program(const struct search *search, const struct held_thread *thread)
{
    long call = thread->registers.system_call;
    return thread_was_waiting(thread) && call != SYS_clone && call != SYS_clone3 &&
           call != SYS_fork && call != SYS_vfork &&
           (thread->registers.system_call != SYS_futex ||
            (((int)thread->registers.rsi & FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET &&
             search->allocator != search->files->program));
}

/* The C library may have started the thread, and may be waiting on its behalf. In any other call,
 * and in a signal's handler, it may hold a lock. So may another allocator. */
static bool is_free(const struct search *search, const struct held_thread *thread,
                    const GArray *frames)
{
    bool is_waiting = waits_for_the_program(search, thread);
    if (!is_waiting && search->allocator == search->files->program)
        return false;
    enum { IN_WAIT, IN_PROGRAM, IN_START } part = is_waiting ? IN_WAIT : IN_PROGRAM;
    for (unsigned i = 0; i < frames->len; i++) {
        const struct native_frame *frame = &g_array_index(frames, struct native_frame, i);
        const struct remote_file *file = remote_files_around(search->files, frame->next);
        bool is_libc = file == search->files->libc;
        if ((i > 0 && !frame->returns) || (is_libc ? i == 0 && !is_waiting : part == IN_START) ||
            (!is_libc && file != search->files->program && file == search->allocator))
            return false;
        part = !is_libc ? IN_PROGRAM : part == IN_WAIT ? IN_WAIT : IN_START;
    }
    return true;
}

static bool is_in_linker(const struct search *search, const GArray *frames)
{
    for (unsigned i = 0; i < frames->len; i++) {
        if (remote_file_has(search->files->linker,
                            g_array_index(frames, struct native_frame, i).next))
            return true;
    }
    return false;
}

/* A thread in the dynamic linker may be waiting, with its lock, for the one that we borrow. */
static const char *borrow_one(GArray *threads, void *data)
{
    const struct search *search = data;
    struct held_thread *chosen = NULL;
    EACH_HELD (thread, threads) {
        if (thread->state == THREAD_GONE)
            continue;
        g_autoptr(GArray) frames = thread_frames(thread, search->unwinder);
        if (is_in_linker(search, frames))
            return "one of them is always in the dynamic linker";
        if (is_free(search, thread, frames) &&
            (!chosen || (!thread_was_waiting(chosen) && thread_was_waiting(thread))))
            chosen = thread;
    }
    EACH_HELD (thread, threads) {
        if (thread != chosen && thread->state != THREAD_GONE)
            thread_release(thread);
    }
    struct injection injection = {{search->remote, chosen, .signal_return = search->signal_return},
                                  search->files->libc};
    if (!chosen || !borrow(&injection.borrowed))
        return "each may always hold a lock of the C library or the allocator; start the program "
               "with \"foldt run\"";
    search->work(&injection, search->data);
    give_back(&injection.borrowed);
    return NULL;
}

bool inject(const struct remote *remote, const struct remote_files *files,
            struct unwinder *unwinder, void (*work)(struct injection *, void *data), void *data,
            foldt_error **error)
{
    struct search search = {
        remote, files, unwinder, find_allocator(remote, files), find_signal_return(files->libc),
        work,   data};
    if (!search.signal_return || !binary_export(files->libc->binary, "dlopen"))
        return fail(error, "attaching with patches needs glibc 2.34 or later in process %d",
                    remote->pid);
    unwinder_prepare(unwinder);
    return with_threads_stopped(remote, borrow_one, &search, error);
}

static bool sees_our_file(const struct remote *remote, const char *path)
{
    int fd = view_open(remote->view, path);
    struct stat theirs, ours;
    bool is_same = fd >= 0 && fstat(fd, &theirs) == 0 && stat(path, &ours) == 0 &&
                   is_same_inode(&theirs, &ours);
    if (fd >= 0)
        close(fd);
    return is_same;
}

/* Returns the process's descriptor of a copy, or minus an error number. */
static int64_t copy_file(struct borrowed *borrowed, const char *path, uint64_t scratch)
{
    remote_write(borrowed->remote, scratch, "foldt", sizeof "foldt");
    int64_t theirs = BORROWED_SYS(borrowed, memfd_create, scratch, MFD_CLOEXEC | MFD_ALLOW_SEALING);
    int ours = theirs < 0 ? -1 : remote_open_area(borrowed->remote, (int)theirs);
    g_autofree char *bytes = NULL;
    size_t count = 0;
    bool is_whole = ours >= 0 && g_file_get_contents(path, &bytes, &count, NULL) &&
                    write(ours, bytes, count) == (ssize_t)count;
    if (ours >= 0)
        close(ours);
    if (theirs >= 0 && !is_whole)
        BORROWED_SYS(borrowed, close, (uint64_t)theirs);
    return theirs < 0 || is_whole ? theirs : -EIO;
}

/* errno stays as it was. A failure's message is dropped by the second dlerror(). */
static int open_library(struct injection *injection, const char *name, uint64_t top,
                        bool (*has_worked)(void *), void *data)
{
    struct borrowed *borrowed = &injection->borrowed;
    const struct remote_file *libc = injection->libc;
    uint64_t offset =
                 first_operand(borrowed->remote, libc,
                               binary_export(libc->binary, "__errno_location"), ZYDIS_MNEMONIC_MOV),
             error_number = borrowed->registers.fs_base + offset;
    uint64_t saved = word_at(borrowed->remote, error_number);
    remote_write(borrowed->remote, top, name, strlen(name) + 1);
    borrowed->last_error = -1;
    borrowed_call(borrowed, top, libc->address + binary_export(libc->binary, "dlopen"), top,
                  RTLD_NOW);
    int cause = borrowed->is_lost ? ETIMEDOUT : has_worked(data) ? 0 : borrowed->last_error;
    for (int i = 0; cause && i < 2; i++)
        borrowed_call(borrowed, top, libc->address + binary_export(libc->binary, "dlerror"), 0, 0);
    if (offset && !borrowed->is_lost)
        remote_write(borrowed->remote, error_number, &saved, sizeof(int));
    return cause;
}

int injection_load(struct injection *injection, const char *path, bool (*has_worked)(void *),
                   void *data)
{
    struct borrowed *borrowed = &injection->borrowed;
    int64_t stack =
        BORROWED_SYS(borrowed, mmap, 0, STACK_BYTES, PROT_READ | PROT_WRITE, ANONYMOUS, -1UL);
    if (stack < 0)
        return (int)-stack;
    uint64_t top = (uint64_t)stack + STACK_BYTES - PATH_MAX;
    bool is_copied = !sees_our_file(borrowed->remote, path);
    int64_t fd = is_copied ? copy_file(borrowed, path, top) : 0;
    /* The dynamic linker remembers the name, so it must be one that the program would not use. */
    g_autofree char *name = g_strdup_printf("/proc/self/././fd/%d", (int)fd);
    int cause =
        fd < 0 ? (int)-fd : open_library(injection, is_copied ? name : path, top, has_worked, data);
    if (is_copied && fd >= 0)
        BORROWED_SYS(borrowed, close, (uint64_t)fd);
    BORROWED_SYS(borrowed, munmap, (uint64_t)stack, STACK_BYTES);
    return cause;
}

/* The code is never writable to the process. Its other threads may take the room first. */
int64_t injection_map(struct injection *injection, uint64_t near, uint32_t code_bytes,
                      uint32_t plan_bytes)
{
    struct borrowed *borrowed = &injection->borrowed;
    int64_t start = -EEXIST;
    for (int tries = 0; start == -EEXIST && tries < MAP_TRIES; tries++) {
        uint64_t room = mappings_find_room(borrowed->remote->pid, near, code_bytes + plan_bytes);
        start = !room ? -ENOMEM
                      : BORROWED_SYS(borrowed, mmap, room, code_bytes + plan_bytes,
                                     PROT_READ | PROT_EXEC, ANONYMOUS | MAP_FIXED_NOREPLACE, -1UL);
    }
    int64_t cause = start < 0 ? start
                              : BORROWED_SYS(borrowed, mprotect, (uint64_t)start + code_bytes,
                                             plan_bytes, PROT_READ | PROT_WRITE);
    return cause < 0 ? cause : start;
}
