/* Tracks the Byrd boxes in a tracer's text. */
#include "import/boxes.h"

#include <foldt/facts.h>
#include <ringbuf/record.h>

#include "sites/declarations.h"

#define EXITED_LIMIT (1 << 22) /* a box's place among them is its key */
#define LOOK_BACK 4096         /* past a likely box, for a likelier one */
#define CALLS_AGO_LIMIT 0xffffff

void boxes_init(struct boxes *boxes, struct sites *sites)
{
    *boxes = (struct boxes){
        .sites = sites,
        .probes = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .open = g_array_new(false, false, sizeof(struct box)),
        .exited = g_array_new(false, false, sizeof(struct box)),
        .records = g_array_new(false, false, sizeof(uint64_t)),
    };
    sites->recorded = true;
}

void boxes_clear(struct boxes *boxes)
{
    g_hash_table_unref(boxes->probes);
    g_array_unref(boxes->open);
    g_array_unref(boxes->exited);
    g_array_unref(boxes->records);
}

const foldt_procedure *boxes_unknown(struct boxes *boxes)
{
    struct procedure model = {.public = {.det = FOLDT_ERRONEOUS,
                                         .type = FOLDT_PREDICATE,
                                         .arity = -1,
                                         .name = "(unknown)"},
                              .title = "(unknown)"};
    return &procedures_intern(boxes->sites->procedures, model.title, &model)->public;
}

struct box *boxes_top(const struct boxes *boxes)
{
    return boxes->open->len ? &g_array_index(boxes->open, struct box, boxes->open->len - 1) : NULL;
}

static unsigned first_redoable(const struct boxes *boxes)
{
    return boxes_top(boxes) ? boxes_top(boxes)->first_inner : 0;
}

static void put(struct boxes *boxes, uint64_t record)
{
    g_array_append_val(boxes->records, record);
}

static uint32_t probe(struct boxes *boxes, const foldt_procedure *proc, unsigned flavour,
                      const struct line_event *info)
{
    struct sites *sites = boxes->sites;
    foldt_line place = flavour == FOLDT_CALL_SITE_ ? info->call_site : info->place;
    struct site model = {.kind = &probe_kind,
                         .proc = info->port == FOLDT_USER ? foldt_root() : proc,
                         .role = probe_role(info->port, flavour),
                         .address = sites->by_number->len << SITE_SHIFT,
                         .port = info->port,
                         .text = procedures_keep(sites->procedures, info->text),
                         .file = procedures_keep(sites->procedures, place.file),
                         .line = place.line};
    bool has_values = info->value_count > 0;
    g_autofree char *key =
        g_strdup_printf("%u %d %u %d %p %p %d", proc->id, info->port, flavour, has_values,
                        (const void *)model.text, (const void *)model.file, model.line);
    const struct site *site = g_hash_table_lookup(boxes->probes, key);
    if (site)
        return site->address;
    if (!sites_reserve(sites, model.address))
        g_error("out of memory");
    model.slots = has_values ? sites_argument_slots(sites, proc->arity) : NULL;
    g_hash_table_insert(boxes->probes, g_steal_pointer(&key), sites_add(sites, &model));
    return model.address;
}

static void put_event(struct boxes *boxes, const foldt_procedure *proc, unsigned flavour,
                      const struct line_event *info, uint32_t key)
{
    if (info->value_count > 0) {
        put(boxes, record_note(NOTE_VALUES, 0));
        g_array_append_vals(boxes->records, info->values, (unsigned)info->value_count);
        put(boxes, record_note(NOTE_VALUES_END, 0));
    }
    put(boxes, record_event(RECORD_SITE, probe(boxes, proc, flavour, info), (uintptr_t)key << 3));
}

static void open_box(struct boxes *boxes, struct box box)
{
    box.first_inner = boxes->exited->len;
    g_array_append_val(boxes->open, box);
}

static struct box *exited_box(const struct boxes *boxes, size_t index)
{
    return &g_array_index(boxes->exited, struct box, index);
}

/* Returns its key, if it is kept. */
static uint32_t close_box(struct boxes *boxes, bool keep)
{
    if (boxes->exited->len == EXITED_LIMIT) {
        g_array_set_size(boxes->exited, 0);
        for (unsigned i = 0; i < boxes->open->len; i++)
            g_array_index(boxes->open, struct box, i).first_inner = 0;
    }
    struct box box = *boxes_top(boxes);
    g_array_set_size(boxes->open, boxes->open->len - 1);
    for (size_t end = boxes->exited->len; keep && end > box.first_inner;
         end = exited_box(boxes, end - 1)->first_inner)
        exited_box(boxes, end - 1)->outer = boxes->exited->len;
    box.outer = 0;
    if (keep)
        g_array_append_val(boxes->exited, box);
    else
        g_array_set_size(boxes->exited, box.first_inner);
    return keep ? boxes->exited->len - 1 : 0;
}

void boxes_call(struct boxes *boxes, struct box box, const struct line_event *info)
{
    if (info->call_site.line) {
        struct line_event mark = {.port = FOLDT_CALL, .call_site = info->call_site};
        put_event(boxes, box.proc, FOLDT_CALL_SITE_, &mark, 0);
    }
    put_event(boxes, box.proc, FOLDT_PLAIN_, info, 0);
    open_box(boxes, box);
    boxes->calls++;
}

