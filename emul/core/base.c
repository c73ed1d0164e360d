#include "emul/core/base.h"

#include <stdarg.h>
#include <stdio.h>

static void *or_die(void *memory)
{
    if (!memory) {
        fputs("diskbed: out of memory\n", stderr);
        _Exit(1);
    }
    return memory;
}

void *xcalloc(size_t count, size_t size)
{
    return or_die(calloc(MAX(count, 1), size));
}

void *xreallocarray(void *memory, size_t count, size_t size)
{
    return or_die(reallocarray(memory, MAX(count, 1), size));
}

char *xstrdup(const char *text)
{
    return or_die(strdup(text));
}

char *xasprintf(const char *format, ...)
{
    char *text;
    va_list arguments;

    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return or_die(length < 0 ? NULL : text);
}
