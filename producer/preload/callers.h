/* Tells the code that a compiler has put in a file from the code that a runtime has generated. */
#pragma once

#include "state.h"

/* A runtime such as Java's or V8 finds its frames by their return addresses, so a call from its own
 * code must not get a stub. */
__attribute__((visibility("hidden"))) bool foldt_is_generated(uintptr_t return_address);
