#include "fs/tree/mirror.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#define AUTO_CLOSE __attribute__((cleanup(close_indirect)))
#define PLAIN (O_NOFOLLOW | O_CLOEXEC | O_NOCTTY)

static void close_indirect(const int *fd)
{
    if (*fd >= 0)
        close(*fd);
}

static int result_of(int status)
{
    return status < 0 ? -errno : status;
}

static bool is_mirrored(const struct inode *inode)
{
    return inode->role == ROLE_TREE && inode->volume->folder_fd >= 0;
}

/* A descriptor that names the inode's copy but gives no access to it, or -errno. */
static int open_path(const struct inode *inode)
{
    const struct name *name = first_name(inode);

    if (inode == inode->volume->root || inode->blob)
        return result_of(
            fcntl(inode->blob ? inode->blob->fd : inode->volume->folder_fd, F_DUPFD_CLOEXEC, 0));
    if (!name)
        return -ENOENT;

    AUTO_CLOSE int parent = open_path(name->parent);

    return parent < 0 ? parent : result_of(openat(parent, name->text, O_PATH | PLAIN));
}

struct fd_path {
    char text[32];
};

/* Through this, calls that take only paths reach exactly the file that is open. */
static struct fd_path path_of(int fd)
{
    struct fd_path path;

    snprintf(path.text, sizeof(path.text), "/proc/self/fd/%d", fd);
    return path;
}

/* A daemon that is not root cannot give files away. They stay its own, and then must not run with
 * its rights. */
static int set_owner_and_mode(int fd, const struct stat *status)
{
    struct stat found;

    if (fstat(fd, &found) != 0)
        return -errno;

    bool owned = (found.st_uid == status->st_uid && found.st_gid == status->st_gid) ||
                 fchownat(fd, "", status->st_uid, status->st_gid, AT_EMPTY_PATH) == 0;

    if (S_ISLNK(found.st_mode))
        return 0;
    return result_of(chmod(path_of(fd).text, status->st_mode & (owned ? 07777 : 01777)));
}

static int make_entry(int parent, const char *text, struct inode *inode)
{
    mode_t mode = inode->status.st_mode;

    if (S_ISDIR(mode))
        return result_of(mkdirat(parent, text, 0700));
    if (S_ISLNK(mode))
        return result_of(symlinkat(inode->target, parent, text));
    return result_of(mknodat(parent, text, (mode & S_IFMT) | 0600, 0));
}

int mirror_create(const struct inode *parent, const char *text, struct inode *inode)
{
    if (!is_mirrored(parent))
        return 0;

    AUTO_CLOSE int folder = open_path(parent);
    int result = folder < 0 ? folder : make_entry(folder, text, inode);

    if (result < 0)
        return result;

    AUTO_CLOSE int made = result_of(openat(folder, text, O_PATH | PLAIN));

    result = made < 0 ? made : set_owner_and_mode(made, &inode->status);
    if (result < 0)
        unlinkat(folder, text, is_directory(inode) ? AT_REMOVEDIR : 0);
    return result;
}

int mirror_link(const struct inode *inode, const struct inode *parent, const char *text)
{
    if (!is_mirrored(parent))
        return 0;

    const struct name *name = first_name(inode);
    AUTO_CLOSE int from = open_path(name->parent);
    AUTO_CLOSE int to = open_path(parent);

    return from < 0 || to < 0 ? MIN(from, to) : result_of(linkat(from, name->text, to, text, 0));
}

int mirror_remove(const struct name *name)
{
    if (!is_mirrored(name->parent))
        return 0;

    AUTO_CLOSE int folder = open_path(name->parent);

    return folder < 0 ? folder
                      : result_of(unlinkat(folder, name->text,
                                           is_directory(name->inode) ? AT_REMOVEDIR : 0));
}

int mirror_rename(const struct name *name, const struct inode *parent, const char *text,
                  unsigned flags)
{
    if (!is_mirrored(parent))
        return 0;

    AUTO_CLOSE int from = open_path(name->parent);
    AUTO_CLOSE int to = open_path(parent);

    return from < 0 || to < 0 ? MIN(from, to)
                              : result_of(renameat2(from, name->text, to, text, flags));
}

static struct timespec time_if_changed(struct timespec wanted, struct timespec old)
{
    bool same = wanted.tv_sec == old.tv_sec && wanted.tv_nsec == old.tv_nsec;

    return same ? (struct timespec){ .tv_nsec = UTIME_OMIT } : wanted;
}

int mirror_set_status(const struct inode *inode, const struct stat *status)
{
    if (!is_mirrored(inode) || (!first_name(inode) && !inode->blob))
        return 0;

    const struct stat *old = &inode->status;
    struct timespec times[] = { time_if_changed(status->st_atim, old->st_atim),
                                time_if_changed(status->st_mtim, old->st_mtim) };
    AUTO_CLOSE int fd = open_path(inode);
    int result = MIN(fd, 0);

    if (fd >= 0 && (status->st_mode != old->st_mode || status->st_uid != old->st_uid ||
                    status->st_gid != old->st_gid))
        result = set_owner_and_mode(fd, status);
    return result < 0 ? result : result_of(utimensat(AT_FDCWD, path_of(fd).text, times, 0));
}

/* One descriptor serves all who open the file, so it needs both rights, whatever the mode says. */
static int reopen(int fd, const struct inode *inode)
{
    int flags = (is_directory(inode) ? O_RDONLY : O_RDWR) | O_CLOEXEC;
    struct stat found;

    if (fstat(fd, &found) != 0 || (found.st_mode & S_IFMT) != (inode->status.st_mode & S_IFMT))
        return -ESTALE; /* someone changed the store behind the mount's back */

    int opened = result_of(open(path_of(fd).text, flags));

    if (opened == -EACCES && chmod(path_of(fd).text, found.st_mode | 0600) == 0) {
        opened = result_of(open(path_of(fd).text, flags));
        chmod(path_of(fd).text, found.st_mode);
    }
    return opened == -EACCES ? result_of(open(path_of(fd).text, O_RDONLY | O_CLOEXEC)) : opened;
}

int mirror_open(struct inode *inode)
{
    if (inode->blob)
        return 0;
    if (!is_mirrored(inode)) {
        inode->blob = blob_create(inode->volume->store);
        return 0;
    }

    AUTO_CLOSE int path = open_path(inode);
    int fd = path < 0 ? path : reopen(path, inode);

    if (fd < 0)
        return fd;
    inode->blob = blob_of_file(inode->volume->store, fd);
    return 0;
}
