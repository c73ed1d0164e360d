/* Today's program against the files, commands and keys of each release. See README.md. */
#include <glob.h>

#include "config.h"
#include "emul/text/text.h"
#include "tests/support/shell.h"

typedef void line_fn(const char *release, char *line);

static void enter_copy_of(const char *release)
{
    shell_ok("rm -rf ./* && cp '%s'inputs/* '%s'written/* .", release, release);
}

/* Visits each line of a list, in each release. */
static void for_each_line(const char *list, line_fn *visit)
{
    glob_t found;

    assert_int_equal(glob(SOURCE_DIR "/tests/released/[0-9]*/", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        struct error error;

        enter_copy_of(found.gl_pathv[i]);

        char *lines = keep(text_read_all(list, MiB, &error));

        check(lines && *lines, "%s of %s is missing or empty", list, found.gl_pathv[i]);
        for (char *line; *(line = strsep(&lines, "\n"));)
            visit(found.gl_pathv[i], line);
    }
    globfree(&found);
}

/* `changes` has today's value for each path that was changed on purpose. It may be NULL. */
static void check_includes(const json_t *today, json_t *released, const char *path,
                           const json_t *changes)
{
    const char *key;
    size_t i;
    json_t *part;

    released = json_object_get(json_object_get(changes, path), "now") ?: released;
    check(today && (json_is_number(released) ? json_is_number(today)
                                             : json_typeof(today) == json_typeof(released)),
          "%s is missing, or of another type", path);
    if (json_is_object(released)) {
        json_object_foreach (released, key, part) {
            if (!same_text(key, "warnings") && !same_text(key, "refused"))
                check_includes(json_object_get(today, key), part,
                               keep(xasprintf("%s.%s", path, key)), changes);
        }
    } else if (json_is_array(released)) {
        check(json_array_size(today) == json_array_size(released), "%s has another length", path);
        json_array_foreach (released, i, part)
            check_includes(json_array_get(today, i), part, keep(xasprintf("%s[%zu]", path, i)),
                           changes);
    } else if (json_is_number(released)) {
        double expected = json_number_value(released);
        double margin = json_is_integer(today) ? 0 : 1e-6 * fabs(expected);

        check_between(json_number_value(today), expected - margin, expected + margin, path,
                      __FILE__, __LINE__);
    } else {
        check(json_equal(today, released), "%s has another value", path);
    }
}

static void ask(const char *release, char *line)
{
    const char *name = strsep(&line, " ");
    json_t *answer = json_load_file(keep(xasprintf("%sanswers/%s.json", release, name)),
                                    JSON_DECODE_INT_AS_REAL, NULL);
    AUTO_JSON json_t *changes = json_load_file(keep(xasprintf("%schanges.json", release)), 0, NULL);

    check(json_object_size(answer) + json_array_size(answer) > 0, "%s has no answer", name);
    enter_copy_of(release);
    check_includes(shell_json("%s", line), keep_json(answer), name, changes);
}

TEST(stored_files_give_the_same_answers)
{
    need_program("jq");
    for_each_line("questions.txt", ask);
}

TEST(a_store_opens_whole_and_a_mount_reports_the_same_fields)
{
    need_fuse();
    need_program("jq");
    need_program("fio");
    for_each_line("mount-questions.txt", ask);
}

/* Flags are read in order, so the refusal of the last shows that the others were accepted. */
static void try_flag(UNUSED const char *release, char *line)
{
    shell_fails(2, "--never-a-flag", "diskbed %s --never-a-flag", line);
}

TEST(every_command_and_flag_is_still_accepted)
{
    assert_null(strstr(shell("diskbed show --gone --never-a-flag").err, "--never-a-flag"));
    assert_null(strstr(shell("diskbed gone --never-a-flag").err, "--never-a-flag"));
    for_each_line("commands.txt", try_flag);
}

static void try_key(UNUSED const char *release, char *line)
{
    shell_ok("diskbed %s", line);
}

TEST(every_scenario_key_and_choice_is_still_accepted)
{
    for_each_line("keys.txt", try_key);
}

TESTS(CASE(stored_files_give_the_same_answers),
      CASE(a_store_opens_whole_and_a_mount_reports_the_same_fields),
      CASE(every_command_and_flag_is_still_accepted),
      CASE(every_scenario_key_and_choice_is_still_accepted))
