/* Writes numbers and texts as tokens. */
#include "tokens.h"

#include "thread.h"

/* A probe's values are counted, and end at the limit. */
bool foldt_put_token(enum token token, uint64_t data)
{
    struct ring *ring = foldt_monitored_ring();
    if (!ring || ring->value_records > VALUE_RECORD_LIMIT)
        return false;
    bool fits = !ring->value_records || ring->value_records++ < VALUE_RECORD_LIMIT;
    foldt_put(record_token(fits ? token : TOKEN_TOO_LARGE, data));
    return fits;
}

bool foldt_put_number(enum token token, uint64_t bits)
{
    if (bits >> TOKEN_BITS && !foldt_put_token(TOKEN_HIGH_BITS, bits >> TOKEN_BITS))
        return false;
    return foldt_put_token(token, bits);
}

bool foldt_put_text(enum token token, const char *text)
{
    for (;; text += TOKEN_BYTES) {
        uint64_t bytes = 0;
        int count = 0;
        for (; count < TOKEN_BYTES && text[count]; count++)
            bytes |= (uint64_t)(unsigned char)text[count] << 8 * count;
        if (count < TOKEN_BYTES)
            return foldt_put_token(token, bytes);
        if (!foldt_put_token(TOKEN_BYTES_SO_FAR, bytes))
            return false;
    }
}
