/* Places parameters by their DWARF locations, and fills in the rest by the ABI. The ABI is followed
 * only up to the first type that it leaves in doubt, and not at all if a location contradicts it.
 */
#include "symbols/places.h"

#include <dwarf.h>
#include <ringbuf/plan.h>
#include <stdlib.h>
#include <string.h>

#include "symbols/abi.h"
#include "symbols/usage.h"

#define FIRST_STACK_SPOT (INT64_C(8) * PLACE_STACK)
#define PLACE_RDX 2

/* clang's optimizer cannot be told to leave parameters alone, and does not rename what it changes.
 */
enum optimizer {
    KEEPS_ALL,
    DROPS_UNUSED,  /* callers may pass anything for a word that it does not use */
    MAY_REARRANGE, /* it may have removed parameters, and the result */
};

struct placement {
    struct scope *scope;
    Dwarf_Addr start, entry; /* of the function, and the end of its entry site, for DWARF */
    long clang_version;      /* zero for gcc */
    bool is_optimized, tracks_variables;
    enum optimizer optimizer;
    uint64_t read_places;      /* unless it keeps all: from usage_read() */
    struct prologue *prologue; /* may be NULL */
    int frame_base;            /* the operation that gives it */

    /* What the ABI has given out. */
    unsigned general, vectors;
    uint64_t stack;
    bool is_unsure, is_unsure_of_stack;
};

static struct placed nowhere(Dwarf_Die *holder)
{
    struct placed placed = {.holder = *holder};
    for (size_t i = 0; i < SPOTS; i++)
        placed.spots[i] = NO_SPOT;
    return placed;
}

static void fill(struct placed *placed, uint64_t offset, uint64_t bytes, int64_t spot)
{
    for (uint64_t i = 0; i < bytes && offset + i < SPOTS; i++)
        placed->spots[offset + i] = spot + (int64_t)i;
}

int64_t placed_spot(const struct placed *placed, uint64_t offset, uint64_t bytes)
{
    int64_t first = NO_SPOT;
    for (uint64_t i = 0; i < bytes; i++) {
        uint64_t known = MIN(offset + i, SPOTS - 1);
        int64_t spot = placed->spots[known];
        if (spot < (known < offset + i ? FIRST_STACK_SPOT : 0))
            return NO_SPOT;
        spot += (int64_t)(offset + i - known);
        first = i == 0 ? spot : first;
        if (spot != first + (int64_t)i || (first < FIRST_STACK_SPOT && spot / 8 != first / 8))
            return NO_SPOT;
    }
    return first;
}

static bool disagree(const struct placed *a, const struct placed *b)
{
    for (size_t i = 0; i < SPOTS; i++) {
        if (a->spots[i] != NO_SPOT && b->spots[i] != NO_SPOT &&
            (a->spots[i] != b->spots[i] || a->is_indirect != b->is_indirect))
            return true;
    }
    return false;
}

/* Whether DWARF has each word of the guess in the same place. */
static bool confirms(const struct placed *recorded, const struct placed *guess)
{
    return recorded->spots[0] != NO_SPOT && !disagree(recorded, guess) &&
           (recorded->spots[8] != NO_SPOT || guess->spots[8] == NO_SPOT ||
            guess->spots[0] >= FIRST_STACK_SPOT);
}

/* Only DWARF can tell whether a structure is packed. */
static void place_on_stack(struct placement *at, struct passing passing,
                           const struct placed *recorded, struct placed *placed)
{
    uint64_t aligned = (at->stack + passing.alignment - 1) / passing.alignment * passing.alignment;
    if (recorded->spots[0] == FIRST_STACK_SPOT + (int64_t)at->stack && passing.may_be_packed)
        aligned = at->stack;
    else if (recorded->spots[0] == NO_SPOT && passing.may_be_packed && aligned != at->stack)
        at->is_unsure_of_stack = true;
    fill(placed, 0, SPOTS, FIRST_STACK_SPOT + (int64_t)aligned);
    at->stack = aligned + (passing.bytes + 7) / 8 * 8;
    *placed = at->is_unsure_of_stack ? nowhere(&placed->holder) : *placed;
}

/* Before version 18, clang passes a 128-bit integer as two words. With one register left, no
 * version keeps to the ABI for what follows. */
