#include "daemon/loop.h"

#include <errno.h>

#include "common/threads.h"
#include "common/tree.h"
#include "inodes/chores.h"

enum {
    /* A request can wait for a disk, or for another's compaction, and takes a thread meanwhile.
     * They start only when all others are busy, and enough of them keep other files served. */
    REQUEST_THREADS = 1024,
    IDLE_THREADS = 16,
};

struct loop {
    struct fuse_session *session;
    pthread_t thread;
    sigset_t endings;
};

static void interrupt(int signal_number)
{
    (void)signal_number;
}

/* A chore can be waiting for the kernel, which waits for a reply. So they end before requests do.
 */
static void *await_ending(void *argument)
{
    struct loop *loop = argument;
    int signal_number;
    sigwait(&loop->endings, &signal_number);
    chores_stop();
    fuse_session_exit(loop->session);
    pthread_kill(loop->thread, SIGUSR1);
    return NULL;
}

int serve_requests(struct fuse_session *session)
{
    struct loop loop = {.session = session, .thread = pthread_self()};
    static const int endings[] = {SIGHUP, SIGINT, SIGTERM};
    sigemptyset(&loop.endings);
    sigaddset(&loop.endings, SIGUSR2);
    for (size_t i = 0; i < sizeof endings / sizeof endings[0]; i++) {
        struct sigaction before;
        if (sigaction(endings[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaddset(&loop.endings, endings[i]);
    }
    pthread_sigmask(SIG_BLOCK, &loop.endings, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = interrupt}, NULL);
    pthread_t ender;
    if (!start_thread(&ender, await_ending, &loop))
        return -errno;

    struct fuse_loop_config *config = or_exit(fuse_loop_cfg_create());
    fuse_loop_cfg_set_max_threads(config, REQUEST_THREADS);
    fuse_loop_cfg_set_idle_threads(config, IDLE_THREADS);
    const int result = fuse_session_loop_mt(session, config);
    fuse_loop_cfg_destroy(config);
    pthread_kill(ender, SIGUSR2);
    pthread_join(ender, NULL);
    return result < 0 ? result : 0;
}
