// Plays a tape of IPv4 packets out of one test host, and records what reaches another. It knows nothing of calls.
//   player TAPE RECORDING SLOT_BYTES FAR_NAMESPACE NEXT_HOP_MAC
// It writes each packet's true time of sending over the time that the tape asked for. tape.ts has the layouts.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/ether.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { BATCH = 64, TICK_MICROSECONDS = 250, SPARE_SLOTS = 4096, SOCKET_BYTES = 1 << 27 };
// The quiet that ends a recording. It is longer while packets are missing, or they would arrive in the next one.
enum { QUIET_MS = 100, QUIET_WHILE_MISSING_MS = 1000 };

struct record {
  double ms;
  uint32_t length, size;
  unsigned char packet[];
};

static struct timespec began;

static long must(long result, const char *what) {
  if (result < 0) err(1, "cannot %s", what);
  return result;
}

static struct record *after(struct record *record) { return (void *)((char *)record + record->size); }

static double since_beginning(struct timespec time) {
  return (time.tv_sec - began.tv_sec) * 1e3 + (time.tv_nsec - began.tv_nsec) / 1e6;
}

// The kernel stamps arrivals by the real-time clock.
static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_REALTIME, &time);
  return since_beginning(time);
}

// Every page is touched now, so that none faults while packets are timed.
static struct record *map(int file, size_t bytes) {
  volatile char *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (memory == MAP_FAILED) err(1, "cannot map %zu bytes", bytes);
  for (size_t at = 0; at < bytes; at += 4096) memory[at] = memory[at];
  return (void *)memory;
}

static struct sockaddr_ll ethernet(void) {
  return (struct sockaddr_ll){AF_PACKET, htons(ETH_P_IP), if_nametoindex("eth0"), .sll_halen = ETH_ALEN};
}

static int listen_in(const char *namespace) {
  must(setns(must(open(namespace, O_RDONLY), "open the far host"), CLONE_NEWNET), "enter the far host");
  int fd = must(socket(AF_PACKET, SOCK_DGRAM, 0), "open a packet socket");
  struct sockaddr_ll device = ethernet();
  must(setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){SOCKET_BYTES}, sizeof(int)), "enlarge a buffer");
  must(setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &(int){1}, sizeof(int)), "ask for arrival times");
  must(bind(fd, (void *)&device, sizeof device), "listen on eth0");
  return fd;
}

// Sends up to a batch of what is due, and gives the first record that it has not sent.
static struct record *play(int fd, struct sockaddr_ll *to, struct record *next, struct record *end) {
  struct mmsghdr messages[BATCH];
  struct iovec parts[BATCH];
  double time = now();
  int count = 0;
  for (; count < BATCH && next < end && next->ms <= time; count++, next = after(next)) {
    next->ms = time;
    parts[count] = (struct iovec){next->packet, next->length};
    messages[count].msg_hdr = (struct msghdr){to, sizeof *to, &parts[count], .msg_iovlen = 1};
  }
  for (int sent = 0; sent < count;) sent += must(sendmmsg(fd, messages + sent, count - sent, 0), "send");
  return next;
}

// Fills up to a batch of slots, and gives their number.
static int record(int fd, char *slots, uint32_t slot_bytes) {
  struct mmsghdr messages[BATCH];
  struct iovec parts[BATCH];
  _Alignas(struct cmsghdr) char stamps[BATCH][CMSG_SPACE(sizeof(struct timespec))];
  for (int row = 0; row < BATCH; row++) {
    parts[row] = (struct iovec){slots + row * slot_bytes + sizeof(struct record), slot_bytes - sizeof(struct record)};
    messages[row].msg_hdr = (struct msghdr){NULL, 0, &parts[row], 1, stamps[row], sizeof stamps[row], 0};
  }
  int count = recvmmsg(fd, messages, BATCH, MSG_DONTWAIT | MSG_TRUNC, NULL);
  for (int row = 0; row < count; row++) {
    struct timespec *stamp = (void *)CMSG_DATA(CMSG_FIRSTHDR(&messages[row].msg_hdr));
    *(struct record *)(slots + row * slot_bytes) =
        (struct record){since_beginning(*stamp), messages[row].msg_len, slot_bytes};
  }
  return count < 0 ? 0 : count;
}

int main(int argc, char **argv) {
  if (argc != 6 || !ether_aton(argv[5])) errx(2, "usage: TAPE RECORDING SLOT_BYTES FAR_NAMESPACE NEXT_HOP_MAC");
  int tape = must(open(argv[1], O_RDWR), "open the tape");
  size_t tape_bytes = lseek(tape, 0, SEEK_END), slot_bytes = atoi(argv[3]), slots = SPARE_SLOTS, used = 0;
  struct record *next = map(tape, tape_bytes), *end = (void *)((char *)next + tape_bytes);
  for (struct record *each = next; each < end; each = after(each)) slots++;
  int recording = must(open(argv[2], O_RDWR | O_CREAT | O_TRUNC, 0600), "open the recording");
  must(fallocate(recording, 0, 0, slots * slot_bytes), "make room for the recording");
  char *arrivals = (char *)map(recording, slots * slot_bytes);

  int out = must(socket(AF_PACKET, SOCK_DGRAM, 0), "open a packet socket");
  struct sockaddr_ll next_hop = ethernet();
  memcpy(next_hop.sll_addr, ether_aton(argv[5]), ETH_ALEN);
  int in = listen_in(argv[4]);

  clock_gettime(CLOCK_REALTIME, &began);
  dprintf(STDOUT_FILENO, "%.3f\n", began.tv_sec * 1e3 + began.tv_nsec / 1e6);
  for (double busy_at = 0;;) {
    if (next < end) next = play(out, &next_hop, next, end), busy_at = now();
    // A full recording holds more than was sent, which is enough to fail the run.
    int count = used + BATCH > slots ? 0 : record(in, arrivals + used * slot_bytes, slot_bytes);
    used += count;
    if (count > 0) busy_at = now();
    if (next == end && now() > busy_at + (used < slots - SPARE_SLOTS ? QUIET_WHILE_MISSING_MS : QUIET_MS)) break;
    if (count < BATCH && (next == end || next->ms > now())) usleep(TICK_MICROSECONDS);
  }

  struct tpacket_stats statistics;
  must(getsockopt(in, SOL_PACKET, PACKET_STATISTICS, &statistics, &(socklen_t){sizeof statistics}), "count drops");
  if (statistics.tp_drops > 0) errx(1, "the recorder itself missed %u packets", statistics.tp_drops);
  must(ftruncate(recording, used * slot_bytes), "close the recording");
}
