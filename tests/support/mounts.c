#include "tests/support/mounts.h"

#include "emul/text/files.h"
#include "fs/host.h"
#include "fs/mount/client.h"
#include "fs/mount/table.h"

void write_fixed_scenario(const char *latency, const char *size)
{
    put_file("s.yaml",
             "datastores: { lun: { drive: { model: fixed, latency: %s } } }\n"
             "vms: { a: { size: %s }, b: { size: %s } }\n",
             latency, size, size);
}

void mount_fixed(const char *latency, const char *size, const char *options)
{
    need_fuse();
    write_fixed_scenario(latency, size);
    shell_ok("diskbed mount s.yaml mnt %s", options);
}

json_t *mount_result(void)
{
    struct error error;
    json_t *result = mount_stats("mnt", &error);

    assert_ok(result, error);
    return keep_json(result);
}

pid_t daemon_pid(void)
{
    return (pid_t)figure(mount_result(), "daemon.pid");
}

void await_figure(const char *path, double least)
{
    for (int tries = 0; figure(mount_result(), path) < least; tries++) {
        check(tries < 2000, "%s never reached %g", path, least);
        host_sleep(10 * NS_PER_MS);
    }
}

bool is_mounted(void)
{
    return is_diskbed_mount(keep(resolve_path("mnt")));
}
