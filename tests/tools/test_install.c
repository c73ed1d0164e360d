/* What `meson install` gives: a program that stands alone, man pages and completion. */
#include "config.h"
#include "tests/support/shell.h"
#include "tools/command.h"

/* Into ./prefix. It goes through a folder of links, so as to leave the log by which the user's own
 * installation is removed. */
static void install(void)
{
    need_program("meson");
    shell_ok("ninja -C '" BUILD_DIR "' completions\n"
             "mkdir build; ln -s '" BUILD_DIR
             "'/* build; rm build/meson-logs; mkdir build/meson-logs\n"
             "meson install -C build --no-rebuild --destdir \"$PWD/staged\"\n"
             "mv 'staged" PREFIX "' prefix");
}

/* The words that complete a line, sorted, each after a blank. */
static const char *complete(const char *line)
{
    return shell_ok(
        "set +e; source prefix/share/bash-completion/completions/diskbed\n"
        "COMP_LINE='diskbed %s'; COMP_POINT=${#COMP_LINE}; _diskbed prefix/bin/diskbed\n"
        "printf '%%s\\n' \"${COMPREPLY[@]}\" | LC_ALL=C sort -u | xargs printf ' %%s'",
        line);
}

static void check_command(const struct command *command)
{
    const char *page = shell_ok(
        "sed 's/\\\\-/-/g' prefix/share/man/man1/$(echo diskbed %s.1 | tr ' ' -)", command->name);
    const char *offered = complete(keep(xasprintf("%s --", command->name)));

    for (const struct flag *flag = command->flags; flag && flag->name; flag++) {
        const char *spelling = keep(xasprintf("--%s", flag->name));

        assert_contains(page, spelling);
        assert_contains(offered, spelling);
    }
}

TEST(an_installation_is_whole_wherever_it_is_moved)
{
    install();

    json_t *list = shell_json("prefix/bin/diskbed list --json");

    assert_contains(json_string_value(json_at(json_array_get(json_at(list, "drives"), 0), "path")),
                    "/prefix/");
    assert_at_least(
        figure(shell_json("prefix/bin/diskbed simulate kraft-ffsb-1s --set duration=1s --json"),
               "vms.vm1.all.ops"),
        1);
    for (const struct command_group *group = command_groups; group->title; group++) {
        for (const struct command *const *command = group->commands; *command; command++)
            check_command(*command);
    }
    assert_string_equal(complete("trace "), " convert stats");
    assert_string_equal(complete("run three"), " three-vms");
    assert_string_equal(complete("run three-vms --set vms."), " vms.backup. vms.db. vms.web.");
    assert_string_equal(complete("run three-vms --set vms.db.wei"), " vms.db.weight=");
    assert_string_equal(complete("sweep hdd --vary cli"), " clients=");
    assert_string_equal(complete("validate --quick testb"), " testbeds");
    assert_string_equal(complete("mount hdd pre"), " prefix");
    assert_contains(shell_ok("cat prefix/share/man/man5/diskbed-scenario.5"), "sectors_per_track");
    need_program("groff");
    assert_string_equal(shell_ok("groff -k -man -Tutf8 -ww -z prefix/share/man/*/* 2>&1"), "");
}

TESTS(CASE(an_installation_is_whole_wherever_it_is_moved))
