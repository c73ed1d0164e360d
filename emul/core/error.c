#include "emul/core/error.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

void error_set(struct error *error, enum error_kind kind, const char *format, ...)
{
    char message[sizeof(error->message)]; /* an argument may be the old message */
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    error->kind = kind;
    memcpy(error->message, message, sizeof(message));
}

void error_prefix(struct error *error, const char *format, ...)
{
    char prefix[sizeof(error->message)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(prefix, sizeof(prefix), format, arguments);
    va_end(arguments);
    error_set(error, error->kind, "%s%s", prefix, error->message);
}

enum { LONGEST_WORD = 64 };

/* Edits from one word to the other, whatever the case; swapping two neighbours is one edit. */
static unsigned edit_distance(const char *a, const char *b)
{
    size_t a_length = strnlen(a, LONGEST_WORD);
    size_t b_length = strnlen(b, LONGEST_WORD);
    unsigned edits[LONGEST_WORD + 1][LONGEST_WORD + 1] = { 0 };

    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                edits[i][j] = i + j;
                continue;
            }
            bool differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            unsigned best = MIN(edits[i - 1][j], edits[i][j - 1]) + 1;

            best = MIN(best, edits[i - 1][j - 1] + differ);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, edits[i - 2][j - 2] + 1);
            edits[i][j] = best;
        }
    }
    return edits[a_length][b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    size_t used = strlen(suggestion->known);
    unsigned distance = edit_distance(suggestion->typed, word);
    bool close = distance <= MAX(1, strlen(word) / 3);

    snprintf(suggestion->known + used, sizeof(suggestion->known) - used, "%s%s", used ? ", " : "",
             word);
    if (close && (!suggestion->best[0] || distance < suggestion->best_distance)) {
        snprintf(suggestion->best, sizeof(suggestion->best), "%s", word);
        suggestion->best_distance = distance;
    }
}

const char *suggestion_text(struct suggestion *suggestion)
{
    char *text = suggestion->text;

    if (suggestion->best[0])
        snprintf(text, sizeof(suggestion->text), "did you mean \"%s\"?", suggestion->best);
    else
        snprintf(text, sizeof(suggestion->text), "use one of: %s", suggestion->known);
    return text;
}
