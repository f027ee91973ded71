// An rtnetlink socket. Node.js can read and write one as a file, but cannot open one.
#include "addon.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/rtnetlink.h>
#include <sys/socket.h>
#include <unistd.h>

/** Leaves out the routes of tables below 256, so that a routing daemon at work on the main table wakes nobody. */
static int ignore_low_tables(int fd) {
  struct sock_filter steps[] = {
      BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_type)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_NEWROUTE), 1, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_DELROUTE), 0, 2),
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, NLMSG_HDRLEN + offsetof(struct rtmsg, rtm_table)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RT_TABLE_COMPAT, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
      BPF_STMT(BPF_RET | BPF_K, 0),
  };
  struct sock_fprog program = {sizeof steps / sizeof *steps, steps};
  return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program);
}

int open_netlink(const call *c) {
  struct sockaddr_nl name = {.nl_family = AF_NETLINK, .nl_groups = int_at(c, 0)};
  int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
  if (fd < 0) return -errno;
  // Without the filter there are only more notices.
  if (name.nl_groups) ignore_low_tables(fd);
  int result = or_errno(bind(fd, (struct sockaddr *)&name, sizeof name));
  if (result < 0) close(fd);
  return result < 0 ? result : fd;
}
