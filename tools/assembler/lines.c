/* The lines of a compiler's assembly. */
#include "lines.h"

#include <string.h>

bool contains(const char *start, const char *end, const char *text)
{
    return memmem(start, (size_t)(end - start), text, strlen(text));
}

bool starts(const struct line *line, const char *text)
{
    return strncmp(line->word, text, strlen(text)) == 0;
}

bool is_directive(const struct line *line, const char *name)
{
    return starts(line, name) && line->word + strlen(name) == line->operands;
}

static bool is_in_word(char letter)
{
    return g_ascii_isalnum(letter) || letter == '_';
}

bool names(const struct line *line, const char *symbol)
{
    size_t length = strlen(symbol);
    for (const char *at = line->operands;
         (at = memmem(at, (size_t)(line->comment - at), symbol, length)); at++) {
        if (!is_in_word(at[-1]) && !is_in_word(at[length]))
            return true;
    }
    return false;
}

bool calls(const struct line *line, const char *symbol)
{
    return starts(line, "call") && names(line, symbol);
}

/* Compilers indent instructions, and only gcc's mark has a label on its line. */
bool is_instruction(const struct line *line)
{
    return !line->is_inline && line->word > line->start && g_ascii_isalpha(*line->word);
}

static struct line split(const char *start, const char *end)
{
    struct line line = {start, end, .word = start + (strncmp(start, "1:\t", 3) == 0 ? 2 : 0)};
    line.word += strspn(line.word, " \t");
    const char *comment = memchr(line.word, '#', (size_t)(end - line.word));
    line.comment = comment ? comment : end;
    line.operands = line.word + strcspn(line.word, " \t\n#");
    return line;
}

GArray *split_lines(const char *text, size_t length)
{
    GArray *lines = g_array_new(false, false, sizeof(struct line));
    bool is_inline = false;
    for (const char *end = text + length, *next = text; text < end; text = next + 1) {
        next = memchr(text, '\n', (size_t)(end - text));
        next = next ? next : end;
        struct line line = split(text, next);
        line.is_inline = is_inline =
            starts(&line, "#APP") || (is_inline && !starts(&line, "#NO_APP"));
        g_array_append_val(lines, line);
    }
    return lines;
}

bool is_function_label(const struct line *line)
{
    return !line->is_inline && starts(line, ".type") &&
           contains(line->operands, line->comment, "@function");
}

const struct line *next_instruction(const GArray *lines, const struct line *line, int step)
{
    const struct line *first = &g_array_index(lines, struct line, 0);
    for (line += step; line >= first && line < end_of_lines(lines); line += step) {
        if (is_instruction(line))
            return line;
    }
    return NULL;
}