static void place_wide_integer(struct placement *at, struct passing passing,
                               const struct placed *recorded, struct placed *placed)
{
    bool has_one_left = at->general + 1 == PLACE_VECTORS, splits = at->clang_version < 18;
    passing.alignment = splits ? 8 : passing.alignment;
    place_on_stack(at, passing, recorded, placed);
    if (has_one_left && splits && !at->is_unsure_of_stack) {
        fill(placed, 8, 8, placed->spots[0]);
        fill(placed, 0, 8, INT64_C(8) * at->general);
    }
    at->is_unsure |= has_one_left;
}

/* The parameter's own location shows which kind of register each word takes. */
static void settle_doubt(struct passing *passing, const struct placed *recorded)
{
    passing->way = recorded->spots[0] >= FIRST_STACK_SPOT ? PASS_IN_MEMORY : PASS_IN_REGISTERS;
    for (size_t word = 0; passing->way == PASS_IN_REGISTERS && 8 * word < passing->bytes; word++) {
        int64_t spot = recorded->spots[8 * word];
        passing->words[word] = spot < INT64_C(8) * PLACE_VECTORS ? WORD_GENERAL : WORD_VECTOR;
        passing->way = spot == NO_SPOT ? PASS_UNKNOWN : passing->way;
    }
}

static struct placed place_by_abi(struct placement *at, Dwarf_Die *parameter,
                                  const struct placed *recorded)
{
    struct placed placed = nowhere(parameter);
    Dwarf_Die type;
    struct passing passing = bare_type_of(parameter, &type)
                                 ? abi_classify(at->scope, &type, at->clang_version)
                                 : (struct passing){0};
    if (passing.way == PASS_IN_DOUBTFUL_REGISTERS)
        settle_doubt(&passing, recorded);
    unsigned general = at->general, vectors = at->vectors;
    for (size_t word = 0; word < 2; word++) {
        if (passing.words[word] == WORD_GENERAL)
            fill(&placed, 8 * word, 8, INT64_C(8) * general++);
        if (passing.words[word] == WORD_VECTOR)
            fill(&placed, 8 * word, 8, INT64_C(8) * (PLACE_VECTORS + vectors++));
    }
    placed.is_indirect = passing.way == PASS_BY_REFERENCE;
    bool fits = general <= PLACE_VECTORS && vectors <= PLACE_RESULT - PLACE_VECTORS;
    at->is_unsure |= passing.way == PASS_UNKNOWN;
    if (at->is_unsure)
        return nowhere(parameter);
    if (fits && (passing.way == PASS_IN_REGISTERS || placed.is_indirect))
        at->general = general, at->vectors = vectors;
    else if (at->clang_version && dwarf_tag(&type) == DW_TAG_base_type &&
             passing.words[1] == WORD_GENERAL)
        place_wide_integer(at, passing, recorded, &placed);
    else
        place_on_stack(at, passing, recorded, &placed);
    return placed;
}

/* A result in memory is written through a hidden first argument, which comes back in %rax. */
static struct placed place_result(struct placement *at, Dwarf_Die *function, Dwarf_Die *type)
{
    struct placed placed = nowhere(function);
    struct passing passing = abi_classify(at->scope, type, at->clang_version);
    placed.is_indirect = passing.way == PASS_IN_MEMORY || passing.way == PASS_BY_REFERENCE;
    placed.is_on_x87 = passing.way == PASS_AS_X87 && passing.bytes == 16;
    at->general = placed.is_indirect;
    at->is_unsure |= passing.way == PASS_UNKNOWN;
    if (placed.is_indirect)
        fill(&placed, 0, 8, INT64_C(8) * PLACE_RESULT);
    for (unsigned word = 0, general = 0, vectors = 0; passing.way == PASS_IN_REGISTERS && word < 2;
         word++) {
        if (passing.words[word] == WORD_GENERAL)
            fill(&placed, UINT64_C(8) * word, 8,
                 INT64_C(8) * (general++ ? PLACE_RDX : PLACE_RESULT));
        if (passing.words[word] == WORD_VECTOR)
            fill(&placed, UINT64_C(8) * word, 8, INT64_C(8) * (PLACE_VECTORS + vectors++));
    }
    return placed;
}

/* The first spot of the register with that number in DWARF. */
static int64_t register_spot(int number)
{
    static const int numbers[PLACE_RESULT] = {5, 4, 1, 2, 8, 9, 17, 18, 19, 20, 21, 22, 23, 24};
    for (int place = 0; place < PLACE_RESULT; place++) {
        if (numbers[place] == number)
            return INT64_C(8) * place;
    }
    return NO_SPOT;
}

