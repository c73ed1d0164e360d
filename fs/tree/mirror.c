#include "fs/tree/mirror.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "emul/core/vector.h"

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

struct rights_loan rights_borrow(int fd, int access)
{
    struct stat found;

    /* R_OK, W_OK and X_OK are the bits of a mode's last digit. */
    if (faccessat(AT_FDCWD, path_of(fd).text, access, AT_EACCESS) == 0 || fstat(fd, &found) != 0 ||
        S_ISLNK(found.st_mode) || chmod(path_of(fd).text, found.st_mode | access << 6) != 0)
        return (struct rights_loan){ -1 };
    return (struct rights_loan){ fd, found.st_mode };
}

void rights_return(struct rights_loan loan)
{
    if (loan.fd >= 0)
        chmod(path_of(loan.fd).text, loan.mode);
}

int reopen_as_owner(int fd, int flags)
{
    int opened = result_of(open(path_of(fd).text, flags | O_CLOEXEC));

    if (opened == -EACCES) {
        struct rights_loan loan = rights_borrow(fd, flags == O_RDWR ? R_OK | W_OK : R_OK);

        opened = result_of(open(path_of(fd).text, flags | O_CLOEXEC));
        rights_return(loan);
    }
    return opened;
}

/* It closes `parent`. A program may work below a folder that it cannot search any more. */
static int step_down(int parent, const char *text)
{
    int fd = result_of(openat(parent, text, O_PATH | PLAIN));

    if (fd == -EACCES) {
        struct rights_loan loan = rights_borrow(parent, X_OK);

        fd = result_of(openat(parent, text, O_PATH | PLAIN));
        rights_return(loan);
    }
    close(parent);
    return fd;
}

/* A descriptor that names the inode's copy but gives no access to it, or -errno. */
static int open_path(const struct inode *inode)
{
    AUTO_FREE const char **texts = NULL;
    size_t depth = 0;

    while (inode != inode->volume->root) {
        const struct name *name = first_name(inode);

        if (!name)
            return -ENOENT;
        *APPEND(texts, depth) = name->text;
        inode = name->parent;
    }

    int fd = result_of(fcntl(inode->volume->folder_fd, F_DUPFD_CLOEXEC, 0));

    while (fd >= 0 && depth > 0)
        fd = step_down(fd, texts[--depth]);
    return fd;
}

/* One descriptor serves all who open the file, so it needs both rights, whatever the mode says. */
static int open_blob(int path, const struct inode *inode, struct blob **opened)
{
    struct stat found;

    if (fstat(path, &found) != 0 || (found.st_mode & S_IFMT) != (inode->status.st_mode & S_IFMT))
        return -ESTALE; /* someone changed the store behind the mount's back */

    int fd = reopen_as_owner(path, is_directory(inode) ? O_RDONLY : O_RDWR);

    if (fd == -EACCES)
        fd = reopen_as_owner(path, O_RDONLY);
    if (fd >= 0)
        *opened = blob_of_file(inode->volume->store, fd);
    return MIN(fd, 0);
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

static int make_entry(int parent, const char *text, const struct inode *inode)
{
    mode_t mode = inode->status.st_mode;

    if (S_ISDIR(mode))
        return result_of(mkdirat(parent, text, 0700));
    if (S_ISLNK(mode))
        return result_of(symlinkat(inode->target, parent, text));
    return result_of(mknodat(parent, text, (mode & S_IFMT) | 0600, 0));
}

int mirror_create(const struct inode *parent, const char *text, const struct inode *inode,
                  struct blob **opened)
{
    if (!is_mirrored(parent))
        return opened ? mirror_open(inode, opened) : 0;

    AUTO_CLOSE int folder = open_path(parent);
    int result = folder < 0 ? folder : make_entry(folder, text, inode);

    if (result < 0)
        return result;

    AUTO_CLOSE int made = result_of(openat(folder, text, O_PATH | PLAIN));

    result = made < 0 ? made : set_owner_and_mode(made, &inode->status);
    if (result == 0 && opened)
        result = open_blob(made, inode, opened);
    if (result < 0)
        unlinkat(folder, text, is_directory(inode) ? AT_REMOVEDIR : 0);
    return result;
}

int mirror_link(const struct inode *inode, const struct inode *parent, const char *text)
{
    if (!is_mirrored(parent))
        return 0;

    AUTO_CLOSE int from = open_path(inode);
    AUTO_CLOSE int to = open_path(parent);

    return from < 0 || to < 0
               ? MIN(from, to)
               : result_of(linkat(AT_FDCWD, path_of(from).text, to, text, AT_SYMLINK_FOLLOW));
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

int mirror_set_status(const struct inode *inode, const struct stat *old, const struct stat *status)
{
    if (!is_mirrored(inode) || (!first_name(inode) && !inode->blob))
        return 0;

    struct timespec times[] = { time_if_changed(status->st_atim, old->st_atim),
                                time_if_changed(status->st_mtim, old->st_mtim) };
    AUTO_CLOSE int fd =
        inode->blob ? result_of(fcntl(inode->blob->fd, F_DUPFD_CLOEXEC, 0)) : open_path(inode);
    int result = MIN(fd, 0);

    if (fd >= 0 && (status->st_mode != old->st_mode || status->st_uid != old->st_uid ||
                    status->st_gid != old->st_gid))
        result = set_owner_and_mode(fd, status);
    return result < 0 ? result : result_of(utimensat(AT_FDCWD, path_of(fd).text, times, 0));
}

int mirror_open(const struct inode *inode, struct blob **opened)
{
    if (!is_mirrored(inode)) {
        *opened = blob_create(inode->volume->store);
        return 0;
    }

    AUTO_CLOSE int path = open_path(inode);

    return path < 0 ? path : open_blob(path, inode, opened);
}
