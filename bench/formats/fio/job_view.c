/* The values of one job's options. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "bench/formats/fio/job_file.h"

#define SEPARATORS ",:-"

const struct fio_option *fio_next(const struct fio_view *view, const struct fio_option *option)
{
    const struct fio_job_file *file = view->file;
    size_t index = option ? (size_t)(option - file->options) + 1 : 0;

    while (index < file->sections[view->section].end) {
        unsigned section = file->options[index].section;

        if (section == view->section || file->sections[section].is_global)
            return &file->options[index];
        index = file->sections[section].end;
    }
    return NULL;
}

const struct fio_option *fio_get(const struct fio_view *view, const char *name)
{
    const struct fio_option *last = NULL;

    for (const struct fio_option *option = NULL; (option = fio_next(view, option));) {
        if (same_text(option->name, name))
            last = option;
    }
    return last;
}

const char *fio_text(const struct fio_view *view, const char *name, const char *fallback)
{
    const struct fio_option *option = fio_get(view, name);

    return !option ? fallback : option->value ? option->value : "";
}

bool fio_flag(const struct fio_view *view, const char *name)
{
    return !same_text(fio_text(view, name, "0"), "0");
}

void fio_refuse(const struct fio_view *view, const char *name, const char *format, ...)
{
    const struct fio_option *option = fio_get(view, name);
    char message[sizeof(view->error->message)];
    va_list arguments;

    if (view->error->kind != ERROR_NONE)
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    error_set(view->error, ERROR_BAD_INPUT, "%s:%u: %s", option ? option->file : view->file->path,
              option ? option->line : view->file->sections[view->section].line, message);
}

static double refuse_value(const struct fio_view *view, const char *name, enum fio_unit unit,
                           double fallback)
{
    fio_refuse(view, name, "%s cannot be \"%.60s\"; write a whole number, as in %s", name,
               fio_text(view, name, ""), unit == FIO_BYTES ? "16, 4k or 1g" : "500ms, 30s or 5m");
    return fallback;
}

double fio_number(const struct fio_view *view, const char *name, enum fio_unit unit, unsigned part,
                  double fallback)
{
    const struct fio_option *option = fio_get(view, name);
    const char *text = fio_text(view, name, "");

    if (!option)
        return fallback;
    for (unsigned i = 0;; i++, text++) {
        bool is_empty = *text == ',' || (!*text && i > 0);
        double value = is_empty ? fallback : fio_take_value(&text, unit, option->kb_base);

        if (isnan(value) || (*text && !strchr(SEPARATORS, *text)))
            return refuse_value(view, name, unit, fallback);
        if (i == part || !*text)
            return value;
    }
}

uint64_t fio_size(const struct fio_view *view, const char *name, uint64_t whole_bytes)
{
    const char *text = fio_text(view, name, "");

    if (!*text || text[strlen(text) - 1] != '%')
        return (uint64_t)fio_number(view, name, FIO_BYTES, 0, 0);

    double bytes = fio_take_value(&text, FIO_BYTES, 1024) * (double)whole_bytes / 100;

    return (uint64_t)(bytes <= 0x1p60 && same_text(text, "%")
                          ? bytes
                          : refuse_value(view, name, FIO_BYTES, 0));
}
