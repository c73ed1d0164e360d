#include "fs/daemon/session.h"

#include <errno.h>
#include <linux/capability.h>
#include <linux/fuse.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "emul/text/text.h"
#include "fs/host.h"

/* Linux 6.6; libfuse 3.14 does not know it. It stands in the second word of the flags. */
#define DIRECT_IO_ALLOW_MMAP (UINT32_C(1) << (36 - 32))

#define HOST_USER_NAMESPACE 0xeffffffdU /* its inode number, which is fixed */

enum { BACKGROUND_WANTED = 65535, MINOR_WITH_PARALLEL_WRITES = 38 };

static char libfuse_message[256];

static void keep_message(UNUSED enum fuse_log_level level, const char *format, va_list arguments)
{
    vsnprintf(libfuse_message, sizeof(libfuse_message), format, arguments);
}

/* Root of a user namespace, as in a rootless container, has no rights on the host. */
static bool administers_host(void)
{
    struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
    struct __user_cap_data_struct rights[_LINUX_CAPABILITY_U32S_3];
    struct stat namespace;

    return syscall(SYS_capget, &header, rights) == 0 &&
           (rights[0].effective & CAP_TO_MASK(CAP_SYS_ADMIN)) &&
           (stat("/proc/self/ns/user", &namespace) != 0 || namespace.st_ino == HOST_USER_NAMESPACE);
}

/* The kernel clamps what any other daemon asks for, and does not say so. */
static unsigned granted_background(void)
{
    struct error ignored;
    AUTO_FREE char *limit =
        text_read_all("/sys/module/fuse/parameters/max_user_bgreq", KiB, &ignored);

    return administers_host() || !limit ? BACKGROUND_WANTED
                                        : MIN(strtoul(limit, NULL, 10), BACKGROUND_WANTED);
}

static void on_init(void *context, struct fuse_conn_info *connection)
{
    struct filesystem *fs = context;

    connection->max_background = connection->congestion_threshold = BACKGROUND_WANTED;
    connection->max_read = TRANSFER_LIMIT_BYTES;
    connection->max_write = MIN(connection->max_write, TRANSFER_LIMIT_BYTES);
    /* Truncation and the clearing of set-user-ID bits come as attribute changes of their own. */
    connection->want &=
        ~(FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_AUTO_INVAL_DATA);
    fs->kernel.parallel_writes = connection->proto_minor >= MINOR_WITH_PARALLEL_WRITES;
    fs->kernel.background_limit = granted_background();
}

/* Adds the flag for shared mappings to libfuse's answer to INIT, if the kernel offered it.
 * Workers reply through this too, but only later. */
static ssize_t send_reply(int fd, struct iovec *parts, int count, void *context)
{
    struct filesystem *fs = context;

    if (!fs->kernel.has_agreed && fs->message->header->opcode == FUSE_INIT && count == 2 &&
        parts[1].iov_len >= sizeof(struct fuse_init_out)) {
        const struct fuse_init_in *offer = (const struct fuse_init_in *)(fs->message->header + 1);
        struct fuse_init_out *answer = parts[1].iov_base;

        fs->kernel.has_agreed = true;
        fs->kernel.direct_mmap =
            (answer->flags & FUSE_INIT_EXT) && (offer->flags2 & DIRECT_IO_ALLOW_MMAP);
        if (fs->kernel.direct_mmap)
            answer->flags2 |= DIRECT_IO_ALLOW_MMAP;
    }
    return writev(fd, parts, count);
}

static ssize_t receive_request(int fd, void *buffer, size_t size, UNUSED void *context)
{
    return read(fd, buffer, size);
}

static bool check_device(struct error *error)
{
    if (access("/dev/fuse", F_OK) != 0)
        return failure(error,
                       "there is no /dev/fuse; run `modprobe fuse`, or start the container with "
                       "--device /dev/fuse --cap-add SYS_ADMIN. `diskbed simulate` needs no mount");
    if (access("/dev/fuse", R_OK | W_OK) != 0)
        return failure(error, "cannot open /dev/fuse: %m; as root, run `chmod 666 /dev/fuse`");
    return true;
}

static const char *mend_for_mount(bool allow_other)
{
    if (geteuid() == 0)
        return "a container needs --cap-add SYS_ADMIN";
    return allow_other ? "put user_allow_other into /etc/fuse.conf, or leave out --allow-other"
                       : "install the package fuse3, and mount on a folder that you own";
}

struct fuse_session *session_mount(struct filesystem *fs, const char *folder, bool allow_other,
                                   struct error *error)
{
    static const struct fuse_custom_io io = { .writev = send_reply, .read = receive_request };
    AUTO_FREE char *options =
        xasprintf("-ofsname=diskbed,subtype=diskbed,default_permissions,noatime,max_read=%u",
                  (unsigned)TRANSFER_LIMIT_BYTES);
    char *argv[] = { "diskbed", options, "-oallow_other" };
    struct fuse_args arguments = FUSE_ARGS_INIT(allow_other ? 3 : 2, argv);
    struct fuse_lowlevel_ops ops = { .init = on_init };

    if (!check_device(error))
        return NULL;
    add_browse_ops(&ops);
    add_name_ops(&ops);
    add_attribute_ops(&ops);
    add_open_ops(&ops);
    add_data_ops(&ops);
    fuse_set_log_func(keep_message);

    struct fuse_session *session = fuse_session_new(&arguments, &ops, sizeof(ops), fs);

    fuse_opt_free_args(&arguments);
    if (!session || fuse_session_mount(session, folder) != 0) {
        error_set(error, ERROR_FAILED, "cannot mount on %s: %s; %s", folder,
                  libfuse_message[0] ? trim(libfuse_message) : "fusermount3 refused",
                  mend_for_mount(allow_other));
        if (session)
            fuse_session_destroy(session);
        return NULL;
    }

    int fd = fuse_session_fd(session);

    fuse_session_custom_io(session, &io, fd);
    fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK);
    return session;
}

void session_close(struct fuse_session *session)
{
    fuse_session_unmount(session);
    fuse_session_destroy(session);
}

void session_serve(struct filesystem *fs, struct message *message)
{
    fs->message = message;
    fs->received_ns = message->received_ns;
    fuse_session_process_buf(
        fs->session, &(struct fuse_buf){ .mem = message->header, .size = message->header->len });
    receivers_adapt(fs, message);
}

int session_serve_one(struct filesystem *fs)
{
    if (!session_reads(fs))
        return 0;

    struct message *message = inbox_prepare(&fs->inbox);

    if (!message_receive(message, fuse_session_fd(fs->session)))
        return errno == EAGAIN || errno == EINTR || errno == ENOENT ? 0 : -1;
    session_serve(fs, message);
    return fuse_session_exited(fs->session) ? -1 : 1;
}
