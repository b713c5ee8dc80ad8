/* Attaches to a running process. */
#include "live/attachment.h"

#include <linux/membarrier.h>
#include <ringbuf/record.h>
#include <ringbuf/sys.h>

#include "patch/fitness.h"

/* The longest that a thread waits for an answer to its offer, in case the consumer has died. */
#define DEADLINE_NS 300000000
#define INVITATION_LIMIT 10

/* A process that has only just been started may have yet to load its program. */
#define START_TRIES 25
#define START_NAP 20000

#define EACH_MODULE(module, attachment)                                                      \
    for (struct remote_module *module = (struct remote_module *)(attachment)->modules->data; \
         module && module < &g_array_index((attachment)->modules, struct remote_module,      \
                                           (attachment)->modules->len);                      \
         module++)

static bool is_known(struct attachment *attachment, const struct remote_module *found)
{
    EACH_MODULE (module, attachment) {
        if (module->address == found->address && remote_module_look(module))
            return true;
    }
    return false;
}

static void add_module(struct attachment *attachment, struct remote_module *module,
                       const struct mapping *mapping)
{
    struct rings *rings = attachment->rings;
    const struct remote *remote = &attachment->remote;
    g_autofree char *path = mapping_inner_path(remote->pid, mapping);
    int fd = module->registry ? patched_process_open_producer(attachment->patched)
                              : mapping_open(remote->pid, remote->view, mapping);
    module->base = rings_add_module(rings, remote->view, path, fd, module->mailbox.span);
    if (module->base)
        g_array_append_val(attachment->modules, *module);
    if (module->mailbox.refusal)
        rings_note_refusal(rings, (int)module->mailbox.refusal);
}

static void find_modules(struct attachment *attachment)
{
    struct rings *rings = attachment->rings;
    g_autoptr(GArray) mappings = mappings_of_modules(attachment->remote.pid);
    for (unsigned i = 0; i < mappings->len && !rings->error; i++) {
        const struct mapping *mapping = &g_array_index(mappings, struct mapping, i);
        struct remote_module module;
        bool is_found = remote_module_find(&module, &attachment->remote, mapping);
        if (module.has_sites && !module.has_producer)
            sites_tell_unlinked(rings->sites, mapping->path, PATH_MAX);
        if (!is_found || is_known(attachment, &module))
            continue;
        if (!rings->pool.area && remote_module_has_consumer(&module))
            fail(&rings->error, "another foldt is monitoring process %d; one can at a time",
                 attachment->remote.pid);
        else if (!module.registry || attachment->patched)
            add_module(attachment, &module, mapping);
    }
}

static bool has_c_library(pid_t pid)
{
    g_autoptr(GArray) mappings = mappings_of_modules(pid);
    for (unsigned i = 0; i < mappings->len; i++) {
        if (is_c_library(g_array_index(mappings, struct mapping, i).path))
            return true;
    }
    return false;
}

static void patch(struct attachment *attachment)
{
    struct rings *rings = attachment->rings;
    if (rings->sites->patching && !rings->error)
        attachment->patched = patched_process_new(&attachment->remote, rings);
    if (attachment->patched)
        find_modules(attachment);
}

bool attachment_open(struct attachment *attachment, struct rings *rings, pid_t pid,
                     foldt_error **error)
{
    *attachment =
        (struct attachment){.remote.memory = -1,
                            .rings = rings,
                            .modules = g_array_new(false, false, sizeof(struct remote_module))};
    g_array_set_clear_func(attachment->modules, remote_module_clear);
#ifndef __x86_64__
    return fail(error, "attaching needs x86-64; start the program with \"foldt run\"");
#endif
    bool patches = rings->sites->patching;
    for (int tries = 0; tries < START_TRIES && !rings->error; tries++) {
        if (tries > 0)
            g_usleep(START_NAP);
        remote_close(&attachment->remote);
        if (!remote_open(&attachment->remote, pid, error))
            return false;
        find_modules(attachment);
        if (patches ? has_c_library(pid) : attachment->modules->len > 0)
            break;
    }
    patch(attachment);
    if (attachment->modules->len == 0)
        fail(&rings->error,
             patches ? "no function of process %d was patched; if it is stripped, try --libcalls"
                     : "process %d has no instrumented code; trace it as it is with -P '*' or "
                       "--libcalls, or build it with \"foldt cc\"",
             pid);
    attachment->unwinder = unwinder_new(&attachment->remote);
    if (attachment->patched)
        unwinder_prepare(attachment->unwinder);
    return !rings->error || fail(error, "%s", foldt_error_message(rings->error));
}

