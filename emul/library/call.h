/* What the public functions share: their error message, and the locale that they work in. */
#pragma once

#include <errno.h>
#include <locale.h>

#include "emul/core/error.h"
#include "emul/diskbed.h"

/* The calling thread's, behind diskbed_last_error. */
struct error *last_error(void);

/* Sets the message, and gives the negative of an errno value. */
#define refuse(code, ...) (error_set(last_error(), ERROR_BAD_INPUT, __VA_ARGS__), -(code))
#define refuse_null(what) refuse(EINVAL, "%s: the %s is NULL", __func__, what)

/* Likewise, for a function that returns a pointer. */
#define refuse_null_with_null(what) ((void)refuse_null(what), NULL)

/* Until the end of the scope, this thread reads and writes numbers with a decimal point, whatever
 * locale the embedding program has set. */
#define USE_C_LOCALE                                                                               \
    UNUSED __attribute__((cleanup(restore_locale))) locale_t callers_locale = enter_c_locale()

locale_t enter_c_locale(void);
void restore_locale(const locale_t *locale);
