#include "emul/text/text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <inttypes.h>
#include <zlib.h>

#include "emul/core/units.h"

#define UTF8_MARK "\xef\xbb\xbf"

enum encoding { BYTES, UTF16_LITTLE, UTF16_BIG };

enum { END = -1, FIRST_ROOM = 256 };

struct text {
    char *path;
    gzFile file;
    enum encoding encoding;
    uint64_t line_number;
    bool after_return; /* the last line ended in CR, so an LF now belongs to it */
    size_t position, filled;
    unsigned char buffer[1 << 14];
    char *raw;     /* the line in the file's encoding */
    size_t room;   /* in `raw`, besides a last code unit and a zero */
    char *decoded; /* the line in UTF-8, where that differs */
};

static bool refill(struct text *text)
{
    int count = gzread(text->file, text->buffer, sizeof(text->buffer));

    text->position = 0;
    text->filled = MAX(count, 0);
    return count > 0;
}

static inline int next_byte(struct text *text)
{
    if (text->position == text->filled && !refill(text))
        return END;
    return text->buffer[text->position++];
}

static inline int next_code_unit(struct text *text)
{
    int first = next_byte(text);

    if (text->encoding == BYTES || first == END)
        return first;

    int second = next_byte(text);

    if (second == END)
        return END;
    return text->encoding == UTF16_LITTLE ? first | second << 8 : first << 8 | second;
}

/* Without a byte-order mark, UTF-16 is detected by the zero bytes of its first two characters. */
static void detect_encoding(struct text *text)
{
    const unsigned char *head = text->buffer;

    refill(text);
    if (text->filled >= 3 && memcmp(head, UTF8_MARK, 3) == 0) {
        text->position = 3;
    } else if (text->filled >= 2 &&
               (!memcmp(head, "\xff\xfe", 2) || !memcmp(head, "\xfe\xff", 2))) {
        text->encoding = head[0] == 0xff ? UTF16_LITTLE : UTF16_BIG;
        text->position = 2;
    } else if (text->filled >= 4 && head[0] && !head[1] && head[2] && !head[3]) {
        text->encoding = UTF16_LITTLE;
    } else if (text->filled >= 4 && !head[0] && head[1] && !head[2] && head[3]) {
        text->encoding = UTF16_BIG;
    }
}

static void make_room(struct text *text, size_t room)
{
    text->room = room;
    text->raw = xreallocarray(text->raw, room + 3, 1);
}

struct text *text_open(const char *path, struct error *error)
{
    gzFile file = gzopen(path, "rbe");

    if (!file)
        return null_bad_input(error, "%s: %m", path);

    struct text *text = xcalloc(1, sizeof(*text));

    text->path = xstrdup(path);
    text->file = file;
    make_room(text, FIRST_ROOM);
    detect_encoding(text);
    return text;
}

void text_close(struct text *text)
{
    if (!text)
        return;
    gzclose(text->file);
    free(text->path);
    free(text->raw);
    free(text->decoded);
    free(text);
}

static bool convert(struct text *text, const char *encoding, size_t length)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *in = text->raw;
    size_t room = 3 * length;
    char *out = text->decoded = xreallocarray(text->decoded, room + 1, 1);

    if ((intptr_t)converter == -1)
        return false;

    bool converted = iconv(converter, &in, &length, &out, &room) != (size_t)-1;

    iconv_close(converter);
    *out = '\0';
    return converted;
}

/* Bytes that are not UTF-8 are taken for Windows-1252. */
static char *decode(struct text *text, size_t length, bool is_ascii, struct error *error)
{
    text->raw[length] = '\0';
    if (text->encoding == BYTES && is_ascii)
        return text->raw;
    if (text->encoding == BYTES
            ? convert(text, "UTF-8", length) || convert(text, "WINDOWS-1252", length)
            : convert(text, "UTF-16LE", length))
        return text->decoded;
    (void)text_error(text, error, "the text has an unknown encoding; save the file as UTF-8");
    return NULL;
}

static bool ended_cleanly(const struct text *text, struct error *error)
{
    int code;

    gzerror(text->file, &code);
    if (code == Z_OK)
        return true;
    if (code == Z_ERRNO)
        return bad_input(error, "%s: %m", text->path);
    return text_error(text, error, "the gzip data is damaged or cut short; copy the file again");
}

static char *trim_end(char *text)
{
    size_t length = strlen(text);

    while (length > 0 && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    return text;
}

char *text_next_line(struct text *text, struct error *error)
{
    size_t length = 0;
    int all_bits = 0;
    int unit = next_code_unit(text);

    if (unit == '\n' && text->after_return)
        unit = next_code_unit(text);
    text->line_number += unit != END;
    for (; unit != END && unit != '\n' && unit != '\r'; unit = next_code_unit(text)) {
        if (unit == 0 || length >= TEXT_LINE_LIMIT) {
            (void)text_error(text, error, "%s; give a text file",
                             unit ? "the line is longer than 1MiB" : "this is binary data");
            return NULL;
        }
        if (length >= text->room)
            make_room(text, 2 * text->room);
        all_bits |= unit;
        text->raw[length++] = (char)unit;
        if (text->encoding != BYTES)
            text->raw[length++] = (char)(unit >> 8);
    }
    text->after_return = unit == '\r';
    error->kind = ERROR_NONE;
    if (unit == END && (!ended_cleanly(text, error) || length == 0))
        return NULL;

    char *line = decode(text, length, all_bits < 0x80, error);

    /* Files that were joined with cat have a mark in front of each part. */
    if (line && all_bits >= 0x80 && starts_with(line, UTF8_MARK))
        line += strlen(UTF8_MARK);
    return line ? trim_end(line) : NULL;
}

const char *text_path(const struct text *text)
{
    return text->path;
}

uint64_t text_line_number(const struct text *text)
{
    return text->line_number;
}

void text_locate(const struct text *text, struct error *error)
{
    error_prefix(error, "%s:%" PRIu64 ": ", text->path, MAX(text->line_number, 1));
}

char *text_read_all(const char *path, size_t limit_bytes, struct error *error)
{
    struct text *text = text_open(path, error);
    char *all = NULL;
    size_t size;
    FILE *stream = open_memstream(&all, &size);

    for (const char *line; text && (line = text_next_line(text, error));) {
        fprintf(stream, "%s\n", line);
        if ((size_t)ftell(stream) > limit_bytes) {
            (void)text_error(text, error, "the file is larger than the limit of %s for its kind",
                             SIZE_TEXT(limit_bytes));
            break;
        }
    }
    fclose(stream);
    text_close(text);
    if (error->kind == ERROR_NONE)
        return all;
    free(all);
    return NULL;
}

char *trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    return trim_end(text);
}

void text_append(char **text, const char *format, ...)
{
    AUTO_FREE char *before = *text;
    AUTO_FREE char *added = NULL;
    va_list arguments;

    va_start(arguments, format);
    if (vasprintf(&added, format, arguments) < 0)
        abort();
    va_end(arguments);
    *text = xasprintf("%s%s", before ? before : "", added);
}
