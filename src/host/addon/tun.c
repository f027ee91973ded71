// A TUN device, read and written a batch at a time. Packet i runs from bounds[2i] up to bounds[2i + 1].
#include "addon.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

enum { FIRST_READS = 8, MOST_READS = 64 };

int open_tun(const call *c) {
  span name = span_at(c, 0);
  if (name.bytes == 0 || name.bytes >= IFNAMSIZ) return -EINVAL;
  // A device that exists already would outlive us, and hold calls back from their plain route.
  struct ifreq request = {.ifr_flags = (short)(IFF_TUN | IFF_NO_PI | IFF_TUN_EXCL)};
  memcpy(request.ifr_name, name.data, name.bytes);
  int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
  if (fd < 0) return -errno;
  int result = or_errno(ioctl(fd, TUNSETIFF, &request));
  if (result < 0) close(fd);
  return result < 0 ? result : fd;
}

/** Gives each packet's length or negative errno. */
static void transfer(direction way, int fd, uint8_t *bytes, const int32_t *bounds, int count, int32_t *results) {
  int i = count > 1 ? ring_transfer(way, fd, bytes, bounds, count, results) : 0;
  for (; i < count; i++) {
    uint8_t *packet = bytes + bounds[2 * i];
    size_t length = bounds[2 * i + 1] - bounds[2 * i];
    if (way == WRITING) results[i] = or_errno(write(fd, packet, length));
    else results[i] = i > 0 && results[i - 1] < 0 ? results[i - 1] : or_errno(read(fd, packet, length));
  }
}

int read_packets(const call *c) {
  int fd = int_at(c, 0), slot = int_at(c, 3), count = 0;
  span bytes = span_at(c, 1), table = span_at(c, 2);
  int32_t *bounds = table.data, slots[2 * MOST_READS], results[MOST_READS];
  if (slot <= 0) return -EINVAL;
  int most = MIN(table.bytes / (2 * sizeof *bounds), bytes.bytes / slot);
  // Nothing tells how many packets wait, so the guess grows until a read finds none.
  for (int next = 0, reads = FIRST_READS; next < most; reads = MIN(2 * reads, MOST_READS)) {
    reads = MIN(reads, most - next);
    for (int i = 0; i < reads; i++, next++) slots[2 * i] = next * slot, slots[2 * i + 1] = (next + 1) * slot;
    transfer(READING, fd, bytes.data, slots, reads, results);
    for (int i = 0; i < reads; i++) {
      if (results[i] < 0) continue;
      bounds[2 * count] = slots[2 * i];
      bounds[2 * count++ + 1] = slots[2 * i] + MIN(results[i], slot);
    }
    if (results[reads - 1] < 0) break;
  }
  return count;
}

int write_packets(const call *c) {
  int fd = int_at(c, 0), count = int_at(c, 3), written = 0;
  span bytes = span_at(c, 1), table = span_at(c, 2);
  const int32_t *bounds = table.data;
  int32_t results[RING_ENTRIES];
  if (count < 0 || (size_t)count > table.bytes / (2 * sizeof *bounds)) return -EINVAL;
  for (int i = 0; i < count; i++)
    if (!holds(bytes, bounds[2 * i], bounds[2 * i + 1])) return -EINVAL;
  for (int next = 0; next < count; next += RING_ENTRIES) {
    int writes = MIN(count - next, RING_ENTRIES);
    transfer(WRITING, fd, bytes.data, bounds + 2 * next, writes, results);
    for (int i = 0; i < writes; i++) written += results[i] >= 0;
  }
  return written;
}
