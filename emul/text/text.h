/* The one reader of users' text files: a stream of lines in constant memory.
 *
 * It takes plain or gzipped files; UTF-8, UTF-16 and Windows-1252, with or without a byte-order
 * mark; and lines that end in LF, CRLF, CR or nothing. It gives UTF-8 without trailing blanks.
 */
#pragma once

#include <stdarg.h>
#include <stdio.h>

#include "emul/core/error.h"

enum { TEXT_LINE_LIMIT = 1 << 20 }; /* bytes */

struct text;

struct text *text_open(const char *path, struct error *error);
void text_close(struct text *text); /* takes NULL too */

/* The next line, which the caller may change and which lasts until the next call. At the end it
 * gives NULL and sets error->kind to ERROR_NONE; after a fault, NULL and the error. */
char *text_next_line(struct text *text, struct error *error);

const char *text_path(const struct text *text);
uint64_t text_line_number(const struct text *text); /* of the line given last, from 1 */

/* Bad input on the line given last, as "path:line: message". False, like bad_input. */
#define text_error(text, error, ...)                                                               \
    (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__), text_locate(text, error), false)

void text_locate(const struct text *text, struct error *error);

/* The whole file, each line ending in LF. The caller frees it. */
char *text_read_all(const char *path, size_t limit_bytes, struct error *error);

/* Strips blanks from both ends, in place. */
char *trim(char *text);

/* Appends to an allocated string, which may start as NULL. */
PRINTF(2) void text_append(char **text, const char *format, ...);

/* In a function like printf, declares `text` and formats the arguments into it, up to 4 KiB. */
#define FORMAT_TEXT(text, format)                                                                  \
    char text[4 * KiB];                                                                            \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    vsnprintf(text, sizeof(text), format, arguments);                                              \
    va_end(arguments)
