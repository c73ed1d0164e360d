#include "emul/library/call.h"

#include <pthread.h>

#include "emul/core/priority.h"
#include "emul/stack/stage.h"

#define SAME(public, own) _Static_assert((int)(public) == (int)(own), #public " is promised")
SAME(DISKBED_READ, IO_READ);
SAME(DISKBED_WRITE, IO_WRITE);
SAME(DISKBED_FLUSH, IO_FLUSH);
SAME(DISKBED_DISCARD, IO_DISCARD);
SAME(DISKBED_REAL_TIME, PRIORITY_REAL_TIME);
SAME(DISKBED_BEST_EFFORT, PRIORITY_BEST_EFFORT);
SAME(DISKBED_IDLE, PRIORITY_IDLE);

struct error *last_error(void)
{
    static _Thread_local struct error error;

    return &error;
}

const char *diskbed_last_error(void)
{
    return last_error()->message;
}

static locale_t c_locale;

static void make_c_locale(void)
{
    c_locale = newlocale(LC_ALL_MASK, "C", NULL);
}

locale_t enter_c_locale(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, make_c_locale);
    return uselocale(c_locale);
}

void restore_locale(const locale_t *locale)
{
    uselocale(*locale);
}
