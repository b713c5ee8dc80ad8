/* Runs fetch lists. No list, however garbled, can make the program fault. */
#include "fetch.h"

#include "kept.h"
#include "lists.h"
#include "stubs.h"

#define BLOCK_BYTES 256

/* A word, unless a read has failed. */
struct word {
    uint64_t bits;
    bool is_known;
};

struct machine {
    const struct hooked *call;
    struct kept *kept;
    struct word word, marked, length;
    /* The memory around the last load, since a read is a system call. */
    uintptr_t block_address;
    unsigned char block[BLOCK_BYTES];
};

static struct word load(struct machine *machine, uintptr_t address, uint64_t bytes)
{
    uint64_t bits = 0;
    for (uint64_t i = 0; i < bytes && i < sizeof bits; i++) {
        uintptr_t block = (address + i) & -(uintptr_t)BLOCK_BYTES;
        if (!block || (block != machine->block_address &&
                       foldt_read_memory(machine->block, block, BLOCK_BYTES) < BLOCK_BYTES))
            return (struct word){machine->block_address = 0, false};
        machine->block_address = block;
        /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): the kernel filled it
         */
        bits |= (uint64_t)machine->block[(address + i) % BLOCK_BYTES] << 8 * i;
    }
    return (struct word){bits, true};
}

static struct word next_word(struct machine *machine, enum fetch_step step, uint64_t operand)
{
    struct word word = machine->word;
    switch (step) {
    case FETCH_NUMBER:
        return (struct word){operand, true};
    case FETCH_PLACE:
        return (struct word){foldt_word_at(machine->call, operand % PLACES), true};
    case FETCH_X87:
        return (struct word){foldt_x87_word(operand), true};
    case FETCH_STACK:
        return (struct word){(uintptr_t)(machine->call->stack + 1) + operand, true};
    case FETCH_KEPT:
        operand %= KEPT_WORDS;
        return (struct word){machine->kept->words[operand], machine->kept->known >> operand & 1};
    case FETCH_MARKED:
        return machine->marked;
    case FETCH_ADD:
        return (struct word){word.bits + operand, word.is_known};
    default:
        return word.is_known ? load(machine, word.bits, operand) : word;
    }
}

static void send(const struct machine *machine, enum fetch_step step, uint64_t slot)
{
    struct ring *ring = machine->call->ring;
    bool has_length = step >= FETCH_SEND_CHARS;
    if (!machine->word.is_known || (has_length && !machine->length.is_known))
        return;
    foldt_put_in(ring, record_token(TOKEN_SLOT, slot));
    bool is_sent =
        step != FETCH_SEND_WORD &&
        foldt_send_text(ring, machine->word.bits, has_length ? machine->length.bits : UINT64_MAX,
                        step != FETCH_SEND_BYTES);
    if (!is_sent && !has_length)
        foldt_send_word(ring, machine->word.bits);
}

/* Returns what follows the steps' end. */
static const uint64_t *run(const struct hooked *call, const uint64_t *steps, struct kept *kept)
{
    struct machine machine;
    machine.call = call;
    machine.kept = kept;
    machine.word = machine.marked = machine.length = (struct word){0, false};
    machine.block_address = 0;
    for (const uint64_t *end = steps + FETCH_STEPS - 1; steps < end; steps++) {
        uint64_t whole = __atomic_load_n(steps, __ATOMIC_RELAXED);
        enum fetch_step step = fetch_kind(whole);
        uint64_t operand = (uint64_t)fetch_operand(whole);
        if (step == FETCH_END)
            break;
        if (step <= FETCH_LOAD) {
            machine.word = next_word(&machine, step, operand);
        } else if (step == FETCH_MARK) {
            machine.marked = machine.word;
        } else if (step == FETCH_LENGTH) {
            machine.length = machine.word;
        } else if (step == FETCH_KEEP) {
            kept->words[operand % KEPT_WORDS] = machine.word.bits;
            kept->known |= (uint8_t)(machine.word.is_known << operand % KEPT_WORDS);
        } else {
            send(&machine, step, operand);
        }
    }
    return steps + 1;
}

static void send_ticket(struct ring *ring, const struct kept *kept)
{
    foldt_put_in(ring, record_token(TOKEN_SLOT, SLOT_TICKET));
    foldt_put_in(ring, record_token(TOKEN_POINTER, kept->ticket));
}

static bool follows_tail_call(const struct hooked *call)
{
#ifdef __x86_64__
    return foldt_stub_returned_to(*call->stack);
#else
    return !call;
#endif
}

uint64_t foldt_fetch_at_call(const struct hooked *call, uint64_t plan)
{
    const uint64_t *all = foldt_lists();
    if (!all)
        return 0;
    const uint64_t *list = all + plan / PLAN_WORD(0) % STORE_STEPS;
    struct kept kept;
    kept.known = 0;
    for (size_t i = 0; i < KEPT_WORDS; i++)
        kept.words[i] = 0;
    const uint64_t *for_exit = run(call, list + 1, &kept);
    kept.list = (uint32_t)(for_exit - all);
    if (fetch_kind(*for_exit) != FETCH_END &&
        foldt_keep((uintptr_t)call->stack, &kept, follows_tail_call(call)))
        send_ticket(call->ring, &kept);
    return *list;
}

void foldt_fetch_at_exit(const struct hooked *call, bool ends_chain)
{
    for (struct kept kept; foldt_take_kept((uintptr_t)call->stack, ends_chain, &kept);) {
        send_ticket(call->ring, &kept);
        run(call, foldt_lists() + kept.list, &kept);
    }
}
