/* What `meson install` gives: a program that stands alone, man pages, completion and the library.
 */
#include "config.h"
#include "tests/support/mounts.h"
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

static void check_command(const struct subcommand *command)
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
        for (const struct subcommand *const *command = group->commands; *command; command++)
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

#ifdef __SANITIZE_ADDRESS__
#define SANITIZERS "-fsanitize=address,undefined"
#else
#define SANITIZERS ""
#endif

#define EXAMPLES "prefix/share/diskbed/examples"
#define PLUGIN "-shared -fPIC"

/* With nothing but what pkg-config says. */
static void compile(const char *options, const char *source, const char *output)
{
    need_program("pkg-config");
    shell_ok("export PKG_CONFIG_LIBDIR=$(dirname $(find $PWD/prefix -name diskbed.pc))\n"
             "cc -std=c11 -pedantic -Wall -Wextra -Werror " SANITIZERS " %s -o %s %s "
             "$(pkg-config --cflags --libs %s diskbed)",
             options, output, source,
             same_text(PREFIX, "/usr") ? "--define-variable=prefix=$PWD/prefix" : "");
}

TEST(the_library_exports_its_header_and_nothing_else)
{
    install();
    shell_ok("ln -s $(find prefix -name libdiskbed.so) library");
    assert_string_equal(
        shell_ok("nm -D --defined-only library | awk '$2 != \"A\" { print $3 }' | LC_ALL=C sort"),
        shell_ok("grep -oP '^[a-z].*\\b\\Kdiskbed_\\w+(?=\\()' prefix/include/diskbed.h |"
                 " grep -vE '_done_fn|_plugin_init' | sed 's/$/@@diskbed_1/' | LC_ALL=C sort"));
    assert_contains(shell_ok("readelf -d library"), "[libdiskbed.so.1]");
    assert_string_equal(shell_ok("ldd library | grep -E 'fuse|uring|gsl|blas|expat' || true"), "");
    assert_string_equal(
        shell_ok("for name in $(grep -oP 'diskbed_\\w+' prefix/include/diskbed.h); do"
                 "  grep -q $name prefix/share/man/man3/diskbed.3 || echo $name; done"),
        "");
    need_program("c++");
    shell_ok("c++ -std=c++11 -pedantic -Wall -Wextra -Werror -fsyntax-only -x c++ "
             "prefix/include/diskbed.h");
}

TEST(the_embedding_example_runs_from_a_moved_prefix)
{
    install();
    compile("", EXAMPLES "/embed.c", "embed");
    if (same_text(PREFIX, "/usr")) /* where diskbed.pc counts on the loader's own path */
        skip();
    assert_at_least(figure(shell_json("./embed"), "vms.db.all.ops"), 100);

    /* Only this prefix has these two. Eight readers of 2 ms each do 4,000 reads a second. */
    put_file("prefix/share/diskbed/drives/own-drive.yaml", "{ model: fixed, latency: 1ms }");
    put_file("prefix/share/diskbed/own.yaml",
             "datastores: { lun: { drive: own-drive } }\nvms: { a: { size: 1GiB } }");

    json_t *result = shell_json("./embed own datastores.lun.drive.latency=2ms");

    assert_near(figure(result, "vms.a.all.ops"), 4000, 0);
    assert_near(figure(result, "vms.a.all.latency_ms.mean"), 2, 1e-9);
    shell_fails(1, "did you mean \"three-vms\"?", "./embed three-vm");
}

/* The C block under a heading of docs/library.md. */
static void compile_from_manual(const char *heading, const char *output)
{
    shell_ok("awk '/^## / { inside = $0 == \"## %s\" } /^```/ { code = $0 == \"```c\"; next }"
             " inside && code' '" SOURCE_DIR "/docs/library.md' >manual.c",
             heading);
    compile(PLUGIN, "manual.c", output);
}

#define BOTH "--plugin rr.so --plugin zoned.so"

/* One command of 2 ms at a time; `a` has four times the clients and the weight of `b`. */
static void install_plugins(void)
{
    install();
    compile(PLUGIN, EXAMPLES "/scheduler.c", "rr.so");
    compile_from_manual("A drive model", "zoned.so");
    put_file("s.yaml", "duration: 1s\nwarmup: 100ms\ndatastores:\n  lun:\n"
                       "    vmm: { scheduler: round-robin, depth: 1, merge: false }\n"
                       "    drive: { model: zoned, near: 2ms, far: 9ms, capacity: 4GiB }\n"
                       "vms:\n  a: { size: 1GiB, weight: 4, workload: { clients: 16 } }\n"
                       "  b: { size: 1GiB, workload: { clients: 4 } }");
}

