#include "emul/text/csv.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>

enum { CELL_LIMIT = 1024, TITLE_LINE_LIMIT = 50, NUMBER_LIMIT = 64, ABSENT = CELL_LIMIT };

#define DIGITS "0123456789"

static const char separators[] = ",;\t|";
static const char formula_starts[] = "=+-@";

/* How one line fits the wanted columns when it is split at one separator. */
struct csv_header {
    char separator;
    size_t width;
    unsigned found;
    const char *missing, *repeated; /* the first such column, or NULL */
    unsigned places[CELL_LIMIT];    /* each column's cell, or ABSENT */
};

struct csv {
    struct text *text;
    const struct csv_column *columns;
    struct csv_header header;
    char decimal_mark; /* 0 until a number has shown it */
    char *joined;      /* a row of several lines */
    size_t cell_count;
    char *cells[CELL_LIMIT];
};

static char *skip_blanks(char *text, char separator)
{
    while (*text != separator && isspace((unsigned char)*text))
        text++;
    return text;
}

/* Moves the inside of the quotes at `in` to `*out`, and gives what follows them. */
static char *unquote(char *in, char **out)
{
    for (in++; *in; in++) {
        if (*in == '"' && *++in != '"')
            break;
        *(*out)++ = *in;
    }
    return in;
}

size_t csv_split(char *line, char separator, char **cells, size_t limit)
{
    size_t count = 0;

    for (bool more = true; more; line++, count++) {
        char *cell = line = skip_blanks(line, separator);
        char *end = cell;

        if (*line == '"')
            line = unquote(line, &end);
        while (*line && *line != separator)
            *end++ = *line++;
        more = *line != '\0';
        *end = '\0';
        if (count < limit)
            cells[count] = trim(cell);
    }
    return count;
}

static bool is_heading(const char *heading, const char *name)
{
    for (;; heading++, name++) {
        while (*heading && strchr(" _-.()[]#", *heading))
            heading++;
        name += *name == '_';
        if (*heading == '%' && same_text(name, "pct"))
            return true;
        if (tolower((unsigned char)*heading) != *name)
            return false;
        if (!*name)
            return true;
    }
}

static void match_header(struct csv_header *header, const char *line, char separator,
                         const struct csv_column *columns)
{
    AUTO_FREE char *copy = xstrdup(line);
    char *cells[CELL_LIMIT];

    *header = (struct csv_header){ .separator = separator };
    header->width = csv_split(copy, separator, cells, CELL_LIMIT);
    for (unsigned column = 0; columns[column].name; column++) {
        header->places[column] = ABSENT;
        for (unsigned i = 0; i < MIN(header->width, CELL_LIMIT); i++) {
            if (!is_heading(cells[i], columns[column].name))
                continue;
            if (header->places[column] != ABSENT)
                header->repeated = columns[column].name;
            header->places[column] = i;
        }
        if (header->places[column] != ABSENT)
            header->found++;
        else if (!columns[column].optional && !header->missing)
            header->missing = columns[column].name;
    }
}

static void best_header(struct csv_header *best, const char *line, const struct csv_column *columns)
{
    match_header(best, line, separators[0], columns);
    for (const char *separator = separators + 1; *separator; separator++) {
        struct csv_header header;

        match_header(&header, line, *separator, columns);
        if (header.found > best->found)
            *best = header;
    }
}

bool csv_is_header(const char *line, const struct csv_column *columns)
{
    struct csv_header header;

    best_header(&header, line, columns);
    return !header.missing;
}

static bool refuse_header(const struct csv *csv, uint64_t line_number, struct error *error)
{
    AUTO_FREE char *wanted = xstrdup("");

    for (const struct csv_column *column = csv->columns; column->name; column++) {
        if (!column->optional)
            text_append(&wanted, "%s%s", *wanted ? "," : "", column->name);
    }
    if (csv->header.found == 0)
        return bad_input(error, "%s:1: there is no header; start the table with %s",
                         text_path(csv->text), wanted);
    return bad_input(error, "%s:%" PRIu64 ": the header has no column %s; a table needs %s",
                     text_path(csv->text), line_number, csv->header.missing, wanted);
}

static bool find_header(struct csv *csv, struct error *error)
{
    uint64_t closest_line = 0;

    for (unsigned tried = 0; tried < TITLE_LINE_LIMIT; tried++) {
        const char *line = text_next_line(csv->text, error);
        struct csv_header header;

        if (!line)
            break;
        best_header(&header, line, csv->columns);
        if (!header.missing || header.found > csv->header.found) {
            csv->header = header;
            closest_line = text_line_number(csv->text);
        }
        if (!header.missing && header.repeated)
            return csv_error(csv, error, "two columns are called %s; rename one", header.repeated);
        if (!header.missing)
            return true;
    }
    return error->kind == ERROR_NONE && refuse_header(csv, closest_line, error);
}

