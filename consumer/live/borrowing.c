/* Borrows a stopped thread. */
#include "live/borrowing.h"

#include <elf.h>
#include <errno.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#define RED_ZONE 128
#define SYSTEM_CALL_BYTES 2
#define DIRECTION_FLAG 0x400
#define SET_IDS_SIGNAL 33 /* glibc's, for which setuid waits with a lock that dlopen needs */

/* The layout of XSAVE, and what the kernel expects around it in a signal's frame. */
#define VECTORS_ROOM 16384
#define VECTORS_DESCRIPTION 464
#define VECTORS_IN_USE 512
#define TILES_AT 2816 /* AMX's, which a frame must lack unless they are in use */
#define TILES_BIT (UINT64_C(1) << 18)
#define MAGIC_BEFORE 0x46505853
#define MAGIC_AFTER 0x46505845

#define CONTEXT_FLAGS 7     /* UC_FP_XSTATE | UC_SIGCONTEXT_SS | UC_STRICT_RESTORE_SS */
#define KEEP_SIGNAL_STACK 3 /* invalid flags, which the kernel passes over */

struct signal_frame {
    uint64_t return_address, context_flags, link, signal_stack[3];
    uint64_t general[18], segments, unused[4], vectors, reserved[8];
    uint64_t mask;
};

#define BIT_OF(signal) (UINT64_C(1) << ((signal)-1))

/* No handler of the program's may run meanwhile, but for those of faults. */
static uint64_t mask_while_borrowed(uint64_t own)
{
    return own | ~(BIT_OF(SIGSEGV) | BIT_OF(SIGBUS) | BIT_OF(SIGSYS) | BIT_OF(SET_IDS_SIGNAL));
}

/* Returns their address, or zero. */
static uint64_t push_vectors(const struct borrowed *borrowed)
{
    struct {
        uint32_t magic, all_bytes;
        uint64_t features;
        uint32_t bytes;
    } description = {MAGIC_BEFORE, .bytes = borrowed->vectors->len};
    uint8_t copy[VECTORS_ROOM + sizeof(uint32_t)];
    uint64_t in_use = 0;
    memcpy(copy, borrowed->vectors->data, borrowed->vectors->len);
    memcpy(&in_use, copy + VECTORS_IN_USE, sizeof in_use);
    memcpy(&description.features, copy + VECTORS_DESCRIPTION, sizeof description.features);
    description.bytes = in_use & TILES_BIT ? description.bytes : MIN(description.bytes, TILES_AT);
    description.all_bytes = description.bytes + sizeof(uint32_t);
    memcpy(copy + VECTORS_DESCRIPTION, &description, sizeof description);
    memcpy(copy + description.bytes, &(uint32_t){MAGIC_AFTER}, sizeof(uint32_t));
    uint64_t address = (borrowed->registers.rsp - RED_ZONE - description.all_bytes) / 64 * 64;
    return remote_write(borrowed->remote, address, copy, description.all_bytes) ? address : 0;
}

/* As after a call. */
static uint64_t frame_beneath(uint64_t top)
{
    return (top - sizeof(struct signal_frame)) / 16 * 16 - 8;
}

static bool push_frame(struct borrowed *borrowed)
{
    struct thread_registers r = borrowed->registers;
    if (thread_was_waiting(borrowed->thread)) {
        r.rax = (uint64_t)r.system_call;
        r.rip -= SYSTEM_CALL_BYTES;
    }
    struct signal_frame frame = {
        borrowed->signal_return,
        CONTEXT_FLAGS,
        .signal_stack = {0, KEEP_SIGNAL_STACK, 0},
        .general = {r.r8, r.r9, r.r10, r.r11, r.r12, r.r13, r.r14, r.r15, r.rdi, r.rsi, r.rbp,
                    r.rbx, r.rdx, r.rax, r.rcx, r.rsp, r.rip, r.flags},
        .segments = r.cs | r.ss << 48,
        .vectors = push_vectors(borrowed),
        .mask = borrowed->mask,
    };
    borrowed->frame = frame_beneath(frame.vectors);
    return frame.vectors && remote_write(borrowed->remote, borrowed->frame, &frame, sizeof frame);
}

/* The kernel would have aborted such a sequence, had the thread gone on from its stop. */
static bool is_in_restartable_sequence(const struct borrowed *borrowed)
{
    struct __ptrace_rseq_configuration given = {0};
    uint64_t descriptor = 0, fields[3] = {0}; /* flags, start and length */
    ptrace(PTRACE_GET_RSEQ_CONFIGURATION, borrowed->thread->id, sizeof given, &given);
    return given.rseq_abi_pointer &&
           remote_read(borrowed->remote, given.rseq_abi_pointer + 8, &descriptor, 8) &&
           remote_read(borrowed->remote, descriptor, fields, sizeof fields) &&
           borrowed->registers.rip - fields[1] < fields[2];
}