/* Sets the offset from the first argument on the stack, if the operation gives one. */
static bool frame_offset(const struct placement *at, const Dwarf_Op *step, bool is_at_entry,
                         int64_t *offset)
{
    int base = step->atom == DW_OP_fbreg ? at->frame_base : step->atom - DW_OP_breg0 + DW_OP_reg0;
    *offset = (int64_t)step->number - (base == DW_OP_reg6 ? 16 : base == DW_OP_reg7 ? 8 : 0);
    return (step->atom == DW_OP_fbreg && base == DW_OP_call_frame_cfa) ||
           (base == DW_OP_reg6 && at->prologue) || (step->atom == DW_OP_breg7 && is_at_entry);
}

/* clang writes a narrow integer as its register, masked and converted. */
static bool is_narrowed(const Dwarf_Op *steps, size_t count)
{
    size_t at = 1;
    if (at + 1 < count && steps[at].atom == DW_OP_constu && steps[at + 1].atom == DW_OP_and &&
        steps[at].number == UINT32_MAX)
        at += 2;
    while (at < count && steps[at].atom == DW_OP_convert)
        at++;
    return at + 1 == count && steps[at].atom == DW_OP_stack_value && steps->number == 0 &&
           steps->atom >= DW_OP_breg0 && steps->atom <= DW_OP_breg31;
}

/* Notes where one piece of a location says that so many bytes are. */
static void place_piece(const struct placement *at, const Dwarf_Op *steps, size_t count,
                        bool is_at_entry, struct placed *placed, uint64_t start, uint64_t bytes)
{
    int64_t offset = 0;
    bool trusts_registers = at->is_optimized && (is_at_entry || at->tracks_variables);
    bool is_behind = count == 1 && steps->atom >= DW_OP_breg0 && steps->atom <= DW_OP_breg31 &&
                     steps->number == 0 && register_spot(steps->atom - DW_OP_breg0) != NO_SPOT;
    int64_t spot = register_spot(steps->atom - (is_behind ? DW_OP_breg0 : DW_OP_reg0));
    if (count == 1 && spot != NO_SPOT && trusts_registers && (!is_behind || start == 0)) {
        placed->is_indirect = is_behind;
        fill(placed, start, is_behind ? 8 : MIN(bytes, 8), spot);
        return;
    }
    if (bytes == 1 && is_at_entry && is_narrowed(steps, count) &&
        (spot = register_spot(steps->atom - DW_OP_breg0)) != NO_SPOT)
        fill(placed, start, bytes, spot);
    bool is_indirect = count == 2 && steps[1].atom == DW_OP_deref && start == 0;
    if ((count != 1 && !is_indirect) || !frame_offset(at, steps, is_at_entry, &offset))
        return;
    placed->is_indirect = is_indirect;
    for (uint64_t i = 0; i < (is_indirect ? 8 : bytes) && start + i < SPOTS; i++, offset++)
        placed->spots[start + i] = at->prologue  ? prologue_source(at->prologue, offset)
                                   : offset >= 0 ? FIRST_STACK_SPOT + offset
                                                 : NO_SPOT;
}

/* Returns a bit for each of the first two words that the location says anything about. `placed` may
 * be NULL. */
static unsigned place_location(const struct placement *at, const Dwarf_Op *steps, size_t count,
                               bool is_at_entry, struct placed *placed, uint64_t bytes)
{
    unsigned words = 0;
    uint64_t start = 0;
    for (size_t first = 0, end = 0; first < count; first = ++end) {
        while (end < count && steps[end].atom != DW_OP_piece && steps[end].atom != DW_OP_bit_piece)
            end++;
        if (end < count && steps[end].atom == DW_OP_bit_piece)
            break;
        uint64_t length = end < count ? steps[end].number : bytes;
        if (end > first && placed)
            place_piece(at, steps + first, end - first, is_at_entry, placed, start, length);
        if (end > first && steps[end - 1].atom != DW_OP_implicit_value)
            words |= (start < 8) | (start + length > 8) << 1;
        start += length;
    }
    return words;
}

/* Of several locations at the entry, the first is from before any assignment. */
static struct placed place_by_dwarf(const struct placement *at, Dwarf_Die *parameter,
                                    unsigned *described)
{
    struct placed placed = nowhere(parameter);
    Dwarf_Attribute attribute;
    Dwarf_Die type;
    Dwarf_Addr base = 0, start = 0, end = 0;
    Dwarf_Op *steps = NULL;
    size_t count = 0;
    *described = 0;
    if (!dwarf_attr(parameter, DW_AT_location, &attribute) || !bare_type_of(parameter, &type))
        return placed;
    uint64_t bytes = type_size(&type) ? type_size(&type) : SPOTS;
    bool is_found = false;
    for (ptrdiff_t next = 0;
         (next = dwarf_getlocations(&attribute, next, &base, &start, &end, &steps, &count)) > 0;) {
        bool is_list = end != (Dwarf_Addr)-1;
        bool is_first = !is_found && (!is_list || (start >= at->start && start <= at->entry));
        *described |= place_location(at, steps, count, is_list, is_first ? &placed : NULL, bytes);
        is_found |= is_first;
    }
    return placed;
}

