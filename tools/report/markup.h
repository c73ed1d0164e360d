/* Text within HTML or SVG. */
#pragma once

#include <stdio.h>

/* No character of the text is read as markup, in an element or in a quoted attribute. */
void write_escaped(FILE *stream, const char *text);
