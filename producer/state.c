/* The state of this module's copy of the producer. */
#include "state.h"

#include <foldt/probe.h>

#include "module.h"
#include "session.h"

__attribute__((used)) struct module foldt_module = {
    .version = AREA_VERSION, .start = foldt_module_start, .update_session = foldt_update_session};
__attribute__((used)) struct mailbox foldt_mailbox;
struct offset_page foldt_offsets;
_Atomic bool foldt_dormant;
THREAD_LOCAL struct ring *foldt_ring;
THREAD_LOCAL uint64_t foldt_fork_token;
_Atomic uint64_t *foldt_plans;
bool foldt_has_plans;
uint64_t foldt_stamps_plan;
uint32_t foldt_block_hook;
struct address_range foldt_near_callers;
struct settings foldt_settings;

/* What <foldt/probe.h> reads. Until the module has started, probes' events wait with the hooks'
 * early ones. */
uint32_t foldt_listening_ = FOLDT_LISTENING_ | FOLDT_MARKING_;
/* These two hold site offsets. Compiled programs refer to them, so their names cannot change. */
uint32_t foldt_site_bias_;
extern uint64_t foldt_biases_[2] __attribute__((alias("foldt_offsets")));
extern THREAD_LOCAL struct ring *stage __asm__("foldt_stage_") __attribute__((alias("foldt_ring")));
