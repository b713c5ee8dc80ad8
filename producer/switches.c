/* Patches this module's code. */
#include "switches.h"

#include <fcntl.h>
#include <linux/membarrier.h>
#include <ringbuf/blocks.h>
#include <ringbuf/sys.h>
#include <sys/single_threaded.h>

#define PAGE 4096
#define FUNCTIONS_AT_A_TIME (RING_PATH_BYTES / sizeof(uint32_t))

static bool is_forbidden;

void foldt_forbid_switching(void)
{
    is_forbidden = true;
}

/* The text is opened for writing only once a site has to change. */
struct patching {
    enum { UNTRIED, WRITABLE, THROUGH_FILE, REFUSED } way;
    long fd;
};

static long protect(int protection)
{
    const struct code *code = &foldt_mailbox.code;
    uintptr_t start = (uintptr_t)code_at(code, code->text) & -(uintptr_t)PAGE;
    return SYS(mprotect, start, (uintptr_t)code_at(code, code->text_end) - start, protection);
}

/* A policy against writable code, such as systemd's, may still allow what a debugger does. */
static void begin_patching(struct patching *patching)
{
    long error = is_forbidden ? -ECANCELED : protect(PROT_READ | PROT_WRITE | PROT_EXEC);
    if (error && !is_forbidden)
        error = patching->fd = SYS(openat, AT_FDCWD, "/proc/self/mem", O_WRONLY | O_CLOEXEC);
    patching->way = error < 0 ? REFUSED : patching->fd >= 0 ? THROUGH_FILE : WRITABLE;
    foldt_mailbox.refusal = error < 0 ? (uint32_t)-error : 0;
}

void foldt_serialize_code(void)
{
    if (__libc_single_threaded)
        return;
    SYS(membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED_SYNC_CORE);
    SYS(membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE);
}

static void end_patching(const struct patching *patching)
{
    if (patching->way == WRITABLE)
        protect(PROT_READ | PROT_EXEC);
    if (patching->fd >= 0)
        SYS(close, patching->fd);
    if (patching->way == WRITABLE || patching->way == THROUGH_FILE)
        foldt_serialize_code();
}

static void set_site(struct patching *patching, uint32_t site, bool on)
{
    const struct code *code = &foldt_mailbox.code;
    if (patching->way == REFUSED || !code_site_differs(code, site, on))
        return;
    const unsigned char byte = code_site_byte(code, site, on);
    if (patching->way == UNTRIED)
        begin_patching(patching);
    long written = patching->way == THROUGH_FILE
                       ? SYS(pwrite64, patching->fd, &byte, 1, code_at(code, site))
                       : 0;
    if (patching->way == WRITABLE)
        *(volatile unsigned char *)code_at(code, site) = byte;
    if (written < 0) {
        patching->way = REFUSED;
        foldt_mailbox.refusal = (uint32_t)-written;
    }
}

/* Switches the function's sites of calls and exits, from `site` on. */
static void set_sites(struct patching *patching, const struct switched_function *function,
                      uint32_t site, bool on)
{
    for (; site; site = code_next_site(&foldt_mailbox.code, function, site))
        set_site(patching, site, on);
}

static void set_blocks(struct patching *patching, const struct switched_function *function, bool on)
{
    for (uint32_t site = 0;
         (site = code_next_block(&foldt_mailbox.code, foldt_block_hook, function, site));)
        set_site(patching, site, on);
}

static void switch_off_unwanted(struct patching *patching, const struct switched_function *function,
                                bool is_wanted, uint32_t mode)
{
    if (!is_wanted || (mode & MODE_BLOCKS_ONLY && foldt_block_hook))
        set_sites(patching, function, function->entry, false);
    else if (mode & MODE_CALLS_ONLY)
        set_sites(patching, function,
                  code_next_site(&foldt_mailbox.code, function, function->entry), false);
    if (!is_wanted || mode & MODE_NO_BLOCKS)
        set_blocks(patching, function, false);
}

void foldt_switch_all(bool on)
{
    struct patching patching = {UNTRIED, -1};
    struct switched_function function;
    for (uint32_t i = 0; i < code_functions(&foldt_mailbox.code) && patching.way != REFUSED; i++) {
        if (!code_function(&foldt_mailbox.code, i, &function))
            continue;
        set_sites(&patching, &function, function.entry, on);
        set_blocks(&patching, &function, on);
    }
    end_patching(&patching);
}

void foldt_switch_as_asked(struct ring *ring, uint64_t (*ask)(enum ring_request, uint64_t))
{
    const struct code *code = &foldt_mailbox.code;
    struct patching patching = {UNTRIED, -1};
    struct switched_function function;
    uint32_t *sites = ring->data.functions, count = code_functions(code);
    struct area *area = foldt_area();
    uint32_t mode = area ? area->mode : 0;
    if (!(mode & MODE_SELECT_SITES) &&
        !(mode & (MODE_NO_BLOCKS | MODE_BLOCKS_ONLY) && foldt_block_hook))
        return;
    for (uint32_t first = 0; first < count && patching.way != REFUSED;
         first += FUNCTIONS_AT_A_TIME) {
        uint32_t batch = count - first < FUNCTIONS_AT_A_TIME ? count - first : FUNCTIONS_AT_A_TIME;
        for (uint32_t i = 0; i < batch; i++)
            sites[i] = code_function(code, first + i, &function)
                           ? (uint32_t)(code->image + function.start + foldt_module.site_offset)
                           : 0;
        if (!ask(REQUEST_SWITCHES, batch))
            break;
        for (uint32_t i = 0; i < batch; i++) {
            if (code_function(code, first + i, &function))
                switch_off_unwanted(&patching, &function, sites[i], mode);
        }
    }
    end_patching(&patching);
    if (patching.way == REFUSED)
        atomic_store(&area->refusal, foldt_mailbox.refusal);
}
