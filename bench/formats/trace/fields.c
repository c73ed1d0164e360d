#include "bench/formats/trace/fields.h"

#include <math.h>

static inline bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

static inline bool is_blank(char letter)
{
    return letter == ' ' || letter == '\t';
}

static void pad(struct fields *fields)
{
    for (unsigned i = fields->count; i < FIELD_LIMIT; i++)
        fields->at[i] = "";
}

void split_words(char *line, struct fields *fields)
{
    for (fields->count = 0; fields->count < FIELD_LIMIT;) {
        while (is_blank(*line))
            line++;
        if (!*line)
            break;
        fields->at[fields->count++] = line;
        while (*line && !is_blank(*line))
            line++;
        if (*line)
            *line++ = '\0';
    }
    pad(fields);
}

static char *unquote(char *cell)
{
    size_t length = strlen(cell);

    if (length < 2 || cell[0] != '"' || cell[length - 1] != '"')
        return cell;
    cell[length - 1] = '\0';
    return trim(cell + 1);
}

void split_cells(char *line, struct fields *fields)
{
    char separator = line[strcspn(line, ",;\t")];

    for (fields->count = 0; line && fields->count < FIELD_LIMIT;) {
        char *end = separator ? strchr(line, separator) : NULL;

        if (end)
            *end++ = '\0';
        fields->at[fields->count++] = unquote(trim(line));
        line = end;
    }
    pad(fields);
}

bool is_number(const char *text)
{
    return is_digit(text[*text == '-' || *text == '.']);
}

/* Reads digits on from `*text`. False if there are none, or more than fit. */
static bool take_digits(const char **text, uint64_t *value)
{
    const char *start = *text;

    for (*value = 0; is_digit(**text); ++*text) {
        if (__builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, **text - '0', value))
            return false;
    }
    return *text > start;
}

static bool refuse(const char *text, const char *what, const char *wanted, struct error *error)
{
    if (!*text)
        return bad_input(error, "the %s is missing; complete or remove the line", what);
    return bad_input(error, "the %s \"%.40s\" is no %s; mend or remove the line", what, text,
                     wanted);
}

bool field_bytes(const char *text, const char *what, uint64_t unit_bytes, uint64_t *bytes,
                 struct error *error)
{
    const char *rest = text;

    if (!take_digits(&rest, bytes) || *rest || *bytes > TRACE_OFFSET_LIMIT / unit_bytes)
        return refuse(text, what, "whole number within 4EiB", error);
    *bytes *= unit_bytes;
    return true;
}

bool field_time(const char *text, const char *what, int64_t unit_ns, int64_t *time_ns,
                struct error *error)
{
    const char *rest = text;
    uint64_t whole = 0;
    double fraction = 0;
    bool valid = take_digits(&rest, &whole) || (rest == text && *rest == '.' && is_digit(rest[1]));

    if (*rest == '.' || *rest == ',') {
        double weight = 1;

        for (rest++; is_digit(*rest); rest++)
            fraction += (*rest - '0') * (weight /= 10);
    }
    if (valid && (*rest == 'e' || *rest == 'E')) {
        char *end;
        double value = strtod(text, &end);

        valid = value < 0x1p63;
        whole = valid ? (uint64_t)value : 0;
        fraction = value - floor(value);
        rest = end;
    }
    if (!valid || *rest || whole >= (uint64_t)(INT64_MAX / unit_ns - 1))
        return refuse(text, what, "time from 0 on", error);
    *time_ns = (int64_t)whole * unit_ns + (int64_t)(fraction * (double)unit_ns + 0.5);
    return true;
}

bool advance_time(int64_t *time_ns, int64_t pause_ns, struct error *error)
{
    if (pause_ns > TRACE_TIME_LIMIT_NS - *time_ns)
        return bad_input(error, "the trace runs on for years; mend or remove the line");
    *time_ns += pause_ns;
    return true;
}