void attachment_renew(struct attachment *attachment)
{
    g_array_set_size(attachment->modules, 0);
    attachment->invitations = 0;
    attachment->has_left = false;
    patch(attachment);
}

void attachment_free(struct attachment *attachment)
{
    g_clear_pointer(&attachment->patched, patched_process_free);
    g_clear_pointer(&attachment->unwinder, unwinder_free);
    remote_close(&attachment->remote);
    g_array_unref(attachment->modules);
    g_free(attachment);
}

static bool switch_sites(struct attachment *attachment, struct remote_module *module)
{
    int cause = remote_module_switch(module, attachment->rings->sites);
    return !cause || fail(&attachment->rings->error,
                          "cannot switch the sites of process %d on: %s; where code may not be "
                          "changed, start it with FOLDT_PATCH=0",
                          attachment->remote.pid, g_strerror(cause));
}

/* A core may keep running instructions that it fetched before they were changed. Only the process
 * itself can have its cores serialized, so wait until each has returned from an interrupt. */
static void await_other_cores(void)
{
    SYS(membarrier, MEMBARRIER_CMD_GLOBAL, 0, 0);
}

/* Sites are switched on before any hook is woken, so no thread waits meanwhile. A module that was
 * still going dormant after another consumer may undo that, so its sites are switched again. */
static void invite_where_needed(struct attachment *attachment)
{
    struct rings *rings = attachment->rings;
    g_autoptr(GPtrArray) modules = g_ptr_array_new();
    EACH_MODULE (module, attachment) {
        if (remote_module_look(module) && (!module->session || remote_module_is_dormant(module)))
            g_ptr_array_add(modules, module);
    }
    if (modules->len > 0 && ++attachment->invitations > INVITATION_LIMIT)
        fail(&rings->error,
             "process %d keeps refusing to be attached to; is it in a time namespace of its own?",
             attachment->remote.pid);
    bool were_dormant = true, has_switched = false;
    for (unsigned i = 0; i < modules->len && !rings->error; i++) {
        struct remote_module *module = modules->pdata[i];
        if (module->registry)
            continue;
        were_dormant &= remote_module_is_dormant(module);
        has_switched |= switch_sites(attachment, module);
    }
    if (has_switched)
        await_other_cores();
    struct invitation invitation = {rings->pool.geometry, 0, rings->options.spins};
    for (unsigned i = 0; i < modules->len; i++) {
        if (remote_module_look(modules->pdata[i]))
            remote_module_invite(modules->pdata[i], invitation, monotonic_ns() + DEADLINE_NS);
    }
    for (unsigned i = 0; i < modules->len && !were_dormant && !rings->error; i++)
        switch_sites(attachment, modules->pdata[i]);
    if (!were_dormant)
        await_other_cores();
}

static bool has_offer_open(struct remote_module *module)
{
    return remote_module_look(module) && module->session &&
           module->mailbox.offer.session == module->session;
}

static void answer_all(struct attachment *attachment, struct answer answer)
{
    EACH_MODULE (module, attachment) {
        if (module->session && remote_module_look(module))
            remote_module_answer(module, answer);
    }
}

/* The process may withdraw its offer and close the descriptor at any time. It keeps the area mapped
 * once the answer has been prepared. */
static void accept_offer(struct attachment *attachment, struct remote_module *module)
{
    struct rings *rings = attachment->rings;
    struct answer reply = {module->mailbox.offer.area, module->mailbox.offer.ring_limit};
    int offered = module->mailbox.offer.fd;
    int fd = offered >= 0 ? remote_open_area(&attachment->remote, offered) : -1;
    int cause = offered < 0 ? -offered : errno;
    if (fd >= 0)
        remote_module_prepare_answer(module, reply);
    if (!has_offer_open(module) || module->mailbox.offer.area != reply.area) {
        if (fd >= 0)
            close(fd);
    } else if (fd < 0) {
        fail(&rings->error, "process %d cannot share memory with foldt: %s", attachment->remote.pid,
             g_strerror(cause));
    } else {
        attachment->process = module->mailbox.offer.pid;
        rings->pool.geometry.ring_limit =
            CLAMP(reply.ring_limit, 1, rings->pool.geometry.ring_limit);
        if (rings_open(rings, fd, &rings->error))
            answer_all(attachment, reply);
    }
}