/* Registers with which the thread makes that system call, if it has just entered one, and then
 * returns from the signal. A seccomp filter might refuse -1, so getpid stands for no call. */
static struct thread_registers heading_home(const struct borrowed *borrowed, long number)
{
    struct thread_registers registers = borrowed->registers;
    registers.system_call = number;
    registers.rax = (uint64_t)-ENOSYS;
    registers.rip = borrowed->signal_return;
    registers.rsp = borrowed->frame + 8;
    registers.flags &= ~(uint64_t)DIRECTION_FLAG;
    return registers;
}

/* Until it is about to return through that frame. Returns the result of its first system call. */
static int64_t run_to(struct borrowed *borrowed, uint64_t frame)
{
    const struct thread_registers *now = &borrowed->thread->registers;
    int64_t first = -ENOSYS;
    while (!(borrowed->is_lost = !thread_resume(borrowed->thread, PTRACE_SYSCALL))) {
        int64_t result = (int64_t)now->rax;
        if (borrowed->thread->state != THREAD_AT_SYSTEM_CALL)
            continue;
        if (now->system_call == SYS_rt_sigreturn && now->rsp == frame + 8)
            return first;
        first = first == -ENOSYS ? result : first;
        if (result < 0 && result > -4096 && result != -ENOSYS)
            borrowed->last_error = (int)-result;
    }
    return -ETIMEDOUT;
}

bool borrow(struct borrowed *borrowed)
{
    struct held_thread *thread = borrowed->thread;
    uint8_t vectors[VECTORS_ROOM];
    struct iovec read = {vectors, sizeof vectors};
    borrowed->registers = thread->registers;
    if (is_in_restartable_sequence(borrowed) ||
        ptrace(PTRACE_GETREGSET, thread->id, NT_X86_XSTATE, &read) != 0 ||
        ptrace(PTRACE_GETSIGMASK, thread->id, sizeof borrowed->mask, &borrowed->mask) != 0)
        return false;
    borrowed->vectors = g_byte_array_append(g_byte_array_new(), vectors, (unsigned)read.iov_len);
    if (!push_frame(borrowed)) {
        g_byte_array_unref(borrowed->vectors);
        return false;
    }
    thread_set_registers(thread, heading_home(borrowed, -1));
    ptrace(PTRACE_SETSIGMASK, thread->id, 8, &(uint64_t){mask_while_borrowed(borrowed->mask)});
    run_to(borrowed, borrowed->frame);
    return true;
}

int64_t borrowed_system_call(struct borrowed *borrowed, long number, const uint64_t arguments[6])
{
    if (borrowed->is_lost)
        return -ETIMEDOUT;
    struct thread_registers r = heading_home(borrowed, number);
    uint64_t *const places[] = {&r.rdi, &r.rsi, &r.rdx, &r.r10, &r.r8, &r.r9};
    for (size_t i = 0; i < G_N_ELEMENTS(places); i++)
        *places[i] = arguments[i];
    thread_set_registers(borrowed->thread, r);
    return run_to(borrowed, borrowed->frame);
}

void borrowed_call(struct borrowed *borrowed, uint64_t top, uint64_t function, uint64_t first,
                   uint64_t second)
{
    struct thread_registers registers = heading_home(borrowed, SYS_getpid);
    registers.rip = function;
    registers.rsp = frame_beneath(top);
    registers.rdi = first;
    registers.rsi = second;
    struct signal_frame frame;
    if (borrowed->is_lost ||
        !remote_read(borrowed->remote, borrowed->frame, &frame, sizeof frame) ||
        !remote_write(borrowed->remote, registers.rsp, &frame, sizeof frame))
        return;
    thread_set_registers(borrowed->thread, registers);
    run_to(borrowed, registers.rsp);
}

/* A return from a signal would make the kernel forget how long the thread had left to sleep. So it
 * gets its state back at a stop like the one at which it was taken. */
void give_back(struct borrowed *borrowed)
{
    struct held_thread *thread = borrowed->thread;
    g_autoptr(GByteArray) vectors = borrowed->vectors;
    if (borrowed->is_lost)
        return;
    thread_set_registers(thread, heading_home(borrowed, SYS_getpid));
    ptrace(PTRACE_INTERRUPT, thread->id, 0, 0);
    if (!thread_resume(thread, PTRACE_CONT) || thread->registers.rsp != borrowed->frame + 8)
        return;
    ptrace(PTRACE_SETREGSET, thread->id, NT_X86_XSTATE,
           &(struct iovec){vectors->data, vectors->len});
    ptrace(PTRACE_SETSIGMASK, thread->id, sizeof borrowed->mask, &borrowed->mask);
    thread_set_registers(thread, borrowed->registers);
}
