/* A consumer's stay in a process that was already running. */
#include "live/attachment.h"

#include <linux/membarrier.h>
#include <ringbuf/record.h>
#include <ringbuf/sys.h>

#include "live/unwinder.h"
#include "trace/block.h"

/* A thread that has made an offer waits no longer than this for a consumer that has died. */
#define DEADLINE_NS 300000000
#define KNOCK_LIMIT 10

/* A process that has only just been started may have yet to load its program. */
#define START_TRIES 25
#define START_NAP 20000

#define EACH_HOST(host, attachment)                                                         \
    for (struct host *host = (struct host *)(attachment)->hosts->data;                      \
         host &&                                                                            \
         host < &g_array_index((attachment)->hosts, struct host, (attachment)->hosts->len); \
         host++)

static bool is_known(struct attachment *attachment, const struct host *found)
{
    EACH_HOST (host, attachment) {
        if (host->address == found->address && host_look(host))
            return true;
    }
    return false;
}

static void meet(struct attachment *attachment, struct host *host, const struct mapping *mapping)
{
    struct rings *rings = attachment->rings;
    const struct remote *remote = &attachment->remote;
    g_autofree char *path = mapping_inner_path(remote->pid, mapping);
    host->base =
        rings_add_module(rings, remote->view, path,
                         mapping_open(remote->pid, remote->view, mapping), host->door.span);
    if (host->base)
        g_array_append_val(attachment->hosts, *host);
    if (host->door.refusal)
        rings_note_refusal(rings, (int)host->door.refusal);
}

static void meet_modules(struct attachment *attachment)
{
    struct rings *rings = attachment->rings;
    g_autoptr(GArray) mappings = mappings_of_modules(attachment->remote.pid);
    for (unsigned i = 0; i < mappings->len && !rings->trouble; i++) {
        const struct mapping *mapping = &g_array_index(mappings, struct mapping, i);
        struct host host;
        bool is_found = host_find(&host, &attachment->remote, mapping);
        if (host.has_sites && !host.has_producer)
            sites_tell_unlinked(rings->sites, mapping->path, PATH_MAX);
        if (!is_found || is_known(attachment, &host))
            continue;
        if (!rings->pool.area && host_is_heard(&host))
            fail(&rings->trouble, "another foldt is monitoring process %d; one can at a time",
                 attachment->remote.pid);
        else
            meet(attachment, &host, mapping);
    }
}

bool attachment_open(struct attachment *attachment, struct rings *rings, pid_t pid,
                     foldt_error **error)
{

    *attachment = (struct attachment){.remote.memory = -1,
                                      .rings = rings,
                                      .hosts = g_array_new(false, false, sizeof(struct host))};
    g_array_set_clear_func(attachment->hosts, host_clear);
#ifndef __x86_64__
    return fail(error, "attaching needs x86-64; start the program with \"foldt run\"");
#endif
    for (int tries = 0; attachment->hosts->len == 0 && !rings->trouble; tries++) {
        if (tries == START_TRIES)
            return fail(error, "process %d has no instrumented code; build it with \"foldt cc\"",
                        pid);
        if (tries > 0)
            g_usleep(START_NAP);
        remote_close(&attachment->remote);
        if (!remote_open(&attachment->remote, pid, error))
            return false;
        meet_modules(attachment);
    }
    attachment->unwinder = unwinder_new(&attachment->remote);
    return !rings->trouble || fail(error, "%s", foldt_error_message(rings->trouble));
}

void attachment_free(struct attachment *attachment)
{
    g_clear_pointer(&attachment->unwinder, unwinder_free);
    remote_close(&attachment->remote);
    g_array_unref(attachment->hosts);
    g_free(attachment);
}

static bool switch_sites(struct attachment *attachment, struct host *host)
{
    int cause = host_switch(host, attachment->rings->sites);
    return !cause || fail(&attachment->rings->trouble,
                          "cannot switch the sites of process %d on: %s; where code may not be "
                          "changed, start it with FOLDT_PATCH=0",
                          attachment->remote.pid, g_strerror(cause));
}

/* A core may go on running instructions that it had fetched before they were changed. Only the
 * process itself can ask for its cores to be serialized. We can wait until each has been through
 * the kernel, whose return from an interrupt serializes it. */
static void await_other_cores(void)
{
    SYS(membarrier, MEMBARRIER_CMD_GLOBAL, 0, 0);
}

/* Every site is on before any hook is awake, so that no thread waits meanwhile. A module that was
 * going dormant after another consumer may have undone some of that, and so it is done again. */
static void knock_where_needed(struct attachment *attachment)
{
    struct rings *rings = attachment->rings;
    g_autoptr(GPtrArray) hosts = g_ptr_array_new();
    EACH_HOST (host, attachment) {
        if (host_look(host) && (!host->session || host_is_dormant(host)))
            g_ptr_array_add(hosts, host);
    }
    if (hosts->len > 0 && ++attachment->knocks > KNOCK_LIMIT)
        fail(&rings->trouble,
             "process %d keeps refusing to be attached to; is it in a time namespace of its own?",
             attachment->remote.pid);
    bool were_dormant = true;
    for (unsigned i = 0; i < hosts->len && !rings->trouble; i++) {
        were_dormant &= host_is_dormant(hosts->pdata[i]);
        switch_sites(attachment, hosts->pdata[i]);
    }
    if (hosts->len > 0)
        await_other_cores();
    struct invitation invitation = {rings->pool.geometry, 0, rings->options.spins};
    for (unsigned i = 0; i < hosts->len; i++) {
        if (host_look(hosts->pdata[i]))
            host_knock(hosts->pdata[i], invitation, monotonic_ns() + DEADLINE_NS);
    }
    for (unsigned i = 0; i < hosts->len && !were_dormant && !rings->trouble; i++)
        switch_sites(attachment, hosts->pdata[i]);
    if (!were_dormant)
        await_other_cores();
}

