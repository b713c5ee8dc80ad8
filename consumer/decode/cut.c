/* Matches events to records afterwards, since tracking them in the decoder would slow every run. */
#include "decode/cut.h"

static const struct site *site_of(const struct decoder *decoder, uint32_t number)
{
    return decoder->sites->by_number->pdata[number];
}

/* Whether the event has a record of its own, or only follows from another. */
static bool has_record(const struct decoder *decoder, const struct foldt_step *step)
{
    const struct site *site = site_of(decoder, step->bits >> 32);
    if (site)
        return site->role != SITE_SKIPPED && !(site->branch && (uint8_t)step->bits == FOLDT_BLOCK);
    return (uint8_t)step->bits == FOLDT_EXIT
               ? !exit_word_is(((const struct frame *)step->frame)->exit_word, EXIT_WORD_CHAINED)
               : (uint8_t)step->bits != FOLDT_EXCEPTION;
}

static bool gave(const struct decoder *decoder, uint64_t record, const struct foldt_step *step)
{
    const struct site *own = site_of(decoder, step->bits >> 32);
    if (own && own->block)
        return record == record_note(NOTE_BLOCK, own->address);
    if (own)
        return record_kind(record) == RECORD_SITE && record_site(record) == own->address;
    bool is_call = (uint8_t)step->bits == FOLDT_CALL;
    if (record_kind(record) != (is_call ? RECORD_SITE : RECORD_EXIT))
        return false;
    const struct site *site = sites_known(decoder->sites, record_site(record));
    if (site)
        return site_is_function(site) && site->proc == step->frame->proc;
    return (uint32_t)record == ((const struct frame *)step->frame)->exit_word;
}

const uint64_t *decoder_cut(const struct decoder *decoder, size_t *count)
{
    const struct batch *batch = &decoder->batch;
    const uint64_t *record = decoder->batch_start;
    bool in_values = false;
    for (size_t rank = 0; rank + 1 < batch->count; rank++) {
        const struct foldt_step *step = &batch->steps[rank];
        if (!has_record(decoder, step))
            continue;
        for (; record < decoder->next && (in_values || !gave(decoder, *record, step)); record++)
            in_values = *record == record_note(NOTE_VALUES, 0) ||
                        (in_values && *record != record_note(NOTE_VALUES_END, 0));
        if (record++ == decoder->next)
            break;
        /* A call may bring its first block with it, and a branch does. */
        size_t given =
            rank + 1 + ((uint8_t)step[1].bits == FOLDT_BLOCK && !has_record(decoder, step + 1));
        if (given >= *count) {
            *count = given;
            return record;
        }
    }
    *count = batch->count + decoder->abandoned + (decoder->first_block != NULL);
    return decoder->next;
}
