/* What the tests share. A test file is a program: it lists its tests with TESTS(...). */
#pragma once

/* clang-format off */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>
/* clang-format on */

#include <math.h>

#include "emul/core/error.h"
#include "emul/text/result.h"

#define TEST(name) static void name(UNUSED void **state)

/* Each test runs in a new empty working folder, which is removed afterwards with its mounts. */
#define CASE(name) cmocka_unit_test_setup_teardown(name, enter_scratch, leave_scratch)

#define TESTS(...)                                                                                 \
    int main(int argc, char **argv)                                                                \
    {                                                                                              \
        const struct CMUnitTest tests[] = { __VA_ARGS__ };                                         \
                                                                                                   \
        cmocka_set_test_filter(argc > 1 ? argv[1] : NULL);                                         \
        cmocka_set_message_output(CM_OUTPUT_TAP);                                                  \
        return cmocka_run_group_tests_name(argv[0], tests, NULL, NULL) != 0;                       \
    }

int enter_scratch(void **state);
int leave_scratch(void **state);

/* cmocka's own assertions return as far as the analyzer knows; this one does not. */
#define check(condition, ...)                                                                      \
    do {                                                                                           \
        if (!(condition))                                                                          \
            fail_at(__FILE__, __LINE__, __VA_ARGS__);                                              \
    } while (0)

__attribute__((noreturn))
PRINTF(3) void fail_at(const char *file, int line, const char *format, ...);

#define PERCENT(tolerance) ((tolerance) / 100.0)

/* `tolerance` is a share of the expected value. */
#define assert_near(actual, expected, tolerance)                                                   \
    check_between(actual, (expected)-fabs((double)(expected)) * (tolerance),                       \
                  (expected) + fabs((double)(expected)) * (tolerance), #actual, __FILE__,          \
                  __LINE__)
#define assert_between(actual, low, high)                                                          \
    check_between(actual, low, high, #actual, __FILE__, __LINE__)
#define assert_at_least(actual, low) assert_between(actual, low, INFINITY)
#define assert_at_most(actual, high) assert_between(actual, -INFINITY, high)
#define assert_contains(text, part) check(strstr(text, part), "\"%s\" lacks \"%s\"", text, part)

/* For a call that takes `&error`. */
#define assert_ok(call, error) check(call, "%s", (error).message)

void check_between(double actual, double low, double high, const char *what, const char *file,
                   int line);

/* The number under a path such as "vms.db.all.iops", which must be there. */
double figure(const json_t *document, const char *path);

/* Writes a file, with the folders above it. */
PRINTF(2) void put_file(const char *path, const char *format, ...);

/* The path of a file of the public reference data. Without DISKBED_REFERENCE_DATA the test is
 * skipped. */
const char *reference_file(const char *name);

/* These keep what they return until the test ends. */
json_t *keep_json(json_t *document);
void *keep(void *memory);
