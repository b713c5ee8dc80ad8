/* Unwinds a stack with libdw. */
#include "live/unwinder.h"

#include <elfutils/libdwfl.h>

#define PAGE 4096
#define DWARF_RSP 7
#define RET 0xc3
#define UNWIND_LIMIT (1 << 22) /* frames */
#define HOOK_FRAMES 32         /* more than the producer has */

struct unwinder {
    const struct remote *remote;
    Dwfl *dwfl;

    /* The stack being unwound. */
    struct stack_registers registers;
    bool is_resumed; /* from a caller, whose `rip` is within its call */
    GArray *frames;
    struct native_frame last;
    bool has_unknown_code; /* code that was not there when the modules were listed */
    uint64_t page_address, page[PAGE / sizeof(uint64_t)];
};

static int find_elf(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                    char **file, Elf **elf)
{
    if (*name != '/')
        return dwfl_linux_proc_find_elf(module, data, name, base, file, elf);
    const struct unwinder *unwinder = *data;
    g_autoptr(GArray) mappings = mappings_of_modules(unwinder->remote->pid);
    for (unsigned i = 0; i < mappings->len; i++) {
        const struct mapping *mapping = &g_array_index(mappings, struct mapping, i);
        int fd = mapping->start == base
                     ? mapping_open(unwinder->remote->pid, unwinder->remote->view, mapping)
                     : -1;
        if (fd >= 0)
            return fd;
    }
    /* By this name, libdw reads the file from the process's memory. */
    g_autofree char *in_memory = g_strdup_printf("[vdso: %d]", unwinder->remote->pid);
    return dwfl_linux_proc_find_elf(module, data, in_memory, base, file, elf);
}

/* The unwind tables are in the files themselves. */
static int find_no_debuginfo(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                             const char *file, const char *link, GElf_Word checksum, char **found)
{
    (void)module, (void)data, (void)name, (void)base, (void)file, (void)link, (void)checksum,
        (void)found;
    return -1;
}

static pid_t next_thread(Dwfl *dwfl, void *unwinder, void **thread)
{
    (void)dwfl;
    bool is_first = !*thread;
    *thread = unwinder;
    return is_first;
}

static bool read_word(Dwfl *dwfl, Dwarf_Addr address, Dwarf_Word *word, void *data)
{
    (void)dwfl;
    struct unwinder *unwinder = data;
    uint64_t page = address / PAGE * PAGE;
    if (address % sizeof *word || !page)
        return remote_read(unwinder->remote, address, word, sizeof *word);
    if (page != unwinder->page_address)
        unwinder->page_address =
            remote_read(unwinder->remote, page, unwinder->page, PAGE) ? page : 0;
    *word = unwinder->page[address % PAGE / sizeof *word];
    return unwinder->page_address;
}

static bool set_registers(Dwfl_Thread *thread, void *unwinder)
{
    const struct stack_registers *given = &((struct unwinder *)unwinder)->registers;
    const Dwarf_Word words[] = {[3] = given->rbx,  [6] = given->rbp, [DWARF_RSP] = given->rsp,
                                [12] = given->r12, given->r13,       given->r14,
                                given->r15,        given->rip};
    return dwfl_thread_state_registers(thread, 0, G_N_ELEMENTS(words), words);
}

static int adopt(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                 void *unwinder)
{
    (void)module, (void)name, (void)base;
    *data = unwinder;
    return DWARF_CB_OK;
}

static void list_modules(struct unwinder *unwinder)
{
    static const Dwfl_Callbacks callbacks = {.find_elf = find_elf,
                                             .find_debuginfo = find_no_debuginfo};
    static const Dwfl_Thread_Callbacks thread_callbacks = {.next_thread = next_thread,
                                                           .memory_read = read_word,
                                                           .set_initial_registers = set_registers};
    dwfl_end(unwinder->dwfl);
    unwinder->dwfl = dwfl_begin(&callbacks);
    dwfl_linux_proc_report(unwinder->dwfl, unwinder->remote->pid);
    dwfl_report_end(unwinder->dwfl, NULL, NULL);
    dwfl_getmodules(unwinder->dwfl, adopt, unwinder, 0);
    dwfl_attach_state(unwinder->dwfl, NULL, unwinder->remote->pid, &thread_callbacks, unwinder);
}

struct unwinder *unwinder_new(const struct remote *remote)
{
    struct unwinder *unwinder = g_new0(struct unwinder, 1);
    unwinder->remote = remote;
    list_modules(unwinder);
    return unwinder;
}

