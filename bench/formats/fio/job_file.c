#include "bench/formats/fio/job_file.h"

#include <ctype.h>
#include <unistd.h>

#include "emul/core/vector.h"
#include "emul/text/files.h"
#include "emul/text/text.h"

enum {
    INCLUDE_LIMIT = 16, /* within each other */
    SECTION_LIMIT = 4096,
    LINE_LIMIT = 32768,       /* of all files together */
    VALUE_LIMIT_BYTES = 4000, /* fio reads the rest of a longer line as the next */
};

struct job_file_reader {
    struct fio_job_file *file;
    unsigned depth, lines, global_kb_base;
    bool located; /* the error names its line already */
};

static void splice(char **text, const char *from, const char *to, const char *replacement)
{
    char *result = xasprintf("%.*s%s%s", (int)(from - *text), *text, replacement, to);

    free(*text);
    *text = result;
}

/* An unset variable is empty, and what a variable holds is not searched again. */
static void replace_variables(char **text)
{
    for (size_t done = 0; done < TEXT_LINE_LIMIT;) {
        char *start = strstr(*text + done, "${");
        char *end = start ? strchr(start, '}') : NULL;

        if (!end)
            return;
        *end = '\0';

        const char *value = getenv(start + 2);

        done = start - *text + (value ? strlen(value) : 0);
        splice(text, start, end + 1, value ? value : "");
    }
}

static void replace_keywords(char **text)
{
    long page_bytes = sysconf(_SC_PAGESIZE);
    const struct {
        const char *word;
        long value;
    } keywords[] = { { "$pagesize", page_bytes },
                     { "$mb_memory", sysconf(_SC_PHYS_PAGES) * page_bytes / (long)MiB },
                     { "$ncpus", sysconf(_SC_NPROCESSORS_CONF) } };
    bool replaced = false;

    for (size_t i = 0; i < ARRAY_SIZE(keywords); i++) {
        AUTO_FREE char *value = xasprintf("%ld", keywords[i].value);

        for (const char *start; (start = strstr(*text, keywords[i].word)); replaced = true)
            splice(text, start, start + strlen(keywords[i].word), value);
    }

    const char *equals = strchr(*text, '=');
    AUTO_FREE char *result = replaced && equals ? fio_calculate(equals + 1) : NULL;

    if (result)
        splice(text, equals + 1, "", result);
}

/* A quote makes a pattern the name of a file to read. */
static bool check_value(const struct fio_option *option, struct error *error)
{
    if (same_text(option->name, "ioengine"))
        return fio_engine_find(option->value ? option->value : "", error);
    for (const char *at = option->value; at && *at && option->role < FIO_REWRITTEN; at++) {
        if (iscntrl((unsigned char)*at) ? *at != '\t' : strchr("$';#", *at) != NULL)
            return bad_input(error,
                             "the value of %s holds a quote, a control character or one of $;#; "
                             "write it out plainly",
                             option->name);
    }
    return true;
}

static bool add_option(struct job_file_reader *reader, const struct text *text, const char *line,
                       struct error *error)
{
    struct fio_job_file *file = reader->file;
    AUTO_FREE char *setting = xstrdup(line);

    if (strlen(setting) <= VALUE_LIMIT_BYTES)
        replace_variables(&setting);
    if (strlen(setting) <= VALUE_LIMIT_BYTES)
        replace_keywords(&setting);
    if (strlen(setting) > VALUE_LIMIT_BYTES)
        return bad_input(error, "the line is too long; keep it to %d bytes", VALUE_LIMIT_BYTES);

    char *value = setting;
    const char *typed = trim(strsep(&value, "="));
    struct fio_option option = { .value = value ? trim(value) : NULL,
                                 .line = (unsigned)text_line_number(text),
                                 .section = file->section_count - 1 };

    if (!*typed && !value)
        return true;
    if (!fio_option_find(typed, &option.name, &option.role, error) || !check_value(&option, error))
        return false;
    option.value = option.value ? xstrdup(option.value) : NULL;
    option.file = xstrdup(text_path(text));
    *APPEND(file->options, file->option_count) = option;
    file->sections[option.section].end = file->option_count;
    return true;
}