static bool is_anywhere(const struct placed *placed)
{
    for (size_t i = 0; i < SPOTS; i++) {
        if (placed->spots[i] != NO_SPOT)
            return true;
    }
    return false;
}

/* One parameter, as each source places it. */
struct candidate {
    struct placed recorded, by_abi;
    unsigned described;
    bool is_shared;
};

static bool overlap(const struct placed *a, const struct placed *b)
{
    for (size_t i = 0; i < (size_t)SPOTS * SPOTS; i++) {
        if (a->spots[i / SPOTS] != NO_SPOT && a->spots[i / SPOTS] == b->spots[i % SPOTS])
            return true;
    }
    return false;
}

/* Two parameters share a location if one has been assigned to the other. */
static void drop_shared(struct candidate *all, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < i; j++) {
            if (overlap(&all[i].recorded, &all[j].recorded))
                all[i].is_shared = all[j].is_shared = true;
        }
    }
    for (size_t i = 0; i < count; i++)
        all[i].recorded = all[i].is_shared ? nowhere(&all[i].recorded.holder) : all[i].recorded;
}

static void add_candidates(struct placement *at, Dwarf_Die *scope, GArray *candidates)
{
    for (Dwarf_Die die = {0}; candidates->len < PARAMETER_LIMIT && die_next_child(scope, &die);) {
        if (dwarf_tag(&die) == DW_TAG_GNU_formal_parameter_pack)
            add_candidates(at, &die, candidates);
        if (dwarf_tag(&die) != DW_TAG_formal_parameter)
            continue;
        struct candidate candidate = {0};
        candidate.recorded = place_by_dwarf(at, &die, &candidate.described);
        candidate.by_abi = place_by_abi(at, &die, &candidate.recorded);
        g_array_append_val(candidates, candidate);
    }
}

static bool is_read(const struct placement *at, int64_t spot)
{
    return spot != NO_SPOT && spot / 8 < 64 && at->read_places >> spot / 8 & 1;
}

/* An optimizer that removes a word moves the later ones up, and so the last place goes unread. One
 * that passes what a pointer leads to leaves the pointer without a location. */
static bool is_intact(const struct placement *at, const struct candidate *candidate)
{
    const struct placed *placed = &candidate->by_abi;
    Dwarf_Die holder = placed->holder, type;
    bool is_on_stack = placed->spots[0] >= FIRST_STACK_SPOT;
    if (!bare_type_of(&holder, &type) || dwarf_hasattr(&holder, DW_AT_const_value))
        return false;
    if (confirms(&candidate->recorded, placed))
        return true;
    if (type_is_pointer(&type) || placed->is_indirect || (is_on_stack && type_is_aggregate(&type)))
        return is_on_stack && candidate->described;
    return is_read(at, placed->spots[0]) &&
           (placed->spots[8] == NO_SPOT || (is_on_stack && type_size(&type) <= 8) ||
            is_read(at, placed->spots[8]));
}

/* Whether the function keeps to the ABI. */
static bool follows_abi(const struct placement *at, const struct candidate *all, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (disagree(&all[i].recorded, &all[i].by_abi) ||
            (at->optimizer == MAY_REARRANGE && !is_intact(at, &all[i])))
            return false;
    }
    return true;
}

static struct placed choose(const struct placement *at, const struct candidate *candidate,
                            bool has_abi)
{
    if (!has_abi || !is_anywhere(&candidate->by_abi))
        return candidate->recorded;
    struct placed placed = candidate->by_abi;
    bool is_whole = placed.is_indirect || placed.spots[0] >= FIRST_STACK_SPOT;
    for (size_t i = 0; at->optimizer != KEEPS_ALL && i < SPOTS; i++) {
        if (!(is_whole ? candidate->described : candidate->described >> i / 8 & 1) &&
            !is_read(at, placed.spots[i]))
            placed.spots[i] = NO_SPOT;
    }
    return placed;
}