void boxes_event(struct boxes *boxes, const struct line_event *info)
{
    const foldt_procedure *proc = boxes_top(boxes)->proc;
    bool yields =
        info->port == FOLDT_EXIT && (proc->det == FOLDT_MULTI || proc->det == FOLDT_NONDET);
    uint32_t key = info->port <= FOLDT_EXCEPTION ? close_box(boxes, yields) : 0;
    put_event(boxes, proc, yields ? FOLDT_YIELD_ : FOLDT_PLAIN_, info, key);
}

/* Whether the boxes around this one match the events that were read ahead. */
static bool matches_ahead(const struct boxes *boxes, size_t index, const struct upcoming *ahead,
                          long *steps)
{
    for (; ahead && ahead->proc && --*steps > 0; ahead = ahead->outer) {
        size_t outer = exited_box(boxes, index)->outer;
        bool has_exited = outer > index && outer < boxes->exited->len &&
                          exited_box(boxes, outer)->first_inner <= index;
        const struct box *box = has_exited ? exited_box(boxes, outer) : boxes_top(boxes);
        if (!box || box->level != ahead->level || box->proc != ahead->proc)
            return false;
        if (!has_exited)
            break;
        index = outer;
    }
    return true;
}

/* SWI-Prolog shows neither cuts nor deterministic exits, so the latest box that fits may be the
 * wrong one. Two clues help: a redo shows the goal as called, and the outer boxes appear as they
 * end. */
static bool find_exited(const struct boxes *boxes, const struct box *wanted,
                        const struct upcoming *ahead, size_t *found)
{
    enum { FITS = 1, SAME_PATTERN, SAME_GOAL, CONFIRMED };
    size_t floor = first_redoable(boxes);
    long steps = 4L * LOOK_BACK;
    int best = 0;
    for (size_t index = boxes->exited->len; index-- > floor && best < CONFIRMED + SAME_GOAL;) {
        const struct box *box = exited_box(boxes, index);
        if (box->proc != wanted->proc || box->level != wanted->level ||
            box->number != wanted->number)
            continue;
        int likeness = box->goal == wanted->goal         ? SAME_GOAL
                       : box->pattern == wanted->pattern ? SAME_PATTERN
                                                         : FITS;
        if (likeness + CONFIRMED > best && matches_ahead(boxes, index, ahead, &steps))
            likeness += CONFIRMED;
        if (best == 0 && index - floor > LOOK_BACK)
            floor = index - LOOK_BACK;
        if (likeness > best) {
            best = likeness;
            *found = index;
        }
    }
    return best > 0;
}

bool boxes_redo(struct boxes *boxes, struct box wanted, const struct line_event *info)
{
    size_t found = 0;
    if (!find_exited(boxes, &wanted, info->outer, &found)) {
        g_array_set_size(boxes->exited, first_redoable(boxes));
        return false;
    }
    for (size_t index = boxes->exited->len; index-- > found;) {
        const struct box *box = exited_box(boxes, index);
        if (box->first_inner > found)
            continue;
        put_event(boxes, box->proc, FOLDT_PLAIN_,
                  index == found ? info : &(struct line_event){.port = FOLDT_REDO},
                  (uint32_t)index);
        g_array_append_vals(boxes->open, box, 1);
    }
    g_array_set_size(boxes->exited, (unsigned)found);
    return true;
}

void boxes_miss(struct boxes *boxes, unsigned before, uint64_t events)
{
    g_array_insert_vals(boxes->records, before, &(uint64_t){record_note(NOTE_MISSED, events)}, 1);
}

void boxes_miss_calls(struct boxes *boxes, uint64_t last)
{
    if (last > boxes->calls)
        put(boxes, record_note(NOTE_MISSED_CALLS, last - boxes->calls));
    boxes->calls = MAX(boxes->calls, last);
}

void boxes_assume(struct boxes *boxes, struct box box, uint64_t call)
{
    boxes_miss_calls(boxes, call);
    uint64_t site = probe(boxes, box.proc, FOLDT_PLAIN_, &(struct line_event){.port = FOLDT_CALL});
    put(boxes,
        record_note(NOTE_UNSEEN_CALL, MIN(boxes->calls - call, CALLS_AGO_LIMIT) << 32 | site));
    open_box(boxes, box);
    boxes->assumed++;
}

static void close_unseen(struct boxes *boxes, bool keep)
{
    uint64_t site = probe(boxes, boxes_top(boxes)->proc, keep ? FOLDT_YIELD_ : FOLDT_PLAIN_,
                          &(struct line_event){.port = FOLDT_EXIT});
    put(boxes, record_note(NOTE_UNSEEN_END, (uint64_t)close_box(boxes, keep) << 32 | site));
}

void boxes_drop(struct boxes *boxes)
{
    close_unseen(boxes, false);
}

void boxes_assume_exited(struct boxes *boxes, struct box box, uint64_t call)
{
    boxes_assume(boxes, box, call);
    close_unseen(boxes, true);
}
