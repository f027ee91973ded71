// Datagram sockets, raw or UDP, read and written a batch at a time.
#include "addon.h"

#include <time.h>

#include <linux/errqueue.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/socket.h>

enum { BATCH = 64, CONTROL_BYTES = 192, SEND_TRIES = 3 };

/** One row of a DatagramTable (../datagram-table.ts). An IPv4 address fills the first four bytes of its field. */
typedef struct {
  int32_t start, end, family, port, traffic_class;
  /** The errno of a send, or of an entry in the error queue, which comes with an MTU if it is EMSGSIZE. */
  int32_t error, mtu;
  union {
    /** How long it lay in the socket, if that has SO_TIMESTAMPNS. */
    int32_t waited_ms;
    /** The index of the device that it is to leave by, or zero. */
    int32_t device;
  };
  uint8_t remote[16], local[16];
} datagram;

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
} address;

typedef struct {
  struct mmsghdr message[BATCH];
  struct iovec vector[BATCH];
  address name[BATCH];
  _Alignas(struct cmsghdr) char control[BATCH][CONTROL_BYTES];
} batch;

static socklen_t to_address(const datagram *row, address *name) {
  *name = (address){.v6 = {.sin6_family = row->family == 4 ? AF_INET : AF_INET6, .sin6_port = htons(row->port)}};
  if (row->family == 4) memcpy(&name->v4.sin_addr, row->remote, 4);
  else memcpy(&name->v6.sin6_addr, row->remote, 16);
  return row->family == 4 ? sizeof name->v4 : sizeof name->v6;
}

static void copy_host(const address *name, uint8_t *field) {
  if (name->any.sa_family == AF_INET) memcpy(field, &name->v4.sin_addr, 4);
  else memcpy(field, &name->v6.sin6_addr, 16);
}

int open_socket(const call *c) {
  int protocol = int_at(c, 1), type = protocol == IPPROTO_UDP ? SOCK_DGRAM : SOCK_RAW;
  return or_errno(socket(int_at(c, 0) == 4 ? AF_INET : AF_INET6, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol));
}

int bind_socket(const call *c) {
  span table = span_at(c, 1);
  address name;
  if (table.bytes < sizeof(datagram)) return -EINVAL;
  socklen_t length = to_address(table.data, &name);
  return or_errno(bind(int_at(c, 0), &name.any, length));
}

int connect_socket(const call *c) {
  int fd = int_at(c, 0);
  span table = span_at(c, 1);
  address name;
  if (table.bytes < sizeof(datagram)) return -EINVAL;
  socklen_t length = to_address(table.data, &name);
  if (connect(fd, &name.any, length) < 0 || getsockname(fd, &name.any, &length) < 0) return -errno;
  copy_host(&name, ((datagram *)table.data)->local);
  return 0;
}

int device_index(const call *c) {
  span given = span_at(c, 0);
  char name[IF_NAMESIZE] = {0};
  if (given.bytes == 0 || given.bytes >= sizeof name) return -EINVAL;
  memcpy(name, given.data, given.bytes);
  unsigned index = if_nametoindex(name);
  return index == 0 ? -errno : (int)index;
}

int set_option(const call *c) {
  int value = int_at(c, 3);
  return or_errno(setsockopt(int_at(c, 0), int_at(c, 1), int_at(c, 2), &value, sizeof value));
}

int get_option(const call *c) {
  span value = span_at(c, 3);
  socklen_t length = value.bytes;
  return or_errno(getsockopt(int_at(c, 0), int_at(c, 1), int_at(c, 2), value.data, &length));
}

static void read_control(struct msghdr *header, datagram *row, const struct timespec *now) {
  for (struct cmsghdr *item = CMSG_FIRSTHDR(header); item; item = CMSG_NXTHDR(header, item)) {
    int v4 = item->cmsg_level == IPPROTO_IP, v6 = item->cmsg_level == IPPROTO_IPV6, type = item->cmsg_type;
    void *data = CMSG_DATA(item);
    if (item->cmsg_level == SOL_SOCKET && type == SCM_TIMESTAMPNS) {
      struct timespec came;
      memcpy(&came, data, sizeof came);
      int64_t ms = (int64_t)(now->tv_sec - came.tv_sec) * 1000 + (now->tv_nsec - came.tv_nsec) / 1000000;
      row->waited_ms = ms < 0 ? 0 : ms > INT32_MAX ? INT32_MAX : ms;
    }
    if (v4 && type == IP_PKTINFO) memcpy(row->local, &((struct in_pktinfo *)data)->ipi_addr, 4);
    if (v6 && type == IPV6_PKTINFO) memcpy(row->local, &((struct in6_pktinfo *)data)->ipi6_addr, 16);
    if ((v4 && type == IP_RECVERR) || (v6 && type == IPV6_RECVERR)) {
      row->error = ((struct sock_extended_err *)data)->ee_errno;
      row->mtu = ((struct sock_extended_err *)data)->ee_info;
    }
  }
}

