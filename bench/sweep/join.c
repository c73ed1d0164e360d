/* Lines are copied as they stand, so that the shards give the very bytes of one sweep. */
#include "bench/sweep/sweep.h"
#include "emul/core/vector.h"
#include "emul/text/files.h"
#include "emul/text/text.h"

struct joined {
    char *header;
    const char *first_part;
    struct joined_run {
        char *lines; /* not ended by a zero */
        size_t length;
        const char *const *part;
    } * runs; /* by run; POINT_LIMIT + 1 of them */
    size_t last_run;
};

static bool take_line(struct joined *joined, const char *const *part, const struct text *text,
                      const char *line, struct error *error)
{
    char *end;
    size_t number = strtoull(line, &end, 10);

    if (*end != ',' || number < 1 || number > POINT_LIMIT)
        return text_error(text, error, "this is no row of a sweep; give the shards' own tables");

    struct joined_run *run = &joined->runs[number];

    if (run->lines && run->part != part)
        return text_error(text, error, "run %zu is in %s too; give each shard once", number,
                          *run->part);
    for (; *line; line++)
        *APPEND(run->lines, run->length) = *line;
    *APPEND(run->lines, run->length) = '\n';
    run->part = part;
    joined->last_run = MAX(joined->last_run, number);
    return true;
}

static bool take_part(struct joined *joined, const char *const *part, struct text *text,
                      struct error *error)
{
    const char *line = text_next_line(text, error);

    if (error->kind != ERROR_NONE)
        return false;
    if (!line || !starts_with(line, "run,vm,"))
        return text_error(text, error, "this is no table of a sweep; give the shards' own tables");
    if (!joined->header)
        joined->header = xstrdup(line);
    if (!same_text(joined->header, line))
        return text_error(text, error, "the columns are not those of %s; join shards of one sweep",
                          joined->first_part);
    while ((line = text_next_line(text, error))) {
        if (*line && !take_line(joined, part, text, line, error))
            return false;
    }
    return error->kind == ERROR_NONE;
}

static bool write_joined(const struct joined *joined, const char *path, struct error *error)
{
    struct output output;

    for (size_t run = 1; run <= joined->last_run; run++) {
        if (!joined->runs[run].lines)
            return bad_input(error, "no part has run %zu; finish shard %zu, and give its table too",
                             run, run);
    }
    if (!output_open(&output, path, error))
        return false;
    fprintf(output.stream, "%s\n", joined->header);
    for (size_t run = 1; run <= joined->last_run; run++)
        fwrite(joined->runs[run].lines, 1, joined->runs[run].length, output.stream);
    return output_commit(&output, error);
}

json_t *sweep_join(const char *const *parts, const char *table_path, struct error *error)
{
    struct joined joined = { .first_part = parts[0],
                             .runs = xcalloc(POINT_LIMIT + 1, sizeof(*joined.runs)) };
    bool done = true;

    for (; done && *parts; parts++) {
        struct text *text = text_open(*parts, error);

        done = text && take_part(&joined, parts, text, error);
        text_close(text);
    }
    done = done && write_joined(&joined, table_path, error);
    for (size_t run = 1; run <= joined.last_run; run++)
        free(joined.runs[run].lines);
    free(joined.runs);
    free(joined.header);
    return done ? sweep_summary(table_path, joined.last_run, 0) : NULL;
}