struct csv *csv_open(const char *path, const struct csv_column *columns, struct error *error)
{
    struct csv *csv = xcalloc(1, sizeof(*csv));

    csv->columns = columns;
    csv->text = text_open(path, error);
    if (csv->text && find_header(csv, error))
        return csv;
    csv_close(csv);
    return NULL;
}

void csv_close(struct csv *csv)
{
    if (!csv)
        return;
    text_close(csv->text);
    free(csv->joined);
    free(csv);
}

/* A quote counts only at the start of a cell, so that 3.5" is plain text. */
static bool ends_in_quotes(const char *line, char separator, bool quoted)
{
    bool may_open = !quoted;

    for (; *line; line++) {
        if (*line == '"' && (quoted || may_open)) {
            quoted = !quoted;
            may_open = true;
        } else if (!quoted && *line != ' ') {
            may_open = *line == separator;
        }
    }
    return quoted;
}

static char *join_lines(struct csv *csv, const char *line, struct error *error)
{
    uint64_t first_line = text_line_number(csv->text);
    size_t used = 0;

    if (!csv->joined)
        csv->joined = xcalloc(TEXT_LINE_LIMIT + 2, 1);
    for (bool quoted = false; line && used + strlen(line) <= TEXT_LINE_LIMIT;
         line = text_next_line(csv->text, error)) {
        used += snprintf(csv->joined + used, TEXT_LINE_LIMIT + 2 - used, "%s\n", line);
        quoted = ends_in_quotes(line, csv->header.separator, quoted);
        if (!quoted)
            return csv->joined;
    }
    if (error->kind == ERROR_NONE)
        error_set(error, ERROR_BAD_INPUT, "%s:%" PRIu64 ": a quote opens and never ends; close it",
                  text_path(csv->text), first_line);
    return NULL;
}

static bool repeats_header(const struct csv *csv)
{
    for (unsigned column = 0; csv->columns[column].name; column++) {
        if (csv_has(csv, column) && !is_heading(csv_cell(csv, column), csv->columns[column].name))
            return false;
    }
    return true;
}

