#include "bench/formats/postmark/script.h"

#include "emul/core/units.h"
#include "emul/guest/space.h"
#include "emul/text/files.h"
#include "emul/text/text.h"

enum { LOAD_LIMIT = 32 };

enum { SIZE, NUMBER, TRANSACTIONS };

/* Postmark doubles sizes and numbers in an int, and divides by a tenth of the transactions. */
static const struct setting {
    const char *name;
    long min, max, fallback;
} settings[] = {
    [SIZE] = { "set size", 1, INT32_MAX / 2, 500 },
    [NUMBER] = { "set number", 1, 100000000, 500 },
    [TRANSACTIONS] = { "set transactions", 10, INT32_MAX, 500 },
    { "set seed", 1, INT32_MAX },
    { "set subdirectories", 0, 1000000 },
    { "set read", 1, INT32_MAX },
    { "set write", 1, INT32_MAX },
    { "set bias read", -1, 10 },
    { "set bias create", -1, 10 },
};

struct postmark_reader {
    struct postmark_script *script;
    FILE *stream;
    uint64_t room_bytes;
    long values[ARRAY_SIZE(settings)];
    long largest_bytes; /* the second value of `set size` */
    unsigned loads;
    bool has_quit;
};

/* What follows the command's name, or NULL if the line is another command. */
static char *after(char *line, const char *name)
{
    size_t length = strlen(name);

    if (!starts_with(line, name) || (line[length] && line[length] != ' '))
        return NULL;
    return line + length + (line[length] == ' ');
}

static bool take_value(const struct setting *setting, char **text, long *value, struct error *error)
{
    char *start = *text;

    *value = strtol(start, text, 10);
    if (*text > start && (!**text || **text == ' ') && *value >= setting->min &&
        *value <= setting->max)
        return true;
    return bad_input(error, "%s cannot be \"%.40s\"; write a whole number from %ld to %ld",
                     setting->name, trim(start), setting->min, setting->max);
}

static bool set(struct postmark_reader *reader, size_t index, char *text, struct error *error)
{
    const struct setting *setting = &settings[index];
    long *value = &reader->values[index];

    if (!take_value(setting, &text, value, error))
        return false;
    if (index != SIZE) {
        /* Postmark refuses the 0 that it starts with, and makes no folder for 1 either. */
        fprintf(reader->stream, "%s %ld\n", setting->name,
                setting->min == 0 ? MAX(*value, 1) : *value);
        return true;
    }
    reader->largest_bytes = *value;
    if (*text && !take_value(setting, &text, &reader->largest_bytes, error))
        return false;
    reader->largest_bytes = MAX(reader->largest_bytes, *value);
    fprintf(reader->stream, "%s %ld %ld\n", setting->name, *value, reader->largest_bytes);
    return true;
}

/* Postmark does not notice a full disk. */
static bool add_run(struct postmark_reader *reader, struct error *error)
{
    struct postmark_script *script = reader->script;
    uint64_t bytes = reader->values[NUMBER] * round_up(reader->largest_bytes, BLOCK_BYTES);

    if (bytes > reader->room_bytes)
        return bad_input(error,
                         "the files may grow to %s, and the VM has room for %s; raise its size",
                         SIZE_TEXT(bytes), SIZE_TEXT(reader->room_bytes));
    if (script->run_count == POSTMARK_RUN_LIMIT)
        return bad_input(error, "keep at most %d runs", POSTMARK_RUN_LIMIT);
    script->transactions[script->run_count++] = (unsigned)reader->values[TRANSACTIONS];
    fputs("run\n", reader->stream);
    return true;
}

static bool read_file(struct postmark_reader *reader, const char *path, struct error *error);

static bool load(struct postmark_reader *reader, const char *from, const char *name,
                 struct error *error)
{
    AUTO_FREE char *path = path_beside(from, name);

    if (++reader->loads > LOAD_LIMIT)
        return bad_input(error, "more than %d files are loaded; let none load itself", LOAD_LIMIT);

    bool valid = read_file(reader, path, error);

    reader->has_quit = false; /* as in Postmark, it ends only the loaded file */
    return valid;
}

static bool read_command(struct postmark_reader *reader, const char *path, char *line,
                         struct error *error)
{
    static const char *const left_out[] = { "set location", "set report", "show", "help" };
    struct suggestion suggestion = { .typed = line };
    char *text;

    if (*line == '!')
        return bad_input(error,
                         "\"!\" runs a command, which diskbed does not allow; remove the line");
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        if ((text = after(line, settings[i].name)))
            return set(reader, i, text, error);
        suggestion_offer(&suggestion, settings[i].name);
    }
    for (size_t i = 0; i < ARRAY_SIZE(left_out); i++) {
        if (after(line, left_out[i]))
            return true;
        suggestion_offer(&suggestion, left_out[i]);
    }
    if ((text = after(line, "set buffering"))) {
        fprintf(reader->stream, "%s\n", line);
        return same_text(text, "true") || same_text(text, "false") ||
               bad_input(error, "set buffering cannot be \"%.40s\"; write true or false", text);
    }
    if ((text = after(line, "load")))
        return load(reader, path, text, error);
    if (after(line, "run"))
        return add_run(reader, error);
    reader->has_quit = after(line, "quit") || after(line, "exit");
    return reader->has_quit ||
           bad_input(error,
                     "\"%.60s\" is no command of Postmark; %s, set buffering, load, run, quit",
                     line, suggestion_text(&suggestion));
}

/* One blank between words, and none around them. Postmark passes over a line that it does not know,
 * which people use for comments. */
static void tidy(char *line)
{
    char *end = line;

    line[strcspn(line, "#")] = '\0';
    for (char *rest, *word = strtok_r(line, " \t", &rest); word;
         word = strtok_r(NULL, " \t", &rest)) {
        size_t length = strlen(word);

        if (end > line)
            *end++ = ' ';
        end = (char *)memmove(end, word, length) + length;
    }
    *end = '\0';
}

static bool read_file(struct postmark_reader *reader, const char *path, struct error *error)
{
    struct text *text = text_open(path, error);
    bool valid = text;

    for (char *line; valid && !reader->has_quit && (line = text_next_line(text, error));) {
        tidy(line);
        valid = !*line || read_command(reader, path, line, error);
        if (!valid && reader->loads <= LOAD_LIMIT)
            text_locate(text, error);
    }
    text_close(text);
    return valid && (reader->has_quit || error->kind == ERROR_NONE);
}

bool postmark_script_load(struct postmark_script *script, const char *path, uint64_t room_bytes,
                          struct error *error)
{
    struct postmark_reader reader = { script, .room_bytes = room_bytes, .largest_bytes = 10000 };
    size_t length;

    *script = (struct postmark_script){ 0 };
    reader.stream = open_memstream(&script->text, &length);
    if (!reader.stream)
        return failure(error, "out of memory");
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
        reader.values[i] = settings[i].fallback;

    bool was_read = read_file(&reader, path, error);
    bool valid =
        was_read &&
        (ftell(reader.stream) > 0 || bad_input(error, "there is no setting and no run; add run")) &&
        (script->run_count > 0 || add_run(&reader, error));

    if (!valid && (was_read || reader.loads > LOAD_LIMIT))
        error_prefix(error, "%s:1: ", path);
    fclose(reader.stream);
    return valid;
}
