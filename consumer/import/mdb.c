/* The text of mdb, the Mercury debugger.
 *
 *      8:      5  4 DISJ pred queens.qdelete/3-0 (nondet) c2;d1; queens.m:51 (from queens.m:47)
 *
 * That is the event's number, its call's, and the depth. The place in the source may also come
 * before the procedure, and either may be on the next line. */
#include <inttypes.h>
#include <string.h>

#include "import/dialect.h"

#define TEXT_LIMIT 4096 /* of one event */

#define PORTS \
    "(CALL|EXIT|REDO|FAIL|EXCP|COND|THEN|ELSE|NEGE|NEGS|NEGF|DISJ|SWTC|FRST|LATR|TAIL|USER)"
#define HEAD                                                                              \
    "(?<![0-9])(?:([0-9]{1,15}): +([0-9]{1,15}) +([1-9][0-9]{0,8})|E[0-9]+: +C[0-9]+(?: " \
    "+[0-9]+)?) +" PORTS "(?= |$)"
#define PLACE "([^ ():]+):([0-9]{1,9})(?: \\((?:from )?([^ ():]+):([0-9]{1,9})\\))?(?= |$)"
#define PROCEDURE                                                             \
    "(?:(pred|func) |(__\\w+__) for "                                         \
    ")((?:[\\w\\x80-\\xff]+[.:])*+)(\\S.*?)/([0-9]{1,6})-([0-9]{1,6})[^()]* " \
    "\\((det|cc_multi|semidet|cc_nondet|multi|nondet|failure|erroneous)\\)(?: (\\S*;)(?= |$))?"

enum pattern { OF_HEAD, OF_PLACE, OF_PLACE_ALONE, OF_PROCEDURE, OF_NAME, PATTERNS };

static GMatchInfo *find(enum pattern pattern, const char *text)
{
    static const char *const patterns[] = {HEAD, PLACE, "^ +" PLACE " *$", PROCEDURE,
                                           "USER <(.*?)>"};
    static GRegex *compiled[PATTERNS];
    return match_once(&compiled[pattern], patterns[pattern], text);
}

static bool has(enum pattern pattern, const char *text)
{
    g_autoptr(GMatchInfo) match = find(pattern, text);
    return match;
}

/* A negation is an if-then-else that fails in its then branch. */
static enum foldt_port port_of(const char *name)
{
    static const char *const names[] = {
        [FOLDT_CALL] = "CALL TAIL", [FOLDT_EXIT] = "EXIT",      [FOLDT_REDO] = "REDO",
        [FOLDT_FAIL] = "FAIL",      [FOLDT_EXCEPTION] = "EXCP", [FOLDT_DISJ] = "DISJ",
        [FOLDT_SWITCH] = "SWTC",    [FOLDT_IF] = "COND NEGE",   [FOLDT_THEN] = "THEN NEGF",
        [FOLDT_ELSE] = "ELSE NEGS", [FOLDT_FIRST] = "FRST",     [FOLDT_LATER] = "LATR",
        [FOLDT_USER] = "USER"};
    enum foldt_port port = FOLDT_CALL;
    while (!strstr(names[port], name))
        port++;
    return port;
}

/* A committed choice has one solution at most. */
static enum foldt_det det_of(const char *name)
{
    static const char *const names[][2] = {
        [FOLDT_DET] = {"det", "cc_multi"}, [FOLDT_SEMIDET] = {"semidet", "cc_nondet"},
        [FOLDT_MULTI] = {"multi", ""},     [FOLDT_NONDET] = {"nondet", ""},
        [FOLDT_FAILURE] = {"failure", ""}, [FOLDT_ERRONEOUS] = {"erroneous", ""}};
    enum foldt_det det = FOLDT_DET;
    while (strcmp(name, names[det][0]) != 0 && strcmp(name, names[det][1]) != 0)
        det++;
    return det;
}

static const foldt_procedure *procedure_of(struct boxes *boxes, const GMatchInfo *match,
                                           foldt_line place)
{
    g_auto(GStrv) parts = g_match_info_fetch_all(match);
    char *module = g_strdelimit(parts[3], ":", '.');
    if (*module)
        module[strlen(module) - 1] = '\0';
    g_autofree char *name = g_strconcat(parts[2], *parts[2] ? " " : "", parts[4], NULL);
    return procedures_declare(
        boxes->sites->procedures,
        (foldt_procedure){.det = det_of(parts[7]),
                          .type = *parts[1] == 'f' ? FOLDT_FUNCTION : FOLDT_PREDICATE,
                          .arity = (int)match_number(match, 5),
                          .mode_number = (int)match_number(match, 6),
                          .line = place.line,
                          .file = place.file ? place.file : "",
                          .name = name,
                          .decl_module = module,
                          .def_module = module});
}

static foldt_line place_in(struct boxes *boxes, const GMatchInfo *match, int group)
{
    g_autofree char *file = match ? g_match_info_fetch(match, group) : NULL;
    return (foldt_line){procedures_keep(boxes->sites->procedures, file),
                        match ? (int)match_number(match, group + 1) : 0};
}