/* clang marks a function that it has rearranged from version 15 on. */
static void study_compiler(struct placement *at, Dwarf_Die *function)
{
    Dwarf_Die unit;
    Dwarf_Attribute attribute;
    const char *producer = dwarf_formstring(
        dwarf_attr(dwarf_diecu(function, &unit, NULL, NULL), DW_AT_producer, &attribute));
    producer = producer ? producer : "";
    const char *version = strstr(producer, "clang version "), *level = g_strrstr(producer, " -O");
    at->clang_version = version ? MAX(strtol(version + strlen("clang version "), NULL, 10), 1) : 0;
    at->is_optimized = version ? dwarf_hasattr(function, DW_AT_call_all_calls) ||
                                     dwarf_hasattr(function, DW_AT_GNU_all_call_sites)
                               : level && level[3] != '0';
    at->tracks_variables =
        !strstr(producer, "-fno-var-tracking ") && !g_str_has_suffix(producer, "-fno-var-tracking");
    if (!version || !at->is_optimized)
        return;
    bool may_be_unmarked =
        at->clang_version < 15 && !dwarf_hasattr_integrate(function, DW_AT_external);
    at->optimizer =
        may_be_unmarked || die_number(function, DW_AT_calling_convention, 0) == DW_CC_nocall
            ? MAY_REARRANGE
            : DROPS_UNUSED;
}

/* Without a prototype, a float arrives as a double. */
static bool is_promoted(Dwarf_Die *function, Dwarf_Die *parameter)
{
    Dwarf_Die unit, type;
    int language = dwarf_srclang(dwarf_diecu(function, &unit, NULL, NULL));
    bool is_c = language == DW_LANG_C || language == DW_LANG_C89 || language == DW_LANG_C99 ||
                language == DW_LANG_C11;
    return is_c && !dwarf_hasattr_integrate(function, DW_AT_prototyped) &&
           bare_type_of(parameter, &type) && die_number(&type, DW_AT_encoding, 0) == DW_ATE_float &&
           type_size(&type) == sizeof(float);
}

static struct placement placement_of(const binary *file, struct scope *scope,
                                     const struct function *function, Dwarf_Die *die)
{
    Dwarf_Addr load_offset = 0;
    dwfl_module_getdwarf(file->module, &load_offset);
    struct placement at = {scope, function->start - load_offset,
                           .entry = MAX(function->start, function->entry) - load_offset};
    study_compiler(&at, die);
    Dwarf_Attribute attribute;
    Dwarf_Op *base = NULL;
    size_t count = 0;
    if (dwarf_attr(die, DW_AT_frame_base, &attribute) &&
        dwarf_getlocation(&attribute, &base, &count) == 0 && count == 1)
        at.frame_base = base->atom;
    at.prologue = at.is_optimized ? NULL : prologue_read(file, function->entry, function->end);
    if (at.optimizer != KEEPS_ALL)
        at.read_places = usage_read(file, function->start, function->entry, function->end);
    return at;
}

GArray *places_read(const binary *file, struct scope *scope, const struct function *function,
                    bool has_arguments)
{
    Dwarf_Die die = function->definition, type;
    struct placement at = placement_of(file, scope, function, &die);
    uint64_t convention = die_number(&die, DW_AT_calling_convention, DW_CC_normal);
    bool has_result = bare_type_of(&die, &type), is_foreign = convention >= DW_CC_lo_user;
    struct placed result = has_result ? place_result(&at, &die, &type) : nowhere(&die);
    g_autoptr(GArray) candidates = g_array_new(false, false, sizeof(struct candidate));
    add_candidates(&at, &die, candidates);
    g_clear_pointer(&at.prologue, prologue_free);

    struct candidate *all = (struct candidate *)candidates->data;
    drop_shared(all, candidates->len);
    bool has_abi =
        !is_foreign && convention != DW_CC_nocall && follows_abi(&at, all, candidates->len);
    GArray *places = g_array_new(false, false, sizeof(struct placed));
    for (unsigned i = 0; i < candidates->len; i++) {
        struct placed placed = choose(&at, &all[i], has_abi);
        if (!has_arguments || is_promoted(&die, &placed.holder))
            placed = nowhere(&all[i].by_abi.holder);
        g_array_append_val(places, placed);
    }
    /* Every convention returns a scalar alike. */
    if (!has_arguments || at.optimizer == MAY_REARRANGE ||
        (has_result && !has_abi && (type_is_aggregate(&type) || type_size(&type) > 8)))
        result = nowhere(&die);
    result.is_result = true;
    if (has_result)
        g_array_append_val(places, result);
    return places;
}
