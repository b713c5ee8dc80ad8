/* Answers what threads ask of the consumer. */
#pragma once

#include "live/attachment.h"

/* Answers the request, unless it must wait for other rings. `attachment` may be NULL. */
void requests_serve(struct rings *rings, struct attachment *attachment, struct slot *slot,
                    uint32_t request);

/* Notes the thread's name as it is now. */
void requests_read_name(struct rings *rings, const struct attachment *attachment,
                        struct slot *slot);
