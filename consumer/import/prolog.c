/* The text of the tracers of GNU Prolog and SWI-Prolog.
 *
 *          13    8  Redo: qdelete(5,[5],[])           GNU: invocation number, depth
 *     ^  Call: (10) main ? creep                      SWI: a depth, which may skip
 *
 * GNU Prolog redoes each box on the way to a choice point. SWI-Prolog shows only the last, and also
 * says Redo when a box that is still open tries another branch, which is no event here. */
#include <inttypes.h>
#include <string.h>

#include "import/dialect.h"
#include "import/goal.h"

#define READ_AHEAD (32 << 20) /* bytes of SWI-Prolog's events */

struct waiting {
    struct upcoming ahead;
    struct box box;
    struct line_event info;
    uint64_t line;
    uint64_t values[];
};

static const char *const port_names[] = {[FOLDT_CALL] = "Call",
                                         [FOLDT_EXIT] = "Exit",
                                         [FOLDT_REDO] = "Redo",
                                         [FOLDT_FAIL] = "Fail",
                                         [FOLDT_EXCEPTION] = "Exception"};

static void hash_goal(const GArray *words, struct box *box)
{
    for (unsigned i = 0; i < words->len; i++) {
        const struct word *word = &g_array_index(words, struct word, i);
        for (const char *at = word->start; at < word->end; at++) {
            box->goal = box->goal * 1000003 + (unsigned char)*at;
            if (word->kind != WORD_VARIABLE)
                box->pattern = box->pattern * 1000003 + (unsigned char)*at;
        }
    }
}

static bool is_same(const struct box *a, const struct box *b)
{
    return a && a->level == b->level && a->number == b->number && a->proc == b->proc;
}

/* Applies the event to the boxes. Returns how many events must be missing before it. */
static uint64_t place(struct importer *importer, struct box box, const struct line_event *info)
{
    struct boxes *boxes = &importer->boxes;
    bool is_gnu = importer->dialect == &gprolog_dialect, is_call = info->port == FOLDT_CALL;
    uint64_t dropped = 0, assumed = boxes->assumed;
    for (const struct box *top; (top = boxes_top(boxes)) && top->level >= box.level; dropped++) {
        if (is_same(top, &box) && !is_call && !(is_gnu && info->port == FOLDT_REDO))
            break;
        /* An unknown box was already counted as missing, and now gets its name. */
        dropped -= top->level == box.level && !is_call && top->proc->arity < 0 ? 2 : 0;
        boxes_drop(boxes);
    }
    bool is_open = is_same(boxes_top(boxes), &box);
    if (!is_open && info->port == FOLDT_REDO && boxes_redo(boxes, box, info))
        return dropped;
    if (!is_open && is_gnu && !importer_fill(importer, box.level - 1))
        return 0;
    if (is_call) {
        boxes_call(boxes, box, info);
    } else if (info->port != FOLDT_REDO) {
        if (!is_open)
            boxes_assume(boxes, box, boxes->calls + 1);
        boxes_event(boxes, info);
    } else if (!is_open) {
        boxes_assume_exited(boxes, box, boxes->calls + 1);
        boxes_redo(boxes, box, info);
    }
    return dropped + boxes->assumed - assumed;
}

static const foldt_procedure *read_goal(struct importer *importer)
{
    struct goal goal;
    g_array_set_size(importer->values, 0);
    bool is_goal = goal_read(importer->words, &goal, importer->values);
    const char *module = goal.module ? goal.module : "user";
    const foldt_procedure *proc =
        is_goal ? procedures_declare(importer->boxes.sites->procedures,
                                     (foldt_procedure){.det = FOLDT_NONDET,
                                                       .type = FOLDT_PREDICATE,
                                                       .arity = (int)goal.arity,
                                                       .file = "",
                                                       .name = goal.name,
                                                       .decl_module = module,
                                                       .def_module = module})
                : NULL;
    if (is_goal && goal.is_abbreviated && importer->dialect == &gprolog_dialect &&
        !importer->has_told_of_arity) {
        importer_warn(importer,
                      "the tracer has left out arguments of %s, whose arity may be more "
                      "than %u",
                      goal.name, goal.arity);
        importer->has_told_of_arity = true;
    }
    goal_clear(&goal);
    return proc;
}