static struct remote_module *find_offer(struct attachment *attachment)
{
    struct remote_module *offering = NULL;
    EACH_MODULE (module, attachment) {
        offering = !offering && has_offer_open(module) ? module : offering;
        if (remote_module_look(module))
            remote_module_set_deadline(module, monotonic_ns() + DEADLINE_NS);
    }
    return offering;
}

void attachment_invite(struct attachment *attachment)
{
    /* Modules loaded since the last search have yet to be invited. */
    bool has_offer = find_offer(attachment);
    if (has_offer || attachment->invitations == 0)
        find_modules(attachment);
    if (!attachment->rings->error)
        invite_where_needed(attachment);
    struct remote_module *module =
        has_offer && !attachment->rings->error ? find_offer(attachment) : NULL;
    if (module)
        accept_offer(attachment, module);
}

void attachment_check(struct attachment *attachment)
{
    struct rings *rings = attachment->rings;
    EACH_MODULE (module, attachment) {
        if (module->session && remote_module_look(module) && remote_module_is_dormant(module) &&
            area_has_consumer(rings->pool.area) && !atomic_load(&rings->pool.area->error))
            fail(&rings->error,
                 "a module of process %d has stopped sending its events; attach again",
                 attachment->remote.pid);
    }
}

/* Searches again, since attachment->modules lacks those loaded after the attach. */
void attachment_leave(struct attachment *attachment)
{
    if (attachment->has_left || (attachment->invitations == 0 && !attachment->patched))
        return;
    attachment->has_left = true;
    g_autoptr(GArray) mappings = mappings_of_modules(attachment->remote.pid);
    for (unsigned i = 0; i < mappings->len; i++) {
        struct remote_module module;
        if (remote_module_find(&module, &attachment->remote,
                               &g_array_index(mappings, struct mapping, i)))
            remote_module_leave(&module);
    }
    g_clear_pointer(&attachment->patched, patched_process_free);
}

static uint32_t site_of_frame(struct attachment *attachment, const struct native_frame *frame)
{
    uint32_t site = 0;
    EACH_MODULE (module, attachment) {
        if (module->mailbox.version == MAILBOX_VERSION && !module->registry && !site)
            site = remote_module_site_of_frame(module, attachment->rings->sites, frame->next,
                                               frame->returns);
    }
    return site;
}

/* A child's threads started after the attach, so all their calls have had events. */
GArray *attachment_stack(struct attachment *attachment, int process,
                         const struct stack_registers *registers, uint64_t argument,
                         GArray *open_calls)
{
    GArray *calls = g_array_new(false, false, sizeof(uint64_t));
    if (process != attachment->process)
        return calls;
    g_autoptr(GArray) frames = unwinder_run(attachment->unwinder, registers);
    for (unsigned i = frames->len; i-- > 0;) {
        const struct native_frame *frame = &g_array_index(frames, struct native_frame, i);
        struct open_call open = {.return_address = frame->top - 8};
        uint32_t patched = attachment->patched && argument & STACK_TAKES_STUBS
                               ? patched_process_site_of(attachment->patched, frame, &open.body)
                               : 0;
        uint32_t number = site_of_frame(attachment, frame) ?: patched;
        const struct site *site = number ? sites_resolve(attachment->rings->sites, number) : NULL;
        if (!site || !site_is_function(site) || site->role == SITE_SKIPPED)
            continue;
        /* Below the top are the return address, and the hook's own or the frame pointer. */
        uint64_t call =
            record_event(RECORD_SITE, number, frame->top - 16 - site->kind->stack_offset);
        g_array_append_val(calls, call);
        uint64_t tail = record_event(RECORD_TAIL, NO_SITE, open.return_address);
        if (number == patched)
            g_array_append_val(open_calls, open);
        if (number == patched && argument & STACK_HAS_BUILT_CALLEES)
            g_array_append_val(calls, tail);
    }
    return calls;
}
