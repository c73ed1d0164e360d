/* Errors for people. A function that can fail takes a `struct error *` last, and returns false or
 * NULL after filling it in. The message says where, what is wrong, and what to type instead.
 */
#pragma once

#include "emul/core/base.h"

/* The values are the program's exit status. */
enum error_kind { ERROR_NONE, ERROR_FAILED, ERROR_BAD_INPUT };

struct error {
    enum error_kind kind;
    char message[1024];
};

PRINTF(3) void error_set(struct error *error, enum error_kind kind, const char *format, ...);

/* Puts context in front of the message. */
PRINTF(2) void error_prefix(struct error *error, const char *format, ...);

/* Both are false, for `return bad_input(error, ...)`. The format may use %m. */
#define failure(error, ...) (error_set(error, ERROR_FAILED, __VA_ARGS__), false)
#define bad_input(error, ...) (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__), false)

/* The same for a function that returns a pointer. */
#define null_failure(error, ...) (error_set(error, ERROR_FAILED, __VA_ARGS__), NULL)
#define null_bad_input(error, ...) (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__), NULL)

/* The advice for a word that is none of the known ones. Offer each known word, then take the text:
 * `did you mean "depth"?` where one is close, and otherwise `use one of: a, b, c`. */
struct suggestion {
    const char *typed;
    unsigned best_distance;
    char best[96];
    char known[400];
    char text[448];
};

void suggestion_offer(struct suggestion *suggestion, const char *word);
const char *suggestion_text(struct suggestion *suggestion);
