/* The producer that a consumer loads into a running process. It starts dormant, and is woken
 * through its mailbox like a built module. */
#include "discovery.h"
#include "module.h"
#include "module_map.h"
#include "patched.h"
#include "patcher.h"

DEFINE_NOTE(ELF_NOTE_PATCHES, foldt_registry);

extern const char foldt_replacing_hook[] __attribute__((visibility("hidden")));

static void begin_session(void)
{
    foldt_module_map_remove_patched(NULL);
    for (uint32_t i = 0; i < foldt_registry.head.file_count; i++) {
        if (foldt_registry.files[i].area)
            foldt_module_map_add_patched(&foldt_registry.files[i]);
    }
}

static uint64_t stack_argument(void)
{
    return !foldt_registry.head.owner
               ? 0
               : STACK_TAKES_STUBS | (foldt_has_built_modules ? STACK_HAS_BUILT_CALLEES : 0);
}

/* A debugger would open the descriptor that this was loaded through, whatever that is by then. */
static void forget_descriptor(char *name)
{
    if (!text_after(name, "/proc/"))
        return;
    for (const char *own = "[foldt]"; (*name++ = *own++);)
        continue;
}

static void start(void)
{
    static const struct late_patcher patcher = {&foldt_module, begin_session, stack_argument,
                                                foldt_stub_open_calls};
    foldt_module_start(&(struct writer){0});
    forget_descriptor((char *)foldt_locate_module());
    foldt_announce_late_patcher(&patcher);
    foldt_registry.head.hook = (uintptr_t)foldt_patched_entry;
    foldt_registry.head.replacing_hook = (uintptr_t)foldt_replacing_hook;
    foldt_registry.head.version = PATCH_REGISTRY_VERSION;
    atomic_store(&foldt_mailbox.version, MAILBOX_VERSION);
}

/* Before the module's own constructor, which would look for a foldt that has started us. */
__attribute__((used, section(".init_array.00001"))) static void (*first)(void) = start;
