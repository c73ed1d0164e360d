#include "tools/report/markup.h"

#include <string.h>

void write_escaped(FILE *stream, const char *text)
{
    for (; *text; text++) {
        if (strchr("&<>\"'", *text))
            fprintf(stream, "&#%d;", *text);
        else
            putc((unsigned char)*text < ' ' ? ' ' : *text, stream); /* XML has no others */
    }
}
