/* Numbers as fio reads them. */
#pragma once

#include "emul/core/base.h"

enum fio_unit {
    FIO_BYTES,       /* and counts: k to p are powers of kb_base, KiB to PiB of the other base */
    FIO_SECONDS,     /* without a suffix; the value is in nanoseconds */
    FIO_MICROSECONDS /* likewise */
};

/* Reads a number with its suffix, or arithmetic in parentheses, and moves on behind it. Gives NAN
 * if there is none, or if it is negative or above 2^60. */
double fio_take_value(const char **text, enum fio_unit unit, unsigned kb_base);

/* All of the text as arithmetic, whose result may be followed by a suffix; or NULL. fio leaves this
 * to bc, whose division is whole. The caller frees it. */
char *fio_calculate(const char *text);
