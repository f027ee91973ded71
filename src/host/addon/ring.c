// Many reads or writes in one system call, through io_uring. Nothing here is asynchronous: with RWF_NOWAIT each
// operation is done, in order, before io_uring_enter returns.
#include "addon.h"

#include <sys/mman.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#if __has_include(<linux/io_uring.h>)
#include <linux/io_uring.h>
#endif

// This flag came with IORING_OP_READ and IORING_OP_WRITE.
#ifdef IORING_FEAT_RW_CUR_POS

static _Thread_local struct {
  enum { UNTRIED, READY, UNAVAILABLE } state;
  int fd;
  struct io_uring_sqe *submissions;
  struct io_uring_cqe *completions;
  uint32_t *submission_tail, *completion_head, completion_mask;
} ring;

/** It fails on old kernels, under Docker's default seccomp profile, and where kernel.io_uring_disabled is set. */
static int open_ring(void) {
  struct io_uring_params p = {0};
  int fd = syscall(__NR_io_uring_setup, RING_ENTRIES, &p);
  if (fd < 0) return 0;
  size_t queue_bytes = MAX(p.cq_off.cqes + p.cq_entries * sizeof *ring.completions,
                           p.sq_off.array + p.sq_entries * sizeof(uint32_t));
  int access = PROT_READ | PROT_WRITE;
  char *queues = mmap(NULL, queue_bytes, access, MAP_SHARED, fd, IORING_OFF_SQ_RING);
  ring.submissions = mmap(NULL, p.sq_entries * sizeof *ring.submissions, access, MAP_SHARED, fd, IORING_OFF_SQES);
  int usable = (p.features & IORING_FEAT_RW_CUR_POS) && queues != MAP_FAILED && ring.submissions != MAP_FAILED;
  if (!usable) return close(fd), 0;
  for (uint32_t i = 0; i < p.sq_entries; i++) ((uint32_t *)(queues + p.sq_off.array))[i] = i;
  ring.fd = fd;
  ring.completions = (void *)(queues + p.cq_off.cqes);
  ring.submission_tail = (void *)(queues + p.sq_off.tail);
  ring.completion_head = (void *)(queues + p.cq_off.head);
  ring.completion_mask = p.cq_entries - 1;
  return 1;
}

int ring_transfer(direction way, int fd, uint8_t *bytes, const int32_t *bounds, int count, int32_t *results) {
  if (ring.state == UNTRIED) ring.state = open_ring() ? READY : UNAVAILABLE;
  if (ring.state == UNAVAILABLE) return 0;
  uint32_t tail = *ring.submission_tail, head = *ring.completion_head;
  for (int i = 0; i < count; i++) {
    ring.submissions[tail++ % RING_ENTRIES] = (struct io_uring_sqe){
        .opcode = way == READING ? IORING_OP_READ : IORING_OP_WRITE,
        .fd = fd,
        .addr = (uintptr_t)(bytes + bounds[2 * i]),
        .len = bounds[2 * i + 1] - bounds[2 * i],
        .rw_flags = RWF_NOWAIT,
        .user_data = i,
    };
  }
  __atomic_store_n(ring.submission_tail, tail, __ATOMIC_RELEASE);
  int done = syscall(__NR_io_uring_enter, ring.fd, count, count, IORING_ENTER_GETEVENTS, NULL, 0);
  // What was not submitted stays in the queue, so the ring must never be entered again.
  if (done < count) ring.state = UNAVAILABLE;
  for (int i = 0; i < done; i++) {
    const struct io_uring_cqe *completion = ring.completions + (head++ & ring.completion_mask);
    results[completion->user_data] = completion->res;
  }
  __atomic_store_n(ring.completion_head, head, __ATOMIC_RELEASE);
  // The TUN driver of an older kernel refuses RWF_NOWAIT.
  if (done > 0 && results[0] == -EOPNOTSUPP) return ring.state = UNAVAILABLE, 0;
  return done < 0 ? 0 : done;
}

#else

int ring_transfer(direction way, int fd, uint8_t *bytes, const int32_t *bounds, int count, int32_t *results) {
  (void)way, (void)fd, (void)bytes, (void)bounds, (void)count, (void)results;
  return 0;
}

#endif
