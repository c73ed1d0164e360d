/* Input that is too large is refused in little time and memory, and a trace may be of any length.
 */
#include "tests/support/shell.h"

/* The sanitizers need address space and time of their own. */
#ifdef __SANITIZE_ADDRESS__
#define SPARINGLY(mebibytes) "ulimit -t 60; diskbed "
#else
#define SPARINGLY(mebibytes) "ulimit -t 10 -d $((" #mebibytes " * 1024)); diskbed "
#endif

#define FIXED "datastores: { lun: { drive: { model: fixed, latency: 10us } } }\n"

TEST(too_much_is_refused_sparingly)
{
    /* What writes the file f, the command that reads it, and the message. */
    static const char *const cases[][3] = {
        { "ln -s /dev/zero g", "simulate g", "binary data" },
        { "seq -f '# %g' 999999 | gzip", "simulate f", "limit of 4MiB" },
        { "printf '[%.0s' {1..9999}", "simulate f", "nest more than 32" },
        { "echo 'a0: &a0 x'; for i in {1..30}; do echo \"a$i: &a$i [*a$((i-1)), *a$((i-1))]\"; "
          "done",
          "simulate f", "aliases expanded" },
        { "echo vms:; seq -f ' v%g: { size: 1M }' 4097; echo 'datastores: { l: { drive: sata-7200 "
          "} }'",
          "simulate f", "at most 4096" },
        { "", "simulate hdd --set vms.vm.workload.clients=65537", "1 to 65536" },
        { "", "simulate hdd --set 'vms.vm.workload={ clients: 65536, size: 256MiB }'",
          "more than 4194304 commands" },
        { "echo datastores:; seq -f ' l%g: { raid: { drives: 256 }, drive: sata-ssd }' 17\n"
          "echo 'vms: { a: { size: 1G, datastore: l1 } }'",
          "simulate f", "more than 4096 drives" },
        { "for k in a b; do echo $k:; seq -f \"- &$k%g 1\" 5001; done", "simulate f",
          "10,000 anchors" },
        { "", "sweep hdd --virtual --vary clients=1..65536 --vary size=4k..1M:4k -o t", "100000" },
        { "printf '[j]\\ninclude g\\n'; rm g; echo 'include g' >g", "simulate fio.yaml",
          "nest 16" },
        { "printf '[j]\\nioengine=libaio\\nnumjobs=4000\\niodepth=65536\\n'", "simulate fio.yaml",
          "f:4: keep iodepth times numjobs" },
        { "printf '[global]\\nnrfiles=200000\\nfilename_format=$filenum\\n'; seq -f '[%g]' 4000",
          "simulate fio.yaml", "files between them" },
        { "seq -f '{%g' 100000", "sweep --import f -o t", "f:100000: the JSON is damaged" },
        { "echo '{\"jobs\":[{}'; printf ',{}%.0s' {1..16384}; echo ]}", "sweep --import f -o t",
          "more than 16384 jobs" },
        { "echo run,vm,; seq -f '2,%040g' 300000", "sweep --join f -o t", "no part has run 1" },
        { "printf '{\"a\":%.0s' {1..9999}", "predict f hdd", "depth" },
    };

    put_file("fio.yaml", FIXED "vms: { a: { size: 1GiB, workload: { fio: f } } }\n");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        shell_fails(2, cases[i][2], "{ :\n%s\n} >f; " SPARINGLY(128) "%s", cases[i][0],
                    cases[i][1]);
}

/* In all, the queue at the link is longer than a time can be. */
TEST(a_backlog_of_centuries_does_not_overflow)
{
    put_file("s.yaml",
             "datastores: { lun: { drive: { model: fixed }, link: { bandwidth: 1kB/s },\n"
             "                     vmm: { split: 1GiB, depth: 65536 } } }\n"
             "vms: { a: { size: 1TiB, workload: { clients: 65536, size: 256MiB, read: 0%% } } }\n");
    assert_near(figure(shell_json("diskbed simulate s.yaml --json"), "vms.a.all.ops"), 0, 0);
}

/* Its records alone would take 28 MB. */
TEST(a_long_trace_is_streamed)
{
    put_file("s.yaml", FIXED "vms: { a: { size: 1GiB, workload: { trace: t } } }\n");
    shell_ok("seq 500000 | sed 's/.*/0,&,512,r,&/' >t");
    assert_near(figure(shell_json(SPARINGLY(24) "simulate s.yaml --json"), "vms.a.read.ops"), 5e5,
                0);
}

TESTS(CASE(too_much_is_refused_sparingly), CASE(a_backlog_of_centuries_does_not_overflow),
      CASE(a_long_trace_is_streamed))