static bool is_open(const struct boxes *boxes, const struct box *box)
{
    const struct box *there = box->level <= boxes->open->len
                                  ? &g_array_index(boxes->open, struct box, box->level - 1)
                                  : NULL;
    return there && there->number == box->number && there->proc == box->proc;
}

/* Brings the stack to its state just before the event. Each missing event opens or closes one box,
 * so only the boxes beyond a gap's reach are sure to be unchanged. */
static bool align(struct importer *importer, struct box box, bool opens, uint64_t gap)
{
    struct boxes *boxes = &importer->boxes;
    uint64_t height = box.level - opens, both = boxes->open->len + height;
    bool fits = opens ? boxes->open->len == height : is_open(boxes, &box);
    uint64_t sure = !opens && fits ? height : MIN(both > gap ? (both - gap) / 2 : 0, box.level - 1);
    if (!gap && (boxes->open->len != height || (!fits && boxes_top(boxes)->number)))
        importer_warn(importer, "the event does not fit the stack that those before it leave");
    while (boxes->open->len > sure)
        boxes_drop(boxes);
    if (!importer_fill(importer, box.level - 1))
        return false;
    if (boxes->open->len < height)
        boxes_assume(boxes, box, box.number);
    return true;
}

static void tell(struct boxes *boxes, struct box box, const struct line_event *info)
{
    if (info->port == FOLDT_CALL) {
        boxes_miss_calls(boxes, box.number - (box.number > 0));
        boxes_call(boxes, box, info);
    } else if (info->port != FOLDT_REDO) {
        /* A call that has made a tail call has no last event of its own, and is given one. */
        for (bool more = true; more && boxes_top(boxes);) {
            more = info->port <= FOLDT_EXCEPTION && boxes_top(boxes)->is_tail_call;
            boxes_event(boxes, info);
        }
    } else if (!boxes_redo(boxes, box, info)) {
        boxes_assume_exited(boxes, box, box.number);
        boxes_redo(boxes, box, info);
    }
}

static void take_event(struct importer *importer, const char *text)
{
    struct boxes *boxes = &importer->boxes;
    g_autoptr(GMatchInfo) head = find(OF_HEAD, text), procedure = find(OF_PROCEDURE, text);
    uint64_t number = head ? match_number(head, 1) : 0;
    if (!head || !procedure) {
        importer_warn(importer, "the event names no procedure, and is left out");
        importer_miss_line(importer);
        return;
    }
    if (number <= importer->last_event) {
        importer->repeats++;
        return;
    }
    uint64_t gap = number - importer->last_event - 1;
    if (gap) {
        importer_warn(importer, "events %" PRIu64 " to %" PRIu64 " are not in the text",
                      number - gap, number - 1);
        boxes_miss(boxes, boxes->records->len, gap);
    }
    importer->last_event = number;

    g_autoptr(GMatchInfo) place = find(OF_PLACE, text), name = find(OF_NAME, text);
    g_autofree char *port = g_match_info_fetch(head, 4);
    g_autofree char *path = name ? g_match_info_fetch(name, 1) : g_match_info_fetch(procedure, 8);
    struct line_event info = {port_of(port), path, place_in(boxes, place, 1),
                              .call_site = place_in(boxes, place, 3)};
    struct box box = {.proc = procedure_of(boxes, procedure, info.place),
                      .number = match_number(head, 2),
                      .level = match_number(head, 3),
                      .is_tail_call = strcmp(port, "TAIL") == 0};
    if (align(importer, box, info.port == FOLDT_CALL || info.port == FOLDT_REDO, gap))
        tell(boxes, box, &info);
}

static void take(struct importer *importer, const char *line, GMatchInfo *match)
{
    GString *pending = importer->pending;
    if (pending->len > 0) {
        bool goes_on = line && !match && strlen(line) < TEXT_LIMIT &&
                       (!has(OF_PROCEDURE, pending->str) ? has(OF_PROCEDURE, line)
                                                         : has(OF_PLACE_ALONE, line));
        importer->line--;
        take_event(importer,
                   g_string_append(g_string_append_c(pending, ' '), goes_on ? line : "")->str);
        importer->line++;
        g_string_truncate(pending, 0);
    }
    int start = 0;
    if (match && match_number(match, 3) == 0)
        importer_refuse(
            importer,
            "mdb has renumbered its events (E1: C1), "
            "so those that it skipped cannot be known; import a session with its plain numbers");
    else if (match && g_match_info_fetch_pos(match, 0, &start, NULL))
        g_string_append_len(pending, line + start, (gssize)strnlen(line + start, TEXT_LIMIT));
    if (!line && importer->repeats > 0)
        sites_warn(importer->boxes.sites,
                   "%s: %" PRIu64 " events that a retry had shown again are left out",
                   importer->lines.name, importer->repeats);
}

const struct dialect mdb_dialect = {"mdb", HEAD, take};