static int read_table(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                      void *unused)
{
    (void)data, (void)name, (void)base, (void)unused;
    dwfl_module_eh_cfi(module, &(Dwarf_Addr){0});
    return DWARF_CB_OK;
}

void unwinder_prepare(struct unwinder *unwinder)
{
    list_modules(unwinder);
    dwfl_getmodules(unwinder->dwfl, read_table, NULL, 0);
}

void unwinder_free(struct unwinder *unwinder)
{
    dwfl_end(unwinder->dwfl);
    g_free(unwinder);
}

/* An exit hook runs after the epilogue, and overwrites the slots where the unwind table expects the
 * caller's registers. Those registers have already been restored. */
static bool step_over_return(struct unwinder *unwinder, Dwfl_Frame *frame)
{
    const struct native_frame *last = &unwinder->last;
    struct stack_registers *caller = &unwinder->registers;
    unsigned char next = 0;
    if ((unwinder->frames->len > HOOK_FRAMES && last->returns) ||
        !remote_read(unwinder->remote, last->next, &next, sizeof next) || next != RET ||
        !remote_read(unwinder->remote, last->top, &caller->rip, sizeof caller->rip))
        return false;
    uint64_t *const kept[] = {[3] = &caller->rbx, [6] = &caller->rbp, [12] = &caller->r12,
                              &caller->r13,       &caller->r14,       &caller->r15};
    for (unsigned number = 0; number < G_N_ELEMENTS(kept); number++) {
        if (kept[number])
            dwfl_frame_reg(frame, number, kept[number]);
    }
    caller->rip--;
    caller->rsp = last->top + sizeof caller->rip;
    return true;
}

/* A fiber's function returns to the start of another. */
static bool has_table(const struct unwinder *unwinder, uint64_t return_address)
{
    Dwfl_Module *module = dwfl_addrmodule(unwinder->dwfl, return_address);
    Dwarf_Addr bias = 0;
    Dwarf_CFI *table = module ? dwfl_module_eh_cfi(module, &bias) : NULL;
    Dwarf_Frame *rules = NULL;
    bool has_rules = table && (dwarf_cfi_addrframe(table, return_address - bias - 1, &rules) == 0 ||
                               dwarf_cfi_addrframe(table, return_address - bias, &rules) == 0);
    free(rules);
    return has_rules;
}

/* A frame's top shows only as its caller's stack pointer. */
static int take_frame(Dwfl_Frame *frame, void *data)
{
    struct unwinder *unwinder = data;
    bool is_interrupted = false;
    struct native_frame *last = &unwinder->last;
    if (dwfl_frame_reg(frame, DWARF_RSP, &last->top) != 0)
        return DWARF_CB_ABORT;
    bool has_address = dwfl_frame_pc(frame, &last->return_address, &is_interrupted);
    last->has_known_caller = has_address && has_table(unwinder, last->return_address);
    if (last->next)
        g_array_append_val(unwinder->frames, *last);
    if (!has_address)
        return DWARF_CB_ABORT;
    last->next = last->return_address;
    last->returns = !is_interrupted || unwinder->is_resumed;
    last->next += unwinder->is_resumed;
    unwinder->is_resumed = false;
    unwinder->has_unknown_code |= !dwfl_addrmodule(unwinder->dwfl, last->next);
    if (unwinder->frames->len >= UNWIND_LIMIT)
        return DWARF_CB_ABORT;
    unwinder->is_resumed = step_over_return(unwinder, frame);
    return unwinder->is_resumed ? DWARF_CB_ABORT : DWARF_CB_OK;
}

static void walk(struct unwinder *unwinder, const struct stack_registers *registers)
{
    g_array_set_size(unwinder->frames, 0);
    unwinder->registers = *registers;
    unwinder->last.next = unwinder->page_address = 0;
    unwinder->has_unknown_code = unwinder->is_resumed = false;
    uint64_t from = 0;
    do {
        from = unwinder->registers.rsp;
        dwfl_getthread_frames(unwinder->dwfl, 1, take_frame, unwinder);
    } while (unwinder->is_resumed && unwinder->registers.rsp != from);
}

GArray *unwinder_run(struct unwinder *unwinder, const struct stack_registers *registers)
{
    unwinder->frames = g_array_new(false, false, sizeof(struct native_frame));
    walk(unwinder, registers);
    if (unwinder->has_unknown_code) {
        list_modules(unwinder);
        walk(unwinder, registers);
    }
    return unwinder->frames;
}
