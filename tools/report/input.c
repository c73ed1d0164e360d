#include "tools/report/input.h"

#include <inttypes.h>
#include <unistd.h>

#include "emul/text/files.h"
#include "emul/text/trace_csv.h"

enum { TITLE_LINE_LIMIT = 100 }; /* above a table's header */

#define DOCUMENT_LIMIT_BYTES (256 * MiB)
#define KNOWN_INPUTS                                                                               \
    "give what --json printed for run, simulate, stats, sweep, fit, predict, consolidate or "      \
    "validate, a sweep's table, or a folder of --trace-out"

static const struct input_kind *const kinds[] = {
    &validation_kind,
    &fit_kind,
    &prediction_kind,
    &result_kind,
};

/* The key of a figure that is in quotes, and so would pass for missing; or NULL. */
static const char *find_quoted_figure(json_t *parent)
{
    static const char *const keys[] = { "format", "iops", "mean", "error_pct", "value" };
    const char *found = NULL;

    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        if (json_is_string(json_object_get(parent, keys[i])))
            return keys[i];
    }
    json_for_each_member (key, child, parent)
        found = found ? found : find_quoted_figure(child);
    for (size_t i = 0; !found && i < json_array_size(parent); i++)
        found = find_quoted_figure(json_array_get(parent, i));
    return found;
}

static bool check_figures(const struct input *input, struct error *error)
{
    const char *quoted = find_quoted_figure(input->document);

    if (quoted)
        return bad_input(error, "%s: a figure \"%s\" is text; write it without quotes", input->name,
                         quoted);
    for (size_t i = 0; i < ARRAY_SIZE(input->kind->required) && input->kind->required[i]; i++) {
        const char *path = input->kind->required[i];
        bool of_vms = starts_with(path, "vms.");
        bool is_missing = !of_vms && isnan(number_at(input->document, path));

        json_for_each_member (name, vm, of_vms ? json_at(input->document, "vms") : NULL)
            is_missing |= isnan(number_at(vm, path + strlen("vms.")));
        if (is_missing)
            return bad_input(error, "%s lacks the figure %s; save the whole of what --json prints",
                             input->name, path);
    }
    return true;
}

static bool find_kind(struct input *input, struct error *error)
{
    if (input->table) {
        input->kind = &sweep_kind;
        return true;
    }
    if (number_at(input->document, "format") > RESULT_FORMAT)
        return bad_input(error, "%s is in format %g, and this diskbed reads format %d; update it",
                         input->name, number_at(input->document, "format"), RESULT_FORMAT);
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        if (json_at(input->document, kinds[i]->marks[0]) &&
            json_at(input->document, kinds[i]->marks[1])) {
            input->kind = kinds[i];
            return check_figures(input, error);
        }
    }
    return bad_input(error, "%s holds nothing to report; " KNOWN_INPUTS, input->name);
}

/* Goes on from the line given last, since a pipe cannot be read again. */
static json_t *read_json(struct text *text, const char *line, struct error *error)
{
    uint64_t lines_before = text_line_number(text) - 1;
    AUTO_FREE char *content = NULL;
    size_t size;
    FILE *stream = open_memstream(&content, &size);
    json_error_t fault;

    for (; line && (uint64_t)ftell(stream) <= DOCUMENT_LIMIT_BYTES;
         line = text_next_line(text, error))
        fprintf(stream, "%s\n", line);
    fclose(stream);
    if (line)
        error_set(error, ERROR_BAD_INPUT, "%s is too large for a result; " KNOWN_INPUTS,
                  text_path(text));
    if (error->kind != ERROR_NONE)
        return NULL;

    json_t *document = json_loadb(content, size, 0, &fault);

    if (!document) /* after the last line's end, jansson counts one more */
        error_set(error, ERROR_BAD_INPUT,
                  "%s:%" PRIu64 ": %s; save the whole of what --json prints, alone",
                  text_path(text), MIN(lines_before + MAX(fault.line, 1), text_line_number(text)),
                  fault.text);
    return document;
}

/* Gives the document. For a measurement table that is empty, and `*table` is set. */
static json_t *read_content(struct text *text, struct sweep_table **table, struct error *error)
{
    /* Part of a header is enough, so that a table that lacks a column is told which. */
    static const struct csv_column of_runs[] = { { "run" }, { "vm" }, { 0 } };
    static const struct csv_column of_outcomes[] = { { "iops" }, { "latency_ms" }, { 0 } };
    const char *path = text_path(text);

    for (const char *line;
         text_line_number(text) < TITLE_LINE_LIMIT && (line = text_next_line(text, error));) {
        if (line[strspn(line, " \t")] == '{')
            return read_json(text, line, error);

        bool is_table = csv_is_header(line, of_runs) || csv_is_header(line, of_outcomes);

        if (!is_table && !trace_csv_is_header(line))
            continue;
        if (is_pipe(path))
            return null_bad_input(error, "%s: a table is read twice; give it as a file", path);
        if (!is_table)
            return result_of_traces(path, error);
        *table = sweep_table_read(path, line, error);
        return *table ? json_object() : NULL;
    }
    if (error->kind == ERROR_NONE)
        error_set(error, ERROR_BAD_INPUT, "%s holds nothing to report; " KNOWN_INPUTS, path);
    return NULL;
}

static json_t *read_file(const char *path, struct sweep_table **table, struct error *error)
{
    struct text *text = text_open(path, error);
    json_t *document = text ? read_content(text, table, error) : NULL;

    text_close(text);
    return document;
}

/* A sweep's summary names its table, as seen from where the sweep ran, and holds its warnings. */
static bool follow_summary(struct input *input, const char *summary_path, struct error *error)
{
    const char *named = json_string_value(json_at(input->document, "table"));

    if (!named)
        return true;

    AUTO_JSON json_t *summary = input->document;
    AUTO_FREE char *beside = path_beside(summary_path, named);
    const char *path = access(beside, F_OK) == 0 ? beside : named;

    input->document = NULL;
    if (is_pipe(path) || starts_with(path, "/dev/std"))
        return bad_input(error,
                         "the sweep's table went to %s, from where it cannot be read again; "
                         "give `diskbed report` the table as a file",
                         path);
    if (!(input->document = read_file(path, &input->table, error))) {
        error_prefix(error, "the table of %s: ", input->name);
        return false;
    }
    json_object_set(input->document, "warnings", json_at(summary, "warnings"));
    return true;
}

bool input_read(struct input *input, const char *path, struct error *error)
{
    *input = (struct input){ .name = path };
    input->document =
        is_folder(path) ? result_of_traces(path, error) : read_file(path, &input->table, error);
    return input->document && follow_summary(input, path, error) && find_kind(input, error);
}

bool input_adopt(struct input *input, const char *name, json_t *document, struct error *error)
{
    *input = (struct input){ .name = name, .document = json_incref(document) };
    return follow_summary(input, "", error) && find_kind(input, error);
}

void input_destroy(struct input *input)
{
    json_decref(input->document);
    sweep_table_free(input->table);
}