/* A spreadsheet's errors, such as #DIV/0! and #N/A, start like comments. */
static bool is_comment(const char *line, char separator)
{
    if (*line != '#')
        return false;

    const char *end = line + 1 + strspn(line + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    bool is_marked = end > line + 1 && (*end == '!' || *end == '?');

    return !(is_marked || starts_with(line, "#N/A")) || end[is_marked] != separator;
}

bool csv_next(struct csv *csv, struct error *error)
{
    char separator = csv->header.separator;

    for (char *line; (line = text_next_line(csv->text, error));) {
        if (is_comment(line, separator))
            continue;
        if (strchr(line, '"') && ends_in_quotes(line, separator, false) &&
            !(line = join_lines(csv, line, error)))
            return false;

        size_t count = csv_split(line, separator, csv->cells, CELL_LIMIT);

        count = MIN(count, CELL_LIMIT);
        while (count > 0 && !csv->cells[count - 1][0])
            count--;
        csv->cell_count = count;
        if (count > csv->header.width)
            return csv_error(csv, error,
                             "the row has %zu cells and the header %zu; write decimals with a "
                             "point, and quote text that holds the separator",
                             count, csv->header.width);
        if (count > 0 && !repeats_header(csv))
            return true;
    }
    return false;
}

bool csv_has(const struct csv *csv, unsigned column)
{
    return csv->header.places[column] != ABSENT;
}

static bool looks_like_formula(const char *text)
{
    text += strspn(text, "' \t\r\n");
    return *text && strchr(formula_starts, *text);
}

const char *csv_cell(const struct csv *csv, unsigned column)
{
    unsigned place = csv->header.places[column];
    const char *cell = place < csv->cell_count ? csv->cells[place] : "";

    return cell + (cell[0] == '\'' && looks_like_formula(cell));
}

const struct text *csv_text(const struct csv *csv)
{
    return csv->text;
}

void csv_write_cell(FILE *stream, const char *text)
{
    bool quoted = text[0] == '#' || strpbrk(text, ",;\t|\"\r\n");

    if (quoted)
        putc('"', stream);
    if (looks_like_formula(text))
        putc('\'', stream);
    for (; *text; text++) {
        if (*text == '"')
            putc('"', stream);
        putc(*text, stream);
    }
    if (quoted)
        putc('"', stream);
}

/* The length of the mark that may group thousands here: ASCII, or a space that does not break. */
static size_t group_mark_length(const char *text)
{
    if (*text && strchr(",. '", *text))
        return 1;
    if (starts_with(text, "\u00a0"))
        return 2;
    return starts_with(text, "\u202f") || starts_with(text, "\u2019") ? 3 : 0;
}

/* The number that `text` is if `decimal_mark` is the file's, or NAN. */
static double read_number(const char *text, char decimal_mark, bool is_percent)
{
    char plain[NUMBER_LIMIT];
    size_t sign = *text == '-' || *text == '+';
    size_t used = sign + strspn(text + sign, DIGITS);
    bool may_group = used > sign && used <= sign + 3 && text[sign] != '0';
    char *end;

    if (strlen(text) >= sizeof(plain))
        return NAN;
    memcpy(plain, text, used);
    text += used;
    for (size_t length; may_group && *text != decimal_mark && (length = group_mark_length(text)) &&
                        strspn(text + length, DIGITS) == 3;
         text += length + 3, used += 3)
        memcpy(plain + used, text + length, 3);
    for (; *text == decimal_mark || (*text && strchr(DIGITS "eE+-", *text)); text++)
        plain[used++] = (char)(*text == decimal_mark ? '.' : *text);
    plain[used] = '\0';
    if (is_percent && strchr(text, '%') && same_text(text + group_mark_length(text), "%"))
        text = "";

    double value = strtod(plain, &end);

    return *text || *end || end == plain || !isfinite(value) ? NAN : value;
}

/* Looks in the present row for a number that reads one way only. */
static void learn_decimal_mark(struct csv *csv)
{
    for (unsigned column = 0; csv->columns[column].name && !csv->decimal_mark; column++) {
        bool fits_point = !isnan(read_number(csv_cell(csv, column), '.', true));
        bool fits_comma = !isnan(read_number(csv_cell(csv, column), ',', true));

        if (fits_point != fits_comma)
            csv->decimal_mark = fits_point ? '.' : ',';
    }
}

/* The decimal mark for a cell such as 1,234, or 0 if it cannot be told. Programs write a point
 * whatever the separator, and a spreadsheet that separates with semicolons writes decimal commas.
 * Neither writes a whole number as 500.000 unless the point groups thousands. */
static char likely_decimal_mark(struct csv *csv, const char *cell, bool is_whole)
{
    if (csv->header.separator == ',' && !strchr(cell, ','))
        return '.';
    learn_decimal_mark(csv);
    if (csv->decimal_mark)
        return csv->decimal_mark;
    if (is_whole)
        return 0;
    if (!strchr(cell, ','))
        return '.';
    return csv->header.separator == ';' ? ',' : 0;
}

static bool read_cell(struct csv *csv, unsigned column, bool is_whole, double *value,
                      struct error *error)
{
    const char *name = csv->columns[column].name;
    const char *cell = csv_cell(csv, column);
    bool is_percent = strstr(name, "_pct") != NULL;
    double by_point = read_number(cell, '.', is_percent);
    double by_comma = read_number(cell, ',', is_percent);

    if (!*cell)
        return csv_error(csv, error, "%s is empty; fill it in, or remove the row", name);
    if (isnan(by_point) && isnan(by_comma))
        return csv_error(csv, error, "%s: \"%.60s\" is no number; write digits alone, with no unit",
                         name, cell);
    if (isnan(by_point) || isnan(by_comma) || by_point == by_comma) {
        *value = isnan(by_point) ? by_comma : by_point;
        if (by_point != by_comma)
            csv->decimal_mark = isnan(by_point) ? ',' : '.';
        return true;
    }
    if (is_whole && (by_point == floor(by_point)) != (by_comma == floor(by_comma))) {
        *value = by_point == floor(by_point) ? by_point : by_comma;
        csv->decimal_mark = by_point == floor(by_point) ? '.' : ',';
        return true;
    }

    char mark = likely_decimal_mark(csv, cell, is_whole);

    if (!mark)
        return csv_error(csv, error, "%s: \"%s\" could be %.15g or %.15g; write one of those", name,
                         cell, by_point, by_comma);
    *value = mark == '.' ? by_point : by_comma;
    return true;
}

bool csv_number(struct csv *csv, unsigned column, double *value, struct error *error)
{
    return read_cell(csv, column, false, value, error);
}

bool csv_number_within(struct csv *csv, unsigned column, double min, double max, double *value,
                       struct error *error)
{
    if (csv->columns[column].optional && !*csv_cell(csv, column))
        return true;
    return csv_number(csv, column, value, error) &&
           ((*value >= min && *value <= max) ||
            csv_error(csv, error, "%s: %s is out of range; write %g to %g, or remove the row",
                      csv->columns[column].name, csv_cell(csv, column), min, max));
}

bool csv_whole(struct csv *csv, unsigned column, uint64_t *value, struct error *error)
{
    const char *cell = csv_cell(csv, column);
    double number;

    if (*cell && !cell[strspn(cell, DIGITS)]) {
        *value = strtoull(cell, NULL, 10);
        if (*value <= INT64_MAX)
            return true;
    }
    if (!read_cell(csv, column, true, &number, error))
        return false;
    if (number < 0 || number != floor(number) || number >= 0x1p63)
        return csv_error(csv, error, "%s: \"%s\" is out of range; write a whole number, 0 or more",
                         csv->columns[column].name, cell);
    *value = (uint64_t)number;
    return true;
}
