// A TUN device, read and written a batch at a time. Packet i runs from bounds[2i] up to bounds[2i + 1].
#include "addon.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { MAX_PACKET = 65535 };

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

int read_packets(const call *c) {
  int fd = int_at(c, 0), count = 0;
  span bytes = span_at(c, 1), table = span_at(c, 2);
  int32_t *bounds = table.data, used = 0;
  for (int most = table.bytes / (2 * sizeof *bounds); count < most && holds(bytes, used, used + MAX_PACKET); count++) {
    ssize_t length = read(fd, (uint8_t *)bytes.data + used, MAX_PACKET);
    if (length < 0) return count > 0 || errno == EAGAIN ? count : -errno;
    bounds[2 * count] = used;
    bounds[2 * count + 1] = used += length;
  }
  return count;
}

int write_packets(const call *c) {
  int fd = int_at(c, 0), count = int_at(c, 3), written = 0;
  span bytes = span_at(c, 1), table = span_at(c, 2);
  const int32_t *bounds = table.data;
  if (count < 0 || (size_t)count > table.bytes / (2 * sizeof *bounds)) return -EINVAL;
  for (int i = 0; i < count; i++) {
    int32_t start = bounds[2 * i], end = bounds[2 * i + 1];
    if (holds(bytes, start, end)) written += write(fd, (uint8_t *)bytes.data + start, end - start) >= 0;
  }
  return written;
}