static bool stands(struct host *host)
{
    return host_look(host) && host->session && host->door.offer.session == host->session;
}

static void answer(struct attachment *attachment, struct answer answer)
{
    EACH_HOST (host, attachment) {
        if (!host->session || !host_look(host))
            continue;
        host_prepare_answer(host, answer);
        host_answer(host);
    }
}

/* The offer may be withdrawn at any time, and its descriptor closed. Once the answer has been
 * prepared, its mapping stays. */
static void accept_offer(struct attachment *attachment, struct host *host)
{
    struct rings *rings = attachment->rings;
    struct answer reply = {host->door.offer.area, host->door.offer.ring_limit};
    int offered = host->door.offer.fd;
    int fd = offered >= 0 ? remote_open_area(&attachment->remote, offered) : -1;
    int cause = offered < 0 ? -offered : errno;
    if (fd >= 0)
        host_prepare_answer(host, reply);
    if (!stands(host) || host->door.offer.area != reply.area) {
        if (fd >= 0)
            close(fd);
    } else if (fd < 0) {
        fail(&rings->trouble, "process %d cannot share memory with foldt: %s",
             attachment->remote.pid, g_strerror(cause));
    } else {
        attachment->process = host->door.offer.pid;
        rings->pool.geometry.ring_limit =
            CLAMP(reply.ring_limit, 1, rings->pool.geometry.ring_limit);
        if (rings_open(rings, fd, &rings->trouble))
            answer(attachment, reply);
    }
}

static struct host *find_offer(struct attachment *attachment)
{
    struct host *offering = NULL;
    EACH_HOST (host, attachment) {
        offering = !offering && stands(host) ? host : offering;
        if (host_look(host))
            host_set_deadline(host, monotonic_ns() + DEADLINE_NS);
    }
    return offering;
}

void attachment_knock(struct attachment *attachment)
{
    /* A module that has been loaded since they were listed knows nothing of us. */
    bool has_offer = find_offer(attachment);
    if (has_offer || attachment->knocks == 0)
        meet_modules(attachment);
    if (!attachment->rings->trouble)
        knock_where_needed(attachment);
    struct host *host = has_offer && !attachment->rings->trouble ? find_offer(attachment) : NULL;
    if (host)
        accept_offer(attachment, host);
}

void attachment_check(struct attachment *attachment)
{
    struct rings *rings = attachment->rings;
    EACH_HOST (host, attachment) {
        if (host->session && host_look(host) && host_is_dormant(host) &&
            area_heard(rings->pool.area) && !atomic_load(&rings->pool.area->trouble))
            fail(&rings->trouble,
                 "a module of process %d has stopped sending its events; attach again",
                 attachment->remote.pid);
    }
}

/* A module that has been loaded meanwhile is not among the hosts. */
void attachment_leave(struct attachment *attachment)
{
    if (attachment->has_left || attachment->knocks == 0)
        return;
    attachment->has_left = true;
    g_autoptr(GArray) mappings = mappings_of_modules(attachment->remote.pid);
    for (unsigned i = 0; i < mappings->len; i++) {
        struct host host;
        if (host_find(&host, &attachment->remote, &g_array_index(mappings, struct mapping, i)))
            host_leave(&host);
    }
}

static uint32_t site_of_frame(struct attachment *attachment, const struct native_frame *frame)
{
    uint32_t site = 0;
    EACH_HOST (host, attachment) {
        if (host->door.version == DOOR_VERSION && !site)
            site = host_site_of_frame(host, attachment->rings->sites, frame->next, frame->returns);
    }
    return site;
}

/* A thread of a child has started since we came, and has had no call without an event. */
GArray *attachment_stack(struct attachment *attachment, int process,
                         const struct unwinding *registers)
{
    GArray *calls = g_array_new(false, false, sizeof(uint64_t));
    if (process != attachment->process)
        return calls;
    g_autoptr(GArray) frames = unwinder_run(attachment->unwinder, registers);
    for (unsigned i = frames->len; i-- > 0;) {
        const struct native_frame *frame = &g_array_index(frames, struct native_frame, i);
        uint32_t number = site_of_frame(attachment, frame);
        const struct site *site = number ? sites_resolve(attachment->rings->sites, number) : NULL;
        /* Below the top are the return address, and the hook's own or the frame pointer. */
        if (site && site_is_hook(site) && site->role != SITE_SKIPPED)
            g_array_append_vals(
                calls,
                &(uint64_t){
                    record_event(RECORD_SITE, number, frame->top - 16 - site->kind->stack_offset)},
                1);
    }
    return calls;
}