/* fio reads a section's kb_base before its other options. */
static void close_section(struct job_file_reader *reader)
{
    struct fio_job_file *file = reader->file;
    size_t start = file->section_count > 1 ? file->sections[file->section_count - 2].end : 0;
    unsigned kb_base = reader->global_kb_base;

    for (size_t i = start; i < file->option_count; i++) {
        const struct fio_option *option = &file->options[i];

        if (same_text(option->name, "kb_base") && option->value)
            kb_base = same_text(option->value, "1000") ? 1000 : 1024;
    }
    for (size_t i = start; i < file->option_count; i++)
        file->options[i].kb_base = kb_base;
    if (file->section_count > 0 && file->sections[file->section_count - 1].is_global)
        reader->global_kb_base = kb_base;
}

static bool add_section(struct job_file_reader *reader, const struct text *text, char *line,
                        struct error *error)
{
    struct fio_job_file *file = reader->file;
    size_t length = strlen(line);

    if (reader->depth > 0)
        return bad_input(error, "an included file cannot start a section; move it to the job file");
    if (line[length - 1] != ']' || length < 3)
        return bad_input(error, "this is no whole header; write [NAME]");
    if (file->section_count == SECTION_LIMIT)
        return bad_input(error, "keep at most %d sections", SECTION_LIMIT);
    line[length - 1] = '\0';
    close_section(reader);
    *APPEND(file->sections, file->section_count) =
        (struct fio_section){ xstrdup(line + 1), (unsigned)text_line_number(text),
                              starts_with(line + 1, "global"), file->option_count };
    return true;
}

char *fio_find_input(const char *named_in, const char *name)
{
    AUTO_FREE char *beside = path_beside(named_in, name);

    return xstrdup(access(beside, F_OK) != 0 && access(name, F_OK) == 0 ? name : beside);
}

static bool read_file(struct job_file_reader *reader, const char *path, struct error *error);

static bool read_line(struct job_file_reader *reader, const struct text *text, char *line,
                      struct error *error)
{
    if (++reader->lines > LINE_LIMIT)
        return bad_input(error, "keep at most %d lines, with those included", LINE_LIMIT);
    if (*line == '[')
        return add_section(reader, text, line, error);
    if (reader->file->section_count == 0)
        return bad_input(error, "this stands outside any section; put [global] or [NAME] above it");
    if (!starts_with(line, "include") || !isblank((unsigned char)line[strlen("include")]))
        return add_option(reader, text, line, error);
    if (reader->depth == INCLUDE_LIMIT)
        return bad_input(error, "includes nest %d deep; let no file include itself", INCLUDE_LIMIT);

    AUTO_FREE char *path = fio_find_input(text_path(text), trim(line + strlen("include")));

    reader->depth++;

    bool valid = read_file(reader, path, error);

    reader->depth--;
    return valid;
}

static bool read_file(struct job_file_reader *reader, const char *path, struct error *error)
{
    struct text *text = text_open(path, error);
    bool valid = text;

    for (char *line; valid && (line = text_next_line(text, error));) {
        line[strcspn(line, ";#")] = '\0';
        line = trim(line);
        valid = !*line || read_line(reader, text, line, error);
        if (!valid && !reader->located)
            text_locate(text, error);
        reader->located = !valid;
    }
    text_close(text);
    return valid && error->kind == ERROR_NONE;
}

bool fio_job_file_load(struct fio_job_file *file, const char *path, struct error *error)
{
    struct job_file_reader reader = { file, .global_kb_base = 1024 };

    *file = (struct fio_job_file){ xstrdup(path) };
    if (!read_file(&reader, path, error))
        return false;
    close_section(&reader);
    for_each (section, file->sections, file->section_count) {
        if (!section->is_global)
            return true;
    }
    return bad_input(error, "%s:1: there is no job; add a section such as [job]", path);
}

void fio_job_file_destroy(struct fio_job_file *file)
{
    for_each (option, file->options, file->option_count) {
        free(option->value);
        free(option->file);
    }
    for_each (section, file->sections, file->section_count)
        free(section->name);
    free(file->options);
    free(file->sections);
    free(file->path);
}