int receive_datagrams(const call *c) {
  span bytes = span_at(c, 1), table = span_at(c, 2);
  datagram *rows = table.data;
  int most = table.bytes / sizeof *rows;
  if (most < 1 || most > BATCH) return -EINVAL;
  size_t slot = bytes.bytes / most;
  batch b;
  for (int i = 0; i < most; i++) {
    b.vector[i] = (struct iovec){(uint8_t *)bytes.data + i * slot, slot};
    b.message[i].msg_hdr = (struct msghdr){.msg_name = b.name + i, .msg_namelen = sizeof(address),
                                           .msg_iov = b.vector + i, .msg_iovlen = 1,
                                           .msg_control = b.control[i], .msg_controllen = CONTROL_BYTES};
  }
  int count = recvmmsg(int_at(c, 0), b.message, most, int_at(c, 3) ? MSG_ERRQUEUE : 0, NULL);
  if (count < 0) return errno == EAGAIN ? 0 : -errno;
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  for (int i = 0; i < count; i++) {
    rows[i] = (datagram){.start = i * slot, .end = i * slot + b.message[i].msg_len};
    if (b.message[i].msg_hdr.msg_namelen == 0) continue;
    rows[i].family = b.name[i].any.sa_family == AF_INET ? 4 : 6;
    rows[i].port = ntohs(b.name[i].v4.sin_port);
    copy_host(b.name + i, rows[i].remote);
    read_control(&b.message[i].msg_hdr, rows + i, &now);
  }
  return count;
}

static void add_control(struct msghdr *header, int level, int type, const void *data, size_t length) {
  struct cmsghdr *item = (void *)((char *)header->msg_control + header->msg_controllen);
  memset(item, 0, CMSG_SPACE(length));
  *item = (struct cmsghdr){.cmsg_len = CMSG_LEN(length), .cmsg_level = level, .cmsg_type = type};
  memcpy(CMSG_DATA(item), data, length);
  header->msg_controllen += CMSG_SPACE(length);
}

/** A source address or a device of zero leaves the choice to the kernel. */
static void write_control(struct msghdr *header, const datagram *row) {
  if (row->family == 4) {
    struct in_pktinfo source = {.ipi_ifindex = row->device};
    memcpy(&source.ipi_spec_dst, row->local, 4);
    if (source.ipi_spec_dst.s_addr || row->device) add_control(header, IPPROTO_IP, IP_PKTINFO, &source, sizeof source);
    add_control(header, IPPROTO_IP, IP_TOS, &row->traffic_class, sizeof(int));
  } else {
    struct in6_pktinfo source = {.ipi6_ifindex = row->device};
    memcpy(&source.ipi6_addr, row->local, 16);
    add_control(header, IPPROTO_IPV6, IPV6_PKTINFO, &source, sizeof source);
    add_control(header, IPPROTO_IPV6, IPV6_TCLASS, &row->traffic_class, sizeof(int));
  }
}

int send_datagrams(const call *c) {
  int fd = int_at(c, 0), count = int_at(c, 3), failures = 0;
  span bytes = span_at(c, 1), table = span_at(c, 2);
  datagram *rows = table.data;
  if (count < 0 || count > BATCH || count * sizeof *rows > table.bytes) return -EINVAL;
  batch b;
  for (int i = 0; i < count; i++) {
    if (!holds(bytes, rows[i].start, rows[i].end)) return -EINVAL;
    b.vector[i] = (struct iovec){(uint8_t *)bytes.data + rows[i].start, rows[i].end - rows[i].start};
    b.message[i].msg_hdr = (struct msghdr){.msg_name = b.name + i, .msg_namelen = to_address(rows + i, b.name + i),
                                           .msg_iov = b.vector + i, .msg_iovlen = 1, .msg_control = b.control[i]};
    write_control(&b.message[i].msg_hdr, rows + i);
    rows[i].error = 0;
  }
  for (int next = 0, tries = 0; next < count;) {
    int sent = sendmmsg(fd, b.message + next, count - next, 0);
    // An ICMP error about one peer fails the next send to any other, so a first failure proves nothing.
    if (sent < 0 && errno != EAGAIN && errno != ENOBUFS && ++tries < SEND_TRIES) continue;
    if (sent < 0) rows[next].error = errno, failures++;
    next += sent < 0 ? 1 : sent;
    tries = 0;
  }
  return failures;
}