static size_t waiting_bytes(size_t values)
{
    return sizeof(struct waiting) + values * sizeof(uint64_t);
}

static void take_oldest(struct importer *importer)
{
    g_autofree struct waiting *event = g_queue_pop_head(&importer->waiting);
    importer->waiting_bytes -= waiting_bytes(event->info.value_count);
    if (importer->unended.head && importer->unended.head->data == event)
        g_queue_pop_head(&importer->unended);
    uint64_t line = importer->line;
    unsigned first = importer->boxes.records->len;
    importer->line = event->line;
    event->info.outer = event->ahead.outer;
    int64_t missing = (int64_t)place(importer, event->box, &event->info);
    if (missing > 0) {
        importer_warn(importer, "at least %" PRId64 " event%s missing before this one", missing,
                      missing == 1 ? " is" : "s are");
        boxes_miss(&importer->boxes, first, (uint64_t)missing);
    }
    importer->line = line;
}

static void enqueue(struct importer *importer, struct box box, enum foldt_port port)
{
    size_t count = importer->values->len;
    struct waiting *event = g_malloc(waiting_bytes(count));
    *event = (struct waiting){{port == FOLDT_CALL ? NULL : box.proc, box.level, NULL},
                              box,
                              {port, .values = event->values, .value_count = count},
                              importer->line};
    if (count > 0)
        memcpy(event->values, importer->values->data, count * sizeof *event->values);
    for (struct upcoming *inner;
         (inner = g_queue_peek_tail(&importer->unended)) && inner->level > box.level;
         g_queue_pop_tail(&importer->unended))
        inner->outer = &event->ahead;
    g_queue_push_tail(&importer->unended, event);
    g_queue_push_tail(&importer->waiting, event);
    importer->waiting_bytes += waiting_bytes(count);
}

/* Returns where the goal ends. */
static const char *read_event(struct importer *importer, const char *line, const GMatchInfo *match)
{
    g_autofree char *name = g_match_info_fetch_named(match, "port");
    enum foldt_port port = FOLDT_CALL;
    while (strcmp(name, port_names[port]) != 0)
        port++;
    int start = 0;
    g_match_info_fetch_pos(match, 0, NULL, &start);
    const char *end = lex(line + start, importer->words);
    struct box box = {.proc = end ? read_goal(importer) : NULL, .level = match_number(match, 2)};
    if (!box.proc) {
        importer_warn(importer, "the goal is cut short or garbled, so its event is left out");
        importer_miss_line(importer);
        return line + strlen(line);
    }
    if (importer->dialect == &gprolog_dialect)
        box.number = match_number(match, 1);
    else
        hash_goal(importer->words, &box);
    enqueue(importer, box, port);
    return end;
}

static void catch_up(struct importer *importer, size_t ahead)
{
    while (importer->waiting_bytes > ahead && !importer->error)
        take_oldest(importer);
}

/* If commands are not echoed, the next event follows the prompt on the same line. */
static void take(struct importer *importer, const char *line, GMatchInfo *match)
{
    int start = 0, done = 0;
    for (; match && g_match_info_matches(match) && !importer->error;
         g_match_info_next(match, NULL)) {
        g_match_info_fetch_pos(match, 0, &start, NULL);
        if (start >= done)
            done = (int)(read_event(importer, line, match) - line);
        catch_up(importer, importer->dialect == &swipl_dialect ? READ_AHEAD : 0);
    }
    if (done > 0 && line[done])
        importer_pass_over(importer, line + done);
    if (!line)
        catch_up(importer, 0);
}

#define PORT "(?<port>Call|Exit|Redo|Fail|Exception): "

/* SWI-Prolog groups digits as the locale does: with a comma, a point, an apostrophe or a space. */
#define DEPTH \
    "([0-9]{1,15}|[0-9]{1,4}(?:(?:[,.' ]|\\xc2\\xa0|\\xe2\\x80[\\x89\\x99\\xaf])[0-9]{2,4}){1,3})"

const struct dialect gprolog_dialect = {
    "gprolog", "(?<![0-9])([0-9]{1,15}) {1,8}([1-9][0-9]{0,8})  ?" PORT, take};
const struct dialect swipl_dialect = {"swipl", PORT "\\( {0,2}" DEPTH "\\) (?:\\[\\w+\\] )?", take};