TEST(plugins_serve_every_command_that_reads_a_scenario)
{
    install_plugins();
    shell_ok("find prefix -name 'libdiskbed.so*' -delete"); /* the program stands in for it */

    json_t *result = shell_json("prefix/bin/diskbed simulate s.yaml --json " BOTH);

    assert_near(figure(result, "vms.a.all.iops"), 250, 0);
    assert_near(figure(result, "vms.b.all.iops"), 250, 0);
    result = shell_json("prefix/bin/diskbed simulate s.yaml --json " BOTH
                        " --set datastores.lun.drive.capacity=2GiB");
    assert_near(figure(result, "vms.b.all.iops"), 1000.0 / (2 + 9), PERCENT(2));
    assert_contains(shell_ok("prefix/bin/diskbed show s.yaml " BOTH), "quantum: 1");
    assert_null(strstr(shell_ok("prefix/bin/diskbed show hdd " BOTH), "quantum"));
    assert_contains(shell_ok("prefix/bin/diskbed reference " BOTH), "with scheduler: round-robin");
    shell_ok("prefix/bin/diskbed sweep s.yaml --virtual -o t.csv " BOTH
             " --vary datastores.lun.vmm.scheduler=sfq,round-robin"
             " --vary datastores.lun.vmm.quantum=1,3");
    assert_string_equal(shell_ok("wc -l <t.csv"), "9\n");
    for (const struct command_group *group = command_groups; group->title; group++) {
        for (const struct subcommand *const *command = group->commands; *command; command++) {
            const char *help = shell_ok("prefix/bin/diskbed %s --help", (*command)->name);

            if (strstr(help, "  --set KEY=VALUE"))
                assert_contains(help, "--plugin FILE.so");
        }
    }
}

TEST(the_scheduler_of_the_manual_serves_small_commands_first)
{
    install_plugins();
    compile_from_manual("A scheduler", "smallest.so");

    json_t *result =
        shell_json("prefix/bin/diskbed simulate s.yaml --json --plugin smallest.so " BOTH
                   " --set 'datastores.lun.vmm={ scheduler: smallest, credit: 0, depth: 1 }'"
                   " --set vms.a.workload.size=64KiB");

    assert_near(figure(result, "vms.a.all.iops"), 0, 0);
    assert_near(figure(result, "vms.b.all.iops"), 500, 0);
}

TEST(plugins_work_on_a_mount)
{
    need_fuse();
    install_plugins();
    shell_ok("mkdir mnt; prefix/bin/diskbed mount s.yaml mnt " BOTH "\n"
             "prefix/bin/diskbed ctl mnt set datastores.lun.drive.near=30ms "
             "datastores.lun.vmm.quantum=2\n"
             "dd if=mnt/a/disk of=/dev/null bs=4k count=5");
    assert_near(figure(mount_result(), "vms.a.all.ops"), 5, 0);
    assert_near(figure(mount_result(), "vms.a.time_ms.drives"), 30, 1e-9);
}

static void refuse_plugin(const char *source, const char *message)
{
    put_file("bad.c", "#include <diskbed.h>\n%s\n", source);
    compile(PLUGIN, "bad.c", "bad.so");
    shell_fails(2, message, "prefix/bin/diskbed show hdd --plugin bad.so");
}

TEST(a_bad_plugin_is_named_with_its_fault)
{
    install_plugins();
    shell_fails(2, "--plugin none.so: No such file", "diskbed show hdd --plugin none.so");
    shell_fails(2, "build a plugin with cc -shared", "diskbed show hdd --plugin s.yaml");
    shell_fails(2, "\"round-robin\" is already registered",
                "cp rr.so copy.so; diskbed show hdd --plugin rr.so --plugin copy.so");
    shell_fails(2, "--plugin FILE.so", "diskbed simulate s.yaml --plugin zoned.so");
    shell_fails(2, "--plugin FILE.so", "diskbed simulate s.yaml --plugin rr.so");
    refuse_plugin("int other;", "define int diskbed_plugin_init(void)");
    refuse_plugin("int diskbed_plugin_init(void) { return 3; }", "returned 3");
    refuse_plugin("int diskbed_plugin_init(void) { diskbed_register_scheduler("
                  "&(struct diskbed_scheduler){ .abi_version = 99 }); return 0; }",
                  "ABI version 99");
}

TESTS(CASE(an_installation_is_whole_wherever_it_is_moved),
      CASE(the_library_exports_its_header_and_nothing_else),
      CASE(the_embedding_example_runs_from_a_moved_prefix),
      CASE(plugins_serve_every_command_that_reads_a_scenario),
      CASE(the_scheduler_of_the_manual_serves_small_commands_first), CASE(plugins_work_on_a_mount),
      CASE(a_bad_plugin_is_named_with_its_fault))
